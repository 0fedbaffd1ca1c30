"""Find the known mistakes that give a printed figure, by making each one and recomputing."""

from __future__ import annotations

from collections.abc import Hashable

from rfexposure.auditing.amendments import Changes
from rfexposure.auditing.claimed_figures import ClaimedFigure
from rfexposure.auditing.mistakes import Mistake, Pattern
from rfexposure.auditing.recomputation import Recomputer
from rfexposure.auditing.subjects import ClaimSubject


class CauseFinder:
    """This finds the known mistakes that give a printed figure, by making each one and recomputing."""

    def __init__(self, recomputer: Recomputer, mistakes: list[Mistake]) -> None:
        self.recomputer = recomputer
        self.mistakes = mistakes

    def accepted_way(self, subject: ClaimSubject, figure: ClaimedFigure) -> Mistake | None:
        """Find the first accepted way of working that gives the figure."""
        ways = [each for each in self.mistakes if each.model.accepted]
        return next(iter(self._reproducing(ways, subject, figure)), None)

    def causes(self, subject: ClaimSubject, figure: ClaimedFigure) -> list[Mistake]:
        if figure.kind in ("value", "limit") and self.are_columns_swapped(subject):
            return self.of_pattern("columns-swapped")
        if subject.adds_values(figure):
            plain_sum = self.recomputer.under(subject.rule_set).sum_of_values(subject, figure, as_squares=False).si
            if plain_sum and figure.agrees(plain_sum):
                return self.of_pattern("fields-added")
        return self._reproducing([each for each in self.mistakes if not each.model.accepted], subject, figure)

    def of_pattern(self, pattern: Pattern) -> list[Mistake]:
        return [each for each in self.mistakes if each.model.pattern == pattern]

    def are_columns_swapped(self, subject: ClaimSubject) -> bool:
        """Tell whether the value is printed as the limit, and the limit as the value."""
        printed = {each.kind: each for each in subject.figures}
        if "value" not in printed or "limit" not in printed:
            return False
        right = self.recomputer.under(subject.rule_set)
        value = right.exact(subject, printed["value"]).si
        limit = right.exact(subject, printed["limit"]).si
        if not (value and limit) or printed["value"].agrees(value):
            return False
        return printed["value"].agrees(limit) and printed["limit"].agrees(value)

    def _reproducing(self, mistakes: list[Mistake], subject: ClaimSubject, figure: ClaimedFigure) -> list[Mistake]:
        """List the mistakes that give the figure.

        Of those that give one number by changing the same formulas, the first is kept.
        """
        if figure.is_ceiling:
            return []  # any mistake that lowers a figure would fit a printed "less than"
        has_unit_of_check = figure.kind in ("value", "limit") and figure.unit.family != "count"
        printed_in = figure.unit if has_unit_of_check else None
        found: dict[Hashable, Mistake] = {}
        for mistake in mistakes:
            if mistake.model.pattern or mistake.model.figure not in (None, figure.kind):
                continue
            changes = mistake.changes(subject.rule_set, subject.checks, printed_in)
            if changes is None:
                continue
            number = self._agreeing_number(mistake, changes, subject, figure)
            if number is not None:
                found.setdefault((number, tuple(changes)), mistake)
        return list(found.values())

    def _agreeing_number(
        self, mistake: Mistake, changes: Changes, subject: ClaimSubject, figure: ClaimedFigure
    ) -> float | None:
        """Return what a mistake gives, with the first of its sets of inputs for which that is the printed figure."""
        right = self.recomputer.under(subject.rule_set)
        mistaken_rules = right.rules_with(changes, mistake.place)
        for overrides in mistake.overrides([right.plan.cases[row] for row in subject.rows]):
            number = self.recomputer.under(mistaken_rules, overrides).exact(subject, figure).si
            if number is not None and figure.agrees(number):
                return number
        return None
