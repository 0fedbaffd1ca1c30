"""Build the short explanation: for each verdict, the route that decided it, worked step by step."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

from rfexposure import progress
from rfexposure.assessment.results import (
    CheckResult,
    GroupResult,
    ModeResult,
    Result,
    RuleSetResult,
    SumResult,
    Term,
    severity,
)
from rfexposure.checking.assessor import Assessor
from rfexposure.devices.device import Device
from rfexposure.explaining.derivation import WorkedStep
from rfexposure.explaining.focus import Focus
from rfexposure.explaining.remedies import Remedies, Remedy
from rfexposure.explaining.working import Working, Workings, figures_for
from rfexposure.rulebook.ruleset import RuleSet, Sum

_MOST_GROUPS_WORKED = 5


class RowSummary(NamedTuple):
    """This explains a mode or a group.

    For a sum, `terms` has the steps of each term. `others` are the tests that are not worked.
    """

    row: ModeResult | GroupResult
    working: Working | None
    terms: list[list[WorkedStep]]
    others: list[CheckResult | SumResult]


class RuleSetSummary(NamedTuple):
    """This explains one rule set's verdict.

    `other_groups` are no worse than any group among the rows, and are not worked.
    """

    rule_set: RuleSet
    outcome: RuleSetResult
    rows: list[RowSummary]
    other_groups: list[GroupResult]
    notes: list[str]
    remedies: list[Remedy]


class DeviceSummary(NamedTuple):
    result: Result
    rule_sets: list[RuleSetSummary]


def summarise(assessor: Assessor, device: Device, focus: Focus) -> DeviceSummary:
    selection, plan = assessor.prepare(device)
    result = assessor.assess_plans(selection, [plan])[0]
    focus.require_known_check(selection.rule_sets)
    remedies = Remedies(assessor, device, plan)
    judged = list(zip(selection.rule_sets, result.results, strict=True))
    summaries = []
    for rule_set, outcome in progress.over(judged, "Explaining", "rule sets"):
        chosen = focus.within(rule_set, plan, outcome)
        summariser = Summariser(Workings(rule_set, plan.under(rule_set).cases), focus.check)
        rows = [summariser.of_mode(row, outcome.modes[row]) for row in chosen.rows]
        worked, others = _divide_groups(chosen.groups, focus)
        rows += map(summariser.of_group, worked)
        own_remedies = remedies.under(rule_set, outcome)
        summaries.append(RuleSetSummary(rule_set, outcome, rows, others, chosen.notes, own_remedies))
    return DeviceSummary(result, summaries)


def _divide_groups(groups: list[GroupResult], focus: Focus) -> tuple[list[GroupResult], list[GroupResult]]:
    """Separate the groups to work from the others.

    Of many groups only the worst are worked, unless a sum was asked for.
    """
    if focus.check or len(groups) <= _MOST_GROUPS_WORKED:
        return groups, []
    worst_first = sorted(groups, key=severity, reverse=True)
    return worst_first[:_MOST_GROUPS_WORKED], worst_first[_MOST_GROUPS_WORKED:]


class Summariser:
    """The summariser works each row's deciding test, or only `check`.

    A sum repeats no step that was given for its member.
    """

    def __init__(self, workings: Workings, check: str | None = None) -> None:
        self._workings = workings
        self._check = check
        self._given: dict[str, set[WorkedStep]] = defaultdict(set)
        self._shares: dict[Hashable, WorkedStep] = {}

    def of_mode(self, row: int, mode: ModeResult) -> RowSummary:
        worked, others = self._divide(mode)
        if not isinstance(worked, CheckResult):
            return RowSummary(mode, None, [], others)
        working = self._workings.of_check(row, worked)
        self._given[mode.transmitter].update(working.steps)
        return RowSummary(mode, working, [], others)

    def of_group(self, group: GroupResult) -> RowSummary:
        worked, others = self._divide(group)
        if not isinstance(worked, SumResult):
            return RowSummary(group, None, [], others)
        total = self._workings.rule_set.sums[worked.id]
        figures = figures_for(total, worked)
        terms = [self._new_steps(total, term, figures) for term in worked.terms]
        return RowSummary(group, self._workings.of_sum(worked), terms, others)

    def _new_steps(self, total: Sum, term: Term, figures: int) -> list[WorkedStep]:
        """List a term's steps that are not yet given.

        Of a term that an earlier group had, only the last step is repeated.
        """
        key = (total, self._workings.row_of(term), term.frequency_mhz, term.ratio, figures)
        if key in self._shares:
            return [self._shares[key]]
        *steps, share = self._workings.of_term(total, term, figures)
        self._shares[key] = share
        given = self._given[term.transmitter]
        new = [step for step in steps if step not in given]
        given.update(steps)
        return [*new, share]

    def _divide(
        self, row: ModeResult | GroupResult
    ) -> tuple[CheckResult | SumResult | None, list[CheckResult | SumResult]]:
        """Separate a row's test to work from its other tests."""
        tests: list[CheckResult | SumResult] = list(row.checks)
        worked = row.worst
        if self._check:
            tests = [each for each in tests if each.id == self._check]
            worked = tests[0]
        if worked and worked.status == "not-applicable":
            worked = None
        # A check that decides part of a range is at its own worst elsewhere, and is then given at both.
        return worked, [each for each in tests if not (worked and (each.id, each.status) == (worked.id, worked.status))]
