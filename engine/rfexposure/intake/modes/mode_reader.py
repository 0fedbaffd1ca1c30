"""Read the rows of a table as modes, each with its frequencies and completed from the rest of the document."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from rfexposure.diagnostics import Problem
from rfexposure.intake.checker.figures import quantities
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.modes.stated_inputs import StatedInputs
from rfexposure.intake.passages import Statement
from rfexposure.intake.recalculation import Recalculation, printed_figure
from rfexposure.intake.tables.cells import CellReader, DecimalMarks
from rfexposure.intake.tables.claims import ClaimColumns, PrintedResult
from rfexposure.intake.tables.lab_table import SUPPLIED, DataRow, LabTable, ReadingNote, TableColumn
from rfexposure.intake.tables.names import RowNames
from rfexposure.intake.tables.row_reading import RowReading
from rfexposure.intake.words.matching import Phrases
from rfexposure.intake.words.meaning import BAND, DISTANCE, POSITION
from rfexposure.intake.words.technologies import RadioMention
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.spans import FrequencySpan, in_bands, overlap, span_text

# A frequency this far outside its named band is another band's.
_OUTSIDE_BAND = 1.01
# Bands that only touch do not overlap.
_WELL_INSIDE = 1 / 1.001
# The frequencies at which a printed limit is looked for, in hertz. Above 2 GHz the limits are flat.
_FREQUENCIES = [each * 1e6 for each in (*range(300, 2_000), *range(2_000, 7_126, 25))]
_POINT = DecimalMarks(point=True, comma=False)


class _RowFrequency(NamedTuple):
    """A row is assessed at the frequency in `column`. With no `column`, the row is left as it was read."""

    column: TableColumn | None = None
    sources: Sequence[Statement] = ()
    note: ReadingNote | None = None


class ModeReader:
    """The reader makes modes of a table's rows under some `columns`. A row made from sentences has no table."""

    def __init__(
        self, stated: StatedInputs, table: LabTable | None, columns: list[TableColumn], marks: DecimalMarks = _POINT
    ) -> None:
        self.stated = stated
        self.lexicon = stated.lexicon
        self.table = table
        self.columns = columns
        self.cells = CellReader(self.lexicon, marks)
        self.printed = ClaimColumns(columns, self.cells)
        # A slip in an exhibit is for the audit to find. One in a table of inputs can be put right.
        self.takes_worse = bool(self.printed.claims) or table is None
        self.inputs = [each for each in columns if each.meaning.input]
        self.other_inputs = [each for each in self.inputs if each.holds.partition(".")[0] != FREQUENCY]
        self.bands = [each for each in columns if each.holds == BAND]

    def read(
        self,
        record: DataRow,
        names: RowNames,
        subject: RadioMention,
        on_trial: Sequence[Statement] = (),
        origin: Statement | None = None,
    ) -> list[ModeRow]:
        """Read a row as a mode for each band that it may be in. `on_trial` has inputs that nothing else gives."""
        outside = [origin.column] if origin else self._distance_of_position(record, names.position)
        row = ModeRow(record, names, subject, self._reading(record, self.inputs + outside), self.table, origin)
        if self.table and subject.is_empty and not row.span:
            row.subject = self.stated.subject_by_power(row)
        modes = [self._complete(row, outside, frequency, on_trial) for frequency in self._frequencies(row)]
        modes[0].printed = self._printed(modes[0])
        return modes

    def _reading(self, record: DataRow, columns: list[TableColumn]) -> RowReading:
        return RowReading(record, columns, self.cells, self.takes_worse)

    def _complete(
        self, row: ModeRow, outside: list[TableColumn], frequency: _RowFrequency, on_trial: Sequence[Statement]
    ) -> ModeRow:
        """Complete a row at one frequency. Each input from outside is one more column, and the row is read again."""
        columns = self.inputs + outside
        if frequency.column:
            columns = [*self.other_inputs, *outside, frequency.column]
            row = replace(row, reading=self._reading(row.record, columns))
        row.taken = self.stated.for_row(row)
        if on_trial:
            held = {self.lexicon.meaning(name).topic for name in (*row.inputs, *(each.holds for each in row.taken))}
            row.taken += [each for each in on_trial if each.meaning.topic not in held]
        if row.taken:
            row.reading = self._reading(row.record, columns + [each.column for each in row.taken])
        row.taken += frequency.sources
        if frequency.note:
            row.reading.notes.append(frequency.note)
        return row

    def _printed(self, row: ModeRow) -> list[PrintedResult]:
        """Return a row's printed results, which stand in the sentences if its table has no column for them."""
        if self.table and not self.printed.claims:
            printed = self.stated.results_for(row, is_only_row=len(self.table.records) == 1)
        else:
            printed = self.printed.printed_in(row.record)
        # The cells that the row does not give go into its first claim, as named values.
        if named := row.reading.miscalculated:
            if not printed or not printed[0].check or printed[0].is_sum:
                printed.insert(0, PrintedResult("", None, False, {}, {}, row.record))
            printed[0] = printed[0]._replace(named=named)
        return printed

    def _distance_of_position(self, record: DataRow, position: str) -> list[TableColumn]:
        """Make a column of the distance in the name of a test position, such as "Back, 10 mm" or "Left cheek"."""
        if not position or any(each.holds == DISTANCE for each in self.columns):
            return []
        distance = self.lexicon.meaning(DISTANCE)
        figures = [each.stated() for each in quantities(position) if each.unit and distance.takes(each.unit)]
        figures += [figure for figure, names in distance.model.implied.items() if Phrases(names).are_in(position)]
        place = record.place(next(each.key for each in self.columns if each.holds == POSITION))
        return [TableColumn.stating(distance, figure, position, place) for figure in figures[:1]]

    # ---- Frequencies

    def _frequencies(self, row: ModeRow) -> list[_RowFrequency]:
        """Give a row at least one frequency. An empty cell in a column of frequencies is not filled."""
        span = row.span
        if not span:
            return self._supplied(row) if self.other_inputs == self.inputs else [_RowFrequency()]
        named = self._numbered_bands(row)
        if not named or any(overlap(span, each, _OUTSIDE_BAND) for each in row.subject.spans):
            return [_RowFrequency()]
        stated = row.inputs[FREQUENCY].stated
        if stated[0].isalpha():
            return named  # the cell names a band too, and less exactly
        warning = f'Warning: {stated} is not in the band of "{row.names.text}". Both are assessed.'
        columns = (row.inputs[FREQUENCY].column, *(each.column for each in named if each.column))
        return [_RowFrequency(note=ReadingNote(warning, columns, row.names.text)), *named]

    def _supplied(self, row: ModeRow) -> list[_RowFrequency]:
        """Take the frequency of the row's band, or else the document's, its technology's or its printed limit's."""
        filled = [each for each in self.bands if (text := each.text(row.record)) and not self.lexicon.is_empty(text)]
        bands = [replace(each, meaning=self.lexicon.meaning(FREQUENCY)) for each in filled]
        for column in bands:
            if self._gives_range(column, row):
                return [_RowFrequency(column)]
        if named := self._numbered_bands(row):
            return named
        if ranges := self.stated.frequencies_for(row):
            return [_RowFrequency(whole.column, sources) for whole, sources in ranges]
        if usual := _usual_band(row.subject):
            return [self._assumed(usual, row, "the whole band is assessed")]
        if band := self._band_of_printed_limit(row):
            return [self._assumed(band, row, "the band is that in which the printed limit holds")]
        return [_RowFrequency(bands[0] if bands else None)]

    def _assumed(self, band: str, row: ModeRow, why: str) -> _RowFrequency:
        column = self._as_column(band, row)
        return _RowFrequency(column, note=ReadingNote(f"Where no frequency is stated, {why}: {band}.", (column,)))

    def _gives_range(self, column: TableColumn, row: ModeRow) -> bool:
        """Tell whether the cell of a band is a range, or a named band, that the row's technology may use."""
        try:
            text = self.cells.one_range(column.text(row.record))
        except Problem:
            return False
        span = self.lexicon.technologies.span(f"{text} {column.unit.symbol}" if column.unit else text)
        if span is None:
            return False
        is_nominal = span[0] == span[1] and bool(row.subject.spans)  # as "2.4 GHz" is
        return not is_nominal and all(each.may_use(span) for each in row.subject.technologies)

    def _numbered_bands(self, row: ModeRow) -> list[_RowFrequency]:
        """Return the bands that a row's name numbers. Ranges that are near one another become one."""
        names = {span: band for band in row.subject.bands if (span := self.lexicon.technologies.span(band))}
        spans = list(names) if all(band[0].isalpha() for band in row.subject.bands) else in_bands(names)
        return [_RowFrequency(self._as_column(names.get(span) or span_text(span), row)) for span in spans]

    def _band_of_printed_limit(self, row: ModeRow) -> str | None:
        """Find where the rules give the limit that a row prints, within the bands of its technology."""
        bands: list[FrequencySpan] = list(row.subject.usual_bands.values()) or [(0.0, math.inf)]
        for column, limits in self._limits.items():
            printed = printed_figure(column.text(row.record), column.meaning.units[0])
            if not printed:
                continue
            # A lab rounds a limit that varies to two digits at least, so "1" is not 0.6 rounded.
            within = 0.01 if printed.step < 1 else 1e-6
            fitting = [
                frequency
                for frequency, limit in zip(_FREQUENCIES, limits, strict=True)
                if printed.agrees(limit) and math.isclose(printed.si, limit, rel_tol=within)
                if any(low <= frequency <= high for low, high in bands)
            ]
            if fitting:
                return span_text((fitting[0], fitting[-1]))
        return None

    @cached_property
    def _limits(self) -> dict[TableColumn, list[float]]:
        """Work out the limits at each of the frequencies, for each column that prints one."""
        limits: dict[TableColumn, list[float]] = {}
        for column in self.columns:
            rule_set = column.meaning.model.limit_under
            if rule_set and column.unit in (None, column.meaning.units[0]):
                rows = [{FREQUENCY: (each, each)} for each in _FREQUENCIES]
                found = Recalculation(rows, self.stated.catalog, self.lexicon).limits(column.rule_set or rule_set)
                limits.update((column, values) for name, _, values in found if f"{name}.limit" == column.holds)
        return limits

    def _as_column(self, frequency: str, row: ModeRow) -> TableColumn:
        """Make a column of a frequency that the row's name gives."""
        keys = [*(column.key for column in self.bands if column.key in row.record.cells), *row.record.cells]
        place = replace(row.origin.passage.place if row.origin else row.record.place(keys[0]), in_words=SUPPLIED)
        return TableColumn.stating(self.lexicon.meaning(FREQUENCY), frequency, row.names.text, place)


def _usual_band(subject: RadioMention) -> str | None:
    """Return the technology's one band that fits the row's name, or else the band that the name gives loosely."""
    usual = {}
    for name, span in subject.usual_bands.items():
        if not subject.spans or any(overlap(span, named, _WELL_INSIDE) for named in subject.spans):
            usual[span] = name
    if len(usual) == 1:
        return next(iter(usual.values()))
    is_one_band = len(subject.spans) == 1 and subject.spans[0][1] < 2 * subject.spans[0][0]
    return span_text(subject.spans[0]) if is_one_band else None
