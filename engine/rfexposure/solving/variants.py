"""Lay out a device with one input varied as columns, so that many values are tried in one evaluation."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfexposure.assessment.assessed import AssessedCases
from rfexposure.assessment.basis import Basis
from rfexposure.assessment.groups import Membership
from rfexposure.assessment.runs import Floats, Rows
from rfexposure.assessment.stages import assess_cases
from rfexposure.devices.cases import Case, Columns, Plan, plan
from rfexposure.devices.margin import Factors, raised, raisings
from rfexposure.devices.settings import Setting, Settings
from rfexposure.language.flagged import MISSING, UNVERIFIED, FlaggedArray, flagged
from rfexposure.language.masks import SLACK, Data, as_mask, both, negate, select
from rfexposure.rulebook.ruleset import RuleSet

# Marks what follows from a measurement that is used beyond the conditions under which it was made.
EXTRAPOLATED = "a measurement made under other conditions"


class Target(NamedTuple):
    """A target is an input to solve for. `safe_end` and `unsafe_end` limit the search, in SI units."""

    name: str
    unit: str
    safest: str  # the safe end as a manifest would state it, at which --set keeps every measurement that it can
    safe_end: float
    unsafe_end: float

    @property
    def more_is_safer(self) -> bool:
        return self.safe_end > self.unsafe_end

    def is_past(self, value: Data, reference: Data) -> Data:
        """Tell whether a value lies on the unsafe side of another."""
        return value < reference * (1 - SLACK) if self.more_is_safer else value > reference * (1 + SLACK)


DISTANCE = Target("distance", "cm", "1e6 m", 1e6, 1e-6)
GAIN = Target("gain", "dBi", "-100 dBi", 1e-10, 1e10)
POWER = Target("power", "dBm", "1e-15 W", 1e-15, 1e9)
TARGETS = {target.name: target for target in (DISTANCE, GAIN, POWER)}


class Template(NamedTuple):
    """A template is a case in which the inputs in `scaled` are to be multiplied by the value tried."""

    case: Case
    scaled: tuple[str, ...]
    # Past this value its measurements clear nothing.
    measured_at: float
    # Below this gain its radiated powers are left out: they would imply an ever larger conducted power.
    radiated_from: float = 0.0


class Subject(NamedTuple):
    """A subject is what a bound is found for: the cases that are varied, by number, with their groups.

    `partners` are the cases of the other members of those groups, which run as stated. They add to the sums, but
    their own verdicts do not count.
    """

    cases: tuple[int, ...]
    groups: tuple[tuple[str, ...], ...] = ()
    partners: tuple[int, ...] = ()


class Trial(NamedTuple):
    """A trial is one variant of a subject: the numbers of its templates, and the plan that they make."""

    rows: Rows
    plan: Plan
    # The templates of `plan.partners`.
    partner_rows: Rows


class Variants:
    """Each case is tried as --set would leave it and, where --set would lose something, in its stated shape too.

    Under a design margin, each of those is also tried with that much more power.
    """

    def __init__(self, stated: Plan, basis: Basis, target: Target) -> None:
        self.stated = stated
        self.target = target
        self.margin = basis.margin
        self._inputs = basis.vocabulary.inputs
        self._basis = basis
        whole = plan(stated.device, basis.vocabulary, basis.default, {**basis.set, target.name: target.safest})
        self.replaced = replace(whole, cases=[whole.cases[row] for row in stated.rows], markets=None)
        self._raisings: list[Factors] = []
        if basis.margin:
            self._raisings = raisings(basis.margin, [*stated.cases, *self.replaced.cases], basis.vocabulary)
        self.templates: list[Template] = []
        self._numbers: dict[Hashable, int] = {}
        # For each case, its template in each variant: in the search, in confirming an answer, and as a partner.
        self.searched: list[tuple[int, ...]] = []
        self._confirmed: list[tuple[int, ...]] = []
        self._as_partner: list[tuple[int, ...]] = []
        for case, after in zip(stated.cases, self.replaced.cases, strict=True):
            self._add_case(case, after)
        self._columns = Columns([each.case for each in self.templates])
        self._scaled = {
            name: np.array([name in each.scaled for each in self.templates])
            for name in {name for each in self.templates for name in each.scaled}
        }
        self._measured = np.array([each.measured_at for each in self.templates])
        self._radiated_from = np.array([each.radiated_from for each in self.templates])
        self._partners: dict[tuple[int, ...], list[tuple[Plan | None, Rows]]] = {}

    def under(self, rule_set: RuleSet) -> Variants:
        """Give the variants of the cases in a rule set's market."""
        return Variants(self.stated.under(rule_set), self._basis, self.target) if self.stated.markets else self

    def _add_case(self, case: Case, after_set: Case) -> None:
        name = self.target.name
        unit_valued = after_set.settings | {name: after_set.settings[name]._replace(value=1.0)}
        as_set = Template(after_set._replace(settings=unit_valued), (name,), self._measured_at(case.settings))
        shaped = self._shaped(case, as_set)
        self._confirmed.append(self._variants_of(as_set, shaped))
        if self.ignores_gain(case):
            as_set = shaped
        elif self.target is GAIN and self._radiated(case.settings):
            since = self._reference(case.settings) or 1.0
            as_set = as_set._replace(radiated_from=since)
            shaped = shaped._replace(radiated_from=since)
        self.searched.append(self._variants_of(as_set, shaped))
        partner = Template(case, (), self._never_past)
        self._as_partner.append(self._variants_of(partner, partner))

    def _variants_of(self, *templates: Template) -> tuple[int, ...]:
        stronger = [each._replace(case=raised(each.case, factors)) for factors in self._raisings for each in templates]
        return tuple(map(self._add, (*templates, *stronger)))

    def _add(self, template: Template) -> int:
        """Return a template's number. Cases with the same inputs share one."""
        key = (frozenset((name, setting.value) for name, setting in template.case.settings.items()), *template[1:])
        if key not in self._numbers:
            self._numbers[key] = len(self.templates)
            self.templates.append(template)
        return self._numbers[key]

    def _forms(self, settings: Iterable[str], of: str) -> list[str]:
        group = self._inputs[of].model.form_of if of in self._inputs else None
        return [name for name in settings if name == of or (group and self._inputs[name].model.form_of == group)]

    def _is_list(self, name: str) -> bool:
        return self._inputs[name].model.type == "list"

    def _radiated(self, settings: Iterable[str]) -> list[str]:
        """List the stated forms of power that are neither the conducted one nor its list for chains."""
        forms = self._forms(settings, POWER.name)
        return [n for n in forms if self._inputs[n].form != self._inputs[POWER.name].form and not self._is_list(n)]

    def ignores_gain(self, case: Case) -> bool:
        """Tell whether gain is solved for and cannot change a case, since its power is stated only as radiated."""
        radiated = self._radiated(case.settings) if self.target is GAIN else []
        return bool(radiated) and radiated == self._forms(case.settings, POWER.name)

    def has_chains(self, case: Case) -> bool:
        return any(self._is_list(name) for of in (GAIN, POWER) for name in self._forms(case.settings, of.name))

    def measurements(self, settings: Iterable[str]) -> list[str]:
        return [name for name in settings if self._inputs[name].model.measurement]

    def own_forms(self, settings: Settings) -> list[str]:
        """List the inputs that state the target: itself first, then its list for chains, then any other."""
        names = [name for name in self._forms(settings, self.target.name) if name not in self._radiated(settings)]
        return sorted(names, key=lambda name: (name != self.target.name, not self._is_list(name)))

    def _reference(self, settings: Settings) -> float | None:
        """Return the target as the case states it. Chains add their powers, and the lowest of their gains counts."""
        for name in self.own_forms(settings):
            value = settings[name].value
            if not self._is_list(name):
                return float(value)
            return float(sum(value) if self.target is POWER else min(value))
        return None

    @property
    def _never_past(self) -> float:
        return 0.0 if self.target.more_is_safer else math.inf

    def _measured_at(self, settings: Settings) -> float:
        if not self.measurements(settings):
            return self._never_past
        reference = self._reference(settings)
        if reference is None:  # so every value is past it
            return math.inf if self.target.more_is_safer else 0.0
        return reference

    def _shaped(self, case: Case, as_set: Template) -> Template:
        """Make a template that keeps what --set drops.

        That is the shares of a list of chains, and a tune-up target with its scaling of measurements.
        """
        if self.ignores_gain(case):
            return Template(case, (), math.inf)
        names = self.own_forms(case.settings)
        if self.target is POWER and self.measurements(case.settings):
            reference = self._reference(case.settings)
            others = case.settings
        else:
            names = [name for name in names if self._is_list(name)][:1]
            reference = sum(case.settings[names[0]].value) if names else None
            others = {name: each for name, each in as_set.case.settings.items() if name != self.target.name}
        if not reference:
            return as_set
        shares = {name: self._share(name, case.settings[name], reference) for name in names}
        return Template(case._replace(settings=others | shares), tuple(names), as_set.measured_at)

    def _share(self, name: str, setting: Setting, reference: float) -> Setting:
        """Give the factor on the value tried. Chains keep their shares of the power, and each has the gain."""
        if not self._is_list(name):
            return setting._replace(value=setting.value / reference)
        if self.target is POWER:
            return setting._replace(value=tuple(item / reference for item in setting.value))
        return setting._replace(value=(1.0,) * len(setting.value))

    def trials(self, subject: Subject, *, confirming: bool = False) -> list[Trial]:
        """List the variants of a subject, all of which must be clear."""
        varied = self._confirmed if confirming else self.searched
        cases = [self.replaced.cases[case] for case in subject.cases]
        groups = [list(group) for group in subject.groups]
        variants = zip(*(varied[case] for case in subject.cases), strict=True)
        trials = {
            (rows, partners): Trial(np.array(rows), Plan(self.stated.device, cases, groups, partners=partners), others)
            for rows, (partners, others) in zip(variants, self._partners_of(subject), strict=True)
        }
        return list(trials.values())

    def _partners_of(self, subject: Subject) -> list[tuple[Plan | None, Rows]]:
        """Give the plan and the templates of a subject's partners in each variant. Subjects share these plans."""
        numbers = subject.partners
        if numbers not in self._partners:
            cases = [self.replaced.cases[case] for case in numbers]
            variants = [
                tuple(self._as_partner[case][variant] for case in numbers) for variant in range(len(self.searched[0]))
            ]
            plans = {rows: Plan(self.stated.device, cases) if cases else None for rows in variants}
            self._partners[numbers] = [(plans[rows], np.array(rows, dtype=np.intp)) for rows in variants]
        return self._partners[numbers]

    def stated_plans(self) -> list[Plan]:
        """List the device as it is, and with the design margin."""
        stronger = ([raised(case, factors) for case in self.stated.cases] for factors in self._raisings)
        return [self.stated, *(replace(self.stated, cases=cases) for cases in stronger)]

    def values_reaching(self, edges: Sequence[float]) -> list[float]:
        """List the values at which the target, in any variant, is at one of some edges."""
        factors = {1.0, *(each.get(self.target.name, 1.0) for each in self._raisings)}
        return [edge / factor for edge in edges for factor in factors]

    def breakpoints(self) -> Iterator[float]:
        """Yield the values at which a template changes."""
        for each in self.templates:
            yield from (each.measured_at, each.radiated_from)

    def span(self, row: int) -> tuple[float, float]:
        low, high = self._columns.spans[row]
        return low, high

    def columns(self, plans: Sequence[Plan], rows: Rows, values: Floats) -> Columns:
        """Lay out the templates at `rows` as columns, each with its value."""
        columns = self._columns.take(rows)
        columns.cases = [case for each in plans for case in each.cases]
        figures = columns.figures
        for name, scaled in self._scaled.items():
            figures[name] = FlaggedArray(figures[name].data * np.where(scaled[rows], values, 1.0), figures[name].flags)
        extrapolated = as_mask(self.target.is_past(values, self._measured[rows]))
        for name in self.measurements(list(figures)):
            figures[name] = flagged(figures[name], UNVERIFIED, EXTRAPOLATED, both(extrapolated, figures[name].known))
        for name in self._radiated(list(figures)):
            figures[name] = flagged(figures[name], MISSING, name, as_mask(values < self._radiated_from[rows]))
        return columns


def deciding_cases(rule_set: RuleSet, plans: Sequence[Plan], strict: bool) -> dict[str, list[int]]:
    """For each transmitter, list the cases that have the largest term of a sum, or any gap or mark.

    `plans` are readings of one device with groups. Its groups come out the same with these cases as with all.
    """
    cases = plans[0].cases
    chosen: set[int] = set()
    for variant in plans:
        assessed = assess_cases(rule_set, [variant], strict)
        owner = assessed.points.owner
        transmitters = Membership([variant], assessed.points).transmitters
        for score in _scores(assessed):
            chosen.update(owner[transmitters.peak(np.asarray(score, dtype=np.float64))].tolist())
        for total in rule_set.sums.values():
            if total.position:  # the worst pair may be of any two modes
                chosen.update(
                    owner[np.broadcast_to(assessed.evaluation.run(total.position).known, len(owner))].tolist()
                )
    by_transmitter: dict[str, list[int]] = {}
    for number in sorted(chosen):
        by_transmitter.setdefault(cases[number].transmitter, []).append(number)
    return by_transmitter


def _scores(assessed: AssessedCases) -> Iterator[Data]:
    """Yield scores, each of which is highest at a point that a group's verdict may turn on."""
    evaluation, rule_set = assessed.evaluation, assessed.rule_set
    requirements = [evaluation.requirement(name) for name in rule_set.requirements]
    lifting = [grade for grade in assessed.modes.grades if grade.test.model.lifts]
    positions = [evaluation.run(total.position) for total in rule_set.sums.values() if total.position]
    terms = assessed.search.terms.values()
    yield negate(evaluation.scope.holds)
    yield from (applies.holds for applies in requirements)
    yield from (negate(grade.met) for grade in lifting)
    yield from (select(term.known, term.data, -1.0) for term in terms)
    figures: list[FlaggedArray] = [*terms, *positions, *requirements, *(grade.ratio for grade in lifting)]
    for figure in figures:
        yield from figure.flags.values()
