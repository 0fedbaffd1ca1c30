"""Report how far long work has got, and stop work that nobody is waiting for. Both cost nothing unless asked for."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from threading import Event
from typing import TypeVar

T = TypeVar("T")


@dataclass(eq=False)
class Stage:
    """A stage is something under way, such as "Reading". If it has a `unit`, such as "pages", it counts them."""

    doing: str
    unit: str
    total: int | None
    done: int = 0
    started: float = field(default_factory=time.monotonic)

    def reach(self, done: int) -> None:
        self.done = done
        if watcher := _watcher.get():
            watcher.notify(self)


@dataclass
class Watcher:
    """A watcher has the `stages` under way, outermost first. `notify` is called with one that starts or advances."""

    notify: Callable[[Stage], None]
    stages: list[Stage] = field(default_factory=list)


_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    before = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(before)


@contextmanager
def stage(doing: str, unit: str = "", total: int | None = None) -> Iterator[Stage]:
    current = Stage(doing, unit, total)
    watcher = _watcher.get()
    stages = watcher.stages if watcher else []
    stages.append(current)
    try:
        current.reach(0)
        yield current
    finally:
        stages.remove(current)


def over(items: Iterable[T], doing: str, unit: str) -> Iterator[T]:
    """Yield the items, and count each as done when the next is asked for."""
    with stage(doing, unit, len(items) if isinstance(items, Sized) else None) as current:
        for item in items:
            checkpoint()
            yield item
            current.reach(current.done + 1)


# ---- Cancelling. A thread cannot be stopped safely from outside, so the work itself asks.


class Cancelled(BaseException):
    """The work was cancelled. This is no Exception, so nothing takes it for one device's fault and goes on."""


_cancelled: ContextVar[Event | None] = ContextVar("cancelled", default=None)


@contextmanager
def cancellable() -> Iterator[Event]:
    """Give an event that cancels the work started within, in whichever thread has inherited the context."""
    event = Event()
    before = _cancelled.set(event)
    try:
        yield event
    finally:
        _cancelled.reset(before)


def checkpoint() -> None:
    """Stop if the work was cancelled. Call this in steps that long work repeats, and never while writing a file."""
    event = _cancelled.get()
    if event and event.is_set():
        raise Cancelled
