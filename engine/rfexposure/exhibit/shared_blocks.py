"""Build the blocks that the filed exhibit and the working record have in common."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from rfexposure.assessment.results import GroupResult, Result, RuleSetResult, SumResult
from rfexposure.assessment.verdicts import is_clear, worst
from rfexposure.exhibit import figures, stated
from rfexposure.exhibit.document import Cell, Exhibit, Part, Prose, Row, Span, Table, aside, cell, columns, strong, text
from rfexposure.exhibit.draft import Draft
from rfexposure.exhibit.findings import Findings
from rfexposure.exhibit.formula_tables import trace_sum
from rfexposure.exhibit.stationery import Signer
from rfexposure.explaining.working import figures_for
from rfexposure.reports import wording
from rfexposure.units.display import clean

_ROLES = ("Prepared by", "Approved by")


def exhibit_of(draft: Draft, regulators: Sequence[Findings], parts: list[Part]) -> Exhibit:
    verdict = worst(each.outcome.verdict for each in regulators)
    status = f"Rules as of {draft.result.as_of}"
    if not is_clear(verdict):
        status += f". Verdict: {figures.verdict_name(verdict)}"
    heading = clean(stated.page_heading(draft, stated.inputs_of(regulators)))
    data = partial(_data, regulators)
    return Exhibit("RF exposure exhibit", clean(draft.result.device), heading, status, draft.result.as_of, data, parts)


def _mode_rows(findings: Findings, row: int) -> Iterator[list[Cell]]:
    mode = findings.outcome.modes[row]
    who = figures.row_cells(findings.cases, row)
    for result in mode.checks:
        what = [cell(mode.verdict), cell(result.id), cell(result.status), figures.megahertz(result.frequency_mhz)]
        yield [*who, *what, *figures.measures(findings.rule_set.checks[result.id], result), cell(result.unit)]


def _group_rows(findings: Findings, group: GroupResult) -> Iterator[list[Cell]]:
    who = [cell(), cell(" + ".join(group.transmitters)), cell()]
    for result in group.checks:
        what = [cell(group.verdict), cell(result.id), cell(result.status), cell(), cell(), cell()]
        ratio = figures.number(result.ratio, figures_for(findings.rule_set.sums[result.id], result))
        yield [*who, *what, ratio, figures.margin(result), cell()]


def _data(regulators: Sequence[Findings]) -> Table:
    """Tabulate every check of every row and every sum, whether or not anything rests on it."""
    rows = []
    for findings in regulators:
        lines = [cells for row in range(len(findings.cases)) for cells in _mode_rows(findings, row)]
        lines += [cells for group in findings.outcome.groups for cells in _group_rows(findings, group)]
        rows += [Row([cell(findings.outcome.name), *cells]) for cells in lines]
    headings = [*columns("Rules"), *figures.row_columns(), *columns("Verdict", "Test", "Status")]
    headings += columns("Frequency (MHz)", "Value", "Limit", "Ratio", "Margin (dB)", align="right")
    return Table([*headings, *columns("Unit")], rows)


def signature_table(signers: Sequence[Signer]) -> Table:
    """Make room to sign. A signer with no role takes the usual one, and with no signers the names are blank."""
    rows = []
    for at, signer in enumerate(signers or [Signer("")] * len(_ROLES)):
        role = signer.role or _ROLES[min(at, len(_ROLES) - 1)]
        rows.append(Row([cell(role), cell(signer.name, aside(signer.title)), cell(), cell()]))
    return Table(columns("", "Name and title", "Signature", "Date"), rows, "signature")


def declarant_table() -> Table:
    """Make room to sign a declaration. It may be the applicant's and not the lab's, so no name is filled in."""
    headings = columns("", "Name, title and company", "Signature", "Date")
    return Table(headings, [Row([cell("Declared by"), cell(), cell(), cell()])], "signature")


def no_claim(verdict: str, outcomes: Sequence[RuleSetResult], rules: str) -> Prose:
    """Open the conclusion for a device that is not cleared. `rules` names those under which it is not."""
    lead = verdict_lead(verdict, outcomes)
    return Prose(text(lead, f" This exhibit makes no claim of compliance with {rules}."), "alert")


def verdict_lead(verdict: str, outcomes: Sequence[RuleSetResult]) -> Span:
    return strong(f"{figures.verdict_name(verdict)}: {wording.meaning(verdict, outcomes)}.")


def calculated_with(result: Result) -> str:
    """Begin the closing footnote. A signed exhibit is recognised by these words and the reference after them."""
    return f"Calculated with rfexposure {result.engine_version} under the rules as of {result.as_of}"


def sum_ratio(findings: Findings, result: SumResult) -> Cell:
    """Make the cell of a sum's total, with its derivation."""
    count = figures_for(findings.rule_set.sums[result.id], result)
    return figures.number(result.ratio, count, partial(trace_sum, findings, result))


def sum_margin(findings: Findings, result: SumResult) -> Cell:
    return figures.margin(result, partial(trace_sum, findings, result))
