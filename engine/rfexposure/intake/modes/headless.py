"""Read a table whose headings are lost, by finding the columns that give its printed results."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, permutations, product
from typing import NamedTuple

from rfexposure.documents.document import Sheet, letters
from rfexposure.intake.mappings import Mappings
from rfexposure.intake.modes.choosing import input_choices, likeliest_units
from rfexposure.intake.modes.mode_reader import ModeReader
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.modes.reproduction import ModeFigures
from rfexposure.intake.modes.stated_inputs import StatedInputs
from rfexposure.intake.printed_figure import PrintedFigure, printed_figure
from rfexposure.intake.tables.cells import DecimalMarks
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.column_meanings import TableColumns
from rfexposure.intake.tables.lab_table import LabTable
from rfexposure.intake.tables.names import RowNames
from rfexposure.intake.tables.sheet_layout import ColumnHeading, DataRow, HeadedTable, is_figure
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import IGNORE, MODE, Meaning
from rfexposure.intake.words.technologies import RadioMention
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.symbols import UNITS

# A power, a gain and a result at the least.
_FEWEST_COLUMNS, _MOST_COLUMNS = 3, 8
_DECIBELS = re.compile(r"-?\d{1,2}(?:\.\d+)?")
_TRIED_ROWS = 10
# Fewer different results than this could agree by chance.
_FEWEST_RESULTS = 3
_LOWEST_MEGAHERTZ, _HIGHEST_MEGAHERTZ = 300, 8_000

Inputs = tuple[TableColumn, ...]


class _Match(NamedTuple):
    """A match says in how many rows one column is the result of some others, and with how many different figures."""

    rows: int
    distinct: int
    inputs: Inputs
    result: TableColumn


def read_headless(sheet: Sheet, stated: StatedInputs, catalog: Catalog) -> LabTable | None:
    """Read a sheet if a result reproduces in every row that is tried, or if it gives its powers in both dBm and mW."""
    lexicon = stated.lexicon
    headed = _headed_by_letters(sheet)
    keys = [key for key in headed.headings if all(is_figure(record.cells.get(key, "")) for record in headed.records)]
    if len(headed.records) < _FEWEST_RESULTS or not _FEWEST_COLUMNS <= len(keys) <= _MOST_COLUMNS:
        return None
    matches = list(_matches(headed, keys, stated, catalog))
    best = max(matches, key=lambda each: (each.rows, each.distinct), default=None)
    if not best or best.rows < len(headed.records[:_TRIED_ROWS]) or best.distinct < _FEWEST_RESULTS:
        paired = _in_two_units(headed, keys, lexicon)
        return _table(sheet, headed, paired, lexicon) if paired else None
    # A second column that is the result in some rows is the same result, with slips.
    results = [each.result for each in matches if each.inputs == best.inputs and each.distinct > 1]
    return _table(sheet, headed, [*results, *best.inputs], lexicon)


def _in_two_units(headed: HeadedTable, keys: list[int], lexicon: Lexicon) -> list[TableColumn]:
    """Find the columns whose neighbour is the same figure in linear form: first the power, and then the gain."""
    pairs = []
    for left, right in pairwise(keys):
        cells = [(record.cells[left], printed_figure(record.cells[right], UNITS["1"])) for record in headed.records]
        if all(
            linear and _DECIBELS.fullmatch(text) and linear.agrees(10 ** (float(text) / 10)) for text, linear in cells
        ):
            pairs.append((left, right, len({text for text, _ in cells})))
    if len(pairs) != 2 or pairs[0][2] < _FEWEST_RESULTS:
        return []
    columns = []
    for (left, right, _), name in zip(pairs, ("power", "gain"), strict=True):
        columns += [_read_as(lexicon.meaning(name), left, headed)[0], _read_as(lexicon.meaning(name), right, headed)[1]]
    return columns


def _headed_by_letters(sheet: Sheet) -> HeadedTable:
    """Put all the rows under headings such as "column B". A row of one cell heads a group."""
    headed = HeadedTable({}, sheet.rows[0].number)
    group = None
    for row in sheet.rows:
        if len(row.own) == 1:
            group = row.text
            continue
        headed.records.append(
            DataRow(row.cells, sheet.budget.file, sheet.name, row.line, row.number, group, in_words=sheet.in_words)
        )
        for key in row.cells:
            if key not in headed.headings:
                headed.headings[key] = ColumnHeading(f"column {letters(key)}", sheet.place(row.line, row.number, key))
    return headed


def _matches(headed: HeadedTable, keys: list[int], stated: StatedInputs, catalog: Catalog) -> Iterator[_Match]:
    """Try each column as the result of the others. `keys` are those of the columns of figures."""
    lexicon = stated.lexicon
    records = headed.records[:_TRIED_ROWS]
    choices = list(_choices_of_inputs(headed, keys, lexicon))
    # All are recalculated at once: the rows of each choice follow those of the one before.
    rows = [row for inputs in choices for row in _rows(inputs, records, stated)]
    recalculation = ModeFigures(rows, catalog, lexicon)
    for meaning, key in product(_common_results(lexicon), keys):
        printed = [printed_figure(record.cells[key], meaning.units[0]) for record in records]
        exact = recalculation.value(meaning.model.recomputed_as[0])
        for number, inputs in enumerate(choices):
            start = number * len(records)
            agreeing = _agreeing(printed, exact[start : start + len(records)])
            if agreeing and all(column.key != key for column in inputs):
                yield _Match(len(agreeing), len(set(agreeing)), inputs, _read_as(meaning, key, headed)[0])


def _choices_of_inputs(headed: HeadedTable, keys: list[int], lexicon: Lexicon) -> Iterator[Inputs]:
    """Give every way to take a power and a gain from the columns, in every usual unit."""
    factors = [each for each in lexicon.meanings.values() if each.model.alone_in and each.covered_by]
    for chosen in permutations(keys, len(factors)):
        yield from product(*(_read_as(meaning, key, headed) for meaning, key in zip(factors, chosen, strict=True)))


def _common_results(lexicon: Lexicon) -> list[Meaning]:
    """Give the printed results that need no one regulator's rules."""
    return [each for each in lexicon.meanings.values() if each.model.recomputed_as and not each.model.recomputed_under]


def _read_as(meaning: Meaning, key: int, headed: HeadedTable) -> list[TableColumn]:
    units = likeliest_units(meaning) or meaning.units
    return [TableColumn(key, headed.headings[key], meaning, unit, is_guessed=True) for unit in units]


def _rows(inputs: Inputs, records: list[DataRow], stated: StatedInputs) -> list[ModeRow]:
    """Read the rows at the distance that the document states, or else at the first that it may mean."""
    reader = ModeReader(None, list(inputs), stated, DecimalMarks(point=True, comma=False))
    first_row = reader.read(records[0], RowNames(), RadioMention())[0]
    firsts = (figures[0] for figures in input_choices([first_row], stated))
    on_trial = [each for each in firsts if each.meaning and each.meaning.model.usual]
    return [reader.read(record, RowNames(), RadioMention(), on_trial)[0] for record in records]


def _agreeing(printed: list[PrintedFigure | None], exact: list[float]) -> list[float]:
    return [figure.si for figure, value in zip(printed, exact, strict=True) if figure and figure.agrees(value)]


def _table(sheet: Sheet, headed: HeadedTable, matched: list[TableColumn], lexicon: Lexicon) -> LabTable:
    columns = TableColumns(headed, lexicon, Mappings({}, lexicon))
    by_key = {column.key: column for column in matched}
    for number, column in enumerate(columns.all):
        columns.all[number] = by_key.get(column.key) or _by_its_cells(column, columns)
    return LabTable(sheet, headed, columns)


def _by_its_cells(column: TableColumn, columns: TableColumns) -> TableColumn:
    """The first column of words names the modes. Figures that are all radio frequencies in MHz are those."""
    lexicon = columns.lexicon
    cells = columns.cells[column.key]
    is_in_every_row = len(cells) == len(columns.table.records)
    if column.key == min(columns.table.headings) and is_in_every_row and not all(map(is_figure, cells)):
        return replace(column, meaning=lexicon.meaning(MODE))
    if all(map(_is_megahertz, cells)) and not any(each.holds == FREQUENCY for each in columns.all):
        return replace(column, meaning=lexicon.meaning(FREQUENCY), unit=UNITS["MHz"], is_guessed=True)
    return replace(column, meaning=lexicon.meaning(IGNORE))


def _is_megahertz(cell: str) -> bool:
    low_end = printed_figure(cell.partition("-")[0], UNITS["1"])
    return low_end is not None and _LOWEST_MEGAHERTZ < low_end.si < _HIGHEST_MEGAHERTZ
