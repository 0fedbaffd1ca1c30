"""rfx import"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from rfexposure.checking.assessor import Assessor, Options
from rfexposure.cli.answers import Answers
from rfexposure.cli.options import (
    ConfirmFlag,
    FormatFlag,
    OutputFormat,
    PagesFlag,
    RulesDirFlag,
    TogetherFlag,
    assignments,
    console,
)
from rfexposure.diagnostics import Place, refusal
from rfexposure.files.output import require_writable, write_whole
from rfexposure.files.text import read_bytes
from rfexposure.intake.manifests.origins import Origins
from rfexposure.intake.manifests.saving import manifest_bytes, manifest_of, manifest_paths
from rfexposure.intake.opening import is_table, most_bytes
from rfexposure.intake.reader import read_lab_document
from rfexposure.reports.terminal.pieces import print_all
from rfexposure.reports.terminal.table_reading import summary, summary_parts


def command(
    context: typer.Context,
    table: Annotated[Path, typer.Argument(metavar="DOCUMENT", help="A lab's PDF, Word file, workbook, CSV or text.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The manifest to write; for several devices, a folder.")
    ] = None,
    default: Annotated[
        list[str] | None, typer.Option("--default", metavar="NAME=VALUE", help="An input that the table lacks.")
    ] = None,
    map_: Annotated[
        list[str] | None, typer.Option("--map", metavar="HEADING=INPUT", help="Say what a column holds.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet or table to read: a name or number.")] = None,
    together: TogetherFlag = None,
    pages: PagesFlag = None,
    confirm: ConfirmFlag = None,
    rules: Annotated[
        list[str] | None, typer.Option("--rules", help="A rule file of your own, if columns hold its inputs.")
    ] = None,
    rules_dir: RulesDirFlag = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a manifest that exists.")] = False,
    format: FormatFlag = OutputFormat.text,
) -> None:
    """Show how a lab's document is read, and write the equivalent manifest."""
    content = _document_bytes(table)
    defaults, mapped = assignments("--default", default), assignments("--map", map_)
    options = Options(rules, default=defaults, rules_dirs=rules_dir or (), map=mapped, sheet=sheet, pages=pages)
    assessor = Assessor(replace(options, together=together or None, confirm=confirm))
    tables = assessor.tables
    reading = read_lab_document(content, str(table), tables, table)
    reading.devices = list(map(assessor.with_answers, reading.devices))
    # Made even if they are not written, so that a device that cannot be assessed is refused.
    manifests = [manifest_of(device, defaults, tables.vocabulary()) for device in reading.devices]
    paths = []
    if output:
        paths = manifest_paths(reading.devices, output)
        origins = map(Origins(reading).of, reading.devices)
        contents = map(manifest_bytes, manifests, paths, origins)
        _write(dict(zip(paths, contents, strict=True)), output, table, force)
    # Which doubts are open shows only under some rule sets, which are those of rfx check.
    doubted = [each for each in reading.devices if each.source.data["reading"].get("doubts")]
    results = list(map(Assessor(options, assessor.catalog).assess, doubted))
    questions = list(dict.fromkeys(question for result in results for question in result.questions))
    read = summary(reading, paths, [each.text for each in questions])
    if format is OutputFormat.json:
        print(read.to_json())
        return
    terminal = console()
    print_all(terminal, summary_parts(read, reading.ledger.document.is_paged))
    code = results[0].reading.confirm if len(results) == 1 and results[0].reading else None
    answers = Answers([*context.obj, "--force"] if output and not force else context.obj)
    print(answers.questions(questions, None, code, str(table), terminal.width), end="")


def _document_bytes(path: Path) -> bytes:
    content = read_bytes(path, most_bytes(path.name))
    if not is_table(content, str(path)):
        raise refusal("no-table", Place(str(path), 1), "this is a manifest already", "name a lab's document")
    return content


def _write(manifests: dict[Path, bytes], output: Path, document: Path, force: bool) -> None:
    """`output` is the one manifest's path, or their folder. If one is refused, none is written."""
    for path in manifests:
        if path.exists() and not force:
            remedy = "choose another name, or add --force to replace it"
            raise refusal("output-exists", Place(str(path), 1), "this file already exists", remedy)
        require_writable(path, inputs=[document])
    if output not in manifests:
        output.mkdir(parents=True, exist_ok=True)
    for path, content in manifests.items():
        write_whole(path, content)
