"""Apply a rule set to rows of inputs. Each definition is worked out once, when it is first needed."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rfexposure.language.evaluator import ArithmeticFault, Evaluator, Fork, calculate, compare
from rfexposure.language.flagged import (
    BROKEN,
    ESTIMATE,
    MISSING,
    NAN,
    NOT_APPLICABLE,
    UNVERIFIED,
    FlaggedArray,
    Flags,
    absent,
    at_rows,
    flagged,
    merged,
    within,
)
from rfexposure.language.masks import SLACK, Data, Mask, as_mask, both, either, negate, select
from rfexposure.progress import checkpoint
from rfexposure.rulebook.inputs import Input
from rfexposure.rulebook.ruleset import (
    PAIR_NAMES,
    Axis,
    BandColumn,
    BandTable,
    Check,
    Formula,
    Grid,
    Referral,
    RuleSet,
    Sum,
    Value,
)
from rfexposure.units.symbols import Unit

ALWAYS = FlaggedArray(True, {})
# In metres. Two members in one place are as close as can be, which is no fault in the rule that divides by it.
_LEAST_APART = 1e-9


class Comparison(NamedTuple):
    """A comparison holds a check's figures. Only `ratio` takes account of where the check applies."""

    value: FlaggedArray
    limit: FlaggedArray
    ratio: FlaggedArray


class PairFigures(NamedTuple):
    """Pair figures give each pair's two terms, the distance between their positions, and their ratio."""

    first: FlaggedArray
    second: FlaggedArray
    apart: FlaggedArray
    ratio: FlaggedArray


class AxisPosition(NamedTuple):
    """A position on an axis is the heading at or before it, and the share of the way to the next."""

    heading: Data
    share: Data
    flags: Flags


class Evaluation:
    def __init__(self, rule_set: RuleSet, inputs: Mapping[str, FlaggedArray], *, is_searched: bool = False) -> None:
        self.rule_set, self.inputs = rule_set, inputs
        self._is_searched = is_searched
        # If `is_searched`, every decision that differs between rows, which shows where a rule changes.
        self.forks: list[Fork] = []
        self._figures: dict[str, FlaggedArray] = {}
        self._results: dict[Formula, FlaggedArray] = {}
        self._matches: dict[BandTable, list[Mask]] = {}
        self._comparisons: dict[Check, Comparison] = {}

    def figure(self, name: str) -> FlaggedArray:
        """Evaluate anything that a formula can name."""
        if name not in self._figures:
            checkpoint()
            match definition := self.rule_set.named[name]:
                case Input():
                    figure = self._input(definition)
                case Value():
                    figure = self._value(definition)
                case BandColumn(table, column):
                    figure = self._column(table, column)
                case Grid():
                    figure = self._grid(definition)
                case Check():
                    figure = self.comparison(definition).ratio
            self._figures[name] = figure
        return self._figures[name]

    def evaluator(self, formula: Formula, table: BandTable | None = None) -> Evaluator:
        def resolve(name: str) -> FlaggedArray:
            return self.run(table.variables[name]) if table and name in table.variables else self.figure(name)

        return Evaluator(resolve if table else self.figure, formula, self.forks if self._is_searched else None)

    def run(self, formula: Formula | None, table: BandTable | None = None) -> FlaggedArray:
        """Evaluate a formula. A cell needs its `table`, for the variables. A missing condition always holds."""
        if formula is None:
            return ALWAYS
        if formula not in self._results:
            figure = self.evaluator(formula, table).run(formula.tree)
            self._results[formula] = _from_plain(figure, formula.plain_unit, formula) if formula.plain_unit else figure
        return self._results[formula]

    def matches(self, table: BandTable) -> list[Mask]:
        """Tell where each row of a table applies."""
        if table not in self._matches:
            variable = self.run(table.variables[table.band_variable])
            known = variable.known
            self._matches[table] = [
                known is not False and both(known, row.band.covers(variable.data)) for row in table.rows
            ]
            self.forks.extend(Fork(match) for match in self._matches[table] if not isinstance(match, bool))
        return self._matches[table]

    def position(self, grid: Grid, axis: Axis) -> AxisPosition:
        """Find where each row falls on one of a grid's axes."""
        figure, headings = self.run(axis.by), np.array(axis.model.at)
        known, name = figure.known, axis.model.label or axis.by.one_line
        for side, operator, end in (("below", "<", headings[0]), ("above", ">", headings[-1])):
            if getattr(axis.model, side) != "hold":
                outside = both(known, as_mask(compare(operator, figure.data, end)))
                figure = flagged(
                    figure, NOT_APPLICABLE, f'"{grid.label}" has nothing for {name} {side} {end:g}', outside
                )
        number = np.clip(np.nan_to_num(figure.data), headings[0], headings[-1])
        index = np.searchsorted(headings - np.abs(headings) * SLACK, number, side="right") - 1
        between = both(figure.known, as_mask(compare(">", number, headings[index])))
        linear: Mask = axis.model.between == "linear"
        if axis.linear_when and between is not False:
            condition = self.run(axis.linear_when)
            linear = either(linear, condition.holds)
            figure = FlaggedArray(figure.data, merged(figure.flags, within(condition.flags, between)))
        if axis.model.between_evidence == "unverified":
            rows = both(between, linear) if axis.linear_when else between
            figure = flagged(figure, UNVERIFIED, grid.as_unverified(f"the method between headings of {name}"), rows)
        share = (number - headings[index]) / np.append(np.diff(headings), 1.0)[index]
        return AxisPosition(index, select(both(between, linear), share, 0.0), figure.flags)

    @cached_property
    def scope(self) -> FlaggedArray:
        return self.run(self.rule_set.scope)

    def requirement(self, name: str | None) -> FlaggedArray:
        """Tell where a requirement applies. The main one, which has no name, always does."""
        return self.run(self.rule_set.requirements[name].when) if name else ALWAYS

    def comparison(self, check: Check) -> Comparison:
        if check not in self._comparisons:
            gate = self._gate(check)
            if gate.where(NOT_APPLICABLE) is True:
                self._comparisons[check] = Comparison(gate, gate, gate)
            else:
                value, limit, ratio = self.unconditional(check)
                if check.estimate and check.model.estimate:
                    estimated = self.run(check.estimate)
                    ratio = flagged(ratio, ESTIMATE, check.model.estimate.needs, estimated.holds)
                    unsettled = within(estimated.flags, True, (MISSING, BROKEN))
                    ratio = FlaggedArray(ratio.data, merged(ratio.flags, unsettled))
                # While only a measurement can say whether the check applies, a calculated value would mislead.
                awaited = {
                    flag: mask
                    for flag, mask in gate.flags.items()
                    if flag.kind == MISSING and self.rule_set.inputs[flag.subject].model.measurement
                }
                value = FlaggedArray(value.data, merged(value.flags, awaited))
                self._comparisons[check] = Comparison(value, limit, _gated(gate, ratio, check))
        return self._comparisons[check]

    def unconditional(self, check: Check) -> Comparison:
        """Work out a check's figures as they would be if it applied."""
        limit = self.run(check.limit)
        if limit.where(NOT_APPLICABLE) is True:
            return Comparison(limit, limit, limit)
        value = self.run(check.value)
        # A negative ratio would pass whatever the exposure.
        limit = _forbid(limit, limit.data <= 0, check.limit, "a limit of zero or less")
        value = _forbid(value, value.data < 0, check.value, "a negative value")
        overflow = ArithmeticFault(check.value, None, "a ratio too large to hold")
        ratio = calculate(np.divide, [value, limit], overflow)
        return Comparison(value, limit, calculate(np.square, [ratio], overflow) if check.squared else ratio)

    def term(self, total: Sum) -> FlaggedArray:
        """Work out each row's share of a sum. A row that the sum's requirement does not concern adds nothing."""
        concerned = self.requirement(total.model.requirement)
        term = self.run(total.term)
        term = _forbid(term, term.data < 0, total.term, "a negative term")
        term = _gated(self._gate(total), term, total)
        apart = both(concerned.fails, self.scope.holds)
        return FlaggedArray(select(apart, 0.0, term.data), within(term.flags, negate(apart)))

    def pairs(self, total: Sum, first_rows: NDArray[np.intp], second_rows: NDArray[np.intp]) -> PairFigures:
        """Work out a sum over pairs, for each row in `first_rows` with its partner in `second_rows`.

        Which member comes first means nothing, so the formula is worked out as each sees it, and the higher counts.
        """
        assert total.pair, "only a sum over pairs has them"
        term, position = self.term(total), self.run(total.position)
        first, second = at_rows(term, first_rows), at_rows(term, second_rows)
        apart = _distance(at_rows(position, first_rows), at_rows(position, second_rows))
        one_way = self._pair_ratio(total.pair, (first, second, apart), first_rows)
        other_way = self._pair_ratio(total.pair, (second, first, apart), second_rows)
        # A formula that reads neither term still does not apply where the sum does not.
        flags = merged(first.flags, second.flags, one_way.flags, other_way.flags)
        ratio = FlaggedArray(np.broadcast_to(np.maximum(one_way.data, other_way.data), len(first_rows)), flags)
        ratio = _forbid(ratio, ratio.data < 0, total.pair, "a negative ratio")
        return PairFigures(first, second, apart, _gated(ALWAYS, ratio, total))

    def _pair_ratio(self, pair: Formula, figures: tuple[FlaggedArray, ...], rows: NDArray[np.intp]) -> FlaggedArray:
        local = dict(zip(PAIR_NAMES, figures, strict=True))

        def resolve(name: str) -> FlaggedArray:
            return local[name] if name in local else at_rows(self.figure(name), rows)

        return Evaluator(resolve, pair).run(pair.tree)

    def referrals(self, test: Check | Sum) -> dict[Referral, FlaggedArray]:
        """Find the rows in which each of a test's referrals holds, flagged with what would settle them."""
        found = {}
        for referral in self.rule_set.referrals.values():
            if test.name in referral.model.tests and (rows := self.run(referral.when).holds) is not False:
                found[referral] = FlaggedArray(rows, within(self.run(referral.needs).flags, rows, [MISSING]))
        return found

    def _gate(self, entry: Check | Sum) -> FlaggedArray:
        """Return a figure with no data, flagged wherever an entry does not apply or may not."""
        gate = FlaggedArray(NAN, {})
        steps = [(self.rule_set.scope, "outside the scope of the rule set"), (entry.when, entry.model.otherwise)]
        if entry.model.requirement:
            needed = self.rule_set.requirements[entry.model.requirement]
            steps.insert(1, (needed.when, f'"{needed.label}" is not required here'))
        for formula, reason in steps:
            reached = negate(gate.where(NOT_APPLICABLE))
            if formula and reached is not False:
                condition = self.run(formula)
                gate = FlaggedArray(NAN, merged(gate.flags, within(condition.flags, reached)))
                reason = reason or f"it applies only when {formula.one_line}"
                gate = flagged(gate, NOT_APPLICABLE, reason, both(reached, condition.fails))
        return gate

    def _input(self, declared: Input) -> FlaggedArray:
        stated = self.inputs.get(declared.name) or absent(MISSING, declared.name)
        if declared.default is None or not stated.flags:
            return stated
        default = declared.default.value
        if isinstance(default, tuple):
            if stated.known is False:
                return FlaggedArray(np.array(default)[:, None], {})
            extra = max(0, len(default) - len(stated.data))
            stated = FlaggedArray(np.pad(stated.data, ((0, extra), (0, 0)), constant_values=NAN), stated.flags)
            default = np.array([*default, *[NAN] * (len(stated.data) - len(default))])[:, None]
        return FlaggedArray(
            select(stated.known, stated.data, np.float64(default) if type(default) is float else default), {}
        )

    def _value(self, value: Value) -> FlaggedArray:
        figure, model = self.run(value.formula), value.model
        if value.at_least and figure.known is not False:
            floor = self.run(value.at_least)
            below = both(floor.known, as_mask(compare("<", figure.data, floor.data)))
            figure = _forbid(figure, below, value.formula, f"less than {value.at_least.one_line}")
        if model.evidence == "unverified":
            figure = flagged(figure, UNVERIFIED, value.as_unverified())
        return flagged(figure, ESTIMATE, model.estimate_of, bool(model.estimate_of))

    def _column(self, table: BandTable, column: str) -> FlaggedArray:
        variable = self.run(table.variables[table.band_variable])
        data: Data = NAN
        filled: Mask = False
        flags: Flags = variable.flags
        for row, match in zip(table.rows, self.matches(table), strict=True):
            if match is False or column not in row.cells:
                continue
            cell = self.run(row.cells[column], table)
            if table.evidence(row, column) == "unverified":
                cell = flagged(cell, UNVERIFIED, table.as_unverified(table.model.headings.get(column, column)))
            taken: Mask = match
            if (shared := both(match, filled)) is not False:
                taken = both(match, either(negate(shared), as_mask(cell.data < data)))
            data = cell.data if filled is False else select(taken, cell.data, data)
            flags = merged(flags, within(cell.flags, match))
            filled = either(filled, match)
        reason = f'"{table.label}" gives no {table.model.headings.get(column, column)} here'
        unfilled = both(variable.known, negate(filled))
        return flagged(FlaggedArray(data, flags), NOT_APPLICABLE, table.model.gaps or reason, unfilled)

    def _grid(self, grid: Grid) -> FlaggedArray:
        positions = [self.position(grid, axis) for axis in (grid.rows, grid.columns)]
        self.forks.extend(Fork(position.heading) for position in positions if np.ndim(position.heading))
        return _from_plain(read_grid(grid, *positions), grid.unit, grid.rows.by)


def read_grid(grid: Grid, down: AxisPosition, across: AxisPosition) -> FlaggedArray:
    """Read a grid in its own unit, which is the one to interpolate in."""
    cells = np.pad(np.array(grid.model.cells, dtype=np.float64), (0, 1), mode="edge")

    def along(row: Data) -> Data:
        return cells[row, across.heading] * (1 - across.share) + cells[row, across.heading + 1] * across.share

    data = along(down.heading) * (1 - down.share) + along(down.heading + 1) * down.share
    figure = FlaggedArray(data, merged(down.flags, across.flags))
    return flagged(figure, UNVERIFIED, grid.as_unverified(), grid.model.evidence == "unverified")


def _distance(here: FlaggedArray, there: FlaggedArray) -> FlaggedArray:
    """Measure between two positions. A coordinate that only one states adds nothing, so it is never overstated."""
    flags = merged(here.flags, there.flags)
    if np.ndim(here.data) != 2:  # no row has a position
        return FlaggedArray(NAN, flags)
    metres = np.sqrt(np.nansum(np.square(here.data - there.data), axis=0))
    return FlaggedArray(np.maximum(metres[0] if len(metres) == 1 else metres, _LEAST_APART), flags)


def _from_plain(figure: FlaggedArray, unit: Unit, formula: Formula) -> FlaggedArray:
    if unit.scale == 1 and not unit.decibels:
        return figure
    return calculate(unit.to_si, [figure], ArithmeticFault(formula, None, "a result too large to hold"))


def _forbid(figure: FlaggedArray, test: Data, formula: Formula, problem: str) -> FlaggedArray:
    rows = as_mask(test)
    if rows is False:
        return figure
    return flagged(figure, BROKEN, ArithmeticFault(formula, None, problem), both(rows, figure.known))


def _gated(gate: FlaggedArray, ratio: FlaggedArray, entry: Check | Sum) -> FlaggedArray:
    """Flag a ratio by its gate. Where an entry does not apply, it neither asks for an input nor reports a fault."""
    reached = negate(gate.where(NOT_APPLICABLE))
    flags = merged(
        gate.flags,
        within(ratio.flags, gate.known, [BROKEN]),
        within(ratio.flags, reached, (NOT_APPLICABLE, MISSING, UNVERIFIED, ESTIMATE)),
    )
    result = FlaggedArray(ratio.data, flags)
    if entry.model.evidence == "unverified":
        result = flagged(result, UNVERIFIED, entry.as_unverified())
    applies = either(result.where(BROKEN), negate(result.where(NOT_APPLICABLE)))
    kept = within(result.flags, True, (NOT_APPLICABLE, BROKEN))
    return FlaggedArray(ratio.data, merged(kept, within(result.flags, applies, (MISSING, UNVERIFIED, ESTIMATE))))
