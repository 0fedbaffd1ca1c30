"""Fit a scheme to the file that adopts it.

The file's [clauses] cite the inherited entries. A figure or a column that it leaves out is one that its regulation
lacks. The scheme's checks are reported in the units in which its tables print their limits.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

from rfexposure.diagnostics import Diagnostic, Place, Problem, gathering, refusal, refuse_flood, suggestion
from rfexposure.files.source import Source
from rfexposure.files.structure import validate
from rfexposure.rulebook.loading.amendments import amend
from rfexposure.rulebook.loading.choices import members_of
from rfexposure.rulebook.loading.models import SECTIONS, ClauseModel
from rfexposure.rulebook.loading.raw_entries import Entries, Origin, RawEntry
from rfexposure.rulebook.sources import is_shipped
from rfexposure.units.symbols import find_unit

# From a section and a name as the file has it, to the name under which the entry is held.
Naming = Callable[[str, str], str]
EVERYTHING = "*"
_LEFT_OUT = "not_applicable('the rule set does not have it')"


def cite_clauses(source: Source, entries: Entries, naming: Naming, found: list[Diagnostic]) -> None:
    clauses = _clauses(source, found)
    cited: dict[RawEntry, list[str]] = {}
    # Names come before "section.*", which stands for whatever they leave.
    listed = [(target, cite) for cite, clause in clauses.items() for target in clause.entries]
    for target, cite in sorted(listed, key=lambda each: each[0].endswith(".*")):
        refuse_flood(found)
        section = target.removesuffix(".*")
        if section != target and section in entries:
            rest = [each for each in entries[section].values() if each not in cited and _awaits_clause(source, each)]
            cited |= {each: [cite] for each in rest}
            continue
        with gathering(found):
            for entry in _named(target, entries, naming, lambda: source.place(("clauses", cite))):  # noqa: B023
                cited.setdefault(entry, []).append(cite)
    for entry, cites in cited.items():
        _cite(entry, {cite: clauses[cite] for cite in cites}, source)


def _clauses(source: Source, found: list[Diagnostic]) -> dict[str, ClauseModel]:
    stated = source.data.get("clauses", {})
    if not isinstance(stated, dict):
        remedy = 'write [clauses], and under it lines such as "Art. 4" = ["power-density"]'
        found.append(Diagnostic("bad-value", source.place(("clauses",)), '"clauses" must be a heading', remedy))
        return {}
    clauses = {cite: _clause(Origin(source, ("clauses", cite)), each, found) for cite, each in stated.items()}
    return {cite: clause for cite, clause in clauses.items() if clause}


def _clause(origin: Origin, stated: object, found: list[Diagnostic]) -> ClauseModel | None:
    data = stated if isinstance(stated, dict) else {"entries": stated}
    return validate(ClauseModel, data, lambda path, **how: origin.source.place((*origin.path, *path), **how), found)


def _awaits_clause(source: Source, entry: RawEntry) -> bool:
    """Tell whether "section.*" covers an entry. An inherited figure comes under a clause only by name."""
    if entry.section in ("tables", "grids", "values") and not entry.is_changed_by(source):
        return False
    return "cite" not in entry.data or entry.origin(("cite",)).source is not source


def names_in_clauses(source: Source) -> set[str]:
    return {name for clause in _clauses(source, []).values() for name in clause.entries}


def _named(target: str, entries: Entries, naming: Naming, place: Callable[[], Place]) -> list[RawEntry]:
    """Find the entries that a clause names. A bare name means a check or sum, or else must be in one section."""
    section, _, name = target.partition(".")
    if name and section in entries:
        sections = [section]
    else:
        name = target
        sections = [each for each in ("checks", "sums") if naming(each, name) in entries[each]] or list(entries)
    matches = [entries[each][naming(each, name)] for each in sections if naming(each, name) in entries[each]]
    if len(matches) > 1:
        remedy = f"write {' or '.join(each.key for each in matches)}"
        raise refusal("duplicate-name", place(), f'several entries are called "{target}"', remedy)
    if not matches and "tables" in sections:
        matches = members_of(entries, name)
    if not matches:
        known = [each.name if name == target else each.key for part in entries.values() for each in part.values()]
        raise refusal("nothing-to-amend", place(), f'there is no "{target}" to cite', suggestion(target, known))
    return matches


def _cite(entry: RawEntry, clauses: dict[str, ClauseModel], source: Source) -> None:
    change = RawEntry(entry.section, entry.name, {})
    change.state("cite", "; ".join(clauses), Origin(source, ("clauses", next(iter(clauses)))))
    for cite, clause in clauses.items():
        is_doubted = change.data.get("evidence") == "unverified"
        if clause.evidence and "evidence" in SECTIONS[entry.section].model_fields and not is_doubted:
            change.state("evidence", clause.evidence, Origin(source, ("clauses", cite, "evidence")))
    amend(entry, change, {})


def settle_offers(source: Source, entries: Entries, naming: Naming, found: list[Diagnostic]) -> None:
    """Leave out each offered figure that the file does not change, cite or take. A library may pass it on."""
    stated = source.data.get("takes")
    if stated is None and source.data.get("kind") == "library":
        return
    takes = [str(name) for name in stated] if isinstance(stated, list) else []
    figures = [*entries["tables"].values(), *entries["values"].values()]
    found += _unknown_names(source, takes, figures)
    offered = [entry for entry in figures if entry.data.pop("offered", None) is True]
    named = {*takes, *names_in_clauses(source)}
    named |= {naming(section, name) for section in ("tables", "values") for name in named}
    untaken = [entry for entry in offered if not _is_taken(entry, source, named)]
    if untaken and stated is None:
        found.append(_undecided(source, untaken))
        return
    for entry in untaken:
        leave_out(entry, entries, Origin(source, ("takes",)))


def _is_taken(entry: RawEntry, source: Source, named: set[str]) -> bool:
    return entry.is_changed_by(source) or not named.isdisjoint((EVERYTHING, entry.name, entry.key))


def _unknown_names(source: Source, takes: list[str], figures: list[RawEntry]) -> list[Diagnostic]:
    """Report each name in `takes` that is unknown, since a misspelt name would leave its figure out."""
    known = {EVERYTHING, *(entry.stem for entry in figures), *(entry.key for entry in figures)}
    offered = [entry.name for entry in figures if entry.data.get("offered")]
    faults = []
    for index, name in enumerate(takes):
        if name not in known:
            place, remedy = source.place(("takes", index)), suggestion(name, offered, "the scheme offers")
            faults.append(Diagnostic("unknown-name", place, f'there is no "{name}" to take', remedy))
    return faults


def _undecided(source: Source, untaken: list[RawEntry]) -> Diagnostic:
    message = "the adopted library has figures of its own, and this file does not say whether the regulation has them"
    names = ", ".join(f'"{entry.name}"' for entry in untaken)
    remedy = f"below this line add takes = [{names}], and delete from it each that the regulation lacks"
    return Diagnostic("missing-key", source.place(("adopts",)), message, remedy)


def leave_out(entry: RawEntry, entries: Entries, origin: Origin) -> None:
    """Make a figure not applicable, so that formulas can still read it. A table leaves a value for each column."""
    if entry.section == "values":
        for key in ("cite", "evidence", "offered"):
            entry.data.pop(key, None)
        entry.state("formula", _LEFT_OUT, origin)
        entry.splices, entry.branchings = [], []
        return
    del entries["tables"][entry.name]
    for column, unit in entry.data["columns"].items():
        data = {"label": entry.data.get("label", entry.name), "formula": _LEFT_OUT, "unit": unit}
        value = RawEntry("values", f"{entry.name}.{column}", data, {(): entry.origin(), ("formula",): origin})
        entries["values"][value.name] = value


def allow_for_dropped_columns(stated: RawEntry, inherited: RawEntry | None) -> None:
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
    earlier = inherited.data.get("columns", {})
    stated.data["columns"] = columns | {name: unit for name, unit in earlier.items() if name not in {*columns, *filled}}
    # It says what unit the bands are in.
    if stated.data.get("by", inherited.data.get("by")) != inherited.data.get("by"):
        inherited.data.pop("footnote", None)


def follow_table_units(source: Source, entries: Entries) -> None:
    if is_shipped(source):
        return
    for check in entries["checks"].values():
        limit = entries["values"].get(str(check.data.get("limit")))
        if limit is None or not _has_shipped_unit(check) or not _has_shipped_unit(limit):
            continue
        units = dict(_column_units(limit, source, entries))
        if len(units) == 1:
            ((unit, origin),) = units.items()
            if _is_another_of_its_kind(unit, check.data["unit"]):
                check.state("unit", unit, origin)
                limit.state("unit", unit, origin)


def _has_shipped_unit(entry: RawEntry) -> bool:
    return "unit" in entry.data and is_shipped(entry.origin(("unit",)).source)


def _branches(value: RawEntry) -> list[str]:
    """List the branches of a chosen value, or else its whole formula."""
    formula = str(value.data.get("formula"))
    return [formula[splice.start : splice.end].strip() for splice in value.splices] or [formula.strip()]


def _column_units(value: RawEntry, source: Source, entries: Entries) -> Iterator[tuple[str, Origin]]:
    """Yield the units that a file gave to the columns which are a value's branches."""
    for name in _branches(value):
        stem, _, column = name.partition(".")
        table, chosen = entries["tables"].get(stem), entries["values"].get(name)
        columns = table.data.get("columns") if table else None
        if table and isinstance(columns, dict) and column in columns:
            unit, origin = columns[column], table.origin(("columns", column))
        elif column and chosen and "unit" in chosen.data:
            unit, origin = chosen.data["unit"], chosen.origin(("unit",))
        else:
            continue
        if origin.source is source:
            yield str(unit), origin


def _is_another_of_its_kind(unit: str, other: str) -> bool:
    with suppress(Problem):  # building the table reports it
        first, second = find_unit(unit), find_unit(other)
        return first.symbol != second.symbol and first.dimension == second.dimension and not first.decibels
    return False
