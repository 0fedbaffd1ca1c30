"""Work out the steps from one case's inputs to one figure: each in symbols, with numbers, and its result.

Only the branch taken is shown, each step once, and no step that changes nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from copy import copy
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from rfexposure.explaining import maths
from rfexposure.explaining.maths import Math, linear, typeset, word
from rfexposure.explaining.point import ONE, Point, applied, comparisons, is_one, number_of
from rfexposure.language.evaluator import Evaluator
from rfexposure.language.flagged import FlaggedArray
from rfexposure.language.masks import at
from rfexposure.language.syntax import Node
from rfexposure.rulebook.inputs import FREQUENCY, Input
from rfexposure.rulebook.ruleset import BandColumn, BandTable, Check, Formula, Grid, Sum, Value
from rfexposure.units.display import show, significant
from rfexposure.units.symbols import UNITS, Unit, si_unit

FIGURES = 4
_FREQUENCY_FIGURES = 7
# The kinds of input that change nothing at 0 dB or 100 %. A gain of 0 dBi is still one that a reviewer looks for.
_FACTORS = ("ratio", "share")


class BothWays(NamedTuple):
    symbols: Math
    numbers: Math


class Given(NamedTuple):
    """This is a figure that the rule set does not name, such as a term of a pair."""

    symbol: str
    figure: FlaggedArray
    unit: Unit


class WorkedStep(NamedTuple):
    """A step gives one figure, whose `result` is in one or more units. An input has no formula.

    A figure read from a table has its `source`, and its `column` or `cells`; `detail` says which in words.
    """

    symbol: Math | None
    label: str
    cite: str | None
    result: tuple[str, ...] = ()
    formula: Math | None = None
    numbers: Math | None = None
    detail: str | None = None
    is_unverified: bool = False
    input: str | None = None
    source: BandTable | Grid | None = None
    column: str | None = None
    cells: frozenset[tuple[int, int]] = frozenset()

    @property
    def sides(self) -> list[Math]:
        """List the sides of the step's equation, from the symbol to the result."""
        return maths.distinct(self.symbol, self.formula, self.numbers, *map(word, self.result))


class Derivation:
    """A derivation gathers `steps` in the order of calculation, as figures are asked for."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self.rule_set = point.rule_set
        self.evaluation = point.evaluation
        self.figures = FIGURES
        self.has_bare_ratios = False
        self.steps: dict[str | Formula, WorkedStep] = {}
        # The checks whose ratios the steps lead to.
        self.checks: list[str] = []
        self._trees: dict[Formula, Node] = {}
        self._written: dict[tuple[str, Unit | None, bool, int], str] = {}
        self._lent_symbols: dict[str, Math] = {}
        self._sharers: dict[str, list[str]] = {}

    def afresh(self, figures: int = FIGURES) -> Derivation:
        """Start another derivation at the same point, which has no steps yet but need not evaluate anything again."""
        other = copy(self)
        other.figures = figures
        other.steps = {}
        other.checks = []
        other._lent_symbols = {}
        other._sharers = {}
        return other

    def tree(self, formula: Formula, table: BandTable | None = None) -> Node:
        """Return a formula as it applies at this point."""
        if formula not in self._trees:
            evaluator = self.evaluation.evaluator(formula, table)
            self._trees[formula] = applied(formula.tree, evaluator, partial(self._resolve, table=table))
        return self._trees[formula]

    def stands_for(self, name: str) -> str | None:
        """Name the step that gives a figure here, which is another's if the figure only renames that."""
        return self._resolve(Node("name", name, (), 0, 0)).reference

    def _resolve(self, node: Node, table: BandTable | None = None) -> Node:
        if node.kind != "name" or (table and node.word in table.variables):
            return node
        definition = self.rule_set.named[node.word]
        if isinstance(definition, Input) and self._changes_nothing(definition):
            return ONE
        if not isinstance(definition, Value) or definition.formula.plain_unit:
            return node
        inner = self.tree(definition.formula)
        if is_one(inner):
            return inner
        # A table's column has no symbol, so a value that gives it one is kept.
        lends_symbol = definition.model.symbol and self._column_behind(definition)
        return inner if inner.reference and not lends_symbol else node

    def _changes_nothing(self, declared: Input) -> bool:
        figure = self.evaluation.figure(declared.name)
        is_factor = declared.unit.family in _FACTORS and not declared.type.is_list
        return is_factor and figure.known is True and number_of(figure) == 1

    def _column_behind(self, value: Value) -> BandColumn | None:
        if value.formula.plain_unit:
            return None
        behind = self.rule_set.named.get(self.tree(value.formula).reference or "")
        return behind if isinstance(behind, BandColumn) else None

    def symbol(self, name: str) -> Math:
        definition = self.rule_set.named[name]
        assert not isinstance(definition, Check)
        if isinstance(definition, BandColumn):
            words = definition.table.model.headings.get(definition.name, definition.name)
        elif definition.model.symbol:
            return self._own_symbol(name, definition.model.symbol)
        else:
            words = name.replace("_", " ")
        return self._lent_symbols.get(name) or word(words)

    def _own_symbol(self, name: str, stated: str) -> Math:
        """Give a figure its symbol. Of two figures that the rules give one symbol, the second is primed."""
        sharers = self._sharers.setdefault(stated, [])
        if name not in sharers:
            sharers.append(name)
        base, below, subscript = stated.partition("_")
        return maths.symbol(base.ljust(len(base) + sharers.index(name), "′") + below + subscript)

    def amount(self, figure: FlaggedArray, unit: Unit, *, bare: bool = False, figures: int = 0) -> str:
        """Write a figure in a unit, which is left off if `bare`."""
        if figure.known is not True:
            return "?"
        items = np.atleast_1d(at(figure.data, 0))
        if unit.decibels and not items.all():  # zero has no value in decibels
            unit = si_unit(unit.dimension)
            bare = False
        numbers = [significant(float(unit.from_si(each)), figures or self.figures) for each in items[~np.isnan(items)]]
        texts = [maths.amount(number, "1" if bare else unit.symbol) for number in numbers]
        return texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"

    def _figure(self, name: str, unit: Unit | None = None, bare: bool = False) -> str:
        figures = max(self.figures, _FREQUENCY_FIGURES) if name == FREQUENCY else self.figures
        key = (name, unit, bare, figures)
        if key not in self._written:
            unit = unit or linear(self.rule_set.unit_of(name))
            self._written[key] = self.amount(self.evaluation.figure(name), unit, bare=bare, figures=figures)
        return self._written[key]

    def both_ways(self, tree: Node, table: BandTable | None = None) -> BothWays:
        """Write an expression in symbols and in numbers, and add the steps behind it."""
        return _typeset_both_ways(tree, cache(partial(self._leaf, table)))

    def _leaf(self, table: BandTable | None, name: str, unit: Unit | None) -> BothWays:
        if table and name in table.variables:
            number = self.amount(self.evaluation.run(table.variables[name]), UNITS["1"], figures=_FREQUENCY_FIGURES)
            return BothWays(maths.symbol(name), word(number))
        definition = self.rule_set.named[name]
        if isinstance(definition, Check):
            return self.ratio(definition)
        self.add(name)
        return BothWays(_in_unit(self.symbol(name), unit), word(self._figure(name, unit, bare=unit is not None)))

    def with_given(self, formula: Formula, given: Mapping[str, Given]) -> tuple[float, BothWays]:
        """Return the result and the written form of a formula that has names of its own, such as a pair's."""

        def figure(name: str) -> FlaggedArray:
            return given[name].figure if name in given else self.evaluation.figure(name)

        def leaf(name: str, unit: Unit | None) -> BothWays:
            if name not in given:
                return self._leaf(None, name, unit)
            amount = self.amount(given[name].figure, unit or given[name].unit, bare=unit is not None)
            return BothWays(_in_unit(maths.symbol(given[name].symbol), unit), word(amount))

        evaluator = Evaluator(figure, formula)
        tree = applied(formula.tree, evaluator, lambda node: node if node.word in given else self._resolve(node))
        return number_of(evaluator.run(formula.tree)), _typeset_both_ways(tree, leaf)

    def _formula(self, formula: Formula, table: BandTable | None = None) -> BothWays:
        tree = self.tree(formula, table)
        written = self.both_ways(tree, table)
        unit = maths.unit_text(formula.plain_unit.symbol) if formula.plain_unit else ""
        if not unit:
            return written
        if tree.kind == "arithmetic" and tree.word in "+-":
            written = BothWays(*map(maths.fenced, written))
        return BothWays(*(maths.row(each, word(f" {unit}")) for each in written))

    def add(self, name: str) -> None:
        """Add the step that gives a name its figure, after the steps that it rests on."""
        if name not in self.steps:
            step = self._step(name)
            self.steps[name] = step._replace(symbol=self.symbol(name), result=(*step.result, self._figure(name)))

    def _step(self, name: str) -> WorkedStep:
        definition = self.rule_set.named[name]
        if isinstance(definition, Input):
            return self._input_step(definition)
        if isinstance(definition, BandColumn):
            return self._table_step(*definition)
        if isinstance(definition, Grid):
            return self._grid_step(definition)
        assert isinstance(definition, Value)
        if column := self._column_behind(definition):
            step = self._table_step(*column)
            return step._replace(label=definition.label, cite=step.cite or definition.model.cite)
        symbols, numbers = self._formula(definition.formula)
        is_unverified = definition.model.evidence == "unverified"
        return WorkedStep(None, definition.label, definition.model.cite, (), symbols, numbers, None, is_unverified)

    def _input_step(self, declared: Input) -> WorkedStep:
        step = WorkedStep(None, declared.label, None, input=declared.name)
        setting = self.point.case.settings.get(declared.name)
        if setting is None:
            return step._replace(detail="by default" if declared.default else "not stated")
        if declared.name == FREQUENCY:
            return step._replace(detail="worst in its range" if self.point.frequency_range() else None)
        if declared.model.type == "quantity" and setting.tolerance is None:
            return step._replace(result=(setting.text,))
        if "dB" not in setting.text or declared.type.is_list:
            is_as_stated = setting.text == self._figure(declared.name)
            return step._replace(detail=None if is_as_stated else f"stated as {setting.text}")
        # One half of "4 ± 1 dBm".
        is_power = declared.unit.dimension == UNITS["dBm"].dimension
        unit = UNITS["dBm"] if is_power else declared.unit
        return step._replace(result=(show(number_of(self.evaluation.figure(declared.name)), unit, self.figures),))

    def _table_step(self, table: BandTable, column: str) -> WorkedStep:
        self.both_ways(self.tree(table.variables[table.band_variable]))
        label = table.label
        if len(table.units) > 1:
            label += f": {table.model.headings.get(column) or column}"
        step = WorkedStep(None, label, table.model.cite, source=table, column=column)
        row = self.point.row_read(table, column)
        if row is None:
            return step
        for node in row.cells[column].tree.walk():
            if node.kind == "name" and node.word in table.variables:
                self.both_ways(self.tree(table.variables[node.word]))
        symbols, numbers = self._formula(row.cells[column], table)
        return step._replace(
            cite=row.model.cite or step.cite,
            formula=symbols,
            numbers=numbers,
            detail=f"row {maths.relations(row.band.text)}",
            is_unverified=table.evidence(row, column) == "unverified",
        )

    def _grid_step(self, grid: Grid) -> WorkedStep:
        for axis in (grid.rows, grid.columns):
            self.both_ways(self.tree(axis.by))
        is_unverified = grid.model.evidence == "unverified"
        step = WorkedStep(None, grid.label, grid.model.cite, is_unverified=is_unverified, source=grid)
        if self.evaluation.figure(grid.name).known is not True:
            return step
        read = self.point.grid_cells(grid)
        cells = frozenset((row, column) for row in read.rows for column in read.columns)
        return step._replace(detail=read.words, cells=cells)

    def sides(self, check: Check) -> tuple[Math, Math]:
        """Write a check's value and its limit in symbols."""
        value = self._side(check, check.value, "value")
        if name := self.tree(check.limit).reference:
            self._lent_symbols.setdefault(name, _limit_symbol(value))
        return value, self._side(check, check.limit, "limit")

    def _side(self, check: Check, formula: Formula, part: str) -> Math:
        symbols, numbers = self._formula(formula)
        tree = self.tree(formula)
        result = self.amount(self.evaluation.run(formula), check.unit)
        if tree.reference in self.steps and not formula.plain_unit:
            step = self.steps[tree.reference]
            # A calculated figure is given in the unit of the check alone.
            earlier = step.result if step.input else ()
            self.steps[tree.reference] = step._replace(result=tuple(dict.fromkeys([*earlier, result])))
        elif tree.kind != "number":
            self.steps[formula] = WorkedStep(
                None, f"{check.label}: {part}", check.model.cite, (result,), symbols, numbers
            )
        return symbols

    def ratio(self, check: Check) -> BothWays:
        self.checks.append(check.name)
        sides = (self.evaluation.run(side) for side in (check.value, check.limit))
        amounts = [self.amount(side, linear(check.unit), bare=self.has_bare_ratios) for side in sides]
        ratio = BothWays(maths.fraction(*self.sides(check)), maths.fraction(*map(word, amounts)))
        if check.squared:
            return BothWays(*(maths.power(maths.fenced(each), word("2")) for each in ratio))
        return ratio

    def conditions(self, test: Check | Sum) -> Iterator[Math]:
        """Yield the comparisons by which a test applies here, in symbols."""
        if test.when is None or self.evaluation.run(test.when).holds is not True:
            return
        evaluator = self.evaluation.evaluator(test.when)
        for node in comparisons(test.when.tree, evaluator, self._condition_named):
            yield self.both_ways(applied(node, evaluator, self._resolve)).symbols

    def _condition_named(self, name: str) -> Node | None:
        value = self.rule_set.values.get(name)
        return value.formula.tree if value else None


def _typeset_both_ways(tree: Node, leaf: Callable[[str, Unit | None], BothWays]) -> BothWays:
    symbols = typeset(tree, lambda name, unit: leaf(name, unit).symbols)
    numbers = typeset(tree, lambda name, unit: leaf(name, unit).numbers, "×")
    return BothWays(symbols, numbers)


def _in_unit(symbol: Math, unit: Unit | None) -> Math:
    """Write a symbol as f[MHz], for the plain number that an empirical formula takes."""
    return maths.row(symbol, word(f"[{maths.unit_text(unit.symbol)}]")) if unit else symbol


def _limit_symbol(value: Math) -> Math:
    """Make the symbol of a value's limit: S_limit for S."""
    base = value.parts[0] if value.kind == "subscript" else value
    if base.kind in ("letter", "word") and " " not in base.text:
        return maths.symbol(f"{base.text}_limit")
    return word("limit")
