"""The conclusion: what may be claimed, under which rules, and on what ground."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from rfexposure.assessment.notes import edition_notes
from rfexposure.assessment.results import GroupResult, ModeResult
from rfexposure.assessment.verdicts import is_clear
from rfexposure.reports import wording
from rfexposure.reports.exhibit import figures, maths, traces
from rfexposure.reports.exhibit.document import (
    Block,
    Paragraph,
    Row,
    Table,
    aside,
    band,
    cell,
    columns,
    plain,
    strong,
    text,
)
from rfexposure.reports.exhibit.draft import Draft
from rfexposure.reports.exhibit.findings import Addition, Finding, Findings, badness
from rfexposure.reports.exhibit.sections.results import outcome_columns, status_cell
from rfexposure.rulebook.ruleset import Check


def verdict_name(verdict: str) -> str:
    return verdict.replace("-", " ").upper()


def status(draft: Draft) -> str:
    """For the foot of every page."""
    verdict = draft.result.verdict
    return f"Rules as of {draft.result.as_of}" + ("" if is_clear(verdict) else f". Verdict: {verdict_name(verdict)}")


def _statement(draft: Draft) -> Paragraph:
    verdict = draft.result.verdict
    lead = strong(f"{verdict_name(verdict)}: {wording.MEANINGS[verdict]}.")
    if is_clear(verdict):
        claim = " Under the conditions stated in this exhibit, the device complies with the rules listed below."
        return Paragraph(text(lead, claim), "verdict")
    unclear = ", ".join(each.name for each in draft.result.results if not is_clear(each.verdict))
    return Paragraph(text(lead, f" This exhibit makes no claim of compliance with {unclear}."), "alert")


def _warnings(draft: Draft, findings: Findings) -> Iterator[str]:
    rows: list[ModeResult | GroupResult] = [*findings.outcome.modes, *findings.outcome.groups]
    if needs := dict.fromkeys(name for row in rows for name in row.needs):
        yield f"{findings.outcome.name} still needs: {findings.needs(needs)}."
    if any(row.unverified for row in rows):
        yield f"The verdict under {findings.outcome.name} rests on an unverified figure; see the notes."
    yield from edition_notes(findings.rule_set, draft.assessor.as_of)


def _check_row(findings: Findings, check: Check, finding: Finding) -> Row:
    (row, result), trace = finding, partial(traces.of_checks, findings, *finding)
    value, limit = (plain(each.runs) for each in figures.value_and_limit(check, result))
    at = "" if result.frequency_mhz is None else f", {wording.megahertz(result.frequency_mhz)} MHz"
    return Row(
        [
            cell(check.label, aside(result.cite)),
            cell(wording.mode_name(findings.outcome.modes[row]), aside(f"row {row + 1}{at}")),
            cell(f"{value} / {limit}", aside(maths.unit_text(result.unit)))._replace(trace=trace),
            figures.number(result.ratio, figures.figures_for(check, result), trace),
            figures.margin(result, trace),
            status_cell(result),
        ]
    )


def _sum_row(addition: Addition) -> Row:
    group, result, (total, *_) = addition
    trace = partial(traces.of_sum, total, result)
    ratio = figures.number(result.ratio, figures.figures_for(total, result), trace)
    names = [cell(total.label, aside(result.cite)), cell(" + ".join(group.transmitters)), cell()]
    return Row([*names, ratio, figures.margin(result, trace), status_cell(result)])


def _grounds(findings: Findings) -> Iterator[Row]:
    """The worst limit and the worst exemption among those that bear on the verdict, alone and then together."""
    kinds = ["limit"] if findings.outcome.verdict == "fail" else ["limit", "exemption"]
    for kind in kinds:
        found = [(check, each) for check, rows in findings.checks.items() for each in rows if check.model.kind == kind]
        if found:
            yield _check_row(findings, *max(found, key=lambda pair: badness(pair[1].result)))
    for kind in kinds:
        if additions := [each for each in findings.sums if each.result.kind == kind]:
            yield _sum_row(max(additions, key=lambda each: badness(each.result)))


def conclusion(draft: Draft) -> list[Block]:
    rows = []
    for findings in draft.regulators:
        verdict = findings.outcome.verdict
        said = strong(f"{findings.name}: {verdict_name(verdict)}")
        rows += [band(said, f", {wording.MEANINGS[verdict]}", aside(findings.outcome.title)), *_grounds(findings)]
    headings = [*columns("Test", "Worst case"), *columns("Value / limit", align="right"), *outcome_columns()]
    warnings = [text(strong(words)) for findings in draft.regulators for words in _warnings(draft, findings)]
    return [_statement(draft), Table(headings, rows), *(Paragraph(each, "bullet") for each in warnings)]
