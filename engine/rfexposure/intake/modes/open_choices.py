"""What a document leaves open, each as a list of guesses: a column's unit, what it holds, or a missing input."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from rfexposure.diagnostics import Place
from rfexposure.intake.input_kinds import topic
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.modes.stated_inputs import StatedInputs
from rfexposure.intake.passages import Passage
from rfexposure.intake.prose.labels import Standing
from rfexposure.intake.prose.statement import Statement
from rfexposure.intake.table_kinds import has_figures
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.columns import TableColumns
from rfexposure.intake.tables.lab_table import LabTable
from rfexposure.intake.tables.layout import is_figure
from rfexposure.intake.words.headings import wording
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import IGNORE, MAXIMUM, Meaning
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.symbols import UNITS, Unit, find_unit

_MOST_GUESSES = 8

# Another reading of a column, an input from outside the table, or None for leaving things as they are.
Guess = TableColumn | Statement | None


def open_choices(table: LabTable | None, rows: list[ModeRow], stated: StatedInputs) -> list[Sequence[Guess]]:
    """`rows` are a sample, read without a guess."""
    choices: list[Sequence[Guess]] = []
    results: list[TableColumn] = []
    if table:
        choices += _column_choices(table)
    if table and not any(row.is_measured for row in rows):
        results = _possible_results(table.columns)
    if results:
        choices.append([None, *results])
    # Only a printed result can bear out an input.
    if results or any(row.printed for row in rows):
        choices += ([None, *figures] for figures in input_choices(rows, stated))
    return choices


def likeliest_units(meaning: Meaning) -> list[Unit]:
    """Those to try where nothing is known of a column."""
    return [find_unit(symbol) for symbol in meaning.model.usual_units[:2]]


# ---- Columns of inputs


def _column_choices(table: LabTable) -> Iterator[Sequence[Guess]]:
    columns = table.columns
    held = {topic(column.meaning) for column in columns.all if column.meaning}
    for column in columns.all:
        is_settled = column.fixed or column.is_mapped or column.units_in is not None
        if is_settled or not has_figures(table, column):
            continue
        if guesses := _guesses_for(column, columns, held):
            yield guesses


def _guesses_for(column: TableColumn, columns: TableColumns, held: set[str]) -> Sequence[Guess]:
    """`held` are the topics that the table has a column for."""
    unit = column.unit or columns.cells_unit(column.key)
    if meaning := _named_without_its_unit(column, unit, columns.lexicon):
        return _in_each_unit(column, meaning, columns)
    if (
        column.meaning
        and column.meaning.is_tolerance
        and unit
        and not unit.family
        and not columns.are_all_signed(column)
    ):
        maximum = columns.lexicon.meaning(f"{columns.lexicon.target_power.name}.{MAXIMUM}")
        as_tolerance = replace(column, unit=UNITS["dB"], is_guessed=True)
        return [as_tolerance, replace(column, meaning=maximum, is_guessed=True)]
    others: list[TableColumn] = []
    if column.meaning and column.meaning.is_printed:
        others += _as_solved_input(column, unit, held, columns.lexicon)
    elif column.meaning is None and columns.has_results:
        others += _as_lacking_input(column, unit, held, columns.lexicon)
    if not others:
        return []
    return [None, *others]


def _named_without_its_unit(column: TableColumn, unit: Unit | None, lexicon: Lexicon) -> Meaning | None:
    """The input that a heading names, if its unit is missing or is one that the input cannot have."""
    meaning = column.meaning
    if meaning is None and unit:
        meaning = next((each for each in lexicon.by_words(column.heading.text) if each.is_figure), None)
    if meaning is None or not meaning.model.usual_units or (unit and meaning.takes(unit)):
        return None
    return meaning


def _in_each_unit(column: TableColumn, meaning: Meaning, columns: TableColumns) -> list[TableColumn]:
    """Those in its heading, if that has two, or else the usual ones."""
    # A radiated power with no unit may only repeat the other columns, and then needs none.
    if meaning.calculated and sum(each.is_power for each in columns.all) > 1:
        return []
    in_heading = list(filter(meaning.takes, wording(column.heading.text).units))
    units = in_heading or map(find_unit, meaning.model.usual_units)
    return [replace(column, meaning=meaning, unit=unit, is_guessed=not column.meaning) for unit in units]


def _as_solved_input(column: TableColumn, unit: Unit | None, held: set[str], lexicon: Lexicon) -> Iterator[TableColumn]:
    """A "safe distance" is the distance, if the table has no other and its results are worked out there."""
    meaning = lexicon.meanings.get(column.holds.partition(".")[2])
    if meaning and meaning.input and unit and meaning.id not in held:
        yield replace(column, meaning=meaning, is_guessed=True)


def _as_lacking_input(
    column: TableColumn, unit: Unit | None, held: set[str], lexicon: Lexicon
) -> Iterator[TableColumn]:
    """What an unknown column may hold, of the inputs that the table lacks."""
    for meaning in lexicon.meanings.values():
        is_plain_input = meaning.model.alone_in and meaning.id != FREQUENCY
        replaces_gain = meaning.calculated and meaning.model.audited_as and "gain" not in held
        if (is_plain_input or replaces_gain) and topic(meaning) not in held:
            units = [unit] if unit else likeliest_units(meaning)
            for each in filter(meaning.takes, units):
                yield replace(column, meaning=meaning, unit=each, is_guessed=True)


# ---- Columns of results


def _possible_results(columns: TableColumns) -> list[TableColumn]:
    """Where no heading gives the unit of a result, any spare column of bare figures may be one."""
    if any(map(_is_sure_result, columns.all)):
        return []
    meanings = columns.lexicon.meanings.values()
    results = [each for each in meanings if each.model.recomputed_as and not each.model.alone]
    guesses = []
    for column in columns.all:
        if _is_spare(column) and _are_decimals(columns.cells.get(column.key, [])):
            guesses += [
                replace(column, meaning=each, is_guessed=True) for each in results if each is not column.meaning
            ]
    return guesses[:_MOST_GUESSES]


def _is_sure_result(column: TableColumn) -> bool:
    return bool(column.meaning and column.meaning.model.recomputed_as and (column.unit or column.is_mapped))


def _is_spare(column: TableColumn) -> bool:
    if column.unit or column.is_mapped:
        return False
    return column.meaning is None or column.holds == IGNORE or column.meaning.is_printed


def _are_decimals(cells: list[str]) -> bool:
    return bool(cells) and all("." in cell and is_figure(cell) for cell in cells)


# ---- Inputs from outside the table


def input_choices(rows: list[ModeRow], stated: StatedInputs) -> list[list[Statement]]:
    """For each input that the rows lack: the figures that the document may mean, and those that are usual."""
    doubtful = [each for row in rows for each in stated.doubtful_for(row)]
    by_input: dict[str, dict[float, Statement]] = {}
    for statement in (*doubtful, *_usual_figures(rows, stated.lexicon)):
        by_input.setdefault(statement.holds, {}).setdefault(statement.top, statement)
    return [list(figures.values())[-_MOST_GUESSES:] for figures in by_input.values()]


def _usual_figures(rows: list[ModeRow], lexicon: Lexicon) -> Iterator[Statement]:
    for meaning in lexicon.meanings.values():
        if not meaning.model.usual or all(meaning.id in row.inputs for row in rows):
            continue
        passage = Passage("the printed results", "", Place(rows[0].record.file, rows[0].record.line), slot=None)
        for figure in meaning.model.usual:
            yield Statement(
                passage, Standing.DOUBTFUL, meaning, figure, lexicon.vocabulary.read(meaning.id, figure).value
            )
