"""Find what differs in meaning between two rule sets or policies: the definitions, and the spans where a limit moves.

Layout, comments and spacing do not count. The spans are found by sampling both sides.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from rfexposure.diagnostics import Place, attempt_each, refusal
from rfexposure.files.source import Source
from rfexposure.language.syntax import normal_form
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import Input, NamedBand
from rfexposure.rulebook.limits import LimitChange, limit_changes
from rfexposure.rulebook.loading.models import SECTIONS, EntryModel
from rfexposure.rulebook.loading.raw_entries import RawEntry
from rfexposure.rulebook.ruleset import BandColumn, BandTable, Definition, Formula, Grid, RuleSet
from rfexposure.rulebook.sources import POLICY, digest, file_name, identity, kind_of, revision_of
from rfexposure.rulebook.static_analysis import formulas_of, key_of, names_behind, tests_of

# For each part of an entry: how it reads, and what it means.
Parts = dict[str, tuple[str, object]]

_NAMING = {"id", "edition", "revision", "title", "authority"}
_HEADER = _NAMING | {"in_force", "scope"}
_WORDING = re.compile(
    r"(label|cite|symbol|description|footnote|otherwise|text|jump|gaps|(between_)?evidence|(headings|column_evidence)\..*)"
)
SAMPLING = (
    "The spans are sampled: at every band edge, to both sides of it and at 40 frequencies a decade, under trial "
    "values of the other inputs. A distance is shown as it was tried, so the change may reach up to the next one. "
    "A narrower change between samples would show only among the definitions."
)


@dataclass(slots=True)
class PartChange:
    part: str
    old: str | None
    new: str | None


@dataclass(slots=True)
class DefinitionChange:
    """A changed definition `affects` the checks and sums that rest on it. Wording alone moves no figure."""

    entry: str
    change: Literal["added", "removed", "altered"]
    source: str
    parts: list[PartChange] = field(default_factory=list)
    affects: list[str] = field(default_factory=list)
    wording_only: bool = False


def _text(value: object) -> str:
    return " ".join(value.split()) if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)


def _formula(formula: Formula) -> tuple[str, object]:
    return formula.one_line, normal_form(formula.tree)


def _leaves(data: Mapping[str, object], prefix: str = "") -> Parts:
    parts: Parts = {}
    for name, value in data.items():
        if isinstance(value, dict):
            parts |= _leaves(value, f"{prefix}{name}.")
        elif value is not None and value != []:
            parts[f"{prefix}{name}"] = (_text(value), _text(value))
    return parts


def _parts(definition: Definition[EntryModel] | Input | NamedBand, formulas: list[Formula]) -> Parts:
    apart = {"rows"} if isinstance(definition, BandTable) else {"cells"}
    parts = _leaves(definition.model.model_dump(exclude={"amend", "required", "offered", *apart}))
    for formula in formulas:
        if (name := ".".join(map(str, formula.path))) in parts:
            parts[name] = _formula(formula)
    if isinstance(definition, BandTable):
        for row in definition.rows:
            name = f"row {row.band.spelt_out}, "
            parts |= _leaves(row.model.model_dump(exclude={"band"}), name)
            parts |= {f"{name}{column}": _formula(cell) for column, cell in row.cells.items()}
            parts |= {} if row.cells else {f"{name}figures": ("none", None)}
    if isinstance(definition, Grid):
        model = definition.model
        for down, cells in zip(model.rows.at, model.cells, strict=True):
            for across, cell in zip(model.columns.at, cells, strict=True):
                parts[f"row {down:g}, column {across:g}"] = (f"{cell:.12g}", cell)
    return parts


def _entries(rule_set: RuleSet) -> dict[str, tuple[RawEntry | None, Parts]]:
    formulas: dict[str, list[Formula]] = {}
    for formula in rule_set.formulas:
        formulas.setdefault(formula.written.key, []).append(formula)
    entries: dict[str, tuple[RawEntry | None, Parts]] = {}
    for section in SECTIONS:
        for each in getattr(rule_set, section).values():
            key = f"{section}.{each.name}"
            entries[key] = (getattr(each, "written", None), _parts(each, formulas.get(key, [])))
    return entries


def _compare(old: Parts, new: Parts) -> list[PartChange]:
    return [
        PartChange(name, old[name][0] if name in old else None, new[name][0] if name in new else None)
        for name in old | new
        if name not in old or name not in new or old[name][1] != new[name][1]
    ]


def _header_changes(old: RuleSet, new: RuleSet) -> list[PartChange]:
    def parts(rule_set: RuleSet, other: RuleSet) -> Parts:
        stated = _leaves(rule_set.header.model_dump(mode="json", by_alias=True, include=_HEADER))
        # Of several exemptions that are met, the first decides.
        for section in ("checks", "sums"):
            order = [name for name in getattr(rule_set, section) if name in getattr(other, section)]
            stated[f"order of {section}"] = (", ".join(order), order)
        return stated | ({"scope": _formula(rule_set.scope)} if rule_set.scope else {})

    return _compare(parts(old, new), parts(new, old))


def _dependencies(rule_set: RuleSet) -> dict[str, set[str]]:
    """Map each check and sum to the entries that it rests on, with a column as "tables.name.column"."""
    found = {}
    for test in tests_of(rule_set):
        names = names_behind(rule_set, formulas_of(rule_set, test))
        columns = (f"tables.{name}" for name in names if isinstance(rule_set.named[name], BandColumn))
        keys = (key_of(rule_set.named[name]) for name in names)
        found[test.name] = {*keys, *columns, f"requirements.{test.model.requirement}"}
    return found


def _touched(key: str, parts: list[PartChange]) -> set[str]:
    """Name an altered entry, or the columns if only cells of a table changed."""
    cells = [part.part.rpartition(", ")[2] for part in parts if part.part.startswith("row ")]
    only_cells = key.startswith("tables.") and len(cells) == len(parts) and "figures" not in cells
    return {f"{key}.{column}" for column in cells} if only_cells else {key}


def definition_changes(old: RuleSet, new: RuleSet) -> Iterator[DefinitionChange]:
    before, after = _entries(old), _entries(new)
    users = {rule_set: _dependencies(rule_set) for rule_set in (old, new)}
    for key in sorted(before | after, key=lambda key: list(SECTIONS).index(key.partition(".")[0])):
        rule_set, (written, _) = (new, after[key]) if key in after else (old, before[key])
        source = str(_latest_place(written) if written else rule_set.source.place())
        if key not in before or key not in after:
            affects = [name for name, keys in users[rule_set].items() if key in keys]
            yield DefinitionChange(key, "added" if key in after else "removed", source, [], affects)
        elif parts := _compare(before[key][1], after[key][1]):
            figures = [part for part in parts if not _is_wording(part)]
            touched = _touched(key, figures) if figures else set()
            affects = [name for name, keys in users[rule_set].items() if touched & keys]
            yield DefinitionChange(key, "altered", source, parts, affects, not figures)


def _is_wording(change: PartChange) -> bool:
    name = change.part.rpartition(", ")[2].removeprefix("rows.").removeprefix("columns.")
    return bool(_WORDING.fullmatch(name))


def _latest_place(written: RawEntry) -> Place:
    """Find where the last file to touch an entry does so. A cite or evidence at its top is no part of the entry."""
    origins = reversed(written.origins.values())
    source, path = next(each for each in origins if each.path not in (("cite",), ("evidence",)))
    return source.place(path[:2])


@dataclass(slots=True)
class Compared:
    """A compared file is the old side of a comparison, or the new one."""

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
    before, after = attempt_each(catalog.compile, (old, new))
    return before, after


def diff(catalog: Catalog, old: Source, new: Source) -> Difference:
    before, after = compile_pair(catalog, old, new)
    header, definitions = _header_changes(before, after), list(definition_changes(before, after))
    # Every check is sampled, not only those that seem to rest on a change: a name can change what it stands for.
    names = before.checks | after.checks if definitions or header else {}
    limits = [change for name in names for change in limit_changes(before, after, name)]
    same = not definitions and all(change.part in _NAMING for change in header)
    return Difference(compared(catalog, old), compared(catalog, new), same, header, definitions, limits)
