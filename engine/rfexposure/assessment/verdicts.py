"""Define the verdicts of modes, groups and devices, and the statuses of checks and sums, as words and as codes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from rfexposure.language.masks import Mask

# Both run from best to worst, so that the worst of several is the largest code.
Verdict = Literal["exempt", "pass", "needs-evaluation", "not-covered", "incomplete", "fail"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
EXEMPT, PASS, NEEDS_EVALUATION, NOT_COVERED, INCOMPLETE, FAIL = range(6)
Status = Literal["met", "not-applicable", "unknown", "not-met"]
STATUSES: tuple[Status, ...] = get_args(Status)
MET, INAPPLICABLE, UNKNOWN, NOT_MET = range(4)

Codes = NDArray[np.int8]


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=VERDICTS.index)


def is_clear(verdict: str) -> bool:
    return verdict in VERDICTS[: PASS + 1]


def first_of(size: int, otherwise: int, *choices: tuple[Mask, int]) -> Codes:
    """Give each row the code of the first choice that holds in it."""
    codes = np.full(size, otherwise, dtype=np.int8)
    for mask, code in reversed(choices):
        if mask is True:
            codes.fill(code)
        elif mask is not False:
            codes += mask.view(np.int8) * (np.int8(code) - codes)  # several times faster than a masked store
    return codes
