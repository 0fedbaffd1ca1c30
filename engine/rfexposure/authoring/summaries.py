"""Summarise each rule file: its dates, its status, and how well its figures are confirmed."""

from __future__ import annotations

import datetime
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from rfexposure.diagnostics import InputError
from rfexposure.files.source import Source
from rfexposure.rulebook.catalog import Catalog, known_files
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import (
    POLICY,
    RULE_SET,
    digest,
    file_name,
    identity,
    is_untouched_draft,
    kind_of,
    library_name,
    revision_of,
)
from rfexposure.rulebook.static_analysis import tests_of

MARKS = ("primary", "secondary", "derived", "unmarked", "unverified")


@dataclass(slots=True)
class Summary:
    """A summary's `status` is in-force, not-yet-in-force, expired, superseded, draft or broken, or None for a library.

    `evidence` counts tables, grids, checks, sums and marked values, each by the weakest mark within it.
    """

    name: str
    kind: str
    id: str | None
    edition: str | None
    revision: int
    title: str | None
    authority: str | None
    in_force_from: str | None
    in_force_until: str | None
    status: str | None
    file: str
    sha256: str | None
    evidence: dict[str, int]


def _weakest(*marks: str | None) -> str:
    return max((mark or "unmarked" for mark in marks), key=MARKS.index, default="unmarked")


def evidence_marks(rule_set: RuleSet) -> Iterator[tuple[str, str]]:
    """Yield each entry's key, with the weakest evidence mark within it."""
    for table in rule_set.tables.values():
        yield table.written.key, _weakest(*(table.evidence(row, column) for row in table.rows for column in row.cells))
    for grid in rule_set.grids.values():
        methods = filter(None, [grid.model.rows.between_evidence, grid.model.columns.between_evidence])
        yield grid.written.key, _weakest(grid.model.evidence, *methods)
    yield from ((value.written.key, value.model.evidence) for value in rule_set.values.values() if value.model.evidence)
    yield from ((test.written.key, _weakest(test.model.evidence)) for test in tests_of(rule_set))


def summarise(catalog: Catalog, source: Source, as_of: datetime.date) -> Summary:
    summary = _as_stated(source)
    try:
        rule_set = catalog.compile(source)
    except InputError:
        return summary
    start, until = catalog.in_force(source)
    counts = Counter(mark for _, mark in evidence_marks(rule_set) if summary.kind != POLICY)
    summary.title, summary.authority = rule_set.header.title, rule_set.header.authority
    summary.in_force_from, summary.in_force_until = _day(start), _day(until)
    summary.status = _status(catalog, source, as_of) if summary.id else None
    summary.sha256 = digest(catalog.layers(source))
    summary.evidence = {mark: counts[mark] for mark in MARKS if counts[mark]}
    return summary


def _as_stated(source: Source) -> Summary:
    """Summarise a file from its head alone, which is all that can be said if it does not load."""
    id, edition, title = (str(source.data[key]) if key in source.data else None for key in ("id", "edition", "title"))
    return Summary(
        name=identity(source) if id else library_name(source),
        kind=kind_of(source) or RULE_SET,
        id=id,
        edition=edition,
        revision=revision_of(source),
        title=title,
        authority=None,
        in_force_from=None,
        in_force_until=None,
        status="broken",
        file=file_name(source),
        sha256=None,
        evidence={},
    )


def _day(day: datetime.date) -> str | None:
    return None if day in (day.min, day.max) else day.isoformat()


def _status(catalog: Catalog, source: Source, as_of: datetime.date) -> str:
    if is_untouched_draft(source):
        return "draft"
    others = catalog.of_kind(kind_of(source) or RULE_SET)
    rivals = [other for other in others if identity(other) == identity(source) and not is_untouched_draft(other)]
    if any(catalog.rank(other) > catalog.rank(source) for other in rivals):
        return "superseded"
    start, until = catalog.in_force(source)
    if as_of < start:
        return "not-yet-in-force"
    return "expired" if as_of > until else "in-force"


def list_files(catalog: Catalog, as_of: datetime.date) -> list[Summary]:
    """Summarise every known file. Raises an InputError if two claim one id, edition and revision."""
    order = [(kind, identity(source)) for kind in (RULE_SET, POLICY) for source in catalog.current(kind)]

    def position(source: Source) -> tuple[int, tuple[bool, int]]:
        key = (kind_of(source) or RULE_SET, identity(source))
        return order.index(key) if key in order else len(order), catalog.rank(source)

    return [summarise(catalog, source, as_of) for source in sorted(known_files(catalog), key=position)]
