"""Write the annexes that make a filed exhibit the lab's working record, with every test, bound, note and digest."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from string import ascii_uppercase

from rfexposure.assessment.results import CheckResult, ModeResult, severity, worst_of
from rfexposure.assessment.verdicts import is_clear
from rfexposure.exhibit import figures, plots, stated
from rfexposure.exhibit.compliance_basis import ComplianceBasis
from rfexposure.exhibit.document import Block, Prose, Section, bullet, facts, paragraph, plain, strong, text
from rfexposure.exhibit.draft import Draft
from rfexposure.exhibit.record_tables import bound_table, check_table, power_table, sum_table
from rfexposure.exhibit.rule_tables import case_title, check_lines, formula_table, limit_tables, sum_line, trace_checks
from rfexposure.exhibit.sections import open_rows, verdict_with_meaning
from rfexposure.explaining import maths
from rfexposure.reports import wording
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.printed_tables import unit_of_column
from rfexposure.rulebook.ruleset import Check

_CONVENTIONS = (
    "Each row of the power table is tested at the frequency in its range that is worst for the test. "
    "A ratio is a value divided by its limit, and a margin is the power to spare, in decibels. "
    "Figures stated in decibels enter the formulas as linear ones."
)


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


def _inputs(draft: Draft) -> Iterator[Block]:
    """Yield the power table, after every other input that is stated or whose default enters a figure."""
    inputs = draft.rule_set.inputs
    used = {step.input for _, derivation in draft.derivations for step in derivation.steps.values()}
    tabulated = {FREQUENCY, *(each.name for each in draft.settings.power if unit_of_column(draft.rule_set, each))}
    others = [each for each in inputs.values() if each.name not in tabulated and not stated.is_identifier(each)]
    entering = [each.name for each in others if each.name in draft.stated or (each.default and each.name in used)]
    listed = [inputs[name] for name in dict.fromkeys([*draft.settings.conditions, *entering]) if name in inputs]
    entries = [(each.label, stated.for_all_rows(draft.cases, each, ", by default", numbered=True)) for each in listed]
    policy = str(draft.assessment.selection.policy.data.get("title") or draft.result.policy.id)
    yield facts([*entries, ("Simultaneous transmission", draft.simultaneous), ("Tolerance policy", policy)])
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
    """Rank a row for the worked case: a clear one by its limit, since even a weak radio may be near a threshold."""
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
    caption = draft.caption(f"The worst single case: {case_title(draft, row, worst.frequency_mhz)}.")
    footnote = text("Every step is calculated from unrounded figures.")
    yield replace(trace_checks(draft, row, *results), caption=caption, footnote=footnote, has_equations=True)


def _bounds(draft: Draft) -> Iterator[Block]:
    none = paragraph("No bounds are given, since nothing can be cleared; see the conclusion.")
    yield none if draft.outcome.withheld else bound_table(draft)


def _about_the_manual(basis: ComplianceBasis) -> Iterator[str]:
    cites = [model.cite or "" for model, _, _ in stated.statements(basis.draft, "manual")]
    if not basis.is_clear:
        yield "No statement for the user manual is given, because compliance has not been shown."
    elif not cites:
        yield "The rule set gives no wording for the user manual under these conditions."
    elif any(cites):
        yield f"Source of the statement for the user manual: {'; '.join(figures.unique(cites))}."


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
        ("Rules", f"{outcome.name}, revision {outcome.revision}: {outcome.title}"),
        ("SHA-256", outcome.sha256),
        ("Policy", f"{policy.id}, revision {policy.revision}"),
        ("SHA-256", policy.sha256),
    ]
    footnote = text("Each digest covers a rule file and all that it includes.")
    yield replace(facts(editions, leading=len(editions)), footnote=footnote)
