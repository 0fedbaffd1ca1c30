"""`rfx explain` shows the calculation behind a verdict."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from rfexposure.assessment.verdicts import worst
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.cli.options import EXIT_CODES, FormatFlag, OutputFormat, console, evaluating
from rfexposure.explaining.focus import Focus
from rfexposure.explaining.summary import summarise
from rfexposure.explaining.trace import explain
from rfexposure.reports.terminal.explanation import summary_lines
from rfexposure.reports.terminal.rich_parts import print_all
from rfexposure.reports.terminal.trace_tree import explanation_parts


@evaluating
def command(
    device: Annotated[Path, typer.Argument(metavar="DEVICE", help="A manifest or a lab's document.")],
    options: Options,
    transmitter: Annotated[str | None, typer.Option(help="Explain only this transmitter.")] = None,
    mode: Annotated[
        str | None, typer.Option(help="Explain this mode, by name or number. Default: each transmitter's worst.")
    ] = None,
    check: Annotated[str | None, typer.Option(help="Explain only this check or sum, such as power-density.")] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Show every check, with each formula as the rule file has it.")
    ] = False,
    format: FormatFlag = OutputFormat.text,
) -> None:
    """Show the calculation behind each verdict.

    For a device that is not clear, it also shows what would make it so.
    """
    assessor = Assessor(options)
    devices = assessor.read(device)
    focus = Focus(transmitter, mode, check)
    if full or format is OutputFormat.json:
        explanations = [explain(assessor, each, focus) for each in devices]
        verdicts = [explanation.verdict for explanation in explanations]
        for explanation in explanations:
            if format is OutputFormat.json:
                print(explanation.to_json())
            else:
                print_all(console(), explanation_parts(explanation))
    else:
        summaries = [summarise(assessor, each, focus) for each in devices]
        verdicts = [summary.result.verdict for summary in summaries]
        screen = console()
        for summary in summaries:
            print_all(screen, summary_lines(summary, screen.width))
    raise typer.Exit(EXIT_CODES[worst(verdicts)])
