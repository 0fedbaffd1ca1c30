"""Hold all that a document says outside the rows of its modes, as pieces of text that a message can quote."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from rfexposure.diagnostics import Place
from rfexposure.documents.document import Document
from rfexposure.intake.checker.figures import unticked_removed
from rfexposure.intake.checker.lines import row_name
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.lab_table import LabTable
from rfexposure.intake.tables.sheet_layout import DataRow, is_figure
from rfexposure.intake.words.meaning import IGNORE
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.display import listed

_LETTER = re.compile("[a-zA-Z]")
_LONGEST_EXCERPT = 100


class Passage(NamedTuple):
    """A passage is text that is no row of a mode. `name` is what --map calls it."""

    name: str
    text: str
    place: Place
    # How many tables of modes start before it. None for a footnote or the like, which has no place in the order.
    slot: int | None
    # The heading that it stands under, and for a cell its table's title.
    section: str = ""
    # For a cell: the names in its row, and the row itself if that is a mode.
    about: str = ""
    record: DataRow | None = None
    is_cell: bool = False
    # It is one of a table of limits.
    is_regulation: bool = False
    # The words at the head of its table.
    context: str = ""

    # The names of the further paragraphs that it goes on over.
    other_names: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return self.name, *self.other_names

    def as_record(self) -> DataRow:
        """Make a row with no cells, to give the passage's place to a mode or a result that is stated in words."""
        line = self.place.line or 1
        return DataRow({}, self.place.file, "", line, line)


def cell_passages(
    document: Document,
    table: LabTable,
    columns: list[TableColumn],
    slot: int,
    *,
    is_bound: bool = False,
    is_regulation: bool = False,
) -> Iterator[Passage]:
    """Make a passage of each cell with a figure, led by its heading. With `is_bound`, it holds only for its own row."""
    columns = list(filter(_has_cells_to_read, columns))
    if not columns:
        return
    context = "" if is_bound else f"{table.title} {table.context}"
    frequency_columns = [each for each in table.columns.all if each.holds == FREQUENCY and each.unit and not each.fixed]
    for record, names in _named_records(table):
        for column in columns:
            cell = unticked_removed(record.cells.get(column.key, ""))
            if not any(map(str.isdigit, cell)):
                continue
            yield Passage(
                row_name(document, record.sheet, record.line, record.number),
                _led_by_heading(cell, column),
                record.place(column.key),
                slot,
                section=table.title,
                about=_about(cell, column, record, names, frequency_columns),
                record=record if is_bound else None,
                is_cell=True,
                is_regulation=is_regulation,
                context=context,
            )


def _has_cells_to_read(column: TableColumn) -> bool:
    is_ignored_by_user = column.is_mapped and column.holds == IGNORE
    return not column.fixed and not is_ignored_by_user


def _named_records(table: LabTable) -> Iterator[tuple[DataRow, list[str]]]:
    """Give each row with the words that name it. A name holds until its column is filled again."""
    with_unit = {column.key for column in table.columns.all if column.unit}
    names: dict[int, str] = {}
    for record in table.headed.records:
        for key, text in record.cells.items():
            names.pop(key, None)
            if not (key in with_unit and is_figure(text)):
                names[key] = text
        yield record, list(filter(_LETTER.search, names.values()))


def _led_by_heading(cell: str, column: TableColumn) -> str:
    """A heading such as "Remark" says nothing about the figure."""
    if column.meaning and column.holds == IGNORE:
        return cell
    unit = column.unit.symbol if column.unit and cell.replace(".", "").isdigit() else ""
    return f"{column.heading.text}: {cell} {unit}".strip()


def _about(
    cell: str, column: TableColumn, record: DataRow, names: list[str], frequency_columns: list[TableColumn]
) -> str:
    """Give the words in the rest of a row that say what a cell is about."""
    words = [record.group or "", *(name for name in names if name is not cell)]
    if column not in frequency_columns:
        for each in frequency_columns:
            if each.unit and each.key in record.cells:
                words.append(f"{record.cells[each.key]} {each.unit.symbol}")
    return " ".join(words).strip()


def excerpt(text: str, figure: str = "") -> str:
    """A long text is cut down to the part that leads up to `figure`."""
    start = 0
    if figure and len(text) > _LONGEST_EXCERPT:
        found = re.search(rf"(?<![\d.]){re.escape(figure)}(?!\.?\d)", text, re.IGNORECASE)
        if found:
            start = max(0, found.start() - _LONGEST_EXCERPT * 3 // 4)
    end = start + _LONGEST_EXCERPT
    part = text[start:end]
    if start > 0:
        part = f"...{part}"
    if end < len(text):
        part = f"{part}..."
    return part


def quote(text: str, figure: str = "") -> str:
    return f'"{excerpt(text, figure)}"'


def pages_are(numbers: list[int]) -> str:
    """Give the subject and verb of a sentence about some pages."""
    if len(numbers) == 1:
        return f"page {numbers[0]} is"
    return f"each of pages {listed(map(str, numbers))} is"
