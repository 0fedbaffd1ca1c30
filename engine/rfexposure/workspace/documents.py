"""The lab's documents that a folder's products were read from. Each is known by its name and its SHA-256."""

from __future__ import annotations

import hashlib
import os
import re
from contextlib import suppress
from pathlib import PurePosixPath
from typing import NamedTuple

from rfexposure.diagnostics import InputError
from rfexposure.files.folders import KEPT_DOCUMENTS
from rfexposure.files.output import write_whole
from rfexposure.files.text import read_bytes
from rfexposure.files.windows import usable_stem
from rfexposure.intake.opening import most_bytes
from rfexposure.workspace.enclosure import Enclosure, numbered


class FoundDocument(NamedTuple):
    file: str
    has_changed: bool


def find_document(enclosure: Enclosure, name: str, sha256: str) -> FoundDocument | None:
    """Find a document among the kept copies and the folder's files, or failing that a changed file of its name."""
    copies = (each for each, _ in enclosure.walk(f"{KEPT_DOCUMENTS}/") if sha256[:12] in each)
    namesakes = (each for each, _ in enclosure.walk() if PurePosixPath(each).name == name)
    changed = None
    for file in (*copies, *namesakes):
        with suppress(InputError):
            if hashlib.sha256(read_bytes(enclosure.path(file), most_bytes(name))).hexdigest() == sha256:
                return FoundDocument(file, has_changed=False)
            changed = changed or FoundDocument(file, has_changed=True)
    return changed


def keep_document(enclosure: Enclosure, name: str, content: bytes) -> str:
    """Copy a document into the folder, unless it is there. No file is ever replaced."""
    sha256 = hashlib.sha256(content).hexdigest()
    found = find_document(enclosure, name, sha256)
    if found and not found.has_changed:
        return found.file
    plain = PurePosixPath(re.sub(r"[^\w.]+", "-", name).strip(".-")[-60:])
    wanted = PurePosixPath(
        KEPT_DOCUMENTS, f"{usable_stem(plain.stem.lstrip('.') or 'document')}-{sha256[:12]}{plain.suffix}"
    )
    file = next(str(each) for each in numbered(wanted) if not os.path.lexists(enclosure.root / each))
    path = enclosure.path(file)
    with suppress(OSError):  # writing the file reports it
        path.parent.mkdir(exist_ok=True)
    write_whole(path, content, overwrite=False)
    return file
