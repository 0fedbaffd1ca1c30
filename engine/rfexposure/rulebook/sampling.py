"""Try a rule set without a device, over a spread of frequencies and other inputs, alone or against another."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise, product, repeat
from operator import getitem
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from rfexposure import caps
from rfexposure.diagnostics import Diagnostic, InputError, Place, Problem, refusal, suggestion
from rfexposure.language.flagged import MISSING, NOT_APPLICABLE, FlaggedArray, flagged
from rfexposure.language.masks import Data, Mask, as_mask, both
from rfexposure.language.syntax import FormulaBranch
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.inputs import FREQUENCY, Input
from rfexposure.rulebook.ruleset import Formula, RuleSet
from rfexposure.rulebook.static_analysis import BESIDE, edges, formulas_of, names_behind
from rfexposure.units.display import show

Floats = NDArray[np.float64]
Masks = NDArray[np.bool_]
Direction = Literal["stricter", "looser", "now-applies", "no-longer-applies"]
TrialValue = float | bool | str | tuple[float, ...] | None
# Inputs other than the frequency, as read. One that is absent or None is not stated.
Scenario = Mapping[str, TrialValue]

RADIO_SPECTRUM = (1.0, 3e12)
_MOST_SCENARIOS = 600
# In metres.
_ROUND_DISTANCES = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0)
# A sample works out only a few formulas, and so may be four times as large as a device.
_MOST_ROWS = 4 * caps.FREQUENCY_POINTS
# A smaller change than this is rounding error.
_SAME = 1e-9


def frequencies(rule_sets: Iterable[RuleSet], span: tuple[float, float] = RADIO_SPECTRUM, a_decade: int = 40) -> Floats:
    """List the frequencies to try, in hertz: both ends, each edge with both its sides, and even steps between."""
    high = span[1]
    low = span[0] or min(high, RADIO_SPECTRUM[0])
    stops = sorted({low, high, *(edge for rule_set in rule_sets for edge in edges(rule_set) if low < edge < high)})
    points = set(stops)
    for start, end in pairwise(stops):
        steps = 4 + int(a_decade * math.log10(end / start))
        points.update(start * (end / start) ** (step / steps) for step in range(1, steps))
        points.update(point for point in (start * (1 + BESIDE), end * (1 - BESIDE)) if start < point < end)
    return np.array(sorted(points))


def read_given(rule_set: RuleSet, given: Mapping[str, object], locate: Callable[[str], Place]) -> dict[str, TrialValue]:
    """Read inputs that are written as in a manifest. The frequency is not one of them, since it is swept."""
    values, found = {}, list[Diagnostic]()
    for name, stated in given.items():
        try:
            if name == FREQUENCY:
                raise Problem("bad-value", "the frequency is swept here, so it cannot be given", "remove it")
            if name not in rule_set.inputs:
                raise Problem("unknown-key", "there is no such input", suggestion(name, rule_set.inputs, "inputs"))
            values[name] = rule_set.inputs[name].read(stated).value
        except Problem as problem:
            found.append(problem.at(locate(name), name))
    if found:
        raise InputError(found)
    return values


class SampledRules:
    """Sampled rules are a rule set evaluated for every scenario at every frequency at once."""

    def __init__(self, rule_set: RuleSet, scenarios: Sequence[Scenario], frequency: Floats) -> None:
        self.scenarios, self.frequency = scenarios, frequency
        self.shape = (len(scenarios), len(frequency))
        if math.prod(self.shape) > min(_MOST_ROWS, 4 * caps.WORK // max(1, rule_set.size)):
            message = f"trying it for {len(scenarios)} sets of inputs at {len(frequency)} frequencies is over the limit"
            raise refusal("too-large", rule_set.source.place(), message, "shorten `given`, or split the rule set")
        values = {name: [scenario.get(name) for scenario in scenarios] for name in set().union(*scenarios)}
        distinct = {name: set(own) - {None} for name, own in values.items()}
        longest = max((len(each) for own in distinct.values() for each in own if type(each) is tuple), default=0)
        inputs = {name: self._column(name, own, longest) for name, own in values.items() if distinct[name]}
        inputs[FREQUENCY] = FlaggedArray(np.tile(frequency, len(scenarios)), {})
        self.evaluation = Evaluation(rule_set, inputs)

    def _column(self, name: str, values: list[TrialValue], longest: int) -> FlaggedArray:
        """Repeat each scenario's value at every frequency. Lists are padded to the `longest`."""
        sample = next(value for value in values if value is not None)
        filled: list[TrialValue] = [sample if value is None else value for value in values]
        if isinstance(sample, tuple):
            filled = [(*each, *repeat(math.nan, longest - len(each))) for each in filled if isinstance(each, tuple)]
        data = np.repeat(np.array(filled).T, self.shape[1], axis=-1)
        missing = as_mask(np.repeat([value is None for value in values], self.shape[1]))
        return flagged(FlaggedArray(data, {}), MISSING, name, missing)

    def grid(self, data: Data) -> Data:
        """Reshape a figure's data or a mask to a row for each scenario and a column for each frequency."""
        return np.broadcast_to(data, self.shape[0] * self.shape[1]).reshape(self.shape)

    def numbers(self, figure: FlaggedArray) -> Floats:
        """Return a figure's grid, with NaN wherever it is not known."""
        numbers: Floats = self.grid(np.where(figure.known, figure.data, np.nan))
        return numbers

    @property
    def in_scope(self) -> Masks:
        """Tell where the scope may hold. An input that is not stated rules nothing out."""
        inside: Masks = ~self.grid(self.evaluation.scope.fails)
        return inside


def takes(evaluation: Evaluation, formula: Formula, branch: FormulaBranch) -> Mask:
    """Tell in which rows a formula takes a branch."""
    taken: Mask = True
    for condition, holds in branch.path:
        outcome = evaluation.evaluator(formula).run(condition)
        taken = both(taken, outcome.holds if holds else outcome.fails)
    return taken


def round_between(low: float, high: float) -> float:
    """Pick a round number well inside a span, which may start at zero or have no end."""
    if high == math.inf:
        return 2 * low
    middle = math.sqrt(low * high) if low > 0 else high / 2
    rounded = (float(f"{middle:.{figures}g}") for figures in range(1, 9))
    return next((number for number in rounded if low < number < high), middle)


def trial_values(declared: Input, rule_sets: Iterable[RuleSet]) -> list[TrialValue]:
    """List an input's choices, or for a quantity each value that the rules name, with one between and beyond."""
    if declared.is_text:
        return list(declared.model.choices or ())
    if declared.model.type == "boolean":
        return [False, True]
    named = sorted({edge for rule_set in rule_sets for edge in edges(rule_set, declared.name)})
    named = named or [float(declared.unit.to_si(1.0))]
    values = sorted([named[0] / 2, *named, *((low + high) / 2 for low, high in pairwise(named)), named[-1] * 5])
    values = [value for value in values if not any(broken for broken, _ in declared.out_of_bounds(value))]
    return [(value,) if declared.model.type == "list" else value for value in values]


def choices_of(rule_set: RuleSet, names: Collection[str]) -> dict[str, Sequence[TrialValue]]:
    """Return the options of those inputs among some names that have choices."""
    return {name: each.model.choices for name, each in rule_set.inputs.items() if name in names and each.model.choices}


def combinations(options: Mapping[str, Sequence[TrialValue]]) -> list[Scenario]:
    """List every combination of the options, or a fixed sample when there are too many."""
    if math.prod(map(len, options.values())) <= _MOST_SCENARIOS:
        return [dict(zip(options, values, strict=True)) for values in product(*options.values())]
    draws = _draws(tuple(map(len, options.values())))
    return [dict(zip(options, map(getitem, options.values(), indexes), strict=True)) for indexes in draws]


@lru_cache(maxsize=128)
def _draws(lengths: tuple[int, ...]) -> list[list[int]]:
    """Draw an index into each list of values for each scenario. Many checks have lists of the same lengths."""
    draw = random.Random(0)
    return [[draw.randrange(length) for length in lengths] for _ in range(_MOST_SCENARIOS)]


def missing_from(*figures: FlaggedArray) -> list[str]:
    return sorted({flag.subject for figure in figures for flag in figure.flags if flag.kind == MISSING})


def trial_options(subjects: Mapping[RuleSet, Sequence[Formula]]) -> dict[str, list[TrialValue]]:
    """Choose values for the inputs that some formulas read. A quantity is stated only if they need it."""
    declared = {
        name: rule_set.inputs[name]
        for rule_set, formulas in subjects.items()
        for name in sorted(names_behind(rule_set, formulas))
        if name in rule_set.inputs and name != FREQUENCY
    }
    tried = {name: _always_tried(each, subjects) for name, each in declared.items()}
    options = {name: values for name, values in tried.items() if values}
    while added := sorted(_lacking(subjects, options) - options.keys()):
        options |= {name: trial_values(declared[name], subjects) or [None] for name in added}
    return options


def scenarios_for(subjects: Mapping[RuleSet, Sequence[Formula]], *, finely: bool = False) -> list[Scenario]:
    """List the scenarios to try, with and without each input of which the formulas ask whether it is stated."""
    options = trial_options(subjects)
    for rule_set, formulas in subjects.items():
        named = (rule_set.named[name] for name in sorted(names_behind(rule_set, formulas)))
        reached = [*formulas, *(each for definition in named for each in formulas_of(rule_set, definition))]
        for node in (node for formula in reached for node in formula.tree.walk()):
            name = node.parts[0].word if (node.kind, node.word) == ("call", "known") else None
            if name in rule_set.inputs and name != FREQUENCY:
                options.setdefault(name, [None, *trial_values(rule_set.inputs[name], subjects)[:1]])
    distances = [each for each in options.get("distance", ()) if isinstance(each, float)]
    if finely and distances:  # a change may reverse between two distances that the rules name
        steps = {each for each in _ROUND_DISTANCES if min(distances) < each < max(distances)}
        finer = options | {"distance": [*options["distance"], *sorted(steps - set(distances))]}
        options = finer if math.prod(map(len, finer.values())) <= _MOST_SCENARIOS else options
    return combinations(options)


def _always_tried(declared: Input, rule_sets: Collection[RuleSet]) -> list[TrialValue]:
    """List the values always to try. A quantity has none unless it has a default and is compared with a figure."""
    values = trial_values(declared, rule_sets)
    if declared.model.measurement:
        return [None, *values[:1]]
    if declared.is_text or declared.model.type == "boolean":
        return values
    if declared.default and any(edges(rule_set, declared.name) for rule_set in rule_sets):
        return list(dict.fromkeys([declared.default.value, *values]))
    return []


def _lacking(subjects: Mapping[RuleSet, Sequence[Formula]], options: Mapping[str, list[TrialValue]]) -> set[str]:
    """Find the inputs that the formulas still ask for under these trial values."""
    coarse = frequencies(subjects, a_decade=0)[1::3]
    needed: set[str] = set()
    for rule_set, formulas in subjects.items():
        evaluation = SampledRules(rule_set, combinations(options), coarse).evaluation
        for formula in formulas:
            table = rule_set.tables.get(formula.written.name) if formula.path[0] == "rows" else None
            needed.update(missing_from(evaluation.run(formula, table)))
    return needed


def unusual_inputs(rule_set: RuleSet, scenario: Scenario) -> Scenario:
    """Return the inputs of a scenario that an example would have to state."""
    defaults = {name: default.value for name in scenario if (default := rule_set.inputs[name].default)}
    return {name: value for name, value in scenario.items() if value not in (None, defaults.get(name))}


def as_stated(declared: Input, value: Data, figures: int) -> str | bool | list[str]:
    """Give an input's value, which may be a row of an array, as an example would state it."""
    plain = np.asarray(value).tolist()
    if isinstance(plain, list):
        return [show(item, declared.unit, figures) for item in plain]
    return plain if isinstance(plain, bool | str) else show(plain, declared.unit, figures)


def value_text(declared: Input, value: TrialValue) -> str:
    """Write a trial value for a sentence."""
    stated = "not stated" if value is None else as_stated(declared, value, 5)
    if isinstance(stated, list):
        return ", ".join(stated)
    return str(stated).lower() if isinstance(stated, bool) else stated


def scenario_text(rule_set: RuleSet, scenario: Scenario) -> str:
    stated = ((name, value) for name, value in scenario.items() if value is not None)
    return ", ".join(f"{name} = {value_text(rule_set.inputs[name], value)}" for name, value in stated)


class Movement:
    """A movement compares a figure's `old` and `new` value in each trial, in SI units, or NaN where it is unknown.

    `ways` has the trials in which it falls, rises, appears and vanishes, named for what that means to a limit.
    """

    def __init__(self, old: FlaggedArray, new: FlaggedArray, shape: tuple[int, ...]) -> None:
        def spread(data: Data) -> Data:
            return np.broadcast_to(data, math.prod(shape)).reshape(shape)

        self.old: Floats = spread(np.where(old.known, old.data, np.nan))
        self.new: Floats = spread(np.where(new.known, new.data, np.nan))
        with np.errstate(all="ignore"):
            self.factor: Floats = self.new / self.old
        self.ways: dict[Direction, Masks] = {
            "stricter": self.factor < 1 - _SAME,
            "looser": self.factor > 1 + _SAME,
            "now-applies": spread(old.where(NOT_APPLICABLE)) & ~np.isnan(self.new),
            "no-longer-applies": spread(new.where(NOT_APPLICABLE)) & ~np.isnan(self.old),
        }

    @property
    def differs(self) -> Masks:
        return np.asarray(np.any(list(self.ways.values()), axis=0))


class SampledMovement(Movement):
    """A movement has a row for each scenario and a column for each frequency. `trial` is of the new rule set."""

    def __init__(
        self,
        old: RuleSet,
        new: RuleSet,
        scenarios: Sequence[Scenario],
        frequency: Floats,
        figure: Callable[[Evaluation], FlaggedArray],
    ) -> None:
        self.scenarios, self.frequency = scenarios, frequency
        earlier, self.trial = SampledRules(old, scenarios, frequency), SampledRules(new, scenarios, frequency)
        super().__init__(figure(earlier.evaluation), figure(self.trial.evaluation), self.trial.shape)


def runs(mask: Masks) -> Iterator[tuple[int, int]]:
    """Yield the start and the end of each stretch of frequencies in which a mask holds for any scenario."""
    bounds = np.flatnonzero(np.diff(mask.any(axis=0), prepend=False, append=False)).tolist()
    return zip(bounds[::2], bounds[1::2], strict=True)


def with_gaps(numbers: Floats) -> list[float | None]:
    """List some numbers, with None for each that is unknown."""
    return [None if math.isnan(number) else float(number) for number in numbers]


def conflicting_inputs(old: RuleSet, new: RuleSet) -> set[str]:
    """Return the inputs for which no one value would do, such as a choice on one side and a length on the other."""
    types = ((name, old.inputs[name].type, new.inputs[name].type) for name in old.inputs.keys() & new.inputs.keys())
    return {name for name, a, b in types if (a.kind, a.dimension, a.is_list) != (b.kind, b.dimension, b.is_list)}
