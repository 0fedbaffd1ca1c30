"""Find the tables of the usual kind on a sheet: headings across the top, and a mode in each row."""

from __future__ import annotations

import math
import re
from itertools import product

from rfexposure import caps
from rfexposure.diagnostics import Diagnostic, Place
from rfexposure.documents.document import Sheet, SheetRow, StackedLines
from rfexposure.intake.flags import Mappings
from rfexposure.intake.tables.lab_table import (
    ColumnHeading,
    DataRow,
    LabTable,
    count_figures,
    is_figure,
    label_and_value,
)
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.matching import wording
from rfexposure.intake.words.meaning import DEVICE

_HEADING_ROWS = 4
_SAMPLE_ROWS = 20
_WORDS_OF_A_TITLE = 6
_WORDS_OF_A_GROUP = 20
_LETTER_OR_DIGIT = re.compile(r"[^\W_]")
_TRAILING_UNIT = re.compile(r" ?[(\[][^()\[\]]*[)\]]$")


class SheetScan:
    """In a scan down a sheet, each row starts a table, belongs to one, names a group, or is passed over.

    A row of headings is one in which at least `least` are known.
    """

    def __init__(self, sheet: Sheet, mappings: Mappings, least: int = 2) -> None:
        self.sheet = sheet
        self.rows = sheet.rows
        self.mappings = mappings
        self.lexicon = mappings.lexicon
        self.is_heading = mappings.is_heading
        self.least = least
        self.tables: list[LabTable] = []
        self.group: str | None = None
        # The last row, if it had one short text: a title, or the heading of a group.
        self.lone: SheetRow | None = None

    def find_tables(self, earlier: LabTable | None = None) -> list[LabTable]:
        """Find the tables of the sheet, which may go on from an `earlier` table."""
        if earlier and not earlier.is_vertical and self._goes_on_from(earlier):
            first, title = self.rows[0].number, earlier.own_title
            self.tables.append(LabTable(self.sheet, earlier.headings, first, own_title=title, is_continuation=True))
            self.group = earlier.records[-1].group
        index = 0
        while index < len(self.rows):
            row = self.rows[index]
            figures = count_figures(row)
            if figures < 2 and self._start_table(index):
                index += len(self.tables[-1].heading_rows)
            else:
                self._take(row, figures)
                index += 1
        return [table for table in self.tables if table.records]

    def _goes_on_from(self, earlier: LabTable) -> bool:
        """Tell whether the first row has figures and words in the columns where a table's last rows do."""
        first = next((row for row in self.rows[:_HEADING_ROWS] if len(row.own) > 1), None)
        if first is None or max(first.cells) != max(earlier.records[-1].cells):
            return False
        earlier_kinds = {kind for record in earlier.records[-_SAMPLE_ROWS:] for kind in self._kinds(record.cells)}
        kinds = self._kinds(first.cells)
        return kinds <= earlier_kinds and sum(holds_figure for _, holds_figure in kinds) > 1

    def _kinds(self, cells: dict[int, str]) -> set[tuple[int, bool]]:
        """Return each filled column, and whether it holds a figure."""
        return {(key, is_figure(text)) for key, text in cells.items() if not self.lexicon.is_empty(text)}

    # ---- Headings

    def _start_table(self, index: int) -> bool:
        """Open a table if headings start at this row, and tell whether they do."""
        is_by_units = self._is_units_alone(index)
        rows = [self.rows[index]]
        if not (is_by_units or self._may_start_headings(rows[0])):
            return False
        for row in self.rows[index + 1 : index + _HEADING_ROWS]:
            is_repeat = row.cells == rows[0].cells and not row.copies
            if is_repeat or not self._goes_on_with_headings(row):
                break
            rows.append(row)
        headings = joined_headings(rows, self.sheet, self.mappings)
        texts = [each.text for each in headings.values()]
        known = len(set(filter(self.is_heading, texts)))
        # Rows of some other kind stand above the headings if the last row says more without them.
        if len(rows) > 1 and len(set(filter(self.is_heading, rows[-1].own.values()))) > known:
            return False
        # One known heading will do if it is that of a power, with its unit.
        with_units = [text for text in texts if wording(text).units]
        has_power = len(texts) > 1 and any(self.lexicon.identify(text).is_power for text in with_units)
        if known < self.least and not is_by_units and not has_power:
            return False
        title = self.tables[-1].own_title if self.tables else ""
        if self.lone and self.lone.text != title:
            title, self.group = self.lone.text, None
        self.lone = None
        numbers = [row.number for row in rows]
        self.tables.append(LabTable(self.sheet, headings, numbers[0], numbers, own_title=title))
        return True

    def _is_units_alone(self, index: int) -> bool:
        """Tell whether a row heads a table by its units, and is not the last line of unknown headings."""
        units = [text for text in self.rows[index].own.values() if self.lexicon.by_unit(text)]
        above = self.rows[index - 1]
        return len(units) >= 3 and (index == 0 or len(above.own) < 2 or count_figures(above) > 0)

    def _may_start_headings(self, row: SheetRow) -> bool:
        if self.least == 0:
            return not self.tables and len(row.own) > 1 and not count_figures(row)
        known = sum(map(self.is_heading, row.own.values()))
        return (known >= self.least or any(self._heading_parts(row) or ())) and not self._is_labelled(row)

    def _goes_on_with_headings(self, row: SheetRow) -> bool:
        parts = self._heading_parts(row)
        if parts is None:
            return False
        return 2 * sum(parts) > len(parts) or any(self.is_heading(row.cells[column]) for column in row.copies)

    def _heading_parts(self, row: SheetRow) -> list[bool] | None:
        """Tell of each filled cell whether it may be a line of a heading. Return None if the row is no such line."""
        filled = {column: text for column, text in row.own.items() if not self.lexicon.is_empty(text)}
        # One text at the left, or merged across the table, is a title or the heading of a group.
        is_title = len(filled) == 1 and (0 in filled or len(row.cells) > 5) and not self.lexicon.alone_unit(row.text)
        if is_title or any(map(is_figure, filled.values())):
            return None
        return [self.lexicon.is_heading_part(text) or self.is_heading(text) for text in filled.values()]

    # ---- Other rows

    def _take(self, row: SheetRow, figures: int) -> None:
        texts = list(row.own.values())
        is_blank = all(map(self.lexicon.is_empty, texts)) or not _LETTER_OR_DIGIT.search(row.text)
        if is_blank or self._is_labelled(row) or self._is_remark_or_limits(texts, figures):
            return
        if len(texts) == 1 and self._is_lone(row):
            self.lone = row if self._may_be_name(row) else None
        elif self.tables:
            self._add_record(row, self.tables[-1])

    def _is_remark_or_limits(self, texts: list[str], figures: int) -> bool:
        if (not figures or len(texts) < 3) and self.lexicon.is_remark(texts[0]):
            return True
        words = self.lexicon.words(texts[0])
        return len(texts) > 1 and bool(words) and words <= self.lexicon.meaning("limit").words

    def _is_labelled(self, row: SheetRow) -> bool:
        """Tell whether a row is a label and its value, as "Distance | 20 | cm" is."""
        label, *rest = row.own.values()
        if not rest:
            label, *rest = label_and_value(label)
        elif len(rest) > 2 or len(label) == 1 or (self.tables and self.lexicon.is_total(label)):
            return False  # one letter is more likely a mode called "g" than a gain
        units = [text for text in rest if self.lexicon.alone_unit(text)]
        values = [text for text in rest if text and text not in units]
        if len(values) != 1:
            return False
        meaning = self.lexicon.identify(" ".join([label, *units]))
        if meaning.is_figure or meaning.is_printed:
            return is_figure(values[0])
        # Under a table, "Product | 2412" may as well be one of its rows.
        if self.tables and is_figure(values[0]):
            return False
        return bool(meaning.input or meaning.id == DEVICE) and not self.is_heading(values[0])

    def _is_lone(self, row: SheetRow) -> bool:
        """Tell whether a row is one text at the left or across the table, with no cells merged from above."""
        ((column, text),) = row.own.items()
        if any(other != text for other in row.cells.values()):
            return False
        if not self.tables or row.copies or not is_figure(text):
            return True
        heading = self.tables[-1].headings.get(column)
        return bool(heading and (meaning := self.lexicon.identify(heading.text)) and not meaning.input)

    def _may_be_name(self, row: SheetRow) -> bool:
        """Tell whether a line may be a name, which a long one is not, nor one such as "5 GHz antenna gain: 9 dBi"."""
        longest = _WORDS_OF_A_GROUP if self.group or row.copies else _WORDS_OF_A_TITLE
        if len(row.text.split()) > longest:
            return False
        label, value = label_and_value(row.text)
        return not (is_figure(value) and self.lexicon.words(label) & self.lexicon.telling)

    def _add_record(self, row: SheetRow, table: LabTable) -> None:
        # Only a table that opens with a group has groups. Elsewhere such a row may be a mode left empty.
        if self.lone and (self.group or not table.records or self.lone.copies):
            self.group = self.lone.text
        self.lone = None
        if self.sheet.spaced and len(row.cells) != len(table.headings):
            place = Place(self.sheet.budget.file, row.line, text=row.text)
            message = f"the row has {len(row.cells)} cells under {len(table.headings)} headings"
            remedy = "spaces cannot show which cell is empty: separate the cells with tabs, or write - in it"
            table.fault = Diagnostic("ragged-row", place, message, remedy)
        for cells in _unstacked(_with_ranges_joined(row.cells)):
            table.records.append(DataRow.of(self.sheet, row, cells, self.group))


def _with_ranges_joined(cells: dict[int, str]) -> dict[int, str]:
    """Join the ends of each range whose ~ has a column of its own."""
    ties = [key for key, text in cells.items() if text in ("~", "～") and key - 1 in cells and key + 1 in cells]
    for key in ties:
        rest = {other: text for other, text in cells.items() if other not in (key, key + 1)}
        cells = rest | {key - 1: f"{cells.get(key - 1, '')} ~ {cells.get(key + 1, '')}"}
    return cells


def _unstacked(cells: dict[int, str]) -> list[dict[int, str]]:
    """Split a row that is ruled around several lines of figures into as many. Any other cell holds for them all."""
    stacks = {key: text.lines for key, text in cells.items() if isinstance(text, StackedLines)}
    figures = {key: lines for key, lines in stacks.items() if all(map(_is_whole_figure, lines))}
    heights = [len(lines) for lines in figures.values()]
    if len(figures) > 1 and len(set(heights)) == 1:
        # Beside several stacks of figures, a stack of as many names has one for each line.
        split = {key: lines for key, lines in stacks.items() if len(lines) == heights[0]}
        return [cells | {key: lines[index] for key, lines in split.items()} for index in range(heights[0])]
    if not figures or (len(figures) > 1 and math.prod(heights) > caps.LIST_LENGTH):
        return [cells]
    # Stacks of different heights do not show which figures belong together, so every combination counts.
    return [cells | dict(zip(figures, lines, strict=True)) for lines in product(*figures.values())]


def _is_whole_figure(line: str) -> bool:
    """Tell whether a line is a figure in itself, unlike "2412-" above "2462", or "(39.8 mW)" or "±1" below "16 dBm"."""
    continues_above = line.startswith(("(", "±", "+", "~"))
    continues_below = line.endswith(("-", "–", "~", "/", "±", ",", "."))
    return is_figure(line) and not continues_above and not continues_below


# ---- Headings that run over several rows


def joined_headings(rows: list[SheetRow], sheet: Sheet, mappings: Mappings) -> dict[int, ColumnHeading]:
    """Join each column's lines into one heading, by the first way of reading them that is known."""
    lexicon = mappings.lexicon
    headings: dict[int, ColumnHeading] = {}
    last_lines: list[str] = []
    for column in sorted({column for row in rows for column in row.cells}):
        lines = ["" if lexicon.is_empty(text := row.cells.get(column, "")) else text for row in rows]
        top = next((level for level, line in enumerate(lines) if line), 0)
        left = headings.get(column - 1)
        readings = _readings(lines, top, last_lines if left else [], mappings)
        chosen = next((each for each in readings if mappings.is_heading(_one_line(each))), readings[0])
        last_lines = lines if len(chosen) < len(lines) else chosen
        text = _one_line(chosen)
        if left and _is_other_unit(text, left.text, lexicon):
            text = f"{_TRAILING_UNIT.sub('', left.text)} {text}"
        if not lexicon.by_words(text) and lexicon.by_words(lexicon.respelt(text)):
            text = lexicon.respelt(text)
        headings[column] = ColumnHeading(text, sheet.place(rows[top].line, rows[top].number, column))
    return headings


def _one_line(lines: list[str]) -> str:
    """Join the lines of a heading. A cell that is merged downwards counts once."""
    return " ".join(dict.fromkeys(filter(None, lines)))


def _readings(lines: list[str], top: int, left: list[str], mappings: Mappings) -> list[list[str]]:
    """List the lines that a heading may be made of, the likeliest first. `left` are those of its neighbour."""
    readings = [lines]
    # In a CSV file, a heading over several columns stands in the first of them only.
    if any(left[:top]) and any(left[top:]):
        stands_alone = top == len(lines) - 1 and _stands_alone(lines[top], left, mappings)
        readings.insert(1 if stands_alone else 0, left[:top] + lines[top:])
    # An upper line such as "Test data" says nothing about the column.
    for count, line in enumerate(lines[:-1], 1):
        if mappings.lexicon.words(line) & mappings.lexicon.telling or wording(line).units:
            break
        readings.append(lines[count:])
    return readings


def _stands_alone(line: str, left: list[str], mappings: Mappings) -> bool:
    """Tell whether a last line is a heading in itself, and not one of several under the heading on its left."""
    lacks_unit = not wording(line).units and any(wording(each).units for each in left[:-1])
    is_sibling = wording(line).numbers or mappings.lexicon.words(line) & mappings.lexicon.words(left[-1])
    return mappings.is_heading(line) and not lacks_unit and not is_sibling


def _is_other_unit(text: str, left: str, lexicon: Lexicon) -> bool:
    """Tell whether a heading is only a unit, and one for the quantity on its left."""
    own = wording(text)
    if own.words or not own.units:
        return False
    meaning = lexicon.identify(left) or lexicon.by_unit(left)
    return not meaning or all(map(meaning.takes, own.units))
