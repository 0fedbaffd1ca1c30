"""Serve the files and results that were made with earlier releases.

An archive of each release's rule files lets a result be reproduced after the rules have changed. That of the present
version follows the shipped rules, and the others never change.

A team's entry may have a name that the shipped files took up only after it could have been written. It stays the
team's own, and never amends the shipped one. That is renamed and goes on serving the shipped formulas, so neither
side's figures change. A file that means to amend says `amend = true`.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Collection, Iterator, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, Protocol

from rfexposure.diagnostics import InputError, Problem
from rfexposure.files import shipped
from rfexposure.files.source import Source
from rfexposure.files.structure import validate
from rfexposure.language.syntax import outline
from rfexposure.rulebook.loading.amendments import PIECEMEAL_KEYS
from rfexposure.rulebook.loading.compiler import compile_rule_set
from rfexposure.rulebook.loading.layers import combine
from rfexposure.rulebook.loading.models import CHECK_PARTS, FIGURE_SECTIONS, SECTIONS
from rfexposure.rulebook.loading.raw_entries import NO_RENAMING, RawEntry, Renaming, all_entries
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import is_shipped, parse_rule_file
from rfexposure.version import __version__

# The first release reads no file that has one of these at its top.
_LATER_KEYS = {"adopts", "takes", "cite", "evidence", "clauses", "routes", "forms"}
# Sections whose entries cannot share a name go by one word here.
_NAMESPACES = {
    **dict.fromkeys(FIGURE_SECTIONS, "figures"),
    **dict.fromkeys(("checks", "sums", "routes"), "tests"),
}
# Keys whose text is no formula and no name. Any other is taken for one, so that a new key cannot be overlooked.
_PLAIN_TEXT = {
    *("label", "cite", "text", "description", "footnote", "otherwise", "jump", "symbol", "headings", "band", "gaps"),
    *("evidence", "column_evidence", "between_evidence", "unit", "type", "kind", "role", "language", "combine", "take"),
    *("choices", "default", "implied_by", "form", "form_of", "voids_measurements", "range", "aliases"),
    *("between", "below", "above", "shared_edges", "unless_selected"),
    *("heading", "method", "conclusion", "fields", "blank", "declaration"),
}
# Keys that hold the names of entries in another section; and those whose own keys are inputs.
_NAMING_KEYS = {**dict.fromkeys(("of", "tests", "lifts", "checks"), "checks"), "requirement": "requirements"}
_KEYED_BY_INPUT = ("scaled_with", "given", "trying")

# A namespace, and a name in it.
EntryName = tuple[str, str]


class KnownFiles(Protocol):
    """The known files are as much of a Catalog as is needed here. This module cannot import it without a circle."""

    release: Path | None

    @property
    def files(self) -> list[Source]: ...
    def afresh(self, release: Path | None = None) -> KnownFiles: ...
    def lineage(self, source: Source) -> tuple[Source, ...]: ...
    def layers(self, source: Source) -> tuple[Source, ...]: ...
    def policy_library(self) -> Source: ...


def entry_name(section: str, name: str) -> EntryName:
    return _NAMESPACES.get(section, section), name


class TakenNames(Renaming):
    """Taken names are those of a team's own entries. A shipped entry of such a name is given another."""

    def __init__(self, taken: frozenset[EntryName]) -> None:
        self.taken = taken

    def name(self, section: str, name: str) -> str:
        """Return what a shipped entry is called here. A table's column goes with its table."""
        if section in FIGURE_SECTIONS:
            return f"shipped_{name}" if entry_name(section, name.partition(".")[0]) in self.taken else name
        return f"shipped-{name}" if entry_name(section, name) in self.taken else name

    def formula(self, text: str, local: Collection[str] = ()) -> str:
        if not any(name in text for _, name in self.taken):
            return text
        try:
            references = {node.start: node for name, node in outline(text).references if name not in local}
        except Problem:
            return text
        for _, node in sorted(references.items(), reverse=True):
            if node.kind == "name":
                renamed = self.name("values", node.word)
            else:
                renamed = f"ratio('{self.name('checks', node.parts[0].word)}')"
            text = text[: node.start] + renamed + text[node.end :]
        return text

    def apply(self, entry: RawEntry) -> None:
        variables = entry.data.get("by", {}) if entry.section == "tables" else {}
        for key, value in entry.data.items():
            if entry.section != "tables" or key != "columns":
                entry.data[key] = self._within(key, value, variables if key == "rows" else ())
        entry.name = self.name(entry.section, entry.name)
        entry.branchings = [each._replace(input=self.name("inputs", each.input)) for each in entry.branchings]

    def _within(self, key: str, value: object, local: Collection[str]) -> object:
        if key in _PLAIN_TEXT or not isinstance(value, list | dict | str):
            return value
        if isinstance(value, list):
            return [self._within(key, item, local) for item in value]
        if isinstance(value, dict) and key in _KEYED_BY_INPUT:
            return {self.name("inputs", name): self._within(key, item, local) for name, item in value.items()}
        if isinstance(value, dict):
            return {name: self._within(name, item, local) for name, item in value.items()}
        check, _, part = value.rpartition(".")
        if key == "name" and part in CHECK_PARTS:  # a column of an exhibit's table
            return f"{self.name('checks', check)}.{part}"
        return self.name(_NAMING_KEYS[key], value) if key in _NAMING_KEYS else self.formula(value, local)


@cache
def _renaming(taken: frozenset[EntryName]) -> Renaming:
    """Return the one renaming for some names, so that a rule set that was compiled with it can be reused."""
    return TakenNames(taken) if taken else NO_RENAMING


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


def recorded_refusals(result: dict[str, Any]) -> list[tuple[str, ...]]:
    """List why each rule set's files cleared nothing, if the result is of a release that judged them in other ways.

    Such a result is held to what it found itself. Those releases stored the reasons only as sentences.
    """
    outcomes = result["results"] if result["engine_version"] in ("0.1.0", "0.2.0.dev0") else []
    return [tuple(text for text in each.get("withheld", ()) if text.endswith(" clear nothing.")) for each in outcomes]


def released_inputs() -> set[str]:
    """Return the first release's inputs. A team's file may have declared any other name in a way of its own."""
    first, *_ = archives().values()
    return {name for source in released_files(first) for name in source.data.get("inputs", {})}


def find_renaming(catalog: KnownFiles, files: tuple[Source, ...], steps: tuple[Source, ...]) -> Renaming:
    """Find the names in a team's files that an earlier release, given those files, took for the team's own."""
    older = [each for each in (*files, *steps) if not is_shipped(each) and each.data.get("format") == 1]
    if not older:
        return NO_RENAMING
    shipped_names = defined_names(tuple(filter(is_shipped, (*files, *steps))))
    in_both = {layer: set(_whole_entries(layer, shipped_names)) for layer in older}
    taken: set[EntryName] = set()
    for number, archive in enumerate(earlier_releases(catalog.release)):
        # Only the top of a file tells whether it may have been written for that release.
        readable = [each for each in older if in_both[each] and (number > 0 or _LATER_KEYS.isdisjoint(each.data))]
        if readable:
            release = catalog.afresh(archive)
            then = _layers_in(release, files[-1])
            if steps:
                then = (*(then or release.layers(release.policy_library())), *_layers_in(release, steps[-1]))
            offered = defined_names(tuple(dict.fromkeys(filter(is_shipped, then))))
            taken.update(name for layer in readable if layer in then for name in in_both[layer] - offered)
    return _renaming(frozenset(taken))


@lru_cache(maxsize=64)
def defined_names(layers: tuple[Source, ...]) -> frozenset[EntryName]:
    return frozenset(entry_name(each.section, each.stem) for each in all_entries(combine(layers, [], NO_RENAMING)))


def _whole_entries(source: Source, among: frozenset[EntryName]) -> Iterator[EntryName]:
    """Yield those names among some that a file gives to entries which could stand alone."""
    for section in SECTIONS:
        stated = source.data.get(section)
        for name, data in stated.items() if isinstance(stated, dict) else ():
            if entry_name(section, name) in among and _stands_alone(source, section, data):
                yield entry_name(section, name)


def _stands_alone(source: Source, section: str, data: object) -> bool:
    if not isinstance(data, dict) or data.get("amend") or data.get("from_policy") or PIECEMEAL_KEYS & data.keys():
        return False
    if section == "inputs" and data.keys().isdisjoint(("unit", "type", "choices")):
        return False
    return validate(SECTIONS[section], data, source.place, []) is not None


def _layers_in(release: KnownFiles, source: Source) -> tuple[Source, ...]:
    """List a file's layers under a release, or none if it rests on a file that the release lacks."""
    if is_shipped(source):
        return next((release.layers(each) for each in release.files if each.path == source.path), ())
    try:
        layers = release.layers(source)
    except InputError:
        return ()
    return layers if all(layer in release.files for layer in layers if is_shipped(layer)) else ()


def keep_team_inputs(catalog: KnownFiles, selected: Sequence[RuleSet]) -> list[RuleSet]:
    """Rename in each rule set the shipped inputs whose names a team's file, selected beside it, had first."""
    declared = [each for rule_set in selected for each in rule_set.inputs.values()]
    ours = {each.name: each for each in declared if each.is_shipped}
    teams = (each for each in declared if each.name in ours and not each.is_shipped)
    disputed = {each.name for each in teams if each.meaning != ours[each.name].meaning}
    if not disputed or not earlier_releases(catalog.release):
        return list(selected)
    disputed -= released_inputs()

    def renamed(rule_set: RuleSet) -> RuleSet:
        given_up = (name for name, each in rule_set.inputs.items() if name in disputed and each.is_shipped)
        renaming = _renaming(rule_set.renaming.taken | {entry_name("inputs", name) for name in given_up})
        return compile_rule_set(rule_set.files, catalog.lineage(rule_set.source), rule_set.policy_files, renaming)

    return list(map(renamed, selected))
