"""Choose the checks on which a filed exhibit rests. A device may be cleared in several ways, and a filing shows one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, TypeVar

from rfexposure.assessment.results import CheckResult, GroupResult, ModeResult, SumResult
from rfexposure.assessment.verdicts import is_clear
from rfexposure.assessment.worst_cases import group_results, met_results, mode_results
from rfexposure.diagnostics import Place, refusal, suggestion
from rfexposure.exhibit.draft import Draft, Finding, results_of, worst_finding
from rfexposure.rulebook.ruleset import Check, Sum

Outcome = TypeVar("Outcome", bound=CheckResult | SumResult)


class _Attempt(NamedTuple):
    """An attempt assesses the modes under some of the checks. `met` has those that each meets anywhere in its range."""

    modes: list[ModeResult]
    met: list[list[CheckResult]]

    def results(self, row: int) -> list[CheckResult]:
        """List a row's results. Its range may be cleared by one check in one part, and by another in the rest."""
        mode = self.modes[row]
        if not is_clear(mode.verdict):
            return results_of(mode)
        met = {each.id: each for each in self.met[row]}
        return [met.get(each.id, each) if _may_be_met_in_part(each) else each for each in mode.checks]


def _may_be_met_in_part(result: CheckResult) -> bool:
    """Say whether a result may give way to a part of the range where it is met. An exceeded limit never does."""
    return result.status != "met" and (result.kind, result.status) != ("limit", "not-met")


class ComplianceBasis:
    """A basis has the results of `modes` and `groups` by the routes chosen, and the `checks` and `sums` to print.

    A route is tried by assessing the device again without its rivals, so it is taken only if it clears a row alone.
    """

    def __init__(self, draft: Draft, requested: str | None = None) -> None:
        self.draft = draft
        self.rule_set = draft.rule_set
        self.is_clear = is_clear(draft.outcome.verdict)
        self._requested = requested
        self._tried: dict[frozenset[str], _Attempt] = {}
        self._as_assessed = _Attempt(draft.outcome.modes, met_results(draft.assessed))
        chosen = [self._chosen_attempt(row) for row in range(len(draft.cases))]
        self.modes = [attempt.modes[row] for row, attempt in enumerate(chosen)]
        self.groups = [self._chosen_group(number) for number in range(len(draft.outcome.groups))]
        self.results: list[ModeResult | GroupResult] = [*self.modes, *self.groups]
        self.unverified = list(dict.fromkeys(figure for row in self.results for figure in row.unverified))
        shown = (draft.group_sums(group, self._shown(group, group.checks)) for group in self.groups)
        self.sums = [each for own in shown for each in own]
        # Each mode's results to print.
        self.rows = [self._shown(self.modes[row], attempt.results(row)) for row, attempt in enumerate(chosen)]
        self._add_terms_to_rows()
        self.checks = draft.by_check(self.rows, first=self.rule_set.routes)

    def worst_channels(self, check: Check) -> list[Finding]:
        """List a check's results, with only the worst of the rows that share a mode's name, as its channels do."""
        modes: dict[tuple[str, str, str | None], list[Finding]] = {}
        for finding in self.checks[check]:
            case = self.draft.cases[finding.row]
            modes.setdefault((case.transmitter, case.mode, case.antenna), []).append(finding)
        return [worst_finding(rows) for rows in modes.values()]

    def _preferred(self, mode: ModeResult) -> Iterator[Check]:
        """Yield the checks that a mode meets, best first. Limits come first in a group that adds up limits."""
        met = {result.id for result in mode.checks if result.status == "met"}
        ordered = (*self.rule_set.routes, mode.decided_by, *self.rule_set.checks)
        names = [name for name in ordered if name and name in met]
        groups = self.draft.outcome.groups
        if any(mode.transmitter in group.transmitters and group.verdict != "exempt" for group in groups):
            names.sort(key=lambda name: self.rule_set.checks[name].model.kind != "limit")
        if self._requested in met:
            names.insert(0, str(self._requested))
        return (self.rule_set.checks[name] for name in dict.fromkeys(names))

    def _chosen_attempt(self, row: int) -> _Attempt:
        mode = self.draft.outcome.modes[row]
        if not is_clear(mode.verdict):
            return self._as_assessed
        for check in self._preferred(mode):
            attempt = self._without_rivals_of(check)
            alone = attempt.modes[row]
            # No rival that is confirmed gives way to a route that is not, unless the author asks for that.
            is_as_firm = set(alone.unverified) <= set(mode.unverified) or check.name == self._requested
            if is_clear(alone.verdict) and is_as_firm:
                return attempt
        return self._as_assessed

    def _without_rivals_of(self, check: Check) -> _Attempt:
        rivals = frozenset(
            name
            for name, other in self.rule_set.checks.items()
            if other is not check and _is_exemption(other) and other.model.requirement == check.model.requirement
        )
        if rivals not in self._tried:
            checks = {name: each for name, each in self.rule_set.checks.items() if name not in rivals}
            assessed = self.draft.assess(replace(self.rule_set, checks=checks))
            self._tried[rivals] = _Attempt(mode_results(assessed), met_results(assessed))
        return self._tried[rivals]

    def _chosen_group(self, number: int) -> GroupResult:
        """Choose a group's result. If its members are all held against limits, they are added up against those too."""
        group = self.draft.outcome.groups[number]
        members = (mode for mode in self.modes if mode.transmitter in group.transmitters)
        if group.verdict != "exempt" or any(mode.verdict != "pass" for mode in members):
            return group
        by_limits = self._groups_by_limits[number]
        is_as_firm = set(by_limits.unverified) <= set(group.unverified)
        return by_limits if by_limits.verdict == "pass" and is_as_firm else group

    @cached_property
    def _groups_by_limits(self) -> list[GroupResult]:
        sums = {name: total for name, total in self.rule_set.sums.items() if not _is_exemption(total)}
        return group_results(self.draft.assess(replace(self.rule_set, sums=sums)))

    def _shown(self, row: ModeResult | GroupResult, results: Sequence[Outcome]) -> list[Outcome]:
        """Choose the results to print: the limits that no exemption spares, and the exemptions relied on or nearest."""
        known = [each for each in results if each.ratio is not None]
        limits = [each for each in known if each.kind == "limit" and (row.verdict, each.status) != ("exempt", "met")]
        exemptions = [each for each in known if each.kind == "exemption"]
        if row.verdict == "fail":
            return limits
        if not is_clear(row.verdict):
            return [*limits, *self._unsettled(row, results, exemptions)]
        met = [each for each in exemptions if each.status == "met"]
        return [*limits, *(met if isinstance(row, ModeResult) else self._first_per_requirement(met))]

    def _unsettled(
        self, row: ModeResult | GroupResult, results: Sequence[Outcome], exemptions: list[Outcome]
    ) -> list[Outcome]:
        """List the limits that wait for an input, and the exemptions that came nearest or might have lifted a limit."""
        waiting = [each for each in results if each.kind == "limit" and _lacks_only_its_value(each, row.needs)]
        if waiting and row.verdict == "incomplete":
            return waiting
        tests: dict[str, Check | Sum] = {**self.rule_set.checks, **self.rule_set.sums}
        nearest = row.worst and row.worst.id
        return [*waiting, *(each for each in exemptions if each.id == nearest or tests[each.id].model.lifts)]

    def _add_terms_to_rows(self) -> None:
        """Give each term of a sum its result, since a sum may take a ratio from a check other than the chosen one."""
        workings = self.draft.workings
        for _, result, total, _ in self.sums:
            for term in (each for each in result.terms if each.ratio):
                row = workings.row_of(term)
                lacking = set(workings.term(total, term)[0].checks) - {each.id for each in self.rows[row]}
                checks = self.draft.outcome.modes[row].checks
                self.rows[row] += [each for each in checks if each.id in lacking and each.status == "met"]

    def _first_per_requirement(self, results: list[Outcome]) -> list[Outcome]:
        first: dict[str | None, Outcome] = {}
        for result in results:
            first.setdefault(self.rule_set.sums[result.id].model.requirement, result)
        return list(first.values())


def _lacks_only_its_value(result: CheckResult | SumResult, needs: Sequence[str]) -> bool:
    if not isinstance(result, CheckResult) or result.limit is None or result.ratio is not None:
        return False
    return not set(result.needs).isdisjoint(needs)


def _is_exemption(test: Check | Sum) -> bool:
    return test.model.kind == "exemption"


def require_basis(bases: Sequence[ComplianceBasis], requested: str) -> None:
    """Refuse a --basis that no selected rule set has, or that clears no mode of a device which is clear."""
    concerned = [each for each in bases if requested in each.rule_set.checks]
    if not concerned:
        names = {name for each in bases for name in each.rule_set.checks}
        message = f'the selected rule sets have no check "{requested}"'
        raise refusal("unknown-name", Place("--basis"), message, suggestion(requested, names, "they have"))
    for basis in concerned:
        if basis.is_clear and basis.rule_set.checks[requested] not in basis.checks:
            outcome = basis.draft.outcome
            met = dict.fromkeys(each.id for mode in outcome.modes for each in mode.checks if each.status == "met")
            message = f"{requested} clears no mode of this device under {outcome.name}"
            raise refusal("bad-value", Place("--basis"), message, f"leave it out, or name one of {', '.join(met)}")
