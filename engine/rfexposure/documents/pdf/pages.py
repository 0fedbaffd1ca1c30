"""Read each page of a PDF into its ruled tables, its other lines and its comments."""

from __future__ import annotations

import ctypes
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

import pypdfium2
import pypdfium2.raw as pdfium

from rfexposure import caps, progress
from rfexposure.diagnostics import Place, refusal
from rfexposure.documents.lines import PlacedPhrase, TextLine
from rfexposure.documents.pdf.drawings import read_drawing, refuse_crowded
from rfexposure.documents.pdf.grids import CellExtent, RuledGrid, find_grids
from rfexposure.documents.pdf.lines import lines_as_written, lines_of
from rfexposure.documents.pdf.words import PlacedWord, read_words

# What a reader types or draws on a page, as opposed to a note that opens beside it.
_DRAWN = (
    pdfium.FPDF_ANNOT_WIDGET,
    pdfium.FPDF_ANNOT_FREETEXT,
    pdfium.FPDF_ANNOT_STRIKEOUT,
    pdfium.FPDF_ANNOT_STAMP,
    pdfium.FPDF_ANNOT_WATERMARK,
)
# A page with a picture and no more than a running head is a picture.
_FEWEST_WORDS = 15
# In a report this long, a page with no unit on it is skimmed, unless a table may run on into it.
_LONG_REPORT = 50
_UNIT = re.compile(
    r"(?i:db|hz|watt|met(?:er|re)|inch|f(?:ee)?t\b)|W\b|[%±√☐☒☑□■]|[WVA] ?/|(?<![a-z])[cm]?m\b"
    r"|[^\0-\u2fff]"  # any East Asian sign, since some of them are units
)
_SPLIT = "choose the pages that hold the assessment with --pages"


class RuledTable(NamedTuple):
    top: float
    cells: dict[CellExtent, str]


class PageContent(NamedTuple):
    number: int
    lines: list[TextLine]
    tables: list[RuledTable]
    comments: list[str]
    plain_text: list[str]
    struck_out: list[str]
    is_picture: bool
    # Only its text was read, and not where that stands.
    is_skimmed: bool = False

    @property
    def has_rows(self) -> bool:
        return bool(self.tables) or any(line.figures > 1 for line in self.lines)


def read_pages(pdf: pypdfium2.PdfDocument, numbers: Sequence[int], file: str) -> Iterator[PageContent]:
    pdf.init_forms()
    last: PageContent | None = None
    for number in _within_limits(numbers, file):
        may_skim = len(numbers) > _LONG_REPORT and last is not None and last.number == number - 1 and not last.has_rows
        last = _load_page(pdf, number, Place(file, number), may_skim)
        yield last


def bare_texts(pdf: pypdfium2.PdfDocument, file: str) -> Iterator[str]:
    for number in _within_limits(range(1, len(pdf) + 1), file):
        with closing(pdf[number - 1]) as page, closing(page.get_textpage()) as text_page:
            yield text_page.get_text_range().replace("\r\n", "\n")


def _within_limits(numbers: Sequence[int], file: str) -> Iterator[int]:
    if len(numbers) > caps.PAGES:
        raise refusal("too-large", Place(file, 1), f"the PDF is over the limit of {caps.PAGES} pages", _SPLIT)
    deadline = time.monotonic() + caps.READING_SECONDS
    for number in progress.over(numbers, "Reading", "pages"):
        if time.monotonic() > deadline:
            message = f"reading is over the limit of {caps.READING_SECONDS} seconds"
            raise refusal("too-large", Place(file, number), message, _SPLIT)
        yield number


def _load_page(pdf: pypdfium2.PdfDocument, number: int, place: Place, may_skim: bool) -> PageContent:
    with closing(pdf[number - 1]) as page:
        comments = _flatten_annotations(page, place)
        if comments is None:
            return _read_page(page, place, [], may_skim)
    # What was flattened shows only once the page is loaded again.
    with closing(pdf[number - 1]) as page:
        return _read_page(page, place, comments, may_skim=False)


def _flatten_annotations(page: pypdfium2.PdfPage, place: Place) -> list[str] | None:
    """Make filled-in fields and typed text part of the page, and return the comments. None if it has neither."""
    comments = []
    is_drawn_on = False
    count = pdfium.FPDFPage_GetAnnotCount(page.raw)
    refuse_crowded(count, place)
    for index in range(count):
        annotation = pdfium.FPDFPage_GetAnnot(page.raw, index)
        kind = pdfium.FPDFAnnot_GetSubtype(annotation)
        is_drawn_on |= kind in _DRAWN
        if kind == pdfium.FPDF_ANNOT_WIDGET:
            # A viewer draws the value of a field that has no appearance of its own.
            if not pdfium.FPDFAnnot_HasKey(annotation, b"AP"):
                comments.append(_entry(annotation, b"V"))
        elif kind not in (pdfium.FPDF_ANNOT_LINK, pdfium.FPDF_ANNOT_POPUP):
            comments.append(_entry(annotation, b"Contents"))
        pdfium.FPDFPage_CloseAnnot(annotation)
    if is_drawn_on:
        pdfium.FPDFPage_Flatten(page.raw, pdfium.FLAT_NORMALDISPLAY)
    return comments if comments or is_drawn_on else None


def _entry(annotation: pdfium.FPDF_ANNOTATION, key: bytes) -> str:
    size = pdfium.FPDFAnnot_GetStringValue(annotation, key, None, 0)
    text = (ctypes.c_ushort * (size // 2))()
    pdfium.FPDFAnnot_GetStringValue(annotation, key, text, size)
    return bytes(text).decode("utf-16-le", "replace").rstrip("\0")


def _read_page(page: pypdfium2.PdfPage, place: Place, comments: list[str], may_skim: bool) -> PageContent:
    number = place.line or 1
    with closing(page.get_textpage()) as text_page:
        refuse_crowded(text_page.count_chars(), place)
        text = text_page.get_text_range() if may_skim else ""
        if len(text.split()) >= _FEWEST_WORDS and not _UNIT.search(text):
            return _skimmed(text, number)
        upright, sideways, others, turn = read_words(text_page)
        drawing = read_drawing(page, turn, place)
    upright, struck = drawing.split_off_struck(upright)
    plain_text = [line for each in (upright, *others) for line in lines_as_written(each)]
    words = upright + sideways
    words += drawing.tick_boxes(words)
    is_picture = drawing.has_picture and len(words) < _FEWEST_WORDS
    tables, loose = _ruled_tables(words, find_grids(drawing.across, drawing.down), number)
    lines = lines_of(loose, number)
    return PageContent(number, lines, tables, comments, plain_text + comments, lines_as_written(struck), is_picture)


def _skimmed(text: str, page: int) -> PageContent:
    texts = list(filter(None, map(str.strip, text.splitlines())))
    lines = [TextLine(page, index, 1, [PlacedPhrase(0, len(each), each)]) for index, each in enumerate(texts)]
    return PageContent(page, lines, [], [], texts, [], is_picture=False, is_skimmed=True)


def _ruled_tables(
    words: list[PlacedWord], grids: list[RuledGrid], page: int
) -> tuple[list[RuledTable], list[PlacedWord]]:
    """The tables, and the words outside them."""
    filled: dict[RuledGrid, dict[CellExtent, list[PlacedWord]]] = {}
    loose = []
    for word in words:
        for grid in grids:
            if cell := grid.cell_at(word.middle):
                filled.setdefault(grid, {}).setdefault(cell, []).append(word)
                break
        else:
            loose.append(word)
    tables = []
    for grid, cells in filled.items():
        if texts := _cell_texts(cells, page):
            tables.append(RuledTable(grid.ys[0], texts))
        else:
            loose += [word for of_cell in cells.values() for word in of_cell]
    return tables, loose


def _cell_texts(cells: dict[CellExtent, list[PlacedWord]], page: int) -> dict[CellExtent, str] | None:
    """None if the rules around them make no table."""
    if len(cells) == 1:
        return None
    texts = {}
    for cell, words in cells.items():
        if len(words) == 1:
            texts[cell] = words[0].text
            continue
        lines = lines_of(words, page)
        if _holds_table(lines):
            return None
        texts[cell] = "\n".join(line.text for line in lines)
    return texts


def _holds_table(lines: list[TextLine]) -> bool:
    """Rules that put rows of several figures into one cell are a frame, or part only some of the columns."""
    return len(lines) > 1 and sum(line.figures > 1 for line in lines) > 1
