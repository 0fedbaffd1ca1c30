"""Read the columns given to `evaluate_many`, and find the rows that cannot be used."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from rfexposure.assessment.runs import Series
from rfexposure.diagnostics import Diagnostic, InputError, Place, Problem, refusal, suggestion
from rfexposure.language.flagged import Data, Mask, as_mask
from rfexposure.rulebook.inputs import FREQUENCY, Input, Vocabulary
from rfexposure.units.symbols import UNITS, Unit, alternatives, find_unit

_HEADING = re.compile(r"\s*(\w+)\s*(?:[\[(]\s*(.+?)\s*[\])])?\s*")
_PLACE = Place("evaluate_many")
# Each bad text that gets a message of its own takes a mask, and so memory by the square of the rows.
_MOST_WORDED = 100

# A dict of columns, or a pandas or Polars frame. Neither library is a dependency.
Frame = Any


class SweepColumn(NamedTuple):
    """A column's `values` is one for all rows, or has rows on its last axis. With a `unit` it is not yet SI."""

    heading: str
    declared: Input
    values: Data
    unit: Unit | None = None
    # Cells of text that could not be read, each with the rows that hold it.
    unreadable: tuple[tuple[Series, str], ...] = ()

    @property
    def is_default(self) -> bool:
        default = self.declared.default
        return default is not None and not self.unit and bool(np.all(self.values == default.value))

    def read(self, rows: slice) -> tuple[Data, list[tuple[Mask, str]]]:
        """Return the SI values of some rows, and each fault among them with its rows."""
        values = self.values[..., rows] if np.ndim(self.values) else self.values
        faults = [(as_mask(mask[rows]), message) for mask, message in self.unreadable]
        if self.unit:
            with np.errstate(all="ignore"):
                values = self.unit.to_si(values)
                is_tolerance = self.declared.model.type == "tolerance"
                if is_tolerance and not self.unit.decibels:
                    values = values + 1
                faults += self._out_of_bounds(values, is_tolerance)
        return values, [(mask, f"{self.heading} {message}") for mask, message in faults if mask is not False]

    def _out_of_bounds(self, values: Data, is_tolerance: bool) -> Iterator[tuple[Mask, str]]:
        def tests(numbers: Series) -> list[tuple[Series, str]]:
            bounds = [(numbers < 1, "zero or more")] if is_tolerance else self.declared.out_of_bounds(numbers)
            return [(~np.isfinite(numbers), "a finite number"), *bounds]

        # The extremes tell whether any row is bad, which is rare, at a fraction of the cost of finding which.
        if any(broken.any() for broken, _ in tests(np.array([values.min(), values.max()]))):
            for broken, bound in tests(values):
                yield as_mask(broken.any(axis=0) if np.ndim(broken) == 2 else broken), f"must be {bound}"


def read_columns(table: Frame, vocabulary: Vocabulary) -> tuple[list[SweepColumn], int]:
    """Read the columns of a dict or a data frame, and count the rows. A fault in a whole column is an InputError."""
    headings = getattr(table, "columns", table if hasattr(table, "keys") else None)
    if headings is None or not len(headings):
        remedy = 'give a dict or data frame such as {"frequency [MHz]": [...], "power [dBm]": [...]}'
        raise refusal("bad-value", _PLACE, "there are no columns", remedy)
    columns: dict[str, SweepColumn] = {}
    found: list[Diagnostic] = []
    for heading in headings:
        try:
            column = _column(str(heading), table[heading], vocabulary)
            first = columns.setdefault(column.declared.name, column)
            if first is not column:
                raise Problem("duplicate-name", f'it states the same input as "{first.heading}"', "keep one")
        except Problem as problem:
            found.append(problem.at(_PLACE, f'column "{heading}"'))
    lengths = {column.heading: column.values.shape[-1] for column in columns.values() if np.ndim(column.values)}
    if len(set(lengths.values())) > 1:
        counts = ", ".join(f'"{heading}" has {length}' for heading, length in lengths.items())
        found.append(Diagnostic("bad-value", _PLACE, f"the columns differ in length: {counts}", "give one value a row"))
    if len({len(column.values) for column in columns.values() if np.ndim(column.values) == 2}) > 1:
        found.append(Diagnostic("bad-value", _PLACE, "the list columns differ in width", "give each the same width"))
    if found:
        raise InputError(found)
    return list(columns.values()), next(iter(lengths.values()), 1)


def _column(heading: str, stated: ArrayLike, vocabulary: Vocabulary) -> SweepColumn:
    match = _HEADING.fullmatch(heading)
    name, symbol = match.groups() if match else (heading, None)
    if name not in vocabulary.inputs:
        raise Problem("unknown-key", "no rule set declares this input", suggestion(name, vocabulary.inputs, "inputs"))
    declared = vocabulary.inputs[name]
    cells = _cells(stated, declared)
    if declared.is_text or declared.model.type == "boolean":
        return _text_column(heading, declared, cells, vocabulary)
    if symbol is None and declared.unit is not UNITS["1"]:
        if cells.dtype.kind in "UOT" and declared.model.type != "list":
            return _text_column(heading, declared, cells, vocabulary)
        raise Problem("missing-unit", "it has no unit", f'name it "{name} [{declared.unit.symbol}]"')
    unit = _unit(symbol or "1", declared)
    if cells.dtype.kind not in "fiu":
        cells = np.vectorize(_number, otypes=[np.float64])(cells)
    return SweepColumn(heading, declared, cells.astype(np.float64, copy=False).T[()], unit)


def _cells(stated: ArrayLike, declared: Input) -> Series:
    if isinstance(stated, np.ndarray) and hasattr(stated, "filled"):
        stated = stated.tolist()  # a masked cell becomes None
    try:
        cells = np.asarray(stated)
    except ValueError:
        cells = np.empty((0, 0, 0))
    if declared.model.type == "list":
        if cells.ndim != 2 or not cells.shape[1]:
            raise Problem("bad-value", "it has the wrong shape", "give a list of equal length for each row")
    elif cells.ndim > 1:
        raise Problem("bad-value", "it has the wrong shape", "give one value for each row")
    return cells


def _unit(symbol: str, declared: Input) -> Unit:
    unit = find_unit(symbol)
    is_tolerance = declared.model.type == "tolerance"
    accepted = unit.symbol in ("dB", "%") if is_tolerance else declared.unit.accepts(unit)
    if not accepted:
        choices = "dB, %" if is_tolerance else alternatives(declared.unit)
        raise Problem("wrong-dimension", f"{declared.name} cannot be stated in {unit.symbol}", f"use one of: {choices}")
    return unit


def _number(cell: SupportsFloat) -> float:
    try:
        return np.nan if isinstance(cell, bool | np.bool_ | complex) else float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _text_column(heading: str, declared: Input, cells: Series, vocabulary: Vocabulary) -> SweepColumn:
    """Read cells that are written as in a manifest, each distinct one once."""
    if not cells.ndim:
        return SweepColumn(heading, declared, _read_cell(str(cells.item()), declared, vocabulary))
    numbers: dict[str, int] = {}
    codes = np.array([numbers.setdefault(str(cell), len(numbers)) for cell in cells.tolist()], dtype=np.intp)
    values = []
    faults: dict[int, str] = {}
    for text, number in numbers.items():
        try:
            values.append(_read_cell(text, declared, vocabulary))
        except Problem as problem:
            values.append(_filler(declared))
            faults[number] = f"cannot be used: {problem.message}"
    if len(faults) > _MOST_WORDED:
        unreadable = [(np.isin(codes, list(faults)), "cannot be read")]
    else:
        unreadable = [(codes == number, message) for number, message in faults.items()]
    return SweepColumn(heading, declared, np.array(values)[codes], None, tuple(unreadable))


def _read_cell(text: str, declared: Input, vocabulary: Vocabulary) -> Data:
    value, tolerance, _ = vocabulary.read(declared.name, text)
    if tolerance is not None or (declared.name == FREQUENCY and value[0] != value[1]):
        message = f'"{text}" is not a single value'
        raise Problem("bad-value", message, "give each frequency a row, and a tolerance a column, of its own")
    if declared.name == FREQUENCY:
        value = value[0]
    return np.float64(value) if isinstance(value, float) else value


def _filler(declared: Input) -> str | bool | float:
    """Return what stands in for a cell that cannot be read. Its row gets no verdict."""
    if declared.is_text:
        return ""
    return False if declared.model.type == "boolean" else np.nan
