"""Write the notes that say how a document was read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rfexposure.answers import Hint
from rfexposure.documents.document import Document
from rfexposure.intake.grouping import Grouping
from rfexposure.intake.ledger import Ledger
from rfexposure.intake.modes.finding import FoundModes
from rfexposure.intake.modes.from_tables import TableModes
from rfexposure.intake.modes.mode_row import ModeRow, count_rows
from rfexposure.intake.modes.reproduction import Reproduction
from rfexposure.intake.passages import pages_are, quote
from rfexposure.intake.radios import Radio
from rfexposure.intake.together import UNSAID
from rfexposure.intake.words.meaning import ANTENNA, DEVICE, IGNORE, TRANSMITTER, is_input, is_text
from rfexposure.units.display import counted, listed

_MOST_SOURCES = 12
_MOST_RADIOS = 10


def summary(rows: list[ModeRow], reproductions: Sequence[Reproduction]) -> str:
    """Write the one line that says how far a reading can be trusted."""
    line = f"{counted(count_rows(rows), 'row')} read; {_results_checked(reproductions)}."
    if any(each.is_recalculated and not each.agrees for each in reproductions):
        line += f" Either the reading or the lab is wrong{Hint.AUDIT}"
    return line


def _results_checked(reproductions: Sequence[Reproduction]) -> str:
    if not reproductions:
        return "no printed result to check against"
    if not any(each.is_recalculated for each in reproductions):
        return "too few inputs to check the printed results"
    agreeing = sum(each.agrees for each in reproductions)
    verb = "reproduces" if len(reproductions) == 1 else "reproduce"
    return f"{agreeing} of {counted(len(reproductions), 'printed result')} {verb}"


# ---- About the whole document


def notes_on_reading(modes: FoundModes, ledger: Ledger) -> Iterator[str]:
    for table in modes.tables:
        yield from table.notes
    yield from _inputs_from_outside(modes)
    if ledger.document.is_workbook:
        yield from _several_sheets(modes.tables)
    yield from _several_products(modes)
    yield from _not_read(modes)
    yield from notes_on_document(ledger.document)


def _inputs_from_outside(modes: FoundModes) -> Iterator[str]:
    sources: dict[str, None] = {}
    for each in modes.taken:
        # A usual value, which only the printed results bear out, stands in no passage.
        if each.passage.text and each.meaning and each.meaning.input and not is_text(each.meaning):
            sources[f"{each.holds} = {each.figure} ({each.passage.place.in_words or each.passage.name})"] = None
    if sources:
        origin = "outside the table" if modes.tables else "the text"
        yield f"Taken from {origin}: {', '.join(list(sources)[:_MOST_SOURCES])}."


def _several_sheets(tables: list[TableModes]) -> Iterator[str]:
    names = dict.fromkeys(each.table.sheet.name for each in tables)
    if len(names) > 1:
        yield f"These sheets were read as one product: {listed(map(quote, names))}.{Hint.SHEET}"


def _several_products(modes: FoundModes) -> Iterator[str]:
    """Note it if different products are named above different tables."""
    above_tables = (each for each in modes.statements if each.passage.slot in range(len(modes.tables)))
    products = dict.fromkeys(each.figure for each in above_tables if each.holds == DEVICE)
    slots = {each.passage.slot for each in modes.statements if each.figure in products}
    if len(products) > 1 and len(slots) > 1:
        yield f"The document names {listed(map(quote, products))}. All its tables were read as one product."


def _not_read(modes: FoundModes) -> Iterator[str]:
    if ignored := [column.quoted for column in modes.columns if column.holds == IGNORE]:
        yield f"Columns that were not read: {listed(ignored)}."
    if empty := listed(dict.fromkeys(cell for table in modes.tables for cell in _empty_cells(table))):
        yield f"Empty cells are not filled from the row above: nothing is stated in {empty}."


def notes_on_document(document: Document) -> Iterator[str]:
    if document.omitted:
        texts = listed(f"{quote(each.text)} ({each.name})" for each in document.omitted)
        yield f"Left out as hidden, struck out or under a merged cell: {texts}."
    for later, first in document.joined_pages.items():
        yield f"Page {later} was read as further columns of the table on page {first}."
    if document.pictures:
        yield f"Not read: {pages_are(document.pictures)} a picture. Look whether it holds a power or a gain."


def _empty_cells(read: TableModes) -> Iterator[str]:
    """Give the empty cells of the inputs that other rows of the table state."""
    for column in read.columns:
        if not is_input(column.meaning) or column.fixed or not read.table.columns.cells[column.key]:
            continue
        for row in read.rows:
            if column.key not in row.record.cells:
                place = row.record.place(column.key)
                yield f"{column.quoted} on page {place.line}" if place.in_words else place.cell or ""


# ---- About one device


def notes_on_radios(rows: list[ModeRow], grouping: Grouping) -> Iterator[str]:
    """Say what was assumed in making transmitters of the rows."""
    yield from grouping.notes
    inferred = [radio for radio in grouping.radios if not radio.rows[0].names.transmitter]
    if inferred and len(rows) > 1:
        radios = ", ".join(f"{radio.id} ({count_rows(radio.rows)})" for radio in inferred[:_MOST_RADIOS])
        yield (
            "With no column for the radio, rows are one radio where their names show one technology, or differ only "
            f"in the channel: {radios}."
        )
    for radio in grouping.radios:
        yield from _alternative_antennas(radio)
    if grouping.groups is None and len(grouping.radios) > 1:
        yield UNSAID


def _alternative_antennas(radio: Radio) -> Iterator[str]:
    table = radio.rows[0].table
    antennas = {row.names.antenna for row in radio.rows if row.names.antenna}
    if table and len(antennas) > 1:
        heading = next((column.heading.text for column in table.columns.all if column.holds == ANTENNA), "Antenna")
        yield (
            "A radio's rows for different antennas count as alternatives. If the antennas transmit together, make "
            f"each a radio of its own: map the column {quote(heading)} to {TRANSMITTER}."
        )
