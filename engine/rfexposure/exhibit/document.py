"""Define the blocks of which an exhibit is made before it has a format. No text in them is ever markup."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

from rfexposure.diagnostics import Diagnostic
from rfexposure.explaining import maths
from rfexposure.explaining.maths import Math
from rfexposure.explaining.point import Point
from rfexposure.progress import checkpoint
from rfexposure.rulebook.ruleset import Sum
from rfexposure.units.display import clean
from rfexposure.units.symbols import Unit

_SHORT_ENTRY = 32


class Span(NamedTuple):
    """A span is text in one style. An `aside` is small print on a line of its own, such as a citation."""

    text: str
    style: Literal["plain", "strong", "aside", "raised"] = "plain"


Run = Span | Math
Text = tuple[Run, ...]


def text(*runs: str | Run | None) -> Text:
    """Make a text of some runs, and leave out the empty ones."""
    checkpoint()
    kept: list[Run] = []
    for run in runs:
        if isinstance(run, Math):
            kept.append(run)
        elif isinstance(run, Span) and run.text:
            kept.append(Span(clean(run.text), run.style))
        elif isinstance(run, str) and run:
            kept.append(Span(clean(run)))
    return tuple(kept)


def strong(words: str) -> Span:
    return Span(words, "strong")


def aside(words: str | None) -> Span:
    return Span(words or "", "aside")


def plain(runs: Text) -> str:
    leads = {"aside": "\n", "raised": "^"}
    pieces = (maths.plain(run) if isinstance(run, Math) else leads.get(run.style, "") + run.text for run in runs)
    return "".join(pieces).removeprefix("\n")


class LiveFigure(NamedTuple):
    """A live figure is one that a workbook recalculates. `name` is as in a route's column, such as "mpe.ratio"."""

    point: Point
    name: str
    unit: Unit


class LiveSum(NamedTuple):
    """A workbook can recalculate this sum. `members` has each transmitter's points, of which the worst counts."""

    total: Sum
    members: tuple[tuple[Point, ...], ...]


class LiveResult(NamedTuple):
    """A live result shows `met` in a workbook while every ratio is within its limit, and otherwise `not_met`."""

    ratios: tuple[LiveFigure | LiveSum, ...]
    met: str
    not_met: str


Trace = Callable[[], "Table"]


class Cell(NamedTuple):
    """A cell holds text, and in `number` the unrounded figure behind that text.

    For the formats that can use them, `trace` derives it and `live` says how to calculate it again.
    """

    runs: Text
    number: float | None = None
    marked: bool = False
    trace: Trace | None = None
    live: LiveFigure | LiveSum | LiveResult | None = None


@lru_cache(maxsize=4096)  # a long table repeats most of its words
def cell(*runs: str | Run | None) -> Cell:
    return Cell(text(*runs))


# A row's last cell spans the columns that are left.
Row = Sequence[Cell]


class Column(NamedTuple):
    heading: Text
    align: Literal["left", "right", "center"] = "left"


def columns(*headings: str, align: Literal["left", "right", "center"] = "left") -> list[Column]:
    return [Column(text(heading), align) for heading in headings]


@dataclass
class Table:
    """A table has columns and rows. In one of `formulas`, a line may break between any two runs of a formula.

    With `has_equations`, Word sets those as equations. Otherwise they are text, which no viewer leaves out.
    """

    columns: Sequence[Column]
    rows: Sequence[Row]
    kind: Literal["data", "facts", "formulas", "signature"] = "data"
    caption: Text = ()
    footnote: Text = ()
    has_equations: bool = False

    @property
    def is_headed(self) -> bool:
        return any(column.heading for column in self.columns)


def facts(entries: Sequence[tuple[str, str]], leading: int = 0) -> Table:
    """Make a table of captions and entries, with short ones two abreast. The first `leading` have a row each."""
    rows: list[list[Cell]] = []
    has_room = False
    for at, (caption, entry) in enumerate(entries):
        runs_on = not caption or (at + 1 < len(entries) and not entries[at + 1][0])
        is_short = len(entry) <= _SHORT_ENTRY and not runs_on and at >= leading
        if not (is_short and has_room):
            rows.append([])
        rows[-1] += [cell(strong(caption)), cell(entry)]
        has_room = is_short and len(rows[-1]) == 2
    return Table(columns("", "", "", ""), rows, "facts")


@dataclass
class Prose:
    """Prose is one paragraph. A `verdict` is boxed, an `alert` heavily so, and a `quote` is for use elsewhere."""

    runs: Text
    style: Literal["body", "small", "quote", "bullet", "verdict", "alert"] = "body"
    language: str = "en"
    stays_with_next: bool = False


def paragraph(*runs: str | Run | None) -> Prose:
    return Prose(text(*runs))


def bullet(*runs: str | Run | None) -> Prose:
    return Prose(text(*runs), "bullet")


@dataclass
class Plot:
    """A plot is a picture as wide as the page's text."""

    svg: str
    caption: Text


Block = Table | Prose | Plot


@dataclass
class Section:
    """A section is placed in a Word template by its `key`. Its `number` is empty if it is an annex.

    Sections with the same `sheet` share one in a workbook.
    """

    key: str
    number: str
    title: str
    sheet: str
    blocks: list[Block]
    starts_page: bool = False


@dataclass
class Part:
    """A part is complete in itself, and starts a page. `heading` names its rules, and `fields` fill a Word template."""

    heading: str
    sections: list[Section]
    fields: dict[str, str]


@dataclass
class Exhibit:
    """An exhibit has `reference` and `status` on every page. `data` tabulates every figure, for a workbook.

    A format adds to `warnings` whatever it finds amiss as it writes.
    """

    subject: str
    reference: str
    status: str
    date: str
    data: Callable[[], Table]
    parts: list[Part]
    title: str = "RF exposure exhibit"
    warnings: list[Diagnostic] = field(default_factory=list)

    @property
    def sections(self) -> list[Section]:
        return [section for part in self.parts for section in part.sections]

    def texts(self) -> Iterator[str]:
        yield from (self.subject, self.reference, *(part.heading for part in self.parts))
        for block in (block for section in self.sections for block in section.blocks):
            if isinstance(block, Table):
                yield from (plain(block.caption), plain(block.footnote), *(plain(c.heading) for c in block.columns))
                yield from (plain(each.runs) for row in block.rows for each in row)
            else:
                yield plain(block.caption if isinstance(block, Plot) else block.runs)
