"""Give each row its device, radio and mode, and find the technology and the bands that these names speak of."""

from __future__ import annotations

import unicodedata
from contextlib import suppress
from itertools import pairwise, takewhile
from typing import NamedTuple

from rfexposure.diagnostics import Diagnostic, Problem
from rfexposure.intake.tables.lab_table import DataRow, LabTable
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import ANTENNA, BAND, DEVICE, MODE, NAMES, POSITION, TRANSMITTER
from rfexposure.intake.words.technologies import RadioMention, Technology
from rfexposure.rulebook.inputs import FREQUENCY

_OTHER = "other"
_DITTO = ('"', "〃", "”", "''", "ditto")
# A new name of one kind ends the names of these kinds above it.
_DEPENDANTS = {DEVICE: (TRANSMITTER, BAND, MODE), TRANSMITTER: (BAND, MODE)}


class RowNames(NamedTuple):
    """Each of a row's names is empty where the table has none."""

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
    """The namer names a document's rows in order. A name is written once, and holds for the rows below it."""

    def __init__(self, lexicon: Lexicon) -> None:
        self.lexicon = lexicon
        self._title: str | None = None
        self._group: str | None = None
        # The last name in each column, by its kind and its heading.
        self._above: dict[tuple[str, str], str] = {}
        # The first spelling of each device and radio, by its kind and its letters in lower case.
        self._spellings: dict[tuple[str, str], str] = {}
        self._fault: Diagnostic | None = None

    def start(self, table: LabTable) -> None:
        """Go on to the next table. The last names hold for its first rows if it goes on from the one before."""
        if table.title != self._title and not table.is_continuation:
            self._above, self._spellings, self._group = {}, {}, None
        self._title = table.title
        self._columns = {kind: [column for column in table.columns if column.holds == kind] for kind in NAMES}
        # Words under an unknown heading, to the left of the first input, are names too.
        leading = takewhile(lambda column: not column.meaning.is_figure, table.columns)
        self._columns[_OTHER] = [column for column in leading if not column.meaning and not column.has_only_figures]

    def names(self, record: DataRow) -> tuple[RowNames, Diagnostic | None]:
        """Name a row, and say if it lacks a name that it needs."""
        self._fault = None
        if record.group != self._group:
            self._group = record.group
            self._forget(TRANSMITTER, BAND, MODE, _OTHER)
        group = record.group or ""
        device = self._name(DEVICE, record, required=True)
        transmitter = self._name(TRANSMITTER, record, required=not group)
        has_no_radio = not transmitter and not group
        band = self._name(BAND, record, required=has_no_radio)
        mode = self._name(MODE, record, required=has_no_radio and not band)
        antenna, position, other = (self._name(kind, record) for kind in (ANTENNA, POSITION, _OTHER))
        if self._columns[TRANSMITTER] and not transmitter:
            transmitter = group
        names = RowNames(device, transmitter, band, mode, antenna, position, group, "" if transmitter else other)
        return names, self._fault

    def _forget(self, *kinds: str) -> None:
        self._above = {key: name for key, name in self._above.items() if key[0] not in kinds}

    def _name(self, kind: str, record: DataRow, required: bool = False) -> str:
        """Join a row's names from all the columns of one kind."""
        parts = []
        for column in self._columns[kind]:
            key, text = (kind, column.heading.text), column.text(record)
            is_dash = self.lexicon.is_empty(text)
            if not is_dash and text and text not in _DITTO:
                self._remember(key, str(text))
            if not is_dash and key in self._above:
                parts.append(self._above[key])
            # A dash says that there is none, but a row must have its device and its radio.
            elif required and column.cells and (not is_dash or kind in (DEVICE, TRANSMITTER)):
                message = f"this row has no name under {column.quoted}, so it is not clear what it belongs to"
                remedy = "name each group in its first row; copying from a PDF can leave a name in the middle"
                self._fault = Diagnostic("unnamed-row", record.place(column.key), message, remedy)
        return " ".join(dict.fromkeys(parts))

    def _remember(self, key: tuple[str, str], name: str) -> None:
        """Keep a name for the rows below, as it was first spelt."""
        kind = key[0]
        if kind in (DEVICE, TRANSMITTER):
            name = self._spellings.setdefault((kind, unicodedata.normalize("NFKC", name).casefold()), name)
            if self._above.get(key) != name:
                self._forget(*_DEPENDANTS[kind])
        self._above[key] = name


# ---- Technologies and bands


def subjects_of(rows: list[RowNames], title: str, lexicon: Lexicon) -> dict[RowNames, RadioMention]:
    """Find what each row of a table is about, by its own names, its group, its table's title or its neighbour."""
    subjects = {names: _subject(names, title, lexicon) for names in dict.fromkeys(rows)}
    for upper, lower in pairwise(subjects):
        for own, neighbour in ((upper, lower), (lower, upper)):
            theirs = subjects[neighbour].technologies
            if theirs and not subjects[own].technologies and _is_sibling(own, neighbour, theirs[0], lexicon):
                subjects[own] = subjects[own]._replace(technologies=theirs[:1])
    return subjects


def _subject(names: RowNames, title: str, lexicon: Lexicon) -> RadioMention:
    subject_of = lexicon.technologies.subject
    # The mode's name comes before its transmitter's, which may name several technologies.
    own = subject_of(names.label)
    if not own.technologies:
        own = subject_of(names.text)
    elif not own.spans:
        own = own._replace(spans=subject_of(names.transmitter).spans)
    # A group gives its rows the technology or the band that they lack.
    group = subject_of(names.group)
    if len(group.radios) == 1 and not own.technologies:
        own = subject_of(f"{names.group} {names.text}")
    elif len(group.radios) < 2 and not own.spans and group.radios in (set(), own.radios):
        own = own._replace(spans=group.spans, bands=group.bands)
    # A title says less than a group, since a table may also hold radios that its title does not name.
    titled = subject_of(title)
    if len(titled.radios) == 1 and not own.technologies and _is_mode_of(names.text, titled.technologies[0], lexicon):
        own = subject_of(f"{title} {names.text}")
    elif len(titled.radios) < 2 and not own.spans and titled.radios == own.radios:
        own = own._replace(spans=titled.spans, bands=())
    # A bare "B13" is the band that the rules know by that name.
    if own.is_empty and names.band:
        with suppress(Problem):
            return subject_of(lexicon.vocabulary.read(FREQUENCY, names.band).band or names.band)._replace(bands=())
    return own


def _is_sibling(own: RowNames, neighbour: RowNames, technology: Technology, lexicon: Lexicon) -> bool:
    """Tell whether a row is of its neighbour's technology, as "GFSK" is beside "8DPSK" but not beside "Bluetooth"."""
    if own.transmitter != neighbour.transmitter or not technology.modulations.are_in(neighbour.label):
        return False
    return technology.modes.are_in(own.label) and _is_mode_of(own.label, technology, lexicon)


def _is_mode_of(label: str, technology: Technology, lexicon: Lexicon) -> bool:
    """Tell whether a name has only the words of a technology's modes, bands and channels."""
    rest = lexicon.technologies.without_names(label)
    for phrases in (lexicon.phrases["channel"], technology.modes, lexicon.phrases["mode"]):
        rest = phrases.removed_from(rest)
    return not any(map(str.isalpha, rest))
