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
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Protocol

from rfexposure.diagnostics import InputError
from rfexposure.files import shipped
from rfexposure.files.source import Source
from rfexposure.files.structure import validate
from rfexposure.rulebook.loading.amendments import PIECEMEAL_KEYS
from rfexposure.rulebook.loading.compiler import compile_rule_set
from rfexposure.rulebook.loading.layers import combine
from rfexposure.rulebook.loading.models import SECTIONS
from rfexposure.rulebook.loading.renaming import NO_RENAMING, EntryName, Renaming, entry_name
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import is_shipped, parse_rule_file
from rfexposure.version import __version__

# The first release reads no file that has one of these at its top.
_LATER_KEYS = {"adopts", "takes", "cite", "evidence", "clauses", "routes", "forms"}


class KnownFiles(Protocol):
    """This is the part of a Catalog that is needed here. The catalog imports this module, and not the reverse."""

    release: Path | None

    @property
    def files(self) -> list[Source]: ...
    def afresh(self, release: Path | None = None) -> KnownFiles: ...
    def lineage(self, source: Source) -> tuple[Source, ...]: ...
    def layers(self, source: Source) -> tuple[Source, ...]: ...
    def policy_library(self) -> Source: ...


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


def find_renaming(catalog: KnownFiles, files: tuple[Source, ...], steps: tuple[Source, ...]) -> Renaming:
    """Find the names in a team's files that an earlier release, given those files, took for the team's own."""
    in_both = names_in_both((*files, *steps))
    if not in_both:
        return NO_RENAMING
    taken: set[EntryName] = set()
    for archive in earlier_releases(catalog.release):
        readable = {layer: names for layer, names in in_both.items() if could_have_read(archive, layer)}
        if readable:
            then = _layers_with_policy(catalog.afresh(archive), files[-1], steps)
            offered = defined_names(tuple(dict.fromkeys(filter(is_shipped, then))))
            taken.update(name for layer in then for name in readable.get(layer, set()) - offered)
    return Renaming(frozenset(taken))


def _layers_with_policy(release: KnownFiles, source: Source, steps: tuple[Source, ...]) -> tuple[Source, ...]:
    layers = _layers_in(release, source)
    if not steps:
        return layers
    return (*(layers or release.layers(release.policy_library())), *_layers_in(release, steps[-1]))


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
    disputed = disputed_inputs(selected)
    if not disputed or not earlier_releases(catalog.release):
        return list(selected)
    taken = {entry_name("inputs", name) for name in disputed - released_inputs()}
    return [_without_names(catalog, rule_set, taken) for rule_set in selected]


def _without_names(catalog: KnownFiles, rule_set: RuleSet, taken: set[EntryName]) -> RuleSet:
    shipped_inputs = (each for each in rule_set.inputs.values() if is_shipped(each.written.origin().source))
    given_up = taken & {entry_name("inputs", each.name) for each in shipped_inputs}
    renaming = Renaming(rule_set.renaming.taken | given_up)
    return compile_rule_set(rule_set.files, catalog.lineage(rule_set.source), rule_set.policy_files, renaming)


def names_in_both(layers: Iterable[Source]) -> dict[Source, set[EntryName]]:
    """Find the entries of each of a team's files that could stand alone, and that have a shipped one's name."""
    files = tuple(layers)
    teams = [source for source in files if not is_shipped(source)]
    if not teams:
        return {}
    shipped = defined_names(tuple(filter(is_shipped, files)))
    found = {source: set(_whole_entries(source, shipped)) for source in teams}
    return {source: names for source, names in found.items() if names}


@lru_cache(maxsize=64)
def defined_names(layers: tuple[Source, ...]) -> frozenset[EntryName]:
    entries = combine(layers, [], NO_RENAMING)
    return frozenset(entry_name(section, each.stem) for section, part in entries.items() for each in part.values())


def disputed_inputs(rule_sets: Iterable[RuleSet]) -> set[str]:
    """Find the inputs that a shipped file declares in one way and a team's file in another."""
    declared = [each for rule_set in rule_sets for each in rule_set.inputs.values()]
    shipped = {each.name: each for each in declared if is_shipped(each.written.origin().source)}
    teams = (each for each in declared if each.name in shipped and not is_shipped(each.written.origin().source))
    return {each.name for each in teams if not each.means_the_same(shipped[each.name])}


def _whole_entries(source: Source, among: frozenset[EntryName]) -> Iterator[EntryName]:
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
