"""rfx check"""

from __future__ import annotations

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rfexposure.assessment.assessor import Assessor, Options
from rfexposure.assessment.verdicts import worst
from rfexposure.cli.options import EXIT_CODES, console, evaluating
from rfexposure.reports import csv_rows, terminal


class CheckFormat(StrEnum):
    text = "text"
    json = "json"
    csv = "csv"


@evaluating
def command(
    devices: Annotated[list[Path], typer.Argument(metavar="DEVICE...", help="Manifests.")],
    options: Options,
    format: Annotated[CheckFormat, typer.Option("--format", help="How to print the result.")] = CheckFormat.text,
    every_row: Annotated[bool, typer.Option("--all", help="List every row, not the worst of each mode.")] = False,
) -> None:
    """Give each device's verdict under each rule set."""
    assessor, screen = Assessor(options), console()
    results = [(path, assessor.assess(device)) for path in devices for device in assessor.read(path)]
    if format is CheckFormat.csv:
        sys.stdout.write(csv_rows.HEADER)
    for path, result in results:
        if format is CheckFormat.text:
            terminal.print_all(screen, terminal.result_parts(result, screen.width, every_row))
        else:
            sys.stdout.write(
                csv_rows.result_csv(result, str(path)) if format is CheckFormat.csv else result.to_json() + "\n"
            )
    raise typer.Exit(EXIT_CODES[worst(result.verdict for _, result in results)])
