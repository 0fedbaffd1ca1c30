"""Work out which transmitters run together, by what a document declares in its sentences and its sums."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, combinations, islice, product
from typing import NamedTuple

from rfexposure import caps
from rfexposure.intake.checker.figures import sentences
from rfexposure.intake.modes.mode_row import ModeRow, fit
from rfexposure.intake.modes.printed_sums import PrintedSum
from rfexposure.intake.passages import Passage
from rfexposure.intake.radios import BandsInUse, Radio, give_ids, technology_of
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.phrases import Phrases
from rfexposure.intake.words.technologies import RadioMention

MOST_MEMBERS = 20
_MOST_CLAUSES = 200
_FREQUENCY = re.compile(r"(?<![\d.])\d[\d.]*(?: ?- ?\d[\d.]*)? ?[kMG]Hz", re.IGNORECASE)
AS_STATED = "What transmits together is as the document says"
_MOST_PLACES = 4
_MOST_LISTED = 10
Pair = frozenset[Radio]


class Declaration(NamedTuple):
    """A declaration is a clause or a sum. Each of `members` is the rows that one of its names means."""

    passage: Passage
    text: str
    members: list[list[ModeRow]]
    is_denial: bool = False


@dataclass
class Declarations:
    # The clauses and sums that name two or more members which do transmit together.
    groups: list[Declaration]
    # The clauses that say so of the product, whether or not they name any.
    affirmations: list[Declaration]
    # Those of them that speak of all its radios.
    of_all_radios: list[Declaration]
    denials: list[Declaration]


def read_declarations(
    passages: list[Passage], sums: list[PrintedSum], rows: list[ModeRow], lexicon: Lexicon
) -> Declarations:
    phrases = lexicon.phrases
    clauses = [_declaration(*each, rows, lexicon) for each in islice(_clauses(passages, lexicon), _MOST_CLAUSES)]
    positive = [each for each in clauses if not each.is_denial]
    affirmations = [each for each in positive if not phrases["regulation"].are_in(each.text)]
    return Declarations(
        groups=[each for each in (*positive, *map(_by_sum, sums)) if len(each.members) > 1],
        affirmations=affirmations,
        of_all_radios=[each for each in affirmations if _is_of_all_radios(each, lexicon)],
        denials=[each for each in clauses if each.is_denial and not phrases["regulation"].are_in(each.text)],
    )


def _clauses(passages: list[Passage], lexicon: Lexicon) -> Iterator[tuple[Passage, str]]:
    phrases = lexicon.phrases
    for passage in passages:
        if phrases["together"].are_in(passage.text):
            clauses = (
                clause for sentence in sentences(passage.text) for clause in phrases["contrasts"].split(sentence)
            )
            yield from ((passage, clause) for clause in clauses if phrases["together"].are_in(clause))


def _by_sum(total: PrintedSum) -> Declaration:
    return Declaration(total.passage, total.passage.text, [[row] for row in total.rows])


def _is_of_all_radios(declaration: Declaration, lexicon: Lexicon) -> bool:
    return len(declaration.members) < 2 and lexicon.phrases["all_radios"].are_in(declaration.text)


def _declaration(passage: Passage, clause: str, rows: list[ModeRow], lexicon: Lexicon) -> Declaration:
    """Any negative word makes a clause a denial. If that is wrong and matters, the checker asks."""
    members: dict[frozenset[ModeRow], list[ModeRow]] = {}
    for name in lexicon.phrases["joins"].split(clause)[:MOST_MEMBERS]:
        for mention in _mentions(name, lexicon):
            if named := _rows_named(mention, name, rows, lexicon):
                members.setdefault(frozenset(named), named)
    return Declaration(passage, clause, list(members.values()), lexicon.phrases["negation"].are_in(clause))


def _mentions(name: str, lexicon: Lexicon) -> Iterator[RadioMention]:
    """Give a mention for each radio in a name such as "BT/Wi-Fi"."""
    whole = lexicon.technologies.subject(name)
    if not whole.spans:
        spans = map(lexicon.technologies.span, _FREQUENCY.findall(name))
        whole = whole._replace(spans=tuple(filter(None, spans)))
    if len(whole.radios) < 2:
        yield whole
        return
    for radio in sorted(whole.radios):
        technologies = tuple(each for each in whole.technologies if each.radio == radio)
        usable = tuple(span for span in whole.spans if all(each.may_use(span) for each in technologies))
        yield whole._replace(technologies=technologies, spans=usable)


def _rows_named(mention: RadioMention, name: str, rows: list[ModeRow], lexicon: Lexicon) -> list[ModeRow]:
    """Give the rows that a name fits best."""
    scores = [fit(mention, name, row, lexicon) or 0 for row in rows]
    best = max(scores)
    if not best:
        return []
    named = [row for row, score in zip(rows, scores, strict=True) if score == best]
    # "5G low" and "5G high" are otherwise the channels of one radio.
    channel_words = lexicon.phrases["channel"].found_in
    channels = set(channel_words(name))
    if not channels:
        return named
    return [row for row in named if set(channel_words(row.names.label)) == channels] or named


@dataclass
class Grouping:
    """A grouping says which radios run together. `groups` is None where the document does not say."""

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
        """Give the named groups if they take in every radio, or else all radios but for the pairs kept apart."""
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
        places = list(dict.fromkeys(each.place.in_words or each.name for each in passages))[:_MOST_PLACES]
        listed = "; ".join(" + ".join(radio.id for radio in members) for members in groups[:_MOST_LISTED])
        return f"{AS_STATED} ({', '.join(places)}): {listed or 'nothing does'}."


def _distinct(radios: Iterable[Radio]) -> list[Radio]:
    return list(dict.fromkeys(radios))


def _all_pairs(radios: list[Radio]) -> Iterator[Pair]:
    return map(frozenset, combinations(radios, 2))


def _families(radios: list[Radio]) -> list[list[Radio]]:
    """Give the sets of radios that may be one radio."""
    families: dict[Hashable, list[Radio]] = {}
    for radio in radios:
        families.setdefault(radio.family, []).append(radio)
    return list(families.values())


def _is_open(family: list[Radio], settled: set[Pair]) -> bool:
    return any(pair not in settled for pair in _all_pairs(family))


def _without_pairs(groups: list[list[Radio]], apart: set[Pair]) -> list[list[Radio]]:
    """Give the largest groups within these in which no two radios are apart, unless there are too many."""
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
    """Leave out single radios, repeats, and groups that lie within another."""
    distinct = {frozenset(members): members for members in groups if len(members) > 1}
    return [members for own, members in distinct.items() if not any(own < other for other in distinct)]


def split_as_declared(radios: list[Radio], declared: Declarations, lexicon: Lexicon) -> list[Radio]:
    for group in declared.groups:
        radios = [part for radio in radios for part in _split_into_members(radio, group)]
    if _is_affirmed(lexicon.phrases["all_bands"], declared):
        bands = BandsInUse(row for radio in radios for row in radio.rows)
        radios = [part for radio in radios for part in _split_into_bands(radio, bands)]
    all_antennas = lexicon.phrases["all_antennas"]
    is_said_of_all = _is_affirmed(all_antennas, declared)
    parts = []
    for radio in radios:
        if is_said_of_all or _has_mode_called(all_antennas, radio):
            parts += radio.split_by(_antenna)
        else:
            parts.append(radio)
    return parts


def _is_affirmed(phrases: Phrases, declared: Declarations) -> bool:
    return any(phrases.are_in(each.text) for each in declared.affirmations)


def _has_mode_called(phrases: Phrases, radio: Radio) -> bool:
    """A mode that is called MIMO and has a row for each antenna uses them together."""
    return any(phrases.are_in(f"{row.names.group} {row.names.text}") for row in radio.rows)


def _split_into_members(radio: Radio, group: Declaration) -> list[Radio]:
    """Split a radio by the broadest difference that keeps the members of a group apart."""
    own = set(radio.rows)
    members = [rows for member in group.members if (rows := own.intersection(member))]
    if len(members) < 2:
        return [radio]
    keys: list[Callable[[ModeRow], Hashable]] = [technology_of, BandsInUse(radio.rows).of, _antenna, _label]
    for key in keys:
        values = [set(map(key, rows)) for rows in members]
        are_disjoint = sum(map(len, values)) == len(set().union(*values))
        if are_disjoint:
            return radio.split_by(key)
    return [radio]


def _split_into_bands(radio: Radio, bands: BandsInUse) -> list[Radio]:
    """A modem uses one band at a time, whatever is said of all bands."""
    technology = technology_of(radio.rows[0])
    if technology and technology.model.radio:
        return [radio]
    return radio.split_by(bands.of)


def _antenna(row: ModeRow) -> str:
    return row.names.antenna


def _label(row: ModeRow) -> str:
    return row.names.label
