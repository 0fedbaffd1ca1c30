"""Lay out an expression tree as a formula, with only the brackets that its meaning needs."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

from rfexposure.explaining import maths
from rfexposure.explaining.maths import Math, fenced, operator, row, word
from rfexposure.language.syntax import Node
from rfexposure.units.display import significant
from rfexposure.units.symbols import UNITS, Unit, find_unit, si_unit

SIGNS = {"+": "+", "-": "−", "<": "<", "<=": "≤", ">": ">", ">=": "≥", "==": "=", "!=": "≠"}

# A name as a symbol or as a figure. With a unit, as the plain number that it is in that unit.
Leaf = Callable[[str, Unit | None], Math]

_BRACKETS = {"abs": "||", "floor": "⌊⌋"}
_FUNCTION_NAMES = {"log10": maths.symbol("log_10"), "sum": word("Σ")}


def linear(unit: Unit) -> Unit:
    """Return the unit to show in a formula. Formulas multiply, so they show no decibels."""
    if not unit.decibels:
        return unit
    return UNITS["mW"] if unit.dimension == UNITS["mW"].dimension else si_unit(unit.dimension)


def typeset(node: Node, leaf: Leaf, times: str = "·") -> Math:
    """Lay out an expression tree as a formula, with only the brackets that its meaning needs."""
    return _Typesetter(leaf, times).lay(node)


class _Typesetter:
    def __init__(self, leaf: Leaf, times: str) -> None:
        self.leaf = leaf
        self.times = times

    def lay(self, node: Node) -> Math:
        if node.reference:
            return self.leaf(node.reference, None)
        match node.kind:
            case "number":
                return _number(node)
            case "name" if node.word == "pi":
                return Math("letter", "π")
            case "negative":
                return row(word("−"), self._factor(node.parts[0]))
            case "compare":
                return maths.joined(SIGNS[node.word], map(self.lay, node.parts))
            case "arithmetic":
                return self._arithmetic(node.word, *node.parts)
            case "call" if node.word != "not_applicable":
                return self._call(node.word, node.parts)
            case "if":
                return word("undetermined")
        return word(node.word.replace("_", " "))

    def _factor(self, node: Node) -> Math:
        is_sum = node.kind == "negative" or (node.kind == "arithmetic" and node.word in "+-")
        return fenced(self.lay(node)) if is_sum else self.lay(node)

    def _arithmetic(self, sign: str, left: Node, right: Node) -> Math:
        if sign == "/":
            return self._quotient(left, right)
        if sign == "^":
            base = self.lay(left)
            return maths.power(base if _is_one_piece(base) else fenced(base), self.lay(right))
        if sign == "*" and left.kind == "number" and not left.word and right.word == "pi":
            return row(self.lay(left), self.lay(right))
        if sign == "*":
            return _flat(self._factor(left), operator(self.times), self._factor(right))
        return _flat(self.lay(left), operator(SIGNS[sign]), self._factor(right))

    def _quotient(self, left: Node, right: Node) -> Math:
        """Lay out a division. Fractions are not stacked where one will do, since each level makes the type smaller."""
        unit = _unit_of_one(right)
        if unit and _is_name(left):
            return self.leaf(left.word, unit)
        if unit and _is_operation(left, "+") and all(map(_is_name, left.parts)):
            return fenced(maths.joined("+", (self.leaf(each.word, unit) for each in left.parts)))
        if _is_operation(left, "/") and not _unit_of_one(left.parts[1]):
            top, divisor = left.parts
            return self._quotient(top, left._replace(word="*", parts=(divisor, right)))
        return maths.fraction(self.lay(left), self.lay(right))

    def _call(self, name: str, arguments: tuple[Node, ...]) -> Math:
        inner = maths.joined(",", map(self.lay, arguments))
        if name == "sqrt":
            return Math("root", parts=(inner,))
        if name in _BRACKETS:
            return fenced(inner, _BRACKETS[name])
        return row(_FUNCTION_NAMES.get(name) or word(name), fenced(inner))


@lru_cache(maxsize=1024)
def _number(node: Node) -> Math:
    unit = find_unit(node.word or "1")
    if unit.decibels and unit.family:
        return word(significant(node.value))
    return word(maths.amount(significant(round(float(unit.from_si(node.value)), 30), 10), unit.symbol))


@lru_cache(maxsize=1024)
def _unit_of_one(node: Node) -> Unit | None:
    """Return the unit of a node such as the 1 MHz by which an empirical formula divides."""
    if node.kind != "number" or not node.word:
        return None
    unit = find_unit(node.word)
    return unit if not unit.decibels and not unit.family and node.value == float(unit.scale) else None


def _is_name(node: Node) -> bool:
    return node.kind == "name" and bool(node.reference)


def _is_operation(node: Node, sign: str) -> bool:
    return node.kind == "arithmetic" and node.word == sign


def _is_one_piece(math: Math) -> bool:
    return math.kind in ("letter", "subscript", "fenced") or (math.kind == "word" and not set(math.text) & set(" -"))


def _flat(*parts: Math) -> Math:
    return row(*(piece for part in parts for piece in maths.pieces(part)))
