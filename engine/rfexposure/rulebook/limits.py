"""Tell what each check's limit is without a device: over frequency, at one frequency, and against older rules."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from rfexposure.diagnostics import Place
from rfexposure.language.flagged import (
    BROKEN,
    MISSING,
    NOT_APPLICABLE,
    UNVERIFIED,
    FlaggedArray,
    absent,
    flagged,
    merged,
    within,
)
from rfexposure.language.masks import negate
from rfexposure.language.syntax import operands_of
from rfexposure.rulebook import sampling
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.inputs import FREQUENCY, Input
from rfexposure.rulebook.ruleset import Check, Formula, RuleSet
from rfexposure.rulebook.sampling import Direction, Floats, Masks, SampledMovement, SampledRules, Scenario, TrialValue
from rfexposure.rulebook.static_analysis import conditions, meaning_of, names_behind

_MOST_PARTS = 4


def limit_in_force(evaluation: Evaluation, check: Check, where: Iterable[Formula] | None = None) -> FlaggedArray:
    """Work out a check's limit, with no power or gain.

    It is not applicable where one of the check's conditions, or of those in `where` instead, is known to fail.
    """
    limit = evaluation.run(check.limit)
    for formula in conditions(evaluation.rule_set, check) if where is None else where:
        condition = evaluation.run(formula)
        limit = FlaggedArray(limit.data, merged(limit.flags, within(condition.flags, True, [NOT_APPLICABLE])))
        limit = flagged(limit, NOT_APPLICABLE, formula.one_line, condition.fails)
    limit = flagged(limit, UNVERIFIED, check.as_unverified(), check.model.evidence == "unverified")
    applies = negate(limit.where(NOT_APPLICABLE))
    flags = within(limit.flags, True, [NOT_APPLICABLE]), within(limit.flags, applies, [MISSING, BROKEN, UNVERIFIED])
    return FlaggedArray(limit.data, merged(*flags))


def _read(rule_set: RuleSet, given: Mapping[str, object] | None) -> Scenario:
    """Read inputs as a manifest states them, passing over those that the rule set does not declare."""
    own = {name: stated for name, stated in (given or {}).items() if name in rule_set.inputs and name != FREQUENCY}
    return sampling.read_given(rule_set, own, lambda name: Place("--set"))


class LimitCurve(NamedTuple):
    """A curve's `limit` is in SI units. It is NaN where the check does not apply, or lacks an input in `needs`."""

    check: Check
    frequency_mhz: list[float]
    limit: Floats
    needs: list[str]
    unverified: bool


def limit_curves(rule_set: RuleSet, given: Mapping[str, object]) -> Iterator[LimitCurve]:
    """Sample a curve for each check over the scope. Both sides of every edge are sampled, so a step is upright."""
    trial = SampledRules(rule_set, [_read(rule_set, given)], sampling.frequencies([rule_set], a_decade=24))
    inside = np.flatnonzero(trial.in_scope[0])
    shown = slice(inside[0], inside[-1] + 1) if len(inside) else slice(None)
    megahertz = (trial.frequency[shown] / 1e6).tolist()
    for check in rule_set.checks.values():
        limit = limit_in_force(trial.evaluation, check)
        unverified = limit.where(UNVERIFIED) is not False
        yield LimitCurve(check, megahertz, trial.numbers(limit)[0, shown], sampling.missing_from(limit), unverified)


@dataclass(slots=True)
class LimitAt:
    """A limit is given at one frequency, for the choices in `given`.

    `needs` lists inputs without which it has no figure, and `applies_by` those that decide whether it applies.
    """

    check: str
    label: str
    kind: str
    cite: str | None
    given: dict[str, str]
    limit: float | None
    unit: str
    needs: list[str]
    applies_by: list[str]
    unverified: bool


def limits_at(rule_set: RuleSet, frequency_mhz: float, given: Mapping[str, object] | None = None) -> list[LimitAt]:
    """List every limit that may apply, once for each choice that changes it, unless `given` settles the choice."""
    stated = _read(rule_set, given)
    return [each for check in rule_set.checks.values() for each in _variants(rule_set, check, frequency_mhz, stated)]


def _variants(rule_set: RuleSet, check: Check, frequency_mhz: float, stated: Scenario) -> Iterator[LimitAt]:
    behind = names_behind(rule_set, [check.limit, *conditions(rule_set, check)])
    scenarios = sampling.combinations(sampling.choices_of(rule_set, behind - stated.keys()))
    trial = SampledRules(rule_set, [{**stated, **each} for each in scenarios], np.array([frequency_mhz * 1e6]))
    limit = limit_in_force(trial.evaluation, check)
    gates = [trial.evaluation.run(formula) for formula in conditions(rule_set, check)]
    alike: dict[tuple[float | None, tuple[str, ...], bool], list[int]] = {}
    for row, number in enumerate(sampling.with_gaps(check.unit.from_si(trial.numbers(limit)[:, 0]))):
        if not limit.subjects(NOT_APPLICABLE, row):
            key = (number, tuple(limit.subjects(MISSING, row)), bool(limit.subjects(UNVERIFIED, row)))
            alike.setdefault(key, []).append(row)
    circumstances = _Circumstances(rule_set.inputs, scenarios)
    subject = (check.name, check.label, check.model.kind, check.model.cite)
    for (number, needs, unverified), rows in alike.items():
        for part in circumstances.divide(rows, most=len(rows)):
            deciding = sorted({name for gate in gates for row in part for name in gate.subjects(MISSING, row)})
            given = circumstances.words(part)
            yield LimitAt(*subject, given, number, check.unit.symbol, list(needs), deciding, unverified)


@dataclass(slots=True)
class LimitChange:
    """A limit's change is largest at `at_mhz`, where it goes from `old` to `new`, in `unit`.

    `given` narrows it to some of the trial inputs; unless `throughout`, it holds for only some of those, or over only
    part of the span for each. The percentages are the least and the greatest change.
    """

    check: str
    kind: str
    change: Direction
    from_mhz: float
    to_mhz: float
    given: dict[str, str]
    throughout: bool
    unit: str
    at_mhz: float
    old: float | None
    new: float | None
    least_percent: float | None
    most_percent: float | None
    most_db: float | None

    @property
    def lets_more_pass(self) -> bool:
        return self.change in ("looser", "no-longer-applies" if self.kind == "limit" else "now-applies")


def limit_changes(old: RuleSet, new: RuleSet, name: str) -> list[LimitChange]:
    """Compare one check's limit, which either rule set may lack. A lower exemption threshold is stricter too."""
    dimensions = {side.checks[name].unit.dimension for side in (old, new) if name in side.checks}
    if len(dimensions) > 1 or sampling.conflicting_inputs(old, new):
        return []
    return LimitComparison(old, new, name).changes()


def _conditions_to_try(checks: Mapping[RuleSet, Check]) -> dict[RuleSet, list[Formula]]:
    """Choose the conditions that changed, and those that read no input but the frequency and those tried anyway.

    Any other could only hide a change, and would have it told once for each value of inputs that play no part in it.
    """
    parts = {
        side: [each.part(node) for each in conditions(side, check) for node in operands_of(each.tree, "and")]
        for side, check in checks.items()
    }
    # A condition may read the limit itself, whose change is told anyway.
    in_limit = {side: names_behind(side, [check.limit]) for side, check in checks.items()}
    meanings = {part: meaning_of(side, part, in_limit[side]) for side, own in parts.items() for part in own}
    tried = {FREQUENCY}
    for side, own in parts.items():
        others = [meanings[part] for part in meanings if part not in own]
        tried |= in_limit[side] | names_behind(side, (part for part in own if meanings[part] not in others))
    return {
        side: [part for part in own if names_behind(side, [part]) & side.inputs.keys() <= tried]
        for side, own in parts.items()
    }


class LimitComparison(SampledMovement):
    """A comparison samples a check's old limit and its new one, and gathers what moves into spans of frequency."""

    def __init__(self, old: RuleSet, new: RuleSet, name: str) -> None:
        def limit(evaluation: Evaluation) -> FlaggedArray:
            if evaluation.rule_set not in checks:
                return absent(NOT_APPLICABLE, "there is no such check")
            return limit_in_force(evaluation, checks[evaluation.rule_set], where[evaluation.rule_set])

        checks = {side: side.checks[name] for side in (old, new) if name in side.checks}
        where = _conditions_to_try(checks)
        formulas = {side: [check.limit, *where[side]] for side, check in checks.items()}
        scenarios = sampling.scenarios_for(formulas, finely=True)
        super().__init__(old, new, scenarios, sampling.frequencies([old, new]), limit)
        self.check, self._inputs = checks.get(new) or checks[old], old.inputs | new.inputs
        self._in_limit = {each for side, check in checks.items() for each in names_behind(side, [check.limit])}

    def changes(self) -> list[LimitChange]:
        changes = (each for way, found in self.ways.items() if found.any() for each in self._spans(way))
        return sorted(changes, key=lambda each: (each.from_mhz, each.to_mhz, each.change))

    def _spans(self, direction: Direction) -> Iterator[LimitChange]:
        """Yield the spans of one direction, with the choices that change alike together and the others apart."""
        found, told = self.ways[direction], _Circumstances(self._inputs, self.scenarios)
        if len(self.scenarios) < math.prod(map(len, told.tried.values())):
            # In a sample an input can seem to matter by chance. Only the limit's own are sure to, and to its figure.
            sure = self._in_limit if direction in ("stricter", "looser") else ()
            told = _Circumstances(self._inputs, [{k: each[k] for k in each if k in sure} for each in self.scenarios])
        by_choice: dict[Hashable, list[int]] = {}
        for row, scenario in enumerate(told.scenarios):
            by_choice.setdefault(tuple(v for v in scenario.values() if isinstance(v, str | bool)), []).append(row)
        alike: dict[tuple[int, int, str], list[int]] = {}
        for rows in by_choice.values():
            for start, end in sampling.runs(found[rows]):
                within = found[rows, start:end]
                sizes = self.factor[rows, start:end][within]
                hit = [row for row, cells in zip(rows, within, strict=True) if cells.any()]
                alike.setdefault((start, end, f"{sizes.min():.6g} {sizes.max():.6g}"), []).extend(hit)
        # A change is moot where there is no limit that could make it.
        moot = np.isnan({"now-applies": self.new, "no-longer-applies": self.old}.get(direction, self.factor))
        for (start, end, _), rows in sorted(alike.items()):
            for part in told.divide(sorted(rows), np.flatnonzero(moot[:, start:end].all(axis=1)).tolist()):
                yield self._change(direction, slice(start, end), part, moot, told)

    def _change(self, way: Direction, span: slice, rows: list[int], moot: Masks, told: _Circumstances) -> LimitChange:
        found, unit = self.ways[way], self.check.unit
        within = found[rows, span]
        size = np.abs(np.nan_to_num(self.factor[rows, span] - 1, posinf=0, neginf=0)).round(9)
        step, row = divmod(int(np.argmax(np.where(within, size, -1).T)), len(rows))
        point = (rows[row], span.start + step)
        least = most = decibels = None
        if 0 < (factor := float(self.factor[point])) < math.inf:
            most = 100 * (factor - 1)
            least = math.copysign(100 * float(size[within].min()), most)
            decibels = (20 if unit.dimension.is_amplitude else 10) * math.log10(factor)
        low, high, at = (float(f"{self.frequency[i] / 1e6:.12g}") for i in (span.start, span.stop - 1, point[1]))
        old, new = (
            None if np.isnan(each[point]) else float(unit.from_si(each[point])) for each in (self.old, self.new)
        )
        return LimitChange(
            check=self.check.name,
            kind=self.check.model.kind,
            change=way,
            from_mhz=low,
            to_mhz=high,
            given=told.words(rows),
            throughout=bool((found | moot)[told.implied(rows), span].all()),
            unit=unit.symbol,
            at_mhz=at,
            old=old,
            new=new,
            least_percent=least,
            most_percent=most,
            most_db=decibels,
        )


class _Circumstances:
    """Circumstances say which of some scenarios a finding holds for. `rows` are indexes into the scenarios."""

    def __init__(self, inputs: Mapping[str, Input], scenarios: Sequence[Scenario]) -> None:
        self.inputs, self.scenarios = inputs, scenarios
        self.tried = {name: list(dict.fromkeys(each[name] for each in scenarios)) for name in scenarios[0]}
        numbers = {name: sorted(v for v in values if isinstance(v, float)) for name, values in self.tried.items()}
        self.quantities = {name for name in numbers if len(numbers[name]) == len(self.tried[name])}
        self.tried |= {name: list(numbers[name]) for name in self.quantities}

    def _covered(self, rows: list[int]) -> dict[str, list[TrialValue]]:
        """Find the values that the words for some rows take in. A quantity is told as one range."""
        covered = {}
        for name, tried in self.tried.items():
            seen = {self.scenarios[row][name] for row in rows}
            at = [index for index, value in enumerate(tried) if value in seen]
            covered[name] = tried[at[0] : at[-1] + 1] if name in self.quantities else [tried[index] for index in at]
        return covered

    def words(self, rows: list[int]) -> dict[str, str]:
        """Describe what sets some rows apart: each input of which they hold only some of the values tried."""
        return {name: self._text(name, seen) for name, seen in self._covered(rows).items() if seen != self.tried[name]}

    def _text(self, name: str, seen: list[TrialValue]) -> str:
        tried, text = self.tried[name], partial(sampling.value_text, self.inputs[name])
        if self.inputs[name].model.measurement:
            return "not stated" if seen == [None] else "stated"
        if name not in self.quantities:
            others = [value for value in tried if value not in seen]
            return f"not {text(others[0])}" if len(others) == 1 < len(seen) else " or ".join(map(text, seen))
        low, high = text(seen[0]), text(seen[-1])
        if seen[0] == tried[0]:
            return f"up to {high}"
        if seen[-1] == tried[-1]:
            return f"from {low}"
        return low if low == high else f"{low} to {high}"

    def implied(self, rows: list[int]) -> list[int]:
        """List every row that the words for some rows would cover."""
        covered = self._covered(rows)
        return [row for row, each in enumerate(self.scenarios) if all(each[name] in covered[name] for name in covered)]

    def divide(self, rows: list[int], moot: Collection[int] = (), most: int = _MOST_PARTS) -> list[list[int]]:
        """Divide rows into a few parts whose words claim no more than is so, or else leave them as one.

        "Within 20 cm, or an implant" takes two: together they hold every distance and body part, which would read as
        all. It does no harm if the words take in `moot` rows too.
        """
        if set(self.implied(rows)) <= {*rows, *moot}:
            return [rows]
        splits = (self._split_by(name, rows) for name in self.tried)
        split = min((parts for parts in splits if len(parts) > 1), key=len, default=[rows])
        if not 1 < len(split) <= most:
            return [rows]
        return [part for each in split for part in self.divide(each, moot, most - len(split) + 1)]

    def _split_by(self, name: str, rows: list[int]) -> list[list[int]]:
        """Split rows by one input. Its values stay together if they come with the same values of the others."""
        companions: dict[TrialValue, set[tuple[TrialValue, ...]]] = {}
        for row in rows:
            others = tuple(value for other, value in self.scenarios[row].items() if other != name)
            companions.setdefault(self.scenarios[row][name], set()).add(others)
        kinds = {value: frozenset(others) for value, others in companions.items()}
        parts: dict[Hashable, list[int]] = {}
        for row in rows:
            parts.setdefault(kinds[self.scenarios[row][name]], []).append(row)
        return list(parts.values())
