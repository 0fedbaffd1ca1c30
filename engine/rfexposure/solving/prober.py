"""Try modes and devices at many values of one input under one rule set, and say where and why each is not clear."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import compress
from typing import NamedTuple, TypeVar

import numpy as np

from rfexposure.assessment import notes
from rfexposure.assessment.assessed import AssessedCases
from rfexposure.assessment.doubtful_inputs import is_doubt
from rfexposure.assessment.frequency_search import first_points, most_points
from rfexposure.assessment.grades import Grade
from rfexposure.assessment.results import CheckResult, GroupResult, ModeResult, SumResult, worst_of
from rfexposure.assessment.runs import Runs
from rfexposure.assessment.stages import assess_cases
from rfexposure.assessment.verdicts import PASS, is_clear
from rfexposure.assessment.worst_cases import group_results, mode_results
from rfexposure.devices.cases import Plan
from rfexposure.diagnostics import InputError
from rfexposure.language.flagged import BROKEN, NOT_APPLICABLE, UNVERIFIED, Flag, Flags
from rfexposure.language.masks import Mask, any_of, both, either, negate
from rfexposure.language.syntax import ratio_name
from rfexposure.rulebook.ruleset import Check, RuleSet, Sum
from rfexposure.rulebook.static_analysis import edges
from rfexposure.solving.bisection import Marks, SampleLayout, StepChanges, Sweep, SweepOutcomes
from rfexposure.solving.solutions import Obstacle
from rfexposure.solving.variants import EXTRAPOLATED, Subject, Target, Variants

# The share of an evaluation's points to start with, which leaves room for the frequencies that it adds.
_BATCH_SHARE = 0.2
# Sweeps with more values than this are divided by their values before they are divided by subject.
_LONG_SWEEP = 24
# This many shared partners in a group take about as much memory as one point.
_MEMBERS_A_POINT = 8
# The search ends far closer than this to where a ratio passes 1.
_JUST_OVER = 1e-3
_EXTRAPOLATED = Flag(UNVERIFIED, EXTRAPOLATED)

T = TypeVar("T", Check, Sum)


def _unconditional(rule_set: RuleSet, test: str) -> RuleSet:
    """Return the rule set as it would be if a check applied everywhere, or a sum and every check."""
    bare = replace(rule_set, scope=None, requirements={}, notes={}, sums={})
    if test in rule_set.checks:
        # Formulas still find the other checks, with their conditions, in `named`.
        return replace(bare, requirements=rule_set.requirements, checks={test: _ungated(rule_set.checks[test])})
    checks = {name: _ungated(check) for name, check in rule_set.checks.items()}
    named = rule_set.named | {ratio_name(name): check for name, check in checks.items()}
    return replace(bare, checks=checks, named=named, sums={test: _ungated(rule_set.sums[test])})


def _ungated(test: T) -> T:
    return replace(test, when=None, model=test.model.model_copy(update={"requirement": None}))


class Batch(NamedTuple):
    """A batch is one evaluation of some samples. One more, the last, holds the partners that they all share."""

    assessed: AssessedCases
    cases: SampleLayout
    groups: SampleLayout

    def anywhere(self, mask: Mask) -> Marks:
        """Mark the samples in which a mask holds at any point, their partners' included."""
        groups = self.assessed.groups
        in_groups = groups.membership.anywhere(mask) if groups else False
        return self.cases.any(self.assessed.points.any(mask)) | self.groups.any(in_groups)

    def broken(self) -> Marks:
        groups = self.assessed.groups
        in_pairs = groups.broken if groups else False
        return self.anywhere(any_of(self.assessed.mode_faults.values())) | self.groups.any(in_pairs)

    def extrapolated(self, modes: Flags, groups: Flags) -> Marks:
        return self.anywhere(modes.get(_EXTRAPOLATED, False)) | self.groups.any(groups.get(_EXTRAPOLATED, False))


class Prober:
    """The prober tells at which values subjects are clear. With `test`, clear means that this check or sum is met."""

    def __init__(self, rule_set: RuleSet, variants: Variants, test: str | None) -> None:
        self.rule_set = rule_set
        self.variants = variants
        self.test = test
        self.ungated = _unconditional(rule_set, test) if test else rule_set
        # No verdict turns on any other note, so a search need not follow where one starts or stops being shown.
        doubts = {name: note for name, note in rule_set.notes.items() if is_doubt(note, rule_set)}
        self._without_notes = replace(rule_set, notes=doubts)
        # The modes of a group need no watching if each has been searched on its own.
        self.watches_modes = False
        self._trials = cache(variants.trials)
        self._points: dict[Subject, int] = {}

    def _attempt(self, sweeps: Sequence[Sweep], rule_set: RuleSet) -> Batch:
        """Try every value of every sweep in one evaluation."""
        tried = [(self._trials(subject), values) for subject, values in sweeps]
        partners = dict.fromkeys(trial.partners for trials, _ in tried for trial in trials if trial.partners)
        tried.append((list(partners), np.ones(1)))  # no input of a partner is varied, so any value serves
        plans: list[Plan] = []
        rows: list[int] = []
        for trials, values in tried:
            plans += [trial.plan for trial in trials] * len(values)
            rows += [row for trial in trials for row in trial.templates] * len(values)
        samples = Runs([len(values) for _, values in tried])
        cases = SampleLayout(samples, [sum(len(trial.plan.cases) for trial in trials) for trials, _ in tried])
        groups = SampleLayout(samples, [sum(len(trial.plan.groups) for trial in trials) for trials, _ in tried])
        sampled = np.concatenate([values for _, values in tried])
        columns = self.variants.columns_at(plans, np.array(rows), sampled[cases.owner])
        return Batch(assess_cases(rule_set, plans, self.variants.basis.strict, columns), cases, groups)

    def _fits(self, sweeps: Sequence[Sweep], share: float) -> bool:
        points = sum(self._points_of(subject) * len(values) for subject, values in sweeps)
        return points <= share * most_points(self.rule_set)

    def _points_of(self, subject: Subject) -> int:
        """Count the points that one value of a subject starts with."""
        if subject not in self._points:
            trials, named = self._trials(subject), edges(self.rule_set)
            spans = (self.variants.columns.spans[row] for trial in trials for row in trial.templates)
            members = len(trials) * sum(map(len, subject.groups)) if subject.partners else 0
            self._points[subject] = sum(len(first_points(*span, named)) for span in spans) + members // _MEMBERS_A_POINT
        return self._points[subject]

    def __call__(self, sweeps: Sequence[Sweep]) -> list[SweepOutcomes]:
        if not sweeps:
            return []
        divisible = len(sweeps) > 1 or len(sweeps[0].values) > 3
        if not divisible or self._fits(sweeps, _BATCH_SHARE):
            try:
                return self._outcomes(sweeps)
            except InputError:  # the search needed more frequencies than it may have
                if not divisible:
                    raise
        if len(sweeps) == 1 or all(len(sweep.values) > _LONG_SWEEP for sweep in sweeps):
            return self._in_halves(sweeps)
        return self(sweeps[: len(sweeps) // 2]) + self(sweeps[len(sweeps) // 2 :])

    def _in_halves(self, sweeps: Sequence[Sweep]) -> list[SweepOutcomes]:
        """Try the first half of each sweep, and the second only if the walk gets that far."""
        firsts, seconds = zip(*(sweep.halves() for sweep in sweeps), strict=True)
        outcomes = self(firsts)
        unfinished = [number for number, first in enumerate(firsts) if not outcomes[number].stops_within(first)]
        for number, later in zip(unfinished, self([seconds[number] for number in unfinished]), strict=True):
            outcomes[number] = outcomes[number].followed_by(later)
        return outcomes

    def _outcomes(self, sweeps: Sequence[Sweep]) -> list[SweepOutcomes]:
        changes = StepChanges(sweeps)

        def watched(rule_set: RuleSet) -> Batch:
            assessed, cases, groups = tried = self._attempt(sweeps, rule_set)
            changes.add_forks(assessed.evaluation.forks, assessed.points, cases)
            if assessed.groups:
                changes.add_statuses(assessed.groups.judgement, Runs.singly(groups.size), groups)
            if self.watches_modes or not assessed.groups:
                changes.add_statuses(assessed.modes, assessed.points, cases)
            return tried

        if self.test is None:
            return changes.by_sweep(*_by_verdict(self.rule_set, watched(self._without_notes)))
        if self.test in self.rule_set.checks:
            return changes.by_sweep(*_by_check(watched(self.ungated)))
        return changes.by_sweep(*_by_sum(self.test, watched(self._without_notes), watched(self.ungated)))

    def states(self, sweeps: Sequence[Sweep], rule_set: RuleSet) -> Iterator[TrialState]:
        """Yield the state at each value of each sweep."""
        # A batch is not divided once it is tried, so it leaves more room.
        if len(sweeps) > 1 and not self._fits(sweeps, _BATCH_SHARE / 2):
            yield from self.states(sweeps[: len(sweeps) // 2], rule_set)
            yield from self.states(sweeps[len(sweeps) // 2 :], rule_set)
            return
        tried = self._attempt(sweeps, rule_set)
        assessed, selected, broken = tried.assessed, self.variants.basis.rule_sets, tried.broken()
        modes, groups = mode_results(assessed), group_results(assessed)
        said = notes.rule_notes(assessed, notes.notes_to_show(rule_set, selected))
        advised = notes.rule_notes(assessed, notes.notes_to_show(rule_set, selected, self.variants.target.name))
        for sample in range(tried.cases.samples - 1):
            own = tried.cases.rows_of(sample)
            texts = (notes.of_cases(each, modes[own], own) for each in (said, advised))
            yield TrialState([*modes[own], *groups[tried.groups.rows_of(sample)]], bool(broken[sample]), *texts)


def _by_verdict(rule_set: RuleSet, tried: Batch) -> tuple[Marks, Marks]:
    """Mark the samples in which the verdict is clear, and none as having no figure."""
    assessed, evaluation = tried.assessed, tried.assessed.evaluation
    together = assessed.groups.judgement if assessed.groups else None
    unclear = tried.cases.any(assessed.verdicts > PASS) | tried.broken()
    if together:
        unclear |= tried.groups.any(together.codes > PASS)
    if any(_EXTRAPOLATED in figure.flags for figure in assessed.columns.figures.values()):
        unclear |= tried.extrapolated(assessed.modes.grounds().flags, together.grounds().flags if together else {})
    # The search left the notes out, but where the arithmetic of one has no answer there is no verdict.
    broken = any_of(evaluation.run(note.when).where(BROKEN) for note in rule_set.notes.values())
    unclear |= tried.anywhere(both(broken, evaluation.scope.holds))
    return ~unclear, np.zeros_like(unclear)


def _by_check(tried: Batch) -> tuple[Marks, Marks]:
    """Mark the samples in which the rule set's only check is met, and those in which it has no figure."""
    grade = tried.assessed.modes.grades[0]
    clear = ~tried.anywhere(negate(grade.met)) & ~tried.extrapolated(grade.ratio.flags, {})
    blank = tried.anywhere(grade.ratio.where(NOT_APPLICABLE)) & ~tried.anywhere(grade.exceeded)
    return clear, blank


def _by_sum(name: str, gated: Batch, ungated: Batch) -> tuple[Marks, Marks]:
    """Mark the samples in which a sum is met, and those in which it has no figure.

    Where a sum applies, it may not borrow a better term from a route that does not.
    """
    real, supposed = _grade_of(name, gated), _grade_of(name, ungated)
    lapsed = real.ratio.where(NOT_APPLICABLE)
    met = either(both(lapsed, _met_as_measured(supposed)), both(negate(lapsed), _met_as_measured(real)))
    blank = gated.groups.any(both(lapsed, supposed.ratio.where(NOT_APPLICABLE)))
    return ~gated.groups.any(negate(met)), blank


def _grade_of(name: str, tried: Batch) -> Grade:
    assert tried.assessed.groups is not None
    return next(grade for grade in tried.assessed.groups.judgement.grades if grade.test.name == name)


def _met_as_measured(grade: Grade) -> Mask:
    return both(grade.met, negate(grade.ratio.flags.get(_EXTRAPOLATED, False)))


# ---- Why a value is not clear


class TrialState(NamedTuple):
    """A state has a subject's results at one value, the `notes` of a verdict there, and the `advice` of solving."""

    rows: list[ModeResult | GroupResult]
    broken: bool
    notes: list[str]
    advice: list[str]

    def tests(self, name: str | None = None) -> list[CheckResult | SumResult]:
        return [test for row in self.rows for test in row.checks if name in (None, test.id)]

    def why_unclear(self, target: Target, *, name_the_mode: bool) -> tuple[str | None, str, Obstacle | None]:
        """Name the test that stands in the way, and say why. A group that stands in the way is always named."""
        if self.broken:
            return None, "a formula of the rules has no answer", None
        extrapolated = [row for row in self.rows if EXTRAPOLATED in row.unverified]
        unclear = [row for row in self.rows if not is_clear(row.verdict) and EXTRAPOLATED not in row.unverified]
        row = worst_of(unclear or extrapolated or self.rows)
        test = row.worst.id if row.worst else None
        if not unclear:
            text = f"the measurement holds only at the {target.name} that it was made at"
        elif row.needs:
            text = f"{row.verdict}, needs {', '.join(row.needs)}"
        else:
            text = f"fails {test}" if row.verdict == "fail" else row.verdict
        owner = notes.owner_of(row) if name_the_mode or isinstance(row, GroupResult) else None
        obstacle = (row.verdict, row.needs, owner) if unclear else None
        return test, text if owner is None else f"{text} ({owner})", obstacle

    def why_unmet(self, target: Target, check: str) -> str:
        statuses = {test.status for test in self.tests(check)}
        # With a reason, an unknown is an estimate over its limit, or a figure that --strict doubts.
        if needs := dict.fromkeys(name for test in self.tests(check) if not test.reason for name in test.needs):
            return f"{check} needs {', '.join(needs)}"
        if "not-applicable" in statuses and "not-met" not in statuses:
            return f"{check} has no figure"
        if statuses == {"met"} and any(EXTRAPOLATED in row.unverified for row in self.rows):
            return f"{check} rests on a measurement, which holds only at the {target.name} that it was made at"
        return f"{check} is not met"

    def passes_a_limit(self, at_bound: TrialState, check: str | None) -> bool:
        """Tell whether this state is not clear because a figure passes its limit, and not at the edge of a scope."""
        if check:
            return any(test.status == "not-met" or _is_just_over(test) for test in self.tests(check))
        in_unclear_row = [not is_clear(row.verdict) for row in self.rows for _ in row.checks]
        pairs = compress(zip(at_bound.tests(), self.tests(), strict=True), in_unclear_row)
        return any(_is_just_over(now) or (was.status, now.status) == ("met", "not-met") for was, now in pairs)


def _is_just_over(test: CheckResult | SumResult) -> bool:
    if test.status == "not-met":
        return math.isclose(test.ratio or 0, 1, rel_tol=_JUST_OVER)
    if test.status != "unknown":
        return False
    # An estimate that is over has no ratio. One that is far over has only just taken the place of a better figure.
    if isinstance(test, SumResult):
        return math.isclose(sum(term.ratio or 0 for term in test.terms), 1, rel_tol=_JUST_OVER)
    return test.value is not None and math.isclose(test.value, test.limit or 0, rel_tol=_JUST_OVER)
