"""Put together a sheet that was wider than the paper, so that its last columns were printed on later pages.

Nothing in a PDF says so. Such a page has no text of its own but headings, and rows without names that stand at exactly
the heights of an earlier page's rows. Where that is in doubt, the pages are left apart.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from dataclasses import dataclass, field, replace
from math import dist

from rfexposure.documents.document import PlacedWord
from rfexposure.documents.lines import TextLine, is_figure
from rfexposure.documents.pdf.pages import PdfPage, RuledLine

# In points.
_SAME_PLACE = 1.0
_COLUMN_GAP = 20
# The share of the page's width that a table reaches at least, if its next column had no room.
_FULL_WIDTH = 0.6
# A page with fewer rows is the last of its sheet.
_FULL_PAGE_ROWS = 12
# In pages.
_LONGEST_SHEET = 20


@dataclass
class _LeftPage:
    """A left page may have the first columns of a sheet. `added` counts the columns of each part that joined it."""

    page: PdfPage
    columns: int
    added: list[int] = field(default_factory=list)

    @property
    def is_full(self) -> bool:
        return sum(map(_is_row, self.page.lines)) >= _FULL_PAGE_ROWS


def join_wide_sheets(pages: list[PdfPage]) -> dict[int, int]:
    """Move columns to the page on which their rows begin. Return that page's number for each page that gave some."""
    joined = {}
    sheet: list[_LeftPage] = []
    for page in pages:
        # A sheet that is long as well may be printed down first, and then across.
        for above, left in zip([None, *sheet], sheet, strict=False):
            expected = above.added[len(left.added) :][:1] if above else []
            if left.columns > 2 and (lines := _further_columns(left.page, page, expected)):
                left.added.append(_columns(lines))
                _move(lines, page, left.page)
                joined[page.number] = left.page.number
                break
        else:
            last = _LeftPage(page, _columns(page.lines))
            goes_on = sheet and sheet[-1].columns == last.columns and sheet[-1].is_full
            sheet = [*sheet[-_LONGEST_SHEET:], last] if goes_on else [last]
    return joined


def _columns(lines: list[TextLine]) -> int:
    return max((len(line.phrases) for line in lines if line.figures), default=0)


def _is_row(line: TextLine) -> bool:
    return len(line.phrases) > 2 and line.figures > 0


def _level_with(line: TextLine, others: list[TextLine]) -> TextLine | None:
    index = bisect_left(others, line.baseline - _SAME_PLACE, key=lambda other: other.baseline)
    return others[index] if index < len(others) and others[index].baseline < line.baseline + _SAME_PLACE else None


def _repeats(line: TextLine, beside: TextLine | None) -> bool:
    """Tell a running head, a page number, or a title that runs over the edge of the page."""
    return beside is not None and not _is_row(beside) and re.sub(r"\d", "", line.text) in re.sub(r"\d", "", beside.text)


def _further_columns(left: PdfPage, page: PdfPage, expected: list[int]) -> list[TextLine]:
    """Return the lines of `page` that go on from rows of `left`. With an `expected` width they need no headings."""
    lines = [line for line in page.lines if not _repeats(line, _level_with(line, left.lines))]
    columns = _columns(lines)
    rows = [line for line in lines if line.figures and len(line.phrases) == columns]
    if not rows or any(line.is_prose for line in lines) or not all(is_figure(row.phrases[0].text) for row in rows):
        return []
    headings = [line for line in lines if line.baseline < rows[0].baseline and not line.figures]
    has_headings = 2 * sum(len(line.phrases) for line in headings) > columns
    if not (has_headings or [columns] == expected) or any(_starts_table(line, left) for line in headings):
        return []
    top, bottom = lines[0].baseline - _SAME_PLACE, rows[-1].baseline + 2 * rows[-1].height
    left_rows = [line for line in left.lines if _is_row(line) and top < line.baseline < bottom]
    is_level = all(_level_with(row, left_rows) for row in rows) and all(_level_with(row, lines) for row in left_rows)
    is_full = any(row.phrases[-1].right > left.frame.left + _FULL_WIDTH * left.frame.width for row in left_rows)
    return lines if is_level and is_full else []


def _starts_table(line: TextLine, left: PdfPage) -> bool:
    """Tell a caption where the other page has one too, or a heading that it has already."""
    if line.text.startswith("("):
        return False
    beside = _level_with(line, left.lines)
    is_caption = beside is not None and len(beside.phrases) == 1 and len(line.phrases) == 1
    return is_caption or any(line.phrases[0].text == other.phrases[0].text for other in left.lines)


def _move(lines: list[TextLine], page: PdfPage, left: PdfPage) -> None:
    """Move the words of some lines, and the rules, so that they start where the table on the left ends."""
    top, bottom = lines[0].baseline - lines[0].height, lines[-1].baseline + lines[-1].height / 2

    def words_within(each: PdfPage) -> list[PlacedWord]:
        return [word for word in each.words if top < word.baseline < bottom]

    def walls(each: PdfPage) -> list[float]:
        return [rule.at for rule in each.down if rule.start < bottom and top < rule.end]

    moved, there = words_within(page), words_within(left)
    if walls(left) and walls(page):
        shift = max(walls(left)) - min(walls(page))
    else:
        shift = max(word.right for word in there) + _COLUMN_GAP - min(word.left for word in moved)
    # Text that the edge of the page cuts is in the file twice.
    start = min(word.left for word in moved) + shift
    overhanging = [word for word in there if word.right > start]
    for word in moved:
        shifted = replace(word, left=word.left + shift, right=word.right + shift, moved=(page.number, shift))
        if not any(each.text == word.text and dist(each.middle, shifted.middle) < 2 for each in overhanging):
            left.words.append(shifted)
    left.across += [RuledLine(rule.at, rule.start + shift, rule.end + shift) for rule in page.across]
    left.down += [rule._replace(at=rule.at + shift) for rule in page.down]
    page.words = [word for word in page.words if not top < word.baseline < bottom]
    del left.lines, page.lines
