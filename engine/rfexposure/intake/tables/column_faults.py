"""Find what a table's headings leave unclear."""

from __future__ import annotations

from collections.abc import Iterator

from rfexposure.diagnostics import Diagnostic, Problem
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.column_meanings import TableColumns
from rfexposure.intake.tables.sheet_layout import is_figure
from rfexposure.intake.words.meaning import IGNORE, MAXIMUM, Meaning
from rfexposure.units.symbols import Unit


def column_faults(columns: TableColumns, read: list[TableColumn]) -> Iterator[Diagnostic]:
    """Say why the table cannot be read as `read` has it."""
    for column in read:
        if column.meaning and (problem := _unclear_unit(column, columns)):
            yield problem.at(column.heading.place)


def column_doubts(columns: TableColumns, read: list[TableColumn]) -> Iterator[tuple[Diagnostic, int | None]]:
    """Find the columns that could raise the exposure, each with the most chains that it counts, if it does."""
    for column in read:
        problem = _per_chain(column, columns) if column.meaning else _switched_on(column, columns)
        cells = columns.cells[column.key]
        if problem:
            yield problem.at(column.heading.place), max(map(int, cells)) if all(map(str.isdecimal, cells)) else None


def unknown_columns(columns: TableColumns, read: list[TableColumn]) -> Iterator[Diagnostic]:
    """Find the columns of figures under unknown headings, and offer to read each as the power."""
    power = columns.lexicon.conducted_power
    for column in read:
        if column.meaning is None and any(map(is_figure, columns.cells[column.key])):
            unit = columns.unit_of(column)
            if unit is None or power.takes(unit):
                answers = [column.answer(power.id, "If it is")] if unit else column.unit_answers(power)
                message = f"no power was found, and {column.quoted} is not a known heading"
                problem = Problem("unknown-column", message, "say if it is the power", answers=answers)
                yield problem.at(column.heading.place)


def _switched_on(column: TableColumn, columns: TableColumns) -> Problem | None:
    lexicon = columns.lexicon
    says_yes = any(text.casefold() in lexicon.yes for text in columns.cells[column.key])
    if not (says_yes and lexicon.words(column.heading.text) & lexicon.switches):
        return None
    message = f"{column.quoted} is not a known heading, and what it switches on could raise the exposure"
    answer = column.answer(IGNORE, "If they do")
    return Problem("unknown-column", message, "do the other columns allow for it?", answers=[answer])


def _per_chain(column: TableColumn, columns: TableColumns) -> Problem | None:
    """Beside a number of chains, a conducted power must say that it is their total."""
    if column.is_mapped or not column.model.counts_chains:
        return None
    powers = [each for each in columns.all if each.is_power]
    lists_each_chain = any(each.model.single for each in powers)
    if lists_each_chain or set(columns.cells[column.key]) <= {"1"}:
        return None
    for power in powers:
        if power.model.worse and not columns.lexicon.says_total(power.heading.text):
            message = f"{column.quoted} could raise the exposure, if {power.quoted} is that of one chain"
            remedy = "say that it is the total, or give each chain's power a column"
            return Problem(
                "ambiguous-column", message, remedy, answers=[column.answer(column.holds, "If it is the total")]
            )
    return None


def _unclear_unit(column: TableColumn, columns: TableColumns) -> Problem | None:
    meaning = column.meaning
    unit = column.unit
    cells = columns.cells[column.key]
    if not (meaning and meaning.is_figure and unit and cells):
        return None
    # Where the same figure stands in decibels too, their agreement settles the doubt.
    if column.doubt and not any(each.meaning is meaning and each.is_in_decibels for each in columns.all):
        answer = column.answer(f"{meaning.id} [{unit.symbol}]", f"If it is in {unit.symbol}")
        return Problem(column.doubt.code, column.doubt.message, column.doubt.help, answers=[answer])
    if not meaning.takes(unit):
        return _wrong_dimension(column, meaning, unit.symbol)
    if _is_in_unit_of_power(meaning, unit) and not column.is_mapped and not columns.are_all_signed(column):
        message = f"{column.quoted} may be a tolerance in dB, or a power with its tolerance in {unit.symbol}"
        maximum = f"{columns.lexicon.target_power.name}.{MAXIMUM}"
        answers = column.answer(meaning.id, "If it is a tolerance"), column.answer(maximum, "If it is a power")
        return Problem("ambiguous-column", message, "say which it is", answers=answers)
    return None


def _is_in_unit_of_power(meaning: Meaning, unit: Unit) -> bool:
    """Say whether a column is a tolerance in dBm."""
    return meaning.is_tolerance and not unit.family


def _wrong_dimension(column: TableColumn, meaning: Meaning, symbol: str) -> Problem:
    message = f"{column.quoted} is in {symbol}, which {meaning.id} cannot be"
    return Problem("wrong-dimension", message, "say which unit it is in", answers=column.unit_answers(meaning))
