"""Gather modes into transmitters, and name them. Rows are one radio only where their names show it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product

from rfexposure.intake.modes.mode_row import ModeRow, numbered_parts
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
    name: str
    # Radios of one family may be a single radio, where the document does not settle it.
    family: Hashable
    # What tells it from others of its name, such as "ant2" or "Left".
    qualifiers: tuple[str, ...] = ()
    rows: list[ModeRow] = field(default_factory=list)
    id: str = ""

    @property
    def series(self) -> set[Hashable]:
        """These are the kinds of table that the radio stands in."""
        return {row.series for row in self.rows}

    def split_by(self, key: Callable[[ModeRow], Hashable]) -> list[Radio]:
        """Make a radio for each value of `key`, all of one family."""
        parts: dict[Hashable, Radio] = {}
        for row in self.rows:
            parts.setdefault(key(row), Radio(self.name, self.family, self.qualifiers)).rows.append(row)
        return list(parts.values())


def technology_of(row: ModeRow) -> Technology | None:
    """Give a row's technology, or None where it names several radios or one that cannot be at its frequency."""
    subject = row.subject
    if len(subject.radios) == 1 and subject.technologies[0].may_use(row.span):
        return subject.technologies[0]
    return None


class BandsInUse:
    """These are the bands that some rows fall into."""

    def __init__(self, rows: Iterable[ModeRow]) -> None:
        self.bands = in_bands({row.spans[0] for row in rows if row.spans})

    def of(self, row: ModeRow) -> FrequencySpan | None:
        """Give the technology's own band that a row is most in, or else one of the bands in use."""
        if not row.spans:
            return None
        low, high = row.spans[0]
        technology = technology_of(row)
        if technology and technology.frequencies:
            return max(technology.frequencies.values(), key=lambda band: min(band[1], high) - max(band[0], low))
        return next((band for band in self.bands if overlap(band, (low, high))), None)


# A key that the rows of one radio share, and that radio without its rows.
_Identity = tuple[Hashable, Radio]


def gather(rows: list[ModeRow], powers: dict[ModeRow, float], lexicon: Lexicon) -> list[Radio]:
    """Gather rows into radios. `powers` has each row's maximum power."""
    identifier = _Identifier(rows, lexicon)
    radios: dict[Hashable, Radio] = {}
    for row in rows:
        key, radio = identifier.identify(row)
        radios.setdefault(key, radio).rows.append(row)
    return _without_restated(list(radios.values()), powers)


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

    def identify(self, row: ModeRow) -> _Identity:
        """Identify a row's radio by its transmitter, or else its technology, or else its other names."""
        technology = technology_of(row)
        qualifiers = self.title_qualifiers.get(row.table, ())
        # In a report, a column of radios may list the bands of one modem.
        is_band = self.is_report and technology and technology.model.one_band_at_a_time and row.subject.bands
        if row.names.transmitter and not (is_band and not numbered_parts(row.names.transmitter, self.lexicon)):
            return self._by_transmitter(row.names.transmitter, technology, qualifiers)
        qualifiers += tuple(self._own_qualifiers(row, technology))
        if technology is None:
            return self._by_other_names(row, qualifiers)
        band = self.bands.of(row) if technology.model.radio_for_each_band else None
        return (technology.radio, qualifiers, band), Radio(technology.radio, technology.radio, qualifiers)

    def _by_transmitter(self, name: str, technology: Technology | None, qualifiers: tuple[str, ...]) -> _Identity:
        family = name.casefold()
        # Transmitters called "LTE" and "WCDMA" may be one modem, unless they are numbered.
        if technology and technology.model.radio and not numbered_parts(name, self.lexicon):
            family = technology.radio
        return (name.casefold(), qualifiers), Radio(name, family, qualifiers)

    def _by_other_names(self, row: ModeRow, qualifiers: tuple[str, ...]) -> _Identity:
        names = row.names
        band = self.bands.of(row)
        family = self._family_of_unknown(row)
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
        """A group that is only a band, or a range of frequencies, may hold several radios."""
        rest = self.lexicon.phrases["mode"].removed_from(self.lexicon.technologies.without_names(group))
        return bool(re.search(r"[^\W\d]{4}|^[^\W\d]", rest))

    def _family_of_unknown(self, row: ModeRow) -> str:
        """An unknown name may be a mode of the technology that its table is about, or of another unknown radio."""
        titled = self.lexicon.technologies.subject(row.table.title if row.table else "")
        if len(titled.radios) == 1 and titled.technologies[0].may_use(row.span):
            return titled.technologies[0].radio
        return _UNKNOWN_FAMILY

    def _is_channel(self, row: ModeRow) -> bool:
        """Say whether a row that names no radio is a channel, a test position or an antenna of one."""
        if row.names.label or row.names.position or row.names.antenna or row.is_measured:
            return True
        columns = row.table.columns.all if row.table else []
        lost_its_headings = (
            any(column.is_guessed and column.holds == FREQUENCY for column in columns)
            and len(row.table.headed.records if row.table else ()) > _MOST_RADIOS
        )
        return lost_its_headings or any(
            self.lexicon.words(column.heading.text) & self.lexicon.channels for column in columns
        )

    def _own_qualifiers(self, row: ModeRow, technology: Technology | None) -> Iterator[str]:
        yield from sorted(numbered_parts(f"{row.names.group} {row.names.label}", self.lexicon))
        if technology:
            yield from self._beside_technology(row, technology)
        # The same mode at the same frequency, twice in one table, may be two radios.
        times = self._count_listing(row)
        if times > 1:
            yield f"#{times}"

    def _beside_technology(self, row: ModeRow, technology: Technology) -> Iterator[str]:
        """Give any number after the technology's name, and the words of a column with an unknown heading."""
        names = row.names
        if not row.subject.bands:
            for match in technology.names.matches(names.label):
                if number := _RADIO_NUMBER.match(names.label[match.end() :]):
                    yield number[1]
        if names.other and not self.lexicon.technologies.subject(names.other).technologies:
            words = self.lexicon.phrases["channel"].removed_from(names.other)
            if words:
                yield words

    def _count_listing(self, row: ModeRow) -> int:
        """Count the lines of a table that have listed this mode so far. Several modes may come from one line."""
        if row.table is None or row.is_measured or not row.names.label:
            return 0
        unread = tuple(row.record.cells.get(each.key) for each in row.table.columns.all if each.holds == IGNORE)
        mode = (row.table, row.names, row.span, unread, row.record.moved is None)
        line = (row.table, row.record.number, row.span)
        if line not in self._lines_seen:
            self._lines_seen.add(line)
            self._times_listed[mode] += 1
        return self._times_listed[mode]


# ---- Titles


def _title_qualifiers(tables: list[LabTable], lexicon: Lexicon) -> dict[LabTable | None, tuple[str, ...]]:
    """Give the words that tell a table from others with the same headings, for the tables that have some."""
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
    """Give the words of a title that are neither a technology's nor a caption's, such as "Left"."""
    if parts := numbered_parts(title, lexicon):
        return " ".join(sorted(parts))
    label = re.split("[:：=]", title)[0]
    if not lexicon.technologies.subject(label).is_empty or len(label.split()) > _QUALIFIER_WORDS:
        return ""
    words = re.findall(r"[^\W\d_]{2,}", lexicon.phrases["caption"].removed_from(label))
    return " ".join(word for word in words if not lexicon.is_heading_part(word))


# ---- One radio in several tables


def _without_restated(radios: list[Radio], powers: dict[ModeRow, float]) -> list[Radio]:
    """A table with other headings may state a radio again, under another name or none."""
    if len({row.series for radio in radios for row in radio.rows}) < 2:
        return radios
    kept: list[Radio] = []
    for radio in radios:
        same = [each for each in kept[-_MOST_COMPARED:] if _is_restated(each, radio, powers)]
        if len(same) == 1:
            same[0].rows += radio.rows
            same[0].name = same[0].name or radio.name
        else:
            kept.append(radio)
    return kept


def _is_restated(one: Radio, other: Radio, powers: dict[ModeRow, float]) -> bool:
    """Say whether two radios are one, by their technology or else by their power and their names."""
    if one.qualifiers != other.qualifiers or one.series & other.series:
        return False
    highest = [max(powers[row] for row in each.rows) for each in (one, other)]
    for first, second in product(one.rows[:_MOST_COMPARED], other.rows[:_MOST_COMPARED]):
        if first.span and second.span and not are_near(first.span, second.span):
            continue
        if technology_of(first) and technology_of(second):
            if _are_of_one_technology(first, second):
                return True
        elif (one.name.startswith(other.name) or other.name.startswith(one.name)) and 1 / _SAME_POWER < highest[
            0
        ] / highest[1] < _SAME_POWER:
            return True
    return False


def _are_of_one_technology(first: ModeRow, second: ModeRow) -> bool:
    """Two transmitters that the document names are two, whatever their technology."""
    are_named = first.names.transmitter and second.names.transmitter
    return first.subject.radios == second.subject.radios and not are_named


def give_ids(radios: list[Radio]) -> None:
    numbers = {radio: number for number, radio in enumerate(radios, 1)}
    for radio, number in numbers.items():
        noun = "radio" if len(radio.rows) > 1 else "mode"
        radio.id = _own_name(radio) or f"{noun} {number}"
    for detail in (_qualifiers, _band, _antenna, _technology, _lowest_frequency, _mode):
        _tell_apart(radios, detail)
    _tell_apart(radios, lambda radio: f"({numbers[radio]})")


def _tell_apart(radios: list[Radio], detail: Callable[[Radio], str]) -> None:
    """Add a detail to the ids that are shared, where it differs."""
    by_id: dict[str, list[Radio]] = {}
    for radio in radios:
        by_id.setdefault(radio.id, []).append(radio)
    for alike in by_id.values():
        if len(alike) > 1 and len(set(map(detail, alike))) > 1:
            for radio in alike:
                radio.id = f"{radio.id} {detail(radio)}".strip()


def _own_name(radio: Radio) -> str:
    """Give the lab's own name for a radio, if that shows its technology."""
    technologies = _technologies(radio)
    if radio.rows[0].names.transmitter or not technologies:
        return radio.name
    for name in (_shared(row.names.group for row in radio.rows), _shared(row.names.label for row in radio.rows)):
        if any(each.names.are_in(name) for each in technologies):
            return name
    technology, *others = technologies
    return technology.radio if others else technology.label


def _technologies(radio: Radio) -> list[Technology]:
    return list(dict.fromkeys(filter(None, map(technology_of, radio.rows))))


def _shared(names: Iterable[str]) -> str:
    """Give the name that all share, or nothing."""
    distinct = set(names)
    return distinct.pop() if len(distinct) == 1 else ""


def _qualifiers(radio: Radio) -> str:
    return f"({' '.join(radio.qualifiers)})" if radio.qualifiers else ""


def _band(radio: Radio) -> str:
    return _shared(row.names.band for row in radio.rows)


def _antenna(radio: Radio) -> str:
    return _shared(row.names.antenna for row in radio.rows)


def _technology(radio: Radio) -> str:
    return _shared(each.label for each in _technologies(radio))


def _lowest_frequency(radio: Radio) -> str:
    lowest = min((row.span[0] for row in radio.rows if row.span), default=None)
    return f"({show(lowest, UNITS['MHz'], 6)})" if lowest else ""


def _mode(radio: Radio) -> str:
    return _shared(row.names.mode for row in radio.rows)
