"""Supply what a row lacks from the rest of the document: of the figures that fit it best, the worst."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.passages import FigureRole, Statement
from rfexposure.intake.tables.claims import PrintedResult
from rfexposure.intake.tables.lab_table import DataRow
from rfexposure.intake.tables.row_inputs import close, figures_of
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import DISTANCE, MAXIMUM, MEASURED_AT, POWER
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
    """A relevance scores how surely a statement is about a row. More is surer, in this order."""

    # False if it names nothing, and the text around it is about another radio.
    may_be_its_own: bool
    by_own_words: int
    by_position: int = 0
    by_text_around: int = 0
    is_cued_frequency: bool = False


# That of a cell in the row itself, which no words can reach.
_IN_ITS_ROW = Relevance(may_be_its_own=True, by_own_words=100)


class StatedInputs:
    """A document states these inputs and results outside the columns of its modes."""

    def __init__(self, statements: list[Statement], table_count: int, lexicon: Lexicon, catalog: Catalog) -> None:
        self.lexicon = lexicon
        self.catalog = catalog
        self.table_count = table_count
        self.results = list(filter(is_result, statements))
        self._by_topic: dict[str, list[Statement]] = {}
        # Those in an unread cell of a mode's own row, which hold for that row alone.
        self._by_record: dict[int, dict[str, list[Statement]]] = {}
        for each in statements:
            if each.meaning.input and each.role in (FigureRole.FIRM, FigureRole.DOUBTFUL):
                record = each.passage.record
                topics = self._by_record.setdefault(id(record), {}) if record else self._by_topic
                topics.setdefault(each.meaning.topic, []).append(each)
        self._distances = [each for each in statements if each.holds == DISTANCE and type(each.top) is float]
        self._slot_offsets = {name: _slot_offset(own, table_count) for name, own in self._by_topic.items()}
        self._ranked: dict[Hashable, dict[Statement, Relevance]] = {}

    def candidates(self, topic: str, row: ModeRow) -> dict[Statement, Relevance]:
        """Return the statements of a topic that may be about a row."""
        key = (topic, row.names, row.subject, row.spans, row.table, row.origin)
        if key not in self._ranked:
            statements, offset = self._by_topic.get(topic, ()), self._slot_offsets.get(topic)
            self._ranked[key] = {each: score for each in statements if (score := _relevance(each, row, offset))}
        in_row = self._by_record.get(id(row.record), {}).get(topic, ())
        return dict.fromkeys(in_row, _IN_ITS_ROW) | self._ranked[key]

    # ---- Inputs but the frequency

    def for_row(self, row: ModeRow) -> list[Statement]:
        """Return the statements that a row takes. One that --map names is taken even if the row has its own."""
        taken = []
        for topic in self._topics(row):
            ranked = self.candidates(topic, row)
            if mapped := [each for each in ranked if each.is_mapped]:
                # Words have no worst, so the row takes them all, and refuses them if they differ.
                taken += mapped if any(each.top is None for each in mapped) else [_worst(mapped)]
            elif self._lacks(topic, row):
                sure = {each: score for each, score in ranked.items() if self._is_sure(each, score, row)}
                if sure and (chosen := self._choose(_most_relevant(sure), row)):
                    taken.append(chosen)
        # A document that speaks only of 5 mm or less means that, unless its table has results to try.
        is_in_contact = self._distances and all(each.top <= _CONTACT_METRES for each in self._distances)
        has_none = is_in_contact and self._lacks(DISTANCE, row) and all(each.holds != DISTANCE for each in taken)
        if has_none and not (row.table and row.table.has_results):
            taken.append(_worst(self._distances))
        return taken

    def doubtful_for(self, row: ModeRow) -> list[Statement]:
        """Return what a row lacks and the document may state, but not so plainly that it can be taken on trust."""
        taken = {each.meaning.topic for each in row.taken}
        lacking = [topic for topic in self._topics(row) if topic not in taken and self._lacks(topic, row)]
        statements = (each for topic in lacking for each in self.candidates(topic, row))
        return [each for each in statements if each.meaning.is_figure and not each.meaning.is_power]

    def _topics(self, row: ModeRow) -> list[str]:
        in_row = self._by_record.get(id(row.record), {})
        return [topic for topic in self._by_topic | in_row if topic != FREQUENCY]

    def _lacks(self, topic: str, row: ModeRow) -> bool:
        """Tell whether a row lacks a topic. An empty cell is not filled: "Max power: 21 dBm" below is a summary."""
        if row.table and any(each.cells and each.meaning.topic == topic for each in row.table.columns):
            return False
        own = [*row.inputs, *figures_of(row.inputs, self.lexicon)]
        return all(self.lexicon.meaning(each).topic != topic for each in own)

    def _is_sure(self, statement: Statement, relevance: Relevance, row: ModeRow) -> bool:
        """Tell whether a statement can be taken on trust."""
        meaning, mentions = statement.meaning, self.lexicon.mentions
        if statement.role is not FigureRole.FIRM:
            return False
        if meaning.is_measurement:
            return statement.is_labelled and not row.is_measured and not statement.passage.is_cell
        if meaning.is_power and not statement.has_cue:
            return False  # it may be a setting of the test
        if meaning.model.within:
            # Where there are results, they show whether the lab took a loss or a duty cycle off.
            has_results = row.table.has_results if row.table else bool(self.results)
            is_placed = bool(statement.is_labelled or row.origin or relevance.by_own_words)
            return relevance.may_be_its_own and is_placed and not has_results
        if meaning.is_tolerance:
            is_included = mentions(statement.label, "included") and not mentions(statement.sentence, "negation")
            has_maximum = any(entry.column.meaning.part == MAXIMUM for entry in row.inputs.values())
            return relevance.may_be_its_own and not (is_included or has_maximum)
        # One radio's gain is not another's, but a distance is the product's.
        return relevance.may_be_its_own or not meaning.covered_by

    def _choose(self, equals: list[Statement], row: ModeRow) -> Statement | None:
        """Choose among statements that fit a row equally well. Lower gains go to the row's `other_gains`."""
        meaning = equals[0].meaning
        own = list(map(self.lexicon.meaning, row.inputs))
        if meaning.id == MEASURED_AT and not any(each.model.at == MEASURED_AT for each in own):
            return None  # the row has no field strength
        if type(equals[0].top) is not float:
            return equals[0] if meaning.is_text or len({each.stated for each in equals}) == 1 else None
        worst = _worst(equals)
        if not meaning.covered_by:
            return worst
        lower = [each for each in equals if not close(each.top, worst.top)]
        # Behind a radiated power a higher gain means a lower conducted one, so no gain is the safe one.
        if any(each.is_radiated for each in own) and all(each.is_radiated for each in own if each.is_power):
            return None if lower else worst
        if not meaning.is_power:
            distinct = {round(each.top, 1): each for each in lower if not each.is_rounded_from(worst.top)}
            row.other_gains = list(distinct.values())[:_MOST_ANTENNAS]
        return worst

    def subject_by_power(self, row: ModeRow) -> RadioMention:
        """Return the radio for which a sentence states a row's power, for a row that names none."""
        powers = [entry.value for entry in row.inputs.values() if entry.column.is_power]
        stated = (each for each in self._by_topic.get(POWER, ()) if each.subject.technologies)
        subjects = {each.subject for each in stated if each.top in powers}
        return subjects.pop() if len(subjects) == 1 else row.subject

    # ---- Frequencies and results

    def frequencies_for(self, row: ModeRow) -> list[tuple[Statement, list[Statement]]]:
        """For each band that the row may be in, return its range and the statements that give it."""
        candidates = self.candidates(FREQUENCY, row).items()
        ranked = {each: score for each, score in candidates if _may_be_its_frequency(each, score, row)}
        # "2.4 GHz" is only the name of a band whose channels are stated too.
        exact = [each.top for each in ranked if not _BAND_NAME.fullmatch(each.stated)]
        for each in list(ranked):
            if each.top not in exact and any(are_near(each.top, span) for span in exact):
                del ranked[each]
        best = _most_relevant(ranked)
        found = []
        for band in in_bands(each.top for each in best):
            sources = [each for each in best if overlap(each.top, band)]
            whole = next((each for each in sources if each.top == band), None)
            found.append((whole or replace(sources[0], stated=span_text(band), top=band), sources))
        return found

    def results_for(self, row: ModeRow, is_only_row: bool) -> list[PrintedResult]:
        """Return the results in sentences that are worked out from the row's power, or all for a sole row."""
        if not self.results:
            return []
        powers = [entry for entry in row.inputs.values() if entry.column.is_power and entry.is_single_figure]
        milliwatts = [float(UNITS["mW"].from_si(each)) for entry in powers for each in (entry.value, entry.top)]
        found = {}
        for result in self.results[:_MOST_RESULTS]:
            terms = map(float, _NUMBER.findall(result.sentence.rpartition("=")[0]))
            is_worked_from_it = any(close(term, each) for term in terms for each in milliwatts)
            if is_worked_from_it or (is_only_row and self.table_count == 1):
                found[result.stated] = as_printed(result, row.record)
        return list(found.values())


def is_result(statement: Statement) -> bool:
    """Tell whether a statement is a result in a sentence. A field strength with no cue may as well be an input."""
    model = statement.meaning.model
    is_printed = statement.role is FigureRole.PRINTED and bool(model.recomputed_as)
    return is_printed and not statement.passage.is_cell and (statement.has_cue or not model.alone)


def as_printed(result: Statement, record: DataRow) -> PrintedResult:
    """Treat a result in a sentence as if it stood in the row of `record`, but on its own line."""
    check, _, figure = result.holds.partition(".")
    record = record._replace(line=result.passage.place.line or 1)
    texts = {figure: result.stated.removesuffix(" 1")}
    return PrintedResult(check, None, False, texts, {figure: result.column}, record)


def _slot_offset(statements: list[Statement], table_count: int) -> int | None:
    """Return 0 if each table has its own figure above it, and 1 if each has one below. Anything less is no pattern."""
    slots = {each.passage.slot for each in statements if each.role is FigureRole.FIRM}
    offsets = (offset for offset in (0, 1) if slots == set(range(offset, table_count + offset)))
    return next(offsets, None) if table_count > 1 else None


def _relevance(statement: Statement, row: ModeRow, slot_offset: int | None) -> Relevance | None:
    by_own_words = row.fit(statement.subject, statement.about)
    if by_own_words is None:
        return None
    by_text_around = row.fit(statement.nearby)
    return Relevance(
        may_be_its_own=by_text_around is not None or by_own_words > 0,
        by_own_words=by_own_words,
        by_position=_nearness(statement, row, slot_offset),
        by_text_around=by_text_around or 0,
        is_cued_frequency=statement.has_cue and statement.holds == FREQUENCY,
    )


def _nearness(statement: Statement, row: ModeRow, slot_offset: int | None) -> int:
    """Score a statement 1 beside the row's own table or in its own passage, and 2 in its own sentence."""
    if row.table:
        return int(slot_offset is not None and statement.passage.slot == row.table.slot + slot_offset)
    if row.origin is None or row.origin.passage.name != statement.passage.name:
        return 0
    if statement.holds != FREQUENCY and not statement.passage.is_cell:
        return 0  # "It may also be sold with a 9 dBi antenna" stands in another sentence
    return 2 if row.origin.sentence == statement.sentence else 1


def _most_relevant(ranked: dict[Statement, Relevance]) -> list[Statement]:
    top = max(ranked.values(), default=None)
    return [each for each, relevance in ranked.items() if relevance == top]


def _worst(statements: list[Statement]) -> Statement:
    """Return the statement that causes the highest exposure."""
    declared = statements[0].meaning.input
    worst = min if declared and declared.model.voids_measurements == "lower" else max
    return worst(statements, key=lambda each: each.top)


def _may_be_its_frequency(statement: Statement, relevance: Relevance, row: ModeRow) -> bool:
    technologies, named_spans, _ = row.subject
    if technologies and not any(each.may_use(statement.top) for each in technologies):
        return False
    if named_spans and not any(overlap(statement.top, span) for span in named_spans):
        return False
    # A range that names no radio may be any radio's. Only a known band can show that it is this one's.
    is_placed = bool(relevance.by_own_words or relevance.by_position or relevance.by_text_around)
    return relevance.may_be_its_own and (is_placed or not any(each.model.band for each in technologies))
