"""Write a filed exhibit's sections, from its identification to its forms, and put them in order."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rfexposure.assessment.notes import edition_notes
from rfexposure.assessment.results import severity
from rfexposure.assessment.verdicts import is_clear, worst
from rfexposure.exhibit import figures, stated
from rfexposure.exhibit.document import Block, Exhibit, Part, Prose, Section, facts, paragraph, strong, text
from rfexposure.exhibit.draft import Draft, Numbering
from rfexposure.exhibit.filed.compliance_basis import ComplianceBasis
from rfexposure.exhibit.filed.route_tables import RouteTable, results, route_tables, sums
from rfexposure.exhibit.findings import Finding, compares_constants, is_unsettled, uncleared_rows, worst_finding
from rfexposure.exhibit.formula_tables import check_lines, formula_lines, formula_table, formulas_in
from rfexposure.exhibit.limit_tables import limit_tables
from rfexposure.exhibit.shared_blocks import (
    calculated_with,
    declarant_table,
    exhibit_of,
    no_claim,
    signature_table,
)
from rfexposure.exhibit.stated import device_fields, filled, finding_fields, unique
from rfexposure.reports import wording
from rfexposure.rulebook.loading.models import FormModel
from rfexposure.rulebook.static_analysis import tested_names
from rfexposure.units.display import lowered

_CLAIMS = {
    "limit": "{test}: within the limit of {cite}.",
    "exemption": "{test}: met, so {cite} asks for no further evaluation.",
}
# Each section's key, by which a Word template places it, and its title.
SECTIONS = {
    "identification": "Identification",
    "classification": "Classification",
    "limits": "Limits",
    "formulas": "Method",
    "results": "Results",
    "sums": "Simultaneous transmission",
    "conclusion": "Conclusion",
    "manual": "Statement for the user manual",
    "signatures": "Signatures",
}
_MOST_KEPT = 6


def identification(draft: Draft, basis: ComplianceBasis) -> list[Block]:
    found = [("Product", draft.result.device), *stated.identifiers(draft, basis.rule_set.inputs)]
    radios = [f"{name}, {bands}" for name, bands, _ in stated.transmitters(draft)]
    found.append(("Radios" if len(radios) > 1 else "Radio", "; ".join(radios)))
    if len(radios) > 1 and not draft.plan.groups:
        found.append(("Simultaneous transmission", "None"))
    if len(draft.cases) < len(draft.whole.cases):
        found.append(("Scope", "The modes and antennas used in this market. Those for other markets are left out."))
    return [facts(found, leading=1)]


def _conditions(draft: Draft, basis: ComplianceBasis) -> Iterator[str]:
    """Yield the exposure conditions that are always printed, and every choice that the manifest makes."""
    inputs = basis.rule_set.inputs
    tested = tested_names(basis.rule_set)
    choices = (each for each in inputs.values() if each.type.kind != "number" and not each.model.implied_by)
    made = [each.name for each in choices if each.name in draft.stated and each.name in tested]
    for name in dict.fromkeys([*draft.settings.classification, *made]):
        if name in inputs:
            yield f"{inputs[name].label}: {stated.for_all_rows(draft.cases, inputs[name])}."


def classification(draft: Draft, basis: ComplianceBasis) -> list[Block]:
    blocks: list[Block] = []
    for model, words, rows in stated.statements(basis.findings, "classification"):
        lead = model.label or ""
        if len(rows) < len(draft.cases):
            lead += f" ({figures.which(draft.cases, rows)})"
        sentence = stated.cited(words.removesuffix("."), model.cite) + "."
        blocks.append(Prose(text(strong(lead and f"{lead}. "), sentence), "body", model.language))
    if conditions := " ".join(_conditions(draft, basis)):
        blocks.append(paragraph(conditions))
    return blocks


def limits(basis: ComplianceBasis, numbering: Numbering) -> list[Block]:
    """Print the limit tables that were read, and a sentence for each limit that is in no table."""
    findings = basis.findings
    blocks: list[Block] = list(limit_tables(findings, basis.derivations, numbering, with_users=False))
    for check, own in basis.printed.items():
        if not compares_constants(check) and not any(step.source for step in findings.steps(own)):
            amounts = unique(finding_fields(findings, each)["limit"] for each in own)
            limit = amounts[0] if len(amounts) == 1 else "given by the formula below"
            noun = "limit" if check.model.kind == "limit" else "threshold"
            blocks.append(
                paragraph(stated.cited(f"{figures.name_of(check)}: the {noun} is {limit}", check.model.cite), ".")
            )
    return blocks


def method(draft: Draft, basis: ComplianceBasis, tables: Sequence[RouteTable], numbering: Numbering) -> list[Block]:
    fields = device_fields(draft, basis.findings)
    routes = (basis.rule_set.routes.get(table.check.name) for table in tables)
    sentences = unique(filled(route.model.method, fields) for route in routes if route and route.model.method)
    used = formulas_in(basis.derivations, numbering)
    lines = list(formula_lines(draft.cases, used, used, numbered=False))
    for check, own in basis.checks.items():
        if not compares_constants(check):
            lines += check_lines(basis.findings, check, own, numbered=False)
    table = formula_table(lines, used)
    return [paragraph(" ".join(sentences)), *table] if sentences else table


def claimed_verdict(basis: ComplianceBasis) -> str:
    """Return the verdict to print. A device shown within the limits passes, even if an exemption would also do."""
    if not basis.is_clear:
        return basis.findings.outcome.verdict
    return worst(row.verdict for row in basis.results)


def _claims(draft: Draft, basis: ComplianceBasis, tables: Sequence[RouteTable]) -> Iterator[str]:
    fields = device_fields(draft, basis.findings)
    for table in tables:
        own = [Finding(line.row, result) for line in table.lines for result in line.results.values()]
        if any(each.result.status != "met" for each in own):
            continue
        nearest = max((each for each in own if each.result.id == table.check.name), key=lambda e: severity(e.result))
        route = basis.rule_set.routes.get(table.check.name)
        claim = (route and route.model.conclusion) or _CLAIMS[table.check.model.kind]
        yield filled(claim, fields | finding_fields(basis.findings, nearest))
    if basis.sums:
        lifting = (total for each in basis.sums for total in each.totals if total.model.lifts)
        grounds = unique(f", by the {stated.cited(lowered(total.label), total.model.cite)}" for total in lifting)
        yield f"The transmitters also comply when they run together{''.join(grounds)}."


def _cleared(draft: Draft, basis: ComplianceBasis, tables: Sequence[RouteTable]) -> Prose:
    lead = strong(f"{figures.verdict_name(claimed_verdict(basis))}.")
    outcome = basis.findings.outcome
    complies = f"{draft.result.device} complies with {outcome.title}{wording.reservation([outcome])}"
    claim = f" Under the conditions stated here, {complies}."
    return Prose(text(lead, claim, " ", " ".join(unique(_claims(draft, basis, tables)))), "verdict")


def _open_rows(basis: ComplianceBasis) -> Iterator[str]:
    findings = basis.findings
    rows = uncleared_rows(basis.modes)
    named = [(figures.which(findings.cases, own), *outcome) for outcome, own in rows.items()]
    unclear = (group for group in basis.groups if not is_clear(group.verdict))
    named += [(f"{' + '.join(group.transmitters)} together", group.verdict, group.needs) for group in unclear]
    for who, verdict, needs in named:
        yield f"{who}: {findings.why_not_clear(verdict, needs)}"


def _not_cleared(draft: Draft, basis: ComplianceBasis) -> Iterator[Block]:
    outcome = basis.findings.outcome
    yield no_claim(outcome.verdict, [outcome], outcome.title)
    referrals = (each.reason or "" for row in basis.results for each in row.checks if each.status == "not-met")
    # An open verdict's notes follow, and say the same.
    reasons = [] if is_unsettled(outcome.verdict) else referrals
    for words in unique([*(outcome.withheld or _open_rows(basis)), *reasons]):
        yield Prose(text(_for_a_reviewer(basis, words)), "bullet")
    if remedies := draft.remedies.under(basis.rule_set, outcome):
        alternatives = "; or ".join(each.words for each in remedies)
        opening = "Any one of these would clear it" if len(remedies) > 1 else "This would clear it"
        yield Prose(text(f"{opening}: {alternatives}."), "bullet")


def _for_a_reviewer(basis: ComplianceBasis, words: str) -> str:
    """Put labels and titles in place of the names that a manifest or a command uses."""
    outcome = basis.findings.outcome
    return figures.with_labels(basis.rule_set, words).replace(outcome.name, outcome.title)


def _disclosures(draft: Draft, basis: ComplianceBasis) -> Iterator[str]:
    outcome = basis.findings.outcome
    if draft.result.strict and not basis.is_clear:
        yield "It was assessed strictly, so no unverified figure could clear anything."
    if basis.unverified:
        names = map(wording.figure_name, basis.unverified)
        yield (
            f"This result rests on figures that are unverified, since they were not read in the published text: "
            f"{'; '.join(names)}. Compare them with the clauses named before relying on it."
        )
    notes = wording.other_notes(outcome, outcome.notes)
    # Where the verdict is open, any note may say what stands in the way.
    warnings = [note for note in notes if note in outcome.stated_warnings or is_unsettled(outcome.verdict)]
    for note in (*outcome.rule_warnings, *warnings, *edition_notes(basis.rule_set, draft.assessor.as_of)):
        yield _for_a_reviewer(basis, note)
    yield from stated.inherited_clauses(basis.rule_set)


def conclusion(draft: Draft, basis: ComplianceBasis, tables: Sequence[RouteTable]) -> list[Block]:
    blocks: list[Block] = [_cleared(draft, basis, tables)] if basis.is_clear else [*_not_cleared(draft, basis)]
    return blocks + [Prose(text(words), "bullet") for words in unique(_disclosures(draft, basis))]


def _forms_called_for(draft: Draft, basis: ComplianceBasis) -> Iterator[tuple[FormModel, dict[str, str]]]:
    """Yield each form that is called for, with its fields filled from the worst result among its checks."""
    fields = device_fields(draft, basis.findings)
    for form in basis.rule_set.forms.values():
        own = [each for check, found in basis.checks.items() if check.name in form.model.checks for each in found]
        if own:
            yield form.model, fields | finding_fields(basis.findings, worst_finding(own))
        elif not form.model.checks:
            yield form.model, fields


def annex(draft: Draft, basis: ComplianceBasis) -> list[Section]:
    """Put all the forms in one annex, under the first one's label. A device that is not cleared declares nothing."""
    forms = list(_forms_called_for(draft, basis))
    if not (forms and basis.is_clear):
        return []
    entries = [
        (caption, filled(entry, fields, form.blank)) for form, fields in forms for caption, entry in form.fields.items()
    ]
    declarations = [filled(form.declaration, fields, form.blank) for form, fields in forms if form.declaration]
    blocks: list[Block] = [facts(entries)] if entries else []
    if declarations:
        blocks += [paragraph(" ".join(declarations)), declarant_table()]
    return [Section("forms", "", f"Annex: {forms[0][0].label or 'forms'}", "Exhibit", blocks)]


def _signatures(draft: Draft, basis: ComplianceBasis) -> list[Block]:
    table = signature_table(draft.signers)
    table.footnote = text(f"{calculated_with(draft.result)}. Reference {basis.findings.outcome.reference}.")
    return [table]


def _keep_with_signatures(blocks: Sequence[Block]) -> None:
    """Keep the last paragraphs with the signatures, so that nobody signs a page which says nothing."""
    for block in blocks[-_MOST_KEPT:]:
        if isinstance(block, Prose):
            block.stays_with_next = True


def _part(draft: Draft, basis: ComplianceBasis, every_row: bool) -> Part:
    numbering = Numbering()
    tables = route_tables(draft, basis, every_row)
    blocks: dict[str, list[Block]] = {
        "identification": identification(draft, basis),
        "classification": classification(draft, basis),
        "limits": limits(basis, numbering),
        "formulas": method(draft, basis, tables, numbering),
        "results": list(results(draft, basis, tables, numbering)),
        "sums": sums(basis),
        "conclusion": conclusion(draft, basis, tables),
        "manual": stated.for_the_manual(basis.findings) if basis.is_clear else [],
        "signatures": _signatures(draft, basis),
    }
    _keep_with_signatures([*blocks["conclusion"], *blocks["manual"]])
    keys = [key for key in SECTIONS if blocks[key]]
    sections = [Section(key, str(number), SECTIONS[key], "Exhibit", blocks[key]) for number, key in enumerate(keys, 1)]
    outcome = basis.findings.outcome
    fields = device_fields(draft, basis.findings)
    fields |= {"verdict": figures.verdict_name(claimed_verdict(basis)), "reference": outcome.reference}
    heading = " · ".join(filter(None, [basis.rule_set.header.authority, outcome.title]))
    return Part(heading, sections + annex(draft, basis), fields)


def build(draft: Draft, bases: Sequence[ComplianceBasis], *, every_row: bool = False) -> Exhibit:
    """Build an exhibit with a part for each rule set. Without `every_row`, a mode shows only its worst channel."""
    regulators = [basis.findings for basis in bases]
    parts = [_part(draft.only([basis.findings]), basis, every_row) for basis in bases]
    return exhibit_of(draft.only(regulators), regulators, parts)
