"""Work out the figures that a manifest's rows state and give, and which of them a line of the document repeats."""

from __future__ import annotations

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Literal, NamedTuple

from rfexposure.devices.cases import Case
from rfexposure.intake.checker.lines import Figure, Line
from rfexposure.intake.recalculation import Recalculation
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.matching import letters_of
from rfexposure.language.syntax import Node
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.spans import FrequencySpan, are_near, in_bands, overlap
from rfexposure.units.symbols import UNITS, Unit, find_unit

# A result is a power density, a field or a SAR. Other units, such as minutes, cannot change a verdict.
Kind = Literal["power", "gain", "decibels", "share", "distance", "frequency", "field strength", "result", "other"]
Role = Literal["input", "derived", "limit"]

_FAMILIES: dict[str, Kind] = {"gain": "gain", "linear": "gain", "ratio": "decibels", "share": "share"}
_DIMENSIONS: dict[object, Kind] = {
    UNITS["W"].dimension: "power",
    UNITS["m"].dimension: "distance",
    UNITS["Hz"].dimension: "frequency",
}
_RESULTS = {find_unit(symbol).dimension for symbol in ("W/m^2", "V/m", "A/m", "W/kg")}
# The units in which labs leave a number bare.
_USUAL_UNITS = tuple(
    map(find_unit, ("MHz", "dBm", "mW", "W", "dBi", "1", "cm", "mm", "m", "mW/cm^2", "W/m^2", "V/m", "W/kg", "%"))
)
# The rules derive these from the inputs, and a lab may well call them its power and its gain.
_AS_GOOD_AS_INPUTS = ("maximum_power", "directional_gain")
_MOST_CANDIDATES = 40
_MOST_TERMS = 6
_SMALL_COUNT = 8


def kind_of(unit: Unit) -> Kind:
    if unit.dimension in _RESULTS:
        return "field strength" if unit.decibels and unit.symbol.endswith("V/m") else "result"
    return _FAMILIES.get(unit.family) or _DIMENSIONS.get(unit.dimension, "other")


class Known(NamedTuple):
    """A known figure is one that a row states or gives, in SI units. `unit` is that of its definition."""

    name: str
    value: float
    unit: Unit
    role: Role

    def is_stated_by(self, figure: Figure, unit: Unit) -> bool:
        """Tell whether a figure states this one. Decibels of either sign may stand for any plain ratio."""
        if unit.dimension != self.unit.dimension:
            return False
        if (
            self.role == "limit"
            and figure.digits < 2
            and not math.isclose(figure.value(unit), self.value, rel_tol=0.01)
        ):
            return False  # one digit agrees with some regulator's limit too easily
        if unit.family == "ratio":
            return figure.agrees(self.value, unit) or figure.agrees(1 / self.value, unit)
        is_same_kind = not unit.family or unit.family == "count" or kind_of(unit) == kind_of(self.unit)
        is_share_of_limit = unit.family == "share" and self.role == "derived"
        return (is_same_kind or is_share_of_limit) and figure.agrees(self.value, unit)


@dataclass(eq=False)
class Row:
    """A row is one mode with one antenna. `radios` are the technologies that its names show."""

    number: int
    case: Case
    radios: set[str]
    figures: list[Known] = field(default_factory=list)

    @property
    def span(self) -> FrequencySpan | None:
        setting = self.case.settings.get(FREQUENCY)
        return setting.value if setting else None

    @property
    def inputs(self) -> list[Known]:
        return [each for each in self.figures if each.role == "input"]

    def value(self, *names: str) -> float | None:
        """Give the first of the named figures that the row has."""
        return next((each.value for name in names for each in self.figures if each.name == name), None)


class Fit(NamedTuple):
    """A fit names the row that a line is about, and which of its figures each figure of the line repeats."""

    row: Row
    repeated: dict[Figure, Known]
    is_named: bool


class Rows:
    """Rows hold the modes of all the devices in one document, with their figures."""

    def __init__(self, cases: Sequence[Case], catalog: Catalog, lexicon: Lexicon) -> None:
        self.lexicon = lexicon
        self.all = [
            Row(number, case, lexicon.technologies.subject(names_of(case)).radios) for number, case in enumerate(cases)
        ]
        values = [{name: each.value for name, each in case.settings.items()} for case in cases]
        # A lab works at either end of a range. The lower ends follow the upper ones.
        self._recalculation = Recalculation([*values, *values], catalog, lexicon, lower_ends_from=len(values))
        self._by_rule_set: dict[str, list[list[Known]]] = {}
        derived = self._by_row(self._recalculation.named_values())
        for row in self.all:
            own = [
                each._replace(role="input") if each.name in _AS_GOOD_AS_INPUTS else each for each in derived[row.number]
            ]
            row.figures = sorted([*self._inputs(row), *own], key=lambda each: each.role != "input")

    def _inputs(self, row: Row) -> Iterator[Known]:
        for name, setting in row.case.settings.items():
            unit = self.lexicon.vocabulary.inputs[name].unit
            values = setting.value if isinstance(setting.value, tuple) else [setting.value]
            if name != FREQUENCY:
                yield from (Known(name, value, unit, "input") for value in values if type(value) is float and value > 0)

    def _by_row(self, columns: Iterable[tuple[str, Unit, list[float]]], role: Role = "derived") -> list[list[Known]]:
        figures: list[dict[Known, None]] = [{} for _ in self.all]
        for name, unit, values in columns:
            for number, value in enumerate(values):
                if 0 < value < math.inf:
                    figures[number % len(self.all)][Known(name, value, unit, role)] = None
        return list(map(list, figures))

    def under_rules(self, rows: Iterable[Row], *rule_sets: str) -> Iterator[Known]:
        """Give the limits and results of some rows under the rule sets that labs work to. Each is loaded on demand."""
        rows = list(rows)
        for rule_set in rule_sets or self.lexicon.thresholds:
            if rule_set not in self._by_rule_set:
                limits = self._by_row(self._recalculation.limits(rule_set), "limit")
                results = self._by_row(self._recalculation.results(rule_set))
                self._by_rule_set[rule_set] = [[*one, *other] for one, other in zip(limits, results, strict=True)]
            yield from dict.fromkeys(each for row in rows for each in self._by_rule_set[rule_set][row.number])

    def limits(self, rows: Iterable[Row]) -> Iterator[Known]:
        return (each for each in self.under_rules(rows) if each.role == "limit")

    def formula(self, tree: Node) -> list[float]:
        return self._recalculation.formula(tree)

    @cached_property
    def distinct(self) -> list[Known]:
        """List the figures of all the rows, each once."""
        return list(dict.fromkeys(each for row in self.all for each in row.figures))

    def sums(self) -> Iterator[Known]:
        """Give the sums that a lab may print: of each result, over the worst rows of any of the transmitters."""
        # As a generator, this loads no rule set until a sum is asked for.
        yield from self._sums

    @cached_property
    def _sums(self) -> list[Known]:
        sums: list[Known] = []
        for rule_set in self.lexicon.thresholds:
            worst: dict[Known, dict[str, float]] = {}
            for row in self.all:
                for each in self.under_rules([row], rule_set):
                    if each.role == "derived" and kind_of(each.unit) != "power":
                        own = worst.setdefault(each._replace(value=0), {})
                        own[row.case.transmitter] = max(each.value, own.get(row.case.transmitter, 0))
            for result, terms in worst.items():
                largest = sorted(terms.values())[-_MOST_TERMS:]
                for count in range(2, len(largest) + 1):
                    sums += (result._replace(value=sum(each)) for each in combinations(largest, count))
        return sums

    # ---- Which row a line is about

    def fit(self, line: Line) -> Fit | None:
        """Find the row of which a line states two things at least, such as its power and its frequency.

        One figure is not enough, since one radio's power may be what another reaches on battery.
        """
        spans = [span for figure in line.figures if (span := span_of(figure))]
        if len(in_bands(own for own in self._by_span if own and any(overlap(own, span) for span in spans))) > 1:
            return None  # what is stated for two bands is not settled by fitting one
        named = self.lexicon.technologies.subject(line.text).radios
        best: tuple[int, Fit] | None = None
        for row in self._candidates(line):
            is_elsewhere = spans and row.span and not any(are_near(span, row.span) for span in spans)
            if row.case.mode in line.cells and len(spans) == 1 and "Hz" in row.case.mode:
                is_elsewhere = False  # a mode may be called "125 kHz"
            if is_elsewhere or (named and row.radios and named != row.radios):
                continue
            fit = Fit(row, _repeated(line, row), _is_named(line, row))
            evidence = {kind_of(each.unit) for each in fit.repeated.values() if line.is_row or each.role == "input"}
            is_on_frequency = bool(row.span and any(overlap(span, row.span) for span in spans))
            points = len(evidence - {"distance", "other"}) + is_on_frequency + fit.is_named
            score = 2 * len(fit.repeated) + is_on_frequency + fit.is_named
            if points > 1 and (best is None or score > best[0]):
                best = score, fit
        return best[1] if best else None

    def _candidates(self, line: Line) -> list[Row]:
        """List the rows to try: of many, only those with the line's power or frequency, and best those with both."""
        if len(self.all) <= _MOST_CANDIDATES:
            return self.all
        powers = [each.value(unit) for each in line.figures for unit in each.units if kind_of(unit) == "power"]
        values, rows = self._by_power
        by_power = [
            row
            for power in powers
            for row in rows[bisect_left(values, power * 0.999) : bisect_right(values, power * 1.001)]
        ]
        spans = dict.fromkeys(filter(None, map(span_of, line.figures)))
        by_span = [row for span in spans for row in self._by_span.get(span, ())[:_MOST_CANDIDATES]]
        by_both = [row for row in by_power if row.span in spans]
        return list(dict.fromkeys(by_both or [*by_span, *by_power]))[:_MOST_CANDIDATES]

    @cached_property
    def _by_span(self) -> dict[FrequencySpan | None, list[Row]]:
        rows: dict[FrequencySpan | None, list[Row]] = {}
        for row in self.all:
            rows.setdefault(row.span, []).append(row)
        return rows

    @cached_property
    def _by_power(self) -> tuple[list[float], list[Row]]:
        inputs = ((each, row) for row in self.all for each in row.inputs)
        pairs = sorted({(each.value, row.number) for each, row in inputs if kind_of(each.unit) == "power"})
        return [value for value, _ in pairs], [self.all[number] for _, number in pairs]


def span_of(figure: Figure) -> FrequencySpan | None:
    unit = next((each for each in figure.units if kind_of(each) == "frequency"), None)
    if unit is None:
        return None
    low, high = sorted((figure.value(unit, 0), figure.value(unit)))
    return low, high


def stated_among(figure: Figure, known: Iterable[Known]) -> Known | None:
    """Find the first of some known figures that a figure of the document states."""
    return next(
        (each for each in known for unit in figure.units or _USUAL_UNITS if each.is_stated_by(figure, unit)), None
    )


def _repeated(line: Line, row: Row) -> dict[Figure, Known]:
    """Match a line's figures with a row's. A gain of 4 dBi is not repeated by 4 elements, or by a further 4 dB."""
    repeated: dict[Figure, Known] = {}
    for figure in sorted(line.figures, key=_is_vague):
        stated = {each.value for each in repeated.values()} if _is_vague(figure) else set()
        candidates = row.inputs if may_be_count(figure) else row.figures
        if known := stated_among(figure, (each for each in candidates if each.value not in stated)):
            repeated[figure] = known
    return repeated


def may_be_count(figure: Figure) -> bool:
    """Tell whether a figure is a small, bare whole number, which equals some derived figure too easily."""
    return not figure.units and _is_vague(figure) and 1 < figure.written.last_number <= _SMALL_COUNT


def _is_vague(figure: Figure) -> bool:
    is_whole = not figure.written.spread and figure.written.numbers[-1].isdigit()
    return UNITS["dB"] in figure.units or (is_whole and not figure.units)


def names_of(case: Case) -> str:
    band = case.settings[FREQUENCY].band if FREQUENCY in case.settings else None
    return f"{case.transmitter} {case.mode} {band or ''}"


def _is_named(line: Line, row: Row) -> bool:
    """Say whether a cell of a table's row is the name of this mode or of its transmitter."""
    names = {letters_of(row.case.transmitter), letters_of(row.case.mode)}
    return line.is_row and any(letters_of(cell) in names and re.search(r"[^\W\d]", cell) for cell in line.cells)
