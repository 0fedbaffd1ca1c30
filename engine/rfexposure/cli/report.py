"""`rfx report` writes a device's exhibit, or issues it into a team's folder."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from rfexposure.checking.assessor import Assessor, Options
from rfexposure.cli.options import FormatFlag, MarginFlag, OutputFormat, evaluating, exit_code, with_flags
from rfexposure.diagnostics import Diagnostic, Place, printable, refusal
from rfexposure.exhibit.formats import FORMATS
from rfexposure.exhibit.stationery import Stationery
from rfexposure.exhibit.writing import (
    ExhibitOptions,
    ExhibitWriter,
    WrittenExhibits,
    WrittenFile,
    format_of,
    write_exhibits,
)
from rfexposure.reports import wording

_OUTPUT_HELP = f"The file to write: .{', .'.join(FORMATS)}. Put {{rules}} in its name to get one for each rule set."
_ISSUE_HELP = "Issue the exhibits under that folder's rules, and keep them with their results in FOLDER/issued/."


def _exhibit_options(
    basis: Annotated[
        str | None, typer.Option(metavar="CHECK", help="The check to base the exhibit on, if several clear the device.")
    ] = None,
    full: Annotated[
        bool,
        typer.Option("--full", help="Write the long working record, with every calculation, for the lab's own files."),
    ] = False,
    profile: Annotated[Path | None, typer.Option(help="A TOML file with the lab's name, logo and signers.")] = None,
    lab: Annotated[str, typer.Option(metavar="NAME", help="The lab's name, for the head of every page.")] = "",
    logo: Annotated[Path | None, typer.Option(help="The lab's logo: a PNG or JPEG file.")] = None,
    paper: Annotated[
        str | None, typer.Option(metavar="a4|letter", help="The paper size. Default: a4, or the template's.")
    ] = None,
    template: Annotated[Path | None, typer.Option(help="A Word file to write the exhibit into.")] = None,
) -> ExhibitOptions:
    return ExhibitOptions(full, basis, profile, Stationery(lab, logo, paper and paper.lower(), template))


@evaluating
@with_flags(exhibit=_exhibit_options)
def command(
    device: Annotated[Path, typer.Argument(metavar="DEVICE", help="A manifest or a lab's document.")],
    exhibit: ExhibitOptions,
    options: Options,
    output: Annotated[Path | None, typer.Option("--output", "-o", help=_OUTPUT_HELP)] = None,
    issue: Annotated[Path | None, typer.Option(metavar="FOLDER", help=_ISSUE_HELP)] = None,
    margin: MarginFlag = None,
    format: FormatFlag = OutputFormat.text,
) -> None:
    """Write the RF exposure exhibit.

    It is written whatever the verdict. The exit code is that of rfx check.
    """
    options = replace(options, margin=margin)
    if issue is not None:
        written = _issued(issue, device, output, options, exhibit)
    elif output is not None:
        assessor = Assessor(options)
        written = write_exhibits(assessor, assessor.read_one(device), output, exhibit)
    else:
        raise refusal("bad-value", Place("--output"), "no file to write is named", "add -o FILE, or --issue FOLDER")
    for each in written.files:
        if each.kept:
            print(printable(each.remark), file=sys.stderr if format is OutputFormat.json else sys.stdout)
    for warning in written.warnings:
        print(warning, file=sys.stderr)
    if format is OutputFormat.json:
        print(written.result.to_json())
    else:
        print("\n".join(map(printable, _summary(written))))
    raise typer.Exit(exit_code(written.result.verdict, written.result.margin_met))


def _issued(root: Path, path: Path, output: Path | None, options: Options, exhibit: ExhibitOptions) -> WrittenExhibits:
    """Issue the exhibits as PDF, or in the format of `output`, which is then written too."""
    from rfexposure.workspace.exhibits import issue_exhibits
    from rfexposure.workspace.folder import Workspace

    assert not isinstance(options.rules_dirs, str | Path)
    folder = Workspace(root, list(map(Path, options.rules_dirs)))
    format = format_of(output) if output else "pdf"
    if exhibit.profile is None:
        exhibit = replace(exhibit, profile=folder.stationery())
    assessor = folder.assessor(folder.catalog(), options)
    device = assessor.read_one(path)
    writer = ExhibitWriter(assessor, device, exhibit)
    files = write_exhibits(assessor, device, output, exhibit).files if output else []
    is_inside = path.resolve().is_relative_to(folder.root)
    name = path.resolve().relative_to(folder.root).as_posix() if is_inside else path.resolve().as_posix()
    files += [WrittenFile(root / each.file, None) for each in issue_exhibits(folder, writer, name, format)]
    if not any(name == each.name or (each.device and each.device.name == device.name) for each in folder.products()):
        message = f"it is not one of the products in {root}, so rfx status cannot follow it"
        remedy = f'keep the manifest of "{device.name}" in that folder; rfx import writes one for a lab\'s document'
        writer.warnings.append(Diagnostic("not-a-product", Place(str(path), 1), message, remedy, "warning"))
    return WrittenExhibits(writer.result, files, list(dict.fromkeys(writer.warnings)))


def _summary(written: WrittenExhibits) -> Iterator[str]:
    """Give the verdict, the files and every note, since a filed exhibit carries only those that a reviewer must see."""
    result = written.result
    yield f"{result.verdict.upper()}  {result.device}: {wording.meaning(result.verdict, result.results)}"
    yield from (f"- {note}" for note in wording.merged_notes(result.results))
    yield from (f"Wrote {path}" for path, _ in written.files)
