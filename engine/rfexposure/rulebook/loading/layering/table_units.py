"""Report a scheme's checks in the units in which the adopter's tables print their limits."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from rfexposure.diagnostics import Problem
from rfexposure.files.source import Source
from rfexposure.rulebook.loading.written import Entries, Origin, Written
from rfexposure.rulebook.ruleset import is_shipped
from rfexposure.units.symbols import find_unit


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


def _has_shipped_unit(entry: Written) -> bool:
    return "unit" in entry.data and is_shipped(entry.origin(("unit",)).source)


def _branches(value: Written) -> list[str]:
    """List the branches of a chosen value, or else its whole formula."""
    formula = str(value.data.get("formula"))
    return [formula[splice.start : splice.end].strip() for splice in value.splices] or [formula.strip()]


def _column_units(value: Written, source: Source, entries: Entries) -> Iterator[tuple[str, Origin]]:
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
