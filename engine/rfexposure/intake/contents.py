"""Sort a document into the tables that have a row for each mode, and passages: all else that it says."""

from __future__ import annotations

import re
from collections.abc import Iterator

from rfexposure.documents.document import Document, Paragraph, Sheet, SheetRow
from rfexposure.intake.checker.figures import unticked_removed
from rfexposure.intake.checker.lines import row_name
from rfexposure.intake.flags import Mappings
from rfexposure.intake.passages import Passage
from rfexposure.intake.tables.column_meanings import read_columns
from rfexposure.intake.tables.horizontal import SheetScan
from rfexposure.intake.tables.lab_table import DataRow, LabTable, TableColumn, count_figures, is_figure
from rfexposure.intake.tables.transposed import find_channel_tables, find_forms
from rfexposure.intake.words.meaning import IGNORE
from rfexposure.rulebook.inputs import FREQUENCY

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
_LETTER = re.compile("[a-zA-Z]")


class SortedDocument:
    """A document is sorted part by part, in order, each under the heading and the caption above it."""

    def __init__(self, document: Document, mappings: Mappings) -> None:
        self.document = document
        self.mappings = mappings
        self.lexicon = mappings.lexicon
        # The tables of modes.
        self.tables: list[LabTable] = []
        self.passages: list[Passage] = []
        # Forms with one quantity a line, and tables of inputs without a power. They are modes only if nothing else is.
        self.forms: list[LabTable] = []
        self.others: list[LabTable] = []
        # Sheets of figures under no headings that can be read.
        self.headless: list[Sheet] = []
        # The last heading, and the last paragraph if it is short enough to be a table's caption.
        self._section = self._section_before = self._caption = ""
        for part in document.parts:
            if isinstance(part, Paragraph):
                self._add_paragraph(part)
            elif part.by_number:
                self._add_sheet(part)
        sheets = [table.sheet for table in self.tables] or document.sheets
        if sheets and (document.is_workbook or not document.has_several_sheets):
            mappings.allow_short_names(sheets[0].name, not document.has_several_sheets)

    def record_name(self, record: DataRow) -> str:
        return row_name(self.document, record.sheet, record.line, record.number)

    def cell_passages(self, table: LabTable, columns: list[TableColumn], is_bound: bool = False) -> Iterator[Passage]:
        """Make a passage of each cell with a figure, led by its heading. If bound, it holds only for its own row."""
        columns = [each for each in columns if not each.fixed and not (each.is_mapped and each.holds == IGNORE)]
        if not columns:
            return
        context = "" if is_bound else f"{table.title} {table.context}"
        frequencies = {each: each.unit.symbol for each in table.columns if each.holds == FREQUENCY and each.unit}
        for record, names in _named_records(table):
            for column in columns:
                cell = unticked_removed(column.text(record))
                if not any(map(str.isdigit, cell)):
                    continue
                # The rest of the row says what the cell is about.
                words = [record.group or "", *(name for name in names if name is not cell)]
                if column not in frequencies:
                    words += (f"{each.text(record)} {unit}" for each, unit in frequencies.items() if each.text(record))
                yield Passage(
                    self.record_name(record),
                    _led_by_heading(cell, column),
                    record.place(column.key),
                    section=table.title,
                    about=" ".join(words).strip(),
                    record=record if is_bound else None,
                    is_cell=True,
                    context=context,
                )

    # ---- Paragraphs

    def _add_paragraph(self, paragraph: Paragraph) -> None:
        text = paragraph.text
        passage = Passage(paragraph.name, unticked_removed(text), paragraph.place)
        if paragraph.is_aside:
            self.passages.append(passage)
            return
        self._caption = text if len(text.split()) <= _CAPTION_WORDS else ""
        is_numbered_caption = len(text) < _LINE_LENGTH and bool(_NUMBERED_CAPTION.match(text))
        self._add_text(passage, is_numbered_caption or _is_heading(text))

    def _add_text(self, passage: Passage, is_heading: bool) -> None:
        """Add a passage, or join it to the last if it is that one's value, or goes on with its formula or bracket."""
        text = _BULLET.sub("", passage.text)
        if self.passages and _goes_on(last := self.passages[-1], text):
            if self._section == last.text:  # it was a label, and no heading
                self._section = self._section_before
            names = (*last.other_names, passage.name)
            self.passages[-1] = last._replace(text=f"{last.text} {text}", section=self._section, other_names=names)
            return
        if is_heading:
            self._section_before, self._section = self._section, text
        self.passages.append(passage._replace(text=text, slot=len(self.tables), section=self._section))

    # ---- Sheets

    def _add_sheet(self, sheet: Sheet) -> None:
        """Add each table of quantities whole, and any other row as a line of text."""
        found, of_modes = self._find_tables(sheet)
        context = "" if of_modes else self._opening_words(sheet)
        if self.document.is_workbook:
            self._section = sheet.name
        others = [table for table in found if table not in of_modes and not table.is_vertical]
        for table in others:
            table.context = context if table.first <= sheet.rows[:3][-1].number else ""
        self.others += (table for table in others if not table.has_limits(self.lexicon))
        whole = [table for table in found if table in of_modes or (table in others and table.has_quantities)]
        starts = {table.first: table for table in whole}
        in_tables = {record.number for table in whole for record in table.records}
        if whole == found:  # only then do the headings count as theirs
            in_tables.update(*(table.heading_rows for table in whole))
        for row in sheet.rows:
            if row.number in starts:
                self._add_table(starts[row.number], is_of_modes=starts[row.number] in of_modes)
            if row.number not in in_tables:
                self._add_line(sheet, row, context)
        if not whole and any(map(_has_bare_figures, sheet.rows)):
            self.headless.append(sheet)
        self._section = self._caption = ""

    def _find_tables(self, sheet: Sheet) -> tuple[list[LabTable], list[LabTable]]:
        """Return a sheet's tables, and those that have a row or else a column for each mode. Set a form aside."""
        across = self._tables_across(sheet)
        if of_modes := self._with_modes(across):
            return across, of_modes
        down = find_forms(sheet, self.mappings)
        of_modes = self._with_modes(down)
        if any(len(table.records) > 1 for table in of_modes):
            return down, of_modes
        self.forms += of_modes
        return ([] if of_modes else across), []

    def _tables_across(self, sheet: Sheet) -> list[LabTable]:
        """Look for headings along the top, or a column for each channel, or else any first row of words."""
        tables = SheetScan(sheet, self.mappings).find_tables(self.tables[-1] if self.tables else None)
        if by_channel := find_channel_tables(sheet, self.mappings, self._caption):
            # These take the place of any other reading of their rows.
            used = {record.number for table in by_channel for record in table.records}
            used.update(*(table.heading_rows for table in by_channel))
            return [each for each in tables if all(record.number not in used for record in each.records)] + by_channel
        return tables or SheetScan(sheet, self.mappings, least=0).find_tables()

    def _with_modes(self, tables: list[LabTable]) -> list[LabTable]:
        """Read the columns of some tables, and return those that have modes."""
        for table in tables:
            table.caption = table.sheet.name if self.document.is_workbook else self._caption
            read_columns(table, self.mappings)
        return [table for table in tables if table.has_modes(self._section, self.lexicon)]

    def _opening_words(self, sheet: Sheet) -> str:
        """Return the words that a table opens with. In a workbook they say little, since a sheet holds many things."""
        if self.document.is_workbook or not sheet.name:
            return ""
        first = sheet.by_number[min(sheet.by_number)]
        is_title = not count_figures(first) and len(first.text) < _LINE_LENGTH
        return f"{self._section} {first.text}" if is_title else self._section

    def _add_table(self, table: LabTable, is_of_modes: bool) -> None:
        """Add a table, and make passages of the cells that no mode will take."""
        unread = table.columns
        if is_of_modes:
            earlier = self.tables[-1] if self.tables else None
            if earlier and (table.is_continuation or (not table.title and table.series == earlier.series)):
                table.caption = earlier.title
            table.slot = len(self.tables)
            self.tables.append(table)
            # A remark in a column that is known to hold no input may state one all the same.
            unread = [each for each in unread if not each.meaning or (each.holds == IGNORE and not each.unit)]
        is_regulation = table.has_limits(self.lexicon)
        for passage in self.cell_passages(table, unread, is_bound=is_of_modes):
            self.passages.append(passage._replace(slot=len(self.tables), is_regulation=is_regulation))

    def _add_line(self, sheet: Sheet, row: SheetRow, context: str) -> None:
        """Add a row as text, which in a form reads "label: value" or "label (unit): value". Merged cells count once."""
        cells: list[str] = []
        for text in row.cells.values():
            is_blank = self.lexicon.is_empty(text) or text in ":："
            if not is_blank and not (row.copies and cells[-1:] == [text]):
                cells.append(text)
        if not row.own or not cells:
            return
        label, *values = map(unticked_removed, cells)
        if values and not is_figure(label):
            unit = f" ({values.pop(0)})" if len(values) > 1 and self.lexicon.alone_unit(values[0]) else ""
            label = f"{label.rstrip(':：= ')}{unit}:"
        name = row_name(self.document, sheet.name, row.line, row.number)
        place = sheet.place(row.line, row.number, next(iter(row.own)))
        passage = Passage(name, " ".join([label, *values]), place, context=context)
        self._add_text(passage, is_heading=not values and _is_heading(label))


def _goes_on(last: Passage, text: str) -> bool:
    if last.is_cell or last.slot is None or len(last.text) > _FORMULA_LENGTH:
        return False
    is_value = last.text.endswith((":", "：")) and bool(_STARTS_WITH_NUMBER.match(text))
    return is_value or text.startswith("=") or bool(_BRACKETED_TOLERANCE.fullmatch(text))


def _is_heading(text: str) -> bool:
    """Tell whether a line heads what follows: it is short, and neither ends a sentence nor gives a value."""
    is_short = len(text) < _HEADING_LENGTH and len(text.split()) <= _HEADING_WORDS
    return is_short and not _VALUE_OR_FULL_STOP.search(text)


def _has_bare_figures(row: SheetRow) -> bool:
    return sum(1 for text in row.own.values() if _BARE_FIGURE.fullmatch(text) and is_figure(text)) > 1


def _named_records(table: LabTable) -> Iterator[tuple[DataRow, list[str]]]:
    """Yield each row with the words that name it. A name holds until its column is filled again."""
    with_unit = {column.key for column in table.columns if column.unit}
    names: dict[int, str] = {}
    for record in table.records:
        for key, text in record.cells.items():
            names.pop(key, None)
            if not (key in with_unit and is_figure(text)):
                names[key] = text
        yield record, list(filter(_LETTER.search, names.values()))


def _led_by_heading(cell: str, column: TableColumn) -> str:
    """Put a cell's heading before it, unless that is one such as "Remark", which says nothing about the figure."""
    if column.meaning.id == IGNORE:
        return cell
    unit = column.unit.symbol if column.unit and cell.replace(".", "").isdigit() else ""
    return f"{column.heading.text}: {cell} {unit}".strip()
