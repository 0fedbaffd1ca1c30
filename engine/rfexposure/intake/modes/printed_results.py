"""Compare the modes with the results that a document prints, and find the rows that its printed sums add."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from rfexposure.diagnostics import Diagnostic, Place
from rfexposure.intake.checker.figures import sentences
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.passages import FigureRole, Passage, Statement
from rfexposure.intake.recalculation import Recalculation, printed_figure
from rfexposure.intake.tables.claims import ClaimColumns, PrintedResult
from rfexposure.intake.tables.lab_table import DataRow, LabTable, TableColumn, is_figure
from rfexposure.intake.tables.row_inputs import figures_of
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import NAMES, POWER, UNKNOWN
from rfexposure.language.syntax import Node
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.quantities import last_digit

_NUMBER = r"\d{1,9}(?:\.\d{1,12})?"
# A figure, or a figure over its limit.
_TERM = rf"\(? ?({_NUMBER})(?: ?/ ?({_NUMBER}))? ?%? ?\)?"
_WRITTEN_SUM = re.compile(
    rf"(?<![\d.*/^])((?:{_TERM} ?\+ ?){{1,20}}{_TERM}) ?= ?(?P<total>{_NUMBER}(?: ?%)?)(?P<rest>.{{0,20}})"
)
_MOST_PASSAGES = 100


class Reproduction(NamedTuple):
    """A reproduction is one printed result beside what its row gives. `exact` is NaN where the row lacks an input."""

    row: ModeRow
    printed: PrintedResult
    exact: float
    agrees: bool
    # It is above the limit printed beside it, and not only because the two have changed places.
    is_over_limit: bool

    @property
    def is_recalculated(self) -> bool:
        return not math.isnan(self.exact)


class ModeFigures(Recalculation):
    """The figures are those that some modes give."""

    def __init__(self, rows: Sequence[ModeRow], catalog: Catalog, lexicon: Lexicon) -> None:
        values = ({name: entry.value for name, entry in row.inputs.items()} for row in rows)
        inputs = [own | figures_of(row.inputs, lexicon) for row, own in zip(rows, values, strict=True)]
        super().__init__(inputs, catalog, lexicon)
        self._indexes = {row: index for index, row in enumerate(rows)}

    def of_row(self, row: ModeRow, formula: Node | None) -> float:
        return self.formula(formula)[self._indexes[row]]

    def power(self, row: ModeRow) -> float:
        """Return a row's maximum power, with its tolerance."""
        return self.of_row(row, self.lexicon.meaning(POWER).covered_by)

    @cached_property
    def reproduced(self) -> dict[ModeRow, list[Reproduction]]:
        return {row: list(self._reproduce(row)) for row in self._indexes}

    @property
    def reproductions(self) -> list[Reproduction]:
        return [each for own in self.reproduced.values() for each in own]

    def _reproduce(self, row: ModeRow) -> Iterator[Reproduction]:
        for printed in row.printed:
            meaning = self.lexicon.meanings.get(f"{printed.check}.value", UNKNOWN)
            names, rule_set = meaning.model.recomputed_as, meaning.model.recomputed_under
            if not (names and (value := printed_figure(printed.texts.get("value", ""), meaning.units[0]))):
                continue
            exact = [self.value(name, rule_set)[self._indexes[row]] for name in names]
            if any(map(value.agrees, exact)):
                yield Reproduction(row, printed, exact[0], agrees=True, is_over_limit=False)
                continue
            limit = printed_figure(printed.texts.get("limit", ""), printed.columns["value"].unit or meaning.units[0])
            is_over_limit = limit is not None and value.si > limit.si and not any(map(limit.agrees, exact))
            yield Reproduction(row, printed, exact[0], agrees=False, is_over_limit=is_over_limit)


# ---- Sums in sentences


class PrintedSum(NamedTuple):
    """A printed sum has the `rows` that it is known to add."""

    passage: Passage
    rows: list[ModeRow]
    printed: list[PrintedResult]


class _Term(NamedTuple):
    """A term of a sum repeats a row's printed figure. `figure` is "value" or "ratio"."""

    row: ModeRow
    printed: PrintedResult
    figure: str
    is_divided_by_limit: bool


def stated_sums(statements: list[Statement]) -> Iterator[PrintedSum]:
    """Find the sums on lines of their own, such as "Total exposure ratio: 0.296"."""
    for each in statements:
        if each.role is FigureRole.PRINTED and each.is_labelled and each.meaning.model.of_device:
            check, _, figure = each.holds.partition(".")
            texts = {figure: each.stated.removesuffix(" linear")}
            printed = PrintedResult(check, None, True, texts, {figure: each.column}, each.passage.as_record())
            yield PrintedSum(each.passage, [], [printed])


def written_sums(passages: list[Passage], rows: list[ModeRow], lexicon: Lexicon) -> Iterator[PrintedSum]:
    """Find sums such as "0.112/0.466 + 0.033/0.602 = 0.296". Each term must be a row's printed value or ratio."""
    candidates = [each for each in passages if "+" in each.text and "=" in each.text]
    for passage in candidates[:_MOST_PASSAGES]:
        for match in (match for sentence in sentences(passage.text) for match in _WRITTEN_SUM.finditer(sentence)):
            if terms := _terms(match[1], rows):
                printed = _printed_total(match["total"], terms, passage, lexicon)
                yield PrintedSum(passage, [term.row for term in terms], printed)


def _terms(text: str, rows: list[ModeRow]) -> list[_Term]:
    """Match each term of a sum with another row. There are no terms unless every one is found."""
    terms: list[_Term] = []
    for value, limit in re.findall(_TERM, text):
        added = {term.row for term in terms}
        options = [term for row in rows if row not in added for term in _terms_of_row(value, limit, row)]
        if not options:
            return []
        # Of rows that print the same figure, one of another radio is meant.
        radios = {radio for row in added for radio in row.subject.radios}
        terms.append(min(options, key=lambda each: bool(each.row.subject.radios & radios)))
    return terms


def _terms_of_row(value: str, limit: str, row: ModeRow) -> Iterator[_Term]:
    for printed in row.printed:
        has_another_limit = limit and abs(_number(printed, "limit") - float(limit)) > last_digit(limit)
        if printed.is_sum or has_another_limit:
            continue
        for figure in ("value", "ratio"):
            if abs(_number(printed, figure) - float(value)) <= last_digit(value) / 2:
                yield _Term(row, printed, figure, is_divided_by_limit=bool(limit))


def _number(printed: PrintedResult, figure: str) -> float:
    """Return the number of a printed figure, or NaN if there is none."""
    match = re.match(_NUMBER + r"(?:[eE][-+]?\d{1,2})?", printed.texts.get(figure, ""))
    return float(match[0]) if match else math.nan


def _printed_total(total: str, terms: list[_Term], passage: Passage, lexicon: Lexicon) -> list[PrintedResult]:
    """Make a total a claim about the sum of its terms' check, if that has one."""
    _, printed, figure, is_divided_by_limit = terms[0]
    check = lexicon.meanings.get(f"{printed.check}.value", UNKNOWN).model.total
    if not check:
        return []
    # A value is its own ratio where its limit is 1.
    are_ratios = figure == "ratio" or is_divided_by_limit or all(_number(each.printed, "limit") == 1 for each in terms)
    unit = printed.columns[figure].unit
    texts = {"value": f"{total} {unit.symbol}"} if unit and not are_ratios else {"ratio": total}
    return [PrintedResult(check, printed.rule_set, True, texts, {}, passage.as_record())]


# ---- Rows of totals


def adds_up(total: str, cells: list[str]) -> bool:
    """Tell whether a total is the sum of the figures above it, as far as their digits show.

    >>> adds_up("0.30", ["0.11", "0.18"]), adds_up("0.31", ["0.11", "0.18"])
    (True, False)
    """
    numbers = [match[0] for text in (total, *cells) if (match := re.match(_NUMBER, text))]
    if len(numbers) <= len(cells) or len(cells) < 2:
        return False
    return abs(float(numbers[0]) - sum(map(float, numbers[1:]))) <= sum(map(last_digit, numbers)) / 2


class TotalRow(NamedTuple):
    """A row of totals has `above` it the rows since the last total."""

    record: DataRow
    above: list[DataRow]

    @property
    def place(self) -> Place:
        return self.record.place(next(iter(self.record.cells)))

    def faults(self, columns: list[TableColumn]) -> Iterator[Diagnostic]:
        """Refuse a power that is not the plain sum of those above it, since it may be one to assess."""
        for column in _with_figure(self.record, columns):
            if column.is_power and (column.is_in_decibels or not self._adds_up(column)):
                message = "this row is a total, which may repeat the rows above it or may be the figure to assess"
                remedy = "delete it, or give it the name of its mode and its other inputs"
                yield Diagnostic("total-row", self.place, message, remedy)

    def as_sum(self, columns: list[TableColumn], rows: list[ModeRow], claims: ClaimColumns) -> PrintedSum:
        """Make a sum of the row. It is known to add the rows above it only if one of its figures is their sum."""
        record = self.record
        added = []
        if any(map(self._adds_up, _with_figure(record, columns))):
            first_modes = {id(row.record): row for row in reversed(rows)}
            added = [first_modes[id(each)] for each in self.above if id(each) in first_modes]
        # The name of a total may be merged over the columns of results.
        figures = record._replace(cells={key: text for key, text in record.cells.items() if is_figure(text)})
        name = f"{record.sheet} line {record.number}".strip()
        text = " ".join(dict.fromkeys(record.cells.values()))
        return PrintedSum(Passage(name, text, self.place), added, claims.totals_in(figures))

    def _adds_up(self, column: TableColumn) -> bool:
        return adds_up(column.text(self.record), list(map(column.text, self.above)))


def split_off_totals(table: LabTable, lexicon: Lexicon) -> tuple[list[DataRow], list[TotalRow]]:
    """Part a table's rows into modes and totals. A row called "Total" that has a frequency and a power is a mode."""

    def is_mode(record: DataRow) -> bool:
        filled = _with_figure(record, table.columns)
        return any(each.holds == FREQUENCY for each in filled) and any(each.is_power for each in filled)

    name_keys = [column.key for column in table.columns if column.holds in NAMES]
    records: list[DataRow] = []
    totals: list[TotalRow] = []
    start = 0
    for record in table.records:
        names = (record.cells.get(key, "") for key in (*islice(record.cells, 1), *name_keys))
        if any(map(lexicon.is_total, names)) and not is_mode(record):
            totals.append(TotalRow(record, records[start:]))
            start = len(records)
        else:
            records.append(record)
    return records, totals


def _with_figure(record: DataRow, columns: list[TableColumn]) -> list[TableColumn]:
    return [each for each in columns if each.meaning and not each.fixed and is_figure(each.text(record))]
