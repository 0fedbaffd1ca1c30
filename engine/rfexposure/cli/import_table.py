"""`rfx import` shows how a lab's document is read, and writes its manifest or a marked PDF."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path
from typing import Annotated, Literal

import typer

from rfexposure.assessment.results import Serialisable
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.checking.document_draft import Draft
from rfexposure.cli.options import (
    ConfirmFlag,
    FormatFlag,
    MapFlag,
    OutputFormat,
    PagesFlag,
    RulesDirFlag,
    SheetFlag,
    TogetherFlag,
    assignments,
)
from rfexposure.cli.shell import AnswerPrinter
from rfexposure.cli.streams import show
from rfexposure.devices.device import Device
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.documents import is_pdf
from rfexposure.files.output import require_writable, write_whole
from rfexposure.files.text import read_bytes
from rfexposure.intake.ledger import LedgerLine
from rfexposure.intake.modes.mode_row import count_rows
from rfexposure.intake.opening import is_table, most_bytes
from rfexposure.intake.options import TableOptions
from rfexposure.intake.reader import DocumentReading, read_lab_document
from rfexposure.intake.saving import Origins, manifest_bytes, manifest_of, manifest_paths
from rfexposure.intake.tables.lab_table import TableColumn
from rfexposure.intake.words.meaning import IGNORE
from rfexposure.reports.terminal.layout import bullets, styled, table
from rfexposure.units.display import counted

_EMPTY_RADIO = b"""
# Give each radio a section like this one. Take away each #, and type the document's figure with its unit.
[[transmitter]]
id = "radio-1"
# frequency = "... MHz"
# power = "... dBm"
# gain = "... dBi"
# distance = "... cm"
"""

_MOST_DEVICES = 20
_MOST_LINES = 60


def command(
    context: typer.Context,
    document: Annotated[
        Path, typer.Argument(metavar="DOCUMENT", help="A lab's PDF, Word file, workbook, CSV or text.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The manifest or marked PDF to write, or a folder for several products."),
    ] = None,
    default: Annotated[
        list[str] | None,
        typer.Option(
            "--default", metavar="NAME=VALUE", help='Give an input that the document lacks, as in "distance=20 cm".'
        ),
    ] = None,
    map_: MapFlag = None,
    sheet: SheetFlag = None,
    together: TogetherFlag = None,
    pages: PagesFlag = None,
    confirm: ConfirmFlag = None,
    rules: Annotated[
        list[str] | None,
        typer.Option("--rules", help="A rule file of your own, if it adds inputs that the document has."),
    ] = None,
    rules_dir: RulesDirFlag = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a file that exists.")] = False,
    format: FormatFlag = OutputFormat.text,
) -> None:
    """Show what is read from a lab's document, and save it.

    With -o it writes a manifest, which you can edit and check. If the name ends in .pdf, it writes a copy of the PDF
    with each figure marked.
    """
    content = _document_bytes(document)
    defaults, mapped = assignments("--default", default), assignments("--map", map_)
    options = Options(rules, default=defaults, rules_dirs=rules_dir or (), map=mapped, sheet=sheet, pages=pages)
    assessor = Assessor(replace(options, together=together or None, confirm=confirm))
    tables = assessor.tables
    is_marked = output is not None and output.suffix.lower() == ".pdf" and not output.is_dir()
    if output and is_marked:
        found: Draft | DocumentReading = _mark(content, document, output, assessor, force)
    else:
        found = _read(content, document, tables, may_be_draft=output is not None)
    reading = found.reading if isinstance(found, Draft) else found
    devices = list(map(assessor.with_answers, found.devices))
    # Made even if they are not written, so that a device that cannot be assessed is refused.
    manifests = [manifest_of(device, defaults, tables.vocabulary()) for device in devices]
    paths = []
    if output and not is_marked:
        paths = manifest_paths(devices, output)
        if reading:
            contents = list(map(manifest_bytes, manifests, paths, map(Origins(reading).of, devices)))
        else:
            contents = [_to_fill_in(manifests[0], paths[0])]
        _write(dict(zip(paths, contents, strict=True)), output, document, force)
    if reading is None:
        assert isinstance(found, Draft) and output
        _say_what_is_missing(found, output, is_marked, format)
        return
    reading.devices = devices
    # Which doubts are open shows only under some rule sets, which are those of rfx check.
    doubted = [each for each in reading.devices if each.source.data["reading"].get("doubts")]
    results = list(map(Assessor(options, assessor.catalog).assess, doubted))
    questions = list(dict.fromkeys(question for result in results for question in result.questions))
    read = _summary(reading, paths, [each.text for each in questions])
    format.print(read, _lines(read, reading.ledger.document.is_paged, output if is_marked else None))
    if format is OutputFormat.text:
        code = results[0].reading.confirm if len(results) == 1 and results[0].reading else None
        answers = AnswerPrinter([*context.obj, "--force"] if output and not force else context.obj)
        show(answers.questions(questions, None, code, str(document)), wrapped=False)


def _read(content: bytes, document: Path, tables: TableOptions, may_be_draft: bool) -> Draft | DocumentReading:
    """Read a document, or make a draft of it. A plain table with a faulty cell is refused, to be mended there."""
    try:
        return read_lab_document(content, str(document), tables, document)
    except InputError as error:
        if not may_be_draft:
            raise
        draft = Draft(content, str(document), tables, document)
        is_only_table = draft.document and not draft.document.is_paged and len(draft.document.parts) == 1
        if is_only_table and any(each.place.cell for each in error.diagnostics):
            raise
        return draft


def _mark(content: bytes, document: Path, output: Path, assessor: Assessor, force: bool) -> Draft:
    from rfexposure.reports.marked_pdf import marked_pdf

    if not is_pdf(content):
        raise refusal("bad-value", Place(str(output), 1), "only a PDF can be marked", "end the name in .toml")
    draft = Draft(content, str(document), assessor.tables, document)
    _write({output: marked_pdf(draft, assessor)}, output, document, force)
    return draft


def _to_fill_in(manifest: dict[str, object], path: Path) -> bytes:
    if path.suffix.lower() == ".json":
        return manifest_bytes(manifest, path)
    return manifest_bytes({name: each for name, each in manifest.items() if name != "transmitter"}, path) + _EMPTY_RADIO


def _say_what_is_missing(draft: Draft, output: Path, is_marked: bool, format: OutputFormat) -> None:
    print(InputError(replace(each, severity="warning") for each in draft.faults), file=sys.stderr)
    if format is OutputFormat.json:
        device, faults = draft.devices[0], [each.message for each in draft.faults]
        empty = DeviceRead(device.name, transmitters=1, modes=0, file=None if is_marked else str(output))
        print(TableRead(1, [], [empty], list(device.notes), [], faults).to_json())
    elif is_marked:
        print(f"Wrote {output}, which says why no figure was taken.")
    else:
        print(f"Wrote an empty draft to {output}. Type its figures there, or beside the document in rfx serve.")


def _document_bytes(path: Path) -> bytes:
    content = read_bytes(path, most_bytes(path.name))
    if not is_table(content, str(path)):
        raise refusal("no-table", Place(str(path), 1), "this is a manifest already", "name a lab's document")
    return content


def _write(manifests: dict[Path, bytes], output: Path, document: Path, force: bool) -> None:
    """Write all the files, or none if one is refused. `output` is the one file's path, or their folder."""
    for path in manifests:
        if path.exists() and not force:
            remedy = "choose another name, or add --force to replace it"
            raise refusal("output-exists", Place(str(path), 1), "this file already exists", remedy)
        require_writable(path, inputs=[document])
    if output not in manifests:
        output.mkdir(parents=True, exist_ok=True)
    for path, content in manifests.items():
        write_whole(path, content)


# ---- What was read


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
    cautions: tuple[str, ...] = ()
    rows: int = 0
    printed_results: int = 0
    reproduced: int = 0


def _summary(reading: DocumentReading, paths: Sequence[Path], questions: list[str]) -> TableRead:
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
        rows=count_rows(reading.modes.rows),
        printed_results=len(reading.reproductions),
        reproduced=sum(each.agrees for each in reading.reproductions),
    )


def _column_read(column: TableColumn) -> ColumnRead:
    heading = column.heading
    unit = column.unit.symbol if column.unit and column.holds != IGNORE else None
    cell, place = heading.place.cell or "", heading.place
    return ColumnRead(cell, heading.text, column.holds, unit, column.fixed, place.line, place.in_words or cell)


def _device_read(device: Device, path: Path | None) -> DeviceRead:
    transmitters = device.source.data["transmitter"]
    modes = sum(len(each["mode"]) for each in transmitters)
    return DeviceRead(device.name, len(transmitters), modes, str(path) if path else None)


def _lines(read: TableRead, is_paged: bool, marked: Path | None) -> Iterator[str]:
    rows = []
    for column in (each for each in read.columns if each.value is None):
        holds = styled("ignored", "yellow") if column.holds == IGNORE else column.holds
        rows.append([column.place.partition(", heading")[0], column.heading, holds, column.unit or ""])
    if rows:
        yield from table(["Where" if is_paged else "Cell", "Heading", "Read as", "Unit"], rows)
    yield from _ledger(read.ledger)
    yield from (*bullets("Notes", read.notes), "")
    for device in read.devices[:_MOST_DEVICES]:
        content = f"{device.name}, {counted(device.modes, 'mode')} of {counted(device.transmitters, 'transmitter')}"
        yield f"Wrote {device.file}: {content}" if device.file else content
    if len(read.devices) > _MOST_DEVICES:
        yield f"... and {len(read.devices) - _MOST_DEVICES} more devices"
    if marked:
        yield f"Wrote {marked}: what was taken is highlighted, what follows underlined, and what is open boxed."
    elif not read.devices[0].file:
        yield "Nothing was written. Add -o DEVICE.toml to write the manifest."


def _ledger(lines: list[LedgerLine]) -> Iterator[str]:
    """Lay out the ledger, with what needs an answer first, and then the inputs.

    A quoted rule has many figures and none is the product's, so it is only counted.
    """
    quoted = [line for line in lines if line.account == "regulation"]
    others = [line for line in lines if line.account != "regulation"]
    others.sort(key=lambda line: (line.account != "left over", line.account != "input"))
    rows = []
    for line in others[:_MOST_LINES]:
        figure = f"{line.holds} = {line.figure}" if line.holds else line.figure
        rows.append(
            [line.place, line.text, figure, styled(line.account, "yellow" if line.account == "left over" else "")]
        )
    if rows:
        yield from ("", *table(["Where", "Text", "Figure", "Account"], rows))
    if counts := Counter(line.account for line in (*quoted, *others[_MOST_LINES:])):
        tally = ", ".join(f"{count} {account}" for account, count in counts.items())
        yield f"Further figures: {tally}. --format json lists each."
