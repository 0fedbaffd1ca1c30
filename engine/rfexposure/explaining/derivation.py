"""Work out the steps from one case's inputs to one figure: each in symbols, with numbers, and its result.

Only the branch taken is shown, each step once, and no step that changes nothing.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from rfexposure.explaining import maths
from rfexposure.explaining.maths import Math, linear, typeset, word
from rfexposure.explaining.point import Point, number_of
from rfexposure.language.flagged import FlaggedArray
from rfexposure.language.masks import at
from rfexposure.language.syntax import Node
from rfexposure.rulebook.inputs import FREQUENCY, Input
from rfexposure.rulebook.ruleset import BandColumn, BandTable, Check, Formula, Grid, Value
from rfexposure.units.display import show, significant
from rfexposure.units.symbols import UNITS, Unit, si_unit

FIGURES = 4
_FREQUENCY_FIGURES = 7


class BothWays(NamedTuple):
    symbols: Math
    numbers: Math


class Given(NamedTuple):
    """A given figure is one that the rule set does not name, such as a table's variable or a term of a pair."""

    symbol: str
    figure: FlaggedArray
    unit: Unit
    figures: int = 0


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

    def __init__(self, point: Point, figures: int = FIGURES) -> None:
        self.point = point
        self.rule_set, self.evaluation = point.rule_set, point.evaluation
        self.figures = figures
        self.has_bare_ratios = False
        self.steps: dict[str | Formula, WorkedStep] = {}
        # The checks whose ratios the steps lead to.
        self.checks: list[str] = []
        self._lent_symbols: dict[str, Math] = {}
        self._sharers: dict[str, list[str]] = {}

    def symbol(self, name: str) -> Math:
        """Give a figure its symbol, or else its name. Of two that the rules give one symbol, the second is primed."""
        definition = self.rule_set.named[name]
        assert not isinstance(definition, Check)
        if isinstance(definition, BandColumn):
            heading = definition.table.model.headings.get(definition.name, definition.name)
            return self._lent_symbols.get(name) or word(heading)
        if not (stated := definition.model.symbol):
            return self._lent_symbols.get(name) or word(name.replace("_", " "))
        sharers = self._sharers.setdefault(stated, [])
        if name not in sharers:
            sharers.append(name)
        base, below, subscript = stated.partition("_")
        return maths.symbol(base + "′" * sharers.index(name) + below + subscript)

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

    def _figure(self, name: str, unit: Unit | None = None) -> str:
        """Write a named figure with its own unit, or as the plain number that it is in `unit`."""
        figures = max(self.figures, _FREQUENCY_FIGURES) if name == FREQUENCY else self.figures
        amounts, key = self.point.amounts, (name, unit, figures)
        if key not in amounts:
            shown_in = unit or linear(self.rule_set.unit_of(name))
            amounts[key] = self.amount(self.evaluation.figure(name), shown_in, bare=unit is not None, figures=figures)
        return amounts[key]

    def both_ways(self, tree: Node, given: Mapping[str, Given] | None = None) -> BothWays:
        """Write an expression in symbols and in numbers, and add the steps behind it."""
        leaf = cache(partial(self._leaf, given or {}))
        symbols = typeset(tree, lambda name, unit: leaf(name, unit).symbols)
        return BothWays(symbols, typeset(tree, lambda name, unit: leaf(name, unit).numbers, "×"))

    def _leaf(self, given: Mapping[str, Given], name: str, unit: Unit | None) -> BothWays:
        if own := given.get(name):
            number = self.amount(own.figure, unit or own.unit, bare=unit is not None, figures=own.figures)
            return BothWays(_in_unit(maths.symbol(own.symbol), unit), word(number))
        definition = self.rule_set.named[name]
        if isinstance(definition, Check):
            return self.ratio(definition)
        self.add(name)
        return BothWays(_in_unit(self.symbol(name), unit), word(self._figure(name, unit)))

    def written(self, formula: Formula, table: BandTable | None = None) -> BothWays:
        """Write a formula as it applies here, and add the steps behind it. A cell needs its `table`."""
        given = {}
        if table:
            for name in (node.word for node in formula.tree.walk() if node.reference in table.variables):
                self.written(table.variables[name])
                given[name] = Given(name, self.evaluation.run(table.variables[name]), UNITS["1"], _FREQUENCY_FIGURES)
        tree = self.point.tree(formula, table)
        written = self.both_ways(tree, given)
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
        if column := self.point.column_behind(definition):
            step = self._table_step(*column)
            return step._replace(label=definition.label, cite=step.cite or definition.model.cite)
        symbols, numbers = self.written(definition.formula)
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
        self.written(table.variables[table.band_variable])
        label = table.label
        if len(table.units) > 1:
            label += f": {table.model.headings.get(column) or column}"
        step = WorkedStep(None, label, table.model.cite, source=table, column=column)
        row = self.point.row_read(table, column)
        if row is None:
            return step
        symbols, numbers = self.written(row.cells[column], table)
        return step._replace(
            cite=row.model.cite or step.cite,
            formula=symbols,
            numbers=numbers,
            detail=f"row {maths.relations(row.band.text)}",
            is_unverified=table.evidence(row, column) == "unverified",
        )

    def _grid_step(self, grid: Grid) -> WorkedStep:
        for axis in (grid.rows, grid.columns):
            self.written(axis.by)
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
        if name := self.point.tree(check.limit).reference:
            self._lent_symbols.setdefault(name, _limit_symbol(value))
        return value, self._side(check, check.limit, "limit")

    def _side(self, check: Check, formula: Formula, part: str) -> Math:
        symbols, numbers = self.written(formula)
        tree = self.point.tree(formula)
        result = self.amount(self.evaluation.run(formula), check.unit)
        if tree.reference in self.steps and not formula.plain_unit:
            step = self.steps[tree.reference]
            # A calculated figure is given in the unit of the check alone.
            earlier = step.result if step.input else ()
            self.steps[tree.reference] = step._replace(result=tuple(dict.fromkeys([*earlier, result])))
        elif tree.kind != "number":
            label = f"{check.label}: {part}"
            self.steps[formula] = WorkedStep(None, label, check.model.cite, (result,), symbols, numbers)
        return symbols

    def ratio(self, check: Check) -> BothWays:
        self.checks.append(check.name)
        sides = (self.evaluation.run(side) for side in (check.value, check.limit))
        amounts = [self.amount(side, linear(check.unit), bare=self.has_bare_ratios) for side in sides]
        ratio = BothWays(maths.fraction(*self.sides(check)), maths.fraction(*map(word, amounts)))
        if check.squared:
            return BothWays(*(maths.power(maths.fenced(each), word("2")) for each in ratio))
        return ratio


def _in_unit(symbol: Math, unit: Unit | None) -> Math:
    """Write a symbol as f[MHz], for the plain number that an empirical formula takes."""
    return maths.row(symbol, word(f"[{maths.unit_text(unit.symbol)}]")) if unit else symbol


def _limit_symbol(value: Math) -> Math:
    """Make the symbol of a value's limit: S_limit for S."""
    base = value.parts[0] if value.kind == "subscript" else value
    if base.kind in ("letter", "word") and " " not in base.text:
        return maths.symbol(f"{base.text}_limit")
    return word("limit")
