"""Walk a folder so that nothing in it goes unaccounted for."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from rfexposure.diagnostics import InputError, Place, refusal

LOCK_FILE, SYSTEM_FILE = "an office lock file", "Windows' own"
ISSUED_EXHIBIT = "an issued exhibit"
# The folder into which the workbench copies the documents that its products were read from.
KEPT_DOCUMENTS, KEPT_DOCUMENT = "kept-documents", "the documents that products were read from"
_ISSUED_NAME = re.compile(r"\d{4}-\d\d-\d\d-.+-ref-[0-9A-F]{8}(-\d+)?")
_SYSTEM_NAMES = ("desktop.ini", "thumbs.db", "$recycle.bin", "system volume information")


class PassedOver(NamedTuple):
    """A file or folder that is passed over has a `reason` that says what it is, so that each kind can be counted."""

    path: Path
    reason: str


def walk(top: Path) -> Iterator[Path | PassedOver | InputError]:
    """Yield the files beneath a folder, in order. Links are followed, and each folder is entered once."""
    pending = [top]
    entered = set()
    while pending:
        folder = pending.pop()
        real = os.path.realpath(folder)
        if real in entered:
            yield PassedOver(folder, "a folder already read under another name")
            continue
        entered.add(real)
        try:
            with os.scandir(folder) as listing:
                entries = sorted((entry.name, _is_folder(entry)) for entry in listing)
        except OSError as error:
            yield refusal("unreadable-file", Place(str(folder), 1), str(error.strerror), "check its access")
            continue
        subfolders = []
        for name, is_folder in entries:
            if reason := reason_to_pass_over(name):
                yield PassedOver(folder / name, reason)
            elif is_folder:
                subfolders.append(folder / name)
            else:
                yield folder / name
        pending += reversed(subfolders)


def is_issued_exhibit(name: str) -> bool:
    """Say whether a name is that of a folder in which `rfx report --issue` keeps one exhibit."""
    return _ISSUED_NAME.fullmatch(name) is not None


def reason_to_pass_over(name: str) -> str | None:
    """Say why a name is not read: its owner does not see it listed, or it is the record of an exhibit or a reading."""
    if is_issued_exhibit(name):
        return ISSUED_EXHIBIT
    if name == KEPT_DOCUMENTS:
        return KEPT_DOCUMENT
    if name.startswith(("~$", ".~lock.")):
        return LOCK_FILE
    if name.lower() in _SYSTEM_NAMES:
        return SYSTEM_FILE
    return "hidden" if name.startswith(".") else None


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:  # a link that leads round in a circle
        return False
