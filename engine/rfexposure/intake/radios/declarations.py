"""What a document declares about transmitting together, in its sentences and by the sums that it prints."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from rfexposure.intake.checker.figures import sentences
from rfexposure.intake.modes.fit import fit
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.modes.sums import PrintedSum
from rfexposure.intake.passages import Passage
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.technologies import RadioMention

MOST_MEMBERS = 20
_MOST_CLAUSES = 200
_FREQUENCY = re.compile(r"(?<![\d.])\d[\d.]*(?: ?- ?\d[\d.]*)? ?[kMG]Hz", re.IGNORECASE)


class Declaration(NamedTuple):
    """One clause or sum. Each of `members` is the rows that one of its names means."""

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
    """Any negative word makes it a denial. If that is wrong and matters, the checker asks."""
    members: dict[frozenset[ModeRow], list[ModeRow]] = {}
    for name in lexicon.phrases["joins"].split(clause)[:MOST_MEMBERS]:
        for mention in _mentions(name, lexicon):
            if named := _rows_named(mention, name, rows, lexicon):
                members.setdefault(frozenset(named), named)
    return Declaration(passage, clause, list(members.values()), lexicon.phrases["negation"].are_in(clause))


def _mentions(name: str, lexicon: Lexicon) -> Iterator[RadioMention]:
    """One for each radio in a name, as in "BT/Wi-Fi"."""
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
    """Those that it fits best."""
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
