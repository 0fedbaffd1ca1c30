"""[clauses]: which clause of a regulation each inherited entry comes under."""

from __future__ import annotations

from collections.abc import Callable

from rfexposure.diagnostics import Diagnostic, InputError, Place, refusal, refuse_flood, suggestion
from rfexposure.files.source import Source
from rfexposure.files.structure import validate
from rfexposure.rulebook.loading.layering.amendments import amend
from rfexposure.rulebook.loading.layering.choices import members_of
from rfexposure.rulebook.loading.models import SECTIONS, ClauseModel
from rfexposure.rulebook.loading.written import Entries, Origin, Written

# From a section and a name as the file has it, to the name under which the entry is held.
Naming = Callable[[str, str], str]


def cite_clauses(source: Source, entries: Entries, naming: Naming, found: list[Diagnostic]) -> None:
    clauses = _clauses(source, found)
    cited: dict[Written, list[str]] = {}
    # Names come before "section.*", which stands for whatever they leave.
    listed = [(target, cite) for cite, clause in clauses.items() for target in clause.entries]
    for target, cite in sorted(listed, key=lambda each: each[0].endswith(".*")):
        refuse_flood(found)
        section = target.removesuffix(".*")
        if section != target and section in entries:
            rest = [each for each in entries[section].values() if each not in cited and _awaits_clause(source, each)]
            cited |= {each: [cite] for each in rest}
            continue
        try:
            for entry in _named(target, entries, naming, lambda: source.place(("clauses", cite))):  # noqa: B023
                cited.setdefault(entry, []).append(cite)
        except InputError as error:
            found += error.diagnostics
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


def _awaits_clause(source: Source, entry: Written) -> bool:
    """Tell whether "section.*" covers an entry. An inherited figure comes under a clause only by name."""
    if entry.section in ("tables", "grids", "values") and not entry.is_changed_by(source):
        return False
    return "cite" not in entry.data or entry.origin(("cite",)).source is not source


def names_in_clauses(source: Source) -> set[str]:
    return {name for clause in _clauses(source, []).values() for name in clause.entries}


def _named(target: str, entries: Entries, naming: Naming, place: Callable[[], Place]) -> list[Written]:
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


def _cite(entry: Written, clauses: dict[str, ClauseModel], source: Source) -> None:
    change = Written(entry.section, entry.name, {})
    change.state("cite", "; ".join(clauses), Origin(source, ("clauses", next(iter(clauses)))))
    for cite, clause in clauses.items():
        is_doubted = change.data.get("evidence") == "unverified"
        if clause.evidence and "evidence" in SECTIONS[entry.section].model_fields and not is_doubted:
            change.state("evidence", clause.evidence, Origin(source, ("clauses", cite, "evidence")))
    amend(entry, change, {})
