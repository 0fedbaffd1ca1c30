"""The `rfx` command: read arguments, call the library, show the result."""

from __future__ import annotations

import gc
import io
import os
import sys
from contextlib import nullcontext

from rfexposure.diagnostics import InputError

UNUSABLE = 2
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def main() -> None:
    # The arithmetic uses no threads and the models no plugins, and looking for either slows the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    collect_rarely()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        from rfexposure.files import cache

        # The workbench changes no file, and starts only once.
        with nullcontext() if sys.argv[1:2] == ["serve"] else cache.in_use():
            code = run(sys.argv[1:])
    except KeyboardInterrupt:
        code = _INTERRUPTED
    gc.freeze()  # nothing is left that needs collecting on the way out
    sys.exit(code)


def collect_rarely() -> None:
    """Loading and assessing make many objects and few cycles, so frequent collection finds little and costs much."""
    gc.set_threshold(200_000)


def run(arguments: list[str]) -> int:
    """Run a command and return its exit code."""
    try:
        from rfexposure.cli.commands import invoke

        try:
            return invoke(arguments)
        finally:
            sys.stdout.flush()
    except InputError as error:
        print(error, file=sys.stderr)
        return UNUSABLE
    except KeyboardInterrupt:
        return _INTERRUPTED
    except OSError as error:
        # The interpreter flushes once more on its way out, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return _PIPE_CLOSED
        print(f"{error.filename or 'output'}: {error.strerror or error}", file=sys.stderr)
        print("  help: check that the disk has room and that the file may be used", file=sys.stderr)
        return UNUSABLE
