"""Work a check or a sum from its inputs to its outcome. The terminal, the workbench and the exhibit all show this."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from rfexposure.assessment.results import CheckResult, SumResult, Term
from rfexposure.devices.cases import Case
from rfexposure.explaining import maths
from rfexposure.explaining.derivation import FIGURES, BothWays, Derivation, Given, WorkedStep
from rfexposure.explaining.maths import Math, linear, operator, word
from rfexposure.explaining.point import Point, number_of, place_in_words
from rfexposure.language.evaluator import Evaluator
from rfexposure.language.flagged import FlaggedArray
from rfexposure.rulebook.ruleset import PAIR_NAMES, Check, Formula, RuleSet, Sum
from rfexposure.units.display import figures_to_separate, significant
from rfexposure.units.symbols import UNITS, Unit


class Working(NamedTuple):
    """A working is one test, worked. `conditions` say why it applies, and the equation `ratio` is held against 1."""

    test: Check | Sum
    result: CheckResult | SumResult
    steps: list[WorkedStep]
    conditions: list[Math]
    ratio: list[Math]

    @property
    def against_one(self) -> tuple[Math, ...]:
        if self.result.ratio is None:
            return ()
        return operator(sign_of(self.test, self.result.status == "met")), word("1")


def sign_of(test: Check | Sum, is_met: bool = True) -> str:
    """Return the sign that relates a value to its limit."""
    if is_met:
        return "≤" if test.model.equal_is_met else "<"
    return ">" if test.model.equal_is_met else "≥"


def figures_for(test: Check | Sum, result: CheckResult | SumResult) -> int:
    """Count the significant figures to print: four, or as many as show on which side of its limit a figure lies."""
    if result.status == "met" and test.model.equal_is_met:
        return FIGURES
    pairs: list[tuple[float | None, float | None]] = [(result.ratio, 1.0)]
    if isinstance(result, CheckResult):
        pairs.append((result.value, result.limit))
    known = [(a, b) for a, b in pairs if a is not None and b is not None and abs(a - b) > abs(b) * 1e-12]
    return max((figures_to_separate(max(pair), min(pair), FIGURES) for pair in known), default=FIGURES)


def _rounded(ratio: float | None, figures: int) -> Math | None:
    return None if ratio is None else word(significant(ratio, figures, zeros=True))


class Workings:
    """The workings are those of any test of one device under one rule set. A row is an index of `cases`."""

    def __init__(self, rule_set: RuleSet, cases: Sequence[Case]) -> None:
        self.rule_set = rule_set
        self.cases = cases
        self._rows = {(case.transmitter, case.number, case.antenna): row for row, case in enumerate(cases)}
        self._points: dict[tuple[int, float | None], Point] = {}

    def row_of(self, term: Term) -> int:
        return self._rows[term.transmitter, term.index, term.antenna]

    def derivation(self, row: int, frequency_mhz: float | None, figures: int = FIGURES) -> Derivation:
        """Start a derivation, with no steps yet, for one row at one frequency."""
        if (row, frequency_mhz) not in self._points:
            self._points[row, frequency_mhz] = Point(self.rule_set, self.cases[row], frequency_mhz)
        return Derivation(self._points[row, frequency_mhz], figures)

    def of_check(self, row: int, result: CheckResult) -> Working:
        check = self.rule_set.checks[result.id]
        figures = figures_for(check, result)
        derivation = self.derivation(row, result.frequency_mhz, figures)
        ratio = maths.distinct(*derivation.ratio(check), _rounded(result.ratio, figures))
        if check.tie_break:  # the figure before it was rounded
            derivation.written(check.tie_break)
        conditions = [derivation.both_ways(each).symbols for each in derivation.point.conditions(check)]
        return Working(check, result, steps_of(derivation), list(dict.fromkeys(conditions)), ratio)

    def term(self, total: Sum, term: Term, figures: int = FIGURES) -> tuple[Derivation, BothWays]:
        derivation = self.derivation(self.row_of(term), term.frequency_mhz, figures)
        return derivation, derivation.both_ways(derivation.point.tree(total.term))

    def term_in_numbers(self, total: Sum, term: Term, figures: int = FIGURES) -> Math:
        """Write a term as a value over its limit, where it is that, without their unit."""
        if not term.ratio:
            return word("?" if term.ratio is None else "0")
        derivation = self.derivation(self.row_of(term), term.frequency_mhz, figures)
        derivation.has_bare_ratios = True
        tree = derivation.point.tree(total.term)
        numbers = derivation.both_ways(tree).numbers
        step = derivation.steps.get(tree.reference or "")
        return (step and step.numbers) or numbers

    def of_term(self, total: Sum, term: Term, figures: int = FIGURES) -> list[WorkedStep]:
        """List the steps of a term, of which the last is the term itself."""
        step = WorkedStep(None, f"Term of {term.transmitter}", total.model.cite)
        if term.ratio is None:
            return [step._replace(result=("?",), detail="some of its modes or frequencies have none")]
        if term.ratio == 0:
            return [step._replace(result=("0",))]
        derivation, (symbols, numbers) = self.term(total, term, figures)
        share = maths.amount(significant(term.ratio, figures, zeros=True), total.term_unit.symbol)
        return [*steps_of(derivation), step._replace(formula=symbols, numbers=numbers, result=(share,))]

    def of_sum(self, result: SumResult) -> Working:
        """Work a sum from its terms, which `of_term` works."""
        total = self.rule_set.sums[result.id]
        figures = figures_for(total, result)
        if total.pair:
            return self._of_pair(total, total.pair, result, figures)
        shares = [_rounded(term.ratio, figures) or word("?") for term in result.terms]
        return Working(total, result, [], [], maths.distinct(combined(total, shares), _rounded(result.ratio, figures)))

    def _of_pair(self, total: Sum, pair: Formula, result: SumResult, figures: int) -> Working:
        """Work the worst pair, taken in the order that gives the higher ratio."""
        if result.apart_mm is None or any(term.ratio is None for term in result.terms):
            return Working(total, result, [], [], [word("?")])
        terms, millimetres = result.terms, UNITS["mm"]
        shares = [_given(f"Q_{number}", term.ratio or 0.0, total.term_unit) for number, term in enumerate(terms, 1)]
        apart = _given("R", result.apart_mm, millimetres)
        orders, positions = [], []
        for term, members in zip(terms, permutations(shares), strict=True):
            derivation = self.derivation(self.row_of(term), term.frequency_mhz, figures)
            orders.append((*_with_given(derivation, pair, (*members, apart)), derivation))
            position = derivation.amount(derivation.evaluation.run(total.position), millimetres, figures=FIGURES)
            positions.append(WorkedStep(None, f"Position of {term.transmitter}", None, (position,)))
        ratio, written, derivation = max(orders, key=lambda order: order[0])

        def step(label: str, given: Given) -> WorkedStep:
            return WorkedStep(maths.symbol(given.symbol), label, None, (derivation.amount(given.figure, given.unit),))

        steps = [step(f"Term of {term.transmitter}", share) for term, share in zip(terms, shares, strict=True)]
        steps += [*positions, step("Distance between their positions", apart), *steps_of(derivation)]
        sides = maths.distinct(*written, _over_limit(derivation, pair, ratio), _rounded(result.ratio, figures))
        return Working(total, result, steps, [], sides)


def _over_limit(derivation: Derivation, pair: Formula, ratio: float) -> Math | None:
    """Write a pair's ratio as people quote it: a figure over the named limit that the formula ends by dividing by."""
    name = pair.tree.parts[1].reference if pair.tree.word == "/" else None
    if name not in derivation.rule_set.values:
        return None
    limit = derivation.evaluation.figure(name)
    unit = linear(derivation.rule_set.unit_of(name))
    value = FlaggedArray(limit.data * ratio, {})
    return maths.fraction(*(word(derivation.amount(each, unit)) for each in (value, limit)))


def _given(symbol: str, number: float, unit: Unit) -> Given:
    return Given(symbol, FlaggedArray(np.float64(unit.to_si(number)), {}), unit)


def _with_given(derivation: Derivation, pair: Formula, figures: Sequence[Given]) -> tuple[float, BothWays]:
    """Return the result and the written form of a pair's formula, given the two terms and their distance."""
    given, named = dict(zip(PAIR_NAMES, figures, strict=True)), derivation.evaluation.figure
    evaluator = Evaluator(lambda name: given[name].figure if name in given else named(name), pair)
    tree = derivation.point.cut(pair.tree, evaluator, given)
    return number_of(evaluator.run(pair.tree)), derivation.both_ways(tree, given)


def combined(total: Sum, terms: Sequence[Math]) -> Math:
    if total.model.combine == "add":
        return maths.joined("+", terms)
    return maths.row(word("max"), maths.fenced(maths.joined(",", terms)))


def steps_of(derivation: Derivation) -> list[WorkedStep]:
    """List a derivation's steps with the inputs first, each citing the place where it was stated."""
    inputs, calculated = [], []
    for step in derivation.steps.values():
        if step.input is None:
            calculated.append(step)
        elif setting := derivation.point.case.settings.get(step.input):
            place = replace(setting.place, file=PurePath(setting.place.file).name)
            inputs.append(step._replace(cite=place_in_words(place)))
        else:
            inputs.append(step)
    return inputs + calculated
