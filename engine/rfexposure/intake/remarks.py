"""Write the notes that say how a document was read."""

from __future__ import annotations

from collections.abc import Iterator

from rfexposure.answers import Hint
from rfexposure.documents.document import Document
from rfexposure.intake.grouping import Grouping
from rfexposure.intake.modes.finding import FoundModes
from rfexposure.intake.modes.from_tables import TableModes
from rfexposure.intake.modes.mode_row import ModeRow, count_rows
from rfexposure.intake.modes.printed_results import Reproduction
from rfexposure.intake.passages import pages_are, quote
from rfexposure.intake.together import UNSAID
from rfexposure.intake.words.meaning import ANTENNA, DEVICE, IGNORE, TRANSMITTER
from rfexposure.units.display import counted, listed

_MOST_SOURCES = 12
_MOST_RADIOS = 10


def notes_on_device(rows: list[ModeRow], reproductions: list[Reproduction], grouping: Grouping) -> Iterator[str]:
    """Say how far the reading of a device can be trusted, and what was assumed in making transmitters of its rows."""
    yield f"{counted(count_rows(rows), 'row')} read; {_results_checked(reproductions)}"
    yield from grouping.notes
    inferred = [radio for radio in grouping.radios if not radio.rows[0].names.transmitter]
    if inferred and len(rows) > 1:
        radios = ", ".join(f"{radio.id} ({count_rows(radio.rows)})" for radio in inferred[:_MOST_RADIOS])
        yield (
            "With no column for the radio, rows are one radio where their names show one technology, or differ only "
            f"in the channel: {radios}."
        )
    for radio in grouping.radios:
        table = radio.rows[0].table
        if table and len({row.names.antenna for row in radio.rows if row.names.antenna}) > 1:
            heading = next((column.heading.text for column in table.columns if column.holds == ANTENNA), "Antenna")
            yield (
                "A radio's rows for different antennas count as alternatives. If the antennas transmit together, make "
                f"each a radio of its own: map the column {quote(heading)} to {TRANSMITTER}."
            )
    if grouping.groups is None and len(grouping.radios) > 1:
        yield UNSAID
    yield from (note for row in rows for note in row.reading.notes)


def _results_checked(reproductions: list[Reproduction]) -> str:
    recalculated = [each for each in reproductions if each.is_recalculated]
    if not recalculated:
        return (
            "too few inputs to check the printed results." if reproductions else "no printed result to check against."
        )
    agreeing = sum(each.agrees for each in reproductions)
    verb = "reproduces" if len(reproductions) == 1 else "reproduce"
    advice = "" if all(each.agrees for each in recalculated) else f" Either the reading or the lab is wrong{Hint.AUDIT}"
    return f"{agreeing} of {counted(len(reproductions), 'printed result')} {verb}.{advice}"


def notes_on_reading(modes: FoundModes) -> Iterator[str]:
    """Say what was taken from outside the tables, what was read as one product, and what was not read."""
    for table in modes.tables:
        yield from table.notes
    # A usual value, which only the printed results bear out, stands in no passage.
    taken = [each for each in modes.taken if each.passage.text and each.meaning.input and not each.meaning.is_text]
    if sources := list(dict.fromkeys(f"{each.holds} = {each.stated} ({each.passage.where})" for each in taken)):
        origin = "outside the table" if modes.tables else "the text"
        yield f"Taken from {origin}: {', '.join(sources[:_MOST_SOURCES])}."
    sheets = dict.fromkeys(each.table.sheet.name for each in modes.tables)
    if modes.document.is_workbook and len(sheets) > 1:
        yield f"These sheets were read as one product: {listed(map(quote, sheets))}.{Hint.SHEET}"
    # Different products may be named above different tables.
    above_tables = (each for each in modes.statements if each.passage.slot in range(len(modes.tables)))
    products = dict.fromkeys(each.stated for each in above_tables if each.holds == DEVICE)
    if len(products) > 1 and len({each.passage.slot for each in modes.statements if each.stated in products}) > 1:
        yield f"The document names {listed(map(quote, products))}. All its tables were read as one product."
    if ignored := listed(column.quoted for column in modes.columns if column.holds == IGNORE):
        yield f"Columns that were not read: {ignored}."
    if empty := listed(cell for table in modes.tables for cell in _empty_cells(table)):
        yield f"Empty cells are not filled from the row above: nothing is stated in {empty}."
    yield from notes_on_document(modes.document)


def _empty_cells(read: TableModes) -> Iterator[str]:
    """Name the empty cells of the inputs that other rows of the table state."""
    for column in (each for each in read.columns if each.meaning.input and each.cells):
        for place in (column.place(row.record) for row in read.rows if not column.text(row.record)):
            yield f"{column.quoted} on page {place.line}" if place.in_words else place.cell or ""


def notes_on_document(document: Document) -> Iterator[str]:
    if document.omitted:
        texts = listed(f"{quote(each.text)} ({each.name})" for each in document.omitted)
        yield f"Left out as hidden, struck out or under a merged cell: {texts}."
    for later, first in document.joined_pages.items():
        yield f"Page {later} was read as further columns of the table on page {first}."
    if document.pictures:
        yield f"Not read: {pages_are(document.pictures)} a picture. Look whether it holds a power or a gain."
