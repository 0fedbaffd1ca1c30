"""Find which measurements would clear a device, by trying it with each at next to nothing."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from rfexposure.assessment.results import GroupResult, ModeResult
from rfexposure.assessment.stages import assess_cases
from rfexposure.assessment.verdicts import is_clear
from rfexposure.assessment.worst_cases import group_results, mode_results
from rfexposure.devices.cases import Case, Plan
from rfexposure.devices.settings import read_option
from rfexposure.rulebook.inputs import Input, Vocabulary
from rfexposure.rulebook.ruleset import RuleSet

_NEXT_TO_NOTHING = 1e-9

Names = tuple[str, ...]


def can_be_tried(declared: Input) -> bool:
    return declared.model.measurement and declared.model.type == "quantity"


class MeasurementTrial:
    def __init__(self, rule_set: RuleSet, plan: Plan, vocabulary: Vocabulary, strict: bool) -> None:
        self._rule_set = rule_set
        self._plan = plan
        self._vocabulary = vocabulary
        self._strict = strict
        # For each measurement, the transmitters that are asked for it.
        self._asked: dict[str, set[str]] = {}

    def sufficient(self) -> list[Names]:
        """List the measurements that each clear the device or, failing that, those that do together.

        The list is empty if something else stands in the way.
        """
        if not self._clears_with_all_asked():
            return []
        if alone := [(name,) for name in self._asked if self._clears_with([name])]:
            return list(alone)
        needed = list(self._asked)
        for name in self._asked:
            others = [each for each in needed if each != name]
            if self._clears_with(others):
                needed = others
        return [tuple(needed)]

    def _clears_with_all_asked(self) -> bool:
        """Tell whether all the measurements asked for clear the device. One may bring up the need for another."""
        while True:
            unclear = self._unclear_with(self._asked)
            if not unclear:
                return True
            wanted = {(name, who) for row in unclear for name in row.needs for who in _transmitters(row)}
            new = [(name, who) for name, who in sorted(wanted) if who not in self._asked.get(name, ())]
            new = [(name, who) for name, who in new if can_be_tried(self._rule_set.inputs[name])]
            if not new:
                return False
            for name, who in new:
                self._asked.setdefault(name, set()).add(who)

    def _clears_with(self, names: Collection[str]) -> bool:
        return not self._unclear_with(names)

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


def _transmitters(row: ModeResult | GroupResult) -> list[str]:
    return row.transmitters if isinstance(row, GroupResult) else [row.transmitter]
