"""Define the functions that formulas can call.

To add one that works on numbers, give it a line in `NUMERIC`: the checker and the evaluator both read that table. Then
add its cases to tests/language/cases.toml, and its name to docs/rule-format.md. It is typeset as name(x) unless
explaining/maths.py gives it a form of its own.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rfexposure.language.masks import SLACK, Data
from rfexposure.units.symbols import ANGLE, PLAIN, Dimension

TOO_LARGE = "a result too large to hold"
_NO_LOGARITHM = "the logarithm of zero or less"


class NumericFunction(NamedTuple):
    """A function `takes` and `gives` those dimensions. If it takes any (None), it gives that one to the `power`.

    `problem` is what to say of a row in which it has no answer.
    """

    calculate: Callable[..., Data]
    takes: Dimension | None = PLAIN
    gives: Dimension = PLAIN
    power: float = 1
    problem: str = TOO_LARGE
    most_arguments: int = 1


def _floor(number: Data) -> Data:
    return np.floor(number + np.abs(number) * SLACK)


def _round_half_up(number: Data, digits: Data = 0.0) -> Data:
    scale = 10.0 ** np.floor(digits)
    return np.sign(number) * np.floor(np.abs(number) * scale * (1 + SLACK) + 0.5) / scale


def _tangent(angle: Data) -> Data:
    """Take a tangent that has no answer at a right angle. No float is exactly one, so NumPy's gives a huge number."""
    cosine = np.cos(angle)
    return np.sin(angle) / np.where(np.abs(cosine) < SLACK, 0.0, cosine)


NUMERIC: dict[str, NumericFunction] = {
    "sqrt": NumericFunction(np.sqrt, takes=None, power=0.5, problem="the square root of a negative number"),
    "abs": NumericFunction(np.abs, takes=None),
    "floor": NumericFunction(_floor),
    "round": NumericFunction(_round_half_up, most_arguments=2),
    "log10": NumericFunction(np.log10, problem=_NO_LOGARITHM),
    "ln": NumericFunction(np.log, problem=_NO_LOGARITHM),
    "exp": NumericFunction(np.exp),
    "sin": NumericFunction(np.sin, takes=ANGLE),
    "cos": NumericFunction(np.cos, takes=ANGLE),
    "tan": NumericFunction(_tangent, takes=ANGLE, problem="the tangent of a right angle"),
    "atan": NumericFunction(np.arctan, gives=ANGLE),
}

# Of one list, whose items run down the first axis and are padded with NaN.
OVER_A_LIST: dict[str, Callable[[Data], Data]] = {
    "sum": lambda items: np.nansum(items, axis=0),
    "count": lambda items: np.sum(~np.isnan(items), axis=0, dtype=np.float64),
    "min": lambda items: np.fmin.reduce(items, axis=0),
    "max": lambda items: np.fmax.reduce(items, axis=0),
}

# These pass over figures that are unknown or do not apply, so the evaluator works each out in its own way.
CHOOSING = ("first_known", "min_known", "max_known", "max_applicable")

# Every function takes at least one.
MOST_ARGUMENTS: dict[str, float] = {
    **{name: function.most_arguments for name, function in NUMERIC.items()},
    **dict.fromkeys(("sum", "count", "known", "applies", "ratio", "not_applicable"), 1),
    **dict.fromkeys(("min", "max", *CHOOSING), math.inf),
}
