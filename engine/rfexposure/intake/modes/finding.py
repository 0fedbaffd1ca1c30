"""Find a document's modes, table by table and then in its sentences, or say why it gives none."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from rfexposure import caps
from rfexposure.answers import mapping
from rfexposure.diagnostics import Diagnostic, InputError, Place, refusal
from rfexposure.intake.contents import SortedDocument
from rfexposure.intake.flags import Mappings
from rfexposure.intake.modes.choosing import choose_reading, read_headless
from rfexposure.intake.modes.from_prose import prose_modes, stated_powers
from rfexposure.intake.modes.mode_reader import ModeReader
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.modes.printed_results import ModeFigures, PrintedSum, split_off_totals
from rfexposure.intake.modes.stated_inputs import StatedInputs
from rfexposure.intake.passage_reader import read_statements
from rfexposure.intake.passages import Passage, Statement, pages_are, quote
from rfexposure.intake.tables.cells import DecimalMarks
from rfexposure.intake.tables.column_meanings import column_doubt, unit_fault, unknown_columns
from rfexposure.intake.tables.lab_table import DataRow, LabTable, ReadingNote, TableColumn, count_figures, is_figure
from rfexposure.intake.tables.names import RowNamer, subjects_of
from rfexposure.intake.tables.row_inputs import agree, close
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import BAND, DISTANCE, GAIN
from rfexposure.intake.words.technologies import RadioMention
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.display import listed
from rfexposure.units.spans import are_near

_MOST_HEADLESS = 5
_MOST_SHARED_CELLS = caps.STATEMENTS // 4
_MOST_ALIKE = 5
_MOST_HEADINGS = 20
_TRIED_ROWS = 20
# The faults of a row that lie in the heading of its column.
_HEADING_FAULTS = ("missing-unit", "ambiguous-column")


class FoundModes:
    """The modes are found in the tables of modes or a form, and in the sentences, or else in any table of inputs.

    What turns out to be a mode is taken out of the passages of `contents`. Raises an InputError if there is none.
    """

    def __init__(self, contents: SortedDocument, catalog: Catalog, is_draft: bool) -> None:
        self.contents = contents
        self.document = contents.document
        self.mappings = contents.mappings
        self.lexicon = contents.lexicon
        self.catalog = catalog
        self.is_draft = is_draft
        self.tables: list[TableModes] = []
        # All the figures that stand outside the rows.
        self.statements: list[Statement] = []
        rows = self._in_tables()
        if rows or not self.tables:
            rows = [*rows, *self._in_sentences(rows)] or self._in_any_table()
        if not rows:
            raise self._refusal()
        # The only table may have its power under an unknown heading.
        has_power = any(each.is_power for each in self.columns) or any(row.is_measured for row in rows if row.table)
        if len(self.tables) == 1 and not has_power and (faults := list(unknown_columns(self.columns, self.lexicon))):
            raise InputError(faults)
        self.rows = self._without_covered(rows)

    @property
    def columns(self) -> list[TableColumn]:
        """List each column of the tables, as it was read."""
        return [column for table in self.tables for column in table.columns]

    @cached_property
    def taken(self) -> list[Statement]:
        """List the statements that give a row an input."""
        return list(dict.fromkeys(each for row in self.rows for each in (row.origin, *row.taken) if each))

    def _in_tables(self) -> list[ModeRow]:
        """Read the tables of modes, or a form that is all there is. One in a report is read line by line."""
        contents = self.contents
        if contents.tables or not contents.forms or len(self.document.parts) != 1:
            return self._read(contents.tables)
        lines = {heading.place.line for heading in contents.forms[0].headings.values()}
        contents.passages = [each for each in contents.passages if each.place.line not in lines]
        return self._read(contents.forms)

    def _in_sentences(self, table_rows: list[ModeRow]) -> list[ModeRow]:
        powers = stated_powers(self.statements, table_rows)
        if not powers:
            return []
        # A radio that only a sentence has may take the tables' distances, whatever their rows are called.
        distances = self._cells_as_statements([each.table for each in self.tables], {DISTANCE})
        unnamed = [replace(each, about="", subject=RadioMention(), nearby=RadioMention()) for each in distances]
        stated = StatedInputs(self.statements + unnamed, len(self.tables), self.lexicon, self.catalog)
        # Beside tables, the results in the sentences are those of the tables.
        return prose_modes(powers, [] if table_rows else self.statements, stated)

    def _in_any_table(self) -> list[ModeRow]:
        """Read the first other table that has inputs, whose cells have been taken for passages until now."""
        contents = self.contents
        table = next((each for each in contents.others if each.has_inputs), None)
        if table is None:
            return []
        lines = {record.line for record in table.records}
        contents.passages = [each for each in contents.passages if not (each.is_cell and each.place.line in lines)]
        return self._read([table])

    def _read(self, tables: list[LabTable]) -> list[ModeRow]:
        self.statements = read_statements(self.contents.passages, self.mappings)
        # Each table's gains, distances and frequencies are stated for the tables that lack them.
        held = [{column.holds for column in table.columns} for table in tables]
        lacking = {name for name in (GAIN, DISTANCE, FREQUENCY) if any(name not in own for own in held)}
        shared = self._cells_as_statements(tables, lacking) if len(tables) > 1 else []
        stated = StatedInputs(self.statements + shared, len(tables), self.lexicon, self.catalog)
        sheets = [each for each in self.contents.headless if each.name not in self.mappings.targets]
        headless = [table for sheet in sheets[:_MOST_HEADLESS] if (table := read_headless(sheet, stated))]
        namer = RowNamer(self.lexicon)
        read = []
        for table in tables + headless:
            if self.mappings.targets:
                table.records = [each for each in table.records if not self._is_ignored(each)]
            if table.records:
                read.append(TableModes(table, namer, stated))
        self.tables = read = _without_other_tests(read, self.lexicon)
        # The one table of a file that its user can edit is best put right.
        if len(read) == 1 and (read[0].unread or read[0].faults) and not (self.is_draft or self.document.is_paged):
            raise self._refusal()
        return [row for table in read for row in table.rows]

    def _is_ignored(self, record: DataRow) -> bool:
        return self.mappings.ignores(self.contents.record_name(record)) or self.mappings.ignores(record.sheet)

    def _cells_as_statements(self, tables: list[LabTable], names: set[str]) -> list[Statement]:
        distinct: dict[tuple[str, str, str], Passage] = {}
        for table in tables:
            columns = [column for column in table.columns if column.holds in names]
            for cell in self.contents.cell_passages(table, columns):
                distinct[cell.text, cell.about, cell.section] = cell
            for column in (each for each in columns if each.fixed):  # such as the distance in a heading
                text = f"{column.holds}: {column.fixed}"
                distinct[text, "", ""] = Passage(column.heading.text, text, column.heading.place)
        return read_statements(list(distinct.values())[:_MOST_SHARED_CELLS], Mappings({}, self.lexicon))

    def _without_covered(self, rows: list[ModeRow]) -> list[ModeRow]:
        """Leave out the rows of other tables that a measurement at as high a power covers."""
        measured = [row for row in rows if row.is_measured]
        if not measured or len(measured) == len(rows):
            return rows
        power = ModeFigures(rows, self.catalog, self.lexicon).power
        # Of the measured rows that are alike, only the one at the highest power matters.
        rising = sorted(measured, key=lambda row: 0.0 if math.isnan(power(row)) else power(row))
        highest = {(row.subject, row.span): row for row in rising}.values()

        def is_covered(row: ModeRow) -> bool:
            # A report gives one figure as the ERP in one table and as the power in another.
            radiated = [entry.value for name, entry in row.inputs.items() if self.lexicon.meaning(name).calculated]
            own = min([*radiated, power(row)])
            tested = (power(other) for other in highest if _is_alike(row, other))
            return any(each >= own or close(each, own) for each in tested)

        measuring = {row.series for row in measured}
        kept = [row for row in rows if row.series in measuring or not is_covered(row)]
        if len(kept) < len(rows):
            covered = (
                f"Rows that only give a power ({len(rows) - len(kept)}) are covered by a measurement in their band"
            )
            kept[0].reading.notes.append(ReadingNote(f"{covered}, made at a power at least as high."))
        return kept

    # ---- Why there are no modes

    def _refusal(self) -> InputError:
        """Return the faults of the tables, or else their doubts, or else say that nothing was found."""
        faults = [fault for table in self.tables for fault in (*table.faults, *(fault for _, fault in table.unread))]
        # A slip in a heading spoils every row, and the first few show it.
        kinds: dict[tuple[str, str], list[Diagnostic]] = {}
        for fault in faults or [doubt for table in self.tables for doubt in table.doubts.values()]:
            kinds.setdefault((fault.code, fault.help), []).append(fault)
        if kinds:
            return InputError(fault for alike in kinds.values() for fault in alike[:_MOST_ALIKE])
        if self.contents.others and len(self.document.parts) == 1:
            headings = list(self.contents.others[0].headings.values())
            names = ", ".join(f'"{each.text}"' for each in headings[:_MOST_HEADINGS])
            message = f"no heading names a frequency, a power or another input: {names}"
            remedy = "say which column is the power, as this does for the last"
            answer = mapping(headings[-1].text, "power [dBm]", "The last is the power, in dBm")
            return refusal("no-table", Place(self.document.file, headings[0].place.line), message, remedy, answer)
        line, message = 1, "no power was found, in a table or in a sentence"
        if self.contents.headless:
            first = max(self.contents.headless[0].rows, key=count_figures)
            line, message = first.line, f"figures such as {quote(first.text)} stand under no headings that can be read"
        if self.document.pictures:
            message += f"; {pages_are(self.document.pictures)} a picture, which cannot be read"
        remedy = (
            'give a table with headings such as "Frequency (MHz)" and "Power (dBm)", or start a manifest with rfx init'
        )
        return refusal("no-table", Place(self.document.file, line), message, remedy)


def _is_alike(row: ModeRow, measured: ModeRow) -> bool:
    if not (row.span and measured.span and are_near(row.span, measured.span)):
        return False
    return row.subject.radios == measured.subject.radios and measured.fits(row.subject, row.names.text)


def _without_other_tests(tables: list[TableModes], lexicon: Lexicon) -> list[TableModes]:
    """Leave to the checker the levels of another test, such as spurious emissions.

    Their table has no gain or distance where another has, and names no radio. It has a limit of its own, or
    field strengths in no band of the other tables.
    """

    def is_of_exposure(table: TableModes) -> bool:
        has_its_inputs = any(each.holds in (GAIN, DISTANCE) or each.is_mapped for each in table.columns)
        return has_its_inputs or table.table.has_results or any(row.is_measured for row in table.rows)

    spans = {row.span for table in filter(is_of_exposure, tables) for row in table.rows if row.span}

    def is_other(table: TableModes) -> bool:
        if is_of_exposure(table) or any(row.subject.technologies or row.names.transmitter for row in table.rows):
            return False
        has_limit = any(lexicon.mentions(each.heading.text, "limit") and not each.is_power for each in table.columns)
        is_of_field = any(each.meaning.model.at and each.is_power for each in table.columns)
        is_elsewhere = all(row.span and not any(are_near(row.span, span) for span in spans) for row in table.rows)
        return has_limit or (is_of_field and is_elsewhere)

    return [table for table in tables if not (spans and is_other(table))]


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
        if guessed := [each for each in table.columns if each.is_guessed and each.meaning.input]:
            held = listed(f"{each.quoted} as {each.holds}" for each in guessed)
            note = f"With no known heading, these columns are read by their units or their figures: {held}."
            self.notes.append(ReadingNote(note, tuple(guessed)))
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
        """Make a fault that every row has the table's, so that it is said once."""
        faults = [fault for _, fault in self.unread]
        first_of_each = {fault.message: fault for fault in reversed(faults) if fault.code in _HEADING_FAULTS}
        if first_of_each:
            self.faults = [*first_of_each.values(), *(fault for fault in faults if fault.message not in first_of_each)]
            self.unread = []


def _number_cells(table: LabTable) -> Iterator[str]:
    """Yield the cells that show whether the table has a decimal point or a decimal comma."""
    for column in table.columns:
        if not column.meaning:
            yield from filter(is_figure, column.cells)
        elif column.meaning.is_figure or column.meaning.is_printed or column.holds == BAND:
            yield from column.cells


def _says_again(row: ModeRow, before: ModeRow) -> bool:
    """Tell whether a column of a form is the mode before it again, in linear units or in decibels."""
    if row.names != before.names or row.inputs.keys() != before.inputs.keys():
        return False
    pairs = [(entry, before.inputs[name]) for name, entry in row.inputs.items()]
    return all(agree(*pair) for pair in pairs) and any(one.stated != other.stated for one, other in pairs)
