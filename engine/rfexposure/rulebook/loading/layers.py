"""Lay a rule file over the files that it includes, adopts and extends."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from rfexposure import caps
from rfexposure.diagnostics import Diagnostic, gathering, refusal, refuse_flood, suggestion
from rfexposure.files.source import Source
from rfexposure.rulebook.loading import adoption, choices
from rfexposure.rulebook.loading.amendments import PIECEMEAL_KEYS, amend
from rfexposure.rulebook.loading.models import SECTIONS
from rfexposure.rulebook.loading.raw_entries import (
    Defaults,
    Entries,
    Origin,
    RawEntry,
    defaults_for,
    fill_in,
    stated_entries,
)
from rfexposure.rulebook.loading.renaming import NO_RENAMING, Renaming, entry_name
from rfexposure.rulebook.sources import is_shipped


def combine(layers: Iterable[Source], found: list[Diagnostic], renaming: Renaming) -> Entries:
    """Combine the layers' entries by section, in file order. Later layers follow or amend earlier ones."""
    entries: Entries = {section: {} for section in SECTIONS}
    for source in layers:
        _Layer(source, entries, found, renaming).lay()
    return entries


@dataclass(eq=False, repr=False)
class _Layer:
    source: Source
    entries: Entries
    found: list[Diagnostic]
    renaming: Renaming

    def __post_init__(self) -> None:
        self.amends_all = "extends" in self.source.data or "adopts" in self.source.data
        self.adopts = "adopts" in self.source.data
        self.own_renaming = self.renaming if is_shipped(self.source) else NO_RENAMING

    def lay(self) -> None:
        self._remove()
        for section in (each for each in SECTIONS if each in self.source.data):
            defaults = defaults_for(self.source, section)
            for stated in stated_entries(self.source, section, self.found):
                self._refuse_excess(stated)
                with gathering(self.found):
                    for entry in self._spelt_out(stated):
                        self.own_renaming.apply(entry)
                        self._enter(entry, defaults)
        if self.adopts:
            adoption.settle_offers(self.source, self.entries, self.own_renaming.name, self.found)
            adoption.follow_table_units(self.source, self.entries)
        if "clauses" in self.source.data:
            adoption.cite_clauses(self.source, self.entries, self.own_renaming.name, self.found)

    def _refuse_excess(self, stated: RawEntry) -> None:
        refuse_flood(self.found)
        if sum(map(len, self.entries.values())) >= caps.RULE_SET_ENTRIES:
            message = f"the rule set is over the limit of {caps.RULE_SET_ENTRIES} entries"
            raise refusal("too-large", stated.place(), message, "split the rule set")

    def _remove(self) -> None:
        removals = self.source.data.get("remove")
        for index, target in enumerate(removals if isinstance(removals, list) else []):
            refuse_flood(self.found)
            section, _, name = str(target).partition(".")
            entry = self.entries.get(section, {}).get(name)
            if self.adopts and entry and entry.data.get("offered") is True:
                adoption.leave_out(entry, self.entries, Origin(self.source, ("remove", index)))
                continue
            if self.entries.get(section, {}).pop(self.own_renaming.name(section, name), None):
                continue
            if section == "tables" and choices.parts_of(self.entries, name):
                self._drop_chosen_table(name)
                continue
            remedy = suggestion(str(target), [entry.key for part in self.entries.values() for entry in part.values()])
            place = self.source.place(("remove", index))
            self.found.append(Diagnostic("nothing-to-amend", place, f'there is no "{target}" to remove', remedy))

    def _drop_chosen_table(self, name: str) -> None:
        for part in choices.parts_of(self.entries, name):
            del self.entries[part.section][part.name]

    def _spelt_out(self, stated: RawEntry) -> list[RawEntry]:
        is_chosen = choices.CHOSEN_BY in stated.data
        if stated.section == "values" and is_chosen:
            return [choices.chosen_value(stated)]
        if stated.section != "tables":
            return [stated]
        if self.adopts:
            adoption.allow_for_dropped_columns(stated, self.entries["tables"].get(stated.name))
        if is_chosen:
            if self._may_amend(stated):
                self._drop_chosen_table(stated.name)
                self.entries["tables"].pop(stated.name, None)
            stated.data.pop("amend", None)
            return choices.chosen_table(stated)
        members = choices.members_of(self.entries, stated.name)
        if not members and self._may_amend(stated):
            # What is left of a table that an earlier file left out.
            self._drop_chosen_table(stated.name)
        is_teams_own = not is_shipped(self.source) and entry_name("tables", stated.name) in self.renaming.taken
        return choices.changes_to_members(stated, members) if members and not is_teams_own else [stated]

    def _may_amend(self, stated: RawEntry) -> bool:
        return self.amends_all or stated.data.get("amend") is True

    def _enter(self, stated: RawEntry, defaults: Defaults) -> None:
        earlier = self.entries[stated.section].get(stated.name)
        if earlier is None:
            self._refuse_if_amendment(stated)
            fill_in(stated, defaults)
            self.entries[stated.section][stated.name] = stated
        elif self._amends(stated, earlier):
            amend(earlier, stated, defaults)
        else:
            message = f'"{stated.name}" is already defined at {earlier.place()}'
            remedy = "choose another name, or add amend = true to change that entry"
            raise refusal("duplicate-name", stated.place(), message, remedy)

    def _amends(self, stated: RawEntry, earlier: RawEntry) -> bool:
        author = earlier.origin().source
        if author is self.source:
            return False
        # What a shipped library adopts is shipped too. A team's entry of that name is from a copy laid before it.
        if self.adopts and is_shipped(self.source) and not is_shipped(author):
            return False
        return self._may_amend(stated) or self._is_policy_step(earlier)

    def _refuse_if_amendment(self, stated: RawEntry) -> None:
        # Too little to stand on its own: a misspelt name is likelier than so many forgotten keys.
        is_partial = self.amends_all and stated.section in ("checks", "sums") and "kind" not in stated.data
        if is_partial or stated.data.get("amend") is True or PIECEMEAL_KEYS & stated.data.keys():
            message = f'there is no "{stated.name}" in the inherited {stated.section} to amend'
            remedy = suggestion(stated.name, self.entries[stated.section], "inherited")
            raise refusal("nothing-to-amend", stated.place(), message, remedy)

    def _is_policy_step(self, entry: RawEntry) -> bool:
        return self.source.data.get("kind") == "policy" and entry.data.get("from_policy") is True
