"""Look figures up in banded tables and two-way grids."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rfexposure.language.evaluator import compare
from rfexposure.language.flagged import NAN, NOT_APPLICABLE, UNVERIFIED, FlaggedArray, Flags, flagged, merged, within
from rfexposure.language.masks import SLACK, Data, Mask, as_mask, both, either, negate, select
from rfexposure.rulebook.ruleset import Axis, BandTable, Formula, Grid

Run = Callable[[Formula], FlaggedArray]


def match_rows(table: BandTable, variable: FlaggedArray) -> list[Mask]:
    """Tell where each row of a table applies."""
    known = variable.known
    return [known is not False and both(known, row.band.covers(variable.data)) for row in table.rows]


def read_column(table: BandTable, column: str, variable: FlaggedArray, matches: list[Mask], run: Run) -> FlaggedArray:
    data: Data = NAN
    filled: Mask = False
    flags: Flags = variable.flags
    for row, match in zip(table.rows, matches, strict=True):
        if match is False or column not in row.cells:
            continue
        cell = run(row.cells[column])
        if table.evidence(row, column) == "unverified":
            cell = flagged(cell, UNVERIFIED, table.describe(table.model.headings.get(column, column)))
        taken: Mask = match
        if (shared := both(match, filled)) is not False:
            taken = both(match, either(negate(shared), as_mask(cell.data < data)))
        data = cell.data if filled is False else select(taken, cell.data, data)
        flags = merged(flags, within(cell.flags, match))
        filled = either(filled, match)
    reason = f'"{table.label}" gives no {table.model.headings.get(column, column)} here'
    return flagged(
        FlaggedArray(data, flags), NOT_APPLICABLE, table.model.gaps or reason, both(variable.known, negate(filled))
    )


class AxisPosition(NamedTuple):
    """A position on an axis is the heading at or before it, and the share of the way to the next."""

    heading: Data
    share: Data
    flags: Flags


def bracket(grid: Grid, axis: Axis, run: Run) -> AxisPosition:
    figure, headings = run(axis.by), np.array(axis.model.at)
    known, name = figure.known, axis.model.label or axis.by.one_line
    for side, operator, end in (("below", "<", headings[0]), ("above", ">", headings[-1])):
        if getattr(axis.model, side) != "hold":
            outside = both(known, as_mask(compare(operator, figure.data, end)))
            figure = flagged(figure, NOT_APPLICABLE, f'"{grid.label}" has nothing for {name} {side} {end:g}', outside)
    number = np.clip(np.nan_to_num(figure.data), headings[0], headings[-1])
    index = np.searchsorted(headings - np.abs(headings) * SLACK, number, side="right") - 1
    between = both(figure.known, as_mask(compare(">", number, headings[index])))
    linear: Mask = axis.model.between == "linear"
    if axis.linear_when and between is not False:
        condition = run(axis.linear_when)
        linear = either(linear, condition.holds)
        figure = FlaggedArray(figure.data, merged(figure.flags, within(condition.flags, between)))
    if axis.model.between_evidence == "unverified":
        rows = both(between, linear) if axis.linear_when else between
        figure = flagged(figure, UNVERIFIED, grid.describe(f"the method between headings of {name}"), rows)
    share = (number - headings[index]) / np.append(np.diff(headings), 1.0)[index]
    return AxisPosition(index, select(both(between, linear), share, 0.0), figure.flags)


def read_grid(grid: Grid, down: AxisPosition, across: AxisPosition) -> FlaggedArray:
    """Read a grid in its own unit, which is the one to interpolate in."""
    cells = np.pad(np.array(grid.model.cells, dtype=np.float64), (0, 1), mode="edge")

    def along(row: Data) -> Data:
        return cells[row, across.heading] * (1 - across.share) + cells[row, across.heading + 1] * across.share

    data = along(down.heading) * (1 - down.share) + along(down.heading + 1) * down.share
    figure = FlaggedArray(data, merged(down.flags, across.flags))
    return flagged(figure, UNVERIFIED, grid.describe(), grid.model.evidence == "unverified")
