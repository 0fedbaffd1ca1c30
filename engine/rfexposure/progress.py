"""Report how far long work has got. That costs nothing and shows nowhere unless someone is watching."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from rfexposure.cancellation import checkpoint

T = TypeVar("T")


class Stage:
    """A stage is something under way, such as "Reading". If it has a `unit`, such as "pages", it counts them."""

    def __init__(self, doing: str, unit: str, total: int | None) -> None:
        self.doing = doing
        self.unit = unit
        self.total = total
        self.done = 0
        self.started = time.monotonic()

    def reach(self, done: int) -> None:
        self.done = done
        if watcher := _watcher.get():
            watcher.notify(self)


class Watcher:
    """A watcher has the `stages` under way, outermost first. `notify` is called with one that starts or advances."""

    def __init__(self, notify: Callable[[Stage], None]) -> None:
        self.stages: list[Stage] = []
        self.notify = notify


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
