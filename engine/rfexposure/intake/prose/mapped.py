"""Apply --map to a passage, which it names by its place or by its label."""

from __future__ import annotations

import re
from collections.abc import Iterator

from rfexposure.diagnostics import refusal
from rfexposure.intake.checker.figures import quantities, sentences
from rfexposure.intake.mappings import Mappings
from rfexposure.intake.passages import Passage
from rfexposure.intake.prose.labels import Standing
from rfexposure.intake.prose.statement import Statement, statement_of
from rfexposure.intake.tables.layout import label_and_value
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import IGNORE, Meaning
from rfexposure.units.symbols import UNITS, Unit


def as_mapped(cells: list[Passage], as_read: list[list[Statement]], mappings: Mappings) -> list[Statement]:
    """Give the statements of one line's cells, with those that --map speaks of in the place of those that were read."""
    statements: list[Statement] = []
    unmet = None
    for passage, own in zip(cells, as_read, strict=True):
        mapping = _mapping_of(passage, mappings)
        if not mapping:
            statements += own
        elif mapping[0].id == IGNORE:
            mappings.ignored.update(passage.names)
        elif candidates := _candidates(passage, *mapping, mappings.lexicon):
            statements += _in_place_of(own, candidates)
        else:
            unmet = passage, mapping[0]
    if unmet and not any(each.is_mapped for each in statements):
        passage, meaning = unmet
        message = f'"{passage.text[:100]}" states no figure for {meaning.id}'
        raise refusal("bad-value", passage.place, message, f"give its unit too, as in {meaning.id} [UNIT]")
    return statements


def _in_place_of(as_read: list[Statement], candidates: list[Statement]) -> list[Statement]:
    # Of several figures that fit, those that were read as this meaning are the ones meant.
    read_so = {each.figure for each in as_read if each.meaning is candidates[0].meaning}
    mapped = [each for each in candidates if each.figure in read_so] or candidates
    for each in mapped:
        _mark_as_mapped(each, as_read)
    mapped_figures = {each.figure for each in mapped}
    rest = [each for each in as_read if each.figure not in mapped_figures]
    _vouch_for(rest)
    return mapped + rest


def _mapping_of(passage: Passage, mappings: Mappings) -> tuple[Meaning, Unit | None] | None:
    if name := next(filter(mappings.names, passage.names), None):
        return mappings.take(name, None)
    if not re.search("[:：=]", passage.text[:100]):
        return None
    label = label_and_value(passage.text)[0]
    return mappings.take(label, None) if label else None


def _candidates(passage: Passage, meaning: Meaning, unit: Unit | None, lexicon: Lexicon) -> list[Statement]:
    """Give all in a passage that could be of this meaning."""
    figures = list(_fitting_figures(passage, meaning, unit, lexicon))
    if figures or meaning.is_figure or meaning.is_printed:
        return figures
    return [Statement(passage, Standing.FIRM, meaning, label_and_value(passage.text)[-1])]


def _fitting_figures(passage: Passage, meaning: Meaning, unit: Unit | None, lexicon: Lexicon) -> Iterator[Statement]:
    for sentence in sentences(passage.text):
        for written in quantities(sentence):
            own_unit = written.unit or unit
            if own_unit is None and written.sign:
                own_unit = UNITS["dB"]
            if statement := statement_of(passage, meaning, written._replace(unit=own_unit), lexicon):
                yield statement


def _mark_as_mapped(statement: Statement, as_read: list[Statement]) -> None:
    """It stays about the radio that the same figure was read to be about."""
    statement.label = statement.passage.name
    statement.is_labelled = statement.has_cue = statement.is_mapped = True
    for each in as_read:
        if each.figure == statement.figure:
            statement.about = each.about
            statement.subject = each.subject


def _vouch_for(statements: list[Statement]) -> None:
    """To say that a line holds for the product is to say so of all its figures."""
    for each in statements:
        if each.meaning and each.meaning.model.worse and each.standing is Standing.FIRM:
            each.is_mapped = each.has_cue = True
