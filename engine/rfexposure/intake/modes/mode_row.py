"""A mode as it was read."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from rfexposure.intake.prose.statement import Statement
from rfexposure.intake.tables.claims import PrintedResult
from rfexposure.intake.tables.entries import RowInputs
from rfexposure.intake.tables.lab_table import LabTable
from rfexposure.intake.tables.layout import DataRow
from rfexposure.intake.tables.names import RowNames
from rfexposure.intake.tables.reconciling import RowReading
from rfexposure.intake.words.technologies import RadioMention
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.spans import FrequencySpan


@dataclass(eq=False)
class ModeRow:
    """From a row of a `table`, or from the `origin` that states a power in a sentence."""

    record: DataRow
    names: RowNames
    subject: RadioMention
    reading: RowReading
    table: LabTable | None = None
    origin: Statement | None = None
    printed: list[PrintedResult] = field(default_factory=list)
    # What it takes from outside its row.
    taken: list[Statement] = field(default_factory=list)
    # The gains of other antennas that fit it as well as the one taken.
    other_gains: list[Statement] = field(default_factory=list)

    @property
    def inputs(self) -> RowInputs:
        return self.reading.inputs

    @property
    def is_measured(self) -> bool:
        """Whether it gives a measured exposure, such as a SAR."""
        return bool(self.reading.measured)

    @property
    def series(self) -> tuple[str, ...]:
        """What the columns of its table hold."""
        return self.table.series if self.table else ()

    @property
    def span(self) -> FrequencySpan | None:
        """Its frequency range."""
        entry = self.inputs.get(FREQUENCY)
        return entry.value.value if entry else None

    @property
    def spans(self) -> tuple[FrequencySpan, ...]:
        """Its frequency range, or else those that its name suggests."""
        return (self.span,) if self.span else self.subject.spans


def count_rows(rows: Iterable[ModeRow]) -> int:
    """A row that is assessed in two bands is one."""
    return len({id(row.origin or row.record) for row in rows})
