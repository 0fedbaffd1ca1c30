"""What a file that adopts a scheme leaves out, its regulation lacks: a figure that is offered, or a table's column."""

from __future__ import annotations

from rfexposure.diagnostics import Diagnostic, suggestion
from rfexposure.files.source import Source
from rfexposure.rulebook.loading.layering.clauses import Naming, names_in_clauses
from rfexposure.rulebook.loading.written import Entries, Origin, Written

EVERYTHING = "*"
_LEFT_OUT = "not_applicable('the rule set does not have it')"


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


def _is_taken(entry: Written, source: Source, named: set[str]) -> bool:
    return entry.is_changed_by(source) or not named.isdisjoint((EVERYTHING, entry.name, entry.key))


def _unknown_names(source: Source, takes: list[str], figures: list[Written]) -> list[Diagnostic]:
    """Report each name in `takes` that is unknown, since a misspelt name would leave its figure out."""
    known = {EVERYTHING, *(entry.stem for entry in figures), *(entry.key for entry in figures)}
    offered = [entry.name for entry in figures if entry.data.get("offered")]
    faults = []
    for index, name in enumerate(takes):
        if name not in known:
            place, remedy = source.place(("takes", index)), suggestion(name, offered, "the scheme offers")
            faults.append(Diagnostic("unknown-name", place, f'there is no "{name}" to take', remedy))
    return faults


def _undecided(source: Source, untaken: list[Written]) -> Diagnostic:
    message = "the adopted library has figures of its own, and this file does not say whether the regulation has them"
    names = ", ".join(f'"{entry.name}"' for entry in untaken)
    remedy = f"below this line add takes = [{names}], and delete from it each that the regulation lacks"
    return Diagnostic("missing-key", source.place(("adopts",)), message, remedy)


def leave_out(entry: Written, entries: Entries, origin: Origin) -> None:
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
        value = Written("values", f"{entry.name}.{column}", data, {(): entry.origin(), ("formula",): origin})
        entries["values"][value.name] = value


def allow_for_dropped_columns(stated: Written, inherited: Written | None) -> None:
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
