"""Where a unit, a column or an input is open, try each reading, and take the one that the document bears out."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from rfexposure.intake.input_kinds import topic
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.modes.open_choices import Guess, open_choices
from rfexposure.intake.modes.reproduction import ModeFigures
from rfexposure.intake.modes.stated_inputs import StatedInputs
from rfexposure.intake.prose.statement import Statement
from rfexposure.intake.tables.agreement import close
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.lab_table import LabTable
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.spans import FrequencySpan

_MOST_READINGS = 200

# The rows that some columns give, with some inputs on trial.
ReadRows = Callable[[list[TableColumn], list[Statement]], list[ModeRow]]


@dataclass
class ChosenReading:
    """`on_trial` are the inputs from outside the table that only the printed results bear out."""

    columns: list[TableColumn]
    on_trial: list[Statement]
    notes: list[str]


class _Support(NamedTuple):
    """How well the document bears a reading out. More is better, in this order."""

    is_readable: bool = False
    consistency: int = 0
    reproduced: int = 0
    agreements: int = 0


class _Attempt(NamedTuple):
    """One guess for each open choice. `exposure` is the sum of what the rows then give for the `printed` results."""

    guesses: tuple[Guess, ...]
    support: _Support
    printed: int = 0
    exposure: float = 0.0

    @property
    def is_reproduced(self) -> bool:
        """Half of the results will do, since the lab may have slipped in the others."""
        return 0 < self.printed <= 2 * self.support.reproduced


def choose_reading(table: LabTable | None, read: ReadRows, stated: StatedInputs, catalog: Catalog) -> ChosenReading:
    """What stays open is left as it was, to be refused or asked about."""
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
    """The columns with the guessed ones in their places, and the inputs on trial."""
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
    """How many of the guessed cells the document states again elsewhere, or the row's technology bears out."""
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
    """The guess that all the best readings share. Of several that reproduce, the one with the highest exposure."""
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
