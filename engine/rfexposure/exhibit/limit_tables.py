"""Print those of the rules' own tables and grids that were read, and mark the cells that were used."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from rfexposure.exhibit import figures
from rfexposure.exhibit.document import Cell, Row, Span, Table, columns, strong, text
from rfexposure.exhibit.draft import Numbering
from rfexposure.exhibit.findings import Findings
from rfexposure.explaining.derivation import Derivation, WorkedStep
from rfexposure.rulebook import printed_tables
from rfexposure.rulebook.ruleset import BandTable, Grid

_DAGGER = "†"
_EXPONENT = re.compile(r"\^(-?[\d.]+)")
_TIMES_TEN = re.compile(r"(?<=\d)[eE](-?\d+)(?![\d^²³])")

Readings = list[tuple[int, WorkedStep]]


def limit_tables(
    findings: Findings, derivations: Iterable[tuple[int, Derivation]], numbering: Numbering, *, with_users: bool
) -> Iterator[Table]:
    """Yield each table that was read. `with_users` adds a column of the device's rows that read each band."""
    readings: dict[BandTable | Grid, Readings] = {}
    for row, derivation in derivations:
        for step in derivation.steps.values():
            if step.source:
                readings.setdefault(step.source, []).append((row, step))
    for source, own in readings.items():
        if isinstance(source, Grid):
            printed = printed_tables.lay_out_grid(source)
            table = _grid(printed, {cell for _, step in own for cell in step.cells})
        else:
            printed = printed_tables.lay_out_table(findings.rule_set, source)
            table = _banded(findings, source, printed, own, with_users)
        numbering.printed[source] = numbering.next("Table")
        cite = printed.cite and f" ({printed.cite})"
        table.caption = text(strong(f"{numbering.printed[source]}."), f" {printed.title}", cite)
        table.footnote = text(figures.with_labels(findings.rule_set, " ".join(_footnotes(printed))))
        yield table


def _footnotes(printed: printed_tables.PrintedTable) -> Iterator[str]:
    if printed.across:
        yield f"Across: {printed.across}."
    yield from printed.notes
    yield "The cells used are in bold."
    if any(each.evidence == "unverified" for row in printed.rows for each in row):
        yield "All the cells are unverified." if printed.kind == "grid" else f"{_DAGGER}\xa0Unverified."


def _cell(printed: printed_tables.PrintedCell, marked: bool, dagger: bool = True) -> Cell:
    shown = f"{printed.text} {_DAGGER}" if dagger and printed.evidence == "unverified" else printed.text
    pieces = _EXPONENT.split(_TIMES_TEN.sub(r" × 10^\1", shown))
    runs = text(*(Span(piece, "raised" if at % 2 else "plain") for at, piece in enumerate(pieces)))
    return Cell(runs, float(shown) if shown.replace(".", "", 1).isdecimal() else None, marked)


def _banded(
    findings: Findings, table: BandTable, printed: printed_tables.PrintedTable, readings: Readings, with_users: bool
) -> Table:
    rows = []
    for cells, match in zip(printed.rows, findings.assessed.evaluation.matches(table), strict=True):
        within = set(findings.rows_where(match))
        users = {row for row, _ in readings if row in within}
        read = {step.column for row, step in readings if row in within}
        shown = list(map(_cell, cells, [bool(users), *(column in read for column in table.filled_columns)]))
        if with_users:
            is_for_all = len(users) == len(findings.cases) > 1
            used_for = "all rows" if is_for_all else figures.which(findings.cases, users, numbered=True)
            shown.append(Cell(text(used_for), marked=bool(users)))
        rows.append(Row(shown))
    headings = [*columns(printed.headings[0]), *columns(*printed.headings[1:], align="center")]
    return Table([*headings, *columns("Used for")] if with_users else headings, rows)


def _grid(printed: printed_tables.PrintedTable, used: set[tuple[int, int]]) -> Table:
    rows = [
        Row([_cell(each, (down, across - 1) in used, dagger=False) for across, each in enumerate(cells)])
        for down, cells in enumerate(printed.rows)
    ]
    return Table([*columns(printed.headings[0]), *columns(*printed.headings[1:], align="center")], rows)
