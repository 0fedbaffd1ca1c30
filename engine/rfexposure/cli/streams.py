"""Fit what is printed to where it goes: a terminal, a pipe or a file."""

from __future__ import annotations

import codecs
import io
import os
import stat
import sys
from collections.abc import Iterable
from typing import TextIO

from rfexposure.files import windows
from rfexposure.reports.terminal import PLAIN_SIGNS, as_printed, screen_width, wrap

_SPELL_OUT = "rfexposure-spell-out"
# The flags of a Windows console's mode with which it acts on escape sequences instead of printing them.
_ESCAPE_SEQUENCES = 0x0001 | 0x0004


def show(lines: Iterable[str], wrapped: bool = True) -> None:
    """Print a report. If it is not `wrapped`, the terminal does that, so that a command or a file:line stays whole."""
    print(rendered(lines, wrapped), end="", flush=True)


def rendered(lines: Iterable[str], wrapped: bool = True) -> str:
    """Return the text that `show` prints."""
    width = screen_width()
    rows = (row for line in lines for row in wrap(line, width)) if wrapped else lines
    return as_printed(rows, colour=takes_styles(sys.stdout) and not os.environ.get("NO_COLOR"))


def is_ascii_only() -> bool:
    return not (sys.stdout.encoding or "").lower().startswith("utf")


def prepare() -> None:
    """Set up standard output and error so that no character stops them, whatever their encoding."""
    codecs.register_error(_SPELL_OUT, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=_encoding_for(stream), errors=_SPELL_OUT)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    spelt = error.object[error.start : error.end].translate(PLAIN_SIGNS)
    return spelt.encode("ascii", "backslashreplace").decode(), error.end


def _encoding_for(stream: TextIO) -> str:
    """Choose a stream's encoding. On Windows, Python's own choice suits neither a file nor a pipe."""
    is_chosen = os.environ.get("PYTHONIOENCODING") or os.environ.get("PYTHONUTF8")
    if not windows.IS_HOST or is_chosen or stream.isatty():
        return stream.encoding
    if _is_file(stream):
        return "utf-8"
    # PowerShell and `more` read a pipe in the console's code page.
    console = os.device_encoding(2)
    try:
        return codecs.lookup(console or stream.encoding).name
    except LookupError:
        return stream.encoding


def _is_file(stream: TextIO) -> bool:
    try:
        return stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except OSError:
        return False


def spreadsheet_mark(stream: TextIO) -> str:
    """Give the mark that a new CSV file needs on Windows, or Excel does not take it for UTF-8."""
    is_new_file = windows.IS_HOST and _is_file(stream) and os.fstat(stream.fileno()).st_size == 0
    return "\ufeff" if is_new_file and stream.encoding == "utf-8" else ""


def takes_styles(stream: TextIO) -> bool:
    """Say whether a stream is a terminal that can show colour and redraw a line."""
    if not stream.isatty() or os.environ.get("TERM") == "dumb":
        return False
    return _allow_escape_sequences(stream) if windows.IS_HOST else True


def _allow_escape_sequences(stream: TextIO) -> bool:
    """Ask a Windows console to act on escape sequences. One before Windows 10 refuses, and so does NUL."""
    import ctypes
    from importlib import import_module

    # Neither name exists on other systems.
    kernel = vars(ctypes)["windll"].kernel32
    handle = ctypes.c_void_p(import_module("msvcrt").get_osfhandle(stream.fileno()))
    mode = ctypes.c_ulong()
    if not kernel.GetConsoleMode(handle, ctypes.pointer(mode)):
        return False
    return bool(kernel.SetConsoleMode(handle, mode.value | _ESCAPE_SEQUENCES))
