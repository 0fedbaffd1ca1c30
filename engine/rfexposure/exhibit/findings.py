"""Find the checks and sums on which one rule set's verdict rests, since the exhibit has to show those."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rfexposure.assessment.results import CheckResult, GroupResult, ModeResult, RuleSetResult, SumResult, severity
from rfexposure.assessment.stages import assess_cases
from rfexposure.assessment.verdicts import is_clear
from rfexposure.devices.cases import Plan
from rfexposure.explaining.derivation import Derivation, WorkedStep
from rfexposure.explaining.maths import Math
from rfexposure.explaining.working import Workings
from rfexposure.language.masks import Mask, both
from rfexposure.reports import wording
from rfexposure.rulebook.ruleset import Check, RuleSet, Sum


class Finding(NamedTuple):
    """A finding is a check's result for one row, which is an index into the device's cases."""

    row: int
    result: CheckResult


class Derived(NamedTuple):
    """This holds a check's value and limit in symbols, with the steps behind them."""

    derivation: Derivation
    sides: tuple[Math, Math]


class GroupSum(NamedTuple):
    """This is a sum over a group. `totals` has that sum and then any others that have just the same terms here."""

    group: GroupResult
    result: SumResult
    totals: list[Sum]


def is_unsettled(verdict: str) -> bool:
    return not is_clear(verdict) and verdict != "fail"


def compares_constants(check: Check) -> bool:
    """Say whether a check compares two mere numbers, as one does that is met wherever it applies."""
    return check.value.tree.kind == check.limit.tree.kind == "number"


def uncleared_rows(modes: Iterable[ModeResult]) -> dict[tuple[str, tuple[str, ...]], list[int]]:
    """Group the rows that are not clear by their verdict and the inputs that they need."""
    rows: dict[tuple[str, tuple[str, ...]], list[int]] = {}
    for row, mode in enumerate(modes):
        if not is_clear(mode.verdict):
            rows.setdefault((mode.verdict, mode.needs), []).append(row)
    return rows


def worst_finding(findings: Iterable[Finding]) -> Finding:
    return max(findings, key=lambda each: severity(each.result))


def results_of(mode: ModeResult) -> list[CheckResult]:
    """List each check at its own worst, unless it decides a part of the range in which it has another status."""
    deciding = mode.worst if mode.decided_by else None
    if deciding is None:
        return mode.checks
    return [deciding if each.id == deciding.id and each.status != deciding.status else each for each in mode.checks]


def group_sums(rule_set: RuleSet, group: GroupResult, results: Iterable[SumResult]) -> list[GroupSum]:
    """Gather a group's sums. Among those with the same terms, the first gives its name and clause to all."""
    found: dict[tuple[object, ...], GroupSum] = {}
    for result in results:
        total = rule_set.sums[result.id]
        shares = ((term.index, term.antenna, term.ratio and f"{term.ratio:.10g}") for term in result.terms)
        terms = (result.status, result.needs, total.model.combine, total.model.equal_is_met, *shares)
        found.setdefault(terms, GroupSum(group, result, [])).totals.append(total)
    return list(found.values())


class Findings:
    """This holds a device's result under one rule set, and works out the steps behind its figures on demand."""

    def __init__(self, rule_set: RuleSet, outcome: RuleSetResult, plan: Plan, strict: bool) -> None:
        self.rule_set = rule_set
        self.outcome = outcome
        self.plan = plan = plan.under(rule_set)
        self.cases = plan.cases
        self.assessed = assess_cases(rule_set, [plan], strict)
        self.workings = Workings(rule_set, plan.cases)
        self._derived: dict[tuple[str, int, float | None], Derived] = {}

    @property
    def name(self) -> str:
        return f"{self.rule_set.header.authority or self.outcome.title or self.outcome.rule_set} ({self.outcome.name})"

    def derived(self, finding: Finding) -> Derived:
        key = (finding.result.id, finding.row, finding.result.frequency_mhz)
        if key not in self._derived:
            derivation = self.workings.derivation(finding.row, finding.result.frequency_mhz)
            self._derived[key] = Derived(derivation, derivation.sides(self.rule_set.checks[finding.result.id]))
        return self._derived[key]

    def steps(self, findings: Iterable[Finding]) -> list[WorkedStep]:
        return [step for each in findings for step in self.derived(each).derivation.steps.values()]

    def is_measured(self, findings: Iterable[Finding]) -> bool:
        """Say whether a measurement is among the inputs behind some results."""
        return any(self.rule_set.inputs[step.input].model.measurement for step in self.steps(findings) if step.input)

    def derivations(self, findings: Iterable[Finding], sums: Iterable[GroupSum]) -> Iterator[tuple[int, Derivation]]:
        """Yield the derivation of each of some results, and of each term of some sums, with its row."""
        for finding in findings:
            yield finding.row, self.derived(finding).derivation
        for group_sum in sums:
            for term in group_sum.result.terms:
                if term.ratio:
                    yield self.workings.row_of(term), self.workings.term(group_sum.totals[0], term)[0]

    def rows_where(self, mask: Mask) -> list[int]:
        """List the rows for which a mask holds at any of their frequencies in scope."""
        points = self.assessed.points
        found = points.any(both(mask, self.assessed.modes.scope.holds))
        return [int(row) for row in np.flatnonzero(np.broadcast_to(found, points.count))]

    def worst_of_each_mode(self, findings: Iterable[Finding]) -> list[Finding]:
        """Keep only the worst of the rows that share a mode's name, as its channels do."""
        modes: dict[tuple[str, str, str | None], list[Finding]] = {}
        for finding in findings:
            case = self.cases[finding.row]
            modes.setdefault((case.transmitter, case.mode, case.antenna), []).append(finding)
        return [worst_finding(rows) for rows in modes.values()]

    def needs(self, names: Collection[str]) -> str:
        inputs = self.rule_set.inputs
        return "; ".join(inputs[name].label if name in inputs else name for name in names)

    def why_not_clear(self, verdict: str, needs: Collection[str]) -> str:
        lacking = f" Needed: {self.needs(needs)}." if needs else ""
        return f"{wording.MEANINGS[verdict]}.{lacking}"

    def _relevant_tests(self, row: ModeResult | GroupResult) -> Iterator[str]:
        """Name the tests behind a verdict: the limits with a figure, and the exemptions that were or might be used."""
        tests: dict[str, Check | Sum] = {**self.rule_set.checks, **self.rule_set.sums}
        deciding = row.worst and tests[row.worst.id]
        exempted = {deciding.model.requirement} if deciding and row.verdict == "exempt" else set()
        for result in row.checks:
            test = tests[result.id]
            is_open = is_unsettled(row.verdict) and result.status != "not-applicable"
            if test is deciding or is_open or (result.kind == "limit" and result.ratio is not None):
                yield result.id
            elif result.status == "met" and is_clear(row.verdict) and test.model.requirement not in exempted:
                exempted.add(test.model.requirement)
                yield result.id

    @cached_property
    def checks(self) -> dict[Check, list[Finding]]:
        """Give the results of each check that bears on the verdict, in the order of the rule file."""
        found: dict[str, list[Finding]] = {name: [] for name in self.rule_set.checks}
        for row, mode in enumerate(self.outcome.modes):
            own = {result.id: result for result in results_of(mode)}
            for name in self._relevant_tests(mode):
                found[name].append(Finding(row, own[name]))
        return {self.rule_set.checks[name]: rows for name, rows in found.items() if rows}

    @cached_property
    def sums(self) -> list[GroupSum]:
        """List the sums that bear on the verdict."""
        found = []
        for group in self.outcome.groups:
            relevant = set(self._relevant_tests(group))
            deciding_first = sorted(group.checks, key=lambda each: each.id != group.decided_by)
            found += group_sums(self.rule_set, group, (each for each in deciding_first if each.id in relevant))
        return found

    @cached_property
    def all_derivations(self) -> list[tuple[int, Derivation]]:
        return list(self.derivations((each for rows in self.checks.values() for each in rows), self.sums))

    @cached_property
    def is_condensed(self) -> bool:
        return any(len(self.worst_of_each_mode(rows)) < len(rows) for rows in self.checks.values())
