"""Fill the sheets of a workbook of any format, with the comments and notes that stand beside their cells."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right

from rfexposure.diagnostics import Place
from rfexposure.documents.document import CellRange, Document, Sheet, Wanted, address
from rfexposure.documents.number_formats import NOT_CALCULATED, stored
from rfexposure.documents.visible_text import Look, VisibleText, font_look, omit

_MARGIN_CODE = re.compile(
    r'&(?:"(?P<font>[^"]{0,80})"|K[0-9A-Fa-f+-]{6}|\d+|(?P<letter>.))'  # a font, a colour, a size or a switch
    r"|(?P<text>[^&]+)",
    re.DOTALL,
)


class WorkbookTab:
    """A tab is one sheet as it is filled. `number` is always that of a row, from 1, and `code` a number format."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.merged: list[CellRange] = []
        self._left_out: list[tuple[int, int, str]] = []
        self._comments: dict[tuple[int, int], VisibleText] = {}
        self._asides: dict[str, list[VisibleText]] = {}

    def put(self, number: int, column: int, passage: VisibleText) -> None:
        self.sheet.put(number, column, passage.text)
        self.leave_out(number, column, passage.left_out)

    def put_text(self, number: int, column: int, text: str, look: Look) -> None:
        if any(look.values()) or not text.isascii():
            self.put(number, column, VisibleText(text, look))
        else:
            self.sheet.put(number, column, text)

    def put_value(self, number: int, column: int, text: str, look: Look) -> None:
        """Put a number, a date or the like, which a font can only strike out."""
        if look.get("struck"):
            self.leave_out(number, column, text)
        else:
            self.sheet.put(number, column, text)

    def put_truth(self, number: int, column: int, is_true: bool, look: Look) -> None:
        self.put_value(number, column, "true" if is_true else "false", look)

    def put_number(self, number: int, column: int, value: float, code: str, look: Look) -> None:
        if text := stored(value, code):
            self.put_value(number, column, text, look)
        else:
            self.leave_out(number, column, stored(value))

    def put_result(self, number: int, column: int, result: float | str | None, code: str, look: Look) -> None:
        if isinstance(result, float):
            self.put_number(number, column, result, code, look)
        else:
            self.put_text(number, column, NOT_CALCULATED if result is None else result, look)

    def sort_cells(self) -> None:
        """Order the cells of each row, for a reader that did not put them from left to right."""
        rows = self.sheet.by_number
        for number, row in rows.items():
            rows[number] = row._replace(cells=dict(sorted(row.cells.items())))

    def comment(self, number: int, column: int, passage: VisibleText) -> None:
        self.sheet.budget.spend(10)
        # The replies of a thread make one comment.
        thread = self._comments.setdefault((number, column), VisibleText())
        thread.append(passage, "\n")

    def aside(self, kind: str, passage: VisibleText) -> None:
        self.sheet.budget.spend(10)
        if passage.text.strip() or passage.left_out:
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
        for number, column, text in self._left_out:
            place = self.sheet.place(number, number, column)
            omit(document, f"cell {place.cell}", text, place)
        for (number, column), passage in self._comments.items():
            cell = address(self.sheet.name, number, column)
            self._note(document, f"comment on {address('', number, column)}", passage, number, cell)
        for kind, passages in self._asides.items():
            for count, passage in enumerate(passages, 1):
                self._note(document, f"{kind} {count}", passage, 1, None)

    def _note(self, document: Document, name: str, passage: VisibleText, line: int, cell: str | None) -> None:
        name = f"{self.sheet.name} {name}".strip()
        document.add_paragraph(name, passage.text.strip(), line, cell=cell, aside=True)
        omit(document, name, passage.left_out, Place(document.file, line, cell=cell))

    def leave_out(self, number: int, column: int, text: str) -> None:
        if text:
            self.sheet.budget.spend(2 + len(text) // 32)
            self._left_out.append((number, column, text))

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
                        self.leave_out(number, column, text)
        self.sheet.by_number = {number: row for number, row in rows.items() if row.cells}


class WorkbookTabs:
    """These are the sheets of a workbook, of which only those that are wanted are read."""

    def __init__(self, document: Document, wanted: Wanted) -> None:
        self.document = document
        self.wanted = wanted
        self._count = 0
        self._tabs: list[WorkbookTab] = []

    def next(self, name: str, holds_cells: bool = True) -> WorkbookTab | None:
        self._count += 1
        self.document.budget.spend(100)
        if not self.wanted(self._count, name) or not holds_cells:
            return None
        self._tabs.append(WorkbookTab(Sheet(self.document.budget, name)))
        return self._tabs[-1]

    def finish(self) -> Document:
        self.document.is_workbook = True
        for tab in self._tabs:
            if self._count == 1:
                tab.sheet.name = ""
            tab.finish(self.document)
        return self.document
