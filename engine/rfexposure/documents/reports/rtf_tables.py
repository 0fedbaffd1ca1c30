"""Rebuild the tables of an RTF file, which has only paragraphs that end cells and rows that say where cells end."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass, field
from typing import NamedTuple

from rfexposure.documents.reports.blocks import GridCell, ReportBlock, ReportComposer, TextGrid

# In twentieths of a point. Edges that are closer than this are one line to the eye.
_SAME_EDGE = 60


class CellEdge(NamedTuple):
    right: int
    joins_left: bool
    joins_above: bool


@dataclass
class RowShape:
    left: int = 0
    edges: list[CellEdge] = field(default_factory=list)
    # The words that describe the cell whose edge comes next.
    words: set[str] = field(default_factory=set)

    def add_edge(self, right: int) -> None:
        self.edges.append(CellEdge(right, "clmrg" in self.words, "clvmrg" in self.words))
        self.words.clear()


@dataclass
class _OpenTable:
    grid: TextGrid
    shapes: list[RowShape] = field(default_factory=list)
    row: list[GridCell] = field(default_factory=list)
    blocks: list[ReportBlock] = field(default_factory=list)


class RtfStory:
    """A story is the body, or a footnote, header or the like, as far as it has been read."""

    def __init__(self, composer: ReportComposer, kind: str = "") -> None:
        self.composer = composer
        self.kind = kind
        self.passage = composer.passage()
        self.boxed: list[TextGrid] = []
        # The shape last stated for a row of an outer table, and of a nested one. It holds until another is.
        self.shapes = {False: RowShape(), True: RowShape()}
        self._blocks: list[ReportBlock] = []
        self._tables: list[_OpenTable] = []

    def end_paragraph(self, depth: int) -> None:
        """End the paragraph, which has `depth` tables around it."""
        if self._tables and self._tables[0].row:
            depth = max(depth, 1)  # within a row, it is in the table whether it says so or not
        self._reach(depth).extend([self.passage, *self.boxed])
        self.passage = self.composer.passage()
        self.boxed = []

    def end_cell(self, depth: int) -> None:
        self.end_paragraph(depth)
        self._take_cell(self._tables[-1])

    def end_row(self, depth: int) -> None:
        self._reach(depth)
        self._take_row(self._tables[-1], self.shapes[depth > 1])

    def finish(self) -> list[ReportBlock]:
        self.end_paragraph(0)
        return self._reach(0)

    def _take_cell(self, table: _OpenTable) -> None:
        cell = self.composer.cell()
        cell.blocks = table.blocks
        table.row.append(cell)
        table.blocks = []

    def _take_row(self, table: _OpenTable, shape: RowShape) -> None:
        if table.blocks:
            self._take_cell(table)
        if table.row:
            table.grid.rows.append(table.row)
            table.shapes.append(RowShape(shape.left, shape.edges[: len(table.row)]))
            table.row = []

    def _reach(self, depth: int) -> list[ReportBlock]:
        """Close or open tables until this many are open, and give the blocks of the innermost."""
        while len(self._tables) > depth:
            table = self._tables.pop()
            self._take_row(table, self.shapes[bool(self._tables)])
            _lay_out(table)
        while len(self._tables) < depth:
            grid = self.composer.grid(len(self._tables) + 1)
            self._innermost().append(grid)
            self._tables.append(_OpenTable(grid))
        return self._innermost()

    def _innermost(self) -> list[ReportBlock]:
        return self._tables[-1].blocks if self._tables else self._blocks


def _lay_out(table: _OpenTable) -> None:
    """Give each cell its width in columns. Where every row has as many cells, their edges need not line up."""
    rows = table.grid.rows
    is_even = len({len(row) for row in rows}) == 1
    lines = _lines([edge.right for shape in table.shapes for edge in shape.edges])
    for row, shape in zip(rows, table.shapes, strict=True):
        if not is_even:
            _set_widths(row, shape, lines)
        _join_cells(row, shape)
        indent = 0 if is_even else _columns_before(shape, lines)
        if indent:
            row.insert(0, GridCell(width=indent))


def _columns_before(shape: RowShape, lines: list[int]) -> int:
    return bisect_right(lines, shape.left + _SAME_EDGE)


def _set_widths(row: list[GridCell], shape: RowShape, lines: list[int]) -> None:
    column = _columns_before(shape, lines)
    for cell, edge in zip(row, shape.edges, strict=False):
        cell.width = max(1, bisect_right(lines, edge.right) - column)
        column += cell.width


def _join_cells(row: list[GridCell], shape: RowShape) -> None:
    last = row[0]
    for cell, edge in zip(row, shape.edges, strict=False):
        cell.continues = edge.joins_above
        if edge.joins_left and cell is not last:
            last.width += cell.width
            cell.width = 0
        else:
            last = cell


def _lines(edges: list[int]) -> list[int]:
    lines: list[int] = []
    for edge in sorted(set(edges)):
        if not lines or edge - lines[-1] > _SAME_EDGE:
            lines.append(edge)
    return lines
