"""Lay out a rule set's tables and grids as a regulation prints them, and find the units of an exhibit's columns."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from rfexposure.rulebook.bands import Band
from rfexposure.rulebook.inputs import Input
from rfexposure.rulebook.loading.models import ExhibitColumnModel
from rfexposure.rulebook.ruleset import Axis, BandRow, BandTable, Formula, Grid, RuleSet, Value
from rfexposure.units.display import significant
from rfexposure.units.symbols import UNITS, Unit, find_unit

NO_FIGURE = "–"

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MICRO = re.compile(r"u(?=[WVATs]\b)")
_QUOTIENT = re.compile(r"(\w+) ?/ ?1 ?(\S+)")


@dataclass(slots=True)
class PrintedCell:
    """A cell's `text` is for print, such as 900/f². `written` is what the rule file has, or "" if it is empty."""

    text: str
    written: str
    evidence: str | None = None


@dataclass(slots=True)
class PrintedTable:
    """A printed row starts with its band or heading. `across` names what a grid's other headings are."""

    name: str
    kind: str
    title: str
    cite: str | None
    evidence: str | None
    across: str | None
    headings: list[str]
    rows: list[list[PrintedCell]]
    notes: list[str]


def lay_out(rule_set: RuleSet) -> list[PrintedTable]:
    tables = [lay_out_table(rule_set, table) for table in rule_set.tables.values()]
    return tables + [lay_out_grid(grid) for grid in rule_set.grids.values()]


def typeset(text: str) -> str:
    """Write a short formula or a unit as it is printed.

    >>> typeset("900 / f^2"), typeset("0.97 * sqrt(f)"), typeset("3 * f^0.25")
    ('900/f²', '0.97 × √f', '3 × f^0.25')
    """
    text = re.sub(r" ?/ ?", "/", " ".join(text.split()))
    text = re.sub(r" ?\^ ?(-?\d+)(?![\d.eE])", lambda power: power[1].translate(_RAISED), text)
    text = re.sub(r"\bsqrt\((\w+)\)(?![\^⁻⁰¹²³⁴-⁹])", r"√\1", text).replace("sqrt(", "√(")
    return re.sub(r" ?\* ?", " × ", text).replace("<=", "≤").replace(">=", "≥")


def _with_unit(heading: str, symbol: str) -> str:
    heading = heading[:1].upper() + heading[1:]
    return heading if symbol == "1" else f"{heading} ({_MICRO.sub('µ', typeset(symbol))})"


def variable_of(rule_set: RuleSet, formula: Formula) -> tuple[str, str] | None:
    """Return the label and the unit of a variable such as `frequency / 1 MHz`."""
    match = _QUOTIENT.fullmatch(formula.one_line)
    declared = match and (rule_set.inputs.get(match[1]) or rule_set.values.get(match[1]))
    return (declared.label, match[2]) if match and declared else None


def _band(band: Band, edges_shared: bool) -> str:
    if edges_shared and band.owns_low and band.owns_high and -math.inf < band.low < band.high < math.inf:
        return f"{significant(band.low, 12)}–{significant(band.high, 12)}"
    return typeset(band.text)


def printed_cell(table: BandTable, row: BandRow, column: str) -> PrintedCell:
    cell = row.cells.get(column)
    if cell is None:
        return PrintedCell(NO_FIGURE, "")
    return PrintedCell(typeset(cell.text), cell.one_line, table.evidence(row, column))


def lay_out_table(rule_set: RuleSet, table: BandTable) -> PrintedTable:
    model, name = table.model, table.band_variable
    variable = variable_of(rule_set, table.variables[name])
    headings = [_with_unit(f"{variable[0]}, {name}", variable[1]) if variable else name]
    columns = table.filled_columns
    headings += [_with_unit(model.headings.get(column, column), table.units[column].symbol) for column in columns]
    rows, notes = [], [" ".join(model.footnote.split())] if model.footnote else []
    for row in table.rows:
        band = _band(row.band, model.shared_edges is not None)
        cells = [printed_cell(table, row, column) for column in columns]
        rows.append([PrintedCell(band, row.band.text), *cells])
        if row.model.cite:
            notes.append(f"Row {band}: {row.model.cite}.")
    notes += [
        f"{each} = {formula.one_line}." for each, formula in table.variables.items() if each != name or not variable
    ]
    if model.gaps:
        notes.append(f"Outside these rows: {model.gaps.rstrip('.')}.")
    if model.shared_edges:
        notes.append("Where two rows meet, the lower value counts.")
    return PrintedTable(table.name, "table", table.label, model.cite, model.evidence, None, headings, rows, notes)


def _axis_headings(axis: Axis) -> list[str]:
    texts = [significant(number, 12) for number in axis.model.at]
    texts[0] = f"≤ {texts[0]}" if axis.model.below == "hold" else texts[0]
    texts[-1] = f"≥ {texts[-1]}" if axis.model.above == "hold" else texts[-1]
    return texts


def lay_out_grid(grid: Grid) -> PrintedTable:
    model = grid.model
    down, across = (axis.model.label or axis.by.one_line for axis in (grid.rows, grid.columns))
    rows = [
        [
            PrintedCell(heading, significant(number, 12)),
            *(PrintedCell(significant(cell, 12), significant(cell, 12), model.evidence) for cell in cells),
        ]
        for heading, number, cells in zip(_axis_headings(grid.rows), model.rows.at, model.cells, strict=True)
    ]
    notes = [" ".join(model.footnote.split())] if model.footnote else []
    for word, axis in (("rows", grid.rows), ("columns", grid.columns)):
        method = "linear interpolation" if axis.model.between == "linear" else "the smaller heading counts"
        exception = f", or linear interpolation when {axis.linear_when.one_line}" if axis.linear_when else ""
        doubt = " (unverified)" if axis.model.between_evidence == "unverified" else ""
        notes.append(f"Between {word}: {method}{exception}{doubt}.")
    title, headings = _with_unit(grid.label, grid.unit.symbol), [down, *_axis_headings(grid.columns)]
    return PrintedTable(grid.name, "grid", title, model.cite, model.evidence, across, headings, rows, notes)


def unit_of_column(rule_set: RuleSet, column: ExhibitColumnModel) -> Unit | None:
    """Return the unit of an exhibit's column, or None if the rule set has no such figure of that kind."""
    own = _own_unit(rule_set, column)
    if own is None or column.unit is None:
        return own
    wanted = find_unit(column.unit)
    return wanted if wanted.dimension == own.dimension else None


def _own_unit(rule_set: RuleSet, column: ExhibitColumnModel) -> Unit | None:
    if column.of_check and column.of_check[0] in rule_set.checks:
        check, part = column.of_check
        return UNITS["1"] if part == "ratio" else rule_set.checks[check].unit
    definition = rule_set.named.get(column.name)
    if definition is None:
        return None
    if isinstance(definition, Input | Value):
        kind = definition.type if isinstance(definition, Input) else definition.formula.type
        if kind.kind != "number" or kind.is_list:
            return None
    return rule_set.unit_of(column.name)
