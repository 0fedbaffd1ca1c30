"""Print those of the rules' own tables and grids that were read, and mark the cells that were used."""

from __future__ import annotations

import re
from collections.abc import Iterator

from rfexposure.exhibit import figures
from rfexposure.exhibit.document import Cell, Row, Span, Table, columns, strong, text
from rfexposure.exhibit.draft import Derivations, Draft
from rfexposure.explaining.derivation import WorkedStep
from rfexposure.rulebook.printed_tables import PrintedCell, PrintedTable, lay_out_grid, lay_out_table
from rfexposure.rulebook.ruleset import BandTable, Grid

_DAGGER = "†"
_EXPONENT = re.compile(r"\^(-?[\d.]+)")
_TIMES_TEN = re.compile(r"(?<=\d)[eE](-?\d+)(?![\d^²³])")

Readings = list[tuple[int, WorkedStep]]


def limit_tables(draft: Draft, derivations: Derivations, *, with_users: bool = False) -> Iterator[Table]:
    """Yield each table that was read. `with_users` adds a column of the device's rows that read each band."""
    readings: dict[BandTable | Grid, Readings] = {}
    for row, derivation in derivations:
        for step in derivation.steps.values():
            if step.source:
                readings.setdefault(step.source, []).append((row, step))
    for source, own in readings.items():
        printed = lay_out_grid(source) if isinstance(source, Grid) else lay_out_table(draft.rule_set, source)
        headings = [*columns(printed.headings[0]), *columns(*printed.headings[1:], align="center")]
        if isinstance(source, Grid):
            rows = list(_grid_rows(printed, own))
        else:
            rows = list(_band_rows(draft, source, printed, own, with_users))
            headings += columns("Used for") if with_users else []
        label = draft.numbering.printed[source] = draft.numbering.next("Table")
        caption = text(strong(f"{label}."), f" {printed.title}", printed.cite and f" ({printed.cite})")
        footnote = text(figures.with_labels(draft.rule_set, " ".join(_footnotes(printed))))
        yield Table(headings, rows, caption=caption, footnote=footnote)


def _footnotes(printed: PrintedTable) -> Iterator[str]:
    if printed.across:
        yield f"Across: {printed.across}."
    yield from printed.notes
    yield "The cells used are in bold."
    if any(each.evidence == "unverified" for row in printed.rows for each in row):
        yield "All the cells are unverified." if printed.kind == "grid" else f"{_DAGGER}\xa0Unverified."


def _cell(printed: PrintedCell, marked: bool, dagger: bool = True) -> Cell:
    shown = f"{printed.text} {_DAGGER}" if dagger and printed.evidence == "unverified" else printed.text
    pieces = _EXPONENT.split(_TIMES_TEN.sub(r" × 10^\1", shown))
    runs = text(*(Span(piece, "raised" if at % 2 else "plain") for at, piece in enumerate(pieces)))
    return Cell(runs, float(shown) if shown.replace(".", "", 1).isdecimal() else None, marked)


def _band_rows(draft: Draft, table: BandTable, printed: PrintedTable, own: Readings, with_users: bool) -> Iterator[Row]:
    for cells, match in zip(printed.rows, draft.assessed.evaluation.matches(table), strict=True):
        within = set(draft.rows_where(match))
        users = {row for row, _ in own if row in within}
        read = {step.column for row, step in own if row in within}
        shown = list(map(_cell, cells, [bool(users), *(column in read for column in table.filled_columns)]))
        if with_users:
            is_for_all = len(users) == len(draft.cases) > 1
            used_for = "all rows" if is_for_all else figures.which(draft.cases, users, numbered=True)
            shown.append(Cell(text(used_for), marked=bool(users)))
        yield shown


def _grid_rows(printed: PrintedTable, own: Readings) -> Iterator[Row]:
    used = {cell for _, step in own for cell in step.cells}
    for down, cells in enumerate(printed.rows):
        yield [_cell(each, (down, across - 1) in used, dagger=False) for across, each in enumerate(cells)]
