"""Keep parsed rule text, and the faults found in a team's files, between runs of the command.

Each entry is filed under the content that it was made from, so an edited rule simply finds none. The file is JSON
under a checksum that also covers the engine's code: if it is missing, damaged or from other code, it is ignored.
"""

from __future__ import annotations

import hashlib
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from rfexposure.diagnostics import InputError
from rfexposure.files.output import write_whole
from rfexposure.files.text import read_bytes
from rfexposure.version import __version__

VARIABLE = "RFX_CACHE"

_MOST_BYTES = 1_500_000

# Empty and unused, except while `in_use` lasts.
_stored: dict[str, str] = {}
_added: dict[str, str] = {}
_active: list[Path] = []


def is_active() -> bool:
    return bool(_active)


def recall(key: str) -> str | None:
    return _stored.get(key)


def remember(key: str, value: str) -> None:
    if _active and len(_added) < 10_000 and len(value) < _MOST_BYTES // 4:
        _added[key] = value


def _location() -> Path | None:
    chosen = os.environ.get(VARIABLE)
    if chosen in ("", "off"):
        return None
    if chosen:
        return Path(chosen, "parsed.json")
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    try:
        return Path(base or Path.home() / ".cache", "rfexposure", "parsed.json")
    except RuntimeError:  # no home folder
        return None


@cache
def _code_digest() -> bytes:
    """Digest the size and the time of each file of the engine, whose version does not change with every commit."""
    digest = hashlib.sha256(f"{sys.version} {__version__}".encode())
    for folder, subfolders, names in os.walk(Path(__file__).parents[1]):
        subfolders[:] = sorted(set(subfolders) - {"__pycache__", "shipped"})
        for name in sorted(names):
            if name.endswith((".py", ".lark")):
                status = os.stat(f"{folder}/{name}")  # noqa: PTH116  # a Path for each would slow every command
                digest.update(f"{name} {status.st_size} {status.st_mtime_ns}\n".encode())
    return digest.digest()


def _checksum(body: bytes) -> bytes:
    return hashlib.sha256(_code_digest() + body).hexdigest().encode()


@contextmanager
def in_use() -> Iterator[None]:
    path = _location()
    if path is None:
        yield
        return
    with suppress(InputError, OSError, ValueError):
        checksum, _, body = read_bytes(path, 2 * _MOST_BYTES).partition(b"\n")
        if checksum == _checksum(body):
            _stored.update(json.loads(body))
    _active.append(path)
    try:
        yield
        if _added:
            with suppress(InputError, OSError):  # a cache that cannot be written costs only time
                _save(path)
    finally:
        for store in (_stored, _added, _active):
            store.clear()


def _save(path: Path) -> None:
    """Write the cache. If it outgrows its room the old entries go, and those still needed return on the next run."""
    for entries in (_stored | _added, _added):
        body = json.dumps(entries).encode()
        if len(body) <= _MOST_BYTES:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, _checksum(body) + b"\n" + body)
            return
