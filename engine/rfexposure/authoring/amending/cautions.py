"""Say how far a figure has moved, and call out what looks like a slip."""

from __future__ import annotations

from rfexposure.authoring.amending.typed import NewFigure
from rfexposure.language.parser import parse
from rfexposure.rulebook.views.layout import typeset
from rfexposure.units.display import significant, with_unit
from rfexposure.units.symbols import Unit, find_unit

# A slip of ten on top of a real change, as in 5 for 0.5 where there was 1, still comes to this much.
_SUSPECT_FACTOR = 4.0
_RIVAL_UNITS = ("W/m^2", "mW/cm^2", "W", "mW", "W/kg", "mW/kg", "V/m", "kV/m", "A/m", "mA/m", "min", "s", "cm", "mm")


def _factor_words(factor: float) -> str:
    if factor >= 2:
        return f"{significant(factor, 3)} times as high"
    if 0 < factor <= 1 / _SUSPECT_FACTOR:
        return f"{significant(1 / factor, 3)} times lower"
    return f"{significant(100 * abs(factor - 1), 3)} % {'higher' if factor > 1 else 'lower'}"


def size_words(factors: tuple[float, float] | None) -> str:
    if factors is None:
        return ""
    least, most = (_factor_words(factor) for factor in factors)
    return least if least == most else f"from {least} to {most}"


def suspicion(figure: NewFigure, factors: tuple[float, float] | None) -> str | None:
    """Warn if a figure has moved as far as a lost decimal point or another unit would move it."""
    if factors is None or (factors[0] > 1 / _SUSPECT_FACTOR and factors[1] < _SUSPECT_FACTOR):
        return None
    unit = figure.blank.unit
    words = f"{figure.old_words} becomes {figure.new_words}: {size_words(factors)}."
    rival = _likelier_unit(unit, factors[0]) if unit and not unit.decibels else None
    if unit and rival and figure.number is not None and not parse(figure.shown).word:
        converted = significant(float(unit.from_si(rival.to_si(figure.number))), 6)
        typed, meant = with_unit(figure.shown, rival.symbol), with_unit(converted, unit.symbol)
        return f"{words} If the notice says {typeset(typed)}, that is {typeset(meant)}."
    return f"{words} Check the decimal point and the unit."


def _likelier_unit(unit: Unit, factor: float) -> Unit | None:
    """Find a unit in which the same number would be near the old figure."""
    for rival in map(find_unit, _RIVAL_UNITS):
        converted = factor * float(rival.scale / unit.scale)
        if rival.dimension == unit.dimension and 1 / _SUSPECT_FACTOR < converted < _SUSPECT_FACTOR:
            return rival
    return None
