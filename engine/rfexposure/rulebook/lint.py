"""Find the slips in a rule file that still loads.

Those that show only when its figures are worked out are found in `consistency`. An inherited route or form may concern
a check that the rule set does not have. The exhibit passes over it, and so does lint.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from rfexposure.diagnostics import Diagnostic, KeyPath, Place, closest, suggestion
from rfexposure.files.source import Source
from rfexposure.rulebook import consistency
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.loading.compiler import at_adoption
from rfexposure.rulebook.loading.models import WORDING_FIELDS, EntryModel, RouteModel, RowModel
from rfexposure.rulebook.loading.raw_entries import RawEntry
from rfexposure.rulebook.printed_tables import unit_of_column
from rfexposure.rulebook.ruleset import BandTable, Check, Definition, Formula, Grid, Named, RuleSet, Sum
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
    names_through_values,
    tested_names,
    tests_of,
)
from rfexposure.units.display import counted

# An entry in any other section does its work without being named.
_MUST_BE_USED = ("inputs", "tables", "grids", "values", "requirements")


def find_faults(catalog: Catalog, rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Find every slip. One that shows in a shipped file is reported in the team's file that adopts it."""
    adopter = adopter_among(rule_set.files)
    shipped = {source.name for source in rule_set.files if is_shipped(source)}
    for fault in _faults(catalog, rule_set):
        yield at_adoption(adopter, fault) if adopter and fault.place.file in shipped else fault


def _faults(catalog: Catalog, rule_set: RuleSet) -> Iterator[Diagnostic]:
    is_library, used = rule_set.header.kind == "library", _used_keys(rule_set)
    amendments = (each for each in catalog.layers(rule_set.source) if _amends(each) and not is_shipped(each))
    for layer in dict.fromkeys([*amendments, rule_set.source]):
        yield from find_placeholders(layer)
        # A library offers its definitions to others, and an export holds all of its libraries.
        if not is_library and "exported" not in layer.data:
            yield from find_unused_definitions(rule_set, layer, used)
    yield from find_missing_citations(rule_set)
    if _amends(rule_set.source):
        yield from find_uncited_changes(rule_set)
    if rule_set.header.kind != "policy":  # a policy's figures are the lab's choice
        yield from find_unmarked_figures(rule_set)
    if not is_library:  # those who take it in may add the sum
        yield from find_unsummed_limits(rule_set)
    yield from find_name_collisions(rule_set)
    yield from find_unlisted_revision(rule_set)
    yield from find_outdated_copy(catalog, rule_set)
    # An export holds its libraries' routes as its own, those for checks that it does not have among them.
    if rule_set.header.kind == "rule-set" and "exported" not in rule_set.source.data:
        yield from find_wording_faults(rule_set)
    if not is_library and (adopter := adopter_among(rule_set.files)):
        yield from find_unread_columns(rule_set)
        yield from consistency.find_unlimited_choices(rule_set, adopter)
    yield from consistency.find_jumps(rule_set)
    yield from consistency.find_holes(rule_set)
    yield from consistency.find_broken_invariants(rule_set)
    yield from consistency.find_arithmetic_faults(rule_set)


def _amends(source: Source) -> bool:
    return "extends" in source.data or "adopts" in source.data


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
        if figure and not _is_cited(value.model) and value.formula.source is rule_set.source:
            message = f"{value.written.key} holds a figure and cites nothing"
            yield _warning("missing-citation", value.formula.place(figure.span), message, remedy)


def find_uncited_changes(rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Find each changed figure that still cites the old clause, and would be printed as that clause's."""
    remedy = 'add cite = "..." beside it, naming the text that makes the change'
    firsts: dict[tuple[RawEntry, KeyPath], Formula] = {}
    for formula in rule_set.formulas:
        if formula.source is rule_set.source and formula.written.section in ("tables", "values", "checks", "sums"):
            firsts.setdefault((formula.written, formula.path[:2] if formula.path[0] == "rows" else ()), formula)
    for (written, row), formula in firsts.items():
        cite = (*row, "cite") if row and "cite" in written.data["rows"][row[1]] else ("cite",)
        if "cite" in written.data and written.origin(cite).source is not rule_set.source:
            message = f"{written.key} is changed here, but results will cite the inherited clause for it"
            yield _warning("inherited-citation", formula.place(), message, remedy)


def find_unmarked_figures(rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Find in each entry the first of the file's own figures with no evidence mark, which would pass even --strict."""
    remedy = 'add evidence = "primary", "secondary", "derived" or "unverified"'
    for written, paths in _unmarked_figures(rule_set):
        if own := [path for path in paths if written.origin(path).source is rule_set.source]:
            message = f"{written.key} holds a figure with no evidence mark"
            yield _warning("missing-evidence", written.place(own[0]), message, remedy)


def _unmarked_figures(rule_set: RuleSet) -> Iterator[tuple[RawEntry, list[KeyPath]]]:
    for table in rule_set.tables.values():
        cells = (cell for row in table.rows for name, cell in row.cells.items() if not table.evidence(row, name))
        yield table.written, [cell.path for cell in cells]
    for grid in rule_set.grids.values():
        if not grid.model.evidence:
            yield grid.written, [("cells",), *(path for path in grid.written.origins if path[:1] == ("cells",))]
    formulas = [value.formula for value in rule_set.values.values() if not value.model.evidence]
    formulas += [check.limit for check in rule_set.checks.values() if not check.model.evidence]
    formulas += [total.pair for total in rule_set.sums.values() if total.pair and not total.model.evidence]
    yield from ((each.written, [each.path]) for each in formulas if holds_figure(each))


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


def _used_keys(rule_set: RuleSet) -> set[str]:
    """Return the keys of the entries that a result or an exhibit depends on."""
    in_routes = (column.name for route in rule_set.routes.values() for column in route.model.columns)
    printed = [rule_set.named[name] for name in in_routes if name in rule_set.named]
    steps = [value for value in rule_set.values.values() if value.model.from_policy]
    working: list[Named | Sum] = [*tests_of(rule_set), *steps, *printed]
    formulas = [rule_set.scope, *(formula for each in working for formula in formulas_of(rule_set, each))]
    formulas += [note.when for note in rule_set.notes.values()]
    formulas += [statement.when for statement in rule_set.statements.values()]
    formulas += [formula for each in rule_set.referrals.values() for formula in (each.when, each.needs)]
    used = keys_behind(rule_set, filter(None, formulas)) | set(map(key_of, printed))
    used |= {f"requirements.{test.model.requirement}" for test in tests_of(rule_set)}
    used |= {f"inputs.{check.model.estimate.needs}" for check in rule_set.checks.values() if check.model.estimate}
    used |= {f"inputs.{value.model.estimate_of}" for value in rule_set.values.values()}
    # Free text, such as a model number, is there to be printed.
    return used | {each.written.key for each in rule_set.inputs.values() if each.model.type == "text"}


def _entries(rule_set: RuleSet, section: str) -> list[RawEntry]:
    """List a section's entries, leaving out the values that stand for a chosen table's columns."""
    entries = (each.written for each in getattr(rule_set, section).values())
    return [entry for entry in entries if entry.stem == entry.name]


def find_unused_definitions(rule_set: RuleSet, layer: Source, used: set[str]) -> Iterator[Diagnostic]:
    """Find the entries that one of the rule set's files adds, and that nothing uses."""
    for section in _MUST_BE_USED:
        entries = _entries(rule_set, section)
        inherited = [entry.name for entry in entries if entry.origin().source is not layer]
        # Under `adopts`, a misspelt name leaves the library's figure in use.
        severity = "error" if "adopts" in layer.data and section != "inputs" else "warning"
        for entry in (each for each in entries if each.origin().source is layer and each.key not in used):
            message, remedy = f"no check, sum, note or statement uses {entry.key}", "use it or remove it"
            if meant := closest(entry.name, inherited):
                remedy = f'to change the inherited "{meant}", spell it so; otherwise {remedy}'
            if _amends(layer):
                message += ", and it amends nothing"
            yield Diagnostic("unused-definition", entry.place(), message, remedy, severity)


def find_unsummed_limits(rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Find each limit on an exposure that no sum reads. A requirement with no sum at all clears no group anyway."""
    for name, readers in additive_limits(rule_set).items():
        check = rule_set.checks[name]
        sums = [each for each in rule_set.sums.values() if each.model.requirement == check.model.requirement]
        if sums and not readers and not any(_spells_out(rule_set, each, check) for each in sums):
            message = f"no sum adds up {check.written.key}, so a group whose shares of it exceed 100 % is not cleared"
            remedy = f'add a sum with kind = "limit" and of = ["{name}"]; or say why not, as does_not_add = "..."'
            yield _warning("unsummed-limit", check.written.place(), message, remedy)


def _spells_out(rule_set: RuleSet, total: Sum, check: Check) -> bool:
    """Tell whether a sum's term works the share out again, as `(far_e_field / attention_e)^2` does."""
    read = set(names_through_values(rule_set, total.term))
    return bool(check.limit.names) and read.issuperset([*check.limit.names, *check.value.names])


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


def find_wording_faults(rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Find the checks, fields and columns that the file's own routes and forms name, and that the rule set lacks."""
    for route in rule_set.routes.values():
        yield from _unknown_checks(rule_set, route.written, (), [route.name])
        yield from _unknown_fields(rule_set, route.written, ("method",), route.model.method)
        yield from _unknown_fields(rule_set, route.written, ("conclusion",), route.model.conclusion)
        if route.written.origin(("columns",)).source is rule_set.source:
            yield from _unfit_columns(rule_set, route)
    for form in rule_set.forms.values():
        yield from _unknown_checks(rule_set, form.written, ("checks",), form.model.checks)
        yield from _unknown_fields(rule_set, form.written, ("declaration",), form.model.declaration)
        for caption, entry in form.model.fields.items():
            yield from _unknown_fields(rule_set, form.written, ("fields", caption), entry)


def _unknown_checks(rule_set: RuleSet, written: RawEntry, path: KeyPath, names: list[str]) -> Iterator[Diagnostic]:
    for name in names:
        if name not in rule_set.checks and written.origin(path).source is rule_set.source:
            remedy = suggestion(name, rule_set.checks, "the checks are")
            yield Diagnostic("unknown-name", written.place(path), f'there is no check "{name}"', remedy)


def _unknown_fields(rule_set: RuleSet, written: RawEntry, path: KeyPath, text: str | None) -> Iterator[Diagnostic]:
    known = [*WORDING_FIELDS, *rule_set.inputs]
    for name in re.findall(r"\{(\w+)\}", text or ""):
        if name not in known and written.origin(path).source is rule_set.source:
            yield Diagnostic("unknown-name", written.place(path), f"nothing fills {{{name}}}", suggestion(name, known))


def _unfit_columns(rule_set: RuleSet, route: Definition[RouteModel]) -> Iterator[Diagnostic]:
    names = [name for name, each in rule_set.named.items() if not isinstance(each, Check)]
    names += [f"{check}.{part}" for check in rule_set.checks for part in ("value", "limit")]
    for index, column in enumerate(route.model.columns):
        if unit_of_column(rule_set, column) is None:
            message = f'"{column.name}" is no figure that can be shown in {column.unit or "a column"}'
            remedy = (
                "give a unit of its kind, or leave the unit out"
                if column.name in names
                else suggestion(column.name, names)
            )
            yield Diagnostic("unknown-name", route.written.place(("columns", index)), message, remedy)


def find_unread_columns(rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Find each column of a kind that the scheme tests, whose figures limit nothing because nothing reads them."""
    for table in rule_set.tables.values():
        written = table.written
        for column in [] if is_shipped(written.origin(("rows",)).source) else table.filled_columns:
            checks = [
                check for check in rule_set.checks.values() if check.unit.dimension == table.units[column].dimension
            ]
            if f"{table.name}.{column}" in tested_names(rule_set) or all(each.unit.symbol == "1" for each in checks):
                continue
            name = f"{written.member.table if written.member else table.name}.{column}"
            limit = next(
                (each.limit.one_line for each in checks if each.limit.one_line in rule_set.values), "its_limit"
            )
            remedy = f'under [values] add {limit} = "{name}"; if the regulation has no such limit, delete the column'
            place = written.place(("columns", column))
            yield Diagnostic("unused-definition", place, f"no check reads the column {name}", remedy)
