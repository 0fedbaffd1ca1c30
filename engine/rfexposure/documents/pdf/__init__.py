"""Read PDF files that have a text layer.

PDFium gives each letter and line with its position. The tables are found here, since the libraries that find them
parse a page in Python, which takes a minute over a long report.
"""

from __future__ import annotations

import re
import threading
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager

import pypdfium2

from rfexposure import caps
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.documents.document import CellRange, Document, Paragraph, Sheet, SheetRow, Wanted, address, plain_cell
from rfexposure.documents.lines import AlignedTable, TextLine, is_figure, paragraphs_and_tables, words_of
from rfexposure.documents.pdf.layout import PageColumn, RuledTable, lay_out
from rfexposure.documents.pdf.pages import PdfPage, bare_texts, read_pages, within_limits
from rfexposure.documents.pdf.wide_sheets import join_wide_sheets
from rfexposure.documents.visible_text import omit
from rfexposure.files.text import refuse_oversize

# PDFium may not be called from two threads at once, and the workbench has several.
_ONE_AT_A_TIME = threading.Lock()
_RUNNING_LINES = 4
_MOST_HEADING_ROWS = 3
_LONGEST_NAME = 40

# A line's height on the page, and its text without numbers.
_LineKey = tuple[int, str]


def read_pdf(content: bytes, document: Document, wanted: Wanted, chosen: Collection[int] | None) -> Document:
    with opened(content, document.file) as pdf:
        document.page_count = len(pdf)
        numbers = _page_numbers(chosen, len(pdf), document.file)
        pages = list(read_pages(pdf, numbers, document.file))
    document.is_paged = True
    document.pictures = [page.number for page in pages if page.is_picture]
    if all(page.is_picture or not page.words for page in pages):
        message = "the PDF has no text to read: it is a scan or a picture"
        if chosen is not None:
            message = "the chosen pages have no text to read: they are blank, scans or pictures"
        remedy = "ask the lab for the original PDF or the Word file, or type the figures into a manifest (rfx init)"
        raise refusal("scanned-document", Place(document.file, min(numbers, default=1)), message, remedy)
    document.frames = {page.number: page.frame for page in pages if page.words and page.frame.width * page.frame.height}
    document.joined_pages = join_wide_sheets(pages)
    in_time = within_limits(numbers, document.file, "Finding tables")
    layouts = {page: lay_out(page) for _, page in zip(in_time, pages, strict=True)}
    running = _running_heads([columns for page, columns in layouts.items() if not page.is_skimmed])
    writer = _PageWriter(document, wanted, running)
    for page, columns in layouts.items():
        writer.add(page, columns)
    return document


def page_texts(content: bytes, file: str) -> list[str]:
    """Return the bare text of each page, quickly. It serves to choose pages, and is not fit to take figures from."""
    with opened(content, file) as pdf:
        return list(bare_texts(pdf, file))


@contextmanager
def opened(content: bytes, file: str) -> Iterator[pypdfium2.PdfDocument]:
    refuse_oversize(content, file, caps.PDF_FILE_BYTES)
    with _ONE_AT_A_TIME:
        try:
            with closing(pypdfium2.PdfDocument(content)) as pdf:
                yield pdf
        except pypdfium2.PdfiumError as error:
            raise _not_opened(file, error) from None


def _page_numbers(chosen: Collection[int] | None, count: int, file: str) -> Sequence[int]:
    numbers = range(1, count + 1)
    if chosen is None:
        return numbers
    missing = next((number for number in chosen if number not in numbers), None)
    if missing is not None or not chosen:
        message = f"{file} has no page {missing}" if chosen else "no page is chosen"
        remedy = f"choose from pages 1 to {count}, counted as a PDF viewer does, and not by the numbers printed on them"
        raise refusal("unknown-page", Place("--pages"), message, remedy)
    return sorted(set(chosen))


def _not_opened(file: str, error: pypdfium2.PdfiumError) -> InputError:
    if "password" in str(error).lower():
        remedy = "open it with the password and save or print a copy without one, or ask the lab for such a copy"
        return refusal("password", Place(file, 1), "the PDF asks for a password", remedy)
    return refusal("unreadable-table", Place(file, 1), "the PDF is damaged", "download or export it again")


def _key(line: TextLine) -> _LineKey:
    return round(line.baseline), re.sub(r"\d+", "", line.text)


def _running_heads(pages: list[list[PageColumn]]) -> set[_LineKey]:
    """Find the lines that most pages have at one height, near the top or the foot."""
    counts: Counter[_LineKey] = Counter()
    for columns in pages:
        outermost = [line for each in columns for line in each.lines[:_RUNNING_LINES] + each.lines[-_RUNNING_LINES:]]
        counts.update({_key(line) for line in outermost if not _may_hold_figures(line)})
    return {key for key, count in counts.items() if count > max(1, len(pages) / 2)}


def _may_hold_figures(line: TextLine) -> bool:
    return len(line.phrases) > 3 or line.figures > 0 or bool(re.search(r"dB|W\b|Hz", line.text))


class _PageWriter:
    """The writer adds pages to a document, and numbers the tables through all of them."""

    def __init__(self, document: Document, wanted: Wanted, running: set[_LineKey]) -> None:
        self.document = document
        self.wanted = wanted
        self.running = running
        self.tables = self.tables_before = self.paragraphs = 0
        self.headings: dict[int, str] = {}

    def add(self, page: PdfPage, columns: list[PageColumn]) -> None:
        self.paragraphs, self.tables_before = 0, self.tables
        for column in columns:
            self._add_column(column, page.number)
        for number, comment in enumerate(filter(None, page.comments), 1):
            self.document.add_paragraph(f"page {page.number} comment {number}", comment, page.number, aside=True)
        name = f"page {page.number}"
        place = Place(self.document.file, page.number, in_words=name)
        for text in filter(None, map(plain_cell, page.plain_text)):
            self.document.plain_text.append(Paragraph(name, text, place))
        for text in page.struck_out:
            omit(self.document, name, text, place)

    def _add_column(self, column: PageColumn, page: int) -> None:
        lines = []
        for line in column.lines:
            if _key(line) in self.running:
                words = words_of(line.phrases)
                self.document.add_paragraph(f"page {page} margin", line.text, page, aside=True, words=words)
            else:
                lines.append(line)
        for table in sorted(column.tables, key=lambda each: each.top):
            self._add_flow([line for line in lines if line.baseline <= table.top], page)
            lines = [line for line in lines if line.baseline > table.top]
            if sheet := self._next_sheet():
                _fill(sheet, table, page)
                self._name_cells(sheet, page)
        self._add_flow(lines, page)

    def _next_sheet(self) -> Sheet | None:
        self.tables += 1
        name = f"Table {self.tables}"
        return self.document.add_sheet(name) if self.wanted(self.tables, name) else None

    def _add_flow(self, lines: list[TextLine], page: int) -> None:
        for part in paragraphs_and_tables(lines):
            if not isinstance(part, AlignedTable):
                self.paragraphs += 1
                name = f"page {page} paragraph {self.paragraphs}"
                self.document.add_paragraph(name, part.text, page, words=words_of(part.phrases))
            elif sheet := self._next_sheet():
                part.fill(sheet, is_paged=True)
                self._name_cells(sheet, page)

    def _name_cells(self, sheet: Sheet, page: int) -> None:
        """Name each cell by its page, table, row and heading. A table with no headings goes on from the last one."""
        table = f"page {page}, {_ordinal(self.tables - self.tables_before)} table"
        rows = sheet.rows
        width = max((max(row.cells) + 1 for row in rows), default=0)
        # A form has a label and a value in each row, and no headings.
        is_form = width < 3 and not all(map(_has_figures, rows[1:]))
        top = 0 if is_form else next((number for number, row in enumerate(rows) if _has_figures(row)), 1)
        heads = [row for row in rows[:top] if len(row.own) > 1][-_MOST_HEADING_ROWS:]
        if heads or width != len(self.headings) or is_form:
            texts = (dict.fromkeys(row.cells.get(column, "") for row in heads) for column in range(width))
            self.headings = {column: " ".join(each).strip() for column, each in enumerate(texts)}
        labels = list(map(_label, rows))
        uses = Counter(labels)
        for number, (row, label) in enumerate(zip(rows, labels, strict=True)):
            name = f"row {number - top + 1}" if uses[label] > 1 or not label else "row"
            for column in row.cells:
                if number < top:
                    words = f"{table}, heading of column {column + 1}"
                elif heading := self.headings[column]:
                    words = f"{table}, {_named(name, label)}, {_named('column', heading)}"
                else:
                    words = f"{table}, {_named(name, label)}" + (f", column {column + 1}" if width > 2 else "")
                sheet.in_words[address(sheet.name, row.number, column)] = words


def _has_figures(row: SheetRow) -> bool:
    return any(map(is_figure, row.own.values()))


def _label(row: SheetRow) -> str:
    """A row is named by its first cell, or its second after a serial number, if that has a letter."""
    first, *others = row.cells.values()
    label = others[0] if first.isdigit() and others else first
    return label if any(map(str.isalpha, label)) else ""


def _ordinal(number: int) -> str:
    """Write a number as an ordinal.

    >>> _ordinal(2), _ordinal(12), _ordinal(21)
    ('2nd', '12th', '21st')
    """
    ending = {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{'th' if number % 100 // 10 == 1 else ending}"


def _named(kind: str, text: str) -> str:
    """Quote the name of a row or column. A long one loses its middle, since its end has the band or the unit."""
    half = _LONGEST_NAME // 2
    short = text if len(text) <= _LONGEST_NAME + 3 else f"{text[:half]}...{text[-half:]}"
    return f'{kind} "{short}"' if text else kind


def _fill(sheet: Sheet, table: RuledTable, page: int) -> None:
    """Put a ruled table into a sheet. Rows and columns in which no text starts are only padding, and are dropped."""
    cells = table.cells
    rows = sorted({top for top, _, _, _ in cells})
    columns = sorted({left for _, left, _, _ in cells})
    merged = []
    for (top, left, bottom, right), text in sorted(cells.items()):
        down = range(bisect_left(rows, top) + 1, bisect_right(rows, bottom) + 1)
        along = range(bisect_left(columns, left), bisect_right(columns, right))
        sheet.put(down[0], along[0], text, page)
        sheet.words[down[0], along[0]] = table.words[top, left, bottom, right]
        if len(down) * len(along) > 1:
            merged.append(CellRange(down[0], along[0], down[-1], along[-1]))
    sheet.merge(merged)
