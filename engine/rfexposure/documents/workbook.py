"""Fill the sheets of a workbook of any format, with the comments and notes that stand beside their cells."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from typing import NamedTuple

from rfexposure.diagnostics import Place
from rfexposure.documents.calculator import Position
from rfexposure.documents.document import CellRange, Document, Sheet, address
from rfexposure.documents.number_formats import NOT_CALCULATED, stored
from rfexposure.documents.visible_text import Look, VisibleText, font_look

_MARGIN_CODE = re.compile(
    r'&(?:"(?P<font>[^"]{0,80})"|K[0-9A-Fa-f+-]{6}|\d+|(?P<letter>.))'  # a font, a colour, a size or a switch
    r"|(?P<text>[^&]+)",
    re.DOTALL,
)


class CellStyle(NamedTuple):
    number_format: str
    look: Look


class WorkbookTab:
    """A tab is one sheet as it is filled."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.merged: list[CellRange] = []
        self._left_out: list[tuple[Position, str]] = []
        self._comments: dict[Position, VisibleText] = {}
        self._asides: dict[str, list[VisibleText]] = {}

    def put(self, at: Position, value: float | bool | str | None, style: CellStyle) -> None:
        """Put a value as its style shows it. None is the value of a formula that cannot be calculated."""
        if value is None:
            value = NOT_CALCULATED
        if isinstance(value, str):
            if any(style.look.values()) or not value.isascii():
                self.put_passage(at, VisibleText(value, style.look))
            else:
                self.sheet.put(*at, value)
        elif isinstance(value, bool):
            self.put_written(at, "true" if value else "false", style.look)
        elif text := stored(value, style.number_format):
            self.put_written(at, text, style.look)
        else:
            self.leave_out(at, stored(value))

    def put_passage(self, at: Position, passage: VisibleText) -> None:
        self.sheet.put(*at, passage.text)
        self.leave_out(at, passage.left_out)

    def put_written(self, at: Position, text: str, look: Look) -> None:
        """Put a number, a date or the like that is written out already, and that a font can only strike out."""
        if look.get("struck"):
            self.leave_out(at, text)
        else:
            self.sheet.put(*at, text)

    def leave_out(self, at: Position, text: str) -> None:
        if text:
            self.sheet.budget.spend(2 + len(text) // 32)
            self._left_out.append((at, text))

    def sort_cells(self) -> None:
        """Order the cells of each row, for a reader that did not put them from left to right."""
        rows = self.sheet.by_number
        for number, row in rows.items():
            rows[number] = row._replace(cells=dict(sorted(row.cells.items())))

    def comment(self, at: Position, passage: VisibleText) -> None:
        self.sheet.budget.spend(10)
        # The replies of a thread make one comment.
        self._comments.setdefault(at, VisibleText()).append(passage, "\n")

    def aside(self, kind: str, passage: VisibleText) -> None:
        self.sheet.budget.spend(10)
        if passage.has_text:
            self._asides.setdefault(kind, []).append(passage)

    def margin(self, kind: str, codes: str) -> None:
        """Add a page's header or footer, given in Excel's codes, such as "&L&12Left&RPage &P"."""
        passage = VisibleText()
        look: Look = {}
        for font, letter, text in _MARGIN_CODE.findall(codes[:1000]):
            if letter in ("L", "C", "R"):
                look = {}
                passage.write("\n", look)
            elif letter == "S":
                look["struck"] = not look.get("struck")
            elif letter == "X":
                look["raised"] = not look.get("raised")
            elif font:
                look |= font_look(font)
            passage.write("&" if letter == "&" else text, look)
        self.aside(kind, passage)

    def finish(self, document: Document) -> None:
        self._clear_covered()
        self.sheet.merge(self.merged)
        document.parts.append(self.sheet)
        for at, text in self._left_out:
            document.omit_cell(self.sheet, *at, text)
        name = self.sheet.name
        for (number, column), passage in self._comments.items():
            place = self.sheet.place(number, number, column)
            document.add_passage(f"{name} comment on {address('', number, column)}".strip(), passage, place, aside=True)
        for kind, passages in self._asides.items():
            for count, passage in enumerate(passages, 1):
                document.add_passage(f"{name} {kind} {count}".strip(), passage, Place(document.file, 1), aside=True)

    def _clear_covered(self) -> None:
        """Leave out each cell under a merged one, since it may keep content that nobody sees."""
        rows = self.sheet.by_number
        numbers = sorted(rows)
        for top, left, bottom, right in self.merged:
            shown = rows[top].cells.get(left) if top in rows else None
            for number in numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom)]:
                cells = rows[number].cells
                self.sheet.budget.spend(1 + len(cells) // 16)
                for column in [each for each in cells if left <= each <= right and (number, each) != (top, left)]:
                    text = cells.pop(column)
                    if text != shown:
                        self.leave_out((number, column), text)
        self.sheet.by_number = {number: row for number, row in rows.items() if row.cells}


class Workbook:
    """A workbook has a tab for each sheet that is wanted. The others are not read."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.budget = document.budget
        self._tabs: list[WorkbookTab] = []

    def add_tab(self, name: str, holds_cells: bool = True) -> WorkbookTab | None:
        self.budget.spend(100)
        if not self.document.wants_next(name) or not holds_cells:
            return None
        self._tabs.append(WorkbookTab(Sheet(self.budget, name)))
        return self._tabs[-1]

    def finish(self) -> None:
        self.document.is_workbook = True
        for tab in self._tabs:
            if self.document.table_count == 1:
                tab.sheet.name = ""
            tab.finish(self.document)
