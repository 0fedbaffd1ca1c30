"""Compose a spreadsheet's formulas. A figure that is not applicable or unknown is an error within one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rfexposure.units.symbols import Unit

# What a cell shows in place of that error.
ABSENT_TEXT = '"n/a"'
# Stands for the number of a mode's own row, so that one formula serves many modes. No cell can hold this character.
OWN_ROW = "\0"
_RANKS = {"=": 0, "<>": 0, "<": 0, "<=": 0, ">": 0, ">=": 0, "+": 1, "-": 1, "*": 2, "/": 2, "^": 3}
_ATOM = 4
# Beyond any figure of the rules, so that it loses every comparison.
_HUGE = 1e300
# Excel takes 8,192 characters, and 64 levels of functions.
_LONGEST, _DEEPEST = 8000, 60


class NoFormula(Exception):
    """A spreadsheet cannot calculate this, so the figure stays a plain number."""


class SheetFormula(NamedTuple):
    """A formula is `fixed` if no input cell can change it. It `may_lack` a figure, and such a cell `holds_text`."""

    text: str
    rank: int = _ATOM
    fixed: float | bool | str | None = None
    may_lack: bool = False
    holds_text: bool = False
    depth: int = 0

    @property
    def is_fixed(self) -> bool:
        return self.fixed is not None or self is ABSENT

    @property
    def strict(self) -> SheetFormula:
        """Make an error of a cell's "n/a" by adding zero, since a comparison or MAX would take it for a value."""
        return SheetFormula(f"{self.text}+0", _RANKS["+"], may_lack=True) if self.holds_text else self

    @property
    def is_a_cell(self) -> bool:
        return self.text.removesuffix(OWN_ROW).isalnum()

    def in_row(self, row: int) -> SheetFormula:
        """Give the formula as it reads in a row, which is counted from 0."""
        return SheetFormula(self.text.replace(OWN_ROW, str(row + 1)), *self[1:])

    @property
    def whole(self) -> str:
        """Return the formula as it is typed into a cell."""
        if len(self.text) > _LONGEST or self.depth > _DEEPEST:
            raise NoFormula
        return f"=IFERROR({self.text},{ABSENT_TEXT})" if self.may_lack else f"={self.text}"


ABSENT = SheetFormula("NA()", may_lack=True)


def constant(value: float | bool | str) -> SheetFormula:
    if isinstance(value, bool):
        return SheetFormula(str(value).upper(), fixed=value)
    if isinstance(value, str):
        return SheetFormula(quoted(value), fixed=value)
    return SheetFormula(f"{value:.15G}", _ATOM if value >= 0 else _RANKS["-"], value)


def quoted(words: str) -> str:
    return '"' + words.replace('"', '""') + '"'


def _over(text: str, rank: int, operands: Sequence[SheetFormula], deeper: int = 0) -> SheetFormula:
    may_lack = any(each.may_lack for each in operands)
    depth = max((each.depth for each in operands), default=0) + deeper
    return SheetFormula(text, rank, may_lack=may_lack, depth=depth)


def call(name: str, *arguments: SheetFormula) -> SheetFormula:
    return _over(f"{name}({','.join(each.strict.text for each in arguments)})", _ATOM, arguments, deeper=1)


def binary(sign: str, left: SheetFormula, right: SheetFormula) -> SheetFormula:
    if left is ABSENT or right is ABSENT:
        return ABSENT
    if sign in "*/^" and right.fixed == 1:
        return left
    if sign == "*" and left.fixed == 1:
        return right
    rank = _RANKS[sign]
    if rank == 0:
        left, right = left.strict, right.strict
    first = left.text if left.rank > rank or left.rank == rank in (1, 2) else f"({left.text})"
    second = right.text if right.rank > rank else f"({right.text})"
    return _over(f"{first}{sign}{second}", rank, (left, right))


def total(terms: Iterable[SheetFormula]) -> SheetFormula:
    first, *rest = terms
    for term in rest:
        first = binary("+", first, term)
    return first


def choice(condition: SheetFormula, then: SheetFormula, otherwise: SheetFormula) -> SheetFormula:
    if condition is ABSENT or (then is ABSENT and otherwise is ABSENT):
        return ABSENT
    if condition.is_fixed:
        return then if condition.fixed else otherwise
    if then == otherwise and not condition.may_lack:
        return then
    return call("IF", condition, then, otherwise)


def or_else(first: SheetFormula, fallback: SheetFormula) -> SheetFormula:
    if first is ABSENT:
        return fallback
    if not first.may_lack or fallback is ABSENT:
        return first
    return call("IFERROR", first, fallback)._replace(may_lack=fallback.may_lack)


def has_figure(operand: SheetFormula) -> SheetFormula:
    if operand is ABSENT or not operand.may_lack:
        return constant(operand is not ABSENT)
    return call("NOT", call("ISERROR", operand))._replace(may_lack=False)


def logic(name: str, sides: Sequence[SheetFormula]) -> SheetFormula:
    """Join formulas by AND or OR. One side can settle the answer while another has none."""
    settling = name == "OR"
    if any(side.fixed is settling for side in sides):
        return constant(settling)
    open_sides = [side for side in sides if side.fixed is None]
    if not open_sides:
        return constant(not settling)
    if len(open_sides) == 1 or all(side is ABSENT for side in open_sides):
        return open_sides[0]
    plain = call(name, *open_sides)
    if not plain.may_lack:
        return plain
    among_known = call(name, *(or_else(side, constant(not settling)) for side in open_sides))
    return (
        call("IF", among_known, constant(True), plain) if settling else call("IF", among_known, plain, constant(False))
    )


def extreme(name: str, required: Sequence[SheetFormula], optional: Sequence[SheetFormula] = ()) -> SheetFormula:
    """Take the MIN or MAX, and pass over any optional operand that has no figure."""
    optional = [each for each in optional if each is not ABSENT]
    operands = [*required, *optional]
    if not operands or any(each is ABSENT for each in required):
        return ABSENT
    if len(operands) == 1:
        return operands[0]
    loser = constant(_HUGE if name == "MIN" else -_HUGE)
    found = call(name, *required, *(or_else(each, loser) for each in optional))
    return found if required else choice(logic("OR", [has_figure(each) for each in optional]), found, ABSENT)


def _scaled(operand: SheetFormula, factor: float) -> SheetFormula:
    """Scale an operand. Dividing by 100 is exact where multiplying by 0.01 is not, which matters at a band's edge."""
    return binary("*", operand, constant(factor)) if factor >= 1 else binary("/", operand, constant(1 / factor))


def to_si(operand: SheetFormula, unit: Unit) -> SheetFormula:
    if operand is ABSENT:
        return ABSENT
    if isinstance(operand.fixed, float):
        return constant(float(unit.to_si(operand.fixed)))
    if unit.decibels:
        level = binary("+", operand, constant(unit.offset)) if unit.offset else operand
        operand = binary("^", constant(10.0), binary("/", level, constant(float(unit.decibels))))
    return _scaled(operand, float(unit.scale))


def from_si(operand: SheetFormula, unit: Unit) -> SheetFormula:
    operand = _scaled(operand, float(1 / unit.scale))
    if not unit.decibels or operand is ABSENT:
        return operand
    level = binary("*", constant(float(unit.decibels)), call("LOG10", operand))
    return binary("-", level, constant(unit.offset)) if unit.offset else level
