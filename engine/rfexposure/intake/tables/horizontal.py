"""Find the tables of the usual kind on a sheet: headings across the top, and a mode in each row."""

from __future__ import annotations

import math
import re
from itertools import product

from rfexposure import caps
from rfexposure.diagnostics import Diagnostic, Place
from rfexposure.documents.document import Sheet, SheetRow, StackedLines
from rfexposure.intake.tables.sheet_layout import (
    ColumnHeading,
    DataRow,
    HeadedTable,
    IsHeading,
    SheetLayout,
    is_figure,
    joined,
    label_and_value,
)
from rfexposure.intake.words.headings import wording
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import DEVICE

_HEADING_ROWS = 4
_SAMPLE_ROWS = 20
_WORDS_OF_A_TITLE = 6
_WORDS_OF_A_GROUP = 20
_LETTER_OR_DIGIT = re.compile(r"[^\W_]")


def lay_out_horizontally(
    sheet: Sheet, lexicon: Lexicon, is_heading: IsHeading, least: int = 2, earlier: HeadedTable | None = None
) -> SheetLayout:
    """A row of headings is one in which at least `least` are known. The sheet may go on from an `earlier` table."""
    return _SheetScan(sheet, lexicon, is_heading, least).run(earlier)


def _has_figures(row: SheetRow) -> bool:
    return any(map(is_figure, row.own.values()))


class _SheetScan:
    """In a scan down a sheet, each row starts a table, belongs to one, names a group, or is passed over."""

    def __init__(self, sheet: Sheet, lexicon: Lexicon, is_heading: IsHeading, least: int) -> None:
        self.sheet = sheet
        self.rows = sheet.rows
        self.lexicon = lexicon
        self.is_heading = is_heading
        self.least = least
        self.tables: list[HeadedTable] = []
        self.group: str | None = None
        # The last row, if it had one short text: a title, or the heading of a group.
        self.lone: SheetRow | None = None
        self._heading_rows: dict[HeadedTable, list[int]] = {}

    def run(self, earlier: HeadedTable | None) -> SheetLayout:
        if earlier and self._goes_on_from(earlier):
            self.tables.append(HeadedTable(earlier.headings, self.rows[0].number, earlier.title, is_continuation=True))
            self.group = earlier.records[-1].group
        index = 0
        while index < len(self.rows):
            row = self.rows[index]
            figures = sum(map(is_figure, row.own.values()))
            if figures < 2 and (heading_rows := self._start_table(index)):
                index += heading_rows
            else:
                self._take(row, figures)
                index += 1
        layout = SheetLayout(self.sheet, [table for table in self.tables if table.records])
        for table in layout.tables:
            layout.used.update(record.number for record in table.records)
            layout.used.update(self._heading_rows.get(table, ()))
        return layout

    def _goes_on_from(self, earlier: HeadedTable) -> bool:
        """Say whether the first row has figures and words in the columns where a table's last rows do."""
        first = next((row for row in self.rows[:_HEADING_ROWS] if len(row.own) > 1), None)
        if first is None or max(first.cells) != max(earlier.records[-1].cells):
            return False
        earlier_kinds = {kind for record in earlier.records[-_SAMPLE_ROWS:] for kind in self._kinds(record.cells)}
        kinds = self._kinds(first.cells)
        return kinds <= earlier_kinds and sum(holds_figure for _, holds_figure in kinds) > 1

    def _kinds(self, cells: dict[int, str]) -> set[tuple[int, bool]]:
        """Give each filled column, and whether it holds a figure."""
        return {(key, is_figure(text)) for key, text in cells.items() if not self.lexicon.is_empty(text)}

    # Headings

    def _start_table(self, index: int) -> int:
        """If headings start at this row, open their table and return how many rows they take."""
        is_by_units = self._is_units_alone(index)
        if not (is_by_units or self._may_start_headings(self.rows[index])):
            return 0
        rows = self._rows_of_headings(index)
        headings = joined(rows, self.sheet, self.lexicon, self.is_heading)
        known = len({each.text for each in headings.values() if self.is_heading(each.text)})
        # Rows of some other kind stand above the headings if the last row says more without them.
        if len(rows) > 1 and len(set(filter(self.is_heading, rows[-1].own.values()))) > known:
            return 0
        if known < self.least and not is_by_units and not self._heads_a_power(headings):
            return 0
        self._open_table(headings, rows)
        return len(rows)

    def _open_table(self, headings: dict[int, ColumnHeading], rows: list[SheetRow]) -> None:
        title = self.tables[-1].title if self.tables else ""
        if self.lone and self.lone.text != title:
            title = self.lone.text
            self.group = None
        self.lone = None
        table = HeadedTable(headings, rows[0].number, title)
        self.tables.append(table)
        self._heading_rows[table] = [row.number for row in rows]

    def _is_units_alone(self, index: int) -> bool:
        """Say whether a row heads a table by its units, and is not the last line of unknown headings."""
        units = [text for text in self.rows[index].own.values() if self.lexicon.by_unit(text)]
        if len(units) < 3:
            return False
        return index == 0 or len(self.rows[index - 1].own) < 2 or _has_figures(self.rows[index - 1])

    def _may_start_headings(self, row: SheetRow) -> bool:
        if self.least == 0:
            return not self.tables and len(row.own) > 1 and not _has_figures(row)
        known = sum(map(self.is_heading, row.own.values()))
        return (known >= self.least or self._is_first_line_of_headings(row)) and not self._is_labelled(row)

    def _rows_of_headings(self, index: int) -> list[SheetRow]:
        first = self.rows[index]
        rows = [first]
        for row in self.rows[index + 1 : index + _HEADING_ROWS]:
            is_repeat = row.cells == first.cells and not row.copies
            if is_repeat or not self._is_further_line_of_headings(row):
                break
            rows.append(row)
        return rows

    def _is_first_line_of_headings(self, row: SheetRow) -> bool:
        filled = self._filled(row)
        return self._may_be_line_of_headings(row, filled) and any(map(self._is_heading_part, filled.values()))

    def _is_further_line_of_headings(self, row: SheetRow) -> bool:
        filled = self._filled(row)
        if not self._may_be_line_of_headings(row, filled):
            return False
        is_mostly_headings = 2 * sum(map(self._is_heading_part, filled.values())) > len(filled)
        return is_mostly_headings or any(self.is_heading(row.cells[column]) for column in row.copies)

    def _filled(self, row: SheetRow) -> dict[int, str]:
        return {column: text for column, text in row.own.items() if not self.lexicon.is_empty(text)}

    def _may_be_line_of_headings(self, row: SheetRow, filled: dict[int, str]) -> bool:
        # One text at the left, or merged across the table, is a title or the heading of a group.
        if len(filled) == 1 and (0 in filled or len(row.cells) > 5) and not self.lexicon.alone_unit(row.text):
            return False
        return not any(map(is_figure, filled.values()))

    def _is_heading_part(self, text: str) -> bool:
        return self.lexicon.is_heading_part(text) or self.is_heading(text)

    def _heads_a_power(self, headings: dict[int, ColumnHeading]) -> bool:
        """One known heading will do if it is that of a power, with its unit."""
        meanings = (self.lexicon.identify(each.text) for each in headings.values() if wording(each.text).units)
        return len(headings) > 1 and any(meaning and meaning.is_power for meaning in meanings)

    # Other rows

    def _take(self, row: SheetRow, figures: int) -> None:
        texts = list(row.own.values())
        if self._is_blank(row, texts) or self._is_labelled(row) or self._is_remark_or_limits(texts, figures):
            return
        if len(texts) == 1 and self._is_lone(row):
            self.lone = row if self._may_be_name(row) else None
        elif self.tables:
            self._add_record(row, self.tables[-1])

    def _is_blank(self, row: SheetRow, texts: list[str]) -> bool:
        return all(map(self.lexicon.is_empty, texts)) or not _LETTER_OR_DIGIT.search(row.text)

    def _is_remark_or_limits(self, texts: list[str], figures: int) -> bool:
        if (not figures or len(texts) < 3) and self.lexicon.is_remark(texts[0]):
            return True
        if len(texts) == 1:
            return False
        words = self.lexicon.words(texts[0])
        return bool(words) and words <= self.lexicon.meaning("limit").words

    def _is_labelled(self, row: SheetRow) -> bool:
        """Say whether a row is a label and its value, as "Distance | 20 | cm" is."""
        label, *rest = row.own.values()
        if len(rest) > 2:
            return False
        if not rest:
            label, *rest = label_and_value(label)
        elif len(label) == 1 or (self.tables and self.lexicon.is_total(label)):
            return False  # more likely a mode called "g" than a gain
        units = [text for text in rest if self.lexicon.alone_unit(text)]
        values = [text for text in rest if text and text not in units]
        return len(values) == 1 and self._is_value_of(" ".join([label, *units]), values[0])

    def _is_value_of(self, label: str, value: str) -> bool:
        meaning = self.lexicon.identify(label)
        if meaning is None:
            return False
        if meaning.is_figure or meaning.is_printed:
            return is_figure(value)
        # Under a table, "Product | 2412" may as well be one of its rows.
        if self.tables and is_figure(value):
            return False
        return bool(meaning.input or meaning.id == DEVICE) and not self.is_heading(value)

    def _is_lone(self, row: SheetRow) -> bool:
        """Say whether a row is one text at the left or across the table, with no cells merged from above."""
        ((column, text),) = row.own.items()
        if any(other != text for other in row.cells.values()):
            return False
        if not self.tables or row.copies or not is_figure(text):
            return True
        heading = self.tables[-1].headings.get(column)
        meaning = self.lexicon.identify(heading.text) if heading else None
        return bool(meaning and not meaning.input)

    def _may_be_name(self, row: SheetRow) -> bool:
        """A long line is no name, nor is one such as "5 GHz antenna gain: 9 dBi"."""
        longest = _WORDS_OF_A_GROUP if self.group or row.copies else _WORDS_OF_A_TITLE
        if len(row.text.split()) > longest:
            return False
        label, *value = label_and_value(row.text)
        return not (value and is_figure(value[0]) and self.lexicon.words(label) & self.lexicon.telling)

    def _add_record(self, row: SheetRow, table: HeadedTable) -> None:
        # Only a table that opens with a group has groups. Elsewhere such a row may be a mode left empty.
        if self.lone and (self.group or not table.records or self.lone.copies):
            self.group = self.lone.text
        self.lone = None
        file = self.sheet.budget.file
        if self.sheet.spaced and len(row.cells) != len(table.headings):
            message = f"the row has {len(row.cells)} cells under {len(table.headings)} headings"
            remedy = "spaces cannot show which cell is empty: separate the cells with tabs, or write - in it"
            table.fault = Diagnostic("ragged-row", Place(file, row.line, text=row.text), message, remedy)
        for cells in _unstacked(_with_ranges_joined(row.cells)):
            table.records.append(
                DataRow(cells, file, self.sheet.name, row.line, row.number, self.group, in_words=self.sheet.in_words)
            )


def _with_ranges_joined(cells: dict[int, str]) -> dict[int, str]:
    """The ~ of a range may have a column of its own."""
    ties = [key for key, text in cells.items() if text in ("~", "～") and key - 1 in cells and key + 1 in cells]
    for key in ties:
        rest = {other: text for other, text in cells.items() if other not in (key, key + 1)}
        cells = rest | {key - 1: f"{cells.get(key - 1, '')} ~ {cells.get(key + 1, '')}"}
    return cells


def _unstacked(cells: dict[int, str]) -> list[dict[int, str]]:
    """A row that is ruled around several lines of figures is as many rows. Any other cell holds for them all."""
    stacks = {key: text.lines for key, text in cells.items() if isinstance(text, StackedLines)}
    figures = {key: lines for key, lines in stacks.items() if all(map(_is_whole_figure, lines))}
    if not figures:
        return [cells]
    heights = set(map(len, figures.values()))
    if len(heights) > 1:
        return _every_combination(cells, figures)
    (height,) = heights
    # Beside several stacks of figures, a stack of as many names has one for each line.
    split = figures
    if len(figures) > 1:
        split = {key: lines for key, lines in stacks.items() if len(lines) == height}
    return [cells | {key: lines[index] for key, lines in split.items()} for index in range(height)]


def _every_combination(cells: dict[int, str], stacks: dict[int, tuple[str, ...]]) -> list[dict[int, str]]:
    """Stacks of different heights do not show which figures belong together."""
    if math.prod(map(len, stacks.values())) > caps.LIST_LENGTH:
        return [cells]
    return [cells | dict(zip(stacks, lines, strict=True)) for lines in product(*stacks.values())]


def _is_whole_figure(line: str) -> bool:
    """Say whether a line is a figure in itself, unlike "2412-" above "2462", or "(39.8 mW)" or "±1" below "16 dBm"."""
    continues_above = line.startswith(("(", "±", "+", "~"))
    continues_below = line.endswith(("-", "–", "~", "/", "±", ",", "."))
    return is_figure(line) and not continues_above and not continues_below
