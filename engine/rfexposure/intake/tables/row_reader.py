"""Turn one row's cells into the inputs of a mode."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from rfexposure.diagnostics import Diagnostic, Place, Problem
from rfexposure.documents.document import StoredNumber
from rfexposure.intake.tables.cells import CellReader, DecimalMarks, has_tolerance, one_range, worst_end
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.reconciling import RowReading, RowReconciler
from rfexposure.intake.tables.row_inputs import (
    CellValue,
    NamedCells,
    RowInput,
    add_measurements,
    make_target_total,
    undo_reductions,
)
from rfexposure.intake.tables.sheet_layout import DataRow
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import MAXIMUM, Meaning
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.symbols import Unit, alternatives

_InputColumns = list[tuple[TableColumn, Meaning]]


class _ReadCell(NamedTuple):
    """This is a cell as it was read. `name` is what it holds, which may differ from what its column does."""

    name: str
    value: CellValue
    note: str | None = None


class _CellWithoutUnit(NamedTuple):
    """A calculated cell needs no unit if the rest of the row gives it."""

    column: TableColumn
    meaning: Meaning
    problem: Problem


class RowReader:
    """The reader reads a table's rows. With `takes_worse`, the worse of two differing cells counts."""

    def __init__(
        self, columns: Iterable[TableColumn], lexicon: Lexicon, marks: DecimalMarks, takes_worse: bool
    ) -> None:
        self.lexicon = lexicon
        self.marks = marks
        self.takes_worse = takes_worse
        self.columns = [(each, each.meaning) for each in columns if each.meaning and each.meaning.input]
        # Long tables repeat their cells.
        self._cells_read: dict[tuple[TableColumn, str, bool, str], _ReadCell] = {}

    def read(self, record: DataRow, outside: Sequence[TableColumn] = ()) -> RowReading:
        """Read one row. `outside` are the inputs that the document gives elsewhere."""
        columns = self.columns + [(each, each.meaning) for each in outside if each.meaning]
        calculated = [meaning for _, meaning in columns if meaning.calculated]
        row = RowReconciler(record, self.lexicon, self.takes_worse)
        reading = row.reading

        cells, without_unit = self._read_cells(row, columns)
        reading.notes += undo_reductions(cells, self.lexicon)
        measurements = self._add_all_but_measurements(row, cells)
        if row.lists:
            _require_every_item(row, columns)
            row.join_lists()
        row.join_parts()
        for meaning in calculated:
            row.settle_radiated_tolerance(meaning)
        row.compare_tolerances()
        if row.lists:
            reading.notes += make_target_total(reading.inputs, self.lexicon)
        for cell in without_unit:
            self._leave_out_or_refuse(row, cell, columns)
        for meaning in calculated:
            row.drop_if_calculated(meaning)
        if measurements:
            reading.measured = max(entry.figure for _, entry in measurements)
            reading.notes += add_measurements(reading.inputs, measurements, self.lexicon)
        return reading

    def _read_cells(self, row: RowReconciler, columns: _InputColumns) -> tuple[NamedCells, list[_CellWithoutUnit]]:
        cells: NamedCells = []
        without_unit = []
        for column, meaning in columns:
            text = column.fixed or row.record.cells.get(column.key)
            if text is None or self.lexicon.is_empty(text):
                continue
            try:
                cell = self._read_once(text, column, meaning, row.record)
            except Problem as problem:
                meaning = self._meaning_of_cell(text, meaning)
                if problem.code == "missing-unit" and meaning.calculated and not column.fixed:
                    without_unit.append(_CellWithoutUnit(column, meaning, problem))
                else:
                    row.reading.faults.append(_cell_fault(column, meaning, problem, column.place(row.record)))
                continue
            if cell.note:
                row.note(cell.note)
            cells.append((cell.name, RowInput(cell.value, column)))
        return cells, without_unit

    def _read_once(self, text: str, column: TableColumn, meaning: Meaning, record: DataRow) -> _ReadCell:
        unit_cell = "" if column.units_in is None else record.cells.get(column.units_in, "")
        key = (column, text, type(text) is StoredNumber, unit_cell)
        cell = self._cells_read.get(key)
        if cell is None:
            unit = self.lexicon.alone_unit(unit_cell) or column.unit
            cell = self._read_cell(text, column, self._meaning_of_cell(text, meaning), unit)
            self._cells_read[key] = cell
        return cell

    def _meaning_of_cell(self, text: str, meaning: Meaning) -> Meaning:
        """A power with a ± is a target."""
        if meaning.model.with_tolerance and has_tolerance(text):
            return self.lexicon.with_tolerance(meaning)
        return meaning

    def _read_cell(self, text: str, column: TableColumn, meaning: Meaning, unit: Unit | None) -> _ReadCell:
        assert meaning.input
        name, declared = meaning.id, meaning.input
        note = None
        if declared.model.choices:
            text = self.lexicon.choice(meaning, text, column.heading.text)
        elif declared.name == FREQUENCY:
            text = one_range(text, self.lexicon, self.marks)
        elif meaning.calculated and has_tolerance(text):
            declared = self.lexicon.target_form(declared) or declared
        elif end := worst_end(text, meaning, self.marks):
            text = end
            note = f"A bound or a span in {column.quoted} is read at its {meaning.model.worse} end."
            if declared.model.plus_minus:
                name = f"{declared.name}.{MAXIMUM}"
        return _ReadCell(name, CellReader(declared, unit, self.marks, self.lexicon.vocabulary).read(text), note)

    def _add_all_but_measurements(self, row: RowReconciler, cells: NamedCells) -> NamedCells:
        """Add the cells to a row, but return its measurements, which are scaled by the rest of the row."""
        measurements = []
        for name, entry in cells:
            if self.lexicon.input_of(name).model.measurement:
                measurements.append((name, entry))
            else:
                row.add(name, entry)
        return measurements

    def _leave_out_or_refuse(self, row: RowReconciler, cell: _CellWithoutUnit, columns: _InputColumns) -> None:
        """A calculated cell needs no unit if, in that of another column, it is just what the row gives."""
        column, meaning, problem = cell
        text = row.record.cells[column.key]
        for unit in {other.unit for other, _ in columns if other.unit and meaning.takes(other.unit)}:
            with suppress(Problem):
                if row.gives(meaning, self._read_cell(text, column, meaning, unit).value):
                    row.note(f"{column.quoted} has no unit, and is left out where it repeats other columns.")
                    return
        row.reading.faults.append(_cell_fault(column, meaning, problem, column.place(row.record)))


def _require_every_item(row: RowReconciler, columns: _InputColumns) -> None:
    for column, meaning in columns:
        if meaning.id in row.lists and not column.fixed and column.key not in row.record.cells:
            message = f"this cell of {column.quoted} is empty, and an empty cell is not zero"
            row.fault("empty-cell", column.place(row.record), message, "fill it in, or write - if this chain is off")


def _cell_fault(column: TableColumn, meaning: Meaning, problem: Problem, place: Place) -> Diagnostic:
    if problem.code != "missing-unit" or not meaning.input:
        return problem.at(place, column.quoted)
    units = "dB, %" if meaning.is_tolerance else alternatives(meaning.input.unit)
    message = f"neither this cell nor its heading {column.quoted} gives the unit, which may be any of {units}"
    answers = tuple(column.unit_answers(meaning))
    return Diagnostic("missing-unit", place, message, "say which unit it is in", answers=answers)
