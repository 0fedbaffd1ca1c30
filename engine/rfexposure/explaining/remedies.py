"""Find what would clear a device that is not cleared: a measurement, more distance, or less power or gain."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

from rfexposure import progress
from rfexposure.assessment.results import GroupResult, ModeResult, RuleSetResult
from rfexposure.assessment.stages import assess_cases
from rfexposure.assessment.verdicts import is_clear
from rfexposure.assessment.worst_cases import group_results, mode_results
from rfexposure.checking.assessor import Assessor
from rfexposure.devices.cases import Case, Plan
from rfexposure.devices.manifest import Device
from rfexposure.devices.settings import read_option
from rfexposure.diagnostics import InputError
from rfexposure.rulebook.inputs import Input, Vocabulary
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.solving.solutions import RuleSetBounds
from rfexposure.solving.solver import Solver, solve
from rfexposure.solving.variants import TARGETS, Variants
from rfexposure.units.display import in_sentence

_WORDING = {
    "distance": "a separation distance of {} or more",
    "power": "a stated conducted power of {} or less",
    "gain": "an antenna gain of {} or less",
}

# The bounds by the digest of each rule set, or why there are none.
Solved = dict[str, RuleSetBounds] | str
_NEXT_TO_NOTHING = 1e-9


class Remedy(NamedTuple):
    """A remedy is one way to clear a device. `inputs` are what a manifest would have to state for it."""

    words: str
    inputs: tuple[str, ...] = ()


def solve_freely(assessor: Assessor, device: Device, target: str, check: str | None = None) -> Solved:
    """Solve for an input even if --set fixes it. No mode is solved with the other radios running."""
    try:
        solution = solve(_leaving_free(assessor, target), device, target, check, together=False)
    except InputError as error:
        return error.diagnostics[0].message
    return {each.sha256: each for each in solution.results}


def _leaving_free(assessor: Assessor, target: str) -> Assessor:
    options = assessor.options
    if target not in options.set:
        return assessor
    others = {name: value for name, value in options.set.items() if name != target}
    return Assessor(replace(options, set=others, as_of=assessor.as_of), assessor.catalog)


class Remedies:
    """A device's remedies are found only under a rule set that does not clear it, since solving is slow."""

    def __init__(self, assessor: Assessor, device: Device, plan: Plan) -> None:
        self._assessor = assessor
        self._device = device
        self._plan = plan

    @cached_property
    def _solvable(self) -> list[Variants]:
        solvable = []
        for target in _WORDING:
            with suppress(InputError):
                assessor = _leaving_free(self._assessor, target)
                plan = self._plan if assessor is self._assessor else assessor.prepare(self._device).plan
                solvable.append(Variants(plan, assessor.basis(assessor.selection(self._device)), TARGETS[target]))
        return solvable

    def under(self, rule_set: RuleSet, outcome: RuleSetResult) -> list[Remedy]:
        """List the remedies under one rule set, of which any one would do."""
        if is_clear(outcome.verdict) or outcome.withheld:
            return []
        remedies = [*self._inputs_lacking(rule_set, outcome), *self._changes(rule_set)]
        return remedies or _lower_measurement(outcome)

    def _inputs_lacking(self, rule_set: RuleSet, outcome: RuleSetResult) -> list[Remedy]:
        """List the missing inputs that could clear the device. No further input undoes a failure."""
        rows = (row for row in outcome.rows if row.verdict == outcome.verdict)
        names = tuple(dict.fromkeys(name for row in rows for name in row.needs))
        if outcome.verdict == "fail" or not names:
            return []
        if not all(_can_be_tried(rule_set.inputs[name]) for name in names):
            return [Remedy(f"a result within the limit once this is stated: {_labels(rule_set, names)}", names)]
        vocabulary = self._assessor.selection(self._device).vocabulary
        trial = _MeasurementTrial(rule_set, self._plan.under(rule_set), vocabulary, self._assessor.options.strict)
        return [Remedy(f"a measurement within the limit: {_labels(rule_set, own)}", own) for own in trial.sufficient()]

    def _changes(self, rule_set: RuleSet) -> Iterator[Remedy]:
        for variants in self._solvable:
            target = variants.target.name
            # With a target left free of --set, the rule set may have been compiled again.
            own = next(each for each in variants.basis.rule_sets if each.sha256 == rule_set.sha256)
            try:
                with progress.stage(f"Solving for {target}"):
                    bound = Solver(own, variants).device_bound()
            except InputError:  # the search is beyond the limits on input
                continue
            if bound.status == "bound":
                doubt = " (by an unverified figure)" if bound.unverified else ""
                yield Remedy(_WORDING[target].format(bound.text) + self._provisos(rule_set, target) + doubt)

    def _provisos(self, rule_set: RuleSet, target: str) -> str:
        cases = self._plan.under(rule_set).cases
        words = ""
        if len({case.transmitter for case in cases}) > 1:
            words += " for every transmitter"
        if target == "power" and any(each.tolerance for case in cases for each in case.settings.values()):
            words += ", its ± included"
        return words


def _labels(rule_set: RuleSet, names: Sequence[str]) -> str:
    return " and ".join(in_sentence(rule_set.inputs[name].label) for name in names)


def _lower_measurement(outcome: RuleSetResult) -> list[Remedy]:
    """Say how far a measured exposure must fall. It holds only as it was made, so there is nothing to solve for."""
    margins = [row.worst.margin_db for row in outcome.rows if row.verdict == "fail" and row.worst]
    if not margins or None in margins:
        return []
    excess = math.ceil(-10 * min(filter(None, margins), default=0)) / 10
    return [Remedy(f"a change that lowers the exposure by {excess:g} dB or more, with the inputs that show it")]


def _can_be_tried(declared: Input) -> bool:
    return declared.model.measurement and declared.model.type == "quantity"


class _MeasurementTrial:
    """The trial finds which measurements would clear a device, by trying it with each at next to nothing."""

    def __init__(self, rule_set: RuleSet, plan: Plan, vocabulary: Vocabulary, strict: bool) -> None:
        self._rule_set = rule_set
        self._plan = plan
        self._vocabulary = vocabulary
        self._strict = strict
        # For each measurement, the transmitters that are asked for it.
        self._asked: dict[str, set[str]] = {}

    def sufficient(self) -> list[tuple[str, ...]]:
        """List the measurements that each clear the device or, failing that, those that do together.

        The list is empty if something else stands in the way.
        """
        if not self._clears_with_all_asked():
            return []
        if alone := [(name,) for name in self._asked if not self._unclear_with([name])]:
            return list(alone)
        needed = list(self._asked)
        for name in self._asked:
            others = [each for each in needed if each != name]
            if not self._unclear_with(others):
                needed = others
        return [tuple(needed)]

    def _clears_with_all_asked(self) -> bool:
        """Tell whether all the measurements asked for clear the device. One may bring up the need for another."""
        while unclear := self._unclear_with(self._asked):
            wanted: set[tuple[str, str]] = set()
            for row in unclear:
                transmitters = row.transmitters if isinstance(row, GroupResult) else [row.transmitter]
                names = [name for name in row.needs if _can_be_tried(self._rule_set.inputs[name])]
                wanted.update(product(names, transmitters))
            new = [(name, who) for name, who in sorted(wanted) if who not in self._asked.get(name, ())]
            if not new:
                return False
            for name, who in new:
                self._asked.setdefault(name, set()).add(who)
        return True

    def _unclear_with(self, names: Collection[str]) -> list[ModeResult | GroupResult]:
        stated = {name: f"{_NEXT_TO_NOTHING} {self._rule_set.inputs[name].unit.symbol}" for name in names}
        measured = read_option("--default", stated, self._vocabulary, [])

        def with_measurements(case: Case) -> Case:
            own = {name: each for name, each in measured.items() if case.transmitter in self._asked[name]}
            return case._replace(settings=own | case.settings)

        plan = replace(self._plan, cases=list(map(with_measurements, self._plan.cases)))
        assessed = assess_cases(self._rule_set, [plan], self._strict)
        rows: list[ModeResult | GroupResult] = [*mode_results(assessed), *group_results(assessed)]
        return [row for row in rows if not is_clear(row.verdict)]
