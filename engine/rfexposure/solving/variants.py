"""Lay out a device with one input varied as columns, so that many values are tried in one evaluation."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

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

    @property
    def never_past(self) -> float:
        """Return a reference that no value is past."""
        return 0.0 if self.more_is_safer else math.inf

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


@dataclass(eq=False)
class Trial:
    """A trial is one variant of some cases: the plan that they make, and the number of each one's template."""

    plan: Plan
    templates: tuple[int, ...]
    partners: Trial | None = None


class Subject(NamedTuple):
    """A subject is what a bound is found for: the cases that are varied, by number, with their groups.

    `partners` are the other members of those groups in each variant. They run as stated and add to the sums, but their
    own verdicts do not count. While an answer is confirmed, the cases are read as --set would read them.
    """

    cases: tuple[int, ...]
    groups: tuple[tuple[str, ...], ...] = ()
    partners: tuple[Trial, ...] = ()
    is_confirming: bool = False


class Variants:
    """The variants of a case are the case as --set would leave it and, if that loses something, in its stated shape.

    Under a design margin, each of those is also tried with that much more power.
    """

    def __init__(self, stated: Plan, basis: Basis, target: Target) -> None:
        self.stated = stated
        self.basis = basis
        self.target = target
        self._inputs = basis.vocabulary.inputs
        whole = plan(stated.device, basis.vocabulary, basis.default, {**basis.set, target.name: target.safest})
        self.replaced = replace(whole, cases=[whole.cases[row] for row in stated.rows], markets=None)
        self._raisings: list[Factors] = []
        if basis.margin:
            self._raisings = raisings(basis.margin, [*stated.cases, *self.replaced.cases], basis.vocabulary)
        self._templates: list[Template] = []
        self._numbers: dict[Hashable, int] = {}
        # For each case, its template in each variant: in the search, in confirming an answer, and as a partner.
        self.searched: list[tuple[int, ...]] = []
        self._confirmed: list[tuple[int, ...]] = []
        self._as_partner: list[tuple[int, ...]] = []
        for case, after in zip(stated.cases, self.replaced.cases, strict=True):
            self._add_case(case, after)
        self.columns = Columns([each.case for each in self._templates])
        self._scaled = {
            name: np.array([name in each.scaled for each in self._templates])
            for name in {name for each in self._templates for name in each.scaled}
        }
        self._measured = np.array([each.measured_at for each in self._templates])
        self._radiated_from = np.array([each.radiated_from for each in self._templates])

    def under(self, rule_set: RuleSet) -> Variants:
        """Give the variants of the cases in a rule set's market."""
        return Variants(self.stated.under(rule_set), self.basis, self.target) if self.stated.markets else self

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
        partner = Template(case, (), self.target.never_past)
        self._as_partner.append(self._variants_of(partner, partner))

    def _variants_of(self, *templates: Template) -> tuple[int, ...]:
        stronger = [each._replace(case=raised(each.case, factors)) for factors in self._raisings for each in templates]
        return tuple(map(self._add, (*templates, *stronger)))

    def _add(self, template: Template) -> int:
        """Return a template's number. Cases with the same inputs share one."""
        key = (frozenset((name, setting.value) for name, setting in template.case.settings.items()), *template[1:])
        if key not in self._numbers:
            self._numbers[key] = len(self._templates)
            self._templates.append(template)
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

    @property
    def varied(self) -> list[int]:
        """List the cases that the target can change."""
        return [number for number, case in enumerate(self.stated.cases) if not self.ignores_gain(case)]

    def has_chains(self, case: Case) -> bool:
        return any(self._is_list(name) for of in (GAIN, POWER) for name in self._forms(case.settings, of.name))

    def measurements(self, settings: Iterable[str]) -> list[str]:
        return [name for name in settings if self._inputs[name].model.measurement]

    def _own_forms(self, settings: Settings) -> list[str]:
        """List the inputs that state the target: itself first, then its list for chains, then any other."""
        names = [name for name in self._forms(settings, self.target.name) if name not in self._radiated(settings)]
        return sorted(names, key=lambda name: (name != self.target.name, not self._is_list(name)))

    def _reference(self, settings: Settings) -> float | None:
        """Return the target as the case states it. Chains add their powers, and the lowest of their gains counts."""
        for name in self._own_forms(settings):
            value = settings[name].value
            if not self._is_list(name):
                return float(value)
            return float(sum(value) if self.target is POWER else min(value))
        return None

    def _measured_at(self, settings: Settings) -> float:
        if not self.measurements(settings):
            return self.target.never_past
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
        names = self._own_forms(case.settings)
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

    def trials(self, subject: Subject) -> list[Trial]:
        """List the distinct variants of a subject, all of which must be clear."""
        templates = self._confirmed if subject.is_confirming else self.searched
        variants = zip(*(templates[case] for case in subject.cases), strict=True)
        cases = [self.replaced.cases[case] for case in subject.cases]
        groups = [list(group) for group in subject.groups]
        return [
            Trial(Plan(self.stated.device, cases, groups, partners=others.plan if others else None), variant, others)
            for variant, others in dict.fromkeys(zip_longest(variants, subject.partners))
        ]

    def partners(self, rule_set: RuleSet) -> tuple[Trial, ...]:
        """Make the partners in each variant, of those cases that can decide a group with or without the margin."""
        stronger = ([raised(case, factors) for case in self.stated.cases] for factors in self._raisings)
        deciding: set[int] = set()
        for cases in (self.stated.cases, *stronger):
            deciding.update(_deciding_cases(rule_set, replace(self.stated, cases=cases), self.basis.strict))
        cases = [self.replaced.cases[case] for case in sorted(deciding)]
        variants = list(zip(*(self._as_partner[case] for case in sorted(deciding)), strict=True))
        distinct = {variant: Trial(Plan(self.stated.device, cases), variant) for variant in variants}
        return tuple(distinct[variant] for variant in variants)

    def breakpoints(self, edges: Sequence[float]) -> Iterator[float]:
        """Yield the values at which a template changes, or at which the target in any variant is at an edge."""
        for each in self._templates:
            yield from (each.measured_at, each.radiated_from)
        for factor in (1.0, *(each.get(self.target.name, 1.0) for each in self._raisings)):
            yield from (edge / factor for edge in edges)

    def columns_at(self, plans: Sequence[Plan], rows: Rows, values: Floats) -> Columns:
        """Lay out the templates at `rows` as columns, each with its value."""
        columns = self.columns.take(rows)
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


def _deciding_cases(rule_set: RuleSet, device: Plan, strict: bool) -> Iterator[int]:
    """Yield the cases that have their transmitter's largest term of a sum, or any gap or mark.

    The device's groups come out the same with these cases as with all.
    """
    assessed = assess_cases(rule_set, [device], strict)
    evaluation, owner = assessed.evaluation, assessed.points.owner
    requirements = [evaluation.requirement(name) for name in rule_set.requirements]
    lifting = [grade for grade in assessed.modes.grades if grade.test.model.lifts]
    positions = [evaluation.run(total.position) for total in rule_set.sums.values() if total.position]
    terms = assessed.search.terms.values()
    figures = (*terms, *positions, *requirements, *(grade.ratio for grade in lifting))
    # Each score is highest at a point that a group's verdict may turn on.
    scores = [
        negate(evaluation.scope.holds),
        *(applies.holds for applies in requirements),
        *(negate(grade.met) for grade in lifting),
        *(select(term.known, term.data, -1.0) for term in terms),
        *(mask for figure in figures for mask in figure.flags.values()),
    ]
    transmitters = Membership([device], assessed.points).transmitters
    for score in scores:
        yield from owner[transmitters.peak(np.asarray(score, dtype=np.float64))].tolist()
    for position in positions:  # the worst pair may be of any two modes
        yield from owner[np.broadcast_to(position.known, len(owner))].tolist()
