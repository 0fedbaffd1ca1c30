"""Hold a column of values, one for each row, in which unknown and not-applicable are values of their own.

A mask is True or False for all rows at once, or an array with one entry a row. Most masks are uniform, and keeping
those as plain booleans is what lets one evaluator serve both a single device and a million rows.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Mask = bool | NDArray[np.bool_]
# A number, text or truth value, or an array of them. NumPy's own types cannot follow arithmetic across all of those.
Data = Any

NOT_APPLICABLE = "not-applicable"  # subject: the reason
MISSING = "missing"  # subject: the input
BROKEN = "broken"  # subject: an ArithmeticFault
UNVERIFIED = "unverified"  # subject: the figure that the value rests on
ESTIMATE = "estimate"  # subject: the measurement that would replace it
GAPS = (NOT_APPLICABLE, MISSING, BROKEN)

# Figures this close count as equal, which absorbs the rounding of unit and decibel conversions.
SLACK = 1e-12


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


def dimensions_of(data: Data) -> int:
    """Count dimensions as np.ndim does, in a fraction of its time for the single values that most figures are."""
    return data.ndim if isinstance(data, np.ndarray) else 0


def at(data: Data, row: int) -> Data:
    return data[..., row] if isinstance(data, np.ndarray) and data.ndim else data


def as_mask(data: Data) -> Mask:
    if not isinstance(data, np.ndarray) or not data.ndim:
        return bool(data)
    mask: NDArray[np.bool_] = data.astype(np.bool_, copy=False)
    count = np.count_nonzero(mask)
    return mask if 0 < count < mask.size else bool(count)


def both(a: Mask, b: Mask) -> Mask:
    if a is False or b is False:
        return False
    if a is True or a is b:
        return b
    return a if b is True else as_mask(a & b)


def either(a: Mask, b: Mask) -> Mask:
    if a is True or b is True:
        return True
    if a is False or a is b:
        return b
    return a if b is False else as_mask(a | b)


def negate(mask: Mask) -> Mask:
    return not mask if isinstance(mask, bool) else ~mask


def select(mask: Mask, chosen: Data, otherwise: Data) -> Data:
    if isinstance(mask, bool):
        return chosen if mask else otherwise
    return np.where(mask, chosen, otherwise)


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
    masks = {flag: mask if isinstance(mask, bool) else as_mask(mask[rows]) for flag, mask in figure.flags.items()}
    return FlaggedArray(data, {flag: mask for flag, mask in masks.items() if mask is not False})


def flagged(figure: FlaggedArray, kind: str, subject: Hashable, rows: Mask = True) -> FlaggedArray:
    return figure if rows is False else FlaggedArray(figure.data, merged(figure.flags, {Flag(kind, subject): rows}))
