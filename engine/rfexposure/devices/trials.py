"""Extend a plan with the cases and groups that it would have if a doubt about its lab's document were true.

A trial keeps each case and group, or puts a worse one in its place, so it can never be milder than the device itself.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace

from rfexposure.devices.cases import Case, Plan
from rfexposure.devices.manifest import Trial
from rfexposure.devices.margin import Margin, raised, raisings
from rfexposure.devices.settings import Settings, overlay, read_level
from rfexposure.diagnostics import Diagnostic, InputError
from rfexposure.rulebook.inputs import FREQUENCY, Vocabulary
from rfexposure.units.spans import are_near, in_bands, overlap

_CONDUCTED = ("power", "target_power", "chain_powers")
_GAINS = ("gain", "chain_gains")
# One more radio stands where the others do. It has none of their reductions or measurements.
_OF_THE_PRODUCT = ("distance", "population", "body_part", "reflection", "installation", "antenna_spacing")


class Trials:
    """Trials builds the variants of one device's plan that its doubts call for."""

    def __init__(self, plan: Plan, vocabulary: Vocabulary) -> None:
        self.plan = plan
        self.vocabulary = vocabulary

    def applied(self, trials: Iterable[Trial]) -> Plan:
        """Give the plan with all these trials at once. Extra radios come first, so that the rest holds for them."""
        plan = self.plan
        for trial in sorted(trials, key=lambda each: (not each.radio, not each.together, bool(each.more))):
            if trial.radio:
                plan = self._with_radio(plan, self.settings(trial.radio))
            if trial.together == "radios" and len(plan.transmitters) > 1:
                plan = replace(plan, groups=[plan.transmitters])
            if trial.together == "bands":
                plan = _with_bands_together(plan, self._concerned(trial))
            if trial.set or trial.more:
                plan = self._with_cases_changed(plan, trial)
        return plan

    def settings(self, stated: Mapping[str, str]) -> Settings:
        faults: list[Diagnostic] = []
        settings = read_level(self.plan.device.source, ("reading",), stated, (), self.vocabulary, faults)
        if faults:
            raise InputError(faults)
        return settings

    def severity(self, name: str, value: float) -> float:
        """Give a number that rises with the exposure that an input's value causes."""
        return -value if self.vocabulary.inputs[name].model.voids_measurements == "lower" else value

    def _concerned(self, trial: Trial) -> set[str]:
        """Return the transmitters that a trial concerns: all, if it names one that has since been renamed."""
        ids = set(self.plan.transmitters)
        return set(trial.transmitters) if trial.transmitters and ids.issuperset(trial.transmitters) else ids

    def _with_cases_changed(self, plan: Plan, trial: Trial) -> Plan:
        spared = set(self.plan.transmitters) - self._concerned(trial)
        new, least = self.settings(trial.set), self.settings(trial.at_least)
        factor = 10 ** (float(trial.more.removesuffix("dB")) / 10) if trial.more else 1.0
        cases = []
        for case in plan.cases:
            own = case.settings
            if case.transmitter in spared or any(name in own and own[name].value < least[name].value for name in least):
                cases.append(case)
                continue
            # Other inputs may be milder, so the case is kept too. More power never is.
            tried = [case, self._with_inputs(case, new)] if new else [case]
            cases += [self._stronger(each, factor) for each in tried] if trial.more else tried
        return replace(plan, cases=_distinct(cases))

    def _with_inputs(self, case: Case, new: Settings) -> Case:
        own = case.settings
        if all(name in own and self._is_no_worse(name, own[name].value, new[name].value) for name in new):
            return case
        if "gain" in new and own.keys().isdisjoint(_CONDUCTED):
            # A radiated or measured figure rises with the gain of the antenna.
            before = own["gain"].value if "gain" in own else 1.0
            return self._stronger(case, max(1.0, new["gain"].value / before))
        return case._replace(settings=overlay(own, _as_radiated_without_gain(new, own), self.vocabulary, whole=True))

    def _is_no_worse(self, name: str, own: object, new: object) -> bool:
        if name == FREQUENCY and isinstance(own, tuple) and isinstance(new, tuple):
            return not are_near(own, new)
        if isinstance(own, float) and isinstance(new, float):
            return self.severity(name, new) <= self.severity(name, own)
        return own == new

    def _stronger(self, case: Case, factor: float) -> Case:
        return raised(case, raisings(Margin("", factor), [case], self.vocabulary)[0])

    def _with_radio(self, plan: Plan, stated: Settings) -> Plan:
        """Add a radio that has a mode like each of the device's, and that transmits with every group."""
        ids = plan.transmitters
        name = f"one more radio than {len(ids)}"
        inputs = self.vocabulary.inputs
        like = {*_OF_THE_PRODUCT, *_GAINS, FREQUENCY}
        if not any(inputs[each].model.form_of == "power" for each in stated):
            like |= {"tolerance", "measured_at", *(each for each in inputs if inputs[each].model.form_of == "power")}
        modes = []
        for case in self.plan.cases:
            own = {each: setting for each, setting in case.settings.items() if each in like}
            settings = overlay(own, _as_radiated_without_gain(stated, own), self.vocabulary, whole=True)
            modes.append(Case(name, name, 1, None, settings))
        alone = [[each] for each in ids if not any(each in group for group in plan.groups)]
        groups = [[*group, name] for group in (*plan.groups, *alone)]
        return replace(plan, cases=[*plan.cases, *_distinct(modes)], groups=groups)


def _as_radiated_without_gain(new: Settings, own: Settings) -> Settings:
    """Try a power as the EIRP where no gain is known."""
    if "power" not in new or any(name in own or name in new for name in _GAINS) or "power" in own:
        return new
    return {"eirp" if name == "power" else name: each for name, each in new.items()}


def _with_bands_together(plan: Plan, concerned: set[str]) -> Plan:
    """Make each band of these transmitters a radio, which transmits with the others and with their groups."""
    bands = in_bands(case.settings[FREQUENCY].value for case in plan.cases if FREQUENCY in case.settings)
    parts: dict[str, dict[str, list[Case]]] = {}
    for case in plan.cases:
        name = case.transmitter
        if name in concerned and FREQUENCY in case.settings:
            name += f" at {next(band for band in bands if overlap(band, case.settings[FREQUENCY].value))}"
        parts.setdefault(case.transmitter, {}).setdefault(name, []).append(case._replace(transmitter=name))
    groups = [[part for member in group for part in parts[member]] for group in plan.groups]
    groups += [list(own) for own in parts.values() if len(own) > 1]
    return replace(
        plan, cases=[case for own in parts.values() for part in own.values() for case in part], groups=groups
    )


def _distinct(cases: list[Case]) -> list[Case]:
    def inputs(case: Case) -> Hashable:
        return case.transmitter, frozenset((name, each.value) for name, each in case.settings.items())

    return list({inputs(case): case for case in cases}.values())
