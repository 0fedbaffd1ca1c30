"""A device as it was read, before any rule set gives its inputs a meaning."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath

from rfexposure.files.source import Source, parse_source, require_format
from rfexposure.files.text import decode, read_bytes
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import Vocabulary


@dataclass(frozen=True, eq=False)
class Device:
    """`notes` says what was assumed in reading it."""

    source: Source
    notes: tuple[str, ...] = ()

    def setting(self, key: str) -> str | None:
        section = self.source.data.get("device")
        value = section.get(key) if isinstance(section, dict) else None
        return value if isinstance(value, str) else None

    @property
    def name(self) -> str:
        return self.setting("name") or PurePath(self.source.name).stem


@dataclass(frozen=True)
class TableOptions:
    """What reading a lab table needs: the rule folders, the known inputs, and the --map and --sheet flags."""

    catalog: Catalog
    vocabulary: Callable[[], Vocabulary]
    map: Mapping[str, str]
    sheet: str | None


# The endings of the files that a folder of devices is searched for.
SUFFIXES = (".toml", ".json")


def read_devices(path: Path, tables: TableOptions) -> list[Device]:
    """The devices in a file."""
    return parse_devices(read_bytes(path), str(path), tables, path)


def parse_devices(content: bytes, name: str, tables: TableOptions, path: Path | None = None) -> list[Device]:
    source = parse_source(decode(content, name), name, path)
    require_format(source)
    return [Device(source)]
