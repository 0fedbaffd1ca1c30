"""Read the archives of the shipped rule files, which let a result be reproduced after the rules have changed.

Each archive is named for a version. That of the present version follows the shipped rules; the others never change.
"""

from __future__ import annotations

import hashlib
import re
from functools import lru_cache
from pathlib import Path

from rfexposure.files import shipped
from rfexposure.files.source import Source
from rfexposure.rulebook.loading.reading import parse_rule_file
from rfexposure.version import __version__

# The first release reads no file that has one of these at its top.
_LATER_KEYS = {"adopts", "takes", "cite", "evidence", "clauses", "routes", "forms"}


def archives() -> dict[str, Path]:
    """Return each archive by its version, oldest first."""
    paths = (shipped.RULES / "released").glob("*.zip")
    return {path.stem: path for path in sorted(paths, key=lambda path: [*map(int, re.findall(r"\d+", path.stem))])}


def earlier_releases(archive: Path | None = None) -> list[Path]:
    """Return the archives of the releases before the one given, or before this version."""
    released = [path for version, path in archives().items() if version != __version__]
    return released[: released.index(archive)] if archive in released else released


@lru_cache(maxsize=16)
def _contents(archive: Path) -> dict[str, bytes]:
    from zipfile import ZipFile  # most runs open no archive

    with ZipFile(archive) as members:
        return {name: members.read(name) for name in members.namelist()}


@lru_cache(maxsize=16)
def archived_digests(archive: Path) -> frozenset[str]:
    """Return the SHA-256 of each file in an archive, without parsing any."""
    return frozenset(hashlib.sha256(content).hexdigest() for content in _contents(archive).values())


@lru_cache(maxsize=16)
def released_files(archive: Path) -> tuple[Source, ...]:
    """Return an archive's files, each with the name and the path that it had, whatever stands there now."""
    return tuple(parse_rule_file(content, name, shipped.ROOT / name) for name, content in _contents(archive).items())


def was_released(source: Source) -> bool:
    return any(source.sha256 in archived_digests(archive) for archive in archives().values())


def first_archive() -> Path:
    return next(iter(archives().values()))


def could_have_read(archive: Path, source: Source) -> bool:
    """Tell from the top of a team's file whether it may have been written for an earlier release."""
    return source.data.get("format") == 1 and (archive != first_archive() or _LATER_KEYS.isdisjoint(source.data))


def released_inputs() -> set[str]:
    """Return the first release's inputs. A team's file may have declared any other name in a way of its own."""
    return {name for source in released_files(first_archive()) for name in source.data.get("inputs", {})}
