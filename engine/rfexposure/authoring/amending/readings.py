"""Try a new figure where the rules use it: how far it has moved, and a case in which it can be read back."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from rfexposure.authoring.amending.sheets import Blank, BranchBlank, GridBlank, TableBlank
from rfexposure.authoring.amending.typed import NOT_GIVEN, NewFigure
from rfexposure.language.flagged import NOT_APPLICABLE, FlaggedArray
from rfexposure.language.parser import parse
from rfexposure.rulebook.edges import edges
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.loading.models import Stated
from rfexposure.rulebook.references import conditions, formulas_of, names_behind
from rfexposure.rulebook.ruleset import Check, Formula, RuleSet
from rfexposure.rulebook.views import sampling as probes
from rfexposure.rulebook.views.comparison import Masks, SampledPair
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
    blank = figure.blank
    name = _result_name(blank)
    trials = _trials(before, after, name)
    reached = _reached(trials.new, after, blank)
    if figure.written != NOT_GIVEN:
        reached = reached & ~np.isnan(trials.moved.new)
    factors = trials.moved.factor[reached]
    factors = factors[np.isfinite(factors)]
    span = _factor_of_constants(figure)
    if span is None and len(factors):
        span = float(factors.min()), float(factors.max())
    return FigureReading(span, trials.read_back(reached, figure) if reached.any() else None)


def _factor_of_constants(figure: NewFigure) -> tuple[float, float] | None:
    unit = figure.blank.unit
    try:
        old = float(figure.blank.shown)
    except ValueError:
        return None
    if unit is None or figure.number is None or not unit.to_si(old):
        return None
    factor = float(unit.to_si(figure.number) / unit.to_si(old))
    return factor, factor


def _result_name(blank: Blank) -> str:
    if isinstance(blank, TableBlank):
        return f"{blank.entry.name}.{blank.column}"
    return f"{blank.entry.name}.limit" if isinstance(blank.entry, Check) else blank.entry.name


def _check_of(rule_set: RuleSet, name: str) -> Check | None:
    return None if name in rule_set.named else rule_set.checks[name.removesuffix(".limit")]


def scenarios_for(subjects: Mapping[RuleSet, Sequence[Formula]]) -> list[probes.Scenario]:
    """List the scenarios to try, with and without each input of which the formulas ask whether it is stated."""
    options = probes.trial_options(subjects)
    for rule_set, formulas in subjects.items():
        for name in _asked_after(rule_set, formulas):
            options.setdefault(name, [None, *probes.trial_values(rule_set.inputs[name], subjects)[:1]])
    return probes.combinations(options)


def _asked_after(rule_set: RuleSet, formulas: Sequence[Formula]) -> Iterator[str]:
    named = (rule_set.named[name] for name in sorted(names_behind(rule_set, formulas)))
    for formula in [*formulas, *(each for definition in named for each in formulas_of(rule_set, definition))]:
        for node in formula.tree.walk():
            name = node.parts[0].word if (node.kind, node.word) == ("call", "known") else None
            if name in rule_set.inputs and name != FREQUENCY:
                yield name


def _round_between(low: float, high: float) -> float:
    middle = math.sqrt(low * high)
    return next((each for each in (float(f"{middle:.{n}g}") for n in range(1, 9)) if low < each < high), middle)


class _Trials:
    """This samples one result under both rule sets in SI units, by scenario and frequency."""

    def __init__(self, before: RuleSet, after: RuleSet, name: str) -> None:
        self.rule_set = after
        self.name = name
        check = _check_of(after, name)
        self.unit: Unit = check.unit if check else after.unit_of(name)
        formulas = [check.limit, *conditions(after, check)] if check else formulas_of(after, after.named[name])
        self.scenarios = scenarios_for({after: formulas})
        stops = edges(after) or probes.RADIO_SPECTRUM
        self.round = [_round_between(low, high) for low, high in pairwise((stops[0] / 10, *stops, stops[-1] * 10))]
        self.frequency = np.array(sorted({*stops, *self.round, *probes.frequencies([after], a_decade=0)}))
        self.is_plain = np.isin(self.frequency, [*stops, *self.round])
        pair = SampledPair(before, after, self.scenarios, self.frequency)
        self.new, self.moved = pair.new, pair.movement(self._result)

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
        if figure.number is not None and figure.blank.unit:
            is_bare = not parse(figure.written).word
            answer = with_unit(figure.written, figure.blank.unit.symbol) if is_bare else figure.written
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


def _reached(trial: probes.SampledRules, rule_set: RuleSet, blank: Blank) -> Masks:
    """Tell where the result is the figure in this field, and no other."""
    evaluation = trial.evaluation
    masks = [trial.grid(True)]
    if isinstance(blank, TableBlank):
        table = rule_set.tables[blank.entry.name]
        variable = trial.numbers(evaluation.run(table.variables[table.band_variable]))
        masks.append(trial.grid(blank.band.covers(variable.ravel())))
        masks.append(sum(trial.grid(match).astype(int) for match in evaluation.matches(table)) == 1)
    elif isinstance(blank, GridBlank):
        grid = rule_set.grids[blank.entry.name]
        masks.append(np.isclose(trial.numbers(evaluation.run(grid.rows.by)), blank.down, rtol=1e-12, atol=0))
        masks.append(np.isclose(trial.numbers(evaluation.run(grid.columns.by)), blank.across, rtol=1e-12, atol=0))
    elif isinstance(blank, BranchBlank):
        for condition, holds in blank.branch.path:
            outcome = evaluation.evaluator(blank.formula).run(condition)
            masks.append(trial.grid(outcome.holds if holds else outcome.fails))
        if isinstance(blank.entry, Check):
            ratio = evaluation.comparison(rule_set.checks[blank.entry.name]).ratio
            masks.append(~trial.grid(ratio.where(NOT_APPLICABLE)))
    reached: Masks = np.logical_and.reduce(masks)
    return reached
