"""Find the ruled tables of a PDF's page, and sort its words into them and into other lines, in reading order."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise, product, starmap
from typing import NamedTuple

from rfexposure import caps
from rfexposure.documents.document import CellRange, PlacedWord, Sheet
from rfexposure.documents.lines import TextLine, levels
from rfexposure.documents.pdf.pages import PdfPage, RuledLine
from rfexposure.documents.pdf.words import Point, lines_of

# Rules this close are one rule, or meet.
_NEAR = 3.0
_SHORTEST = 5.0
# No text fits a narrower column. Word leaves such slivers where rows differ a little in their widths.
_NARROWEST = 8.0
_MOST_RULES = 600

# Top row, left column, bottom row and right column, each from 0.
CellExtent = tuple[int, int, int, int]
# Each edge, and each step along it, that a rule covers.
_Borders = set[tuple[int, int]]
# In type sizes. The text of a table also leaps up from one cell to the next, but not this far.
_COLUMN_HEIGHT = 6
# A line with fewer words may be a value that was typed into a form afterwards.
_WORDS_OF_A_LINE = 4


@dataclass(eq=False)
class RuledGrid:
    """A grid has the edges of its columns in `xs` and of its rows in `ys`. `cells` gives the cell of each square."""

    xs: list[float]
    ys: list[float]
    cells: dict[tuple[int, int], CellExtent]

    def cell_at(self, point: Point) -> CellExtent | None:
        return self.cells.get((bisect_right(self.ys, point[1]) - 1, bisect_right(self.xs, point[0]) - 1))


def find_grids(across: list[RuledLine], down: list[RuledLine]) -> list[RuledGrid]:
    """Make a grid of each set of rules that touch. The smallest is first, so a table in a frame gets its own words."""
    across, down = _joined(across), _joined(down)
    if max(len(across), len(down)) > _MOST_RULES:
        return []  # a chart or a drawing
    grids = filter(None, starmap(_grid, _touching(across, down)))
    return sorted(grids, key=lambda grid: (grid.xs[-1] - grid.xs[0]) * (grid.ys[-1] - grid.ys[0]))


def _joined(rules: list[RuledLine]) -> list[RuledLine]:
    """Join the pieces of each rule, since programs draw a rule cell by cell."""
    positions = levels((rule.at for rule in rules), _NEAR)
    joined: list[RuledLine] = []
    for rule in sorted(rule._replace(at=positions[bisect_right(positions, rule.at) - 1]) for rule in rules):
        if joined and joined[-1].at == rule.at and rule.start <= joined[-1].end + _NEAR:
            joined[-1] = joined[-1]._replace(end=max(rule.end, joined[-1].end))
        else:
            joined.append(rule)
    return [rule for rule in joined if rule.end - rule.start > _SHORTEST]


def _meet(across: RuledLine, down: RuledLine) -> bool:
    return across.start - _NEAR <= down.at <= across.end + _NEAR and down.start - _NEAR <= across.at <= down.end + _NEAR


def _touching(across: list[RuledLine], down: list[RuledLine]) -> list[tuple[set[RuledLine], set[RuledLine]]]:
    """Return each net of rules that hangs together, as its rules across and its rules down."""
    nets: list[tuple[set[RuledLine], set[RuledLine]]] = []
    for rule in down:
        own_across = {other for other in across if _meet(other, rule)}
        if not own_across:
            continue
        own_down = {rule}
        apart = []
        for net_across, net_down in nets:
            if net_across.isdisjoint(own_across):
                apart.append((net_across, net_down))
            else:
                own_across |= net_across
                own_down |= net_down
        nets = [*apart, (own_across, own_down)]
    return nets


def _grid(across: set[RuledLine], down: set[RuledLine]) -> RuledGrid | None:
    """Make a grid of a net of rules. Their ends close a table that has no frame, or that a page break cuts."""
    xs = levels([*(rule.at for rule in down), min(r.start for r in across), max(r.end for r in across)], _NARROWEST)
    ys = levels([*(rule.at for rule in across), min(r.start for r in down), max(r.end for r in down)], _NEAR)
    if not 2 < len(xs) <= caps.TABLE_COLUMNS or len(ys) < 2:
        return None
    walls, floors = _borders(down, xs, ys), _borders(across, ys, xs)
    return RuledGrid(xs, ys, _cells(len(ys) - 1, len(xs) - 1, walls, floors))


def _cells(rows: int, columns: int, walls: _Borders, floors: _Borders) -> dict[tuple[int, int], CellExtent]:
    """Make a cell from each free square, which reaches to the next rule on its right, and then to the next below."""
    cells: dict[tuple[int, int], CellExtent] = {}
    for top, left in product(range(rows), range(columns)):
        if (top, left) in cells:
            continue
        bottom, right = top, left
        while right + 1 < columns and (right + 1, top) not in walls and (top, right + 1) not in cells:
            right += 1
        while bottom + 1 < rows and all((bottom + 1, each) not in floors for each in range(left, right + 1)):
            bottom += 1
        for square in product(range(top, bottom + 1), range(left, right + 1)):
            cells[square] = (top, left, bottom, right)
    return cells


def _borders(rules: set[RuledLine], edges: list[float], steps: list[float]) -> _Borders:
    middles = [(start + end) / 2 for start, end in pairwise(steps)]
    return {
        (bisect_right(edges, rule.at) - 1, step)
        for rule in rules
        for step in range(bisect_left(middles, rule.start), bisect_right(middles, rule.end))
    }


class RuledTable(NamedTuple):
    """A ruled table has the words and the text of each cell that is not empty."""

    top: float
    inside: Point
    words: dict[CellExtent, list[PlacedWord]]
    texts: dict[CellExtent, str]

    def fill(self, sheet: Sheet, page: int) -> None:
        """Put the table into a sheet. Rows and columns in which no text starts are only padding, and are dropped."""
        rows = sorted({top for top, _, _, _ in self.texts})
        columns = sorted({left for _, left, _, _ in self.texts})
        merged = []
        for (top, left, bottom, right), text in sorted(self.texts.items()):
            down = range(bisect_left(rows, top) + 1, bisect_right(rows, bottom) + 1)
            along = range(bisect_left(columns, left), bisect_right(columns, right))
            sheet.put(down[0], along[0], text, page)
            sheet.words[down[0], along[0]] = self.words[top, left, bottom, right]
            if len(down) * len(along) > 1:
                merged.append(CellRange(down[0], along[0], down[-1], along[-1]))
        sheet.merge(merged)


class PageColumn(NamedTuple):
    """A column is a part of a page that is read from top to bottom. Most pages are one."""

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
            tables.append(RuledTable(grid.ys[0], inside[0].middle, cells, texts))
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
        # With rows of several figures in one cell, the rules are a frame, or part only some columns.
        if sum(line.figures > 1 for line in lines) > 1:
            return None
        texts[cell] = "\n".join(line.text for line in lines)
    return texts
