"""Choose the rows and groups to explain."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from rfexposure.assessment.results import GroupResult, ModeResult, RuleSetResult, severity
from rfexposure.devices.cases import Case, Plan
from rfexposure.diagnostics import Place, refusal, suggestion
from rfexposure.rulebook.ruleset import RuleSet


class Chosen(NamedTuple):
    """These are the rows and groups to explain under one rule set.

    `notes` are the result's, and say what was left out.
    """

    rows: list[int]
    groups: list[GroupResult]
    notes: list[str]


class Focus(NamedTuple):
    """The focus is what the user asked about.

    `mode` is an index from 1, or a name; with none, it is each transmitter's worst row.
    """

    transmitter: str | None = None
    mode: str | int | None = None
    check: str | None = None

    def require_known_check(self, rule_sets: Sequence[RuleSet]) -> None:
        tests = {name for rule_set in rule_sets for name in (*rule_set.checks, *rule_set.sums)}
        if self.check is not None and self.check not in tests:
            message = f'the selected rule sets have no check "{self.check}"'
            raise refusal("unknown-name", Place("--check"), message, suggestion(self.check, tests, "they have"))

    def within(self, rule_set: RuleSet, plan: Plan, outcome: RuleSetResult) -> Chosen:
        """Choose among the modes of one result. `plan` is that of the whole device."""
        own, wanted = plan.under(rule_set), set(select_rows(plan.cases, self.transmitter, self.mode))
        cases, named = own.cases, [number for number, row in enumerate(own.rows) if row in wanted]
        rows = named if self.mode is not None else self._worst_rows(outcome.modes, named)
        if self.check is not None and self.check not in rule_set.checks:
            rows = []
        groups = []
        if self.check in rule_set.sums or (self.check is None and self.mode is None):
            members = {cases[row].transmitter for row in named}
            groups = [group for group in outcome.groups if not members.isdisjoint(group.transmitters)]
        notes = list(outcome.notes)
        if 0 < len(rows) < len(named):
            notes.append("Only the worst row of each transmitter is shown. Choose another with --mode.")
        if self.check in rule_set.sums and not groups:
            notes.append(f"{self.check} has nothing to add up: no transmitters run together here.")
        return Chosen(rows, groups, notes)

    def _worst_rows(self, modes: Sequence[ModeResult], rows: list[int]) -> list[int]:
        def rank(row: int) -> list[tuple[int, float]]:
            named = [severity(each) for each in modes[row].checks if each.id == self.check]
            return [*named, severity(modes[row])]

        return [max(own, key=rank) for _, own in groupby(rows, key=lambda row: modes[row].transmitter)]


def select_rows(cases: Sequence[Case], transmitter: str | None, mode: str | int | None) -> list[int]:
    """List the cases of a transmitter and a mode.

    Digits are an index where there is such a mode, and otherwise a name.
    """
    rows = [row for row, case in enumerate(cases) if transmitter in (None, case.transmitter)]
    if not rows:  # the first release made a transmitter of each mode of a table that has no column for the radio
        rows = [
            row
            for row, case in enumerate(cases)
            if case.mode == str(transmitter).partition(" (")[0] or case.mode == transmitter
        ]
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
