"""Find the slips in a rule file that still loads.

Those that show only when its figures are worked out are found in `consistency`. An inherited route or form may concern
a check that the rule set does not have. The exhibit passes over it, and so does lint.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from rfexposure.diagnostics import Diagnostic, KeyPath, Place, closest, suggestion
from rfexposure.files.source import Source
from rfexposure.language.flagged import NOT_APPLICABLE
from rfexposure.language.masks import negate
from rfexposure.rulebook import consistency, sampling
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.limits import limit_in_force
from rfexposure.rulebook.loading.compiler import at_adoption
from rfexposure.rulebook.loading.models import WORDING_FIELDS, EntryModel, ExhibitColumnModel, RouteModel, RowModel
from rfexposure.rulebook.loading.raw_entries import RawEntry
from rfexposure.rulebook.printed_tables import unit_of_column
from rfexposure.rulebook.ruleset import BandTable, Check, Definition, Formula, Grid, RuleSet, Sum
from rfexposure.rulebook.sources import (
    PLACEHOLDER,
    adopter_among,
    is_shipped,
    revision_entry,
    revision_of,
    unfinished_lines,
)
from rfexposure.rulebook.static_analysis import (
    additive_limits,
    figures_in,
    formulas_of,
    holds_figure,
    key_of,
    keys_behind,
    names_behind,
    names_in,
    names_through_values,
    tested_names,
    tests_of,
)
from rfexposure.units.display import counted

# An entry in any other section does its work without being named.
_MUST_BE_USED = ("inputs", "tables", "grids", "values", "requirements")
_FIELD = re.compile(r"\{(\w+)\}")
# In metres: far enough that no limit for use at the body applies.
_FAR = 1e3


def find_faults(catalog: Catalog, rule_set: RuleSet) -> Iterator[Diagnostic]:
    return (in_own_file(rule_set, fault) for fault in _faults(catalog, rule_set))


def _faults(catalog: Catalog, rule_set: RuleSet) -> Iterator[Diagnostic]:
    amendments = (each for each in catalog.layers(rule_set.source) if {"extends", "adopts"} & each.data.keys())
    for layer in dict.fromkeys([*(each for each in amendments if not is_shipped(each)), rule_set.source]):
        yield from find_placeholders(layer)
        yield from find_unused_definitions(rule_set, layer)
    yield from find_missing_citations(rule_set)
    yield from find_uncited_changes(rule_set)
    yield from find_unmarked_figures(rule_set)
    yield from find_unsummed_limits(rule_set)
    yield from find_name_collisions(rule_set)
    yield from find_unlisted_revision(rule_set)
    yield from find_outdated_copy(catalog, rule_set)
    # An export holds its libraries' routes as its own, those for checks that it does not have among them.
    if "exported" not in rule_set.source.data:
        yield from find_route_faults(rule_set)
    yield from find_unread_columns(rule_set)
    yield from find_unlimited_choices(rule_set)
    yield from consistency.find_jumps(rule_set)
    yield from consistency.find_holes(rule_set)
    yield from consistency.find_broken_invariants(rule_set)
    yield from consistency.find_arithmetic_faults(rule_set)


def _warning(code: str, place: Place, message: str, help: str) -> Diagnostic:
    return Diagnostic(code, place, message, help, "warning")


def _is_cited(model: EntryModel | RowModel) -> bool:
    return bool(model.cite and model.cite.strip())


def find_missing_citations(rule_set: RuleSet) -> Iterator[Diagnostic]:
    remedy = 'add cite = "..." with the clause that it comes from'
    tables = (table for table in rule_set.tables.values() if not all(_is_cited(row.model) for row in table.rows))
    entries: list[BandTable | Grid | Check | Sum] = [*tables, *rule_set.grids.values(), *tests_of(rule_set)]
    for entry in entries:
        if not _is_cited(entry.model):
            yield Diagnostic("missing-citation", entry.written.place(), f"{entry.written.key} cites nothing", remedy)
    for value in rule_set.values.values():
        figure = next(figures_in(value.formula.tree), None)
        if figure and not _is_cited(value.model) and _is_own(rule_set, value.formula):
            message = f"{value.written.key} holds a figure and cites nothing"
            yield _warning("missing-citation", value.formula.place(figure.span), message, remedy)


def _is_own(rule_set: RuleSet, formula: Formula) -> bool:
    return formula.written.origin(formula.path)[0] is rule_set.source


def find_uncited_changes(rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Find each changed figure that still cites the old clause, and would be printed as that clause's."""
    if rule_set.source.data.keys().isdisjoint(("extends", "adopts")):
        return
    remedy = 'add cite = "..." beside it, naming the text that makes the change'
    seen = set()
    for formula in rule_set.formulas:
        written = formula.written
        row = formula.path[:2] if formula.path[0] == "rows" else ()
        if (written, row) not in seen and _is_own(rule_set, formula) and _inherits_cite(rule_set, written, row):
            seen.add((written, row))
            message = f"{written.key} is changed here, but results will cite the inherited clause for it"
            yield _warning("inherited-citation", formula.place(), message, remedy)


def _inherits_cite(rule_set: RuleSet, written: RawEntry, row: KeyPath) -> bool:
    if written.section not in ("tables", "values", "checks", "sums") or "cite" not in written.data:
        return False
    cite = (*row, "cite") if row and "cite" in written.data["rows"][row[1]] else ("cite",)
    return written.origin(cite).source is not rule_set.source


def find_unmarked_figures(rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Find the figures with no evidence mark, which would pass even --strict. A policy's are the lab's choice."""
    remedy = 'add evidence = "primary", "secondary", "derived" or "unverified"'
    if rule_set.header.kind == "policy":
        return
    for written, path in chain(_unmarked_cells(rule_set), _unmarked_formulas(rule_set)):
        message = f"{written.key} holds a figure with no evidence mark"
        yield _warning("missing-evidence", written.place(path), message, remedy)


def _unmarked_cells(rule_set: RuleSet) -> Iterator[tuple[RawEntry, KeyPath]]:
    """Yield the first unmarked cell that the rule set's own file wrote, for each table and grid."""
    unmarked: dict[RawEntry, list[KeyPath]] = {}
    for table in rule_set.tables.values():
        cells = (cell for row in table.rows for name, cell in row.cells.items() if not table.evidence(row, name))
        unmarked[table.written] = [cell.path for cell in cells]
    for grid in rule_set.grids.values():
        if not grid.model.evidence:
            unmarked[grid.written] = [("cells",), *(path for path in grid.written.origins if path[:1] == ("cells",))]
    for written, paths in unmarked.items():
        own = [path for path in paths if written.origin(path).source is rule_set.source]
        yield from ((written, path) for path in own[:1])


def _unmarked_formulas(rule_set: RuleSet) -> Iterator[tuple[RawEntry, KeyPath]]:
    formulas = [value.formula for value in rule_set.values.values() if not value.model.evidence]
    formulas += [check.limit for check in rule_set.checks.values() if not check.model.evidence]
    formulas += [total.pair for total in rule_set.sums.values() if total.pair and not total.model.evidence]
    return ((each.written, each.path) for each in formulas if _is_own(rule_set, each) and holds_figure(each))


def find_placeholders(layer: Source) -> Iterator[Diagnostic]:
    """Find what `rfx rules new --like` left to fill in. Until then, the figures may be another country's."""
    if lines := unfinished_lines(layer):
        message = f'this file is unfinished, and may hold another regulator\'s figures: "{PLACEHOLDER}" stands on '
        remedy = f"complete line {', '.join(map(str, lines))} from the regulation"
        yield _warning("unfinished", Place(layer.name, lines[0]), message + counted(len(lines), "line"), remedy)


def find_unlisted_revision(rule_set: RuleSet) -> Iterator[Diagnostic]:
    header, source = rule_set.header, rule_set.source
    listed = sorted(entry.revision for entry in header.revisions)
    if header.revision is None:
        return
    if header.revision not in listed:
        entry = f'{{ revision = {header.revision}, date = 2030-01-31, reason = "..." }}'
        remedy = f"add {entry} to `revisions`" if listed else f"add revisions = [{entry}]"
        message = f"revision {header.revision} is not listed with its date and reason"
        yield _warning("unlisted-revision", source.place(("revision",)), message, remedy)
    elif listed[-1] > header.revision or len(set(listed)) < len(listed):
        message = f"the list has a revision twice, or one later than this file's ({header.revision})"
        yield _warning("unlisted-revision", source.place(("revisions",)), message, "raise `revision` for each entry")


def find_outdated_copy(catalog: Catalog, rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Warn of a team's whole copy of a shipped file, which supersedes every correction made to that since."""
    source, counterpart = rule_set.source, catalog.shipped_counterpart(rule_set.source)
    if counterpart is None or counterpart in catalog.lineage(source) or "exported" in source.data:
        return
    latest = revision_of(counterpart)
    if latest > 1 and revision_entry(source, latest) != revision_entry(counterpart, latest):
        message = (
            f"this file takes the place of {counterpart.name}, and may lack the corrections of its revision {latest}"
        )
        remedy = "compare the two with rfx rules diff, and keep your changes in an amendment that extends it"
        yield _warning("outdated-copy", source.place(("revision",)), message, remedy)


def _working_formulas(rule_set: RuleSet) -> Iterator[Formula | None]:
    """Yield the formulas that a result or an exhibit depends on directly."""
    yield rule_set.scope
    for test in tests_of(rule_set):
        yield from formulas_of(rule_set, test)
    for value in rule_set.values.values():
        if value.model.from_policy:
            yield from formulas_of(rule_set, value)
    for name in names_in_routes(rule_set) & rule_set.named.keys():
        yield from formulas_of(rule_set, rule_set.named[name])
    yield from (note.when for note in rule_set.notes.values())
    yield from (statement.when for statement in rule_set.statements.values())
    for referral in rule_set.referrals.values():
        yield from (referral.when, referral.needs)


def _used_keys(rule_set: RuleSet) -> set[str]:
    used = keys_behind(rule_set, filter(None, _working_formulas(rule_set)))
    printed = [rule_set.named[name] for name in names_in_routes(rule_set) if name in rule_set.named]
    used |= {key_of(definition) for definition in printed}
    used |= {f"requirements.{test.model.requirement}" for test in tests_of(rule_set)}
    used |= {f"inputs.{check.model.estimate.needs}" for check in rule_set.checks.values() if check.model.estimate}
    used |= {f"inputs.{value.model.estimate_of}" for value in rule_set.values.values()}
    # Free text, such as a model number, is there to be printed.
    return used | {each.written.key for each in rule_set.inputs.values() if each.model.type == "text"}


def _entries(rule_set: RuleSet, section: str) -> list[RawEntry]:
    """List a section's entries, leaving out the values that stand for a chosen table's columns."""
    entries = (each.written for each in getattr(rule_set, section).values())
    return [entry for entry in entries if entry.stem == entry.name]


def find_unused_definitions(rule_set: RuleSet, layer: Source) -> Iterator[Diagnostic]:
    """Find the entries that one of the rule set's files adds, and that nothing uses.

    A library offers its definitions to others, and an export holds all of its libraries, so neither has any.
    """
    if rule_set.header.kind == "library" or "exported" in layer.data:
        return
    used = _used_keys(rule_set)
    for section in _MUST_BE_USED:
        entries = _entries(rule_set, section)
        inherited = [entry.name for entry in entries if entry.origin().source is not layer]
        for entry in entries:
            if entry.origin().source is layer and entry.key not in used:
                yield _unused(entry, layer, inherited)


def _unused(entry: RawEntry, layer: Source, inherited: list[str]) -> Diagnostic:
    """Report an unused entry. Under `adopts` it is an error: a misspelt name leaves the library's figure in use."""
    message, remedy = f"no check, sum, note or statement uses {entry.key}", "use it or remove it"
    if meant := closest(entry.name, inherited):
        remedy = f'to change the inherited "{meant}", spell it so; otherwise {remedy}'
    if "extends" in layer.data or "adopts" in layer.data:
        message += ", and it amends nothing"
    is_grave = "adopts" in layer.data and entry.section != "inputs"
    return Diagnostic("unused-definition", entry.place(), message, remedy, "error" if is_grave else "warning")


def find_unsummed_limits(rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Find each limit on an exposure that no sum reads. A requirement with no sum at all clears no group anyway."""
    if rule_set.header.kind == "library":  # those who take it in may add the sum
        return
    for name, readers in additive_limits(rule_set).items():
        check = rule_set.checks[name]
        sums = [each for each in rule_set.sums.values() if each.model.requirement == check.model.requirement]
        if sums and not readers and not any(_spells_out(rule_set, each, check) for each in sums):
            message = f"no sum adds up {check.written.key}, so a group whose shares of it exceed 100 % is not cleared"
            remedy = f'add a sum with kind = "limit" and of = ["{name}"]; or say why not, as does_not_add = "..."'
            yield Diagnostic("unsummed-limit", check.written.place(), message, remedy, "warning")


def _spells_out(rule_set: RuleSet, total: Sum, check: Check) -> bool:
    """Tell whether a sum's term works the share out again, as `(far_e_field / attention_e)^2` does."""
    read = set(names_through_values(rule_set, total.term))
    return bool(names_in(check.limit)) and read.issuperset([*names_in(check.limit), *names_in(check.value)])


def find_name_collisions(rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Find a team's entries that have a shipped one's name. An unused one was meant as an amendment."""
    if not rule_set.renaming.taken:
        return
    used = _used_keys(rule_set)
    for section in (*_MUST_BE_USED, "checks", "sums"):
        for entry in _entries(rule_set, section):
            renamed = rule_set.renaming.name(section, entry.name)
            if renamed == entry.name or entry.data.get("type") == "text":
                continue
            message = f'{entry.key} does not change the shipped "{entry.name}", which is called "{renamed}" here'
            remedy = "add amend = true to change the shipped one, or give yours another name"
            is_idle = section in _MUST_BE_USED and entry.key not in used
            yield Diagnostic("shipped-namesake", entry.place(), message, remedy, "error" if is_idle else "warning")


def names_in_routes(rule_set: RuleSet) -> set[str]:
    return {column.name for route in rule_set.routes.values() for column in route.model.columns}


def find_route_faults(rule_set: RuleSet) -> Iterator[Diagnostic]:
    if rule_set.header.kind != "rule-set":
        return
    for route in rule_set.routes.values():
        yield from _unknown_checks(rule_set, route.written, (), [route.name])
        yield from _unknown_fields(rule_set, route.written, ("method",), route.model.method)
        yield from _unknown_fields(rule_set, route.written, ("conclusion",), route.model.conclusion)
        if _is_own_key(rule_set, route.written, ("columns",)):
            yield from _unfit_columns(rule_set, route)
    for form in rule_set.forms.values():
        yield from _unknown_checks(rule_set, form.written, ("checks",), form.model.checks)
        yield from _unknown_fields(rule_set, form.written, ("declaration",), form.model.declaration)
        for caption, entry in form.model.fields.items():
            yield from _unknown_fields(rule_set, form.written, ("fields", caption), entry)


def _is_own_key(rule_set: RuleSet, written: RawEntry, path: KeyPath) -> bool:
    return written.origin(path)[0] is rule_set.source


def _unknown_checks(rule_set: RuleSet, written: RawEntry, path: KeyPath, names: Iterable[str]) -> Iterator[Diagnostic]:
    for name in names:
        if name not in rule_set.checks and _is_own_key(rule_set, written, path):
            remedy = suggestion(name, rule_set.checks, "the checks are")
            yield Diagnostic("unknown-name", written.place(path), f'there is no check "{name}"', remedy)


def _unknown_fields(rule_set: RuleSet, written: RawEntry, path: KeyPath, text: str | None) -> Iterator[Diagnostic]:
    known = [*WORDING_FIELDS, *rule_set.inputs]
    for name in _FIELD.findall(text or ""):
        if name not in known and _is_own_key(rule_set, written, path):
            yield Diagnostic("unknown-name", written.place(path), f"nothing fills {{{name}}}", suggestion(name, known))


def _unfit_columns(rule_set: RuleSet, route: Definition[RouteModel]) -> Iterator[Diagnostic]:
    for index, column in enumerate(route.model.columns):
        if unit_of_column(rule_set, column) is None:
            message = f'"{column.name}" is no figure that can be shown in {column.unit or "a column"}'
            place = route.written.place(("columns", index))
            yield Diagnostic("unknown-name", place, message, _column_remedy(rule_set, column))


def _column_remedy(rule_set: RuleSet, column: ExhibitColumnModel) -> str:
    names = [name for name, each in rule_set.named.items() if not isinstance(each, Check)]
    names += [f"{check}.{part}" for check in rule_set.checks for part in ("value", "limit")]
    return "give a unit of its kind, or leave the unit out" if column.name in names else suggestion(column.name, names)


def in_own_file(rule_set: RuleSet, fault: Diagnostic) -> Diagnostic:
    adopter = adopter_among(rule_set.files)
    shipped = {source.name for source in rule_set.files if is_shipped(source)}
    return at_adoption(adopter, fault) if adopter and fault.place.file in shipped else fault


def find_unread_columns(rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Find each column of a kind that the scheme tests, whose figures limit nothing because nothing reads them."""
    if adopter_among(rule_set.files) is None or rule_set.header.kind == "library":
        return
    read = tested_names(rule_set)
    kinds = {check.unit.dimension for check in rule_set.checks.values() if check.unit.symbol != "1"}
    for table in rule_set.tables.values():
        written = table.written
        unread = [column for column in table.filled_columns if f"{table.name}.{column}" not in read]
        if is_shipped(written.origin(("rows",)).source):
            continue
        for column in (each for each in unread if table.units[each].dimension in kinds):
            name = f"{written.member.table if written.member else table.name}.{column}"
            remedy = _how_to_read(rule_set, name, table.units[column].dimension)
            place = written.place(("columns", column))
            yield Diagnostic("unused-definition", place, f"no check reads the column {name}", remedy)


def _how_to_read(rule_set: RuleSet, column: str, dimension: object) -> str:
    limits = (check.limit.one_line for check in rule_set.checks.values() if check.unit.dimension == dimension)
    limit = next((name for name in limits if name in rule_set.values), "its_limit")
    return f'under [values] add {limit} = "{column}"; if the regulation has no such limit, delete the column'


def find_unlimited_choices(rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Find each choice, such as a population, that is in scope although the scheme's first limits omit it."""
    adopter = adopter_among(rule_set.files)
    limits = [each for each in rule_set.checks.values() if each.model.kind == "limit" and not each.model.requirement]
    if adopter is None or rule_set.header.kind == "library" or not limits:
        return
    for name in sorted(names_behind(rule_set, [limits[0].limit]) & rule_set.inputs.keys()):
        limited, covered = _sort_choices(rule_set, name, limits)
        if limited and covered:
            narrowed = " and ".join(f"{name} != '{choice}'" for choice in covered)
            message = f"the scope takes in {name} = {', '.join(covered)}, for which the file has no levels"
            remedy = f"add its table; if the regulation leaves it out, end the scope with: and {narrowed}"
            place = adopter.place(("scope",) if "scope" in adopter.data else ("adopts",))
            yield Diagnostic("missing-choice", place, message, remedy)


def _sort_choices(rule_set: RuleSet, name: str, limits: list[Check]) -> tuple[list[str], list[str]]:
    """Sort an input's choices into those with a limit somewhere, and those with none that are in scope."""
    frequency = sampling.frequencies([rule_set], a_decade=0)
    limited, covered = [], []
    for choice in rule_set.inputs[name].model.choices or []:
        trial = sampling.SampledRules(rule_set, [{name: choice, "distance": _FAR}], frequency)
        in_force = (limit_in_force(trial.evaluation, check) for check in limits)
        if any(trial.grid(negate(each.where(NOT_APPLICABLE))).any() for each in in_force):
            limited.append(choice)
        elif trial.grid(trial.evaluation.scope.holds).any():
            covered.append(choice)
    return limited, covered
