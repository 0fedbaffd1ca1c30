"""Keep the account of each figure in a document, and word its doubts as a manifest carries them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from rfexposure.devices.manifest import Doubt, OfferedAnswer
from rfexposure.diagnostics import Diagnostic, Place
from rfexposure.documents.document import Document
from rfexposure.intake.checker.doubts import Account, Entry
from rfexposure.intake.checker.lines import Figure, Line
from rfexposure.intake.checker.unstated import Finding, more_power
from rfexposure.intake.flags import Mappings
from rfexposure.intake.modes.finding import FoundModes
from rfexposure.intake.modes.printed_results import Reproduction
from rfexposure.intake.passages import excerpt, quote

_MOST_TABLE_FAULTS = 3
_MOST_ROW_FAULTS = 20
# Two numbers with a sign between them that a scan makes of a ±.
_DAMAGED_SIGN = re.compile(r"[\d.]+[£#&¥‡=][\d.]+")


@dataclass(slots=True)
class LedgerLine:
    """A line is one figure outside the columns that were read. `holds` is as --map names it."""

    where: str
    line: int | None
    cell: str | None
    text: str
    figure: str
    holds: str | None
    account: Account | Literal["hidden or struck out"]
    # It is `where` as a reader would say it.
    place: str

    @property
    def name(self) -> str:
        """Return what --map calls its line: `where`, without a page that was put before the name."""
        return self.where.removeprefix(f"page {self.line}, ")


@dataclass
class Ledger:
    """A ledger accounts for a document's figures. `mappable` has what --map calls each line and cell."""

    document: Document
    mappable: dict[str, str] = field(default_factory=dict)
    lines: list[LedgerLine] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    # By the wording of each doubt: the checker's finding, or else the place that the proposer could not read.
    sources: dict[tuple[str, str, str], Finding | Place] = field(default_factory=dict)

    def enter(self, entries: Iterable[Entry], read_cells: set[str]) -> None:
        self.entries = list(entries)
        for line, figure, account, holds in self.entries:
            if figure.cell not in read_cells or account == "left over":
                where, text = self._where(line.name, line.place), excerpt(line.text, figure.written.numbers[0])
                cell, place = figure.cell or line.place.cell, self._place_of(line, figure)
                self.lines.append(LedgerLine(where, line.place.line, cell, text, figure.text, holds, account, place))
        for name, text, at, *_ in self.document.omitted:
            where = self._where(name, at)
            self.lines.append(LedgerLine(where, at.line, at.cell, text, "", None, "hidden or struck out", where))

    def doubt(self, finding: Finding) -> Doubt:
        line, figure = finding.line, finding.figure
        doubt = Doubt(place="the inputs that were read", question=finding.question, trials=finding.trials)
        if line:
            name = figure and (self.mappable.get(figure.cell or "") or self.mappable.get(line.name))
            answers = [OfferedAnswer(map=f"{name}={finding.holds}", label="If so")] if name and finding.holds else []
            text = excerpt(line.text, figure.written.numbers[0] if figure else finding.words)
            doubt = doubt.model_copy(update={"place": self._place_of(line, figure), "text": text, "answers": answers})
        return self._kept(doubt, finding)

    def source_of(self, doubt: Doubt) -> Finding | Place | None:
        return self.sources.get(wording_of(doubt))

    def _kept(self, doubt: Doubt, source: Finding | Place) -> Doubt:
        self.sources.setdefault(wording_of(doubt), source)
        return doubt

    def _where(self, name: str, place: Place) -> str:
        return f"page {place.line}, {name}" if self.document.is_paged and not name.startswith("page") else name

    def _place_of(self, line: Line, figure: Figure | None) -> str:
        return self._cell_names.get(figure and figure.cell) or line.place.in_words or line.name

    @cached_property
    def _cell_names(self) -> dict[object, str]:
        return {cell: words for sheet in self.document.sheets for cell, words in sheet.in_words.items()}

    # ---- What the proposer itself could not read. No trial can settle these.

    def unread(self, modes: FoundModes, mappings: Mappings) -> Iterator[Doubt]:
        for read in modes.tables:
            one_for_each_row = {id(record): fault for record, fault in read.unread}
            faults = [*read.faults[:_MOST_TABLE_FAULTS], *list(one_for_each_row.values())[:_MOST_ROW_FAULTS]]
            yield from map(self._of_fault, faults)
            for column, fault in read.doubts.items():
                # N correlated chains have N times the power and N times the gain.
                chains = max(1, *map(int, column.cells)) if all(map(str.isdecimal, column.cells)) else 1
                yield self._of_fault(fault).model_copy(update={"trials": more_power(min(chains, 1000) ** 2)})
        yield from self.embedded(mappings)

    def damaged(self, mappings: Mappings) -> Iterator[Doubt]:
        """Ask once about a scan's misread signs."""
        question = (
            "This may be a ± that a scan has damaged, and other signs and points may be lost too. "
            "Do the powers that were read have their tolerances in them?"
        )
        for sheet in self.document.sheets:
            for row in sheet.rows:
                for key, text in row.own.items():
                    if _DAMAGED_SIGN.fullmatch(text) and sheet.name not in mappings:
                        yield self._asked_at(sheet.place(row.line, row.number, key), text, question)
                        return

    def embedded(self, mappings: Mappings) -> Iterator[Doubt]:
        question = "It cannot be read here, though it can in a PDF of this file. Does it hold a power or a gain?"
        for part in self.document.unread:
            if not mappings.ignores(part.name):
                yield self._kept(Doubt(place=part.name, text=part.text, question=question), part.place)

    def _of_fault(self, fault: Diagnostic) -> Doubt:
        where = self._in_words(fault.place)
        line, cell = fault.place.line, fault.place.cell
        self.lines.append(LedgerLine(where, line, cell, fault.message, "", None, "left over", where))
        question = f"{_capital(fault.message)}. {_capital(fault.help)}{'' if fault.help.endswith('?') else '.'}"
        answers = [OfferedAnswer(map=each.values[0], label=each.label) for each in fault.answers]
        return self._kept(Doubt(place=where, question=question, answers=answers), fault.place)

    def over_limit(self, reproductions: list[Reproduction]) -> Iterator[Doubt]:
        """Ask about the first result in each column that is over the limit printed beside it."""
        first = {each.printed.columns["value"]: each for each in reversed(reproductions) if each.is_over_limit}
        for column, result in first.items():
            question = (
                f"The result printed for {quote(result.row.names.text or 'the product')} is above its limit, and the "
                "inputs that were read do not give it. Is it the lab's slip?"
            )
            yield self._asked_at(column.place(result.printed.record), result.printed.texts["value"], question)

    def _asked_at(self, place: Place, text: str, question: str) -> Doubt:
        return self._kept(Doubt(place=self._in_words(place), text=text, question=question), place)

    def _in_words(self, place: Place) -> str:
        where = f"page {place.line}" if self.document.is_paged else f"line {place.line}"
        return place.in_words or (f"{where}, cell {place.cell}" if place.cell else where)


def wording_of(doubt: Doubt) -> tuple[str, str, str]:
    return doubt.place, doubt.text, doubt.question


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
