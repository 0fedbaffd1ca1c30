"""A `Document` is a file as a person sees it: its tables and paragraphs in reading order, each with its place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from rfexposure.diagnostics import Place
from rfexposure.documents.lines import PlacedWord
from rfexposure.documents.sheets import CellBudget, Sheet, plain_cell


class Paragraph(NamedTuple):
    """A paragraph is text outside the tables. Messages and --map call it by `name`: "paragraph 2", "footnote 1"."""

    name: str
    text: str
    place: Place
    # A footnote, comment, text box, header or footer. It titles nothing, and its order means nothing.
    is_aside: bool = False
    words: Sequence[PlacedWord] = ()


class PageFrame(NamedTuple):
    """A frame is the extent of a PDF's page in points, once `turn` clockwise quarter turns set its text upright."""

    turn: int
    left: float
    top: float
    width: float
    height: float


@dataclass(eq=False)
class Document:
    budget: CellBudget
    parts: list[Sheet | Paragraph] = field(default_factory=list)
    # The sheets of a workbook have names that say what they hold. The tables of a report are only numbered.
    is_workbook: bool = False
    # The line of each place is the number of its page.
    is_paged: bool = False
    # The number of pages in a PDF, whether or not all were read.
    page_count: int = 0
    # By page, for those whose words have their places.
    frames: dict[int, PageFrame] = field(default_factory=dict)
    # Every line of a PDF's pages that is not struck out, with no search for tables, so that a fault in that search
    # hides nothing. It includes slanted text, stamps and comments.
    plain_text: list[Paragraph] = field(default_factory=list)
    # Each page that holds further columns of a table, and the earlier page on which those cells are placed.
    joined_pages: dict[int, int] = field(default_factory=dict)
    # The pages that show a picture and next to no text.
    pictures: list[int] = field(default_factory=list)
    # Text with a digit in it that is left out because it is hidden, struck out, or under a merged cell.
    omitted: list[Paragraph] = field(default_factory=list)
    # Other documents that are embedded in this one. A person sees them, but they are not read.
    unread: list[Paragraph] = field(default_factory=list)

    @property
    def file(self) -> str:
        return self.budget.file

    @property
    def sheets(self) -> list[Sheet]:
        return [part for part in self.parts if isinstance(part, Sheet)]

    @cached_property
    def has_several_sheets(self) -> bool:
        """Tell whether there are several sheets. The answer is kept, so ask only once the whole document is read."""
        return len(self.sheets) > 1

    def add_sheet(self, name: str) -> Sheet:
        sheet = Sheet(self.budget, name)
        self.parts.append(sheet)
        return sheet

    def add_paragraph(
        self,
        name: str,
        text: str,
        line: int,
        *,
        cell: str | None = None,
        aside: bool = False,
        words: Sequence[PlacedWord] = (),
    ) -> None:
        if text := plain_cell(text):
            self.budget.spend(10 + len(text) // 4)
            place = Place(self.file, line, cell=cell, in_words=f"page {line}" if self.is_paged else "")
            self.parts.append(Paragraph(name, text, place, aside, words))
