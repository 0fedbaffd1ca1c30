"""Which transmitters run together, by what the document declares."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, combinations, product

from rfexposure import caps
from rfexposure.intake.modes.sums import PrintedSum
from rfexposure.intake.passages import Passage
from rfexposure.intake.radios.declarations import (
    MOST_MEMBERS,
    Declaration,
    Declarations,
    read_declarations,
)
from rfexposure.intake.radios.ids import give_ids
from rfexposure.intake.radios.radio import Radio
from rfexposure.intake.radios.splitting import split_as_declared
from rfexposure.intake.words.lexicon import Lexicon

_MOST_PLACES = 4
_MOST_LISTED = 10

Pair = frozenset[Radio]


@dataclass
class Grouping:
    """`groups` is None where all are taken to run together because the document does not say."""

    radios: list[Radio]
    groups: list[list[Radio]] | None = None
    maybe_alternatives: list[list[Radio]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def group(radios: list[Radio], passages: list[Passage], sums: list[PrintedSum], lexicon: Lexicon) -> Grouping:
    declared = read_declarations(passages, sums, [row for radio in radios for row in radio.rows], lexicon)
    radios = split_as_declared(radios, declared, lexicon)
    give_ids(radios)
    if len(radios) < 2:
        return Grouping(radios)
    return _Grouper(radios, declared, lexicon).grouping()


class _Grouper:
    def __init__(self, radios: list[Radio], declared: Declarations, lexicon: Lexicon) -> None:
        self.radios = radios
        self.declared = declared
        self.phrases = lexicon.phrases
        self._radio_of = {row: radio for radio in radios for row in radio.rows}

    def grouping(self) -> Grouping:
        together = {pair for each in self.declared.groups for pair in self._pairs_named(each)}
        # Where a document says both, the worse counts.
        apart = set(self._pairs_denied()) - together
        grouping = Grouping(self.radios, self._groups(apart))
        if grouping.groups is not None:
            grouping.notes.append(self._note(grouping.groups, apart))
        if not any(self.phrases["all_bands"].are_in(each.text) for each in self.declared.of_all_radios):
            settled = together | apart
            grouping.maybe_alternatives = [each for each in _families(self.radios) if _is_open(each, settled)]
        return grouping

    def _groups(self, apart: set[Pair]) -> list[list[Radio]] | None:
        """The named groups, if they take in every radio. Otherwise all radios, but for the pairs that are apart."""
        if not self.declared.of_all_radios:
            named = [_distinct(chain(*self._members(each))) for each in self.declared.groups]
            if set(chain(*named)) == set(self.radios):
                return _without_pairs(named, apart)
            if not apart:
                return None
        return _without_pairs([self.radios], apart)

    def _members(self, declaration: Declaration) -> list[list[Radio]]:
        return [_distinct(self._radio_of[row] for row in member) for member in declaration.members]

    def _pairs_named(self, declaration: Declaration) -> Iterator[Pair]:
        for one, other in combinations(self._members(declaration), 2):
            yield from (frozenset(pair) for pair in product(one, other) if pair[0] is not pair[1])

    def _pairs_denied(self) -> Iterator[Pair]:
        """A denial is between its members, or within its one member, or if it names none about the whole device."""
        is_affirmed = self.declared.groups or self.declared.of_all_radios
        for denial in self.declared.denials:
            members = self._members(denial)
            if len(members) > 1:
                yield from self._pairs_named(denial)
            elif members or not is_affirmed:
                yield from _all_pairs((members[0] if members else self.radios)[:MOST_MEMBERS])

    def _note(self, groups: list[list[Radio]], apart: set[Pair]) -> str:
        passages = [each.passage for each in (*self.declared.of_all_radios, *self.declared.groups)]
        if apart:
            passages += [each.passage for each in self.declared.denials]
        places = list(dict.fromkeys(passage.name for passage in passages))[:_MOST_PLACES]
        listed = "; ".join(" + ".join(radio.id for radio in members) for members in groups[:_MOST_LISTED])
        return f"What transmits together is as the document says ({', '.join(places)}): {listed or 'nothing does'}."


def _distinct(radios: Iterable[Radio]) -> list[Radio]:
    return list(dict.fromkeys(radios))


def _all_pairs(radios: list[Radio]) -> Iterator[Pair]:
    return map(frozenset, combinations(radios, 2))


def _families(radios: list[Radio]) -> list[list[Radio]]:
    """Sets of radios that may be one."""
    families: dict[Hashable, list[Radio]] = {}
    for radio in radios:
        families.setdefault(radio.family, []).append(radio)
    return list(families.values())


def _is_open(family: list[Radio], settled: set[Pair]) -> bool:
    return any(pair not in settled for pair in _all_pairs(family))


def _without_pairs(groups: list[list[Radio]], apart: set[Pair]) -> list[list[Radio]]:
    """The largest groups within these in which no two are apart. If there are too many, those given."""
    found = groups
    for pair in sorted(apart, key=lambda each: sorted(radio.id for radio in each)):
        found = _largest(_without_pair(found, pair))
        if len(found) > caps.LIST_LENGTH:
            return groups
    return _largest(found)


def _without_pair(groups: list[list[Radio]], pair: Pair) -> list[list[Radio]]:
    """A group that has both becomes two, each with one of them."""
    first, second = sorted(pair, key=lambda radio: radio.id)
    whole = []
    halves = []
    for members in groups:
        if pair.issubset(members):
            halves.append([radio for radio in members if radio is not second])
            halves.append([radio for radio in members if radio is not first])
        else:
            whole.append(members)
    return whole + halves


def _largest(groups: list[list[Radio]]) -> list[list[Radio]]:
    """Without single radios, repeats, and groups that lie within another."""
    distinct = {frozenset(members): members for members in groups if len(members) > 1}
    return [members for own, members in distinct.items() if not any(own < other for other in distinct)]
