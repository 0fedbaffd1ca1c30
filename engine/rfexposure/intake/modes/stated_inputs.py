"""Supply what a row lacks from the rest of the document: of the figures that fit it best, the worst."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

from rfexposure.intake.modes.mode_row import ModeRow, fit
from rfexposure.intake.prose.labels import FigureRole
from rfexposure.intake.prose.statement import Statement, is_same
from rfexposure.intake.tables.claims import PrintedResult
from rfexposure.intake.tables.row_inputs import close, figures_of
from rfexposure.intake.tables.sheet_layout import DataRow
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import (
    MAXIMUM,
    Meaning,
    is_measurement,
    is_number,
    is_radiated,
    is_reduction,
    is_text,
    topic,
)
from rfexposure.intake.words.technologies import RadioMention
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.spans import are_near, in_bands, overlap, span_text
from rfexposure.units.symbols import UNITS

_MOST_ANTENNAS = 4
_MOST_RESULTS = 50
_CONTACT_METRES = 0.00501
_BAND_NAME = re.compile(r"\d(?:\.\d)? GHz")
_NUMBER = re.compile(r"(?<![\d.])\d{1,6}(?:\.\d{1,9})?")


class Relevance(NamedTuple):
    """This scores how surely a statement is about a row. More is surer, in this order."""

    # False if it names nothing, and the text around it is about another radio.
    may_be_its_own: bool
    by_own_words: int
    by_position: int = 0
    by_text_around: int = 0
    is_cued_frequency: bool = False


# That of a cell in the row itself, which no words can reach.
_IN_ITS_ROW = Relevance(may_be_its_own=True, by_own_words=100)


class RankedStatement(NamedTuple):
    relevance: Relevance
    statement: Statement


class StatedInputs:
    """These are the inputs and results that a document states outside the columns of its modes."""

    def __init__(self, statements: list[Statement], table_count: int, lexicon: Lexicon, catalog: Catalog) -> None:
        self.lexicon = lexicon
        self.catalog = catalog
        self.table_count = table_count
        self.results = list(filter(is_result, statements))
        self._by_topic: dict[str, list[Statement]] = {}
        # Those in an unread cell of a mode's own row, which hold for that row alone.
        self._by_record: dict[int, dict[str, list[Statement]]] = {}
        for each in statements:
            if not (each.meaning and each.meaning.input and each.role in (FigureRole.FIRM, FigureRole.DOUBTFUL)):
                continue
            topics = self._by_topic
            if each.passage.record:
                topics = self._by_record.setdefault(id(each.passage.record), {})
            topics.setdefault(topic(each.meaning), []).append(each)
        self._distances = [each for each in statements if each.holds == "distance" and type(each.top) is float]
        self._slot_offsets = {name: _slot_offset(own, table_count) for name, own in self._by_topic.items()}
        self._ranked: dict[Hashable, list[RankedStatement]] = {}

    def candidates(self, name: str, row: ModeRow) -> list[RankedStatement]:
        """Give the statements of a topic that may be about a row."""
        key = (name, row.names, row.subject, row.spans, row.table, row.origin)
        if key not in self._ranked:
            self._ranked[key] = [
                RankedStatement(relevance, each)
                for each in self._by_topic.get(name, ())
                if (relevance := self._relevance(each, row, self._slot_offsets[name]))
            ]
        in_row = self._by_record.get(id(row.record), {}).get(name, ())
        return [RankedStatement(_IN_ITS_ROW, each) for each in in_row] + self._ranked[key]

    def _relevance(self, statement: Statement, row: ModeRow, slot_offset: int | None) -> Relevance | None:
        by_own_words = fit(statement.subject, statement.about, row, self.lexicon)
        if by_own_words is None:
            return None
        by_text_around = fit(statement.nearby, "", row, self.lexicon)
        return Relevance(
            may_be_its_own=by_text_around is not None or by_own_words > 0,
            by_own_words=by_own_words,
            by_position=_nearness(statement, row, slot_offset),
            by_text_around=by_text_around or 0,
            is_cued_frequency=statement.has_cue and statement.holds == FREQUENCY,
        )

    # ---- Inputs but the frequency

    def for_row(self, row: ModeRow) -> list[Statement]:
        """Give the statements that a row takes. One that --map names is taken even if the row has its own."""
        taken = []
        for name in self._topics(row):
            ranked = self.candidates(name, row)
            if mapped := [each.statement for each in ranked if each.statement.is_mapped]:
                taken.append(_worst(mapped))
            elif self._lacks(name, row):
                sure = [each for each in ranked if self._is_sure(each, row)]
                if sure and (chosen := self._choose(_most_relevant(sure), row)):
                    taken.append(chosen)
        if self._lacks("distance", row) and all(each.holds != "distance" for each in taken):
            taken += self._contact_distance(row)
        return taken

    def _contact_distance(self, row: ModeRow) -> list[Statement]:
        """A document that speaks only of 5 mm or less means that, unless its table has results to try."""
        has_results = row.table and row.table.columns.has_results
        is_in_contact = self._distances and all(each.top <= _CONTACT_METRES for each in self._distances)
        return [_worst(self._distances)] if is_in_contact and not has_results else []

    def doubtful_for(self, row: ModeRow) -> list[Statement]:
        """Give what a row lacks and the document may state, but not so plainly that it can be taken on trust."""
        taken = {topic(each.meaning) for each in row.taken if each.meaning}
        lacking = [name for name in self._topics(row) if name not in taken and self._lacks(name, row)]
        statements = (each.statement for name in lacking for each in self.candidates(name, row))
        return [each for each in statements if is_number(each.meaning) and not each.is_power]

    def _topics(self, row: ModeRow) -> list[str]:
        in_row = self._by_record.get(id(row.record), {})
        return [name for name in self._by_topic | in_row if name != FREQUENCY]

    def _lacks(self, name: str, row: ModeRow) -> bool:
        """An empty cell is not filled: "Max power: 21 dBm" under a table is a summary."""
        if row.table:
            columns = row.table.columns
            if any(
                each.meaning and topic(each.meaning) == name and columns.cells.get(each.key) for each in columns.all
            ):
                return False
        own = [*row.inputs, *figures_of(row.inputs, self.lexicon)]
        return all(topic(self.lexicon.meaning(each)) != name for each in own)

    def _is_sure(self, ranked: RankedStatement, row: ModeRow) -> bool:
        """Say whether a statement can be taken on trust."""
        relevance, statement = ranked
        meaning = statement.meaning
        assert meaning
        if statement.role is not FigureRole.FIRM:
            return False
        if is_measurement(meaning):
            return statement.is_labelled and not row.is_measured and not statement.passage.is_cell
        if meaning.is_power and not statement.has_cue:
            return False  # it may be a setting of the test
        if is_reduction(meaning):
            return self._is_sure_reduction(ranked, row)
        if meaning.is_tolerance:
            return relevance.may_be_its_own and not is_tolerance_included(statement, row, self.lexicon)
        # One radio's gain is not another's, but a distance is the product's.
        return relevance.may_be_its_own or not meaning.covered_by

    def _is_sure_reduction(self, ranked: RankedStatement, row: ModeRow) -> bool:
        relevance, statement = ranked
        has_results = row.table.columns.has_results if row.table else bool(self.results)
        if has_results:
            return False  # they show whether the lab took it off
        return relevance.may_be_its_own and bool(statement.is_labelled or row.origin or relevance.by_own_words)

    def _choose(self, equals: list[Statement], row: ModeRow) -> Statement | None:
        """Choose among statements that fit a row equally well. Lower gains go to the row's `other_gains`."""
        meaning = equals[0].meaning
        assert meaning
        if self._is_measuring_distance(meaning):
            has_field = any(self.lexicon.meaning(name).model.at == meaning.id for name in row.inputs)
            return _worst(equals) if has_field else None
        if type(equals[0].top) is not float:
            are_agreed = len({each.figure for each in equals}) == 1
            return equals[0] if are_agreed or is_text(meaning) else None
        if meaning.covered_by:
            return self._choose_power_or_gain(equals, row)
        return _worst(equals)

    def _is_measuring_distance(self, meaning: Meaning) -> bool:
        """Say whether an input is the distance at which a field strength was measured."""
        return any(each.is_power and each.model.at == meaning.id for each in self.lexicon.meanings.values())

    def _choose_power_or_gain(self, equals: list[Statement], row: ModeRow) -> Statement | None:
        worst = _worst(equals)
        lower = [each for each in equals if not close(each.top, worst.top)]
        # Behind a radiated power a higher gain means a lower conducted one, so no gain is the safe one.
        if self._has_only_radiated_power(row):
            return None if lower else worst
        if not equals[0].is_power:
            distinct = {round(each.top, 1): each for each in lower if not is_same(each, worst.top)}
            row.other_gains = list(distinct.values())[:_MOST_ANTENNAS]
        return worst

    def _has_only_radiated_power(self, row: ModeRow) -> bool:
        meanings = list(map(self.lexicon.meaning, row.inputs))
        has_conducted = any(each.is_power and not is_radiated(each) for each in meanings)
        return any(map(is_radiated, meanings)) and not has_conducted

    def subject_by_power(self, row: ModeRow) -> RadioMention:
        """A row that names no radio is of the one for which a sentence states the same power."""
        powers = [entry.value.value for entry in row.inputs.values() if entry.column.is_power]
        stated = (
            each for each in self._by_topic.get(topic(self.lexicon.conducted_power), ()) if each.subject.technologies
        )
        subjects = {each.subject for each in stated if each.top in powers}
        return subjects.pop() if len(subjects) == 1 else row.subject

    # ---- Frequencies

    def frequencies_for(self, row: ModeRow) -> list[tuple[Statement, list[Statement]]]:
        """For each band that the row may be in, give its range and the statements that give it."""
        ranked = [each for each in self.candidates(FREQUENCY, row) if _may_be_its_frequency(each, row)]
        # "2.4 GHz" is only the name of a band whose channels are stated too.
        exact = [each.statement.top for each in ranked if not _BAND_NAME.fullmatch(each.statement.figure)]
        ranked = [
            each
            for each in ranked
            if each.statement.top in exact or not any(are_near(each.statement.top, span) for span in exact)
        ]
        best = _most_relevant(ranked)
        found = []
        for band in in_bands(each.top for each in best):
            sources = [each for each in best if overlap(each.top, band)]
            whole = next((each for each in sources if each.top == band), None)
            found.append((whole or replace(sources[0], figure=span_text(band), top=band), sources))
        return found

    # ---- Results

    def results_for(self, row: ModeRow) -> list[PrintedResult]:
        """Give the results in sentences that are worked out from the row's power, or all for a sole row."""
        if not self.results or not row.table:
            return []
        is_only_row = self.table_count == 1 and len(row.table.headed.records) == 1
        powers = [entry for entry in row.inputs.values() if entry.column.is_power and entry.value.is_single_figure]
        milliwatts = [float(UNITS["mW"].from_si(each)) for entry in powers for each in (entry.figure, entry.top)]
        found = {}
        for result in self.results[:_MOST_RESULTS]:
            if is_only_row or _is_worked_from(result, milliwatts):
                found[result.figure] = as_printed(result, row.record)
        return list(found.values())


def is_result(statement: Statement) -> bool:
    """Say whether a statement is a result in a sentence. A field strength with no cue may as well be an input."""
    meaning = statement.meaning
    if not (meaning and meaning.model.recomputed_as and statement.role is FigureRole.PRINTED):
        return False
    return not statement.passage.is_cell and (statement.has_cue or not meaning.model.alone)


def as_printed(result: Statement, record: DataRow) -> PrintedResult:
    """Treat a result in a sentence as if it stood in the row of `record`, but on its own line."""
    check, _, figure = result.holds.partition(".")
    texts = {figure: result.figure.removesuffix(" 1")}
    record = record._replace(line=result.passage.place.line or 1)
    return PrintedResult(check, None, False, texts, {figure: result.column}, record)


def is_tolerance_included(tolerance: Statement, row: ModeRow, lexicon: Lexicon) -> bool:
    """Say whether a tolerance is said to be in the powers already, or the row's power is a maximum."""
    phrases = lexicon.phrases
    if phrases["included"].are_in(tolerance.label) and not phrases["negation"].are_in(tolerance.sentence):
        return True
    return any(entry.column.meaning and entry.column.meaning.part == MAXIMUM for entry in row.inputs.values())


def _slot_offset(statements: list[Statement], table_count: int) -> int | None:
    """Give 0 if each table has its own figure above it, and 1 if each has one below. Anything less is no pattern."""
    if table_count < 2:
        return None
    slots = {each.passage.slot for each in statements if each.role is FigureRole.FIRM}
    for offset in (0, 1):
        if slots == set(range(offset, table_count + offset)):
            return offset
    return None


def _nearness(statement: Statement, row: ModeRow, slot_offset: int | None) -> int:
    """Score a statement 1 beside the row's own table or in its own passage, and 2 in its own sentence."""
    if row.table:
        return int(slot_offset is not None and statement.passage.slot == row.table.slot + slot_offset)
    if row.origin is None or row.origin.passage.name != statement.passage.name:
        return 0
    if statement.holds != FREQUENCY and not statement.passage.is_cell:
        return 0  # "It may also be sold with a 9 dBi antenna" stands in another sentence
    return 2 if row.origin.sentence == statement.sentence else 1


def _most_relevant(ranked: list[RankedStatement]) -> list[Statement]:
    top = max((each.relevance for each in ranked), default=None)
    return [each.statement for each in ranked if each.relevance == top]


def _worst(statements: list[Statement]) -> Statement:
    """Give the statement that causes the highest exposure."""
    meaning = statements[0].meaning
    if meaning and meaning.input and meaning.input.model.voids_measurements == "lower":
        return min(statements, key=lambda each: each.top)
    return max(statements, key=lambda each: each.top)


def _may_be_its_frequency(ranked: RankedStatement, row: ModeRow) -> bool:
    relevance, statement = ranked
    technologies, named_spans, _ = row.subject
    if not relevance.may_be_its_own:
        return False
    if technologies and not any(each.may_use(statement.top) for each in technologies):
        return False
    if named_spans and not any(overlap(statement.top, span) for span in named_spans):
        return False
    # A range that names no radio may be any radio's. Only a known band can show that it is this one's.
    is_placed = relevance.by_own_words or relevance.by_position or relevance.by_text_around
    return bool(is_placed) or not any(each.model.band for each in technologies)


def _is_worked_from(result: Statement, milliwatts: list[float]) -> bool:
    """Say whether one of the powers stands before the equals sign of a result."""
    numbers = map(float, _NUMBER.findall(result.sentence.rpartition("=")[0]))
    return any(close(number, power) for number in numbers for power in milliwatts)
