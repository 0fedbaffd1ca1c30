"""Place an amendment among the files of its rule set: as the next revision, or from a date as a new edition."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from rfexposure.checking.validation import validate
from rfexposure.diagnostics import InputError, Problem, refusal
from rfexposure.files.source import Source
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.loading.models import IDENTIFIER
from rfexposure.rulebook.sources import RULE_SET, identity, is_shipped, kind_of, revision_of

DEPENDENT_REMEDY = "move that file out of the folder, save this change, and then enter the later change again"


@dataclass(frozen=True)
class NewVersion:
    """A new version is the next revision of its parent, or with a `start` a new edition."""

    parent: Source
    edition: str
    revision: int
    start: datetime.date | None = None
    until: datetime.date | None = None

    @property
    def name(self) -> str:
        return f"{self.parent.data['id']}@{self.edition}"


def file_name_for(source: Source) -> str:
    return f"{identity(source).replace('@', '-')}-r{revision_of(source)}.toml"


def next_revision(catalog: Catalog, parent: Source) -> NewVersion:
    earlier = [revision_of(each) for each in catalog.of_kind(RULE_SET) if identity(each) == identity(parent)]
    return NewVersion(parent, str(parent.data["edition"]), max(revision_of(parent), *earlier) + 1)


def version_from(catalog: Catalog, parent: Source, typed: str, edition: str = "") -> NewVersion:
    """Decide the version. Raises a Problem if the parent is not in force that day, as it would displace another."""
    first, last = catalog.in_force(parent)
    try:
        start = datetime.date.fromisoformat(typed.strip()) if typed.strip() else first
    except ValueError:
        raise Problem("bad-value", f'"{typed}" is not a date', "write it as 2030-01-31") from None
    if start == first and edition in ("", parent.data["edition"]):
        return next_revision(catalog, parent)
    if start == first:
        raise Problem("bad-value", "a new edition needs a first day of its own", "give the date, or clear the edition")
    holder = _edition_on(catalog, parent, start)
    if holder is None:
        raise Problem("not-in-force", f"{identity(parent)} is not in force on {start}", "correct the date, or clear it")
    if holder is not parent:
        message = f"on {start} the edition in force is {identity(holder)}, not {identity(parent)}"
        raise Problem("not-in-force", message, f"make the change to {identity(holder)}, so that its own are kept")
    taken = {str(each.data.get("edition")) for each in _editions(catalog, parent)}
    edition = edition or (start.isoformat() if str(start.year) in taken else str(start.year))
    if edition.casefold() in map(str.casefold, taken):
        raise Problem("duplicate-rule-set", f'there is already an edition "{edition}"', "give this one another name")
    if not re.fullmatch(IDENTIFIER, edition):
        raise Problem("bad-value", f'"{edition}" cannot name an edition', "use letters, digits and hyphens, as in 7")
    return NewVersion(parent, edition, 1, start, None if last == datetime.date.max else last)


def _edition_on(catalog: Catalog, parent: Source, day: datetime.date) -> Source | None:
    try:
        return catalog.find(str(parent.data["id"]), day)
    except InputError:
        return None


def _editions(catalog: Catalog, parent: Source) -> list[Source]:
    return [each for each in catalog.current(RULE_SET) if each.data["id"] == parent.data["id"]]


def _dependents(later: Catalog, source: Source) -> list[Source]:
    dependents = []
    for each in later.current(RULE_SET):
        with suppress(InputError):  # a file that is broken already is no concern of this change
            if source in later.lineage(each)[:-1]:
                dependents.append(each)
    return dependents


def reach_of(catalog: Catalog, source: Source) -> Iterator[str]:
    """Say when the plain id will mean this file, and which other editions take the change or lack it."""
    later, id, today = catalog.with_file(source), source.data["id"], datetime.date.today()
    first = later.in_force(source)[0]
    if _edition_on(later, source, today) is source:
        yield f"“{id}” means it as soon as it is saved."
    elif first > today:
        yield f"“{id}” means it from {first}. Until then, verdicts stay as they are unless you name {identity(source)}."
    else:
        yield f"It is not the edition in force today, so it counts only for earlier dates, or as {identity(source)}."
    dependents = _dependents(later, source)
    for dependent in dependents:
        breakage = _breakage(catalog, later, dependent) if is_shipped(dependent) else None
        takes = f"{identity(dependent)} builds on it, and takes the change wherever it has no figure of its own"
        yield f"{breakage or takes}."
    for other in _editions(later, source):
        start = later.in_force(other)[0]
        if start > first and other not in dependents:
            yield f"From {start}, {identity(other)} takes over. It lacks this change unless you make it there too."


def require_savable(catalog: Catalog, source: Source) -> None:
    """Refuse a new file unless it is valid, takes effect, and leaves the files that build on it working."""
    place = source.place()
    if kind_of(source) != RULE_SET:
        raise refusal("wrong-kind", place, "this is not a rule set", "download it instead")
    if errors := validate(catalog, source).errors:
        raise InputError(errors)
    catalog.refuse_twin(source)
    if catalog.with_file(source).find(identity(source)) is not source:
        raise refusal("duplicate-rule-set", place, "a later revision supersedes this one", "raise its revision")
    for words in broken_dependents(catalog, source):
        raise refusal("failed-example", place, words, DEPENDENT_REMEDY)


def broken_dependents(catalog: Catalog, source: Source) -> Iterator[str]:
    """Name each of the team's rule sets that builds on this one, and that would clear nothing once it is saved."""
    later = catalog.with_file(source)
    for dependent in _dependents(later, source):
        if not is_shipped(dependent) and (breakage := _breakage(catalog, later, dependent)):
            yield breakage


def _breakage(catalog: Catalog, later: Catalog, dependent: Source) -> str | None:
    faults = validate(later, dependent).blockers
    if not faults or validate(catalog, dependent).blockers:
        return None
    fault = f"{faults[0].place}: {faults[0].message}"
    return f"{identity(dependent)} builds on this rule set, and would clear nothing after the change: {fault}"
