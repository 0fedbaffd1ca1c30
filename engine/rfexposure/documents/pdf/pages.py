"""Read each page of a PDF into its words, its comments, and the rules and boxes that are drawn on it."""

from __future__ import annotations

import ctypes
import hashlib
import math
import re
import time
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import pypdfium2
import pypdfium2.raw as pdfium

from rfexposure import caps, progress
from rfexposure.diagnostics import Place, refusal
from rfexposure.documents.document import PageFrame, PlacedWord
from rfexposure.documents.lines import TextLine
from rfexposure.documents.pdf.words import Point, lines_as_written, lines_of, read_words, upright
from rfexposure.documents.visible_text import box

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
# In points. A filled rectangle that is thicker than a rule shades a cell.
_THICKEST_RULE = 2.5
_SMALLEST_BOX = 5
_LARGEST_BOX = 15
# Only this much of a giant letter is searched for a strike, which bounds the time.
_TALLEST_WAIST = 99
# Above the baseline, as shares of the type size.
_WAIST_BOTTOM = 0.15
_WAIST_TOP = 0.45
_DEEPEST_FORM = 8
_LONGEST_PATH = 2_000


class RuledLine(NamedTuple):
    """A rule is a straight line at `at` on one axis, from `start` to `end` on the other."""

    at: float
    start: float
    end: float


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
    _refuse_crowded(count, place)
    for index in range(count):
        annotation = pdfium.FPDFPage_GetAnnot(page.raw, index)
        kind = pdfium.FPDFAnnot_GetSubtype(annotation)
        found.kinds.add(kind)
        if kind == pdfium.FPDF_ANNOT_STRIKEOUT:
            found.strikes += _marked_areas(annotation)
            _refuse_crowded(len(found.strikes), place)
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
        _refuse_crowded(text_page.count_chars(), place)
        text = text_page.get_text_range() if may_skim else ""
        if len(text.split()) >= _FEWEST_WORDS and not _UNIT.search(text):
            texts = list(filter(None, map(str.strip, text.splitlines())))
            words = [PlacedWord(0, len(each), index, 1, each) for index, each in enumerate(texts)]
            return PdfPage(number, words, texts, is_skimmed=True)
        words, sideways, others, turn = read_words(text_page)
        drawing = _read_drawing(page, turn, place)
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


@dataclass
class _PageDrawing:
    """A drawing is what stands on a page beside its words: rules, strokes through text, tick boxes and pictures."""

    across: list[RuledLine] = field(default_factory=list)
    down: list[RuledLine] = field(default_factory=list)
    # The top left and bottom right corners of each small square.
    boxes: list[tuple[Point, Point]] = field(default_factory=list)
    # The middle of each short slanted stroke, which may tick a box.
    strokes: list[Point] = field(default_factory=list)
    has_picture: bool = False

    def add_shape(self, points: list[Point], is_stroked: bool) -> None:
        xs, ys = zip(*points, strict=True)
        left, right = min(xs), max(xs)
        top, bottom = min(ys), max(ys)
        width, height = right - left, bottom - top
        if not math.isfinite(width + height):
            return
        if height <= _THICKEST_RULE and width > height:
            self.across.append(RuledLine((top + bottom) / 2, left, right))
        elif width <= _THICKEST_RULE:
            self.down.append(RuledLine((left + right) / 2, top, bottom))
        elif not is_stroked:
            return
        elif len(points) in (4, 5) and _SMALLEST_BOX < width < _LARGEST_BOX and abs(width - height) < 1:
            self.boxes.append(((left, top), (right, bottom)))
        else:
            self._add_sides(points, may_be_tick=width < _LARGEST_BOX)

    def _add_sides(self, points: list[Point], may_be_tick: bool) -> None:
        for (x0, y0), (x1, y1) in pairwise(points):
            if abs(y1 - y0) < 1:
                self.across.append(RuledLine(y0, min(x0, x1), max(x0, x1)))
            elif abs(x1 - x0) < 1:
                self.down.append(RuledLine(x0, min(y0, y1), max(y0, y1)))
            elif may_be_tick:
                self.strokes.append(((x0 + x1) / 2, (y0 + y1) / 2))

    def tick_boxes(self, words: list[PlacedWord]) -> list[PlacedWord]:
        """Return each drawn box as the character for it. A stroke or a word in a box ticks it."""
        if not self.boxes:
            return []
        marks = [*self.strokes, *(word.middle for word in words)]
        found = []
        for (left, top), (right, bottom) in dict.fromkeys(self.boxes[: caps.LIST_LENGTH]):
            is_ticked = any(left < x < right and top < y < bottom for x, y in marks)
            found.append(PlacedWord(left, right, bottom - 1, bottom - top, box(is_ticked), follows_space=True))
        return found

    def split_off_struck(self, words: list[PlacedWord]) -> tuple[list[PlacedWord], list[PlacedWord]]:
        """Return what stands and what is struck out. A rule through a word's waist strikes the letters it crosses."""
        rules = sorted(self.across, key=lambda rule: int(rule.at))
        heights = [int(rule.at) for rule in rules]
        struck = []
        for word in words:
            top, bottom = int(word.baseline - _WAIST_TOP * word.size), int(word.baseline - _WAIST_BOTTOM * word.size)
            for rule in rules[bisect_left(heights, top) : bisect_right(heights, min(bottom, top + _TALLEST_WAIST))]:
                if _is_strike(rule, word, words):
                    word.text, crossed = _split_letters(rule, word)
                    struck.append(replace(word, text=crossed))
        return [word for word in words if word.text], [word for word in struck if word.text]


def _is_strike(rule: RuledLine, word: PlacedWord, words: list[PlacedWord]) -> bool:
    """Tell whether a rule strikes a word out. A strike starts and ends with the text; the rule of a table does not."""
    is_at_waist = _WAIST_BOTTOM < (word.baseline - rule.at) / word.size < _WAIST_TOP
    if not is_at_waist or rule.start > word.right or rule.end < word.left:
        return False
    beside = [each for each in words if abs(each.baseline - word.baseline) < 1]
    return all(any(each.left - 3 < end < each.right + 3 for each in beside) for end in (rule.start, rule.end))


def _split_letters(rule: RuledLine, word: PlacedWord) -> tuple[str, str]:
    """Return the letters whose middles the rule does not reach, and those whose middles it does."""
    step = (word.right - word.left) / max(1, len(word.text))
    kept = crossed = ""
    for index, letter in enumerate(word.text):
        if rule.start < word.left + (index + 0.5) * step < rule.end:
            crossed += letter
        else:
            kept += letter
    return kept, crossed


def _refuse_crowded(marks: int, place: Place) -> None:
    """Refuse a page with too many letters, drawn things or annotations, since any that is skipped might matter."""
    if marks > caps.PAGE_MARKS:
        message = f"page {place.line} is over the limit of {caps.PAGE_MARKS} marks (letters, lines and annotations)"
        raise refusal("too-large", place, message, "look at that page yourself, and choose the others with --pages")


def _read_drawing(page: pypdfium2.PdfPage, turn: int, place: Place) -> _PageDrawing:
    """Read what is drawn on a page. `turn` is the number of quarter turns that set the page's text upright."""
    drawing = _PageDrawing()
    count = pdfium.FPDFPage_CountObjects(page.raw)
    _refuse_crowded(count, place)
    # A form holds further objects, which join the list as it is gone through.
    pending = [(pdfium.FPDFPage_GetObject(page.raw, index), pypdfium2.PdfMatrix(), 0) for index in range(count)]
    for drawn, outer, depth in pending:
        kind = pdfium.FPDFPageObj_GetType(drawn)
        if kind == pdfium.FPDF_PAGEOBJ_IMAGE:
            drawing.has_picture = True
        elif kind == pdfium.FPDF_PAGEOBJ_PATH:
            for points, is_stroked in _shapes(drawn, _placed(drawn, outer)):
                drawing.add_shape([upright(x, y, turn) for x, y in points], is_stroked)
        elif kind == pdfium.FPDF_PAGEOBJ_FORM and depth < _DEEPEST_FORM:
            inner = pdfium.FPDFFormObj_CountObjects(drawn)
            _refuse_crowded(len(pending) + inner, place)
            matrix = _placed(drawn, outer)
            pending += [(pdfium.FPDFFormObj_GetObject(drawn, index), matrix, depth + 1) for index in range(inner)]
    return drawing


def _placed(drawn: pdfium.FPDF_PAGEOBJECT, outer: pypdfium2.PdfMatrix) -> pypdfium2.PdfMatrix:
    """Multiply an object's own matrix by that of the form around it."""
    own = pdfium.FS_MATRIX()
    pdfium.FPDFPageObj_GetMatrix(drawn, own)
    return pypdfium2.PdfMatrix.from_raw(own).multiply(outer)


def _shapes(path: pdfium.FPDF_PAGEOBJECT, matrix: pypdfium2.PdfMatrix) -> Iterator[tuple[list[Point], bool]]:
    """Yield each run of straight lines in a path, and whether it is stroked."""
    count = pdfium.FPDFPath_CountSegments(path)
    fill, stroke = ctypes.c_int(), ctypes.c_int()
    pdfium.FPDFPath_GetDrawMode(path, fill, stroke)
    if count > _LONGEST_PATH or not (fill.value or stroke.value):
        return
    x, y = ctypes.c_float(), ctypes.c_float()
    points: list[Point] = []
    for index in range(count):
        segment = pdfium.FPDFPath_GetPathSegment(path, index)
        kind = pdfium.FPDFPathSegment_GetType(segment)
        if kind == pdfium.FPDF_SEGMENT_BEZIERTO and not stroke.value:
            return
        if kind != pdfium.FPDF_SEGMENT_LINETO:
            if len(points) > 1:
                yield points, bool(stroke.value)
            points = []
        pdfium.FPDFPathSegment_GetPoint(segment, x, y)
        points.append(matrix.on_point(x.value, y.value))
    if len(points) > 1:
        yield points, bool(stroke.value)
