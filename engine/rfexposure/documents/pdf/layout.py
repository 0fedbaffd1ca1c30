"""Sort the words of a page into its ruled tables and its other lines, in the order in which a person reads them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from rfexposure.documents.lines import PlacedWord, TextLine
from rfexposure.documents.pdf.grids import CellExtent, RuledGrid, find_grids
from rfexposure.documents.pdf.lines import lines_of
from rfexposure.documents.pdf.pages import PdfPage
from rfexposure.documents.pdf.words import Point

# In type sizes. The text of a table also leaps up from one cell to the next, but not this far.
_COLUMN_HEIGHT = 6
# A line with fewer words may be a value that was typed into a form afterwards.
_WORDS_OF_A_LINE = 4


class RuledTable(NamedTuple):
    top: float
    inside: Point
    cells: dict[CellExtent, str]
    words: dict[CellExtent, list[PlacedWord]]


class PageColumn(NamedTuple):
    """A part of a page that is read from top to bottom. Most pages are one."""

    lines: list[TextLine]
    tables: list[RuledTable]


def lay_out(page: PdfPage) -> list[PageColumn]:
    grids = find_grids(page.across, page.down)
    tables, loose = _ruled_tables(page.words, grids, page.number)
    breaks = list(_column_breaks(page, [grid for grid in grids if grid.xs[0] < page.middle < grid.xs[-1]]))

    def column_at(point: Point) -> int:
        x, y = point
        return sum(y > (top if x > page.middle else bottom) for top, bottom in breaks)

    words: list[list[PlacedWord]] = [[] for _ in range(len(breaks) + 1)]
    for word in loose:
        words[column_at(word.middle)].append(word)
    return [
        PageColumn(lines_of(own, page.number), [table for table in tables if column_at(table.inside) == index])
        for index, own in enumerate(words)
    ]


def _column_breaks(page: PdfPage, wide_grids: list[RuledGrid]) -> Iterator[tuple[float, float]]:
    """Yield the top and the bottom of each stretch that is set in two columns, or as two pages to a sheet.

    A gap down the middle is not enough, since a table without rules has one too. But a program writes a table row by
    row, and writes all of a left column before it goes back up to start the right one.
    """

    def side(word: PlacedWord) -> str:
        return "left" if word.right < page.middle else "right" if word.left > page.middle else "both"

    runs = [(name, list(words)) for name, words in groupby(page.words, side)]
    for (first, left), (second, right) in pairwise(runs):
        if (first, second) != ("left", "right"):
            continue
        top = min(word.baseline - word.size for word in right)
        bottom = max(word.baseline for word in left)
        if not _is_column(right, (bottom - top) / right[0].size):
            continue
        beside = [side(word) for word in page.words if top < word.baseline <= bottom]
        is_crossed = "both" in beside or any(grid.ys[0] < bottom and top < grid.ys[-1] for grid in wide_grids)
        if not is_crossed and sum(word.baseline <= bottom for word in right) > 0.8 * beside.count("right"):
            yield top, bottom


def _is_column(words: list[PlacedWord], leap: float) -> bool:
    """Tell whether words that start `leap` type sizes above the end of those before them are a column of their own."""
    if leap < 2:
        return False
    lines = lines_of(words, 0)
    if leap > _COLUMN_HEIGHT:
        return any(len(line.text.split()) >= _WORDS_OF_A_LINE for line in lines)
    return all(len(line.phrases) == 1 for line in lines) and len(lines[0].text.split()) > _WORDS_OF_A_LINE


def _ruled_tables(
    words: list[PlacedWord], grids: list[RuledGrid], page: int
) -> tuple[list[RuledTable], list[PlacedWord]]:
    """Return the tables, and the words outside them."""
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
        inside = [word for of_cell in cells.values() for word in of_cell]
        if texts := _cell_texts(cells, page):
            tables.append(RuledTable(grid.ys[0], inside[0].middle, texts, cells))
        else:
            loose += inside
    return tables, loose


def _cell_texts(cells: dict[CellExtent, list[PlacedWord]], page: int) -> dict[CellExtent, str] | None:
    """Return the text of each cell, or None if the rules around them make no table."""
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
