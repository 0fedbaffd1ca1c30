"""Try modes and devices at many values of one input under one rule set, and say at which they are clear."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from rfexposure.assessment import frequencies
from rfexposure.assessment.assessed import AssessedCases
from rfexposure.assessment.doubts import is_doubt
from rfexposure.assessment.frequency_search import most_points
from rfexposure.assessment.grades import Grade
from rfexposure.assessment.runs import Runs, any_of
from rfexposure.assessment.stages import assess_cases
from rfexposure.assessment.verdicts import PASS
from rfexposure.devices.cases import Plan
from rfexposure.diagnostics import InputError
from rfexposure.language.flagged import (
    BROKEN,
    NOT_APPLICABLE,
    UNVERIFIED,
    Flag,
    Flags,
    Mask,
    both,
    either,
    negate,
)
from rfexposure.language.syntax import ratio_name
from rfexposure.rulebook.edges import edges
from rfexposure.rulebook.ruleset import Check, RuleSet, Sum
from rfexposure.solving.bisection import Chain, ChainOutcomes, Marks
from rfexposure.solving.movement import Layout, Movement, forking, joined, restlessness
from rfexposure.solving.variants import STRETCHED, Trial, Variants

# The share of an evaluation's points to start with, which leaves room for the frequencies that it adds.
_BATCH_SHARE = 0.2
# Chains with more values than this are divided by their values before they are divided by subject.
_LONG_CHAIN = 24
# This many shared partners in a group take about as much memory as one point.
_MEMBERS_A_POINT = 8
_STRETCHED = Flag(UNVERIFIED, STRETCHED)

T = TypeVar("T", Check, Sum)


def unconditional(rule_set: RuleSet, test: str) -> RuleSet:
    """The rule set as it would be if a check applied everywhere, or a sum and every check."""
    bare = replace(rule_set, scope=None, requirements={}, notes={}, sums={})
    if test in rule_set.checks:
        # Formulas still find the other checks, with their conditions, in `named`.
        return replace(bare, requirements=rule_set.requirements, checks={test: _ungated(rule_set.checks[test])})
    checks = {name: _ungated(check) for name, check in rule_set.checks.items()}
    named = rule_set.named | {ratio_name(name): check for name, check in checks.items()}
    return replace(bare, checks=checks, named=named, sums={test: _ungated(rule_set.sums[test])})


def _ungated(test: T) -> T:
    return replace(test, when=None, model=test.model.model_copy(update={"requirement": None}))


class Tried(NamedTuple):
    """One evaluation of some samples. One further sample, the last, holds the partners that they all share."""

    assessed: AssessedCases
    cases: Layout
    groups: Layout

    def anywhere(self, mask: Mask) -> Marks:
        """Mark the samples in which a mask holds at any point, their partners' included."""
        groups = self.assessed.groups
        in_groups = groups.membership.anywhere(mask) if groups else False
        return self.cases.any(self.assessed.points.any(mask)) | self.groups.any(in_groups)

    def broken(self) -> Marks:
        groups = self.assessed.groups
        in_pairs = groups.broken if groups else False
        return self.anywhere(any_of(self.assessed.mode_faults.values())) | self.groups.any(in_pairs)

    def stretched(self, modes: Flags, groups: Flags) -> Marks:
        return self.anywhere(modes.get(_STRETCHED, False)) | self.groups.any(groups.get(_STRETCHED, False))


class Prober:
    """Subjects go by the numbers that `add` gives. With `test`, clear means that this one check or sum is met."""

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
        points = sum(len(frequencies.first_points(*span, self._edges)) for span in spans)
        members = sum(len(group) for trial in trials if trial.plan.partners for group in trial.plan.groups)
        self._points.append(points + members // _MEMBERS_A_POINT)
        self.subjects.append(trials)
        return len(self.subjects) - 1

    def attempt(self, chains: Sequence[Chain], rule_set: RuleSet) -> Tried:
        """Every value of every chain, in one evaluation."""
        plans: list[Plan] = []
        rows = []
        values = []
        # For each sample.
        case_counts: list[int] = []
        group_counts: list[int] = []
        follows: list[bool] = []
        for subject, tried in chains:
            trials, count = self.subjects[subject], len(tried)
            own = np.concatenate([trial.rows for trial in trials])
            plans += [trial.plan for trial in trials] * count
            rows.append(np.tile(own, count))
            values.append(np.repeat(tried, len(own)))
            case_counts += [len(own)] * count
            group_counts += [sum(len(trial.plan.groups) for trial in trials)] * count
            follows += [False] + [True] * (count - 1)
        every_trial = (trial for chain in chains for trial in self.subjects[chain.subject])
        partners = {trial.plan.partners: trial.partner_rows for trial in every_trial if trial.plan.partners}
        plans += partners
        rows += partners.values()
        case_counts.append(sum(map(len, partners.values())))
        group_counts.append(0)
        follows.append(False)
        # No input of a partner is varied, so any value serves.
        values.append(np.ones(case_counts[-1]))
        sampled = np.concatenate([*(chain.values for chain in chains), [1.0]])
        columns = self.variants.columns(plans, np.concatenate(rows), np.concatenate(values))
        return Tried(
            assess_cases(rule_set, plans, self.strict, columns),
            Layout(np.array(case_counts), sampled, np.array(follows)),
            Layout(np.array(group_counts), sampled, np.array(follows)),
        )

    def batches(self, chains: Sequence[Chain]) -> Iterator[Sequence[Chain]]:
        """Whole chains, few enough at a time for one evaluation. None is divided later, so each leaves more room."""
        if len(chains) == 1 or self._fits(chains, _BATCH_SHARE / 2):
            yield chains
        else:
            yield from self.batches(chains[: len(chains) // 2])
            yield from self.batches(chains[len(chains) // 2 :])

    def _fits(self, chains: Sequence[Chain], share: float) -> bool:
        points = sum(self._points[subject] * len(values) for subject, values in chains)
        return points <= share * most_points(self.rule_set)

    def __call__(self, chains: Sequence[Chain]) -> list[ChainOutcomes]:
        if not chains:
            return []
        divisible = len(chains) > 1 or len(chains[0].values) > 3
        if not divisible or self._fits(chains, _BATCH_SHARE):
            try:
                return self._outcomes(chains)
            except InputError:  # the search needed more frequencies than it may have
                if not divisible:
                    raise
        if len(chains) == 1 or all(len(chain.values) > _LONG_CHAIN for chain in chains):
            return self._in_halves(chains)
        return self(chains[: len(chains) // 2]) + self(chains[len(chains) // 2 :])

    def _in_halves(self, chains: Sequence[Chain]) -> list[ChainOutcomes]:
        """A second half is tried only if the walk gets that far."""
        firsts, seconds = zip(*(chain.halves() for chain in chains), strict=True)
        outcomes = self(firsts)
        unfinished = [number for number, first in enumerate(firsts) if not outcomes[number].stops_within(first)]
        for number, later in zip(unfinished, self([seconds[number] for number in unfinished]), strict=True):
            outcomes[number] = outcomes[number].followed_by(later)
        return outcomes

    def _outcomes(self, chains: Sequence[Chain]) -> list[ChainOutcomes]:
        if self.test is None:
            tried = self.attempt(chains, self._without_notes)
            # This comes first, since working out the notes adds their forks.
            movements = self._movements(tried)
            clear = _clear_by_verdict(tried) & ~_broken_notes(self.rule_set, tried)
            return _by_chain(chains, clear, np.zeros_like(clear), *movements)
        ungated = self.attempt(chains, self.ungated)
        if self.test in self.rule_set.checks:
            return _by_chain(chains, *_by_check(ungated), *self._movements(ungated))
        gated = self.attempt(chains, self._without_notes)
        return _by_chain(chains, *_by_sum(self.test, gated, ungated), *self._movements(gated, ungated))

    def _movements(self, *attempts: Tried) -> tuple[Movement, Movement]:
        """Where a rule changes course, and where a test may have failed unseen."""
        forked = []
        restless = []
        for assessed, cases, groups in attempts:
            forked.append(forking(assessed.evaluation.forks, assessed.points, cases))
            if assessed.groups:
                restless.append(restlessness(assessed.groups.judgement, Runs.singly(groups.size), groups))
            if self.watches_modes or not assessed.groups:
                restless.append(restlessness(assessed.modes, assessed.points, cases))
        return joined(forked), joined(restless)


def _by_chain(
    chains: Sequence[Chain], clear: Marks, blank: Marks, forked: Movement, restless: Movement
) -> list[ChainOutcomes]:
    guesses: list[list[float]] = [[] for _ in chains]
    samples = Runs([len(chain.values) for chain in chains])
    for each in (*forked.guesses, *restless.guesses):
        for chain, value in zip(samples.owner[each.samples].tolist(), each.values.tolist(), strict=True):
            guesses[chain].append(value)
    spans = map(slice, samples.starts, samples.starts + samples.lengths)
    return [
        ChainOutcomes(clear[span], blank[span], forked.steps[span], restless.steps[span], own)
        for span, own in zip(spans, guesses, strict=True)
    ]


def _clear_by_verdict(tried: Tried) -> Marks:
    assessed = tried.assessed
    together = assessed.groups.judgement if assessed.groups else None
    unclear = tried.cases.any(assessed.verdicts > PASS) | tried.broken()
    if together:
        unclear |= tried.groups.any(together.codes > PASS)
    if any(_STRETCHED in figure.flags for figure in assessed.columns.figures.values()):
        unclear |= tried.stretched(assessed.modes.grounds().flags, together.grounds().flags if together else {})
    return ~unclear


def _broken_notes(rule_set: RuleSet, tried: Tried) -> Marks:
    """There is no verdict where the arithmetic of a note has no answer."""
    evaluation = tried.assessed.evaluation
    broken = any_of(evaluation.run(note.when).where(BROKEN) for note in rule_set.notes.values())
    return tried.anywhere(both(broken, evaluation.scope.holds))


def _by_check(tried: Tried) -> tuple[Marks, Marks]:
    """The samples that are clear, and those that are blank. The check is the only one of its rule set."""
    grade = tried.assessed.modes.grades[0]
    clear = ~tried.anywhere(negate(grade.met)) & ~tried.stretched(grade.ratio.flags, {})
    blank = tried.anywhere(grade.ratio.where(NOT_APPLICABLE)) & ~tried.anywhere(grade.exceeded)
    return clear, blank


def _by_sum(name: str, gated: Tried, ungated: Tried) -> tuple[Marks, Marks]:
    """The same. Where a sum applies, it may not borrow a better term from a route that does not."""
    real, supposed = _grade_of(name, gated), _grade_of(name, ungated)
    lapsed = real.ratio.where(NOT_APPLICABLE)
    met = either(both(lapsed, _met_as_measured(supposed)), both(negate(lapsed), _met_as_measured(real)))
    blank = gated.groups.any(both(lapsed, supposed.ratio.where(NOT_APPLICABLE)))
    return ~gated.groups.any(negate(met)), blank


def _grade_of(name: str, tried: Tried) -> Grade:
    assert tried.assessed.groups is not None
    return next(grade for grade in tried.assessed.groups.judgement.grades if grade.test.name == name)


def _met_as_measured(grade: Grade) -> Mask:
    return both(grade.met, negate(grade.ratio.flags.get(_STRETCHED, False)))
