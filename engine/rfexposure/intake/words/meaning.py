"""Describe what a column or a figure can be: a name, an input or a printed result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rfexposure.intake.words.headings_file import MeaningModel
from rfexposure.intake.words.matching import Phrases
from rfexposure.language.evaluator import Evaluator
from rfexposure.language.flagged import MISSING, FlaggedArray, absent
from rfexposure.language.syntax import Node
from rfexposure.rulebook.inputs import Input
from rfexposure.units.symbols import Unit

DEVICE = "device"
TRANSMITTER = "transmitter"
MODE = "mode"
BAND = "band"
ANTENNA = "antenna"
POSITION = "position"
NAMES = (DEVICE, TRANSMITTER, MODE, BAND, ANTENNA, POSITION)
IGNORE = "ignore"

POWER = "power"
TARGET_POWER = "target_power"
MAXIMUM_POWER = "target_power.maximum"
TOLERANCE = "tolerance"
GAIN = "gain"
DISTANCE = "distance"
MEASURED_AT = "measured_at"

# What may follow the name of an input, as in frequency.low.
LOW = "low"
HIGH = "high"
MAXIMUM = "maximum"
REPORTED = "reported"

Words = frozenset[str]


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

    def __bool__(self) -> bool:
        """Tell whether the meaning is known, as all are but `UNKNOWN`."""
        return bool(self.id)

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
    def topic(self) -> str:
        """Return the topic, which the forms of one input share, as a conducted power and an EIRP do."""
        return (self.input.model.form_of or self.input.name) if self.input else self.id

    @property
    def is_printed(self) -> bool:
        return self.input is None and self.id not in (*NAMES, IGNORE, "")

    @property
    def is_figure(self) -> bool:
        """Tell whether this is an input that is a number, as opposed to a word."""
        return self.input is not None and self.input.type.kind == "number"

    @property
    def is_text(self) -> bool:
        """Tell whether this is an identifier, such as the model."""
        return self.input is not None and self.input.model.type == "text"

    @property
    def is_power(self) -> bool:
        """Tell whether this is a power in any form, or what stands in for one, such as a field strength."""
        return self.model.essential

    @property
    def is_radiated(self) -> bool:
        """Tell whether this is an EIRP, an ERP or a field strength, which has the antenna's gain in it."""
        return bool(self.calculated or self.model.at)

    @property
    def is_tolerance(self) -> bool:
        return self.input is not None and self.input.model.type == "tolerance"

    @property
    def is_measurement(self) -> bool:
        """Tell whether this is a measured exposure, such as a SAR."""
        return self.input is not None and self.input.model.measurement

    @property
    def is_worse_when_lower(self) -> bool:
        """Tell whether a lower figure gives more exposure, as a lower separation does."""
        return self.model.worse == "lower"

    def takes(self, unit: Unit) -> bool:
        if self.input is None:
            return any(each.accepts(unit) for each in self.units)
        if self.is_tolerance:
            # Labs head a tolerance with the unit of the power beside it.
            return unit.family == "share" or (unit.decibels == 10 and unit.family != "gain")
        return self.is_figure and self.input.unit.accepts(unit)

    def calculate(self, figures: Mapping[str, float]) -> float | None:
        """Calculate this input from the others, if they are all there."""

        def resolve(name: str) -> FlaggedArray:
            return FlaggedArray(np.float64(figures[name]), {}) if name in figures else absent(MISSING, name)

        if not self.calculated:
            return None
        result = Evaluator(resolve).run(self.calculated)
        return float(result.data) if result.known is True else None


# What an unknown heading means. It is no name, no input and no result, and takes no unit.
UNKNOWN = Meaning("")
