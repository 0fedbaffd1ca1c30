"""Read one table of modes: choose its reading, read its rows, and set aside those that cannot be read."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from rfexposure import caps
from rfexposure.diagnostics import Diagnostic
from rfexposure.intake.input_kinds import is_input
from rfexposure.intake.modes.mode_reader import ModeReader
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.modes.readings import choose_reading
from rfexposure.intake.modes.stated_inputs import StatedInputs
from rfexposure.intake.modes.subjects import subjects_of
from rfexposure.intake.modes.sums import PrintedSum
from rfexposure.intake.modes.totals import TotalRow, split_off_totals
from rfexposure.intake.prose.statement import Statement
from rfexposure.intake.tables.agreement import agree
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.column_faults import column_doubts, column_faults
from rfexposure.intake.tables.decimal_marks import DecimalMarks
from rfexposure.intake.tables.lab_table import LabTable
from rfexposure.intake.tables.layout import DataRow, is_figure
from rfexposure.intake.tables.names import RowNamer, RowNames
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import BAND
from rfexposure.intake.words.technologies import RadioMention
from rfexposure.rulebook.catalog import Catalog
from rfexposure.units.display import listed

_TRIED_ROWS = 20
# The faults of a row that lie in the heading of its column.
_HEADING_FAULTS = ("missing-unit", "ambiguous-column")


class UnreadRow(NamedTuple):
    record: DataRow
    fault: Diagnostic


@dataclass
class TableModes:
    """`faults` are those of the whole table, `unread` those of single rows, and `doubts` its left-over columns."""

    table: LabTable
    namer: RowNamer
    columns: list[TableColumn]
    rows: list[ModeRow] = field(default_factory=list)
    totals: list[PrintedSum] = field(default_factory=list)
    faults: list[Diagnostic] = field(default_factory=list)
    unread: list[UnreadRow] = field(default_factory=list)
    doubts: list[tuple[Diagnostic, int | None]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class _NamedRecord(NamedTuple):
    record: DataRow
    names: RowNames
    subject: RadioMention
    # Why it has no name.
    fault: Diagnostic | None


def read_modes(table: LabTable, earlier: TableModes | None, stated: StatedInputs, catalog: Catalog) -> TableModes:
    """`earlier` is the table of modes before it, whose last names may hold for its first rows."""
    lexicon = stated.lexicon
    namer = _namer(table, earlier, lexicon)
    records, totals = split_off_totals(table, lexicon)
    named = _named(records, table, namer)
    marks = DecimalMarks.of(_number_cells(table), table.sheet.semicolons)

    def read_sample(columns: list[TableColumn], on_trial: list[Statement]) -> list[ModeRow]:
        reader = ModeReader(table, columns, stated, marks)
        sample = named[:: max(1, len(named) // _TRIED_ROWS)]
        return [reader.read(each.record, each.names, each.subject, on_trial)[0] for each in sample]

    chosen = choose_reading(table, read_sample, stated, catalog)
    read = TableModes(table, namer, chosen.columns, notes=[*chosen.notes, *_on_guessed_columns(table)])
    if table.headed.fault:
        read.faults.append(table.headed.fault)
    read.faults += column_faults(table.columns, chosen.columns)
    read.doubts += column_doubts(table.columns, chosen.columns)
    if not read.faults:
        _read_rows(read, named, ModeReader(table, chosen.columns, stated, marks), chosen.on_trial)
        _read_totals(read, totals, marks, lexicon)
        _blame_headings(read)
    return read


def _namer(table: LabTable, earlier: TableModes | None, lexicon: Lexicon) -> RowNamer:
    if earlier and (earlier.table.title == table.title or table.headed.is_continuation):
        return RowNamer(table.columns, lexicon, earlier.namer)
    return RowNamer(table.columns, lexicon, None)


def _named(records: list[DataRow], table: LabTable, namer: RowNamer) -> list[_NamedRecord]:
    names = []
    faults = []
    for record in records:
        names.append(namer.names(record))
        faults.append(namer.found[-1] if namer.found else None)
        namer.found.clear()
    subjects = subjects_of(table, names, namer.lexicon)
    return list(map(_NamedRecord, records, names, subjects, faults))


def _number_cells(table: LabTable) -> Iterator[str]:
    """The cells that show whether the table has a decimal point or a decimal comma."""
    for column in table.columns.all:
        cells = table.columns.cells.get(column.key, ())
        if column.meaning is None:
            yield from filter(is_figure, cells)
        elif column.meaning.is_figure or column.meaning.is_printed or column.holds == BAND:
            yield from cells


def _on_guessed_columns(table: LabTable) -> Iterator[str]:
    guessed = [each for each in table.columns.all if each.is_guessed and is_input(each.meaning)]
    if guessed:
        held = listed(f"{each.quoted} as {each.holds}" for each in guessed)
        yield f"With no known heading, these columns are read by their units or their figures: {held}."


def _read_rows(read: TableModes, named: list[_NamedRecord], reader: ModeReader, on_trial: list[Statement]) -> None:
    for record, names, subject, naming_fault in named:
        rows = reader.read(record, names, subject, on_trial)
        faults = [fault for row in rows for fault in row.reading.faults]
        if naming_fault:
            faults.insert(0, naming_fault)
        if not faults:
            read.rows += [row for row in rows if not (record.lines and read.rows and _says_again(row, read.rows[-1]))]
            continue
        read.unread += (UnreadRow(record, fault) for fault in faults)
        if len(read.unread) > caps.FAULTS:
            break


def _read_totals(read: TableModes, totals: list[TotalRow], marks: DecimalMarks, lexicon: Lexicon) -> None:
    for total in totals:
        read.unread += (UnreadRow(total.record, fault) for fault in total.faults(read.columns))
        read.totals.append(total.as_sum(read.columns, read.rows, marks, lexicon))


def _blame_headings(read: TableModes) -> None:
    """A fault that every row has is the table's, and is said once."""
    if read.rows:
        return
    faults = [row.fault for row in read.unread]
    first_of_each = {fault.message: fault for fault in reversed(faults) if fault.code in _HEADING_FAULTS}
    if first_of_each:
        read.faults += first_of_each.values()
        read.faults += (fault for fault in faults if fault.message not in first_of_each)
        read.unread = []


def _says_again(row: ModeRow, before: ModeRow) -> bool:
    """A form may have a column in decibels and another in linear units, which are one mode."""
    if row.names != before.names or row.inputs.keys() != before.inputs.keys():
        return False
    pairs = [(entry.value, before.inputs[name].value) for name, entry in row.inputs.items()]
    return all(agree(*pair) for pair in pairs) and any(one.stated != other.stated for one, other in pairs)
