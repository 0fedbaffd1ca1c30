"""What a claim is about: its check or sum, and its rows or groups."""

from __future__ import annotations

from dataclasses import dataclass, field

from rfexposure.auditing.claimed_figures import ClaimedFigure, added_check, claimed_figures
from rfexposure.devices.cases import Plan
from rfexposure.devices.manifest import Claim
from rfexposure.diagnostics import InputError, KeyPath, Place, refusal, suggestion
from rfexposure.rulebook.ruleset import Check, RuleSet, Sum
from rfexposure.units.symbols import UNITS

_MOST_DIGITS = 8


@dataclass(eq=False)
class ClaimSubject:
    """This is what a claim is about.

    `rows` are cases of the plan. For a sum, `groups` are those that the claim may mean.
    """

    rule_set: RuleSet
    test: Check | Sum | None
    figures: list[ClaimedFigure]
    place: Place
    rows: list[int] = field(default_factory=list)
    groups: list[int] = field(default_factory=list)
    transmitter: str | None = None
    mode: str | None = None

    @property
    def checks(self) -> list[Check]:
        """List the claim's check, or those that its sum's term names."""
        if self.test is None:
            return []
        if isinstance(self.test, Check):
            return [self.test]
        named = (self.rule_set.named[node.reference] for node in self.test.term.tree.walk() if node.reference)
        return [each for each in named if isinstance(each, Check)]

    def adds_values(self, figure: ClaimedFigure) -> bool:
        """Tell whether a figure is a total of values, such as power densities, and not of ratios."""
        if figure.kind != "value" or figure.unit.dimension == UNITS["1"].dimension:
            return False
        return added_check(self.rule_set, self.test) is not None


class SubjectFinder:
    """This finds what each claim of one device is about."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.source = plan.device.source
        self._within = "" if plan.kept is None else " in the market of the claim's rule set"
        self._by_transmitter: dict[str, list[int]] = {}
        self._by_mode: dict[tuple[str, str | int], list[int]] = {}
        for row, case in enumerate(plan.cases):
            self._by_transmitter.setdefault(case.transmitter, []).append(row)
            for mode in (case.number, case.mode):
                self._by_mode.setdefault((case.transmitter, mode), []).append(row)

    def subject(self, claim: Claim, number: int, rule_set: RuleSet) -> ClaimSubject:
        """Find a claim's subject, or raise an InputError for its first fault.

        `number` counts the device's claims from 0.
        """
        if self.plan.markets:
            return SubjectFinder(self.plan.under(rule_set)).subject(claim, number, rule_set)
        path = ("claim", number)
        test = self._test(claim, path, rule_set)
        self._require_transmitter(claim, path)
        figures = claimed_figures(claim, rule_set, test, self.source, path)
        place = self.source.place(path)
        if not figures:
            raise refusal("missing-key", place, "the claim has no figure", "add value, limit or ratio")
        if isinstance(test, Sum):
            groups = self._groups(claim, place)
            return ClaimSubject(rule_set, test, figures, place, groups=groups, transmitter=claim.transmitter)
        rows = self._rows(claim, path)
        first = self.plan.cases[rows[0]]
        mode = first.mode if all(self.plan.cases[row].mode == first.mode for row in rows) else None
        return ClaimSubject(rule_set, test, figures, place, rows=rows, transmitter=first.transmitter, mode=mode)

    def subject_if_any(self, claim: Claim, number: int, rule_set: RuleSet) -> ClaimSubject | None:
        """Find a claim's subject, or None if it cannot be about this rule set.

        Its check may have another unit there.
        """
        try:
            return self.subject(claim, number, rule_set)
        except InputError:
            return None

    def _test(self, claim: Claim, path: KeyPath, rule_set: RuleSet) -> Check | Sum | None:
        if claim.check is None:
            return None
        test = rule_set.checks.get(claim.check) or rule_set.sums.get(claim.check)
        if test is None:
            message = f'{rule_set.name} has no check "{claim.check}"'
            remedy = suggestion(claim.check, [*rule_set.checks, *rule_set.sums], "it has")
            raise refusal("unknown-name", self.source.place((*path, "check")), message, remedy)
        return test

    def _require_transmitter(self, claim: Claim, path: KeyPath) -> None:
        if claim.transmitter is not None and claim.transmitter not in self._by_transmitter:
            message = f'there is no transmitter "{claim.transmitter}"{self._within}'
            remedy = suggestion(claim.transmitter, self._by_transmitter, "the transmitters are")
            raise refusal("unknown-transmitter", self.source.place((*path, "transmitter")), message, remedy)

    def _groups(self, claim: Claim, place: Place) -> list[int]:
        if claim.mode is not None or claim.figures:
            raise refusal("bad-value", place, "a sum has no mode and no other figures", "leave them out")
        return [number for number, group in enumerate(self.plan.groups) if claim.transmitter in (None, *group)]

    def _rows(self, claim: Claim, path: KeyPath) -> list[int]:
        transmitters = [claim.transmitter] if claim.transmitter else list(self._by_transmitter)
        candidates = self._rows_of_mode(claim.mode, transmitters)
        if not candidates:
            names = {self.plan.cases[row].mode for each in transmitters for row in self._by_transmitter[each]}
            message = f'there is no mode "{claim.mode}"{self._within}'
            remedy = suggestion(str(claim.mode), names, "give an index from 1, or one of")
            raise refusal("unknown-mode", self.source.place((*path, "mode")), message, remedy)
        if len(candidates) > 1:
            message = "the claim could be about any of several transmitters"
            remedy = f'add transmitter = "{transmitters[0]}", or another'
            raise refusal("missing-key", self.source.place(path), message, remedy)
        return candidates[0]

    def _rows_of_mode(self, mode: str | int | None, transmitters: list[str]) -> list[list[int]]:
        """List the rows of a mode, for each transmitter that has it."""
        if mode is None:
            return [self._by_transmitter[each] for each in transmitters]
        found = [self._by_mode[each, mode] for each in transmitters if (each, mode) in self._by_mode]
        # Digits in quotes are an index, unless a mode has that name.
        if not found and isinstance(mode, str) and mode.isdecimal() and len(mode) <= _MOST_DIGITS:
            return self._rows_of_mode(int(mode), transmitters)
        return found
