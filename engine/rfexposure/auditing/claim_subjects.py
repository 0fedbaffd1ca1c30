"""Read what a claim is about: its printed figures as numbers, its check or sum, and its rows or groups."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from rfexposure.devices.cases import Plan
from rfexposure.devices.manifest import Claim
from rfexposure.diagnostics import InputError, KeyPath, Place, Problem, refusal, suggestion
from rfexposure.files.source import Source
from rfexposure.intake.printed_figure import PrintedFigure
from rfexposure.intake.tables.cells import DecimalMarks, plain_text
from rfexposure.rulebook.ruleset import Check, RuleSet, Sum
from rfexposure.solving.variants import TARGETS
from rfexposure.units.quantities import last_digit, read_quantity, split_quantity
from rfexposure.units.symbols import UNITS, Unit, find_unit

# The keys of a claim. Under "figures" stand named values, and under "solved" a distance, gain or power.
FigureKind = Literal["value", "limit", "ratio", "figures", "solved"]

_AT_MOST = re.compile(r"^(?:<=?|[≤≦＜]) ?")
_MOST_DIGITS = 8


@dataclass(slots=True)
class ClaimedFigure(PrintedFigure):
    """This is one figure of a claim. `name` is what it is called, and `text` how it is printed."""

    kind: FigureKind
    name: str
    text: str


class _Stated(NamedTuple):
    kind: FigureKind
    name: str
    text: str

    @property
    def keys(self) -> KeyPath:
        """Give the keys under which the figure stands in its claim."""
        return (self.kind, self.name) if self.kind in ("figures", "solved") else (self.kind,)


def claimed_figures(
    claim: Claim, rule_set: RuleSet, test: Check | Sum | None, source: Source, path: KeyPath
) -> list[ClaimedFigure]:
    """Read the figures of the claim at `path` in `source`. Raise an InputError for the first that cannot be read."""
    figures = []
    for stated in _stated_in(claim):
        try:
            figures.append(_read(stated, _expected_unit(stated, rule_set, test)))
        except Problem as problem:
            raise InputError([problem.at(source.place((*path, *stated.keys)), stated.name)]) from None
    return figures


def added_check(rule_set: RuleSet, test: Check | Sum | None) -> Check | None:
    """Find the check whose values a report may add up in place of a sum's ratios."""
    if not isinstance(test, Sum) or test.model.combine != "add":
        return None
    names = test.model.of or [test.name.removesuffix("-sum")]
    return rule_set.checks.get(names[0]) if len(names) == 1 else None


def unit_symbol(text: str) -> str:
    """Return the unit of a quantity. It is empty for a bare number, and for text that is no quantity."""
    quantity = split_quantity(text)
    return quantity[1] if quantity else ""


def _stated_in(claim: Claim) -> Iterator[_Stated]:
    of_check: dict[FigureKind, str | None] = {"value": claim.value, "limit": claim.limit, "ratio": claim.ratio}
    for kind, text in of_check.items():
        if text is not None:
            yield _Stated(kind, kind, text)
    for name, text in claim.figures.items():
        yield _Stated("figures", name, text)
    for target, text in claim.solved.items():
        yield _Stated("solved", target, text)


def _expected_unit(stated: _Stated, rule_set: RuleSet, test: Check | Sum | None) -> Unit:
    """Return the unit that a bare number is taken in. Any other unit must be of its kind."""
    if stated.kind == "figures":
        return _unit_of_value(stated.name, rule_set)
    if test is None:
        remedy = 'add check = "...", or for a table --map "HEADING=CHECK.limit"; or choose other --rules'
        raise Problem("missing-key", "the claim names no check", remedy)
    if stated.kind == "solved":
        return UNITS[TARGETS[stated.name].unit]
    if isinstance(test, Check) and stated.kind != "ratio":
        return test.unit
    added = added_check(rule_set, test)
    if added and stated.kind == "value" and _has_dimension(stated.text):
        return added.unit
    return UNITS["linear"]


def _has_dimension(text: str) -> bool:
    return unit_symbol(_AT_MOST.sub("", text).replace(",", ".")) not in ("", "%", "linear")


def _unit_of_value(name: str, rule_set: RuleSet) -> Unit:
    units = {
        each: value.unit
        for each, value in rule_set.values.items()
        if value.formula.type.kind == "number" and not value.formula.type.is_list
    }
    if name not in units:
        raise Problem("unknown-name", f"{rule_set.name} has no figure of that name", suggestion(name, units, "it has"))
    return units[name]


def _read(stated: _Stated, expected: Unit) -> ClaimedFigure:
    text = stated.text.strip()
    quantity = split_quantity(plain_text(_AT_MOST.sub("", text), DecimalMarks(point=False, comma=False)))
    if quantity is None:
        remedy = 'write the number as it is printed, such as "0.0049"'
        raise Problem("bad-quantity", f'cannot read "{stated.text}"', remedy)
    number, symbol = quantity
    unit = find_unit(symbol) if symbol else expected
    si = read_quantity(number if unit is UNITS["1"] else f"{number} {unit.symbol}", expected)
    if unit is UNITS["linear"] and not symbol:
        unit = UNITS["1"]
    # Before a limit or a bound, "≤" only says which way it holds.
    is_ceiling = stated.kind not in ("limit", "solved") and bool(_AT_MOST.match(text))
    return ClaimedFigure(float(number), unit, last_digit(number), si, is_ceiling, *stated)


@dataclass(eq=False)
class ClaimSubject:
    """This is what a claim is about.

    `rows` are cases of the plan. For a sum, `groups` are those that the claim may mean.
    """

    rule_set: RuleSet
    test: Check | Sum | None
    figures: list[ClaimedFigure]
    place: Place
    rows: list[int] = field(default_factory=list)
    groups: list[int] = field(default_factory=list)
    transmitter: str | None = None
    mode: str | None = None

    @property
    def checks(self) -> list[Check]:
        """List the claim's check, or those that its sum's term names."""
        if self.test is None:
            return []
        if isinstance(self.test, Check):
            return [self.test]
        named = (self.rule_set.named[node.reference] for node in self.test.term.tree.walk() if node.reference)
        return [each for each in named if isinstance(each, Check)]

    def adds_values(self, figure: ClaimedFigure) -> bool:
        """Tell whether a figure is a total of values, such as power densities, and not of ratios."""
        if figure.kind != "value" or figure.unit.dimension == UNITS["1"].dimension:
            return False
        return added_check(self.rule_set, self.test) is not None


class SubjectFinder:
    """This finds what each claim of one device is about."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.source = plan.device.source
        self._within = "" if plan.kept is None else " in the market of the claim's rule set"
        self._by_transmitter: dict[str, list[int]] = {}
        self._by_mode: dict[tuple[str, str | int], list[int]] = {}
        for row, case in enumerate(plan.cases):
            self._by_transmitter.setdefault(case.transmitter, []).append(row)
            for mode in (case.number, case.mode):
                self._by_mode.setdefault((case.transmitter, mode), []).append(row)

    def subject(self, claim: Claim, number: int, rule_set: RuleSet) -> ClaimSubject:
        """Find a claim's subject, or raise an InputError for its first fault.

        `number` counts the device's claims from 0.
        """
        if self.plan.markets:
            return SubjectFinder(self.plan.under(rule_set)).subject(claim, number, rule_set)
        path = ("claim", number)
        test = self._test(claim, path, rule_set)
        self._require_transmitter(claim, path)
        figures = claimed_figures(claim, rule_set, test, self.source, path)
        place = self.source.place(path)
        if not figures:
            raise refusal("missing-key", place, "the claim has no figure", "add value, limit or ratio")
        if isinstance(test, Sum):
            groups = self._groups(claim, place)
            return ClaimSubject(rule_set, test, figures, place, groups=groups, transmitter=claim.transmitter)
        rows = self._rows(claim, path)
        first = self.plan.cases[rows[0]]
        mode = first.mode if all(self.plan.cases[row].mode == first.mode for row in rows) else None
        return ClaimSubject(rule_set, test, figures, place, rows=rows, transmitter=first.transmitter, mode=mode)

    def subject_if_any(self, claim: Claim, number: int, rule_set: RuleSet) -> ClaimSubject | None:
        """Find a claim's subject, or None if it cannot be about this rule set.

        Its check may have another unit there.
        """
        try:
            return self.subject(claim, number, rule_set)
        except InputError:
            return None

    def _test(self, claim: Claim, path: KeyPath, rule_set: RuleSet) -> Check | Sum | None:
        if claim.check is None:
            return None
        test = rule_set.checks.get(claim.check) or rule_set.sums.get(claim.check)
        if test is None:
            message = f'{rule_set.name} has no check "{claim.check}"'
            remedy = suggestion(claim.check, [*rule_set.checks, *rule_set.sums], "it has")
            raise refusal("unknown-name", self.source.place((*path, "check")), message, remedy)
        return test

    def _require_transmitter(self, claim: Claim, path: KeyPath) -> None:
        if claim.transmitter is not None and claim.transmitter not in self._by_transmitter:
            message = f'there is no transmitter "{claim.transmitter}"{self._within}'
            remedy = suggestion(claim.transmitter, self._by_transmitter, "the transmitters are")
            raise refusal("unknown-transmitter", self.source.place((*path, "transmitter")), message, remedy)

    def _groups(self, claim: Claim, place: Place) -> list[int]:
        if claim.mode is not None or claim.figures:
            raise refusal("bad-value", place, "a sum has no mode and no other figures", "leave them out")
        return [number for number, group in enumerate(self.plan.groups) if claim.transmitter in (None, *group)]

    def _rows(self, claim: Claim, path: KeyPath) -> list[int]:
        transmitters = [claim.transmitter] if claim.transmitter else list(self._by_transmitter)
        candidates = self._rows_of_mode(claim.mode, transmitters)
        if not candidates:
            names = {self.plan.cases[row].mode for each in transmitters for row in self._by_transmitter[each]}
            message = f'there is no mode "{claim.mode}"{self._within}'
            remedy = suggestion(str(claim.mode), names, "give an index from 1, or one of")
            raise refusal("unknown-mode", self.source.place((*path, "mode")), message, remedy)
        if len(candidates) > 1:
            message = "the claim could be about any of several transmitters"
            remedy = f'add transmitter = "{transmitters[0]}", or another'
            raise refusal("missing-key", self.source.place(path), message, remedy)
        return candidates[0]

    def _rows_of_mode(self, mode: str | int | None, transmitters: list[str]) -> list[list[int]]:
        """List the rows of a mode, for each transmitter that has it."""
        if mode is None:
            return [self._by_transmitter[each] for each in transmitters]
        found = [self._by_mode[each, mode] for each in transmitters if (each, mode) in self._by_mode]
        # Digits in quotes are an index, unless a mode has that name.
        if not found and isinstance(mode, str) and mode.isdecimal() and len(mode) <= _MOST_DIGITS:
            return self._rows_of_mode(int(mode), transmitters)
        return found
