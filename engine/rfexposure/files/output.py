"""Write a file whole or not at all."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from rfexposure.diagnostics import Place, refusal
from rfexposure.files import windows
from rfexposure.files.folders import is_issued_exhibit

# In seconds. On Windows a virus scanner or an indexer holds a new file for a moment.
_PAUSES = (0.02, 0.08, 0.4)


def write_whole(
    path: Path,
    content: bytes,
    *,
    overwrite: bool = True,
    keep: bool = False,
    last_check: Callable[[], object] | None = None,
) -> Path | None:
    """Write a file whole or not at all. Refuse to replace a file unless `overwrite` is set.

    With `keep`, a file that stands there is given another name beside it, which is returned.
    `last_check` may still refuse when the content is on the disk, and only the swap remains.
    """
    require_writable(path, overwrite=overwrite)
    with _refusing(path):
        return _write_and_swap_in(path, content, keep, last_check)


def require_writable(path: Path, *, inputs: Iterable[Path] = (), overwrite: bool = True) -> None:
    """Refuse a path that cannot be written, or that is one of the `inputs`.

    Check all of several files first, so that one that is open in Word changes none.
    """
    place = Place(str(path), 1)
    if windows.IS_HOST and (fault := windows.name_fault(path)):
        raise refusal("unwritable-file", place, fault, "choose another name")
    with _refusing(path):
        if not path.exists():
            return
        if any(source.exists() and path.samefile(source) for source in inputs):
            raise refusal("output-is-input", place, "this file is one of the inputs", "choose another name")
        if is_issued_exhibit(path.resolve().parent.name):
            raise refusal("output-exists", place, "this file was issued, and is kept for good", "choose another name")
        if not path.is_file():
            raise refusal("unwritable-file", place, "this is not an ordinary file", "choose another name")
        if not overwrite:
            raise refusal("output-exists", place, "this file already exists", "choose another name or remove it")
        if windows.IS_HOST:
            _with_retries(lambda: path.open("r+b").close())


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        usual = "check that the folder exists and has room, and that no other program has the file open"
        message = f"cannot write it: {error.strerror or error}"
        remedy = windows.remedy_for(path, error) or usual
        raise refusal("unwritable-file", Place(str(path), 1), message, remedy) from None


def _write_and_swap_in(path: Path, content: bytes, keep: bool, last_check: Callable[[], object] | None) -> Path | None:
    draft = path.parent / f".rfx-{os.urandom(6).hex()}.tmp"
    kept = _free_name(path) if keep and path.exists() else None
    try:
        with draft.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(OSError):  # a file that a team may write stays so
            draft.chmod(path.stat().st_mode)
        if last_check:
            last_check()
        if kept:
            _with_retries(lambda: path.rename(kept))
        _with_retries(lambda: draft.replace(path))
    except BaseException:
        with suppress(OSError):
            if kept and not path.exists():
                kept.rename(path)
        with suppress(OSError):
            draft.unlink()
        raise
    return kept


def _with_retries(act: Callable[[], object]) -> None:
    for pause in _PAUSES if windows.IS_HOST else ():
        with suppress(PermissionError):
            act()
            return
        time.sleep(pause)
    act()


def _free_name(path: Path) -> Path:
    marks = (f"kept-{number}" if number > 1 else "kept" for number in count(1))
    names = (path.with_name(f"{path.stem}.{mark}{path.suffix}") for mark in marks)
    return next(name for name in names if not os.path.lexists(name))
