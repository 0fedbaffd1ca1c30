"""Show on the terminal's last line what a command is doing, once it has taken a while."""

from __future__ import annotations

import shutil
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from typing import TextIO, cast

from rfexposure import progress
from rfexposure.cli.streams import takes_styles

_QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.2
_ERASE = "\r\x1b[K"


@contextmanager
def shown() -> Iterator[None]:
    """Show the progress line, if there is a terminal. Whatever is printed meanwhile wipes the line first."""
    if not takes_styles(sys.stderr):
        yield
        return
    line = _ProgressLine(sys.stderr)
    finished = threading.Event()
    clock = threading.Thread(target=line.keep_time, args=(finished,), daemon=True)
    output, errors = (cast(TextIO, _LineClearingStream(stream, line)) for stream in (sys.stdout, sys.stderr))
    with progress.watched_by(line.watcher), redirect_stdout(output), redirect_stderr(errors):
        clock.start()
        try:
            yield
        finally:
            finished.set()
            clock.join()
            line.erase()


def describe(stages: Sequence[progress.Stage], started: float, now: float) -> str:
    """Write the progress line. The time comes first, since a narrow terminal cuts the end off."""
    words = "; ".join(map(_in_words, stages)) or "Working"
    return f"[{now - started:.0f} s{_time_left(stages[0], now) if stages else ''}] {words}"


def _in_words(stage: progress.Stage) -> str:
    if not stage.unit or stage.total == 1:
        return stage.doing
    count = f"{stage.done}/{stage.total}" if stage.total else stage.done
    return f"{stage.doing}: {count} {stage.unit}"


def _time_left(stage: progress.Stage, now: float) -> str:
    """Estimate the time left, once enough items are done to judge by."""
    if not stage.total or stage.done < 10:
        return ""
    return f", about {(now - stage.started) * (stage.total / stage.done - 1):.0f} s left"


class _ProgressLine:
    def __init__(self, terminal: TextIO) -> None:
        self.watcher = progress.Watcher(self._on_change)
        self._terminal = terminal
        self._started = time.monotonic()
        self._next_count = 0.0
        self.lock = threading.RLock()
        self._is_drawn = False
        self.is_mid_line = False

    def keep_time(self, finished: threading.Event) -> None:
        """Redraw the line regularly, so that a step which counts nothing, such as typesetting, shows signs of life."""
        wait = _QUIET_SECONDS
        while not finished.wait(wait):
            self._draw()
            wait = _REDRAW_SECONDS

    def _on_change(self, stage: progress.Stage) -> None:
        """Draw a new stage at once, since compiled code may keep the clock's thread waiting all through it."""
        now = time.monotonic()
        if stage.done == 0 and now - self._started > _QUIET_SECONDS:
            self._draw()
        elif stage.done > 1 and now >= self._next_count:
            self._next_count = now + _REDRAW_SECONDS
            self._draw()

    def _draw(self) -> None:
        text = describe(list(self.watcher.stages), self._started, time.monotonic())
        with self.lock:
            if not self.is_mid_line:
                self._is_drawn = True
                self._send(_ERASE + text[: shutil.get_terminal_size().columns - 1])

    def erase(self) -> None:
        with self.lock:
            if self._is_drawn:
                self._is_drawn = False
                self._send(_ERASE)

    def _send(self, text: str) -> None:
        with suppress(OSError):  # a terminal that has gone is no reason to stop the work
            self._terminal.write(text)
            self._terminal.flush()


@dataclass
class _LineClearingStream:
    """The stream erases the progress line before each write. Its lock keeps it away while a pager holds up a pipe."""

    stream: TextIO
    line: _ProgressLine

    def write(self, text: str) -> int:
        with self.line.lock:
            self.line.erase()
            if text:
                self.line.is_mid_line = not text.endswith("\n")
            return self.stream.write(text)

    def flush(self) -> None:
        with self.line.lock:
            self.stream.flush()

    def __getattr__(self, name: str) -> object:
        return getattr(self.stream, name)
