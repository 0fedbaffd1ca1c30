"""The arguments and output that the rule commands share."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Annotated

import typer
from rich.console import RenderableType
from rich.text import Text

from rfexposure.assessment.results import plain
from rfexposure.cli.options import console
from rfexposure.reports.terminal.rich_parts import print_all

NamesArgument = Annotated[
    list[str] | None, typer.Argument(metavar="[RULES]...", help="Ids, files or folders. Default: all that are known.")
]
AsOfFlag = Annotated[str | None, typer.Option("--as-of", help="The date that picks editions. Default: today.")]


def print_json(**content: object) -> None:
    print(json.dumps({"format": 1, **plain(content)}, allow_nan=False))


def print_parts(parts: Iterable[RenderableType], *, whole_lines: bool = False) -> None:
    """With `whole_lines`, text is left for the terminal to wrap, so that an editor can follow a file:line in it."""
    screen = console()
    if not whole_lines:
        print_all(screen, parts)
        return
    for part in parts:
        if isinstance(part, Text):
            screen.print(part, soft_wrap=True)
        else:
            print_all(screen, [part])
