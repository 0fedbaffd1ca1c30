"""Invent transmitters on which to try two versions of a rule set: many alone, and some in pairs."""

from __future__ import annotations

import json
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from rfexposure.assessment.assessed import AssessedCases
from rfexposure.assessment.frequency_search import most_points
from rfexposure.assessment.stages import assess_cases
from rfexposure.assessment.verdicts import PASS
from rfexposure.assessment.worst_cases import find_deciders
from rfexposure.checking.changes import changed_doubts
from rfexposure.devices.cases import Case, Columns, Plan
from rfexposure.devices.device import Device
from rfexposure.language.flagged import MISSING, FlaggedArray, flagged
from rfexposure.language.masks import Data, as_mask, at
from rfexposure.rulebook import sampling
from rfexposure.rulebook.inputs import FREQUENCY, Input
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sampling import Masks
from rfexposure.rulebook.static_analysis import edges, tested_names
from rfexposure.units.display import show

_ALONE, _PAIRS = 40_000, 4_000
# Nearly every transmitter states these. Each other input is stated by some, from the sparest device to the fullest.
_USUAL = ("power", "gain", "distance")
_SHARES_STATED = (0.03, 0.1, 0.3, 0.7)
# A sum decides only between members that are clear alone, and that use at least this share of a limit.
_NEAR_LIMIT = 0.3


class TrialDevices:
    """These devices have random inputs, from a fixed seed. Half the values lie at or between the rules' edges."""

    def __init__(self, old: RuleSet, new: RuleSet) -> None:
        self._sides = (old, new)
        self._random = np.random.default_rng(0)
        self._size = min(_ALONE, most_points(old), most_points(new))
        device, cases = Device(new.source), [Case(name, name, 1, None, {}) for name in "ab"]
        alone = self._draw(cases[0])
        self._samples = [([Plan(device, cases[:1])] * self._size, alone)]
        self.under_new = self.assess(new)
        pairs = self._pairs(self.under_new[0])
        if len(pairs):
            self._samples.append(([Plan(device, cases, [["a", "b"]])] * (len(pairs) // 2), alone.take(pairs)))
            self.under_new.append(self._assess(new, *self._samples[1]))

    def assess(self, rule_set: RuleSet) -> list[AssessedCases]:
        """Assess the transmitters alone, and then in pairs."""
        return [self._assess(rule_set, plans, columns) for plans, columns in self._samples]

    def _assess(self, rule_set: RuleSet, plans: list[Plan], columns: Columns) -> AssessedCases:
        notes = {name: rule_set.notes[name] for name in changed_doubts(*self._sides) if name in rule_set.notes}
        return assess_cases(replace(rule_set, notes=notes), plans, False, columns)

    def _draw(self, case: Case) -> Columns:
        old, new = self._sides
        columns = Columns([case])
        columns.cases = [case] * self._size
        columns.spans = [(each, each) for each in self._frequencies().tolist()]
        share = self._random.choice(_SHARES_STATED, self._size)
        read = tested_names(old) | tested_names(new)
        for name, declared in (old.inputs | new.inputs).items():
            data = self._values(declared) if name in read and name != FREQUENCY else None
            if data is not None:
                usually = 0.95 if name in _USUAL else 0.7 if declared.default and declared.is_text else share
                unstated = as_mask(self._random.random(self._size) > usually)
                columns.figures[name] = flagged(FlaggedArray(data, {}), MISSING, name, unstated)
        return columns

    def _frequencies(self) -> sampling.Floats:
        named = [edge for side in self._sides for edge in edges(side)]
        between = [float(f"{each:.4g}") for each in sampling.frequencies(self._sides, a_decade=6)]
        every = np.array([*named, *named, *between])
        inside = np.logical_or(*(sampling.SampledRules(side, [{}], every).in_scope[0] for side in self._sides))
        return self._random.choice(every[inside] if inside.any() else every, self._size)

    def _values(self, declared: Input) -> Data | None:
        named = sampling.trial_values(declared, self._sides)
        if declared.is_text or declared.model.type == "boolean":
            return self._random.choice(np.array(named), self._size) if named else None
        # In the input's own unit: a tolerance up to 3 dB, other decibels up to 25, and the rest from 0.001 to 10,000.
        if declared.unit.decibels:
            numbers = self._random.uniform(*((0, 3) if declared.model.type == "tolerance" else (-5, 25)), 400)
        else:
            numbers = 10 ** self._random.normal(0.7, 1.8, 400)
        spread = declared.unit.to_si(np.array([float(f"{number:.2g}") for number in numbers]))
        spread = spread[~np.array([broken for broken, _ in declared.out_of_bounds(spread)]).any(axis=0)]
        pool = spread
        if len(spread) == 0 or any(edges(side, declared.name) for side in self._sides):
            pool = np.concatenate([spread, np.resize(np.ravel(np.array(named)), len(spread) or len(named))])
        shape = (2, self._size) if declared.model.type == "list" else (self._size,)
        return self._random.choice(pool, shape) if len(pool) else None

    def _pairs(self, alone: AssessedCases) -> Data:
        """Choose the rows to pair. Half of the pairs are twins, and the others are of two kinds."""
        near = np.flatnonzero((alone.verdicts <= PASS) & (find_deciders(alone.modes, alone.points).ratio > _NEAR_LIMIT))
        if len(near) == 0:
            return near
        pairs = self._random.choice(near, (min(_PAIRS, self._size // 2), 2))
        pairs[::2, 1] = pairs[::2, 0]
        return pairs.ravel()

    def example(self, sample: AssessedCases, trials: Masks, names: Collection[str] | None = None) -> str:
        """Write the plainest of some trials as an example's inputs, or only those among `names`."""
        inputs = {name: each for name, each in sample.evaluation.inputs.items() if names is None or name in names}
        members = 2 if sample.groups else 1
        stated = sum(
            (np.broadcast_to(each.known, sample.points.size) * 1 for each in inputs.values()),
            np.zeros(sample.points.size),
        )
        trial = int(np.argmin(np.where(trials, stated.reshape(-1, members).sum(axis=1), np.inf)))
        tables = [_inline(sample.rule_set, inputs, trial * members + member) for member in range(members)]
        if sample.groups and names is None:
            return f", as for transmitters = [{', '.join(tables)}]"
        return f", as for given = {tables[0]}" if tables[0] != "{  }" else ""


def _inline(rule_set: RuleSet, inputs: dict[str, FlaggedArray], row: int) -> str:
    def written(declared: Input, value: Data) -> str:
        if declared.model.type == "boolean":
            return str(value).lower()
        if declared.model.type == "list":
            return json.dumps([show(item, declared.unit, 6) for item in value])
        return f'"{value if declared.is_text else show(value, declared.unit, 6)}"'

    stated = {name: at(each.data, row) for name, each in inputs.items() if at(each.known, row)}
    return f"{{ {', '.join(f'{name} = {written(rule_set.inputs[name], value)}' for name, value in stated.items())} }}"
