"""`rfx solve` finds the distance, gain or power at which a device is just clear."""

from __future__ import annotations

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rfexposure.checking.assessor import Assessor, Options
from rfexposure.cli.options import EXIT_CODES, FormatFlag, MarginFlag, OutputFormat, console, evaluating
from rfexposure.reports.terminal.rich_parts import print_all
from rfexposure.reports.terminal.solution_tables import solution_parts
from rfexposure.solving.bounds import solve


class SolveFor(StrEnum):
    distance = "distance"
    gain = "gain"
    power = "power"


@evaluating
def command(
    device: Annotated[Path, typer.Argument(metavar="DEVICE", help="A manifest or a lab's document.")],
    target: Annotated[SolveFor, typer.Option("--for", case_sensitive=False, help="What to solve for.")],
    options: Options,
    check: Annotated[
        str | None, typer.Option(help="Find where one check or sum, such as power-density, reaches its limit.")
    ] = None,
    margin: MarginFlag = None,
    format: FormatFlag = OutputFormat.text,
) -> None:
    """Find the minimum distance, or the largest gain or power.

    The answer is the one at which the device is just clear. The exit code is 3 if the device or a mode has no answer.
    """
    assessor = Assessor(replace(options, margin=margin))
    solutions = [solve(assessor, each, target.value, check) for each in assessor.read(device)]
    for number, solution in enumerate(solutions):
        if format is OutputFormat.json:
            print(solution.to_json())
        else:
            if number:
                print()
            screen = console()
            print_all(screen, solution_parts(solution, screen.width))
    raise typer.Exit(0 if all(solution.is_complete for solution in solutions) else EXIT_CODES["incomplete"])
