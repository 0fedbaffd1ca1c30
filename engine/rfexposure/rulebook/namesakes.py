"""Find the entries of a team's files whose names the shipped files took up only after those could have been written.

Such an entry was the team's own, and stays so. It never amends the shipped one, which is renamed and goes on serving
the shipped formulas, so neither side's figures change. A file that means to amend says `amend = true`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache

from rfexposure.files.source import Source
from rfexposure.files.structure import validate
from rfexposure.rulebook.loading.layering.amendments import PIECEMEAL_KEYS
from rfexposure.rulebook.loading.layering.layers import combine
from rfexposure.rulebook.loading.layering.renaming import NO_RENAMING, EntryName, entry_name
from rfexposure.rulebook.loading.models import SECTIONS
from rfexposure.rulebook.ruleset import RuleSet, is_shipped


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
