"""Collect the paragraphs and tables that the readers of DOCX, HTML, ODT and RTF find, and fill a document with them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from rfexposure import caps
from rfexposure.diagnostics import Place
from rfexposure.documents.document import CellRange, Document, Paragraph, Sheet, too_large
from rfexposure.documents.visible_text import VisibleText

# What one collected paragraph or cell takes from the budget. It needs the memory of several cells of a sheet.
_COST = 4
_EMBEDDED_DOCUMENT = re.compile(r"Excel|Word\.Document|Acro|opendocument|LibreOffice|\bET\.", re.IGNORECASE)


@dataclass(slots=True)
class GridCell:
    """A cell holds blocks. `continues` joins it to the cell above, and one that has no width is not shown."""

    blocks: list[ReportBlock] = field(default_factory=list)
    width: int = 1
    height: int = 1
    continues: bool = False


@dataclass(slots=True)
class TextGrid:
    """A grid is a table's cells by row. A row lists no cell for a column that a taller cell above it covers."""

    rows: list[list[GridCell]] = field(default_factory=list)

    @property
    def cells(self) -> list[GridCell]:
        return [cell for row in self.rows for cell in row]


ReportBlock = VisibleText | TextGrid


def passages(blocks: list[ReportBlock]) -> list[VisibleText]:
    return [block for block in blocks if isinstance(block, VisibleText)]


def grids(blocks: list[ReportBlock]) -> list[TextGrid]:
    return [block for block in blocks if isinstance(block, TextGrid)]


def flattened(blocks: list[ReportBlock]) -> VisibleText:
    """Join all the text of some blocks, with a line for each paragraph and for each row of a table."""
    whole = VisibleText()
    for block in blocks:
        if isinstance(block, VisibleText):
            whole.append(block, "\n")
            continue
        for row in block.rows:
            for cell in row:
                whole.append(flattened(cell.blocks), " ")
            whole.write("\n", {})
    return whole


class Report:
    """A report counts what its reader collects against the budget, and names each paragraph and table."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.budget = document.budget
        self._counts: Counter[str] = Counter()
        # The footnotes, comments, text boxes, headers and footers, each with its kind.
        self._asides: list[tuple[str, VisibleText]] = []
        self._seen: set[tuple[str, str]] = set()

    def passage(self) -> VisibleText:
        self.budget.spend(_COST)
        return VisibleText()

    def cell(self, width: int = 1, height: int = 1) -> GridCell:
        self.budget.spend(_COST)
        return GridCell([], width, height)

    def grid(self, depth: int = 1) -> TextGrid:
        """Start a table. `depth` counts it and the tables around it; the depth of XML is bounded as it is parsed."""
        if depth > caps.NESTING:
            raise too_large(self.document.file, f"tables are nested past the limit of {caps.NESTING} levels")
        self.budget.spend(100)
        return TextGrid()

    def aside(self, kind: str, blocks: list[ReportBlock]) -> list[TextGrid]:
        """Keep the text of an aside. Return the tables of a text box, which are tables of the report like any other."""
        tables = grids(blocks) if kind == "text box" else []
        whole = flattened([*passages(blocks)] if tables else blocks)
        text = whole.text.strip()
        # Each section may repeat the header and the footer.
        is_repeat = kind in ("header", "footer") and (kind, text) in self._seen
        if whole.has_text and not is_repeat:
            self._seen.add((kind, text))
            self._asides.append((kind, whole))
        return tables

    def embedded(self, program: str) -> None:
        """Note an embedded object if it is a document. Most are equations or drawings, which hold no inputs."""
        if _EMBEDDED_DOCUMENT.search(program):
            self.unread(program)

    def unread(self, what: str) -> None:
        self.budget.spend(10)
        name = f"embedded document {len(self.document.unread) + 1}"
        self.document.unread.append(Paragraph(name, " ".join(what[:100].split()), Place(self.document.file, 1)))

    def finish(self, body: list[ReportBlock]) -> None:
        for block in body:
            if isinstance(block, TextGrid):
                self._add_table(block)
            else:
                self._add_passage("paragraph", block)
        for kind, passage in self._asides:
            self._add_passage(kind, passage)

    def _add_passage(self, kind: str, passage: VisibleText) -> None:
        self._counts[kind] += 1
        number = self._counts[kind]
        self.document.add_passage(f"{kind} {number}", passage, Place(self.document.file, number), kind != "paragraph")

    def _add_table(self, grid: TextGrid) -> None:
        """Add a table to the document. A table within one of its cells follows as a table of its own."""
        if sheet := self.document.add_table():
            self._fill(sheet, grid)
        for cell in grid.cells:
            for inner in grids(cell.blocks):
                self._add_table(inner)

    def _fill(self, sheet: Sheet, grid: TextGrid) -> None:
        merged: dict[tuple[int, int], CellRange] = {}
        # For each column, the row in which its last cell started.
        tops: dict[int, int] = {}
        for number, column, cell in self._placed(grid):
            own = passages(cell.blocks)
            text = "\n".join(each.text for each in own)
            left_out = " ".join(each.left_out for each in own)
            if not cell.width or (cell.continues and column in tops):
                left_out += f" {text}"
            else:
                tops[column] = number
                sheet.put(number, column, text)
            if left_out.strip():
                self.document.omit_cell(sheet, number, column, left_out)
            if cell.width * cell.height > 1 or (cell.continues and cell.width):
                top = tops[column]
                merged[top, column] = CellRange(top, column, number + cell.height - 1, column + cell.width - 1)
        sheet.merge(list(merged.values()))

    def _placed(self, grid: TextGrid) -> Iterator[tuple[int, int, GridCell]]:
        """Yield each cell with its row and its column."""
        covered_to: dict[int, int] = {}
        for number, row in enumerate(grid.rows, 1):
            column = 0
            for cell in row:
                while covered_to.get(column, 0) >= number:
                    self.budget.spend(1)
                    column += 1
                yield number, column, cell
                if cell.height > 1:
                    columns = range(column, min(column + cell.width, caps.TABLE_COLUMNS))
                    self.budget.spend(len(columns))
                    covered_to.update(dict.fromkeys(columns, number + cell.height - 1))
                column += cell.width
