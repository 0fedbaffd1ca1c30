"""Reduce adjacent rows to one: a mode's frequencies, a transmitter's modes, a group's members."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rfexposure.language.flagged import Flags
from rfexposure.language.masks import SLACK, Data, Mask, as_mask

Rows = NDArray[np.intp]
Floats = NDArray[np.float64]
# One entry a row, of any type.
Series = NDArray[Any]


def listed(flags: Flags, kind: str, size: int) -> list[tuple[str, ...]]:
    """List, for each row, the subjects of its flags of one kind, in an order that does not depend on other rows."""
    found = sorted(((flag.subject, mask) for flag, mask in flags.items() if flag.kind == kind), key=lambda f: f[0])
    if all(mask is True for _, mask in found):
        return [tuple(subject for subject, _ in found)] * size
    subjects: list[tuple[str, ...]] = [()] * size
    for subject, mask in found:
        rows = range(size) if mask is True else np.flatnonzero(mask).tolist()
        for row in rows:
            subjects[row] += (subject,)
    return subjects


class Runs:
    """Runs divide rows into stretches of adjacent ones, none of them empty."""

    def __init__(self, lengths: ArrayLike) -> None:
        self.lengths: Rows = np.asarray(lengths, dtype=np.intp)
        self.starts: Rows = np.cumsum(self.lengths) - self.lengths
        self.count = len(self.lengths)
        self.size = int(self.lengths.sum())

    @classmethod
    def singly(cls, size: int) -> Runs:
        """Make each row a run of its own."""
        return cls(np.ones(size))

    @cached_property
    def owner(self) -> Rows:
        """Return, for each row, the number of its run."""
        return np.repeat(np.arange(self.count), self.lengths)

    def reduce(self, function: np.ufunc, data: Data) -> Data:
        data = data if np.ndim(data) else np.full(self.size, data)
        return data if self.count == self.size else function.reduceat(data, self.starts)

    def any(self, mask: Mask) -> Mask:
        return mask if isinstance(mask, bool) else as_mask(self.reduce(np.logical_or, mask))

    def flags(self, flags: Flags) -> Flags:
        return {flag: self.any(mask) for flag, mask in flags.items()}

    def peak(self, score: Data) -> Rows:
        """Find, in each run, the first row with the highest score. Scores that differ by rounding error tie."""
        if self.count == self.size or not np.ndim(score):
            return self.starts
        highest = self.reduce(np.maximum, score)
        top = score >= (highest - np.abs(highest) * SLACK)[self.owner]
        rows: Rows = self.reduce(np.minimum, np.where(top, np.arange(self.size), self.size))
        return rows
