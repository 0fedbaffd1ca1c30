"""Read a lab's document as a manifest: a proposer guesses the manifest, and the checker lists its doubts."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePath
from typing import NamedTuple

from rfexposure import caps
from rfexposure.devices.cases import Plan, plan
from rfexposure.devices.manifest import Device, Doubt, Reading
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.documents import read_document
from rfexposure.documents.document import Document, Paragraph, Sheet
from rfexposure.files.seal import ALREADY_INCLUDED, LEGEND, is_legible_exhibit, is_untouched_exhibit
from rfexposure.intake.assembly import assemble, notes_on_document
from rfexposure.intake.checker.doubts import Checked, check
from rfexposure.intake.contents import SortedDocument
from rfexposure.intake.flags import Mappings, SheetSelection, chosen_pages
from rfexposure.intake.ledger import Ledger
from rfexposure.intake.modes.finding import FoundModes
from rfexposure.intake.modes.printed_results import ModeFigures, Reproduction
from rfexposure.intake.options import TableOptions
from rfexposure.intake.tables.column_meanings import read_columns
from rfexposure.intake.tables.horizontal import SheetScan
from rfexposure.intake.tables.lab_table import TableColumn
from rfexposure.intake.together import UNSAID
from rfexposure.intake.words.meaning import DEVICE, IGNORE

_LONGEST_TITLE = 10
_SAMPLE_ROWS = 50


class DocumentOutline(NamedTuple):
    """An outline has the names of all the sheets, and the tables of those that were read, to choose among."""

    sheets: list[str]
    contents: SortedDocument


@dataclass
class DocumentReading:
    """A reading has the devices of a document, and all that shows how they were read."""

    devices: list[Device]
    modes: FoundModes
    ledger: Ledger
    # Each printed result beside what its row gives.
    reproductions: list[Reproduction]
    outline: DocumentOutline
    mappings: Mappings
    # The notes that say how the groups were found. A device's first note counts its rows and printed results.
    notes_on_groups: set[str]


def read_lab_document(
    content: bytes, name: str, options: TableOptions, path: Path | None = None, *, is_draft: bool = False
) -> DocumentReading:
    """Read a document's devices. In a draft, a row that cannot be read is a doubt, and never refuses the others."""
    document, mappings, selection = _open(content, name, options)
    contents = SortedDocument(document, mappings)
    modes = FoundModes(contents, options.catalog, is_draft)
    figures = ModeFigures(modes.rows, options.catalog, mappings.lexicon)
    groupings = assemble(modes, figures, selection.notes(), path)

    # An answer about a cell under an unknown heading of a table of modes is about its whole column.
    mappable = {name: name for passage in contents.passages for name in passage.names}
    ledger = Ledger(document, mappable | _cells(modes, lambda column: not column.meaning))
    doubts = [*ledger.unread(modes, mappings), *ledger.over_limit(figures.reproductions)]
    is_own_statement = _is_own_statement(modes)
    checked = _check(modes, list(groupings), options, ledger, is_own_statement)
    damage = list(ledger.damaged(mappings))
    # The question about a damaged scan stands for all its bare numbers.
    doubts += [*damage, *(ledger.doubt(each) for each in checked.findings if not (damage and each.is_bare))]
    first = modes.tables[0].table.records[0] if modes.tables else None
    line = first.place(min(first.cells)).line if first else 1
    mappings.refuse_unused({column.heading.text for column in modes.columns}, Place(document.file, line))
    reading = reading_of(content, name, options, is_own_statement)
    devices = [
        with_doubts(device, reading, [*doubts, *map(ledger.doubt, own)])
        for device, own in zip(groupings, checked.by_device, strict=True)
    ]
    outline = DocumentOutline(selection.seen, contents)
    notes_on_groups = {UNSAID, *(note for each in groupings.values() for note in each.notes)}
    return DocumentReading(devices, modes, ledger, figures.reproductions, outline, mappings, notes_on_groups)


def held_against(device: Device, content: bytes, name: str, options: TableOptions) -> Device:
    """Give a manifest the doubts that a document leaves about it, in the place of any that it had."""
    document, mappings, selection = _open(content, name, options)
    checked = check(document, [plan(device, options.vocabulary())], options.catalog, mappings.lexicon, mappings)
    ledger = Ledger(document)
    findings = (*checked.findings, *checked.by_device[0])
    doubts = [*ledger.embedded(mappings), *ledger.damaged(mappings), *map(ledger.doubt, findings)]
    notes = dict.fromkeys([*device.notes, *notes_on_document(document), *selection.notes()])
    device = device.with_data(device.source.data | {"notes": list(notes)})
    return with_doubts(device, reading_of(content, name, options), doubts)


def outline_of(content: bytes, name: str, options: TableOptions) -> DocumentOutline:
    """Return the sheets and columns of a document, even if no device can be read from it."""
    document, mappings, selection = _open(content, name, options)
    return DocumentOutline(selection.seen, SortedDocument(document, mappings))


def _open(content: bytes, name: str, options: TableOptions) -> tuple[Document, Mappings, SheetSelection]:
    mappings = Mappings(options.map, options.lexicon())
    selection = SheetSelection(options.sheet)
    pages = chosen_pages(content, name, options.pages, mappings.lexicon)
    on_long_table = partial(_refuse_if_one_device, mappings)
    document = read_document(content, name, selection, mappings.is_heading, on_long_table, pages)
    selection.narrow(document)
    if is_legible_exhibit(content) and is_untouched_exhibit(content):
        document.parts = list(map(_without_explanations, document.parts))
        document.plain_text = []
    return document, mappings, selection


def _refuse_if_one_device(mappings: Mappings, sheet: Sheet) -> None:
    """Refuse a very long table from its first rows, unless it is a list of products."""
    rows = sheet.rows
    sample = replace(sheet, by_number={row.number: row for row in (*rows[:_SAMPLE_ROWS], *rows[-_SAMPLE_ROWS:])})
    for table in SheetScan(sample, mappings).find_tables()[-1:]:
        read_columns(table, mappings)
        products = {text for column in table.columns if column.holds == DEVICE for text in column.cells}
        if table.is_power_table and len(products) < 2 and len(table.records) > _SAMPLE_ROWS:
            message = f"the device is over the limit of {caps.MODES} modes"
            place = Place(sheet.budget.file, rows[-1].line)
            raise refusal("too-large", place, message, "split it into several devices")


def _without_explanations(part: Sheet | Paragraph) -> Sheet | Paragraph:
    if isinstance(part, Paragraph):
        return part._replace(text=part.text.partition(ALREADY_INCLUDED)[0].partition(LEGEND)[0])
    return part


def _check(
    modes: FoundModes, devices: list[Device], options: TableOptions, ledger: Ledger, is_own_statement: bool
) -> Checked:
    """Run the checker. A table that is its author's own statement is not doubted, though its titles are."""
    document, mappings = modes.document, modes.mappings
    unchecked = Checked(by_device=[[] for _ in devices])
    mappings.ignored.update(_cells(modes, lambda column: column.is_mapped and column.holds == IGNORE))
    if is_own_statement and not (modes.contents.passages or document.is_paged):
        ledger.enter((), set())
        return unchecked
    read_cells = set(_cells(modes, lambda column: bool(column.meaning) and not column.fixed))
    if is_own_statement:
        # The caller's own is left as it is, for holding an edited manifest against the same cells.
        mappings = copy(mappings)
        mappings.ignored = mappings.ignored | read_cells
    plans = [_plan_or_nothing(device, options) for device in devices]
    if not any(each.cases for each in plans):
        return unchecked
    checked = check(document, plans, options.catalog, mappings.lexicon, mappings)
    ledger.enter(checked.entries, read_cells)
    if is_own_statement:
        checked.by_device = unchecked.by_device
    return checked


def _plan_or_nothing(device: Device, options: TableOptions) -> Plan:
    """Plan a device. One that cannot be planned is refused when it is assessed, and must not stop the others."""
    try:
        return plan(device, options.vocabulary())
    except InputError:
        return Plan(device)


def _is_own_statement(modes: FoundModes) -> bool:
    """Tell whether a document is tables of known columns with no more than titles around them."""

    def is_title(text: str) -> bool:
        return len(text.split()) <= _LONGEST_TITLE and not text.endswith(".")

    are_known = all(column.meaning and not column.is_guessed for column in modes.columns)
    has_no_other_input = not any(each.top is not None for each in modes.taken)
    are_titles = all(is_title(each.text) and not each.is_cell for each in modes.contents.passages)
    return bool(modes.tables) and are_known and has_no_other_input and are_titles


def _cells(modes: FoundModes, is_meant: Callable[[TableColumn], bool]) -> dict[str, str]:
    """Return the address of each cell in some of the columns, with what --map calls its column."""
    return {
        record.place(column.key).cell or "": column.name
        for read in modes.tables
        for column in filter(is_meant, read.columns)
        for record in read.table.records
    }


def reading_of(content: bytes, name: str, options: TableOptions, is_own_statement: bool = False) -> Reading:
    sha256 = hashlib.sha256(content).hexdigest()
    return Reading(
        document=PurePath(name).name,
        sha256=sha256,
        pages=options.pages,
        sheet=options.sheet,
        map=dict(options.map),
        only_known_columns=is_own_statement,
    )


def with_doubts(device: Device, reading: Reading, doubts: list[Doubt]) -> Device:
    section = reading.model_copy(update={"doubts": doubts}).model_dump(exclude_defaults=True)
    return device.with_data(device.source.data | {"reading": section})
