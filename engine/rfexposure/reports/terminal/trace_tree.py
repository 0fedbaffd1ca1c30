"""Lay out the full explanation as a tree, for `rfx explain --full` and for a failed example."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from rich.console import Console, ConsoleOptions, RenderableType
from rich.text import Text

from rfexposure.explaining.trace import CheckTrace, Explanation, GroupTrace, ModeTrace, Step
from rfexposure.reports import wording
from rfexposure.reports.terminal.rich_parts import STYLES, bullets, literal, status_text

_NARROWEST_TEXT = 40
Shown = set[tuple[str, str]]


@dataclass
class Branch:
    """This tree stays readable when deep. Rich's own takes four columns a level and drops what no longer fits."""

    lines: list[Text]
    children: list[Branch] = field(default_factory=list)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        yield from self._rows(console, options.max_width, "+`|" if options.ascii_only else "├└│", "", "")

    def _rows(self, console: Console, width: int, guides: str, lead: str, indent: str) -> Iterator[Text]:
        fork, corner, bar = list(guides)
        beneath = f"{indent}{bar if self.children else ' '} "
        for line in self.lines:
            for row in line.wrap(console, max(_NARROWEST_TEXT, width - len(beneath)), overflow="fold"):
                # Past the narrowest width the outermost guides give way, never the text.
                yield Text.assemble((lead[-max(2, width - _NARROWEST_TEXT) :], "dim"), row)
                lead = beneath
        for child in self.children:
            last = child is self.children[-1]
            child_lead, child_indent = f"{indent}{corner if last else fork} ", f"{indent}{' ' if last else bar} "
            yield from child._rows(console, width, guides, child_lead, child_indent)


def step_branch(step: Step, shown: Shown, head: Text | None = None) -> Branch:
    """Make the tree of a step.

    `shown` holds the steps already printed with their derivations, which are not repeated.
    """
    name = f"{step.name}:" if step.kind == "condition" else f"{step.name} ="
    head = head or Text.assemble(literal(name, "bold"), " ", literal(step.result))
    if step.kind == "input":
        if origin := ", ".join(filter(None, [step.detail, step.source])):
            head.append_text(literal(f"  ({origin})", "dim"))
        return Branch([head])
    key = (step.name, f"{step.result} {step.substituted} {step.detail}")
    if step.repeated or (key in shown and step.kind in ("value", "policy", "table", "grid") and step.children):
        return Branch([head.append("  (as above)", "dim")])
    shown.add(key)
    lines = [head, *_working_lines(step)]
    unstated = [child.name for child in step.children if child.result == "not stated"]
    children = [step_branch(child, shown) for child in step.children if child.result != "not stated"]
    if unstated:
        children.append(Branch([literal(f"not stated: {', '.join(unstated)}", "dim")]))
    return Branch(lines, children)


def _working_lines(step: Step) -> list[Text]:
    lines = [literal(text) for text in (step.label, step.detail) if text]
    lines += [literal(f"= {text}", "cyan") for text in (step.formula, step.substituted) if text]
    evidence = f"evidence: {step.evidence}" if step.evidence else None
    if source := "; ".join(filter(None, [step.cite, evidence, step.source])):
        lines.append(literal(source, "dim"))
    return lines


def _check_branch(check: CheckTrace, shown: Shown) -> Branch:
    head = Text.assemble(literal(f"{check.id}: ", "bold"), status_text(check.status))
    if check.frequency_mhz is not None:
        head.append(f" at {wording.megahertz(check.frequency_mhz)} MHz")
    if check.trace.value is not None:
        head.append(f", {wording.percent(check.trace.value, 5)} of the limit")
    if why := check.reason or (check.trace.result if check.trace.result.startswith("unknown:") else None):
        head.append_text(literal(f" ({why.removeprefix('unknown: ')})"))
    return step_branch(check.trace, shown, head)


def _row_branch(name: str, row: ModeTrace | GroupTrace) -> Branch:
    head = Text.assemble(literal(f"{name}: ", "bold"), status_text(row.verdict))
    head.append_text(literal(f" by {row.decided_by}" if row.decided_by else ""))
    head.append_text(literal(f", needs {', '.join(row.needs)}" if row.needs else ""))
    shown: Shown = set()
    deciding_first = sorted(
        row.checks, key=lambda check: (check.id != row.decided_by, check.status == "not-applicable")
    )
    return Branch([head], [_check_branch(check, shown) for check in deciding_first])


def explanation_parts(explanation: Explanation) -> Iterator[RenderableType]:
    verdict = (explanation.verdict.upper(), STYLES[explanation.verdict])
    yield Text.assemble(verdict, "  ", literal(explanation.device, "bold"), literal(f" (policy {explanation.policy})"))
    for outcome in explanation.results:
        name = f"{outcome.rule_set}@{outcome.edition} revision {outcome.revision} ({outcome.file}): "
        yield from (Text(), Text.assemble(literal(name, "bold"), status_text(outcome.verdict)))
        yield from (literal(reason, STYLES["incomplete"]) for reason in outcome.withheld)
        for mode in outcome.modes:
            title = f"{mode.transmitter}, mode {mode.index} ({', '.join(filter(None, [mode.mode, mode.antenna]))})"
            yield from (Text(), _row_branch(title, mode))
        for group in outcome.groups:
            yield from (Text(), _row_branch(" + ".join(group.transmitters), group))
        yield from bullets("Notes", (("-", literal(note)) for note in outcome.notes if note not in outcome.withheld))
