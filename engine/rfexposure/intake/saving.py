"""Make the files that `rfx import` writes, and say where each of their values stands in the document."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path, PurePath
from typing import NamedTuple

import tomli_w

from rfexposure.devices.cases import plan
from rfexposure.devices.levels import read_defaults
from rfexposure.devices.manifest import Device
from rfexposure.devices.settings import Settings, overlay, read_level
from rfexposure.diagnostics import KeyPath, Place, printable, refusal
from rfexposure.files.source import positions
from rfexposure.files.windows import file_stem
from rfexposure.intake.opening import MANIFEST_SUFFIXES
from rfexposure.intake.passages import Statement, excerpt
from rfexposure.intake.reader import DocumentReading
from rfexposure.intake.tables.lab_table import SUPPLIED
from rfexposure.rulebook.inputs import Vocabulary


class ValueOrigin(NamedTuple):
    """An origin says `where` a value stands in a document, and has the `text` that it was read from."""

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
    """The origins are those of one document, which may hold several devices."""

    def __init__(self, reading: DocumentReading) -> None:
        self._file = PurePath(reading.ledger.document.file).name
        self._statements: dict[tuple[int | None, str | None], list[Statement]] = {}
        self._cells: dict[tuple[int | None, str | None], str] = {}
        for row in reading.modes.rows:
            for entry in row.inputs.values():
                column = entry.column
                self._cells[_spot(column.place(row.record))] = f"{column.heading.text}: {column.text(row.record)}"
        others = (each for row in reading.modes.rows for each in row.other_gains)
        for each in dict.fromkeys([*reading.modes.taken, *others]):
            self._statements.setdefault(_spot(each.passage.place), []).append(each)

    def of(self, device: Device) -> dict[KeyPath, ValueOrigin]:
        """Return the origin of each input that the document states, by its path."""
        places = device.source.places
        inputs = (path for path in places if path[0] != "claim" and len(path) > 1 and isinstance(path[-1], str))
        stated = (path for path in inputs if places[path].in_words != SUPPLIED)
        return {path: self._origin(places[path], path, value_at(device.source.data, path)) for path in stated}

    def _origin(self, place: Place, path: KeyPath, value: object) -> ValueOrigin:
        """Find a value's origin. All the sentences of a page have one place, so the value picks among them."""
        there = self._statements.get(_spot(place), [])
        if fitting := [each for each in there if each.stated == value]:
            statement = min(fitting, key=lambda each: each.holds != path[-1])
            passage, number = statement.passage, statement.stated.split()[0].lstrip("-±")
            names = (place.cell, *passage.names) if place.cell else passage.names
            return ValueOrigin(self._file, place.in_words or passage.name, excerpt(passage.text, number), names)
        if place.cell is None:
            return ValueOrigin(self._file, cell_in_words(place), "")
        return ValueOrigin(self._file, cell_in_words(place), self._cells.get(_spot(place), ""), (place.cell,))


def _spot(place: Place) -> tuple[int | None, str | None]:
    return place.line, place.cell


def value_at(data: object, path: KeyPath) -> object:
    """Return the value at a path, or None where there is none."""
    for step in path:
        if isinstance(data, Mapping):
            data = data.get(step)
        elif isinstance(data, list) and isinstance(step, int) and 0 <= step < len(data):
            data = data[step]
        else:
            return None
    return data


def with_origins(manifest: Mapping[str, object], origins: Mapping[KeyPath, str]) -> str:
    """Write TOML with a comment beside each value. That repeats the value, so that it stays true after an edit."""
    text = tomli_w.dumps(manifest)
    found = positions(text)
    by_line_end: dict[int, list[str]] = {}
    for path, origin in origins.items():
        if path in found:
            value = value_at(manifest, path)
            stated = "; ".join(map(str, value)) if isinstance(value, list) else value
            by_line_end.setdefault(text.index("\n", found[path].start), []).append(f"{stated} from {origin}")
    ends = pairwise([0, *sorted(by_line_end)])
    commented = "".join(f"{text[start:end]}  # {printable('; '.join(by_line_end[end]))}" for start, end in ends)
    return commented + text[max(by_line_end, default=0) :]


def manifest_of(device: Device, defaults: Mapping[str, object], vocabulary: Vocabulary) -> dict[str, object]:
    """Return the device's data with the defaults written in. Raises an InputError if it could not be assessed."""
    plan(device, vocabulary, defaults)
    by_radio = read_defaults(defaults, vocabulary, [])
    data = device.source.data
    own = read_level(device.source, ("device",), data["device"], ("name",), vocabulary, [])

    def stated(settings: Settings) -> dict[str, object]:
        return {name: each.stated for name, each in settings.items()}

    section = data["device"] | stated(overlay(by_radio.get("", {}), own, vocabulary))
    transmitters = [{"id": each["id"]} | stated(by_radio.get(each["id"], {})) | each for each in data["transmitter"]]
    return data | {"device": section, "transmitter": transmitters}


def manifest_bytes(
    manifest: Mapping[str, object], path: Path, origins: Mapping[KeyPath, ValueOrigin] | None = None
) -> bytes:
    """Write a manifest as TOML, with the origin of each value in a comment, or as JSON, which has no comments."""
    if path.suffix.lower() == ".json":
        return f"{json.dumps(manifest, indent=2, ensure_ascii=False)}\n".encode()
    return with_origins(manifest, {key: str(origin) for key, origin in (origins or {}).items()}).encode()


def manifest_paths(devices: Sequence[Device], output: Path) -> list[Path]:
    """Return the file that was named, or in a folder a file for each device."""
    place = Place(str(output), 1)
    if output.suffix.lower() in MANIFEST_SUFFIXES and not output.is_dir():
        if len(devices) > 1:
            message = f"the table holds {len(devices)} devices, and a manifest holds one"
            raise refusal("several-devices", place, message, "give -o a folder, to get a manifest for each")
        return [output]
    if output.suffix and not output.is_dir():
        raise refusal("bad-value", place, "this is neither a manifest's name nor a folder", "end the name in .toml")
    return [output / name for name in _file_names(devices)]


def _file_names(devices: Sequence[Device]) -> Iterator[str]:
    uses: Counter[str] = Counter()
    for device in devices:
        stem = file_stem(device.name, "device")
        # Names that differ only in case are one file on Windows.
        uses[stem.casefold()] += 1
        count = uses[stem.casefold()]
        yield f"{stem}.toml" if count == 1 else f"{stem}_{count}.toml"
