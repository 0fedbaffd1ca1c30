import tomllib
from pathlib import Path

import numpy as np
import pytest

from rfexposure.diagnostics import Problem
from rfexposure.language.checker import NUMBER, TEXT, check_dimensions, type_of_unit
from rfexposure.language.evaluator import Evaluator
from rfexposure.language.flagged import BROKEN, MISSING, NOT_APPLICABLE, Flag, FlaggedArray, absent
from rfexposure.language.masks import at
from rfexposure.language.syntax import parse
from rfexposure.units.symbols import UNITS

CASES = tomllib.loads(Path(__file__).with_name("cases.toml").read_text(encoding="utf-8"))
NAMES = {
    "p": (type_of_unit(UNITS["W"]), FlaggedArray(np.float64(2), {})),
    "d": (type_of_unit(UNITS["m"]), FlaggedArray(np.float64(0.5), {})),
    "g": (type_of_unit(UNITS["dB"]), FlaggedArray(np.float64(10**0.3), {})),
    "who": (TEXT._replace(choices=("general", "occupational")), FlaggedArray("general", {})),
    "gains": (NUMBER._replace(is_list=True), FlaggedArray(np.array([[1.0], [4.0], [np.nan]]), {})),
    "gap": (NUMBER, absent(MISSING, "gap")),
    "void": (NUMBER, absent(NOT_APPLICABLE, "void")),
}


def checked(text):
    tree = parse(text)
    check_dimensions(tree, lambda name, node: NAMES[name][0])
    return tree


def outcome(figure, row=0):
    gaps = [kind for kind in (BROKEN, NOT_APPLICABLE, MISSING) if figure.subjects(kind, row)]
    return gaps[0] if gaps else np.asarray(at(figure.data, row)).item()


@pytest.mark.parametrize(("text", "expected"), CASES["results"])
def test_result(text, expected):
    found = outcome(Evaluator(lambda name: NAMES[name][1]).run(checked(text)))
    assert found == (expected if isinstance(expected, str) else pytest.approx(expected, rel=1e-6))


@pytest.mark.parametrize(("text", "code"), CASES["errors"])
def test_error(text, code):
    with pytest.raises(Problem) as problem:
        checked(text)
    assert problem.value.code == code


def test_chained_comparisons_within_one_another_are_refused_before_they_fill_the_memory():
    with pytest.raises(Problem, match="over the size limit"):
        parse("1 < (" * 18 + "1" + ") < 1" * 18)


def test_each_row_takes_its_own_branch_and_only_that_can_fail():
    x = FlaggedArray(np.array([0.0, 2.0, -1.0, 7.0, 5.0]), {Flag(MISSING, "x"): np.array([0, 0, 0, 1, 0], dtype=bool)})
    tree = parse("if x == 0 then 9 else if x > 4 then not_applicable else sqrt(8 / x)")
    figure = Evaluator(lambda name: x).run(tree)
    assert [outcome(figure, row) for row in range(5)] == [9, 2, BROKEN, MISSING, NOT_APPLICABLE]


def test_lists_of_different_lengths_do_not_combine():
    lists = {"a": np.array([[1.0, 1.0], [2.0, 2.0]]), "b": np.array([[3.0, 3.0], [4.0, np.nan]])}
    figure = Evaluator(lambda name: FlaggedArray(lists[name], {})).run(parse("sum(a * b)"))
    assert [outcome(figure, row) for row in range(2)] == [11, BROKEN]
