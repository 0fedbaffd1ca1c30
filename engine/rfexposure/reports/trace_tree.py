"""Lay out the full explanation as a tree, for `rfx explain --full` and for a failed example."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rfexposure.explaining.trace import CheckTrace, Explanation, GroupTrace, ModeTrace, Step
from rfexposure.reports import wording
from rfexposure.reports.terminal import STYLES, bullets, screen_width, status, styled, wrap

_NARROWEST_TEXT = 40
# The steps that were printed with their derivations, which are not repeated.
_Shown = set[tuple[str, str]]


class _Branch(NamedTuple):
    lines: list[str]
    children: Sequence[_Branch] = ()

    def drawn(self, width: int, lead: str = "", indent: str = "") -> Iterator[str]:
        """Draw the tree. Where it is deep, the outermost guides give way, and never the text."""
        beneath = indent + ("│ " if self.children else "  ")
        for line in self.lines:
            for row in wrap(line, max(_NARROWEST_TEXT, width - len(beneath))):
                yield styled(lead[-max(2, width - _NARROWEST_TEXT) :], "dim") + row
                lead = beneath
        for child in self.children:
            fork, bar = ("└ ", "  ") if child is self.children[-1] else ("├ ", "│ ")
            yield from child.drawn(width, indent + fork, indent + bar)


def explanation_lines(explanation: Explanation) -> Iterator[str]:
    verdict = styled(explanation.verdict.upper(), STYLES[explanation.verdict])
    yield f"{verdict}  {styled(explanation.device, 'bold')} (policy {explanation.policy})"
    for outcome in explanation.results:
        name = f"{outcome.rule_set}@{outcome.edition} revision {outcome.revision} ({outcome.file}):"
        yield from ("", f"{styled(name, 'bold')} {status(outcome.verdict)}")
        yield from (styled(reason, STYLES["incomplete"]) for reason in outcome.withheld)
        for mode in outcome.modes:
            title = f"{mode.transmitter}, mode {mode.index} ({', '.join(filter(None, [mode.mode, mode.antenna]))})"
            yield from ("", *_row_lines(title, mode))
        for group in outcome.groups:
            yield from ("", *_row_lines(" + ".join(group.transmitters), group))
        yield from bullets("Notes", (note for note in outcome.notes if note not in outcome.withheld))


def step_lines(step: Step) -> Iterator[str]:
    return _step_branch(step, set()).drawn(screen_width())


def _row_lines(name: str, row: ModeTrace | GroupTrace) -> Iterator[str]:
    head = f"{styled(name, 'bold')}: {status(row.verdict)}"
    if row.decided_by:
        head += f" by {row.decided_by}"
    if row.needs:
        head += f", needs {', '.join(row.needs)}"
    shown: _Shown = set()
    checks = sorted(row.checks, key=lambda check: (check.id != row.decided_by, check.status == "not-applicable"))
    return _Branch([head], [_step_branch(each.trace, shown, _check_head(each)) for each in checks]).drawn(
        screen_width()
    )


def _check_head(check: CheckTrace) -> str:
    head = f"{styled(check.id, 'bold')}: {status(check.status)}{wording.at_frequency(check.frequency_mhz)}"
    if check.trace.value is not None:
        head += f", {wording.percent(check.trace.value, 5)} of the limit"
    if check.reason:
        head += f" ({check.reason})"
    elif check.trace.needs:
        head += f" (needs {', '.join(check.trace.needs)})"
    return head


def _step_branch(step: Step, shown: _Shown, head: str = "") -> _Branch:
    name = f"{step.name}:" if step.kind == "condition" else f"{step.name} ="
    head = head or f"{styled(name, 'bold')} {step.result}"
    if step.kind == "input":
        origin = ", ".join(filter(None, [step.detail, step.source]))
        return _Branch([head + styled(origin and f"  ({origin})", "dim")])
    key = (step.name, f"{step.result} {step.substituted} {step.detail}")
    if step.repeated or (key in shown and step.kind in ("value", "policy", "table", "grid") and step.children):
        return _Branch([head + styled("  (as above)", "dim")])
    shown.add(key)
    formulas = (styled(f"= {text}", "cyan") for text in (step.formula, step.substituted) if text)
    source = "; ".join(filter(None, [step.cite, step.evidence and f"evidence: {step.evidence}", step.source]))
    lines = [head, step.label, step.detail, *formulas, styled(source, "dim")]
    unstated = [child.name for child in step.children if child.kind == "input" and child.needs]
    children = [_step_branch(child, shown) for child in step.children if child.name not in unstated]
    if unstated:
        children.append(_Branch([styled(f"not stated: {', '.join(unstated)}", "dim")]))
    return _Branch(list(filter(None, lines)), children)
