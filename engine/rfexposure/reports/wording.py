"""Write names and figures as every output prints them. A rounded figure never contradicts its status."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterable, Sequence
from typing import TYPE_CHECKING

from rfexposure.assessment.notes import UnverifiedNote
from rfexposure.assessment.results import CheckResult, GroupResult, ModeResult, Result, RuleSetResult, SumResult, Term
from rfexposure.assessment.verdicts import is_clear
from rfexposure.devices.cases import Case
from rfexposure.diagnostics import printable
from rfexposure.files.folders import PassedOver
from rfexposure.rulebook.ruleset import UnverifiedFigure
from rfexposure.units.display import counted, figures_to_separate, significant, with_unit

if TYPE_CHECKING:  # rfx check must not wait for the auditor or the solver
    from rfexposure.auditing.claim_findings import Audit, ClaimFinding, FigureFinding
    from rfexposure.solving.solutions import ModeBindings, ModeBound, RuleSetBounds

MEANINGS = {
    "exempt": "no further evaluation is required",
    "pass": "within every limit that applies",
    "needs-evaluation": "only a measurement can settle it",
    "not-covered": "outside the scope of the rules",
    "incomplete": "an input is missing",
    "fail": "a limit is exceeded",
}
STATUSES = {"met": "met", "not-met": "not met", "not-applicable": "not applicable", "unknown": "unknown"}
# What stands for a mode or a group under the rule set of a market that lacks it.
NOT_USED = "not used here"
_MOST_NAMED = 3


def meaning(verdict: str, outcomes: Sequence[RuleSetResult]) -> str:
    if verdict == "incomplete" and any(each.withheld for each in outcomes):
        return "nothing is cleared until what is noted is settled"
    return MEANINGS[verdict] + reservation(outcomes)


def reservation(outcomes: Sequence[RuleSetResult]) -> str:
    """Return the end of a verdict's sentence, which names the faults of a team's rule files that it rests on."""
    faults = dict.fromkeys(fault for each in outcomes for fault in each.rests_on)
    return f", but this rests on {' and on '.join(faults)}" if faults else ""


def misses_margin(result: Result | RuleSetResult | ModeResult | GroupResult) -> bool:
    """Tell whether a result is clear, but would not be with the design margin."""
    return result.margin_met is False and is_clear(result.verdict)


def mode_name(mode: ModeResult | Term | Case | ModeBound | ModeBindings, label: str | None = None) -> str:
    """Name a mode with its transmitter and antenna. A `label`, such as its band, takes the place of its own name."""
    label = label or mode.mode
    name = mode.transmitter if label == mode.transmitter else f"{mode.transmitter} {label}"
    return f"{name}, {mode.antenna}" if mode.antenna else name


def row_name(row: ModeResult | GroupResult) -> str:
    return mode_name(row) if isinstance(row, ModeResult) else " + ".join(row.transmitters)


def term_name(term: Term) -> str:
    return mode_name(term) + at_frequency(term.frequency_mhz)


def at_frequency(frequency_mhz: float | None) -> str:
    return "" if frequency_mhz is None else f" at {megahertz(frequency_mhz)} MHz"


def megahertz(frequency: float) -> str:
    """Write a frequency so that a band edge can be told from the point just beside it."""
    short = significant(frequency, 7)
    beside = frequency / float(short) - 1 if frequency else 0
    if not 1e-11 < abs(beside) < 2e-9:
        return short
    return f">{short}" if beside > 0 else f"<{short}"


def value_and_limit(check: CheckResult, figures: int = 4, *, zeros: bool = False) -> tuple[str, str]:
    def shown(number: float | None) -> str:
        return "?" if number is None else significant(number, figures, zeros=zeros)

    if check.value is None or check.limit is None:
        is_zero = check.ratio == 0 and check.limit is not None  # which has no value in decibels
        return "zero" if is_zero else shown(check.value), shown(check.limit)
    if check.status != "met":
        figures = figures_to_separate(check.value, check.limit, figures)
    value, limit = shown(check.value), shown(check.limit)
    rounds_over = check.status == "met" and float(value) > float(limit)
    return (limit if rounds_over else value), limit


def outcome(test: CheckResult | SumResult) -> str:
    """Say how a test came out, such as "met, with 3.0 dB to spare"."""
    status = STATUSES[test.status]
    if test.needs and test.ratio is None:
        return f"needs {', '.join(test.needs)}"
    if test.margin_db is None:
        return status
    if test.status == "met":
        return f"{status}, with {margin(test)} to spare"
    return f"{status}, by {margin(test).removeprefix('-')}"


def percent(ratio: float, figures: int = 3, *, zeros: bool = False) -> str:
    return f"{significant(100 * ratio, figures_to_separate(100 * ratio, 100, figures), zeros=zeros)} %"


def margin(test: CheckResult | SumResult) -> str:
    return "" if test.margin_db is None else decibels(test.margin_db)


def decibels(margin_db: float) -> str:
    """Write a margin with enough figures that a very small one does not print as zero."""
    return f"{margin_db:.1f} dB" if abs(margin_db) >= 0.1 else f"{significant(margin_db, 1)} dB"


def figure_name(unverified: str) -> str:
    """Name an unverified figure by its label and clause, without the key under which it is confirmed."""
    return unverified.name if isinstance(unverified, UnverifiedFigure) else unverified


def other_notes(outcome: RuleSetResult, notes: Iterable[str]) -> list[str]:
    """Leave out the notes that say why the verdict is withheld or which figures are unverified."""
    return [note for note in notes if not isinstance(note, UnverifiedNote) and note not in outcome.withheld]


def merged_notes(outcomes: Sequence[RuleSetResult | RuleSetBounds], but: Container[str] = ()) -> list[str]:
    """List the notes of several rule sets, each once, and led by their names unless all carry it."""
    owners: dict[str, list[str]] = {}
    for outcome in outcomes:
        for note in outcome.notes:
            if note not in but:
                owners.setdefault(note, []).append(outcome.name)
    return [note if len(names) == len(outcomes) else f"({', '.join(names)}) {note}" for note, names in owners.items()]


def passed_over_text(files: Sequence[PassedOver], every: bool = False) -> str:
    """List the files in a folder that were not read, counted by the reason."""
    by_reason: dict[str, list[str]] = {}
    for path, reason in files:
        by_reason.setdefault(reason, []).append(printable(str(path)))
    lines = [f"{len(files)} passed over:"]
    for reason, names in by_reason.items():
        shown = names if every else names[:_MOST_NAMED]
        line = f"  {len(names)} ({reason}): {', '.join(shown)}"
        if len(names) > len(shown):
            line += f" and {len(names) - len(shown)} more; --all lists them"
        lines.append(line)
    return "\n".join(lines)


# ---- An audit's findings


def audit_summary(audit: Audit) -> str:
    counts = Counter(claim.agrees for claim in audit.claims)
    labels = {False: "wrong", None: "not reproduced", True: "right"}
    tally = ", ".join(f"{counts[agrees]} {label}" for agrees, label in labels.items() if counts[agrees])
    counted_claims = f"{counted(len(audit.claims), 'claim')}: {tally}"
    if audit.verdict_changes:
        return f"{counted_claims}. Corrected, the verdict changes: it is {audit.verdict}."
    if audit.agrees is False:
        return f"{counted_claims}. Corrected, the verdict stays {audit.verdict}."
    return counted_claims


def claim_subject(claim: ClaimFinding) -> str:
    return " ".join(dict.fromkeys(filter(None, (claim.transmitter, claim.mode)))) or "together"


def recomputed(figure: FigureFinding) -> str:
    return "" if figure.recomputed is None else with_unit(significant(figure.recomputed, 5), figure.unit)


def claim_explanation(claim: ClaimFinding) -> str:
    """Say what is wrong with a claim, which known mistakes give its figures, and what follows for the verdict."""
    sentences: list[str] = []
    for figure in (each for each in claim.figures if each.agrees is False):
        sentences.append(f"The {figure.figure.replace('_', ' ')} is {recomputed(figure)}, not {figure.printed}.")
        if figure.understates is not None:
            sentences.append("It understates the exposure." if figure.understates else "It overstates the exposure.")
        if len(figure.causes) > 1:
            sentences.append("Each of these gives the printed figure.")
        sentences += (cause for cause in figure.causes if cause not in sentences)
    sentences += claim.notes
    if claim.agrees is False:
        sentences.append(_what_follows(claim))
    return " ".join(sentences)


def _what_follows(claim: ClaimFinding) -> str:
    if claim.verdict != claim.printed_verdict:
        return f"The verdict changes: it is {claim.verdict}, and as printed {claim.printed_verdict}."
    if claim.verdict_changes:
        return "The verdict changes: the stated figure lies between the two."
    return f"The verdict stays {claim.verdict or 'the same'}."
