"""Audit a device: compare the figures that its report prints with recomputed ones."""

from __future__ import annotations

import copy
from dataclasses import replace

from rfexposure.assessment.results import RuleSetResult
from rfexposure.assessment.verdicts import worst
from rfexposure.auditing.claim_findings import (
    Audit,
    ClaimFinding,
    RuleSetUsed,
    all_agree,
    compare_claims,
    withdraw_unproven,
)
from rfexposure.auditing.claim_rules import NEAREST_LIMIT_NOTE, ClaimCompleter, rule_files_of
from rfexposure.auditing.claim_subjects import ClaimSubject, SubjectFinder
from rfexposure.auditing.mistakes import CauseFinder, known_mistakes
from rfexposure.auditing.recomputation import Recomputer
from rfexposure.checking.assessor import Assessor
from rfexposure.devices.device import Device
from rfexposure.devices.manifest import Claim
from rfexposure.diagnostics import Diagnostic, InputError, refusal
from rfexposure.files.source import Source
from rfexposure.intake.tables.row_inputs import calculate
from rfexposure.intake.words.lexicon import KIND, lexicon
from rfexposure.intake.words.meaning import Meaning
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.version import __version__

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
    claims, notes = _completed_claims(recomputer)
    files = rule_files_of(claims, assessor, device)
    recomputer = _also_under(files, recomputer)
    subjects = _subjects(claims, files, recomputer)
    rule_sets = [each for each in recomputer.prepared.selection.rule_sets if each.source in files]

    from_inputs = without_intermediates(recomputer, claims)
    if from_inputs is not recomputer:
        notes.append(_INTERMEDIATES_NOTE)
    causes = CauseFinder(from_inputs, known_mistakes(assessor.catalog, rule_sets))
    for rule_set in rule_sets:
        from_inputs.under(rule_set).assessed.refuse_faults()
    findings = compare_claims(subjects, causes)

    plan = recomputer.prepared.plan
    reading = plan.reading
    unconfirmed = reading and not (
        reading.only_known_columns or reading.confirmed == plan.code or reading.is_reviewed(plan.code)
    )
    if unconfirmed and withdraw_unproven(findings, causes.mistakes):
        notes.append(f"If rfx import shows that the reading is right, --confirm {plan.code} has each figure judged.")
    return _concluded(recomputer, rule_sets, findings, notes)


def _completed_claims(recomputer: Recomputer) -> tuple[list[Claim], list[str]]:
    """Fill in the checks and rule sets that claims leave unnamed, and give a note if a check was chosen."""
    device = recomputer.prepared.plan.device
    stated = device.manifest.claim
    if not stated:
        remedy = (
            'add [[claim]] entries, or a column such as "Power density (mW/cm²)"; rfx import shows how a table is read'
        )
        raise refusal("no-claims", device.source.place(), "there is no printed figure to audit", remedy)
    completer = ClaimCompleter(recomputer)
    with_checks = completer.with_checks(stated)
    notes = [] if with_checks == stated else [NEAREST_LIMIT_NOTE]
    return completer.with_rules(with_checks), notes


def _also_under(files: list[Source], recomputer: Recomputer) -> Recomputer:
    """Return a recomputer that has these rule files selected too."""
    assessor = recomputer.assessor
    selected = [each.source for each in recomputer.prepared.selection.rule_sets]
    if set(files) <= set(selected):
        return recomputer
    options = replace(assessor.options, as_of=assessor.as_of, rules=[*selected, *dict.fromkeys(files)])
    return Recomputer(Assessor(options, assessor.catalog), recomputer.device)


def _subjects(claims: list[Claim], files: list[Source], recomputer: Recomputer) -> list[ClaimSubject]:
    """Find what each claim is about, or raise an InputError with the faults of them all."""
    selection, plan = recomputer.prepared
    rule_sets = {each.source: each for each in selection.rule_sets}
    finder = SubjectFinder(plan)
    subjects = []
    faults: list[Diagnostic] = []
    for number, (claim, file) in enumerate(zip(claims, files, strict=True)):
        try:
            subjects.append(finder.subject(claim, number, rule_sets[file]))
        except InputError as error:
            faults += error.diagnostics
    if faults:
        raise InputError(faults)
    return subjects


def _concluded(
    recomputer: Recomputer, rule_sets: list[RuleSet], findings: list[ClaimFinding], notes: list[str]
) -> Audit:
    """Gather the findings into an audit, with the device's own verdict under the rule sets that they are about."""
    selection, plan = recomputer.prepared
    (result,) = recomputer.assessor.assess_plans(selection, [plan])
    names = {each.name for each in rule_sets}
    outcomes = [each for each in result.results if each.name in names]
    return Audit(
        format=1,
        device=recomputer.device.name,
        agrees=all_agree([each.agrees for each in findings]),
        verdict=worst(each.verdict for each in outcomes),
        claims=findings,
        notes=list(
            dict.fromkeys(
                [*_warnings(outcomes), *(text for each in rule_sets for text in plan.under(each).notes), *notes]
            )
        ),
        rule_sets=list(map(_used, rule_sets)),
        policy=str(selection.policy.data.get("id")),
        as_of=recomputer.assessor.as_of.isoformat(),
        engine_version=__version__,
        verdict_changes=any(each.verdict_changes for each in findings),
    )


def _warnings(outcomes: list[RuleSetResult]) -> list[str]:
    return [text for each in outcomes for text in (*each.withheld, *each.rule_warnings)]


def _used(rule_set: RuleSet) -> RuleSetUsed:
    return RuleSetUsed(rule_set.id, rule_set.header.edition or "", rule_set.header.revision or 0, rule_set.sha256)


def without_intermediates(recomputer: Recomputer, claims: list[Claim]) -> Recomputer:
    """Return a recomputer for the device without its printed intermediates, or the same one if it has none.

    A printed EIRP beside a power and a gain is a figure to audit, and so cannot also be what it is recomputed from. The
    claims are known to name modes that exist.
    """
    claims = [claim for claim in claims if claim.figures and claim.transmitter]
    if not claims:
        return recomputer
    headings = tuple(recomputer.assessor.catalog.of_kind(KIND))
    meanings = lexicon(headings, recomputer.prepared.selection.vocabulary).meanings.values()
    audited = {each.model.audited_as: each for each in meanings if each.model.audited_as}
    source = recomputer.device.source
    data = copy.deepcopy(source.data)
    modes = {each["id"]: each.get("mode") for each in data["transmitter"]}
    for claim in claims:
        if isinstance(claim.mode, int) and modes[claim.transmitter]:
            _drop_printed(modes[claim.transmitter][claim.mode - 1], claim, audited)
    if data == source.data:
        return recomputer
    return Recomputer(recomputer.assessor, Device(Source(source.name, data, source.text, source.path, source.places)))


def _drop_printed(mode: dict[str, object], claim: Claim, audited: dict[str, Meaning]) -> None:
    """Drop an input where the claim prints it again and the mode's other inputs give it."""
    for value_name, meaning in audited.items():
        is_printed = meaning.id in mode and mode[meaning.id] == claim.figures.get(value_name)
        if is_printed and calculate(meaning, dict.fromkeys(mode, 1.0)) is not None:
            del mode[meaning.id]
