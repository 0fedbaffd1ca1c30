"""A device as it was read, before any rule set gives its inputs a meaning."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath

from rfexposure import caps
from rfexposure.files.source import Source, parse_source, require_format
from rfexposure.files.text import decode, read_bytes, refuse_oversize, unicode_encoding
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import Vocabulary


@dataclass(frozen=True, eq=False)
class Device:
    """A lab table has the data of the manifest that `rfx import` would write for it."""

    source: Source

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences for the result, such as what was assumed in reading a table."""
        notes = self.source.data.get("notes")
        return tuple(map(str, notes)) if isinstance(notes, list) else ()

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


MANIFEST_SUFFIXES = (".toml", ".json")
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".md", ".docx")
# The endings of the files that a folder of devices is searched for.
SUFFIXES = (*MANIFEST_SUFFIXES, *TABLE_SUFFIXES)

_MANIFEST_KEY = r"(?m)^[ \t]*(?:format[ \t]*=|\[\[?(?:device|transmitter)\])"


def read_devices(path: Path, tables: TableOptions) -> list[Device]:
    """The devices in a file."""
    most = caps.TEXT_FILE_BYTES if path.suffix.lower() in MANIFEST_SUFFIXES else caps.TABLE_FILE_BYTES
    return parse_devices(read_bytes(path, most), str(path), tables, path)


def parse_devices(content: bytes, name: str, tables: TableOptions, path: Path | None = None) -> list[Device]:
    if is_table(content, name):
        from rfexposure.devices.tables.reader import read_table

        return read_table(content, name, tables, path).devices
    refuse_oversize(content, name, caps.TEXT_FILE_BYTES)
    source = parse_source(decode(content, name), name, path)
    require_format(source)
    return [Device(source)]


def is_table(content: bytes, name: str) -> bool:
    """By the name's ending; where that says nothing, by whether the content starts as a manifest does."""
    if name.lower().endswith(SUFFIXES):
        return name.lower().endswith(TABLE_SUFFIXES)
    start = content[:20_000].decode(unicode_encoding(content), "replace")
    return not (start.lstrip().startswith("{") or re.search(_MANIFEST_KEY, start))
