"""Find the bounds of a device and of its modes under one rule set, and say why each lies where it does."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from rfexposure.assessment import notes
from rfexposure.assessment.basis import Basis
from rfexposure.assessment.grades import OVERESTIMATED
from rfexposure.assessment.notes import owner_of
from rfexposure.assessment.results import CheckResult, GroupResult, ModeResult, SumResult, worst_of
from rfexposure.assessment.runs import Floats
from rfexposure.assessment.verdicts import is_clear
from rfexposure.assessment.worst_cases import group_results, mode_results
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.static_analysis import BESIDE, edges
from rfexposure.solving.bisection import Bracket, Sweep, narrow
from rfexposure.solving.prober import Batch, Prober
from rfexposure.solving.solutions import Bound, no_bound, rounded
from rfexposure.solving.variants import DISTANCE, EXTRAPOLATED, Subject, Target, Variants, deciding_cases
from rfexposure.units.symbols import UNITS

_STEPS_A_DECADE = 4
# The search ends far closer than this to where a ratio passes 1.
_JUST_OVER = 1e-3


class TrialState(NamedTuple):
    """This is the state of a subject at one value.

    `notes` is what a verdict there would carry, and `advice` what only solving shows.
    """

    rows: list[ModeResult | GroupResult]
    broken: bool
    notes: list[str]
    advice: list[str]

    def tests(self, name: str) -> list[CheckResult | SumResult]:
        return [test for row in self.rows for test in row.checks if test.id == name]


class Cause(NamedTuple):
    """A cause names the test that stands in the way, and says in words why a state is not clear."""

    test: str | None
    text: str


class FoundBounds(NamedTuple):
    """These are the bounds under one rule set. `alone` and `together` are keyed by the number of the case."""

    device: Bound
    alone: dict[int, Bound]
    together: dict[int, Bound]
    notes: list[str]


class _Answer(NamedTuple):
    """An answer is a bound with the subject's state there or, if there is no bound, where it is not clear."""

    bound: Bound
    state: TrialState


class Solver:
    """The solver finds where a verdict turns or, with `check`, where that check or sum reaches its limit."""

    def __init__(self, rule_set: RuleSet, variants: Variants, basis: Basis, check: str | None) -> None:
        self.rule_set = rule_set
        self.variants = variants
        self.basis = basis
        self.check = check
        self.target = variants.target
        self.unit = UNITS[variants.target.unit]
        self.prober = Prober(rule_set, variants, basis.strict, check)
        self.first_values = self._first_values()
        groups = () if check in rule_set.checks else tuple(map(tuple, variants.stated.groups))
        self.device = Subject(tuple(range(len(variants.stated.cases))), groups)

    def find(self, together: bool) -> FoundBounds:
        """Solve the device and each mode.

        With `together`, each mode is also solved while the rest of its groups run as stated.
        """
        plan = self.variants.stated
        varied = [number for number, case in enumerate(plan.cases) if not self.variants.ignores_gain(case)]
        alone = {} if self.check in self.rule_set.sums else self._alone(varied)
        brackets = self._search(dict.fromkeys(alone.values(), self.first_values))

        device = self.device
        wider = {device: self._values_within(list(brackets.values()), bool(device.groups))}
        with_partners = self._with_partners(varied) if together and device.groups else {}
        for number, subject in with_partners.items():
            wider[subject] = self._values_within([brackets[alone[number]]], grouped=True)
        brackets |= self._search(wider)

        answers = self._answers(brackets)
        whole = answers[device]
        texts = [] if whole.bound.status == "none" else [f"At the answer: {text}" for text in whole.state.notes]
        return FoundBounds(
            whole.bound,
            {number: answers[subject].bound for number, subject in alone.items()},
            {number: answers[subject].bound for number, subject in with_partners.items()},
            [*texts, *whole.state.advice],
        )

    def find_for_device(self) -> Bound:
        """Solve the device alone.

        A group is seldom clear as far as its modes are, so searching it at once saves most of their search.
        """
        if not self.device.groups:
            return self.find(together=False).device
        self.prober.watches_modes = True
        return self._answers(self._search({self.device: self.first_values}))[self.device].bound

    def _alone(self, numbers: list[int]) -> dict[int, Subject]:
        """Make a subject of each case. Cases with the same inputs have the same answer, so one stands for them all."""
        searched = self.variants.searched
        representatives = {searched[number]: number for number in numbers}
        return {number: Subject((representatives[searched[number]],)) for number in numbers}

    def _with_partners(self, numbers: list[int]) -> dict[int, Subject]:
        """Make a subject of each case that is in a group, with the other members as its partners."""
        plan = self.variants.stated
        deciding = deciding_cases(self.rule_set, self.variants.stated_plans(), self.basis.strict)
        # All subjects have the same partners, so that these are evaluated once and not once for each.
        partners = tuple(case for cases in deciding.values() for case in cases)
        alike: dict[tuple[str, tuple[int, ...]], Subject] = {}
        subjects = {}
        for number in numbers:
            name = plan.cases[number].transmitter
            key = (name, self.variants.searched[number])
            if key not in alike:
                groups = tuple(tuple(group) for group in plan.groups if name in group)
                alike[key] = Subject((number,), groups, partners)
            if alike[key].groups:
                subjects[number] = alike[key]
        return subjects

    def _in_order(self, values: Iterable[float]) -> Floats:
        return np.array(sorted(set(values), reverse=self.target.more_is_safer))

    def _first_values(self) -> Floats:
        """Give the values to start with.

        They are even steps, and each figure that the rules compare the input with, with both its sides.
        """
        low, high = sorted((self.target.safe_end, self.target.unsafe_end))
        declared = self.rule_set.inputs.get(self.target.name)
        limits = (declared.minimum, declared.above, declared.maximum) if declared else ()
        compared = edges(self.rule_set, self.target.name)
        named = [*self.variants.values_reaching(compared), *self.variants.breakpoints(), *filter(None, limits)]
        steps = np.geomspace(low, high, round(_STEPS_A_DECADE * math.log10(high / low)) + 1).tolist()
        steps += [edge * side for edge in named if low < edge < high for side in (1 - BESIDE, 1, 1 + BESIDE)]
        values = self._in_order([*steps, 0.0] if self.target is DISTANCE else steps)
        if declared:
            for broken, _ in declared.out_of_bounds(values):
                values = np.where(broken, np.nan, values)
        return values[~np.isnan(values)]

    def _values_within(self, modes: Sequence[Bracket], grouped: bool) -> Floats:
        """Give the values to try for several modes at once, which go only as far as each is clear on its own."""
        if not modes:
            return self.first_values
        unclear = [each.beyond for each in modes if each.beyond is not None]
        unbounded = [each.beyond for each in modes if each.clear is None and each.beyond is not None]
        if unbounded:
            return self._in_order(unbounded)[:1]
        values = [value for each in modes for value in each.ends]
        if grouped:
            values += [*self.first_values, *(value for each in modes for value in each.forks)]
        else:
            values += [float(self.first_values[0]), *(each.start for each in modes if each.start is not None)]
        ordered = self._in_order(values)
        beyond = self._in_order(unclear)
        return ordered[: int(np.argmax(ordered == beyond[0])) + 1] if len(beyond) else ordered

    def _search(self, starts: dict[Subject, Floats]) -> dict[Subject, Bracket]:
        sweeps = [Sweep(self.prober.add(self.variants.trials(subject)), values) for subject, values in starts.items()]
        return dict(zip(starts, narrow(sweeps, self.prober).values(), strict=True))

    def _candidates(self, bracket: Bracket) -> list[Decimal]:
        """Offer short numbers for a bound: what an exact bound would be, then one that is surely on the safe side."""
        if bracket.clear is None or bracket.beyond is None:
            return []
        ends = [float(self.unit.from_si(end)) for end in (bracket.beyond or bracket.clear, bracket.clear)]
        return list(dict.fromkeys(self._toward_safety(end, figures=6, places=4) for end in ends))

    def _short(self, answer: Decimal) -> Decimal:
        return self._toward_safety(answer, figures=4, places=2)

    def _toward_safety(self, number: float | Decimal, figures: int, places: int) -> Decimal:
        if self.unit.decibels:
            return rounded(number, self.target.more_is_safer, places=places)
        return rounded(number, self.target.more_is_safer, figures=figures)

    def _confirm(self, brackets: dict[int, Bracket]) -> dict[int, Decimal]:
        """Keep the first candidate of each subject that is clear as --set would read it, in both its printed forms."""
        offered = [(number, each) for number, bracket in brackets.items() for each in self._candidates(bracket)]
        sweeps = [
            Sweep(number, np.array([self.unit.exactly(self._short(each)), self.unit.exactly(each)]))
            for number, each in offered
        ]
        confirmed: dict[int, Decimal] = {}
        for (number, candidate), found in zip(offered, self.prober(sweeps), strict=True):
            if found.clear.all():
                confirmed.setdefault(number, candidate)
        return confirmed

    def _answers(self, found: dict[Subject, Bracket]) -> dict[Subject, _Answer]:
        brackets = {self.prober.add(self.variants.trials(each, confirming=True)): found[each] for each in found}
        confirmed = self._confirm(brackets)
        sweeps = []
        for number, bracket in brackets.items():
            at = self.unit.exactly(confirmed[number]) if number in confirmed else bracket.clear
            ends = [value for value in (at, bracket.beyond) if value is not None]
            sweeps.append(Sweep(number, np.array([ends[0], ends[-1]])))
        states = list(self._states(sweeps, self.rule_set))
        causes = self._by_figures(states, sweeps, self.check) if self.check else states
        answers = {}
        for index, (subject, number) in enumerate(zip(found, brackets, strict=True)):
            at_bound, answer = states[2 * index], confirmed.get(number)
            unclear = causes[2 * index] if answer is None else causes[2 * index + 1]
            answers[subject] = _Answer(self._bound(subject, brackets[number], answer, at_bound, unclear), at_bound)
        return answers

    def _by_figures(self, states: list[TrialState], sweeps: Sequence[Sweep], check: str) -> list[TrialState]:
        """Choose the states that explain a bound.

        A check that is not plainly exceeded is explained by its figures, not its conditions.
        """
        chosen = []
        for real, supposed in zip(states, self._states(sweeps, self.prober.ungated), strict=True):
            is_exceeded = any(test.status == "not-met" for test in real.tests(check))
            chosen.append(real if is_exceeded else supposed)
        return chosen

    def _states(self, sweeps: Sequence[Sweep], rule_set: RuleSet) -> Iterator[TrialState]:
        """Yield the state at each value of each sweep."""
        for batch in self.prober.batches(sweeps):
            yield from self._states_of(self.prober.attempt(batch, rule_set))

    def _states_of(self, tried: Batch) -> Iterator[TrialState]:
        assessed = tried.assessed
        modes, groups = mode_results(assessed), group_results(assessed)
        broken = tried.broken()
        selected = self.basis.rule_sets
        said = notes.rule_notes(assessed, notes.notes_to_show(assessed.rule_set, selected))
        advised = notes.rule_notes(assessed, notes.notes_to_show(assessed.rule_set, selected, self.target.name))
        for sample in range(tried.cases.samples - 1):
            own = tried.cases.rows_of(sample)
            rows: list[ModeResult | GroupResult] = [*modes[own], *groups[tried.groups.rows_of(sample)]]
            texts = (notes.of_cases(each, modes[own], own) for each in (said, advised))
            yield TrialState(rows, bool(broken[sample]), *texts)

    def _bound(
        self, subject: Subject, bracket: Bracket, answer: Decimal | None, at: TrialState, unclear: TrialState
    ) -> Bound:
        target = self.target
        if bracket.beyond is None:
            return self._qualified(self._unbounded(bracket), at)
        if self.check:
            cause = why_unmet(unclear, target, self.check)
        else:
            cause = why_unclear(unclear, target, name_the_mode=len(subject.cases) > 1)
        if bracket.clear is None:
            extreme = "greatest" if target.more_is_safer else "lowest"
            return no_bound(target, f"even at the {extreme} {target.name}: {cause.text}", cause.test)
        if answer is None:
            return no_bound(target, f"at the {target.name} that the rest allows: {cause.text}", cause.test)
        bound = Bound(
            value=float(answer),
            unit=target.unit,
            status="bound",
            text=f"{self._short(answer):f} {target.unit}",
            limited_by=cause.test,
            reason=f"{'any closer' if target.more_is_safer else 'any higher'}: {cause.text}",
            reaches_limit=reaches_its_limit(unclear, self.check) if self.check else reaches_a_limit(at, unclear),
        )
        return self._qualified(bound, at)

    def _unbounded(self, bracket: Bracket) -> Bound:
        value = float(self.unit.from_si(bracket.clear)) if self.target.more_is_safer else None
        reason = None if bracket.start is None else f"wherever {self.check} has a figure"
        return Bound(value=value, unit=self.target.unit, status="any", text=f"any {self.target.name}", reason=reason)

    def _qualified(self, bound: Bound, at: TrialState) -> Bound:
        figures = dict.fromkeys(figure for row in at.rows for figure in row.unverified if figure != EXTRAPOLATED)
        # The check's figures are within its limit at the answer, so any other status comes from its conditions.
        applies = all(test.status == "met" for test in at.tests(self.check)) if self.check else None
        return replace(bound, applies=applies, unverified=tuple(figures))


def why_unclear(state: TrialState, target: Target, *, name_the_mode: bool) -> Cause:
    """Say why a state is not clear. A group that stands in the way is always named."""
    if state.broken:
        return Cause(None, "a formula of the rules has no answer")
    extrapolated = [row for row in state.rows if EXTRAPOLATED in row.unverified]
    unclear = [row for row in state.rows if not is_clear(row.verdict) and EXTRAPOLATED not in row.unverified]
    row = worst_of(unclear or extrapolated or state.rows)
    test = row.worst.id if row.worst else None
    if not unclear:
        text = f"the measurement holds only at the {target.name} that it was made at"
    elif row.needs:
        text = f"{row.verdict}, needs {', '.join(row.needs)}"
    elif row.verdict == "fail":
        text = f"fails {test}"
    else:
        text = row.verdict
    if name_the_mode or isinstance(row, GroupResult):
        text += f" ({owner_of(row)})"
    return Cause(test, text)


def why_unmet(state: TrialState, target: Target, check: str) -> Cause:
    tests = state.tests(check)
    statuses = {test.status for test in tests}
    # With a reason, an unknown is an estimate over its limit, or a figure that --strict doubts.
    needs = dict.fromkeys(name for test in tests if not test.reason for name in test.needs)
    if needs:
        text = f"needs {', '.join(needs)}"
    elif "not-applicable" in statuses and "not-met" not in statuses:
        text = "has no figure"
    elif statuses == {"met"} and any(EXTRAPOLATED in row.unverified for row in state.rows):
        text = f"rests on a measurement, which holds only at the {target.name} that it was made at"
    else:
        text = "is not met"
    return Cause(check, f"{check} {text}")


def reaches_a_limit(at: TrialState, beyond: TrialState) -> bool:
    """Tell whether the verdict turns because a figure passes its limit, and not at the edge of a rule's scope."""
    for before, after in zip(at.rows, beyond.rows, strict=True):
        if is_clear(after.verdict):
            continue
        for was, now in zip(_tests(before), _tests(after), strict=True):
            if _is_just_over(now) or (was.status, now.status) == ("met", "not-met"):
                return True
    return False


def reaches_its_limit(beyond: TrialState, check: str) -> bool:
    """Tell whether the one check that is solved for passes its limit just beyond the bound."""
    return any(test.status == "not-met" or _is_just_over(test) for test in beyond.tests(check))


def _tests(row: ModeResult | GroupResult) -> Sequence[CheckResult | SumResult]:
    return row.checks


def _is_just_over(test: CheckResult | SumResult) -> bool:
    if test.status == "not-met":
        return math.isclose(test.ratio or 0, 1, rel_tol=_JUST_OVER)
    if OVERESTIMATED not in (test.reason or ""):
        return False
    # An estimate that is over has no ratio. One that is far over has only just taken the place of a better figure.
    if isinstance(test, SumResult):
        return math.isclose(sum(term.ratio or 0 for term in test.terms), 1, rel_tol=_JUST_OVER)
    return test.value is not None and math.isclose(test.value, test.limit or 0, rel_tol=_JUST_OVER)
