"""The least distance and the most gain at which the verdict is clear. Each is rounded toward safety."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import groupby

from rfexposure.assessment.assessor import Assessor
from rfexposure.assessment.solutions import Bound, RuleSetBounds
from rfexposure.assessment.solve import solve
from rfexposure.diagnostics import InputError
from rfexposure.reports.exhibit import figures
from rfexposure.reports.exhibit.document import Block, Cell, Row, Table, aside, band, cell, columns, plain, strong, text
from rfexposure.reports.exhibit.draft import Draft
from rfexposure.reports.exhibit.findings import Findings
from rfexposure.rulebook.ruleset import Check

_TARGETS = ("distance", "gain")


def _solved(draft: Draft, target: str, check: str | None) -> dict[str, RuleSetBounds] | str:
    """By the digest of each rule set; or why it cannot be solved."""
    assessor, options = draft.assessor, draft.assessor.options
    if target in options.set:
        others = {name: value for name, value in options.set.items() if name != target}
        assessor = Assessor(replace(options, set=others, as_of=assessor.as_of))
    try:
        return {each.sha256: each for each in solve(assessor, draft.device, target, check).results}
    except InputError as error:
        return error.diagnostics[0].message


def _cell(bound: Bound) -> Cell:
    if bound.status == "any":
        return cell("any")
    marks = " *" * (bound.applies is False) + " †" * bool(bound.unverified)
    if bound.value is None:
        return cell("none", aside(bound.reason))
    shown = bound.text.removesuffix(f" {bound.unit}")
    return Cell(text(shown + marks), None if marks else float(shown))


def _column(findings: Findings, solved: dict[str, RuleSetBounds] | str, target: str) -> Iterator[Cell]:
    """A cell for each transmitter on its own, and one for the device."""
    if isinstance(solved, str):
        yield from (cell(figures.NONE) for _ in groupby(case.transmitter for case in findings.cases))
        yield cell("none", aside(solved))
        return
    bounds, sign = solved[findings.outcome.sha256], 1 if target == "distance" else -1
    for _, modes in groupby(bounds.modes, key=lambda mode: mode.transmitter):
        tightest = max(modes, key=lambda b: (("any", "bound", "none").index(b.status), sign * (b.value or 0)))
        yield _cell(tightest)
    yield _cell(bounds.device)


def _calculated_limit(findings: Findings) -> Check | None:
    """The first limit whose figures are calculated from the distance, with no measurement among their inputs."""
    for check, rows in findings.checks.items():
        steps = (step for each in rows for step in findings.derived(check, each).steps.values())
        inputs = {step.input for step in steps if step.input}
        measured = any(findings.rule_set.inputs[name].model.measurement for name in inputs)
        if check.model.kind == "limit" and "distance" in inputs and not measured:
            return check
    return None


def bounds(draft: Draft) -> list[Block]:
    solved = cache(lambda target, check=None: _solved(draft, target, check))
    transmitters = list(dict.fromkeys(case.transmitter for case in draft.cases))
    names = [*(f"{name} alone" for name in transmitters), "The whole device"]
    # The distance that labs customarily quote is the one at which the calculated exposure meets its limit.
    limits = {findings: _calculated_limit(findings) for findings in draft.regulators}
    rows: list[Row] = []
    for findings, limit in limits.items():
        found = [_column(findings, solved(target), target) for target in _TARGETS]
        if limit:
            alone = list(_column(findings, solved("distance", limit.name), "distance"))
            if draft.plan.groups:  # that figure takes no account of sums
                alone[-1] = cell(figures.NONE)
            found.append(iter(alone))
        elif any(limits.values()):
            found.append(cell(figures.NONE) for _ in names)
        own = [Row([cell(name), *cells]) for name, *cells in zip(names, *found, strict=True)]
        rows.append(band(strong(findings.outcome.name), limit and f"; the limit is: {limit.label}"))
        rows += [*own[:-1], own[-1]._replace(kind="total")] if transmitters[1:] else own[-1:]
    headings = ["Minimum distance (cm)", "Largest gain (dBi)", *["Limit reached at (cm)"] * any(limits.values())]
    marks = {mark for row in rows for each in row.cells[1:] for mark in plain(each.runs[:1])}
    notes = ["Each bound is found with all other inputs as stated, and is rounded toward safety."]
    notes += ["The conclusion holds only for the conditions assessed."]
    notes += ["* The limit does not apply this close, so the figure is for information only."] * ("*" in marks)
    notes += ["† Rests on an unverified figure."] * ("†" in marks)
    caption = draft.caption("Table", "The bounds within which the verdict is pass or exempt.")
    return [
        Table(
            [*columns("Transmitter"), *columns(*headings, align="right")], rows, "data", caption, text(" ".join(notes))
        )
    ]
