"""Read the rows of a table as modes, each completed from the rest of the document."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from rfexposure.intake.checker.figures import quantities
from rfexposure.intake.input_kinds import topic
from rfexposure.intake.modes.frequencies import FrequencyFinder, RowFrequency, is_frequency
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.modes.stated_inputs import StatedInputs
from rfexposure.intake.prose.statement import Statement
from rfexposure.intake.tables.claims import PrintedResult, claim_columns, printed_in, with_named
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.decimal_marks import DecimalMarks
from rfexposure.intake.tables.heading_rows import ColumnHeading
from rfexposure.intake.tables.lab_table import LabTable
from rfexposure.intake.tables.layout import DataRow
from rfexposure.intake.tables.names import RowNames
from rfexposure.intake.tables.rows import RowReader
from rfexposure.intake.words.meaning import POSITION, Meaning
from rfexposure.intake.words.phrases import Phrases
from rfexposure.intake.words.technologies import RadioMention


class ModeReader:
    """`columns` are the table's, or another way of reading them. With no table it reads sentences."""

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
        """One mode, or one for each band that it may be in. It takes what it lacks of the inputs `on_trial`."""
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
        """The distance that the name of a test position gives, as "Back, 10 mm" and "Left cheek" do."""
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
