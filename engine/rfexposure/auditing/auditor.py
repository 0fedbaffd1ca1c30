"""Audit a device: settle which rules each printed figure is about, and compare it with the recomputed one."""

from __future__ import annotations

import copy
import math
import re
from dataclasses import replace
from functools import partial

from rfexposure.assessment.verdicts import worst
from rfexposure.auditing.claim_findings import Audit, RuleSetUsed, all_agree, compare_claims, withdraw_unproven
from rfexposure.auditing.claim_subjects import ClaimSubject, SubjectFinder, unit_symbol
from rfexposure.auditing.mistakes import known_mistakes
from rfexposure.auditing.recomputation import Recomputer, entry_names
from rfexposure.checking.assessor import Assessor
from rfexposure.devices.manifest import Claim, Device
from rfexposure.diagnostics import InputError, Place, attempt_each, refusal, suggestion
from rfexposure.files.source import Source
from rfexposure.intake.words.lexicon import KIND, lexicon
from rfexposure.intake.words.meaning import Meaning
from rfexposure.rulebook.catalog import is_path
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import RULE_SET
from rfexposure.version import __version__

_TRIED_CLAIMS = 20
_NEAREST_LIMIT_NOTE = (
    "A limit that names no check is compared with the nearest limit in its unit among the selected rule sets."
)
_INTERMEDIATES_NOTE = (
    "A printed EIRP or ERP that is above what its row gives is audited, and the row is recomputed without it. In the "
    'device\'s verdict it counts. If it was measured, put "Measured" in its heading.'
)


def has_claims(device: Device) -> bool:
    """Tell whether a device has claims, even if its manifest is malformed."""
    return bool(device.source.data.get("claim"))


def audit(assessor: Assessor, device: Device) -> Audit:
    """Audit one device, as `rfx audit` does. Raise an InputError if it is unusable, or prints no figure."""
    recomputer = Recomputer(assessor, device)
    stated = recomputer.plan.device.manifest.claim
    if not stated:
        remedy = (
            'add [[claim]] entries, or a column such as "Power density (mW/cm²)"; rfx import shows how a table is read'
        )
        raise refusal("no-claims", recomputer.plan.device.source.place(), "there is no printed figure to audit", remedy)
    claims = [_with_nearest_check(claim, number, recomputer) for number, claim in enumerate(stated)]
    notes = [] if claims == stated else [_NEAREST_LIMIT_NOTE]
    claims = _with_best_rules(claims, recomputer)
    files = _rule_files_of(claims, recomputer)
    recomputer = _also_under(files, recomputer)
    selection, plan = recomputer.selection, recomputer.plan
    rule_sets = [each for each in selection.rule_sets if each.source in files]
    finders = {each.source: recomputer.finders[each] for each in rule_sets}
    subjects = attempt_each(lambda number: finders[files[number]].subject(claims[number], number), range(len(claims)))

    from_inputs = _without_intermediates(recomputer, claims)
    if from_inputs is not recomputer:
        notes.append(_INTERMEDIATES_NOTE)
    mistakes = known_mistakes(assessor.catalog, rule_sets)
    for rule_set in rule_sets:
        from_inputs.under(rule_set).assessed.refuse_faults()
    findings = compare_claims(subjects, from_inputs, mistakes)
    reading = plan.reading
    is_trusted = (
        not reading or reading.only_known_columns or reading.confirmed == plan.code or reading.is_reviewed(plan.code)
    )
    if not is_trusted and withdraw_unproven(findings, mistakes):
        notes.append(f"If rfx import shows that the reading is right, --confirm {plan.code} has each figure judged.")

    (result,) = recomputer.assessor.assess_plans(selection, [plan])
    outcomes = [each for each in result.results if any(each.name == rule_set.name for rule_set in rule_sets)]
    warnings = [text for each in outcomes for text in (*each.withheld, *each.rule_warnings)]
    of_device = [text for each in rule_sets for text in plan.under(each).notes]
    return Audit(
        format=1,
        device=device.name,
        agrees=all_agree([each.agrees for each in findings]),
        verdict=worst(each.verdict for each in outcomes),
        claims=findings,
        notes=list(dict.fromkeys([*warnings, *of_device, *notes])),
        rule_sets=list(map(_used, rule_sets)),
        policy=str(selection.policy.data.get("id")),
        as_of=assessor.as_of.isoformat(),
        engine_version=__version__,
        verdict_changes=any(each.verdict_changes for each in findings),
    )


def _used(rule_set: RuleSet) -> RuleSetUsed:
    return RuleSetUsed(rule_set.id, rule_set.header.edition or "", rule_set.header.revision or 0, rule_set.sha256)


def _without_intermediates(recomputer: Recomputer, claims: list[Claim]) -> Recomputer:
    """Return a recomputer for the device without its printed intermediates, or the same one if it has none.

    A printed EIRP beside a power and a gain is a figure to audit, and so cannot also be what it is recomputed from. The
    claims are known to name modes that exist.
    """
    claims = [claim for claim in claims if claim.figures and claim.transmitter]
    if not claims:
        return recomputer
    device, headings = recomputer.device, tuple(recomputer.assessor.catalog.of_kind(KIND))
    meanings = lexicon(headings, recomputer.selection.vocabulary).meanings.values()
    audited = {each.model.audited_as: each for each in meanings if each.model.audited_as}
    data = copy.deepcopy(device.source.data)
    modes = {each["id"]: each.get("mode") for each in data["transmitter"]}
    for claim in claims:
        if isinstance(claim.mode, int) and modes[claim.transmitter]:
            _drop_printed(modes[claim.transmitter][claim.mode - 1], claim, audited)
    return recomputer if data == device.source.data else Recomputer(recomputer.assessor, device.with_data(data))


def _drop_printed(mode: dict[str, object], claim: Claim, audited: dict[str, Meaning]) -> None:
    """Drop an input where the claim prints it again and the mode's other inputs give it."""
    for value_name, meaning in audited.items():
        is_printed = meaning.id in mode and mode[meaning.id] == claim.figures.get(value_name)
        if is_printed and meaning.calculate(dict.fromkeys(mode, 1.0)) is not None:
            del mode[meaning.id]


# ---- The check and the rule set that a claim leaves unnamed


def _subject_if_any(claim: Claim, number: int, finder: SubjectFinder) -> ClaimSubject | None:
    """Find a claim's subject, or None if it cannot be about a rule set. Its check may have another unit there."""
    try:
        return finder.subject(claim, number)
    except InputError:
        return None


def _with_nearest_check(claim: Claim, number: int, recomputer: Recomputer) -> Claim:
    """Give a limit that stands alone with its unit, as under "Exemption limit", to the check whose limit is nearest."""
    is_alone = claim.check is None and claim.value is None and claim.ratio is None and not claim.solved
    if not (is_alone and unit_symbol(claim.limit or "")):
        return claim
    # A check that applies comes before any that does not.
    by_distance: dict[tuple[bool, float], Claim] = {}
    for rule_set, finder in recomputer.finders.items():
        for check in rule_set.checks if claim.rules in (None, rule_set.id, rule_set.name) else ():
            named = claim.model_copy(update={"check": check, "rules": rule_set.name})
            if subject := _subject_if_any(named, number, finder):
                printed = subject.figures[0]
                exact = recomputer.under(rule_set).exact(subject, printed)
                if exact.si and printed.si > 0:
                    by_distance.setdefault((not exact.applies, abs(math.log(printed.si / exact.si))), named)
    return by_distance[min(by_distance)] if by_distance else claim


def _with_best_rules(claims: list[Claim], recomputer: Recomputer) -> list[Claim]:
    """Give a check that several rule sets have to the one whose limits are printed, or else in which it applies.

    A claim that still names no rule set is about the first that has its check.
    """
    # A report for two regulators prints each one's figures in that one's unit.
    by_check_and_unit: dict[tuple[str, str], dict[int, Claim]] = {}
    for number, claim in enumerate(claims):
        if claim.rules is None and claim.check:
            unit = re.sub(r"^[\d.\s<]*", "", claim.limit or claim.value or "")
            by_check_and_unit.setdefault((claim.check, unit), {})[number] = claim
    completed = list(claims)
    for (check, _), alike in by_check_and_unit.items():
        owners = [each for each in recomputer.selection.rule_sets if check in each.checks]
        sample = list(alike.items())[:_TRIED_CLAIMS]
        support = partial(_support, sample, recomputer)
        # If the first has every printed limit, the others need not be recomputed.
        if len(owners) < 2 or support(owners[0])[0] == len(sample) or (best := max(owners, key=support)) is owners[0]:
            continue
        for number, claim in enumerate(claims):
            is_their_sum = claim.check == f"{check}-sum" and claim.rules is None
            if number in alike or is_their_sum:
                completed[number] = claim.model_copy(update={"rules": best.name})
    return completed


def _support(claims: list[tuple[int, Claim]], recomputer: Recomputer, rule_set: RuleSet) -> tuple[int, int]:
    """Count the claims in which a rule set's limit is the printed one, and those in which its check applies."""
    agreeing = applying = 0
    for number, claim in claims:
        subject = _subject_if_any(claim, number, recomputer.finders[rule_set])
        if subject is None or (claim.value is None and claim.limit is None):
            continue
        # The value is compared too, since the two may have changed places.
        printed = [each for each in subject.figures if each.kind in ("value", "limit")]
        limit = recomputer.under(rule_set).exact(subject, replace(printed[0], kind="limit"))
        if limit.si:
            applying += limit.applies
            agreeing += claim.limit is not None and any(each.agrees(limit.si) for each in printed)
    return agreeing, applying


# ---- The rule file that a claim is about, which need not be one of the selected


def _rule_files_of(claims: list[Claim], recomputer: Recomputer) -> list[Source]:
    found: dict[tuple[str | None, str | None], Source] = {}
    for number, claim in enumerate(claims):
        if (key := (claim.rules, claim.check)) not in found:
            place = recomputer.device.source.place(("claim", number, "check" if claim.rules is None else "rules"))
            if claim.rules is None:
                found[key] = _by_check(claim.check, recomputer, place)
            else:
                found[key] = _by_name(claim.rules, recomputer, place)
    return [found[claim.rules, claim.check] for claim in claims]


def _by_name(name: str, recomputer: Recomputer, place: Place) -> Source:
    """Find a rule file by its name or path. A bare id means the edition that --rules selects, if it selects one."""
    assessor, manifest = recomputer.assessor, recomputer.device.source.path
    if is_path(name):
        if manifest is None or not (name.lower().endswith(".toml") and name.isprintable()):
            raise refusal("outside-rule-folders", place, "this cannot be read as a rule set here", "name it by its id")
        return assessor.catalog.find(manifest.parent / name)
    for rule_set in recomputer.selection.rule_sets:
        if rule_set.source.data.get("id") == name.casefold():
            return rule_set.source
    return assessor.catalog.find(name, assessor.as_of, RULE_SET, place)


def _by_check(check: str | None, recomputer: Recomputer, place: Place) -> Source:
    """Find the first of the selected rule sets that has a check."""
    assessor, selected = recomputer.assessor, recomputer.selection.rule_sets
    for rule_set in selected:
        if check in (None, *rule_set.checks, *rule_set.sums):
            return rule_set.source
    # A check of one procedure only, such as the v06 exclusion, names its rule set well enough.
    owners = [each for each in assessor.catalog.current(RULE_SET) if check in entry_names(each, "checks")]
    if len(owners) == 1 and assessor.options.rules is None:
        return owners[0]
    tests = {name for rule_set in selected for name in (*rule_set.checks, *rule_set.sums)}
    remedy = f"{suggestion(str(check), tests, 'they have')}; or choose others with --rules"
    raise refusal("unknown-name", place, f'the selected rule sets have no check "{check}"', remedy)


def _also_under(files: list[Source], recomputer: Recomputer) -> Recomputer:
    """Return a recomputer that has these rule files selected too."""
    assessor = recomputer.assessor
    selected = [each.source for each in recomputer.selection.rule_sets]
    if set(files) <= set(selected):
        return recomputer
    options = replace(assessor.options, as_of=assessor.as_of, rules=[*selected, *dict.fromkeys(files)])
    return Recomputer(Assessor(options, assessor.catalog), recomputer.device)
