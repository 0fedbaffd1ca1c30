"""Put a figure into words, including one that is unknown or does not apply."""

from __future__ import annotations

import numpy as np

from rfexposure.language.flagged import BROKEN, MISSING, NOT_APPLICABLE, FlaggedArray
from rfexposure.language.masks import at
from rfexposure.units.display import show
from rfexposure.units.symbols import Unit


def describe(figure: FlaggedArray, unit: Unit) -> tuple[str, float | None]:
    """Return a one-row figure in words, and as a number in the unit if it is one."""
    if faults := figure.subjects(BROKEN):
        return f"no answer: {faults[0].problem}", None
    if reasons := figure.subjects(NOT_APPLICABLE):
        return f"not applicable: {'; '.join(reasons)}", None
    if needs := figure.subjects(MISSING):
        return f"unknown: needs {', '.join(needs)}", None
    data = np.asarray(at(figure.data, 0))
    if data.dtype.kind != "f":
        return (str(bool(data)).lower() if data.dtype.kind == "b" else f"'{data}'"), None
    if data.ndim:
        return f"[{', '.join(show(item, unit) for item in data if not np.isnan(item))}]", None
    number = float(unit.from_si(float(data)))
    return show(float(data), unit), number if np.isfinite(number) else None
