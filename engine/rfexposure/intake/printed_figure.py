"""Read a result as a lab prints it, and judge whether it agrees with the exact one, for reader and audit alike."""

from __future__ import annotations

import re
from dataclasses import dataclass

from rfexposure.diagnostics import Problem
from rfexposure.units.quantities import last_digit, split_quantity, to_si
from rfexposure.units.symbols import Unit, find_unit

# A printed figure agrees within this share, or within half its last digit.
_AGREEMENT = 0.01
# So that the rounding of floats does not decide at the very edge.
_LEEWAY = 1 + 1e-9
_AT_MOST = re.compile("^[<≤] ?")


@dataclass(slots=True)
class PrintedFigure:
    """A printed figure has its `number` and the `step` of its last digit in `unit`, and its value in `si`."""

    number: float
    unit: Unit
    step: float
    si: float
    # As in "<0.001", which any lower figure agrees with.
    is_ceiling: bool

    def is_within_share(self, exact: float) -> bool:
        """Say whether the figure would agree however many digits it had."""
        if self.is_ceiling and exact <= self.si:
            return True
        return abs(self.si - exact) <= _AGREEMENT * abs(exact) * _LEEWAY

    def agrees(self, exact: float, steps: float = 0.5) -> bool:
        """Say whether the figure agrees with the exact one. `steps` is how far off its last digit may be.

        >>> figure = printed_figure("0.05", find_unit("W"))
        >>> figure.agrees(0.054), figure.agrees(0.056)
        (True, False)
        """
        if self.is_within_share(exact):
            return True
        if self.is_ceiling:
            return False
        return abs(self.number - float(self.unit.from_si(exact))) <= steps * self.step * _LEEWAY


def printed_figure(text: str, usual: Unit) -> PrintedFigure | None:
    """Read a printed number in a linear unit of the `usual` kind, or in none. Any other text gives None."""
    try:
        found = split_quantity(_AT_MOST.sub("", text))
        if found is None:
            return None
        number, symbol = found
        unit = find_unit(symbol) if symbol else usual
        if unit.dimension != usual.dimension or unit.decibels:
            return None
        return PrintedFigure(float(number), unit, last_digit(number), to_si(number, unit), bool(_AT_MOST.match(text)))
    except Problem:
        return None
