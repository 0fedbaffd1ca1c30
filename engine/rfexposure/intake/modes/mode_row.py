"""Hold a mode as it was read, and score how well some words of the document fit it: by technology, band and name."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product

from rfexposure.intake.passages import Statement
from rfexposure.intake.tables.claims import PrintedResult
from rfexposure.intake.tables.lab_table import DataRow, LabTable
from rfexposure.intake.tables.names import RowNames
from rfexposure.intake.tables.row_inputs import RowInputs
from rfexposure.intake.tables.row_reading import RowReading
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.technologies import RadioMention, Technology
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.spans import FrequencySpan, are_near, overlap

_SAME_NAME = 8
_SAME_BAND, _NEAR_BAND = 3, 1
_SAME_TECHNOLOGY, _SAME_RADIO = 2, 1


@dataclass(eq=False)
class ModeRow:
    """A mode comes from a row of a `table`, or from the `origin` that states a power in a sentence."""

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
        return self.reading.is_measured

    @property
    def series(self) -> tuple[str, ...]:
        """List what the columns of the mode's table hold."""
        return self.table.series if self.table else ()

    @property
    def span(self) -> FrequencySpan | None:
        entry = self.inputs.get(FREQUENCY)
        return entry.value if entry else None

    @property
    def spans(self) -> tuple[FrequencySpan, ...]:
        """Return the mode's frequency range, or else the ranges that its name suggests."""
        return (self.span,) if self.span else self.subject.spans

    @property
    def technology(self) -> Technology | None:
        return self.subject.technology_at(self.span)

    def fit(self, subject: RadioMention, about: str = "") -> int | None:
        """Score how closely some words point to the mode: 0 if they name nothing, and None if something else."""
        return _fit(subject, about, self.subject, self.spans, self.names, self.reading.lexicon)

    def fits(self, subject: RadioMention, about: str = "") -> bool:
        """Tell whether some words may be about the mode."""
        return self.fit(subject, about) is not None


def count_rows(rows: Iterable[ModeRow]) -> int:
    """Count the rows that some modes come from. A row that is assessed in two bands is one."""
    return len({id(row.origin or row.record) for row in rows})


def numbered_parts(text: str, lexicon: Lexicon) -> frozenset[str]:
    """Find the numbered parts in a text, such as "ant1" and "radio2"."""
    found = (re.sub(r"[\W_]", "", each) for each in lexicon.phrases["instance"].found_in(text))
    return frozenset(each.replace("antenna", "ant") for each in found)


@lru_cache(maxsize=65536)
def _fit(
    subject: RadioMention,
    about: str,
    own: RadioMention,
    spans: tuple[FrequencySpan, ...],
    names: RowNames,
    lexicon: Lexicon,
) -> int | None:
    by_technology = _technology_fit(subject, own, spans)
    by_band = _band_fit(subject, spans)
    by_name = _name_fit(about, names, lexicon) if about else 0
    if by_technology is None or by_band is None or by_name is None:
        return None
    return by_technology + by_band + by_name


def _technology_fit(subject: RadioMention, own: RadioMention, spans: tuple[FrequencySpan, ...]) -> int | None:
    if not subject.technologies:
        return 0
    if not own.technologies:
        span = next(iter(spans), None)
        return 0 if any(each.may_use(span) for each in subject.technologies) else None
    if set(subject.technologies) & set(own.technologies):
        return _SAME_TECHNOLOGY
    return _SAME_RADIO if subject.radios & own.radios else None


def _band_fit(subject: RadioMention, spans: tuple[FrequencySpan, ...]) -> int | None:
    pairs = list(product(subject.spans, spans))
    if not pairs:
        return 0
    if any(overlap(named, own) for named, own in pairs):
        return _SAME_BAND
    # One frequency, such as "900 MHz", may stand for its band.
    return _NEAR_BAND if any(named[0] == named[1] and are_near(named, own) for named, own in pairs) else None


def _name_fit(about: str, names: RowNames, lexicon: Lexicon) -> int | None:
    antenna = f"ant {names.antenna}" if len(names.antenna) == 1 else names.antenna
    named = numbered_parts(about, lexicon)
    own = numbered_parts(f"{names.group} {names.text} {antenna}", lexicon)
    if named & own:
        return _SAME_NAME
    if {part[:3] for part in named} & {part[:3] for part in own}:
        return None  # "ant1" is not "ant2"
    words = _words(about)
    for name in (names.transmitter, names.band, names.mode, names.antenna, names.other, names.group):
        # A name that is only a technology or a band has been weighed as that. "802.11n" is one mode of its technology.
        if len(name) > 2 and _words(name) in words and (lexicon.technologies.without_names(name) or "802" in name):
            return _SAME_NAME
    return 0


def _words(text: str) -> str:
    """Return a text's words with a space on either side of each, so that a search finds whole words only."""
    words = re.findall(r"[^\W_]+", text.casefold())
    return f" {' '.join(words)} "
