"""Describe what a column or a figure can be: a name, an input or a printed result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from rfexposure.diagnostics import Problem
from rfexposure.intake.words.headings_file import MeaningModel
from rfexposure.intake.words.phrases import Phrases
from rfexposure.language.checker import Type, check_dimensions
from rfexposure.language.syntax import Node, parse
from rfexposure.rulebook.inputs import Input
from rfexposure.units.symbols import UNITS, Unit

DEVICE = "device"
TRANSMITTER = "transmitter"
MODE = "mode"
BAND = "band"
ANTENNA = "antenna"
POSITION = "position"
NAMES = (DEVICE, TRANSMITTER, MODE, BAND, ANTENNA, POSITION)
IGNORE = "ignore"

# What may follow the name of an input, as in frequency.low.
LOW = "low"
HIGH = "high"
MAXIMUM = "maximum"
REPORTED = "reported"
# What may follow the name of a check, as in power-density.limit.
RESULT_PARTS = ("value", "limit", "ratio", "distance")

Words = frozenset[str]
# The type of an input, by its name. Raises a Problem for one that a formula may not use.
TypeOf = Callable[[str, Node], Type]


@dataclass(eq=False)
class Meaning:
    """A meaning is what a column holds. `id` is as --map writes it: mode, power, frequency.low, power-density.limit."""

    id: str
    input: Input | None = None
    model: MeaningModel = field(default_factory=MeaningModel)
    # For a printed result: one unit of each kind that it may be in.
    units: list[Unit] = field(default_factory=list)
    # The words of each of its headings, and of all together.
    phrases: list[Words] = field(default_factory=list)
    words: set[str] = field(default_factory=set)
    calculated: Node | None = None
    covered_by: Node | None = None

    @cached_property
    def cues(self) -> Phrases:
        return Phrases(cue.strip("±# ") for cue in self.model.cues)

    @cached_property
    def hints(self) -> Phrases:
        return Phrases(self.model.hints)

    def is_named_in(self, text: str) -> bool:
        return self.cues.are_in(text) or self.hints.are_in(text)

    @property
    def part(self) -> str:
        return self.id.partition(".")[2]

    @property
    def is_printed(self) -> bool:
        return self.input is None and self.id not in (*NAMES, IGNORE)

    @property
    def is_figure(self) -> bool:
        """Say whether this is an input that is a number, as opposed to a word."""
        return self.input is not None and self.input.type.kind == "number"

    @property
    def is_power(self) -> bool:
        """Say whether this is a power in any form, or what stands in for one, such as a field strength."""
        return self.model.essential

    @property
    def is_tolerance(self) -> bool:
        return self.input is not None and self.input.model.type == "tolerance"

    @property
    def is_worse_when_lower(self) -> bool:
        """Say whether a lower figure gives more exposure, as a lower separation does."""
        return self.model.worse == "lower"

    def takes(self, unit: Unit) -> bool:
        if self.input is None:
            return any(each.accepts(unit) for each in self.units)
        if self.is_tolerance:
            # Labs head a tolerance with the unit of the power beside it.
            return unit.family == "share" or (unit.decibels == 10 and unit.family != "gain")
        return self.is_figure and self.input.unit.accepts(unit)


def parts_of(declared: Input) -> set[str]:
    """List the parts of an input that a column may hold. The empty part is the input itself."""
    parts = {""}
    if declared.model.type == "range":
        parts |= {LOW, HIGH}
    if declared.model.plus_minus:
        parts.add(MAXIMUM)
    if declared.model.measurement:
        parts.add(REPORTED)
    return parts


def topic(meaning: Meaning) -> str:
    """The forms of one input share a topic, as a conducted power and an EIRP do."""
    if meaning.input is None:
        return meaning.id
    return meaning.input.model.form_of or meaning.input.name


def is_input(meaning: Meaning | None) -> bool:
    return meaning is not None and meaning.input is not None


def is_number(meaning: Meaning | None) -> bool:
    """Say whether a meaning is an input that is a number, as opposed to a word."""
    return meaning is not None and meaning.is_figure


def is_radiated(meaning: Meaning) -> bool:
    """Say whether a meaning is an EIRP, an ERP or a field strength, which has the antenna's gain in it."""
    return bool(meaning.calculated or meaning.model.at)


def is_measurement(meaning: Meaning | None) -> bool:
    """Say whether a meaning is a measured exposure, such as a SAR."""
    return bool(meaning and meaning.input and meaning.input.model.measurement)


def is_reduction(meaning: Meaning) -> bool:
    """Say whether a meaning is a duty cycle or a loss, which can only lower the exposure."""
    return bool(meaning.model.within)


def is_text(meaning: Meaning) -> bool:
    """Say whether a meaning is an identifier, such as the model."""
    return meaning.input is not None and meaning.input.model.type == "text"


def calculated_formula(text: str, meaning: Meaning, type_of: TypeOf) -> Node:
    tree = parse(text)
    result = check_dimensions(tree, type_of)
    if not meaning.input or result.kind != "number" or result.dimension != meaning.input.unit.dimension:
        raise Problem("unit-mismatch", f"the formula gives {result}, which {meaning.id} is not", "correct it")
    return tree


def caution_formula(text: str | None, kind: str, type_of: TypeOf) -> Node | None:
    """Parse and check a caution's formula. `kind` is "number" for a margin, and "boolean" for a test."""
    if text is None:
        return None
    tree = parse(text)
    result = check_dimensions(tree, type_of)
    if result.kind != kind or (kind == "number" and result.dimension != UNITS["1"].dimension):
        raise Problem("unit-mismatch", f"the formula gives {result}", "give a margin as a ratio, and when as a test")
    return tree
