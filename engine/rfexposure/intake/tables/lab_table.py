"""Hold a table with its rows and columns, and tell whether it has modes, a rule's limits or other quantities."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

from rfexposure.answers import Answer, mapping
from rfexposure.diagnostics import Diagnostic, Place, Problem
from rfexposure.documents.document import Sheet, SheetRow, address, letters
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import BAND, IGNORE, Meaning
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.symbols import Unit, find_unit, is_unit

# What stands for the place of a value that is not in the document.
SUPPLIED = "which does not state it, so it was supplied"

# The key of a figure from outside a table, which has no letter.
_OUTSIDE = -1
_SAMPLE_CELLS = 200
_SAMPLE_ROWS = 50
_LEADING_NUMBER = re.compile(
    r"(?:[<>]=|[-+−–±<>≤≥≦≧~(])? ?"  # a sign or a bound
    r"[.,]?\d[\d.,]*(?:[eE][-+]?\d+)? ?"
    r"(?P<word>[^\W\d]+|[㎐-㏟]?)"
)
_NUMBERED_NAME = re.compile(r"\d+-[A-Za-z]{3}")
_CELL_UNIT = re.compile(r"\d ?(%|[^\W\d][\w/^²]*)$")
# As in "180/f²" and "f/1500".
_FORMULA_OF_FREQUENCY = re.compile(r"\d ?[/×*] ?√?f\b|\bf ?[/^] ?\d")
# As in "0.3 ≤ f < 1.5", which is how a rule bounds its rows and no lab states a channel.
_BAND_OF_A_RULE = re.compile(r"\d ?[<≤] ?f ?[<≤] ?\d")
_RANGE = re.compile(r"(\d[\d.]*) ?[a-zA-Z]{0,3} ?(?:-+|–|—|~|to) ?(\d[\d.]*)")
# No transmitter covers a range this wide, and most rows of a table of limits do.
_WIDE = 3
# A heading has its unit alone. "800 MHz" is a value.
_ENDS_IN_VALUE = re.compile(r"\d ?[A-Za-z]+$")


@lru_cache(maxsize=4096)
def is_figure(text: str) -> bool:
    """Tell whether a cell starts as a quantity does.

    >>> [is_figure(text) for text in ("14±2", "20cm", "802.11b", "8-DPSK", "1g SAR")]
    [True, True, False, False, False]
    """
    match = _LEADING_NUMBER.match(text)
    if not match or _NUMBERED_NAME.match(text):
        return False
    word = match["word"]
    # After a number, a and g are far more often the letters of a mode than amperes and grams.
    return word in ("", "x", "to") or (is_unit(word) and word not in "aAgG")


def count_figures(row: SheetRow) -> int:
    return sum(map(is_figure, row.own.values()))


def label_and_value(text: str) -> tuple[str, str]:
    """Split a line such as "Distance: 20 cm". Any other text is all label."""
    label, *value = re.split("[:：=]", text, maxsplit=1)
    return label.strip(), "".join(value).strip()


class ColumnHeading(NamedTuple):
    text: str
    place: Place


class DataRow(NamedTuple):
    """A data row has one mode's cells, by the keys of their headings. In a vertical form it is a column."""

    cells: dict[int, str]
    file: str
    sheet: str
    line: int
    number: int
    # The row that stands over it as the heading of a group.
    group: str | None = None
    # In a transposed table: the line, row and column of each cell that stands elsewhere than its key says.
    moved: dict[int, tuple[int, int, int]] | None = None
    # In a PDF: what a reader calls each cell of its sheet.
    in_words: dict[str, str] | None = None

    @classmethod
    def of(cls, sheet: Sheet, row: SheetRow, cells: dict[int, str], group: str | None) -> DataRow:
        return cls(cells, sheet.budget.file, sheet.name, row.line, row.number, group, None, sheet.in_words)

    def place(self, key: int) -> Place:
        line, number, column = (self.moved or {}).get(key, (self.line, self.number, key))
        cell = address(self.sheet, number, column)
        in_words = self.in_words.get(cell, f"page {line}") if self.in_words else ""
        return Place(self.file, line, cell=cell, in_words=in_words)


@dataclass(eq=False)
class TableColumn:
    """A column has its filled `cells`, or a `fixed` value from outside them. `units_in` is a column of its units."""

    key: int
    heading: ColumnHeading
    meaning: Meaning
    unit: Unit | None = None
    cells: list[str] = field(default_factory=list)
    fixed: str | None = None
    fixed_at: Place | None = None
    units_in: int | None = None
    rule_set: str | None = None
    # Why the unit in the heading cannot be trusted.
    doubt: Problem | None = None
    is_mapped: bool = False
    # Its heading is unknown, so only the printed results can show what it holds.
    is_guessed: bool = False

    @classmethod
    def stating(cls, meaning: Meaning, figure: str, heading: str, place: Place) -> TableColumn:
        """Make one more column of a figure that stands outside a row."""
        return cls(_OUTSIDE, ColumnHeading(heading, place), meaning, fixed=figure, fixed_at=place)

    @property
    def holds(self) -> str:
        return self.meaning.id or IGNORE

    @property
    def is_power(self) -> bool:
        return self.meaning.is_power

    @property
    def is_in_decibels(self) -> bool:
        return bool(self.unit and self.unit.decibels)

    @cached_property
    def cells_unit(self) -> Unit | None:
        """Return the unit that most of the column's figures carry."""
        sample = self.cells[:_SAMPLE_CELLS]
        matches = (_CELL_UNIT.search(text[:50]) for text in sample if is_figure(text))
        for symbol, count in Counter(match[1] for match in matches if match).most_common(1):
            if 2 * count > len(sample) and is_unit(symbol):
                return find_unit(symbol.lower())
        return None

    @property
    def any_unit(self) -> Unit | None:
        """Return the unit of the column's heading, or else of its cells."""
        return self.unit or self.cells_unit

    @property
    def has_figures(self) -> bool:
        return any(map(is_figure, self.cells))

    @property
    def has_only_figures(self) -> bool:
        return all(map(is_figure, self.cells))

    @property
    def is_signed(self) -> bool:
        return all(text.startswith(("±", "+")) for text in self.cells)

    @property
    def quoted(self) -> str:
        text = self.heading.text
        return f'"{text}"' if text or self.key == _OUTSIDE else f"the unheaded column {letters(self.key)}"

    @property
    def name(self) -> str:
        """Return what --map calls the column."""
        text = self.heading.text
        if text and "=" not in text:
            return text
        return label_and_value(text)[0] if self.key == _OUTSIDE else letters(self.key)

    def answer(self, target: str, label: str) -> Answer:
        return mapping(self.name, target, label)

    def unit_answers(self, meaning: Meaning) -> list[Answer]:
        """Offer to map the column to an input, in each unit that is usual for that."""
        assert meaning.input
        symbols = meaning.model.usual_units or [meaning.input.unit.symbol]
        return [self.answer(f"{meaning.id} [{symbol}]", f"If it is in {symbol}") for symbol in symbols]

    def fault(self, code: str, message: str, remedy: str, *answers: Answer) -> Diagnostic:
        return Diagnostic(code, self.heading.place, message, remedy, answers=answers)

    def text(self, record: DataRow) -> str:
        return self.fixed or record.cells.get(self.key, "")

    def place(self, record: DataRow) -> Place:
        return self.fixed_at or record.place(self.key)


class ReadingNote(NamedTuple):
    """A note says how the values in some `columns` were read, in the row named `mode` if it has one."""

    text: str
    columns: tuple[TableColumn, ...] = ()
    mode: str = ""


@dataclass(eq=False)
class LabTable:
    """A table starts in the row `first` of its sheet. It has `columns` once `read_columns` has seen it."""

    sheet: Sheet
    headings: dict[int, ColumnHeading]
    first: int
    # The numbers of the rows that have its headings.
    heading_rows: list[int] = field(default_factory=list)
    records: list[DataRow] = field(default_factory=list)
    # The row above its headings, and the paragraph above its sheet.
    own_title: str = ""
    caption: str = ""
    # The words that its sheet opens with, and the heading above that.
    context: str = ""
    is_vertical: bool = False
    is_continuation: bool = False
    fault: Diagnostic | None = None
    columns: list[TableColumn] = field(default_factory=list)
    # One of its columns is a power, or may be one by its words or its unit.
    is_power_table: bool = False
    # How many tables of modes stand before it.
    slot: int = 0

    @property
    def title(self) -> str:
        return self.own_title or self.caption

    @cached_property
    def series(self) -> tuple[str, ...]:
        """List what the columns hold. A table of another series may state the same modes again."""
        return tuple(column.holds for column in self.columns)

    @property
    def has_results(self) -> bool:
        return any(column.meaning.model.recomputed_as for column in self.columns)

    @property
    def has_quantities(self) -> bool:
        """Tell whether the cells need their headings to be understood, as those of a form do not."""
        headed = (column for column in self.columns if not _ENDS_IN_VALUE.search(column.heading.text))
        return any(column.unit and column.has_figures for column in headed)

    @property
    def has_inputs(self) -> bool:
        return self.is_power_table or any(column.meaning.is_figure for column in self.columns)

    def has_modes(self, section: str, lexicon: Lexicon) -> bool:
        """Tell whether each row gives a power or a measurement of the product. `section` is the heading above."""
        powers = [column for column in self.columns if column.is_power]
        if any(column.is_mapped for column in powers):
            return True
        if lexicon.mentions(f"{self.title} {section}", "equipment") or self.has_limits(lexicon):
            return False
        if powers and all(map(_holds_formulas, powers)):
            return False
        has_frequency = any(column.holds in (FREQUENCY, BAND) for column in self.columns)
        if has_frequency and any(column.meaning.is_measurement for column in self.columns):
            return True
        return any(column.has_figures for column in powers) or (self.is_power_table and self.has_results)

    def has_limits(self, lexicon: Lexicon) -> bool:
        """Tell whether the table quotes the regulation."""
        columns = (each for each in self.columns if each.holds.partition(".")[0] in (FREQUENCY, BAND))
        frequencies = next((each.cells[:_SAMPLE_ROWS] for each in columns), [])
        rows = [record.cells.values() for record in self.records[:_SAMPLE_ROWS]]
        if not frequencies:
            # Each row must then name a rule, and give at most a power: the rule's threshold.
            if self.has_results or any(each.meaning.is_figure and not each.is_power for each in self.columns):
                return False
            return len(rows) > 1 and all(lexicon.mentions(" ".join(cells), "regulation") for cells in rows)
        if all(map(_BAND_OF_A_RULE.search, frequencies)):
            return True
        if self.is_power_table:
            return False
        are_wide = 2 * sum(map(_is_wide_range, frequencies)) >= len(frequencies)
        return are_wide or any(_FORMULA_OF_FREQUENCY.search(text) for cells in rows for text in cells)


def _holds_formulas(column: TableColumn) -> bool:
    """Tell whether a column is a list of equations, of which the first was taken for its heading."""
    return "=" in column.heading.text and 2 * sum("=" in cell for cell in column.cells) > len(column.cells)


def _is_wide_range(cell: str) -> bool:
    ends = _RANGE.search(cell.replace(",", ""))
    if ends is None:
        return False
    low, high = (float(end) if re.fullmatch(r"\d{1,9}(?:\.\d{1,9})?", end) else 1.0 for end in ends.groups())
    return high > _WIDE * low
