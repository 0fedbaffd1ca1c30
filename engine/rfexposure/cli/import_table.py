"""`rfx import` shows how a lab's document is read, and writes its manifest or a marked PDF."""

from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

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
    console,
)
from rfexposure.cli.shell import AnswerPrinter
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.documents import is_pdf
from rfexposure.files.output import require_writable, write_whole
from rfexposure.files.text import read_bytes
from rfexposure.intake.manifests.origins import Origins
from rfexposure.intake.manifests.saving import manifest_bytes, manifest_of, manifest_paths
from rfexposure.intake.opening import is_table, most_bytes
from rfexposure.intake.options import TableOptions
from rfexposure.intake.reader import DocumentReading, read_lab_document
from rfexposure.reports.terminal.rich_parts import print_all
from rfexposure.reports.terminal.table_reading import empty_summary, summary, summary_parts

_EMPTY_RADIO = b"""
# Give each radio a section like this one. Take away each #, and type the document's figure with its unit.
[[transmitter]]
id = "radio-1"
# frequency = "... MHz"
# power = "... dBm"
# gain = "... dBi"
# distance = "... cm"
"""


def command(
    context: typer.Context,
    table: Annotated[Path, typer.Argument(metavar="DOCUMENT", help="A lab's PDF, Word file, workbook, CSV or text.")],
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
    content = _document_bytes(table)
    defaults, mapped = assignments("--default", default), assignments("--map", map_)
    options = Options(rules, default=defaults, rules_dirs=rules_dir or (), map=mapped, sheet=sheet, pages=pages)
    assessor = Assessor(replace(options, together=together or None, confirm=confirm))
    tables = assessor.tables
    is_marked = output is not None and output.suffix.lower() == ".pdf" and not output.is_dir()
    if output and is_marked:
        found: Draft | DocumentReading = _mark(content, table, output, assessor, force)
    else:
        found = _read(content, table, tables, may_be_draft=output is not None)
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
        _write(dict(zip(paths, contents, strict=True)), output, table, force)
    if reading is None:
        assert isinstance(found, Draft) and output
        _say_what_is_missing(found, output, is_marked, format)
        return
    reading.devices = devices
    # Which doubts are open shows only under some rule sets, which are those of rfx check.
    doubted = [each for each in reading.devices if each.source.data["reading"].get("doubts")]
    results = list(map(Assessor(options, assessor.catalog).assess, doubted))
    questions = list(dict.fromkeys(question for result in results for question in result.questions))
    read = summary(reading, paths, [each.text for each in questions])
    if format is OutputFormat.json:
        print(read.to_json())
        return
    terminal = console()
    print_all(terminal, summary_parts(read, reading.ledger.document.is_paged, output if is_marked else None))
    code = results[0].reading.confirm if len(results) == 1 and results[0].reading else None
    answers = AnswerPrinter([*context.obj, "--force"] if output and not force else context.obj)
    print(answers.questions(questions, None, code, str(table), terminal.width), end="")


def _read(content: bytes, table: Path, tables: TableOptions, may_be_draft: bool) -> Draft | DocumentReading:
    """Read a document, or make a draft of it. A plain table with a faulty cell is refused, to be mended there."""
    try:
        return read_lab_document(content, str(table), tables, table)
    except InputError as error:
        if not may_be_draft:
            raise
        draft = Draft(content, str(table), tables, table)
        is_only_table = draft.document and not draft.document.is_paged and len(draft.document.parts) == 1
        if is_only_table and any(each.place.cell for each in error.diagnostics):
            raise
        return draft


def _mark(content: bytes, table: Path, output: Path, assessor: Assessor, force: bool) -> Draft:
    from rfexposure.reports.marked_pdf import marked_pdf

    if not is_pdf(content):
        raise refusal("bad-value", Place(str(output), 1), "only a PDF can be marked", "end the name in .toml")
    draft = Draft(content, str(table), assessor.tables, table)
    _write({output: marked_pdf(draft, assessor)}, output, table, force)
    return draft


def _to_fill_in(manifest: dict[str, object], path: Path) -> bytes:
    if path.suffix.lower() == ".json":
        return manifest_bytes(manifest, path)
    return manifest_bytes({name: each for name, each in manifest.items() if name != "transmitter"}, path) + _EMPTY_RADIO


def _say_what_is_missing(draft: Draft, output: Path, is_marked: bool, format: OutputFormat) -> None:
    print(InputError(replace(each, severity="warning") for each in draft.faults), file=sys.stderr)
    if format is OutputFormat.json:
        print(empty_summary(draft.devices[0], None if is_marked else output, draft.faults).to_json())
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
