"""Faults in a rule set that loads: what its text lacks."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

from rfexposure.diagnostics import Diagnostic, KeyPath, Place
from rfexposure.files.source import Source
from rfexposure.language.syntax import Node
from rfexposure.rulebook.catalog import Catalog, revision_entry, revision_of
from rfexposure.rulebook.drafts import PLACEHOLDER, unfinished_lines
from rfexposure.rulebook.loading.entry_model import EntryModel
from rfexposure.rulebook.loading.models import RowModel
from rfexposure.rulebook.loading.written import Written
from rfexposure.rulebook.references import tests_of
from rfexposure.rulebook.ruleset import BandTable, Check, Formula, Grid, RuleSet, Sum
from rfexposure.units.display import counted
from rfexposure.units.symbols import find_unit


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


def figures_in(node: Node) -> Iterator[Node]:
    """Yield a formula's numbers, except those of mere arithmetic: 0, one of a unit, powers and multiples of pi."""
    if node.kind == "number":
        if node.value != 0 and not _is_unity(node):
            yield node
    elif not any(part.kind == "name" and part.word == "pi" for part in node.parts):
        for part in node.parts[:1] if node.word == "^" else node.parts:
            yield from figures_in(part)


def holds_figure(formula: Formula) -> bool:
    return formula.tree.kind == "number" or any(figures_in(formula.tree))


def _is_unity(node: Node) -> bool:
    if not node.word or node.word == "%":
        return node.value == 1 or (node.value == 2 and not node.word)
    unit = find_unit(node.word)
    return abs(float(unit.from_si(node.value)) - (0 if unit.decibels else 1)) < 1e-9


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


def _inherits_cite(rule_set: RuleSet, written: Written, row: KeyPath) -> bool:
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


def _unmarked_cells(rule_set: RuleSet) -> Iterator[tuple[Written, KeyPath]]:
    """Yield the first unmarked cell that the rule set's own file wrote, for each table and grid."""
    unmarked: dict[Written, list[KeyPath]] = {}
    for table in rule_set.tables.values():
        cells = (cell for row in table.rows for name, cell in row.cells.items() if not table.evidence(row, name))
        unmarked[table.written] = [cell.path for cell in cells]
    for grid in rule_set.grids.values():
        if not grid.model.evidence:
            unmarked[grid.written] = [("cells",), *(path for path in grid.written.origins if path[:1] == ("cells",))]
    for written, paths in unmarked.items():
        own = [path for path in paths if written.origin(path).source is rule_set.source]
        yield from ((written, path) for path in own[:1])


def _unmarked_formulas(rule_set: RuleSet) -> Iterator[tuple[Written, KeyPath]]:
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
    source, namesake = rule_set.source, catalog.shipped_namesake(rule_set.source)
    if namesake is None or namesake in catalog.lineage(source) or "exported" in source.data:
        return
    latest = revision_of(namesake)
    if latest > 1 and revision_entry(source, latest) != revision_entry(namesake, latest):
        message = f"this file takes the place of {namesake.name}, and may lack the corrections of its revision {latest}"
        remedy = "compare the two with rfx rules diff, and keep your changes in an amendment that extends it"
        yield _warning("outdated-copy", source.place(("revision",)), message, remedy)
