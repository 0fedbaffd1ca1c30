"""Find a document's modes, wherever it has them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

from rfexposure import caps
from rfexposure.intake.contents import SortedDocument
from rfexposure.intake.mappings import Mappings
from rfexposure.intake.modes.from_prose import prose_modes, stated_powers
from rfexposure.intake.modes.from_tables import TableModes, read_modes
from rfexposure.intake.modes.headless import read_headless
from rfexposure.intake.modes.mode_row import ModeRow, fits
from rfexposure.intake.modes.printed_sums import PrintedSum
from rfexposure.intake.modes.reproduction import ModeFigures
from rfexposure.intake.modes.stated_inputs import StatedInputs
from rfexposure.intake.passages import Passage, cell_passages
from rfexposure.intake.prose.passage_reader import read_statements
from rfexposure.intake.prose.statement import Statement
from rfexposure.intake.refusals import refuse_without_power, unreadable
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.lab_table import LabTable, has_inputs
from rfexposure.intake.tables.row_inputs import close
from rfexposure.intake.tables.sheet_layout import DataRow
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import Meaning
from rfexposure.intake.words.technologies import RadioMention
from rfexposure.rulebook.catalog import Catalog
from rfexposure.units.spans import are_near

_MOST_HEADLESS = 5
_MOST_SHARED_CELLS = caps.STATEMENTS // 4


@dataclass
class FoundModes:
    """These are the modes of a document. `statements` are all the figures that stand outside their rows."""

    rows: list[ModeRow]
    tables: list[TableModes]
    statements: list[Statement]

    @property
    def columns(self) -> list[TableColumn]:
        """This lists each column of the tables, as it was read."""
        return [column for table in self.tables for column in table.columns]

    @property
    def totals(self) -> list[PrintedSum]:
        return [total for table in self.tables for total in table.totals]

    @cached_property
    def taken(self) -> list[Statement]:
        """These are the statements that give a row an input."""
        return list(dict.fromkeys(each for row in self.rows for each in (row.origin, *row.taken) if each))


def find_modes(contents: SortedDocument, mappings: Mappings, catalog: Catalog, is_draft: bool = False) -> FoundModes:
    """Find the modes in the tables of modes or a form, and in the sentences. Failing those, try any table of inputs.

    What turns out to be a mode is taken out of the passages of `contents`.
    """
    finder = _Finder(contents, mappings, catalog, is_draft)
    rows = finder.in_tables()
    if finder.tables and not rows:
        raise unreadable(finder.tables, contents)
    rows += finder.in_sentences(rows)
    if not rows:
        rows = finder.in_any_table()
    if not rows:
        raise unreadable(finder.tables, contents)
    if len(finder.tables) == 1:
        refuse_without_power(finder.tables[0])
    return FoundModes(without_covered(rows, catalog, mappings.lexicon), finder.tables, finder.statements)


class _Finder:
    def __init__(self, contents: SortedDocument, mappings: Mappings, catalog: Catalog, is_draft: bool) -> None:
        self.contents = contents
        self.is_draft = is_draft
        self.document = contents.document
        self.mappings = mappings
        self.lexicon = mappings.lexicon
        self.catalog = catalog
        self.tables: list[TableModes] = []
        self.statements: list[Statement] = []

    def in_tables(self) -> list[ModeRow]:
        """A form that is all there is must be read as one. One in a report may as well be read line by line."""
        contents = self.contents
        if contents.tables or not contents.forms or len(self.document.parts) != 1:
            return self._read(contents.tables)
        lines = set((contents.forms[0].headed.records[0].lines or {}).values())
        contents.passages = [each for each in contents.passages if each.place.line not in lines]
        return self._read(contents.forms)

    def in_sentences(self, table_rows: list[ModeRow]) -> list[ModeRow]:
        powers = stated_powers(self.statements, table_rows, self.lexicon)
        if not powers:
            return []
        stated = StatedInputs(
            [*self.statements, *self._distances_in_tables()], len(self.tables), self.lexicon, self.catalog
        )
        # Beside tables, the results in the sentences are those of the tables.
        with_results = [] if table_rows else self.statements
        return prose_modes(powers, with_results, stated, self.catalog)

    def in_any_table(self) -> list[ModeRow]:
        """Read the first other table that has inputs, whose cells have been taken for passages until now."""
        contents = self.contents
        table = next(filter(has_inputs, contents.others), None)
        if table is None:
            return []
        lines = {record.line for record in table.headed.records}
        contents.passages = [each for each in contents.passages if not (each.is_cell and each.place.line in lines)]
        return self._read([table])

    def _read(self, tables: list[LabTable]) -> list[ModeRow]:
        self.statements = read_statements(self.contents.passages, self.lexicon, self.mappings)
        stated = StatedInputs([*self.statements, *self._shared_inputs(tables)], len(tables), self.lexicon, self.catalog)
        self.tables = []
        earlier = None
        for table in [*tables, *self._headless_tables(stated)]:
            if self.mappings.has_any:
                table.headed.records = [each for each in table.headed.records if not self._is_ignored(each)]
            if table.headed.records:
                earlier = read_modes(table, earlier, stated, self.catalog)
                self.tables.append(earlier)
        self.tables = _without_other_tests(self.tables, self.lexicon)
        if not self.is_draft:
            self._refuse_if_mendable()
        return [row for table in self.tables for row in table.rows]

    def _is_ignored(self, record: DataRow) -> bool:
        return self.mappings.ignores(self.contents.record_name(record)) or self.mappings.ignores(record.sheet)

    def _refuse_if_mendable(self) -> None:
        """The one table of a file that its user can edit is best put right."""
        if len(self.tables) == 1 and not self.document.is_paged and (self.tables[0].unread or self.tables[0].faults):
            raise unreadable(self.tables, self.contents)

    def _headless_tables(self, stated: StatedInputs) -> list[LabTable]:
        """Give the tables without headings that their own arithmetic shows how to read."""
        sheets = [each for each in self.contents.headless if not self.mappings.names(each.name)]
        return [table for sheet in sheets[:_MOST_HEADLESS] if (table := read_headless(sheet, stated, self.catalog))]

    def _shared_inputs(self, tables: list[LabTable]) -> list[Statement]:
        """Give each table's gains, distances and frequencies as statements, for the tables that lack them."""
        if len(tables) < 2:
            return []
        shareable = {each for each in self.lexicon.meanings.values() if each.model.alone_in and not each.is_power}
        lacking: set[Meaning] = set()
        for table in tables:
            lacking |= shareable.difference(column.meaning for column in table.columns.all)
        return self._cells_as_statements(tables, lacking)

    def _distances_in_tables(self) -> list[Statement]:
        """Give the tables' distances without the names of their rows, for a radio that only a sentence has."""
        distances = {each for each in self.lexicon.cued if each.is_worse_when_lower}
        found = self._cells_as_statements([each.table for each in self.tables], distances)
        return [replace(each, about="", subject=RadioMention(), nearby=RadioMention()) for each in found]

    def _cells_as_statements(self, tables: list[LabTable], meanings: set[Meaning]) -> list[Statement]:
        distinct: dict[tuple[str, str, str], Passage] = {}
        for table in tables:
            columns = [column for column in table.columns.all if column.meaning in meanings]
            for cell in cell_passages(self.document, table, columns, table.slot + 1):
                distinct[cell.text, cell.about, cell.section] = cell._replace(slot=None)
            for column in (each for each in columns if each.fixed):  # such as the distance in a heading
                text = f"{column.holds}: {column.fixed}"
                distinct[text, "", ""] = Passage(column.heading.text, text, column.heading.place, slot=None)
        passages = list(distinct.values())[:_MOST_SHARED_CELLS]
        return read_statements(passages, self.lexicon, Mappings({}, self.lexicon))


def _without_other_tests(tables: list[TableModes], lexicon: Lexicon) -> list[TableModes]:
    """Leave to the checker the levels of another test, such as spurious emissions.

    Their table has no gain or distance where another has, and names no radio. It has a limit of its own, or
    field strengths in no band of the other tables.
    """

    def is_of_exposure(table: TableModes) -> bool:
        has_its_inputs = any(each.holds in ("gain", "distance") or each.is_mapped for each in table.columns)
        return has_its_inputs or table.table.columns.has_results or any(row.is_measured for row in table.rows)

    spans = {row.span for table in filter(is_of_exposure, tables) for row in table.rows if row.span}

    def is_other(table: TableModes) -> bool:
        if is_of_exposure(table) or any(row.subject.technologies or row.names.transmitter for row in table.rows):
            return False
        has_limit = any(
            lexicon.phrases["limit"].are_in(each.heading.text) and not each.is_power for each in table.columns
        )
        is_of_field = any(each.model.at and each.is_power for each in table.columns)
        is_elsewhere = all(row.span and not any(are_near(row.span, span) for span in spans) for row in table.rows)
        return has_limit or (is_of_field and is_elsewhere)

    return [table for table in tables if not (spans and is_other(table))]


def without_covered(rows: list[ModeRow], catalog: Catalog, lexicon: Lexicon) -> list[ModeRow]:
    """Leave out the rows of other tables that a measurement at as high a power covers."""
    measured = [row for row in rows if row.is_measured]
    if not measured or len(measured) == len(rows):
        return rows
    powers = ModeFigures(rows, catalog, lexicon).conducted_powers()
    highest = _at_highest_power(measured, powers)
    measuring = {row.series for row in measured}
    kept = [row for row in rows if row.series in measuring or not _is_covered(row, highest, powers, lexicon)]
    if len(kept) < len(rows):
        kept[0].reading.notes.append(
            f"Rows that only give a power ({len(rows) - len(kept)}) are covered by a measurement in their band, made "
            "at a power at least as high."
        )
    return kept


def _at_highest_power(measured: list[ModeRow], powers: dict[ModeRow, float]) -> list[ModeRow]:
    """Of the measured rows that are alike, only the one at the highest power matters."""
    rising = sorted(measured, key=lambda row: 0.0 if math.isnan(powers[row]) else powers[row])
    return list({(row.subject, row.span): row for row in rising}.values())


def _is_covered(row: ModeRow, measured: list[ModeRow], powers: dict[ModeRow, float], lexicon: Lexicon) -> bool:
    # A report gives one figure as the ERP in one table and as the power in another.
    radiated = [entry.value.value for name, entry in row.inputs.items() if lexicon.meaning(name).calculated]
    own = min([*radiated, powers[row]])
    tested = (powers[other] for other in measured if _is_alike(row, other, lexicon))
    return any(power >= own or close(power, own) for power in tested)


def _is_alike(row: ModeRow, measured: ModeRow, lexicon: Lexicon) -> bool:
    if not (row.span and measured.span and are_near(row.span, measured.span)):
        return False
    return row.subject.radios == measured.subject.radios and fits(row.subject, row.names.text, measured, lexicon)
