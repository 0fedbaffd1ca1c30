"""Find the least distance, or the most gain or power, at which a device is clear and stays so."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from decimal import Decimal
from functools import partial

import numpy as np

from rfexposure import progress
from rfexposure.assessment import notes
from rfexposure.assessment.document_doubts import MOST_QUESTIONS, how_to_confirm
from rfexposure.assessment.runs import Floats
from rfexposure.checking.assessor import Assessor, Selection
from rfexposure.devices.cases import Case, Plan
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import Place, refusal, suggestion
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.static_analysis import BESIDE, edges, tested_names
from rfexposure.solving.bisection import Bracket, Sweep, narrow
from rfexposure.solving.prober import Prober, TrialState
from rfexposure.solving.solutions import (
    Bound,
    ModeBound,
    Overall,
    RuleSetBounds,
    Solution,
    no_bound,
    rounded,
    tightest_of_all,
)
from rfexposure.solving.variants import DISTANCE, EXTRAPOLATED, GAIN, POWER, TARGETS, Subject, Variants
from rfexposure.units.symbols import UNITS
from rfexposure.version import __version__

_STEPS_A_DECADE = 4
_RADIATED_ONLY = "gain cannot be solved from a radiated power alone, which already includes it"


def solve(
    assessor: Assessor, device: Device, target: str, check: str | None = None, *, together: bool = True
) -> Solution:
    """Solve for the distance, gain or power. With `check`, find where that check or sum reaches its limit.

    Without `together`, no mode's gain or power is solved with the other radios running, which saves much of the time.
    """
    selection, plan = assessor.prepare(device)
    basis = assessor.basis(selection)
    plan = _with_open_doubts(assessor, selection, plan)
    if target not in TARGETS:
        raise refusal("bad-value", Place("--for"), f'"{target}" cannot be solved for', suggestion(target, TARGETS))
    if target in basis.set:
        raise refusal("conflict", Place("--set"), f"{target} is both set and solved for", f"leave out --set {target}")
    rule_sets = rule_sets_having(check, basis.rule_sets)
    variants = Variants(plan, basis, TARGETS[target])
    if not variants.varied:
        place = plan.device.source.place(("transmitter", 0))
        raise refusal("cannot-solve", place, _RADIATED_ONLY, "state the conducted power, as power or target_power")
    # One distance holds for the whole device, so no mode has another while the rest run.
    together = together and check is None and variants.target is not DISTANCE
    in_turn = progress.over(rule_sets, f"Solving for {target}", "rule sets")
    results = [Solver(rule_set, variants, check).bounds(together) for rule_set in in_turn]
    left_out = [f"{each.name} has no check {check}." for each in basis.rule_sets if each not in rule_sets]
    tightest = tightest_of_all(results, target)
    return Solution(
        format=1,
        device=device.name,
        target=target,
        check=check,
        results=results,
        notes=[*plan.notes, *_remarks(variants), *left_out],
        policy=basis.policy.id,
        as_of=basis.as_of.isoformat(),
        strict=basis.strict,
        engine_version=__version__,
        overall=Overall(tightest.device.value, tightest.device.unit),
        tightest=tightest,
        margin=basis.margin.text if basis.margin else None,
    )


def rule_sets_having(check: str | None, selected: Collection[RuleSet]) -> list[RuleSet]:
    """List the rule sets that have the check or sum of --check, and refuse it if none has."""
    if having := [each for each in selected if check in (None, *each.checks, *each.sums)]:
        return having
    tests = {name for each in selected for name in (*each.checks, *each.sums)}
    message = f'the selected rule sets have no check "{check}"'
    raise refusal("unknown-name", Place("--check"), message, suggestion(str(check), tests, "they have"))


def _with_open_doubts(assessor: Assessor, selection: Selection, plan: Plan) -> Plan:
    """Add the open questions about a lab's document to a plan. Any one of them leaves no answer."""
    if plan.reading is None:
        return plan
    (result,) = assessor.assess_plans(selection, [plan])
    assert result.reading
    questions = [each.text for each in result.questions] if result.reading.open else []
    notes = [result.taken, *questions[:MOST_QUESTIONS]]
    if questions:
        notes.append(how_to_confirm(plan))
    elif plan.reading.doubts and result.reading.state != "confirmed":
        notes.append(
            "The document has figures that were not taken, and they were not tried at this answer. "
            "To try them, give rfx check the answer with --set."
        )
    return replace(plan, questions=[*plan.questions, *questions], notes=[*notes, *plan.notes])


def _remarks(variants: Variants) -> Iterator[str]:
    """Say what the answer stands for, where that is not plain."""
    target, cases = variants.target, variants.stated.cases
    stated = {name for case in cases for name in case.settings}
    if margin := variants.basis.margin:
        yield f"Each answer keeps the design margin: it holds with {margin.text} more power too."
    if forms := sorted(stated & set(variants.replaced.replaced) - {target.name, "tolerance"}):
        yield f"The answer takes the place of {', '.join(forms)}."
    if target is POWER:
        kept = any("tolerance" in case.settings for case in variants.replaced.cases)
        ending = "before the stated tolerance, which is added to it" if kept else "with any ± tolerance already in it"
        yield f"The answer is the conducted power of all chains together, {ending}."
    if target is GAIN and any(map(variants.has_chains, cases)):
        yield "With correlated chains, the answer is the gain of each antenna; array gain is added to it."
    if radiated_only := dict.fromkeys(case.transmitter for case in cases if variants.ignores_gain(case)):
        yield f"The device's answer counts the radiated power of {', '.join(radiated_only)} as stated."
    if measured := variants.measurements(sorted(stated)):
        side = "or beyond" if target.more_is_safer else "or below"
        yield f"{', '.join(measured)}: taken as measured, and only at the stated {target.name} {side}."


class Solver:
    """The solver finds where one rule set's verdict turns or, with `check`, where that test reaches its limit."""

    def __init__(self, rule_set: RuleSet, variants: Variants, check: str | None = None) -> None:
        self.rule_set = rule_set
        self.check = check
        self.variants = variants.under(rule_set)
        self.basis, self.target, self.plan = variants.basis, variants.target, self.variants.stated
        self.unit = UNITS[self.target.unit]
        self.prober = Prober(rule_set, self.variants, check)
        self.first_values = self._first_values()
        groups = () if check in rule_set.checks else tuple(map(tuple, self.plan.groups))
        self.device = Subject(tuple(range(len(self.plan.cases))), groups)
        self._withheld = [*self.basis.rule_sets[rule_set].withheld, *self.plan.questions]
        self._market_notes = [note for note in self.plan.notes if note not in variants.stated.notes]

    def bounds(self, together: bool) -> RuleSetBounds:
        """Solve the device and each mode. With `together`, each is also solved while the rest of its groups run."""
        if reason := self._why_unanswered():
            none = no_bound(self.target, reason)
            return self._result(none, [_of_mode(case, none, None) for case in self.plan.cases])
        is_sum = self.check in self.rule_set.sums
        if is_sum and not self.plan.groups:
            none = no_bound(self.target, "no transmitters run together, so there is nothing to add up")
            return self._result(none, [])

        alone = {} if is_sum else self._alone()
        brackets = self._search(dict.fromkeys(alone.values(), self.first_values))
        wider = {self.device: self._values_within(list(brackets.values()), bool(self.device.groups))}
        with_partners = self._with_partners(alone) if together and self.device.groups else {}
        for number, subject in with_partners.items():
            wider[subject] = self._values_within([brackets[alone[number]]], grouped=True)
        bounds, states = self._answers(brackets | self._search(wider))

        modes = []
        for number, case in enumerate([] if is_sum else self.plan.cases):
            own = bounds[alone[number]] if number in alone else no_bound(self.target, _RADIATED_ONLY)
            modes.append(_of_mode(case, own, bounds[with_partners[number]] if number in with_partners else None))
        device, state = bounds[self.device], states[self.device]
        if self._withheld:
            for bound in (device, *modes):
                bound.reason = "; ".join(filter(None, [bound.reason, "it clears nothing: see the notes"]))
        said = [] if device.status == "none" else [f"At the answer: {text}" for text in state.notes]
        return self._result(device, modes, [*said, *state.advice])

    def device_bound(self) -> Bound:
        """Solve only the whole device, in far less time than `bounds` takes."""
        if reason := self._why_unanswered():
            return no_bound(self.target, reason)
        if not self.device.groups:
            return self.bounds(together=False).device
        # A group is seldom clear as far as its modes are, so searching it at once saves most of their search.
        self.prober.watches_modes = True
        bounds, _ = self._answers(self._search({self.device: self.first_values}))
        return bounds[self.device]

    def _why_unanswered(self) -> str | None:
        if self.check is None and self._withheld:
            return f"nothing can be cleared: {self._withheld[0]}"
        # Beside rules that do read it, these only have to be met, as a cap on power is at any distance.
        readers = [self.rule_set] if self.check else self.basis.rule_sets
        if not any(self.target.name in tested_names(each) for each in readers):
            return f"{self.rule_set.name} does not read the {self.target.name}"
        return None if self.variants.varied else _RADIATED_ONLY

    def _result(self, device: Bound, modes: list[ModeBound], at_answer: Sequence[str] = ()) -> RuleSetBounds:
        rule_set, faults, vocabulary = self.rule_set, self.basis.rule_sets[self.rule_set], self.basis.vocabulary
        bounds = (device, *modes, *(mode.together for mode in modes if mode.together))
        figures = dict.fromkeys(figure for bound in bounds for figure in bound.unverified)
        stated = notes.non_default_inputs(self.plan.cases, rule_set, vocabulary)
        texts = [
            *faults.withheld,
            *faults.warnings,
            *(f"Warning: an answer rests on an unverified figure: {figure}." for figure in figures),
            *notes.edition_notes(rule_set, self.basis.as_of),
            *at_answer,
            *notes.ignored_inputs(rule_set, stated, vocabulary),
            *self._market_notes,
        ]
        edition, revision = rule_set.header.edition or "", rule_set.header.revision or 0
        return RuleSetBounds(rule_set.id, edition, revision, rule_set.sha256, device, modes, texts)

    # ---- Searching

    def _alone(self) -> dict[int, Subject]:
        """Make a subject of each case. Cases with the same inputs have the same answer, so one stands for them all."""
        searched, varied = self.variants.searched, self.variants.varied
        alike = {searched[number]: Subject((number,)) for number in varied}
        return {number: alike[searched[number]] for number in varied}

    def _with_partners(self, alone: dict[int, Subject]) -> dict[int, Subject]:
        """Make a subject of each case that is in a group, with the other members as its partners."""
        # All subjects have the same partners, so that these are evaluated once and not once for each.
        partners = self.variants.partners(self.rule_set)
        alike: dict[tuple[str, Subject], Subject] = {}
        subjects = {}
        for number, inputs in alone.items():
            name = self.plan.cases[number].transmitter
            if groups := tuple(group for group in self.device.groups if name in group):
                subjects[number] = alike.setdefault((name, inputs), Subject((number,), groups, partners))
        return subjects

    def _in_order(self, values: Iterable[float]) -> Floats:
        return np.array(sorted(set(values), reverse=self.target.more_is_safer))

    def _first_values(self) -> Floats:
        """Give even steps to start with, and both sides of each figure that the rules compare the input with."""
        low, high = sorted((self.target.safe_end, self.target.unsafe_end))
        declared = self.rule_set.inputs.get(self.target.name)
        limits = (declared.minimum, declared.above, declared.maximum) if declared else ()
        named = [*self.variants.breakpoints(edges(self.rule_set, self.target.name)), *filter(None, limits)]
        steps = np.geomspace(low, high, round(_STEPS_A_DECADE * math.log10(high / low)) + 1).tolist()
        steps += [edge * side for edge in named if low < edge < high for side in (1 - BESIDE, 1, 1 + BESIDE)]
        values = self._in_order([*steps, 0.0] if self.target is DISTANCE else steps)
        if declared:
            for broken, _ in declared.out_of_bounds(values):
                values = np.where(broken, np.nan, values)
        return values[~np.isnan(values)]

    def _values_within(self, modes: Sequence[Bracket], grouped: bool) -> Floats:
        """Give the values to try for several modes at once, which go only as far as each is clear on its own."""
        if not modes:
            return self.first_values
        if never_clear := [each.beyond for each in modes if each.clear is None and each.beyond is not None]:
            return self._in_order(never_clear)[:1]
        values = [value for each in modes for value in each.ends]
        if grouped:
            values += [*self.first_values, *(value for each in modes for value in each.forks)]
        else:
            values += [float(self.first_values[0]), *(each.start for each in modes if each.start is not None)]
        ordered = self._in_order(values)
        beyond = self._in_order(each.beyond for each in modes if each.beyond is not None)
        return ordered[: int(np.argmax(ordered == beyond[0])) + 1] if len(beyond) else ordered

    def _search(self, starts: dict[Subject, Floats]) -> dict[Subject, Bracket]:
        return narrow([Sweep(subject, values) for subject, values in starts.items()], self.prober)

    # ---- From a bracket to an answer

    def _candidates(self, bracket: Bracket) -> list[Decimal]:
        """Offer short numbers for a bound: what an exact bound would be, then one that is surely on the safe side."""
        if bracket.clear is None or bracket.beyond is None:
            return []
        ends = [float(self.unit.from_si(end)) for end in (bracket.beyond or bracket.clear, bracket.clear)]
        return list(dict.fromkeys(self._toward_safety(end, figures=6, places=4) for end in ends))

    def _short(self, answer: Decimal) -> Decimal:
        return self._toward_safety(answer, figures=4, places=2)

    def _toward_safety(self, number: float | Decimal, figures: int, places: int) -> Decimal:
        if self.unit.decibels:
            return rounded(number, self.target.more_is_safer, places=places)
        return rounded(number, self.target.more_is_safer, figures=figures)

    def _confirm(self, brackets: dict[Subject, Bracket]) -> dict[Subject, Decimal]:
        """Keep the first candidate of each subject that is clear as --set would read it, in both its printed forms."""
        offered = [(subject, each) for subject, bracket in brackets.items() for each in self._candidates(bracket)]
        sweeps = [
            _confirming(subject, self.unit.exactly(self._short(each)), self.unit.exactly(each))
            for subject, each in offered
        ]
        confirmed: dict[Subject, Decimal] = {}
        for (subject, candidate), found in zip(offered, self.prober(sweeps), strict=True):
            if found.clear.all():
                confirmed.setdefault(subject, candidate)
        return confirmed

    def _answers(self, brackets: dict[Subject, Bracket]) -> tuple[dict[Subject, Bound], dict[Subject, TrialState]]:
        """Return each subject's bound, and its state there or, if it has no bound, where it is not clear."""
        confirmed = self._confirm(brackets)
        sweeps = []
        for subject, bracket in brackets.items():
            at = self.unit.exactly(confirmed[subject]) if subject in confirmed else bracket.clear
            ends = [value for value in (at, bracket.beyond) if value is not None]
            sweeps.append(_confirming(subject, ends[0], ends[-1]))
        states = list(self.prober.states(sweeps, self.rule_set))
        causes = list(states)
        if self.check:
            # A check that is not plainly exceeded is explained by its figures, and not by its conditions.
            for index, supposed in enumerate(self.prober.states(sweeps, self.prober.ungated)):
                if all(test.status != "not-met" for test in states[index].tests(self.check)):
                    causes[index] = supposed
        at_bounds = dict(zip(brackets, states[::2], strict=True))
        bounds = {}
        for subject, at_end, beyond in zip(brackets, causes[::2], causes[1::2], strict=True):
            answer = confirmed.get(subject)
            unclear = at_end if answer is None else beyond
            bounds[subject] = self._bound(subject, brackets[subject], answer, at_bounds[subject], unclear)
        return bounds, at_bounds

    def _bound(
        self, subject: Subject, bracket: Bracket, answer: Decimal | None, at: TrialState, unclear: TrialState
    ) -> Bound:
        target, check = self.target, self.check
        figures = dict.fromkeys(figure for row in at.rows for figure in row.unverified if figure != EXTRAPOLATED)
        # The check's figures are within its limit at the answer, so any other status comes from its conditions.
        applies = all(test.status == "met" for test in at.tests(check)) if check else None
        found = partial(Bound, unit=target.unit, applies=applies, unverified=tuple(figures))
        if bracket.beyond is None:
            value = float(self.unit.from_si(bracket.clear)) if target.more_is_safer else None
            reason = None if bracket.start is None else f"wherever {check} has a figure"
            return found(value=value, status="any", text=f"any {target.name}", reason=reason)
        test, obstacle = check, None
        if check:
            cause = unclear.why_unmet(target, check)
        else:
            test, cause, obstacle = unclear.why_unclear(target, name_the_mode=len(subject.cases) > 1)
        if bracket.clear is None:
            extreme = "greatest" if target.more_is_safer else "lowest"
            return no_bound(target, f"even at the {extreme} {target.name}: {cause}", test)
        if answer is None:
            return no_bound(target, f"at the {target.name} that the rest allows: {cause}", test)
        return found(
            value=float(answer),
            status="bound",
            text=f"{self._short(answer):f} {target.unit}",
            limited_by=test,
            reason=f"{'any closer' if target.more_is_safer else 'any higher'}: {cause}",
            reaches_limit=unclear.passes_a_limit(at, check),
            obstacle=obstacle,
        )


def _confirming(subject: Subject, *values: float) -> Sweep:
    return Sweep(subject._replace(is_confirming=True), np.array(values))


def _of_mode(case: Case, alone: Bound, together: Bound | None) -> ModeBound:
    frequency = case.settings.get(FREQUENCY)
    return ModeBound(
        **asdict(alone),
        transmitter=case.transmitter,
        mode=case.mode,
        index=case.number,
        antenna=case.antenna,
        band=frequency.band if frequency else None,
        together=together,
    )
