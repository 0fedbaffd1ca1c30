"""Calculate simple formulas, for workbooks saved by a program that leaves the calculating to whoever opens them."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Iterator
from decimal import ROUND_HALF_UP, Decimal
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from rfexposure import caps
from rfexposure.diagnostics import InputError

if TYPE_CHECKING:
    from lark import Lark, Token, Tree

# As in a spreadsheet, a sign binds more tightly than a power, and powers are taken from the left.
_GRAMMAR = r"""
?start: sum
?sum: product | sum "+" product -> add | sum "-" product -> subtract
?product: power | product "*" power -> multiply | product "/" power -> divide
?power: signed | power "^" signed -> raise
?signed: atom | "-" signed -> negate | "+" signed
?atom: NUMBER -> number | CELLS -> cells | "(" sum ")" | atom "%" -> percent | FUNCTION (sum ("," sum)*)? ")" -> call
FUNCTION.3: /[A-Z][A-Z0-9]*\(/i
CELLS.2: /(('([^']|'')+'|[\w.]+)!)?PLACE(:PLACE)?/i
NUMBER: /(\d+\.?\d*|\.\d+)(E[-+]?\d+)?/i
%ignore /\s+/
"""
_A1 = re.compile(r"\$?([A-Z]{1,3})\$?([0-9]{1,9})")
_R1C1 = r"R(?:\[(-?\d+)\]|(\d+))?C(?:\[(-?\d+)\]|(\d+))?"
# Characters parsed, steps taken and cells looked up: a few seconds at most.
_WORK = 300_000
_DEEPEST = 150


class SavedFormula(NamedTuple):
    """A formula has the result `saved` in the file. If it is shared, `origin` is the cell that it was written for."""

    text: str
    saved: float | None
    origin: tuple[int, int] | None = None


# The cells of one sheet by row and column. None stands for an error, and for whatever else cannot be calculated with.
SheetValues = dict[tuple[int, int], float | str | SavedFormula | None]


class _CellAt(NamedTuple):
    """This locates a cell. `sheet` is the name of its sheet in lower case."""

    sheet: str
    row: int
    column: int


class _FormulaPlace(NamedTuple):
    """This gives the cell that a formula is in, and the row and column that it was written for."""

    cell: _CellAt
    origin: tuple[int, int]


def _rounded(number: float, places: float) -> float:
    return float(Decimal(f"{number:.15g}").quantize(Decimal(1).scaleb(-int(places)), ROUND_HALF_UP))


_OPERATIONS: dict[str, Callable[..., float]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "raise": math.pow,
    "negate": operator.neg,
    "percent": lambda number: number / 100,
    "LOG10": math.log10,
    "LOG": lambda number, base=10: math.log10(number) / math.log10(base),
    "LN": lambda number: math.log(number),
    "EXP": math.exp,
    "POWER": math.pow,
    "PI": lambda: math.pi,
    "SQRT": math.sqrt,
    "ROUND": _rounded,
    "ABS": abs,
}
_OVER_RANGES: dict[str, Callable[[list[float]], float]] = {
    "SUM": math.fsum,
    "MAX": lambda numbers: max(numbers, default=0.0),
    "MIN": lambda numbers: min(numbers, default=0.0),
}


def position(reference: str) -> tuple[int, int]:
    """Return the row, from 1, and the column, from 0, of a reference.

    >>> position("$AB$3")
    (3, 27)
    """
    match = _A1.fullmatch(reference.upper())
    if not match:
        raise ValueError(f"{reference} is no cell")
    column = 0
    for letter in match[1]:
        column = column * 26 + ord(letter) - ord("A") + 1
    return int(match[2]), column - 1


@cache
def _parser(place: str) -> Lark:
    from lark import Lark

    return Lark(_GRAMMAR.replace("PLACE", place), parser="lalr")


class FormulaCalculator:
    """The calculator gets each sheet from `values_of`. It `distrusts` a file that asks to be calculated on opening."""

    def __init__(self, values_of: Callable[[str], SheetValues], distrusts: bool, is_r1c1: bool = False) -> None:
        self.values_of = cache(values_of)
        self.distrusts = distrusts
        self.is_r1c1 = is_r1c1
        self._results: dict[_CellAt, float | str | None] = {}
        self._trees: dict[str, Tree[Token]] = {}
        self._work = 0

    def doubts(self, saved: float | None) -> bool:
        """Tell whether a saved result must be calculated again. A zero may be a placeholder in any file."""
        return self.distrusts or not saved

    def result(self, sheet: str, number: int, column: int) -> float | str | None:
        """Return what a cell shows once it is calculated, or None if that cannot be told."""
        return self._cell(_CellAt(sheet.casefold(), number, column), 0)

    def _cell(self, at: _CellAt, depth: int) -> float | str | None:
        value = self.values_of(at.sheet).get((at.row, at.column), 0.0)
        if not isinstance(value, SavedFormula):
            return value
        if not self.doubts(value.saved):
            return value.saved
        if at not in self._results:
            # This stands if the formula comes back to its own cell.
            self._results[at] = None
            self._results[at] = self._calculated(value, at, depth)
        return self._results[at]

    def _calculated(self, formula: SavedFormula, at: _CellAt, depth: int) -> float | str | None:
        from lark import LarkError

        place = _FormulaPlace(at, formula.origin or (at.row, at.column))
        try:
            return self._value(self._parsed(formula.text), place, depth)
        except InputError:
            raise
        except (LarkError, ArithmeticError, LookupError, TypeError, ValueError):
            is_placeholder = self.distrusts and not formula.saved
            return None if is_placeholder else formula.saved

    def _spend(self, work: int) -> None:
        if self._work + work > _WORK:
            raise ValueError("too much work")
        self._work += work

    def _parsed(self, text: str) -> Tree[Token]:
        if text not in self._trees:
            if len(text) > caps.EXPRESSION_LENGTH:
                raise ValueError("too long")
            self._spend(10 + len(text))
            self._trees[text] = _parser(_R1C1 if self.is_r1c1 else _A1.pattern).parse(text.removeprefix("="))
        return self._trees[text]

    def _value(self, tree: Tree[Token], place: _FormulaPlace, depth: int) -> float | str:
        self._spend(1)
        if depth > _DEEPEST:
            raise ValueError("too deep")
        if tree.data == "number":
            return _number(float(_first_token(tree)))
        if tree.data == "cells":
            (cell,) = self._range(_first_token(tree), place)
            value = self._cell(cell, depth + 2)
            return value if isinstance(value, str) else _number(value)
        name = _first_token(tree).removesuffix("(").upper() if tree.data == "call" else tree.data
        operands = [child for child in tree.children if not isinstance(child, str)]
        if name in _OVER_RANGES:
            return _OVER_RANGES[name]([each for part in operands for each in self._numbers(part, place, depth + 2)])
        operation = _OPERATIONS[name]
        return _number(operation(*[_number(self._value(part, place, depth + 1)) for part in operands]))

    def _numbers(self, tree: Tree[Token], place: _FormulaPlace, depth: int) -> Iterator[float]:
        """Yield the numbers of an argument. In a range, text and empty cells count for nothing."""
        if tree.data != "cells":
            yield _number(self._value(tree, place, depth))
            return
        for cell in self._range(_first_token(tree), place):
            if (cell.row, cell.column) not in self.values_of(cell.sheet):
                continue
            value = self._cell(cell, depth + 2)
            if not isinstance(value, str):
                yield _number(value)

    def _range(self, reference: str, place: _FormulaPlace) -> Iterator[_CellAt]:
        sheet, _, cells = reference.rpartition("!")
        sheet = sheet.removeprefix("'").removesuffix("'").replace("''", "'").casefold() or place.cell.sheet
        locate = _r1c1_position if self.is_r1c1 else _a1_position
        corners = [locate(corner.upper(), place) for corner in cells.split(":")]
        rows, columns = (range(min(ends), max(ends) + 1) for ends in zip(*corners, strict=True))
        self._spend(len(rows) * len(columns))
        return (_CellAt(sheet, row, column) for row in rows for column in columns)


def _first_token(tree: Tree[Token]) -> str:
    return str(tree.children[0])


def _a1_position(reference: str, place: _FormulaPlace) -> tuple[int, int]:
    """Locate a reference such as B$2. What no $ fixes moves with a shared formula."""
    row, column = position(reference)
    origin_row, origin_column = place.origin
    if "$" not in reference[1:]:
        row += place.cell.row - origin_row
    if not reference.startswith("$"):
        column += place.cell.column - origin_column
    return row, column


def _r1c1_position(reference: str, place: _FormulaPlace) -> tuple[int, int]:
    """Locate a reference such as R2C3, which is fixed, or R[-1]C[2], which counts from the formula's own cell."""
    down, fixed_row, across, fixed_column = re.findall(_R1C1, reference)[0]
    row = int(fixed_row) if fixed_row else place.cell.row + int(down or 0)
    column = int(fixed_column) - 1 if fixed_column else place.cell.column + int(across or 0)
    return row, column


def _number(value: float | str | None) -> float:
    if not isinstance(value, float) or not math.isfinite(value):
        raise ValueError("no number")
    # Adding zero turns a negative zero into zero.
    return value + 0.0
