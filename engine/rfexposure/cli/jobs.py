"""Spread work over processes, keeping its order and holding only a few results at a time."""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from typing import Any, TypeVar

from rfexposure.cli import collect_rarely

T = TypeVar("T")
R = TypeVar("R")

_BATCH_SIZE = 100
# In a job's process, the work that it was started with. Its types are known only to the caller.
_worker: list[Callable[[Any], Iterable[Any]]] = []


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start(work: Callable[[Any], Iterable[Any]]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent alone answers Ctrl-C
    collect_rarely()
    _worker.append(work)


def _run(items: list[Any]) -> list[Any]:
    return list(_worker[0](items))


def in_parallel(work: Callable[[Iterable[T]], Iterable[R]], items: Iterable[T], jobs: int) -> Iterator[R]:
    """Run `work` on batches of the items. It is sent to each process once, so it may keep what it loads."""
    remaining = iter(items)
    pending: deque[Future[list[R]]] = deque()
    # Not every system can fork, and one way of starting is one way to get right.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start, (work,))
    try:
        while batch := list(islice(remaining, _BATCH_SIZE)):
            # A process started now inherits the ignoring, so it cannot be interrupted while it loads.
            handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
            try:
                pending.append(pool.submit(_run, batch))
            finally:
                signal.signal(signal.SIGINT, handler)
            if len(pending) > 2 * jobs:
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()
    except BrokenProcessPool:
        raise BrokenProcessPool("a job crashed, or was stopped for lack of memory; try fewer --jobs") from None
    finally:
        pool.shutdown(cancel_futures=True)
