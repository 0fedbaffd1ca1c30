"""Where a unit, a column or an input is uncertain, try each reading, and take the one that the document supports."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, permutations, product
from typing import NamedTuple

from rfexposure.diagnostics import Place
from rfexposure.documents.document import Sheet, letters
from rfexposure.intake.flags import Mappings
from rfexposure.intake.modes.mode_reader import ModeReader
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.modes.printed_results import ModeFigures
from rfexposure.intake.modes.stated_inputs import StatedInputs
from rfexposure.intake.passages import FigureRole, Passage, Statement
from rfexposure.intake.recalculation import printed_figure
from rfexposure.intake.tables.column_meanings import read_columns
from rfexposure.intake.tables.lab_table import (
    SUPPLIED,
    ColumnHeading,
    DataRow,
    LabTable,
    ReadingNote,
    TableColumn,
    is_figure,
)
from rfexposure.intake.tables.names import RowNames
from rfexposure.intake.tables.row_inputs import close
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.matching import wording
from rfexposure.intake.words.meaning import GAIN, IGNORE, MAXIMUM_POWER, MODE, POWER, TOLERANCE, UNKNOWN, Meaning
from rfexposure.intake.words.technologies import RadioMention
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.symbols import UNITS, Unit, find_unit

_MOST_READINGS = 200
_MOST_GUESSES = 8
# A table without headings has a power, a gain and a result at the least.
_FEWEST_COLUMNS, _MOST_COLUMNS = 3, 8
_TRIED_ROWS = 10
# Fewer different results than this could agree by chance.
_FEWEST_RESULTS = 3
_LOWEST_MEGAHERTZ, _HIGHEST_MEGAHERTZ = 300, 8_000
_DECIBELS = re.compile(r"-?\d{1,2}(?:\.\d+)?")

# The rows that some columns give, with some inputs on trial.
ReadRows = Callable[[list[TableColumn], list[Statement]], list[ModeRow]]
# Another reading of a column, an input from outside the table, or None for leaving things as they are.
Guess = TableColumn | Statement | None


class _Support(NamedTuple):
    """The support scores how well the document bears a reading out. More is better, in this order."""

    consistency: int
    reproduced: int
    agreements: int
    # Of equals, those that need no input from outside the table are the plainer ones.
    is_plain: bool


class _Attempt(NamedTuple):
    """An attempt has one guess for each open choice. `exposure` is the sum of the results that it then gives."""

    guesses: tuple[Guess, ...]
    support: _Support
    # Half of the results will do, since the lab may have slipped in the others.
    is_reproduced: bool
    exposure: float


def choose_reading(
    table: LabTable | None, read: ReadRows, stated: StatedInputs
) -> tuple[list[TableColumn], list[Statement], list[ReadingNote]]:
    """Return a table's columns as they are best read, the inputs that only its results bear out, and notes on both.

    What stays open is left as it was, to be refused or asked about.
    """
    columns = table.columns if table else []
    choices = _open_choices(table, read(columns, []), stated)
    if not choices or math.prod(map(len, choices)) > _MOST_READINGS:
        return columns, [], []
    tried = (_attempt(guesses, read(*_applied(guesses, columns)), stated) for guesses in product(*choices))
    attempts = list(filter(None, tried))
    if not attempts:
        return columns, [], []
    top = max(each.support for each in attempts)
    best = [each for each in attempts if each.support == top]
    settled = [_settled(number, best) for number in range(len(choices))]
    return *_applied(settled, columns), [_note(guess, number, best) for number, guess in enumerate(settled) if guess]


def _applied(guesses: Sequence[Guess], columns: list[TableColumn]) -> tuple[list[TableColumn], list[Statement]]:
    """Return the columns with the guessed ones in their places, and the guessed inputs."""
    guessed = {each.key: each for each in guesses if isinstance(each, TableColumn)}
    read = [column if column.fixed else guessed.get(column.key, column) for column in columns]
    return read, [each for each in guesses if isinstance(each, Statement)]


def _attempt(guesses: tuple[Guess, ...], rows: list[ModeRow], stated: StatedInputs) -> _Attempt | None:
    """Score the rows that some guesses give, unless half of them cannot be read."""
    sound = [row for row in rows if not row.reading.faults]
    if 2 * len(sound) <= len(rows):
        return None
    results = ModeFigures(sound, stated.catalog, stated.lexicon).reproductions
    support = _Support(
        consistency=len(sound) - len(rows) - sum(row.reading.contradictions for row in sound),
        reproduced=sum(each.agrees for each in results),
        agreements=sum(row.reading.agreements + _confirmed_cells(row, guesses, stated) for row in sound),
        is_plain=not any(isinstance(guess, Statement) for guess in guesses),
    )
    return _Attempt(guesses, support, 0 < len(results) <= 2 * support.reproduced, sum(each.exact for each in results))


def _confirmed_cells(row: ModeRow, guesses: tuple[Guess, ...], stated: StatedInputs) -> int:
    """Count the guessed cells that the document states again elsewhere, or that the row's technology bears out."""
    count = 0
    for name, entry in row.inputs.items():
        if entry.column not in guesses:
            continue
        elsewhere = [each.top for each in stated.candidates(entry.column.meaning.topic, row)]
        if name == FREQUENCY:
            bands = (*elsewhere, *row.subject.usual_bands.values(), *row.subject.spans)
            count += any(low <= entry.value[0] <= high for low, high in bands)
        else:
            count += any(type(figure) is float and close(figure, entry.value) for figure in elsewhere)
    return count


def _settled(number: int, best: list[_Attempt]) -> Guess:
    """Return the guess that the best readings share, or of several that reproduce, that of the highest exposure.

    Return None if they leave it undecided, or if one of them needs no guess.
    """
    first, *others = dict.fromkeys(each.guesses[number] for each in best)
    if first is None or None in others:
        return None
    if not best[0].is_reproduced:
        # Without the results, agreement elsewhere can show a column's unit, but not what it holds.
        is_only_a_unit = isinstance(first, TableColumn) and not first.is_guessed
        return first if is_only_a_unit and not others else None
    give_one_exposure = all(close(each.exposure, best[0].exposure) or math.isnan(each.exposure) for each in best)
    if others and first.holds == FREQUENCY and give_one_exposure:
        return None  # the results say nothing of it, and no frequency is the safe one
    return max(best, key=lambda each: each.exposure).guesses[number]


def _note(guess: TableColumn | Statement, number: int, best: list[_Attempt]) -> ReadingNote:
    fact = "the printed results reproduce" if best[0].is_reproduced else "it agrees with the rest of the document"
    is_alone = all(each.guesses[number] is guess for each in best)
    why = f"since only then {fact}" if is_alone else f"the worst of several readings with which {fact}"
    if isinstance(guess, Statement):
        return ReadingNote(f"The {guess.holds.replace('_', ' ')} is taken as {guess.stated}, {why}.", (guess.column,))
    unit = f" in {guess.unit.symbol}" if guess.unit else ""
    return ReadingNote(f"{guess.quoted} is read as {guess.holds}{unit}, {why}.", (guess,))


# ---- What is open


def _open_choices(table: LabTable | None, rows: list[ModeRow], stated: StatedInputs) -> list[Sequence[Guess]]:
    """List the guesses for each thing that is open. `rows` are a sample, read without a guess."""
    choices: list[Sequence[Guess]] = []
    results: list[TableColumn] = []
    if table:
        choices += filter(None, (_guesses_for(column, table, stated.lexicon) for column in table.columns))
    if table and not any(row.is_measured for row in rows):
        results = _possible_results(table, stated.lexicon)
    if results:
        choices.append([None, *results])
    # Only a printed result can bear out an input.
    if results or any(row.printed for row in rows):
        choices += ([None, *figures] for figures in _input_choices(rows, stated))
    return choices


def _guess(column: TableColumn, meaning: Meaning, unit: Unit | None) -> TableColumn:
    return replace(column, meaning=meaning, unit=unit, is_guessed=True)


def _likeliest_units(meaning: Meaning) -> list[Unit]:
    """Return the units to try where nothing is known of a column."""
    return [find_unit(symbol) for symbol in meaning.model.usual_units[:2]]


def _guesses_for(column: TableColumn, table: LabTable, lexicon: Lexicon) -> Sequence[Guess]:
    """List the ways to read a column, if there are any but the one that it has."""
    if column.fixed or column.is_mapped or column.units_in is not None or not column.has_figures:
        return []
    meaning, unit = column.meaning, column.any_unit
    if unit and not meaning:
        meaning = next((each for each in lexicon.by_words(column.heading.text) if each.is_figure), UNKNOWN)
    # The heading names an input, but its unit is missing or is one that the input cannot have.
    if meaning.model.usual_units and not (unit and meaning.takes(unit)):
        return [*_in_each_unit(column, meaning, table), *_as_tune_up(column, table, lexicon)]
    if column.meaning.is_tolerance and unit and not unit.family and not column.is_signed:  # one in dBm
        return [_guess(column, meaning, UNITS["dB"]), _guess(column, lexicon.meaning(MAXIMUM_POWER), column.unit)]
    held = {each.meaning.topic for each in table.columns}
    # A "safe distance" is the distance, if the table has no other and its results are worked out there.
    solved = lexicon.meanings.get(column.meaning.part, UNKNOWN)
    if column.meaning.is_printed and solved.input and unit and solved.id not in held:
        return [None, _guess(column, solved, column.unit)]
    if column.meaning or not table.has_results:
        return []
    others = [*_as_lacking_input(column, held, lexicon), *_as_tune_up(column, table, lexicon)]
    return [None, *others] if others else []


def _in_each_unit(column: TableColumn, meaning: Meaning, table: LabTable) -> list[TableColumn]:
    """Read a column in each unit of its heading, if that has two, or else in each usual one."""
    # A radiated power with no unit may only repeat the other columns, and then needs none.
    if meaning.calculated and sum(each.is_power for each in table.columns) > 1:
        return []
    in_heading = list(filter(meaning.takes, wording(column.heading.text).units))
    units = in_heading or map(find_unit, meaning.model.usual_units)
    return [replace(column, meaning=meaning, unit=unit, is_guessed=not column.meaning) for unit in units]


def _as_lacking_input(column: TableColumn, held: set[str], lexicon: Lexicon) -> Iterator[TableColumn]:
    """Read an unknown column as each input that the table lacks. `held` are the topics that it has."""
    for meaning in lexicon.meanings.values():
        is_plain_input = meaning.model.alone_in and meaning.id != FREQUENCY
        replaces_gain = meaning.calculated and meaning.model.audited_as and GAIN not in held
        if (is_plain_input or replaces_gain) and meaning.topic not in held:
            units = [column.any_unit] if column.any_unit else _likeliest_units(meaning)
            yield from (_guess(column, meaning, unit) for unit in units if meaning.takes(unit))


def _as_tune_up(column: TableColumn, table: LabTable, lexicon: Lexicon) -> Iterator[TableColumn]:
    """Read a column beside a power as its tolerance if it is in dB, and as its maximum if it is in dBm."""
    unit, others = column.any_unit, [each for each in table.columns if each is not column]
    is_open = not any(each.holds in (MAXIMUM_POWER, TOLERANCE) for each in others)
    meaning = lexicon.meaning(TOLERANCE if unit is UNITS["dB"] else MAXIMUM_POWER)
    if unit and is_open and any(each.is_power for each in others) and meaning.takes(unit):
        yield _guess(column, meaning, unit)


def _possible_results(table: LabTable, lexicon: Lexicon) -> list[TableColumn]:
    """Read each spare column of bare decimals as a result, where no heading gives the unit of one."""
    if any(each.meaning.model.recomputed_as and (each.unit or each.is_mapped) for each in table.columns):
        return []
    results = [each for each in lexicon.results if not each.model.alone]
    guesses = []
    for column in table.columns:
        is_spare = not (column.unit or column.is_mapped) and (column.holds == IGNORE or column.meaning.is_printed)
        if is_spare and column.cells and all("." in cell and is_figure(cell) for cell in column.cells):
            guesses += [_guess(column, each, None) for each in results if each is not column.meaning]
    return guesses[:_MOST_GUESSES]


def _input_choices(rows: list[ModeRow], stated: StatedInputs) -> list[list[Statement]]:
    """For each input that the rows lack, list the figures that the document may mean and those that are usual."""
    statements = [each for row in rows for each in stated.doubtful_for(row)]
    for name, meaning in stated.lexicon.meanings.items():
        if meaning.model.usual and not all(name in row.inputs for row in rows):
            place = Place(rows[0].record.file, rows[0].record.line, in_words=SUPPLIED)
            passage = Passage("the printed results", "", place)
            for figure in meaning.model.usual:
                top = stated.lexicon.vocabulary.read(name, figure).value
                statements.append(Statement(passage, FigureRole.DOUBTFUL, meaning, figure, top))
    by_input: dict[str, dict[float, Statement]] = {}
    for statement in statements:
        by_input.setdefault(statement.holds, {}).setdefault(statement.top, statement)
    return [list(figures.values())[-_MOST_GUESSES:] for figures in by_input.values()]


# ---- A table whose headings are lost, so that every column is open


class _Match(NamedTuple):
    """A match says in how many rows one column is the result of some others, and with how many different figures."""

    rows: int
    distinct: int
    inputs: tuple[TableColumn, ...]
    result: TableColumn


def read_headless(sheet: Sheet, stated: StatedInputs) -> LabTable | None:
    """Read a sheet if a result reproduces in every row that is tried, or if it gives its powers in both dBm and mW."""
    lexicon = stated.lexicon
    table = _headed_by_letters(sheet)
    keys = [key for key in table.headings if all(is_figure(record.cells.get(key, "")) for record in table.records)]
    if len(table.records) < _FEWEST_RESULTS or not _FEWEST_COLUMNS <= len(keys) <= _MOST_COLUMNS:
        return None
    bare = [
        TableColumn(key, table.headings[key], UNKNOWN, cells=[each.cells[key] for each in table.records])
        for key in keys
    ]
    records = table.records[:_TRIED_ROWS]
    matches = list(_matches(bare, records, stated))
    best = max(matches, key=lambda each: (each.rows, each.distinct), default=None)
    if best and best.rows == len(records) and best.distinct >= _FEWEST_RESULTS:
        # A second column that is the result in some rows is the same result, with slips.
        known = [*(each.result for each in matches if each.inputs == best.inputs and each.distinct > 1), *best.inputs]
    elif not (known := _in_two_units(bare, lexicon)):
        return None
    read_columns(table, Mappings({}, lexicon))
    by_key = {column.key: column for column in known}
    for number, column in enumerate(table.columns):
        table.columns[number] = by_key.get(column.key) or _by_its_cells(column, table, lexicon)
    return table


def _headed_by_letters(sheet: Sheet) -> LabTable:
    """Put all the rows under headings such as "column B". A row of one cell heads a group."""
    table = LabTable(sheet, {}, sheet.rows[0].number)
    group = None
    for row in sheet.rows:
        if len(row.own) == 1:
            group = row.text
            continue
        table.records.append(DataRow.of(sheet, row, row.cells, group))
        for key in row.cells:
            if key not in table.headings:
                table.headings[key] = ColumnHeading(f"column {letters(key)}", sheet.place(row.line, row.number, key))
    return table


def _read_as(column: TableColumn, meaning: Meaning) -> list[TableColumn]:
    return [_guess(column, meaning, unit) for unit in _likeliest_units(meaning) or meaning.units]


def _matches(columns: list[TableColumn], records: list[DataRow], stated: StatedInputs) -> Iterator[_Match]:
    """Try each column as the result of a power and a gain in two others, in every usual unit."""
    lexicon = stated.lexicon
    choices = [
        inputs
        for power, gain in permutations(columns, 2)
        for inputs in product(_read_as(power, lexicon.meaning(POWER)), _read_as(gain, lexicon.meaning(GAIN)))
    ]
    # All are recalculated at once: the rows of each choice follow those of the one before.
    rows = [row for inputs in choices for row in _rows(list(inputs), records, stated)]
    figures = ModeFigures(rows, stated.catalog, lexicon)
    common_results = [each for each in lexicon.results if not each.model.recomputed_under]
    for meaning, column in product(common_results, columns):
        printed = [printed_figure(column.text(record), meaning.units[0]) for record in records]
        exact = figures.value(meaning.model.recomputed_as[0])
        for number, inputs in enumerate(choices):
            own = enumerate(printed, number * len(records))
            agreeing = [figure.si for index, figure in own if figure and figure.agrees(exact[index])]
            if agreeing and all(each.key != column.key for each in inputs):
                yield _Match(len(agreeing), len(set(agreeing)), inputs, _read_as(column, meaning)[0])


def _rows(inputs: list[TableColumn], records: list[DataRow], stated: StatedInputs) -> list[ModeRow]:
    """Read the rows at the distance that the document states, or else at the first that it may mean."""
    reader = ModeReader(stated, None, inputs)
    first_row = reader.read(records[0], RowNames(), RadioMention())[0]
    on_trial = [first for first, *_ in _input_choices([first_row], stated) if first.meaning.model.usual]
    return [reader.read(record, RowNames(), RadioMention(), on_trial)[0] for record in records]


def _in_two_units(columns: list[TableColumn], lexicon: Lexicon) -> list[TableColumn]:
    """Find the columns whose neighbour is the same figure in linear form: first the power, and then the gain."""

    def is_same(level: str, linear: str) -> bool:
        figure = printed_figure(linear, UNITS["1"])
        return bool(figure and _DECIBELS.fullmatch(level) and figure.agrees(10 ** (float(level) / 10)))

    pairs = [(left, right) for left, right in pairwise(columns) if all(map(is_same, left.cells, right.cells))]
    if len(pairs) != 2 or len(set(pairs[0][0].cells)) < _FEWEST_RESULTS:
        return []
    found = []
    for (left, right), meaning in zip(pairs, map(lexicon.meaning, (POWER, GAIN)), strict=True):
        found += [_read_as(left, meaning)[0], _read_as(right, meaning)[1]]
    return found


def _by_its_cells(column: TableColumn, table: LabTable, lexicon: Lexicon) -> TableColumn:
    """Read a first column of words as the modes' names, one of figures in MHz as the frequency, and no other."""
    if column.key == min(table.headings) and len(column.cells) == len(table.records) and not column.has_only_figures:
        return replace(column, meaning=lexicon.meaning(MODE))
    low_ends = (printed_figure(cell.partition("-")[0], UNITS["1"]) for cell in column.cells)
    are_megahertz = all(each and _LOWEST_MEGAHERTZ < each.si < _HIGHEST_MEGAHERTZ for each in low_ends)
    if are_megahertz and not any(each.holds == FREQUENCY for each in table.columns):
        return _guess(column, lexicon.meaning(FREQUENCY), UNITS["MHz"])
    return replace(column, meaning=lexicon.meaning(IGNORE))
