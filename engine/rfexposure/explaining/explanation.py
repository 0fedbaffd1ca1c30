"""The full explanation: every test's tree, at the frequency where the assessment found it worst."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from rfexposure import progress
from rfexposure.assessment.results import (
    OPTIONAL,
    CheckResult,
    GroupResult,
    ModeResult,
    RuleSetResult,
    Serialisable,
    SumResult,
    Term,
)
from rfexposure.assessment.verdicts import Status, Verdict
from rfexposure.checking.assessor import Assessor
from rfexposure.devices.cases import Case, Plan
from rfexposure.devices.device import Device
from rfexposure.explaining.focus import Focus
from rfexposure.explaining.point import Point
from rfexposure.explaining.trace import Step, Tracer
from rfexposure.rulebook.ruleset import RuleSet, Sum


@dataclass(slots=True)
class CheckTrace:
    id: str
    status: Status
    frequency_mhz: float | None
    trace: Step
    reason: str | None = field(default=None, metadata=OPTIONAL)


@dataclass(slots=True)
class ModeTrace:
    transmitter: str
    mode: str
    index: int
    verdict: Verdict
    decided_by: str | None
    needs: tuple[str, ...]
    checks: list[CheckTrace]
    antenna: str | None = field(default=None, metadata=OPTIONAL)


@dataclass(slots=True)
class GroupTrace:
    transmitters: list[str]
    verdict: Verdict
    decided_by: str | None
    needs: tuple[str, ...]
    checks: list[CheckTrace]


@dataclass(slots=True)
class RuleSetTrace:
    rule_set: str
    edition: str
    revision: int
    file: str
    verdict: Verdict
    modes: list[ModeTrace]
    groups: list[GroupTrace]
    notes: list[str]
    withheld: tuple[str, ...] = field(default=(), metadata=OPTIONAL)


@dataclass(slots=True)
class Explanation(Serialisable):
    format: Literal[1]
    device: str
    verdict: Verdict
    policy: str
    results: list[RuleSetTrace]


def trace_check(rule_set: RuleSet, case: Case, result: CheckResult) -> CheckTrace:
    step = Tracer(Point(rule_set, case, result.frequency_mhz)).check(rule_set.checks[result.id])
    return CheckTrace(result.id, result.status, result.frequency_mhz, step, result.reason)


def _trace_term(rule_set: RuleSet, case: Case, total: Sum, term: Term) -> Step:
    step = Tracer(Point(rule_set, case, term.frequency_mhz)).term(total)
    detail = f"largest in mode {term.index}, {term.mode}"
    if term.antenna:
        detail += f", {term.antenna}"
    if term.frequency_mhz is not None:
        detail += f" at {term.frequency_mhz:.7g} MHz"
    step = replace(step, kind="term", name=term.transmitter, detail=detail, label=None, cite=None, evidence=None)
    if term.ratio is None and step.value is not None:
        step.result = f"at least {step.result}: some of its modes or frequencies have no term"
        step.value = None
    return step


def _combined(total: Sum, result: SumResult, shares: list[str]) -> str | None:
    if total.model.combine == "add":
        return " + ".join(shares)
    if total.model.combine == "largest":
        return f"max({', '.join(shares)})"
    return None if result.apart_mm is None else f"the same for {' and '.join(shares)}, {result.apart_mm:.5g} mm apart"


def trace_sum(rule_set: RuleSet, cases: Sequence[Case], result: SumResult, *, derive: bool = True) -> CheckTrace:
    """Trace a sum term by term and, with `derive`, each term back to its inputs."""
    total = rule_set.sums[result.id]
    model = total.model
    by_mode = {(case.transmitter, case.number, case.antenna): case for case in cases}
    terms = [
        _trace_term(rule_set, by_mode[term.transmitter, term.index, term.antenna], total, term) for term in result.terms
    ]
    if not derive:
        terms = [replace(step, children=[]) for step in terms]
    shares = [step.result if step.value is not None else "?" for step in terms]
    step = Step(
        "sum",
        result.id,
        result.status if result.ratio is None else f"{result.ratio:.5g}",
        result.ratio,
        label=model.label,
        formula=total.pair.one_line if total.pair else None,
        substituted=_combined(total, result, shares),
        cite=model.cite,
        evidence=model.evidence,
        source=str(total.written.place()),
        children=terms,
    )
    return CheckTrace(result.id, result.status, None, step, result.reason)


def explain(assessor: Assessor, device: Device, focus: Focus) -> Explanation:
    selection, plan = assessor.prepare(device)
    result = assessor.assess_plans(selection, [plan])[0]
    focus.require_known_check(selection.rule_sets)
    judged = list(zip(selection.rule_sets, result.results, strict=True))
    traces = [
        _trace_rule_set(rule_set, plan, outcome, focus)
        for rule_set, outcome in progress.over(judged, "Explaining", "rule sets")
    ]
    return Explanation(1, result.device, result.verdict, result.policy.id, traces)


def _trace_rule_set(rule_set: RuleSet, plan: Plan, outcome: RuleSetResult, focus: Focus) -> RuleSetTrace:
    chosen, cases = focus.within(rule_set, plan, outcome), plan.under(rule_set).cases
    modes = [_trace_mode(rule_set, cases[row], outcome.modes[row], focus.check) for row in chosen.rows]
    groups = [_trace_group(rule_set, cases, group, focus.check) for group in chosen.groups]
    identification = (outcome.rule_set, outcome.edition, outcome.revision, outcome.file)
    return RuleSetTrace(*identification, outcome.verdict, modes, groups, chosen.notes, outcome.withheld)


def _trace_mode(rule_set: RuleSet, case: Case, mode: ModeResult, check: str | None) -> ModeTrace:
    checks = [trace_check(rule_set, case, each) for each in mode.checks if check in (None, each.id)]
    identity = (mode.transmitter, mode.mode, mode.index)
    return ModeTrace(*identity, mode.verdict, mode.decided_by, mode.needs, checks, mode.antenna)


def _trace_group(rule_set: RuleSet, cases: Sequence[Case], group: GroupResult, check: str | None) -> GroupTrace:
    chosen = [each for each in group.checks if check in (None, each.id)]
    sums = [trace_sum(rule_set, cases, each, derive=check is not None) for each in chosen]
    return GroupTrace(group.transmitters, group.verdict, group.decided_by, group.needs, sums)
