"""Read the archives of the shipped rule files, which let a result be reproduced after the rules have changed.

Each archive is named for a version. That of the present version follows the shipped rules; the others never change.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from rfexposure.files import shipped
from rfexposure.files.source import Source
from rfexposure.rulebook.loading.reading import parse_rule_file
from rfexposure.rulebook.ruleset import is_shipped
from rfexposure.version import __version__

# The first release reads no file that has one of these at its top.
LATER_KEYS = {"adopts", "takes", "cite", "evidence", "clauses", "routes", "forms"}
_LATER_ENTRY_KEYS = {"chosen_by", "split_rows", "amend_cells", "gaps", "lifts", "take", "pair"}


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
    return source.data.get("format") == 1 and (archive != first_archive() or LATER_KEYS.isdisjoint(source.data))


def is_newer_than_release(lineage: Iterable[Source], layers: Iterable[Source]) -> bool:
    """Whether the first release could not have read a rule set, so that no result of that release rests on it."""
    released = {source.name for source in released_files(first_archive())}
    if any(is_shipped(source) and source.name not in released for source in lineage):
        return True
    return any(_has_later_forms(source) for source in layers if not is_shipped(source))


def _has_later_forms(source: Source) -> bool:
    if LATER_KEYS & source.data.keys() or "referrals" in source.data:
        return True
    sections = (source.data.get(section) for section in ("tables", "grids", "values", "checks", "sums"))
    entries = (entry for section in sections if isinstance(section, dict) for entry in section.values())
    return any(not isinstance(entry, dict) or _LATER_ENTRY_KEYS & entry.keys() for entry in entries)


def released_inputs() -> set[str]:
    """Those of the first release. A team's file may have declared any other name in a way of its own."""
    return {name for source in released_files(first_archive()) for name in source.data.get("inputs", {})}
