"""A report lists every channel's power, and then measures some. The measured ones stand for their band."""

from __future__ import annotations

import math

from rfexposure.intake.modes.fit import fits
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.modes.reproduction import ModeFigures
from rfexposure.intake.tables.agreement import close
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.rulebook.catalog import Catalog
from rfexposure.units.spans import are_near


def without_covered(rows: list[ModeRow], catalog: Catalog, lexicon: Lexicon) -> list[ModeRow]:
    """Without the rows of other tables that a measurement at as high a power covers."""
    measured = [row for row in rows if row.is_measured]
    if not measured or len(measured) == len(rows):
        return rows
    powers = ModeFigures(rows, catalog, lexicon).conducted_powers()
    highest = _at_highest_power(measured, powers)
    measuring = {row.series for row in measured}
    kept = [row for row in rows if row.series in measuring or not _is_covered(row, highest, powers, lexicon)]
    if len(kept) < len(rows):
        kept[0].reading.notes.append(
            f"Rows that only give a power ({len(rows) - len(kept)}) are covered by a measurement in their band, made "
            "at a power at least as high."
        )
    return kept


def _at_highest_power(measured: list[ModeRow], powers: dict[ModeRow, float]) -> list[ModeRow]:
    """Of the measured rows that are alike, only the one at the highest power matters."""
    rising = sorted(measured, key=lambda row: 0.0 if math.isnan(powers[row]) else powers[row])
    return list({(row.subject, row.span): row for row in rising}.values())


def _is_covered(row: ModeRow, measured: list[ModeRow], powers: dict[ModeRow, float], lexicon: Lexicon) -> bool:
    # A report gives one figure as the ERP in one table and as the power in another.
    radiated = [entry.value.value for name, entry in row.inputs.items() if lexicon.meaning(name).calculated]
    own = min([*radiated, powers[row]])
    tested = (powers[other] for other in measured if _is_alike(row, other, lexicon))
    return any(power >= own or close(power, own) for power in tested)


def _is_alike(row: ModeRow, measured: ModeRow, lexicon: Lexicon) -> bool:
    if not (row.span and measured.span and are_near(row.span, measured.span)):
        return False
    return row.subject.radios == measured.subject.radios and fits(row.subject, row.names.text, measured, lexicon)
