"""Find what the rules read for one mode at one frequency: the rows of tables, the cells of grids, the branches taken.

Every explanation starts from such a point.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Iterator, Mapping
from typing import NamedTuple

from rfexposure.assessment.frequency_search import evaluation_of
from rfexposure.devices.cases import Case
from rfexposure.diagnostics import Place
from rfexposure.language.evaluator import Evaluator, is_number
from rfexposure.language.flagged import FlaggedArray
from rfexposure.language.masks import at
from rfexposure.language.syntax import Node
from rfexposure.rulebook.inputs import FREQUENCY, Input
from rfexposure.rulebook.ruleset import Axis, BandColumn, BandRow, BandTable, Check, Formula, Grid, RuleSet, Sum, Value
from rfexposure.units.display import show, significant
from rfexposure.units.symbols import find_unit

ONE = Node("number", "", (), 0, 0, 1.0)
# The functions that pass over a gap, and what each is among figures that are all known.
_CHOICES = {"first_known": "", "min_known": "min", "max_known": "max", "max_applicable": "max"}
# The kinds of input that change nothing at 0 dB or 100 %. A gain of 0 dBi is still one that a reviewer looks for.
_FACTORS = ("ratio", "share")
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


class GridCells(NamedTuple):
    """The cells of a reading are those that a figure is read from or lies between. `words` says the same."""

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
    """A point is one case at one frequency."""

    def __init__(self, rule_set: RuleSet, case: Case, frequency_mhz: float | None) -> None:
        self.rule_set = rule_set
        self.case = case
        self.frequency_mhz = frequency_mhz
        self.evaluation = evaluation_of(rule_set, case, frequency_mhz)
        # Figures as they are written, which all derivations at this point share.
        self.amounts: dict[Hashable, str] = {}
        self._trees: dict[Formula, Node] = {}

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
        position = self.evaluation.position(grid, axis)
        return int(at(position.heading, 0)), float(at(position.share, 0))

    def _along(self, grid: Grid, axis: Axis) -> tuple[range, str]:
        index, share = self.grid_position(grid, axis)
        heading = f"{axis.model.at[index]:g}"
        if not share:
            return range(index, index + 1), heading
        onward = f"{significant(100 * share)} % of the way to {axis.model.at[index + 1]:g}"
        return range(index, index + 2), f"{heading}, {onward}"

    def tree(self, formula: Formula, table: BandTable | None = None) -> Node:
        """Return a formula as it applies at this point."""
        if formula not in self._trees:
            self._trees[formula] = self.cut(formula.tree, self.evaluation.evaluator(formula, table), formula.local)
        return self._trees[formula]

    def cut(self, node: Node, evaluator: Evaluator, local: Container[str] = ()) -> Node:
        """Cut an expression down to the branch taken, and to the names that say something. `local` ones stay."""
        return applied(node, evaluator, lambda name: name if name.word in local else self._resolve(name))

    def conditions(self, test: Check | Sum) -> list[Node]:
        """List the comparisons by which a test applies here."""
        if test.when is None or self.evaluation.run(test.when).holds is not True:
            return []
        evaluator = self.evaluation.evaluator(test.when)
        return [self.cut(each, evaluator) for each in comparisons(test.when.tree, evaluator, self.rule_set.values)]

    def stands_for(self, name: str) -> str | None:
        """Name the step that gives a figure here, which is another's if the figure only renames that."""
        return self._resolve(Node("name", name, (), 0, 0)).reference

    def column_behind(self, value: Value) -> BandColumn | None:
        behind = self.rule_set.named.get(self.tree(value.formula).reference or "")
        return behind if isinstance(behind, BandColumn) and not value.formula.plain_unit else None

    def _resolve(self, node: Node) -> Node:
        definition = self.rule_set.named[node.reference or ""]
        if isinstance(definition, Input) and definition.unit.family in _FACTORS and not definition.type.is_list:
            figure = self.evaluation.figure(definition.name)
            return ONE if figure.known is True and number_of(figure) == 1 else node
        if not isinstance(definition, Value) or definition.formula.plain_unit:
            return node
        inner = self.tree(definition.formula)
        # A table's column has no symbol, so a value that gives it one is kept.
        lends_symbol = definition.model.symbol and self.column_behind(definition)
        return inner if is_one(inner) or (inner.reference and not lends_symbol) else node


# ---- The branch taken, without the plumbing around it


def is_one(node: Node) -> bool:
    """Tell whether a node is 1, 0 dB or 100 %. A figure such as 1 W is not."""
    return node.kind == "number" and node.value == 1 and (not node.word or bool(find_unit(node.word).family))


def _shape(node: Node) -> Node:
    """Drop a tree's positions in the text, so that equal expressions compare equal."""
    return node._replace(parts=tuple(map(_shape, node.parts)), start=0, end=0)


def applied(node: Node, evaluator: Evaluator, resolve: Callable[[Node], Node]) -> Node:
    """Cut an expression down to the branch taken in one row. Brackets go, and `resolve` may replace each name."""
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
        return min(known, key=lambda part: number_of(evaluator.run(part)))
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


def comparisons(node: Node, evaluator: Evaluator, values: Mapping[str, Value]) -> Iterator[Node]:
    """Yield the comparisons of figures that settle a condition, each turned so that it is true."""
    outcome = evaluator.run(node)
    if outcome.known is not True or node.kind == "call":
        return
    if node.kind == "compare":
        if all(is_number(evaluator.run(part).data) for part in node.parts):
            yield node if outcome.holds else node._replace(word=_OPPOSITES[node.word])
        return
    settling = list(node.parts)
    if node.kind == "name" and node.word in values:
        settling = [values[node.word].formula.tree]
    elif node.kind == "if":
        settling = [node.parts[0], _part_taken(node, evaluator)]
    elif node.kind == "or" and outcome.holds:
        settling = [part for part in node.parts if evaluator.run(part).holds is True][:1]
    elif node.kind == "and" and outcome.fails:
        settling = [part for part in node.parts if evaluator.run(part).fails is True][:1]
    for part in settling:
        yield from comparisons(part, evaluator, values)
