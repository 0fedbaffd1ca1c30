"""Hold a table of a document, and say whether it has the product's modes, a rule's limits or other quantities."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

from rfexposure.diagnostics import Place
from rfexposure.documents.document import Sheet
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.column_meanings import TableColumns
from rfexposure.intake.tables.sheet_layout import HeadedTable, is_figure
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import BAND, is_measurement, is_number
from rfexposure.rulebook.inputs import FREQUENCY

_SAMPLE_ROWS = 50
# As in "180/f²" and "f/1500".
_FORMULA_OF_FREQUENCY = re.compile(r"\d ?[/×*] ?√?f\b|\bf ?[/^] ?\d")
# As in "0.3 ≤ f < 1.5", which is how a rule bounds its rows and no lab states a channel.
_BAND_OF_A_RULE = re.compile(r"\d ?[<≤] ?f ?[<≤] ?\d")
_RANGE = re.compile(r"(\d[\d.]*) ?[a-zA-Z]{0,3} ?(?:-+|–|—|~|to) ?(\d[\d.]*)")
# No transmitter covers a range this wide, and most rows of a table of limits do.
_WIDE = 3
# A heading has its unit alone. "800 MHz" is a value.
_ENDS_IN_VALUE = re.compile(r"\d ?[A-Za-z]+$")


@dataclass(eq=False)
class LabTable:
    """A table has its `caption` just above it, and `slot` counts the tables of modes before it."""

    sheet: Sheet
    headed: HeadedTable
    columns: TableColumns
    caption: str = ""
    slot: int = 0
    # The words that its sheet opens with, and the heading above that.
    context: str = ""

    @property
    def title(self) -> str:
        return self.headed.title or self.caption

    @cached_property
    def series(self) -> tuple[str, ...]:
        """Tables with the same headings stand side by side. One with others may state the same modes again."""
        return tuple(column.holds for column in self.columns.all)

    @property
    def place(self) -> Place:
        return self.headed.records[0].place(min(self.headed.records[0].cells))


def has_modes(table: LabTable, section: str, lexicon: Lexicon) -> bool:
    """Say whether each row gives a power or a measurement of the product. `section` is the heading above the table."""
    columns = table.columns
    powers = [column for column in columns.all if column.is_power]
    if any(column.is_mapped for column in powers):
        return True
    if lexicon.phrases["equipment"].are_in(f"{table.title} {section}") or has_limits(table, lexicon):
        return False
    if powers and all(_holds_formulas(table, column) for column in powers):
        return False
    if _has_measurements(table) or any(has_figures(table, column) for column in powers):
        return True
    return columns.is_power_table and columns.has_results


def has_limits(table: LabTable, lexicon: Lexicon) -> bool:
    """Say whether a table quotes the regulation."""
    frequencies = _frequency_cells(table)
    if not frequencies:
        return _names_only_rules(table, lexicon)
    if all(map(_BAND_OF_A_RULE.search, frequencies)):
        return True
    if table.columns.is_power_table:
        return False
    if 2 * sum(map(_is_wide_range, frequencies)) >= len(frequencies):
        return True
    cells = (text for record in table.headed.records[:_SAMPLE_ROWS] for text in record.cells.values())
    return any(map(_FORMULA_OF_FREQUENCY.search, cells))


def has_quantities(table: LabTable) -> bool:
    """Say whether a table's cells need their headings to be understood, as those of a form do not."""
    headed = (column for column in table.columns.all if not _ENDS_IN_VALUE.search(column.heading.text))
    return any(column.unit and has_figures(table, column) for column in headed)


def has_inputs(table: LabTable) -> bool:
    return table.columns.is_power_table or any(is_number(column.meaning) for column in table.columns.all)


def has_figures(table: LabTable, column: TableColumn) -> bool:
    return any(map(is_figure, table.columns.cells.get(column.key, ())))


def _holds_formulas(table: LabTable, column: TableColumn) -> bool:
    """Say whether a column is a list of equations, of which the first was taken for its heading."""
    cells = table.columns.cells.get(column.key, [])
    return "=" in column.heading.text and 2 * sum("=" in cell for cell in cells) > len(cells)


def _has_measurements(table: LabTable) -> bool:
    columns = table.columns.all
    has_frequency = any(column.holds in (FREQUENCY, BAND) for column in columns)
    return has_frequency and any(is_measurement(column.meaning) for column in columns)


def _frequency_cells(table: LabTable) -> list[str]:
    for column in table.columns.all:
        if column.holds.partition(".")[0] in (FREQUENCY, BAND):
            return table.columns.cells[column.key][:_SAMPLE_ROWS]
    return []


def _names_only_rules(table: LabTable, lexicon: Lexicon) -> bool:
    """Say whether each row names a rule, and gives at most a power: the rule's threshold."""
    columns = table.columns
    if columns.has_results or any(is_number(each.meaning) and not each.is_power for each in columns.all):
        return False
    rows = [" ".join(record.cells.values()) for record in table.headed.records[:_SAMPLE_ROWS]]
    return len(rows) > 1 and all(map(lexicon.phrases["regulation"].are_in, rows))


def _is_wide_range(cell: str) -> bool:
    ends = _RANGE.search(cell.replace(",", ""))
    return ends is not None and _number(ends[2]) > _WIDE * _number(ends[1])


def _number(text: str) -> float:
    return float(text) if re.fullmatch(r"\d{1,9}(?:\.\d{1,9})?", text) else 1.0
