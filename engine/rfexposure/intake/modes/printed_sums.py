"""Find the sums that a document prints, in its sentences or in rows of totals, and the rows that they add."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from rfexposure.diagnostics import Diagnostic, Place
from rfexposure.intake.checker.figures import sentences
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.passages import Passage
from rfexposure.intake.prose.labels import FigureRole
from rfexposure.intake.prose.statement import Statement
from rfexposure.intake.tables.cells import DecimalMarks
from rfexposure.intake.tables.claims import PrintedResult, as_totals, claim_columns, printed_in
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.lab_table import LabTable
from rfexposure.intake.tables.sheet_layout import DataRow, is_figure
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import NAMES
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.quantities import last_digit

_NUMBER = r"\d{1,9}(?:\.\d{1,12})?"
# A figure, or a figure over its limit.
_TERM = rf"\(? ?({_NUMBER})(?: ?/ ?({_NUMBER}))? ?%? ?\)?"
_WRITTEN_SUM = re.compile(
    rf"(?<![\d.*/^])((?:{_TERM} ?\+ ?){{1,20}}{_TERM}) ?= ?(?P<total>{_NUMBER}(?: ?%)?)(?P<rest>.{{0,20}})"
)
_MOST_PASSAGES = 100


class PrintedSum(NamedTuple):
    """This is a sum that the document prints. `rows` are those that it is known to add."""

    passage: Passage
    rows: list[ModeRow]
    printed: list[PrintedResult]


class _Term(NamedTuple):
    """A term of a sum repeats a row's printed figure. `figure` is "value" or "ratio"."""

    row: ModeRow
    printed: PrintedResult
    figure: str
    is_divided_by_limit: bool


def adds_up(total: str, cells: list[str]) -> bool:
    """Say whether a total is the sum of the figures above it, as far as their digits show.

    >>> adds_up("0.30", ["0.11", "0.18"]), adds_up("0.31", ["0.11", "0.18"])
    (True, False)
    """
    matches = [re.match(_NUMBER, text) for text in (total, *cells)]
    numbers = [match[0] for match in matches if match]
    if len(numbers) != len(matches) or len(cells) < 2:
        return False
    return abs(float(numbers[0]) - sum(map(float, numbers[1:]))) <= sum(map(last_digit, numbers)) / 2


def stated_sums(statements: list[Statement]) -> Iterator[PrintedSum]:
    """Find the sums on lines of their own, such as "Total exposure ratio: 0.296"."""
    for each in statements:
        if each.role is FigureRole.PRINTED and each.is_labelled and each.meaning and each.meaning.model.of_device:
            check, _, figure = each.holds.partition(".")
            texts = {figure: each.figure.removesuffix(" linear")}
            printed = PrintedResult(check, None, True, texts, {figure: each.column}, each.passage.as_record())
            yield PrintedSum(each.passage, [], [printed])


def written_sums(passages: list[Passage], rows: list[ModeRow], lexicon: Lexicon) -> Iterator[PrintedSum]:
    """Find sums such as "0.112/0.466 + 0.033/0.602 = 0.296". Each term must be a row's printed value or ratio."""
    candidates = [each for each in passages if "+" in each.text and "=" in each.text]
    for passage in candidates[:_MOST_PASSAGES]:
        matches = (match for sentence in sentences(passage.text) for match in _WRITTEN_SUM.finditer(sentence))
        for match in matches:
            if terms := _terms(match[1], rows):
                printed = list(_printed_total(match["total"], terms, passage, lexicon))
                yield PrintedSum(passage, [term.row for term in terms], printed)


def _terms(text: str, rows: list[ModeRow]) -> list[_Term]:
    """Match each term of a sum with another row. There are no terms unless every one is found."""
    terms: list[_Term] = []
    for value, limit in re.findall(_TERM, text):
        added = {term.row for term in terms}
        options = [each for each in _rows_printing(value, limit, rows) if each.row not in added]
        if not options:
            return []
        # Of rows that print the same figure, one of another radio is meant.
        radios = {radio for row in added for radio in row.subject.radios}
        terms.append(min(options, key=lambda each: bool(each.row.subject.radios & radios)))
    return terms


def _rows_printing(value: str, limit: str, rows: list[ModeRow]) -> Iterator[_Term]:
    for row in rows:
        for printed in row.printed:
            if printed.is_sum or _has_another_limit(printed, limit):
                continue
            for figure in ("value", "ratio"):
                own = _number(printed, figure)
                if own is not None and abs(own - float(value)) <= last_digit(value) / 2:
                    yield _Term(row, printed, figure, is_divided_by_limit=bool(limit))


def _has_another_limit(printed: PrintedResult, limit: str) -> bool:
    own = _number(printed, "limit")
    return bool(limit) and own is not None and abs(own - float(limit)) > last_digit(limit)


def _number(printed: PrintedResult, figure: str) -> float | None:
    match = re.match(_NUMBER + r"(?:[eE][-+]?\d{1,2})?", printed.texts.get(figure, ""))
    return float(match[0]) if match else None


def _printed_total(total: str, terms: list[_Term], passage: Passage, lexicon: Lexicon) -> Iterator[PrintedResult]:
    """Make a total a claim about the sum of its terms' check, if that has one."""
    first = terms[0]
    meaning = lexicon.meanings.get(f"{first.printed.check}.value")
    if not (meaning and meaning.model.total):
        return
    unit = first.printed.columns[first.figure].unit
    texts = {"ratio": total}
    if unit and not _are_ratios(terms):
        texts = {"value": f"{total} {unit.symbol}"}
    yield PrintedResult(meaning.model.total, first.printed.rule_set, True, texts, {}, passage.as_record())


def _are_ratios(terms: list[_Term]) -> bool:
    """A value is its own ratio where its limit is 1."""
    if terms[0].figure == "ratio" or terms[0].is_divided_by_limit:
        return True
    return all(_number(term.printed, "limit") == 1 for term in terms)


class TotalRow(NamedTuple):
    """This is a row of totals. `above` are the rows since the last total."""

    record: DataRow
    above: list[DataRow]

    @property
    def place(self) -> Place:
        return self.record.place(next(iter(self.record.cells)))

    def faults(self, columns: list[TableColumn]) -> Iterator[Diagnostic]:
        """A power that is not the plain sum of those above it may be one to assess."""
        for column in self._filled(columns):
            is_in_decibels = column.unit and column.unit.decibels
            if column.is_power and (is_in_decibels or not self._adds_up(column)):
                message = "this row is a total, which may repeat the rows above it or may be the figure to assess"
                remedy = "delete it, or give it the name of its mode and its other inputs"
                yield Diagnostic("total-row", self.place, message, remedy)

    def as_sum(
        self, columns: list[TableColumn], rows: list[ModeRow], marks: DecimalMarks, lexicon: Lexicon
    ) -> PrintedSum:
        """Make a sum of the row. It is known to add the rows above it only if one of its figures is their sum."""
        record = self.record
        added = self._modes_above(rows) if any(map(self._adds_up, self._filled(columns))) else []
        # The name of a total may be merged over the columns of results.
        figures = record._replace(cells={key: text for key, text in record.cells.items() if is_figure(text)})
        printed = as_totals(printed_in(figures, claim_columns(columns), marks, lexicon))
        name = f"{record.sheet} line {record.number}".strip()
        text = " ".join(dict.fromkeys(record.cells.values()))
        return PrintedSum(Passage(name, text, self.place, slot=None), added, printed)

    def _filled(self, columns: list[TableColumn]) -> list[TableColumn]:
        return [column for column in _with_figure(self.record, columns) if not column.fixed]

    def _adds_up(self, column: TableColumn) -> bool:
        return adds_up(self.record.cells[column.key], [record.cells.get(column.key, "") for record in self.above])

    def _modes_above(self, rows: list[ModeRow]) -> list[ModeRow]:
        """Give the first mode of each row above the total."""
        above = set(map(id, self.above))
        first: dict[int, ModeRow] = {}
        for row in rows:
            if id(row.record) in above:
                first.setdefault(id(row.record), row)
        return list(first.values())


def split_off_totals(table: LabTable, lexicon: Lexicon) -> tuple[list[DataRow], list[TotalRow]]:
    """Part a table's rows into modes and totals."""
    columns = table.columns.all
    name_keys = [column.key for column in columns if column.holds in NAMES]
    records: list[DataRow] = []
    totals: list[TotalRow] = []
    start = 0
    for record in table.headed.records:
        names = (record.cells.get(key, "") for key in (*islice(record.cells, 1), *name_keys))
        if any(map(lexicon.is_total, names)) and not _is_total_of_chains(record, columns):
            totals.append(TotalRow(record, records[start:]))
            start = len(records)
        else:
            records.append(record)
    return records, totals


def _is_total_of_chains(record: DataRow, columns: list[TableColumn]) -> bool:
    """A row called "Total" that has a frequency and a power is a mode."""
    filled = _with_figure(record, columns)
    return any(each.holds == FREQUENCY for each in filled) and any(each.is_power for each in filled)


def _with_figure(record: DataRow, columns: list[TableColumn]) -> list[TableColumn]:
    return [column for column in columns if column.meaning and is_figure(record.cells.get(column.key, ""))]
