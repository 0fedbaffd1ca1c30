"""Move shipped entries out of the way of a team's own, and keep every shipped formula reading the shipped ones."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from rfexposure.diagnostics import Problem
from rfexposure.language.syntax import outline
from rfexposure.rulebook.loading.models import CHECK_PARTS
from rfexposure.rulebook.loading.raw_entries import RawEntry

# Sections whose entries cannot share a name go by one word here.
_NAMESPACES = {
    **dict.fromkeys(("inputs", "tables", "grids", "values"), "figures"),
    **dict.fromkeys(("checks", "sums", "routes"), "tests"),
}
# Keys whose text is no formula and no name. Any other is taken for one, so that a new key cannot be overlooked.
_PLAIN_TEXT = {
    *("label", "cite", "text", "description", "footnote", "otherwise", "jump", "symbol", "headings", "band", "gaps"),
    *("evidence", "column_evidence", "between_evidence", "unit", "type", "kind", "role", "language", "combine", "take"),
    *("choices", "default", "implied_by", "form", "form_of", "voids_measurements", "range", "aliases"),
    *("between", "below", "above", "shared_edges", "unless_selected"),
    *("heading", "method", "conclusion", "fields", "blank", "declaration"),
}
# Keys that hold the names of entries in another section; and those whose own keys are inputs.
_NAMING_KEYS = {**dict.fromkeys(("of", "tests", "lifts", "checks"), "checks"), "requirement": "requirements"}
_KEYED_BY_INPUT = ("scaled_with", "given", "trying")


class EntryName(NamedTuple):
    namespace: str
    name: str


def entry_name(section: str, name: str) -> EntryName:
    return EntryName(_NAMESPACES.get(section, section), name)


class Renaming(NamedTuple):
    """A renaming holds the names that a team's files have taken for entries of their own."""

    taken: frozenset[EntryName] = frozenset()

    def name(self, section: str, name: str) -> str:
        """Return what a shipped entry is called here. A table's column goes with its table."""
        found = entry_name(section, name)
        if found.namespace == "figures":
            return f"shipped_{name}" if found._replace(name=name.partition(".")[0]) in self.taken else name
        return f"shipped-{name}" if found in self.taken else name

    def formula(self, text: str, local: Collection[str] = ()) -> str:
        if not any(each.name in text for each in self.taken):
            return text
        try:
            references = {node.start: node for name, node in outline(text).references if name not in local}
        except Problem:
            return text
        for _, node in sorted(references.items(), reverse=True):
            if node.kind == "name":
                renamed = self.name("values", node.word)
            else:
                renamed = f"ratio('{self.name('checks', node.parts[0].word)}')"
            text = text[: node.start] + renamed + text[node.end :]
        return text

    def apply(self, entry: RawEntry) -> None:
        """Rename within an entry as a shipped file states it, before it is laid over any other."""
        if not self.taken:
            return
        variables = entry.data.get("by", {}) if entry.section == "tables" else {}
        for key, value in entry.data.items():
            if entry.section != "tables" or key != "columns":
                entry.data[key] = self._within(key, value, variables if key == "rows" else ())
        entry.name = self.name(entry.section, entry.name)
        entry.branchings = [each._replace(input=self.name("inputs", each.input)) for each in entry.branchings]

    def _within(self, key: str, value: object, local: Collection[str]) -> object:
        if key in _PLAIN_TEXT:
            return value
        if isinstance(value, list):
            return [self._within(key, item, local) for item in value]
        if isinstance(value, dict):
            return self._within_table(key, value, local)
        if not isinstance(value, str):
            return value
        check, _, part = value.rpartition(".")
        if key == "name" and part in CHECK_PARTS:  # a column of an exhibit's table
            return f"{self.name('checks', check)}.{part}"
        return self.name(_NAMING_KEYS[key], value) if key in _NAMING_KEYS else self.formula(value, local)

    def _within_table(self, key: str, table: dict[str, object], local: Collection[str]) -> dict[str, object]:
        if key in _KEYED_BY_INPUT:
            return {self.name("inputs", name): self._within(key, item, local) for name, item in table.items()}
        return {name: self._within(name, item, local) for name, item in table.items()}


NO_RENAMING = Renaming()
