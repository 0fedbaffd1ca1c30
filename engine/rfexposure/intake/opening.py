"""Open a file of devices, whether it is a manifest or a lab's document."""

from __future__ import annotations

import re
from pathlib import Path

from rfexposure import caps
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import Place, refusal
from rfexposure.files.seal import is_legible_exhibit, is_untouched_exhibit
from rfexposure.files.source import parse_source, require_format
from rfexposure.files.text import decode, read_bytes, refuse_oversize, unicode_encoding
from rfexposure.intake.options import TableOptions

MANIFEST_SUFFIXES = (".toml", ".json")
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".md", ".docx")
# The endings of the files that a folder of devices is searched for.
SUFFIXES = (*MANIFEST_SUFFIXES, *TABLE_SUFFIXES)

OWN_EXHIBIT = "own-exhibit"

_MANIFEST_KEY = r"(?m)^[ \t]*(?:format[ \t]*=|\[\[?(?:device|transmitter)\])"


def most_bytes(name: str) -> int:
    if name.lower().endswith(MANIFEST_SUFFIXES):
        return caps.TEXT_FILE_BYTES
    return caps.PDF_FILE_BYTES if name.lower().endswith(".pdf") else caps.TABLE_FILE_BYTES


def read_devices(path: Path, tables: TableOptions) -> list[Device]:
    return parse_devices(read_bytes(path, most_bytes(path.name)), str(path), tables, path)


def parse_devices(content: bytes, name: str, tables: TableOptions, path: Path | None = None) -> list[Device]:
    if is_table(content, name):
        refuse_own_exhibit(content, name)
        from rfexposure.intake.reader import read_lab_document

        return read_lab_document(content, name, tables, path).devices
    refuse_oversize(content, name, caps.TEXT_FILE_BYTES)
    source = parse_source(decode(content, name), name, path)
    require_format(source)
    return [Device(source)]


def refuse_own_exhibit(content: bytes, name: str) -> None:
    if is_untouched_exhibit(content) and not is_legible_exhibit(content):
        remedy = "give the manifest or the lab's document that it was made from, or the filed exhibit as a PDF"
        raise refusal(OWN_EXHIBIT, Place(name, 1), "this is an exhibit that rfx report wrote", remedy)


def is_table(content: bytes, name: str) -> bool:
    """Tell whether a file is a lab's document, by its name's ending or else by how it starts."""
    if name.lower().endswith(SUFFIXES):
        return name.lower().endswith(TABLE_SUFFIXES)
    start = content[:20_000].decode(unicode_encoding(content), "replace")
    return not (re.match(r"\s*\{(?!\\rtf)", start) or re.search(_MANIFEST_KEY, start))
