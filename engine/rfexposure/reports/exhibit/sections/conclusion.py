"""The conclusion: what may be claimed, under which rules, and on what ground."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from rfexposure.assessment.notes import edition_notes
from rfexposure.assessment.results import CheckResult, GroupResult, ModeResult
from rfexposure.assessment.verdicts import is_clear
from rfexposure.reports import wording
from rfexposure.reports.exhibit import figures, maths, traces
from rfexposure.reports.exhibit.document import (
    Block,
    Cell,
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
from rfexposure.reports.exhibit.findings import Findings, badness
from rfexposure.reports.exhibit.sections.results import outcome_columns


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


def _check_cells(findings: Findings, row: int, result: CheckResult) -> list[Cell]:
    check, trace = findings.rule_set.checks[result.id], partial(traces.of_checks, findings, row, result)
    value, limit = (plain(each.runs) for each in figures.value_and_limit(check, result))
    return [
        cell(check.label, aside(result.cite)),
        cell(traces.subject(findings, row, result.frequency_mhz)),
        cell(maths.amount(f"{value} / {limit}", result.unit))._replace(trace=trace),
        figures.number(result.ratio, figures.figures_for(check, result), trace),
        figures.margin(result, trace),
        cell(figures.STATUSES[result.status]),
    ]


def _grounds(findings: Findings) -> Iterator[Row]:
    """The worst case of each test that bears on the verdict."""
    for rows in findings.checks.values():
        yield Row(_check_cells(findings, *max(rows, key=lambda each: badness(each.result))))
    for total in dict.fromkeys(total for _, total, _ in findings.sums):
        group, _, result = max((each for each in findings.sums if each[1] is total), key=lambda each: badness(each[2]))
        trace = None if result.ratio is None else partial(traces.of_sum, total, result)
        ratio = figures.number(result.ratio, figures.figures_for(total, result), trace)
        names = [cell(total.label, aside(result.cite)), cell(" + ".join(group.transmitters)), cell(figures.NONE)]
        yield Row([*names, ratio, figures.margin(result, trace), cell(figures.STATUSES[result.status])])


def conclusion(draft: Draft) -> list[Block]:
    rows = []
    for findings in draft.regulators:
        verdict = findings.outcome.verdict
        said = strong(f"{findings.name}: {verdict_name(verdict)}")
        rows += [band(said, f", {wording.MEANINGS[verdict]}", aside(findings.outcome.title)), *_grounds(findings)]
    headings = [*columns("Test", "Worst case"), *columns("Value / limit", align="right"), *outcome_columns()]
    warnings = [text(strong(words)) for findings in draft.regulators for words in _warnings(draft, findings)]
    return [_statement(draft), Table(headings, rows), *(Paragraph(each, "bullet") for each in warnings)]
