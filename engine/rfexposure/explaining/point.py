"""Find what the rules read for one mode at one frequency: the rows of tables, the cells of grids, the branches taken.

Every explanation starts from such a point.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from rfexposure.assessment.frequency_search import evaluation_of
from rfexposure.devices.cases import Case
from rfexposure.diagnostics import Place
from rfexposure.language.evaluator import Evaluator
from rfexposure.language.flagged import FlaggedArray
from rfexposure.language.masks import at
from rfexposure.language.syntax import Node
from rfexposure.rulebook import lookups
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.ruleset import Axis, BandRow, BandTable, Grid, RuleSet
from rfexposure.units.display import show, significant
from rfexposure.units.symbols import find_unit

ONE = Node("number", "", (), 0, 0, 1.0)
# The functions that pass over a gap, and what each is among figures that are all known.
_CHOICES = {"first_known": "", "min_known": "min", "max_known": "max", "max_applicable": "max"}
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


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


# ---- The branch taken, without the plumbing around it


def is_one(node: Node) -> bool:
    """Tell whether a node is 1, 0 dB or 100 %. A figure such as 1 W is not."""
    return node.kind == "number" and node.value == 1 and (not node.word or bool(find_unit(node.word).family))


def _shape(node: Node) -> Node:
    """Drop a tree's positions in the text, so that equal expressions compare equal."""
    return node._replace(parts=tuple(map(_shape, node.parts)), start=0, end=0)


def applied(node: Node, evaluator: Evaluator, resolve: Callable[[Node], Node]) -> Node:
    """Cut an expression down to the branch taken at the evaluator's one row.

    Brackets go, and `resolve` may replace each name.
    """
    if node.reference:
        return resolve(node)
    taken = _part_taken(node, evaluator)
    if taken is not node:
        return applied(taken, evaluator, resolve)
    if node.kind == "if":
        return node._replace(parts=())
    return _simplified(node._replace(parts=tuple(applied(part, evaluator, resolve) for part in node.parts)))


def _part_taken(node: Node, evaluator: Evaluator) -> Node:
    """Return what a bracket, an `if` or a choice comes to. Anything else, and an `if` that is undecided, is itself."""
    if node.kind == "bracket":
        return node.parts[0]
    if node.kind == "call" and node.word in _CHOICES:
        return _chosen(node, evaluator)
    if node.kind != "if":
        return node
    if taken := evaluator.branch_taken(node):
        return taken
    # An input is missing, but a branch that gives no figure is no rival.
    rivals = [part for part in node.parts[1:] if part.word != "not_applicable"]
    return rivals[0] if len(rivals) == 1 else node


def _chosen(node: Node, evaluator: Evaluator) -> Node:
    known = [part for part in node.parts if evaluator.run(part).known is True]
    if not known:
        return node.parts[0]
    if node.word == "min_known":  # the lowest route is the one relied on
        return min(known, key=lambda part: float(at(evaluator.run(part).data, 0)))
    if len(known) == 1 or node.word == "first_known":
        return known[0]
    return node._replace(word=_CHOICES[node.word], parts=tuple(known))


def _simplified(node: Node) -> Node:
    """Drop from a node what changes nothing: a factor of 1, or the larger of a figure and itself."""
    if node.kind == "arithmetic":
        return _simplified_arithmetic(node, *node.parts)
    if node.kind != "call":
        return node
    if node.word in ("min", "max") and len(node.parts) > 1:
        parts = tuple(dict.fromkeys(map(_shape, node.parts)))
        return parts[0] if len(parts) == 1 else node._replace(parts=parts)
    if node.word == "sqrt" and is_one(node.parts[0]):
        return ONE
    return node


def _simplified_arithmetic(node: Node, left: Node, right: Node) -> Node:
    if node.word in "*/" and is_one(right):
        return left
    if node.word == "*" and is_one(left):
        return right
    if node.word == "^" and is_one(left):
        return ONE
    if node.word == "/" and _shape(left) == _shape(right):
        return ONE
    if node.word == "/" and left.kind == "arithmetic" and left.word == "*" and _shape(left.parts[0]) == _shape(right):
        return left.parts[1]
    return node


def comparisons(node: Node, evaluator: Evaluator, formula_of: Callable[[str], Node | None]) -> Iterator[Node]:
    """Yield the comparisons of figures that settle a condition, each turned so that it is true."""
    outcome = evaluator.run(node)
    if outcome.known is not True:
        return
    holds = bool(outcome.holds)
    if node.kind != "compare":
        for part in _settling_parts(node, holds, evaluator, formula_of):
            yield from comparisons(part, evaluator, formula_of)
    elif all(np.asarray(evaluator.run(part).data).dtype.kind == "f" for part in node.parts):
        yield node if holds else node._replace(word=_OPPOSITES[node.word])


def _settling_parts(
    node: Node, holds: bool, evaluator: Evaluator, formula_of: Callable[[str], Node | None]
) -> list[Node]:
    if node.kind == "call":
        return []
    if node.kind == "name":
        formula = formula_of(node.word)
        return [formula] if formula else []
    if node.kind == "if":
        return [node.parts[0], _part_taken(node, evaluator)]
    if node.kind == "or" and holds:
        return [part for part in node.parts if evaluator.run(part).holds is True][:1]
    if node.kind == "and" and not holds:
        return [part for part in node.parts if evaluator.run(part).fails is True][:1]
    return list(node.parts)
