"""Assemble the manifest of each product in a document, with the place of every value and notes on how it was read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path, PurePath

from rfexposure.answers import Hint
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import KeyPath, Place
from rfexposure.documents.document import Document
from rfexposure.files.source import FORMAT, Source
from rfexposure.intake.grouping import Grouping
from rfexposure.intake.modes.finding import FoundModes, TableModes
from rfexposure.intake.modes.mode_row import ModeRow, count_rows
from rfexposure.intake.modes.printed_results import ModeFigures, PrintedSum, Reproduction, stated_sums, written_sums
from rfexposure.intake.passages import FigureRole, Statement, pages_are, quote
from rfexposure.intake.radios import Radio, gather
from rfexposure.intake.tables.claims import PrintedResult
from rfexposure.intake.tables.lab_table import DataRow, ReadingNote, TableColumn
from rfexposure.intake.tables.row_inputs import RowInputs
from rfexposure.intake.together import UNSAID
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import ANTENNA, DEVICE, IGNORE, TRANSMITTER
from rfexposure.units.display import counted, first_few, listed

_LONGEST_NAME = 80
_MOST_SOURCES = 12
_MOST_RADIOS = 10

# A table of a manifest, as TOML or JSON would give it.
_Section = dict[str, object]


def assemble(
    modes: FoundModes, figures: ModeFigures, closing_notes: list[str], path: Path | None
) -> dict[Device, Grouping]:
    """Make the devices of a document, each with its grouping. Every device carries the `closing_notes`."""
    notes = [*_notes_on_reading(modes), *closing_notes]
    lexicon, passages = modes.lexicon, modes.contents.passages
    products = _products(modes)
    totals = [total for table in modes.tables for total in table.totals]
    # These printed results stand on lines of their own.
    outside: dict[str, list[Statement]] = {}
    for each in modes.statements:
        if each.role is FigureRole.PRINTED and each.is_labelled and not each.passage.is_cell:
            outside.setdefault(each.holds, []).append(each)
    devices = {}
    for name, rows in products.items():
        own = set(rows)
        sums = [total for total in totals if total.rows and own.issuperset(total.rows)]
        if len(products) == 1:
            # Only a document's one total is surely that of all its transmitters, whatever it adds.
            if len(totals) == 1 and not totals[0].rows:
                sums = totals
            sums = [*sums, *stated_sums(modes.statements), *written_sums(passages, rows, lexicon)]
        grouping = Grouping(gather(rows, figures), passages, sums, lexicon)
        reproductions = [each for row in rows for each in figures.reproduced[row]]
        manifest = _Manifest(name, rows, grouping, [*_notes_on_device(rows, reproductions, grouping), *notes])
        manifest.add_claims(sums, outside)
        devices[Device(Source(modes.document.file, manifest.data, path=path, places=manifest.places))] = grouping
    return devices


def _products(modes: FoundModes) -> dict[str, list[ModeRow]]:
    """Group the rows by product. If the column of products names modules, their names go to the transmitters.

    A product that no column names is called as the document says, or else as its file is.
    """
    stated = (each.stated for each in modes.statements if each.holds == DEVICE and each.role is FigureRole.FIRM)
    unnamed = next((name for name in stated if len(name) < _LONGEST_NAME), PurePath(modes.document.file).stem)
    are_modules = _names_modules(modes)
    products: dict[str, list[ModeRow]] = {}
    for row in modes.rows:
        if are_modules:
            module = row.names.device
            row.names = row.names._replace(device="", transmitter=f"{module} {row.names.transmitter}".strip())
            if row.subject.is_empty:
                row.subject = modes.lexicon.technologies.subject(module)
        products.setdefault(row.names.device or unnamed, []).append(row)
    return products


def _names_modules(modes: FoundModes) -> bool:
    """Tell whether a column headed "EUT" names the modules of one product, such as "LTE module" and "BLE"."""
    names = {row.names.device for row in modes.rows if row.names.device}
    if len(names) < 2:
        return False
    if all(_is_module(name, modes.lexicon) for name in names):
        return True
    mentions, texts = modes.lexicon.mentions, (each.text for each in modes.contents.passages)
    has_radios = any(row.names.transmitter for row in modes.rows)
    return not has_radios and any(mentions(text, "together") and not mentions(text, "negation") for text in texts)


def _is_module(name: str, lexicon: Lexicon) -> bool:
    """Tell whether a name is a technology's, with at most a word such as "module"."""
    if not lexicon.technologies.subject(name).technologies:
        return False
    rest = lexicon.phrases["part"].removed_from(lexicon.technologies.without_names(name))
    return not any(map(str.isalpha, rest))


class _Places(Mapping[KeyPath, Place]):
    """The places map each key of a manifest to its cell. A place is made on demand, since few are asked for."""

    def __init__(self) -> None:
        self._rows: dict[KeyPath, tuple[DataRow, dict[str, int | Place]]] = {}

    def add(self, path: KeyPath, record: DataRow, columns: Mapping[str, TableColumn]) -> None:
        """Record the cells of one row. `columns` has the column of each key under `path`."""
        cells = {name: column.fixed_at or column.key for name, column in columns.items()}
        self._rows[path] = record._replace(cells={}), cells

    def __getitem__(self, path: KeyPath) -> Place:
        if path in self._rows:
            record = self._rows[path][0]
            return Place(record.file, record.line, path=path)
        record, cells = self._rows[path[:-1]]
        cell = cells[str(path[-1])]
        return replace(cell if isinstance(cell, Place) else record.place(cell), path=path)

    def __iter__(self) -> Iterator[KeyPath]:
        for path, (_, cells) in self._rows.items():
            yield path
            yield from ((*path, name) for name in cells)

    def __len__(self) -> int:
        return sum(1 + len(cells) for _, cells in self._rows.values())


class _Manifest:
    """A manifest has the `data` of one product, and the `places` that they were read from."""

    def __init__(self, name: str, rows: list[ModeRow], grouping: Grouping, notes: list[str]) -> None:
        self.rows = rows
        self.grouping = grouping
        self.places = _Places()
        self.data: _Section = {"format": FORMAT}
        if grouping.groups is not None:
            self.data["simultaneous"] = _ids(grouping.groups)
        if grouping.maybe_alternatives:
            self.data["maybe_alternatives"] = _ids(grouping.maybe_alternatives)
        self.data["notes"] = list(dict.fromkeys(notes))
        # The identifiers, such as the model, that all rows have alike belong to the device.
        identifiers = {}
        for key, entry in rows[0].inputs.items():
            is_text = grouping.lexicon.input_of(key).model.type == "text"
            if is_text and all(key in row.inputs and row.inputs[key].stated == entry.stated for row in rows):
                identifiers[key] = entry
        self._mode_keys = [key for key in grouping.lexicon.vocabulary.inputs if key not in identifiers]
        self.data["device"] = {"name": name} | self._section(("device",), rows[0].record, identifiers)
        self.data["transmitter"] = [self._transmitter(*each) for each in enumerate(grouping.radios)]

    def _section(self, path: KeyPath, record: DataRow, inputs: RowInputs) -> _Section:
        self.places.add(path, record, {name: entry.column for name, entry in inputs.items()})
        return {name: entry.stated for name, entry in inputs.items()}

    def _transmitter(self, number: int, radio: Radio) -> _Section:
        self.places.add(("transmitter", number), radio.rows[0].record, {})
        bands: dict[str, set[str]] = {}
        for row in radio.rows:
            bands.setdefault(row.names.mode, set()).add(row.names.band)
        modes = []
        for index, row in enumerate(radio.rows):
            names = row.names
            # The band is part of a mode's name where that alone would not tell two modes apart.
            label = names.label if len(bands[names.mode]) > 1 else names.mode or names.band or names.other
            name = f"{label} {names.position}".strip() or (radio.id if len(radio.rows) == 1 else "")
            modes.append(({"name": name} if name else {}) | self._mode(row, ("transmitter", number, "mode", index)))
        return {"id": radio.id, "mode": modes}

    def _mode(self, row: ModeRow, path: KeyPath) -> _Section:
        inputs = row.inputs
        mode = self._section(path, row.record, {key: inputs[key] for key in self._mode_keys if key in inputs})
        if row.names.antenna:
            mode["antenna"] = [{"name": row.names.antenna}]
        elif row.other_gains and (key := row.other_gains[0].holds) in mode:
            # Each gain that fits the row becomes an antenna, the row's own first.
            gains = [(mode.pop(key), inputs[key].column), *((each.stated, each.column) for each in row.other_gains)]
            mode["antenna"] = [{"name": gain, key: gain} for gain, _ in gains]
            for number, (_, column) in enumerate(gains):
                self.places.add((*path, "antenna", number), row.record, {key: column})
        return mode

    def add_claims(self, sums: list[PrintedSum], outside: dict[str, list[Statement]]) -> None:
        """Add the printed results of the rows and the sums. `outside` are those on lines of their own."""
        radios = self.grouping.radios
        modes = {row: (radio.id, number) for radio in radios for number, row in enumerate(radio.rows, 1)}
        claims = []
        for row in self.rows:
            about: _Section = {"transmitter": modes[row][0], "mode": modes[row][1]}
            claims += [(each, each.claim(about)) for each in (_with_limit(each, outside) for each in row.printed)]
        for total in sums:
            if (group := self._group_keys(total)) is not None:
                claims += [(each, each.claim({}) | group) for each in total.printed]
        # A figure for the whole device stands in a cell that is merged over its rows.
        distinct = {repr(section): (printed, section) for printed, section in claims}.values()
        for number, (printed, _) in enumerate(distinct):
            self.places.add(("claim", number), printed.record, printed.columns)
        if distinct:
            self.data["claim"] = [section for _, section in distinct]

    def _group_keys(self, total: PrintedSum) -> _Section | None:
        """Return the keys that point a claim to the group that a sum adds, or None if no group can be pointed to."""
        rows, grouping = set(total.rows), self.grouping
        added = [radio for radio in grouping.radios if not rows.isdisjoint(radio.rows)]
        groups = [grouping.radios] if grouping.groups is None else grouping.groups
        if added and set(added) not in map(set, groups):
            return None
        if not added or len(groups) == 1:
            return {}
        in_one_group = [radio for radio in added if sum(radio in members for members in groups) == 1]
        return {"transmitter": in_one_group[0].id} if in_one_group else None


def _ids(groups: list[list[Radio]]) -> list[list[str]]:
    return [[radio.id for radio in members] for members in groups]


def _with_limit(printed: PrintedResult, outside: dict[str, list[Statement]]) -> PrintedResult:
    """Give a result the one limit that is printed beside its table, if it has none of its own."""
    limits = outside.get(f"{printed.check}.limit", [])
    if len(limits) != 1 or "value" not in printed.texts or "limit" in printed.texts or printed.is_sum:
        return printed
    texts, columns = printed.texts | {"limit": limits[0].stated}, printed.columns | {"limit": limits[0].column}
    return printed._replace(texts=texts, columns=columns)


# ---- Notes


def _notes_on_device(rows: list[ModeRow], reproductions: list[Reproduction], grouping: Grouping) -> Iterator[str]:
    """Say how far the reading of a device can be trusted, and what was assumed in making transmitters of its rows."""
    yield f"{counted(count_rows(rows), 'row')} read; {_results_checked(reproductions)}"
    yield from grouping.notes
    inferred = [radio for radio in grouping.radios if not radio.rows[0].names.transmitter]
    if inferred and len(rows) > 1:
        radios = first_few([f"{radio.id} ({count_rows(radio.rows)})" for radio in inferred], _MOST_RADIOS)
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
    yield from (note.text for row in rows for note in row.reading.notes)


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


def notes_on_values(modes: FoundModes) -> Iterator[ReadingNote]:
    """Say what was guessed about the tables' columns, and what was taken from outside them."""
    for table in modes.tables:
        yield from table.notes
    # A usual value, which only the printed results bear out, stands in no passage.
    taken = [each for each in modes.taken if each.passage.text and each.meaning.input and not each.meaning.is_text]
    if sources := list(dict.fromkeys(f"{each.holds} = {each.stated} ({each.passage.where})" for each in taken)):
        origin = "outside the table" if modes.tables else "the text"
        note = f"Taken from {origin}: {first_few(sources, _MOST_SOURCES)}."
        yield ReadingNote(note, tuple(each.column for each in taken))


def _notes_on_reading(modes: FoundModes) -> Iterator[str]:
    """Say how the values were found, what was read as one product, and what was not read."""
    yield from (note.text for note in notes_on_values(modes))
    sheets = dict.fromkeys(each.table.sheet.name for each in modes.tables)
    if modes.document.is_workbook and len(sheets) > 1:
        yield f"These sheets were read as one product: {listed(map(quote, sheets))}{Hint.SHEET}"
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
