"""Describe one column of a lab's table."""

from __future__ import annotations

from dataclasses import dataclass

from rfexposure.answers import Answer, mapping
from rfexposure.diagnostics import Place, Problem
from rfexposure.documents.document import letters
from rfexposure.intake.tables.sheet_layout import ColumnHeading, DataRow
from rfexposure.intake.words.headings_file import MeaningModel
from rfexposure.intake.words.meaning import IGNORE, Meaning
from rfexposure.units.symbols import Unit

# What stands for the place of a value that is not in the document.
SUPPLIED = "which does not state it, so it was supplied"

_UNKNOWN = MeaningModel()


@dataclass(eq=False)
class TableColumn:
    """A column may have a `fixed` value from outside the table, or its units in the column `units_in`."""

    key: int
    heading: ColumnHeading
    meaning: Meaning | None
    unit: Unit | None = None
    fixed: str | None = None
    fixed_at: Place | None = None
    units_in: int | None = None
    rule_set: str | None = None
    # Why the unit in the heading cannot be trusted.
    doubt: Problem | None = None
    is_mapped: bool = False
    # Its heading is unknown, so only the printed results can show what it holds.
    is_guessed: bool = False

    @property
    def holds(self) -> str:
        return self.meaning.id if self.meaning else IGNORE

    @property
    def model(self) -> MeaningModel:
        """This is what the heading files say of the column's meaning, which for an unknown column is nothing."""
        return self.meaning.model if self.meaning else _UNKNOWN

    @property
    def is_power(self) -> bool:
        return self.meaning is not None and self.meaning.is_power

    @property
    def is_in_decibels(self) -> bool:
        return bool(self.unit and self.unit.decibels)

    @property
    def quoted(self) -> str:
        return f'"{self.heading.text}"' if self.heading.text else f"the unheaded column {letters(self.key)}"

    @property
    def name(self) -> str:
        """This is what --map calls the column."""
        text = self.heading.text
        return text if text and "=" not in text else letters(self.key)

    def answer(self, target: str, label: str = "") -> Answer:
        return mapping(self.name, target, label)

    def unit_answers(self, meaning: Meaning) -> list[Answer]:
        """Offer to map the column to an input, in each unit that is usual for that."""
        assert meaning.input
        symbols = meaning.model.usual_units or [meaning.input.unit.symbol]
        return [self.answer(f"{meaning.id} [{symbol}]", f"If it is in {symbol}") for symbol in symbols]

    def place(self, record: DataRow) -> Place:
        return self.fixed_at or record.place(self.key)
