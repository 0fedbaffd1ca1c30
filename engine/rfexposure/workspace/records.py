"""Keep a folder's records: the history of each file, the removed products, and the exhibits that were issued.

Each record is a file or folder of its own, written whole, and a history entry holds the whole text. So two people on a
shared drive, a merge in version control and a kill in mid-save can at worst make a save show as made with another tool.
"""

from __future__ import annotations

import datetime
import hashlib
import io
import json
import os
import re
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Annotated, Literal, NamedTuple, TypeVar

from pydantic import AwareDatetime, Strict

from rfexposure import caps
from rfexposure.assessment.results import Json
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.files.folders import is_issued_exhibit
from rfexposure.files.output import write_whole
from rfexposure.files.source import parse_source, require_format
from rfexposure.files.structure import Model, validated
from rfexposure.files.text import decode, read_bytes
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.workspace.file_tree import FileTree, numbered
from rfexposure.workspace.rewriting import first_written

_HISTORY, _TRASH = ".rfx-history", ".removed"

# For each part of a file, such as a mode, the text of each of its keys.
_Facts = dict[str, dict[str, str]]
Action = Literal["created", "saved", "restored", "removed", "outside"]
_Moment = Annotated[AwareDatetime, Strict(False)]
M = TypeVar("M", bound=Model)
ISSUED = "issued"
_RECORD, _RESULT = "issued.toml", "result.json"
# The last lines of each part of an exhibit say this. Spaces are taken out first, since a line may break anywhere.
_REFERENCES = re.compile(r"Calculatedwithrfexposure.{1,250}?Reference((?:[0-9A-F]{8},?)+)")


class Change(Model):
    """A change is to one value or verdict. With no `what`, all of `where` was added or removed."""

    where: str
    what: str = ""
    old: str | None = None
    new: str | None = None

    def __str__(self) -> str:
        if not self.what:
            return f"{self.where} removed" if self.new is None else f"{self.where} added: {self.new}".removesuffix(": ")
        lead = f"{self.where}: " if self.where else ""
        return f"{lead}{self.what} from {self.old or 'none'} to {self.new or 'none'}"


class Entry(Model):
    """An entry is one version of a file. `text` is None once it is removed, and `by` if another tool edited it."""

    format: Literal[1] = 1
    file: str
    action: Action
    by: str | None
    at: _Moment
    changes: list[Change]
    verdicts: list[Change]
    text: str | None


def now() -> datetime.datetime:
    return datetime.datetime.now().astimezone()


def _read_record(model: type[M], path: Path) -> M:
    source = parse_source(decode(read_bytes(path, caps.UNPACKED_BYTES), str(path)), str(path))
    require_format(source)
    return validated(model, source.data, source.place)


class History:
    """The history keeps a file's entries in a folder of that file's name. An entry's key starts with its number."""

    def __init__(self, tree: FileTree) -> None:
        self._tree = tree
        self._top = tree.root / _HISTORY

    def files(self) -> list[str]:
        if not self._top.is_dir():
            return []
        names = (name.rpartition("/")[0] for name, _ in FileTree(self._tree.unlinked(self._top)).walk())
        return list(filter(None, dict.fromkeys(names)))

    def keys(self, name: str) -> list[str]:
        """List a file's entries, the oldest first."""
        return sorted(path.stem for path in self._folder(name).glob("[0-9]*-*.json"))

    def entry(self, name: str, key: str) -> Entry:
        return _read_record(Entry, self._tree.unlinked(self._folder(name) / f"{key}.json"))

    def last_text(self, name: str, even_if_removed: bool = False) -> str | None:
        for key in reversed(self.keys(name)):
            with suppress(InputError):  # a damaged entry must not stop a save, and is reported where it is shown
                text = self.entry(name, key).text
                if text is not None or not even_if_removed:
                    return text
        return None

    def write(self, entry: Entry, key: str | None = None) -> str:
        """Add an entry, or with `key` complete one. Numbers keep the order even where two computers' clocks differ."""
        if key is None:
            numbers = (each.partition("-")[0] for each in self.keys(entry.file))
            number = 1 + max((int(each) for each in numbers if each.isdecimal()), default=0)
            key = f"{number:05}-{datetime.datetime.now(datetime.UTC):%Y%m%dT%H%M%SZ}-{os.urandom(2).hex()}"
        folder = self._folder(entry.file)
        with suppress(OSError):  # writing the file reports it
            folder.mkdir(parents=True, exist_ok=True)
        write_whole(folder / f"{key}.json", f"{json.dumps(entry.model_dump(mode='json'), indent=1)}\n".encode())
        return key

    def _folder(self, name: str) -> Path:
        return self._tree.unlinked(self._top / self._tree.path(name).relative_to(self._tree.root))


def changes_between(old: _Facts, new: _Facts) -> list[Change]:
    """List what differs. A value that changed alike in several parts is given once."""
    changes = [Change(where=where, old="") for where in old if where not in new]
    alike: dict[tuple[str, str | None, str | None], list[str]] = {}
    for where, after in new.items():
        if where not in old:
            changes.append(Change(where=where, new=", ".join(f"{what} {text}" for what, text in after.items())))
            continue
        before = old[where]
        for what in before | after:
            if before.get(what) != after.get(what):
                alike.setdefault((what, before.get(what), after.get(what)), []).append(where)
    return changes + [
        Change(where="; ".join(filter(None, wheres)), what=what, old=was, new=becomes)
        for (what, was, becomes), wheres in alike.items()
    ]


def changes_in_text(old: str | None, new: str | None, name: str) -> list[Change]:
    """List what differs between two versions of a TOML or JSON file, or nothing if either cannot be read."""
    if old is None or new is None:
        return []
    try:
        before, after = (facts_of(_parts(parse_source(text, name).data, "")) for text in (old, new))
    except InputError:
        return []
    return changes_between(before, after)


def facts_of(parts: Iterator[tuple[str, dict[str, str]]]) -> _Facts:
    """Gather named parts, and number those whose name repeats."""
    facts: _Facts = {}
    met: dict[str, int] = {}
    for where, values in parts:
        met[where] = met.get(where, 0) + 1
        facts[where if met[where] == 1 else f"{where} ({met[where]})"] = values
    return facts


def _parts(table: Mapping[str, Json], where: str) -> Iterator[tuple[str, dict[str, str]]]:
    values = {}
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _parts(value, f"{where} {key}".strip())
        elif isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            for item in value:
                label = next((each for each in ("id", "name", "band") if each in item), None)
                rest = {name: each for name, each in item.items() if name != label}
                yield from _parts(rest, f"{where} {item[label] if label else key}".strip())
        else:
            values[key] = value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)
    yield where, values


# ---- The trash


class Removal(NamedTuple):
    """A removed file lies under its old `name` in `batch`, a folder of the trash named after the moment."""

    batch: str
    name: str


class Trash:
    """The trash is a hidden folder, where no command takes a removed file for a product."""

    def __init__(self, tree: FileTree) -> None:
        self._tree = tree
        self._top = tree.root / _TRASH

    def removals(self) -> list[Removal]:
        """List the removed products, the latest first."""
        if Path(os.path.realpath(self._top)) != self._top or not self._top.is_dir():
            return []
        names = (name for name, entry in FileTree(self._top).walk() if not isinstance(entry, InputError))
        return sorted((Removal(*name.split("/", 1)) for name in names if "/" in name), reverse=True)

    def take(self, name: str) -> Removal:
        removal = Removal(datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H%M%S.%fZ"), name)
        _move(self._tree.path(name), self._path(removal), name)
        return removal

    def give_back(self, removal: Removal, name: str) -> None:
        path = self._path(removal)
        _move(path, self._tree.path(name), name)
        with suppress(OSError):  # at the first folder that is not empty
            for folder in path.relative_to(self._tree.root).parents[:-1]:
                (self._tree.root / folder).rmdir()

    def _path(self, removal: Removal) -> Path:
        return self._tree.unlinked(self._top / removal.batch / removal.name)


def _move(source: Path, target: Path, name: str) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        source.rename(target)
    except OSError as error:
        remedy = "check that you may write in the folder, and that no other program has the file open"
        raise refusal("unwritable-file", Place(name), f"cannot move it: {error.strerror}", remedy) from None


# ---- Issued exhibits


class IssueRecord(Model):
    """An issue's record says who issued it, and when. `rules_content` digests its rules and policy, less comments."""

    format: Literal[1] = 1
    kind: Literal["issued"] = "issued"
    product: str
    device: str
    rule_set: str
    edition: str
    reference: str
    by: str
    at: _Moment
    exhibit: str
    rules_content: str


class Issue(NamedTuple):
    """An issue is one issued exhibit. `folder` is the name of its folder within issued/."""

    folder: str
    record: IssueRecord

    @property
    def rule_set(self) -> str:
        return f"{self.record.rule_set}@{self.record.edition}"

    @property
    def file(self) -> str:
        return f"{ISSUED}/{self.folder}/{self.record.exhibit}"


class IssuedExhibits:
    """Each exhibit lies with its result and its record in a folder of its own, which appears whole or not at all."""

    def __init__(self, tree: FileTree) -> None:
        self._tree = tree

    def read(self) -> tuple[list[Issue], list[InputError]]:
        """Give every issued exhibit, the oldest first, and the faults of those whose record cannot be read."""
        issues, faults = [], []
        top = self._tree.root / ISSUED
        for folder in sorted(self._tree.unlinked(top).iterdir()) if top.is_dir() else ():
            if is_issued_exhibit(folder.name):
                try:
                    record = _read_record(IssueRecord, self._tree.unlinked(folder / _RECORD))
                    issues.append(Issue(folder.name, record))
                except InputError as error:
                    faults.append(error)
        return sorted(issues, key=lambda each: each.record.at), faults

    def add(self, record: IssueRecord, exhibit: bytes, result: str) -> Issue:
        top = self._tree.path(ISSUED)
        wanted = PurePosixPath(f"{record.at:%Y-%m-%d}-{PurePosixPath(record.exhibit).stem}-ref-{record.reference}")
        draft = top / f".rfx-{os.urandom(6).hex()}"
        try:
            draft.mkdir(parents=True)
            write_whole(draft / record.exhibit, exhibit)
            write_whole(draft / _RESULT, f"{result}\n".encode())
            write_whole(draft / _RECORD, first_written(record.model_dump(mode="json"), _RECORD))
            name = next(str(each) for each in numbered(wanted) if not os.path.lexists(top / each))
            draft.rename(top / name)  # which fails if another computer has taken the name meanwhile
        except OSError as error:
            remedy = "check that you may write in the folder, and issue it again"
            message = f"cannot write there: {error.strerror}"
            raise refusal("unwritable-file", Place(str(top), 1), message, remedy) from None
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        return Issue(name, record)

    def result_of(self, issue: Issue) -> Path:
        return self._tree.root.joinpath(ISSUED, issue.folder, _RESULT)


@lru_cache(maxsize=64)
def rules_content(rule_set: RuleSet) -> str:
    """Give a digest of what a rule set and its policy say, which no comment or layout changes."""
    content = [source.data for source in (*rule_set.files, *rule_set.policy_files)]
    return hashlib.sha256(json.dumps(content, default=str).encode()).hexdigest()


def references_in(content: bytes, name: str) -> list[str]:
    """Find the references that one of our exhibits prints, in any format, even after it was signed and saved again."""
    text = ""
    with suppress(InputError, zipfile.BadZipFile, OSError, RuntimeError):  # the reader of documents reports these
        text = _bare_text(content, name)
    found = _REFERENCES.findall(re.sub(r"<[^<>]*>|[\s\\]", "", text))
    return list(dict.fromkeys(each for listed in found for each in re.findall("[0-9A-F]{8}", listed)))


def _bare_text(content: bytes, name: str) -> str:
    if content.startswith(b"%PDF"):
        from rfexposure.documents.pdf import page_texts

        return "".join(page_texts(content, name)).replace("<", "")
    if not content.startswith(b"PK"):
        return content.decode(errors="replace")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [each for each in ("word/document.xml", "xl/sharedStrings.xml") if each in archive.namelist()]
        return "".join(archive.open(each).read(caps.UNPACKED_BYTES).decode(errors="replace") for each in parts)
