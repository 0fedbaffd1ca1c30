"""Write the working record's section on limits: the tables that were read, and each limit drawn against frequency."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from rfexposure.assessment.frequency_search import evaluation_at
from rfexposure.assessment.results import severity
from rfexposure.devices.cases import Case, Columns
from rfexposure.exhibit import figures
from rfexposure.exhibit.document import Block, Plot, paragraph
from rfexposure.exhibit.draft import Draft
from rfexposure.exhibit.findings import Finding, Findings, worst_finding
from rfexposure.exhibit.limit_tables import limit_tables
from rfexposure.exhibit.record import plots
from rfexposure.explaining import maths
from rfexposure.explaining.maths import linear
from rfexposure.rulebook import sampling
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.limits import limit_in_force
from rfexposure.rulebook.ruleset import Check, RuleSet
from rfexposure.rulebook.static_analysis import names_behind

_MOST_PANELS, _MOST_CURVES = 2, 4
# How far a curve runs beyond the device's own frequencies, as a factor.
_REACH = 30

Hertz = NDArray[np.float64]


def _curve(rule_set: RuleSet, check: Check, case: Case, frequency: Hertz) -> bytes:
    """Sample a limit over frequency. The samples are returned as bytes, so that equal curves can be found."""
    evaluation = evaluation_at(rule_set, Columns([case]), np.zeros(len(frequency), dtype=np.intp), frequency)
    limit = limit_in_force(evaluation, check)
    curve = np.where(limit.known, linear(check.unit).from_si(limit.data), math.nan)
    return np.broadcast_to(np.where(curve > 0, curve, math.nan), frequency.shape).tobytes()


def _rows_by_curve(findings: Findings, check: Check, shown: list[Finding], frequency: Hertz) -> dict[bytes, list[int]]:
    behind = sorted(names_behind(findings.rule_set, filter(None, [check.limit, check.when])) - {FREQUENCY})
    curves: dict[object, bytes] = {}
    alike: dict[bytes, list[int]] = {}
    for row, _ in shown:
        case = findings.cases[row]
        inputs = tuple((name, case.settings[name].value) for name in behind if name in case.settings)
        if inputs not in curves:
            curves[inputs] = _curve(findings.rule_set, check, case, frequency)
        alike.setdefault(curves[inputs], []).append(row)
    return alike


def _marks(findings: Findings, check: Check, rows: set[int]) -> Iterator[plots.PlottedRow]:
    for row, result in findings.checks[check]:
        if row in rows and result.value and result.frequency_mhz:
            value = linear(check.unit).from_si(check.unit.to_si(result.value))
            yield plots.PlottedRow(findings.cases[row].transmitter, result.frequency_mhz, value)


def _panel(findings: Findings, check: Check) -> plots.Panel | None:
    """Lay out the plot of one check. Rows with different limits get a curve each, as far as they can be told apart."""
    shown = [each for each in findings.checks[check] if each.result.limit is not None and each.result.frequency_mhz]
    shown.sort(key=lambda each: severity(each.result), reverse=True)
    if not any(each.result.value for each in shown):
        return None
    tried = [1e6 * (each.result.frequency_mhz or 0) for each in shown]
    frequency = sampling.frequencies([findings.rule_set], (min(tried) / _REACH, max(tried) * _REACH), a_decade=24)
    alike = _rows_by_curve(findings, check, shown, frequency)
    curves = []
    covered: set[int] = set()
    for limit, rows in islice(alike.items(), _MOST_CURVES):
        name = "Limit" if len(alike) == 1 else f"Limit, {figures.which(findings.cases, rows, numbered=True)}"
        curves.append(plots.Curve(name, (frequency / 1e6).tolist(), np.frombuffer(limit).tolist()))
        covered.update(rows)
    title = check.label if len(curves) == len(alike) else f"{check.label} (the worst rows)"
    return plots.Panel(
        title, maths.unit_text(linear(check.unit).symbol), curves, list(_marks(findings, check, covered))
    )


def _plot(draft: Draft, findings: Findings) -> Iterator[Plot]:
    """Plot the check that decides the most rows, and the limit that is nearest to being exceeded."""

    def weight(check: Check) -> tuple[int, tuple[int, float]]:
        decided = sum(bool(mode.worst and mode.worst.id == check.name) for mode in findings.outcome.modes)
        return decided, severity(worst_finding(findings.checks[check]).result)

    ranked = sorted(findings.checks, key=weight, reverse=True)
    ranked[1:] = sorted(ranked[1:], key=lambda check: check.model.kind == ranked[0].model.kind)
    panels = list(islice(filter(None, (_panel(findings, check) for check in ranked)), _MOST_PANELS))
    if panels:
        words = f"Limits of {findings.outcome.name} against frequency, with each row at its worst frequency."
        yield Plot(plots.limit_plot(panels, draft.transmitters), draft.numbering.caption("Figure", words))


def limits(draft: Draft) -> list[Block]:
    blocks: list[Block] = []
    for findings in draft.regulators:
        own: list[Block] = list(limit_tables(findings, findings.all_derivations, draft.numbering, with_users=True))
        if not own:
            untabled = "No table is read. The limits are given with their formulas in the next section."
            own = [paragraph(untabled if findings.checks else "No limit or exemption of this rule set applies.")]
        blocks += draft.under(findings, [*own, *_plot(draft, findings)])
    return blocks
