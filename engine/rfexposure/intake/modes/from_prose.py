"""Make a mode of each power that a document states in words."""

from __future__ import annotations

import math
import re

from rfexposure.intake.modes.choosing import choose_reading
from rfexposure.intake.modes.mode_reader import ModeReader
from rfexposure.intake.modes.mode_row import ModeRow, fits, numbered_parts
from rfexposure.intake.modes.reproduction import ModeFigures
from rfexposure.intake.modes.stated_inputs import StatedInputs, as_printed, is_result
from rfexposure.intake.prose.labels import FigureRole
from rfexposure.intake.prose.statement import Statement, is_covered, is_same
from rfexposure.intake.tables.cells import DecimalMarks
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.names import RowNames
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import Meaning, is_radiated
from rfexposure.intake.words.technologies import RadioMention
from rfexposure.rulebook.catalog import Catalog

# How many other modes each is compared with.
_MOST_COMPARED = 50
_LONGEST_HEADING = 30
# As "Remote control" in "Remote control: output power".
_LEADING_NAME = re.compile(r"\W*([^\W\d][\w -]{1,25}): .*")


def stated_powers(statements: list[Statement], table_rows: list[ModeRow], lexicon: Lexicon) -> list[Statement]:
    """Give the stated powers that make a mode. Beside tables, a power does so only for a radio that they lack."""
    powers = [each for each in statements if each.is_power and not each.passage.record]
    firm = list(filter(_is_firm, powers))
    if table_rows:
        return [each for each in firm if _is_of_another_radio(each, table_rows, lexicon)]
    # A doubtful power, such as one that is only put into a formula, counts if there is no other.
    return firm or list(filter(_is_doubtful, powers))


def _is_firm(power: Statement) -> bool:
    return power.role is FigureRole.FIRM and (power.has_cue or not power.passage.is_cell)


def _is_doubtful(power: Statement) -> bool:
    return power.role is FigureRole.DOUBTFUL and bool(power.top) and not power.passage.is_cell


def _is_of_another_radio(power: Statement, rows: list[ModeRow], lexicon: Lexicon) -> bool:
    names_radio = power.subject.technologies and (power.has_cue or power.subject.spans)
    if not (names_radio or power.is_mapped):
        return False
    return not any(fits(power.subject, power.about, row, lexicon) for row in rows)


def prose_modes(
    powers: list[Statement], statements: list[Statement], stated: StatedInputs, catalog: Catalog
) -> list[ModeRow]:
    """Make a mode of each power. The printed results among `statements` are taken to be those of these modes."""
    lexicon = stated.lexicon

    def read(columns: list[TableColumn], on_trial: list[Statement]) -> list[ModeRow]:
        reader = ModeReader(None, columns, stated, DecimalMarks(point=True, comma=False))
        rows = []
        for power in powers:
            subject = _subject(power)
            names = _names(power, subject, lexicon)
            rows += reader.read(power.passage.as_record(), names, subject, on_trial, origin=power)
        rows = _without_restated(rows, catalog, lexicon)
        _attach_results(rows, statements, lexicon)
        return rows

    chosen = choose_reading(None, read, stated, catalog)
    rows = read(chosen.columns, chosen.on_trial)
    rows[0].reading.notes += chosen.notes
    return rows


# ---- Names


def _subject(power: Statement) -> RadioMention:
    """Give the radio that a power's words name, or else the one that the text around it is about."""
    own, nearby = power.subject, power.nearby
    if own.technologies or len(nearby.radios) != 1:
        return own
    return own._replace(technologies=nearby.technologies, spans=own.spans or nearby.spans)


def _names(power: Statement, subject: RadioMention, lexicon: Lexicon) -> RowNames:
    label = _label(power, subject, lexicon)
    parts = numbered_parts(f"{power.passage.section} {power.about}", lexicon) - numbered_parts(label, lexicon)
    mode = " ".join([label, *sorted(parts)]).strip()
    band = next(iter(subject.bands), "")
    if band.startswith(mode):
        return RowNames(band=band)
    return RowNames(band=band, mode=mode)


def _label(power: Statement, subject: RadioMention, lexicon: Lexicon) -> str:
    """Name a power by the heading above it, or else by its technology, or else by the name that its line opens with."""
    if not subject.technologies:
        return _leading_name(power.label, lexicon)
    heading = power.passage.section
    if len(heading) < _LONGEST_HEADING and lexicon.technologies.subject(heading).technologies == subject.technologies:
        return heading.strip(":： ")
    return subject.technologies[0].label


def _leading_name(label: str, lexicon: Lexicon) -> str:
    match = _LEADING_NAME.fullmatch(label)
    if not match:
        return ""
    name = match[1]
    if lexicon.words(name) & lexicon.telling or lexicon.is_heading_part(name) or lexicon.is_remark(name):
        return ""
    return name


# ---- One power in several forms


def _without_restated(rows: list[ModeRow], catalog: Catalog, lexicon: Lexicon) -> list[ModeRow]:
    """A power that another mode gives, such as its EIRP or the same in mW, is no mode of its own."""
    recalculation = ModeFigures(rows, catalog, lexicon)
    with_tolerance = [row for row in rows[:_MOST_COMPARED] if lexicon.tolerance.id in row.inputs]
    kept: list[ModeRow] = []
    for row in sorted(rows, key=_plainest_first):
        if any(_is_maximum_of(row, target, recalculation) for target in with_tolerance):
            continue
        if not any(_is_given_by(row, other, recalculation) for other in kept[-_MOST_COMPARED:]):
            kept.append(row)
    own = set(kept)
    return [row for row in rows if row in own]


def _power_of(row: ModeRow) -> tuple[Statement, Meaning]:
    assert row.origin and row.origin.meaning
    return row.origin, row.origin.meaning


def _plainest_first(row: ModeRow) -> tuple[bool, bool, bool, float]:
    """Sort named powers first, then conducted ones, then those with a cue, and then the highest."""
    power, form = _power_of(row)
    return row.subject.is_empty, is_radiated(form), not power.has_cue, -round(math.log(power.top), 1)


def _is_maximum_of(row: ModeRow, target: ModeRow, recalculation: ModeFigures) -> bool:
    """Say whether a power is another with its tolerance, which must then not be added again."""
    if row is target or not fits(row.subject, row.names.text, target, recalculation.lexicon):
        return False
    power, form = _power_of(row)
    maximum = recalculation.of_row(target, form.covered_by)
    return maximum < recalculation.of_row(row, form.covered_by) and is_same(power, maximum)


def _is_given_by(row: ModeRow, other: ModeRow, recalculation: ModeFigures) -> bool:
    power, form = _power_of(row)
    other_power, other_form = _power_of(other)
    if other_power is power or not form.covered_by or not _is_same_mode(row, other, recalculation.lexicon):
        return False
    given = recalculation.of_row(other, form.covered_by)
    if is_radiated(form):
        return is_covered(power, given)
    if is_same(power, other_power.top) or is_same(power, given):
        return True
    return form is not other_form and recalculation.of_row(row, form.covered_by) <= given


def _is_same_mode(row: ModeRow, other: ModeRow, lexicon: Lexicon) -> bool:
    """Say whether a row has the other's name, or none that sets it apart."""
    is_unnamed = row.subject.is_empty and row.names.mode in ("", other.names.mode)
    is_named_alike = row.names == other.names and row.subject.radios == other.subject.radios
    if not (is_unnamed or is_named_alike) or not fits(row.subject, "", other, lexicon):
        return False
    return numbered_parts(row.names.text, lexicon) <= numbered_parts(other.names.text, lexicon)


# ---- Printed results


def _attach_results(rows: list[ModeRow], statements: list[Statement], lexicon: Lexicon) -> None:
    """A printed result belongs to the last power before it that it may be about."""
    position: dict[Statement | None, int] = {each: index for index, each in enumerate(statements)}
    attached = set()
    for result in filter(is_result, statements):
        fitting = [row for row in rows if fits(result.nearby, result.about, row, lexicon)]
        before = [row for row in fitting if position[row.origin] < position[result]]
        if not before and len(fitting) != 1:
            continue
        power = (before or fitting)[-1].origin
        # A power that is assessed in several bands has a row for each.
        row = next(each for each in fitting if each.origin is power)
        if (row, result.figure) not in attached:
            attached.add((row, result.figure))
            row.printed.append(as_printed(result, row.record))
