"""Lay out a change of rules: what differs, what it does to devices, and whether a stored result still stands."""

from __future__ import annotations

import json
from collections.abc import Iterator
from itertools import groupby

from rich.console import RenderableType
from rich.text import Text

from rfexposure.authoring.difference import Compared, Difference, PartChange
from rfexposure.authoring.impact import DeviceChange, Impact
from rfexposure.checking.verifier import VerdictToday, Verification
from rfexposure.reports import wording
from rfexposure.reports.terminal.rich_parts import STYLES, bullets, literal, plain_table, status_text
from rfexposure.reports.terminal.rule_listing import given_text, indented, pairs
from rfexposure.rulebook.limits import LimitChange
from rfexposure.units.display import counted, significant, with_unit

_MOST_LISTED = 10
_MOST_ROWS = 3
_CHANGE_STYLES = {
    "added": "green",
    "removed": "red",
    "altered": "yellow",
    "stricter": "bold red",
    "looser": "bold cyan",
}


def _sides(old: Compared, new: Compared) -> RenderableType:
    return pairs(
        (word, f"{side.rules} revision {side.revision}, {side.file}") for word, side in (("Old", old), ("New", new))
    )


def _part(change: PartChange) -> Text:
    if change.old is None or change.new is None:
        word = "added" if change.old is None else "removed"
        return literal(f"{change.part}: {word} {change.old or change.new}")
    return literal(f"{change.part}: {change.old} -> {change.new}")


def _amount(least_percent: float, most_percent: float, most_db: float) -> str:
    least, most, decibels = (significant(abs(each), 3) for each in (least_percent, most_percent, most_db))
    if least == most:
        return f"{most} % ({decibels} dB)"
    start = "up" if float(least) < 0.5 else least
    return f"{start} to {most} % (up to {decibels} dB)"


def _limit_change(change: LimitChange) -> Iterator[RenderableType]:
    low, high, at = map(wording.megahertz, (change.from_mhz, change.to_mhz, change.at_mhz))
    old, new = (None if each is None else significant(each, 5) for each in (change.old, change.new))
    text = f" at {low} MHz" if low == high else f" from {low} to {high} MHz"
    if change.most_percent is not None and change.least_percent is not None:
        text += f" by {_amount(change.least_percent, change.most_percent, change.most_db or 0)}"
    yield indented(Text.assemble((change.change.replace("-", " "), _CHANGE_STYLES.get(change.change, "bold")), text))
    cases = [] if change.throughout else ["in some cases only"]
    if change.given:
        cases.append(f"for {given_text(change.given)}")
    if cases:
        yield indented(literal(", ".join(cases)), 4)
    if old and new:
        yield indented(literal(f"{old} -> {with_unit(new, change.unit)} at {at} MHz", "dim"), 4)


def difference_parts(difference: Difference) -> Iterator[RenderableType]:
    yield _sides(difference.old, difference.new)
    if difference.same_meaning:
        yield from (Text(), Text("No difference in meaning."))
        return
    yield from (Text(), Text("Limits", "bold underline"))
    for check, changes in groupby(difference.limits, key=lambda change: change.check):
        yield literal(check, "bold")
        yield from (line for change in changes for line in _limit_change(change))
    if not difference.limits:
        yield Text("Sampling found no change of limit. Verdicts may still change: see rfx rules impact.")
    yield Text(difference.sampling, "dim")
    for heading, wording_only in (("Definitions", False), ("Wording, citations and evidence", True)):
        listed = [change for change in difference.definitions if change.wording_only == wording_only]
        if listed:
            yield from (Text(), Text(heading, "bold underline"))
        for change in listed:
            word = (change.change, _CHANGE_STYLES[change.change])
            yield Text.assemble(word, literal(f" {change.entry} ", "bold"), literal(f"({change.source})", "dim"))
            yield from (indented(_part(part)) for part in change.parts)
            if change.affects and change.change == "altered":
                yield indented(literal(f"used by {', '.join(change.affects)}", "dim"))
    if difference.header:
        yield from (Text(), Text("Header", "bold underline"), *map(_part, difference.header))


def _device(change: DeviceChange, several_rules: bool) -> Text:
    return Text.assemble(literal(change.device, "bold"), literal(f" under {change.rules}" if several_rules else ""))


def impact_parts(impact: Impact, every: bool = False) -> Iterator[RenderableType]:
    yield _sides(impact.old, impact.new)
    several = any(change.rules != impact.new.rules for change in impact.changes)
    turned = [change for change in impact.changes if change.rows]
    if turned:
        yield from (Text(), Text("Verdicts that change", "bold"))
    for change in turned:
        yield from _turned_parts(change, several, every)
    shrunk = [change for change in impact.changes if change.margins and change.margins[0].change_db < 0]
    if shrunk:
        yield from _shrunk_parts(sorted(shrunk, key=lambda change: change.margins[0].rank), several, every)
    yield from (Text(), Text(_tally(impact, shrunk)))
    yield from bullets("Notes", (("-", literal(warning)) for warning in impact.rule_warnings))


def _turned_parts(change: DeviceChange, several_rules: bool, every: bool) -> Iterator[RenderableType]:
    was = Text("still ") if change.old == change.new else Text.assemble(status_text(change.old), " -> ")
    file = literal(f"  ({change.file})", "dim")
    must_file = (change.old, change.new) == ("exempt", "pass")
    now = Text("pass: an evaluation must now be filed", "bold yellow") if must_file else status_text(change.new)
    yield Text.assemble(_device(change, several_rules), ": ", was, now, file)
    shown = change.rows if every else change.rows[:_MOST_ROWS]
    for row in shown:
        needs = f", needs {', '.join(row.needs)}" if row.needs else ""
        yield indented(literal(f"{row.row}: {row.old} -> {row.new}{needs}"))
    if more := len(change.rows) - len(shown):
        yield indented(Text(f"and {more} more; --all lists them", "dim"))


def _shrunk_parts(shrunk: list[DeviceChange], several_rules: bool, every: bool) -> Iterator[RenderableType]:
    table = plain_table("Device", "Check", "Old dB", "New dB", "Change")
    shown = shrunk if every else shrunk[:_MOST_LISTED]
    for change in shown:
        margin = change.margins[0]
        figures = (_decibels(each) for each in (margin.old_db, margin.new_db, margin.change_db))
        table.add_row(_device(change, several_rules), literal(margin.check), *figures)
    yield from (Text(), Text("Margins that shrink most", "bold"), table)
    if more := len(shrunk) - len(shown):
        yield Text(f"and {more} more; --all lists them", "dim")


def _tally(impact: Impact, shrunk: list[DeviceChange]) -> str:
    turned = {(each.file, each.device) for each in impact.changes if each.old != each.new}
    tighter = {(each.file, each.device) for each in shrunk}
    counts = [f"{len(turned)} with another verdict", f"{len(tighter)} with less margin"]
    if others := impact.devices - impact.unaffected - len(turned | tighter):
        counts.append(f"{others} changed in other ways")
    return f"{counted(impact.devices, 'device')}: {', '.join(counts)}, {impact.unaffected} unaffected"


def _decibels(number: float) -> str:
    return f"{number:.2f}" if abs(number) >= 0.01 else significant(number, 1)


def verification_parts(outcome: Verification) -> Iterator[RenderableType]:
    word = ("REPRODUCES", STYLES["pass"]) if outcome.reproduces else ("DIFFERS", STYLES["fail"])
    yield Text.assemble(word, "  ", literal(outcome.device, "bold"), literal(f" (stored verdict: {outcome.verdict})"))
    changes = (literal(f"{each.rules}: {each.file} {each.change}") for each in outcome.rule_changes)
    yield from bullets("Rule files", (("-", change) for change in changes))
    yield from bullets("It cannot be assessed again", (("-", literal(problem)) for problem in outcome.problems))
    yield from bullets("Figures and verdicts", (("-", line) for line in _differences(outcome)))
    if outcome.figures_agree and not outcome.reproduces:
        yield from (Text(), Text("Every figure and verdict came out as stored."))
    yield from _today_parts(outcome)
    yield from bullets("Notes", (("-", literal(note)) for note in outcome.notes))
    if outcome.notes or not outcome.reproduces or outcome.judged_differently_today:
        yield Text()


def _differences(outcome: Verification) -> Iterator[Text]:
    verdicts_first = sorted(outcome.differences, key=lambda each: not each.path.endswith("verdict"))
    shown = verdicts_first[: 2 * _MOST_LISTED]
    for each in shown:
        yield literal(f"{each.where}: stored {json.dumps(each.stored)}, recomputed {json.dumps(each.recomputed)}")
    if more := len(verdicts_first) - len(shown):
        yield Text(f"and {more} more; --format json lists them", "dim")


def _today_parts(outcome: Verification) -> Iterator[RenderableType]:
    if outcome.judged_differently_today:
        changed = (each for each in outcome.today if each.verdict != each.stored)
        yield from bullets("Today's rules judge it differently", (("-", _verdict_today(each)) for each in changed))
    elif outcome.today:
        yield Text("Today's rules give the same verdicts.")


def _verdict_today(today: VerdictToday) -> Text:
    if today.verdict is None:
        return literal(f"{today.rules}: it can no longer be assessed: {'; '.join(today.reasons)}")
    name = literal(f"{today.rules} revision {today.revision}: ")
    return Text.assemble(name, status_text(today.stored), " -> ", status_text(today.verdict))
