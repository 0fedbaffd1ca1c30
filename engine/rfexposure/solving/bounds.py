"""Find the least distance, or the most gain or power, at which a device is clear and stays so."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, replace

from rfexposure import progress
from rfexposure.assessment import notes
from rfexposure.assessment.basis import Basis
from rfexposure.assessment.document_doubts import MOST_QUESTIONS, how_to_confirm
from rfexposure.checking.assessor import Assessor, Selection
from rfexposure.devices.cases import Case, Plan
from rfexposure.devices.device import Device
from rfexposure.diagnostics import Place, refusal, suggestion
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.static_analysis import tested_names
from rfexposure.solving.solutions import Bound, ModeBound, Overall, RuleSetBounds, Solution, no_bound, tightest_of_all
from rfexposure.solving.solver import FoundBounds, Solver
from rfexposure.solving.variants import DISTANCE, GAIN, POWER, TARGETS, Target, Variants
from rfexposure.version import __version__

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
    wanted = _target(target, basis)
    rule_sets = _having(check, basis)
    variants = _variants(plan, basis, wanted)
    # One distance holds for the whole device, so no mode has another while the rest run.
    together = together and check is None and wanted is not DISTANCE
    results = []
    for rule_set in progress.over(rule_sets, f"Solving for {target}", "rule sets"):
        own = variants.under(rule_set)
        results.append(_result(rule_set, _find(rule_set, own, basis, check, together), own, basis))
        results[-1].notes += [note for note in own.stated.notes if note not in plan.notes]
    remarks = [*plan.notes, *_remarks(variants)]
    remarks += [f"{each.name} has no check {check}." for each in basis.rule_sets if each not in rule_sets]
    tightest = tightest_of_all(results, target)
    return Solution(
        format=1,
        device=device.name,
        target=target,
        check=check,
        results=results,
        notes=remarks,
        policy=basis.policy.id,
        as_of=basis.as_of.isoformat(),
        strict=basis.strict,
        engine_version=__version__,
        overall=Overall(tightest.device.value, tightest.device.unit),
        tightest=tightest,
        margin=basis.margin.text if basis.margin else None,
    )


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


class DeviceBounds:
    """This finds only the whole device's bound, one rule set at a time, in far less time than `solve` takes."""

    def __init__(self, plan: Plan, basis: Basis, target: str) -> None:
        self._basis = basis
        self._variants = _variants(plan, basis, _target(target, basis))

    def under(self, sha256: str) -> Bound:
        """Find the bound under the rule set that has this digest."""
        rule_set = next(each for each in self._basis.rule_sets if each.sha256 == sha256)
        variants = self._variants.under(rule_set)
        if reason := _why_unanswered(rule_set, variants, self._basis, None):
            return no_bound(variants.target, reason)
        with progress.stage(f"Solving for {variants.target.name}"):
            return Solver(rule_set, variants, self._basis, None).find_for_device()


def _variants(plan: Plan, basis: Basis, target: Target) -> Variants:
    variants = Variants(plan, basis, target)
    if all(map(variants.ignores_gain, plan.cases)):
        place = plan.device.source.place(("transmitter", 0))
        raise refusal("cannot-solve", place, _RADIATED_ONLY, "state the conducted power, as power or target_power")
    return variants


def _target(name: str, basis: Basis) -> Target:
    if name not in TARGETS:
        raise refusal("bad-value", Place("--for"), f'"{name}" cannot be solved for', suggestion(name, TARGETS))
    if name in basis.set:
        raise refusal("conflict", Place("--set"), f"{name} is both set and solved for", f"leave out --set {name}")
    return TARGETS[name]


def _having(check: str | None, basis: Basis) -> list[RuleSet]:
    rule_sets = [each for each in basis.rule_sets if check in (None, *each.checks, *each.sums)]
    if not rule_sets:
        tests = {name for each in basis.rule_sets for name in (*each.checks, *each.sums)}
        message = f'the selected rule sets have no check "{check}"'
        raise refusal("unknown-name", Place("--check"), message, suggestion(str(check), tests, "they have"))
    return rule_sets


def _withheld(rule_set: RuleSet, plan: Plan, basis: Basis) -> list[str]:
    return [*basis.rule_sets[rule_set].withheld, *plan.questions]


def _why_unanswered(rule_set: RuleSet, variants: Variants, basis: Basis, check: str | None) -> str | None:
    withheld = _withheld(rule_set, variants.stated, basis)
    if check is None and withheld:
        return f"nothing can be cleared: {withheld[0]}"
    # Beside rules that do read it, these only have to be met, as a cap on power is at any distance.
    readers = [rule_set] if check else basis.rule_sets
    if not any(variants.target.name in tested_names(each) for each in readers):
        return f"{rule_set.name} does not read the {variants.target.name}"
    return _RADIATED_ONLY if all(map(variants.ignores_gain, variants.stated.cases)) else None


def _find(rule_set: RuleSet, variants: Variants, basis: Basis, check: str | None, together: bool) -> FoundBounds:
    plan, target = variants.stated, variants.target
    if reason := _why_unanswered(rule_set, variants, basis, check):
        none = no_bound(target, reason)
        return FoundBounds(none, dict.fromkeys(range(len(plan.cases)), none), {}, [])
    if check in rule_set.sums and not plan.groups:
        return FoundBounds(no_bound(target, "no transmitters run together, so there is nothing to add up"), {}, {}, [])
    found = Solver(rule_set, variants, basis, check).find(together)
    if check not in rule_set.sums:
        for number in range(len(plan.cases)):
            found.alone.setdefault(number, no_bound(target, _RADIATED_ONLY))
    if _withheld(rule_set, plan, basis):
        alone = {number: _clearing_nothing(bound) for number, bound in found.alone.items()}
        return found._replace(device=_clearing_nothing(found.device), alone=alone)
    return found


def _clearing_nothing(bound: Bound) -> Bound:
    return replace(bound, reason="; ".join(filter(None, [bound.reason, "it clears nothing: see the notes"])))


def _result(rule_set: RuleSet, found: FoundBounds, variants: Variants, basis: Basis) -> RuleSetBounds:
    cases, faults, header = variants.stated.cases, basis.rule_sets[rule_set], rule_set.header
    modes = [_of_mode(cases[number], found.alone[number], found.together.get(number)) for number in sorted(found.alone)]
    bounds = (found.device, *modes, *found.together.values())
    figures = dict.fromkeys(figure for bound in bounds for figure in bound.unverified)
    texts = [
        *faults.withheld,
        *faults.warnings,
        *(f"Warning: an answer rests on an unverified figure: {figure}." for figure in figures),
        *notes.edition_notes(rule_set, basis.as_of),
        *found.notes,
        *notes.ignored_inputs(rule_set, notes.non_default_inputs(cases, rule_set, basis.vocabulary), basis.vocabulary),
    ]
    edition, revision = header.edition or "", header.revision or 0
    return RuleSetBounds(rule_set.id, edition, revision, rule_set.sha256, found.device, modes, texts)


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


def _remarks(variants: Variants) -> Iterator[str]:
    """Say what the answer stands for, where that is not plain."""
    target, cases = variants.target, variants.stated.cases
    stated = {name for case in cases for name in case.settings}
    if variants.margin:
        yield f"Each answer keeps the design margin: it holds with {variants.margin.text} more power too."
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
