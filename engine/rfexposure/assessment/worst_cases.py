"""Read each mode's and each group's worst case off the arrays, with the test that decides it."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from rfexposure.assessment.assessed import AssessedCases
from rfexposure.assessment.frequency_search import EvaluatedPoints
from rfexposure.assessment.grades import DOUBTED, OVERESTIMATED, Grade
from rfexposure.assessment.judgement import Judgement
from rfexposure.assessment.results import CheckResult, GroupResult, ModeResult, SumResult, Term
from rfexposure.assessment.runs import Floats, Rows, Runs, listed
from rfexposure.assessment.sums import Terms
from rfexposure.assessment.verdicts import EXEMPT, FAIL, INCOMPLETE, NEEDS_EVALUATION, PASS, STATUSES, VERDICTS, Status
from rfexposure.language.flagged import (
    MISSING,
    NAN,
    NOT_APPLICABLE,
    UNVERIFIED,
    FlaggedArray,
    Flags,
    at_rows,
    flagged,
    within,
)
from rfexposure.language.masks import SLACK, Data, Mask, any_of, as_mask, both, either, negate, select, take_mask
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.ruleset import Check, RuleSet, Sum

_PARTLY = "it applies to part of the frequency range only"
_DECIDED = (EXEMPT, PASS, FAIL)

Names = tuple[str, ...]
NO_TEST = -1


class _Findings(NamedTuple):
    """Findings are what a check or sum found in some rows, with one entry a row in each list."""

    statuses: list[Status]
    ratios: list[float | None]
    margins: list[float | None]
    needs: list[Names]
    reasons: list[str | None]


def _numbers(data: Data, shown: Mask, size: int) -> list[float | None]:
    if shown is False:
        return [None] * size
    values: list[float | None] = data.tolist() if np.ndim(data) else [float(data)] * size
    if shown is not True:
        for row in np.flatnonzero(~shown).tolist():
            values[row] = None
    return values


def _megahertz(search: EvaluatedPoints, points: Rows) -> list[float | None]:
    frequency = search.frequency[points] / 1e6
    return _numbers(frequency, as_mask(~np.isnan(frequency)), len(points))


def _findings(grade: Grade, size: int, rows: Rows, partly: Mask = False) -> _Findings:
    count = len(rows)
    ratio = at_rows(grade.ratio, rows)
    met = take_mask(grade.met, rows)
    decided = take_mask(either(grade.met, grade.exceeded), rows)
    with np.errstate(all="ignore"):
        margin = -grade.test.margin_scale * np.log10(ratio.data) + 0.0
    # A ratio that is met by rounding error alone must not show as over.
    margin = select(met, np.maximum(margin, 0.0), margin)
    shown = select(met, np.minimum(ratio.data, 1.0), ratio.data)
    return _Findings(
        [STATUSES[code] for code in grade.statuses(size)[rows].tolist()],
        _numbers(shown, decided, count),
        _numbers(margin, both(decided, as_mask(np.isfinite(margin))), count),
        listed(at_rows(FlaggedArray(NAN, grade.needs), rows).flags, MISSING, count),
        _reasons(grade, ratio, rows, partly),
    )


def _reasons(grade: Grade, ratio: FlaggedArray, rows: Rows, partly: Mask) -> list[str | None]:
    why = FlaggedArray(NAN, within(ratio.flags, True, [NOT_APPLICABLE]))
    why = flagged(why, NOT_APPLICABLE, _PARTLY, both(partly, why.where(NOT_APPLICABLE)))
    for text, mask in ((OVERESTIMATED, grade.overestimated), (DOUBTED, grade.doubted), *grade.excuses()):
        why = flagged(why, NOT_APPLICABLE, text, take_mask(mask, rows))
    return ["; ".join(reasons) or None for reasons in listed(why.flags, NOT_APPLICABLE, len(rows))]


def _check_results(search: EvaluatedPoints, grade: Grade, points: Rows, partly: Mask = False) -> list[CheckResult]:
    check = grade.test
    assert isinstance(check, Check)
    comparison = search.evaluation.comparison(check)
    applies = take_mask(negate(grade.ratio.where(NOT_APPLICABLE)), points)
    values = _in_unit(check, at_rows(comparison.value, points), applies, len(points))
    limits = _in_unit(check, at_rows(comparison.limit, points), applies, len(points))
    findings = _findings(grade, search.by_case.size, points, partly)
    name, unit, kind, cite = check.name, check.unit.symbol, check.model.kind, check.model.cite
    rows = zip(_megahertz(search, points), values, limits, *findings, strict=True)
    return [
        CheckResult(name, status, frequency, value, limit, unit, ratio, margin, kind, cite, needs, reason)
        for frequency, value, limit, status, ratio, margin, needs, reason in rows
    ]


def _in_unit(check: Check, figure: FlaggedArray, applies: Mask, count: int) -> list[float | None]:
    shown = both(applies, figure.known)
    if check.unit.decibels:  # in which zero has no value
        shown = both(shown, as_mask(figure.data > 0))
    return _numbers(check.unit.from_si(figure.data), shown, count)


def _worst_points(search: EvaluatedPoints, grade: Grade) -> Rows:
    """Find each case's point with the highest ratio, among the frequencies with the check's worst status."""
    runs = search.by_case
    if runs.count == runs.size:
        return runs.starts
    statuses = grade.statuses(runs.size)
    ratio = select(grade.ratio.known, grade.ratio.data, 0.0)
    score = np.where(statuses == runs.reduce(np.maximum, statuses)[runs.owner], ratio, -1.0)
    points = runs.peak(score)
    if isinstance(grade.test, Check) and grade.test.tie_break and grade.ratio.known is not False:
        tie = search.evaluation.run(grade.test.tie_break)
        return runs.peak(np.where(score >= score[points][runs.owner], select(tie.known, tie.data, 0.0), -1e300))
    return points


def _grounds(judgement: Judgement, runs: Runs, rule_set: RuleSet) -> Iterator[tuple[Names, Names]]:
    """List, for each run, the inputs that would settle its verdict, and the unverified figures that it rests on."""
    worst = runs.reduce(np.maximum, judgement.codes)
    counts = as_mask((judgement.codes == worst[runs.owner]) | (worst <= PASS)[runs.owner])
    flags = runs.flags(within(judgement.grounds().flags, counts))
    needs: Flags = {}
    for flag, mask in within(flags, True, [MISSING]).items():
        settles = NEEDS_EVALUATION if rule_set.inputs[flag.subject].model.measurement else INCOMPLETE
        needs |= within({flag: mask}, as_mask(worst == settles))
    return zip(listed(needs, MISSING, runs.count), listed(flags, UNVERIFIED, runs.count), strict=True)


def _deciding_points(assessed: AssessedCases, own_points: list[Rows]) -> tuple[Rows, Rows]:
    """Find each case's worst point, and the number of the check that decides there."""
    runs, codes = assessed.points, assessed.modes.codes
    deciders = find_deciders(assessed.modes, runs)
    points = runs.peak(np.where(codes == assessed.verdicts[runs.owner], deciders.ratio, -1.0))
    tests = deciders.test[points]
    for number, own in enumerate(own_points):
        decides_there = (tests == number) & (deciders.test[own] == number) & (codes[own] == assessed.verdicts)
        points = np.where(decides_there, own, points)
    return points, tests


def mode_results(assessed: AssessedCases) -> list[ModeResult]:
    search, runs, grades = assessed.search, assessed.points, assessed.modes.grades
    own_points = [_worst_points(search, grade) for grade in grades]
    checks = [
        _check_results(search, grade, points, runs.any(grade.met))
        for grade, points in zip(grades, own_points, strict=True)
    ]
    points, tests = _deciding_points(assessed, own_points)
    deciding = [None if test == NO_TEST else checks[test][row] for row, test in enumerate(tests.tolist())]
    for number, grade in enumerate(grades):
        # A check that decides only part of a range is at its own worst somewhere else.
        elsewhere = np.flatnonzero((tests == number) & (points != own_points[number]))
        if len(elsewhere):
            for row, result in zip(elsewhere.tolist(), _check_results(search, grade, points[elsewhere]), strict=True):
                deciding[row] = result
    rows = zip(
        search.cases,
        assessed.verdicts.tolist(),
        _megahertz(search, points),
        deciding,
        list(zip(*checks, strict=True)) or [()] * runs.count,
        _grounds(assessed.modes, runs, assessed.rule_set),
        strict=True,
    )
    results = []
    for case, code, frequency, worst, own_checks, (needs, unverified) in rows:
        stated = case.settings.get(FREQUENCY)
        results.append(
            ModeResult(
                case.transmitter,
                case.mode,
                case.number,
                VERDICTS[code],
                _decided_by(worst, code),
                frequency,
                (stated.value[0] / 1e6, stated.value[1] / 1e6) if stated else None,
                worst,
                list(own_checks),
                needs,
                case.antenna,
                stated.band if stated else None,
                unverified,
            )
        )
    return results


def met_results(assessed: AssessedCases) -> list[list[CheckResult]]:
    """List, for each case, the checks that are met anywhere in its range, each at the worst frequency of that part."""
    search, runs = assessed.search, assessed.points
    found: list[list[CheckResult]] = [[] for _ in search.cases]
    for grade in assessed.modes.grades:
        if grade.met is not False:
            points = runs.peak(np.broadcast_to(select(grade.met, grade.ratio.data, -1.0), runs.size))
            for own, result in zip(found, _check_results(search, grade, points), strict=True):
                if result.status == "met":
                    own.append(result)
    return found


def _decided_by(worst: CheckResult | SumResult | None, code: int) -> str | None:
    return worst.id if worst and code in _DECIDED else None


def _sum_results(search: EvaluatedPoints, grade: Grade, terms: Terms) -> list[SumResult]:
    total, count = grade.test, terms.by_group.count
    assert isinstance(total, Sum)
    # A transmitter has the same term in each of its groups, so that is made once.
    points, firsts, numbers = np.unique(terms.points, return_index=True, return_inverse=True)
    figure = at_rows(terms.figure, firsts)
    cases = [search.cases[row] for row in search.by_case.owner[points].tolist()]
    ratios = _numbers(total.term_unit.from_si(figure.data), figure.known, len(cases))
    shares = zip(cases, _megahertz(search, points), ratios, strict=True)
    distinct = [Term(case.transmitter, case.mode, case.number, at, ratio, case.antenna) for case, at, ratio in shares]
    all_terms = map(distinct.__getitem__, numbers.tolist())
    rows = zip(terms.by_group.lengths.tolist(), *_findings(grade, count, np.arange(count)), strict=True)
    kind, cite = total.model.kind, total.model.cite
    results = [
        SumResult(total.name, status, ratio, margin, kind, cite, list(islice(all_terms, members)), needs, reason)
        for members, status, ratio, margin, needs, reason in rows
    ]
    if total.pair:
        for group, result in enumerate(results):
            # The formula of a pair need not go with the power, so its ratio gives no margin in decibels.
            result.margin_db = None
            result.term_unit = total.term_unit.symbol
            result.apart_mm = round(terms.apart[group] * 1e3, 5) if group in terms.apart else None
    return results


def group_results(assessed: AssessedCases) -> list[GroupResult]:
    if assessed.groups is None:
        return []
    judgement, terms = assessed.groups.judgement, assessed.groups.terms
    singly = Runs.singly(judgement.size)
    sums = [
        _sum_results(assessed.search, grade, terms(assessed.rule_set.sums[grade.test.name]))
        for grade in judgement.grades
    ]
    rows = zip(
        (members for plan in assessed.search.plans for members in plan.groups),
        judgement.codes.tolist(),
        find_deciders(judgement, singly).test.tolist(),
        _grounds(judgement, singly, assessed.rule_set),
        strict=True,
    )
    results = []
    for row, (members, code, test, (needs, unverified)) in enumerate(rows):
        checks = [column[row] for column in sums]
        worst = None if test == NO_TEST else checks[test]
        decided_by = _decided_by(worst, code)
        results.append(GroupResult(list(members), VERDICTS[code], decided_by, worst, checks, needs, unverified))
    return results


class Deciders(NamedTuple):
    """Deciders give, for each row, the deciding test's number among the grades, or NO_TEST, and its ratio."""

    test: Rows
    ratio: Floats


def find_deciders(judgement: Judgement, runs: Runs) -> Deciders:
    """Find the test that decided each row's verdict, or came nearest to clearing it. The highest score wins."""
    chosen = np.full(judgement.size, NO_TEST)
    ratio = np.zeros(judgement.size)
    best = np.full(judgement.size, -np.inf)
    scoring = _Scoring(judgement, runs)
    for rank, route in enumerate(judgement.routes):
        gives_verdict = both(route.applies.holds, as_mask(route.codes == judgement.codes))
        for grade in route.grades:
            for rows, score in scoring.scores(grade, rank):
                eligible = both(rows, gives_verdict)
                if eligible is not False:
                    better = eligible & (score - np.abs(score) * SLACK > best)
                    best = np.where(better, score, best)
                    chosen = np.where(better, scoring.numbers[grade.test], chosen)
                    ratio = np.where(better, grade.ratio.data, ratio)
    return Deciders(chosen, ratio)


class _Scoring:
    def __init__(self, judgement: Judgement, runs: Runs) -> None:
        self.runs = runs
        self.numbers = {grade.test: number for number, grade in enumerate(judgement.grades)}
        self.routes = len(judgement.routes)
        self.lifts = [lift for grade in judgement.grades for lift in grade.lifts]
        codes = judgement.codes
        self.exempt = as_mask(codes == EXEMPT)
        self.passed = as_mask(codes == PASS)
        self.failed = as_mask(codes == FAIL)
        self.undecided = as_mask((codes == NEEDS_EVALUATION) | (codes == INCOMPLETE))

    def scores(self, grade: Grade, rank: int) -> Iterator[tuple[Mask, Data]]:
        """Yield the rows in which a test could be the deciding one, and its score there. `rank` is that of its route.

        The verdict is                    The candidates are                        The winner has
        fail                              the limits that fail                      the highest ratio
        pass                              the limits that are met                   the highest ratio
        exempt                            the exemptions that are met               the best `_precedence`
        needs-evaluation or incomplete    the limits that are referred              the highest ratio
                                          or else the exemptions that are missed    the lowest ratio
        """
        if grade.is_limit:
            over = either(grade.failed, both(negate(self.failed), grade.referred))
            yield either(over, both(self.passed, grade.met)), grade.ratio.data
        else:
            yield both(self.exempt, grade.met), self._precedence(grade, rank)
            yield both(self.undecided, grade.exceeded), -grade.ratio.data

    def _precedence(self, grade: Grade, rank: int) -> Data:
        """Rank an exemption by whether it lifts a limit, its route, being met over the whole range, and file order."""
        lifting = any_of(lift.granted for lift in self.lifts if lift.exemption is grade.test)
        patchy = take_mask(self.runs.any(negate(grade.met)), self.runs.owner)
        place = 2.0 * (rank - self.routes * lifting) + patchy
        return -(place * len(self.numbers) + self.numbers[grade.test])
