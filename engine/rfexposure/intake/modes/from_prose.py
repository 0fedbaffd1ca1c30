"""Make a mode of each power that a document states in words."""

from __future__ import annotations

import math
import re

from rfexposure.intake.modes.choosing import choose_reading
from rfexposure.intake.modes.mode_reader import ModeReader
from rfexposure.intake.modes.mode_row import ModeRow, numbered_parts
from rfexposure.intake.modes.printed_results import ModeFigures
from rfexposure.intake.modes.stated_inputs import StatedInputs, as_printed, is_result
from rfexposure.intake.passages import FigureRole, Statement
from rfexposure.intake.tables.lab_table import TableColumn
from rfexposure.intake.tables.names import RowNames
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import TOLERANCE
from rfexposure.intake.words.technologies import RadioMention

# How many other modes each is compared with.
_MOST_COMPARED = 50
_LONGEST_HEADING = 30
# As "Remote control" in "Remote control: output power".
_LEADING_NAME = re.compile(r"\W*([^\W\d][\w -]{1,25}): .*")


def stated_powers(statements: list[Statement], table_rows: list[ModeRow]) -> list[Statement]:
    """Return the stated powers that make a mode. Beside tables, a power does so only for a radio that they lack."""
    powers = [each for each in statements if each.meaning.is_power and not each.passage.record]
    firm = [each for each in powers if each.role is FigureRole.FIRM and (each.has_cue or not each.passage.is_cell)]
    if table_rows:
        return [each for each in firm if _is_of_another_radio(each, table_rows)]
    # A doubtful power, such as one that is only put into a formula, counts if there is no other.
    return firm or [
        each for each in powers if each.role is FigureRole.DOUBTFUL and each.top and not each.passage.is_cell
    ]


def _is_of_another_radio(power: Statement, rows: list[ModeRow]) -> bool:
    names_radio = bool(power.subject.technologies and (power.has_cue or power.subject.spans))
    return (names_radio or power.is_mapped) and not any(row.fits(power.subject, power.about) for row in rows)


def prose_modes(powers: list[Statement], statements: list[Statement], stated: StatedInputs) -> list[ModeRow]:
    """Make a mode of each power. The printed results among `statements` are taken to be those of these modes."""
    named = [(power, *_names_and_subject(power, stated.lexicon)) for power in powers]

    def read(columns: list[TableColumn], on_trial: list[Statement]) -> list[ModeRow]:
        reader = ModeReader(stated, None, columns)
        rows = []
        for power, names, subject in named:
            rows += reader.read(power.passage.as_record(), names, subject, on_trial, origin=power)
        rows = _without_restated(rows, ModeFigures(rows, stated.catalog, stated.lexicon))
        _attach_results(rows, statements)
        return rows

    columns, on_trial, notes = choose_reading(None, read, stated)
    rows = read(columns, on_trial)
    rows[0].reading.notes += notes
    return rows


def _names_and_subject(power: Statement, lexicon: Lexicon) -> tuple[RowNames, RadioMention]:
    """Name a power for the radio that its words name, or else for the one that the text around it is about."""
    subject, nearby = power.subject, power.nearby
    if not subject.technologies and len(nearby.radios) == 1:
        subject = subject._replace(technologies=nearby.technologies, spans=subject.spans or nearby.spans)
    label = _label(power, subject, lexicon)
    parts = numbered_parts(f"{power.passage.section} {power.about}", lexicon) - numbered_parts(label, lexicon)
    mode = " ".join([label, *sorted(parts)]).strip()
    band = next(iter(subject.bands), "")
    return RowNames(band=band, mode="" if band.startswith(mode) else mode), subject


def _label(power: Statement, subject: RadioMention, lexicon: Lexicon) -> str:
    """Name a power by the heading above it, or else by its technology, or else by the name that its line opens with."""
    if not subject.technologies:
        name = match[1] if (match := _LEADING_NAME.fullmatch(power.label)) else ""
        is_no_name = lexicon.words(name) & lexicon.telling or lexicon.is_heading_part(name) or lexicon.is_remark(name)
        return "" if is_no_name else name
    heading = power.passage.section
    if len(heading) < _LONGEST_HEADING and lexicon.technologies.subject(heading).technologies == subject.technologies:
        return heading.strip(":： ")
    return subject.technologies[0].label


def _attach_results(rows: list[ModeRow], statements: list[Statement]) -> None:
    """Give each printed result to the last power before it that it may be about."""
    position: dict[Statement | None, int] = {each: index for index, each in enumerate(statements)}
    attached = set()
    for result in filter(is_result, statements):
        fitting = [row for row in rows if row.fits(result.nearby, result.about)]
        before = [row for row in fitting if position[row.origin] < position[result]]
        if not before and len(fitting) != 1:
            continue
        power = (before or fitting)[-1].origin
        # A power that is assessed in several bands has a row for each.
        row = next(each for each in fitting if each.origin is power)
        if (row, result.stated) not in attached:
            attached.add((row, result.stated))
            row.printed.append(as_printed(result, row.record))


# ---- One power in several forms


def _without_restated(rows: list[ModeRow], figures: ModeFigures) -> list[ModeRow]:
    """Leave out each power that another mode gives, such as its EIRP or the same in mW."""
    with_tolerance = [row for row in rows[:_MOST_COMPARED] if TOLERANCE in row.inputs]
    kept: list[ModeRow] = []
    for row in sorted(rows, key=_plainest_first):
        is_maximum = any(_is_maximum_of(row, target, figures) for target in with_tolerance)
        if not is_maximum and not any(_is_given_by(row, other, figures) for other in kept[-_MOST_COMPARED:]):
            kept.append(row)
    own = set(kept)
    return [row for row in rows if row in own]


def _power_of(row: ModeRow) -> Statement:
    assert row.origin
    return row.origin


def _plainest_first(row: ModeRow) -> tuple[bool, bool, bool, float]:
    """Sort named powers first, then conducted ones, then those with a cue, and then the highest."""
    power = _power_of(row)
    return row.subject.is_empty, power.meaning.is_radiated, not power.has_cue, -round(math.log(power.top), 1)


def _is_maximum_of(row: ModeRow, target: ModeRow, figures: ModeFigures) -> bool:
    """Tell whether a power is another with its tolerance, which must then not be added again."""
    if row is target or not target.fits(row.subject, row.names.text):
        return False
    power = _power_of(row)
    maximum = figures.of_row(target, power.meaning.covered_by)
    return maximum < figures.of_row(row, power.meaning.covered_by) and power.is_rounded_from(maximum)


def _is_given_by(row: ModeRow, other: ModeRow, figures: ModeFigures) -> bool:
    power, other_power = _power_of(row), _power_of(other)
    form = power.meaning
    if other_power is power or not form.covered_by or not _is_same_mode(row, other, figures.lexicon):
        return False
    given = figures.of_row(other, form.covered_by)
    if form.is_radiated:
        return given >= power.top or power.is_rounded_from(given)
    if power.is_rounded_from(other_power.top) or power.is_rounded_from(given):
        return True
    return form is not other_power.meaning and figures.of_row(row, form.covered_by) <= given


def _is_same_mode(row: ModeRow, other: ModeRow, lexicon: Lexicon) -> bool:
    """Tell whether a row has the other's name, or none that sets it apart."""
    is_unnamed = row.subject.is_empty and row.names.mode in ("", other.names.mode)
    is_named_alike = row.names == other.names and row.subject.radios == other.subject.radios
    if not (is_unnamed or is_named_alike) or not other.fits(row.subject):
        return False
    return numbered_parts(row.names.text, lexicon) <= numbered_parts(other.names.text, lexicon)
