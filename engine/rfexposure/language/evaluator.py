"""Evaluate a checked formula over any number of rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from rfexposure.language.flagged import (
    BROKEN,
    ESTIMATE,
    MISSING,
    NAN,
    NOT_APPLICABLE,
    UNVERIFIED,
    FlaggedArray,
    Flags,
    absent,
    flagged,
    merged,
    within,
)
from rfexposure.language.functions import CHOOSING, NUMERIC, OVER_A_LIST, TOO_LARGE, NumericFunction
from rfexposure.language.masks import SLACK, Data, Mask, as_mask, both, dimensions_of, either, negate, select
from rfexposure.language.syntax import Node

NO_REASON = "the rule gives no figure here"


class ArithmeticFault(NamedTuple):
    """A fault is arithmetic with no answer. `origin` is the formula, and `span` the step within it."""

    origin: Any
    span: tuple[int, int] | None
    problem: str


class Fork(NamedTuple):
    """A fork is a decision that differs between rows. `course` is the way each went, and `sides` what was compared."""

    course: Data
    sides: tuple[Data, Data] | None = None


def _power(base: Data, exponent: Data) -> Data:
    return base * base if dimensions_of(exponent) == 0 and exponent == 2 else np.power(base, exponent)


# A minus sign before a single operand has no word.
_OPERATORS = {
    "+": NumericFunction(np.add),
    "-": NumericFunction(np.subtract),
    "*": NumericFunction(np.multiply),
    "/": NumericFunction(np.divide, problem=f"division by zero, or {TOO_LARGE}"),
    "^": NumericFunction(_power, problem="a power that is undefined or too large to hold"),
    "": NumericFunction(np.negative),
}
_ARITHMETIC = _OPERATORS | NUMERIC
_MIRRORED = str.maketrans("<>", "><")
_CONSTANTS = {
    "pi": FlaggedArray(np.float64(np.pi), {}),
    "true": FlaggedArray(True, {}),
    "false": FlaggedArray(False, {}),
    "not_applicable": absent(NOT_APPLICABLE, NO_REASON),
}


def mirrored(operator: str) -> str:
    """Return the comparison that says the same with its sides swapped."""
    return operator.translate(_MIRRORED)


def is_number(data: Data) -> bool:
    return data.dtype.kind == "f" if isinstance(data, np.ndarray) else isinstance(data, float)


def _is_one(figure: FlaggedArray) -> bool:
    return isinstance(figure.data, float) and figure.data == 1


def compare(operator: str, left: Data, right: Data) -> Data:
    """Compare two figures. Those that differ only by rounding error are equal."""
    if not is_number(left) or not is_number(right):
        # Text and conditions. A NaN beside text stands for a gap, and the gap's flag decides those rows.
        if is_number(left) and dimensions_of(left) == 0:
            return False
        return (left == right) if operator == "==" else (left != right)
    if dimensions_of(left) < dimensions_of(right):
        return compare(mirrored(operator), right, left)
    with np.errstate(all="ignore"):
        slack = np.abs(right) * SLACK
        match operator:
            case "<":
                return left < right - slack
            case "<=":
                return left <= right + slack
            case ">":
                return left > right + slack
            case ">=":
                return left >= right - slack
            case _:
                return (np.abs(left - right) <= slack) == (operator == "==")


def calculate(function: Callable[..., Data], operands: list[FlaggedArray], fault: ArithmeticFault) -> FlaggedArray:
    """Apply arithmetic, flagging the rows in which it has no finite answer."""
    flags = merged(*[operand.flags for operand in operands])
    data = [operand.data for operand in operands]
    try:
        with np.errstate(over="raise", divide="raise", invalid="raise", under="ignore"):
            return FlaggedArray(function(*data), flags)
    except FloatingPointError:
        with np.errstate(all="ignore"):
            answer = function(*data)
    finite = np.isfinite(answer)
    bad = ~finite
    if dimensions_of(answer) == 2:
        for items in data:
            bad = bad & ~np.isnan(items)  # the padding of a shorter list
        bad = bad.any(axis=0)
    result = FlaggedArray(np.where(finite, answer, NAN)[()], flags)
    return flagged(result, BROKEN, fault, both(as_mask(bad), result.known))


def choose(name: str, options: list[FlaggedArray]) -> FlaggedArray:
    """Work out first_known, min_known, max_known or max_applicable, which pass over some kinds of gap."""
    data: Data = NAN
    found: Mask = False
    marks: Flags = {}
    for option in options:
        usable = option.known
        if usable is False:
            continue
        better: Mask = False
        if name != "first_known" and found is not False:
            better = as_mask(option.data < data if name == "min_known" else option.data > data)
        taken = both(usable, either(negate(found), better))
        data = option.data if found is False else select(taken, option.data, data)
        # Any route bounds the lowest one, so only the route taken matters. The largest rests on them all.
        if name in ("min_known", "first_known"):
            marks = merged(within(marks, negate(taken)), within(option.flags, taken))
        else:
            marks = merged(marks, within(option.flags, usable))
        found = either(found, usable)
    missing = merged(*[within(o.flags, negate(o.where(NOT_APPLICABLE)), [MISSING]) for o in options])
    if name != "max_applicable":
        missing = within(missing, negate(found))
    nothing = both(negate(found), negate(FlaggedArray(NAN, missing).where(MISSING)))
    reasons = [within(option.flags, nothing, [NOT_APPLICABLE]) for option in options]
    return FlaggedArray(data, merged(marks, missing, *reasons, *[within(o.flags, True, [BROKEN]) for o in options]))


class Evaluator:
    """The evaluator gets a definition's figure from `resolve`. `forks` collects the comparisons that differ by row."""

    def __init__(
        self, resolve: Callable[[str], FlaggedArray], origin: Any = None, forks: list[Fork] | None = None
    ) -> None:
        self.resolve, self.origin, self.forks = resolve, origin, forks

    def run(self, node: Node) -> FlaggedArray:
        match node.kind:
            case "name":
                return _CONSTANTS[node.word] if node.word in _CONSTANTS else self.resolve(node.word)
            case "number":
                return FlaggedArray(np.float64(node.value), {})
            case "text":
                return FlaggedArray(node.word, {})
            case "bracket":
                return self.run(node.parts[0])
            case "if":
                return self._conditional(node)
            case "and" | "or":
                return self._logic(node)
        if node.reference:
            return self.resolve(node.reference)
        return self._apply(node, list(map(self.run, node.parts)))

    def branch_taken(self, node: Node) -> Node | None:
        """Return the branch that an `if` takes in a single row, or None if its condition has no answer."""
        condition, then, otherwise = node.parts
        outcome = self.run(condition)
        if outcome.known is not True:
            return None
        return then if outcome.holds else otherwise

    def walk_taken(self, node: Node, *, short_circuit: bool = False) -> Iterator[Node]:
        """Yield a node and those beneath it, but for the branches that an `if` does not take in a single row.

        With `short_circuit`, the second side of an `and` or an `or` is left out too, where the first settles it.
        """
        yield node
        parts = node.parts
        if node.kind == "if":
            taken = self.branch_taken(node)
            parts = (parts[0], taken) if taken else parts[:1]
        elif short_circuit and node.kind in ("and", "or"):
            first = self.run(parts[0])
            if (first.holds if node.kind == "or" else first.fails) is True:
                parts = parts[:1]
        for part in parts:
            yield from self.walk_taken(part, short_circuit=short_circuit)

    def _apply(self, node: Node, operands: list[FlaggedArray]) -> FlaggedArray:
        first = operands[0]
        if node.kind == "not":
            return FlaggedArray(negate(as_mask(first.data)), first.flags)
        if node.kind == "compare":
            outcome = as_mask(compare(node.word, first.data, operands[1].data))
            if self.forks is not None and not isinstance(outcome, bool):
                self.forks.append(Fork(outcome, (first.data, operands[1].data)))
            return FlaggedArray(outcome, merged(first.flags, operands[1].flags))
        if node.word in _ARITHMETIC:
            return self._arithmetic(node, operands)
        if node.word in OVER_A_LIST:
            return _reduce(node.word, operands, ArithmeticFault(self.origin, node.span, TOO_LARGE))
        if node.word in CHOOSING:
            return choose(node.word, operands)
        if node.word == "not_applicable":
            return absent(NOT_APPLICABLE, first.data)
        answer = first.known if node.word == "known" else negate(first.where(NOT_APPLICABLE))
        return FlaggedArray(answer, within(first.flags, True, [BROKEN]))

    def _arithmetic(self, node: Node, operands: list[FlaggedArray]) -> FlaggedArray:
        if node.word in ("*", "/") and _is_one(operands[1]):  # as most duty cycles, losses and tolerances are
            return FlaggedArray(operands[0].data, merged(operands[0].flags, operands[1].flags))
        function = _ARITHMETIC[node.word]
        fault = ArithmeticFault(self.origin, node.span, function.problem)
        result = _same_length(calculate(function.calculate, operands, fault), operands, fault)
        if node.word == "-" and self.forks is not None and dimensions_of(result.data) == 1:
            # Where a difference changes sign, a condition on its size may hold over a very narrow span.
            self.forks.append(Fork(result.data > 0, (operands[0].data, operands[1].data)))
        return result

    def _conditional(self, node: Node) -> FlaggedArray:
        condition = self.run(node.parts[0])
        holds, fails = condition.holds, condition.fails
        if holds is False and fails is False:
            return FlaggedArray(NAN, condition.flags)
        if holds is False or fails is False:
            taken = self.run(node.parts[2 if holds is False else 1])
            return FlaggedArray(taken.data, merged(condition.flags, within(taken.flags, either(holds, fails))))
        then, otherwise = self.run(node.parts[1]), self.run(node.parts[2])
        if then.data is NAN or otherwise.data is NAN:
            data = otherwise.data if then.data is NAN else then.data
        else:
            data = select(holds, then.data, otherwise.data)
        return FlaggedArray(data, merged(condition.flags, within(then.flags, holds), within(otherwise.flags, fails)))

    def _logic(self, node: Node) -> FlaggedArray:
        """Work out `and` or `or`. Either side can settle the answer while the other is unknown."""
        is_or = node.kind == "or"
        left = self.run(node.parts[0])
        by_left = left.holds if is_or else left.fails
        if by_left is True:
            return left
        right = self.run(node.parts[1])
        settled = either(by_left, right.holds if is_or else right.fails)
        answer = settled if is_or else negate(settled)
        if not left.flags and not right.flags:
            return FlaggedArray(answer, {})
        sides = FlaggedArray(NAN, merged(left.flags, within(right.flags, negate(by_left))))
        inapplicable = negate(settled)
        if is_or:  # a side that may yet prove true outweighs one that does not apply
            for side in (left, right):
                inapplicable = both(inapplicable, either(negate(side.where(MISSING)), side.where(NOT_APPLICABLE)))
        return FlaggedArray(
            answer,
            merged(
                within(sides.flags, True, (BROKEN, UNVERIFIED, ESTIMATE)),
                within(sides.flags, negate(settled), [MISSING]),
                within(sides.flags, inapplicable, [NOT_APPLICABLE]),
            ),
        )


def _reduce(function: str, operands: list[FlaggedArray], fault: ArithmeticFault) -> FlaggedArray:
    """Work out the min or max of several figures, or a function of one list."""
    result, *others = operands
    for other in others:
        result = calculate(np.minimum if function == "min" else np.maximum, [result, other], fault)
    if others or dimensions_of(result.data) != 2:  # or no row has the list
        return result
    result = calculate(OVER_A_LIST[function], [result], fault)
    return FlaggedArray(result.data[0], result.flags) if len(result.data) == 1 else result  # one list for all rows


def _same_length(result: FlaggedArray, operands: list[FlaggedArray], fault: ArithmeticFault) -> FlaggedArray:
    if len(operands) < 2 or any(dimensions_of(operand.data) != 2 for operand in operands):
        return result
    uneven = as_mask((np.isnan(operands[0].data) != np.isnan(operands[1].data)).any(axis=0))
    return flagged(result, BROKEN, fault._replace(problem="lists of different lengths"), both(uneven, result.known))
