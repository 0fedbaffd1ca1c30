"""Try new figures where the rules use them: how far each has moved, how to read it back, and which limits it moves."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from rfexposure.authoring.amending.form import BranchField, FormField, GridField, TableField
from rfexposure.authoring.amending.typed_figures import NOT_GIVEN, NewFigure
from rfexposure.authoring.notation import in_sentence
from rfexposure.language.flagged import NOT_APPLICABLE, FlaggedArray
from rfexposure.language.syntax import parse
from rfexposure.rulebook import sampling
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.loading.models import Stated
from rfexposure.rulebook.printed_tables import typeset
from rfexposure.rulebook.ruleset import Check, Formula, RuleSet
from rfexposure.rulebook.sampling import Masks, SampledMovement, runs
from rfexposure.rulebook.static_analysis import BESIDE, conditions, edges, formulas_of, keys_behind, names_behind
from rfexposure.units.display import show, significant, with_unit
from rfexposure.units.symbols import Unit


@dataclass(frozen=True)
class ReadBack:
    """A read-back gives inputs under which the result `name` is the new figure, which the rules make `answer`."""

    given: dict[str, Stated]
    name: str
    was: str
    answer: str


@dataclass(frozen=True)
class FigureReading:
    """A reading's `factors` are the least and the greatest of new over old, where both have a figure."""

    factors: tuple[float, float] | None
    read_back: ReadBack | None


def try_figure(before: RuleSet, after: RuleSet, figure: NewFigure) -> FigureReading:
    field = figure.field
    name = _result_name(field)
    trials = _trials(before, after, name)
    reached = _reached(trials.new, after, field)
    if figure.written != NOT_GIVEN:
        reached = reached & ~np.isnan(trials.moved.new)
    factors = trials.moved.factor[reached]
    factors = factors[np.isfinite(factors)]
    span = _factor_of_constants(figure)
    if span is None and len(factors):
        span = float(factors.min()), float(factors.max())
    return FigureReading(span, trials.read_back(reached, figure) if reached.any() else None)


def _factor_of_constants(figure: NewFigure) -> tuple[float, float] | None:
    unit = figure.field.unit
    try:
        old = float(figure.field.shown)
    except ValueError:
        return None
    if unit is None or figure.number is None or not unit.to_si(old):
        return None
    factor = float(unit.to_si(figure.number) / unit.to_si(old))
    return factor, factor


def _result_name(field: FormField) -> str:
    if isinstance(field, TableField):
        return f"{field.entry.name}.{field.column}"
    return f"{field.entry.name}.limit" if isinstance(field.entry, Check) else field.entry.name


def _check_of(rule_set: RuleSet, name: str) -> Check | None:
    return None if name in rule_set.named else rule_set.checks[name.removesuffix(".limit")]


def scenarios_for(subjects: Mapping[RuleSet, Sequence[Formula]]) -> list[sampling.Scenario]:
    """List the scenarios to try, with and without each input of which the formulas ask whether it is stated."""
    options = sampling.trial_options(subjects)
    for rule_set, formulas in subjects.items():
        for name in _asked_after(rule_set, formulas):
            options.setdefault(name, [None, *sampling.trial_values(rule_set.inputs[name], subjects)[:1]])
    return sampling.combinations(options)


def _asked_after(rule_set: RuleSet, formulas: Sequence[Formula]) -> Iterator[str]:
    named = (rule_set.named[name] for name in sorted(names_behind(rule_set, formulas)))
    for formula in [*formulas, *(each for definition in named for each in formulas_of(rule_set, definition))]:
        for node in formula.tree.walk():
            name = node.parts[0].word if (node.kind, node.word) == ("call", "known") else None
            if name in rule_set.inputs and name != FREQUENCY:
                yield name


class _Trials:
    """This samples one result under both rule sets in SI units, by scenario and frequency."""

    def __init__(self, before: RuleSet, after: RuleSet, name: str) -> None:
        self.rule_set = after
        self.name = name
        check = _check_of(after, name)
        self.unit: Unit = check.unit if check else after.unit_of(name)
        formulas = [check.limit, *conditions(after, check)] if check else formulas_of(after, after.named[name])
        self.scenarios = scenarios_for({after: formulas})
        stops = edges(after) or sampling.RADIO_SPECTRUM
        self.round = [
            sampling.round_between(low, high) for low, high in pairwise((stops[0] / 10, *stops, stops[-1] * 10))
        ]
        self.frequency = np.array(sorted({*stops, *self.round, *sampling.frequencies([after], a_decade=0)}))
        self.is_plain = np.isin(self.frequency, [*stops, *self.round])
        self.moved = SampledMovement(before, after, self.scenarios, self.frequency, self._result)
        self.new = self.moved.trial

    def _result(self, evaluation: Evaluation) -> FlaggedArray:
        check = _check_of(evaluation.rule_set, self.name)
        return evaluation.run(check.limit) if check else evaluation.figure(self.name)

    def read_back(self, reached: Masks, figure: NewFigure) -> ReadBack | None:
        """Pick a case that reads a figure back: at a round frequency in scope if possible, with few unusual inputs."""
        candidates = reached & self.is_plain
        if not candidates.any():
            return None
        for preferred in (~self.new.grid(self.new.evaluation.scope.fails), np.isin(self.frequency, self.round)):
            if (candidates & preferred).any():
                candidates = candidates & preferred
        rows = np.flatnonzero(candidates.any(axis=1)).tolist()
        fewest = min(len(self._unusual[row]) for row in rows)
        row = _middle([each for each in rows if len(self._unusual[each]) == fewest])
        column = _middle(np.flatnonzero(candidates[row]).tolist())
        given = {FREQUENCY: f"{significant(self.frequency[column] / 1e6, 12)} MHz", **self._given(row)}
        answer = self._words(self.moved.new[row, column])
        if figure.number is not None and figure.field.unit:
            is_bare = not parse(figure.written).word
            answer = with_unit(figure.written, figure.field.unit.symbol) if is_bare else figure.written
        return ReadBack(given, self.name, self._words(self.moved.old[row, column]), answer)

    @cached_property
    def _unusual(self) -> list[dict[str, float | bool | str | tuple[float, ...]]]:
        """List for each scenario the inputs that an example would have to state."""
        defaults = {name: each.default.value for name, each in self.rule_set.inputs.items() if each.default}
        return [
            {name: value for name, value in scenario.items() if value is not None and value != defaults.get(name)}
            for scenario in self.scenarios
        ]

    def _given(self, row: int) -> dict[str, Stated]:
        given: dict[str, Stated] = {}
        for name, value in self._unusual[row].items():
            declared = self.rule_set.inputs[name]
            if isinstance(value, tuple):
                given[name] = [show(item, declared.unit, 12) for item in value]
            else:
                given[name] = value if isinstance(value, bool | str) else show(value, declared.unit, 12)
        return given

    def _words(self, number: float) -> str:
        return "not-applicable" if math.isnan(number) else show(number, self.unit)


_trials = lru_cache(maxsize=16)(_Trials)


def _middle(items: list[int]) -> int:
    return items[len(items) // 2]


def _reached(trial: sampling.SampledRules, rule_set: RuleSet, field: FormField) -> Masks:
    """Tell where the result is the figure in this field, and no other."""
    evaluation = trial.evaluation
    masks = [trial.grid(True)]
    if isinstance(field, TableField):
        table = rule_set.tables[field.entry.name]
        variable = trial.numbers(evaluation.run(table.variables[table.band_variable]))
        masks.append(trial.grid(field.band.covers(variable.ravel())))
        masks.append(sum(trial.grid(match).astype(int) for match in evaluation.matches(table)) == 1)
    elif isinstance(field, GridField):
        grid = rule_set.grids[field.entry.name]
        masks.append(np.isclose(trial.numbers(evaluation.run(grid.rows.by)), field.down, rtol=1e-12, atol=0))
        masks.append(np.isclose(trial.numbers(evaluation.run(grid.columns.by)), field.across, rtol=1e-12, atol=0))
    elif isinstance(field, BranchField):
        for condition, holds in field.branch.path:
            outcome = evaluation.evaluator(field.formula).run(condition)
            masks.append(trial.grid(outcome.holds if holds else outcome.fails))
        if isinstance(field.entry, Check):
            ratio = evaluation.comparison(rule_set.checks[field.entry.name]).ratio
            masks.append(~trial.grid(ratio.where(NOT_APPLICABLE)))
    reached: Masks = np.logical_and.reduce(masks)
    return reached


@dataclass(frozen=True)
class LimitMovement:
    words: str
    lets_more_pass: bool


@dataclass(frozen=True)
class MovedLimit:
    """A moved limit has both curves in the check's unit, for the inputs in `given`, under which most of it moves."""

    check: Check
    movements: list[LimitMovement]
    given: str
    frequency_mhz: list[float]
    old: list[float | None]
    new: list[float | None]


@lru_cache(maxsize=16)
def moved_limits(before: RuleSet, after: RuleSet, entries: frozenset[str]) -> list[MovedLimit]:
    """List the limits that the changed `entries` move, even where their checks may not apply."""
    moved = []
    for check in sorted(after.checks.values(), key=lambda each: each.model.kind != "limit"):
        if entries & {check.written.key, *keys_behind(after, [check.limit])}:
            limits = _Limits(before, after, check)
            if limits.differs.any():
                moved.append(limits.moved())
    return moved


class _Limits:
    """This samples one check's limit in SI units, with a row for each scenario and a column for each frequency."""

    def __init__(self, before: RuleSet, after: RuleSet, check: Check) -> None:
        self.rule_set = after
        self.check = check
        self.scenarios = scenarios_for({before: [before.checks[check.name].limit], after: [check.limit]})
        self.frequency = sampling.frequencies([after], a_decade=8)
        moved = SampledMovement(
            before,
            after,
            self.scenarios,
            self.frequency,
            lambda evaluation: evaluation.run(evaluation.rule_set.checks[check.name].limit),
        )
        self.in_scope: Masks = sampling.SampledRules(after, [{}], self.frequency).in_scope[0]
        self.old, self.new = (np.where(self.in_scope, each, np.nan) for each in (moved.old, moved.new))
        self.ways: dict[str, Masks] = {
            "is stricter": moved.ways["stricter"] & self.in_scope,
            "is looser": moved.ways["looser"] & self.in_scope,
            "gains a figure": moved.ways["now-applies"] & self.in_scope,
            "loses its figure": moved.ways["no-longer-applies"] & self.in_scope,
        }
        self.differs = moved.differs & self.in_scope

    def moved(self) -> MovedLimit:
        row = self._clearest_row(self.differs)
        old, new = (self._curve(limits[row]) for limits in (self.old, self.new))
        frequency = (self.frequency / 1e6).tolist()
        return MovedLimit(self.check, list(self._movements()), self._given(row), frequency, old, new)

    def _curve(self, limits: sampling.Floats) -> list[float | None]:
        return [None if math.isnan(each) else float(each) for each in self.check.unit.from_si(limits)]

    def _clearest_row(self, mask: Masks) -> int:
        """Of the scenarios in which most moves, pick the first of those nearest to the defaults."""
        counts = mask.sum(axis=1)
        rows: list[int] = np.flatnonzero(counts == counts.max()).tolist()
        return min(rows, key=self._non_default_count)

    def _non_default_count(self, row: int) -> int:
        defaults = {name: self.rule_set.inputs[name].default for name in self.scenarios[row]}
        return sum(bool(default and default.value != self.scenarios[row][name]) for name, default in defaults.items())

    def _given(self, row: int) -> str:
        """Name only those inputs of a scenario that would give another curve if they alone were different."""
        own, deciding = self.scenarios[row], set()
        for other, scenario in enumerate(self.scenarios):
            differing = [name for name in own if scenario[name] != own[name]]
            if len(differing) == 1 and not np.allclose(self.new[other], self.new[row], atol=0, equal_nan=True):
                deciding.add(differing[0])
        inputs = [self.rule_set.inputs[name] for name in own if name in deciding and own[name] is not None]
        return ", ".join(f"{in_sentence(each.label)} = {sampling.value_text(each, own[each.name])}" for each in inputs)

    def _movements(self) -> Iterator[LimitMovement]:
        loosening = ("is looser", "loses its figure" if self.check.model.kind == "limit" else "gains a figure")
        for way, mask in self.ways.items():
            if mask.any():
                yield LimitMovement(
                    f"{self.check.label} {way}{self._where(mask)}{self._figures(mask)}.", way in loosening
                )

    def _where(self, mask: Masks) -> str:
        """Say where a limit moves. If that is the whole scope say nothing, since its check may apply in a part only."""
        moves = np.asarray(mask.any(axis=0))
        if (moves | ~self.in_scope).all():
            return ""
        return " " + " and ".join(self._span(start, end - 1) for start, end in runs(mask))

    def _span(self, first: int, last: int) -> str:
        low, high = self._end(first, -1), self._end(last, 1)
        return f"at {low} MHz" if low == high else f"over {low}–{high} MHz"

    def _end(self, sample: int, outwards: int) -> str:
        """Write one end of a span. A change that fades out towards an edge, as an interpolated one does, reaches it."""
        beyond = min(max(sample + outwards, 0), len(self.frequency) - 1)
        at_edge = [n for n in (sample, beyond) if np.isclose(self.frequency[n], edges(self.rule_set), 2 * BESIDE).any()]
        return significant(self.frequency[at_edge[0] if at_edge else sample] / 1e6, 6)

    def _figures(self, mask: Masks) -> str:
        """Give the old and the new figure where the change is largest."""
        row = self._clearest_row(mask)
        with np.errstate(all="ignore"):
            sizes = np.abs(np.log(self.new[row] / self.old[row]))
        if np.isnan(sizes[mask[row]]).all():
            return ""
        column = int(np.argmax(np.where(mask[row], np.nan_to_num(sizes).round(9), -1)))
        old = significant(float(self.check.unit.from_si(self.old[row, column])))
        new = typeset(show(self.new[row, column], self.check.unit, 4))
        is_flat = all(np.ptp(each[row, mask[row]]) == 0 for each in (self.old, self.new))
        where = "" if is_flat else f" at {significant(self.frequency[column] / 1e6, 6)} MHz"
        return f": {old} → {new}{where}"
