"""Say why a document gives no device at all."""

from __future__ import annotations

from dataclasses import replace

from rfexposure import caps
from rfexposure.answers import mapping
from rfexposure.diagnostics import Diagnostic, InputError, Place, refusal, suggestion
from rfexposure.documents.document import Sheet
from rfexposure.intake.contents import SortedDocument
from rfexposure.intake.mappings import Mappings
from rfexposure.intake.modes.from_tables import TableModes
from rfexposure.intake.passages import pages_are, quote
from rfexposure.intake.tables.column_faults import unknown_columns
from rfexposure.intake.tables.column_meanings import TableColumns
from rfexposure.intake.tables.horizontal import lay_out_horizontally
from rfexposure.intake.tables.lab_table import LabTable
from rfexposure.intake.tables.sheet_layout import is_figure
from rfexposure.intake.words.meaning import DEVICE

_SAMPLE_ROWS = 50
_MOST_ALIKE = 5
_MOST_HEADINGS = 20


def refuse_if_one_device(mappings: Mappings, sheet: Sheet) -> None:
    """A very long table is refused from its first rows, unless it is a list of products."""
    rows = sheet.rows
    sample = replace(sheet, by_number={row.number: row for row in (*rows[:_SAMPLE_ROWS], *rows[-_SAMPLE_ROWS:])})
    headed_tables = lay_out_horizontally(sample, mappings.lexicon, mappings.is_heading).tables
    if not headed_tables:
        return
    columns = TableColumns(headed_tables[-1], mappings.lexicon, mappings)
    products = {text for each in columns.all if each.holds == DEVICE for text in columns.cells[each.key]}
    if columns.is_power_table and len(products) < 2 and len(headed_tables[-1].records) > _SAMPLE_ROWS:
        message = f"the device is over the limit of {caps.MODES} modes"
        raise refusal("too-large", Place(sheet.budget.file, rows[-1].line), message, "split it into several devices")


def refuse_without_power(table: TableModes) -> None:
    """Refuse a table with no known power and no measurement, and offer its unknown columns."""
    if any(column.is_power for column in table.columns) or any(row.is_measured for row in table.rows):
        return
    if faults := list(unknown_columns(table.table.columns, table.columns)):
        raise InputError(faults)


def refuse_unused(mappings: Mappings, tables: list[TableModes], file: str) -> None:
    """A --map that names nothing is a slip, and would otherwise pass for an answer."""
    headings = {column.heading.text for table in tables for column in table.columns}
    place = Place(file, tables[0].table.place.line if tables else 1)
    faults = []
    for name in mappings.unused:
        message = f'--map names "{name}", but no column, line or paragraph is called that'
        faults.append(Diagnostic("unknown-column", place, message, suggestion(name, headings, "the headings are")))
    if faults:
        raise InputError(faults)


def unreadable(tables: list[TableModes], contents: SortedDocument) -> InputError:
    """Give the faults of the tables, or else their unknown columns, or else say that nothing was found."""
    faults = []
    for table in tables:
        faults += table.faults
        faults += [row.fault for row in table.unread]
    if not faults:
        faults = [doubt for table in tables for doubt, _ in table.doubts]
    if faults:
        return InputError(_first_of_each_kind(faults))
    if contents.others and len(contents.document.parts) == 1:
        return _no_known_heading(contents.others[0], contents.document.file)
    return _no_power(contents)


def _first_of_each_kind(faults: list[Diagnostic]) -> list[Diagnostic]:
    """A slip in a heading spoils every row, and the first few show it."""
    kinds: dict[tuple[str, str], list[Diagnostic]] = {}
    for fault in faults:
        kinds.setdefault((fault.code, fault.help), []).append(fault)
    return [fault for alike in kinds.values() for fault in alike[:_MOST_ALIKE]]


def _no_known_heading(table: LabTable, file: str) -> InputError:
    headings = list(table.headed.headings.values())
    names = ", ".join(f'"{each.text}"' for each in headings[:_MOST_HEADINGS])
    message = f"no heading names a frequency, a power or another input: {names}"
    remedy = "say which column is the power, as this does for the last"
    answer = mapping(headings[-1].text, "power [dBm]", "The last is the power, in dBm")
    return refusal("no-table", Place(file, headings[0].place.line), message, remedy, answer)


def _no_power(contents: SortedDocument) -> InputError:
    document = contents.document
    place = Place(document.file, 1)
    message = "no power was found, in a table or in a sentence"
    if contents.headless:
        first = max(contents.headless[0].rows, key=lambda row: sum(map(is_figure, row.own.values())))
        place = Place(document.file, first.line)
        message = f"figures such as {quote(first.text)} stand under no headings that can be read"
    if document.pictures:
        message += f"; {pages_are(document.pictures)} a picture, which cannot be read"
    remedy = 'give a table with headings such as "Frequency (MHz)" and "Power (dBm)", or start a manifest with rfx init'
    return refusal("no-table", place, message, remedy)
