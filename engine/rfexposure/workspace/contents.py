"""Sort a folder's files into products, rule files, profiles and lab documents, and keep copies of those documents."""

from __future__ import annotations

import hashlib
import json
import os
import posixpath
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from rfexposure.assessment.results import JsonObject, Result
from rfexposure.checking.archive import DOCUMENT_SUFFIXES, is_aside, is_printed_result, other_purpose
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.files.folders import KEPT_DOCUMENTS
from rfexposure.files.output import write_whole
from rfexposure.files.source import parse_source, read_source, require_format
from rfexposure.files.text import decode, read_bytes
from rfexposure.files.windows import usable_stem
from rfexposure.intake.opening import MANIFEST_SUFFIXES, TABLE_SUFFIXES, most_bytes
from rfexposure.rulebook.sources import PROFILE, WORKBENCH, may_be_rule_file, stated_kind
from rfexposure.workspace.file_tree import FileTree, numbered

# The name under which diagnostics refer to the device in a request.
DEVICE = "device.json"
_MOST_REMEMBERED = 20_000
_RULE_FILE = "a rule file"


class Product(NamedTuple):
    """A product is a manifest's device, or the fault that keeps it from being read. `version` is a digest of it."""

    name: str
    version: str
    device: Device | None = None
    fault: InputError | None = None

    def readable(self) -> Device:
        if self.device is None:
            raise InputError(self.fault.diagnostics if self.fault else [])
        return self.device


ProductOutcome = tuple[Product, Result | InputError]


@dataclass
class Contents:
    """The contents are a folder's files by kind. An unreadable or unknown one is a product, lest it be overlooked."""

    products: list[Product] = field(default_factory=list)
    profiles: list[str] = field(default_factory=list)
    documents: list[str] = field(default_factory=list)


def version_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def device_of(manifest: JsonObject, name: str = DEVICE, path: Path | None = None) -> Device:
    """Make the device of a manifest that a request holds. Only with a `path` can it name a policy file."""
    source = parse_source(json.dumps(manifest, indent=1, ensure_ascii=False), name, path)
    require_format(source)
    return Device(source)


@lru_cache(maxsize=_MOST_REMEMBERED)
def _parse_product(content: bytes, name: str, path: Path) -> Product:
    try:
        source = parse_source(decode(content, name), name, path)
        require_format(source)
    except InputError as error:
        return Product(name, version_of(content), fault=InputError(error.diagnostics))
    return Product(name, version_of(content), Device(source))


@lru_cache(maxsize=_MOST_REMEMBERED)
def _purpose(content: bytes, name: str, path: Path) -> str | None:
    """Say what a TOML or JSON file is for, or return None if it may be a manifest."""
    product = _parse_product(content, name, path)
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
    """Read a manifest and refuse any other file, so that no rule file or lab document is saved over or removed."""
    if not name.lower().endswith(MANIFEST_SUFFIXES) or is_aside(path.name) or _purpose(content, name, path):
        raise refusal("wrong-kind", Place(name), "this is not a product's manifest", "choose one from the list")
    return _parse_product(content, name, path)


def read_contents(tree: FileTree) -> Contents:
    """Sort the folder's files. Every manifest is read each time, since a file's date does not show every change."""
    contents = Contents()
    for name, entry in tree.walk():
        if isinstance(entry, InputError):
            contents.products.append(Product(name, "", fault=entry))
        elif is_aside(entry.name):
            continue
        elif name.lower().endswith(MANIFEST_SUFFIXES):
            _add_text_file(contents, name, tree.root / name)
        elif name.lower().endswith((*TABLE_SUFFIXES, *DOCUMENT_SUFFIXES)) and not is_printed_result(Path(entry)):
            contents.documents.append(name)
    for profile in contents.profiles:
        with suppress(InputError, ValueError):  # a Word file that is a profile's template is no lab document
            template = str(read_source(tree.root / profile).data.get("template"))
            contents.documents.remove(posixpath.normpath(posixpath.join(posixpath.dirname(profile), template)))
    return contents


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
        contents.products.append(_parse_product(content, name, path))


def rule_files_in(tree: FileTree) -> list[Path]:
    """List the folder's rule files, with any file that cannot be read, so that the catalog reports it."""
    return [tree.root / name for name, role in _roles(tree) if role == _RULE_FILE]


def profiles_in(tree: FileTree) -> list[str]:
    return [name for name, role in _roles(tree) if role == PROFILE and name.lower().endswith(".toml")]


def _roles(tree: FileTree) -> Iterator[tuple[str, str | None]]:
    for name, entry in tree.walk():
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
    """Tell a file's kind, and remember it so that no keystroke waits for every manifest to be read again."""
    content = read_bytes(Path(path))
    return _RULE_FILE if may_be_rule_file(content) else stated_kind(content)


# ---- The documents that products were read from


class FoundDocument(NamedTuple):
    file: str
    has_changed: bool


def find_document(tree: FileTree, name: str, sha256: str) -> FoundDocument | None:
    """Find a document among the kept copies and the folder's files, or failing that a changed file of its name."""
    copies = (each for each, _ in tree.walk(f"{KEPT_DOCUMENTS}/") if sha256[:12] in each)
    of_same_name = (each for each, _ in tree.walk() if PurePosixPath(each).name == name)
    changed = None
    for file in (*copies, *of_same_name):
        with suppress(InputError):
            if hashlib.sha256(read_bytes(tree.path(file), most_bytes(name))).hexdigest() == sha256:
                return FoundDocument(file, has_changed=False)
            changed = changed or FoundDocument(file, has_changed=True)
    return changed


def keep_document(tree: FileTree, name: str, content: bytes) -> str:
    """Copy a document into the folder, unless it is there. No file is ever replaced."""
    sha256 = hashlib.sha256(content).hexdigest()
    found = find_document(tree, name, sha256)
    if found and not found.has_changed:
        return found.file
    plain = PurePosixPath(re.sub(r"[^\w.]+", "-", name).strip(".-")[-60:])
    wanted = PurePosixPath(
        KEPT_DOCUMENTS, f"{usable_stem(plain.stem.lstrip('.') or 'document')}-{sha256[:12]}{plain.suffix}"
    )
    file = next(str(each) for each in numbered(wanted) if not os.path.lexists(tree.root / each))
    path = tree.path(file)
    with suppress(OSError):  # writing the file reports it
        path.parent.mkdir(exist_ok=True)
    write_whole(path, content, overwrite=False)
    return file
