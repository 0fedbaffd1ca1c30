"""Read the entries that a rule file states, with its short forms spelt out and the place of each part."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rfexposure.diagnostics import Diagnostic, KeyPath, Place
from rfexposure.files.source import Source
from rfexposure.rulebook.loading.models import SECTIONS

# Keys and values as TOML gives them, before any model has checked them.
Unchecked = dict[str, Any]
SHARED_KEYS = ("cite", "evidence")


class Origin(NamedTuple):
    source: Source
    path: KeyPath


class Splice(NamedTuple):
    """A splice is one stretch of a formula that was put together from several, with where it was written."""

    start: int
    end: int
    origin: Origin


class Branching(NamedTuple):
    """A branching records where `chosen_by` names an input, and where each of its choices stands."""

    input: str
    chosen_by: Origin
    branches: Origin
    choices: list[tuple[str, Origin]]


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

    def origin(self, path: KeyPath = ()) -> Origin:
        length = len(path)
        while path[:length] not in self.origins:
            length -= 1
        source, start = self.origins[path[:length]]
        return Origin(source, start + path[length:])

    def is_changed_by(self, source: Source) -> bool:
        return any(origin.source is source for origin in self.origins.values())

    def place(self, path: KeyPath = (), *, key: bool = False, span: tuple[int, int] | None = None) -> Place:
        if path == ("formula",) and self.splices:
            return self._place_in_splices(span)
        source, full = self.origin(path)
        return source.place(full, key=key, span=span)

    def _place_in_splices(self, span: tuple[int, int] | None) -> Place:
        for start, end, (source, path) in self.splices:
            if span and start <= span[0] <= end:
                return source.place(path, span=(span[0] - start, min(span[1], end) - start))
        source, path = self.origin(("formula",))
        return source.place(path)

    def state(self, key: str, value: object, origin: Origin) -> None:
        """Give a key a new value, forgetting where the parts of the old one were written."""
        self.data[key] = value
        self.origins = {path: each for path, each in self.origins.items() if path[:1] != (key,)}
        self.origins[(key,)] = origin


Entries = dict[str, dict[str, RawEntry]]


class SharedKey(NamedTuple):
    """A shared key is a cite or an evidence mark that stands at the top of a file or a section."""

    text: str
    origin: Origin


Defaults = dict[str, SharedKey]


def stated_entries(source: Source, section: str, found: list[Diagnostic]) -> list[RawEntry]:
    stated = source.data.get(section, {})
    if not isinstance(stated, dict):
        found.append(_needs_heading(source, section))
        return []
    entries = []
    for name, data in stated.items():
        origin = Origin(source, (section, name))
        if isinstance(data, dict):
            entries.append(RawEntry(section, name, dict(data), {(): origin}))
        elif isinstance(data, str) and name in SHARED_KEYS:
            continue
        elif isinstance(data, str) and section == "values":
            entries.append(RawEntry(section, name, {"formula": data}, {(): origin, ("formula",): origin}))
        else:
            found.append(_needs_heading(source, section))
            return []
    return entries


def _needs_heading(source: Source, section: str) -> Diagnostic:
    remedy = f"write [{section}.name]"
    if section == "values":
        remedy += ', or under [values] a formula in quotes, as in name = "6 min"'
    return Diagnostic(
        "bad-value", source.place((section,)), f"each entry of {section} needs a heading of its own", remedy
    )


def defaults_for(source: Source, section: str) -> Defaults:
    """Return a section's cite and evidence, or else the file's, unless its entries cannot have that key."""
    defaults = {}
    own = source.data.get(section)
    for key in SHARED_KEYS:
        if isinstance(own, dict) and isinstance(own.get(key), str):
            defaults[key] = SharedKey(own[key], Origin(source, (section, key)))
        elif isinstance(source.data.get(key), str) and key in SECTIONS[section].model_fields:
            defaults[key] = SharedKey(source.data[key], Origin(source, (key,)))
    return defaults


def fill_in(entry: RawEntry, defaults: Defaults) -> None:
    """Fill in the cite and evidence of an entry that this file wrote. A chosen table's column takes neither."""
    for key, said in defaults.items():
        if key not in entry.data and entry.stem == entry.name:
            entry.state(key, *said)
