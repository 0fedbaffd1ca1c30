"""A `Device` is a manifest as it was read, before any rule set gives its inputs a meaning."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath
from typing import Any

from rfexposure.devices.manifest import Manifest, read_manifest
from rfexposure.files.source import Source


@dataclass(frozen=True, eq=False)
class Device:
    """A device has the data of its manifest, or of the one that `rfx import` would write for its lab's document."""

    source: Source

    @cached_property
    def manifest(self) -> Manifest:
        """Return the manifest, or raise an InputError if the file does not have a manifest's shape."""
        return read_manifest(self.source)

    # What follows is wanted even of a malformed manifest, to choose the rules by which its faults are listed.

    @property
    def notes(self) -> tuple[str, ...]:
        """Return the sentences for the result, such as what was assumed in reading a table."""
        notes = self.source.data.get("notes")
        return tuple(map(str, notes)) if isinstance(notes, list) else ()

    def setting(self, key: str) -> str | None:
        section = self.source.data.get("device")
        value = section.get(key) if isinstance(section, dict) else None
        return value if isinstance(value, str) else None

    def with_data(self, data: dict[str, Any]) -> Device:
        """Give a device with other data, whose values keep their places."""
        source = self.source
        return Device(Source(source.name, data, source.text, source.path, source.places))

    def confirmed(self, code: str) -> Device:
        """Give the device with a person's confirmation of its reading. One with no reading has nothing to confirm."""
        reading = self.source.data.get("reading")
        if not isinstance(reading, dict):
            return self
        return self.with_data(self.source.data | {"reading": reading | {"confirmed": code.strip().upper()}})

    @property
    def name(self) -> str:
        return self.setting("name") or PurePath(self.source.name).stem
