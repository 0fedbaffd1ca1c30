"""Stop work that nobody is waiting for. A thread cannot be stopped safely from outside, so the work itself asks."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event

_cancelled: ContextVar[Event | None] = ContextVar("cancelled", default=None)


class Cancelled(BaseException):
    """The work was cancelled. This is no Exception, so nothing takes it for one device's fault and goes on."""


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
