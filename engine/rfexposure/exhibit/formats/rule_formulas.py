"""Translate the rules into spreadsheet formulas for one mode, in SI units.

Numbers stay live, and so do the conditions on them. Which inputs are stated, and the choices made, are settled here.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial, reduce
from itertools import pairwise
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from rfexposure.exhibit.formats import cell_formulas as cells
from rfexposure.exhibit.formats.cell_formulas import ABSENT, NoFormula, SheetFormula, binary, call, choice, constant
from rfexposure.explaining.point import Point
from rfexposure.language.flagged import MISSING, NOT_APPLICABLE, FlaggedArray
from rfexposure.language.masks import at
from rfexposure.language.syntax import Node
from rfexposure.rulebook.bands import Band
from rfexposure.rulebook.inputs import Input
from rfexposure.rulebook.ruleset import Axis, BandColumn, BandTable, Check, Formula, Grid, Sum, Value
from rfexposure.rulebook.static_analysis import conditions
from rfexposure.units.symbols import UNITS, Unit

_SIGNS = {"==": "=", "!=": "<>"}
_FUNCTIONS = {name: name.upper() for name in ("sqrt", "log10", "abs", "exp", "ln", "sin", "cos", "tan", "atan")}
_PASSING_OVER = {"min_known": "MIN", "max_known": "MAX"}

# A list input has a formula for each of its items.
Items = list[SheetFormula]

T = TypeVar("T")


class Cells(Protocol):
    """This says where one mode's figures stand in the workbook."""

    def input(self, declared: Input, item: int, value: float) -> SheetFormula:
        """Refer to an input cell, in SI units."""

    def step(self, key: str, label: str, unit: Unit, formula: SheetFormula, figure: FlaggedArray) -> SheetFormula:
        """Put a formula in a cell of its own, and refer to it."""

    def grid(self, grid: Grid) -> SheetFormula:
        """Return the range of a grid's cells, with its last row and column repeated."""


class _Within(NamedTuple):
    """This names the formula of which a node is part, and the table whose variables it may use."""

    formula: Formula
    table: BandTable | None


class _Question(NamedTuple):
    """A translation asks questions about its mode. Each is a method of the translator, and what that gave."""

    method: Callable[..., Any]
    arguments: tuple[Any, ...]
    answer: Any


# For each formula, its translations so far. One holds for every mode that gives the same answers to its questions.
Translations = dict[Hashable, list[tuple[list[_Question], SheetFormula]]]


def _fixed(figure: FlaggedArray) -> SheetFormula:
    if figure.known is not True:
        return ABSENT
    value = np.asarray(at(figure.data, 0)).item()
    return constant(value)


class RuleTranslator:
    """A translator works for one mode. Most modes come to the same formulas, so they share `translations`."""

    def __init__(self, point: Point, place: Cells, translations: Translations) -> None:
        self._translations = translations
        self._asked: list[_Question] = []
        self._point = point
        self._rule_set = point.rule_set
        self._evaluation = point.evaluation
        self._cells = place
        self._done: dict[str, Items] = {}

    def figure(self, name: str) -> SheetFormula:
        """Translate anything that a formula can name."""
        return self._items(name)[0]

    def part(self, check: Check, part: str) -> SheetFormula:
        """Translate a check's value, limit or ratio."""
        if part == "ratio":
            return self._once(f"{check.name}.ratio", lambda: self._ratio(check))
        formula = check.value if part == "value" else check.limit
        key = f"{check.name}.{part}"
        figure = self._evaluation.run(formula)
        return self._once(
            key, lambda: self._placed(key, f"{check.label}: {part}", check.unit, self._run(formula), figure)
        )

    def term(self, total: Sum) -> SheetFormula:
        def make() -> SheetFormula:
            term = choice(self._applies(total), self._run(total.term), ABSENT)
            if requirement := self._rule_set.requirements.get(total.model.requirement or ""):
                term = choice(self._run(requirement.when), term, constant(0.0))
            return self._placed(
                f"{total.name}.term", f"{total.label}: term", UNITS["1"], term, self._evaluation.term(total)
            )

        return self._once(f"{total.name}.term", make)

    def _once(self, key: str, make: Callable[[], SheetFormula]) -> SheetFormula:
        if key not in self._done:
            self._done[key] = [make()]
        return self._done[key][0]

    def _shared(self, key: Hashable, translate: Callable[[], SheetFormula]) -> SheetFormula:
        """Reuse another mode's translation, or make one. `translate` may learn about the mode only through `_ask`."""
        known = self._translations.setdefault(key, [])
        for questions, formula in known:
            if all(method(self, *arguments) == answer for method, arguments, answer in questions):
                return formula
        outer, self._asked = self._asked, []
        try:
            formula = translate()
            known.append((self._asked, formula))
        finally:
            self._asked = outer
        return formula

    def _ask(self, method: Callable[..., T], *arguments: Any) -> T:
        answer = method(self, *arguments)
        self._asked.append(_Question(method, arguments, answer))
        return answer

    def _placed(self, key: str, label: str, unit: Unit, formula: SheetFormula, figure: FlaggedArray) -> SheetFormula:
        """Give a formula a cell of its own, unless it is fixed or only renames another cell."""
        if formula.is_fixed or formula.is_a_cell:
            return formula
        return self._cells.step(key, label, unit, formula, figure)

    def _applies(self, test: Check | Sum) -> SheetFormula:
        def translate() -> SheetFormula:
            return cells.logic("AND", [self._formula(each) for each in conditions(self._rule_set, test)])

        return self._shared(test, translate)

    def _ratio(self, check: Check) -> SheetFormula:
        applies = self._applies(check)
        if applies is ABSENT or applies.fixed is False:
            return ABSENT
        ratio = binary("/", self.part(check, "value"), self.part(check, "limit"))
        if check.squared:
            ratio = binary("^", ratio, constant(2.0))
        figure = self._evaluation.comparison(check).ratio
        return self._placed(
            f"{check.name}.ratio", f"{check.label}: ratio", UNITS["1"], choice(applies, ratio, ABSENT), figure
        )

    def _items(self, name: str) -> Items:
        if name not in self._done:
            self._done[name] = self._named(name)
        return self._done[name]

    def _named(self, name: str) -> Items:
        definition = self._rule_set.named[name]
        figure = self._evaluation.figure(name)
        if isinstance(definition, Input):
            return self._input(definition, figure)
        if isinstance(definition, Check):
            return [self.part(definition, "ratio")]
        if isinstance(definition, Value) and definition.formula.type.is_list:
            return self._node(definition.formula.tree, _Within(definition.formula, None))
        if isinstance(definition, Value):
            label, formula = definition.label, self._run(definition.formula)
        elif isinstance(definition, BandColumn):
            heading = definition.table.model.headings.get(definition.name, definition.name)
            label = f"{definition.table.label}: {heading}"
            formula = self._shared(name, partial(self._column, *definition))
        else:
            label, formula = definition.label, self._grid(definition)
        return [self._placed(name, label, self._rule_set.unit_of(name), formula, figure)]

    def _input(self, declared: Input, figure: FlaggedArray) -> Items:
        if figure.known is not True or declared.type.kind != "number":
            return [_fixed(figure)]
        items = np.atleast_1d(at(figure.data, 0))
        return [self._cells.input(declared, item, float(value)) for item, value in enumerate(items[~np.isnan(items)])]

    def _run(self, formula: Formula | None) -> SheetFormula:
        return self._shared(formula, partial(self._formula, formula)) if formula else constant(True)

    def _formula(self, formula: Formula, table: BandTable | None = None) -> SheetFormula:
        result = self._node(formula.tree, _Within(formula, table))[0]
        return cells.to_si(result, formula.plain_unit) if formula.plain_unit else result

    def _variable(self, table: BandTable, name: str) -> SheetFormula:
        formula = table.variables[name]
        key = f"{name} = {formula.one_line}"
        return self._once(
            key, lambda: self._placed(key, key, UNITS["1"], self._run(formula), self._evaluation.run(formula))
        )

    def _column(self, table: BandTable, column: str) -> SheetFormula:
        variable = self._ask(RuleTranslator._variable, table, table.band_variable)
        rows = [(row.band, self._formula(row.cells[column], table)) for row in table.rows if column in row.cells]
        found = ABSENT
        for band, cell in reversed(rows):
            found = choice(_covers(band, variable), cell, found)
        for (lower, below), (upper, above) in pairwise(sorted(rows, key=lambda row: row[0].low)):
            if lower.owns_high and upper.owns_low and lower.high == upper.low:
                found = choice(binary("=", variable, constant(upper.low)), cells.extreme("MIN", [below, above]), found)
        return found

    def _position(self, axis: Axis) -> tuple[SheetFormula, SheetFormula]:
        """Give the number of the grid's heading at or before a figure, and the share of the way to the next."""
        figure = self._run(axis.by)
        headings = axis.model.at
        low, high = constant(float(headings[0])), constant(float(headings[-1]))
        inside = []
        if axis.model.below != "hold":
            inside.append(binary(">=", figure, low))
        if axis.model.above != "hold":
            inside.append(binary("<=", figure, high))
        held = choice(
            cells.logic("AND", inside), call("MEDIAN", low, call("ROUND", figure, constant(9.0)), high), ABSENT
        )
        row = SheetFormula("{" + ",".join(f"{each:.15G}" for each in (*headings, headings[-1] + 1)) + "}")
        index = call("MATCH", held, row, constant(1.0))
        before, after = call("INDEX", row, index), call("INDEX", row, binary("+", index, constant(1.0)))
        share = binary("/", binary("-", held, before), binary("-", after, before))
        if axis.model.between == "linear":
            return index, share
        return index, choice(self._run(axis.linear_when) if axis.linear_when else constant(False), share, constant(0.0))

    def _grid(self, grid: Grid) -> SheetFormula:
        if any(self._run(axis.by) is ABSENT for axis in (grid.rows, grid.columns)):
            return ABSENT
        row, down = self._position_cells(grid, grid.rows, "row")
        column, across = self._position_cells(grid, grid.columns, "column")
        cell_range = self._cells.grid(grid)

        def along(at_row: SheetFormula) -> SheetFormula:
            return _between(lambda at_column: call("INDEX", cell_range, at_row, at_column), column, across)

        return cells.to_si(_between(along, row, down), grid.unit)

    def _position_cells(self, grid: Grid, axis: Axis, side: str) -> tuple[SheetFormula, SheetFormula]:
        index, share = self._position(axis)
        heading, fraction = self._point.grid_position(grid, axis)
        name = f"{grid.label}: {side}"
        return (
            self._placed(name, name, UNITS["1"], index, FlaggedArray(np.float64(heading + 1), {})),
            self._placed(
                f"{name} share", f"{name}, share of the next", UNITS["1"], share, FlaggedArray(np.float64(fraction), {})
            ),
        )

    def _node(self, node: Node, within: _Within) -> Items:
        if within.table and node.kind == "name" and node.word in within.table.variables:
            return [self._ask(RuleTranslator._variable, within.table, node.word)]
        if node.reference:
            return self._ask(RuleTranslator._items, node.reference)
        if node.kind == "name" and node.word == "pi":
            return [SheetFormula("PI()")]
        if node.kind == "bracket":
            return self._node(node.parts[0], within)
        if node.kind == "if":
            return self._conditional(node, within)
        if node.kind in ("and", "or"):
            return [self._logic(node, within)]
        operands = [self._node(part, within) for part in node.parts]
        if all(len(items) == 1 and items[0].fixed is not None for items in operands):
            return [self._constant(node, within)]  # which these operands settle for any mode
        if all(len(items) == 1 and items[0].is_fixed for items in operands):
            return [self._ask(RuleTranslator._constant, node, within)]
        return self._operation(node, operands, within)

    def _figure_of(self, node: Node, within: _Within) -> FlaggedArray:
        return self._evaluation.evaluator(within.formula, within.table).run(node)

    def _constant(self, node: Node, within: _Within) -> SheetFormula:
        return _fixed(self._figure_of(node, within))

    def _lacks(self, node: Node, within: _Within, gap: str) -> bool:
        return self._figure_of(node, within).where(gap) is True

    def _conditional(self, node: Node, within: _Within) -> Items:
        condition = self._node(node.parts[0], within)[0]
        if condition is ABSENT:
            return [ABSENT]
        if condition.is_fixed:
            return self._node(node.parts[1 if condition.fixed else 2], within)
        branches = [self._node(part, within) for part in node.parts[1:]]
        if any(isinstance(items[0].fixed, str) for items in branches):
            raise NoFormula
        return [choice(condition, *pair) for pair in _item_by_item(branches)]

    def _logic(self, node: Node, within: _Within) -> SheetFormula:
        first = self._node(node.parts[0], within)[0]
        if first.fixed is (node.kind == "or"):
            return first
        return cells.logic(node.kind.upper(), [first, self._node(node.parts[1], within)[0]])

    def _operation(self, node: Node, operands: Sequence[Items], within: _Within) -> Items:
        firsts = [items[0] for items in operands]
        if node.kind == "call" and (found := self._about_gaps(node, firsts, within)):
            return [found]
        if any(each is ABSENT for each in firsts):
            return [ABSENT]
        if node.kind == "call" and node.word in ("sum", "count", "min", "max") and len(operands) == 1:
            return [_over_a_list(node.word, operands[0])]
        return [_calculated(node, each) for each in _item_by_item(operands)]

    def _about_gaps(self, node: Node, operands: list[SheetFormula], within: _Within) -> SheetFormula | None:
        """Translate a test for a gap. A cell cannot tell unknown from not applicable, so a gap keeps its kind."""
        if node.word == "first_known":
            return reduce(lambda rest, each: cells.or_else(each, rest), reversed(operands))
        if node.word in _PASSING_OVER:
            return cells.extreme(_PASSING_OVER[node.word], [], operands)
        if node.word == "applies" and self._ask(RuleTranslator._lacks, node.parts[0], within, MISSING):
            return self._ask(RuleTranslator._constant, node, within)
        if node.word in ("known", "applies"):
            return cells.has_figure(operands[0])
        if node.word != "max_applicable":
            return None
        required, optional = [], []
        for part, operand in zip(node.parts, operands, strict=True):
            if self._ask(RuleTranslator._lacks, part, within, NOT_APPLICABLE):
                optional.append(operand)
            else:
                required.append(operand)
        return cells.extreme("MAX", required, optional)


def _item_by_item(operands: Sequence[Items]) -> list[tuple[SheetFormula, ...]]:
    """Pair operands item by item. A single figure goes with every item of a list."""
    count = max(map(len, operands))
    return [tuple(items[min(item, len(items) - 1)] for items in operands) for item in range(count)]


def _over_a_list(function: str, items: Items) -> SheetFormula:
    if function == "count":
        # Not fixed, so that what is made of it is calculated in the sheet and not taken from the engine.
        return SheetFormula(str(len(items)))
    return cells.total(items) if function == "sum" else cells.extreme(function.upper(), items)


def _calculated(node: Node, operands: Sequence[SheetFormula]) -> SheetFormula:
    if node.kind == "compare" and any(isinstance(each.fixed, bool) or each.rank == 0 for each in operands):
        operands = [binary("+", each, constant(0.0)) for each in operands]  # a spreadsheet's TRUE is not its 1
    if node.kind in ("arithmetic", "compare"):
        return binary(_SIGNS.get(node.word, node.word), *operands)
    if node.kind == "negative":
        return binary("-", constant(0.0), operands[0])
    if node.kind == "not":
        return call("NOT", *operands)
    if node.word in ("min", "max"):
        return cells.extreme(node.word.upper(), operands)
    if node.word == "round":
        return call("ROUND", operands[0], operands[1] if len(operands) > 1 else constant(0.0))
    if node.word == "floor":
        return call("INT", call("ROUND", operands[0], constant(10.0)))
    if node.word in _FUNCTIONS:
        return call(_FUNCTIONS[node.word], *operands)
    raise NoFormula


def _covers(band: Band, variable: SheetFormula) -> SheetFormula:
    edges = []
    if band.low > -math.inf:
        edges.append(binary(">=" if band.owns_low else ">", variable, constant(band.low)))
    if band.high < math.inf:
        edges.append(binary("<=" if band.owns_high else "<", variable, constant(band.high)))
    return cells.logic("AND", edges)


def _between(cell_at: Callable[[SheetFormula], SheetFormula], index: SheetFormula, share: SheetFormula) -> SheetFormula:
    if share.fixed == 0:
        return cell_at(index)
    before = binary("*", cell_at(index), binary("-", constant(1.0), share))
    return binary("+", before, binary("*", cell_at(binary("+", index, constant(1.0))), share))
