"""Lay a rule set's figures out as a form, its tables first and then its constants, and hold what is entered in it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from pydantic import field_validator

from rfexposure import caps
from rfexposure.authoring.notation import Notation
from rfexposure.diagnostics import printable
from rfexposure.files.structure import Model, key
from rfexposure.language.syntax import FormulaBranch, Node, branches_of, unbracketed
from rfexposure.rulebook.bands import Band
from rfexposure.rulebook.loading.models import Evidence
from rfexposure.rulebook.printed_tables import (
    NO_FIGURE,
    lay_out_grid,
    lay_out_table,
    printed_cell,
    typeset,
    variable_of,
)
from rfexposure.rulebook.ruleset import BandRow, BandTable, Check, Formula, Grid, RuleSet, Value
from rfexposure.rulebook.static_analysis import figures_in, formulas_of, key_of, tested_names
from rfexposure.units.display import in_sentence, significant
from rfexposure.units.symbols import UNITS, Unit, find_unit

Entry = BandTable | Grid | Value | Check
LIMITS, EXEMPTIONS, CHECKS, OTHERS = GROUPS = ("Limits", "Exemptions", "Each check's limit", "Other figures")


class BandSplit(Model):
    table: str = key("The name of the table.")
    at: float = key("The new edge, as the table's bands count it.")
    lower_owns: bool = key("The edge itself belongs to the row below it.", False)


class Edits(Model):
    """The edits are what a person has entered. Figures and answers go by the keys that the form gives them."""

    figures: dict[str, str] = key("The text typed in place of each figure.", {})
    splits: list[BandSplit] = key("Rows that are cut in two.", [], max_length=caps.BANDED_ROWS)
    cite: str = key("The clause that makes the change.", "", max_length=500)
    reason: str = key("What changed, and why.", "", max_length=2000)
    evidence: Evidence | None = key("How well the new figures are confirmed.", None)
    start: str = key("The day from which the change applies. At once, and for all days, unless stated.", "")
    edition: str = key("The name of the edition that starts on that day. Its year unless stated.", "", max_length=40)
    title: str = key("The title of the regulation as changed.", "", max_length=500)
    author: str = key("Who makes the change.", "", max_length=200)
    accepted: list[str] = key("The consequences that the person has said are meant.", [])
    stated: dict[str, str] = key("Answers that the person has worked out.", {})
    confirmed: dict[str, str] = key("Answers that the person was shown, and has confirmed.", {})

    @field_validator("cite", "reason", "title", "author")
    @classmethod
    def _on_one_line(cls, text: str) -> str:
        return printable(" ".join(text.split()))


@dataclass(eq=False)
class FormField:
    """A field is one place in which a figure can be typed.

    `written` is what the rule file has there, or "" for nothing, and `shown` what the form shows. A bare number is in
    `unit`, which is None for a formula that carries its own units.
    """

    key: str
    entry: Entry
    place: str
    written: str
    shown: str
    unit: Unit | None
    evidence: str | None

    @property
    def title(self) -> str:
        return f"{self.entry.label}: {self.place}" if self.place else self.entry.label


@dataclass(eq=False)
class TableField(FormField):
    """A table's field is for one cell. `band` is the row's own, or a part of it."""

    entry: BandTable
    band: Band
    column: str


@dataclass(eq=False)
class GridField(FormField):
    entry: Grid
    down: float
    across: float


@dataclass(eq=False)
class BranchField(FormField):
    entry: Value | Check
    formula: Formula
    branch: FormulaBranch


@dataclass(eq=False)
class FormRow:
    """A row has a `band` if it can be split, and is `cut` if its lower edge comes from a split."""

    heading: str
    fields: list[FormField]
    band: Band | None = None
    cut: bool = False


@dataclass(eq=False)
class FormSheet:
    """A sheet shows one entry. `readers` are the checks whose limit rests on it, and `sources` what it rests on."""

    entry: Entry
    title: str
    rows: list[FormRow]
    headings: list[str] = field(default_factory=list)
    across: str | None = None
    notes: list[str] = field(default_factory=list)
    edge_unit: str = ""
    readers: list[Check] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)

    @property
    def key(self) -> str:
        return self.entry.written.key

    @property
    def fields(self) -> list[FormField]:
        return [field for row in self.rows for field in row.fields]

    @property
    def group(self) -> str:
        if isinstance(self.entry, Check) and not any(field.unit and field.written != "1" for field in self.fields):
            return CHECKS
        if not self.readers or not any(field.unit for field in self.fields):
            return OTHERS
        return LIMITS if self.readers[0].model.kind == "limit" else EXEMPTIONS


def sheets_of(rule_set: RuleSet, splits: Sequence[BandSplit] = ()) -> list[FormSheet]:
    """Lay a rule set out as sheets. A split that falls inside no row is passed over."""
    readers = _readers(rule_set)
    sheets = [_table_sheet(rule_set, table, splits) for table in rule_set.tables.values()]
    sheets += map(_grid_sheet, rule_set.grids.values())
    sheets += _value_sheets(rule_set, readers)
    for check in rule_set.checks.values():
        branches = [each for each in branches_of(check.limit.tree) if not _is_no_figure(each.node)]
        sheets.append(_branch_sheet(rule_set, check, check.limit, branches))
    sheets = [sheet for sheet in sheets if sheet.rows]
    for sheet in sheets:
        sheet.readers = readers.get(sheet.key, [])
    rank = {key: number for number, key in enumerate(readers)}
    sheets.sort(key=lambda sheet: (GROUPS.index(sheet.group), rank.get(sheet.key, len(rank))))
    for sheet in sheets:
        if sheet.group == CHECKS:
            sheet.sources = [each.key for each in sheets if sheet.entry in each.readers and each is not sheet]
    return sheets


def _readers(rule_set: RuleSet) -> dict[str, list[Check]]:
    """Map each entry on which a limit rests to the checks that it serves, in the order that they read it."""
    readers: dict[str, list[Check]] = {}
    # Limits come before exemptions, and in each the main requirement comes first.
    for check in sorted(rule_set.checks.values(), key=lambda c: (c.model.kind != "limit", bool(c.model.requirement))):
        for read in dict.fromkeys([check.written.key, *_entries_read(rule_set, [check.limit], set())]):
            readers.setdefault(read, []).append(check)
    return readers


def _entries_read(rule_set: RuleSet, formulas: Iterable[Formula], seen: set[str]) -> Iterator[str]:
    """Yield the entries that give the formulas a figure, and not those that only choose between figures."""
    for formula in formulas:
        results = {node.reference for branch in branches_of(formula.tree) for node in branch.node.walk()}
        for name in formula.names:
            if name in results and name not in seen:
                seen.add(name)
                yield key_of(rule_set.named[name])
                yield from _entries_read(rule_set, formulas_of(rule_set, rule_set.named[name]), seen)


def _pieces(band: Band, splits: Iterable[BandSplit]) -> list[Band]:
    pieces = []
    for split in sorted(splits, key=lambda each: each.at):
        if band.low < split.at < band.high:
            lower = band._replace(high=split.at, owns_high=split.lower_owns)
            upper = band._replace(low=split.at, owns_low=not split.lower_owns)
            pieces.append(lower._replace(text=lower.spelt_out))
            band = upper._replace(text=upper.spelt_out)
    return [*pieces, band]


def _band_words(band: Band, unit: str) -> str:
    low, high = significant(band.low, 12), significant(band.high, 12)
    if band.low == -math.inf:
        span = f"up to {high}"
    elif band.high == math.inf:
        span = f"from {low}"
    else:
        span = low if low == high else f"{low}–{high}"
    return f"{span} {unit}".strip()


def edge_unit(rule_set: RuleSet, table: BandTable) -> str:
    variable = variable_of(rule_set, table.variables[table.band_variable])
    return variable[1] if variable else ""


def _is_no_figure(node: Node) -> bool:
    return unbracketed(node).word == "not_applicable"


def _table_sheet(rule_set: RuleSet, table: BandTable, splits: Sequence[BandSplit]) -> FormSheet:
    printed, unit = lay_out_table(rule_set, table), edge_unit(rule_set, table)
    own_splits = [split for split in splits if split.table == table.name]
    rows = []
    for row, cells in zip(table.rows, printed.rows, strict=True):
        for band in _pieces(row.band, own_splits):
            heading = cells[0].text if band == row.band else typeset(band.text)
            fields = [_table_field(table, row, band, column, unit) for column in table.units]
            rows.append(FormRow(heading, fields, band, band.low > row.band.low))
    rows.sort(key=lambda each: each.band.low if each.band else 0)
    return FormSheet(table, table.label, rows, printed.headings, notes=printed.notes, edge_unit=unit)


def _table_field(table: BandTable, row: BandRow, band: Band, column: str, unit: str) -> FormField:
    key = f"{table.written.key}|{row.band.spelt_out}|{band.low:.12g}|{column}"
    place = f"{in_sentence(table.model.headings.get(column, column))}, {_band_words(band, unit)}"
    cell = printed_cell(table, row, column)
    shown = NO_FIGURE if cell.written and _is_no_figure(row.cells[column].tree) else cell.text
    return TableField(key, table, place, cell.written, shown, table.units[column], cell.evidence, band, column)


def _grid_sheet(grid: Grid) -> FormSheet:
    printed, model = lay_out_grid(grid), grid.model
    rows = []
    for down, (heading, *cells) in zip(model.rows.at, printed.rows, strict=True):
        fields: list[FormField] = []
        for across, top, cell in zip(model.columns.at, printed.headings[1:], cells, strict=True):
            key = f"{grid.written.key}|{down:.12g}|{across:.12g}"
            place = f"{in_sentence(printed.headings[0])} {heading.text}, {in_sentence(printed.across or '')} {top}"
            fields.append(GridField(key, grid, place, cell.written, cell.text, grid.unit, model.evidence, down, across))
        rows.append(FormRow(heading.text, fields))
    return FormSheet(grid, printed.title, rows, printed.headings, printed.across, printed.notes)


def _value_sheets(rule_set: RuleSet, readers: dict[str, list[Check]]) -> Iterator[FormSheet]:
    """Make a sheet of each value with a constant, and of each regulator's formula on which a limit rests."""
    for value in rule_set.values.values():
        if value.name not in tested_names(rule_set) or value.formula.type.kind != "number" or value.model.from_policy:
            continue
        branches = [each for each in branches_of(value.formula.tree) if _has_figure(each.node)]
        has_constant = any(unbracketed(each.node).kind == "number" for each in branches)
        is_regulated = value.written.key in readers and value.model.evidence != "derived"
        if is_regulated or (has_constant and value.model.cite):
            yield _branch_sheet(rule_set, value, value.formula, branches)


def _has_figure(node: Node) -> bool:
    """Tell whether a branch has a figure. A zero, a plain 1 or 100 % only says there is no share or factor."""
    inner = unbracketed(node)
    if inner.kind == "number":
        return inner.value != 0 and not (inner.value == 1 and inner.word in ("", "%"))
    return not _is_no_figure(node) and any(figures_in(node))


def _branch_sheet(
    rule_set: RuleSet, entry: Value | Check, formula: Formula, branches: list[FormulaBranch]
) -> FormSheet:
    rows = []
    for branch in branches:
        node, words = unbracketed(branch.node), _branch_words(rule_set, formula, branch)
        written = shown = formula.excerpt(node)
        unit = None
        if node.kind == "number":
            unit = find_unit(node.word) if node.word else formula.plain_unit or UNITS["1"]
            shown = written.removesuffix(node.word).strip()
        key = f"{entry.written.key}|{''.join('y' if holds else 'n' for _, holds in branch.path)}"
        field = BranchField(key, entry, words, written, shown, unit, entry.model.evidence, formula, branch)
        rows.append(FormRow(words, [field]))
    return FormSheet(entry, entry.label, rows)


def _branch_words(rule_set: RuleSet, formula: Formula, branch: FormulaBranch) -> str:
    """Name the choices that lead to a branch, then its other conditions. The first branch that holds counts."""
    left: dict[str, list[str]] = {}
    conditions = []
    is_remainder = False
    for condition, holds in branch.path:
        if named := _choices_named(rule_set, condition):
            name, choices = named
            earlier = left.get(name, rule_set.inputs[name].model.choices or [])
            left[name] = [choice for choice in earlier if (choice in choices) == holds]
        elif holds:
            conditions.append(Notation(rule_set).text(formula.part(condition)))
            is_remainder = False
        else:
            is_remainder = True
    words = [" or ".join(choices) for choices in left.values()] + conditions
    if is_remainder:
        words.append("otherwise")
    return ", ".join(words)


def _choices_named(rule_set: RuleSet, condition: Node) -> tuple[str, set[str]] | None:
    """Return the input and its choices, if a condition only asks whether that input is among them."""
    node = unbracketed(condition)
    if node.kind == "or":
        first, second = (_choices_named(rule_set, part) for part in node.parts)
        if first and second and first[0] == second[0]:
            return first[0], first[1] | second[1]
    elif node.kind == "compare" and node.word == "==" and node.parts[1].kind == "text":
        declared = rule_set.inputs.get(node.parts[0].word)
        if declared and declared.model.choices:
            return declared.name, {node.parts[1].word}
    return None
