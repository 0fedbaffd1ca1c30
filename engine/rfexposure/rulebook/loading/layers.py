"""Lay a rule file over the files that it includes, adopts and extends.

A scheme is fitted to the file that adopts it. The file's [clauses] cite the inherited entries. A figure or a column
that it leaves out is one that its regulation lacks. The scheme's checks are reported in the units of the file's tables.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress

from rfexposure import caps
from rfexposure.diagnostics import (
    Diagnostic,
    InputError,
    KeyPath,
    Problem,
    refusal,
    refuse_flood,
    suggestion,
)
from rfexposure.files.source import Source
from rfexposure.files.structure import validate
from rfexposure.rulebook.loading import choices
from rfexposure.rulebook.loading.amendments import PIECEMEAL_KEYS, amend
from rfexposure.rulebook.loading.models import SECTIONS, SHARED_KEYS, ClauseModel
from rfexposure.rulebook.loading.raw_entries import (
    NO_RENAMING,
    Entries,
    Origin,
    RawEntry,
    Renaming,
    all_entries,
    raw_entry,
)
from rfexposure.rulebook.sources import is_shipped, list_in
from rfexposure.units.symbols import find_unit

_EVERYTHING = "*"
_LEFT_OUT = "not_applicable('the rule set does not have it')"


def combine(layers: Iterable[Source], found: list[Diagnostic], renaming: Renaming) -> Entries:
    """Combine the layers' entries by section, in file order. Later layers follow or amend earlier ones."""
    entries: Entries = {section: {} for section in SECTIONS}
    for source in layers:
        _Layer(source, entries, found, renaming).lay()
    return entries


def removals(source: Source) -> Iterator[tuple[str, str, Origin]]:
    """Yield the section and the name of each entry that a file removes, and where it says so."""
    for index, target in enumerate(list_in(source, "remove")):
        section, _, name = str(target).partition(".")
        yield section, name, Origin(source, ("remove", index))


class _Layer:
    """A layer is one file, as it is laid over the `entries` of those before it."""

    def __init__(self, source: Source, entries: Entries, found: list[Diagnostic], renaming: Renaming) -> None:
        self.source, self.entries, self.found, self.renaming = source, entries, found, renaming
        self.own_renaming = renaming if is_shipped(source) else NO_RENAMING
        self.adopts = "adopts" in source.data
        self.amends_all = self.adopts or "extends" in source.data

    def lay(self) -> None:
        self._remove()
        for section in (each for each in SECTIONS if each in self.source.data):
            defaults = self._defaults(section)
            for stated in self._stated(section):
                refuse_flood(self.found)
                if sum(map(len, self.entries.values())) >= caps.RULE_SET_ENTRIES:
                    message = f"the rule set is over the limit of {caps.RULE_SET_ENTRIES} entries"
                    raise refusal("too-large", stated.place(), message, "split the rule set")
                try:
                    for entry in self._spelt_out(stated):
                        self.own_renaming.apply(entry)
                        self._enter(entry, defaults)
                except InputError as error:  # `gathering`, entered for every entry, would slow each command
                    self.found += error.diagnostics
        clauses = self._clauses()
        if self.adopts:
            self._settle_offers({name for clause in clauses.values() for name in clause.entries})
        if self.adopts and not is_shipped(self.source):
            _follow_table_units(self.source, self.entries)
        self._cite_clauses(clauses)

    def _refuse(self, path: KeyPath, code: str, message: str, help: str) -> None:
        self.found.append(Diagnostic(code, self.source.place(path), message, help))

    def _remove(self) -> None:
        for section, name, origin in removals(self.source):
            refuse_flood(self.found)
            inherited = self.entries.get(section, {})
            if self.adopts and name in inherited and inherited[name].data.get("offered") is True:
                self._leave_out(inherited[name], origin)
            elif self.own_renaming.name(section, name) in inherited:
                del inherited[self.own_renaming.name(section, name)]
            elif section == "tables" and choices.parts_of(self.entries, name):
                self._drop_chosen_table(name)
            else:
                target = str(self.source.data["remove"][origin.path[1]])
                remedy = suggestion(target, [entry.key for entry in all_entries(self.entries)])
                self._refuse(origin.path, "nothing-to-amend", f'there is no "{target}" to remove', remedy)

    def _drop_chosen_table(self, name: str) -> None:
        for part in choices.parts_of(self.entries, name):
            del self.entries[part.section][part.name]

    def _defaults(self, section: str) -> RawEntry:
        """Return a section's cite and evidence, or else the file's, unless its entries cannot have that key."""
        defaults, head = RawEntry(section, "", {}), self.source.data
        for key in SHARED_KEYS:
            if isinstance(head[section], dict) and isinstance(head[section].get(key), str):
                defaults.state(key, head[section][key], Origin(self.source, (section, key)))
            elif isinstance(head.get(key), str) and key in SECTIONS[section].model_fields:
                defaults.state(key, head[key], Origin(self.source, (key,)))
        return defaults

    def _stated(self, section: str) -> list[RawEntry]:
        """List the entries that the file states in a section, or none if any lacks its heading."""
        stated = self.source.data[section]
        if isinstance(stated, dict):
            own = {name: data for name, data in stated.items() if not (name in SHARED_KEYS and isinstance(data, str))}
            if all(isinstance(data, dict) or (isinstance(data, str) and section == "values") for data in own.values()):
                return [raw_entry(self.source, section, name) for name in own]
        remedy = f"write [{section}.name]"
        if section == "values":
            remedy += ', or under [values] a formula in quotes, as in name = "6 min"'
        self._refuse((section,), "bad-value", f"each entry of {section} needs a heading of its own", remedy)
        return []

    def _spelt_out(self, stated: RawEntry) -> list[RawEntry]:
        is_chosen = choices.CHOSEN_BY in stated.data
        if stated.section != "tables":
            return [choices.chosen_value(stated) if is_chosen and stated.section == "values" else stated]
        if self.adopts:
            _allow_for_dropped_columns(stated, self.entries["tables"].get(stated.name))
        members = choices.members_of(self.entries, stated.name)
        # Without members, the parts are what is left of a table that an earlier file left out.
        if self._may_amend(stated) and (is_chosen or not members):
            self._drop_chosen_table(stated.name)
        if is_chosen:
            if self._may_amend(stated):
                self.entries["tables"].pop(stated.name, None)
            stated.data.pop("amend", None)
            return choices.chosen_table(stated)
        is_teams_own = not is_shipped(self.source) and self.renaming.name("tables", stated.name) != stated.name
        return choices.changes_to_members(stated, members) if members and not is_teams_own else [stated]

    def _may_amend(self, stated: RawEntry) -> bool:
        return self.amends_all or stated.data.get("amend") is True

    def _enter(self, stated: RawEntry, defaults: RawEntry) -> None:
        inherited = self.entries[stated.section]
        earlier = inherited.get(stated.name)
        if earlier is None:
            # Too little to stand on its own: a misspelt name is likelier than so many forgotten keys.
            is_partial = self.amends_all and stated.section in ("checks", "sums") and "kind" not in stated.data
            if is_partial or stated.data.get("amend") is True or not PIECEMEAL_KEYS.isdisjoint(stated.data):
                message = f'there is no "{stated.name}" in the inherited {stated.section} to amend'
                remedy = suggestion(stated.name, inherited, "inherited")
                raise refusal("nothing-to-amend", stated.place(), message, remedy)
            stated.fill_in(defaults)
            inherited[stated.name] = stated
        elif self._amends(stated, earlier):
            amend(earlier, stated, defaults)
        else:
            message = f'"{stated.name}" is already defined at {earlier.place()}'
            remedy = "choose another name, or add amend = true to change that entry"
            raise refusal("duplicate-name", stated.place(), message, remedy)

    def _amends(self, stated: RawEntry, earlier: RawEntry) -> bool:
        author = earlier.origin().source
        # What a shipped library adopts is shipped too. A team's entry of that name is from a copy laid before it.
        if author is self.source or (self.adopts and is_shipped(self.source) and not is_shipped(author)):
            return False
        is_policy_step = self.source.data.get("kind") == "policy" and earlier.data.get("from_policy") is True
        return self._may_amend(stated) or is_policy_step

    def _settle_offers(self, cited: set[str]) -> None:
        """Leave out each offered figure that the file does not change, cite or take. A library may pass it on."""
        source, states_takes = self.source, self.source.data.get("takes") is not None
        if not states_takes and source.data.get("kind") == "library":
            return
        figures = [*self.entries["tables"].values(), *self.entries["values"].values()]
        named = {*self._takes(figures), *cited}
        named |= {self.own_renaming.name("values", name) for name in named}
        offered = [entry for entry in figures if entry.data.pop("offered", None) is True]
        unnamed = (entry for entry in offered if named.isdisjoint((_EVERYTHING, entry.name, entry.key)))
        untaken = [entry for entry in unnamed if not entry.is_changed_by(source)]
        if states_takes:
            for entry in untaken:
                self._leave_out(entry, Origin(source, ("takes",)))
        elif untaken:
            message = (
                "the adopted library has figures of its own, and this file does not say whether the regulation has them"
            )
            names = ", ".join(f'"{entry.name}"' for entry in untaken)
            remedy = f"below this line add takes = [{names}], and delete from it each that the regulation lacks"
            self._refuse(("adopts",), "missing-key", message, remedy)

    def _takes(self, figures: list[RawEntry]) -> list[str]:
        """List the names in `takes`. An unknown one is refused, since a misspelt name would leave its figure out."""
        takes = [str(name) for name in list_in(self.source, "takes")]
        known = {_EVERYTHING, *(entry.stem for entry in figures), *(entry.key for entry in figures)}
        for index, name in enumerate(takes):
            if name not in known:
                remedy = suggestion(
                    name, [each.name for each in figures if each.data.get("offered")], "the scheme offers"
                )
                self._refuse(("takes", index), "unknown-name", f'there is no "{name}" to take', remedy)
        return takes

    def _leave_out(self, entry: RawEntry, origin: Origin) -> None:
        """Make a figure not applicable, so that formulas can still read it. A table leaves a value for each column."""
        if entry.section == "values":
            for key in ("cite", "evidence", "offered"):
                entry.data.pop(key, None)
            entry.state("formula", _LEFT_OUT, origin)
            entry.splices, entry.branchings = [], []
            return
        if not isinstance(entry.data.get("columns"), dict):
            return  # the table's model reports it
        del self.entries["tables"][entry.name]
        for column, unit in entry.data["columns"].items():
            data = {"label": entry.data.get("label", entry.name), "formula": _LEFT_OUT, "unit": unit}
            value = RawEntry("values", f"{entry.name}.{column}", data, {(): entry.origin(), ("formula",): origin})
            self.entries["values"][value.name] = value

    def _clauses(self) -> dict[str, ClauseModel]:
        stated = self.source.data.get("clauses", {})
        if not isinstance(stated, dict):
            remedy = 'write [clauses], and under it lines such as "Art. 4" = ["power-density"]'
            self._refuse(("clauses",), "bad-value", '"clauses" must be a heading', remedy)
            return {}
        clauses = {}
        for cite, each in stated.items():
            data = each if isinstance(each, dict) else {"entries": each}
            if clause := validate(ClauseModel, data, Origin(self.source, ("clauses", cite)).place, self.found):
                clauses[cite] = clause
        return clauses

    def _cite_clauses(self, clauses: dict[str, ClauseModel]) -> None:
        cited: dict[RawEntry, list[str]] = {}
        # Names come before "section.*", which stands for whatever they leave.
        listed = [(target, cite) for cite, clause in clauses.items() for target in clause.entries]
        for target, cite in sorted(listed, key=lambda each: each[0].endswith(".*")):
            refuse_flood(self.found)
            section, _, name = target.partition(".")
            if name == _EVERYTHING and section in self.entries:
                rest = filter(self._awaits_clause, self.entries[section].values())
                cited |= {each: [cite] for each in rest if each not in cited}
                continue
            for entry in self._named(target, ("clauses", cite)):
                cited.setdefault(entry, []).append(cite)
        for entry, cites in cited.items():
            self._cite(entry, {cite: clauses[cite] for cite in cites})

    def _cite(self, entry: RawEntry, clauses: dict[str, ClauseModel]) -> None:
        """Give an entry its clauses, and the evidence mark of the last that has one, unless any is unverified."""
        change = RawEntry(entry.section, entry.name, {})
        change.state("cite", "; ".join(clauses), Origin(self.source, ("clauses", next(iter(clauses)))))
        takes_evidence = "evidence" in SECTIONS[entry.section].model_fields
        for cite, clause in clauses.items():
            if clause.evidence and takes_evidence and change.data.get("evidence") != "unverified":
                change.state("evidence", clause.evidence, Origin(self.source, ("clauses", cite, "evidence")))
        amend(entry, change, defaults=RawEntry(entry.section, "", {}))

    def _awaits_clause(self, entry: RawEntry) -> bool:
        """Tell whether "section.*" covers an entry. An inherited figure comes under a clause only by name."""
        if entry.section in ("tables", "grids", "values") and not entry.is_changed_by(self.source):
            return False
        return "cite" not in entry.data or entry.origin(("cite",)).source is not self.source

    def _named(self, target: str, path: KeyPath) -> list[RawEntry]:
        """Find the entries that a clause names. A bare name means a check or sum, or else must be in one section."""
        section, _, name = target.partition(".")
        if not name or section not in self.entries:
            section, name = "", target
        held = {each: self.own_renaming.name(each, name) for each in ([section] if section else SECTIONS)}
        matches = [self.entries[each][held[each]] for each in held if held[each] in self.entries[each]]
        matches = [each for each in matches if each.section in ("checks", "sums")] or matches
        if len(matches) > 1:
            remedy = f"write {' or '.join(each.key for each in matches)}"
            self._refuse(path, "duplicate-name", f'several entries are called "{target}"', remedy)
            return []
        if not matches and "tables" in held:
            matches = choices.members_of(self.entries, name)
        if not matches:
            known = [each.key if section else each.name for each in all_entries(self.entries)]
            self._refuse(path, "nothing-to-amend", f'there is no "{target}" to cite', suggestion(target, known))
        return matches


def _allow_for_dropped_columns(stated: RawEntry, inherited: RawEntry | None) -> None:
    """Drop the heading of a dropped column, and keep an inherited column empty for the formulas that read it."""
    columns, headings = stated.data.get("columns"), stated.data.get("headings")
    if not isinstance(columns, dict):
        return
    if isinstance(headings, dict):
        stated.data["headings"] = {column: text for column, text in headings.items() if column in columns}
    rows = stated.data.get("rows")
    if inherited is None or not isinstance(rows, list):
        return
    filled = {key for row in rows if isinstance(row, dict) for key in row}
    if isinstance(earlier := inherited.data.get("columns"), dict):
        stated.data["columns"] = columns | {name: earlier[name] for name in earlier if name not in {*columns, *filled}}
    # The footnote says what unit the bands are in.
    if stated.data.get("by", inherited.data.get("by")) != inherited.data.get("by"):
        inherited.data.pop("footnote", None)


def _follow_table_units(source: Source, entries: Entries) -> None:
    """Report each of a scheme's checks in the unit that a team's file gave to the columns of its limit."""
    for check in entries["checks"].values():
        limit = entries["values"].get(str(check.data.get("limit")))
        if limit is None or not _has_shipped_unit(check) or not _has_shipped_unit(limit):
            continue
        units = {unit: origin for unit, origin in _column_units(limit, entries) if origin.source is source}
        for unit, origin in units.items():
            if len(units) == 1 and _is_another_of_its_kind(unit, check.data["unit"]):
                check.state("unit", unit, origin)
                limit.state("unit", unit, origin)


def _column_units(value: RawEntry, entries: Entries) -> Iterator[tuple[str, Origin]]:
    """Yield the unit of each column that is a value's whole formula, or a branch of a chosen value."""
    formula = str(value.data.get("formula"))
    for name in [formula[splice.start : splice.end].strip() for splice in value.splices] or [formula.strip()]:
        stem, _, column = name.partition(".")
        table, chosen = entries["tables"].get(stem), entries["values"].get(name)
        if table and isinstance(columns := table.data.get("columns"), dict) and column in columns:
            yield str(columns[column]), table.origin(("columns", column))
        elif column and chosen and "unit" in chosen.data:
            yield str(chosen.data["unit"]), chosen.origin(("unit",))


def _has_shipped_unit(entry: RawEntry) -> bool:
    return "unit" in entry.data and is_shipped(entry.origin(("unit",)).source)


def _is_another_of_its_kind(unit: str, other: str) -> bool:
    with suppress(Problem):  # building the table reports it
        first, second = find_unit(unit), find_unit(other)
        return first.symbol != second.symbol and first.dimension == second.dimension and not first.decibels
    return False
