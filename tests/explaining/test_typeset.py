import numpy as np
import pytest

from rfexposure.explaining import maths, point
from rfexposure.explaining.maths import typeset
from rfexposure.language.evaluator import Evaluator
from rfexposure.language.flagged import MISSING, FlaggedArray, absent
from rfexposure.language.syntax import parse

KNOWN = {"a": 2.0, "b": 3.0, "c": 5.0}
EVALUATOR = Evaluator(
    lambda name: FlaggedArray(np.float64(KNOWN[name]), {}) if name in KNOWN else absent(MISSING, name)
)


def printed(tree):
    applied = point.applied(tree, EVALUATOR, lambda node: node)
    return maths.plain(typeset(applied, lambda name, unit: maths.symbol(name + (f"_{unit.symbol}" if unit else ""))))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("a - (b - c)", "a − (b − c)"),
        ("(a - b) - c", "a − b − c"),
        ("(a + b) * c", "(a + b)·c"),
        ("((a * b)) * c", "a·b·c"),
        ("a / (b / c)", "a / (b / c)"),
        ("a / b * c", "(a / b)·c"),
        ("(a / b)^c", "(a / b)^c"),
        ("(a^b)^c", "(a^b)^c"),
        ("a^(b + c)", "a^(b + c)"),
        ("(-a)^2", "(−a)²"),
        ("-(a + b)", "−(a + b)"),
        ("(20 cm)^2", "(20 cm)²"),
        ("sqrt(a / 1 GHz)", "√(a_GHz)"),
        ("a * 3 dB", "a·1.995"),
        ("a * 1 W", "a·1 W"),
        ("a * 0 dB", "a"),
        ("if a > b then a else if a < c then b + c else c", "b + c"),
        ("2 * (if a < b then b + c else c)", "2·(b + c)"),
        ("first_known(x, b, c)", "b"),
        ("max_known(x, a, c)", "max(a, c)"),
        ("min_known(c, x, b)", "b"),
        ("max(a, max_known(x, a))", "a"),
        ("if x > a then b else c", "undetermined"),
        ("if x > a then b / x else not_applicable('why')", "b / x"),
    ],
)
def test_a_formula_keeps_its_meaning_and_loses_its_plumbing(formula, expected):
    assert printed(parse(formula)) == expected


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("a < b <= c", ["a < b", "b ≤ c"]),
        ("a > b or b < c", ["b < c"]),
        ("not (a > b or b > c)", ["a ≤ b", "b ≤ c"]),
        ("known(a) and not (x > a and b > c)", ["b ≤ c"]),
    ],
)
def test_a_condition_is_given_by_the_comparisons_that_settle_it(condition, expected):
    assert [printed(node) for node in point.comparisons(parse(condition), EVALUATOR, {})] == expected
