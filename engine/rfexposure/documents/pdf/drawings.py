"""Read what is drawn on a PDF's page beside its words: ruled lines, strokes through text, tick boxes and pictures."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import pypdfium2
import pypdfium2.raw as pdfium
from pypdfium2 import PdfMatrix

from rfexposure import caps
from rfexposure.diagnostics import Place, refusal
from rfexposure.documents.document import PlacedWord
from rfexposure.documents.pdf.words import Point, upright
from rfexposure.documents.visible_text import box

# In points. A filled rectangle that is thicker than a rule shades a cell.
_THICKEST_RULE = 2.5
_SMALLEST_BOX = 5
_LARGEST_BOX = 15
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


@dataclass
class PageDrawing:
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
        crossing = self._rules_by_waist({(word.baseline, word.size) for word in words})
        struck = []
        for word in words:
            for rule in crossing[word.baseline, word.size]:
                if _is_strike(rule, word, words):
                    word.text, crossed = _split_letters(rule, word)
                    struck.append(replace(word, text=crossed))
        return [word for word in words if word.text], [word for word in struck if word.text]

    def _rules_by_waist(self, lines: set[tuple[float, float]]) -> dict[tuple[float, float], list[RuledLine]]:
        """Find, for each baseline and type size, the rules at the height of its waist."""
        by_height: dict[int, list[RuledLine]] = {}
        for rule in self.across:
            by_height.setdefault(int(rule.at), []).append(rule)
        crossing = {}
        for baseline, size in lines:
            heights = range(int(baseline - _WAIST_TOP * size), int(baseline - _WAIST_BOTTOM * size) + 1)
            near = [rule for height in heights[:100] for rule in by_height.get(height, ())]
            crossing[baseline, size] = [
                rule for rule in near if _WAIST_BOTTOM < (baseline - rule.at) / size < _WAIST_TOP
            ]
        return crossing


def _is_strike(rule: RuledLine, word: PlacedWord, words: list[PlacedWord]) -> bool:
    """Tell whether a rule strikes a word out. A strike starts and ends with the text; the rule of a table does not."""
    if rule.start > word.right or rule.end < word.left:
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


def refuse_crowded(marks: int, place: Place) -> None:
    """Refuse a page with too many letters, drawn things or annotations, since any that is skipped might matter."""
    if marks > caps.PAGE_MARKS:
        message = f"page {place.line} is over the limit of {caps.PAGE_MARKS} marks (letters, lines and annotations)"
        raise refusal("too-large", place, message, "look at that page yourself, and choose the others with --pages")


def read_drawing(page: pypdfium2.PdfPage, turn: int, place: Place) -> PageDrawing:
    """Read what is drawn on a page. `turn` is the number of quarter turns that set the page's text upright."""
    drawing = PageDrawing()
    count = pdfium.FPDFPage_CountObjects(page.raw)
    refuse_crowded(count, place)
    # A form holds further objects, which join the list as it is gone through.
    pending = [(pdfium.FPDFPage_GetObject(page.raw, index), PdfMatrix(), 0) for index in range(count)]
    for drawn, outer, depth in pending:
        kind = pdfium.FPDFPageObj_GetType(drawn)
        if kind == pdfium.FPDF_PAGEOBJ_IMAGE:
            drawing.has_picture = True
        elif kind == pdfium.FPDF_PAGEOBJ_PATH:
            for points, is_stroked in _shapes(drawn, _placed(drawn, outer)):
                drawing.add_shape([upright(x, y, turn) for x, y in points], is_stroked)
        elif kind == pdfium.FPDF_PAGEOBJ_FORM and depth < _DEEPEST_FORM:
            inner = pdfium.FPDFFormObj_CountObjects(drawn)
            refuse_crowded(len(pending) + inner, place)
            matrix = _placed(drawn, outer)
            pending += [(pdfium.FPDFFormObj_GetObject(drawn, index), matrix, depth + 1) for index in range(inner)]
    return drawing


def _placed(drawn: pdfium.FPDF_PAGEOBJECT, outer: PdfMatrix) -> PdfMatrix:
    """Multiply an object's own matrix by that of the form around it."""
    own = pdfium.FS_MATRIX()
    pdfium.FPDFPageObj_GetMatrix(drawn, own)
    return PdfMatrix.from_raw(own).multiply(outer)


def _shapes(path: pdfium.FPDF_PAGEOBJECT, matrix: PdfMatrix) -> Iterator[tuple[list[Point], bool]]:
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
