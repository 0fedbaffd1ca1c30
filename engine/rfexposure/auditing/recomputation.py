"""Recompute the figures that claims name, under a rule set as it is or with some formulas changed."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rfexposure.assessment.results import GroupResult, SumResult
from rfexposure.assessment.runs import Floats, Rows
from rfexposure.assessment.stages import assess_cases
from rfexposure.assessment.worst_cases import group_results
from rfexposure.auditing.claim_subjects import ClaimedFigure, ClaimSubject, FigureKind, added_check
from rfexposure.checking.assessor import Assessor
from rfexposure.devices.cases import Plan
from rfexposure.devices.device import Device
from rfexposure.diagnostics import InputError, Place
from rfexposure.files.source import FORMAT, Source
from rfexposure.language.flagged import MISSING, NOT_APPLICABLE, UNVERIFIED, FlaggedArray
from rfexposure.language.masks import at
from rfexposure.rulebook.loading.compiler import compile_rule_set
from rfexposure.rulebook.ruleset import Check, Formula, RuleSet, Sum
from rfexposure.solving.solutions import Bound, RuleSetBounds
from rfexposure.solving.solver import solve
from rfexposure.solving.variants import TARGETS
from rfexposure.units.symbols import UNITS

_RIGHT = re.compile(r"\bright\b")


class FormulaPath(NamedTuple):
    """This says where a formula stands in a rule file, such as ("checks", "sar", "limit")."""

    section: Literal["values", "checks", "sums"]
    name: str
    key: str


# The new text of some formulas. In it, `right` stands for the old one.
Changes = dict[FormulaPath, str]


@lru_cache(maxsize=256)
def amended(
    rule_set: RuleSet,
    lineage: tuple[Source, ...],
    changes: tuple[tuple[FormulaPath, str], ...],
    place: Place,
    inputs: tuple[tuple[str, str], ...],
) -> RuleSet:
    """Compile a rule set with some formulas changed.

    `inputs` declares new inputs, each with its unit. Any fault is reported at `place`.
    """
    if not changes:
        return rule_set
    sections: dict[str, dict[str, dict[str, object]]] = {"values": {}}
    sections["inputs"] = {name: {"unit": unit} for name, unit in inputs}
    for number, (path, text) in enumerate(changes):
        right = f"right_{number}"
        sections["values"][right] = _as_value(rule_set, path)
        entry = sections.setdefault(path.section, {}).setdefault(path.name, {"amend": True})
        entry[path.key] = _RIGHT.sub(right, text)
        if path.section == "sums":
            entry["of"] = None  # a sum has a term or a list of checks, never both
    data = {"format": FORMAT, "kind": "library", **sections}
    # The text only gives the layer a digest of its own.
    layer = Source(place.file, data, f"# {json.dumps(data)}", places={(): place})
    # It goes after the policy, whose step it may change.
    return compile_rule_set(rule_set.files, lineage, (*rule_set.policy_files, layer), rule_set.renaming)


def _as_value(rule_set: RuleSet, path: FormulaPath) -> dict[str, object]:
    """Write a formula, unchanged, as an entry of [values]."""
    formula: Formula = getattr(getattr(rule_set, path.section)[path.name], path.key)
    if path.section == "values":
        return {"formula": formula.text, "unit": rule_set.values[path.name].model.unit}
    return {"formula": formula.text}


def entry_names(source: Source, section: str) -> list[str]:
    """List the names in one section of a rule file, without compiling it."""
    entries = source.data.get(section)
    return list(entries) if isinstance(entries, dict) else []


class Exact(NamedTuple):
    """This is a recomputed figure in SI units, or None. `remarks` say why there is none, or what to know about it."""

    si: float | None
    remarks: tuple[str, ...] = ()
    applies: bool = True


def _unknown(reason: str) -> Exact:
    return Exact(None, (f"It cannot be recomputed: {reason}.",))


class Recomputer:
    """This recomputes one device under any rule set, each once. `prepared` is the device as `assessor` plans it."""

    def __init__(self, assessor: Assessor, device: Device) -> None:
        self.assessor = assessor
        self.device = device
        self.prepared = assessor.prepare(device)
        self._made: dict[tuple[RuleSet, str], Recomputation] = {}

    def under(self, rule_set: RuleSet, overrides: Mapping[str, object] | None = None) -> Recomputation:
        """Recompute the device under a rule set. `overrides` replace inputs, as --set does."""
        overrides = overrides or {}
        key = (rule_set, repr(overrides))
        if key not in self._made:
            assessor = _held_to(self.assessor, rule_set, overrides)
            plan = assessor.prepare(self.device).plan if overrides else self.prepared.plan
            self._made[key] = Recomputation(assessor, self.device, plan.under(rule_set), rule_set)
        return self._made[key]


def _held_to(base: Assessor, rule_set: RuleSet, overrides: Mapping[str, object]) -> Assessor:
    """Make another assessor, held to one compiled rule set and with more inputs set."""
    options = replace(base.options, as_of=base.as_of, set={**base.options.set, **overrides})
    return Assessor(options, base.catalog, choose=lambda device: base.selection(device)._replace(rule_sets=(rule_set,)))


class Recomputation:
    """This gives a device's figures under one rule set. Reports print them even where a check does not apply.

    A row is a case of the plan, and a point is a row at one of its frequencies.
    """

    def __init__(self, assessor: Assessor, device: Device, plan: Plan, rule_set: RuleSet) -> None:
        self.assessor = assessor
        self.device = device
        self.plan = plan
        self.rule_set = rule_set
        self.assessed = assess_cases(rule_set, [plan], assessor.options.strict)
        self._check_figures: dict[str, dict[FigureKind, FlaggedArray]] = {}
        self._ranks: dict[str, Floats] = {}
        self._worst_rows: dict[str, dict[str, list[int]]] = {}
        self._solutions: dict[tuple[str, str], RuleSetBounds] = {}

    def exact(self, subject: ClaimSubject, figure: ClaimedFigure) -> Exact:
        if figure.kind == "solved":
            return self._solved(subject, figure.name)
        if not isinstance(subject.test, Sum):
            return self._at_worst_point(subject, figure)
        if figure.kind == "limit":
            return Exact(1.0)
        if subject.adds_values(figure):
            return self.sum_of_values(subject, figure, as_squares=figure.unit.dimension.is_amplitude)
        return self.sum_of_ratios(subject)

    def rules_with(self, changes: Changes, place: Place, inputs: Mapping[str, str] | None = None) -> RuleSet:
        """Return the rule set with some formulas changed. `inputs` declares new inputs, each with its unit."""
        return amended(self.rule_set, self._lineage, tuple(changes.items()), place, tuple((inputs or {}).items()))

    @cached_property
    def _lineage(self) -> tuple[Source, ...]:
        return self.assessor.catalog.lineage(self.rule_set.source)

    # ---- Rows

    @cached_property
    def row_of(self) -> dict[tuple[str, int, str | None], int]:
        """Map each transmitter, mode and antenna to its row."""
        return {(case.transmitter, case.number, case.antenna): row for row, case in enumerate(self.plan.cases)}

    @cached_property
    def first_row(self) -> dict[str, int]:
        """Map each transmitter to its first row."""
        return {transmitter: row for (transmitter, _, _), row in reversed(self.row_of.items())}

    def worst_rows(self, check: Check, transmitter: str) -> list[int]:
        """List a transmitter's rows, the worst first."""
        if check.name not in self._worst_rows:
            by_transmitter: dict[str, list[int]] = {}
            for row in np.argsort(-self.assessed.points.reduce(np.maximum, self._ranks_of(check))).tolist():
                by_transmitter.setdefault(self.plan.cases[row].transmitter, []).append(row)
            self._worst_rows[check.name] = by_transmitter
        return self._worst_rows[check.name][transmitter]

    def _at_worst_point(self, subject: ClaimSubject, claimed: ClaimedFigure) -> Exact:
        """Give a figure where its check is worst or, if it has no check, where the figure is highest."""
        check = self.rule_set.checks[subject.test.name] if subject.test else None
        if check is None or claimed.kind == "figures":
            figure = self.assessed.evaluation.figure(claimed.name)
        else:
            figure = self._figures_of(check)[claimed.kind]
        points = self._points_of(subject.rows)
        # The worst of several rows is not known while one of them has no figure.
        gaps = points[self._flagged(figure, MISSING)[points]]
        if len(gaps):
            return _unknown(_why_unknown(figure, int(gaps[0])))
        ranks = self._ranks_of(check) if check else self._numbers(figure)
        worst = int(points[np.argmax(np.nan_to_num(ranks[points], nan=-np.inf))])
        return self._at_point(figure, check, worst)

    def _at_point(self, figure: FlaggedArray, check: Check | None, point: int) -> Exact:
        if not at(figure.known, point):
            return _unknown(_why_unknown(figure, point))
        si = float(at(figure.data, point))
        remarks = tuple(f"It rests on an unverified figure: {each}." for each in figure.subjects(UNVERIFIED, point))
        if check and (reasons := self.assessed.evaluation.comparison(check).ratio.subjects(NOT_APPLICABLE, point)):
            return Exact(si, (*remarks, f"{check.name} does not apply here: {reasons[0]}."), applies=False)
        return Exact(si, remarks)

    def _points_of(self, rows: list[int]) -> Rows:
        runs = self.assessed.points
        return np.concatenate([np.arange(runs.starts[row], runs.starts[row] + runs.lengths[row]) for row in rows])

    def _figures_of(self, check: Check) -> dict[FigureKind, FlaggedArray]:
        if check.name not in self._check_figures:
            evaluation = self.assessed.evaluation
            self._check_figures[check.name] = {
                "value": evaluation.run(check.value),
                "limit": evaluation.run(check.limit),
                "ratio": evaluation.unconditional(check).ratio,
            }
        return self._check_figures[check.name]

    def _ranks_of(self, check: Check) -> Floats:
        """Rank the points, with the worst highest.

        They go by whether the check applies, then by ratio, then by what is known of that.
        """
        if check.name not in self._ranks:
            numbers = {kind: self._numbers(figure) for kind, figure in self._figures_of(check).items()}
            keys = [np.nan_to_num(key, nan=-np.inf) for key in (numbers["value"], -numbers["limit"], numbers["ratio"])]
            applies = ~self._flagged(self.assessed.evaluation.comparison(check).ratio, NOT_APPLICABLE)
            ranks = np.empty(len(applies))
            ranks[np.lexsort((*keys, applies))] = np.arange(len(applies))  # the last key counts most
            self._ranks[check.name] = ranks
        return self._ranks[check.name]

    def _numbers(self, figure: FlaggedArray) -> Floats:
        """Give a figure at each point, with NaN where it is not known."""
        return np.broadcast_to(np.where(figure.known, figure.data, np.nan), self.assessed.points.size)

    def _flagged(self, figure: FlaggedArray, flag: str) -> NDArray[np.bool_]:
        return np.broadcast_to(figure.where(flag), self.assessed.points.size)

    # ---- Sums

    @cached_property
    def groups(self) -> list[GroupResult]:
        return group_results(self.assessed)

    def highest_sum(self, subject: ClaimSubject) -> tuple[int, SumResult] | None:
        """Find the highest sum among the groups that a claim may mean, with its group's number.

        That is the one that a report prints.
        """
        name = subject.test.name if subject.test else ""
        sums = [(number, each) for number in subject.groups for each in self.groups[number].checks if each.id == name]
        return max(sums, key=lambda pair: -1 if pair[1].ratio is None else pair[1].ratio, default=None)

    def sum_of_ratios(self, subject: ClaimSubject) -> Exact:
        highest = self.highest_sum(subject)
        if highest is None:
            return _unknown("no transmitters run together here")
        _, total = highest
        if total.ratio is not None:
            return Exact(total.ratio)
        if total.needs:
            return _unknown(f"it needs {', '.join(total.needs)}")
        return _unknown(total.reason or "a term has no figure")

    def sum_of_values(self, subject: ClaimSubject, figure: ClaimedFigure, as_squares: bool) -> Exact:
        """Add up the values behind a sum's terms. Fields add `as_squares`."""
        highest = self.highest_sum(subject)
        if highest is None or highest[1].ratio is None:
            return self.sum_of_ratios(subject)
        check = added_check(subject.rule_set, subject.test)
        values = []
        for term in highest[1].terms:
            row = self.row_of[term.transmitter, term.index, term.antenna]
            value = self.exact(replace(subject, test=check, rows=[row]), figure)
            if value.si is None:
                return value
            values.append(value.si)
        return Exact(math.hypot(*values) if as_squares else sum(values))

    # ---- Bounds

    def _solved(self, subject: ClaimSubject, target: str) -> Exact:
        """Give the tightest of the rows' bounds, or for a sum the device's."""
        check = subject.test.name if subject.test else ""
        if (check, target) not in self._solutions:
            try:
                self._solutions[check, target] = solve(self.assessor, self.device, target, check).results[0]
            except InputError as error:
                return _unknown(error.diagnostics[0].message)
        solution = self._solutions[check, target]
        bounds: list[Bound] = [solution.modes[row] for row in subject.rows] or [solution.device]
        values = []
        for bound in bounds:
            if bound.status != "bound" or bound.value is None:
                return _unknown(bound.reason or "the limit is never reached")
            values.append(float(UNITS[bound.unit].to_si(bound.value)))
        tightest = max(values) if TARGETS[target].more_is_safer else min(values)
        if bounds[0].applies is False:
            return Exact(tightest, (f"{check} does not apply at that {target}.",))
        return Exact(tightest)


def _why_unknown(figure: FlaggedArray, point: int) -> str:
    if reasons := figure.subjects(NOT_APPLICABLE, point):
        return str(reasons[0])
    if needs := sorted(figure.subjects(MISSING, point)):
        return f"it needs {', '.join(needs)}"
    return "its formula has no answer for these inputs"
