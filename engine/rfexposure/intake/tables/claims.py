"""Read a table's own result and limit columns as the claims that `rfx audit` recomputes."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

from rfexposure.diagnostics import Problem
from rfexposure.documents.document import StoredNumber
from rfexposure.intake.tables.cells import CellReader, DecimalMarks, plain_text, with_unit
from rfexposure.intake.tables.lab_table import DataRow, TableColumn

# A printed distance is the one at which the limit is just met.
_SOLVED = "solved"
_AT_MOST = re.compile("^(?:<=|[<≤]) ?")


class PrintedResult(NamedTuple):
    """A result is what a row prints about one check: the text and the column of each figure, and any named values."""

    check: str
    rule_set: str | None
    is_sum: bool
    texts: dict[str, str]
    columns: dict[str, TableColumn]
    record: DataRow
    named: dict[str, str] | None = None

    def claim(self, about: dict[str, object]) -> dict[str, object]:
        """Write the result as a manifest's [[claim]] has it. `about` are the keys that point to its mode."""
        head = {"rules": self.rule_set, "check": self.check, **({} if self.is_sum else about), "figures": self.named}
        claim = {key: value for key, value in head.items() if value} | self.texts
        if _SOLVED in claim:
            claim[_SOLVED] = {"distance": claim.pop(_SOLVED)}
        return claim


@dataclass
class _Claim:
    """A claim has the columns that print one check's figures, by figure: value, limit and so on."""

    check: str
    rule_set: str | None
    columns: dict[str, TableColumn]

    def has_room_for(self, figure: str, column: TableColumn) -> bool:
        is_same_rule_set = not self.rule_set or column.rule_set in (None, self.rule_set)
        return is_same_rule_set and figure not in self.columns


class ClaimColumns:
    """The columns of printed results fall into claims. A figure that comes again starts another."""

    def __init__(self, columns: list[TableColumn], reader: CellReader) -> None:
        self.reader = reader
        self.claims: list[_Claim] = []
        for column in (each for each in columns if each.meaning.is_printed):
            check, _, figure = column.holds.rpartition(".")
            figure = _SOLVED if figure == "distance" else figure
            with_room = [claim for claim in self.claims if claim.check == check and claim.has_room_for(figure, column)]
            if with_room:
                with_room[-1].columns[figure] = column
                with_room[-1].rule_set = with_room[-1].rule_set or column.rule_set
            else:
                self.claims.append(_Claim(check, column.rule_set, {figure: column}))

    def printed_in(self, record: DataRow) -> list[PrintedResult]:
        printed = []
        for claim in self.claims:
            texts = {}
            for figure, column in claim.columns.items():
                if (cell := column.text(record)) and not self.reader.lexicon.is_empty(cell):
                    texts[figure] = _text(cell, column, self.reader.marks)
            if texts:
                is_sum = any(column.meaning.model.of_device for column in claim.columns.values())
                printed.append(PrintedResult(claim.check, claim.rule_set, is_sum, texts, claim.columns, record))
        return printed

    def totals_in(self, record: DataRow) -> list[PrintedResult]:
        """Return what a total row prints under each check's values and ratios, as claims about the check's sum."""
        totals = []
        for each in self.printed_in(record):
            sums = {name: total for name in each.texts if (total := each.columns[name].meaning.model.total)}
            if sums:
                texts = {name: each.texts[name] for name in sums}
                totals.append(each._replace(check=next(iter(sums.values())), is_sum=True, texts=texts))
            elif each.is_sum:
                totals.append(each)
        return totals


def _text(cell: str, column: TableColumn, marks: DecimalMarks) -> str:
    """Write a printed figure with its unit. One that cannot be read stays as it is, for the audit to refuse."""
    try:
        text = cell.shown if isinstance(cell, StoredNumber) else plain_text(cell, marks)
    except Problem:
        text = str(cell)
    if column.holds.endswith("limit"):
        text = _AT_MOST.sub("", text)
    return with_unit(text, column.unit)
