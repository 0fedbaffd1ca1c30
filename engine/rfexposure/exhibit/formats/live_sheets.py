"""Lay out the sheets that make a workbook's results live: the input cells, the rules' steps and their grids."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell

from rfexposure.exhibit import figures
from rfexposure.exhibit.formats.cell_formulas import ABSENT_TEXT, OWN_ROW, SheetFormula, constant, to_si
from rfexposure.explaining import maths
from rfexposure.explaining.point import Point
from rfexposure.language.flagged import FlaggedArray
from rfexposure.language.masks import at
from rfexposure.rulebook.inputs import FREQUENCY, Input
from rfexposure.rulebook.ruleset import Grid, RuleSet
from rfexposure.units.symbols import UNITS, Unit

INPUTS, GRIDS = "Inputs", "Tables"
# The name of the formula that says whether any input cell was changed.
ANY_CHANGE = "An_input_is_changed"
# A sentence and the headings stand above the first mode, and its radio and name to the left of its figures.
FIRST_ROW, FIRST_COLUMN = 2, 2

ModeKey = tuple[str, int, str | None]
Stored = float | bool | str


class SheetCell(NamedTuple):
    """A cell with no formula is an input. `value` is what a viewer that does not calculate shows."""

    formula: str | None
    value: Stored


@dataclass
class FigureSheet:
    """A sheet of figures has a row for each mode at each frequency. A figure gets its column when first needed."""

    name: str
    headings: list[str] = field(default_factory=list)
    content: dict[tuple[int, int], SheetCell] = field(default_factory=dict)
    _columns: dict[str, int] = field(default_factory=dict)

    def put(self, row: int, key: str, heading: str, cell: SheetCell) -> str:
        """Store a cell, and return the letters of its column."""
        if key not in self._columns:
            self._columns[key] = FIRST_COLUMN + len(self.headings)
            self.headings.append(heading)
        self.content[row, self._columns[key]] = cell
        return str(xl_col_to_name(self._columns[key]))


@lru_cache(maxsize=1024)
def heading_of(label: str, unit: Unit) -> str:
    symbol = maths.unit_text(unit.symbol)
    return f"{label} ({symbol})" if symbol else label


def stored(figure: FlaggedArray) -> Stored:
    """Return the one value of a figure, as a cell holds it."""
    if figure.known is not True:
        return ABSENT_TEXT.strip('"')
    value = np.asarray(at(figure.data, 0)).item()
    return value if isinstance(value, bool | str) else float(value)


def _mode(point: Point) -> ModeKey:
    return point.case.transmitter, point.case.number, point.case.antenna


class LiveSheets:
    """The live sheets share their rows, which `names` names. `grids` has the top row of each grid."""

    def __init__(self) -> None:
        self.names: dict[int, tuple[str, str]] = {}
        self.inputs = FigureSheet(INPUTS)
        self.steps: dict[RuleSet, FigureSheet] = {}
        self.grids: dict[Grid, int] = {}
        # By rule set and label, the ratios to show beside the inputs.
        self.ratios: dict[tuple[RuleSet, str], dict[int, SheetCell]] = {}
        self._rows: dict[tuple[ModeKey, float | None], int] = {}
        self._units: dict[str, Unit] = {}
        self._first_cells: dict[tuple[ModeKey, str], str] = {}

    def row_of(self, point: Point) -> int:
        """Return a point's row, and give it that row and its rule set a sheet if they have none."""
        row = self._rows.setdefault((_mode(point), point.frequency_mhz), FIRST_ROW + len(self._rows))
        self.names[row] = (point.case.transmitter, figures.mode_name(point.case))
        if point.rule_set not in self.steps:
            self.steps[point.rule_set] = FigureSheet(f"Steps {len(self.steps) + 1}" if self.steps else "Steps")
        return row

    def input(self, point: Point, row: int, declared: Input, key: str, label: str, value: float) -> SheetFormula:
        """Give an input a cell, and refer to it in SI units. A mode's further rows repeat the cells of its first."""
        if key not in self._units:
            # A power that was stated in decibels is changed in them.
            setting = point.case.settings.get(declared.name)
            is_power = declared.unit.dimension == UNITS["dBm"].dimension
            self._units[key] = UNITS["dBm"] if is_power and setting and "db" in setting.text.lower() else declared.unit
        unit = self._units[key]
        number = float(f"{round(float(unit.from_si(value)), 12) if unit.decibels else unit.from_si(value):.13g}")
        column = self.inputs.put(row, key, heading_of(label, unit), SheetCell(None, number))
        address = f"{column}{row + 1}"
        first = self._first_cells.setdefault((_mode(point), key), address)
        if first != address and declared.name != FREQUENCY:
            self.inputs.put(row, key, "", SheetCell(f"={first}", number))
        return to_si(SheetFormula(f"{INPUTS}!{column}{OWN_ROW}"), unit)

    def grid(self, grid: Grid) -> SheetFormula:
        """Return the range of a grid's cells, with its last row and column repeated."""
        top = self.grids.setdefault(grid, 2 + sum(len(each.model.cells) + 4 for each in self.grids))
        last = xl_rowcol_to_cell(top + len(grid.model.cells), len(grid.model.columns.at) + 1, True, True)
        return SheetFormula(f"{GRIDS}!{xl_rowcol_to_cell(top, 1, True, True)}:{last}")

    def finish(self) -> str:
        """Add the ratios to the inputs, and a column that says which rows were changed. Return ANY_CHANGE's formula."""
        as_written: dict[int, list[str]] = {row: [] for row in self.names}
        for (row, column), cell in sorted(self.inputs.content.items()):
            if cell.formula is None:
                as_written[row].append(f"{xl_rowcol_to_cell(row, column)}={constant(cell.value).text}")
        for (rule_set, label), own in self.ratios.items():
            under = f", {rule_set.header.authority or rule_set.id}" if len(self.steps) > 1 else ""
            for row, cell in own.items():
                self.inputs.put(row, f"{rule_set.sha256} {label}", f"{label}: ratio{under}", cell)
        for row, tests in as_written.items():
            formula = f'=IF(AND({",".join(tests) or "TRUE"}),"no","yes")'
            changed = self.inputs.put(row, "changed", "Changed", SheetCell(formula, "no"))
        return f'=COUNTIF({INPUTS}!${changed}:${changed},"yes")>0'
