"""The power table: every row, from the power stated to the power radiated."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from rfexposure.assessment.frequency_search import evaluation_at
from rfexposure.devices.columns import Columns
from rfexposure.exhibit import figures, traces
from rfexposure.exhibit.document import Block, Cell, Row, Table, band, cell, columns, strong, text
from rfexposure.exhibit.draft import Draft
from rfexposure.exhibit.findings import Findings
from rfexposure.explaining import maths
from rfexposure.reports import wording
from rfexposure.rulebook.views.layout import unit_of_column
from rfexposure.units.display import significant
from rfexposure.units.symbols import Unit


class PowerColumn(NamedTuple):
    name: str
    heading: str
    unit: Unit
    numbers: tuple[float | None, ...]


def _figures(draft: Draft, findings: Findings) -> Iterator[PowerColumn]:
    count = len(draft.cases)
    frequency = np.array([1e6 * (mode.frequency_mhz or np.nan) for mode in findings.outcome.modes])
    evaluation = evaluation_at(findings.rule_set, Columns(draft.cases), np.arange(count), frequency)
    for column in draft.wanted(draft.settings.power):
        unit = unit_of_column(findings.rule_set, column)
        if unit is None or column.of_check:
            continue
        figure = evaluation.figure(column.name)
        numbers = np.broadcast_to(np.where(figure.known, unit.from_si(figure.data), np.nan), count)
        if np.isfinite(numbers).any():
            known = tuple(number if np.isfinite(number) else None for number in numbers.tolist())
            yield PowerColumn(column.name, column.heading, unit, known)


def _cells(findings: Findings, found: tuple[PowerColumn, ...], row: int) -> Iterator[Cell]:
    trace = partial(traces.of_values, findings, row, [each.name for each in found if each.numbers[row] is not None])
    for column in found:
        number = column.numbers[row]
        if column.unit.decibels:
            yield figures.decibels(number, trace)
        elif number is not None and column.name in findings.rule_set.inputs:
            yield Cell(text(significant(number)), number, trace=trace)
        else:
            yield figures.number(number, trace=trace)


def _table(draft: Draft, findings: Findings, found: tuple[PowerColumn, ...], caption: str) -> Table:
    rows: list[Row] = []
    banded = len({case.transmitter for case in draft.cases}) < len(draft.cases)
    for row, (case, mode) in enumerate(zip(draft.cases, findings.outcome.modes, strict=True)):
        if banded and (row == 0 or draft.cases[row - 1].transmitter != case.transmitter):
            rows.append(band(strong(case.transmitter)))
        name = cell(figures.mode_name(case) if banded else wording.mode_name(mode))
        rows.append(Row([figures.row_number(row), name, figures.span(mode.range_mhz), *_cells(findings, found, row)]))
    headings = (f"{column.heading} ({maths.unit_text(column.unit.symbol) or 'linear'})" for column in found)
    headed = [
        *columns("Row", align="right"),
        *columns("Mode" if banded else "Transmitter"),
        *columns("Freq. (MHz)", *headings, align="right"),
    ]
    return Table(headed, rows, caption=draft.numbering.caption("Table", caption))


def power(draft: Draft) -> list[Block]:
    """One table, unless the rule sets arrive at different powers, as with different averaging times."""
    alike: dict[tuple[PowerColumn, ...], list[Findings]] = {}
    for findings in draft.regulators:
        alike.setdefault(tuple(_figures(draft, findings)), []).append(findings)
    blocks: list[Block] = []
    for found, owners in alike.items():
        under = f" under {', '.join(each.outcome.name for each in owners)}" if len(alike) > 1 else ""
        blocks.append(
            _table(draft, owners[0], found, f"Power of each transmitter and mode{under}, with its tolerance.")
        )
    return blocks
