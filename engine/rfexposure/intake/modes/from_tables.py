"""Read one table of modes: choose its reading, read its rows, and set aside those that cannot be read."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from rfexposure import caps
from rfexposure.diagnostics import Diagnostic, Problem
from rfexposure.intake.modes.choosing import choose_reading
from rfexposure.intake.modes.mode_reader import ModeReader
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.modes.printed_sums import PrintedSum, TotalRow, split_off_totals
from rfexposure.intake.modes.stated_inputs import StatedInputs
from rfexposure.intake.prose.statement import Statement
from rfexposure.intake.tables.cells import DecimalMarks
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.column_faults import column_doubts, column_faults
from rfexposure.intake.tables.lab_table import LabTable
from rfexposure.intake.tables.names import RowNamer, RowNames
from rfexposure.intake.tables.row_inputs import agree
from rfexposure.intake.tables.sheet_layout import DataRow, is_figure
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import BAND, is_input
from rfexposure.intake.words.technologies import RadioMention, Technology
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.display import listed

_TRIED_ROWS = 20
# The faults of a row that lie in the heading of its column.
_HEADING_FAULTS = ("missing-unit", "ambiguous-column")


class UnreadRow(NamedTuple):
    record: DataRow
    fault: Diagnostic


@dataclass
class TableModes:
    """These are a table's modes. `faults` concern the whole table, `unread` its rows and `doubts` its columns."""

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
    """Read a table's modes. `earlier` is the table of modes before it, whose last names may hold for its first rows."""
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
        _gather_heading_faults(read)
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
    """Give the cells that show whether the table has a decimal point or a decimal comma."""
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


def _gather_heading_faults(read: TableModes) -> None:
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


def subjects_of(table: LabTable, names: list[RowNames], lexicon: Lexicon) -> list[RadioMention]:
    subjects = {each: _subject(each, table.title, lexicon) for each in dict.fromkeys(names)}
    for upper, lower in pairwise(subjects):
        for own, neighbour in ((upper, lower), (lower, upper)):
            theirs = subjects[neighbour].technologies
            if theirs and not subjects[own].technologies and _is_sibling(own, neighbour, theirs[0], lexicon):
                subjects[own] = subjects[own]._replace(technologies=theirs[:1])
    return [subjects[each] for each in names]


def _subject(names: RowNames, title: str, lexicon: Lexicon) -> RadioMention:
    subject = _by_own_names(names, lexicon)
    subject = _with_group(subject, names, lexicon)
    subject = _with_title(subject, names, title, lexicon)
    if subject.is_empty and names.band:
        return _by_bare_band(names.band, lexicon) or subject
    return subject


def _by_own_names(names: RowNames, lexicon: Lexicon) -> RadioMention:
    """The mode's name comes before its transmitter's, which may name several technologies."""
    subject_of = lexicon.technologies.subject
    own = subject_of(names.label)
    if not own.technologies:
        return subject_of(names.text)
    if not own.spans:
        return own._replace(spans=subject_of(names.transmitter).spans)
    return own


def _with_group(own: RadioMention, names: RowNames, lexicon: Lexicon) -> RadioMention:
    """A group gives its rows the technology or the band that they lack."""
    group = lexicon.technologies.subject(names.group)
    if len(group.radios) > 1:
        return own
    if group.technologies and not own.technologies:
        return lexicon.technologies.subject(f"{names.group} {names.text}")
    if not own.spans and (not group.technologies or group.radios == own.radios):
        return own._replace(spans=group.spans, bands=group.bands)
    return own


def _with_title(own: RadioMention, names: RowNames, title: str, lexicon: Lexicon) -> RadioMention:
    """A title says less than a group, since a table may also hold radios that its title does not name."""
    titled = lexicon.technologies.subject(title)
    if len(titled.radios) > 1:
        return own
    if titled.technologies and not own.technologies:
        if _is_mode_of(names.text, titled.technologies[0], lexicon):
            return lexicon.technologies.subject(f"{title} {names.text}")
        return own
    if not own.spans and titled.radios == own.radios:
        return own._replace(spans=titled.spans, bands=())
    return own


def _by_bare_band(band: str, lexicon: Lexicon) -> RadioMention | None:
    """A bare "B13" is the band that the rules know by that name."""
    try:
        full_name = lexicon.vocabulary.read(FREQUENCY, band).band or band
    except Problem:
        return None
    return lexicon.technologies.subject(full_name)._replace(bands=())


def _is_sibling(own: RowNames, neighbour: RowNames, technology: Technology, lexicon: Lexicon) -> bool:
    """A row "GFSK" beside "8DPSK" is Bluetooth. Beside "Bluetooth" it may be another radio."""
    if own.transmitter != neighbour.transmitter or not technology.modulations.are_in(neighbour.label):
        return False
    return technology.modes.are_in(own.label) and _is_mode_of(own.label, technology, lexicon)


def _is_mode_of(label: str, technology: Technology, lexicon: Lexicon) -> bool:
    """Say whether a name has only the words of a technology's modes, bands and channels."""
    rest = lexicon.technologies.without_names(label)
    for phrases in (lexicon.phrases["channel"], technology.modes, lexicon.phrases["mode"]):
        rest = phrases.removed_from(rest)
    return not any(map(str.isalpha, rest))
