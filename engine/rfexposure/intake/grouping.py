"""Work out which transmitters run together, by what a document declares in its sentences and its sums."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterator
from itertools import chain, combinations, islice, product
from typing import NamedTuple

from rfexposure import caps
from rfexposure.intake.checker.figures import sentences
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.modes.printed_results import PrintedSum
from rfexposure.intake.passages import Passage
from rfexposure.intake.radios import BandsInUse, Radio, give_ids
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.technologies import RadioMention

_AS_STATED = "What transmits together is as the document says"

_MOST_MEMBERS = 20
_MOST_CLAUSES = 200
_MOST_PLACES = 4
_MOST_LISTED = 10
_FREQUENCY = re.compile(r"(?<![\d.])\d[\d.]*(?: ?- ?\d[\d.]*)? ?[kMG]Hz", re.IGNORECASE)

_Pair = frozenset[Radio]


class _Declaration(NamedTuple):
    """A declaration is a clause or a sum. Each of `members` is the rows that one of its names means."""

    passage: Passage
    text: str
    members: list[list[ModeRow]]


class Grouping:
    """A grouping splits `radios` as the document declares, and says which run together.

    `groups` is None where the document does not say. Each of `maybe_alternatives` may be a single radio.
    """

    def __init__(self, radios: list[Radio], passages: list[Passage], sums: list[PrintedSum], lexicon: Lexicon) -> None:
        self.lexicon = lexicon
        mentions = lexicon.mentions
        rows = [row for radio in radios for row in radio.rows]
        clauses = list(islice(_clauses(passages, rows, lexicon), _MOST_CLAUSES))
        # Any negative word makes a clause a denial. If that is wrong and matters, the checker asks.
        positive = [each for each in clauses if not mentions(each.text, "negation")]
        positive_sums = [_Declaration(each.passage, each.passage.text, [[row] for row in each.rows]) for each in sums]
        # These name two or more members which transmit together.
        self._named = [each for each in positive + positive_sums if len(each.members) > 1]
        of_product = [each for each in clauses if not mentions(each.text, "regulation")]
        self._denials = [each for each in of_product if mentions(each.text, "negation")]
        affirmed = [each for each in of_product if not mentions(each.text, "negation")]
        self._of_all = [each for each in affirmed if len(each.members) < 2 and mentions(each.text, "all_radios")]

        self.radios = self._split(radios, [each.text for each in affirmed])
        give_ids(self.radios)
        self._radio_of = {row: radio for radio in self.radios for row in radio.rows}
        self.groups: list[list[Radio]] | None = None
        self.maybe_alternatives: list[list[Radio]] = []
        self.notes: list[str] = []
        if len(self.radios) > 1:
            self._settle()

    def _split(self, radios: list[Radio], affirmed: list[str]) -> list[Radio]:
        """Split the radios whose members, bands or antennas are said to transmit together."""
        mentions = self.lexicon.mentions
        for group in self._named:
            radios = [part for radio in radios for part in _split_into_members(radio, group.members)]
        if any(mentions(text, "all_bands") for text in affirmed):
            bands = BandsInUse(row for radio in radios for row in radio.rows)
            radios = [part for radio in radios for part in _split_into_bands(radio, bands)]
        is_said_of_all = any(mentions(text, "all_antennas") for text in affirmed)
        parts = []
        for radio in radios:
            # A mode that is called MIMO and has a row for each antenna uses them together.
            is_mimo = any(mentions(f"{row.names.group} {row.names.text}", "all_antennas") for row in radio.rows)
            parts += radio.split_by(_antenna) if is_said_of_all or is_mimo else [radio]
        return parts

    def _settle(self) -> None:
        """Take the named groups if they take in every radio, or else all radios but for the pairs kept apart."""
        together = {pair for each in self._named for pair in self._pairs_named(each)}
        # Where a document says both, the worse counts.
        apart = set(self._pairs_denied()) - together
        named = [list(dict.fromkeys(chain(*self._members(each)))) for each in self._named]
        if not self._of_all and set(chain(*named)) == set(self.radios):
            self.groups = _without_pairs(named, apart)
        elif self._of_all or apart:
            self.groups = _without_pairs([self.radios], apart)
        if self.groups is not None:
            sources = [*self._of_all, *self._named, *(self._denials if apart else ())]
            places = list(dict.fromkeys(each.passage.where for each in sources))[:_MOST_PLACES]
            listed = "; ".join(" + ".join(radio.id for radio in members) for members in self.groups[:_MOST_LISTED])
            self.notes.append(f"{_AS_STATED} ({', '.join(places)}): {listed or 'nothing does'}.")
        if not any(self.lexicon.mentions(each.text, "all_bands") for each in self._of_all):
            families: dict[Hashable, list[Radio]] = {}
            for radio in self.radios:
                families.setdefault(radio.family, []).append(radio)
            settled = together | apart
            self.maybe_alternatives = [
                own for own in families.values() if any(pair not in settled for pair in _pairs(own))
            ]

    def _members(self, declaration: _Declaration) -> list[list[Radio]]:
        return [list(dict.fromkeys(self._radio_of[row] for row in member)) for member in declaration.members]

    def _pairs_named(self, declaration: _Declaration) -> Iterator[_Pair]:
        for one, other in combinations(self._members(declaration), 2):
            yield from (frozenset(pair) for pair in product(one, other) if pair[0] is not pair[1])

    def _pairs_denied(self) -> Iterator[_Pair]:
        """Yield the pairs that each denial parts: of its members, within its one member, or else of all radios."""
        for denial in self._denials:
            members = self._members(denial)
            if len(members) > 1:
                yield from self._pairs_named(denial)
            elif members or not (self._named or self._of_all):
                yield from _pairs((members[0] if members else self.radios)[:_MOST_MEMBERS])


# ---- What a document declares


def _clauses(passages: list[Passage], rows: list[ModeRow], lexicon: Lexicon) -> Iterator[_Declaration]:
    """Find the clauses that speak of transmitting together."""
    for passage in (each for each in passages if lexicon.mentions(each.text, "together")):
        for clause in chain.from_iterable(map(lexicon.phrases["contrasts"].split, sentences(passage.text))):
            if lexicon.mentions(clause, "together"):
                names = lexicon.phrases["joins"].split(clause)[:_MOST_MEMBERS]
                named = (_rows_named(each, name, rows, lexicon) for name in names for each in _radios_in(name, lexicon))
                members = {frozenset(own): own for own in named if own}
                yield _Declaration(passage, clause, list(members.values()))


def _radios_in(name: str, lexicon: Lexicon) -> Iterator[RadioMention]:
    """Yield a mention for each radio in a name such as "BT/Wi-Fi"."""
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
    """Return the rows that a name fits best."""
    scores = {row: row.fit(mention, name) or 0 for row in rows}
    best = max(scores.values())
    named = [row for row, score in scores.items() if score == best > 0]
    # "5G low" and "5G high" are otherwise the channels of one radio.
    channel_words = lexicon.phrases["channel"].found_in
    channels = set(channel_words(name))
    return [row for row in named if channels and set(channel_words(row.names.label)) == channels] or named


# ---- Splitting radios


def _split_into_members(radio: Radio, members: list[list[ModeRow]]) -> list[Radio]:
    """Split a radio by the broadest difference that keeps the members of a group apart."""
    own = set(radio.rows)
    parts = [rows for member in members if (rows := own.intersection(member))]
    if len(parts) < 2:
        return [radio]
    keys: list[Callable[[ModeRow], Hashable]]
    keys = [lambda row: row.technology, BandsInUse(radio.rows).of, _antenna, lambda row: row.names.label]
    for key in keys:
        values = [set(map(key, rows)) for rows in parts]
        if sum(map(len, values)) == len(set().union(*values)):  # no two members share a value
            return radio.split_by(key)
    return [radio]


def _split_into_bands(radio: Radio, bands: BandsInUse) -> list[Radio]:
    """Split a radio into its bands, unless it is a modem, which uses one at a time whatever is said."""
    technology = radio.rows[0].technology
    return [radio] if technology and technology.model.radio else radio.split_by(bands.of)


def _antenna(row: ModeRow) -> str:
    return row.names.antenna


# ---- Keeping radios apart


def _pairs(radios: list[Radio]) -> Iterator[_Pair]:
    return map(frozenset, combinations(radios, 2))


def _without_pairs(groups: list[list[Radio]], apart: set[_Pair]) -> list[list[Radio]]:
    """Return the largest groups within these in which no two radios are apart, unless there are too many."""
    found = groups
    for pair in sorted(apart, key=lambda each: sorted(radio.id for radio in each)):
        # A group that has both becomes two, each with one of them.
        leaving = sorted(pair, key=lambda radio: radio.id, reverse=True)
        with_both = [members for members in found if pair.issubset(members)]
        halves = [[radio for radio in members if radio is not each] for members in with_both for each in leaving]
        found = _largest([members for members in found if not pair.issubset(members)] + halves)
        if len(found) > caps.LIST_LENGTH:
            return groups
    return _largest(found)


def _largest(groups: list[list[Radio]]) -> list[list[Radio]]:
    """Leave out single radios, repeats, and groups that lie within another."""
    distinct = {frozenset(members): members for members in groups if len(members) > 1}
    return [members for own, members in distinct.items() if not any(own < other for other in distinct)]
