"""Build the blocks that the filed exhibit and the working record have in common."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from rfexposure.assessment.results import GroupResult
from rfexposure.assessment.verdicts import is_clear, worst
from rfexposure.exhibit import figures, stated
from rfexposure.exhibit.document import Cell, Exhibit, Part, Row, Table, aside, cell, columns
from rfexposure.exhibit.draft import Draft
from rfexposure.exhibit.findings import Findings
from rfexposure.exhibit.stationery import Signer
from rfexposure.explaining.working import figures_for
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
    case = findings.cases[row]
    mode = findings.outcome.modes[row]
    who = [figures.row_number(row), cell(case.transmitter), cell(figures.mode_name(case))]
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
    headings = [*columns("Rules"), *columns("Row", align="right")]
    headings += columns("Transmitter", "Mode", "Verdict", "Test", "Status")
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
