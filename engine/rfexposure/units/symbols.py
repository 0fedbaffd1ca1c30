"""Define the units that can be written, with their dimensions over the base quantities of RF work."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rfexposure.diagnostics import Problem, closest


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


@dataclass(frozen=True, slots=True)
class Unit:
    symbol: str
    dimension: Dimension
    scale: Decimal
    # Decibels per factor of ten: 10 for a power, 20 for an amplitude, 0 for a linear unit.
    decibels: int = 0
    offset: float = 0
    # Keeps the units without a dimension apart, so that a gain is never typed as a percentage.
    family: str = ""

    def to_si(self, number: Any) -> Any:
        if self.decibels:
            return np.exp((number + self.offset) * (np.log(10) / self.decibels)) * float(self.scale)
        return number * float(self.scale)

    def from_si(self, value: Any) -> Any:
        if self.decibels:
            with np.errstate(divide="ignore", invalid="ignore"):
                return self.decibels * np.log10(value / float(self.scale)) - self.offset
        return value / float(self.scale) if self.scale >= 1 else value * float(1 / self.scale)

    def exactly(self, number: Decimal) -> float:
        """Convert a number to SI in decimal arithmetic, so that 0.048 GHz and 48 MHz are the same number."""
        if not self.decibels:
            return float(number * self.scale)
        return float(Decimal(10.0 ** ((float(number) + self.offset) / self.decibels)) * self.scale)

    def accepts(self, other: Unit) -> bool:
        if self.dimension != other.dimension:
            return False
        return self.family == other.family or other.family == "linear" or (self.family, other.family) in _ALSO


_ALSO = {("linear", "gain"), ("linear", "ratio"), ("linear", "share")}
_DIPOLE_DBI = 2.15

_LINEAR: dict[Dimension, dict[str, str]] = {
    POWER: {"W": "1", "mW": "1e-3", "uW": "1e-6", "nW": "1e-9", "pW": "1e-12", "kW": "1e3"},
    FREQUENCY: {"Hz": "1", "kHz": "1e3", "MHz": "1e6", "GHz": "1e9", "THz": "1e12"},
    LENGTH: {"m": "1", "cm": "1e-2", "mm": "1e-3", "km": "1e3", "in": "0.0254", "ft": "0.3048", "yd": "0.9144"},
    AREA: {"m^2": "1", "cm^2": "1e-4", "mm^2": "1e-6"},
    TIME: {"s": "1", "ms": "1e-3", "us": "1e-6", "min": "60", "h": "3600"},
    MASS: {"kg": "1", "g": "1e-3"},
    ANGLE: {"rad": "1", "deg": "0.017453292519943295769"},
    VOLTAGE: {"V": "1", "mV": "1e-3", "uV": "1e-6", "kV": "1e3"},
    CURRENT: {"A": "1", "mA": "1e-3", "uA": "1e-6"},
    IMPEDANCE: {"ohm": "1"},
    ENERGY: {"J": "1", "mJ": "1e-3", "kJ": "1e3"},
    FLUX_DENSITY: {"T": "1", "mT": "1e-3", "uT": "1e-6", "nT": "1e-9"},
}
UNITS: dict[str, Unit] = {
    unit.symbol: unit
    for unit in (
        *(Unit(s, dimension, Decimal(scale)) for dimension, units in _LINEAR.items() for s, scale in units.items()),
        Unit("dBm", POWER, Decimal("1e-3"), 10),
        Unit("dBW", POWER, Decimal(1), 10),
        Unit("dBuV", VOLTAGE, Decimal("1e-6"), 20),
        Unit("dBmV", VOLTAGE, Decimal("1e-3"), 20),
        Unit("dBV", VOLTAGE, Decimal(1), 20),
        Unit("dBuA", CURRENT, Decimal("1e-6"), 20),
        Unit("1", PLAIN, Decimal(1), family="count"),
        Unit("dBi", PLAIN, Decimal(1), 10, family="gain"),
        Unit("dBd", PLAIN, Decimal(1), 10, _DIPOLE_DBI, family="gain"),
        Unit("dB", PLAIN, Decimal(1), 10, family="ratio"),
        Unit("%", PLAIN, Decimal("0.01"), family="share"),
        Unit("linear", PLAIN, Decimal(1), family="linear"),
    )
}
_SPELT_OUT = {
    "W": "watt watts",
    "mW": "milliwatt milliwatts",
    "m": "metre metres meter meters",
    "in": "inch inches",
    "ft": "foot feet",
    "s": "sec second seconds",
    "min": "minute minutes",
    "h": "hour hours",
    "ohm": "ohms ω",
    "cm": "centimetre centimetres centimeter centimeters",
    "mm": "millimetre millimetres millimeter millimeters",
    "linear": "numeric numerical",
    "%": "percent",
    # Gain over a circularly or linearly polarized isotropic antenna. Exposure counts all polarizations alike.
    "dBi": "dbic dbil",
    "m^2": "m2",
    "cm^2": "cm2",
    "mm^2": "mm2",
}
_FOLDED = {symbol.lower(): unit for symbol, unit in UNITS.items()} | {
    word: UNITS[symbol] for symbol, words in _SPELT_OUT.items() for word in words.split()
}
_DIVISORS = (LENGTH, AREA, MASS, TIME)
_MILLI_OR_MEGA = re.compile(r"M[WwVvAaJjTt](/[Mm])?")
# Most runs need neither of these, and compiling them would slow every start.
_FRACTION = r"(?:(?<![\d.,])(\d{1,9}) ?)?([¼-¾⅐-⅞])"
_MARK_AFTER_DIGIT = r"(?<=[0-9])(?=[⁰¹²³⁴-⁹₀-₉①-⒛])"


def with_decimal_fractions(text: str) -> str:
    """Write "1½" as "1.5"."""
    return re.sub(_FRACTION, lambda match: f"{int(match[1] or 0) + unicodedata.numeric(match[2]):g}", text)


def plain_symbols(text: str) -> str:
    """Give one spelling to micro, superscripts, fractions and the one-character units of East Asian fonts.

    >>> plain_symbols("¼ dB, 1½ W, 20① cm²")
    '0.25 dB, 1.5 W, 20 1 cm2'
    """
    if text.isascii():
        return text
    # Normalising alone would make 1⁄4 of ¼, which ends in the figure 4, and would glue a footnote mark to its number.
    text = with_decimal_fractions(text)
    return unicodedata.normalize("NFKC", re.sub(_MARK_AFTER_DIGIT, " ", text)).replace("μ", "u").replace("∕", "/")


def _lookup(symbol: str) -> Unit | None:
    top, slash, bottom = symbol.lower().partition("/")
    above, below = _FOLDED.get(top), _FOLDED.get(bottom)
    if above and not slash:
        return above
    if above and below and not above.family and below.dimension in _DIVISORS:
        dimension = above.dimension.times(below.dimension, -1)
        return Unit(f"{above.symbol}/{below.symbol}", dimension, above.scale / below.scale, above.decibels)
    return None


def is_unit(text: str) -> bool:
    """Tell whether a word in a lab's document is a unit. No input is an angle, and "Rad" there means radiated."""
    unit = _lookup(plain_symbols(text).replace(" ", ""))
    return unit is not None and unit.dimension != ANGLE


@lru_cache(maxsize=1024)
def find_unit(text: str) -> Unit:
    """Look up a unit, or a quotient such as mW/cm^2. Letter case is forgiven where it cannot mislead."""
    symbol = plain_symbols(text).replace(" ", "")
    if _MILLI_OR_MEGA.fullmatch(symbol):
        meant = f"m{symbol[1].upper()}{symbol[2:].lower()}"
        raise Problem("ambiguous-unit", f'"{text}" could mean milli or mega', f'write "{meant}" for milli')
    if unit := _lookup(symbol):
        return unit
    match = closest(symbol, [*UNITS, "V/m", "A/m", "dBuV/m", "W/m^2", "mW/cm^2", "W/kg"])
    remedy = f'did you mean "{match}"?' if match else "use a unit such as MHz, dBm, mW, dBi, cm or W/m^2"
    raise Problem("unknown-unit", f'unknown unit "{text}"', remedy)


@lru_cache(maxsize=256)
def si_unit(dimension: Dimension) -> Unit:
    """Return the unit to show a figure in when its rule names none."""
    for unit in map(find_unit, ("1", "Hz", "A", "A/m", "ohm", "T", "J", "deg")):
        if unit.dimension == dimension:
            return unit
    return Unit(dimension.symbol, dimension, Decimal(1))


def alternatives(unit: Unit) -> str:
    """List, for a message, the units that may stand for this one."""
    symbols = [unit.symbol, *(other.symbol for other in UNITS.values() if unit.accepts(other))]
    common = [symbol for symbol in dict.fromkeys(symbols) if symbol not in ("uW", "nW", "pW", "km", "yd", "THz")]
    return ", ".join(common)
