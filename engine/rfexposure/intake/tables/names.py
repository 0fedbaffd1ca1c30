"""Give each row its device, radio and mode. A name is written once and holds for the rows below it."""

from __future__ import annotations

import unicodedata
from itertools import takewhile
from typing import NamedTuple

from rfexposure.diagnostics import Diagnostic
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.column_meanings import TableColumns
from rfexposure.intake.tables.sheet_layout import DataRow, is_figure
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import ANTENNA, BAND, DEVICE, MODE, NAMES, POSITION, TRANSMITTER

_OTHER = "other"
_DITTO = ('"', "〃", "”", "''", "ditto")
# A new name of one kind ends the names of these kinds above it.
_DEPENDANTS = {DEVICE: (TRANSMITTER, BAND, MODE), TRANSMITTER: (BAND, MODE)}


class RowNames(NamedTuple):
    """These are the names of one row. Each is empty where the table has none."""

    device: str = ""
    transmitter: str = ""
    band: str = ""
    mode: str = ""
    antenna: str = ""
    position: str = ""
    # The row that heads its group, and what stands in a column of names that has an unknown heading.
    group: str = ""
    other: str = ""

    @property
    def label(self) -> str:
        return " ".join(filter(None, (self.other, self.band, self.mode)))

    @property
    def text(self) -> str:
        return f"{self.transmitter} {self.label}".strip()


class RowNamer:
    """The namer names the rows of a table in order. `earlier` named the table that this one goes on from."""

    def __init__(self, columns: TableColumns, lexicon: Lexicon, earlier: RowNamer | None) -> None:
        self.lexicon = lexicon
        self.found: list[Diagnostic] = []
        # The last name in each column, by its kind and its heading.
        self._above: dict[tuple[str, str], str] = {}
        # The first spelling of each device and radio, by its kind and its letters in lower case.
        self._spellings: dict[tuple[str, str], str] = {}
        self._group: str | None = None
        if earlier:
            self._above = dict(earlier._above)
            self._spellings = earlier._spellings
            self._group = earlier._group
        self._columns = {kind: [column for column in columns.all if column.holds == kind] for kind in NAMES}
        self._columns[_OTHER] = _unknown_columns_of_names(columns)
        self._filled = {key for key, cells in columns.cells.items() if cells}

    def names(self, record: DataRow) -> RowNames:
        """Name a row, and add any faults to `found`."""
        if record.group != self._group:
            self._group = record.group
            self._forget(TRANSMITTER, BAND, MODE, _OTHER)
        group = record.group or ""
        device = self._name(DEVICE, record, required=True)
        transmitter = self._name(TRANSMITTER, record, required=not group)
        has_no_radio = not transmitter and not group
        band = self._name(BAND, record, required=has_no_radio)
        mode = self._name(MODE, record, required=has_no_radio and not band)
        antenna = self._name(ANTENNA, record)
        position = self._name(POSITION, record)
        other = self._name(_OTHER, record)
        if self._columns[TRANSMITTER] and not transmitter:
            transmitter = group
        return RowNames(device, transmitter, band, mode, antenna, position, group, "" if transmitter else other)

    def _forget(self, *kinds: str) -> None:
        self._above = {key: name for key, name in self._above.items() if key[0] not in kinds}

    def _name(self, kind: str, record: DataRow, required: bool = False) -> str:
        """Join a row's names from all the columns of one kind."""
        parts = []
        for column in self._columns[kind]:
            key = (kind, column.heading.text)
            text = record.cells.get(column.key, "")
            if self.lexicon.is_empty(text):
                # A dash says that there is none, but a row must have its device and its radio.
                if required and kind in (DEVICE, TRANSMITTER):
                    self._report_unnamed(column, record)
            elif text and text not in _DITTO:
                parts.append(self._remember(key, str(text)))
            elif key in self._above:
                parts.append(self._above[key])
            elif required:
                self._report_unnamed(column, record)
        return " ".join(dict.fromkeys(parts))

    def _remember(self, key: tuple[str, str], name: str) -> str:
        """Keep a name for the rows below, and return it as it was first spelt."""
        kind = key[0]
        if kind in (DEVICE, TRANSMITTER):
            name = self._spellings.setdefault((kind, unicodedata.normalize("NFKC", name).casefold()), name)
            if self._above.get(key) != name:
                self._forget(*_DEPENDANTS[kind])
        self._above[key] = name
        return name

    def _report_unnamed(self, column: TableColumn, record: DataRow) -> None:
        if column.key in self._filled:
            message = f"this row has no name under {column.quoted}, so it is not clear what it belongs to"
            remedy = "name each group in its first row; copying from a PDF can leave a name in the middle"
            self.found.append(Diagnostic("unnamed-row", record.place(column.key), message, remedy))


def _unknown_columns_of_names(columns: TableColumns) -> list[TableColumn]:
    """Give the columns with an unknown heading and words in them, to the left of the first input."""
    leading = takewhile(lambda column: not (column.meaning and column.meaning.is_figure), columns.all)
    unknown = [column for column in leading if column.meaning is None]
    return [column for column in unknown if not all(map(is_figure, columns.cells[column.key]))]
