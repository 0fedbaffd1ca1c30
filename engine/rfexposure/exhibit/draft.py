"""Gather what an exhibit draws on: the assessed device, and under each rule set the tests behind its verdict."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from functools import cache, cached_property, partial
from typing import Literal, NamedTuple

import numpy as np

from rfexposure.assessment.assessed import AssessedCases
from rfexposure.assessment.results import CheckResult, GroupResult, ModeResult, RuleSetResult, SumResult, severity
from rfexposure.assessment.stages import assess_cases
from rfexposure.assessment.verdicts import is_clear
from rfexposure.checking.assessor import Assessor
from rfexposure.devices.manifest import Device
from rfexposure.exhibit.document import Text, strong, text
from rfexposure.explaining.derivation import Derivation, WorkedStep
from rfexposure.explaining.maths import Math
from rfexposure.explaining.remedies import Remedies, solve_freely
from rfexposure.explaining.working import Workings
from rfexposure.files.structure import Model, key, validated
from rfexposure.language.masks import Mask, both
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.loading.models import ExhibitColumnModel
from rfexposure.rulebook.ruleset import BandTable, Check, Grid, RuleSet, Sum


class ExhibitSettings(Model):
    """The settings, which come from the rule folders, say which inputs and values an exhibit tabulates."""

    format: Literal[1] = key("The version of the file format: format = 1")
    kind: Literal["exhibit"] = key('kind = "exhibit"')
    page_heading: list[str] = key("Identifiers that stand at the head of every page.", [])
    classification: list[str] = key("Inputs to print with the classification, stated or not.", [])
    choices: list[str] = key("Choices that get a column in a results table where they are not the default.", [])
    results: list[ExhibitColumnModel] = key(
        "For a check that has no route: the columns before its value and limit.", []
    )
    conditions: list[str] = key("Inputs to list first among the exposure conditions, stated or not.", [])
    power: list[ExhibitColumnModel] = key("The columns of the power table.", [])


def read_settings(catalog: Catalog) -> ExhibitSettings:
    """Read the settings. A team's own file replaces the shipped one, but for the filed exhibit's keys that it lacks."""
    shipped, *own = catalog.of_kind("exhibit")
    source = own[-1] if own else shipped
    kept = {name: shipped.data[name] for name in ("classification", "choices", "results")}
    return validated(ExhibitSettings, kept | source.data, source.place)


class Assessment:
    """An assessment is a device's result under all the rule sets, with what the parts of its exhibit share."""

    def __init__(self, assessor: Assessor, device: Device) -> None:
        self.device = device
        self.as_of = assessor.as_of
        self.settings = read_settings(assessor.catalog)
        self.selection, self.plan = assessor.prepare(device)
        self.result = assessor.assess_plans(self.selection, [self.plan])[0]
        self.remedies = Remedies(assessor, device, self.plan)
        # One solution has the bounds under every rule set.
        self.solve = cache(partial(solve_freely, assessor, device))


class Finding(NamedTuple):
    """A finding is a check's result for one row, which is an index into the device's cases."""

    row: int
    result: CheckResult


class GroupSum(NamedTuple):
    """A group's sum has a `result` by one `total` of the rules. Its `twins` have just the same terms here."""

    group: GroupResult
    result: SumResult
    total: Sum
    twins: list[Sum]


class Derived(NamedTuple):
    """A derived check has its value and limit in symbols as `sides`, and the steps behind them."""

    derivation: Derivation
    sides: tuple[Math, Math]


Findings = dict[Check, list[Finding]]
# Each derivation comes with its row.
Derivations = list[tuple[int, Derivation]]


def is_unsettled(verdict: str) -> bool:
    return not is_clear(verdict) and verdict != "fail"


def compares_constants(check: Check) -> bool:
    """Say whether a check compares two mere numbers, as one does that is met wherever it applies."""
    return check.value.tree.kind == check.limit.tree.kind == "number"


def worst_finding(findings: Iterable[Finding]) -> Finding:
    return max(findings, key=lambda each: severity(each.result))


def results_of(mode: ModeResult) -> list[CheckResult]:
    """List each check at its own worst, unless it decides a part of the range in which it has another status."""
    deciding = mode.worst if mode.decided_by else None
    if deciding is None:
        return mode.checks
    return [deciding if each.id == deciding.id and each.status != deciding.status else each for each in mode.checks]


class Draft:
    """A draft has what one rule set's part of the exhibit needs, and works out the steps behind a figure on demand.

    Its `checks` and `sums` are all that bear on the verdict, of which a filing argues only some.
    """

    def __init__(self, assessment: Assessment, rule_set: RuleSet, outcome: RuleSetResult) -> None:
        self.assessment = assessment
        self.result = assessment.result
        self.settings = assessment.settings
        self.rule_set = rule_set
        self.outcome = outcome
        self.plan = assessment.plan.under(rule_set)
        self.cases = self.plan.cases
        self.transmitters = self.plan.transmitters
        self.simultaneous = "; ".join(" + ".join(group) for group in self.plan.groups) or "none"
        self.stated = {name for case in self.cases for name in case.settings}
        self.assessed = self.assess(rule_set)
        self.workings = Workings(rule_set, self.cases)
        self._derived: dict[tuple[str, int, float | None], Derived] = {}
        self.restart_numbering()

    def restart_numbering(self) -> None:
        self._counts: Counter[str] = Counter()
        # The label under which each of the rules' own tables was last printed.
        self.printed: dict[BandTable | Grid, str] = {}

    def next_label(self, kind: str = "Table") -> str:
        self._counts[kind] += 1
        return f"{kind} {self._counts[kind]}"

    def caption(self, words: str, kind: str = "Table") -> Text:
        return text(strong(f"{self.next_label(kind)}."), f" {words}")

    def assess(self, rule_set: RuleSet) -> AssessedCases:
        return assess_cases(rule_set, [self.plan], self.result.strict)

    def wanted(self, columns: Iterable[ExhibitColumnModel]) -> list[ExhibitColumnModel]:
        """Leave out the columns that depend on an input which no row states."""
        return [each for each in columns if not each.only_with or self.stated.intersection(each.only_with)]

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

    def derive(self, checks: Findings, sums: Iterable[GroupSum]) -> Derivations:
        """Derive each result of some checks, and each term of some sums."""
        found = [(each.row, self.derived(each).derivation) for own in checks.values() for each in own]
        for each in sums:
            terms = (term for term in each.result.terms if term.ratio)
            found += [(self.workings.row_of(term), self.workings.term(each.total, term)[0]) for term in terms]
        return found

    def rows_where(self, mask: Mask) -> list[int]:
        """List the rows for which a mask holds at any of their frequencies in scope."""
        points = self.assessed.points
        found = points.any(both(mask, self.assessed.modes.scope.holds))
        return [int(row) for row in np.flatnonzero(np.broadcast_to(found, points.count))]

    def labels(self, names: Collection[str]) -> str:
        inputs = self.rule_set.inputs
        return "; ".join(inputs[name].label if name in inputs else name for name in names)

    def by_check(self, rows: Iterable[Iterable[CheckResult]], first: Iterable[str] = ()) -> Findings:
        """Sort each row's results by their checks, in the order of the rule file but for those named as `first`."""
        found: dict[str, list[Finding]] = {name: [] for name in (*first, *self.rule_set.checks)}
        for row, results in enumerate(rows):
            for result in results:
                found[result.id].append(Finding(row, result))
        return {self.rule_set.checks[name]: own for name, own in found.items() if own}

    def group_sums(self, group: GroupResult, results: Iterable[SumResult]) -> list[GroupSum]:
        """Gather a group's sums. Among those with the same terms, the first gives its name and clause to all."""
        found: dict[tuple[object, ...], GroupSum] = {}
        for result in results:
            total = self.rule_set.sums[result.id]
            shares = ((term.index, term.antenna, term.ratio and f"{term.ratio:.10g}") for term in result.terms)
            terms = (result.status, result.needs, total.model.combine, total.model.equal_is_met, *shares)
            if terms in found:
                found[terms].twins.append(total)
            else:
                found[terms] = GroupSum(group, result, total, [])
        return list(found.values())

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
    def checks(self) -> Findings:
        rows = []
        for mode in self.outcome.modes:
            relevant = set(self._relevant_tests(mode))
            rows.append([each for each in results_of(mode) if each.id in relevant])
        return self.by_check(rows)

    @cached_property
    def sums(self) -> list[GroupSum]:
        found = []
        for group in self.outcome.groups:
            relevant = set(self._relevant_tests(group))
            deciding_first = sorted(group.checks, key=lambda each: each.id != group.decided_by)
            found += self.group_sums(group, (each for each in deciding_first if each.id in relevant))
        return found

    @cached_property
    def derivations(self) -> Derivations:
        return self.derive(self.checks, self.sums)
