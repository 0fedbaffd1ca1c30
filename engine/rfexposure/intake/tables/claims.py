"""Read a table's own result and limit columns as the claims that `rfx audit` recomputes."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from rfexposure.diagnostics import Problem
from rfexposure.documents.document import StoredNumber
from rfexposure.intake.tables.cells import DecimalMarks, plain_text, with_unit
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.row_inputs import RowInputs
from rfexposure.intake.tables.sheet_layout import DataRow
from rfexposure.intake.words.lexicon import Lexicon

# A printed distance is the one at which the limit is just met.
_SOLVED = "solved"
_AT_MOST = re.compile("^(?:<=|[<≤]) ?")


class PrintedResult(NamedTuple):
    """This is what one row prints about one check: the text and the column of each figure, and any named values."""

    check: str
    rule_set: str | None
    is_sum: bool
    texts: dict[str, str]
    columns: dict[str, TableColumn]
    record: DataRow
    named: dict[str, str] | None = None

    def claim(self, transmitter: str, mode: int) -> dict[str, object]:
        """Write the result as a manifest's [[claim]] has it."""
        claim: dict[str, object] = {}
        if self.rule_set:
            claim["rules"] = self.rule_set
        if self.check:
            claim["check"] = self.check
        if not self.is_sum:
            claim |= {"transmitter": transmitter, "mode": mode}
        if self.named:
            claim["figures"] = self.named
        claim |= {figure: text for figure, text in self.texts.items() if figure != _SOLVED}
        if _SOLVED in self.texts:
            claim[_SOLVED] = {"distance": self.texts[_SOLVED]}
        return claim


@dataclass
class ClaimColumns:
    """These are the columns that print one check's figures, by figure: value, limit and so on."""

    check: str
    rule_set: str | None
    columns: dict[str, TableColumn]

    def has_room_for(self, figure: str, column: TableColumn) -> bool:
        is_same_rule_set = not self.rule_set or column.rule_set in (None, self.rule_set)
        return is_same_rule_set and figure not in self.columns

    @cached_property
    def is_sum(self) -> bool:
        return any(column.meaning and column.meaning.model.of_device for column in self.columns.values())


def claim_columns(columns: Iterable[TableColumn]) -> list[ClaimColumns]:
    """A figure that comes again starts another claim."""
    claims: list[ClaimColumns] = []
    for column in columns:
        if not (column.meaning and column.meaning.is_printed):
            continue
        check, _, figure = column.holds.rpartition(".")
        if figure == "distance":
            figure = _SOLVED
        with_room = [claim for claim in claims if claim.check == check and claim.has_room_for(figure, column)]
        if with_room:
            claim = with_room[-1]
            claim.columns[figure] = column
            claim.rule_set = claim.rule_set or column.rule_set
        else:
            claims.append(ClaimColumns(check, column.rule_set, {figure: column}))
    return claims


def printed_in(row: DataRow, claims: list[ClaimColumns], marks: DecimalMarks, lexicon: Lexicon) -> list[PrintedResult]:
    printed = []
    for claim in claims:
        texts = {}
        for figure, column in claim.columns.items():
            cell = column.fixed or row.cells.get(column.key)
            if cell and not lexicon.is_empty(cell):
                texts[figure] = _text(cell, column, marks)
        if texts:
            printed.append(PrintedResult(claim.check, claim.rule_set, claim.is_sum, texts, claim.columns, row))
    return printed


def with_named(printed: list[PrintedResult], record: DataRow, cells: RowInputs) -> list[PrintedResult]:
    """Named values go into the row's first claim."""
    if not cells:
        return printed
    named = {name: entry.value.stated for name, entry in cells.items()}
    if printed and printed[0].check and not printed[0].is_sum:
        return [printed[0]._replace(named=named), *printed[1:]]
    return [PrintedResult("", None, False, {}, {}, record, named), *printed]


def as_totals(printed: list[PrintedResult]) -> list[PrintedResult]:
    """What a total row prints under a check's values and ratios is about the check's sum."""
    totals = []
    for each in printed:
        sums = {name: column.meaning.model.total for name, column in each.columns.items() if column.meaning}
        texts = {name: text for name, text in each.texts.items() if sums[name]}
        if texts:
            totals.append(each._replace(check=str(sums[next(iter(texts))]), is_sum=True, texts=texts))
        elif each.is_sum:
            totals.append(each)
    return totals


def _text(cell: str, column: TableColumn, marks: DecimalMarks) -> str:
    """A figure that cannot be read stays as it is: that is for the audit to refuse, not for every command."""
    try:
        text = cell.shown if isinstance(cell, StoredNumber) else plain_text(cell, marks)
    except Problem:
        text = str(cell)
    if column.holds.endswith("limit"):
        text = _AT_MOST.sub("", text)
    return with_unit(text, column.unit)
