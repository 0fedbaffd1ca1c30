"""Read each page of a PDF into its words, its rules and its comments."""

from __future__ import annotations

import ctypes
import hashlib
import re
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property

import pypdfium2
import pypdfium2.raw as pdfium

from rfexposure import caps, progress
from rfexposure.diagnostics import Place, refusal
from rfexposure.documents.document import PageFrame, PlacedWord
from rfexposure.documents.lines import TextLine
from rfexposure.documents.pdf.drawings import RuledLine, read_drawing, refuse_crowded
from rfexposure.documents.pdf.words import Point, lines_as_written, lines_of, read_words, upright

# Annotations whose text takes its place among the page's, and those whose text only lies over it.
_TYPED = {pdfium.FPDF_ANNOT_WIDGET, pdfium.FPDF_ANNOT_FREETEXT}
_STAMPS = {pdfium.FPDF_ANNOT_STAMP, pdfium.FPDF_ANNOT_WATERMARK}
# A page with a picture and no more than a running head is a picture.
_FEWEST_WORDS = 15
# In a report this long, a page with no unit on it is skimmed, unless a table may run on into it.
_LONG_REPORT = 50
_UNIT = re.compile(
    r"(?i:db|hz|watt|met(?:er|re)|inch|f(?:ee)?t\b)|W\b|[%±√☐☒☑□■]|[WVA] ?/|(?<![a-z])[cm]?m\b"
    r"|[^\0-\u2fff]"  # any East Asian sign, since some of them are units
)
_SPLIT = "choose the pages that hold the assessment with --pages"
_NO_FRAME = PageFrame(0, 0, 0, 0, 0)


@dataclass(eq=False)
class PdfPage:
    """A page holds what stands on it, turned so that most of its text is upright. `words` are in the file's order."""

    number: int
    words: list[PlacedWord]
    plain_text: list[str]
    struck_out: list[str] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    across: list[RuledLine] = field(default_factory=list)
    down: list[RuledLine] = field(default_factory=list)
    frame: PageFrame = _NO_FRAME
    is_picture: bool = False
    # Only its text was read, and not where that stands. Each of its lines is one word.
    is_skimmed: bool = False

    @property
    def middle(self) -> float:
        return self.frame.left + self.frame.width / 2

    @cached_property
    def lines(self) -> list[TextLine]:
        return lines_of(self.words, self.number)

    @property
    def has_rows(self) -> bool:
        return any(line.figures and len(line.phrases) > 1 for line in self.lines)


def read_pages(pdf: pypdfium2.PdfDocument, numbers: Sequence[int], file: str) -> Iterator[PdfPage]:
    pdf.init_forms()
    last: PdfPage | None = None
    for number in within_limits(numbers, file):
        may_skim = len(numbers) > _LONG_REPORT and last is not None and last.number == number - 1 and not last.has_rows
        last = _load_page(pdf, number, Place(file, number), may_skim)
        yield last


def within_limits(numbers: Sequence[int], file: str, doing: str = "Reading") -> Iterator[int]:
    """Yield the page numbers and show the progress, unless they are too many or take too long."""
    if len(numbers) > caps.PAGES:
        raise refusal("too-large", Place(file, 1), f"the PDF is over the limit of {caps.PAGES} pages", _SPLIT)
    deadline = time.monotonic() + caps.READING_SECONDS
    for number in progress.over(numbers, doing, "pages"):
        if time.monotonic() > deadline:
            message = f"reading is over the limit of {caps.READING_SECONDS} seconds"
            raise refusal("too-large", Place(file, number), message, _SPLIT)
        yield number


@dataclass
class _Annotations:
    comments: list[str] = field(default_factory=list)
    # The corners of each stretch of text that a reviewer struck out.
    strikes: list[list[Point]] = field(default_factory=list)
    kinds: set[int] = field(default_factory=set)


def _load_page(pdf: pypdfium2.PdfDocument, number: int, place: Place, may_skim: bool) -> PdfPage:
    with closing(pdf[number - 1]) as page:
        annotations = _read_annotations(page, place)
        if not annotations.kinds & (_TYPED | _STAMPS):
            return _read_page(page, place, annotations, may_skim and not annotations.comments)
        unstamped = None if annotations.kinds & _TYPED else _read_page(page, place, annotations, may_skim=False)
        pdfium.FPDFPage_Flatten(page.raw, pdfium.FLAT_NORMALDISPLAY)
    # What was flattened shows only once the page is loaded again.
    with closing(pdf[number - 1]) as page:
        whole = _read_page(page, place, annotations, may_skim=False)
    if unstamped is None:
        return whole
    # A stamp is kept out of the cells that it covers.
    stamps = list(Counter(whole.plain_text) - Counter(unstamped.plain_text))
    return replace(unstamped, plain_text=whole.plain_text, comments=whole.comments + stamps)


def _read_annotations(page: pypdfium2.PdfPage, place: Place) -> _Annotations:
    found = _Annotations()
    count = pdfium.FPDFPage_GetAnnotCount(page.raw)
    refuse_crowded(count, place)
    for index in range(count):
        annotation = pdfium.FPDFPage_GetAnnot(page.raw, index)
        kind = pdfium.FPDFAnnot_GetSubtype(annotation)
        found.kinds.add(kind)
        if kind == pdfium.FPDF_ANNOT_STRIKEOUT:
            found.strikes += _marked_areas(annotation)
            refuse_crowded(len(found.strikes), place)
        if kind == pdfium.FPDF_ANNOT_WIDGET:
            # A viewer draws the value of a field that has no appearance of its own.
            if not pdfium.FPDFAnnot_HasKey(annotation, b"AP"):
                found.comments.append(_entry(annotation, b"V"))
        elif kind not in (pdfium.FPDF_ANNOT_LINK, pdfium.FPDF_ANNOT_POPUP):
            comment = _entry(annotation, b"Contents")
            if not _entry(annotation, b"NM").startswith(own_mark(comment)):
                found.comments.append(comment)
        pdfium.FPDFPage_CloseAnnot(annotation)
    return found


def own_mark(comment: str) -> str:
    """Give the start of the name of a mark that rfx made. It is no part of the document until its comment is edited."""
    return f"rfexposure-{hashlib.sha256(comment.encode()).hexdigest()[:16]}"


def _marked_areas(annotation: pdfium.FPDF_ANNOTATION) -> Iterator[list[Point]]:
    quad = pdfium.FS_QUADPOINTSF()
    for index in range(pdfium.FPDFAnnot_CountAttachmentPoints(annotation)):
        pdfium.FPDFAnnot_GetAttachmentPoints(annotation, index, quad)
        yield [(quad.x1, quad.y1), (quad.x2, quad.y2), (quad.x3, quad.y3), (quad.x4, quad.y4)]


def _entry(annotation: pdfium.FPDF_ANNOTATION, key: bytes) -> str:
    size = pdfium.FPDFAnnot_GetStringValue(annotation, key, None, 0)
    text = (ctypes.c_ushort * (size // 2))()
    pdfium.FPDFAnnot_GetStringValue(annotation, key, text, size)
    return bytes(text).decode("utf-16-le", "replace").rstrip("\0")


def _read_page(page: pypdfium2.PdfPage, place: Place, annotations: _Annotations, may_skim: bool) -> PdfPage:
    number = place.line or 1
    with closing(page.get_textpage()) as text_page:
        refuse_crowded(text_page.count_chars(), place)
        text = text_page.get_text_range() if may_skim else ""
        if len(text.split()) >= _FEWEST_WORDS and not _UNIT.search(text):
            return _skimmed(text, number)
        words, sideways, others, turn = read_words(text_page)
        drawing = read_drawing(page, turn, place)
    for corners in annotations.strikes:
        xs, ys = zip(*(upright(x, y, turn) for x, y in corners), strict=True)
        waist = (min(ys) + max(ys)) / 2
        drawing.add_shape([(min(xs), waist), (max(xs), waist)], is_stroked=True)
    words, struck = drawing.split_off_struck(words)
    plain_text = [line for each in (words, *others) for line in lines_as_written(each)]
    words += sideways + drawing.tick_boxes(words)
    return PdfPage(
        number,
        words,
        plain_text + annotations.comments,
        struck_out=lines_as_written(struck),
        comments=annotations.comments,
        across=drawing.across,
        down=drawing.down,
        frame=_frame(page, turn),
        is_picture=drawing.has_picture and len(words) < _FEWEST_WORDS,
    )


def _frame(page: pypdfium2.PdfPage, turn: int) -> PageFrame:
    left, bottom, right, top = page.get_bbox()
    xs, ys = zip(upright(left, bottom, turn), upright(right, top, turn), strict=True)
    return PageFrame(turn, min(xs), min(ys), max(xs) - min(xs), max(ys) - min(ys))


def _skimmed(text: str, number: int) -> PdfPage:
    texts = list(filter(None, map(str.strip, text.splitlines())))
    words = [PlacedWord(0, len(each), index, 1, each) for index, each in enumerate(texts)]
    return PdfPage(number, words, texts, is_skimmed=True)
