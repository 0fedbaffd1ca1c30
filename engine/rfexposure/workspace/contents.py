"""Sort a folder's files by what they are."""

from __future__ import annotations

import hashlib
import os
import posixpath
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from rfexposure.checking.archive import DOCUMENT_SUFFIXES, is_aside, is_printed_result, other_purpose
from rfexposure.devices.device import Device
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.files.source import parse_source, read_source, require_format
from rfexposure.files.text import decode, read_bytes
from rfexposure.intake.opening import MANIFEST_SUFFIXES, TABLE_SUFFIXES
from rfexposure.rulebook.sources import PROFILE, WORKBENCH, may_be_rule_file, stated_kind
from rfexposure.workspace.enclosure import Enclosure

_MOST_REMEMBERED = 20_000
_RULE_FILE = "a rule file"


class Product(NamedTuple):
    """A manifest: its device, or else the fault that keeps it from being read. `version` stands for its content."""

    name: str
    version: str
    device: Device | None = None
    fault: InputError | None = None

    def readable(self) -> Device:
        if self.device is None:
            raise InputError(self.fault.diagnostics if self.fault else [])
        return self.device


@dataclass
class Contents:
    """A file that cannot be read, or told for anything else, counts as a product, so that it is not overlooked."""

    products: list[Product] = field(default_factory=list)
    profiles: list[str] = field(default_factory=list)
    documents: list[str] = field(default_factory=list)


def version_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


@lru_cache(maxsize=_MOST_REMEMBERED)
def parse_product(content: bytes, name: str, path: Path) -> Product:
    try:
        source = parse_source(decode(content, name), name, path)
        require_format(source)
    except InputError as error:
        return Product(name, version_of(content), fault=InputError(error.diagnostics))
    return Product(name, version_of(content), Device(source))


@lru_cache(maxsize=_MOST_REMEMBERED)
def _purpose(content: bytes, name: str, path: Path) -> str | None:
    """What a TOML or JSON file is for, unless it may be a manifest."""
    product = parse_product(content, name, path)
    is_toml = name.lower().endswith(".toml")
    kind = stated_kind(content) if is_toml else None
    if kind in (PROFILE, WORKBENCH):
        return kind
    if product.fault and product.fault.diagnostics[0].code == "newer-format":  # as a rule file may be
        return other_purpose(Device(parse_source(decode(content, name), name)))
    if product.device is None:
        return "a stored result" if is_printed_result(path) else None
    if is_toml and "transmitter" not in product.device.source.data and may_be_rule_file(content):
        return _RULE_FILE
    return other_purpose(product.device)


def as_product(content: bytes, name: str, path: Path) -> Product:
    """Refuses any other file, so that no rule file or lab document can be saved over, or removed, as a product."""
    if not name.lower().endswith(MANIFEST_SUFFIXES) or is_aside(path.name) or _purpose(content, name, path):
        raise refusal("wrong-kind", Place(name), "this is not a product's manifest", "choose one from the list")
    return parse_product(content, name, path)


def read_contents(enclosure: Enclosure) -> Contents:
    """Every manifest is read each time, since a file's date does not show every change."""
    contents = Contents()
    for name, entry in enclosure.walk():
        if isinstance(entry, InputError):
            contents.products.append(Product(name, "", fault=entry))
        elif is_aside(entry.name):
            continue
        elif name.lower().endswith(MANIFEST_SUFFIXES):
            _add_text_file(contents, name, enclosure.root / name)
        elif name.lower().endswith((*TABLE_SUFFIXES, *DOCUMENT_SUFFIXES)) and not is_printed_result(Path(entry)):
            contents.documents.append(name)
    templates = _templates(enclosure, contents.profiles)
    contents.documents = [name for name in contents.documents if name not in templates]
    return contents


def rule_files_in(enclosure: Enclosure) -> list[Path]:
    """With any that cannot be read, so that the catalog says so."""
    return [enclosure.root / name for name, role in _roles(enclosure) if role == _RULE_FILE]


def profiles_in(enclosure: Enclosure) -> list[str]:
    return [name for name, role in _roles(enclosure) if role == PROFILE and name.lower().endswith(".toml")]


def _roles(enclosure: Enclosure) -> Iterator[tuple[str, str | None]]:
    for name, entry in enclosure.walk():
        if isinstance(entry, InputError) or not name.lower().endswith((".toml", ".toml.txt")):
            continue
        try:
            role = _role(entry.path, file_stamp(entry))
        except (OSError, InputError):
            role = _RULE_FILE
        yield name, role


def file_stamp(file: Path | os.DirEntry[str]) -> tuple[int, int, int]:
    status = file.stat()
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size


@lru_cache(maxsize=_MOST_REMEMBERED)
def _role(path: str, stamp: tuple[int, int, int]) -> str | None:
    """Spares each keystroke the reading of every manifest. A rule file or a profile is itself always read again."""
    content = read_bytes(Path(path))
    return _RULE_FILE if may_be_rule_file(content) else stated_kind(content)


def _templates(enclosure: Enclosure, profiles: list[str]) -> set[str]:
    """The Word files that are stationery, and so no lab documents."""
    names = set()
    for profile in profiles:
        with suppress(InputError):
            stated = read_source(enclosure.root / profile).data.get("template")
            names.add(posixpath.normpath(posixpath.join(posixpath.dirname(profile), str(stated))))
    return names


def _add_text_file(contents: Contents, name: str, path: Path) -> None:
    try:
        content = read_bytes(path)
    except InputError as error:
        if not is_printed_result(path):
            contents.products.append(Product(name, "", fault=error))
        return
    purpose = _purpose(content, name, path)
    if purpose == PROFILE:
        contents.profiles.append(name)
    elif purpose is None:
        contents.products.append(parse_product(content, name, path))
