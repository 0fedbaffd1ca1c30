"""Hold a column of values, one for each row, in which unknown and not-applicable are values of their own."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rfexposure.language.masks import Data, Mask, as_mask, at, both, dimensions_of, either, negate, take_mask
from rfexposure.units.display import show
from rfexposure.units.symbols import Unit

NOT_APPLICABLE = "not-applicable"  # subject: the reason
MISSING = "missing"  # subject: the input
BROKEN = "broken"  # subject: an ArithmeticFault
UNVERIFIED = "unverified"  # subject: the figure that the value rests on
ESTIMATE = "estimate"  # subject: the measurement that would replace it
GAPS = (NOT_APPLICABLE, MISSING, BROKEN)


class Flag(NamedTuple):
    kind: str
    subject: Any


Flags = dict[Flag, Mask]


class FlaggedArray(NamedTuple):
    """A figure's `data` is a scalar, an array with one entry a row, or a list's (item, row) array padded with NaN.

    It means nothing in the rows that a gap flag covers. Neither field is changed once the figure is made.
    """

    data: Data
    flags: Flags

    def where(self, *kinds: str) -> Mask:
        found: Mask = False
        for flag, mask in self.flags.items():
            if flag.kind in kinds:
                if mask is True:
                    return True
                found = either(found, mask)
        return found

    @property
    def known(self) -> Mask:
        return negate(self.where(*GAPS)) if self.flags else True

    @property
    def holds(self) -> Mask:
        """Return the rows in which a condition is known to be true."""
        return both(as_mask(self.data), self.known)

    @property
    def fails(self) -> Mask:
        """Return the rows in which a condition is known to be false."""
        return both(negate(as_mask(self.data)), self.known)

    def subjects(self, kind: str, row: int = 0) -> list[Any]:
        return [flag.subject for flag, mask in self.flags.items() if flag.kind == kind and at(mask, row)]


NAN = np.float64("nan")


def absent(kind: str, subject: Hashable) -> FlaggedArray:
    return FlaggedArray(NAN, {Flag(kind, subject): True})


def merged(*groups: Flags) -> Flags:
    result: Flags = {}
    for flags in groups:
        if not result:
            result = flags
        elif flags and flags is not result:
            result = dict(result)
            for flag, mask in flags.items():
                result[flag] = either(result.get(flag, False), mask)
    return result


def within(flags: Flags, rows: Mask, kinds: Iterable[str] | None = None) -> Flags:
    """Keep the flags in some rows only, and optionally of some kinds only."""
    if rows is False or not flags:
        return {}
    if rows is True and kinds is None:
        return flags
    cut = ((flag, both(mask, rows)) for flag, mask in flags.items() if kinds is None or flag.kind in kinds)
    return {flag: mask for flag, mask in cut if mask is not False}


def at_rows(figure: FlaggedArray, rows: NDArray[np.intp]) -> FlaggedArray:
    """Take a figure's entries at some rows."""
    data = figure.data[..., rows] if dimensions_of(figure.data) else figure.data
    masks = {flag: take_mask(mask, rows) for flag, mask in figure.flags.items()}
    return FlaggedArray(data, {flag: mask for flag, mask in masks.items() if mask is not False})


def flagged(figure: FlaggedArray, kind: str, subject: Hashable, rows: Mask = True) -> FlaggedArray:
    return figure if rows is False else FlaggedArray(figure.data, merged(figure.flags, {Flag(kind, subject): rows}))


def gap_of(figure: FlaggedArray) -> tuple[str, str] | None:
    """Say what a one-row figure is if it has no value, and why."""
    if faults := figure.subjects(BROKEN):
        return "no answer", faults[0].problem
    if reasons := figure.subjects(NOT_APPLICABLE):
        return "not applicable", "; ".join(reasons)
    needs = figure.subjects(MISSING)
    return ("unknown", f"needs {', '.join(needs)}") if needs else None


def describe(figure: FlaggedArray, unit: Unit) -> tuple[str, float | None]:
    """Return a one-row figure in words, and as a number in the unit if it is one."""
    if gap := gap_of(figure):
        return ": ".join(gap), None
    data = np.asarray(at(figure.data, 0))
    if data.dtype.kind != "f":
        return (str(bool(data)).lower() if data.dtype.kind == "b" else f"'{data}'"), None
    if data.ndim:
        return f"[{', '.join(show(item, unit) for item in data if not np.isnan(item))}]", None
    number = float(unit.from_si(float(data)))
    return show(float(data), unit), number if np.isfinite(number) else None
