"""Calculate simple formulas, for workbooks saved by a program that leaves the calculating to whoever opens them."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Iterator
from decimal import ROUND_HALF_UP, Decimal
from functools import cache
from itertools import product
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


# The row of a cell, from 1, and its column, from 0.
Position = tuple[int, int]


class SavedFormula(NamedTuple):
    """A formula has the result `saved` in the file. If it is shared, `origin` is the cell that it was written for."""

    text: str
    saved: float | None
    origin: Position | None = None


# The cells of one sheet by row and column. None stands for an error, and for whatever else cannot be calculated with.
SheetValues = dict[Position, float | str | SavedFormula | None]


class _FormulaPlace(NamedTuple):
    """A formula is `at` a cell of a sheet, whose name is in lower case, and was written for the cell at `origin`."""

    sheet: str
    at: Position
    origin: Position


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


def position(reference: str) -> Position:
    """Return the position of the cell that a reference names.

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
        self._results: dict[tuple[str, Position], float | str | None] = {}
        self._trees: dict[str, Tree[Token]] = {}
        self._work = 0

    def result(self, formula: SavedFormula, sheet: str, at: Position, depth: int = 0) -> float | str | None:
        """Return what a cell with a formula shows once it is calculated, or None if that cannot be told."""
        # A zero may be a placeholder in any file.
        if formula.saved and not self.distrusts:
            return formula.saved
        cell = sheet.casefold(), at
        if cell not in self._results:
            # This stands if the formula comes back to its own cell.
            self._results[cell] = None
            self._results[cell] = self._calculated(formula, _FormulaPlace(*cell, formula.origin or at), depth)
        return self._results[cell]

    def _cell(self, sheet: str, at: Position, depth: int) -> float | str:
        """Return the text or the number in a cell that a formula refers to."""
        value = self.values_of(sheet).get(at, 0.0)
        if isinstance(value, SavedFormula):
            value = self.result(value, sheet, at, depth + 2)
        return value if isinstance(value, str) else _number(value)

    def _calculated(self, formula: SavedFormula, place: _FormulaPlace, depth: int) -> float | str | None:
        from lark import LarkError

        self.values_of(place.sheet)  # damage in the formula's own sheet refuses the file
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
            return _number(float(str(tree.children[0])))
        if tree.data == "cells":
            sheet, (at,) = self._range(tree, place)
            return self._cell(sheet, at, depth)
        name = str(tree.children[0]).removesuffix("(").upper() if tree.data == "call" else tree.data
        operands = [child for child in tree.children if not isinstance(child, str)]
        if name in _OVER_RANGES:
            return _OVER_RANGES[name]([each for part in operands for each in self._numbers(part, place, depth + 2)])
        operation = _OPERATIONS[name]
        return _number(operation(*[_number(self._value(part, place, depth + 1)) for part in operands]))

    def _numbers(self, tree: Tree[Token], place: _FormulaPlace, depth: int) -> list[float]:
        """Return the numbers of an argument. In a range, text and empty cells count for nothing."""
        if tree.data != "cells":
            return [_number(self._value(tree, place, depth))]
        sheet, cells = self._range(tree, place)
        values = [self._cell(sheet, at, depth) for at in cells if at in self.values_of(sheet)]
        return [value for value in values if not isinstance(value, str)]

    def _range(self, reference: Tree[Token], place: _FormulaPlace) -> tuple[str, Iterator[Position]]:
        """Return the sheet and the cells that a reference names."""
        sheet, _, cells = str(reference.children[0]).rpartition("!")
        sheet = sheet.removeprefix("'").removesuffix("'").replace("''", "'").casefold() or place.sheet
        locate = _r1c1_position if self.is_r1c1 else _a1_position
        corners = [locate(corner.upper(), place) for corner in cells.split(":")]
        rows, columns = (range(min(ends), max(ends) + 1) for ends in zip(*corners, strict=True))
        self._spend(len(rows) * len(columns))
        return sheet, product(rows, columns)


def _a1_position(reference: str, place: _FormulaPlace) -> Position:
    """Locate a reference such as B$2. What no $ fixes moves with a shared formula."""
    row, column = position(reference)
    if "$" not in reference[1:]:
        row += place.at[0] - place.origin[0]
    if not reference.startswith("$"):
        column += place.at[1] - place.origin[1]
    return row, column


def _r1c1_position(reference: str, place: _FormulaPlace) -> Position:
    """Locate a reference such as R2C3, which is fixed, or R[-1]C[2], which counts from the formula's own cell."""
    down, fixed_row, across, fixed_column = re.findall(_R1C1, reference)[0]
    row = int(fixed_row) if fixed_row else place.at[0] + int(down or 0)
    column = int(fixed_column) - 1 if fixed_column else place.at[1] + int(across or 0)
    return row, column


def _number(value: float | str | None) -> float:
    if not isinstance(value, float) or not math.isfinite(value):
        raise ValueError("no number")
    # Adding zero turns a negative zero into zero.
    return value + 0.0
