"""The rules that hold in a team's folder."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from rfexposure.diagnostics import InputError, Place
from rfexposure.files.source import Source
from rfexposure.rulebook.catalog import Catalog, is_path
from rfexposure.rulebook.sources import RULE_SET
from rfexposure.workspace.contents import rule_files_in
from rfexposure.workspace.enclosure import Enclosure
from rfexposure.workspace.history import Change


class EnclosedCatalog(Catalog):
    """As with `--rules-dir FOLDER`, except that no link or path leads out of that folder."""

    def __init__(self, enclosure: Enclosure, others: Sequence[Path], release: Path | None = None) -> None:
        super().__init__([*others, enclosure.root], release)
        self._enclosure = enclosure
        self._others = others

    def afresh(self, release: Path | None = None) -> Catalog:
        return EnclosedCatalog(self._enclosure, self._others, release)

    def team_files(self) -> list[Path]:
        return [*Catalog(self._others).team_files(), *self._enclosed]

    @cached_property
    def _enclosed(self) -> list[Path]:
        return rule_files_in(self._enclosure)

    def find(
        self, name: str | Path, as_of: datetime.date | None = None, kind: str = RULE_SET, place: Place | None = None
    ) -> Source:
        if isinstance(name, Path) or is_path(name):
            self._enclosure.require_inside(Path(name), place or Place(str(name)))
        return super().find(name, as_of, kind, place)


def amendments(catalog: Catalog, path: Path) -> list[Change]:
    """List what a new rule file changes in the one that it extends, which is nothing if either does not load."""
    # Imported here so that rfx status does not wait for it.
    from rfexposure.authoring.difference import definition_changes

    try:
        pair = [catalog.compile(each) for each in catalog.lineage(catalog.find(path))[-2:]]
    except InputError:
        return []
    changes = []
    for each in definition_changes(*pair) if len(pair) == 2 else ():
        if each.entry.startswith("invariants."):  # they test the rules, and bear on no product
            continue
        whole = Change(where=each.entry, new="" if each.change == "added" else None)
        changes += [Change(where=each.entry, what=part.part, old=part.old, new=part.new) for part in each.parts] or [
            whole
        ]
    return changes
