"""A transmitter, as the rows that are its modes."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field

from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.words.technologies import Technology
from rfexposure.units.spans import FrequencySpan, in_bands, overlap


@dataclass(eq=False)
class Radio:
    name: str
    # Radios of one family may be a single radio, where the document does not settle it.
    family: Hashable
    # What tells it from others of its name, such as "ant2" or "Left".
    qualifiers: tuple[str, ...] = ()
    rows: list[ModeRow] = field(default_factory=list)
    id: str = ""

    @property
    def series(self) -> set[Hashable]:
        """The kinds of table that it stands in."""
        return {row.series for row in self.rows}

    def split_by(self, key: Callable[[ModeRow], Hashable]) -> list[Radio]:
        """A radio for each value of `key`, all of one family."""
        parts: dict[Hashable, Radio] = {}
        for row in self.rows:
            parts.setdefault(key(row), Radio(self.name, self.family, self.qualifiers)).rows.append(row)
        return list(parts.values())


def technology_of(row: ModeRow) -> Technology | None:
    """None where the row names several radios, or one that cannot be at its frequency."""
    subject = row.subject
    if len(subject.radios) == 1 and subject.technologies[0].may_use(row.span):
        return subject.technologies[0]
    return None


class BandsInUse:
    """The bands that some rows fall into."""

    def __init__(self, rows: Iterable[ModeRow]) -> None:
        self.bands = in_bands({row.spans[0] for row in rows if row.spans})

    def of(self, row: ModeRow) -> FrequencySpan | None:
        """The technology's own band that the row is most in, or else one of these."""
        if not row.spans:
            return None
        low, high = row.spans[0]
        technology = technology_of(row)
        if technology and technology.frequencies:
            return max(technology.frequencies.values(), key=lambda band: min(band[1], high) - max(band[0], low))
        return next((band for band in self.bands if overlap(band, (low, high))), None)
