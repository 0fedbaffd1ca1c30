"""Declare the inputs of a rule file, and read a stated value against its declaration."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from rfexposure import caps
from rfexposure.diagnostics import Diagnostic, Problem, closest, suggestion
from rfexposure.language.checker import BOOLEAN, TEXT, Type, type_of_unit
from rfexposure.language.masks import SLACK, Data, Mask
from rfexposure.rulebook.loading.models import BandModel, InputModel
from rfexposure.rulebook.loading.raw_entries import RawEntry
from rfexposure.rulebook.sources import is_shipped
from rfexposure.units.quantities import DASHES, read_quantity, read_range, read_tolerance, read_with_tolerance
from rfexposure.units.symbols import UNITS, Unit, find_unit

# The one input that the engine knows by name: it is swept over a range, and results report it.
FREQUENCY = "frequency"

_TRUTH = {"true": True, "yes": True, "false": False, "no": False}


class InputValue(NamedTuple):
    """An input's `value` is a float in SI units, (low, high) for a range, a tuple for a list, a bool or text."""

    value: Any
    tolerance: float | None = None
    band: str | None = None


class NamedBand(NamedTuple):
    name: str
    model: BandModel
    span: tuple[float, float]


@dataclass(eq=False, repr=False)
class Input:
    """An input is something that a manifest may state. Its bounds and its default are in SI units."""

    name: str
    model: InputModel
    written: RawEntry
    unit: Unit = UNITS["1"]
    minimum: float = 0.0
    above: float | None = None
    maximum: float | None = None
    default: InputValue | None = None

    @property
    def label(self) -> str:
        return self.model.label or self.name

    @property
    def form(self) -> str:
        return self.model.form or self.name

    @property
    def is_shipped(self) -> bool:
        return is_shipped(self.written.origin().source)

    @property
    def is_text(self) -> bool:
        return bool(self.model.choices) or self.model.type == "text"

    @property
    def type(self) -> Type:
        if self.is_text:
            return TEXT._replace(choices=tuple(self.model.choices or ()))
        if self.model.type == "boolean":
            return BOOLEAN
        return type_of_unit(self.unit)._replace(is_list=self.model.type == "list")

    @property
    def meaning(self) -> tuple[object, ...]:
        """Return all that decides how a stated value is read. Two declarations that agree in it mean the same."""
        model, bounds = self.model, (self.minimum, self.above, self.maximum)
        kind = (model.type, model.choices, self.unit.dimension, self.unit.family)
        return kind, bounds, model.form_of, model.form, model.plus_minus

    def read(self, stated: object) -> InputValue:
        if self.is_text:
            return InputValue(_choice(stated, self.model.choices) if self.model.choices else _free_text(stated))
        if self.model.type == "boolean":
            if str(stated).strip().lower() not in _TRUTH:
                raise Problem("bad-value", f'"{stated}" is neither true nor false', "write true or false")
            return InputValue(_TRUTH[str(stated).strip().lower()])
        if self.model.type == "list":
            items = self._items(stated)
            return InputValue(tuple(self._bounded(read_quantity(item, self.unit), item) for item in items))
        text = self._single(stated)
        if self.model.type == "tolerance":
            return InputValue(self._bounded(read_tolerance(text), text))
        if self.model.type == "range":
            return InputValue(tuple(self._bounded(end, text) for end in read_range(text, self.unit)))
        if self.model.plus_minus:
            value, tolerance = read_with_tolerance(text, self.unit)
            return InputValue(self._bounded(value, text), tolerance)
        if "±" in text or "+/-" in text:
            remedy = "state one value; a ± belongs in a target or in a tolerance of its own"
            raise Problem("bad-quantity", f'"{text}" has a tolerance, which this input does not take', remedy)
        return InputValue(self._bounded(read_quantity(text, self.unit), text))

    def _single(self, stated: object) -> str:
        if isinstance(stated, bool) or not isinstance(stated, str | int | float):
            raise Problem("bad-value", "this must be one value", f'write it in quotes, such as "1 {self.unit.symbol}"')
        return str(stated)

    def _items(self, stated: object) -> list[str]:
        items = re.split(r";|(?<!\d),", stated.strip("[] ").replace('"', "")) if isinstance(stated, str) else stated
        if not isinstance(items, list) or not 0 < len(items) <= caps.LIST_LENGTH:
            example = f'["1 {self.unit.symbol}", "2 {self.unit.symbol}"]'
            raise Problem("bad-value", f"this must be a list of 1 to {caps.LIST_LENGTH} values", f"write {example}")
        return [self._single(item) for item in items]

    def out_of_bounds(self, value: Data) -> list[tuple[Mask, str]]:
        """Tell for each bound whether a value, or each of an array, breaks it, and give the bound in words."""
        lowest = f"at least {self.model.minimum}" if self.model.minimum else "zero or more"
        bounds = [(value < self.minimum - abs(self.minimum) * SLACK, lowest)]
        if self.above is not None:
            bounds.insert(0, (value <= self.above, f"above {self.model.above}"))
        if self.maximum is not None:
            bounds.append((value > self.maximum + abs(self.maximum) * SLACK, f"at most {self.model.maximum}"))
        return bounds

    def _bounded(self, value: float, text: str) -> float:
        for broken, bound in self.out_of_bounds(value):
            if broken:
                raise Problem("out-of-range", f'"{text}" is out of range', f"it must be {bound}; check sign and unit")
        return value


def _choice(stated: object, choices: list[str]) -> str:
    if not isinstance(stated, str):
        raise Problem("bad-value", "this must be text", "put it in quotes")
    for choice in choices:
        if choice.casefold() == stated.strip().casefold():
            return choice
    raise Problem(
        "unknown-choice", f'"{stated}" is not one of the choices', suggestion(stated, choices, "the choices are")
    )


def _free_text(stated: object) -> str:
    """Read free text. A date becomes ISO text, and a list of texts becomes lines."""
    if isinstance(stated, datetime.date):
        return stated.isoformat()
    lines = stated if isinstance(stated, list) else [stated]
    if not 0 < len(lines) <= caps.LIST_LENGTH:
        raise Problem("bad-value", f"a list here must have 1 to {caps.LIST_LENGTH} lines", 'write ["one", "two"]')
    if not all(isinstance(line, str) for line in lines):
        raise Problem("bad-value", "this must be text", "put it in quotes")
    return "\n".join(map(str, lines))


def declare(written: RawEntry, model: InputModel, found: list[Diagnostic]) -> Input | None:
    declared = Input(written.name, model, written)
    key = "unit"
    try:
        if model.type == "tolerance":
            declared.unit = UNITS["dB"]
        elif model.unit is not None:
            declared.unit = find_unit(model.unit)
        elif not declared.is_text and model.type != "boolean":
            raise Problem("missing-key", '"unit" is missing', 'add a unit ("1" for a count), choices, or a type')
        if model.type == "range" and written.name != FREQUENCY:
            key = "type"
            raise Problem("bad-value", f"only {FREQUENCY} can be a range", "declare its worst case as a quantity")
        for key in ("minimum", "above", "maximum"):
            if getattr(model, key) is not None:
                setattr(declared, key, read_quantity(getattr(model, key), declared.unit))
        key = "default"
        declared.default = None if model.default is None else declared.read(model.default)
    except Problem as problem:
        found.append(problem.at(written.place((key,)), written.name))
        return None
    return declared


@lru_cache(maxsize=4096)
def band_key(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.translate(DASHES)).casefold()


@dataclass(eq=False, repr=False)
class Vocabulary:
    """A vocabulary holds all that a manifest may state. `markets` maps each rule set's id to its regulators."""

    inputs: dict[str, Input]
    bands: Mapping[str, NamedBand]
    markets: Mapping[str, frozenset[str]] = field(default_factory=dict)

    @cached_property
    def implied(self) -> list[Input]:
        """List the inputs that the names in a manifest can imply."""
        return [declared for declared in self.inputs.values() if declared.model.implied_by]

    def read(self, name: str, stated: object) -> InputValue:
        if name not in self.inputs:
            raise Problem("unknown-key", "no rule set declares this key", suggestion(name, self.inputs, "inputs"))
        return self._read_text(name, stated) if isinstance(stated, str) else self.inputs[name].read(stated)

    @cached_property
    def _read_text(self) -> Callable[[str, str], InputValue]:
        return lru_cache(maxsize=20_000)(self._read_afresh)  # most modes and devices repeat one another's texts

    def _read_afresh(self, name: str, stated: str) -> InputValue:
        """Read a text. A frequency may be a band's name, and is always a range."""
        if name != FREQUENCY:
            return self.inputs[name].read(stated)
        if band := self.bands.get(band_key(stated)):
            return InputValue(band.span, band=band.name)
        if stated.strip()[:1].isalpha():
            match = closest(stated, [band.name for band in self.bands.values()])
            remedy = f'did you mean "{match}"? Otherwise state' if match else "state"
            message = f'"{stated}" is neither a frequency nor a named band'
            raise Problem("unknown-band", message, f'{remedy} the transmit range, such as "100-200 MHz"')
        reading = self.inputs[FREQUENCY].read(stated)
        return reading if isinstance(reading.value, tuple) else InputValue((reading.value, reading.value))
