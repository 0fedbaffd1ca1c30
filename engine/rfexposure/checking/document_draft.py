"""Read a lab's document as a draft, which any document that opens gives, and hold a person's edits against it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from pathlib import Path, PurePath

from rfexposure.devices.cases import Case, Plan, plan
from rfexposure.devices.manifest import Device, Doubt, Reading
from rfexposure.diagnostics import Diagnostic, InputError
from rfexposure.documents.document import Document, Sheet, address
from rfexposure.documents.lines import is_figure
from rfexposure.files.source import FORMAT, Source
from rfexposure.intake.assembly import notes_on_document, notes_on_values
from rfexposure.intake.checker.doubts import check
from rfexposure.intake.checker.unstated import Finding, milder_inputs
from rfexposure.intake.flags import Mappings
from rfexposure.intake.ledger import Ledger, wording_of
from rfexposure.intake.modes.finding import FoundModes
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.options import TableOptions
from rfexposure.intake.reader import (
    DocumentOutline,
    DocumentReading,
    outline_of,
    read_lab_document,
    reading_of,
    with_doubts,
)
from rfexposure.intake.saving import value_at
from rfexposure.intake.tables.lab_table import ReadingNote

# These have pages to look at, though no text is read from them.
_ONLY_SHOWN = ("scanned-document", "long-report")
_EDITED = "The inputs were edited after the document was read, and were held against it again."
_TYPED = "The inputs were typed by hand, and nothing checked them against the document."
_GROUPED = "What transmits together was stated by hand, after the document was read."
UNCHECKED = Doubt(
    place="the inputs that were typed",
    question="Nothing checked the typed figures against the document. Do they agree with its pages?",
)


class Draft:
    """A draft is what could be read of a document. If that is no device, `faults` say why, and one is left empty.

    Raises an InputError for a file that does not open, and for a choice of pages, sheets or columns that it lacks.
    """

    def __init__(self, content: bytes, name: str, options: TableOptions, path: Path | None = None) -> None:
        self.content = content
        self.name = name
        self.options = options
        self.reading: DocumentReading | None = None
        self.outline: DocumentOutline | None = None
        self.faults: list[Diagnostic] = []
        try:
            self.reading = read_lab_document(content, name, options, path, is_draft=True)
        except InputError as error:
            self.faults = error.diagnostics
            if any(map(_is_final, self.faults)):
                raise
            if self.faults[0].code not in _ONLY_SHOWN:
                self.outline = outline_of(content, name, options)
            self.devices = [self._empty_device(path)]
        else:
            self.outline, self.devices = self.reading.outline, self.reading.devices

    @property
    def document(self) -> Document | None:
        return self.outline.contents.document if self.outline else None

    def _empty_device(self, path: Path | None) -> Device:
        data = {
            "format": FORMAT,
            "notes": list(notes_on_document(self.document) if self.document else ()),
            "device": {"name": PurePath(self.name).stem},
            "transmitter": [{"id": "radio-1"}],
        }
        device = Device(Source(self.name, data, path=path))
        return with_doubts(device, reading_of(self.content, self.name, self.options), [UNCHECKED])

    def original_of(self, device: Device) -> Device | None:
        """Find the device that this one was edited from."""
        return next((each for each in self.devices if len(self.devices) == 1 or each.name == device.name), None)

    def held(self, device: Device) -> tuple[Device, Ledger | None]:
        """Give an edited device the doubts and notes that the document leaves about it as it now stands.

        A settled doubt keeps its record while it is tried in the same way. The assessment says whether that holds.
        """
        edited, original = plan(device, self.options.vocabulary()), self.original_of(device)
        stated = edited.reading or reading_of(self.content, self.name, self.options)
        before = self._plans.get(original) if self.reading and original else None
        is_edited = before is None or self._inputs(before) != self._inputs(edited)
        if self.reading and original and not is_edited:
            ledger: Ledger | None = self.reading.ledger
            doubts = _reading(original).doubts
        else:
            mappable = self.reading.ledger.mappable if self.reading else {}
            ledger = Ledger(self.document, mappable) if self.document else None
            doubts = list(self._doubts(edited, original, ledger)) if ledger else [UNCHECKED]
        settled = {(wording_of(each), repr(each.trials)): each.settled for each in stated.doubts}
        doubts = [
            each.model_copy(update={"settled": settled.get((wording_of(each), repr(each.trials)))})
            for each in doubts
            if not (stated.groups_stated and is_about_groups(each))
        ]
        is_unchecked = wording_of(UNCHECKED) in map(wording_of, doubts)
        notes = self._notes(edited, original or self.devices[0], is_edited, is_unchecked)
        return with_doubts(device.with_data(device.source.data | {"notes": notes}), stated, doubts), ledger

    @cached_property
    def _plans(self) -> dict[Device, Plan]:
        plans = {}
        for device in self.devices:
            with suppress(InputError):  # its faults show when it is opened
                plans[device] = plan(device, self.options.vocabulary())
        return plans

    def _inputs(self, device: Plan) -> object:
        """Give all that the checker sees of a device. An identifier, such as the model, is no part of that."""
        declared = self.options.vocabulary().inputs
        seen = {name for name, each in declared.items() if each.model.type != "text" or each.model.choices}
        inputs = [{name: case.settings[name].value for name in seen & case.settings.keys()} for case in device.cases]
        return [case[:-1] for case in device.cases], inputs, device.groups

    def _doubts(self, edited: Plan, original: Device | None, ledger: Ledger) -> Iterator[Doubt]:
        """Run the checker on an edited device. The other products of a list account for their own rows."""
        lexicon, reading = self.options.lexicon(), self.reading
        mappings = reading.mappings if reading else Mappings(self.options.map, lexicon)
        others = [each for device, each in self._plans.items() if original and device is not original]
        first = original or self.devices[0]
        # A plain table is its author's own statement, so only what a person changed in it is doubted.
        is_plain = original in self._plans and _reading(first).only_known_columns
        document = _without_unchanged_rows(ledger.document, first, edited.device) if is_plain else ledger.document
        checked = check(document, [edited, *others], self.options.catalog, lexicon, mappings)
        ledger.entries = checked.entries
        damage = list(ledger.damaged(mappings))
        if reading:
            # No edit settles what the proposer could not read.
            unread = {key: each for key, each in reading.ledger.sources.items() if not isinstance(each, Finding)}
            ledger.sources |= unread
            yield from (each for each in _reading(first).doubts if wording_of(each) in unread)
        else:
            yield from (*ledger.embedded(mappings), *damage)
            if ledger.document.pictures or all(each.account != "input" for each in checked.entries):
                yield UNCHECKED
        yield from (ledger.doubt(each) for each in checked.findings if not (damage and each.is_bare))
        stated = {each.question for each in milder_inputs(self._plans[first], [], lexicon)} if is_plain else set()
        yield from (ledger.doubt(each) for each in checked.by_device[0] if each.question not in stated)

    def _notes(self, edited: Plan, original: Device, is_edited: bool, is_unchecked: bool) -> list[str]:
        """Keep the notes of the reading that are still true, and all that a person added."""
        read = list(original.notes)
        added = [each for each in edited.device.notes if each not in (*read, _EDITED, _TYPED, _GROUPED)]
        if self.reading and is_edited:
            # The first counts the printed results that the reading gave.
            changed = _outdated_notes(self.reading.modes, edited.cases)
            read = [_EDITED, *(each for each in read[1:] if each not in changed)]
        if edited.reading and edited.reading.groups_stated:
            outdated = self.reading.notes_on_groups if self.reading else ()
            read = [*(each for each in read if each not in outdated), _GROUPED]
        return [*([_TYPED] if is_unchecked else ()), *read, *added]


def _is_final(fault: Diagnostic) -> bool:
    """Tell whether a fault prevents even a draft. A column that --map names in vain is one that has no answers."""
    return fault.code == "too-large" or (fault.code == "unknown-column" and not fault.answers)


def is_about_groups(doubt: Doubt) -> bool:
    return [each.together for each in doubt.trials] == ["radios"]


def _reading(device: Device) -> Reading:
    assert device.manifest.reading
    return device.manifest.reading


def _without_unchanged_rows(document: Document, original: Device, edited: Device) -> Document:
    """Leave out the rows of a table whose modes are still as they were read. Checking 300 would take seconds."""
    modes = {(each["id"], repr(mode)) for each in edited.source.data["transmitter"] for mode in each.get("mode", ())}
    unchanged: set[str | None] = set()
    changed: set[str | None] = set()
    for path, place in original.source.places.items():
        if path[0] == "transmitter" and len(path) > 4:
            name, mode = (value_at(original.source.data, each) for each in ((*path[:2], "id"), path[:4]))
            (unchanged if (name, repr(mode)) in modes else changed).add(place.cell)

    def narrowed(sheet: Sheet) -> Sheet:
        if any(is_figure(row.cells[column]) for row in sheet.rows for column in row.copies):
            return sheet  # a merged figure stands in one row, and holds for others
        cells = {row.number: {address(sheet.name, row.number, each) for each in row.cells} for row in sheet.rows}
        kept = (row for row in sheet.rows if cells[row.number] & changed or not cells[row.number] & unchanged)
        return replace(sheet, by_number={row.number: row for row in kept})

    parts = [narrowed(each) if isinstance(each, Sheet) else each for each in document.parts]
    return document if document.is_paged else replace(document, parts=parts)


def _outdated_notes(modes: FoundModes, cases: list[Case]) -> set[str]:
    """Find the notes on values that an edit has changed. One that several rows carry holds while any of them does."""

    def stands(note: ReadingNote, row: ModeRow, otherwise: Iterable[str] = ()) -> bool:
        names = [name for name, each in row.inputs.items() if each.column in note.columns] or list(otherwise)
        meant = (case.settings for case in cases if case.mode in note.mode or note.mode in case.mode)
        return any(all(name in own and own[name].stated == row.inputs[name].stated for name in names) for own in meant)

    holds = {note.text: all(stands(note, row) for row in modes.rows) for note in notes_on_values(modes)}
    # One row of a table may have become several modes, each with a frequency of its own.
    for _, grouped in groupby(modes.rows, key=lambda row: id(row.record)):
        rows = list(grouped)
        for note in (note for row in rows for note in row.reading.notes):
            # A note on no value that was kept rests on its whole row.
            holds[note.text] = holds.get(note.text) or all(stands(note, row, row.inputs) for row in rows)
    return {text for text, is_true in holds.items() if not is_true}
