"""A `Document` is a file as a person sees it: its tables and paragraphs in reading order, each with its place."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple
from unicodedata import normalize

from rfexposure import caps
from rfexposure.diagnostics import InputError, Place, printable, refusal
from rfexposure.documents.visible_text import VisibleText
from rfexposure.files.text import tidy
from rfexposure.progress import checkpoint


@dataclass(slots=True)
class PlacedWord:
    """A placed word is a word of a PDF with its position. Lengths are in points, and y runs down the page."""

    left: float
    right: float
    baseline: float
    size: float
    text: str
    follows_space: bool = False
    # For a word that was moved to the page on which its row begins: its own page, and how far right it was moved.
    moved: tuple[int, float] | None = None

    @property
    def middle(self) -> tuple[float, float]:
        return (self.left + self.right) / 2, self.baseline - 0.3 * self.size


class StoredNumber(str):
    """A stored number is one that a workbook holds as such, so its point is a decimal point. It displays as `shown`."""

    shown: str


class StackedLines(str):
    """Stacked lines are the lines of one cell. They are joined by spaces, so `lines` tells 20 above 100 from 20 100."""

    lines: tuple[str, ...]


class CellRange(NamedTuple):
    """A range has its first and last rows, from 1, and its first and last columns, from 0."""

    top: int
    left: int
    bottom: int
    right: int


class SheetRow(NamedTuple):
    """A row has its filled cells by column, from 0. `copies` are the columns that only repeat a merged cell."""

    number: int
    line: int
    cells: dict[int, str]
    copies: set[int]

    @property
    def own(self) -> dict[int, str]:
        if not self.copies:
            return self.cells
        return {column: text for column, text in self.cells.items() if column not in self.copies}

    @property
    def text(self) -> str:
        return " ".join(self.own.values())


def letters(column: int) -> str:
    """Name a column, counted from 0, by its letters.

    >>> letters(0), letters(27)
    ('A', 'AB')
    """
    before, last = divmod(column, 26)
    letter = chr(ord("A") + last)
    return letters(before - 1) + letter if before else letter


def address(sheet: str, number: int, column: int) -> str:
    cell = f"{letters(column)}{number}"
    if not sheet:
        return cell
    return f"{sheet}!{cell}" if sheet.isalnum() else f"'{sheet}'!{cell}"


def plain_cell(text: str) -> str:
    """Put a cell's text on one line, with single spaces."""
    if isinstance(text, (StoredNumber, StackedLines)):
        return text
    if not text.isascii():
        text = normalize("NFC", tidy(text))
    return " ".join(printable(text).split())


def _cell_of_lines(text: str) -> str:
    lines = tuple(filter(None, map(plain_cell, text.split("\n"))))
    if len(lines) < 2:
        return plain_cell(text)
    cell = StackedLines(plain_cell(text))
    cell.lines = lines
    return cell


def too_large(file: str, message: str) -> InputError:
    return refusal("too-large", Place(file, 1), message, "copy the table into a file of its own")


@dataclass
class CellBudget:
    """The budget counts the cells of one file. Repeats and merges let a few bytes stand for any number of them."""

    file: str
    # May refuse the file before its end, once a table is longer than one device's.
    on_long_table: Callable[[Sheet], None] | None = None
    cells: int = 0

    def spend(self, cells: int) -> None:
        checkpoint()
        self.require_room(cells)
        self.cells += cells

    def require_room(self, cells: int) -> None:
        if self.cells + cells > caps.TABLE_CELLS:
            message = f"the file is over the limit of {caps.TABLE_CELLS} cells"
            raise refusal("too-large", Place(self.file, 1), message, "split it, or choose one sheet with --sheet")


@dataclass(eq=False)
class Sheet:
    """A sheet is one table. Its `name` is empty where a file has no other."""

    budget: CellBudget
    name: str = ""
    # Where semicolons separate the cells, a point may well mark thousands.
    semicolons: bool = False
    # Where only spaces separate the cells, an empty one cannot be seen.
    spaced: bool = False
    by_number: dict[int, SheetRow] = field(default_factory=dict)
    # In a PDF: the words of each cell by its row and column, and what a reader calls each by its address.
    words: dict[tuple[int, int], Sequence[PlacedWord]] = field(default_factory=dict)
    in_words: dict[str, str] = field(default_factory=dict)

    @property
    def rows(self) -> list[SheetRow]:
        return [self.by_number[number] for number in sorted(self.by_number)]

    def place(self, line: int, number: int, column: int) -> Place:
        cell = address(self.name, number, column)
        return Place(self.budget.file, line, cell=cell, in_words=self.in_words.get(cell, ""))

    def put(self, number: int, column: int, text: str, line: int | None = None) -> None:
        """Fill one cell. A line break in `text` is one that a person sees."""
        if len(text) > caps.CELL_LENGTH // 32:
            # Even text that is all spaces takes time, and one string may stand in any number of cells.
            self.budget.spend(len(text) // 256)
        text = _cell_of_lines(text) if "\n" in text else plain_cell(text)
        if not text:
            return
        self.require_within_limits(number, column)
        if len(text) > caps.CELL_LENGTH:
            raise self._excess(number, column, f"the cell is over the limit of {caps.CELL_LENGTH} characters")
        self.budget.spend(1 + len(text) // 32)
        if number not in self.by_number:
            if len(self.by_number) == caps.LONG_TABLE_ROWS and self.budget.on_long_table:
                self.budget.on_long_table(self)
            self.by_number[number] = SheetRow(number, line or number, {}, set())
        self.by_number[number].cells[column] = text

    def require_within_limits(self, number: int, column: int) -> None:
        if number > caps.TABLE_ROWS:
            raise self._excess(number, column, f"the table is over the limit of {caps.TABLE_ROWS} rows")
        if column >= caps.TABLE_COLUMNS:
            raise self._excess(number, column, f"the table is over the limit of {caps.TABLE_COLUMNS} columns")

    def _excess(self, number: int, column: int, message: str) -> InputError:
        remedy = "clear this cell if it is a stray one, or split the table"
        return refusal("too-large", self.place(number, number, column), message, remedy)

    def merge(self, ranges: list[CellRange]) -> None:
        """Repeat merged cells over their ranges, in the rows that hold anything."""
        numbers = sorted(self.by_number)
        width = max((max(row.cells) for row in self.by_number.values()), default=0)
        for top, left, bottom, right in ranges:
            text = self.by_number[top].cells.get(left) if top in self.by_number else None
            if text is None:
                continue
            columns = range(left, min(right, width) + 1)
            for number in numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom)]:
                self.budget.spend(len(columns) * (1 + len(text) // 32) or 1)
                row = self.by_number[number]
                row.copies.update(column for column in columns if column not in row.cells)
                cells = dict.fromkeys(columns, text) | row.cells
                self.by_number[number] = row._replace(cells=dict(sorted(cells.items())))


# Whether to read the sheet with this number, from 1, and this name.
Wanted = Callable[[int, str], bool]


class Paragraph(NamedTuple):
    """A paragraph is text outside the tables. Messages and --map call it by `name`: "paragraph 2", "footnote 1"."""

    name: str
    text: str
    place: Place
    # A footnote, comment, text box, header or footer. It titles nothing, and its order means nothing.
    is_aside: bool = False
    words: Sequence[PlacedWord] = ()


class PageFrame(NamedTuple):
    """A frame is the extent of a PDF's page in points, once `turn` clockwise quarter turns set its text upright."""

    turn: int
    left: float
    top: float
    width: float
    height: float


@dataclass(eq=False)
class Document:
    """A document is filled by the reader of its format, with the sheets or tables that are `wanted`."""

    budget: CellBudget
    wanted: Wanted
    parts: list[Sheet | Paragraph] = field(default_factory=list)
    # The number of sheets or tables that were met, whether or not they were wanted.
    table_count: int = 0
    # The sheets of a workbook have names that say what they hold. The tables of a report are only numbered.
    is_workbook: bool = False
    # The line of each place is the number of its page.
    is_paged: bool = False
    # By page, for those whose words have their places.
    frames: dict[int, PageFrame] = field(default_factory=dict)
    # Every line of a PDF's pages that is not struck out, with no search for tables, so that a fault in that search
    # hides nothing. It includes slanted text, stamps and comments.
    plain_text: list[Paragraph] = field(default_factory=list)
    # Each page that holds further columns of a table, and the earlier page on which those cells are placed.
    joined_pages: dict[int, int] = field(default_factory=dict)
    # The pages that show a picture and next to no text.
    pictures: list[int] = field(default_factory=list)
    # Text with a digit in it that is left out because it is hidden, struck out, or under a merged cell.
    omitted: list[Paragraph] = field(default_factory=list)
    # Other documents that are embedded in this one. A person sees them, but they are not read.
    unread: list[Paragraph] = field(default_factory=list)

    @property
    def file(self) -> str:
        return self.budget.file

    @property
    def sheets(self) -> list[Sheet]:
        return [part for part in self.parts if isinstance(part, Sheet)]

    @cached_property
    def has_several_sheets(self) -> bool:
        """Tell whether there are several sheets. The answer is kept, so ask only once the whole document is read."""
        return len(self.sheets) > 1

    def wants_next(self, name: str) -> bool:
        """Count one more sheet or table, and tell whether it is to be read."""
        self.table_count += 1
        return self.wanted(self.table_count, name)

    def add_table(self, is_only: bool = False) -> Sheet | None:
        """Add a sheet for the next numbered table, if that is wanted. A file's only table may go without a name."""
        name = f"Table {self.table_count + 1}"
        if not self.wants_next(name):
            return None
        sheet = Sheet(self.budget, "" if is_only else name)
        self.parts.append(sheet)
        return sheet

    def add_paragraph(
        self, name: str, text: str, place: Place, aside: bool = False, words: Sequence[PlacedWord] = ()
    ) -> None:
        if text := plain_cell(text):
            self.budget.spend(10 + len(text) // 4)
            self.parts.append(Paragraph(name, text, place, aside, words))

    def add_passage(self, name: str, passage: VisibleText, place: Place, aside: bool) -> None:
        self.add_paragraph(name, passage.text, place, aside)
        self.omit(name, passage.left_out, place)

    def omit(self, name: str, text: str, place: Place) -> None:
        """Keep a record of text that is left out, if it could be a figure."""
        if re.search(r"\d", text):
            self.budget.spend(10 + len(text) // 4)
            self.omitted.append(Paragraph(name, plain_cell(text), place))

    def omit_cell(self, sheet: Sheet, number: int, column: int, text: str) -> None:
        place = sheet.place(number, number, column)
        self.omit(f"cell {place.cell}", text, place)
