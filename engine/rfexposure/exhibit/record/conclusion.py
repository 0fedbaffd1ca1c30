"""The conclusion: what may be claimed, under which rules, and on what ground."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TypeVar

from rfexposure.assessment.notes import edition_notes
from rfexposure.assessment.results import CheckResult, GroupResult, ModeResult, SumResult, severity
from rfexposure.assessment.verdicts import is_clear
from rfexposure.exhibit import figures, traces
from rfexposure.exhibit.document import (
    Block,
    Prose,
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
from rfexposure.exhibit.draft import Draft
from rfexposure.exhibit.findings import Addition, Finding, Findings, is_unsettled
from rfexposure.exhibit.record.results import outcome_columns, status_cell
from rfexposure.exhibit.stated import inherited_clauses
from rfexposure.explaining import maths
from rfexposure.explaining.working import figures_for
from rfexposure.reports import wording

Subject = ModeResult | GroupResult
Outcome = CheckResult | SumResult
T = TypeVar("T")


def _statement(draft: Draft) -> Prose:
    verdict = draft.result.verdict
    lead = strong(f"{figures.verdict_name(verdict)}: {wording.meaning(verdict, draft.result.results)}.")
    if is_clear(verdict):
        claim = " Under the conditions stated in this exhibit, the device complies with the rules listed below."
        return Prose(text(lead, claim), "verdict")
    unclear = ", ".join(each.name for each in draft.result.results if not is_clear(each.verdict))
    return Prose(text(lead, f" This exhibit makes no claim of compliance with {unclear}."), "alert")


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
    (row, result), trace = finding, partial(traces.of_checks, findings, *finding)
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


def _sum_row(findings: Findings, addition: Addition) -> Row:
    group, result, (total, *_) = addition
    trace = partial(traces.of_sum, findings, result)
    ratio = figures.number(result.ratio, figures_for(total, result), trace)
    names = [cell(total.label, aside(result.cite)), cell(" + ".join(group.transmitters)), cell()]
    return Row([*names, ratio, figures.margin(result, trace), status_cell(result)])


def _decisive(found: list[tuple[Subject, Outcome, T]]) -> Iterator[T]:
    """The worst limit and the worst exemption. For what is not settled, only its nearest exemption counts."""
    for kind in ("limit", "exemption"):
        by_subject: dict[int, list[tuple[Subject, Outcome, T]]] = {}
        for each in found:
            if each[1].kind == kind:
                by_subject.setdefault(id(each[0]), []).append(each)
        standing = []
        for own in by_subject.values():
            pick = min if kind == "exemption" and is_unsettled(own[0][0].verdict) else max
            standing.append(pick(own, key=lambda each: severity(each[1])))
        if standing:
            yield max(standing, key=lambda each: severity(each[1]))[2]


def _grounds(findings: Findings) -> Iterator[Row]:
    """Of single rows, and then of groups. An exemption is beside the point where a limit is exceeded."""
    kinds = ["limit"] if findings.outcome.verdict == "fail" else ["limit", "exemption"]
    singles = [each for rows in findings.checks.values() for each in rows if each.result.kind in kinds]
    for finding in _decisive([(findings.outcome.modes[each.row], each.result, each) for each in singles]):
        yield _check_row(findings, finding)
    for addition in _decisive([(each.group, each.result, each) for each in findings.sums if each.result.kind in kinds]):
        yield _sum_row(findings, addition)


def conclusion(draft: Draft) -> list[Block]:
    rows = []
    for findings in draft.regulators:
        verdict = findings.outcome.verdict
        said = strong(f"{findings.name}: {figures.verdict_name(verdict)}")
        meaning = wording.meaning(verdict, [findings.outcome])
        rows += [band(said, f", {meaning}", aside(findings.outcome.title)), *_grounds(findings)]
    headings = [*columns("Test", "Worst case"), *columns("Value / limit", align="right"), *outcome_columns()]
    said_once = dict.fromkeys(words for findings in draft.regulators for words in _warnings(draft, findings))
    warnings = [text(strong(words)) for words in said_once]
    return [_statement(draft), Table(headings, rows), *(Prose(each, "bullet") for each in warnings)]
