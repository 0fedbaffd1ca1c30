"""A statement is a figure that a document states, with what it is: an input, a printed result or a quoted limit."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from rfexposure.diagnostics import Problem
from rfexposure.intake.checker.figures import WrittenFigure
from rfexposure.intake.passages import Passage
from rfexposure.intake.prose.labels import FigureRole
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.row_inputs import CellValue, rounds_to
from rfexposure.intake.tables.sheet_layout import ColumnHeading
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import IGNORE, Meaning
from rfexposure.intake.words.technologies import RadioMention
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.display import show
from rfexposure.units.symbols import Unit


@dataclass(eq=False)
class Statement:
    """A statement has its `figure` as a manifest would, and in `top` its worst SI value with any tolerance."""

    passage: Passage
    role: FigureRole
    meaning: Meaning | None
    figure: str
    top: Any = None
    label: str = ""
    sentence: str = ""
    # What its own words say it is about, and what only the text around it suggests.
    about: str = ""
    subject: RadioMention = field(default_factory=RadioMention)
    nearby: RadioMention = field(default_factory=RadioMention)
    # Its label is a heading, and nothing else stands in the passage.
    is_labelled: bool = False
    has_cue: bool = False
    is_mapped: bool = False
    # It is put into a formula.
    is_operand: bool = False

    @property
    def holds(self) -> str:
        return self.meaning.id if self.meaning else IGNORE

    @property
    def is_power(self) -> bool:
        return bool(self.meaning and self.meaning.is_power)

    @cached_property
    def column(self) -> TableColumn:
        """This is the statement as one more column, for a row that takes it."""
        heading = ColumnHeading(" ".join(self.label.split()[-8:]) or self.passage.name, self.passage.place)
        return TableColumn(-1, heading, self.meaning, None, self.figure, self.passage.place, is_mapped=self.is_mapped)


def is_covered(statement: Statement, figure: float) -> bool:
    """Say whether a row's figure is at least as severe as a stated one, or is the one that it was rounded from."""
    if math.isnan(figure):
        return False
    declared = statement.meaning.input if statement.meaning else None
    if declared and declared.model.voids_measurements == "lower":
        return figure <= statement.top or is_same(statement, figure)
    return figure >= statement.top or is_same(statement, figure)


def is_same(statement: Statement, figure: float) -> bool:
    if math.isnan(figure):
        return False
    # With a tolerance in it, the last digit as written says nothing of how `top` was rounded.
    has_tolerance = "±" in statement.figure or "+" in statement.figure[1:]
    return rounds_to(figure, CellValue(None if has_tolerance else statement.figure, statement.top))


def statement_of(passage: Passage, meaning: Meaning, written: WrittenFigure, lexicon: Lexicon) -> Statement | None:
    """Make a statement of a figure, or give None if the figure cannot have that meaning."""
    unit = written.unit
    if not unit or not meaning.takes(unit):
        return None
    if meaning.input is None:
        return Statement(passage, FigureRole.PRINTED, meaning, written.stated())
    figure = _as_in_a_manifest(written, unit, meaning)
    try:
        top = lexicon.vocabulary.read(meaning.input.name, figure).value
        if written.spread and type(top) is float and not meaning.is_worse_when_lower:
            if meaning.is_power:
                figure = f"{figure} {written.spread}"
                top *= _tolerance_in(figure, lexicon)
            else:
                # Only a power can be stated with a ±, so any other figure is stated at its top.
                top *= _tolerance_in(f"1 W {written.spread}", lexicon)
                figure = show(top, unit, 4)
    except Problem:
        return None
    return Statement(passage, FigureRole.FIRM, meaning, figure, top)


def _as_in_a_manifest(written: WrittenFigure, unit: Unit, meaning: Meaning) -> str:
    """Write a range of frequencies whole, and any other range at its worse end."""
    if meaning.input and meaning.input.name == FREQUENCY:
        figure = " - ".join(dict.fromkeys([written.stated(0), written.stated()]))
    elif meaning.is_tolerance:
        symbol = "dB" if unit.decibels else unit.symbol
        figure = f"{written.sign}{written.numbers[-1].lstrip('-')} {symbol}"
    elif meaning.is_worse_when_lower:
        figure = written.stated(0)
    else:
        figure = written.stated()
    return figure if unit.decibels else figure.lstrip("-")


def _tolerance_in(power: str, lexicon: Lexicon) -> float:
    return lexicon.vocabulary.read(lexicon.target_power.name, power).tolerance or 1
