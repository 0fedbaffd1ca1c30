"""`rfx explain` shows the calculation behind a verdict."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

from rfexposure.assessment.results import CheckResult, GroupResult, ModeResult, SumResult
from rfexposure.assessment.verdicts import is_clear, worst
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.cli.options import EXIT_CODES, FormatFlag, OutputFormat, evaluating
from rfexposure.cli.streams import show
from rfexposure.explaining import maths
from rfexposure.explaining.derivation import WorkedStep
from rfexposure.explaining.explainer import DeviceSummary, Focus, RowSummary, RuleSetSummary, explain, summarise
from rfexposure.explaining.working import Working
from rfexposure.reports import wording
from rfexposure.reports.terminal import STYLES, chopped, screen_width, styled, width_of, wrap
from rfexposure.reports.trace_tree import explanation_lines
from rfexposure.rulebook.ruleset import Check, RuleSet, Sum
from rfexposure.units.display import counted

# Where the equations start.
_LABEL_WIDTH = 28
_WIDEST = 120
_INDENT, _CONTINUED = "  ", "      "
# A screen's worth. What would be longer is set more tightly.
_LINES_A_MODE, _LINES_A_GROUP = 40, 20


@evaluating
def command(
    device: Annotated[Path, typer.Argument(metavar="DEVICE", help="A manifest or a lab's document.")],
    options: Options,
    transmitter: Annotated[str | None, typer.Option(help="Explain only this transmitter.")] = None,
    mode: Annotated[
        str | None, typer.Option(help="Explain this mode, by name or number. Default: each transmitter's worst.")
    ] = None,
    check: Annotated[str | None, typer.Option(help="Explain only this check or sum, such as power-density.")] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Show every check, with each formula as the rule file has it.")
    ] = False,
    format: FormatFlag = OutputFormat.text,
) -> None:
    """Show the calculation behind each verdict.

    For a device that is not clear, it also shows what would make it so.
    """
    assessor = Assessor(options)
    devices = assessor.read(device)
    focus = Focus(transmitter, mode, check)
    if full or format is OutputFormat.json:
        explanations = [explain(assessor, each, focus) for each in devices]
        verdicts = [explanation.verdict for explanation in explanations]
        for explanation in explanations:
            format.print(explanation, explanation_lines(explanation))
    else:
        summaries = [summarise(assessor, each, focus) for each in devices]
        verdicts = [summary.result.verdict for summary in summaries]
        show(line for summary in summaries for line in _summary_lines(summary))
    raise typer.Exit(EXIT_CODES[worst(verdicts)])


def _summary_lines(summary: DeviceSummary) -> Iterator[str]:
    """Lay out the short explanation, on one screen for each rule set where it can be."""
    width = min(screen_width(), _WIDEST)
    for number, each in enumerate(summary.rule_sets):
        lines = list(_Page(width, is_tight=False).rule_set(summary.result.device, each))
        room = sum(_LINES_A_MODE if isinstance(row.row, ModeResult) else _LINES_A_GROUP for row in each.rows)
        if len(lines) > max(room + len(each.other_groups), _LINES_A_MODE):
            lines = list(_Page(width, is_tight=True).rule_set(summary.result.device, each))
        if number:
            yield ""
        yield from lines


class _Page:
    """A page lays out one rule set's explanation.

    A tight one has no blank line, runs each equation on from its label, and has only the notes that warn.
    """

    def __init__(self, width: int, is_tight: bool) -> None:
        self.width = width
        self.is_tight = is_tight

    def gap(self) -> list[str]:
        return [] if self.is_tight else [""]

    def fits(self, left: str, source: str | None = None) -> bool:
        return width_of(left) + (2 + width_of(source) if source else 0) <= self.width

    def flowed(self, lead: str, pieces: Sequence[str], hanging: str = _CONTINUED) -> list[str]:
        """Flow pieces into lines. A line breaks between pieces, and within one only if it is too long for any line."""
        lines = [lead]
        for piece in pieces:
            space = " " if lines[-1].strip() and not lines[-1].endswith(" ") else ""
            if self.fits(lines[-1] + space + piece):
                lines[-1] += space + piece
                continue
            first, *rest = wrap(piece, self.width - max(len(hanging), len(lead) if lines == [lead] else 0))
            if lines == [lead] and len(lead) <= len(hanging):
                lines[-1] += first
            else:
                lines.append(hanging + first)
            lines += [hanging + line for line in rest]
        return lines

    def sourced(self, lines: Sequence[str], source: str | None, style: str = "") -> Iterator[str]:
        """Yield lines with a clause or a place at the right margin, beside the first that has room."""
        for line in lines:
            if source and self.fits(line, source):
                gap = " " * (self.width - width_of(line) - width_of(source))
                yield styled(line, style) + gap + styled(source, "dim")
                source = None
            else:
                yield styled(line, style)
        if source:
            yield from (styled(line.rjust(self.width), "dim") for line in wrap(source, self.width - len(_CONTINUED)))

    def sentence(self, words: str, style: str = "", lead: str = "", hanging: str = _INDENT) -> Iterator[str]:
        return (styled(line, style) for line in self.flowed(lead, [words], hanging))

    def rule_set(self, device: str, summary: RuleSetSummary) -> Iterator[str]:
        outcome = summary.outcome
        yield from self.sentence(f"{outcome.verdict.upper()} under {outcome.name}: {device}", STYLES[outcome.verdict])
        for reason in outcome.withheld:
            yield from self.sentence(reason, STYLES["incomplete"])
        for row in summary.rows:
            yield from self.gap()
            yield from self.row(summary.rule_set, row)
        yield from self.other_groups(summary.other_groups)
        if closing := [*self.notes(summary), *self.remedies(summary)]:
            yield from (*self.gap(), *closing)

    def other_groups(self, groups: Sequence[GroupResult]) -> Iterator[str]:
        if groups:
            yield from self.gap()
            yield from self.sentence(
                "The other groups, worst first (add --check and a sum's id for their working):", "bold"
            )
        for group in groups:
            words = f"{wording.row_name(group)}: {group.verdict}"
            if group.worst and group.worst.ratio is not None:
                words += f", {wording.percent(group.worst.ratio)} of the {group.worst.id} limit"
            yield from self.sentence(words, lead=_INDENT, hanging=_CONTINUED)

    def notes(self, summary: RuleSetSummary) -> Iterator[str]:
        """List the notes, with one for all the unverified figures."""
        outcome = summary.outcome
        notes = wording.other_notes(outcome, summary.notes)
        warnings = {*outcome.rule_warnings, *outcome.stated_warnings}
        shown = [note for note in notes if note in warnings or not self.is_tight]
        if len(shown) < len(notes):
            shown.append(f"--full gives {counted(len(notes) - len(shown), 'more note')}.")
        figures = dict.fromkeys(wording.figure_name(figure) for row in outcome.rows for figure in row.unverified)
        if figures:
            names = "; ".join(figures)
            shown.insert(0, f"Warning: it rests on an unverified figure, to be confirmed before signing: {names}.")
        for note in shown:
            yield from self.sentence(note, lead="- ")

    def remedies(self, summary: RuleSetSummary) -> Iterator[str]:
        if summary.remedies:
            yield styled("Any one of these would clear it:", "bold")
        for remedy in summary.remedies:
            inputs = f" ({', '.join(remedy.inputs)})" if remedy.inputs else ""
            yield from self.sentence(remedy.words + inputs, lead="- ")

    def row(self, rule_set: RuleSet, summary: RowSummary) -> Iterator[str]:
        working = summary.working
        cite = working.test.model.cite if working else None
        yield from self.sourced(self.flowed("", [_heading(summary.row, working)]), cite, "bold")
        if working:
            yield from self.working(working, summary.terms)
        yield from self.others(rule_set, summary)

    def working(self, working: Working, terms: Sequence[Sequence[WorkedStep]]) -> Iterator[str]:
        cite = working.test.model.cite
        if isinstance(working.result, SumResult):
            for term, steps in zip(working.result.terms, terms, strict=True):
                yield from self.sentence(f"{wording.term_name(term)}:", "italic", _INDENT)
                for step in steps:
                    yield from self.step(step, cite)
        for step in working.steps:
            yield from self.step(step, cite)
        if working.conditions and not self.is_tight:
            conditions = " and ".join(map(maths.plain, working.conditions))
            yield from self.sentence(f"It applies because {conditions}", lead=_INDENT, hanging=_CONTINUED)
        *sides, last = _equation(working.ratio)
        last = " ".join([last, *(each.text for each in working.against_one)])
        lines = self.flowed(_INDENT, [*sides, f"{last}:", wording.outcome(working.result)])
        yield from self.sourced(lines, None, STYLES[working.result.status])

    def step(self, step: WorkedStep, clause_above: str | None) -> Iterator[str]:
        """Lay out a step, on one line where it fits.

        The clause of the heading is repeated only where that costs no line.
        """
        label = ", ".join(filter(None, [step.label, step.detail])) + (" (unverified)" if step.is_unverified else "")
        sides = _equation(step.sides)
        needed = None if step.cite == clause_above else step.cite
        lines = self.step_lines(label, sides, needed)
        has_room = any(self.fits(line, step.cite) for line in lines)
        return self.sourced(lines, step.cite if has_room else needed)

    def step_lines(self, label: str, sides: Sequence[str], source: str | None) -> list[str]:
        equation = " ".join(sides)
        aligned = f"{_INDENT}{label}  ".ljust(_LABEL_WIDTH) + equation
        lead = [] if label == sides[0] else [f"{label}:"]
        for line in (aligned, _INDENT + " ".join([*lead, equation])):
            if self.fits(line, source):
                return [line]
        if self.is_tight:
            return self.flowed(_INDENT, [*lead, *sides])
        return [*self.flowed(_INDENT, [label]), *self.flowed(_CONTINUED, sides, _CONTINUED + _INDENT)]

    def others(self, rule_set: RuleSet, summary: RowSummary) -> Iterator[str]:
        """List the tests that are not worked.

        Why one does not apply is given only if it was asked for, or might have cleared the row.
        """
        tests: dict[str, Check | Sum] = {**rule_set.checks, **rule_set.sums}
        idle = []
        for result in summary.others:
            line = f"{_INDENT}{result.id}: {_in_brief(result)}"
            cite = tests[result.id].model.cite
            might_clear = result.kind == "exemption" and summary.row.verdict == "needs-evaluation"
            if summary.working is None and len(summary.others) == 1:
                yield from self.sourced(self.flowed(_INDENT, [line.lstrip()]), cite)
            elif result.status == "not-applicable" and (self.is_tight or not might_clear):
                idle.append(result.id)
            elif self.fits(line, cite):
                yield from self.sourced([line], cite)
            else:
                yield line if self.fits(line) else f"{chopped(line, self.width - 1)[0]}…"
        if idle:
            yield from self.sentence(f"Not applicable: {', '.join(idle)}", "dim", _INDENT, _CONTINUED)


def _equation(sides: Sequence[maths.Math]) -> list[str]:
    first, *rest = map(maths.plain, sides)
    return [first, *(f"= {side}" for side in rest)]


def _heading(row: ModeResult | GroupResult, working: Working | None) -> str:
    name = wording.row_name(row)
    if working is None:
        return f"{name}: {row.verdict}"
    if working.test.name == row.decided_by:
        link = "by" if is_clear(row.verdict) else "on"
        return f"{name}: {row.verdict} {link} {working.test.name}"
    return f"{name}: {row.verdict}; {working.test.name} is {wording.STATUSES[working.result.status]}"


def _in_brief(result: CheckResult | SumResult) -> str:
    words = wording.STATUSES[result.status]
    if isinstance(result, CheckResult) and result.ratio is not None:
        value, limit = wording.value_and_limit(result)
        return f"{words}, {value} against {maths.amount(limit, result.unit)}"
    if result.ratio is not None:
        return f"{words}, {wording.percent(result.ratio)} of the limit"
    if result.needs:
        return f"needs {', '.join(result.needs)}"
    return f"{words} ({result.reason})" if result.reason else words
