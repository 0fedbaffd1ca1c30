"""Where a unit, a column or an input is open, try each reading, and take the one that the document bears out."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

from rfexposure.diagnostics import Place
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.modes.reproduction import ModeFigures
from rfexposure.intake.modes.stated_inputs import StatedInputs
from rfexposure.intake.passages import Passage
from rfexposure.intake.prose.labels import FigureRole
from rfexposure.intake.prose.statement import Statement
from rfexposure.intake.tables.column import SUPPLIED, TableColumn
from rfexposure.intake.tables.column_meanings import TableColumns
from rfexposure.intake.tables.lab_table import LabTable, has_figures
from rfexposure.intake.tables.row_inputs import close
from rfexposure.intake.tables.sheet_layout import is_figure
from rfexposure.intake.words.headings import wording
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import IGNORE, MAXIMUM, Meaning, topic
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.spans import FrequencySpan
from rfexposure.units.symbols import UNITS, Unit, find_unit

_MOST_READINGS = 200

# The rows that some columns give, with some inputs on trial.
ReadRows = Callable[[list[TableColumn], list[Statement]], list[ModeRow]]
_MOST_GUESSES = 8
# Another reading of a column, an input from outside the table, or None for leaving things as they are.
Guess = TableColumn | Statement | None


@dataclass
class ChosenReading:
    """In the chosen reading, `on_trial` are the inputs from outside the table that only its results bear out."""

    columns: list[TableColumn]
    on_trial: list[Statement]
    notes: list[str]


class _Support(NamedTuple):
    """This scores how well the document bears a reading out. More is better, in this order."""

    is_readable: bool = False
    consistency: int = 0
    reproduced: int = 0
    agreements: int = 0


class _Attempt(NamedTuple):
    """An attempt has one guess for each open choice. `exposure` is the sum of the results that it then gives."""

    guesses: tuple[Guess, ...]
    support: _Support
    printed: int = 0
    exposure: float = 0.0

    @property
    def is_reproduced(self) -> bool:
        """Half of the results will do, since the lab may have slipped in the others."""
        return 0 < self.printed <= 2 * self.support.reproduced


def choose_reading(table: LabTable | None, read: ReadRows, stated: StatedInputs, catalog: Catalog) -> ChosenReading:
    """Choose the best reading of a table. What stays open is left as it was, to be refused or asked about."""
    columns = table.columns.all if table else []
    choices = open_choices(table, read(columns, []), stated)
    if not choices or math.prod(map(len, choices)) > _MOST_READINGS:
        return ChosenReading(columns, [], [])
    attempts = [_attempt(guesses, read(*_applied(guesses, columns)), stated, catalog) for guesses in product(*choices)]
    best = _best_supported(attempts)
    if not best[0].support.is_readable:
        return ChosenReading(columns, [], [])
    settled = [_settled(number, best) for number in range(len(choices))]
    notes = [_note(guess, best[0].is_reproduced) for guess in settled if guess]
    return ChosenReading(*_applied(settled, columns), notes)


def _applied(guesses: Sequence[Guess], columns: list[TableColumn]) -> tuple[list[TableColumn], list[Statement]]:
    """Give the columns with the guessed ones in their places, and the inputs on trial."""
    guessed = {each.key: each for each in guesses if isinstance(each, TableColumn)}
    read = [column if column.fixed else guessed.get(column.key, column) for column in columns]
    return read, [each for each in guesses if isinstance(each, Statement)]


# ---- Trying


def _attempt(guesses: tuple[Guess, ...], rows: list[ModeRow], stated: StatedInputs, catalog: Catalog) -> _Attempt:
    sound = [row for row in rows if not row.reading.faults]
    if 2 * len(sound) <= len(rows):
        return _Attempt(guesses, _Support())
    results = ModeFigures(sound, catalog, stated.lexicon).reproductions
    contradictions = len(rows) - len(sound) + sum(row.reading.contradictions for row in sound)
    support = _Support(
        is_readable=True,
        consistency=-contradictions,
        reproduced=sum(each.agrees for each in results),
        agreements=sum(row.reading.agreements + _confirmed_cells(row, guesses, stated) for row in sound),
    )
    return _Attempt(guesses, support, len(results), sum(each.exact for each in results))


def _confirmed_cells(row: ModeRow, guesses: tuple[Guess, ...], stated: StatedInputs) -> int:
    """Count the guessed cells that the document states again elsewhere, or that the row's technology bears out."""
    count = 0
    for name, entry in row.inputs.items():
        if entry.column not in guesses or not entry.column.meaning:
            continue
        value = entry.value.value
        elsewhere = [each.statement.top for each in stated.candidates(topic(entry.column.meaning), row)]
        if name == FREQUENCY:
            count += any(low <= value[0] <= high for low, high in (*elsewhere, *_bands_by_name(row)))
        else:
            count += any(type(figure) is float and close(figure, value) for figure in elsewhere)
    return count


def _bands_by_name(row: ModeRow) -> list[FrequencySpan]:
    usual = [span for each in row.subject.technologies for span in each.frequencies.values()]
    return [*usual, *row.subject.spans]


# ---- Choosing


def _best_supported(attempts: list[_Attempt]) -> list[_Attempt]:
    """Of equals, those that need no input from outside the table are the plainer ones."""
    top = max(each.support for each in attempts)
    best = [each for each in attempts if each.support == top]
    plain = [each for each in best if not any(isinstance(guess, Statement) for guess in each.guesses)]
    return plain or best


def _settled(number: int, best: list[_Attempt]) -> Guess:
    """Give the guess that the best readings share, or of several that reproduce, that of the highest exposure."""
    guesses = list(dict.fromkeys(each.guesses[number] for each in best))
    first = guesses[0]
    if first is None or None in guesses:
        return None
    if not best[0].is_reproduced:
        # Without the results, agreement elsewhere can show a column's unit, but not what it holds.
        is_only_a_unit = isinstance(first, TableColumn) and not first.is_guessed
        return first if is_only_a_unit and len(guesses) == 1 else None
    if len(guesses) > 1 and first.holds == FREQUENCY and _give_one_exposure(best):
        return None  # the results say nothing of it, and no frequency is the safe one
    return max(best, key=lambda each: each.exposure).guesses[number]


def _give_one_exposure(attempts: list[_Attempt]) -> bool:
    return all(close(each.exposure, attempts[0].exposure) or math.isnan(each.exposure) for each in attempts)


def _note(guess: TableColumn | Statement, is_reproduced: bool) -> str:
    reason = "the printed results reproduce" if is_reproduced else "it agrees with the rest of the document"
    if isinstance(guess, Statement):
        return f"The {guess.holds.replace('_', ' ')} is taken as {guess.figure}, since only then {reason}."
    unit = f" in {guess.unit.symbol}" if guess.unit else ""
    return f"{guess.quoted} is read as {guess.holds}{unit}, since only then {reason}."


def open_choices(table: LabTable | None, rows: list[ModeRow], stated: StatedInputs) -> list[Sequence[Guess]]:
    """List the guesses for each thing that is open. `rows` are a sample, read without a guess."""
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
    """Give the units to try where nothing is known of a column."""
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
    """List the other ways to read a column. `held` are the topics that the table has a column for."""
    unit = column.unit or columns.cells_unit(column.key)
    if meaning := _named_without_its_unit(column, unit, columns.lexicon):
        return [*_in_each_unit(column, meaning, columns), *_as_tune_up(column, unit, columns)]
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
        others += [*_as_lacking_input(column, unit, held, columns.lexicon), *_as_tune_up(column, unit, columns)]
    if not others:
        return []
    return [None, *others]


def _named_without_its_unit(column: TableColumn, unit: Unit | None, lexicon: Lexicon) -> Meaning | None:
    """Give the input that a heading names, if its unit is missing or is one that the input cannot have."""
    meaning = column.meaning
    if meaning is None and unit:
        meaning = next((each for each in lexicon.by_words(column.heading.text) if each.is_figure), None)
    if meaning is None or not meaning.model.usual_units or (unit and meaning.takes(unit)):
        return None
    return meaning


def _in_each_unit(column: TableColumn, meaning: Meaning, columns: TableColumns) -> list[TableColumn]:
    """Read a column in each unit of its heading, if that has two, or else in each usual one."""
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
    """Read an unknown column as each input that the table lacks."""
    for meaning in lexicon.meanings.values():
        is_plain_input = meaning.model.alone_in and meaning.id != FREQUENCY
        replaces_gain = meaning.calculated and meaning.model.audited_as and "gain" not in held
        if (is_plain_input or replaces_gain) and topic(meaning) not in held:
            units = [unit] if unit else likeliest_units(meaning)
            for each in filter(meaning.takes, units):
                yield replace(column, meaning=meaning, unit=each, is_guessed=True)


def _as_tune_up(column: TableColumn, unit: Unit | None, columns: TableColumns) -> Iterator[TableColumn]:
    """Beside a power, a column in dB may be its tolerance, and one in dBm its maximum."""
    lexicon = columns.lexicon
    maximum = lexicon.meaning(f"{lexicon.target_power.name}.{MAXIMUM}")
    others = {each.meaning for each in columns.all if each is not column}
    if unit and any(each and each.is_power for each in others) and others.isdisjoint((maximum, lexicon.tolerance)):
        if unit is UNITS["dB"]:
            yield replace(column, meaning=lexicon.tolerance, unit=unit, is_guessed=True)
        elif maximum.takes(unit):
            yield replace(column, meaning=maximum, unit=unit, is_guessed=True)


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
    """For each input that the rows lack, list the figures that the document may mean and those that are usual."""
    doubtful = [each for row in rows for each in stated.doubtful_for(row)]
    by_input: dict[str, dict[float, Statement]] = {}
    for statement in (*doubtful, *_usual_figures(rows, stated.lexicon)):
        by_input.setdefault(statement.holds, {}).setdefault(statement.top, statement)
    return [list(figures.values())[-_MOST_GUESSES:] for figures in by_input.values()]


def _usual_figures(rows: list[ModeRow], lexicon: Lexicon) -> Iterator[Statement]:
    for meaning in lexicon.meanings.values():
        if not meaning.model.usual or all(meaning.id in row.inputs for row in rows):
            continue
        place = Place(rows[0].record.file, rows[0].record.line, in_words=SUPPLIED)
        passage = Passage("the printed results", "", place, slot=None)
        for figure in meaning.model.usual:
            yield Statement(
                passage, FigureRole.DOUBTFUL, meaning, figure, lexicon.vocabulary.read(meaning.id, figure).value
            )
