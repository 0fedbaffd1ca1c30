"""Lay out what a change of rules does: to the examples, to the limits, to devices, and to a stored result."""

from __future__ import annotations

import json
from collections.abc import Iterator
from itertools import groupby

from rfexposure.authoring.difference import Compared, Difference, PartChange
from rfexposure.authoring.example_reports import TestReport
from rfexposure.authoring.impact import DeviceChange, Impact, MarginChange
from rfexposure.checking.verifier import VerdictToday, Verification
from rfexposure.reports import wording
from rfexposure.reports.rule_listing import given_text, heading
from rfexposure.reports.terminal import STYLES, bullets, columns, status, styled, table
from rfexposure.reports.trace_tree import step_lines
from rfexposure.rulebook.limits import LimitChange
from rfexposure.units.display import counted, significant, with_unit

_MOST_TRACED = 3
_MOST_INHERITED = 5
_MOST_LISTED = 10
_MOST_ROWS = 3
_CHANGE_STYLES = {
    "added": "green",
    "removed": "red",
    "altered": "yellow",
    "stricter": "bold red",
    "looser": "bold cyan",
}


def _and_more(count: int, most: int, flag: str, lead: str = "", more: str = "more") -> list[str]:
    """Say how many items a list leaves out after the first `most`, and which flag lists them."""
    return [lead + styled(f"and {count - most} {more}; {flag} lists them", "dim")] if count > most else []


# ---- rfx rules test


def report_lines(report: TestReport) -> Iterator[str]:
    word = styled("ok", STYLES["pass"]) if report.passed else styled("FAILED", STYLES["fail"])
    name = report.rules if report.rules == report.file else f"{report.rules} ({report.file})"
    if report.examples:
        examples = counted(report.examples, "example")
        yield f"{word}  {name}: {f'{report.failed} of {examples} failed' if report.failed else f'{examples} passed'}"
    else:
        yield f"{word}  {name}: no examples, so nothing is tested"
        yield "  help: add [[examples]] with a name, `given` inputs and the answers to `expect`"
    for number, failure in enumerate(report.failures):
        hint = f"; {failure.hint}" if failure.hint else ""
        yield from ("", styled(f"{failure.source}: {failure.example}", "bold"))
        yield f"  {failure.name}: expected {failure.expected}, actual {failure.actual}{hint}"
        if failure.trace and number < _MOST_TRACED:
            yield from step_lines(failure.trace)
    if len(report.failures) > _MOST_TRACED:
        more = f"The working is shown for the first {_MOST_TRACED} failures; --format json has it for all."
        yield from ("", styled(more, "dim"))
    for each in report.unreached if report.examples else ():
        yield f"  {each.source}: no example reaches {each.entry}{f', {each.part}' if each.part else ''}"
    if (inherited := report.inherited) and inherited.examples:
        share = (
            f"{inherited.changed or 'none'} of the {counted(inherited.examples, 'example')} behind {inherited.rules}"
        )
        yield f"  For information, this file changes the answer to {share}{':' if inherited.changed else '.'}"
        for change in inherited.changes[:_MOST_INHERITED]:
            yield styled(f"  - {change.example}: {change.name} was {change.expected}, is {change.actual}", "dim")
        yield from _and_more(len(inherited.changes), _MOST_INHERITED, "--format json", "  - ", "more answers")


# ---- rfx rules diff


def _sides(old: Compared, new: Compared) -> Iterator[str]:
    sides = {"Old": old, "New": new}
    return columns((word, f"{side.rules} revision {side.revision}, {side.file}") for word, side in sides.items())


def difference_lines(difference: Difference) -> Iterator[str]:
    yield from _sides(difference.old, difference.new)
    if difference.same_meaning:
        yield from ("", "No difference in meaning.")
        return
    yield from heading("Limits")
    for check, changes in groupby(difference.limits, key=lambda change: change.check):
        yield styled(check, "bold")
        yield from (line for change in changes for line in _limit_change(change))
    if not difference.limits:
        yield "Sampling found no change of limit. Verdicts may still change: see rfx rules impact."
    yield styled(difference.sampling, "dim")
    for title, wording_only in (("Definitions", False), ("Wording, citations and evidence", True)):
        listed = [change for change in difference.definitions if change.wording_only == wording_only]
        if listed:
            yield from heading(title)
        for change in listed:
            word = styled(change.change, _CHANGE_STYLES[change.change])
            yield f"{word} {styled(change.entry, 'bold')} {styled(f'({change.source})', 'dim')}"
            yield from (f"  {_part(part)}" for part in change.parts)
            if change.affects and change.change == "altered":
                yield "  " + styled(f"used by {', '.join(change.affects)}", "dim")
    if difference.header:
        yield from (*heading("Header"), *map(_part, difference.header))


def _part(change: PartChange) -> str:
    if change.old is None:
        return f"{change.part}: added as {change.new}"
    if change.new is None:
        return f"{change.part}: removed (it was {change.old})"
    return f"{change.part}: {change.old} -> {change.new}"


def _limit_change(change: LimitChange) -> Iterator[str]:
    low, high, at = map(wording.megahertz, (change.from_mhz, change.to_mhz, change.at_mhz))
    text = f"at {low} MHz" if low == high else f"from {low} to {high} MHz"
    if change.most_percent is not None and change.least_percent is not None:
        text += f" by {_amount(change.least_percent, change.most_percent, change.most_db or 0)}"
    yield f"  {styled(change.change.replace('-', ' '), _CHANGE_STYLES.get(change.change, 'bold'))} {text}"
    if not change.throughout:
        yield f"    in only some cases {given_text(change.given)}"
    elif change.given:
        yield f"    {given_text(change.given)}"
    if change.old is not None and change.new is not None:
        old, new = significant(change.old, 5), with_unit(significant(change.new, 5), change.unit)
        yield "    " + styled(f"{old} -> {new} at {at} MHz", "dim")


def _amount(least_percent: float, most_percent: float, most_db: float) -> str:
    least, most, decibels = (significant(abs(each), 3) for each in (least_percent, most_percent, most_db))
    if least == most:
        return f"{most} % ({decibels} dB)"
    start = "up" if float(least) < 0.5 else least
    return f"{start} to {most} % (up to {decibels} dB)"


# ---- rfx rules impact


def impact_lines(impact: Impact, every: bool = False) -> Iterator[str]:
    def device(change: DeviceChange) -> str:
        return styled(change.device, "bold") + (f" under {change.rules}" if has_several_rules else "")

    has_several_rules = any(change.rules != impact.new.rules for change in impact.changes)
    yield from _sides(impact.old, impact.new)
    turned = [change for change in impact.changes if change.rows]
    if turned:
        yield from ("", styled("Verdicts that change", "bold"))
    for change in turned:
        yield f"{device(change)}: {_verdict_change(change)}  {styled(f'({change.file})', 'dim')}"
        shown = change.rows if every else change.rows[:_MOST_ROWS]
        for row in shown:
            needs = f", needs {', '.join(row.needs)}" if row.needs else ""
            yield f"  {row.row}: {row.old} -> {row.new}{needs}"
        yield from _and_more(len(change.rows), len(shown), "--all", "  ")
    shrunk = [change for change in impact.changes if change.margins and change.margins[0].change_db < 0]
    if shrunk:
        ranked = sorted(shrunk, key=lambda change: change.margins[0].rank)
        rows = [[device(each), *_margin(each.margins[0])] for each in (ranked if every else ranked[:_MOST_LISTED])]
        yield from ("", styled("Margins that shrink most", "bold"))
        yield from table(["Device", "Check", "Old dB", "New dB", "Change"], rows)
        yield from _and_more(len(shrunk), len(rows), "--all")
    yield from ("", _tally(impact, shrunk), *bullets("Notes", impact.rule_warnings))


def _verdict_change(change: DeviceChange) -> str:
    if (change.old, change.new) == ("exempt", "pass"):
        return f"{status(change.old)} -> {styled('pass: an evaluation must now be filed', 'bold yellow')}"
    return (
        f"still {status(change.new)}" if change.old == change.new else f"{status(change.old)} -> {status(change.new)}"
    )


def _margin(margin: MarginChange) -> list[str]:
    decibels = (margin.old_db, margin.new_db, margin.change_db)
    return [margin.check, *(f"{each:.2f}" if abs(each) >= 0.01 else significant(each, 1) for each in decibels)]


def _tally(impact: Impact, shrunk: list[DeviceChange]) -> str:
    turned = {(each.file, each.device) for each in impact.changes if each.old != each.new}
    tighter = {(each.file, each.device) for each in shrunk}
    counts = [f"{len(turned)} with another verdict", f"{len(tighter)} with less margin"]
    if others := impact.devices - impact.unaffected - len(turned | tighter):
        counts.append(f"{others} changed in other ways")
    return f"{counted(impact.devices, 'device')}: {', '.join(counts)}, {impact.unaffected} unaffected"


# ---- rfx verify


def verification_lines(outcome: Verification) -> Iterator[str]:
    word = styled("REPRODUCES", STYLES["pass"]) if outcome.reproduces else styled("DIFFERS", STYLES["fail"])
    yield f"{word}  {styled(outcome.device, 'bold')} (stored verdict: {outcome.verdict})"
    yield from bullets("Rule files", (f"{each.rules}: {each.file} {each.change}" for each in outcome.rule_changes))
    yield from bullets("It cannot be assessed again", outcome.problems)
    yield from bullets("Figures and verdicts", _differences(outcome))
    if outcome.figures_agree and not outcome.reproduces:
        yield from ("", "Every figure and verdict came out as stored.")
    if outcome.judged_differently_today:
        changed = (each for each in outcome.today if each.verdict != each.stored)
        yield from bullets("Today's rules judge it differently", map(_verdict_today, changed))
    elif outcome.today:
        yield "Today's rules give the same verdicts."
    yield from bullets("Notes", outcome.notes)
    if outcome.notes or not outcome.reproduces or outcome.judged_differently_today:
        yield ""


def _differences(outcome: Verification) -> Iterator[str]:
    shown = sorted(outcome.differences, key=lambda each: not each.path.endswith("verdict"))[: 2 * _MOST_LISTED]
    for each in shown:
        yield f"{each.where}: stored {json.dumps(each.stored)}, recomputed {json.dumps(each.recomputed)}"
    yield from _and_more(len(outcome.differences), len(shown), "--format json")


def _verdict_today(today: VerdictToday) -> str:
    if today.verdict is None:
        return f"{today.rules}: it can no longer be assessed: {'; '.join(today.reasons)}"
    return f"{today.rules} revision {today.revision}: {status(today.stored)} -> {status(today.verdict)}"
