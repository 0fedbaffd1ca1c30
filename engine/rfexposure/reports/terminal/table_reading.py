"""Show how a lab's document was read, for `rfx import`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Literal

from rich.console import RenderableType
from rich.text import Text

from rfexposure.assessment.results import Serialisable
from rfexposure.devices.device import Device
from rfexposure.diagnostics import Diagnostic
from rfexposure.intake.ledger import LedgerLine
from rfexposure.intake.modes.mode_row import count_rows
from rfexposure.intake.reader import DocumentReading
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.words.meaning import IGNORE
from rfexposure.reports.terminal.rich_parts import bullets, literal, plain_table
from rfexposure.units.display import counted

_MOST_DEVICES = 20
_MOST_LINES = 60
_ORDER: dict[str, int] = {
    "left over": 0,
    "input": 1,
    "printed result": 2,
    "covered": 2,
    "ignored": 2,
    "hidden or struck out": 2,
}


@dataclass(slots=True)
class ColumnRead:
    """This says how one column was read.

    `holds` is as --map names it. `value` is that of a fact outside the table, which holds for every row.
    """

    cell: str
    heading: str
    holds: str
    unit: str | None
    value: str | None
    # Its line, or in a PDF its page.
    line: int | None
    # Where a reader finds its heading.
    place: str


@dataclass(slots=True)
class DeviceRead:
    name: str
    transmitters: int
    modes: int
    file: str | None


@dataclass(slots=True)
class TableRead(Serialisable):
    format: Literal[1]
    columns: list[ColumnRead]
    devices: list[DeviceRead]
    notes: list[str]
    ledger: list[LedgerLine]
    questions: list[str]
    # It is always empty, and is kept for the programs that read it.
    cautions: list[str]
    rows: int
    printed_results: int
    reproduced: int


def summary(reading: DocumentReading, paths: Sequence[Path], questions: list[str]) -> TableRead:
    """Sum up the reading of a document.

    `paths` are those of the manifests that were written: one for each device, or none.
    """
    from_outside = [each.column for each in reading.modes.taken if not each.passage.record]
    return TableRead(
        format=1,
        columns=[_column_read(column) for column in (*reading.modes.columns, *from_outside)],
        devices=[_device_read(device, path) for device, path in zip_longest(reading.devices, paths)],
        notes=list(dict.fromkeys(note for device in reading.devices for note in device.notes)),
        ledger=reading.ledger.lines,
        questions=questions,
        cautions=[],
        rows=count_rows(reading.modes.rows),
        printed_results=len(reading.reproductions),
        reproduced=sum(each.agrees for each in reading.reproductions),
    )


def empty_summary(device: Device, path: Path | None, faults: list[Diagnostic]) -> TableRead:
    """Sum up a draft that has nothing in it."""
    draft = DeviceRead(device.name, 1, 0, str(path) if path else None)
    return TableRead(1, [], [draft], list(device.notes), [], [each.message for each in faults], [], 0, 0, 0)


def _column_read(column: TableColumn) -> ColumnRead:
    heading = column.heading
    unit = column.unit.symbol if column.unit and column.holds != IGNORE else None
    cell, place = heading.place.cell or "", heading.place
    return ColumnRead(cell, heading.text, column.holds, unit, column.fixed, place.line, place.in_words or cell)


def _device_read(device: Device, path: Path | None) -> DeviceRead:
    transmitters = device.source.data["transmitter"]
    modes = sum(len(each["mode"]) for each in transmitters)
    return DeviceRead(device.name, len(transmitters), modes, str(path) if path else None)


def summary_parts(read: TableRead, is_paged: bool, marked: Path | None) -> Iterator[RenderableType]:
    if in_tables := [column for column in read.columns if column.value is None]:
        yield _columns_table(in_tables, is_paged)
    yield from _ledger(read.ledger)
    yield from bullets("Notes", (("-", literal(text)) for text in read.notes))
    yield Text()
    yield from _devices(read.devices)
    if marked:
        yield literal(
            f"Wrote {marked}: what was taken is highlighted, what follows underlined, and what is open boxed."
        )
    elif not read.devices[0].file:
        yield Text("Nothing was written. Add -o DEVICE.toml to write the manifest.")


def _columns_table(columns: list[ColumnRead], is_paged: bool) -> RenderableType:
    table = plain_table("Where" if is_paged else "Cell", "Heading", "Read as", "Unit")
    for column in columns:
        holds = Text("ignored", "yellow") if column.holds == IGNORE else literal(column.holds)
        table.add_row(
            literal(column.place.partition(", heading")[0]), literal(column.heading), holds, literal(column.unit or "")
        )
    return table


def _ledger(lines: list[LedgerLine]) -> Iterator[RenderableType]:
    """Lay out the ledger, with what needs an answer first.

    A quoted rule has many figures and none is the product's, so it is counted.
    """
    quoted = [line for line in lines if line.account == "regulation"]
    others = [line for line in lines if line.account != "regulation"]
    others.sort(key=lambda line: _ORDER[line.account])
    if others:
        yield Text()
        yield _ledger_table(others[:_MOST_LINES])
    if counts := Counter(line.account for line in (*quoted, *others[_MOST_LINES:])):
        tally = ", ".join(f"{count} {account}" for account, count in counts.items())
        yield Text(f"Further figures: {tally}. --format json lists each.")


def _ledger_table(lines: list[LedgerLine]) -> RenderableType:
    table = plain_table("Where", "Text", "Figure", "Account")
    for line in lines:
        figure = f"{line.holds} = {line.figure}" if line.holds else line.figure
        account = Text(line.account, "yellow" if line.account == "left over" else "")
        table.add_row(literal(line.place), literal(line.text), literal(figure), account)
    return table


def _devices(devices: list[DeviceRead]) -> Iterator[RenderableType]:
    for device in devices[:_MOST_DEVICES]:
        content = f"{device.name}, {counted(device.modes, 'mode')} of {counted(device.transmitters, 'transmitter')}"
        yield literal(f"Wrote {device.file}: {content}" if device.file else content)
    if len(devices) > _MOST_DEVICES:
        yield Text(f"... and {len(devices) - _MOST_DEVICES} more devices")
