"""Explain a device: choose the rows and groups that the user asks about, and give them in full or in short."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby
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
from rfexposure.devices.cases import Case, Plan
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import Place, refusal, suggestion
from rfexposure.explaining.derivation import WorkedStep
from rfexposure.explaining.remedies import Remedies, Remedy
from rfexposure.explaining.trace import Explanation, GroupTrace, ModeTrace, RuleSetTrace, trace_check, trace_sum
from rfexposure.explaining.working import Working, Workings, figures_for
from rfexposure.rulebook.ruleset import RuleSet, Sum
from rfexposure.solving.solver import rule_sets_having

_MOST_GROUPS_WORKED = 5

_Test = CheckResult | SumResult


class Focus(NamedTuple):
    """The focus is what the user asked about. With no `mode`, by index or name, it is each transmitter's worst row."""

    transmitter: str | None = None
    mode: str | int | None = None
    check: str | None = None


class _Chosen(NamedTuple):
    """The chosen rows and groups are those to explain under one rule set. `notes` also say what was left out."""

    rule_set: RuleSet
    outcome: RuleSetResult
    cases: list[Case]
    rows: list[int]
    groups: list[GroupResult]
    notes: list[str]


def _assessed(assessor: Assessor, device: Device, focus: Focus) -> tuple[Plan, Result, Iterator[_Chosen]]:
    """Assess a device, and choose what to explain under each rule set in turn."""
    selection, plan = assessor.prepare(device)
    (result,) = assessor.assess_plans(selection, [plan])
    rule_sets_having(focus.check, selection.rule_sets)  # which refuses a check that none has
    wanted = set(_rows_named(plan.cases, focus.transmitter, focus.mode))
    judged = progress.over(list(zip(selection.rule_sets, result.results, strict=True)), "Explaining", "rule sets")
    chosen = (_choose(rule_set, outcome, plan.under(rule_set), wanted, focus) for rule_set, outcome in judged)
    return plan, result, chosen


def _choose(rule_set: RuleSet, outcome: RuleSetResult, plan: Plan, wanted: set[int], focus: Focus) -> _Chosen:
    """Choose among the rows of one market's plan. `wanted` numbers the cases of the whole device."""
    check, modes = focus.check, outcome.modes

    def rank(row: int) -> list[tuple[int, float]]:
        return [*(severity(each) for each in modes[row].checks if each.id == check), severity(modes[row])]

    rows = named = [number for number, row in enumerate(plan.rows) if row in wanted]
    if check is not None and check not in rule_set.checks:
        rows = []
    elif focus.mode is None:
        rows = [max(own, key=rank) for _, own in groupby(named, key=lambda row: modes[row].transmitter)]
    groups = []
    if check in rule_set.sums or (check is None and focus.mode is None):
        members = {modes[row].transmitter for row in named}
        groups = [group for group in outcome.groups if not members.isdisjoint(group.transmitters)]
    notes = list(outcome.notes)
    if 0 < len(rows) < len(named):
        notes.append("Only the worst row of each transmitter is shown. Choose another with --mode.")
    if check in rule_set.sums and not groups:
        notes.append(f"{check} has nothing to add up: no transmitters run together here.")
    return _Chosen(rule_set, outcome, plan.cases, rows, groups, notes)


def _rows_named(cases: Sequence[Case], transmitter: str | None, mode: str | int | None) -> list[int]:
    """List the cases of a transmitter and a mode. Digits are an index where there is such a mode, or else a name."""
    rows = [row for row, case in enumerate(cases) if transmitter in (None, case.transmitter)]
    if not rows:  # the first release made a transmitter of each mode of a table that has no column for the radio
        names = (transmitter, str(transmitter).partition(" (")[0])
        rows = [row for row, case in enumerate(cases) if case.mode in names]
    if not rows:
        remedy = suggestion(str(transmitter), {case.transmitter for case in cases}, "the transmitters are")
        raise refusal("unknown-transmitter", Place("--transmitter"), f'there is no transmitter "{transmitter}"', remedy)
    if mode is None:
        return rows
    by_index = [row for row in rows if str(cases[row].number) == str(mode)]
    if matches := by_index or [row for row in rows if cases[row].mode == mode]:
        return matches
    remedy = suggestion(str(mode), {cases[row].mode for row in rows}, "give an index from 1, or one of")
    raise refusal("unknown-mode", Place("--mode"), f'there is no mode "{mode}"', remedy)


# ---- In full


def explain(assessor: Assessor, device: Device, focus: Focus) -> Explanation:
    """Trace every test of the rows and groups in focus to the rules' own text."""
    _, result, chosen = _assessed(assessor, device, focus)
    traces = [_traced(each, focus.check) for each in chosen]
    return Explanation(1, result.device, result.verdict, result.policy.id, traces)


def _traced(chosen: _Chosen, check: str | None) -> RuleSetTrace:
    rule_set, outcome, cases = chosen.rule_set, chosen.outcome, chosen.cases
    modes = []
    for row in chosen.rows:
        mode = outcome.modes[row]
        checks = [trace_check(rule_set, cases[row], each) for each in mode.checks if check in (None, each.id)]
        identity = (mode.transmitter, mode.mode, mode.index)
        modes.append(ModeTrace(*identity, mode.verdict, mode.decided_by, mode.needs, checks, mode.antenna))
    groups = []
    for group in chosen.groups:
        asked = [each for each in group.checks if check in (None, each.id)]
        sums = [trace_sum(rule_set, cases, each, derive=check is not None) for each in asked]
        groups.append(GroupTrace(group.transmitters, group.verdict, group.decided_by, group.needs, sums))
    rules = (outcome.rule_set, outcome.edition, outcome.revision, outcome.file)
    return RuleSetTrace(*rules, outcome.verdict, modes, groups, chosen.notes, outcome.withheld)


# ---- In short


class RowSummary(NamedTuple):
    """A row's summary explains a mode or a group. `terms` has a sum's terms, worked, and `others` the other tests."""

    row: ModeResult | GroupResult
    working: Working | None
    terms: list[list[WorkedStep]]
    others: list[_Test]


class RuleSetSummary(NamedTuple):
    """A rule set's summary explains its verdict. `other_groups` are no worse than those among the rows."""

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
    """Explain each verdict in short: the route that decided it, worked step by step."""
    plan, result, chosen = _assessed(assessor, device, focus)
    remedies = Remedies(assessor, device, plan)
    summaries = []
    for rule_set, outcome, cases, rows, groups, notes in chosen:
        others: list[GroupResult] = []
        # Of many groups only the worst are worked, unless a sum was asked for.
        if len(groups) > _MOST_GROUPS_WORKED and not focus.check:
            worst_first = sorted(groups, key=severity, reverse=True)
            groups, others = worst_first[:_MOST_GROUPS_WORKED], worst_first[_MOST_GROUPS_WORKED:]
        summariser = _Summariser(Workings(rule_set, cases), focus.check)
        worked = [*(summariser.of_mode(row, outcome.modes[row]) for row in rows), *map(summariser.of_group, groups)]
        summaries.append(RuleSetSummary(rule_set, outcome, worked, others, notes, remedies.under(rule_set, outcome)))
    return DeviceSummary(result, summaries)


class _Summariser:
    """The summariser works each row's deciding test, or only `check`. A sum repeats no step of its members."""

    def __init__(self, workings: Workings, check: str | None) -> None:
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
        """List a term's steps that are not yet given. Of one that an earlier group had, only the last is repeated."""
        key = (total, self._workings.row_of(term), term.frequency_mhz, term.ratio, figures)
        if key in self._shares:
            return [self._shares[key]]
        *steps, share = self._workings.of_term(total, term, figures)
        self._shares[key] = share
        given = self._given[term.transmitter]
        new = [step for step in steps if step not in given]
        given.update(steps)
        return [*new, share]

    def _divide(self, row: ModeResult | GroupResult) -> tuple[_Test | None, list[_Test]]:
        """Separate a row's test to work from its other tests."""
        tests: list[_Test] = [each for each in row.checks if self._check in (None, each.id)]
        worked = tests[0] if self._check else row.worst
        if worked and worked.status == "not-applicable":
            worked = None
        # A check that decides part of a range is at its own worst elsewhere, and is then given at both.
        return worked, [each for each in tests if not (worked and (each.id, each.status) == (worked.id, worked.status))]
