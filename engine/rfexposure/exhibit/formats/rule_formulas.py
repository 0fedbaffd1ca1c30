"""Translate the rules into spreadsheet formulas for one mode, in SI units.

Numbers stay live, and so do the conditions on them. Which inputs are stated, and the choices made, are settled here.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial, reduce
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from rfexposure.exhibit.document import Cell, LiveFigure, LiveResult, LiveSum, plain
from rfexposure.exhibit.formats import cell_formulas as cells
from rfexposure.exhibit.formats.cell_formulas import (
    ABSENT,
    OWN_ROW,
    NoFormula,
    SheetFormula,
    binary,
    call,
    choice,
    constant,
)
from rfexposure.exhibit.formats.live_sheets import ANY_CHANGE, LiveSheets, SheetCell, heading_of, stored
from rfexposure.explaining.point import Point
from rfexposure.language.flagged import MISSING, NOT_APPLICABLE, FlaggedArray
from rfexposure.language.masks import at
from rfexposure.language.syntax import Node
from rfexposure.rulebook.bands import Band
from rfexposure.rulebook.inputs import Input
from rfexposure.rulebook.ruleset import Axis, BandColumn, BandTable, Check, Formula, Grid, RuleSet, Sum, Value
from rfexposure.rulebook.static_analysis import conditions
from rfexposure.units.symbols import UNITS, Unit, si_unit

_SIGNS = {"==": "=", "!=": "<>"}
_FUNCTIONS = {name: name.upper() for name in ("sqrt", "log10", "abs", "exp", "ln", "sin", "cos", "tan", "atan")}
_PASSING_OVER = {"min_known": "MIN", "max_known": "MAX"}
ZERO, ONE = constant(0.0), constant(1.0)

# A list input has a formula for each of its items.
Items = list[SheetFormula]

T = TypeVar("T")
# A node is part of a formula, which may use the variables of a table.
_Within = tuple[Formula, BandTable | None]
# A translation asks questions about its mode. Each is a method of the translator, its arguments and its answer.
_Question = tuple[Callable[..., Any], tuple[Any, ...], Any]
# For each formula, its translations so far. One holds for every mode that gives the same answers to its questions.
Translations = dict[Hashable, list[tuple[list[_Question], SheetFormula]]]


class LiveFormulas:
    """Live formulas are those of an exhibit's cells. Each fills `sheets` with the inputs and steps that it needs."""

    def __init__(self) -> None:
        self.sheets = LiveSheets()
        self._translations: defaultdict[RuleSet, Translations] = defaultdict(dict)
        self._translators: dict[tuple[RuleSet, int], _Translator] = {}

    def of(self, cell: Cell) -> str | None:
        """Return a cell's formula, if it is live. What a spreadsheet cannot calculate shows until an input changes."""
        if cell.live is None:
            return None
        try:
            return (self._result(cell.live) if isinstance(cell.live, LiveResult) else self._figure(cell.live)).whole
        except NoFormula:
            value = constant(plain(cell.runs) if cell.number is None else cell.number)
            return f"=IF({ANY_CHANGE},{cells.ABSENT_TEXT},{value.text})" if self.sheets.inputs.content else None

    def _translator(self, point: Point) -> _Translator:
        rule_set, row = point.rule_set, self.sheets.row_of(point)
        if (rule_set, row) not in self._translators:
            self._translators[rule_set, row] = _Translator(point, row, self.sheets, self._translations[rule_set])
        return self._translators[rule_set, row]

    def _figure(self, live: LiveFigure | LiveSum) -> SheetFormula:
        if isinstance(live, LiveSum):
            return self._sum(live)
        point, translator = live.point, self._translator(live.point)
        name, _, part = live.name.rpartition(".")
        check = point.rule_set.checks.get(name)
        if check is None:
            return cells.from_si(translator.from_outside(translator.items(live.name)[0]), live.unit)
        ratio = translator.from_outside(translator.part(check, "ratio"))
        beside_inputs = SheetCell(ratio.whole, stored(point.evaluation.comparison(check).ratio))
        self.sheets.ratios.setdefault((point.rule_set, check.label), {})[translator.row] = beside_inputs
        shown = cells.from_si(translator.from_outside(translator.part(check, part)), live.unit)
        return shown if part == "ratio" else choice(cells.has_figure(ratio), shown, ABSENT)

    def _sum(self, live: LiveSum) -> SheetFormula:
        if live.total.model.combine == "pairs":
            raise NoFormula
        terms = []
        for points in live.members:
            translators = map(self._translator, points)
            terms.append(cells.extreme("MAX", [each.from_outside(each.term(live.total)) for each in translators]))
        return cells.total(terms) if live.total.model.combine == "add" else cells.extreme("MAX", terms)

    def _result(self, live: LiveResult) -> SheetFormula:
        within = []
        for each in live.ratios:
            test = each.total if isinstance(each, LiveSum) else each.point.rule_set.checks[each.name.rpartition(".")[0]]
            within.append(binary("<=" if test.model.equal_is_met else "<", self._figure(each), ONE))
        return choice(cells.logic("AND", within), constant(live.met), constant(live.not_met))


class _Translator:
    """A translator works for one mode. Most modes come to the same formulas, so they share `translations`."""

    def __init__(self, point: Point, row: int, sheets: LiveSheets, translations: Translations) -> None:
        self.row = row
        self._point = point
        self._rule_set = point.rule_set
        self._evaluation = point.evaluation
        self._sheets = sheets
        self._steps = sheets.steps[point.rule_set]
        self._translations = translations
        self._asked: list[_Question] = []
        self._named: dict[str, Items] = {}
        self._placed: dict[str, SheetFormula] = {}

    def from_outside(self, formula: SheetFormula) -> SheetFormula:
        """Refer from another sheet to a translation, which is a cell of the steps or a constant."""
        if formula.is_fixed:
            return formula
        return formula._replace(text=f"'{self._steps.name}'!{formula.text}").in_row(self.row)

    def items(self, name: str) -> Items:
        """Translate anything that a formula can name."""
        if name not in self._named:
            self._named[name] = self._definition(name)
        return self._named[name]

    def part(self, check: Check, part: str) -> SheetFormula:
        """Translate a check's value, limit or ratio."""
        key, label = f"{check.name}.{part}", f"{check.label}: {part}"
        if key in self._placed:
            return self._placed[key]
        if part != "ratio":
            formula = check.value if part == "value" else check.limit
            return self._place(key, label, self._run(formula), self._evaluation.run(formula), check.unit)
        applies = self._applies(check)
        if applies is ABSENT or applies.fixed is False:
            return self._placed.setdefault(key, ABSENT)
        ratio = binary("/", self.part(check, "value"), self.part(check, "limit"))
        if check.squared:
            ratio = binary("^", ratio, constant(2.0))
        return self._place(key, label, choice(applies, ratio, ABSENT), self._evaluation.comparison(check).ratio)

    def term(self, total: Sum) -> SheetFormula:
        key = f"{total.name}.term"
        if key in self._placed:
            return self._placed[key]
        term = choice(self._applies(total), self._run(total.term), ABSENT)
        if requirement := self._rule_set.requirements.get(total.model.requirement or ""):
            term = choice(self._run(requirement.when), term, ZERO)
        return self._place(key, f"{total.label}: term", term, self._evaluation.term(total))

    def _place(
        self, key: str, label: str, formula: SheetFormula, figure: FlaggedArray | float, unit: Unit = UNITS["1"]
    ) -> SheetFormula:
        """Give a formula a cell of its own and refer to that, unless it is fixed or only renames another cell."""
        if not (formula.is_fixed or formula.is_a_cell):
            value = stored(figure) if isinstance(figure, FlaggedArray) else figure
            cell = SheetCell(formula.in_row(self.row).whole, value)
            column = self._steps.put(self.row, key, heading_of(label, si_unit(unit.dimension)), cell)
            formula = SheetFormula(column + OWN_ROW, may_lack=formula.may_lack, holds_text=formula.may_lack)
        self._placed[key] = formula
        return formula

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
        self._asked.append((method, arguments, answer))
        return answer

    def _applies(self, test: Check | Sum) -> SheetFormula:
        def translate() -> SheetFormula:
            return cells.logic("AND", [self._formula(each) for each in conditions(self._rule_set, test)])

        return self._shared(test, translate)

    def _definition(self, name: str) -> Items:
        definition = self._rule_set.named[name]
        figure = self._evaluation.figure(name)
        if isinstance(definition, Input):
            is_live = figure.known is True and definition.type.kind == "number"
            return list(self._input(definition, figure)) if is_live else [_fixed(figure)]
        if isinstance(definition, Check):
            return [self.part(definition, "ratio")]
        if isinstance(definition, Value) and definition.formula.type.is_list:
            return self._node(definition.formula.tree, (definition.formula, None))
        if isinstance(definition, Value):
            label, formula = definition.label, self._run(definition.formula)
        elif isinstance(definition, BandColumn):
            heading = definition.table.model.headings.get(definition.name, definition.name)
            label = f"{definition.table.label}: {heading}"
            formula = self._shared(name, partial(self._column, *definition))
        else:
            label, formula = definition.label, self._grid(definition)
        return [self._place(name, label, formula, figure, self._rule_set.unit_of(name))]

    def _input(self, declared: Input, figure: FlaggedArray) -> Iterator[SheetFormula]:
        items = np.atleast_1d(at(figure.data, 0))
        for item, value in enumerate(map(float, items[~np.isnan(items)])):
            key = f"{declared.name} {item}"
            label = f"{declared.label} {item + 1}" if declared.type.is_list else declared.label
            in_si = self._sheets.input(self._point, self.row, declared, key, label, value)
            yield self._place(key, label, in_si, value, declared.unit)

    def _run(self, formula: Formula | None) -> SheetFormula:
        return self._shared(formula, partial(self._formula, formula)) if formula else constant(True)

    def _formula(self, formula: Formula, table: BandTable | None = None) -> SheetFormula:
        result = self._node(formula.tree, (formula, table))[0]
        return cells.to_si(result, formula.plain_unit) if formula.plain_unit else result

    def _variable(self, table: BandTable, name: str) -> SheetFormula:
        formula = table.variables[name]
        key = f"{name} = {formula.one_line}"
        return self._placed.get(key) or self._place(key, key, self._run(formula), self._evaluation.run(formula))

    def _column(self, table: BandTable, column: str) -> SheetFormula:
        variable = self._ask(_Translator._variable, table, table.band_variable)
        rows = [(row.band, self._formula(row.cells[column], table)) for row in table.rows if column in row.cells]
        found = ABSENT
        for band, cell in reversed(rows):
            found = choice(_covers(band, variable), cell, found)
        for (lower, below), (upper, above) in pairwise(sorted(rows, key=lambda row: row[0].low)):
            if lower.owns_high and upper.owns_low and lower.high == upper.low:
                found = choice(binary("=", variable, constant(upper.low)), cells.extreme("MIN", [below, above]), found)
        return found

    def _position(self, grid: Grid, axis: Axis, name: str) -> tuple[SheetFormula, SheetFormula]:
        """Place the number of the grid's heading at or before a figure, and the share of the way to the next."""
        figure = self._run(axis.by)
        headings = axis.model.at
        low, high = constant(float(headings[0])), constant(float(headings[-1]))
        inside = []
        if axis.model.below != "hold":
            inside.append(binary(">=", figure, low))
        if axis.model.above != "hold":
            inside.append(binary("<=", figure, high))
        clipped = call("MEDIAN", low, call("ROUND", figure, constant(9.0)), high)
        held = choice(cells.logic("AND", inside), clipped, ABSENT)
        row = SheetFormula("{" + ",".join(f"{each:.15G}" for each in (*headings, headings[-1] + 1)) + "}")
        index = call("MATCH", held, row, ONE)
        before, after = call("INDEX", row, index), call("INDEX", row, binary("+", index, ONE))
        share = binary("/", binary("-", held, before), binary("-", after, before))
        if axis.model.between != "linear":
            share = choice(self._run(axis.linear_when), share, ZERO) if axis.linear_when else ZERO
        heading, fraction = self._point.grid_position(grid, axis)
        index = self._place(name, name, index, heading + 1.0)
        return index, self._place(f"{name} share", f"{name}, share of the next", share, fraction)

    def _grid(self, grid: Grid) -> SheetFormula:
        if any(self._run(axis.by) is ABSENT for axis in (grid.rows, grid.columns)):
            return ABSENT
        row, down = self._position(grid, grid.rows, f"{grid.label}: row")
        column, across = self._position(grid, grid.columns, f"{grid.label}: column")
        cell_range = self._sheets.grid(grid)

        def along(at_row: SheetFormula) -> SheetFormula:
            return _between(lambda at_column: call("INDEX", cell_range, at_row, at_column), column, across)

        return cells.to_si(_between(along, row, down), grid.unit)

    def _node(self, node: Node, within: _Within) -> Items:
        _, table = within
        if table and node.kind == "name" and node.word in table.variables:
            return [self._ask(_Translator._variable, table, node.word)]
        if node.reference:
            return self._ask(_Translator.items, node.reference)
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
            return [self._ask(_Translator._constant, node, within)]
        return self._operation(node, operands, within)

    def _constant(self, node: Node, within: _Within) -> SheetFormula:
        return _fixed(self._evaluation.evaluator(*within).run(node))

    def _lacks(self, node: Node, within: _Within, gap: str) -> bool:
        return self._evaluation.evaluator(*within).run(node).where(gap) is True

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
        if node.word == "applies" and self._ask(_Translator._lacks, node.parts[0], within, MISSING):
            return self._ask(_Translator._constant, node, within)
        if node.word in ("known", "applies"):
            return cells.has_figure(operands[0])
        if node.word != "max_applicable":
            return None
        required, optional = [], []
        for part, operand in zip(node.parts, operands, strict=True):
            if self._ask(_Translator._lacks, part, within, NOT_APPLICABLE):
                optional.append(operand)
            else:
                required.append(operand)
        return cells.extreme("MAX", required, optional)


def _fixed(figure: FlaggedArray) -> SheetFormula:
    return constant(np.asarray(at(figure.data, 0)).item()) if figure.known is True else ABSENT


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
        operands = [binary("+", each, ZERO) for each in operands]  # a spreadsheet's TRUE is not its 1
    if node.kind in ("arithmetic", "compare"):
        return binary(_SIGNS.get(node.word, node.word), *operands)
    if node.kind == "negative":
        return binary("-", ZERO, operands[0])
    if node.kind == "not":
        return call("NOT", *operands)
    if node.word in ("min", "max"):
        return cells.extreme(node.word.upper(), operands)
    if node.word == "round":
        return call("ROUND", operands[0], operands[1] if len(operands) > 1 else ZERO)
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
    before = binary("*", cell_at(index), binary("-", ONE, share))
    return binary("+", before, binary("*", cell_at(binary("+", index, ONE)), share))
