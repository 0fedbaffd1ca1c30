"""From the grades of its tests to each row's verdict."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rfexposure.assessment.grades import Grade
from rfexposure.assessment.runs import any_of
from rfexposure.assessment.verdicts import (
    EXEMPT,
    FAIL,
    INCOMPLETE,
    NEEDS_EVALUATION,
    NOT_COVERED,
    PASS,
    Codes,
    first_of,
)
from rfexposure.language.flagged import (
    BROKEN,
    MISSING,
    NAN,
    UNVERIFIED,
    FlaggedArray,
    Flags,
    Mask,
    as_mask,
    both,
    either,
    merged,
    negate,
    within,
)
from rfexposure.rulebook.evaluation import ALWAYS, Evaluation

# Where each requirement applies, by its name. The main one has none.
Requirements = Mapping[str | None, FlaggedArray]


class RequirementRoute(NamedTuple):
    """The tests of one requirement, and the verdict that they give where it applies."""

    applies: FlaggedArray
    grades: list[Grade]
    codes: Codes


@dataclass(eq=False, repr=False)
class Judgement:
    size: int
    scope: FlaggedArray
    grades: list[Grade]
    routes: list[RequirementRoute]
    codes: Codes
    # The inputs that rows lack which would be clear but for a doubt about them.
    doubted: Flags = field(default_factory=dict)

    @property
    def faults(self) -> Flags:
        """Arithmetic that had no answer. The verdict of such a row means nothing."""
        inside = negate(self.scope.fails)
        figures = [self.scope, *(route.applies for route in self.routes), *(each.ratio for each in self.grades)]
        return merged(*(within(figure.flags, inside, [BROKEN]) for figure in figures))

    def grounds(self) -> FlaggedArray:
        """What each row's verdict lacks (MISSING), and the UNVERIFIED figures that it rests on."""
        flags = [within(self.scope.flags, True, [MISSING]), self.doubted]
        clear = as_mask(self.codes <= PASS)
        for route in self.routes:
            counts = both(route.applies.holds, either(clear, as_mask(route.codes == self.codes)))
            flags += [within(route.applies.flags, negate(clear), [MISSING]), within(_grounds(route), counts)]
        return FlaggedArray(NAN, merged(*flags))


def _grounds(route: RequirementRoute) -> Flags:
    exempt, passed, failed = (as_mask(route.codes == code) for code in (EXEMPT, PASS, FAIL))
    undecided = negate(any_of([exempt, passed, failed]))
    firm = any_of(both(_decisive(each), negate(each.ratio.where(UNVERIFIED))) for each in route.grades)
    flags = []
    for each in route.grades:
        if each.is_limit:
            relied = either(both(passed, each.met), both(_decisive(each), negate(firm)))
        else:
            relied = either(both(both(exempt, each.met), negate(firm)), both(undecided, each.exceeded))
        relied = either(relied, both(undecided, each.doubted))
        flags += [within(each.ratio.flags, relied, [UNVERIFIED]), within(each.needs, undecided)]
        # No other exemption could clear what this one lifts, however firm.
        flags += [within(lift.flags, negate(failed), [UNVERIFIED]) for lift in each.lifts]
    return merged(*flags)


def _decisive(grade: Grade) -> Mask:
    """Where a test is enough by itself to keep a route from being clear, or to clear it."""
    return both(grade.exceeded, negate(grade.lifted)) if grade.is_limit else grade.met


def _route(size: int, applies: FlaggedArray, grades: list[Grade]) -> RequirementRoute:
    limits = [each for each in grades if each.is_limit]
    all_known = negate(any_of(each.unknown for each in limits))
    codes = first_of(
        size,
        NEEDS_EVALUATION,
        (any_of(each.failed for each in limits), FAIL),
        (any_of(both(each.referred, each.lacks_input) for each in limits), INCOMPLETE),
        (any_of(each.referred for each in limits), NEEDS_EVALUATION),
        (any_of(each.met for each in grades if not each.is_limit), EXEMPT),
        # By an exemption from elsewhere, which speaks only for the limits that it lifts.
        (both(any_of(each.lifted for each in limits), all_known), EXEMPT),
        (both(any_of(each.met for each in limits), all_known), PASS),
        (any_of(each.lacks_input for each in grades), INCOMPLETE),
    )
    return RequirementRoute(applies, grades, codes)


def judge(
    size: int,
    scope: FlaggedArray,
    requirements: Requirements,
    grades: list[Grade],
    idle: int = NEEDS_EVALUATION,
) -> Judgement:
    """Every requirement that applies needs its own route; the worst of them is the verdict, or `idle` with none."""
    routes = [
        _route(size, applies, [each for each in grades if each.test.model.requirement == name])
        for name, applies in requirements.items()
    ]
    unsure = any_of(figure.where(MISSING, BROKEN) for figure in (scope, *requirements.values()))
    none_applies = negate(any_of(applies.holds for applies in requirements.values()))
    codes = first_of(size, EXEMPT, (unsure, INCOMPLETE), (none_applies, idle))
    for route in routes:
        holds = route.applies.holds
        codes = np.maximum(codes, route.codes if holds is True else route.codes * holds)
    outside = both(negate(scope.holds), negate(scope.where(MISSING, BROKEN)))
    if outside is not False:
        # Only a group can fail while outside: on the terms of those of its points that are inside.
        codes = np.where(outside & (codes != FAIL), np.int8(NOT_COVERED), codes)
    return Judgement(size, scope, grades, routes, codes)


def requirements_of(evaluation: Evaluation) -> Requirements:
    """The main requirement exists only if a check serves it."""
    rule_set = evaluation.rule_set
    requirements: dict[str | None, FlaggedArray] = {}
    if any(check.model.requirement is None for check in rule_set.checks.values()):
        requirements[None] = ALWAYS
    for name in rule_set.requirements:
        requirements[name] = evaluation.requirement(name)
    return requirements


def judge_modes(evaluation: Evaluation, size: int, checks: list[Grade]) -> Judgement:
    return judge(size, evaluation.scope, requirements_of(evaluation), checks)
