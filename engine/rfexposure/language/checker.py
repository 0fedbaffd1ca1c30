"""Check the dimensions of an expression before any device is seen."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from rfexposure import caps
from rfexposure.diagnostics import Problem, suggestion
from rfexposure.language.functions import MOST_ARGUMENTS, NUMERIC, NumericFunction
from rfexposure.language.syntax import Node
from rfexposure.units.symbols import PLAIN, Dimension, Unit, find_unit


class Type(NamedTuple):
    """A type's `kind` is number, boolean, text, or any. The last is that of not_applicable, which fits everywhere."""

    kind: str
    dimension: Dimension = PLAIN
    in_decibels: bool = False
    is_list: bool = False
    choices: tuple[str, ...] = ()

    @property
    def is_quantity(self) -> bool:
        return self.kind == "number" and not self.is_list

    def __str__(self) -> str:
        names = {"boolean": "a condition", "text": "text", "any": "not_applicable"}
        return "a list" if self.is_list else names.get(self.kind, str(self.dimension))


NUMBER, BOOLEAN, TEXT, ANY = Type("number"), Type("boolean"), Type("text"), Type("any")

_CONSTANTS = {"pi": NUMBER, "true": BOOLEAN, "false": BOOLEAN, "not_applicable": ANY}
_DECIBEL_HINT = "decibels are held as linear quantities: multiply to add them (power * gain), divide to subtract them"
_PLAIN_HINT = "divide it by its unit first, as in frequency / 1 MHz"


def type_of_unit(unit: Unit) -> Type:
    return Type("number", unit.dimension, bool(unit.decibels))


def constant(node: Node) -> float | None:
    """Return the value of a number, or of a sign, bracket, product or quotient of numbers. Anything else gives None."""
    if node.kind == "number":
        return node.value
    if node.kind not in ("bracket", "negative", "arithmetic"):
        return None
    known = [value for value in map(constant, node.parts) if value is not None]
    if len(known) < len(node.parts):
        return None
    if node.kind != "arithmetic":
        return -known[0] if node.kind == "negative" else known[0]
    if node.word == "*":
        return known[0] * known[1]
    return known[0] / known[1] if node.word == "/" and known[1] else None


def check_dimensions(node: Node, resolve: Callable[[str, Node], Type]) -> Type:
    """Find a formula's type. `resolve` gives the type of a definition, or raises a Problem."""
    match node.kind:
        case "name":
            return _CONSTANTS.get(node.word) or resolve(node.word, node)
        case "number":
            return type_of_unit(find_unit(node.word)) if node.word else NUMBER
        case "text":
            return Type("text", choices=(node.word,))
        case "call":
            _check_signature(node)
            if node.reference:
                return resolve(node.reference, node)
    return _combine(node, [check_dimensions(part, resolve) for part in node.parts])


def _combine(node: Node, types: list[Type]) -> Type:
    match node.kind:
        case "bracket":
            return types[0]
        case "arithmetic":
            return _arithmetic(node, *_all("number", node, types))
        case "negative":
            _refuse_decibels(node, _all("number", node, types))
            return types[0]
        case "compare":
            return _comparison(node, types)
        case "if":
            _all("boolean", node, types[:1])
            return _alike(node, types[1:], "choose between")
        case "call":
            return _call(node, types)
        case _:
            _all("boolean", node, types)
            return BOOLEAN


def _all(kind: str, node: Node, types: list[Type]) -> list[Type]:
    for part, found in zip(node.parts, types, strict=False):
        if found.kind != kind:
            wanted = "a number" if kind == "number" else "a condition"
            remedy = "use a number or quantity" if kind == "number" else "compare it, as in distance >= 1 m"
            raise Problem("type-mismatch", f"{wanted} is needed here, but this is {found}", remedy, part.span)
    return types


def _alike(node: Node, types: list[Type], verb: str) -> Type:
    """Return the one type that several figures must share."""
    first, *others = [found for found in types if found.kind != "any"] or [ANY]
    for other in others:
        if other.kind != first.kind or other.dimension != first.dimension:
            remedy = "give both sides the same kind of unit; a number needs its unit, as in 1 m"
            if verb == "add" and PLAIN in (first.dimension, other.dimension):
                remedy += ". To raise something by 10 %, multiply it by 110 %"
            raise Problem("unit-mismatch", f"cannot {verb} {first} and {other}", remedy, node.span)
    if any(found.is_list for found in types):
        raise Problem("type-mismatch", f"cannot {verb} lists", "reduce it with sum, max, min or count", node.span)
    if first.kind != "text":
        return Type(first.kind, first.dimension, any(found.in_decibels for found in types))
    if not all(found.choices for found in (first, *others)):  # free text leaves the whole free
        return TEXT
    return Type("text", choices=tuple(dict.fromkeys(choice for found in types for choice in found.choices)))


def _refuse_decibels(node: Node, types: list[Type]) -> None:
    if any(found.in_decibels for found in types):
        raise Problem("decibel-sum", "cannot add or subtract something stated in dB", _DECIBEL_HINT, node.span)


def _arithmetic(node: Node, left: Type, right: Type) -> Type:
    is_list = left.is_list or right.is_list
    if node.word in "+-":
        _refuse_decibels(node, [left, right])
        sides = [side._replace(is_list=False) for side in (left, right)]
        return _alike(node, sides, "add" if node.word == "+" else "subtract")._replace(is_list=is_list)
    if node.word != "^":
        dimension = left.dimension.times(right.dimension, 1 if node.word == "*" else -1)
        return Type("number", dimension, left.in_decibels and right.in_decibels, is_list)
    if right.dimension != PLAIN:
        raise Problem("unit-mismatch", f"an exponent cannot be {right.dimension}", _PLAIN_HINT, node.parts[1].span)
    exponent = constant(node.parts[1])
    if exponent is not None and not abs(exponent) <= caps.UNIT_EXPONENT:
        message = f"the exponent {exponent:g} is over the limit of {caps.UNIT_EXPONENT}"
        raise Problem("exponent-too-large", message, "check for a lost decimal point", node.parts[1].span)
    if left.dimension != PLAIN and exponent is None:
        raise Problem("unit-mismatch", f"cannot raise {left.dimension} to a varying power", _PLAIN_HINT, node.span)
    return Type("number", left.dimension.to_the(exponent or 0), is_list=is_list)


def _comparison(node: Node, types: list[Type]) -> Type:
    common = _alike(node, types, "compare")
    if ANY in types:
        raise Problem("type-mismatch", "cannot compare with not_applicable", "write applies(...)", node.span)
    if common.kind != "number" and node.word not in ("==", "!="):
        raise Problem("type-mismatch", f"{node.word} compares numbers only", "write == or !=", node.span)
    for part, other in zip(node.parts, reversed(types), strict=True):
        if part.kind == "text" and other.choices and part.word not in other.choices:
            remedy = suggestion(part.word, other.choices, "the choices are")
            raise Problem("unknown-choice", f"'{part.word}' is not one of the choices", remedy, part.span)
    return BOOLEAN


def _check_signature(node: Node) -> None:
    if node.word not in MOST_ARGUMENTS:
        remedy = suggestion(node.word, MOST_ARGUMENTS, "the functions are")
        raise Problem("unknown-function", f'there is no function "{node.word}"', remedy, node.span)
    most = MOST_ARGUMENTS[node.word]
    if not 1 <= len(node.parts) <= most:
        remedy = {1.0: "give it one", 2.0: "give it one or two"}.get(most, "give it one or more")
        raise Problem("wrong-arguments", f"{node.word} cannot take {len(node.parts)} arguments", remedy, node.span)
    if node.word in ("ratio", "not_applicable") and node.parts[0].kind != "text":
        remedy = "write ratio('check-id') or not_applicable('the reason')"
        raise Problem("wrong-arguments", f"{node.word} takes text in quotes", remedy, node.span)


def _call(node: Node, types: list[Type]) -> Type:
    name, first = node.word, types[0]
    if name in ("known", "applies"):
        return BOOLEAN
    if name == "not_applicable":
        return ANY
    if name == "first_known":
        return _alike(node, types, "choose between")
    _all("number", node, types)
    if name in ("sum", "count") or (name in ("min", "max") and len(types) == 1):
        if not first.is_list:
            raise Problem("wrong-arguments", f"{name} of one thing needs a list", "give it a list input", node.span)
        return NUMBER if name == "count" else Type("number", first.dimension)
    if name in NUMERIC:
        return _numeric_call(node, NUMERIC[name], types)
    return _alike(node, types, "compare")


def _numeric_call(node: Node, function: NumericFunction, types: list[Type]) -> Type:
    is_list = any(found.is_list for found in types)
    if function.takes is None:
        in_decibels = types[0].in_decibels and function.power == 1
        return Type("number", types[0].dimension.to_the(function.power), in_decibels, is_list)
    for part, found in zip(node.parts, types, strict=True):
        if found.dimension != function.takes:
            remedy = _PLAIN_HINT if function.takes == PLAIN else "give it its unit, as in 30 deg or x * 1 rad"
            raise Problem("unit-mismatch", f"{node.word} needs {function.takes}, not {found}", remedy, part.span)
    return Type("number", function.gives, is_list=is_list)
