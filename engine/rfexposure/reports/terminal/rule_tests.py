"""Lay out the outcome of a rule file's examples, for `rfx rules test`."""

from __future__ import annotations

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from rfexposure.authoring.example_reports import Failure, Inherited, TestReport
from rfexposure.reports.terminal.layout import as_printed
from rfexposure.reports.terminal.rich_parts import STYLES, literal
from rfexposure.reports.terminal.trace_tree import step_lines
from rfexposure.units.display import counted

_MOST_TRACED = 3
_MOST_INHERITED = 5


def report_parts(report: TestReport) -> Iterator[RenderableType]:
    if not report.examples:
        outcome = "no examples, so nothing is tested"
    elif report.failed:
        outcome = f"{report.failed} of {counted(report.examples, 'example')} failed"
    else:
        outcome = f"{counted(report.examples, 'example')} passed"
    word = ("ok", STYLES["pass"]) if report.passed else ("FAILED", STYLES["fail"])
    name = report.rules if report.rules == report.file else f"{report.rules} ({report.file})"
    yield Text.assemble(word, literal(f"  {name}: {outcome}"))
    if not report.examples:
        yield Text("  help: add [[examples]] with a name, `given` inputs and the answers to `expect`")
    for number, failure in enumerate(report.failures):
        yield from (Text(), literal(f"{failure.source}: {failure.example}", "bold"), literal(f"  {_versus(failure)}"))
        if failure.trace and number < _MOST_TRACED:
            yield from map(Text, as_printed(step_lines(failure.trace), colour=False).splitlines())
    if len(report.failures) > _MOST_TRACED:
        yield from (Text(), Text(f"The first {_MOST_TRACED} are traced; --format json traces them all.", "dim"))
    if report.examples:
        for each in report.unreached:
            yield literal(f"  {each.source}: no example reaches {each.entry}{f', {each.part}' if each.part else ''}")
    if report.inherited and report.inherited.examples:
        yield from _inherited_parts(report.inherited)


def _versus(failure: Failure) -> str:
    said = f"{failure.name}: expected {failure.expected}, actual {failure.actual}"
    return f"{said}; {failure.hint}" if failure.hint else said


def _inherited_parts(inherited: Inherited) -> Iterator[Text]:
    share = f"{inherited.changed or 'none'} of the {counted(inherited.examples, 'example')} behind {inherited.rules}"
    yield literal(f"  For information, this file changes the answer to {share}{':' if inherited.changed else '.'}")
    for change in inherited.changes[:_MOST_INHERITED]:
        yield literal(f"  - {change.example}: {change.name} was {change.expected}, is {change.actual}", "dim")
    if inherited.changes[_MOST_INHERITED:]:
        yield Text(f"  - and {len(inherited.changes) - _MOST_INHERITED} more; --format json lists them", "dim")
