"""Read PDF files that have a text layer.

PDFium gives each letter and line with its position. The tables are found here, since the libraries that find them
parse a page in Python, which takes a minute over a long report.
"""

from __future__ import annotations

import re
import threading
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager

import pypdfium2

from rfexposure import caps
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.documents.document import Document, Paragraph, Sheet, SheetRow, address, plain_cell
from rfexposure.documents.lines import AlignedTable, ProseLines, TextLine, is_figure, paragraphs_and_tables, words_of
from rfexposure.documents.pdf.layout import PageColumn, RuledTable, lay_out
from rfexposure.documents.pdf.pages import PdfPage, read_pages, within_limits
from rfexposure.documents.pdf.wide_sheets import join_wide_sheets
from rfexposure.files.text import refuse_oversize

# PDFium may not be called from two threads at once, and the workbench has several.
_ONE_AT_A_TIME = threading.Lock()
_RUNNING_LINES = 4
_MOST_HEADING_ROWS = 3
_LONGEST_NAME = 40

# A line's height on the page, and its text without numbers.
_LineKey = tuple[int, str]


def read_pdf(content: bytes, document: Document, chosen: Collection[int] | None) -> None:
    with opened(content, document.file) as pdf:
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
    writer = _PageWriter(document, running)
    for page, columns in layouts.items():
        writer.add(page, columns)


def page_texts(content: bytes, file: str) -> list[str]:
    """Return the bare text of each page, quickly. It serves to choose pages, and is not fit to take figures from."""
    texts = []
    with opened(content, file) as pdf:
        for number in within_limits(range(1, len(pdf) + 1), file):
            with closing(pdf[number - 1]) as page, closing(page.get_textpage()) as text_page:
                texts.append(text_page.get_text_range().replace("\r\n", "\n"))
    return texts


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
    """The writer adds pages to a document. The `running` heads of each become asides."""

    def __init__(self, document: Document, running: set[_LineKey]) -> None:
        self.document = document
        self.running = running
        self.headings: dict[int, str] = {}

    def add(self, page: PdfPage, columns: list[PageColumn]) -> None:
        document, name = self.document, f"page {page.number}"
        place = Place(document.file, page.number, in_words=name)
        paragraphs, tables_before = 0, document.table_count
        for part in self._parts(columns):
            if isinstance(part, TextLine):
                document.add_paragraph(f"{name} margin", part.text, place, aside=True, words=words_of(part.phrases))
            elif isinstance(part, ProseLines):
                paragraphs += 1
                document.add_paragraph(f"{name} paragraph {paragraphs}", part.text, place, words=words_of(part.phrases))
            elif sheet := document.add_table():
                part.fill(sheet, page.number)
                self._name_cells(sheet, f"{name}, {_ordinal(document.table_count - tables_before)} table")
        for number, comment in enumerate(filter(None, page.comments), 1):
            document.add_paragraph(f"{name} comment {number}", comment, place, aside=True)
        document.plain_text += [Paragraph(name, text, place) for text in map(plain_cell, page.plain_text) if text]
        for text in page.struck_out:
            document.omit(name, text, place)

    def _parts(self, columns: list[PageColumn]) -> Iterator[TextLine | ProseLines | AlignedTable | RuledTable]:
        """Yield the running heads of each column as they are, and then its paragraphs and tables from the top down."""
        for lines, tables in columns:
            yield from (line for line in lines if _key(line) in self.running)
            lines = [line for line in lines if _key(line) not in self.running]
            for table in sorted(tables, key=lambda each: each.top):
                yield from paragraphs_and_tables([line for line in lines if line.baseline <= table.top])
                yield table
                lines = [line for line in lines if line.baseline > table.top]
            yield from paragraphs_and_tables(lines)

    def _name_cells(self, sheet: Sheet, table: str) -> None:
        """Name each cell by its `table`, row and heading. A table with no headings goes on from the last one."""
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
    """Name a row by its first cell, or its second after a serial number, if that has a letter."""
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
