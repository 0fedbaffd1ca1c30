"""What may be claimed, on what ground, and what a reviewer must be told beside it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rfexposure.assessment.notes import edition_notes
from rfexposure.assessment.results import severity
from rfexposure.assessment.verdicts import is_clear, worst
from rfexposure.exhibit import figures, stated
from rfexposure.exhibit.document import Block, Prose, strong, text
from rfexposure.exhibit.draft import Draft
from rfexposure.exhibit.fields import device_fields, filled, finding_fields, once
from rfexposure.exhibit.filed.argument import Argument
from rfexposure.exhibit.filed.results import RouteTable
from rfexposure.exhibit.findings import Finding, is_unsettled
from rfexposure.reports import wording
from rfexposure.units.display import lowered

_CLAIMS = {
    "limit": "{test}: within the limit of {cite}.",
    "exemption": "{test}: met, so {cite} asks for no further evaluation.",
}


def argued_verdict(argument: Argument) -> str:
    """A device that is shown to be within the limits is said to pass, even if an exemption would also have done."""
    if not argument.is_clear:
        return argument.findings.outcome.verdict
    return worst(row.verdict for row in argument.results)


def _claims(draft: Draft, argument: Argument, tables: Sequence[RouteTable]) -> Iterator[str]:
    fields = device_fields(draft, argument.findings)
    for table in tables:
        own = [Finding(line.row, result) for line in table.lines for result in line.results.values()]
        if any(each.result.status != "met" for each in own):
            continue
        nearest = max((each for each in own if each.result.id == table.check.name), key=lambda e: severity(e.result))
        route = argument.rule_set.routes.get(table.check.name)
        claim = (route and route.model.conclusion) or _CLAIMS[table.check.model.kind]
        yield filled(claim, fields | finding_fields(argument.findings, nearest))
    if argument.sums:
        lifting = (total for each in argument.sums for total in each.totals if total.model.lifts)
        grounds = once(f", by the {stated.cited(lowered(total.label), total.model.cite)}" for total in lifting)
        yield f"The transmitters also comply when they run together{''.join(grounds)}."


def _cleared(draft: Draft, argument: Argument, tables: Sequence[RouteTable]) -> Prose:
    lead = strong(f"{figures.verdict_name(argued_verdict(argument))}.")
    outcome = argument.findings.outcome
    complies = f"{draft.result.device} complies with {outcome.title}{wording.reservation([outcome])}"
    claim = f" Under the conditions stated here, {complies}."
    return Prose(text(lead, claim, " ", " ".join(once(_claims(draft, argument, tables)))), "verdict")


def _open_rows(argument: Argument) -> Iterator[str]:
    findings = argument.findings
    rows: dict[tuple[str, tuple[str, ...]], list[int]] = {}
    for row, mode in enumerate(argument.modes):
        if not is_clear(mode.verdict):
            rows.setdefault((mode.verdict, mode.needs), []).append(row)
    named = [(figures.which(findings.cases, own), *outcome) for outcome, own in rows.items()]
    unclear = (group for group in argument.groups if not is_clear(group.verdict))
    named += [(f"{' + '.join(group.transmitters)} together", group.verdict, group.needs) for group in unclear]
    for who, verdict, needs in named:
        lacking = f" Needed: {findings.needs(needs)}." if needs else ""
        yield f"{who}: {wording.MEANINGS[verdict]}.{lacking}"


def _not_cleared(draft: Draft, argument: Argument) -> Iterator[Block]:
    outcome = argument.findings.outcome
    lead = strong(f"{figures.verdict_name(outcome.verdict)}: {wording.meaning(outcome.verdict, [outcome])}.")
    yield Prose(text(lead, f" This exhibit makes no claim of compliance with {outcome.title}."), "alert")
    referrals = (each.reason or "" for row in argument.results for each in row.checks if each.status == "not-met")
    # An open verdict's notes follow, and say the same.
    reasons = [] if is_unsettled(outcome.verdict) else referrals
    for words in once([*(outcome.withheld or _open_rows(argument)), *reasons]):
        yield Prose(text(_for_a_reviewer(argument, words)), "bullet")
    if remedies := draft.remedies.under(argument.rule_set, outcome):
        alternatives = "; or ".join(each.words for each in remedies)
        opening = "Any one of these would clear it" if len(remedies) > 1 else "This would clear it"
        yield Prose(text(f"{opening}: {alternatives}."), "bullet")


def _for_a_reviewer(argument: Argument, words: str) -> str:
    """With labels and titles in place of the names that a manifest or a command uses."""
    outcome = argument.findings.outcome
    return figures.with_labels(argument.rule_set, words).replace(outcome.name, outcome.title)


def _disclosures(draft: Draft, argument: Argument) -> Iterator[str]:
    outcome = argument.findings.outcome
    if draft.result.strict and not argument.is_clear:
        yield "It was assessed strictly, so no unverified figure could clear anything."
    if argument.unverified:
        names = map(wording.figure_name, argument.unverified)
        yield (
            f"This result rests on figures that are unverified, since they were not read in the published text: "
            f"{'; '.join(names)}. Compare them with the clauses named before relying on it."
        )
    notes = wording.other_notes(outcome, outcome.notes)
    # Where the verdict is open, any note may say what stands in the way.
    warnings = [note for note in notes if wording.WARNING in note or is_unsettled(outcome.verdict)]
    for note in (*outcome.rule_warnings, *warnings, *edition_notes(argument.rule_set, draft.assessor.as_of)):
        yield _for_a_reviewer(argument, note)
    yield from stated.inherited_clauses(argument.rule_set)


def conclusion(draft: Draft, argument: Argument, tables: Sequence[RouteTable]) -> list[Block]:
    blocks: list[Block] = [_cleared(draft, argument, tables)] if argument.is_clear else [*_not_cleared(draft, argument)]
    return blocks + [Prose(text(words), "bullet") for words in once(_disclosures(draft, argument))]
