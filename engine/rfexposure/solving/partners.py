"""The few cases of each transmitter that settle what it does to its groups."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from rfexposure.assessment.assessed import AssessedCases
from rfexposure.assessment.groups import Membership
from rfexposure.assessment.stages import assess_cases
from rfexposure.devices.cases import Plan
from rfexposure.language.flagged import Data, FlaggedArray, negate, select
from rfexposure.rulebook.ruleset import RuleSet


def deciding_cases(rule_set: RuleSet, plans: Sequence[Plan], strict: bool) -> dict[str, list[int]]:
    """For each transmitter, list the cases that have the largest term of a sum, or any gap or mark.

    `plans` are readings of one device with groups. Its groups come out the same with these cases as with all.
    """
    cases = plans[0].cases
    chosen: set[int] = set()
    for plan in plans:
        assessed = assess_cases(rule_set, [plan], strict)
        owner = assessed.points.owner
        transmitters = Membership([plan], assessed.points).transmitters
        for score in _scores(assessed):
            chosen.update(owner[transmitters.peak(np.asarray(score, dtype=np.float64))].tolist())
        for total in rule_set.sums.values():
            if total.position:  # the worst pair may be of any two modes
                chosen.update(
                    owner[np.broadcast_to(assessed.evaluation.run(total.position).known, len(owner))].tolist()
                )
    by_transmitter: dict[str, list[int]] = {}
    for number in sorted(chosen):
        by_transmitter.setdefault(cases[number].transmitter, []).append(number)
    return by_transmitter


def _scores(assessed: AssessedCases) -> Iterator[Data]:
    """Yield scores, each of which is highest at a point that a group's verdict may turn on."""
    evaluation, rule_set = assessed.evaluation, assessed.rule_set
    requirements = [evaluation.requirement(name) for name in rule_set.requirements]
    lifting = [grade for grade in assessed.modes.grades if grade.test.model.lifts]
    positions = [evaluation.run(total.position) for total in rule_set.sums.values() if total.position]
    terms = assessed.search.terms.values()
    yield negate(evaluation.scope.holds)
    yield from (applies.holds for applies in requirements)
    yield from (negate(grade.met) for grade in lifting)
    yield from (select(term.known, term.data, -1.0) for term in terms)
    figures: list[FlaggedArray] = [*terms, *positions, *requirements, *(grade.ratio for grade in lifting)]
    for figure in figures:
        yield from figure.flags.values()
