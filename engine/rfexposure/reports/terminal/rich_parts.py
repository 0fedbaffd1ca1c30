"""Build and print the Rich texts, tables and lists that the commands share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby

from rich import box
from rich.console import Console, RenderableType
from rich.segment import Segments
from rich.table import Table
from rich.text import Text

from rfexposure.diagnostics import printable

STYLES = {
    **dict.fromkeys(("exempt", "pass", "met"), "bold green"),
    **dict.fromkeys(("needs-evaluation", "not-covered", "incomplete", "unknown"), "bold yellow"),
    **dict.fromkeys(("fail", "not-met"), "bold red"),
    "not-applicable": "dim",
}


def literal(text: str, style: str = "") -> Text:
    """Wrap a user's text so that no markup or control character in it takes effect."""
    return Text(printable(text), style)


def status_text(word: str) -> Text:
    return Text(word, STYLES[word])


def plain_table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(literal(heading), overflow="fold")
    return table


def bullets(heading: str, items: Iterable[tuple[str, Text]]) -> Iterator[RenderableType]:
    """Yield a list with hanging indents, under a heading, or nothing if it is empty."""
    grid = Table.grid(padding=(0, 1))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for mark, text in items:
        grid.add_row(literal(mark), text)
    if grid.row_count:
        yield from (Text(), Text(heading, "bold"), grid)


def _is_one_line(part: RenderableType, width: int) -> bool:
    return isinstance(part, Text) and part.cell_len <= width and part.plain.isprintable()


def _unwrapped(lines: Iterable[RenderableType], console: Console) -> Segments:
    """Render lines that already fit, on which Rich would spend most of its time in wrapping."""
    joined = Text("\n").join(line for line in lines if isinstance(line, Text))
    return Segments(joined.render(console, end="\n"))


def print_all(console: Console, parts: Iterable[RenderableType]) -> None:
    """Print without the spaces that pad a table to its width."""
    width = console.width
    with console.capture() as captured:
        for are_lines, alike in groupby(parts, key=lambda part: _is_one_line(part, width)):
            for part in [_unwrapped(alike, console)] if are_lines else alike:
                console.print(part)
    console.file.write("".join(f"{line.rstrip()}\n" for line in captured.get().splitlines()))
    console.file.flush()
