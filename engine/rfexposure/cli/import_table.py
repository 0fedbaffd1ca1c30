"""`rfx import` shows how a lab's document is read, and writes its manifest or a marked PDF."""

from __future__ import annotations

import json
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Annotated

import typer

from rfexposure.assessment.results import JsonObject, plain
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
from rfexposure.devices.manifest import Device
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
from rfexposure.intake.words.meaning import IGNORE
from rfexposure.reports.terminal import bullets, styled, table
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
        typer.Option(metavar="NAME=VALUE", help='Give an input that the document lacks, as in "distance=20 cm".'),
    ] = None,
    map_: MapFlag = None,
    sheet: SheetFlag = None,
    together: TogetherFlag = None,
    pages: PagesFlag = None,
    confirm: ConfirmFlag = None,
    rules: Annotated[
        list[str] | None, typer.Option(help="A rule file of your own, if it adds inputs that the document has.")
    ] = None,
    rules_dir: RulesDirFlag = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a file that exists.")] = False,
    format: FormatFlag = OutputFormat.text,
) -> None:
    """Show what is read from a lab's document, and save it.

    With -o it writes a manifest, which you can edit and check. If the name ends in .pdf, it writes a copy of the PDF
    with each figure marked.
    """
    content = read_bytes(document, most_bytes(document.name))
    if not is_table(content, str(document)):
        raise refusal("no-table", Place(str(document), 1), "this is a manifest already", "name a lab's document")
    defaults, mapped = assignments("--default", default), assignments("--map", map_)
    options = Options(rules, default=defaults, rules_dirs=rules_dir or (), map=mapped, sheet=sheet, pages=pages)
    assessor = Assessor(replace(options, together=together or None, confirm=confirm))
    marked = output if output and output.suffix.lower() == ".pdf" and not output.is_dir() else None
    if marked:
        found: Draft | DocumentReading = _mark(content, document, marked, assessor, force)
    else:
        found = _read(content, document, assessor.tables, may_be_draft=output is not None)
    reading = found.reading if isinstance(found, Draft) else found
    devices = list(map(assessor.with_answers, found.devices))
    # Made even if they are not written, so that a device that cannot be assessed is refused.
    manifests = [manifest_of(device, defaults, assessor.tables.vocabulary()) for device in devices]
    paths = []
    if output and not marked:
        paths = manifest_paths(devices, output)
        if reading:
            contents = list(map(manifest_bytes, manifests, paths, map(Origins(reading).of, devices)))
        else:
            contents = [_to_fill_in(manifests[0], paths[0])]
        _write(dict(zip(paths, contents, strict=True)), output, document, force)
    if reading is None:
        assert isinstance(found, Draft) and output
        _say_what_is_missing(found, output, marked is not None, format)
        return
    # Which doubts are open shows only under some rule sets, which are those of rfx check.
    doubted = [each for each in devices if each.source.data["reading"].get("doubts")]
    results = list(map(Assessor(options, assessor.catalog).assess, doubted))
    questions = list(dict.fromkeys(question for result in results for question in result.questions))
    if format is OutputFormat.json:
        print(_as_json(reading, devices, paths, [each.text for each in questions]))
        return
    show(_lines(reading, devices, paths, marked))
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
        print(_as_json(None, draft.devices, [] if is_marked else [output], [each.message for each in draft.faults]))
    elif is_marked:
        print(f"Wrote {output}, which says why no figure was taken.")
    else:
        print(f"Wrote an empty draft to {output}. Type its figures there, or beside the document in rfx serve.")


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


def _as_json(
    reading: DocumentReading | None, devices: list[Device], paths: Sequence[Path], questions: list[str]
) -> str:
    """Describe a reading, or an empty draft. `paths` are the manifests written: one for each device, or none."""
    reproductions = reading.reproductions if reading else []
    content = {
        "format": 1,
        "columns": _columns(reading) if reading else [],
        "devices": _devices(devices, paths),
        "notes": _notes(devices),
        "ledger": plain(reading.ledger.lines) if reading else [],
        "questions": questions,
        "cautions": [],  # kept for the programs that read it
        "rows": count_rows(reading.modes.rows) if reading else 0,
        "printed_results": len(reproductions),
        "reproduced": sum(each.agrees for each in reproductions),
    }
    return json.dumps(content)


def _columns(reading: DocumentReading) -> list[JsonObject]:
    """Say how each column was read. One with a `value` is a fact outside the table, which holds for every row."""
    from_outside = [each.column for each in reading.modes.taken if not each.passage.record]
    return [
        {
            "cell": column.heading.place.cell or "",
            "heading": column.heading.text,
            "holds": column.holds,
            "unit": column.unit.symbol if column.unit and column.holds != IGNORE else None,
            "value": column.fixed,
            "line": column.heading.place.line,
            "place": column.heading.place.in_words or column.heading.place.cell or "",
        }
        for column in (*reading.modes.columns, *from_outside)
    ]


def _devices(devices: list[Device], paths: Sequence[Path]) -> list[JsonObject]:
    described = []
    for device, path in zip_longest(devices, map(str, paths)):
        transmitters = device.source.data["transmitter"]
        modes = sum(len(each.get("mode", ())) for each in transmitters)
        described.append({"name": device.name, "transmitters": len(transmitters), "modes": modes, "file": path})
    return described


def _notes(devices: list[Device]) -> list[str]:
    return list(dict.fromkeys(note for device in devices for note in device.notes))


def _lines(reading: DocumentReading, devices: list[Device], paths: list[Path], marked: Path | None) -> Iterator[str]:
    rows = []
    for column in (each for each in _columns(reading) if each["value"] is None):
        holds = styled("ignored", "yellow") if column["holds"] == IGNORE else column["holds"]
        rows.append([column["place"].partition(", heading")[0], column["heading"], holds, column["unit"] or ""])
    if rows:
        yield from table(["Where" if reading.ledger.document.is_paged else "Cell", "Heading", "Read as", "Unit"], rows)
    yield from _ledger(reading.ledger.lines)
    yield from (*bullets("Notes", _notes(devices)), "")
    for each in _devices(devices, paths)[:_MOST_DEVICES]:
        content = f"{each['name']}, {counted(each['modes'], 'mode')} of {counted(each['transmitters'], 'transmitter')}"
        yield f"Wrote {each['file']}: {content}" if each["file"] else content
    if len(devices) > _MOST_DEVICES:
        yield f"... and {len(devices) - _MOST_DEVICES} more devices"
    if marked:
        yield f"Wrote {marked}. Inputs are highlighted, figures that follow from them underlined, and doubts boxed."
    elif not paths:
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
        words = {"regulation": "quoted from the regulation"}
        tally = ", ".join(f"{count} {words.get(account, account)}" for account, count in counts.items())
        yield f"Figures not shown: {tally}. --format json lists each."
