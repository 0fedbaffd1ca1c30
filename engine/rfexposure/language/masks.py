"""Work with masks, which say in which rows something holds. `both`, `either` and `negate` are their and, or and not.

A mask is True or False for all rows at once, or an array with one entry a row. Most masks are uniform, and keeping
those as plain booleans is what lets one evaluator serve both a single device and a million rows.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Mask = bool | NDArray[np.bool_]
# A number, text or truth value, or an array of them. NumPy's own types cannot follow arithmetic across all of those.
Data = Any

# Figures this close count as equal, which absorbs the rounding of unit and decibel conversions.
SLACK = 1e-12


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


def any_of(masks: Iterable[Mask]) -> Mask:
    found: Mask = False
    for mask in masks:
        found = either(found, mask)
    return found


def negate(mask: Mask) -> Mask:
    return not mask if isinstance(mask, bool) else ~mask


def select(mask: Mask, chosen: Data, otherwise: Data) -> Data:
    if isinstance(mask, bool):
        return chosen if mask else otherwise
    return np.where(mask, chosen, otherwise)


def take_mask(mask: Mask, rows: NDArray[np.intp]) -> Mask:
    return mask if isinstance(mask, bool) else as_mask(mask[rows])
