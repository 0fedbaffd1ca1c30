"""The `rfx` command reads its arguments, calls the library and shows the result."""

from __future__ import annotations

import errno
import gc
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from rfexposure.cli import progress_line, streams
from rfexposure.cli.shell import AnswerPrinter, expanded
from rfexposure.diagnostics import InputError, printable
from rfexposure.files import windows
from rfexposure.files.text import CodePageWarning

UNUSABLE = 2
_CRASHED, _INTERRUPTED, _PIPE_CLOSED = 70, 130, 141
_TRACEBACK_VARIABLE = "RFX_TRACEBACK"


def main() -> None:
    # The arithmetic uses no threads and the models no plugins, and looking for either slows the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    collect_rarely()
    streams.prepare()
    try:
        from rfexposure.files import cache

        # The workbench writes nothing outside its folder, and starts only once.
        with nullcontext() if sys.argv[1:2] == ["serve"] else cache.in_use():
            code = run(sys.argv[1:])
    except KeyboardInterrupt:
        code = _INTERRUPTED
    except Exception as error:
        code = _crashed(error)
    gc.freeze()  # nothing is left that needs collecting on the way out
    sys.exit(code)


def collect_rarely() -> None:
    """Collect garbage less often. Loading and assessing make many objects and few cycles."""
    gc.set_threshold(200_000)


def run(arguments: list[str]) -> int:
    """Run a command and return its exit code."""
    arguments = expanded(arguments)
    try:
        from rfexposure.cli.commands import invoke

        try:
            with nullcontext() if arguments[:1] == ["serve"] else progress_line.shown(), _plain_warnings():
                return invoke(arguments)
        finally:
            sys.stdout.flush()
    except InputError as error:
        print(AnswerPrinter(arguments).refusal(error), file=sys.stderr)
        return UNUSABLE
    except KeyboardInterrupt:
        return _INTERRUPTED
    except OSError as error:
        if error.errno == errno.ENOMEM:
            return _crashed(MemoryError())
        # The interpreter flushes once more on its way out, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if _is_closed_pipe(error):
            return _PIPE_CLOSED
        print(f"{error.filename or 'output'}: {error.strerror or error}", file=sys.stderr)
        print("  help: check that the disk has room and that the file may be used", file=sys.stderr)
        return UNUSABLE
    except BaseException as error:  # a panic in a compiled library is no Exception
        return _crashed(error)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print a warning about a user's file once, as its diagnostic, without Python's file and line."""
    show_usually = warnings.showwarning
    shown: set[str] = set()

    def show(message: Warning | str, *where: Any, **more: Any) -> None:
        if not isinstance(message, CodePageWarning):
            show_usually(message, *where, **more)
        elif str(message) not in shown:
            shown.add(str(message))
            print(message, file=sys.stderr)

    with warnings.catch_warnings(action="always", category=CodePageWarning):
        warnings.showwarning = show
        yield


def _is_closed_pipe(error: OSError) -> bool:
    """Say whether an error comes from writing to a closed pipe, which Windows calls an invalid argument."""
    if windows.IS_HOST and error.errno == errno.EINVAL:
        return error.filename is None
    return isinstance(error, BrokenPipeError)


def _crashed(error: BaseException) -> int:
    """Report a crash and give its exit code. Python would exit with 1, which here means that a limit is exceeded."""
    if os.environ.get(_TRACEBACK_VARIABLE):
        sys.excepthook(type(error), error, error.__traceback__)
    error.__traceback__ = None  # lets go of whatever filled the memory
    if isinstance(error, MemoryError):
        fault, remedy = "out of memory", "check fewer devices or use fewer jobs at a time, or else please report it"
    else:
        fault = printable(f"{type(error).__name__}: {error}")[:200]
        remedy = f"please report it, with the input and what is printed when {_TRACEBACK_VARIABLE}=1 is set"
    print(f"rfx: internal error: {fault}. This is no verdict.\n  help: {remedy}", file=sys.stderr)
    return _CRASHED
