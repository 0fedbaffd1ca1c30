"""Read the rows of a table as modes, each with its frequencies and completed from the rest of the document."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from rfexposure.diagnostics import Place, Problem
from rfexposure.intake.checker.figures import quantities
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.modes.stated_inputs import StatedInputs
from rfexposure.intake.printed_figure import PrintedFigure, printed_figure
from rfexposure.intake.prose.statement import Statement
from rfexposure.intake.recalculation import Recalculation
from rfexposure.intake.tables.cells import DecimalMarks, one_range
from rfexposure.intake.tables.claims import PrintedResult, claim_columns, printed_in, with_named
from rfexposure.intake.tables.column import SUPPLIED, TableColumn
from rfexposure.intake.tables.lab_table import LabTable
from rfexposure.intake.tables.names import RowNames
from rfexposure.intake.tables.row_reader import RowReader
from rfexposure.intake.tables.sheet_layout import ColumnHeading, DataRow
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import BAND, POSITION, Meaning, topic
from rfexposure.intake.words.phrases import Phrases
from rfexposure.intake.words.technologies import RadioMention
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.spans import FrequencySpan, in_bands, overlap, span_text

# A frequency this far outside its named band is another band's.
_OUTSIDE_BAND = 1.01
# Bands that only touch do not overlap.
_WELL_INSIDE = 1 / 1.001
# The frequencies at which a printed limit is looked for, in hertz. Above 2 GHz the limits are flat.
_FREQUENCIES = [each * 1e6 for each in (*range(300, 2_000), *range(2_000, 7_126, 25))]
_ANY = (0.0, math.inf)


class RowFrequency(NamedTuple):
    """This is one frequency of a row, which `column` gives unless the row is assessed as it stands."""

    column: TableColumn | None = None
    sources: Sequence[Statement] = ()
    note: str = ""


def is_frequency(column: TableColumn) -> bool:
    """Say whether a column holds a frequency, or either end of a range."""
    return column.holds.partition(".")[0] == FREQUENCY


class FrequencyFinder:
    """The finder gives each row its own frequencies, or its band's, the document's or its technology's."""

    def __init__(self, columns: list[TableColumn], stated: StatedInputs, marks: DecimalMarks) -> None:
        self.columns = columns
        self.stated = stated
        self.marks = marks
        self.lexicon = stated.lexicon
        self.has_column = any(map(is_frequency, columns))
        self.band_columns = [column for column in columns if column.holds == BAND]

    def of(self, row: ModeRow) -> list[RowFrequency]:
        """Give a row at least one frequency. An empty cell in a column of frequencies is not filled."""
        if row.span:
            return self._checked_against_name(row, row.span)
        if self.has_column:
            return [RowFrequency()]
        return self._supplied(row)

    def _checked_against_name(self, row: ModeRow, own: FrequencySpan) -> list[RowFrequency]:
        named = self._named_bands(row)
        if not named or any(overlap(own, span, _OUTSIDE_BAND) for span in row.subject.spans):
            return [RowFrequency()]
        stated = row.inputs[FREQUENCY].value.stated
        if stated[0].isalpha():
            return named  # the cell names a band too, and less exactly
        warning = f'Warning: {stated} is not in the band of "{row.names.text}". Both are assessed.'
        return [RowFrequency(note=warning), *named]

    def _supplied(self, row: ModeRow) -> list[RowFrequency]:
        bands = self._filled_band_columns(row)
        for column in bands:
            if self._gives_range(column, row):
                return [self._from_column(column)]
        if named := self._named_bands(row):
            return named
        if ranges := self.stated.frequencies_for(row):
            return [RowFrequency(whole.column, sources) for whole, sources in ranges]
        if usual := _usual_band(row.subject):
            note = f"Where no frequency is stated, the whole band is assessed: {usual}."
            return [RowFrequency(self._as_column(usual, row), note=note)]
        if span := self._band_of_printed_limit(row):
            note = (
                f"Where no frequency is stated, the band is that in which the printed limit holds: {span_text(span)}."
            )
            return [RowFrequency(self._as_column(span_text(span), row), note=note)]
        if bands:
            return [self._from_column(bands[0])]
        return [RowFrequency()]

    def _band_of_printed_limit(self, row: ModeRow) -> FrequencySpan | None:
        """Find where the rules give the limit that a row prints, within the bands of its technology."""
        for column, limits in self._limits.items():
            assert column.meaning
            printed = printed_figure(row.record.cells.get(column.key, ""), column.unit or column.meaning.units[0])
            bands = [band for each in row.subject.technologies for band in each.frequencies.values()]
            fitting = [
                frequency
                for frequency, limit in zip(_FREQUENCIES, limits, strict=True)
                if printed
                and _is_limit(printed, limit)
                and any(overlap((frequency,) * 2, band, 1) for band in bands or [_ANY])
            ]
            if fitting:
                return fitting[0], fitting[-1]
        return None

    @cached_property
    def _limits(self) -> dict[TableColumn, list[float]]:
        """These are the limits at each of the frequencies, for each column that prints one."""
        limits: dict[TableColumn, list[float]] = {}
        for column in self.columns:
            rule_set = column.model.limit_under
            if rule_set and column.meaning and column.unit in (None, column.meaning.units[0]):
                rows = [{FREQUENCY: (each, each)} for each in _FREQUENCIES]
                found = Recalculation(rows, self.stated.catalog, self.lexicon).limits(column.rule_set or rule_set)
                limits.update((column, values) for name, _, values in found if f"{name}.limit" == column.holds)
        return limits

    def _filled_band_columns(self, row: ModeRow) -> list[TableColumn]:
        cells = row.record.cells
        return [each for each in self.band_columns if each.key in cells and not self.lexicon.is_empty(cells[each.key])]

    def _from_column(self, band: TableColumn) -> RowFrequency:
        return RowFrequency(replace(band, meaning=self.lexicon.meaning(FREQUENCY)))

    def _gives_range(self, column: TableColumn, row: ModeRow) -> bool:
        """Say whether the cell of a band is a range, or a named band, that the row's technology may use."""
        try:
            text = one_range(row.record.cells[column.key], self.lexicon, self.marks)
        except Problem:
            return False
        if column.unit:
            text += f" {column.unit.symbol}"
        span = self.lexicon.technologies.span(text)
        if span is None:
            return False
        is_nominal = span[0] == span[1] and bool(row.subject.spans)  # as "2.4 GHz" is
        return not is_nominal and all(each.may_use(span) for each in row.subject.technologies)

    def _named_bands(self, row: ModeRow) -> list[RowFrequency]:
        if not row.subject.bands:
            return []
        return [RowFrequency(self._as_column(band, row)) for band in _numbered_bands(row.subject, self.lexicon)]

    def _as_column(self, frequency: str, row: ModeRow) -> TableColumn:
        """Make a column of a frequency that the row's name gives."""
        place = replace(self._place_of_name(row), in_words=SUPPLIED)
        heading = ColumnHeading(row.names.text, place)
        return TableColumn(-1, heading, self.lexicon.meaning(FREQUENCY), fixed=frequency, fixed_at=place)

    def _place_of_name(self, row: ModeRow) -> Place:
        if row.origin:
            return row.origin.passage.place
        keys = [column.key for column in self.band_columns if column.key in row.record.cells]
        return row.record.place(next(iter(keys or row.record.cells)))


def _numbered_bands(subject: RadioMention, lexicon: Lexicon) -> list[str]:
    """Give the bands that a name numbers. Ranges that are near one another become one."""
    names: dict[FrequencySpan, str] = {}
    for band in subject.bands:
        if span := lexicon.technologies.span(band):
            names[span] = band
    if all(band[0].isalpha() for band in subject.bands):
        return list(names.values())
    return [names.get(span) or span_text(span) for span in in_bands(names)]


def _usual_band(subject: RadioMention) -> str | None:
    """Give the technology's one band that fits the row's name, or else the band that the name gives loosely."""
    usual = {}
    for technology in subject.technologies:
        for name, span in technology.frequencies.items():
            if not subject.spans or any(overlap(span, named, _WELL_INSIDE) for named in subject.spans):
                usual[span] = name
    if len(usual) == 1:
        return next(iter(usual.values()))
    if len(subject.spans) != 1:
        return None
    low, high = subject.spans[0]
    return span_text((low, high)) if high < 2 * low else None


def _is_limit(printed: PrintedFigure, limit: float) -> bool:
    """A lab rounds a limit that varies to two digits at least, so "1" is not 0.6 rounded."""
    return printed.agrees(limit) and math.isclose(printed.si, limit, rel_tol=0.01 if printed.step < 1 else 1e-6)


class ModeReader:
    """The reader makes modes of a table's rows under some `columns`. With no table it reads sentences."""

    def __init__(
        self, table: LabTable | None, columns: list[TableColumn], stated: StatedInputs, marks: DecimalMarks
    ) -> None:
        self.table = table
        self.columns = columns
        self.stated = stated
        self.marks = marks
        self.lexicon = stated.lexicon
        self.claims = claim_columns(columns)
        # A slip in an exhibit is for the audit to find. One in a table of inputs can be put right.
        self.takes_worse = bool(self.claims) or table is None
        self.cells = RowReader(columns, self.lexicon, marks, self.takes_worse)
        self.frequencies = FrequencyFinder(columns, stated, marks)
        held = {column.holds for column in columns}
        self.implied_by_position = [each for each in self.lexicon.cued if each.model.implied and each.id not in held]

    def read(
        self,
        record: DataRow,
        names: RowNames,
        subject: RadioMention,
        on_trial: Sequence[Statement] = (),
        origin: Statement | None = None,
    ) -> list[ModeRow]:
        """Read a row as a mode for each band that it may be in. It takes what it lacks from `on_trial`."""
        outside = [origin.column] if origin else self._from_position(record, names.position)
        row = ModeRow(record, names, subject, self.cells.read(record, outside), self.table, origin)
        if self.table and subject.is_empty and not row.span:
            row.subject = self.stated.subject_by_power(row)
        modes = [self._complete(row, outside, frequency, on_trial) for frequency in self.frequencies.of(row)]
        modes[0].printed = with_named(self._printed(modes[0]), record, modes[0].reading.miscalculated)
        return modes

    def _complete(
        self, row: ModeRow, outside: list[TableColumn], frequency: RowFrequency, on_trial: Sequence[Statement]
    ) -> ModeRow:
        """Each input from outside the row is one more column, and the row is read again with it."""
        cells = self.cells
        if frequency.column:
            cells = self._cells_but_frequency
            outside = [*outside, frequency.column]
            row = replace(row, reading=cells.read(row.record, outside))
        row.taken = self.stated.for_row(row)
        if on_trial:
            row.taken += self._lacking(row, on_trial)
        if row.taken:
            row.reading = cells.read(row.record, [*outside, *(each.column for each in row.taken)])
        row.taken += frequency.sources
        if frequency.note:
            row.reading.notes.append(frequency.note)
        return row

    @cached_property
    def _cells_but_frequency(self) -> RowReader:
        columns = [column for column in self.columns if not is_frequency(column)]
        return RowReader(columns, self.lexicon, self.marks, self.takes_worse)

    def _lacking(self, row: ModeRow, statements: Sequence[Statement]) -> list[Statement]:
        held = {topic(self.lexicon.meaning(name)) for name in (*row.inputs, *(each.holds for each in row.taken))}
        return [each for each in statements if each.meaning and topic(each.meaning) not in held]

    def _printed(self, row: ModeRow) -> list[PrintedResult]:
        """The results of a table that has no column for them may stand in the sentences."""
        if self.table and not self.claims:
            return self.stated.results_for(row)
        return printed_in(row.record, self.claims, self.marks, self.lexicon)

    def _from_position(self, record: DataRow, position: str) -> list[TableColumn]:
        """Give the distance in the name of a test position, such as "Back, 10 mm" or "Left cheek"."""
        if not position:
            return []
        for meaning in self.implied_by_position:
            if figure := _figure_in_position(position, meaning):
                place = record.place(next(each.key for each in self.columns if each.holds == POSITION))
                return [TableColumn(-1, ColumnHeading(position, place), meaning, fixed=figure, fixed_at=place)]
        return []


def _figure_in_position(position: str, meaning: Meaning) -> str | None:
    for quantity in quantities(position):
        if quantity.unit and meaning.takes(quantity.unit):
            return quantity.stated()
    for figure, names in meaning.model.implied.items():
        if Phrases(names).are_in(position):
            return figure
    return None
