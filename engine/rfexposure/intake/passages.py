"""Hold what a document says outside the rows of its modes: its passages, and the figures that they state."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

from rfexposure.diagnostics import Place, Problem
from rfexposure.intake.checker.figures import WrittenFigure
from rfexposure.intake.tables.lab_table import DataRow, TableColumn
from rfexposure.intake.tables.row_inputs import RowInput
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import TARGET_POWER, UNKNOWN, Meaning
from rfexposure.intake.words.technologies import RadioMention
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.display import listed, show
from rfexposure.units.symbols import Unit

_LONGEST_EXCERPT = 100


class Passage(NamedTuple):
    """A passage is text that is no row of a mode. `name` is what --map calls it."""

    name: str
    text: str
    place: Place
    # How many tables of modes start before it. None for a footnote or the like, which has no place in the order.
    slot: int | None = None
    # The heading that it stands under, and for a cell its table's title.
    section: str = ""
    # For a cell: the names in its row, and the row itself if that is a mode.
    about: str = ""
    record: DataRow | None = None
    is_cell: bool = False
    # It is one of a table of limits.
    is_regulation: bool = False
    # The words at the head of its table.
    context: str = ""
    # The names of the further paragraphs that it goes on over.
    other_names: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return self.name, *self.other_names

    @property
    def where(self) -> str:
        return self.place.in_words or self.name

    def as_record(self) -> DataRow:
        """Make a row with no cells, to give the passage's place to a mode or a result that is stated in words."""
        line = self.place.line or 1
        return DataRow({}, self.place.file, "", line, line)


class FigureRole(Enum):
    """A figure's role says how far the words around it show it to be an input."""

    FIRM = auto()
    # It is taken only where the printed results bear it out, or where the document has no other power.
    DOUBTFUL = auto()
    PRINTED = auto()
    LIMIT = auto()
    OTHER = auto()


@dataclass(eq=False)
class Statement:
    """A statement has a figure `stated` as a manifest would, and in `top` its worst SI value with any tolerance."""

    passage: Passage
    role: FigureRole = FigureRole.OTHER
    meaning: Meaning = UNKNOWN
    stated: str = ""
    top: Any = None
    # The words that lead up to it.
    label: str = ""
    sentence: str = ""
    # What its own words say it is about, and what only the text around it suggests.
    about: str = ""
    subject: RadioMention = field(default_factory=RadioMention)
    nearby: RadioMention = field(default_factory=RadioMention)
    # Its label is a heading, and nothing else stands in the sentence.
    is_labelled: bool = False
    # Its meaning is named outright, and not only hinted at.
    has_cue: bool = False
    is_mapped: bool = False
    # It is put into a formula.
    is_operand: bool = False

    @property
    def holds(self) -> str:
        return self.meaning.id

    @cached_property
    def column(self) -> TableColumn:
        """Return the statement as one more column, for a row that takes it."""
        heading = " ".join(self.label.split()[-8:]) or self.passage.name
        column = TableColumn.stating(self.meaning, self.stated, heading, self.passage.place)
        column.is_mapped = self.is_mapped
        return column

    def read(self, written: WrittenFigure, meaning: Meaning, lexicon: Lexicon) -> bool:
        """Take a figure with a meaning, and tell whether it can have that. If it cannot, nothing changes."""
        unit = written.unit
        if not unit or not meaning.takes(unit):
            return False
        try:
            self.stated, self.top = _value(written, unit, meaning, lexicon)
        except Problem:
            return False
        self.meaning = meaning
        return True

    def is_rounded_from(self, exact: float) -> bool:
        # With a tolerance in it, the last digit as written says nothing of how `top` was rounded.
        has_tolerance = "±" in self.stated or "+" in self.stated[1:]
        return RowInput(self.column, None if has_tolerance else self.stated, self.top).is_rounded_from(exact)


def _value(written: WrittenFigure, unit: Unit, meaning: Meaning, lexicon: Lexicon) -> tuple[str, Any]:
    """Return a figure as a manifest would state it, and its top. Only a range of frequencies is kept whole."""
    if meaning.input is None:
        return written.stated(), None
    if meaning.input.name == FREQUENCY:
        stated = " - ".join(dict.fromkeys([written.stated(0), written.stated()]))
    elif meaning.is_tolerance:
        stated = f"{written.sign}{written.numbers[-1].lstrip('-')} {'dB' if unit.decibels else unit.symbol}"
    else:
        stated = written.stated(0 if meaning.is_worse_when_lower else -1)
    if not unit.decibels:
        stated = stated.lstrip("-")
    top = lexicon.vocabulary.read(meaning.input.name, stated).value
    if not written.spread or type(top) is not float or meaning.is_worse_when_lower:
        return stated, top
    # Only a power can be stated with a ±, so any other figure is stated at its top.
    target = f"{stated if meaning.is_power else '1 W'} {written.spread}"
    top *= lexicon.vocabulary.read(TARGET_POWER, target).tolerance or 1
    return (target if meaning.is_power else show(top, unit, 4)), top


# ---- Quoting the document in a message


def excerpt(text: str, figure: str = "") -> str:
    """Cut a long text down to the part that leads up to `figure`."""
    start = 0
    if figure and len(text) > _LONGEST_EXCERPT:
        found = re.search(rf"(?<![\d.]){re.escape(figure)}(?!\.?\d)", text, re.IGNORECASE)
        start = max(0, found.start() - _LONGEST_EXCERPT * 3 // 4) if found else 0
    end = start + _LONGEST_EXCERPT
    return f"{'...' if start else ''}{text[start:end]}{'...' if end < len(text) else ''}"


def quote(text: str) -> str:
    return f'"{excerpt(text)}"'


def pages_are(numbers: list[int]) -> str:
    """Return the subject and verb of a sentence about some pages."""
    return f"page {numbers[0]} is" if len(numbers) == 1 else f"each of pages {listed(map(str, numbers))} is"
