"""Give each row its verdict from the grades of its tests.

A row is one mode at one frequency, one row of a sweep, or one simultaneous group. `_route` judges each requirement on
its own tests, `judge` combines the requirements, and `_grounds` finds what a verdict lacks or rests on. A mask has a
truth value for each row, and `both`, `either`, `negate` and `any_of` are its and, or, not and any.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rfexposure.assessment.grades import Grade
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
from rfexposure.language.flagged import BROKEN, MISSING, NAN, UNVERIFIED, FlaggedArray, Flags, merged, within
from rfexposure.language.masks import Mask, any_of, as_mask, both, either, negate
from rfexposure.rulebook.evaluation import ALWAYS, Evaluation

# Where each requirement applies, by its name. The main one has none.
Requirements = Mapping[str | None, FlaggedArray]


class RequirementRoute(NamedTuple):
    """A route holds the tests of one requirement, and the verdict that they give where it applies."""

    applies: FlaggedArray
    grades: list[Grade]
    codes: Codes


@dataclass(eq=False, repr=False)
class Judgement:
    """A judgement has the verdict of each row in `codes`, with the grades and routes that gave it."""

    size: int
    scope: FlaggedArray
    grades: list[Grade]
    routes: list[RequirementRoute]
    codes: Codes
    # The inputs that rows lack which would be clear but for a doubt about them.
    doubted: Flags = field(default_factory=dict)

    @property
    def faults(self) -> Flags:
        """Flag the rows whose arithmetic had no answer. The verdict of such a row means nothing."""
        inside = negate(self.scope.fails)
        figures = [self.scope, *(route.applies for route in self.routes), *(each.ratio for each in self.grades)]
        return merged(*(within(figure.flags, inside, [BROKEN]) for figure in figures))

    def grounds(self) -> FlaggedArray:
        """Flag what each row's verdict lacks (MISSING), and the UNVERIFIED figures that it rests on."""
        flags = [within(self.scope.flags, True, [MISSING]), self.doubted]
        clear = as_mask(self.codes <= PASS)
        for route in self.routes:
            # A clear verdict needs every route that applies. Any other comes only from the routes that gave it.
            counts = both(route.applies.holds, either(clear, as_mask(route.codes == self.codes)))
            flags += [within(route.applies.flags, negate(clear), [MISSING]), within(_grounds(route), counts)]
        return FlaggedArray(NAN, merged(*flags))


def _grounds(route: RequirementRoute) -> Flags:
    """Flag the unverified figures that a route's verdict rests on and, where it is undecided, what its tests lack.

    The test is                         Its unverified figures count where
    a limit that is met                 the verdict is pass
    a limit exceeded and not lifted     no verified test is decisive
    an exemption that is met            the verdict is exempt, and no verified test is decisive
    an exemption that is exceeded       the verdict is undecided, since the right figure might have cleared the row
    held back only by --strict          the verdict is undecided

    Undecided means neither exempt, pass nor fail.
    """
    exempt, passed, failed = (as_mask(route.codes == code) for code in (EXEMPT, PASS, FAIL))
    undecided = negate(any_of([exempt, passed, failed]))
    verified = (both(_decisive(each), negate(each.ratio.where(UNVERIFIED))) for each in route.grades)
    none_verified = negate(any_of(verified))
    flags = []
    for each in route.grades:
        if each.is_limit:
            as_met = both(each.met, passed)
            as_exceeded = both(_decisive(each), none_verified)
        else:
            as_met = both(each.met, both(exempt, none_verified))
            as_exceeded = both(each.exceeded, undecided)
        relied = any_of([as_met, as_exceeded, both(each.doubted, undecided)])
        flags += [within(each.ratio.flags, relied, [UNVERIFIED]), within(each.needs, undecided)]
        # No other exemption could clear what this one lifts, however well verified.
        flags += [within(lift.flags, negate(failed), [UNVERIFIED]) for lift in each.lifts]
    return merged(*flags)


def _decisive(grade: Grade) -> Mask:
    """Return the rows in which a test is enough by itself to keep a route from being clear, or to clear it."""
    return both(grade.exceeded, negate(grade.lifted)) if grade.is_limit else grade.met


def _route(size: int, applies: FlaggedArray, grades: list[Grade]) -> RequirementRoute:
    """Judge one requirement on its own tests. The first line that holds in a row gives the verdict.

    1. A limit is exceeded, and is neither lifted nor referred               fail
    2. A limit is exceeded and referred, and lacks an input                  incomplete
    3. A limit is exceeded and referred                                      needs-evaluation
    4. An exemption is met                                                   exempt
    5. A limit is exceeded but lifted, and no limit is unknown               exempt
    6. A limit is met, and no limit is unknown                               pass
    7. A test lacks an input                                                 incomplete
    8. Anything else, such as no test that applies                           needs-evaluation

    A missing measurement does not count as an input that a test lacks. `grades` defines lifted and referred.
    """
    limits = [each for each in grades if each.is_limit]
    all_known = negate(any_of(each.unknown for each in limits))
    codes = first_of(
        size,
        NEEDS_EVALUATION,  # 8
        (any_of(each.failed for each in limits), FAIL),  # 1
        (any_of(both(each.referred, each.lacks_input) for each in limits), INCOMPLETE),  # 2
        (any_of(each.referred for each in limits), NEEDS_EVALUATION),  # 3
        (any_of(each.met for each in grades if not each.is_limit), EXEMPT),  # 4
        # The exemption is one from elsewhere, which speaks only for the limits that it lifts.
        (both(any_of(each.lifted for each in limits), all_known), EXEMPT),  # 5
        (both(any_of(each.met for each in limits), all_known), PASS),  # 6
        (any_of(each.lacks_input for each in grades), INCOMPLETE),  # 7
    )
    return RequirementRoute(applies, grades, codes)


def judge(
    size: int,
    scope: FlaggedArray,
    requirements: Requirements,
    grades: list[Grade],
    idle: int = NEEDS_EVALUATION,
) -> Judgement:
    """Give each row the worst of the verdicts below that hold in it, in the order of `VERDICTS`.

    A requirement applies                                                    the verdict of its route
    The scope, or whether a requirement applies, is unknown                  incomplete
    Both are known, and no requirement applies                               `idle`

    A row that is known to be outside the scope is not-covered instead, unless it fails.
    """
    routes = [
        _route(size, applies, [each for each in grades if each.test.model.requirement == name])
        for name, applies in requirements.items()
    ]
    unsure = any_of(figure.where(MISSING, BROKEN) for figure in (scope, *requirements.values()))
    none_applies = negate(any_of(applies.holds for applies in requirements.values()))
    # EXEMPT is 0, the best verdict, so it stands for "nothing against this row", here and in the product below.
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
    """Work out where each requirement applies. The main one exists only if a check serves it."""
    rule_set = evaluation.rule_set
    requirements: dict[str | None, FlaggedArray] = {}
    if any(check.model.requirement is None for check in rule_set.checks.values()):
        requirements[None] = ALWAYS
    for name in rule_set.requirements:
        requirements[name] = evaluation.requirement(name)
    return requirements


def judge_modes(evaluation: Evaluation, size: int, checks: list[Grade]) -> Judgement:
    return judge(size, evaluation.scope, requirements_of(evaluation), checks)
