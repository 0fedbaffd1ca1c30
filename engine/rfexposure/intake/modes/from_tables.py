"""Read one table of modes: choose its reading, read its rows, and set aside those that cannot be read."""

from __future__ import annotations

from collections.abc import Iterator

from rfexposure import caps
from rfexposure.diagnostics import Diagnostic
from rfexposure.intake.modes.choosing import choose_reading
from rfexposure.intake.modes.mode_reader import ModeReader
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.modes.printed_results import PrintedSum, split_off_totals
from rfexposure.intake.modes.stated_inputs import StatedInputs
from rfexposure.intake.passages import Statement
from rfexposure.intake.tables.cells import DecimalMarks
from rfexposure.intake.tables.column_meanings import column_doubt, unit_fault
from rfexposure.intake.tables.lab_table import DataRow, LabTable, TableColumn, is_figure
from rfexposure.intake.tables.names import RowNamer, subjects_of
from rfexposure.intake.tables.row_inputs import agree
from rfexposure.intake.words.meaning import BAND
from rfexposure.units.display import listed

_TRIED_ROWS = 20
# The faults of a row that lie in the heading of its column.
_HEADING_FAULTS = ("missing-unit", "ambiguous-column")


class TableModes:
    """A table is read as `rows` under its chosen `columns`.

    `faults` concern the whole table, `unread` its rows and `doubts` its columns.
    """

    def __init__(self, table: LabTable, namer: RowNamer, stated: StatedInputs) -> None:
        self.table = table
        self.rows: list[ModeRow] = []
        self.totals: list[PrintedSum] = []
        self.unread: list[tuple[DataRow, Diagnostic]] = []
        lexicon = stated.lexicon
        records, totals = split_off_totals(table, lexicon)
        namer.start(table)
        self._named = [(record, *namer.names(record)) for record in records]
        self._subjects = subjects_of([names for _, names, _ in self._named], table.title, lexicon)
        marks = DecimalMarks.of(_number_cells(table), table.sheet.semicolons)

        def read_sample(columns: list[TableColumn], on_trial: list[Statement]) -> list[ModeRow]:
            reader = ModeReader(stated, table, columns, marks)
            sample = self._named[:: max(1, len(records) // _TRIED_ROWS)]
            return [reader.read(record, names, self._subjects[names], on_trial)[0] for record, names, _ in sample]

        self.columns, on_trial, self.notes = choose_reading(table, read_sample, stated)
        if guessed := listed(f"{each.quoted} as {each.holds}" for each in table.columns if _is_guessed_input(each)):
            self.notes.append(
                f"With no known heading, these columns are read by their units or their figures: {guessed}."
            )
        self.faults = list(filter(None, [table.fault, *(unit_fault(each, table) for each in self.columns)]))
        self.doubts = {each: doubt for each in self.columns if (doubt := column_doubt(each, table, lexicon))}
        if self.faults:
            return
        reader = ModeReader(stated, table, self.columns, marks)
        self._read_rows(reader, on_trial)
        for total in totals:
            self.unread += ((total.record, fault) for fault in total.faults(self.columns))
            self.totals.append(total.as_sum(self.columns, self.rows, reader.printed))
        if not self.rows:
            self._gather_heading_faults()

    def _read_rows(self, reader: ModeReader, on_trial: list[Statement]) -> None:
        for record, names, naming_fault in self._named:
            rows = reader.read(record, names, self._subjects[names], on_trial)
            if faults := list(filter(None, [naming_fault, *(fault for row in rows for fault in row.reading.faults)])):
                self.unread += ((record, fault) for fault in faults)
            elif self.table.is_vertical and self.rows:
                self.rows += [row for row in rows if not _says_again(row, self.rows[-1])]
            else:
                self.rows += rows
            if len(self.unread) > caps.FAULTS:
                break

    def _gather_heading_faults(self) -> None:
        """A fault that every row has is the table's, and is said once."""
        faults = [fault for _, fault in self.unread]
        first_of_each = {fault.message: fault for fault in reversed(faults) if fault.code in _HEADING_FAULTS}
        if first_of_each:
            self.faults = [*first_of_each.values(), *(fault for fault in faults if fault.message not in first_of_each)]
            self.unread = []


def _is_guessed_input(column: TableColumn) -> bool:
    return column.is_guessed and column.meaning.input is not None


def _number_cells(table: LabTable) -> Iterator[str]:
    """Yield the cells that show whether the table has a decimal point or a decimal comma."""
    for column in table.columns:
        if not column.meaning:
            yield from filter(is_figure, column.cells)
        elif column.meaning.is_figure or column.meaning.is_printed or column.holds == BAND:
            yield from column.cells


def _says_again(row: ModeRow, before: ModeRow) -> bool:
    """A form may have a column in decibels and another in linear units, which are one mode."""
    if row.names != before.names or row.inputs.keys() != before.inputs.keys():
        return False
    pairs = [(entry, before.inputs[name]) for name, entry in row.inputs.items()]
    return all(agree(*pair) for pair in pairs) and any(one.stated != other.stated for one, other in pairs)
