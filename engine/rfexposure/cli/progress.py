"""A progress bar on the terminal's last line."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

_REDRAW_SECONDS = 0.2


class ProgressBar:
    """Counts files, and the devices in them, since a table's devices are not known until it is read."""

    def __init__(self, files: int, write: Callable[[str, bool], None]) -> None:
        self._write = write
        self._bar = Progress(
            BarColumn(),
            TextColumn("{task.completed}/{task.total} files, {task.fields[devices]} devices"),
            TimeRemainingColumn(),
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task("", total=files, devices=0)
        self._files: set[str] = set()
        self._devices = 0
        self._drawn = 0.0

    def advance(self, file: str) -> None:
        self._files.add(file)
        self._devices += 1
        if self._devices > 1 and time.monotonic() - self._drawn > _REDRAW_SECONDS:
            self._drawn = time.monotonic()
            self._bar.update(self._task, completed=len(self._files), devices=self._devices)
            self._bar.start()
            self._bar.refresh()

    def write(self, text: str, is_error: bool) -> None:
        if is_error or sys.stdout.isatty():
            self.close()
        self._write(text, is_error)

    def close(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()
