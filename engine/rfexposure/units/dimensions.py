"""Define physical dimensions, over the base quantities of RF work."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple


class Dimension(NamedTuple):
    watt: float = 0
    volt: float = 0
    metre: float = 0
    second: float = 0
    kilogram: float = 0
    # Kept apart from plain numbers, so that sin(30) is refused instead of being read in radians.
    radian: float = 0

    def times(self, other: Dimension, exponent: float = 1) -> Dimension:
        return _product(self, other, exponent)

    def to_the(self, exponent: float) -> Dimension:
        return PLAIN.times(self, exponent)

    @property
    def is_amplitude(self) -> bool:
        """Tell whether this is a field, a voltage or a current, so that power goes with its square."""
        return abs(self.volt) == 1

    @property
    def symbol(self) -> str:
        def factors(sign: int) -> list[str]:
            powers = zip(("W", "V", "m", "s", "kg", "rad"), (sign * exponent for exponent in self), strict=True)
            return [base if power == 1 else f"{base}^{power:g}" for base, power in powers if power > 0]

        return "/".join(["*".join(factors(1)) or "1", *factors(-1)])

    def __str__(self) -> str:
        return _NAMES.get(self, f"a quantity in {self.symbol}")


@lru_cache(maxsize=1024)
def _product(left: Dimension, right: Dimension, exponent: float) -> Dimension:
    # Rounding lets thirds cancel.
    return Dimension(*(round(a + b * exponent, 9) + 0.0 for a, b in zip(left, right, strict=True)))


PLAIN = Dimension()
POWER = Dimension(watt=1)
LENGTH = Dimension(metre=1)
AREA = Dimension(metre=2)
TIME = Dimension(second=1)
FREQUENCY = Dimension(second=-1)
MASS = Dimension(kilogram=1)
ANGLE = Dimension(radian=1)
VOLTAGE = Dimension(volt=1)
CURRENT = Dimension(watt=1, volt=-1)
IMPEDANCE = Dimension(watt=-1, volt=2)
ENERGY = Dimension(watt=1, second=1)
FLUX_DENSITY = Dimension(volt=1, metre=-2, second=1)

_NAMES = {
    PLAIN: "a plain number",
    POWER: "a power",
    LENGTH: "a length",
    AREA: "an area",
    TIME: "a time",
    FREQUENCY: "a frequency",
    MASS: "a mass",
    ANGLE: "an angle",
    VOLTAGE: "a voltage",
    CURRENT: "a current",
    IMPEDANCE: "an impedance",
    ENERGY: "an energy",
    FLUX_DENSITY: "a magnetic flux density",
    POWER.times(AREA, -1): "a power density",
    POWER.times(MASS, -1): "a specific absorption rate",
    VOLTAGE.times(LENGTH, -1): "an electric field strength",
    CURRENT.times(LENGTH, -1): "a magnetic field strength",
}
