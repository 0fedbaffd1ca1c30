"""Lay out formulas from expression trees. Each format writes them in its own notation, or on one line."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Literal, NamedTuple

from rfexposure.language.syntax import Node
from rfexposure.units.display import clean, significant
from rfexposure.units.symbols import UNITS, Unit, find_unit, si_unit

_UNBROKEN = 40
_SPACED = {",": ", ", "·": "·"}
_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
SIGNS = {"+": "+", "-": "−", "<": "<", "<=": "≤", ">": ">", ">=": "≥", "==": "=", "!=": "≠"}
_BRACKETS = {"abs": "||", "floor": "⌊⌋"}


class Math(NamedTuple):
    """A Math is one piece of a formula.

    kind       text                          parts
    letter     one letter, set in italics
    word       upright text or a number
    operator   a sign or a relation
    row                                      its pieces, side by side
    fraction                                 numerator, denominator
    power                                    base, exponent
    subscript                                base, subscript
    root                                     the radicand
    fenced     both brackets, such as "()"   what is between them
    """

    kind: str
    text: str = ""
    parts: tuple[Math, ...] = ()


@lru_cache(maxsize=4096)
def word(text: str) -> Math:
    return Math("word", clean(text))


def operator(sign: str) -> Math:
    return Math("operator", sign)


def row(*parts: Math) -> Math:
    return parts[0] if len(parts) == 1 else Math("row", parts=parts)


def pieces(math: Math) -> tuple[Math, ...]:
    return math.parts if math.kind == "row" else (math,)


def breakable(math: Math) -> Iterator[Math]:
    """Divide a long formula into runs that end after its signs, where a line may break."""
    run: list[Math] = []
    is_long = length(math) > _UNBROKEN
    for piece in pieces(math):
        run.append(piece)
        if piece.kind == "operator" and (piece is pieces(math)[-1] or is_long):
            yield row(*run, word(""))  # the empty word has the sign spaced as it is between two terms
            run = []
    if run:
        yield row(*run)


def joined(sign: str, parts: Iterable[Math]) -> Math:
    return row(*[piece for part in parts for piece in (operator(sign), part)][1:])


def fraction(top: Math, bottom: Math) -> Math:
    return Math("fraction", parts=(top, bottom))


def fenced(inner: Math, brackets: str = "()") -> Math:
    return Math("fenced", brackets, (inner,))


def power(base: Math, exponent: Math) -> Math:
    return Math("power", parts=(base, exponent))


@lru_cache(maxsize=1024)
def symbol(text: str) -> Math:
    """Lay out a rule file's `symbol`, in which what follows the first underscore is the subscript."""
    base, _, below = text.partition("_")
    if not base:
        return word(text)
    head = Math("letter", base) if len(base) == 1 and base.isalpha() else word(base)
    return Math("subscript", parts=(head, word(below))) if below else head


def distinct(*sides: Math | None) -> list[Math]:
    """List the sides of an equation, each once."""
    said: dict[str, Math] = {}
    for side in filter(None, sides):
        said.setdefault(plain(side).replace("×", "·"), side)
    return list(said.values())


def relations(condition: str) -> str:
    return condition.replace("<=", "≤").replace(">=", "≥")


@lru_cache(maxsize=1024)
def unit_text(unit: str) -> str:
    """Write a unit for print: mW/cm² for mW/cm^2, and nothing for a plain number."""
    raised = re.sub(r"\^(-?\d+)(?![.\d/])", lambda match: match[1].translate(_RAISED), unit)
    return {"1": "", "linear": "", "ohm": "Ω"}.get(unit, re.sub(r"u(?=[WVATs]\b)", "µ", raised))


def amount(number: str, unit: str) -> str:
    return f"{number} {unit_text(unit)}".rstrip()


# ---- On one line


class Piece(NamedTuple):
    """A piece is text in one style, within a formula that is set on one line."""

    text: str
    style: Literal["upright", "italic", "lowered", "raised"] = "upright"


def on_one_line(math: Math) -> list[Piece]:
    parts = math.parts
    match math.kind:
        case "operator":
            return [Piece(_SPACED.get(math.text) or f" {math.text} ")]
        case "row":
            return [piece for at in range(len(parts)) for piece in _in_row(parts, at)]
        case "fraction":
            return [*_numerator(parts[0]), Piece(" / "), *_grouped(parts[1])]
        case "power":
            return [*on_one_line(parts[0]), Piece(_joined(_grouped(parts[1])), "raised")]
        case "subscript":
            return [*on_one_line(parts[0]), Piece(plain(parts[1]), "lowered")]
        case "root":
            return [Piece("√"), *_bracketed(parts[0])]
        case "fenced":
            return _bracketed(parts[0], math.text)
    return [Piece(math.text, "italic" if math.kind == "letter" else "upright")]


def plain(math: Math) -> str:
    """Write a formula as plain text, for the formats that have no typesetting."""
    words = _joined(on_one_line(math))
    return words.strip() if math.kind == "row" else words


def _joined(pieces: Iterable[Piece]) -> str:
    return "".join(map(_as_text, pieces))


def _as_text(piece: Piece) -> str:
    if piece.style == "raised":
        return piece.text.translate(_RAISED) if piece.text.isdigit() else f"^{piece.text}"
    return f"_{piece.text}" if piece.style == "lowered" else piece.text


def _bracketed(math: Math, brackets: str = "()") -> list[Piece]:
    return [Piece(brackets[0]), *on_one_line(math), Piece(brackets[1])]


def _in_row(parts: tuple[Math, ...], at: int) -> list[Piece]:
    is_factor = any(each.text in ("×", "·") for each in parts[max(0, at - 1) : at + 2])
    return _bracketed(parts[at]) if is_factor and parts[at].kind == "fraction" else on_one_line(parts[at])


def _numerator(math: Math) -> list[Piece]:
    is_product = math.kind == "row" and all(part.text in ("×", "·") for part in math.parts if part.kind == "operator")
    return on_one_line(math) if is_product else _grouped(math)


def _grouped(math: Math) -> list[Piece]:
    has_factors = math.kind == "row" and any(part.kind == "operator" or part.text == "π" for part in math.parts)
    return _bracketed(math) if math.kind == "fraction" or has_factors else on_one_line(math)


def length(math: Math) -> float:
    """Estimate how many characters wide a formula is when typeset."""
    lengths = [length(part) for part in math.parts]
    if math.kind == "fraction":
        return max(lengths)
    if math.kind in ("power", "subscript"):
        return lengths[0] + 0.7 * lengths[1]
    return sum(lengths) + len(math.text) + (1.5 if math.kind in ("operator", "root") else 0)


# A name as a symbol or as a figure. With a unit, as the plain number that it is in that unit.
Leaf = Callable[[str, Unit | None], Math]


# ---- From an expression tree

_FUNCTION_NAMES = {"log10": symbol("log_10"), "sum": word("Σ")}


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
                return joined(SIGNS[node.word], map(self.lay, node.parts))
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
            return power(base if _is_one_piece(base) else fenced(base), self.lay(right))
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
            return fenced(joined("+", (self.leaf(each.word, unit) for each in left.parts)))
        if _is_operation(left, "/") and not _unit_of_one(left.parts[1]):
            top, divisor = left.parts
            return self._quotient(top, left._replace(word="*", parts=(divisor, right)))
        return fraction(self.lay(left), self.lay(right))

    def _call(self, name: str, arguments: tuple[Node, ...]) -> Math:
        inner = joined(",", map(self.lay, arguments))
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
    return word(amount(significant(round(float(unit.from_si(node.value)), 30), 10), unit.symbol))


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
    return row(*(piece for part in parts for piece in pieces(part)))
