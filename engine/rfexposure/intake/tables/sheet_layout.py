"""Hold the tables that were found on a sheet as headings and rows, and join the headings that run over several rows."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from rfexposure.diagnostics import Diagnostic, Place
from rfexposure.documents.document import Sheet, SheetRow, address
from rfexposure.intake.words.headings import wording
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.units.symbols import is_unit

_TRAILING_UNIT = re.compile(r" ?[(\[][^()\[\]]*[)\]]$")
# Whether a text is a known heading, or one that --map names.
IsHeading = Callable[[str], bool]
_LEADING_NUMBER = re.compile(
    r"(?:[<>]=|[-+−–±<>≤≥≦≧~(])? ?"  # a sign or a bound
    r"[.,]?\d[\d.,]*(?:[eE][-+]?\d+)? ?"
    r"(?P<word>[^\W\d]+|[㎐-㏟]?)"
)
_NUMBERED_NAME = re.compile(r"\d+-[A-Za-z]{3}")


class ColumnHeading(NamedTuple):
    text: str
    place: Place


def joined(rows: list[SheetRow], sheet: Sheet, lexicon: Lexicon, is_heading: IsHeading) -> dict[int, ColumnHeading]:
    """Join each column's lines into one heading, by the first way of reading them that is known."""
    headings: dict[int, ColumnHeading] = {}
    last_lines: list[str] = []
    for column in sorted({column for row in rows for column in row.cells}):
        lines = _lines_of(column, rows, lexicon)
        left = headings.get(column - 1)
        readings = _readings(lines, last_lines if left else [], lexicon, is_heading)
        last_lines = next((each for each in readings if is_heading(_one_line(each))), readings[0])
        text = _one_line(last_lines)
        if len(last_lines) < len(lines):
            last_lines = lines
        if left and _is_other_unit(text, left.text, lexicon):
            text = f"{_TRAILING_UNIT.sub('', left.text)} {text}"
        if not lexicon.by_words(text) and lexicon.by_words(lexicon.respelt(text)):
            text = lexicon.respelt(text)
        top_row = rows[_top(lines)]
        headings[column] = ColumnHeading(text, sheet.place(top_row.line, top_row.number, column))
    return headings


def _lines_of(column: int, rows: list[SheetRow], lexicon: Lexicon) -> list[str]:
    cells = [row.cells.get(column, "") for row in rows]
    return ["" if lexicon.is_empty(cell) else cell for cell in cells]


def _top(lines: list[str]) -> int:
    return next((level for level, line in enumerate(lines) if line), 0)


def _one_line(lines: list[str]) -> str:
    """A cell that is merged downwards counts once."""
    return " ".join(dict.fromkeys(filter(None, lines)))


def _readings(lines: list[str], left: list[str], lexicon: Lexicon, is_heading: IsHeading) -> list[list[str]]:
    """Give the lines that a column's heading may be made of, the likeliest first. `left` are those of its neighbour."""
    readings = [lines]
    top = _top(lines)
    # In a CSV file, a heading over several columns stands in the first of them only.
    if any(left[:top]) and any(left[top:]):
        under_left = left[:top] + lines[top:]
        if top == len(lines) - 1 and _stands_alone(lines[top], left, lexicon, is_heading):
            readings = [lines, under_left]
        else:
            readings = [under_left, lines]
    # An upper line such as "Test data" says nothing about the column.
    for count, line in enumerate(lines[:-1], 1):
        if lexicon.words(line) & lexicon.telling or wording(line).units:
            break
        readings.append(lines[count:])
    return readings


def _stands_alone(line: str, left: list[str], lexicon: Lexicon, is_heading: IsHeading) -> bool:
    """Say whether a last line is a heading in itself, and not one of several under the heading on its left."""
    lacks_unit = not wording(line).units and any(wording(each).units for each in left[:-1])
    is_sibling = wording(line).numbers or lexicon.words(line) & lexicon.words(left[-1])
    return is_heading(line) and not lacks_unit and not is_sibling


def _is_other_unit(text: str, left: str, lexicon: Lexicon) -> bool:
    """Say whether a heading is only a unit, and one for the quantity on its left."""
    own = wording(text)
    if own.words or not own.units:
        return False
    meaning = lexicon.identify(left) or lexicon.by_unit(left)
    return meaning is None or all(map(meaning.takes, own.units))


@lru_cache(maxsize=4096)
def is_figure(text: str) -> bool:
    """Say whether a cell starts as a quantity does.

    >>> [is_figure(text) for text in ("14±2", "20cm", "802.11b", "8-DPSK", "1g SAR")]
    [True, True, False, False, False]
    """
    match = _LEADING_NUMBER.match(text)
    if not match or _NUMBERED_NAME.match(text):
        return False
    word = match["word"]
    # After a number, a and g are far more often the letters of a mode than amperes and grams.
    return word in ("", "x", "to") or (is_unit(word) and word not in "aAgG")


def label_and_value(text: str) -> list[str]:
    """Give both parts of "Distance: 20 cm", or else the whole text."""
    return [part.strip() for part in re.split("[:：=]", text, maxsplit=1)]


class DataRow(NamedTuple):
    """These are one mode's cells, by the keys of their headings. They are a row, or in a vertical form a column."""

    cells: dict[int, str]
    file: str
    sheet: str
    line: int
    number: int
    # The row that stands over it as the heading of a group.
    group: str | None = None
    # In a vertical form the keys are row numbers and `number` is the column. This gives each row's line.
    lines: dict[int, int] | None = None
    # In a table with a column for each channel: the row and column of the keys that stand elsewhere.
    moved: dict[int, tuple[int, int]] | None = None
    # In a PDF: what a reader calls each cell of its sheet.
    in_words: dict[str, str] | None = None

    def place(self, key: int) -> Place:
        if self.moved and key in self.moved:
            line, cell = self.line, address(self.sheet, *self.moved[key])
        elif self.lines is None:
            line, cell = self.line, address(self.sheet, self.number, key)
        else:
            line, cell = self.lines[key], address(self.sheet, key, self.number)
        return Place(
            self.file, line, cell=cell, in_words=self.in_words.get(cell, f"page {line}") if self.in_words else ""
        )


@dataclass(eq=False)
class HeadedTable:
    """A table has its `title` in the row above its headings, and `first` is the number of the row that it starts in."""

    headings: dict[int, ColumnHeading]
    first: int
    title: str = ""
    records: list[DataRow] = field(default_factory=list)
    is_continuation: bool = False
    fault: Diagnostic | None = None

    @property
    def is_vertical(self) -> bool:
        return bool(self.records[0].lines)


@dataclass(eq=False)
class SheetLayout:
    """A layout has the tables of one sheet. `used` has the numbers of the tables' own rows."""

    sheet: Sheet
    tables: list[HeadedTable] = field(default_factory=list)
    used: set[int] = field(default_factory=set)
