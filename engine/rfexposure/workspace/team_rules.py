"""Read the rules that hold in a team's folder: its shared settings, and its own rule files."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Literal

from rfexposure.devices.margin import read_margin
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.files.source import Source, parse_source, require_format
from rfexposure.files.structure import Model, key, validated
from rfexposure.files.text import decode
from rfexposure.rulebook.catalog import Catalog, is_path
from rfexposure.rulebook.sources import POLICY, RULE_SET, identity
from rfexposure.workspace.contents import rule_files_in
from rfexposure.workspace.file_tree import FileTree
from rfexposure.workspace.records import Change

SETTINGS_FILE = "workbench.toml"
FIRST_SETTINGS = b"""\
# What the workbench and rfx status check this folder's products against.
format = 1
kind = "workbench"
"""


class FolderSettings(Model):
    format: Literal[1] = key("The version of the file format: format = 1")
    kind: Literal["workbench"] = key('kind = "workbench"')
    rules: list[str] | None = key("Rule sets, each an id or an id@edition.", None, min_length=1, max_length=64)
    margin: str | None = key('The design margin, such as "3 dB".', None)
    policy: str | None = key("The id of the tolerance policy, for a product that names none.", None)


def parse_settings(content: bytes, catalog: Catalog | None = None) -> FolderSettings:
    """Read the settings. With a catalog, a policy that it lacks is refused too."""
    source = parse_source(decode(content, SETTINGS_FILE), SETTINGS_FILE)
    require_format(source)
    settings = validated(FolderSettings, source.data, source.place)
    for index, name in enumerate(settings.rules or ()):
        if is_path(name) or "," in name:
            remedy = "give each by its id, in quotes of its own; the folder's rule files are known by theirs"
            raise refusal("bad-value", source.place(("rules", index)), f'"{name}" is no id of a rule set', remedy)
    if settings.policy is not None and (is_path(settings.policy) or not settings.policy):
        remedy = "give its id; the folder's policy files are known by theirs"
        raise refusal("bad-value", source.place(("policy",)), f'"{settings.policy}" is no id of a policy', remedy)
    if catalog and settings.policy:
        catalog.find(settings.policy, kind=POLICY, place=source.place(("policy",)))
    try:
        if settings.margin is not None:
            read_margin(settings.margin)
    except InputError as error:
        remedy = 'write it in decibels of power, from 0 to 100, as in margin = "3 dB"'
        raise refusal("bad-value", source.place(("margin",)), error.diagnostics[0].message, remedy) from None
    return settings


def edition_of(name: str, catalog: Catalog) -> str:
    """Return the id@edition that a name selects today, or the name itself if it selects none."""
    try:
        return identity(catalog.find(name))
    except InputError:
        return name


class WorkspaceCatalog(Catalog):
    """A workspace's catalog is that of `--rules-dir FOLDER`, except that no link or path leads out of the folder."""

    def __init__(self, tree: FileTree, others: Sequence[Path], release: Path | None = None) -> None:
        super().__init__([*others, tree.root], release)
        self._tree = tree
        self._others = others

    def afresh(self, release: Path | None = None) -> Catalog:
        return WorkspaceCatalog(self._tree, self._others, release)

    def team_files(self) -> list[Path]:
        return [*Catalog(self._others).team_files(), *self._own_files]

    @cached_property
    def _own_files(self) -> list[Path]:
        return rule_files_in(self._tree)

    def find(
        self, name: str | Path, as_of: datetime.date | None = None, kind: str = RULE_SET, place: Place | None = None
    ) -> Source:
        if isinstance(name, Path) or is_path(name):
            self._tree.require_inside(Path(name), place or Place(str(name)))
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
        parts = [Change(where=each.entry, what=part.part, old=part.old, new=part.new) for part in each.parts]
        changes += parts or [Change(where=each.entry, new="" if each.change == "added" else None)]
    return changes
