"""Recompute the figures that claims name, under a rule set as it is or with some formulas changed."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import compress, groupby
from typing import NamedTuple

import numpy as np

from rfexposure.assessment.judgement import Judgement
from rfexposure.assessment.results import GroupResult, SumResult
from rfexposure.assessment.runs import Floats, Rows
from rfexposure.assessment.stages import assess_cases
from rfexposure.assessment.worst_cases import group_results
from rfexposure.auditing.claim_subjects import ClaimedFigure, ClaimSubject, SubjectFinder
from rfexposure.checking.assessor import Assessor
from rfexposure.devices.cases import Plan
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import InputError, Place
from rfexposure.files.source import FORMAT, Source
from rfexposure.language.flagged import MISSING, NOT_APPLICABLE, UNVERIFIED, FlaggedArray
from rfexposure.language.masks import Mask, any_of, as_mask, at
from rfexposure.rulebook.loading.compiler import compile_rule_set
from rfexposure.rulebook.ruleset import Check, RuleSet, Sum
from rfexposure.solving.solutions import Bound, RuleSetBounds
from rfexposure.solving.solver import solve
from rfexposure.solving.variants import TARGETS
from rfexposure.units.symbols import UNITS

# A value and a limit that each agree can move a squared ratio by a little over 4 %.
_NEAR_A_LIMIT = 0.05
_RIGHT = re.compile(r"\bright\b")
# Where a formula stands in a rule file: its section, entry and key, such as ("checks", "sar", "limit").
FormulaPath = tuple[str, str, str]
# The new text of some formulas. In it, `right` stands for the old one.
Changes = dict[FormulaPath, str]


@lru_cache(maxsize=256)
def _amended(
    rule_set: RuleSet,
    lineage: tuple[Source, ...],
    changes: tuple[tuple[FormulaPath, str], ...],
    place: Place,
    inputs: tuple[tuple[str, str], ...],
) -> RuleSet:
    sections: dict[str, dict[str, dict[str, object]]] = {"values": {}}
    sections["inputs"] = {name: {"unit": unit} for name, unit in inputs}
    for number, ((section, name, key), text) in enumerate(changes):
        old = getattr(rule_set, section)[name]
        formula, right = getattr(old, key), f"right_{number}"
        if formula.local:  # a value could not read the names of a pair
            right = f"({formula.text})"
        else:
            unit = {"unit": old.model.unit} if section == "values" else {}
            sections["values"][right] = {"formula": formula.text, **unit}
        entry = sections.setdefault(section, {}).setdefault(name, {"amend": True})
        entry[key] = right.join(_RIGHT.split(text))
        if key == "term":
            entry["of"] = None  # a sum has a term or a list of checks, never both
    data = {"format": FORMAT, "kind": "library", **sections}
    # The text only gives the layer a digest of its own.
    layer = Source(place.file, data, f"# {json.dumps(data)}", places={(): place})
    # It goes after the policy, whose step it may change.
    return compile_rule_set(rule_set.files, lineage, (*rule_set.policy_files, layer), rule_set.renaming)


def entry_names(source: Source, section: str) -> list[str]:
    """List the names in one section of a rule file, without compiling it."""
    entries = source.data.get(section)
    return list(entries) if isinstance(entries, dict) else []


class Exact(NamedTuple):
    """An exact figure is a recomputed one in SI units, or None. `remarks` say why there is none, or qualify it."""

    si: float | None
    remarks: tuple[str, ...] = ()
    applies: bool = True


class _Ranked(NamedTuple):
    """A ranked check has its value, limit and ratio, and the rank of each point and row, with the worst highest."""

    figures: dict[str, FlaggedArray]
    of_points: Rows
    of_rows: Rows


def _unknown(reason: str) -> Exact:
    return Exact(None, (f"It cannot be recomputed: {reason}.",))


class Recomputer:
    """A recomputer plans one device, and recomputes it under any rule set, each once."""

    def __init__(self, assessor: Assessor, device: Device) -> None:
        self.assessor = assessor
        self.device = device
        self.selection, self.plan = assessor.prepare(device)
        self.finders = {each: SubjectFinder(self.plan, each) for each in self.selection.rule_sets}
        self._made: dict[tuple[RuleSet, str], Recomputation] = {}

    def under(self, rule_set: RuleSet, overrides: Mapping[str, object] | None = None) -> Recomputation:
        """Recompute the device under a rule set. `overrides` replace inputs, as --set does."""
        key = (rule_set, repr(overrides or {}))
        if key not in self._made:
            base, selection = self.assessor, self.selection._replace(rule_sets=(rule_set,))
            options = replace(base.options, as_of=base.as_of, set={**base.options.set, **(overrides or {})})
            assessor = Assessor(options, base.catalog, choose=lambda _: selection)
            plan = assessor.prepare(self.device).plan if overrides else self.plan
            self._made[key] = Recomputation(assessor, self.device, plan.under(rule_set), rule_set)
        return self._made[key]


class Recomputation:
    """A recomputation gives a device's figures under one rule set. It does so even where a check does not apply.

    Reports print those too. A row is a case of the plan, and a point is a row at one of its frequencies.
    """

    def __init__(self, assessor: Assessor, device: Device, plan: Plan, rule_set: RuleSet) -> None:
        self.assessor = assessor
        self.device = device
        self.plan = plan
        self.rule_set = rule_set
        self.assessed = assess_cases(rule_set, [plan], assessor.options.strict)
        self._lineage = assessor.catalog.lineage(rule_set.source)
        self._ranks: dict[Check, _Ranked] = {}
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

    def rules_with(self, changes: Changes, place: Place, inputs: Iterable[tuple[str, str]] = ()) -> RuleSet:
        """Compile the rule set with some formulas changed, and new `inputs` with their units. Faults are at `place`."""
        if not changes:
            return self.rule_set
        return _amended(self.rule_set, self._lineage, tuple(changes.items()), place, tuple(inputs))

    # ---- Rows

    @cached_property
    def row_of(self) -> dict[tuple[str, int, str | None], int]:
        """Map each transmitter, mode and antenna to its row."""
        return {(case.transmitter, case.number, case.antenna): row for row, case in enumerate(self.plan.cases)}

    @cached_property
    def rows_of(self) -> dict[str, list[int]]:
        """Map each transmitter to its rows."""
        cases = self.plan.cases
        return {name: list(rows) for name, rows in groupby(range(len(cases)), lambda row: cases[row].transmitter)}

    @cached_property
    def rows_near_a_limit(self) -> set[int]:
        """Find the rows in which a check, or a sum of one of their groups, is close to its limit."""

        def near(judgement: Judgement) -> Mask:
            return any_of(as_mask(abs(grade.ratio.data - 1) < _NEAR_A_LIMIT) for grade in judgement.grades)

        assessed, groups = self.assessed, self.plan.groups
        rows = set(np.flatnonzero(assessed.points.reduce(np.logical_or, near(assessed.modes))).tolist())
        if assessed.groups:
            for group in compress(groups, np.broadcast_to(near(assessed.groups.judgement), len(groups))):
                rows.update(*(self.rows_of[member] for member in group))
        return rows

    def worst_rows(self, check: Check, transmitter: str) -> list[int]:
        """List a transmitter's rows, the worst first."""
        rows = np.array(self.rows_of[transmitter])
        worst_first: list[int] = rows[np.argsort(-self._ranked(check).of_rows[rows])].tolist()
        return worst_first

    def _at_worst_point(self, subject: ClaimSubject, claimed: ClaimedFigure) -> Exact:
        """Give a figure where its check is worst or, if it has no check, where the figure is highest."""
        evaluation, runs = self.assessed.evaluation, self.assessed.points
        check = self.rule_set.checks[subject.test.name] if subject.test else None
        if check is None or claimed.kind == "figures":
            figure = evaluation.figure(claimed.name)
        else:
            figure = self._ranked(check).figures[claimed.kind]
        points = np.concatenate([runs.starts[row] + np.arange(runs.lengths[row]) for row in subject.rows])
        ranks = self._ranked(check).of_points if check else self._numbers(figure)
        # The worst of several rows is not known while one of them has no figure.
        gaps = points[np.broadcast_to(figure.where(MISSING), runs.size)[points]]
        point = int(gaps[0] if len(gaps) else points[np.argmax(ranks[points])])
        if reasons := figure.subjects(NOT_APPLICABLE, point):
            return _unknown(reasons[0])
        if needs := sorted(figure.subjects(MISSING, point)):
            return _unknown(f"it needs {', '.join(needs)}")
        if not at(figure.known, point):
            return _unknown("its formula has no answer for these inputs")
        si = float(at(figure.data, point))
        remarks = tuple(f"It rests on an unverified figure: {each}." for each in figure.subjects(UNVERIFIED, point))
        if check and (reasons := evaluation.comparison(check).ratio.subjects(NOT_APPLICABLE, point)):
            return Exact(si, (*remarks, f"{check.name} does not apply here: {reasons[0]}."), applies=False)
        return Exact(si, remarks)

    def _ranked(self, check: Check) -> _Ranked:
        """Rank the points by whether a check applies, then by its ratio, then by what is known of that."""
        if check not in self._ranks:
            evaluation, runs = self.assessed.evaluation, self.assessed.points
            value, limit = evaluation.run(check.value), evaluation.run(check.limit)
            ratio = evaluation.unconditional(check).ratio
            applies = ~np.broadcast_to(evaluation.comparison(check).ratio.where(NOT_APPLICABLE), runs.size)
            # The last key counts most.
            order = np.lexsort((self._numbers(value), self._numbers(limit, sign=-1), self._numbers(ratio), applies))
            ranks = np.argsort(order)
            figures = {"value": value, "limit": limit, "ratio": ratio}
            self._ranks[check] = _Ranked(figures, ranks, runs.reduce(np.maximum, ranks))
        return self._ranks[check]

    def _numbers(self, figure: FlaggedArray, sign: int = 1) -> Floats:
        """Give a figure at each point, and the lowest of numbers where it is not known."""
        return np.broadcast_to(np.where(figure.known, sign * figure.data, -np.inf), self.assessed.points.size)

    # ---- Sums

    @cached_property
    def groups(self) -> list[GroupResult]:
        return group_results(self.assessed)

    def highest_sum(self, subject: ClaimSubject) -> tuple[int, SumResult] | None:
        """Find the sum that a report prints, the highest among the claim's groups, with its group's number."""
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
        values = []
        for term in highest[1].terms:
            row = self.row_of[term.transmitter, term.index, term.antenna]
            value = self.exact(replace(subject, test=subject.added_check, rows=[row]), figure)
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
        return Exact(tightest, (f"{check} does not apply at that {target}.",) if bounds[0].applies is False else ())
