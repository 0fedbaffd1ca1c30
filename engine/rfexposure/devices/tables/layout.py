"""Find the tables on a sheet: their headings, their rows, and what stands around them."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from rfexposure.devices.tables.headings import wording
from rfexposure.devices.tables.lexicon import DEVICE, Lexicon
from rfexposure.devices.tables.sheets import Row, Sheet, address
from rfexposure.diagnostics import Place, refusal
from rfexposure.units.symbols import is_unit

_HEADING_ROWS = 4
_LONGEST_NAME = 6  # words
_TRAILING_UNIT = re.compile(r" ?[(\[][^()\[\]]*[)\]]$")
_LEADING_NUMBER = re.compile(r"[-+−–±<>≤~(]? ?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)? ?([^\W\d]+|[㎐-㏟]?)")


@lru_cache(maxsize=4096)
def is_figure(text: str) -> bool:
    """Whether a cell starts as a quantity does: "14±2" and "20cm", but not "802.11b" or "1g SAR"."""
    match = _LEADING_NUMBER.match(text)
    return bool(match and (match[1] in ("", "x", "to") or (is_unit(match[1]) and match[1] not in "aAgG")))


class Record(NamedTuple):
    """One mode's cells, by the keys of their headings: a row, or in a vertical form a column."""

    cells: dict[int, str]
    file: str
    sheet: str
    line: int
    number: int
    # The row that stands over it as the heading of a group.
    group: str | None = None
    # In a vertical form the keys are row numbers and `number` is the column. This gives each row's line.
    lines: dict[int, int] | None = None

    def place(self, key: int) -> Place:
        if self.lines is None:
            return Place(self.file, self.line, cell=address(self.sheet, self.number, key))
        return Place(self.file, self.lines[key], cell=address(self.sheet, key, self.number))


class Heading(NamedTuple):
    text: str
    place: Place


class Fact(NamedTuple):
    """A label and its value outside a table, such as "Distance: 20 cm"."""

    heading: Heading
    value: str
    row: Row


@dataclass(eq=False)
class Block:
    """One table. `title` is the row above its headings."""

    headings: dict[int, Heading]
    title: str = ""
    records: list[Record] = field(default_factory=list)


@dataclass(eq=False)
class Layout:
    """`loose` has the rows that are not read and may matter."""

    sheet: Sheet
    blocks: list[Block] = field(default_factory=list)
    facts: list[Fact] = field(default_factory=list)
    loose: list[Row] = field(default_factory=list)


def lay_out(sheet: Sheet, lexicon: Lexicon, is_heading: Callable[[str], bool], least: int = 2) -> Layout:
    """A row of headings is one in which at least `least` are known."""
    return _Scan(sheet, lexicon, is_heading, least).run()


class _Scan:
    def __init__(self, sheet: Sheet, lexicon: Lexicon, is_heading: Callable[[str], bool], least: int) -> None:
        self.sheet, self.lexicon, self.is_heading, self.least = sheet, lexicon, is_heading, least
        self.rows, self.layout = sheet.rows, Layout(sheet)
        self.group: str | None = None
        # The last row, if it had one short text: a title, or the heading of a group.
        self.lone: Row | None = None

    def run(self) -> Layout:
        index = 0
        while index < len(self.rows):
            row = self.rows[index]
            figures = sum(map(is_figure, row.own.values()))
            if figures < 2 and (taken := self._start_block(index)):
                index += taken
                continue
            self._take(row, figures)
            index += 1
        self._drop_lone()
        self.layout.blocks = [block for block in self.layout.blocks if block.records]
        return self.layout

    def _take(self, row: Row, figures: int) -> None:
        own, blocks = list(row.own.values()), self.layout.blocks
        if not own or all(map(self.lexicon.is_empty, own)) or not re.search(r"[^\W_]", row.text):
            return
        if len(own) <= 3 and (fact := self._fact(row)):
            self.layout.facts.append(fact)
        elif figures < 2 and self.lexicon.is_remark(own[0]):
            self._set_aside(row, quiet=True)
        elif len(own) == 1 and self._is_lone(row):
            self._drop_lone()
            self.lone = row
            if len(own[0].split()) > _LONGEST_NAME:
                self._drop_lone()
        elif not blocks:
            self._set_aside(row, quiet=True)
        else:
            block = blocks[-1]
            # Only a table that opens with a group has groups. Elsewhere such a row may be a mode left empty.
            if self.lone and (self.group or not block.records):
                self.group, self.lone = self.lone.text, None
            self._drop_lone()
            if self.sheet.spaced and len(row.cells) != len(block.headings):
                message = f"the row has {len(row.cells)} cells under {len(block.headings)} headings"
                remedy = "spaces cannot show which cell is empty: separate the cells with tabs, or write - in it"
                raise refusal("ragged-row", Place(self.sheet.budget.file, row.line, text=row.text), message, remedy)
            record = Record(row.cells, self.sheet.budget.file, self.sheet.name, row.line, row.number, self.group)
            block.records.append(record)

    def _is_lone(self, row: Row) -> bool:
        """One text at the left or across the table; not a row of which the other cells are merged with those above."""
        column = next(iter(row.own))
        if any(text != row.own[column] for text in row.cells.values()):
            return False
        if not self.layout.blocks or row.copies or not is_figure(row.own[column]):
            return True
        heading = self.layout.blocks[-1].headings.get(column)
        meaning = self.lexicon.identify(heading.text) if heading else None
        return bool(meaning and not meaning.input)

    def _drop_lone(self) -> None:
        if self.lone:
            self._set_aside(self.lone, quiet=not self.layout.blocks)
        self.lone = None

    def _set_aside(self, row: Row, quiet: bool) -> None:
        if not quiet or re.search(r"\d ?(?:dB|[mk]?W\b|%|[cm]?m\b)", row.text[:1000], re.IGNORECASE):
            self.layout.loose.append(row)

    def _fact(self, row: Row) -> Fact | None:
        (column, label), *others = row.own.items()
        rest = [text for _, text in others]
        if not rest:
            label, *rest = (part.strip() for part in re.split("[:：=]", label, maxsplit=1))
        units = [text for text in rest if self.lexicon.alone_unit(text)]
        values = [text for text in rest if text and text not in units]
        if len(values) != 1 or not (meaning := self.lexicon.identify(label := " ".join([label, *units]))):
            return None
        if meaning.is_figure or meaning.is_printed:
            fits = is_figure(values[0])
        else:
            # Under a table, "Product | 2412" may as well be one of its rows.
            fits = bool(meaning.input or meaning.id == DEVICE) and not self.layout.blocks
        if not fits or (self.least and self.is_heading(values[0])):
            return None
        return Fact(Heading(label, self.sheet.place(row.line, row.number, column)), values[0], row)

    def _is_heading_row(self, row: Row, first: bool) -> bool:
        own = row.own
        if len(own) == 1 and not self.lexicon.alone_unit(row.text):
            # On its own at the left it is a title, or the heading of a group.
            if next(iter(own)) == 0 or len(row.cells) > 5:
                return False
        parts = sum(
            not is_figure(text) and (self.lexicon.is_heading_part(text) or self.is_heading(text))
            for text in own.values()
        )
        if first:
            return parts > 0 and not any(map(is_figure, own.values()))
        under_merged = any(self.is_heading(row.cells[column]) for column in row.copies)
        return (2 * parts > len(own) or under_merged) and not any(map(is_figure, own.values()))

    def _start_block(self, index: int) -> int:
        """If headings start at this row, open their block and return how many rows they take."""
        first = self.rows[index]
        if self.least == 0:
            is_first = not self.layout.blocks and len(first.own) > 2 and not any(map(is_figure, first.own.values()))
        else:
            known = sum(map(self.is_heading, first.own.values()))
            is_first = (known >= self.least or self._is_heading_row(first, True)) and not (
                len(first.own) <= 3 and self._fact(first)
            )
        if not is_first:
            return 0
        rows = [first]
        for row in self.rows[index + 1 : index + _HEADING_ROWS]:
            if not self._is_heading_row(row, False) or (len(rows) == 1 and self._repeats(first, row)):
                break
            rows.append(row)
        headings = self._join(rows)
        known = len({each.text for each in headings.values() if self.is_heading(each.text)})
        # Rows of some other kind stand above the headings if the last row says more without them.
        if known < self.least or (rows[1:] and len(set(filter(self.is_heading, rows[-1].own.values()))) > known):
            return 0
        title = self.lone.text if self.lone else self.layout.blocks[-1].title if self.layout.blocks else ""
        if self.lone:
            self._set_aside(self.lone, quiet=True)
        if self.layout.blocks and title != self.layout.blocks[-1].title:
            self.group = None
        self.lone = None
        self.layout.blocks.append(Block(headings, title))
        return len(rows)

    def _repeats(self, first: Row, row: Row) -> bool:
        return first.cells == row.cells and not row.copies

    def _join(self, rows: list[Row]) -> dict[int, Heading]:
        """Each column's lines as one heading. In a CSV file a heading over several columns stands in the first."""
        headings: dict[int, Heading] = {}
        above: list[str] = []
        for column in sorted({column for row in rows for column in row.cells}):
            lines = [row.cells.get(column, "") for row in rows]
            top = next(level for level, line in enumerate(lines) if line)
            options = [lines]
            if column - 1 in headings and any(above[top:]) and any(above[:top]):
                lines_with_left = above[:top] + lines[top:]
                is_whole = top == len(rows) - 1 and wording(lines[top]).words and self._is_whole(lines[top], above[top])
                options = [lines, lines_with_left] if is_whole else [lines_with_left, lines]
            options += [lines[skip:] for skip in range(1, len(lines)) if not self._tells(lines[:skip])]
            texts = [" ".join(dict.fromkeys(filter(None, option))) for option in options]
            chosen = next((number for number, text in enumerate(texts) if self.is_heading(text)), 0)
            above = options[chosen] if len(options[chosen]) == len(lines) else lines
            text = texts[chosen]
            if not wording(text).words and wording(text).units and column - 1 in headings:
                text = f"{_TRAILING_UNIT.sub('', headings[column - 1].text)} {text}"
            headings[column] = Heading(text, self.sheet.place(rows[top].line, rows[top].number, column))
        return headings

    def _is_whole(self, line: str, left: str) -> bool:
        """Whether the last line is a heading in itself, and not a sibling of the one on its left."""
        return (
            self.is_heading(line)
            and not wording(line).numbers
            and not (self.lexicon.words(line) & self.lexicon.words(left))
        )

    def _tells(self, lines: list[str]) -> bool:
        return any(self.lexicon.words(line) & self.lexicon.telling or wording(line).units for line in lines)


def lay_out_vertically(sheet: Sheet, lexicon: Lexicon, is_heading: Callable[[str], bool]) -> Layout:
    """A form with one quantity a line: labels in one column, and a mode in each column of figures beside it."""
    labelled = [(row, next(iter(row.own))) for row in sheet.rows if len(row.own) > 1]
    starts = [column for row, column in labelled if is_heading(row.cells[column])]
    if len(starts) < 2:
        return Layout(sheet)
    left = min(starts)
    rows = [row for row, column in labelled if column == left]
    columns = sorted({column for row in rows for column, text in row.own.items() if column > left and is_figure(text)})
    headings = {}
    for row in rows:
        units = [text for column, text in row.own.items() if column not in columns and lexicon.alone_unit(text)]
        if is_heading(row.cells[left]) or any(is_figure(row.cells.get(column, "")) for column in columns):
            text = " ".join([row.cells[left], *units])
            headings[row.number] = Heading(text, sheet.place(row.line, row.number, left))
    lines = {number: sheet.by_number[number].line for number in headings}
    block = Block(headings)
    for column in columns:
        cells = {number: text for number in headings if (text := sheet.by_number[number].cells.get(column))}
        block.records.append(Record(cells, sheet.budget.file, sheet.name, min(lines.values()), column, lines=lines))
    loose = [row for row in sheet.rows if row.number not in headings and re.search(r"\d", row.text)]
    return Layout(sheet, [block] if columns else [], [], loose)
