"""Make a doubt of all in a document that a manifest does not account for, with the trials that would settle it."""

from __future__ import annotations

import math
from collections.abc import Container, Hashable, Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from typing import Literal, NamedTuple

from rfexposure.abandonment import checkpoint
from rfexposure.devices.cases import Plan
from rfexposure.devices.manifest import Trial
from rfexposure.documents.document import Document
from rfexposure.intake.checker.lines import Figure, Line, read_lines
from rfexposure.intake.checker.quotations import quoted_figures
from rfexposure.intake.checker.rows import Fit, Kind, Known, Row, Rows, kind_of, span_of, stated_among
from rfexposure.intake.checker.unstated import Finding, milder_inputs, named_radios, warning_phrases
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.display import show
from rfexposure.units.spans import BAND_GAP, FrequencySpan, are_near, contains, overlap, span_text
from rfexposure.units.symbols import UNITS, Unit

# A figure is taken, follows from a row, is quoted, is no worse than the rows, is left out by --map, or is tried.
Account = Literal["input", "printed result", "regulation", "covered", "ignored", "left over"]

# A figure is worse than a row's own only by more than this, which is the rounding of decibels to two places.
_ROUNDING = 1.002
# A power this low is a receiver's.
_NEGLIGIBLE_WATTS = 1e-7
# No bare number above these is a figure in decibels, or a count.
_MOST_DECIBELS, _MOST_COUNT = 60, 256
# Nearly every field strength is measured at this distance.
_MEASURED_AT = "3 m"


class Entry(NamedTuple):
    """One figure of the document, and how it is accounted for. `holds` names the input that it is or may be."""

    line: Line
    figure: Figure
    account: Account
    holds: str | None = None


@dataclass
class Checked:
    """`findings` concern every device of the document, and `by_device` each one alone."""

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
    by_device = [list(milder_inputs(plan, checker.reproduced, lexicon)) for plan in plans]
    return Checked(checker.entries, findings, by_device)


class _FigureChecker:
    """Accounts for each figure of each line, or else makes a finding of it."""

    def __init__(self, lines: list[Line], rows: Rows, quoted: set[Figure], ignored: Container[str]) -> None:
        self.rows = rows
        self.lexicon = rows.lexicon
        self.quoted = quoted
        self.serial = _serial_numbers(lines)
        self.states_gains = any("gain" in map(kind_of, each.units) for line in lines for each in line.figures)
        self.ignored = ignored
        self.entries: list[Entry] = []
        self.findings: dict[Hashable, Finding] = {}
        self._severities: dict[Hashable, float] = {}
        # The rows of which a printed result is the one that their inputs give.
        self.reproduced: list[Row] = []

    def add(self, line: Line) -> None:
        fit = self.rows.fit(line) if len(line.figures) > 1 or (line.figures and line.is_row) else None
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
        if fit and figure in fit.repeated:
            known = fit.repeated[figure]
            # In "24 dBm at 1960 MHz, or 32 dBm on the downlink" the second power equals the EIRP only by chance.
            inputs = {kind_of(each.unit) for each in fit.repeated.values() if each.role == "input"}
            if known.role == "input" or line.is_row or kind_of(known.unit) != "power" or len(inputs - {"distance"}) > 1:
                return known
        kinds = set(map(kind_of, figure.units))
        if "result" in kinds:
            return stated_among(figure, self.rows.distinct) or stated_among(
                figure, self.rows.under_rules(self.rows.all)
            )
        if kinds == {"power"} and not _is_round(figure):
            limits = (
                each for each in self.rows.under_rules([fit.row] if fit else self.rows.all) if each.role == "limit"
            )
            return next((each for each in limits if _is_exactly(figure, each)), None)
        is_margin = kinds == {"decibels"} and figure.digits > 1
        if fit and line.is_row and (is_margin or kinds <= {"share"}) and not self._is_numbering(figure):
            return stated_among(figure, filter(_is_result, self.rows.under_rules([fit.row])))
        if is_margin and figure.digits > 2:
            return stated_among(figure, filter(_is_result, self.rows.under_rules(self.rows.all)))
        return None

    def _note_reproduced(self, figure: Figure, fit: Fit | None) -> None:
        """A result of one digit agrees with too much, and a limit is the result at the distance that just meets it."""
        if not any(kind_of(unit) == "result" for unit in figure.units) or figure.digits < 2:
            return
        for row in [fit.row] if fit else self.rows.all:
            if stated_among(figure, (each for each in row.figures if each.role == "derived")):
                self.reproduced.append(row)

    def _is_numbering(self, figure: Figure) -> bool:
        """Say whether a bare number is a channel, a page, a version or the like."""
        if figure.units or figure.written.spread or figure.written.sign == "±":
            return False
        number = figure.written.numbers[-1]
        if figure in self.serial or abs(float(number)) > _MOST_COUNT or (number.isdigit() and number.startswith("0")):
            return True
        heading, _, label = figure.heading.rpartition(" | ")
        return any(self.lexicon.is_numbering(each) for each in (heading, label) if each)

    # ---- What is left

    def _try(self, figure: Figure, line: Line, fit: Fit | None) -> None:
        found = None
        for unit in _units_to_try(figure):
            if finding := self._finding(figure, unit, line, fit):
                found = finding
                self._keep(finding, figure, unit, line)
        same = stated_among(figure, (each for each in self.rows.distinct if each.role == "input"))
        if found:
            self.entries.append(Entry(line, figure, "left over", found.holds))
        elif figure.units and kind_of(figure.units[0]) != "other":
            self.entries.append(Entry(line, figure, "input" if same else "covered", same.name if same else None))

    def _keep(self, finding: Finding, figure: Figure, unit: Unit | None, line: Line) -> None:
        """Of a table's column, the worst figure in each band stands for the others."""
        key: Hashable = line.text, figure.text, unit
        severity = figure.value(unit or UNITS["1"]) * (-1 if finding.holds == "distance" else 1)
        if figure.column is not None and line.is_row and finding.holds != FREQUENCY:
            span = next(filter(None, map(span_of, line.figures)), None)
            band = round(math.log(span[1], BAND_GAP)) if span and span[1] else None
            key = line.sheet, figure.column, figure.heading.partition(" | ")[0], unit, band, len(finding.trials)
        if severity > self._severities.get(key, -math.inf):
            self._severities[key] = severity
            self.findings[key] = finding

    def _finding(self, figure: Figure, unit: Unit | None, line: Line, fit: Fit | None) -> Finding | None:
        if unit is None:
            question = f"What is {figure.text}? It may be a count, decibels or a power."
            trials = self._as_bare(figure, line)
            return Finding(line, figure, question, trials) if trials else None
        match kind := kind_of(unit):
            case "result":
                return self._as_result(figure, unit, line, fit)
            case "power":
                trials = self._as_power(figure, unit, line, fit)
            case "field strength":
                trials = self._as_field_strength(figure, unit, line)
            case "gain":
                trials = self._as_gain(figure, unit, line)
            case "decibels":
                trials = self._as_decibels(figure, unit)
            case "share":
                trials = self._as_share(figure, unit, line)
            case "distance":
                trials = self._as_distance(figure, unit)
            case "frequency":
                trials = self._as_frequency(figure, line)
            case _:
                return None
        holds, question = _QUESTIONS[kind]
        return Finding(line, figure, question.format(figure.in_unit(unit)), trials, holds) if trials else None

    def _in_rows(self, name: str, text: str, rows: list[Row], **more: str) -> list[Trial]:
        """Try an input in the transmitters of some rows."""
        return [Trial(set={name: text, **more}, transmitters=self._transmitters(rows))] if rows else []

    def _transmitters(self, rows: list[Row]) -> list[str]:
        ids = list(dict.fromkeys(row.case.transmitter for row in rows))
        return [] if len(ids) == len({row.case.transmitter for row in self.rows.all}) else ids

    def _below(self, value: float, *names: str) -> list[Row]:
        """Give the rows whose own figure is lower than a value, or is not known."""
        return [row for row in self.rows.all if (row.value(*names) or 0) * _ROUNDING < value]

    def _as_power(self, figure: Figure, unit: Unit, line: Line, fit: Fit | None) -> list[Trial]:
        value = figure.value(unit)
        if value < _NEGLIGIBLE_WATTS or self._is_measured_power(value, line, fit):
            return []
        text = show(value, unit)
        trials = self._in_rows("power", text, self._below(value, "maximum_power", "maximum_eirp"))
        span = _own_span(line)
        rows = [row for row in self.rows.all if not (span and row.span) or are_near(span, row.span)]
        if not stated_among(figure, dict.fromkeys(each for row in rows for each in row.figures)):
            trials.append(_one_more_radio({"power": text}, span))
        return trials

    def _is_measured_power(self, value: float, line: Line, fit: Fit | None) -> bool:
        """A table's row that has a mode's name or its power may give a lower power of the same mode too."""
        if not (fit and line.is_row):
            return False
        is_surely_its_row = fit.is_named or any(kind_of(each.unit) == "power" for each in fit.repeated.values())
        return is_surely_its_row and fit.row not in self._below(value, "maximum_power", "maximum_eirp")

    def _as_field_strength(self, figure: Figure, unit: Unit, line: Line) -> list[Trial]:
        lengths = [each for each in line.figures if each.units == (UNITS["m"],) and each.written.last_number > 0]
        inputs = {"field_strength": show(figure.value(unit), unit), "measured_at": _MEASURED_AT}
        if lengths:
            inputs["measured_at"] = show(max(each.value(UNITS["m"]) for each in lengths), UNITS["m"])
        if stated_among(figure, self.rows.distinct):
            return []
        return [Trial(set=inputs), _one_more_radio(inputs, _own_span(line))]

    def _as_gain(self, figure: Figure, unit: Unit, line: Line) -> list[Trial]:
        """In "2 dBi for LTE and 7 dBi for Wi-Fi", a gain that its own radio has is tried only in that radio."""
        value = figure.value(unit)
        rows = self._below(value, "directional_gain")
        gains = [each for each in line.figures if "gain" in map(kind_of, each.units)]
        radios = list(dict.fromkeys(each.radio for _, each in self.lexicon.technologies.named_in(line.text)))
        if len(radios) == len(gains):
            own = [row for row in self.rows.all if radios[gains.index(figure)] in row.radios]
            if any(stated_among(figure, row.inputs) for row in own):
                rows = [row for row in rows if row in own or not row.radios]
        return self._in_rows("gain", show(value, unit), rows) if value else []

    def _as_decibels(self, figure: Figure, unit: Unit) -> list[Trial]:
        """Decibels may come on top of the power, or be a gain. Those that every row has as an input are that input."""
        value = figure.value(unit)
        rows = [row for row in self.rows.all if not self._is_input(figure, row)]
        trials = more_power(value, self._transmitters(rows)) if rows else []
        lossy = [row for row in rows if (row.value("directional_gain") or 1) < min(1, value)]
        return trials + (self._in_rows("gain", show(value, UNITS["dBi"]), lossy) if not figure.written.sign else [])

    def _is_input(self, decibels: Figure, row: Row) -> bool:
        """Plain decibels are not the gain where the document has gains in their own units."""
        inputs = (each for each in row.inputs if not (self.states_gains and kind_of(each.unit) == "gain"))
        return stated_among(decibels, inputs) is not None

    def _as_share(self, figure: Figure, unit: Unit, line: Line) -> list[Trial]:
        value = figure.value(unit)
        trials = []
        if value <= 1:
            rows = [row for row in self._below(value, "duty_cycle") if "duty_cycle" in row.case.settings]
            trials += self._in_rows("duty_cycle", show(value, unit), rows)
        if figure.written.sign or self.lexicon.phrases["tolerance"].are_in(f"{line.text} {figure.heading}"):
            rows = self._below(1 + value, "tolerance")
            trials += more_power(1 + value, self._transmitters(rows)) if rows else []
        return trials

    def _as_distance(self, figure: Figure, unit: Unit) -> list[Trial]:
        value = figure.value(unit, 0)
        distances = [row.case.settings.get("distance") for row in self.rows.all]
        rows = [
            row for row, own in zip(self.rows.all, distances, strict=True) if not own or own.value > value * _ROUNDING
        ]
        return self._in_rows("distance", show(value, figure.written.first_unit or unit), rows)

    def _as_frequency(self, figure: Figure, line: Line) -> list[Trial]:
        """A frequency near a row's is tried there. A band that no row is near is tried as one more radio."""
        span = span_of(figure)
        if not span or not span[0] or span[1] >= 2 * span[0]:
            return []
        spans = [row.span for row in self.rows.all if row.span]
        near = [own for own in spans if are_near(own, span)]
        if near:
            # "2.4 GHz" names a band.
            is_name = span[0] == span[1] and figure.digits < 3
            is_within = any(contains(own, span) for own in near)
            return [] if is_name or is_within else [Trial(set={FREQUENCY: span_text(span)})]
        bands = (band for each in self.lexicon.technologies.all for band in each.frequencies.values())
        is_of_a_radio = span[0] < span[1] or (figure.digits > 2 and any(overlap(span, band) for band in bands))
        is_cued = figure is line.figures[0] and self.lexicon.meaning(FREQUENCY).cues.are_in(line.text)
        if spans and (is_of_a_radio or is_cued):
            return [_one_more_radio({}, span)]
        return []

    def _as_result(self, figure: Figure, unit: Unit, line: Line, fit: Fit | None) -> Finding | None:
        """A result that no row gives is tried by raising the power until a row does."""
        value = figure.value(unit)
        rows = [row for row in self.rows.all if not fit or row.case.transmitter == fit.row.case.transmitter]
        own = [each.value for row in rows for each in row.figures if each.unit.dimension == unit.dimension]
        if own:
            factor = (value / max(own)) ** (2 if unit.dimension.is_amplitude else 1)
            trials = more_power(factor, self._transmitters(rows))
            question = f"The inputs that were read do not give {figure.in_unit(unit)}. Is it a result for this product?"
            return Finding(line, figure, question, trials) if trials else None
        limits = (each for each in self.rows.under_rules(rows) if each.role == "limit")
        if any(each.unit.dimension == unit.dimension and each.value < value for each in limits):
            return Finding(
                line, figure, f"{figure.in_unit(unit)} is over a limit. Is it a result for this product?", []
            )
        return None

    def _as_bare(self, figure: Figure, line: Line) -> list[Trial]:
        number = figure.written.last_number
        if number <= 0:
            return []
        if number > _MOST_DECIBELS:
            return more_power(number)
        as_power = [_one_more_radio({"power": f"{number:g} dBm"}, _own_span(line))] if number.is_integer() else []
        return more_power(max(10 ** (number / 10), number)) + (as_power if number > 1 else [])


# By kind of unit: the input that a figure may be, and what to ask.
_QUESTIONS: dict[Kind, tuple[str | None, str]] = {
    "power": ("power", "Does this product transmit with {}?"),
    "field strength": ("field_strength", "Is {} the field strength of one of this product's radios?"),
    "gain": ("gain", "Is {} the gain of one of this product's antennas?"),
    "decibels": ("tolerance", "Does {} come on top of the powers and gains that were read?"),
    "share": (None, "Is {} a duty cycle or a tolerance of this product?"),
    "distance": ("distance", "Can people come as close as {}?"),
    "frequency": (FREQUENCY, "Does this product transmit at {}, and with what power?"),
}


def more_power(factor: float, transmitters: Sequence[str] = ()) -> list[Trial]:
    """The decibels are rounded down, so that a figure which is just at a limit does not go over it."""
    decibels = math.floor(100 * min(200.0, 10 * math.log10(factor)) + 1e-6) / 100 if factor > 1 else 0
    return [Trial(more=f"{decibels:g} dB", transmitters=list(transmitters))] if decibels else []


def _one_more_radio(inputs: dict[str, str], span: FrequencySpan | None) -> Trial:
    return Trial(radio=inputs | ({FREQUENCY: span_text(span)} if span else {}))


def _own_span(line: Line) -> FrequencySpan | None:
    """Give the frequency of a line that has just one, and one that a transmitter could have."""
    spans = {span for figure in line.figures if (span := span_of(figure))}
    span = spans.pop() if len(spans) == 1 else None
    return span if span and span[1] < 2 * span[0] else None


def _is_round(figure: Figure) -> bool:
    """A product is as likely to have 20 mW or 30.5 dBm as a rule is. It is not likely to have 2678.7 mW."""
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


def _units_to_try(figure: Figure) -> Sequence[Unit | None]:
    """Labs give a tolerance the unit of its power, and leave the unit off a target with its ±."""
    is_power = all(kind_of(unit) == "power" and unit.decibels for unit in figure.units)
    if figure.written.sign == "±" and is_power:
        return [UNITS["dB"]]
    return figure.units or [UNITS["dBm"] if figure.written.spread else None]


def _is_margin(figure: Figure, line: Line) -> bool:
    """Decibels that are the difference of two levels in their line say nothing more, since both levels are tried."""
    if figure.units != (UNITS["dB"],):
        return False
    levels = [each for each in line.figures if each.units and each.units[0].decibels and not each.units[0].family]
    differences = (
        abs(one.written.last_number - other.written.last_number) for one, other in combinations(levels[:10], 2)
    )
    return any(math.isclose(each, figure.written.last_number, abs_tol=0.011) for each in differences)
