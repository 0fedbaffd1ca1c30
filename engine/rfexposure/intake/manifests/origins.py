"""Where each value of a device stands in the lab's document, in words, and the text that it was read from."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import NamedTuple

import tomli_w

from rfexposure.devices.device import Device
from rfexposure.diagnostics import KeyPath, Place, printable
from rfexposure.files.source import positions
from rfexposure.intake.passages import excerpt
from rfexposure.intake.prose.statement import Statement
from rfexposure.intake.reader import DocumentReading
from rfexposure.intake.tables.column import SUPPLIED


class ValueOrigin(NamedTuple):
    file: str
    where: str
    text: str
    # The address of its cell, or the names of its paragraphs.
    names: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.file}, {self.where}"


def cell_in_words(place: Place) -> str:
    return place.in_words or (f"cell {place.cell}" if place.cell else f"line {place.line}")


class Origins:
    """Those of one document, which may hold several devices."""

    def __init__(self, reading: DocumentReading) -> None:
        self._file = PurePath(reading.ledger.document.file).name
        self._statements: dict[tuple[int | None, str | None], list[Statement]] = {}
        self._cells: dict[tuple[int | None, str | None], str] = {}
        for row in reading.modes.rows:
            for entry in row.inputs.values():
                column = entry.column
                text = column.fixed or row.record.cells.get(column.key, "")
                self._cells[_spot(column.place(row.record))] = f"{column.heading.text}: {text}"
        others = (each for row in reading.modes.rows for each in row.other_gains)
        for each in dict.fromkeys([*reading.modes.taken, *others]):
            self._statements.setdefault(_spot(each.passage.place), []).append(each)

    def of(self, device: Device) -> dict[KeyPath, ValueOrigin]:
        """Give the origin of each input that the document states, by its path."""
        places = device.source.places
        inputs = (path for path in places if path[0] != "claim" and len(path) > 1 and isinstance(path[-1], str))
        stated = (path for path in inputs if places[path].in_words != SUPPLIED)
        return {path: self._origin(places[path], path, value_at(device.source.data, path)) for path in stated}

    def _origin(self, place: Place, path: KeyPath, value: object) -> ValueOrigin:
        """All the sentences of a page have one place, so the value picks among them."""
        there = self._statements.get(_spot(place), [])
        fitting = [each for each in there if each.figure == value]
        fitting.sort(key=lambda each: each.holds != path[-1])
        if fitting:
            passage = fitting[0].passage
            number = fitting[0].figure.split()[0].lstrip("-±")
            names = (place.cell, *passage.names) if place.cell else passage.names
            return ValueOrigin(self._file, place.in_words or passage.name, excerpt(passage.text, number), names)
        if place.cell is None:
            return ValueOrigin(self._file, cell_in_words(place), "")
        return ValueOrigin(self._file, cell_in_words(place), self._cells.get(_spot(place), ""), (place.cell,))


def _spot(place: Place) -> tuple[int | None, str | None]:
    return place.line, place.cell


def value_at(data: object, path: KeyPath) -> object:
    """None where there is none."""
    for step in path:
        if isinstance(data, Mapping):
            data = data.get(step)
        elif isinstance(data, list) and isinstance(step, int) and 0 <= step < len(data):
            data = data[step]
        else:
            return None
    return data


def with_origins(manifest: Mapping[str, object], origins: Mapping[KeyPath, str]) -> str:
    """As TOML, with a comment beside each value. It repeats the value, so that it stays true after an edit."""
    text = tomli_w.dumps(manifest)
    found = positions(text)
    by_line_end: dict[int, list[str]] = {}
    for path, origin in origins.items():
        if path in found:
            value = value_at(manifest, path)
            stated = "; ".join(map(str, value)) if isinstance(value, list) else value
            by_line_end.setdefault(text.index("\n", found[path].start), []).append(f"{stated} from {origin}")
    return "".join(_commented(text, by_line_end))


def _commented(text: str, by_line_end: Mapping[int, list[str]]) -> Iterator[str]:
    start = 0
    for end in sorted(by_line_end):
        yield f"{text[start:end]}  # {printable('; '.join(by_line_end[end]))}"
        start = end
    yield text[start:]
