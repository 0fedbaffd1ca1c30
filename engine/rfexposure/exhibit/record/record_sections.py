"""Write the working record's sections, from its conclusion to its signatures, and put them in order."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

from rfexposure.assessment.notes import edition_notes
from rfexposure.assessment.results import CheckResult, GroupResult, ModeResult, SumResult, severity
from rfexposure.assessment.verdicts import is_clear
from rfexposure.exhibit import figures, stated
from rfexposure.exhibit.document import (
    Block,
    Exhibit,
    Part,
    Prose,
    Row,
    Section,
    Span,
    Table,
    aside,
    band,
    cell,
    columns,
    pairs,
    paragraph,
    plain,
    strong,
    text,
)
from rfexposure.exhibit.draft import Draft
from rfexposure.exhibit.findings import Finding, Findings, GroupSum, is_unsettled
from rfexposure.exhibit.formula_tables import (
    FormulaLine,
    Formulas,
    case_title,
    check_lines,
    formula_lines,
    formula_table,
    formulas_in,
    kind_and_cite,
    trace_checks,
)
from rfexposure.exhibit.record.bound_table import bounds
from rfexposure.exhibit.record.limit_curves import limits
from rfexposure.exhibit.record.record_tables import annex, outcome_columns, power, results, status_cell, sums
from rfexposure.exhibit.shared_blocks import (
    calculated_with,
    exhibit_of,
    no_claim,
    signature_table,
    sum_margin,
    sum_ratio,
    verdict_lead,
)
from rfexposure.exhibit.stated import device_fields, inherited_clauses, unique
from rfexposure.explaining import maths
from rfexposure.explaining.maths import operator, word
from rfexposure.explaining.working import figures_for, sign_of
from rfexposure.reports import wording
from rfexposure.rulebook.inputs import FREQUENCY, Input
from rfexposure.rulebook.printed_tables import unit_of_column
from rfexposure.rulebook.ruleset import Sum

Subject = ModeResult | GroupResult
Outcome = CheckResult | SumResult
T = TypeVar("T")
_INTRODUCTION = (
    "Each row of the power table is tested at the frequency in its range that is worst for the test. "
    "A ratio is a value divided by its limit, and a margin is the power to spare, in decibels. "
    "Figures stated in decibels enter the formulas as linear ones."
)


def _statement(draft: Draft) -> Prose:
    verdict, outcomes = draft.result.verdict, draft.result.results
    if is_clear(verdict):
        claim = " Under the conditions stated in this exhibit, the device complies with the rules listed below."
        return Prose(text(verdict_lead(verdict, outcomes), claim), "verdict")
    return no_claim(verdict, outcomes, ", ".join(each.name for each in outcomes if not is_clear(each.verdict)))


def _warnings(draft: Draft, findings: Findings) -> Iterator[str]:
    rows: list[Subject] = [*findings.outcome.modes, *findings.outcome.groups]
    yield from (*findings.outcome.withheld, *findings.outcome.rule_warnings)
    if needs := dict.fromkeys(name for row in rows for name in row.needs):
        yield f"{findings.outcome.name} still needs: {findings.needs(needs)}."
    if any(row.unverified for row in rows):
        yield f"The verdict under {findings.outcome.name} rests on an unverified figure; see the notes."
    yield from edition_notes(findings.rule_set, draft.assessor.as_of)
    yield from inherited_clauses(findings.rule_set)


def _check_row(findings: Findings, finding: Finding) -> Row:
    check = findings.rule_set.checks[finding.result.id]
    (row, result), trace = finding, partial(trace_checks, findings, *finding)
    value, limit = (plain(each.runs) for each in figures.value_and_limit(check, result))
    at = "" if result.frequency_mhz is None else f", {wording.megahertz(result.frequency_mhz)} MHz"
    return Row(
        [
            cell(check.label, aside(result.cite)),
            cell(wording.mode_name(findings.outcome.modes[row]), aside(f"row {row + 1}{at}")),
            cell(f"{value} / {limit}", aside(maths.unit_text(result.unit)))._replace(trace=trace),
            figures.number(result.ratio, figures_for(check, result), trace),
            figures.margin(result, trace),
            status_cell(result),
        ]
    )


def _sum_row(findings: Findings, group_sum: GroupSum) -> Row:
    group, result, (total, *_) = group_sum
    names = [cell(total.label, aside(result.cite)), cell(" + ".join(group.transmitters)), cell()]
    return Row([*names, sum_ratio(findings, result), sum_margin(findings, result), status_cell(result)])


def _decisive(found: list[tuple[Subject, Outcome, T]]) -> Iterator[T]:
    """Yield the worst limit and the worst exemption. For a row that is unsettled, only its nearest exemption counts."""
    for kind in ("limit", "exemption"):
        by_subject: dict[int, list[tuple[Subject, Outcome, T]]] = {}
        for each in found:
            if each[1].kind == kind:
                by_subject.setdefault(id(each[0]), []).append(each)
        candidates = []
        for own in by_subject.values():
            pick = min if kind == "exemption" and is_unsettled(own[0][0].verdict) else max
            candidates.append(pick(own, key=lambda each: severity(each[1])))
        if candidates:
            yield max(candidates, key=lambda each: severity(each[1]))[2]


def _deciding_rows(findings: Findings) -> Iterator[Row]:
    """Yield the deciding tests of single rows, and then of groups. Where a limit is exceeded, no exemption is shown."""
    kinds = ["limit"] if findings.outcome.verdict == "fail" else ["limit", "exemption"]
    singles = [each for rows in findings.checks.values() for each in rows if each.result.kind in kinds]
    for finding in _decisive([(findings.outcome.modes[each.row], each.result, each) for each in singles]):
        yield _check_row(findings, finding)
    for group_sum in _decisive(
        [(each.group, each.result, each) for each in findings.sums if each.result.kind in kinds]
    ):
        yield _sum_row(findings, group_sum)


def conclusion(draft: Draft) -> list[Block]:
    rows = []
    for findings in draft.regulators:
        verdict = findings.outcome.verdict
        said = strong(f"{findings.name}: {figures.verdict_name(verdict)}")
        meaning = wording.meaning(verdict, [findings.outcome])
        rows += [band(said, f", {meaning}", aside(findings.outcome.title)), *_deciding_rows(findings)]
    headings = [*columns("Test", "Worst case"), *columns("Value / limit", align="right"), *outcome_columns()]
    said_once = dict.fromkeys(words for findings in draft.regulators for words in _warnings(draft, findings))
    warnings = [text(strong(words)) for words in said_once]
    return [_statement(draft), Table(headings, rows), *(Prose(each, "bullet") for each in warnings)]


def device(draft: Draft) -> list[Block]:
    facts = [("Device", draft.result.device), *stated.identifiers(draft, stated.inputs_of(draft.regulators))]
    for name, bands, modes in stated.transmitters(draft):
        facts.append((f"Transmitter {name}", f"{bands}: {', '.join(modes)}" if modes else bands))
    return [pairs("facts", ((cell(label), cell(words)) for label, words in facts))]


def _untabulated(draft: Draft, inputs: dict[str, Input]) -> list[str]:
    """Name every input that the power table does not show, if it is stated or its default enters a figure."""
    derivations = (derivation for findings in draft.regulators for _, derivation in findings.all_derivations)
    used = {step.input for derivation in derivations for step in derivation.steps.values()}
    rule_sets = draft.selection.rule_sets
    tabulated = {column.name for column in draft.settings.power for each in rule_sets if unit_of_column(each, column)}
    others = [each for each in inputs.values() if each.name not in (FREQUENCY, *tabulated)]
    entering = [each for each in others if each.name in draft.stated or (each.default and each.name in used)]
    return [each.name for each in entering if not stated.is_identifier(each)]


def conditions(draft: Draft) -> list[Block]:
    inputs = stated.inputs_of(draft.regulators)
    names = dict.fromkeys(name for name in (*draft.settings.conditions, *_untabulated(draft, inputs)) if name in inputs)
    facts = [
        (inputs[name].label, stated.for_all_rows(draft.cases, inputs[name], ", by default", True)) for name in names
    ]
    facts.append(("Simultaneous transmission", draft.simultaneous))
    facts.append(("Tolerance policy", str(draft.selection.policy.data.get("title") or draft.result.policy.id)))
    blocks: list[Block] = [pairs("facts", ((cell(label), cell(words)) for label, words in facts))]
    for findings in draft.regulators:
        blocks += draft.under(findings, stated.paragraphs(findings, "introduction"))
    return blocks


def manual(draft: Draft) -> list[Block]:
    none = paragraph("No statement is given, because compliance has not been shown.")
    if not any(is_clear(each.verdict) for each in draft.result.results):
        return [none]

    def wording_for(findings: Findings) -> list[Block]:
        if not is_clear(findings.outcome.verdict):
            return [none]
        return stated.for_the_manual(findings, with_cites=True) or [
            paragraph("The rule set gives no wording for these conditions.")
        ]

    return [block for findings in draft.regulators for block in draft.under(findings, wording_for(findings))]


def _sum_line(findings: Findings, total: Sum) -> FormulaLine:
    name = cell(strong(total.label), aside(kind_and_cite(total)))
    if total.pair:
        result = next(each.result for each in findings.sums if each.totals[0] is total)
        return name, cell(maths.row(findings.workings.of_sum(result).ratio[0], operator(sign_of(total)), word("1")))
    own = [term for each in findings.sums if each.totals[0] is total for term in each.result.terms if term.ratio]
    forms = dict.fromkeys(findings.workings.term(total, term)[1].symbols for term in own)
    term = maths.symbol("Q_i")
    whole = maths.row(word("Σ " if total.model.combine == "add" else "max "), term, operator(sign_of(total)), word("1"))
    pieces = [maths.row(whole, word(",  "), term, operator("="), word("")) if forms else whole]
    pieces += [maths.row(word(" or  "), each) if at else each for at, each in enumerate(forms)]
    return name, cell(*pieces)


def _shared(used: list[Formulas]) -> Formulas:
    """Return the formulas that several rule sets have in common, if those are more than their inputs."""
    shared: Formulas = {}
    for own in used:
        for formula, rows in own.items():
            if sum(formula in others for others in used) > 1:
                shared.setdefault(formula, set()).update(rows)
    return shared if any(each.formula for each in shared) else {}


def _test_lines(findings: Findings) -> list[FormulaLine]:
    lines: list[FormulaLine] = []
    for check, own in findings.checks.items():
        lines += check_lines(findings, check, own, numbered=True)
    return lines + [_sum_line(findings, total) for total in dict.fromkeys(each.totals[0] for each in findings.sums)]


def method(draft: Draft) -> list[Block]:
    used = [formulas_in(findings.all_derivations, draft.numbering) for findings in draft.regulators]
    everything = [formula for own in used for formula in own]
    shared = _shared(used)
    lines = list(formula_lines(draft.cases, shared, everything, numbered=True))
    blocks: list[Block] = [paragraph(_INTRODUCTION), *formula_table(lines, shared)]
    for findings, all_own in zip(draft.regulators, used, strict=True):
        own = {formula: rows for formula, rows in all_own.items() if formula not in shared}
        lines = [*formula_lines(draft.cases, own, everything, numbered=True), *_test_lines(findings)]
        blocks += draft.under(findings, [*stated.paragraphs(findings, "method"), *formula_table(lines, own)])
    return blocks


def _nearest_limit(mode: ModeResult) -> CheckResult | None:
    return max(
        (each for each in mode.checks if each.kind == "limit" and each.ratio is not None), key=severity, default=None
    )


def _worst_case_rank(mode: ModeResult) -> tuple[int, float]:
    """Rank a row for the worked case. A clear one counts by its exposure, since a weak one may near a low exemption."""
    if not is_clear(mode.verdict):
        return severity(mode)
    limit = _nearest_limit(mode)
    return 0, severity(limit or mode)[1]


def worked_case(draft: Draft) -> list[Block]:
    candidates = [
        (findings, row, mode, mode.worst)
        for findings in draft.regulators
        for row, mode in enumerate(findings.outcome.modes)
        if mode.worst and mode.worst.ratio is not None
    ]
    if not candidates:
        return [paragraph("No test has a figure that could be worked through.")]
    findings, row, mode, worst = max(candidates, key=lambda each: _worst_case_rank(each[2]))
    results = [worst]
    # Where an exemption decides, a reviewer still looks for the limit.
    limit = _nearest_limit(mode)
    if limit and worst.kind == "exemption" and limit.frequency_mhz == worst.frequency_mhz:
        results.insert(0, limit)
    table = trace_checks(findings, row, *results)
    subject = case_title(findings, row, worst.frequency_mhz)
    table.caption = draft.numbering.caption(
        "Table", f"The worst single case: {subject}, under {findings.outcome.name}."
    )
    table.footnote = text("Every step is calculated from unrounded figures.")
    return [table]


def notes(draft: Draft) -> list[Block]:
    owners: dict[str, list[str]] = {}
    for outcome in draft.result.results:
        for note in outcome.notes:
            owners.setdefault(note, []).append(outcome.name)
    blocks: list[Block] = [
        Prose(text(None if len(names) == len(draft.regulators) else strong(f"{', '.join(names)}: "), note), "bullet")
        for note, names in owners.items()
    ]
    if not any(row.unverified for each in draft.result.results for rows in (each.modes, each.groups) for row in rows):
        blocks.append(Prose(text("No verdict rests on an unverified figure."), "bullet"))
    return blocks


def editions(draft: Draft) -> list[Block]:
    result, policy = draft.result, draft.result.policy
    used = [(each.name, each.revision, each.title, each.sha256) for each in result.results]
    used.append(
        (f"policy {policy.id}", policy.revision, str(draft.selection.policy.data.get("title", "")), policy.sha256)
    )
    rows = [
        (cell(strong(name), f", revision {revision}"), cell(Span(f"SHA-256 {digest}", "code"), aside(title)))
        for name, revision, title, digest in used
    ]
    strict = ", with no unverified figure allowed to clear anything" if result.strict else ""
    made = f"{calculated_with(result)}{strict}."
    table = pairs("facts", rows)
    references = ", ".join(each.reference for each in result.results)
    table.footnote = text(made, f" Each digest covers a rule file and all that it includes. Reference {references}.")
    table.stays_with_next = True  # so that no one signs an otherwise empty page
    return [table]


def signatures(draft: Draft) -> list[Block]:
    return [signature_table(draft.signers)]


# Each section's key in a Word template, its title, its sheet in a workbook, and what writes it.
_SECTIONS = (
    ("conclusion", "Conclusion", "Summary", conclusion),
    ("identification", "Device", "Summary", device),
    ("classification", "Exposure conditions", "Summary", conditions),
    ("limits", "Applicable limits", "Limits", limits),
    ("formulas", "Method", "Method", method),
    ("results", "Power", "Power", power),
    ("results", "Results", "Results", results),
    ("sums", "Simultaneous transmission", "Sums", sums),
    ("record", "Worked derivation", "Worked case", worked_case),
    ("record", "Minimum distance and largest gain", "Bounds", bounds),
    ("manual", "Statement for the user manual", "Notes", manual),
    ("record", "Notes and unverified figures", "Notes", notes),
    ("record", "Rule editions and digests", "Notes", editions),
    ("signatures", "Signatures", "Notes", signatures),
)


def build(draft: Draft) -> Exhibit:
    """Build a part for each set of modes, in which the regulators that assess those modes stand side by side."""
    alike: dict[tuple[int, ...], list[Findings]] = {}
    for findings in draft.regulators:
        alike.setdefault(tuple(findings.plan.rows), []).append(findings)
    parts = [_part(draft.only(regulators), len(alike) > 1) for regulators in alike.values()]
    return replace(exhibit_of(draft, draft.regulators, parts), has_equations=True)


def _part(draft: Draft, is_headed: bool) -> Part:
    sections = [
        Section(key, str(number), title, sheet, write(draft))
        for number, (key, title, sheet, write) in enumerate(_SECTIONS, 1)
    ]
    if rows := annex(draft):
        sections.append(Section("record", "", "Annex: results of every row", "Annex", rows, starts_page=True))
    fields = {name: words for findings in draft.regulators for name, words in device_fields(draft, findings).items()}
    fields["rules"] = "; ".join(unique(each.title for each in draft.result.results))
    fields["verdict"] = figures.verdict_name(draft.result.verdict)
    fields["reference"] = "; ".join(each.reference for each in draft.result.results)
    return Part(fields["rules"] if is_headed else "", sections, fields)
