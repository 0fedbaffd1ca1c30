"""Try every case of some devices at every frequency that matters, under one rule set, in one evaluation."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from rfexposure import caps
from rfexposure.assessment.grades import is_over
from rfexposure.assessment.runs import Floats, Rows, Runs, Series
from rfexposure.devices.cases import Case, Columns, Plan
from rfexposure.diagnostics import refusal
from rfexposure.language.flagged import MISSING, FlaggedArray, at_rows, flagged
from rfexposure.language.masks import SLACK, as_mask, both, select
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.static_analysis import BESIDE, edges

# Each round narrows a search 32-fold, so this many reach from any first step down to the finest.
_ROUNDS = 8
# A second point close to each end shows which way a ratio slopes there.
_SLOPE = 1e-5
_STEPS = 8
_STEPS_AN_OCTAVE = 16
_SUBDIVISIONS = 32


@dataclass(eq=False, repr=False)
class EvaluatedPoints:
    """A point is one case at one frequency. `by_case` divides them among the cases, in the order of the plans."""

    plans: Sequence[Plan]
    columns: Columns
    by_case: Runs
    frequency: Floats
    evaluation: Evaluation
    # Each point's share of each sum, if any transmitters run together; and where each note's condition holds.
    terms: dict[str, FlaggedArray]
    notes: dict[str, FlaggedArray]

    @property
    def rule_set(self) -> RuleSet:
        return self.evaluation.rule_set

    @property
    def cases(self) -> Sequence[Case]:
        return self.columns.cases


def evaluation_at(rule_set: RuleSet, columns: Columns, rows: Rows, frequency: Floats) -> Evaluation:
    """Apply the rule set to the cases at `rows`, each at its frequency."""
    inputs = {name: at_rows(figure, rows) for name, figure in columns.figures.items() if name in rule_set.inputs}
    inputs[FREQUENCY] = flagged(FlaggedArray(frequency, {}), MISSING, FREQUENCY, as_mask(np.isnan(frequency)))
    return Evaluation(rule_set, inputs, is_searched=True)


def evaluation_of(rule_set: RuleSet, case: Case, frequency_mhz: float | None) -> Evaluation:
    """Apply the rule set to one case at one frequency. Its figures are scalars, which are quicker than arrays."""
    inputs = {name: figure for name, figure in Columns([case]).figures.items() if name in rule_set.inputs}
    if frequency_mhz is not None:
        inputs[FREQUENCY] = FlaggedArray(np.float64(frequency_mhz * 1e6), {})
    return Evaluation(rule_set, inputs)


def most_points(rule_set: RuleSet) -> int:
    return min(caps.FREQUENCY_POINTS, caps.WORK // max(1, rule_set.size))


def search_frequencies(rule_set: RuleSet, plans: Sequence[Plan], columns: Columns) -> EvaluatedPoints:
    """Start from a coarse spread, and look more closely wherever a rule changes course or a ratio peaks.

    A case that needs no closer look is set aside, so that it costs nothing until all are evaluated at the end.
    """
    points = _evaluate(rule_set, plans, columns, *_starting_points(rule_set, plans, columns))
    searched = np.arange(points.by_case.count)
    owners_aside = np.empty(0, dtype=np.intp)
    frequencies_aside = np.empty(0)
    for _ in range(_ROUNDS):
        forks = (fork.course for fork in points.evaluation.forks)
        finer = refine(points.frequency, points.by_case, forks, _curves(points))
        if finer is None:
            break
        frequency, by_case = finer
        _refuse_excess(by_case.size + len(owners_aside), rule_set, plans)
        has_grown = by_case.lengths > points.by_case.lengths
        kept = has_grown[by_case.owner]
        owners_aside = np.append(owners_aside, searched[by_case.owner[~kept]])
        frequencies_aside = np.append(frequencies_aside, frequency[~kept])
        searched = searched[has_grown]
        points = _evaluate(rule_set, plans, columns.take(searched), frequency[kept], Runs(by_case.lengths[has_grown]))
    if not len(owners_aside):
        return points
    owners = np.append(owners_aside, searched[points.by_case.owner])
    frequency = np.append(frequencies_aside, points.frequency)[np.argsort(owners, kind="stable")]
    return _evaluate(rule_set, plans, columns, frequency, Runs(np.bincount(owners)))


def _starting_points(rule_set: RuleSet, plans: Sequence[Plan], columns: Columns) -> tuple[Floats, Runs]:
    named = edges(rule_set)
    by_span: dict[tuple[float, float], Floats] = {}
    size = 0
    for span, count in Counter(columns.spans).items():
        by_span[span] = first_points(*span, named)
        size += count * len(by_span[span])
        _refuse_excess(size, rule_set, plans)
    spreads = [by_span[span] for span in columns.spans]
    return np.concatenate(spreads), Runs(list(map(len, spreads)))


def _evaluate(
    rule_set: RuleSet, plans: Sequence[Plan], columns: Columns, frequency: Floats, by_case: Runs
) -> EvaluatedPoints:
    """Work out all that a verdict can turn on, so that the evaluation has met every fork."""
    evaluation = evaluation_at(rule_set, columns, by_case.owner, frequency)
    evaluation.run(rule_set.scope)
    for name in rule_set.requirements:
        evaluation.requirement(name)
    for check in rule_set.checks.values():
        ratio = evaluation.comparison(check).ratio
        if ratio.known is not False and both(ratio.known, is_over(check, ratio.data)) is not False:
            evaluation.referrals(check)
    terms = {}
    if any(plan.groups for plan in plans):
        terms = {name: evaluation.term(total) for name, total in rule_set.sums.items()}
    notes = {name: evaluation.run(note.when) for name, note in rule_set.notes.items()}
    return EvaluatedPoints(plans, columns, by_case, frequency, evaluation, terms, notes)


def _curves(points: EvaluatedPoints) -> Iterator[Series]:
    ratios = [points.evaluation.comparison(check).ratio for check in points.rule_set.checks.values()]
    for ratio in (*ratios, *points.terms.values()):
        if np.ndim(ratio.data) and ratio.known is not False:
            yield select(ratio.known, ratio.data, np.nan)


def _refuse_excess(size: int, rule_set: RuleSet, plans: Sequence[Plan]) -> None:
    most = most_points(rule_set)
    if size > most:
        message = f"its ranges need more than the limit of {most} frequencies under {rule_set.name}"
        raise refusal("too-large", plans[0].device.source.place(), message, "narrow the ranges, or split the device")


@lru_cache(maxsize=4096)
def first_points(low: float, high: float, named: tuple[float, ...]) -> Floats:
    """Choose the first frequencies to try: both ends, each edge inside with both its sides, and even steps between."""
    if not low < high:
        return np.array([low])
    stops = [low, *(edge for edge in named if low < edge < high), high]
    points = set(stops)
    for start, end in pairwise(stops):
        start = start or end * BESIDE
        steps = min(_STEPS + int(_STEPS_AN_OCTAVE * math.log2(end / start)), 256)
        points.update(start * (end / start) ** (step / steps) for step in range(1, steps))
        beside = (start * (1 + BESIDE), start * (1 + _SLOPE), end * (1 - _SLOPE), end * (1 - BESIDE))
        points.update(point for point in beside if start < point < end)
    return np.array(sorted(points))


def refine(
    frequency: Floats, runs: Runs, forks: Iterable[Series], curves: Iterable[Series]
) -> tuple[Floats, Runs] | None:
    """Add points wherever a rule changes course between two, or a ratio peaks. Return None if there is none."""
    wide = (np.diff(frequency) > 3 * BESIDE * frequency[:-1]) & (np.diff(runs.owner) == 0)
    if not wide.any():
        return None
    suspect = np.zeros(len(wide), dtype=np.bool_)
    for fork in forks:
        suspect |= fork[1:] != fork[:-1]
    inner = wide[1:] & wide[:-1]
    for curve in curves:
        before, here, after = curve[:-2], curve[1:-1], curve[2:]
        peaks = inner & (here > before) & (here > after) & (here * (1 - SLACK) > np.minimum(before, after))
        suspect[1:] |= peaks
        suspect[:-1] |= peaks
    rows = np.flatnonzero(suspect & wide)
    if not len(rows):
        return None
    shares = np.arange(1, _SUBDIVISIONS) / _SUBDIVISIONS
    added = frequency[rows, None] + (frequency[rows + 1] - frequency[rows])[:, None] * shares
    lengths = runs.lengths + np.bincount(runs.owner[rows], minlength=runs.count) * len(shares)
    return np.insert(frequency, np.repeat(rows + 1, len(shares)), added.ravel()), Runs(lengths)
