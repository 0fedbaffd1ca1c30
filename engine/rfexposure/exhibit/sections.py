"""Write a filed exhibit's sections, from its identification to its forms, and put them in order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from rfexposure.assessment.notes import edition_notes
from rfexposure.assessment.results import ModeResult, RuleSetResult
from rfexposure.assessment.verdicts import is_clear, worst
from rfexposure.exhibit import figures, stated
from rfexposure.exhibit.compliance_basis import ComplianceBasis
from rfexposure.exhibit.document import (
    Block,
    Part,
    Prose,
    Section,
    Table,
    aside,
    bullet,
    cell,
    columns,
    facts,
    paragraph,
    strong,
    text,
)
from rfexposure.exhibit.draft import Derivations, Draft, Finding, compares_constants, is_unsettled, worst_finding
from rfexposure.exhibit.figures import unique
from rfexposure.exhibit.route_tables import RouteTable, group_block, results, route_tables
from rfexposure.exhibit.rule_tables import check_lines, formula_table, limit_tables
from rfexposure.exhibit.stated import device_fields, filled, finding_fields
from rfexposure.exhibit.stationery import Signer
from rfexposure.reports import wording
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import RULE_SET, identity, is_shipped, kind_of
from rfexposure.rulebook.static_analysis import tested_names
from rfexposure.units.display import in_sentence

_CLAIMS = {
    "limit": "{test}: within the limit of {cite}.",
    "exemption": "{test}: met, so {cite} asks for no further evaluation.",
}
_ROLES = ("Prepared by", "Approved by")
_MOST_BANDS = 6
_MOST_KEPT = 6


def _bands(modes: Iterable[ModeResult]) -> str:
    spans = sorted({mode.range_mhz for mode in modes if mode.range_mhz})
    if not spans:
        return "no frequency"
    if len(spans) > _MOST_BANDS or all(low == high for low, high in spans):
        spans = [(spans[0][0], max(high for _, high in spans))]
    return ", ".join("–".join(map(wording.megahertz, dict.fromkeys(span))) for span in spans) + " MHz"


def _identification(draft: Draft) -> Table:
    found = [("Product", draft.result.device)]
    for declared in draft.rule_set.inputs.values():
        if stated.is_identifier(declared) and declared.name in draft.stated:
            first, *rest = stated.for_all_rows(draft.cases, declared).split("\n")
            found += [(declared.label, first), *(("", line) for line in rest)]
    transmitters = groupby(draft.outcome.modes, key=lambda mode: mode.transmitter)
    radios = [f"{name}, {_bands(modes)}" for name, modes in transmitters]
    found.append(("Radios" if len(radios) > 1 else "Radio", "; ".join(radios)))
    if len(radios) > 1 and not draft.plan.groups:
        found.append(("Simultaneous transmission", "None"))
    if len(draft.cases) < len(draft.assessment.plan.cases):
        found.append(("Scope", "The modes and antennas used in this market. Those for other markets are left out."))
    return facts(found, leading=1)


def _conditions(draft: Draft) -> Iterator[str]:
    """Yield the exposure conditions that are always printed, and every choice that the manifest makes."""
    inputs = draft.rule_set.inputs
    tested = tested_names(draft.rule_set)
    choices = (each for each in inputs.values() if each.type.kind != "number" and not each.model.implied_by)
    made = [each.name for each in choices if each.name in draft.stated and each.name in tested]
    for name in dict.fromkeys([*draft.settings.classification, *made]):
        if name in inputs:
            yield f"{inputs[name].label}: {stated.for_all_rows(draft.cases, inputs[name])}."


def _classification(draft: Draft) -> Iterator[Block]:
    for model, words, rows in stated.statements(draft, "classification"):
        lead = model.label or ""
        if len(rows) < len(draft.cases):
            lead += f" ({figures.which(draft.cases, rows)})"
        sentence = stated.cited(words.removesuffix("."), model.cite) + "."
        yield Prose(text(strong(lead and f"{lead}. "), sentence), "body", model.language)
    if conditions := " ".join(_conditions(draft)):
        yield paragraph(conditions)


def _limits(basis: ComplianceBasis, derivations: Derivations) -> Iterator[Block]:
    """Yield the limit tables that were read, and a sentence for each limit that is in no table."""
    draft = basis.draft
    yield from limit_tables(draft, derivations)
    for check in basis.checks:
        own = basis.worst_channels(check)
        if not compares_constants(check) and not any(step.source for step in draft.steps(own)):
            amounts = unique(finding_fields(draft, each)["limit"] for each in own)
            limit = amounts[0] if len(amounts) == 1 else "given by the formula below"
            noun = "limit" if check.model.kind == "limit" else "threshold"
            yield paragraph(stated.cited(f"{figures.name_of(check)}: the {noun} is {limit}", check.model.cite), ".")


def _method(basis: ComplianceBasis, derivations: Derivations, tables: Sequence[RouteTable]) -> Iterator[Block]:
    draft, fields = basis.draft, device_fields(basis.draft)
    if sentences := unique(filled(table.route.method or "", fields) for table in tables):
        yield paragraph(" ".join(sentences))
    checks = [check for check in basis.checks if not compares_constants(check)]
    lines = [line for check in checks for line in check_lines(draft, check, basis.checks[check])]
    yield from formula_table(draft, derivations, lines)


def _claimed_verdict(basis: ComplianceBasis) -> str:
    """Name the verdict to print. A device shown within the limits passes, even if an exemption would also do."""
    verdict = worst(row.verdict for row in basis.results) if basis.is_clear else basis.draft.outcome.verdict
    return figures.verdict_name(verdict)


def _claims(basis: ComplianceBasis, tables: Sequence[RouteTable]) -> Iterator[str]:
    fields = device_fields(basis.draft)
    for table in tables:
        own = [Finding(line.row, result) for line in table.lines for result in line.results.values()]
        if all(each.result.status == "met" for each in own):
            nearest = worst_finding(each for each in own if each.result.id == table.check.name)
            claim = table.route.conclusion or _CLAIMS[table.check.model.kind]
            yield filled(claim, fields | finding_fields(basis.draft, nearest))
    if basis.sums:
        lifting = (total for each in basis.sums for total in (each.total, *each.twins) if total.model.lifts)
        grounds = unique(f", by the {stated.cited(in_sentence(total.label), total.model.cite)}" for total in lifting)
        yield f"The transmitters also comply when they run together{''.join(grounds)}."


def _cleared(basis: ComplianceBasis, tables: Sequence[RouteTable]) -> Prose:
    outcome = basis.draft.outcome
    complies = f"{basis.draft.result.device} complies with {outcome.title}{wording.reservation([outcome])}"
    claim = f" Under the conditions stated here, {complies}."
    grounds = " ".join(unique(_claims(basis, tables)))
    return Prose(text(strong(f"{_claimed_verdict(basis)}."), claim, " ", grounds), "verdict")


def verdict_with_meaning(outcome: RuleSetResult) -> str:
    return f"{figures.verdict_name(outcome.verdict)}: {wording.meaning(outcome.verdict, [outcome])}."


def open_rows(basis: ComplianceBasis, numbered: bool = False) -> Iterator[str]:
    """Say why the modes and groups that are not clear are not. Modes with the same reason share a sentence."""
    rows: dict[tuple[str, tuple[str, ...]], list[int]] = {}
    for row, mode in enumerate(basis.modes):
        rows.setdefault((mode.verdict, mode.needs), []).append(row)
    named = [(figures.which(basis.draft.cases, own, numbered), *outcome) for outcome, own in rows.items()]
    named += [(f"{' + '.join(group.transmitters)} together", group.verdict, group.needs) for group in basis.groups]
    for who, verdict, needs in named:
        if not is_clear(verdict):
            lacking = f" Needed: {basis.draft.labels(needs)}." if needs else ""
            yield f"{who}: {wording.MEANINGS[verdict]}.{lacking}"


def _not_cleared(basis: ComplianceBasis) -> Iterator[Prose]:
    draft, outcome = basis.draft, basis.draft.outcome
    no_claim = f" This exhibit makes no claim of compliance with {outcome.title}."
    yield Prose(text(strong(verdict_with_meaning(outcome)), no_claim), "alert")
    referrals = (each.reason or "" for row in basis.results for each in row.checks if each.status == "not-met")
    # An open verdict's notes follow, and say the same.
    reasons = [] if is_unsettled(outcome.verdict) else referrals
    for words in unique([*(outcome.withheld or open_rows(basis)), *reasons]):
        yield bullet(_for_a_reviewer(draft, words))
    if remedies := draft.assessment.remedies.under(draft.rule_set, outcome):
        alternatives = "; or ".join(each.words for each in remedies)
        opening = "Any one of these would clear it" if len(remedies) > 1 else "This would clear it"
        yield bullet(f"{opening}: {alternatives}.")


def _for_a_reviewer(draft: Draft, words: str) -> str:
    """Put labels and titles in place of the names that a manifest or a command uses."""
    return figures.with_labels(draft.rule_set, words).replace(draft.outcome.name, draft.outcome.title)


def _inherited_clauses(rule_set: RuleSet) -> Iterator[str]:
    """Say that a team's new edition cites the clauses of the editions that it amends, wherever it gives none."""
    editions = [file for file in rule_set.files if kind_of(file) == RULE_SET]
    last_shipped = max((number for number, file in enumerate(editions) if is_shipped(file)), default=0)
    amended = (file for file in editions[last_shipped:] if identity(file) != rule_set.name)
    titles = dict.fromkeys(file.data.get("title") for file in amended)
    if others := [title for title in titles if title and title != rule_set.header.title]:
        yield (
            f"These rules were entered as changes to {' and '.join(others)}. "
            "Whatever they leave unchanged is cited by its clause there, which may have been renumbered since."
        )


def _disclosures(basis: ComplianceBasis) -> Iterator[str]:
    draft, outcome = basis.draft, basis.draft.outcome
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
    for note in (*outcome.rule_warnings, *warnings, *edition_notes(basis.rule_set, draft.assessment.as_of)):
        yield _for_a_reviewer(draft, note)
    yield from _inherited_clauses(basis.rule_set)


def _conclusion(basis: ComplianceBasis, tables: Sequence[RouteTable]) -> list[Prose]:
    opening = [_cleared(basis, tables)] if basis.is_clear else _not_cleared(basis)
    return [*opening, *map(bullet, unique(_disclosures(basis)))]


def _manual(draft: Draft) -> list[Prose]:
    return [Prose(text(words), "quote", model.language) for model, words, _ in stated.statements(draft, "manual")]


def _forms(basis: ComplianceBasis, of_device: dict[str, str]) -> list[Section]:
    """Put the forms that are called for in one annex, under the first one's label."""
    labels, entries, declarations = [], [], []
    for form in (each.model for each in basis.rule_set.forms.values()):
        own = [each for check, found in basis.checks.items() if check.name in form.checks for each in found]
        if form.checks and not own:
            continue
        # A form with checks is filled from the worst result among them.
        fields = of_device | (finding_fields(basis.draft, worst_finding(own)) if own else {})
        labels.append(form.label or "forms")
        entries += [(caption, filled(entry, fields, form.blank)) for caption, entry in form.fields.items()]
        if form.declaration:
            declarations.append(filled(form.declaration, fields, form.blank))
    blocks: list[Block] = [facts(entries)] if entries else []
    if declarations:
        # A declaration may be the applicant's and not the lab's, so no name is filled in.
        headings = columns("", "Name, title and company", "Signature", "Date")
        room_to_sign = Table(headings, [[cell("Declared by"), cell(), cell(), cell()]], "signature")
        blocks += [paragraph(" ".join(declarations)), room_to_sign]
    return [Section("forms", "", f"Annex: {labels[0]}", "Exhibit", blocks)] if labels else []


def _signatures(draft: Draft, signers: Sequence[Signer]) -> Table:
    """Make room to sign. A signer with no role takes the usual one, and with no signers the names are blank."""
    rows = []
    for at, signer in enumerate(signers or [Signer(name="")] * len(_ROLES)):
        role = signer.role or _ROLES[min(at, len(_ROLES) - 1)]
        rows.append([cell(role), cell(signer.name, aside(signer.title)), cell(), cell()])
    # A signed exhibit is recognised by these words and the reference after them.
    made = f"Calculated with rfexposure {draft.result.engine_version} under the rules as of {draft.result.as_of}"
    footnote = text(f"{made}. Reference {draft.outcome.reference}.")
    return Table(columns("", "Name and title", "Signature", "Date"), rows, "signature", footnote=footnote)


def filed_part(basis: ComplianceBasis, signers: Sequence[Signer], *, every_row: bool) -> Part:
    """Build what is filed under one rule set. Without `every_row`, a mode shows only its worst channel."""
    draft = basis.draft
    draft.restart_numbering()
    tables = route_tables(basis, every_row)
    derivations = draft.derive(basis.checks, basis.sums)
    conclusion = _conclusion(basis, tables)
    fields = device_fields(draft)
    # A device that is not cleared gets no statement for its manual, and declares nothing.
    manual, forms = (_manual(draft), _forms(basis, fields)) if basis.is_clear else ([], [])
    # The last paragraphs stay with the signatures, so that nobody signs a page which says nothing.
    for block in [*conclusion, *manual][-_MOST_KEPT:]:
        block.stays_with_next = True
    contents: list[tuple[str, str, Iterable[Block]]] = [
        ("identification", "Identification", [_identification(draft)]),
        ("classification", "Classification", _classification(draft)),
        ("limits", "Limits", _limits(basis, derivations)),
        ("formulas", "Method", _method(basis, derivations, tables)),
        ("results", "Results", results(tables)),
        ("sums", "Simultaneous transmission", [group_block(basis, group) for group in basis.groups]),
        ("conclusion", "Conclusion", conclusion),
        ("manual", "Statement for the user manual", manual),
        ("signatures", "Signatures", [_signatures(draft, signers)]),
    ]
    sections: list[Section] = []
    for key, title, content in contents:
        if blocks := list(content):
            sections.append(Section(key, str(len(sections) + 1), title, "Exhibit", blocks))
    fields |= {"verdict": _claimed_verdict(basis), "reference": draft.outcome.reference}
    heading = " · ".join(filter(None, [draft.rule_set.header.authority, draft.outcome.title]))
    return Part(heading, sections + forms, fields)
