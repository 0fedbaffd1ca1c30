"""What changed in meaning between two rule sets, or two policies."""

from __future__ import annotations

from dataclasses import dataclass

from rfexposure.authoring.diff.changes import DefinitionChange, PartChange, definition_changes, header_changes
from rfexposure.authoring.diff.spans import LimitChange, limit_changes
from rfexposure.diagnostics import InputError, refusal
from rfexposure.files.source import Source
from rfexposure.rulebook.catalog import POLICY, Catalog, identity, kind_of, revision_of
from rfexposure.rulebook.ruleset import RuleSet, digest, file_name

SAMPLING = (
    "The spans are sampled: at every band edge, to both sides of it and at 40 frequencies a decade, under trial "
    "values of the other inputs. A distance is shown as it was tried, so the change may reach a little further. "
    "A narrower change between samples would show only among the definitions."
)


@dataclass(slots=True)
class Compared:
    """This names one side of a comparison."""

    rules: str
    revision: int
    file: str
    sha256: str


@dataclass(slots=True)
class Difference:
    """A difference's `same_meaning` leaves aside the id, edition, revision, title and authority."""

    old: Compared
    new: Compared
    same_meaning: bool
    header: list[PartChange]
    definitions: list[DefinitionChange]
    limits: list[LimitChange]
    sampling: str = SAMPLING


def compared(catalog: Catalog, source: Source) -> Compared:
    name = identity(source) if "id" in source.data else source.name
    return Compared(name, revision_of(source), file_name(source), digest(catalog.layers(source)))


def compile_pair(catalog: Catalog, old: Source, new: Source) -> tuple[RuleSet, RuleSet]:
    """Compile two files, which may share an id, edition and revision. Raises an InputError with the faults of both."""
    if (kind_of(old) == POLICY) != (kind_of(new) == POLICY):
        message = f"this is a {kind_of(new)}, but {old.name} is a {kind_of(old)}".replace("rule-set", "rule set")
        raise refusal("wrong-kind", new.place(("kind",)), message, "compare two rule sets, or two policies")
    rule_sets, found = [], []
    for source in (old, new):
        try:
            rule_sets.append(catalog.compile(source))
        except InputError as error:
            found += error.diagnostics
    if found:
        raise InputError(found)
    return rule_sets[0], rule_sets[1]


def diff(catalog: Catalog, old: Source, new: Source) -> Difference:
    before, after = compile_pair(catalog, old, new)
    header, definitions = header_changes(before, after), list(definition_changes(before, after))
    # Every check is sampled, not only those that seem to rest on a change: a name can change what it stands for.
    names = before.checks | after.checks if definitions or header else {}
    limits = [change for name in names for change in limit_changes(before, after, name)]
    naming = ("id", "edition", "revision", "title", "authority")
    same = not definitions and all(change.part in naming for change in header)
    return Difference(compared(catalog, old), compared(catalog, new), same, header, definitions, limits)
