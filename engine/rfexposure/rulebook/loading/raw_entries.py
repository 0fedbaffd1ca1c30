"""Hold an entry as its rule files wrote it, with the place of each part."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rfexposure.diagnostics import KeyPath, Place
from rfexposure.files.source import Source
from rfexposure.language.syntax import ratio_name
from rfexposure.rulebook.loading.models import FIGURE_SECTIONS

# Keys and values as TOML gives them, before any model has checked them.
Unchecked = dict[str, Any]


class Origin(NamedTuple):
    source: Source
    path: KeyPath

    def place(self, path: KeyPath = (), *, key: bool = False, span: tuple[int, int] | None = None) -> Place:
        return self.source.place((*self.path, *path), key=key, span=span)


class Splice(NamedTuple):
    """A splice is one stretch of a formula that was put together from several, with where it was written."""

    start: int
    end: int
    origin: Origin


class Branching(NamedTuple):
    """A branching is one choice by an input. Its `keys` stand at `path` in the entry as that was `stated`."""

    input: str
    stated: RawEntry
    path: KeyPath
    keys: list[str]


class Member(NamedTuple):
    """A member is one table of a chosen table. It has that one's name, and the key of the choices it serves."""

    table: str
    key: str


@dataclass(eq=False, repr=False)
class RawEntry:
    """A raw entry is as its files wrote it. `origins` maps a path within it to the file and path of its text."""

    section: str
    name: str
    data: Unchecked
    origins: dict[KeyPath, Origin] = field(default_factory=dict)
    # Cells, by row and column, that were amended after their evidence mark was given.
    changed_since_marked: set[tuple[int, str]] = field(default_factory=set)
    # What is left of `chosen_by` once the entry is spelt out: in a value's formula, and in a table.
    splices: list[Splice] = field(default_factory=list)
    branchings: list[Branching] = field(default_factory=list)
    member: Member | None = None

    @property
    def key(self) -> str:
        return f"{self.section}.{self.name}"

    @property
    def stem(self) -> str:
        """Return the entry's name, or the table's for a chosen table's column, which is a value called table.column."""
        return self.name.partition(".")[0] if self.section == "values" else self.name

    @property
    def linked_name(self) -> str:
        """Name the entry as formulas do. One that they cannot read is put in brackets."""
        if self.section == "checks":
            return ratio_name(self.name)
        return self.name if self.section in FIGURE_SECTIONS else f"[{self.key}]"

    def origin(self, path: KeyPath = ()) -> Origin:
        length = len(path)
        while path[:length] not in self.origins:
            length -= 1
        source, start = self.origins[path[:length]]
        return Origin(source, start + path[length:])

    def is_changed_by(self, source: Source) -> bool:
        return any(origin.source is source for origin in self.origins.values())

    def place(self, path: KeyPath = (), *, key: bool = False, span: tuple[int, int] | None = None) -> Place:
        if path != ("formula",) or not self.splices:
            return self.origin(path).place(key=key, span=span)
        for start, end, origin in self.splices:
            if span and start <= span[0] <= end:
                return origin.place(span=(span[0] - start, min(span[1], end) - start))
        return self.origin(path).place()

    def state(self, key: str, value: object, origin: Origin) -> None:
        """Give a key a new value, forgetting where the parts of the old one were written."""
        self.data[key] = value
        self.origins = {path: each for path, each in self.origins.items() if path[:1] != (key,)}
        self.origins[(key,)] = origin

    def take(self, key: str, other: RawEntry) -> None:
        """Give a key the value that it has in another entry."""
        self.state(key, other.data[key], other.origin((key,)))

    def fill_in(self, defaults: RawEntry) -> None:
        """Fill in the cite and evidence that a file gives for all that it writes. A chosen column takes neither."""
        for key in defaults.data:
            if key not in self.data and self.stem == self.name:
                self.take(key, defaults)


Entries = dict[str, dict[str, RawEntry]]


def raw_entry(source: Source, section: str, name: str) -> RawEntry:
    """Return an entry as one file states it. A value may be written as its formula alone."""
    data, origin = source.data[section][name], Origin(source, (section, name))
    if isinstance(data, str):
        return RawEntry(section, name, {"formula": data}, {(): origin, ("formula",): origin})
    return RawEntry(section, name, dict(data), {(): origin})


def all_entries(entries: Entries) -> list[RawEntry]:
    return [entry for section in entries.values() for entry in section.values()]


class Renaming:
    """A renaming says what shipped entries are called. Only `compat.TakenNames`, for older files, changes any name."""

    # The names that a team's files have taken for entries of their own, each after its namespace.
    taken: frozenset[tuple[str, str]] = frozenset()

    def name(self, section: str, name: str) -> str:
        return name

    def formula(self, text: str) -> str:
        return text

    def apply(self, entry: RawEntry) -> None:
        """Rename within an entry as a shipped file states it, before it is laid over any other."""


NO_RENAMING = Renaming()
