"""One mode at one frequency, and where the rules and the device are read there. Every explanation starts from one."""

from __future__ import annotations

from typing import NamedTuple

from rfexposure.assessment.frequency_search import evaluation_of
from rfexposure.devices.cases import Case
from rfexposure.diagnostics import Place
from rfexposure.language.flagged import FlaggedArray, at
from rfexposure.rulebook import lookups
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.ruleset import Axis, BandRow, BandTable, Grid, RuleSet
from rfexposure.units.display import show, significant


class GridCells(NamedTuple):
    """These are the cells that a figure is read from or lies between, and the same in words."""

    rows: range
    columns: range
    words: str


def number_of(figure: FlaggedArray) -> float:
    """Return the one number of a known figure, in SI units."""
    return float(at(figure.data, 0))


def place_in_words(place: Place) -> str:
    if place.in_words:
        return f"{place.file}, {place.in_words}"
    return f"{place}, cell {place.cell}" if place.cell else str(place)


class Point:
    def __init__(self, rule_set: RuleSet, case: Case, frequency_mhz: float | None) -> None:
        self.rule_set = rule_set
        self.case = case
        self.frequency_mhz = frequency_mhz
        self.evaluation = evaluation_of(rule_set, case, frequency_mhz)

    def frequency_range(self) -> str | None:
        """Write the stated range, if this point is one frequency of it."""
        setting = self.case.settings.get(FREQUENCY)
        if setting is None or setting.value[0] == setting.value[1]:
            return None
        unit = self.rule_set.inputs[FREQUENCY].unit
        return " to ".join(show(end, unit, 7) for end in setting.value)

    def matched_rows(self, table: BandTable) -> list[BandRow]:
        """List the rows of a table that hold at this point. There are two on an edge that they share."""
        return [row for row, match in zip(table.rows, self.evaluation.matches(table), strict=True) if match]

    def row_read(self, table: BandTable, column: str) -> BandRow | None:
        filled = [row for row in self.matched_rows(table) if column in row.cells]
        return min(filled, key=lambda row: number_of(self.evaluation.run(row.cells[column], table)), default=None)

    def grid_cells(self, grid: Grid) -> GridCells:
        rows, down = self._along(grid, grid.rows)
        columns, across = self._along(grid, grid.columns)
        cells = "; ".join(", ".join(f"{grid.model.cells[row][column]:g}" for column in columns) for row in rows)
        return GridCells(rows, columns, f"row {down}; column {across}; cells {cells}")

    def grid_position(self, grid: Grid, axis: Axis) -> tuple[int, float]:
        """Return the index of the heading at or before this point, and the share of the way to the next."""
        position = lookups.bracket(grid, axis, self.evaluation.run)
        return int(at(position.heading, 0)), float(at(position.share, 0))

    def _along(self, grid: Grid, axis: Axis) -> tuple[range, str]:
        index, share = self.grid_position(grid, axis)
        heading = f"{axis.model.at[index]:g}"
        if not share:
            return range(index, index + 1), heading
        onward = f"{significant(100 * share)} % of the way to {axis.model.at[index + 1]:g}"
        return range(index, index + 2), f"{heading}, {onward}"
