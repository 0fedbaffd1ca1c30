"""Gather modes into transmitters, and name them. Rows are one radio only where their names show it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product

from rfexposure.intake.modes.mode_row import ModeRow, numbered_parts
from rfexposure.intake.modes.printed_results import ModeFigures
from rfexposure.intake.tables.lab_table import LabTable
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import IGNORE
from rfexposure.intake.words.technologies import Technology
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.display import show
from rfexposure.units.spans import FrequencySpan, are_near, in_bands, overlap
from rfexposure.units.symbols import UNITS

_UNKNOWN_FAMILY = "?"
# A measured power and its tune-up maximum are within this factor.
_SAME_POWER = 2.0
_MOST_COMPARED = 50
_QUALIFIER_WORDS = 4
# A table with more unnamed rows than this lists channels.
_MOST_RADIOS = 10
# "WLAN 0" and "WLAN 1" are two radios. "Wi-Fi 6" is a generation.
_RADIO_NUMBER = re.compile(r"[ _#-]{0,2}([0-3])(?![\w.])")


@dataclass(eq=False)
class Radio:
    """A radio is one transmitter, and its `rows` are alternatives."""

    name: str
    # Radios of one family may be a single radio, where the document does not settle it.
    family: Hashable
    # What tells it from others of its name, such as "ant2" or "Left".
    qualifiers: tuple[str, ...] = ()
    rows: list[ModeRow] = field(default_factory=list)
    id: str = ""

    @property
    def technologies(self) -> list[Technology]:
        return list(dict.fromkeys(filter(None, (row.technology for row in self.rows))))

    def split_by(self, key: Callable[[ModeRow], Hashable]) -> list[Radio]:
        """Make a radio for each value of `key`, all of one family."""
        parts: dict[Hashable, Radio] = {}
        for row in self.rows:
            parts.setdefault(key(row), Radio(self.name, self.family, self.qualifiers)).rows.append(row)
        return list(parts.values())


class BandsInUse:
    """The bands in use are those that some rows fall into."""

    def __init__(self, rows: Iterable[ModeRow]) -> None:
        self.bands = in_bands({row.spans[0] for row in rows if row.spans})

    def of(self, row: ModeRow) -> FrequencySpan | None:
        """Return the technology's own band that a row is most in, or else one of the bands in use."""
        if not row.spans:
            return None
        low, high = row.spans[0]
        technology = row.technology
        if technology and technology.frequencies:
            return max(technology.frequencies.values(), key=lambda band: min(band[1], high) - max(band[0], low))
        return next((band for band in self.bands if overlap(band, (low, high))), None)


def gather(rows: list[ModeRow], figures: ModeFigures) -> list[Radio]:
    identifier = _Identifier(rows, figures.lexicon)
    radios: dict[Hashable, Radio] = {}
    for row in rows:
        key, radio = identifier.identify(row)
        radios.setdefault(key, radio).rows.append(row)
    return _without_restated(list(radios.values()), figures) if identifier.is_report else list(radios.values())


class _Identifier:
    """The identifier says which radio each row is of. It is given the rows in order, and counts those that repeat."""

    def __init__(self, rows: list[ModeRow], lexicon: Lexicon) -> None:
        self.lexicon = lexicon
        self.bands = BandsInUse(rows)
        self.has_groups = len({row.names.group for row in rows}) > 1
        self.is_report = len({row.series for row in rows}) > 1
        self.title_qualifiers = _title_qualifiers(list(dict.fromkeys(row.table for row in rows if row.table)), lexicon)
        self._lines_seen: set[Hashable] = set()
        self._times_listed: Counter[Hashable] = Counter()

    def identify(self, row: ModeRow) -> tuple[Hashable, Radio]:
        """Return a key that the rows of one radio share, and that radio without its rows.

        A radio is known by its transmitter, or else by its technology, or else by its other names.
        """
        technology, name = row.technology, row.names.transmitter
        qualifiers = self.title_qualifiers.get(row.table, ())
        is_numbered = bool(name and numbered_parts(name, self.lexicon))
        # In a report, a column of radios may list the bands of one modem.
        is_band = self.is_report and technology and technology.model.one_band_at_a_time and row.subject.bands
        if name and (is_numbered or not is_band):
            # Transmitters called "LTE" and "WCDMA" may be one modem, unless they are numbered.
            family = technology.radio if technology and technology.model.radio and not is_numbered else name.casefold()
            return (name.casefold(), qualifiers), Radio(name, family, qualifiers)
        qualifiers += tuple(self._own_qualifiers(row, technology))
        if technology is None:
            return self._by_other_names(row, qualifiers)
        band = self.bands.of(row) if technology.model.radio_for_each_band else None
        return (technology.radio, qualifiers, band), Radio(technology.radio, technology.radio, qualifiers)

    def _by_other_names(self, row: ModeRow, qualifiers: tuple[str, ...]) -> tuple[Hashable, Radio]:
        names, band = row.names, self.bands.of(row)
        # An unknown name may be a mode of the technology that its table is about, or of another unknown radio.
        titled = self.lexicon.technologies.subject(row.table.title if row.table else "").technology_at(row.span)
        family = titled.radio if titled else _UNKNOWN_FAMILY
        if self.has_groups and self._names_a_radio(names.group):
            return (names.group, qualifiers, band), Radio(names.group, family, qualifiers)
        phrases = self.lexicon.phrases
        label = phrases["mode"].removed_from(phrases["channel"].removed_from(names.label)).strip(" ()-,")
        if label:
            return (label, qualifiers, band, None), Radio(names.label, family, qualifiers)
        # A report in words gives one radio's power many times over: measured, nominal, averaged.
        is_one_of_many = row.origin or self._is_channel(row)
        own_line = None if is_one_of_many else id(row.record)
        return ("", qualifiers, band, own_line), Radio("", family, qualifiers)

    def _names_a_radio(self, group: str) -> bool:
        """Tell whether a group is more than a band or a range of frequencies, which may hold several radios."""
        rest = self.lexicon.phrases["mode"].removed_from(self.lexicon.technologies.without_names(group))
        return bool(re.search(r"[^\W\d]{4}|^[^\W\d]", rest))

    def _is_channel(self, row: ModeRow) -> bool:
        """Tell whether a row that names no radio is a channel, a test position or an antenna of one."""
        if row.names.label or row.names.position or row.names.antenna or row.is_measured:
            return True
        columns, records = (row.table.columns, row.table.records) if row.table else ([], [])
        lost_its_headings = any(column.is_guessed and column.holds == FREQUENCY for column in columns)
        has_channels = any(self.lexicon.says_channel(column.heading.text) for column in columns)
        return has_channels or (lost_its_headings and len(records) > _MOST_RADIOS)

    def _own_qualifiers(self, row: ModeRow, technology: Technology | None) -> Iterator[str]:
        """Yield a row's numbered parts, any number after its technology, and its words under an unknown heading."""
        names, lexicon = row.names, self.lexicon
        yield from sorted(numbered_parts(f"{names.group} {names.label}", lexicon))
        if technology and not row.subject.bands:
            numbers = (
                _RADIO_NUMBER.match(names.label[match.end() :]) for match in technology.names.matches(names.label)
            )
            yield from (number[1] for number in numbers if number)
        is_unknown = technology and names.other and not lexicon.technologies.subject(names.other).technologies
        if is_unknown and (words := lexicon.phrases["channel"].removed_from(names.other)):
            yield words
        # The same mode at the same frequency, twice in one table, may be two radios.
        if (times := self._count_listing(row)) > 1:
            yield f"#{times}"

    def _count_listing(self, row: ModeRow) -> int:
        """Count the lines of a table that have listed this mode so far. Several modes may come from one line."""
        if row.table is None or row.is_measured or not row.names.label:
            return 0
        unread = tuple(each.text(row.record) for each in row.table.columns if each.holds == IGNORE)
        mode = (row.table, row.names, row.span, unread)
        line = (row.table, row.record.number, row.span)
        if line not in self._lines_seen:
            self._lines_seen.add(line)
            self._times_listed[mode] += 1
        return self._times_listed[mode]


# ---- Titles


def _title_qualifiers(tables: list[LabTable], lexicon: Lexicon) -> dict[LabTable | None, tuple[str, ...]]:
    """Return the words that tell a table from others with the same headings, for the tables that have some."""
    words = {table: _qualifier_in(table.title, lexicon) for table in tables}
    for before, table in pairwise(tables):
        # A table that its title does not tell apart goes on from the one before.
        if table.series == before.series and not words[table] and lexicon.technologies.subject(table.title).is_empty:
            words[table] = words[before]
    in_series: dict[tuple[str, ...], set[str]] = {}
    for table in tables:
        in_series.setdefault(table.series, set()).add(words[table])
    return {table: (words[table],) for table in tables if words[table] and len(in_series[table.series]) > 1}


def _qualifier_in(title: str, lexicon: Lexicon) -> str:
    """Return the words of a title that are neither a technology's nor a caption's, such as "Left"."""
    if parts := numbered_parts(title, lexicon):
        return " ".join(sorted(parts))
    label = re.split("[:：=]", title)[0]
    if not lexicon.technologies.subject(label).is_empty or len(label.split()) > _QUALIFIER_WORDS:
        return ""
    words = re.findall(r"[^\W\d_]{2,}", lexicon.phrases["caption"].removed_from(label))
    return " ".join(word for word in words if not lexicon.is_heading_part(word))


# ---- One radio in several tables


def _without_restated(radios: list[Radio], figures: ModeFigures) -> list[Radio]:
    """Join the radios that a table with other headings states again, under another name or none."""
    kept: list[Radio] = []
    for radio in radios:
        same = [each for each in kept[-_MOST_COMPARED:] if _is_restated(each, radio, figures)]
        if len(same) == 1:
            same[0].rows += radio.rows
            same[0].name = same[0].name or radio.name
        else:
            kept.append(radio)
    return kept


def _is_restated(one: Radio, other: Radio, figures: ModeFigures) -> bool:
    """Tell whether two radios are one, by their technology or else by their power and their names."""
    if one.qualifiers != other.qualifiers or {row.series for row in one.rows} & {row.series for row in other.rows}:
        return False
    own, theirs = (max(map(figures.power, each.rows)) for each in (one, other))
    are_named_alike = one.name.startswith(other.name) or other.name.startswith(one.name)
    for first, second in product(one.rows[:_MOST_COMPARED], other.rows[:_MOST_COMPARED]):
        if first.span and second.span and not are_near(first.span, second.span):
            continue
        if first.technology and second.technology:
            # Two transmitters that the document names are two, whatever their technology.
            if first.subject.radios == second.subject.radios and not (
                first.names.transmitter and second.names.transmitter
            ):
                return True
        elif are_named_alike and theirs / _SAME_POWER < own < theirs * _SAME_POWER:
            return True
    return False


# ---- Ids


def give_ids(radios: list[Radio]) -> None:
    """Give each radio its own name, and to those that share one the first details in which they differ."""
    for number, radio in enumerate(radios, 1):
        radio.id = _own_name(radio) or f"{'radio' if len(radio.rows) > 1 else 'mode'} {number}"
    for details in zip(*(_details(radio, number) for number, radio in enumerate(radios, 1)), strict=True):
        by_id: dict[str, set[str]] = {}
        for radio, detail in zip(radios, details, strict=True):
            by_id.setdefault(radio.id, set()).add(detail)
        if len(by_id) == len(radios):
            break
        for radio, detail in zip(radios, details, strict=True):
            if len(by_id[radio.id]) > 1:
                radio.id = f"{radio.id} {detail}".strip()


def _own_name(radio: Radio) -> str:
    """Return the lab's own name for a radio, if that shows its technology."""
    technologies = radio.technologies
    if radio.rows[0].names.transmitter or not technologies:
        return radio.name
    for name in (_shared(row.names.group for row in radio.rows), _shared(row.names.label for row in radio.rows)):
        if any(each.names.are_in(name) for each in technologies):
            return name
    return technologies[0].radio if len(technologies) > 1 else technologies[0].label


def _details(radio: Radio, number: int) -> Iterator[str]:
    """Yield what may tell a radio from another of its name, the most telling first."""
    yield f"({' '.join(radio.qualifiers)})" if radio.qualifiers else ""
    yield _shared(row.names.band for row in radio.rows)
    yield _shared(row.names.antenna for row in radio.rows)
    yield _shared(each.label for each in radio.technologies)
    lowest = min((row.span[0] for row in radio.rows if row.span), default=None)
    yield f"({show(lowest, UNITS['MHz'], 6)})" if lowest else ""
    yield _shared(row.names.mode for row in radio.rows)
    yield f"({number})"


def _shared(names: Iterable[str]) -> str:
    """Return the name that all share, or nothing."""
    distinct = set(names)
    return distinct.pop() if len(distinct) == 1 else ""
