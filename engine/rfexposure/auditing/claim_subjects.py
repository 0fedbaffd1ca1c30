"""Read what a claim is about: its printed figures as numbers, its check or sum, and its rows or groups."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Literal, get_args

from rfexposure.devices.cases import Plan
from rfexposure.devices.manifest import Claim
from rfexposure.diagnostics import InputError, KeyPath, Place, Problem, refusal, suggestion
from rfexposure.intake.recalculation import PrintedFigure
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
    """A claimed figure is one figure of a claim. `name` is what it is called, and `text` how it is printed."""

    kind: FigureKind
    name: str
    text: str


@dataclass(eq=False)
class ClaimSubject:
    """A subject is what a claim is about. `rows` are cases of the plan, and `groups` those that a sum may mean."""

    rule_set: RuleSet
    test: Check | Sum | None
    place: Place
    transmitter: str | None
    mode: str | None = None
    figures: list[ClaimedFigure] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    groups: list[int] = field(default_factory=list)

    @property
    def checks(self) -> list[Check]:
        """List the claim's check, or those that its sum's term names."""
        if not isinstance(self.test, Sum):
            return [self.test] if self.test else []
        named = (self.rule_set.named[node.reference] for node in self.test.term.tree.walk() if node.reference)
        return [each for each in named if isinstance(each, Check)]

    @property
    def added_check(self) -> Check | None:
        """Find the check whose values a report may add up in place of a sum's ratios."""
        if not isinstance(self.test, Sum) or self.test.model.combine != "add":
            return None
        names = self.test.model.of or [self.test.name.removesuffix("-sum")]
        return self.rule_set.checks.get(names[0]) if len(names) == 1 else None

    def adds_values(self, figure: ClaimedFigure) -> bool:
        """Tell whether a figure is a total of values, such as power densities, and not of ratios."""
        return figure.kind == "value" and figure.unit.dimension != UNITS["1"].dimension and bool(self.added_check)

    def read(self, kind: FigureKind, name: str, text: str) -> ClaimedFigure:
        """Read one printed figure, or raise a Problem."""
        expected = self._expected_unit(kind, name, text)
        bare = _AT_MOST.sub("", text.strip())
        quantity = split_quantity(plain_text(bare, DecimalMarks(point=False, comma=False)))
        if quantity is None:
            raise Problem(
                "bad-quantity", f'cannot read "{text}"', 'write the number as it is printed, such as "0.0049"'
            )
        number, symbol = quantity
        unit = find_unit(symbol) if symbol else expected
        si = read_quantity(number if unit is UNITS["1"] else f"{number} {unit.symbol}", expected)
        if unit is UNITS["linear"] and not symbol:
            unit = UNITS["1"]
        # Before a limit or a bound, "≤" only says which way it holds.
        is_ceiling = kind not in ("limit", "solved") and bare != text.strip()
        return ClaimedFigure(float(number), unit, last_digit(number), si, is_ceiling, kind, name, text)

    def _expected_unit(self, kind: FigureKind, name: str, text: str) -> Unit:
        """Return the unit that a bare number is taken in. Any other unit must be of its kind."""
        if kind == "figures":
            return _unit_of_value(name, self.rule_set)
        if self.test is None:
            remedy = 'add check = "...", or for a table --map "HEADING=CHECK.limit"; or choose other --rules'
            raise Problem("missing-key", "the claim names no check", remedy)
        if kind == "solved":
            return UNITS[TARGETS[name].unit]
        if isinstance(self.test, Check) and kind != "ratio":
            return self.test.unit
        has_dimension = unit_symbol(_AT_MOST.sub("", text)) not in ("", "%", "linear")
        return self.added_check.unit if self.added_check and kind == "value" and has_dimension else UNITS["linear"]


def unit_symbol(text: str) -> str:
    """Return the unit of a quantity. It is empty for a bare number, and for text that is no quantity."""
    try:
        quantity = split_quantity(text.replace(",", "."))
    except Problem:  # which is reported when the figure is read
        return ""
    return quantity[1] if quantity else ""


def _unit_of_value(name: str, rule_set: RuleSet) -> Unit:
    types = {each: value.formula.type for each, value in rule_set.values.items()}
    numbers = [each for each in types if types[each].kind == "number" and not types[each].is_list]
    if name not in numbers:
        raise Problem(
            "unknown-name", f"{rule_set.name} has no figure of that name", suggestion(name, numbers, "it has")
        )
    return rule_set.values[name].unit


class SubjectFinder:
    """The finder tells what each claim of one device is about under one rule set."""

    def __init__(self, device: Plan, rule_set: RuleSet) -> None:
        self.rule_set = rule_set
        self.plan = device.under(rule_set)
        self.source = device.device.source
        self._within = " in the market of the claim's rule set" if device.markets else ""
        # For each transmitter, the rows of each mode by its index and by its name, and under None all of them.
        self._rows: dict[str, dict[str | int | None, list[int]]] = {}
        for row, case in enumerate(self.plan.cases):
            for mode in (None, case.number, case.mode):
                self._rows.setdefault(case.transmitter, {}).setdefault(mode, []).append(row)

    def subject(self, claim: Claim, number: int) -> ClaimSubject:
        """Find the subject of a claim, numbered from 0, or raise an InputError for its first fault."""
        rule_set, path = self.rule_set, ("claim", number)
        test = rule_set.checks.get(claim.check or "") or rule_set.sums.get(claim.check or "")
        if test is None and claim.check is not None:
            message = f'{rule_set.name} has no check "{claim.check}"'
            remedy = suggestion(claim.check, [*rule_set.checks, *rule_set.sums], "it has")
            raise refusal("unknown-name", self.source.place((*path, "check")), message, remedy)
        if claim.transmitter is not None and claim.transmitter not in self._rows:
            message = f'there is no transmitter "{claim.transmitter}"{self._within}'
            remedy = suggestion(claim.transmitter, self._rows, "the transmitters are")
            raise refusal("unknown-transmitter", self.source.place((*path, "transmitter")), message, remedy)
        subject = ClaimSubject(rule_set, test, self.source.place(path), claim.transmitter)
        self._read_figures(claim, path, subject)
        if not isinstance(test, Sum):
            subject.rows = self._rows_of(claim, path)
            cases = [self.plan.cases[row] for row in subject.rows]
            subject.transmitter = cases[0].transmitter
            subject.mode = cases[0].mode if all(case.mode == cases[0].mode for case in cases) else None
        elif claim.mode is not None or claim.figures:
            raise refusal("bad-value", subject.place, "a sum has no mode and no other figures", "leave them out")
        else:
            subject.groups = [at for at, group in enumerate(self.plan.groups) if claim.transmitter in (None, *group)]
        return subject

    def _read_figures(self, claim: Claim, path: KeyPath, subject: ClaimSubject) -> None:
        for kind in get_args(FigureKind):
            stated = getattr(claim, kind)
            is_lone = isinstance(stated, str)
            for name, text in ({kind: stated} if is_lone else stated or {}).items():
                try:
                    subject.figures.append(subject.read(kind, name, text))
                except Problem as problem:
                    place = self.source.place((*path, kind) if is_lone else (*path, kind, name))
                    raise InputError([problem.at(place, name)]) from None
        if not subject.figures:
            raise refusal("missing-key", subject.place, "the claim has no figure", "add value, limit or ratio")

    def _rows_of(self, claim: Claim, path: KeyPath) -> list[int]:
        transmitters = [self._rows[claim.transmitter]] if claim.transmitter else list(self._rows.values())
        mode = claim.mode
        # Digits in quotes are an index, unless a mode has that name.
        is_digits = isinstance(mode, str) and mode.isdecimal() and len(mode) <= _MOST_DIGITS
        if mode and is_digits and not any(mode in modes for modes in transmitters):
            mode = int(mode)
        candidates = [modes[mode] for modes in transmitters if mode in modes]
        if not candidates:
            names = {name for modes in transmitters for name in modes if isinstance(name, str)}
            message = f'there is no mode "{claim.mode}"{self._within}'
            remedy = suggestion(str(claim.mode), names, "give an index from 1, or one of")
            raise refusal("unknown-mode", self.source.place((*path, "mode")), message, remedy)
        if len(candidates) > 1:
            message = "the claim could be about any of several transmitters"
            remedy = f'add transmitter = "{next(iter(self._rows))}", or another'
            raise refusal("missing-key", self.source.place(path), message, remedy)
        return candidates[0]
