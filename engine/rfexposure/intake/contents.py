"""Sort a document into the tables that have a row for each mode, and passages: all else that it says."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from rfexposure.documents.document import Document, Paragraph, Sheet, SheetRow
from rfexposure.intake.checker.figures import unticked_removed
from rfexposure.intake.checker.lines import row_name
from rfexposure.intake.mappings import Mappings
from rfexposure.intake.passages import Passage, cell_passages
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.column_meanings import TableColumns
from rfexposure.intake.tables.horizontal import lay_out_horizontally
from rfexposure.intake.tables.lab_table import LabTable, has_limits, has_modes, has_quantities
from rfexposure.intake.tables.sheet_layout import DataRow, HeadedTable, SheetLayout, is_figure
from rfexposure.intake.tables.transposed import lay_out_matrix, lay_out_vertically
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import IGNORE

_CAPTION_WORDS = 14
_HEADING_WORDS = 7
_HEADING_LENGTH = 80
_LINE_LENGTH = 200
_FORMULA_LENGTH = 2_000

_NUMBERED_CAPTION = re.compile(r"(?i)table \d[\d.-]* ?[:.–-]")
_VALUE_OR_FULL_STOP = re.compile(r"[:：=] ?\S|\.$|\d ?(?:dB|[mc]m|m?W)")
_BULLET = re.compile(r"^[-•·▪] ")
_STARTS_WITH_NUMBER = re.compile(r"[-+±/ ]{0,4}[\d.]+(?: ?[-~] ?[\d.]+)? ?(?:dB|[kMG]Hz|[cm]m\b|m?W\b|%)")
_BRACKETED_TOLERANCE = re.compile(r"\([^()]*(?:±|\+/-)[^()]*\)")
_BARE_FIGURE = re.compile(r"[-−+\d.,±– ]+")


@dataclass
class SortedDocument:
    document: Document
    # The tables of modes.
    tables: list[LabTable] = field(default_factory=list)
    passages: list[Passage] = field(default_factory=list)
    # Forms with one quantity a line, and tables of inputs without a power. They are modes only if nothing else is.
    forms: list[LabTable] = field(default_factory=list)
    others: list[LabTable] = field(default_factory=list)
    # Sheets of figures under no headings that can be read.
    headless: list[Sheet] = field(default_factory=list)

    def record_name(self, record: DataRow) -> str:
        return row_name(self.document, record.sheet, record.line, record.number)


class _SheetTables(NamedTuple):
    """This holds the tables of one sheet, and those of them that have modes."""

    layout: SheetLayout
    tables: list[LabTable]
    of_modes: list[LabTable]


def sort_out(document: Document, mappings: Mappings) -> SortedDocument:
    sorter = _Sorter(document, mappings)
    for part in document.parts:
        if isinstance(part, Paragraph):
            sorter.add_paragraph(part)
        elif part.by_number:
            sorter.add_sheet(part)
    sheets = [table.sheet for table in sorter.contents.tables] or document.sheets
    if sheets and (document.is_workbook or not document.has_several_sheets):
        mappings.allow_short_names(sheets[0].name, not document.has_several_sheets)
    return sorter.contents


class _Sorter:
    """The sorter goes through a document in order, and remembers the heading and caption above the part in hand."""

    def __init__(self, document: Document, mappings: Mappings) -> None:
        self.document = document
        self.mappings = mappings
        self.lexicon = mappings.lexicon
        self.contents = SortedDocument(document)
        # The last heading, and the last paragraph if it is short enough to be a table's caption.
        self.section = self._section_before = ""
        self.caption = ""

    # ---- Paragraphs

    def add_paragraph(self, paragraph: Paragraph) -> None:
        text = unticked_removed(paragraph.text)
        if paragraph.is_aside:
            self.contents.passages.append(Passage(paragraph.name, text, paragraph.place, slot=None))
            return
        self.caption = paragraph.text if len(paragraph.text.split()) <= _CAPTION_WORDS else ""
        is_heading = _is_heading(paragraph.text) or _is_numbered_caption(paragraph.text)
        self._add_text(Passage(paragraph.name, text, paragraph.place, len(self.contents.tables)), is_heading)

    def _add_text(self, passage: Passage, is_heading: bool) -> None:
        """A value may stand on the line after its label, and a formula or a bracket may go on over several."""
        passages = self.contents.passages
        text = _BULLET.sub("", passage.text)
        if passages and _goes_on(passages[-1], text):
            last = passages[-1]
            if self.section == last.text:  # it was a label, and no heading
                self.section = self._section_before
            names = (*last.other_names, passage.name)
            passages[-1] = last._replace(text=f"{last.text} {text}", section=self.section, other_names=names)
            return
        if is_heading:
            self._section_before, self.section = self.section, text
        passages.append(passage._replace(text=text, section=self.section))

    # ---- Sheets

    def add_sheet(self, sheet: Sheet) -> None:
        found = self._find_tables(sheet)
        context = "" if found.of_modes else self._opening_words(sheet)
        for table in found.tables:
            is_at_top = table.headed.first <= sheet.rows[:3][-1].number
            table.context = context if is_at_top else ""
        if self.document.is_workbook:
            self.section = sheet.name
        self._add_rows(sheet, found, context)
        for table in found.tables:
            if table not in found.of_modes and not has_limits(table, self.lexicon):
                self.contents.others.append(table)
        self.section = self.caption = ""

    def _find_tables(self, sheet: Sheet) -> _SheetTables:
        """Find tables with a row for each mode, or else with a column for each, or else a form for one mode."""
        across = self._tables_of(self._lay_out(sheet))
        if across.of_modes:
            return across
        down = self._tables_of(lay_out_vertically(sheet, self.lexicon, self.mappings.is_heading))
        if any(len(table.headed.records) > 1 for table in down.of_modes):
            return down._replace(tables=down.of_modes)
        if down.of_modes:
            self.contents.forms += down.of_modes
            return across._replace(tables=[])
        return across

    def _lay_out(self, sheet: Sheet) -> SheetLayout:
        """Look for headings along the top, or a column for each channel, or else any first row of words."""
        is_heading = self.mappings.is_heading
        layout = lay_out_horizontally(sheet, self.lexicon, is_heading, earlier=self._table_to_continue())
        matrix = lay_out_matrix(sheet, self.lexicon, is_heading, self.caption)
        if matrix.tables:
            return _with_matrix(layout, matrix)
        if layout.tables:
            return layout
        return lay_out_horizontally(sheet, self.lexicon, is_heading, least=0)

    def _table_to_continue(self) -> HeadedTable | None:
        """Give the last table of modes, unless its headings run down the side."""
        if not self.contents.tables:
            return None
        last = self.contents.tables[-1].headed
        return None if last.records[0].lines else last

    def _tables_of(self, layout: SheetLayout) -> _SheetTables:
        caption = layout.sheet.name if self.document.is_workbook else self.caption
        tables = [
            LabTable(layout.sheet, headed, TableColumns(headed, self.lexicon, self.mappings, caption), caption)
            for headed in layout.tables
        ]
        return _SheetTables(layout, tables, [each for each in tables if has_modes(each, self.section, self.lexicon)])

    def _opening_words(self, sheet: Sheet) -> str:
        """A sheet of a workbook holds many things, so what it opens with says little of the rest."""
        if self.document.is_workbook or not sheet.name:
            return ""
        first = sheet.by_number[min(sheet.by_number)]
        if any(map(is_figure, first.own.values())) or len(first.text) >= _LINE_LENGTH:
            return self.section
        return f"{self.section} {first.text}"

    def _add_rows(self, sheet: Sheet, found: _SheetTables, context: str) -> None:
        """A table of quantities is added whole, and any other row as a line of text."""
        whole = [table for table in found.tables if table in found.of_modes or has_quantities(table)]
        starts = {table.headed.first: table for table in whole}
        in_tables = _row_numbers(whole, found.layout)
        for row in sheet.rows:
            if table := starts.get(row.number):
                self._add_table(table, is_of_modes=table in found.of_modes)
            if row.number not in in_tables:
                self._add_line(sheet, row, context)
        if not whole and any(map(_has_bare_figures, sheet.rows)):
            self.contents.headless.append(sheet)

    def _add_table(self, table: LabTable, is_of_modes: bool) -> None:
        """The cells that no mode will take become passages."""
        tables = self.contents.tables
        unread = table.columns.all
        if is_of_modes:
            if tables and _goes_on_from(table, tables[-1]):
                table.caption = tables[-1].title
            table.slot = len(tables)
            tables.append(table)
            unread = list(filter(_is_unread, unread))
        is_regulation = has_limits(table, self.lexicon)
        self.contents.passages += cell_passages(
            self.document, table, unread, len(tables), is_bound=is_of_modes, is_regulation=is_regulation
        )

    def _add_line(self, sheet: Sheet, row: SheetRow, context: str) -> None:
        cells = self._filled_cells(row)
        if not row.own or not cells:
            return
        text = _as_line(cells, self.lexicon)
        name = row_name(self.document, sheet.name, row.line, row.number)
        place = sheet.place(row.line, row.number, next(iter(row.own)))
        passage = Passage(name, text, place, len(self.contents.tables), context=context)
        self._add_text(passage, is_heading=len(cells) == 1 and _is_heading(text))

    def _filled_cells(self, row: SheetRow) -> list[str]:
        """A merged cell counts once."""
        cells: list[str] = []
        for text in row.cells.values():
            is_blank = self.lexicon.is_empty(text) or text in ":："
            is_repeat = row.copies and cells[-1:] == [text]
            if not is_blank and not is_repeat:
                cells.append(text)
        return list(map(unticked_removed, cells))


def _goes_on(last: Passage, text: str) -> bool:
    if last.is_cell or last.slot is None or len(last.text) > _FORMULA_LENGTH:
        return False
    is_value = last.text.endswith((":", "：")) and bool(_STARTS_WITH_NUMBER.match(text))
    return is_value or text.startswith("=") or bool(_BRACKETED_TOLERANCE.fullmatch(text))


def _is_heading(text: str) -> bool:
    """A short line that neither ends a sentence nor gives a value heads what follows."""
    is_short = len(text) < _HEADING_LENGTH and len(text.split()) <= _HEADING_WORDS
    return is_short and not _VALUE_OR_FULL_STOP.search(text)


def _is_numbered_caption(text: str) -> bool:
    return len(text) < _LINE_LENGTH and bool(_NUMBERED_CAPTION.match(text))


def _with_matrix(layout: SheetLayout, matrix: SheetLayout) -> SheetLayout:
    """Put the tables with a column for each channel in the place of any other reading of their rows."""
    headed_tables = [
        headed for headed in layout.tables if all(record.number not in matrix.used for record in headed.records)
    ]
    kept = {number for headed in headed_tables for number in range(headed.first, headed.records[-1].number + 1)}
    return SheetLayout(layout.sheet, [*headed_tables, *matrix.tables], (layout.used & kept) | matrix.used)


def _row_numbers(tables: list[LabTable], layout: SheetLayout) -> set[int]:
    """Headings and titles count only if these are all the tables of their sheet."""
    numbers = {record.number for table in tables for record in table.headed.records}
    if len(tables) == len(layout.tables):
        numbers |= layout.used
    return numbers


def _goes_on_from(table: LabTable, earlier: LabTable) -> bool:
    return table.headed.is_continuation or (not table.title and table.series == earlier.series)


def _as_line(cells: list[str], lexicon: Lexicon) -> str:
    """The row of a form reads "label: value", or "label (unit): value"."""
    label, *values = cells
    if not values or is_figure(label):
        return " ".join(cells)
    unit = f" ({values.pop(0)})" if len(values) > 1 and lexicon.alone_unit(values[0]) else ""
    return f"{label.rstrip(':：= ')}{unit}: {' '.join(values)}"


def _has_bare_figures(row: SheetRow) -> bool:
    return sum(1 for text in row.own.values() if _BARE_FIGURE.fullmatch(text) and is_figure(text)) > 1


def _is_unread(column: TableColumn) -> bool:
    """Say whether a column is unknown, or is known to hold no input. A remark in it may state one all the same."""
    return column.meaning is None or (column.holds == IGNORE and not column.is_mapped and not column.unit)
