"""A tree that stays readable when deep. Rich's own takes four columns a level and drops what no longer fits."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from rich.console import Console, ConsoleOptions
from rich.text import Text

_NARROWEST_TEXT = 40


@dataclass
class Branch:
    """This tree stays readable when deep. Rich's own takes four columns a level and drops what no longer fits."""

    lines: list[Text]
    children: list[Branch] = field(default_factory=list)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        yield from self._rows(console, options.max_width, "+`|" if options.ascii_only else "├└│", "", "")

    def _rows(self, console: Console, width: int, guides: str, lead: str, indent: str) -> Iterator[Text]:
        fork, corner, bar = list(guides)
        beneath = f"{indent}{bar if self.children else ' '} "
        for line in self.lines:
            for row in line.wrap(console, max(_NARROWEST_TEXT, width - len(beneath)), overflow="fold"):
                # Past the narrowest width the outermost guides give way, never the text.
                yield Text.assemble((lead[-max(2, width - _NARROWEST_TEXT) :], "dim"), row)
                lead = beneath
        for child in self.children:
            last = child is self.children[-1]
            child_lead, child_indent = f"{indent}{corner if last else fork} ", f"{indent}{' ' if last else bar} "
            yield from child._rows(console, width, guides, child_lead, child_indent)
