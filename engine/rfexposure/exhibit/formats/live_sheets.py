"""Write the sheets that make a workbook's results live: the input cells, and the rules' steps as formulas."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell

from rfexposure.devices.settings import Setting
from rfexposure.exhibit import figures
from rfexposure.exhibit.document import Live, LiveFigure, LiveResult, LiveSum
from rfexposure.exhibit.formats import cell_formulas as cells
from rfexposure.exhibit.formats.cell_formulas import OWN_ROW, SheetFormula, binary, constant
from rfexposure.exhibit.formats.rule_formulas import RuleTranslator, Translations
from rfexposure.exhibit.formats.worksheet import Book, Worksheet
from rfexposure.explaining import maths
from rfexposure.explaining.point import Point
from rfexposure.language.flagged import FlaggedArray
from rfexposure.language.masks import at
from rfexposure.rulebook.inputs import FREQUENCY, Input
from rfexposure.rulebook.ruleset import Check, Grid, RuleSet, Sum
from rfexposure.units.symbols import UNITS, Unit, si_unit

_INPUTS, _GRIDS = "Inputs", "Tables"
# A sentence and the headings stand above the first mode, and its radio and name to the left of its figures.
_FIRST_ROW, _FIRST_COLUMN = 2, 2
_ABOUT_INPUTS = (
    "Change a shaded cell, and the figures here and in the exhibit's tables follow. Each line is one mode at one "
    "frequency. This shows what a change would do; only rfx check gives a verdict."
)
_ABOUT_STEPS = (
    'The rules as formulas, in SI units, on the same lines as the inputs. "n/a" is a figure that does not apply.'
)
_CHANGED = "An input has been changed. The figures in the tables follow it, but the wording and the conclusion do not."

_ANY_CHANGE = "An_input_is_changed"

ModeKey = tuple[str, int, str | None]
Stored = float | bool | str


class SheetCell(NamedTuple):
    """A cell with no formula is an input. `value` is what a viewer that does not calculate shows."""

    formula: str | None
    value: Stored


@dataclass
class _Columns:
    """This holds one sheet's figures, which get their columns as they are first needed."""

    name: str
    headings: dict[str, str] = field(default_factory=dict)
    content: dict[tuple[int, int], SheetCell] = field(default_factory=dict)
    _numbers: dict[str, int] = field(default_factory=dict)

    def put(self, row: int, key: str, heading: str, cell: SheetCell) -> str:
        """Store a cell, and return the letters of its column."""
        self.headings.setdefault(key, heading)
        column = self._numbers.setdefault(key, _FIRST_COLUMN + len(self._numbers))
        self.content[row, column] = cell
        return str(xl_col_to_name(column))


@lru_cache(maxsize=1024)
def _heading(label: str, unit: Unit) -> str:
    symbol = maths.unit_text(unit.symbol)
    return f"{label} ({symbol})" if symbol else label


def _stored(figure: FlaggedArray, unit: Unit = UNITS["1"]) -> Stored:
    if figure.known is not True:
        return cells.ABSENT_TEXT.strip('"')
    value = np.asarray(at(figure.data, 0)).item()
    return value if isinstance(value, bool | str) else float(unit.from_si(value))


class _Line:
    """A line holds the cells of one mode at one frequency under one rule set, as its translator places them."""

    def __init__(self, sheets: LiveSheets, point: Point, row: int, steps: _Columns) -> None:
        self._sheets = sheets
        self.point = point
        self.row = row
        self.steps = steps
        self.translator = RuleTranslator(point, self, sheets.translations[point.rule_set])

    def input(self, declared: Input, item: int, value: float) -> SheetFormula:
        label = f"{declared.label} {item + 1}" if declared.type.is_list else declared.label
        key = f"{declared.name} {item}"
        column, unit = self._sheets.input_cell(self, declared, key, label, value)
        in_si = cells.to_si(SheetFormula(f"{_INPUTS}!{column}{OWN_ROW}"), unit)
        return self.step(key, label, declared.unit, in_si, FlaggedArray(np.float64(value), {}))

    def step(self, key: str, label: str, unit: Unit, formula: SheetFormula, figure: FlaggedArray) -> SheetFormula:
        heading = _heading(label, si_unit(unit.dimension))
        column = self.steps.put(self.row, key, heading, SheetCell(formula.in_row(self.row).whole, _stored(figure)))
        return SheetFormula(column + OWN_ROW, may_lack=formula.may_lack, holds_text=formula.may_lack)

    def grid(self, grid: Grid) -> SheetFormula:
        return self._sheets.grid_range(grid)

    def from_outside(self, formula: SheetFormula) -> SheetFormula:
        """Refer from another sheet to what a translator gives, which is a cell of its own sheet or a constant."""
        if formula.is_fixed:
            return formula
        return formula._replace(text=f"'{self.steps.name}'!{formula.text}").in_row(self.row)


class LiveSheets:
    def __init__(self) -> None:
        self.translations: defaultdict[RuleSet, Translations] = defaultdict(dict)
        self._inputs = _Columns(_INPUTS)
        self._steps: dict[RuleSet, _Columns] = {}
        self._rows: dict[tuple[ModeKey, float | None], int] = {}
        self._names: dict[int, tuple[str, str]] = {}
        self._lines: dict[tuple[RuleSet, int], _Line] = {}
        self._units: dict[str, Unit] = {}
        self._first_cells: dict[tuple[ModeKey, str], str] = {}
        self._grids: dict[Grid, int] = {}
        self._ratios: dict[tuple[RuleSet, str], dict[int, SheetCell]] = {}

    def formula(self, live: Live) -> str:
        """Return the formula of a live cell, or raise NoFormula if a spreadsheet cannot calculate it."""
        if isinstance(live, LiveFigure):
            return self._figure(live).whole
        if isinstance(live, LiveSum):
            return self._sum(live).whole
        return self._result(live).whole

    def until_changed(self, value: float | str) -> str | None:
        """Show a value that cannot be calculated here only until an input is changed."""
        if not self._inputs.content:
            return None
        return f"=IF({_ANY_CHANGE},{cells.ABSENT_TEXT},{constant(value).text})"

    def _line(self, point: Point) -> _Line:
        case = point.case
        key = ((case.transmitter, case.number, case.antenna), point.frequency_mhz)
        row = self._rows.setdefault(key, _FIRST_ROW + len(self._rows))
        self._names[row] = (case.transmitter, figures.mode_name(case))
        if point.rule_set not in self._steps:
            self._steps[point.rule_set] = _Columns(f"Steps {len(self._steps) + 1}" if self._steps else "Steps")
        if (point.rule_set, row) not in self._lines:
            self._lines[point.rule_set, row] = _Line(self, point, row, self._steps[point.rule_set])
        return self._lines[point.rule_set, row]

    def input_cell(self, line: _Line, declared: Input, key: str, label: str, value: float) -> tuple[str, Unit]:
        """Return the column and unit of an input. A mode's further lines repeat the cells of its first."""
        case = line.point.case
        if key not in self._units:
            self._units[key] = _unit_for(declared, case.settings.get(declared.name))
        unit = self._units[key]
        number = float(f"{round(float(unit.from_si(value)), 12) if unit.decibels else unit.from_si(value):.13g}")
        mode = (case.transmitter, case.number, case.antenna)
        first = None if declared.name == FREQUENCY else self._first_cells.get((mode, key))
        column = self._inputs.put(line.row, key, _heading(label, unit), SheetCell(None, number))
        address = f"{column}{line.row + 1}"
        if first and first != address:
            self._inputs.put(line.row, key, "", SheetCell(f"={first}", number))
        self._first_cells.setdefault((mode, key), address)
        return column, unit

    def grid_range(self, grid: Grid) -> SheetFormula:
        top = self._grids.setdefault(grid, 2 + sum(len(each.model.cells) + 4 for each in self._grids))
        last = xl_rowcol_to_cell(top + len(grid.model.cells), len(grid.model.columns.at) + 1, True, True)
        return SheetFormula(f"{_GRIDS}!{xl_rowcol_to_cell(top, 1, True, True)}:{last}")

    def _figure(self, live: LiveFigure) -> SheetFormula:
        line = self._line(live.point)
        name, _, part = live.name.rpartition(".")
        check = live.point.rule_set.checks.get(name)
        if check is None:
            return cells.from_si(line.from_outside(line.translator.figure(live.name)), live.unit)
        ratio = self._ratio(line, check)
        shown = cells.from_si(line.from_outside(line.translator.part(check, part)), live.unit)
        return shown if part == "ratio" else cells.choice(cells.has_figure(ratio), shown, cells.ABSENT)

    def _ratio(self, line: _Line, check: Check) -> SheetFormula:
        """Return the formula of a check's ratio, and show that ratio beside the inputs too."""
        ratio = line.from_outside(line.translator.part(check, "ratio"))
        stored = _stored(line.point.evaluation.comparison(check).ratio)
        self._ratios.setdefault((line.point.rule_set, check.label), {})[line.row] = SheetCell(ratio.whole, stored)
        return ratio

    def _sum(self, live: LiveSum) -> SheetFormula:
        if live.total.model.combine == "pairs":
            raise cells.NoFormula
        terms = []
        for points in live.members:
            lines = map(self._line, points)
            terms.append(cells.extreme("MAX", [line.from_outside(line.translator.term(live.total)) for line in lines]))
        return cells.total(terms) if live.total.model.combine == "add" else cells.extreme("MAX", terms)

    def _result(self, live: LiveResult) -> SheetFormula:
        within = []
        for each in live.ratios:
            test: Check | Sum
            if isinstance(each, LiveSum):
                test, ratio = each.total, self._sum(each)
            else:
                test, ratio = each.point.rule_set.checks[each.name.rpartition(".")[0]], self._figure(each)
            within.append(binary("<=" if test.model.equal_is_met else "<", ratio, constant(1.0)))
        return cells.choice(cells.logic("AND", within), constant(live.met), constant(live.not_met))

    def write(self, book: Book) -> str | None:
        """Write the sheets. If there are inputs, return the formula of a line that warns once one is changed."""
        if not self._inputs.content:
            return None
        changed = self._write_inputs(book)
        for steps in self._steps.values():
            self._write_columns(book, steps, _ABOUT_STEPS)
        if self._grids:
            self._write_grids(book.sheet(_GRIDS, 1 + max(len(grid.model.columns.at) + 1 for grid in self._grids)))
        book.define(_ANY_CHANGE, f'=COUNTIF({_INPUTS}!${changed}:${changed},"yes")>0')
        return f'=IF({_ANY_CHANGE},{cells.quoted(_CHANGED)},"")'

    def _write_inputs(self, book: Book) -> str:
        as_written = {row: list(self._as_written(row)) for row in self._names}
        for (rule_set, label), own in self._ratios.items():
            under = f", {rule_set.header.authority or rule_set.id}" if len(self._steps) > 1 else ""
            for row, cell in own.items():
                self._inputs.put(row, f"{rule_set.sha256} {label}", f"{label}: ratio{under}", cell)
        for row, tests in as_written.items():
            formula = f'=IF(AND({",".join(tests) or "TRUE"}),"no","yes")'
            self._inputs.put(row, "changed", "Changed", SheetCell(formula, "no"))
        self._write_columns(book, self._inputs, _ABOUT_INPUTS)
        return str(xl_col_to_name(_FIRST_COLUMN + len(self._inputs.headings) - 1))

    def _as_written(self, row: int) -> Iterator[str]:
        for column in range(_FIRST_COLUMN, _FIRST_COLUMN + len(self._units)):
            cell = self._inputs.content.get((row, column))
            if cell and cell.formula is None:
                yield f"{xl_rowcol_to_cell(row, column)}={constant(cell.value).text}"

    def _write_columns(self, book: Book, columns: _Columns, about: str) -> None:
        headings = ["Radio", "Mode", *columns.headings.values()]
        sheet = book.sheet(columns.name, len(headings))
        sheet.note(about)
        sheet.headings(headings)
        for row, names in self._names.items():
            for column, name in enumerate(names):
                sheet.put_text(row, column, name)
        for (row, column), cell in columns.content.items():
            sheet.put_figure(row, column, cell.value, cell.formula)
        sheet.freeze(_FIRST_ROW, _FIRST_COLUMN)

    def _write_grids(self, sheet: Worksheet) -> None:
        """Write the grids with their last row and column repeated, so that interpolation always has a next cell."""
        for grid, top in self._grids.items():
            model = grid.model
            sheet.put_text(top - 2, 0, _heading(grid.label, grid.unit), wraps=False)
            for column, heading in enumerate(model.columns.at, 1):
                sheet.put_text(top - 1, column, f"{heading:g}", "column")
            for row, numbers in enumerate([*model.cells, model.cells[-1]]):
                sheet.put_text(top + row, 0, f"{model.rows.at[row]:g}" if row < len(model.cells) else "", "column")
                for column, number in enumerate([*numbers, numbers[-1]], 1):
                    sheet.put_figure(top + row, column, number, None, "plain")


def _unit_for(declared: Input, setting: Setting | None) -> Unit:
    """Choose the unit of an input cell. A power that was stated in decibels is changed in them."""
    is_power = declared.unit.dimension == UNITS["dBm"].dimension
    return UNITS["dBm"] if is_power and setting and "db" in setting.text.lower() else declared.unit
