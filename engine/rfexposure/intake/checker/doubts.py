"""Make a doubt of all in a document that a manifest does not account for, with the trials that would settle it."""

from __future__ import annotations

import math
from collections.abc import Container, Hashable, Sequence
from dataclasses import dataclass, field
from itertools import chain, combinations, pairwise
from typing import Literal, NamedTuple

from rfexposure.devices.cases import Plan
from rfexposure.documents.document import Document
from rfexposure.intake.checker.figure_trials import FigureTrials, units_to_try
from rfexposure.intake.checker.lines import Figure, Line, read_lines
from rfexposure.intake.checker.manifest_rows import Fit, Known, Row, Rows, kind_of, may_be_count, span_of, stated_among
from rfexposure.intake.checker.quotations import quoted_figures
from rfexposure.intake.checker.unstated import (
    Finding,
    milder_inputs,
    named_bands,
    named_radios,
    parts_together,
    repeated_powers,
    warning_phrases,
)
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.progress import checkpoint
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.spans import BAND_GAP
from rfexposure.units.symbols import UNITS, Unit

# A figure is taken, follows from a row, is quoted, is no worse than the rows, is left out by --map, or is tried.
Account = Literal["input", "printed result", "regulation", "covered", "ignored", "left over"]

# No bare number above this is a count.
_MOST_COUNT = 256


class Entry(NamedTuple):
    """An entry says how one figure of the document is accounted for. `holds` names the input that it is or may be."""

    line: Line
    figure: Figure
    account: Account
    holds: str | None = None


@dataclass
class Checked:
    """A checked document has `findings` that concern all its devices, and in `by_device` those of each alone."""

    entries: list[Entry] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    by_device: list[list[Finding]] = field(default_factory=list)


def check(
    document: Document, plans: Sequence[Plan], catalog: Catalog, lexicon: Lexicon, ignored: Container[str] = ()
) -> Checked:
    """Hold the devices against a document. `ignored` has the lines, tables and cells that a person has left out."""
    lines = read_lines(document, lexicon)
    rows = Rows([case for plan in plans for case in plan.cases], catalog, lexicon)
    checker = _FigureChecker(lines, rows, quoted_figures(lines, catalog, lexicon), ignored)
    for line in lines:
        checkpoint()
        checker.add(line)
    heeded = [line for line in lines if line.name not in ignored and line.sheet not in ignored]
    findings = [*checker.findings.values(), *named_radios(heeded, rows), *warning_phrases(heeded, rows)]
    findings += (*named_bands(heeded, rows), *parts_together(heeded, checker.fitting, rows))
    findings += repeated_powers(checker.fitting)
    by_device = [list(milder_inputs(plan, checker.reproduced, lexicon)) for plan in plans]
    return Checked(checker.entries, findings, by_device)


class _FigureChecker:
    """The figure checker accounts for each figure of each line, or else makes a finding of it."""

    def __init__(self, lines: list[Line], rows: Rows, quoted: set[Figure], ignored: Container[str]) -> None:
        self.rows = rows
        self.lexicon = rows.lexicon
        self.quoted = quoted
        self.serial = _serial_numbers(lines)
        self.trials = FigureTrials(lines, rows)
        self.ignored = ignored
        self.entries: list[Entry] = []
        self.findings: dict[Hashable, Finding] = {}
        self._severities: dict[Hashable, float] = {}
        # The lines of tables that are about a row.
        self.fitting: list[tuple[Line, Row]] = []
        # The rows of which a printed result is the one that their inputs give.
        self.reproduced: list[Row] = []

    def add(self, line: Line) -> None:
        fit = self.rows.fit(line) if len(line.figures) > 1 or (line.figures and line.is_row) else None
        if fit and line.is_row and not all(each.cell in self.ignored for each in line.figures if each.units):
            self.fitting.append((line, fit.row))
        for figure in line.figures:
            self._note_reproduced(figure, fit)
            if any(name in self.ignored for name in (line.name, line.sheet, figure.cell) if name):
                self.entries.append(Entry(line, figure, "ignored"))
            elif figure in self.quoted:
                self.entries.append(Entry(line, figure, "regulation"))
            elif known := self._repeated(figure, line, fit):
                account: Account = "input" if known.role == "input" else "printed result"
                self.entries.append(Entry(line, figure, account, known.name))
            elif not (self._is_numbering(figure) or (not fit and _is_margin(figure, line))):
                self._try(figure, line, fit)

    # ---- What the rows account for

    def _repeated(self, figure: Figure, line: Line, fit: Fit | None) -> Known | None:
        """Find the figure of the manifest that this one repeats, if that is enough to excuse it."""
        if figure.called == "count":
            return None
        if fit and figure in fit.repeated:
            known = fit.repeated[figure]
            # In "24 dBm at 1960 MHz, or 32 dBm on the downlink" the second power equals the EIRP only by chance.
            inputs = {kind_of(each.unit) for each in fit.repeated.values() if each.role == "input"}
            if known.role == "input" or line.is_row or kind_of(known.unit) != "power" or len(inputs - {"distance"}) > 1:
                return known
        kinds = set(map(kind_of, figure.units))
        if "result" in kinds and not self.trials.is_over_a_sar_limit(figure):
            return stated_among(
                figure, chain(self.rows.distinct, self.rows.under_rules(self.rows.all), self.rows.sums())
            )
        if self.trials.is_ratio(figure, line):
            results = chain(self.rows.under_rules(self.rows.all), self.rows.sums())
            return stated_among(figure, (each for each in results if each.unit is UNITS["1"]))
        if figure.called:
            kind = "share" if figure.called == "duty_cycle" else figure.called
            alike = (each for row in self.rows.all for each in row.inputs if kind_of(each.unit) == kind)
            return stated_among(figure, alike) if figure.written.last_number else None
        if kinds == {"power"} and not _is_round(figure):
            limits = self.rows.limits([fit.row] if fit else self.rows.all)
            return next((each for each in limits if _is_exactly(figure, each)), None)
        is_margin = kinds == {"decibels"} and figure.digits > 1
        if fit and line.is_row and (is_margin or kinds <= {"share"}) and not self._is_numbering(figure):
            own = filter(_is_result, self.rows.under_rules([fit.row]))
            return stated_among(figure, (each for each in own if each.role == "limit" or not may_be_count(figure)))
        if is_margin and figure.digits > 2:
            return stated_among(figure, filter(_is_result, self.rows.under_rules(self.rows.all)))
        return None

    def _note_reproduced(self, figure: Figure, fit: Fit | None) -> None:
        """Note the rows whose own result a figure repeats. A limit bears nothing out, and nor does one digit."""
        if not any(kind_of(unit) == "result" for unit in figure.units) or figure.digits < 2:
            return
        for row in [fit.row] if fit else self.rows.all:
            if stated_among(figure, (each for each in row.figures if each.role == "derived")):
                self.reproduced.append(row)

    def _is_numbering(self, figure: Figure) -> bool:
        """Say whether a bare number is a channel, a page, a version or the like."""
        if figure.units or figure.called or figure.written.spread or figure.written.sign == "±":
            return False
        number = figure.written.numbers[-1]
        if figure in self.serial or abs(float(number)) > _MOST_COUNT or (number.isdigit() and number.startswith("0")):
            return True
        heading, _, label = figure.heading.rpartition(" | ")
        return any(self.lexicon.is_numbering(each) for each in (heading, label) if each)

    # ---- What is left

    def _try(self, figure: Figure, line: Line, fit: Fit | None) -> None:
        found = None
        for unit in units_to_try(figure):
            if finding := self.trials.finding(figure, unit, line, fit):
                found = finding
                self._keep(finding, figure, unit, line)
        if found:
            self.entries.append(Entry(line, figure, "left over", found.holds))
        elif figure.units and kind_of(figure.units[0]) != "other":
            same = stated_among(figure, (each for each in self.rows.distinct if each.role == "input"))
            self.entries.append(Entry(line, figure, "input" if same else "covered", same.name if same else None))

    def _keep(self, finding: Finding, figure: Figure, unit: Unit | None, line: Line) -> None:
        """Keep a finding. Of a table's column, only the worst figure in each band is kept."""
        key: Hashable = line.text, figure.text, unit
        severity = figure.value(unit or UNITS["1"]) * (-1 if finding.holds == "distance" else 1)
        if figure.column is not None and line.is_row and finding.holds != FREQUENCY:
            span = next(filter(None, map(span_of, line.figures)), None)
            band = round(math.log(span[1], BAND_GAP)) if span and span[1] else None
            key = line.sheet, figure.column, figure.heading.partition(" | ")[0], unit, band, len(finding.trials)
        if severity > self._severities.get(key, -math.inf):
            self._severities[key] = severity
            self.findings[key] = finding


def _is_round(figure: Figure) -> bool:
    """Tell whether a power is round, and so as likely to be a product's as a rule's."""
    return figure.digits < (4 if figure.units[0].decibels else 3)


def _is_exactly(figure: Figure, known: Known) -> bool:
    unit = figure.units[0]
    return unit.dimension == known.unit.dimension and math.isclose(figure.value(unit), known.value, rel_tol=0.002)


def _is_result(known: Known) -> bool:
    return kind_of(known.unit) != "power"


def _serial_numbers(lines: list[Line]) -> set[Figure]:
    """Find the columns of bare numbers that count rows or pages: they start low, and rise a little at a time."""
    columns: dict[Hashable, list[Figure]] = {}
    for line in lines:
        for figure in line.figures:
            if figure.column is not None and not figure.units:
                columns.setdefault((line.sheet, figure.column), []).append(figure)
    serial = set()
    for figures in columns.values():
        numbers = [each.written.last_number for each in figures]
        steps = [later - earlier for earlier, later in pairwise(numbers)]
        counts_rows = numbers[0] <= 1 and all(step == 1 for step in steps)
        counts_pages = len(steps) > 3 and numbers[0] < numbers[-1] and all(0 <= step <= 3 for step in steps)
        if counts_rows or (counts_pages and numbers[0] <= 5):
            serial.update(figures)
    return serial


def _is_margin(figure: Figure, line: Line) -> bool:
    """Tell whether decibels are the difference of two levels in their line, which are both tried anyway."""
    if figure.units != (UNITS["dB"],):
        return False
    levels = [each for each in line.figures if each.units and each.units[0].decibels and not each.units[0].family]
    differences = (
        abs(one.written.last_number - other.written.last_number) for one, other in combinations(levels[:10], 2)
    )
    return any(math.isclose(each, figure.written.last_number, abs_tol=0.011) for each in differences)
