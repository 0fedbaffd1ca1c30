"""Read a team's design margin, and give cases that much more power."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from rfexposure.devices.cases import Case
from rfexposure.devices.settings import Setting
from rfexposure.diagnostics import Place, Problem, refusal
from rfexposure.rulebook.inputs import Input, Vocabulary
from rfexposure.units.quantities import read_quantity
from rfexposure.units.symbols import UNITS

_FLAG = Place("--margin")
_REMEDY = 'write it in decibels of power, from 0 to 100, as in --margin "3 dB"'
_LARGEST = 1e10

# What to multiply each input by.
Factors = Mapping[str, float]


class Margin(NamedTuple):
    """A margin has its `text` as it was given, and its `factor` as a ratio of powers."""

    text: str
    factor: float


def read_margin(stated: str) -> Margin:
    """Read the value of --margin.

    >>> read_margin("10 dB")
    Margin(text='10 dB', factor=10.0)
    """
    text = str(stated).strip()
    unreadable = refusal("bad-value", _FLAG, f'"{text}" is not a number of decibels', _REMEDY)
    if not text.casefold().endswith("db"):
        raise unreadable
    try:
        factor = read_quantity(text, UNITS["dB"])
    except Problem:
        raise unreadable from None
    if not 1 <= factor <= _LARGEST:
        raise refusal("out-of-range", _FLAG, f'"{text}" is out of range', _REMEDY)
    return Margin(text, float(factor))


def raisings(margin: Margin, cases: list[Case], vocabulary: Vocabulary) -> list[Factors]:
    """List the ways to give some cases that much more power. The margin is met only if they are clear in each.

    Every form of power rises, and so does what was measured, with the power that it was measured at. Any other input
    in watts or volts may be an emission or a ceiling on one, so it is tried both raised and as stated.
    """
    stated = {name for case in cases for name in case.settings}
    inputs = [vocabulary.inputs[name] for name in stated if power_exponent(vocabulary.inputs[name]) > 0]
    everything = {each.name: margin.factor ** power_exponent(each) for each in inputs}
    kept = {each.model.kept_as for each in vocabulary.inputs.values()}
    emissions = {
        each.name: everything[each.name]
        for each in inputs
        if each.model.form_of or each.model.measurement or each.name in kept
    }
    return [emissions] if emissions == everything else [emissions, everything]


def power_exponent(declared: Input) -> float:
    """Say how an input goes with the power: 1 for a power, a power density or a SAR, and 1/2 for a field strength."""
    dimension = declared.unit.dimension
    return dimension.watt + dimension.volt / 2


def raised(case: Case, factors: Factors) -> Case:
    scaled = {name: _times(setting, factors[name]) for name, setting in case.settings.items() if name in factors}
    return case._replace(settings=case.settings | scaled)


def _times(setting: Setting, factor: float) -> Setting:
    if isinstance(setting.value, tuple):
        return setting._replace(value=tuple(item * factor for item in setting.value))
    return setting._replace(value=setting.value * factor)
