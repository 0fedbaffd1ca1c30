"""Write the annexes that make a filed exhibit the lab's working record, with every test, bound, note and digest."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby
from string import ascii_uppercase

from rfexposure.assessment.results import CheckResult, ModeResult, severity, worst_of
from rfexposure.assessment.verdicts import is_clear
from rfexposure.exhibit import figures, plots, stated
from rfexposure.exhibit.compliance_basis import ComplianceBasis
from rfexposure.exhibit.document import (
    Block,
    Cell,
    Prose,
    Section,
    Span,
    Table,
    aside,
    bullet,
    cell,
    columns,
    facts,
    paragraph,
    plain,
    strong,
    text,
)
from rfexposure.exhibit.draft import Draft
from rfexposure.exhibit.formula_tables import case_title, check_lines, formula_table, sum_line, trace_checks
from rfexposure.exhibit.limit_tables import limit_tables
from rfexposure.exhibit.record_tables import check_table, marked, power_table, sum_table
from rfexposure.exhibit.sections import open_rows, verdict_with_meaning
from rfexposure.explaining import maths
from rfexposure.reports import wording
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.printed_tables import unit_of_column
from rfexposure.rulebook.ruleset import Check
from rfexposure.solving.solutions import Bound, tightest
from rfexposure.units.display import lowered
from rfexposure.units.symbols import find_unit

_CONVENTIONS = (
    "Each row of the power table is tested at the frequency in its range that is worst for the test. "
    "A ratio is a value divided by its limit, and a margin is the power to spare, in decibels. "
    "Figures stated in decibels enter the formulas as linear ones."
)
_ABOUT_BOUNDS = (
    "Each is found with all other inputs as stated, and is rounded toward safety. "
    "The conclusion holds only for the conditions assessed."
)
_MARKS = {
    "*": "The limit does not apply this close, so the figure is for information only.",
    "†": "Rests on an unverified figure.",
}


def annexes(basis: ComplianceBasis) -> list[Section]:
    """Build the annexes that follow one rule set's filed part. One with nothing to say is left out."""
    draft = basis.draft
    # Each has a title, a sheet in a workbook, and its blocks.
    contents = [
        ("Conditions and power", "Power", _inputs(draft)),
        ("Limits and thresholds", "Limits", _limits(draft)),
        ("Formulas of every test", "Method", _method(draft)),
        ("Results of every row", "Results", _results(basis)),
        ("Sums, term by term", "Sums", _sums(draft)),
        ("Worked derivation", "Worked case", _worked_case(draft)),
        ("Minimum distance and largest gain", "Bounds", _bounds(draft)),
        ("Notes, rule editions and digests", "Notes", _notes(basis)),
    ]
    sections: list[Section] = []
    for title, sheet, content in contents:
        if blocks := list(content):
            heading = f"Annex {ascii_uppercase[len(sections)]}: {title} ({draft.outcome.name})"
            sections.append(Section("record", "", heading, sheet, blocks, starts_page=not sections))
    return sections


def _statements(draft: Draft, role: str) -> Iterator[Prose]:
    for model, words, _ in stated.statements(draft, role):
        yield Prose(text(stated.cited(words, model.cite)), "body", model.language)


def _policy_title(draft: Draft) -> str:
    return str(draft.assessment.selection.policy.data.get("title") or draft.result.policy.id)


def _inputs(draft: Draft) -> Iterator[Block]:
    """Yield the power table, after every other input that is stated or whose default enters a figure."""
    inputs = draft.rule_set.inputs
    used = {step.input for _, derivation in draft.derivations for step in derivation.steps.values()}
    tabulated = {FREQUENCY, *(each.name for each in draft.settings.power if unit_of_column(draft.rule_set, each))}
    others = [each for each in inputs.values() if each.name not in tabulated and not stated.is_identifier(each)]
    entering = [each.name for each in others if each.name in draft.stated or (each.default and each.name in used)]
    listed = [inputs[name] for name in dict.fromkeys([*draft.settings.conditions, *entering]) if name in inputs]
    entries = [(each.label, stated.for_all_rows(draft.cases, each, ", by default", numbered=True)) for each in listed]
    yield facts(
        [*entries, ("Simultaneous transmission", draft.simultaneous), ("Tolerance policy", _policy_title(draft))]
    )
    yield power_table(draft)


def _limits(draft: Draft) -> Iterator[Block]:
    yield from _statements(draft, "introduction")
    yield from limit_tables(draft, draft.derivations, with_users=True)
    yield from plots.limit_plot(draft)


def _method(draft: Draft) -> Iterator[Block]:
    yield paragraph(_CONVENTIONS)
    yield from _statements(draft, "method")
    lines = [line for check, own in draft.checks.items() for line in check_lines(draft, check, own, numbered=True)]
    lines += [sum_line(draft, total) for total in dict.fromkeys(each.total for each in draft.sums)]
    for table in formula_table(draft, draft.derivations, lines, numbered=True):
        yield replace(table, has_equations=True)


def _results(basis: ComplianceBasis) -> Iterator[Block]:
    draft = basis.draft
    # A filing that argues the limits says PASS even where an exemption decides, and this then says EXEMPT.
    verdict = strong(verdict_with_meaning(draft.outcome))
    tables = "Of several rows, the worst is in bold." if draft.checks else "No limit or exemption gives a result."
    yield Prose(text("Taking every test into account, the verdict is ", verdict, f" {tables}"), stays_with_next=True)
    yield from (check_table(draft, check) for check in draft.checks)
    yield from map(bullet, open_rows(basis, numbered=True))
    yield from _other_checks(basis)


def _at_worst(check: Check, worst: CheckResult) -> str:
    if worst.ratio is None:
        return f"{check.label}, not determined"
    value, limit = (plain(each.runs) for each in figures.value_and_limit(check, worst))
    status = wording.STATUSES[worst.status]
    return f"{check.label}, {status} (at worst {value} against {maths.amount(limit, worst.unit)})"


def _other_checks(basis: ComplianceBasis) -> Iterator[Prose]:
    """List the checks that the verdict does not need. Why one does not apply is said only if no route was found."""
    draft = basis.draft
    lists: dict[str, list[str]] = {"Shown in the filed results": [], "Not relied on": [], "Not applicable": []}
    for at, check in enumerate(draft.rule_set.checks.values()):
        if check in draft.checks:
            continue
        results = [mode.checks[at] for mode in draft.outcome.modes]
        if applied := [each for each in results if each.status != "not-applicable"]:
            lead = "Shown in the filed results" if check in basis.checks else "Not relied on"
            lists[lead].append(_at_worst(check, worst_of(applied)))
        elif draft.outcome.verdict == "needs-evaluation" and results[0].reason:
            lists["Not applicable"].append(f"{check.label} ({results[0].reason})")
        else:
            lists["Not applicable"].append(check.label)
    if sentences := [f"{lead}: {'; '.join(items)}." for lead, items in lists.items() if items]:
        yield Prose(text(" ".join(sentences)), "small")


def _sums(draft: Draft) -> Iterator[Block]:
    if draft.sums:
        yield paragraph("Each transmitter adds its largest term over all its rows.")
    yield from (sum_table(draft, each) for each in draft.sums)
    for group in draft.outcome.groups:
        if not any(each.group is group for each in draft.sums):
            yield paragraph(f"No sum of this rule set applies to {' + '.join(group.transmitters)}.")
    yield from plots.share_plot(draft)


def _nearest_limit(mode: ModeResult) -> CheckResult | None:
    limits = (each for each in mode.checks if each.kind == "limit" and each.ratio is not None)
    return max(limits, key=severity, default=None)


def _worst_case_rank(mode: ModeResult) -> tuple[int, float]:
    """Rank a row for the worked case. A clear one counts by its exposure, since a weak one may near a low exemption."""
    return (0, severity(_nearest_limit(mode) or mode)[1]) if is_clear(mode.verdict) else severity(mode)


def _worked_case(draft: Draft) -> Iterator[Block]:
    modes = draft.outcome.modes
    deciding = {row: mode.worst for row, mode in enumerate(modes) if mode.worst and mode.worst.ratio is not None}
    if not deciding:
        return
    row = max(deciding, key=lambda row: _worst_case_rank(modes[row]))
    worst, limit = deciding[row], _nearest_limit(modes[row])
    results = [worst]
    # Where an exemption decides, a reviewer still looks for the limit.
    if limit and worst.kind == "exemption" and limit.frequency_mhz == worst.frequency_mhz:
        results.insert(0, limit)
    caption = draft.numbering.caption(f"The worst single case: {case_title(draft, row, worst.frequency_mhz)}.")
    footnote = text("Every step is calculated from unrounded figures.")
    yield replace(trace_checks(draft, row, *results), caption=caption, footnote=footnote, has_equations=True)


def _bound_trace(bound: Bound) -> Table:
    entries = {"Bound": f"{bound.value} {bound.unit}", "Set by": bound.limited_by, "Why": bound.reason}
    entries["Unverified"] = "; ".join(bound.unverified)
    return facts([(name, words) for name, words in entries.items() if words])


def _bound_cell(bound: Bound) -> Cell:
    if bound.status == "any":
        return cell("any")
    if bound.value is None:
        return cell(figures.NONE, aside(bound.reason))
    marks = (" *" if bound.applies is False else "") + (" †" if bound.unverified else "")
    number = float(bound.text.removesuffix(f" {bound.unit}"))
    shown = figures.decibels(number) if find_unit(bound.unit).decibels else figures.number(number)
    # The marks are part of how the number is shown, so that a workbook still holds a number.
    return Cell(text(plain(shown.runs) + marks), number, trace=partial(_bound_trace, bound))


def _bound_column(draft: Draft, target: str, limit: Check | None = None) -> list[Cell]:
    """Make a cell for each transmitter on its own and one for the device, by the whole verdict or by one limit."""
    solved = draft.assessment.solve(target, limit.name if limit else None)
    if isinstance(solved, str):
        return [*(cell(figures.NONE) for _ in draft.transmitters), cell(figures.NONE, aside(solved))]
    found = solved[draft.outcome.sha256]
    alone = [tightest(modes, target) for _, modes in groupby(found.modes, key=lambda mode: mode.transmitter)]
    if limit is None:
        return [_bound_cell(each) for each in (*alone, found.device)]
    whole = _with_sum(draft, limit, found.device) if draft.plan.groups else found.device
    # A limit's bound may be only where it starts to apply, and the limit is not reached there.
    return [_bound_cell(each) if each and each.reaches_limit else cell(figures.NONE) for each in (*alone, whole)]


def _with_sum(draft: Draft, limit: Check, alone: Bound) -> Bound | None:
    """Find the distance at which any transmitter or their sum reaches a limit, if there is a sum of just that limit."""
    total = next((each for each in draft.rule_set.sums.values() if each.model.of == [limit.name]), None)
    if total is None or isinstance(solved := draft.assessment.solve("distance", total.name), str):
        return None
    return tightest([alone, solved[draft.outcome.sha256].device], "distance")


def _calculated_limit(draft: Draft) -> Check | None:
    """Find the first limit whose figures are calculated from the distance, with no measurement among their inputs."""
    for check, own in draft.checks.items():
        reads_distance = any(step.input == "distance" for step in draft.steps(own))
        if check.model.kind == "limit" and reads_distance and not draft.is_measured(own):
            return check
    return None


def _bounds(draft: Draft) -> Iterator[Block]:
    if draft.outcome.withheld:
        yield paragraph("No bounds are given, since nothing can be cleared; see the conclusion.")
        return
    found = {
        "Minimum distance (cm)": _bound_column(draft, "distance"),
        "Largest gain (dBi)": _bound_column(draft, "gain"),
    }
    notes = [_ABOUT_BOUNDS]
    # The distance that labs customarily quote is the one at which the calculated exposure meets its limit.
    if limit := _calculated_limit(draft):
        found["Limit reached at (cm)"] = _bound_column(draft, "distance", limit)
        notes.append(f"The last column is for the {lowered(limit.label)}.")
    shown = "".join(plain(each.runs) for cells in found.values() for each in cells if each.number is not None)
    notes += [f"{mark}\xa0{meaning}" for mark, meaning in _MARKS.items() if mark in shown]
    names = [*(f"{name} alone" for name in draft.transmitters), "The whole device"]
    *alone, whole = zip(map(cell, names), *found.values(), strict=True)
    rows = [*alone, marked(whole)] if len(alone) > 1 else [whole]
    words = "What the rules would allow: every distance from the minimum up, and every gain up to the largest."
    headings = [*columns("Transmitter"), *columns(*found, align="right")]
    yield Table(headings, rows, "data", draft.numbering.caption(words), text(" ".join(notes)))


def _about_the_manual(basis: ComplianceBasis) -> Iterator[str]:
    cites = [each.model.cite or "" for each in stated.statements(basis.draft, "manual")]
    if not basis.is_clear:
        yield "No statement for the user manual is given, because compliance has not been shown."
    elif not cites:
        yield "The rule set gives no wording for the user manual under these conditions."
    elif any(cites):
        yield f"Source of the statement for the user manual: {'; '.join(stated.unique(cites))}."


def _notes(basis: ComplianceBasis) -> Iterator[Block]:
    draft, outcome, policy = basis.draft, basis.draft.outcome, basis.draft.result.policy
    yield from map(bullet, [*outcome.notes, *_about_the_manual(basis)])
    if any(row.unverified for row in outcome.rows):
        yield bullet(strong(f"The verdict under {outcome.name} rests on an unverified figure."))
    elif not basis.unverified:
        yield bullet(f"No verdict under {outcome.name} rests on an unverified figure.")
    if draft.result.strict:
        yield bullet("No unverified figure was allowed to clear anything.")
    editions = [
        (outcome.name, outcome.revision, outcome.sha256, outcome.title),
        (f"policy {policy.id}", policy.revision, policy.sha256, _policy_title(draft)),
    ]
    rows = [
        [cell(strong(name), f", revision {revision}"), cell(Span(f"SHA-256 {digest}", "code"), aside(title))]
        for name, revision, digest, title in editions
    ]
    footnote = text("Each digest covers a rule file and all that it includes.")
    yield Table(columns("", "", "", ""), rows, "facts", footnote=footnote)
