"""Try modes and devices at many values of one input under one rule set, and say at which they are clear."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from rfexposure.assessment.assessed import AssessedCases
from rfexposure.assessment.doubtful_inputs import is_doubt
from rfexposure.assessment.frequency_search import first_points, most_points
from rfexposure.assessment.grades import Grade
from rfexposure.assessment.runs import Runs
from rfexposure.assessment.stages import assess_cases
from rfexposure.assessment.verdicts import PASS
from rfexposure.devices.cases import Plan
from rfexposure.diagnostics import InputError
from rfexposure.language.flagged import BROKEN, NOT_APPLICABLE, UNVERIFIED, Flag, Flags
from rfexposure.language.masks import Mask, any_of, both, either, negate
from rfexposure.language.syntax import ratio_name
from rfexposure.rulebook.ruleset import Check, RuleSet, Sum
from rfexposure.rulebook.static_analysis import edges
from rfexposure.solving.bisection import (
    Marks,
    SampleLayout,
    StepChanges,
    Sweep,
    SweepOutcomes,
    course_changes,
    joined,
    status_changes,
)
from rfexposure.solving.variants import EXTRAPOLATED, Trial, Variants

# The share of an evaluation's points to start with, which leaves room for the frequencies that it adds.
_BATCH_SHARE = 0.2
# Sweeps with more values than this are divided by their values before they are divided by subject.
_LONG_SWEEP = 24
# This many shared partners in a group take about as much memory as one point.
_MEMBERS_A_POINT = 8
_EXTRAPOLATED = Flag(UNVERIFIED, EXTRAPOLATED)

T = TypeVar("T", Check, Sum)


def unconditional(rule_set: RuleSet, test: str) -> RuleSet:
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
    """A batch is one evaluation of some samples.

    One further sample, the last, holds the partners that they all share.
    """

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
    """The prober tells at which values subjects are clear.

    They go by the numbers that `add` gives. With `test`, clear means that this one check or sum is met.
    """

    def __init__(self, rule_set: RuleSet, variants: Variants, strict: bool, test: str | None) -> None:
        self.rule_set = rule_set
        self.variants = variants
        self.strict = strict
        self.test = test
        self.subjects: list[list[Trial]] = []
        self._points: list[int] = []
        self.ungated = unconditional(rule_set, test) if test else rule_set
        self._edges = edges(rule_set)
        # No verdict turns on any other note, so a search need not follow where one starts or stops being shown.
        doubts = {name: note for name, note in rule_set.notes.items() if is_doubt(note, rule_set)}
        self._without_notes = replace(rule_set, notes=doubts)
        # The modes of a group need no watching if each has been searched on its own.
        self.watches_modes = False

    def add(self, trials: list[Trial]) -> int:
        spans = (self.variants.span(row) for trial in trials for row in trial.rows)
        points = sum(len(first_points(*span, self._edges)) for span in spans)
        members = sum(len(group) for trial in trials if trial.plan.partners for group in trial.plan.groups)
        self._points.append(points + members // _MEMBERS_A_POINT)
        self.subjects.append(trials)
        return len(self.subjects) - 1

    def attempt(self, sweeps: Sequence[Sweep], rule_set: RuleSet) -> Batch:
        """Try every value of every sweep in one evaluation."""
        plans: list[Plan] = []
        rows = []
        values = []
        # For each sample.
        case_counts: list[int] = []
        group_counts: list[int] = []
        follows: list[bool] = []
        for subject, tried in sweeps:
            trials, count = self.subjects[subject], len(tried)
            own = np.concatenate([trial.rows for trial in trials])
            plans += [trial.plan for trial in trials] * count
            rows.append(np.tile(own, count))
            values.append(np.repeat(tried, len(own)))
            case_counts += [len(own)] * count
            group_counts += [sum(len(trial.plan.groups) for trial in trials)] * count
            follows += [False] + [True] * (count - 1)
        every_trial = (trial for sweep in sweeps for trial in self.subjects[sweep.subject])
        partners = {trial.plan.partners: trial.partner_rows for trial in every_trial if trial.plan.partners}
        plans += partners
        rows += partners.values()
        case_counts.append(sum(map(len, partners.values())))
        group_counts.append(0)
        follows.append(False)
        # No input of a partner is varied, so any value serves.
        values.append(np.ones(case_counts[-1]))
        sampled = np.concatenate([*(sweep.values for sweep in sweeps), [1.0]])
        columns = self.variants.columns(plans, np.concatenate(rows), np.concatenate(values))
        return Batch(
            assess_cases(rule_set, plans, self.strict, columns),
            SampleLayout(np.array(case_counts), sampled, np.array(follows)),
            SampleLayout(np.array(group_counts), sampled, np.array(follows)),
        )

    def batches(self, sweeps: Sequence[Sweep]) -> Iterator[Sequence[Sweep]]:
        """Divide sweeps into lots that fit one evaluation. None is divided later, so each leaves more room."""
        if len(sweeps) == 1 or self._fits(sweeps, _BATCH_SHARE / 2):
            yield sweeps
        else:
            yield from self.batches(sweeps[: len(sweeps) // 2])
            yield from self.batches(sweeps[len(sweeps) // 2 :])

    def _fits(self, sweeps: Sequence[Sweep], share: float) -> bool:
        points = sum(self._points[subject] * len(values) for subject, values in sweeps)
        return points <= share * most_points(self.rule_set)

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
        if self.test is None:
            tried = self.attempt(sweeps, self._without_notes)
            # This comes first, since working out the notes adds their forks.
            changes = self._changes(tried)
            clear = _clear_by_verdict(tried) & ~_broken_notes(self.rule_set, tried)
            return _by_sweep(sweeps, clear, np.zeros_like(clear), *changes)
        ungated = self.attempt(sweeps, self.ungated)
        if self.test in self.rule_set.checks:
            return _by_sweep(sweeps, *_by_check(ungated), *self._changes(ungated))
        gated = self.attempt(sweeps, self._without_notes)
        return _by_sweep(sweeps, *_by_sum(self.test, gated, ungated), *self._changes(gated, ungated))

    def _changes(self, *attempts: Batch) -> tuple[StepChanges, StepChanges]:
        """Find where a rule changes course, and where a test may have failed unseen."""
        forked = []
        status_changed = []
        for assessed, cases, groups in attempts:
            forked.append(course_changes(assessed.evaluation.forks, assessed.points, cases))
            if assessed.groups:
                status_changed.append(status_changes(assessed.groups.judgement, Runs.singly(groups.size), groups))
            if self.watches_modes or not assessed.groups:
                status_changed.append(status_changes(assessed.modes, assessed.points, cases))
        return joined(forked), joined(status_changed)


def _by_sweep(
    sweeps: Sequence[Sweep], clear: Marks, blank: Marks, forked: StepChanges, status_changed: StepChanges
) -> list[SweepOutcomes]:
    guesses: list[list[float]] = [[] for _ in sweeps]
    samples = Runs([len(sweep.values) for sweep in sweeps])
    for each in (*forked.guesses, *status_changed.guesses):
        for sweep, value in zip(samples.owner[each.samples].tolist(), each.values.tolist(), strict=True):
            guesses[sweep].append(value)
    spans = map(slice, samples.starts, samples.starts + samples.lengths)
    return [
        SweepOutcomes(clear[span], blank[span], forked.steps[span], status_changed.steps[span], own)
        for span, own in zip(spans, guesses, strict=True)
    ]


def _clear_by_verdict(tried: Batch) -> Marks:
    assessed = tried.assessed
    together = assessed.groups.judgement if assessed.groups else None
    unclear = tried.cases.any(assessed.verdicts > PASS) | tried.broken()
    if together:
        unclear |= tried.groups.any(together.codes > PASS)
    if any(_EXTRAPOLATED in figure.flags for figure in assessed.columns.figures.values()):
        unclear |= tried.extrapolated(assessed.modes.grounds().flags, together.grounds().flags if together else {})
    return ~unclear


def _broken_notes(rule_set: RuleSet, tried: Batch) -> Marks:
    """Mark the samples in which the arithmetic of a note has no answer, so that there is no verdict."""
    evaluation = tried.assessed.evaluation
    broken = any_of(evaluation.run(note.when).where(BROKEN) for note in rule_set.notes.values())
    return tried.anywhere(both(broken, evaluation.scope.holds))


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
