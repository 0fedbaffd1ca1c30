"""Put an audit's findings in words for the workbench and a marked PDF, and lay them out for the terminal."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from rfexposure.auditing.claim_findings import Audit, ClaimFinding, FigureFinding
from rfexposure.reports.terminal.rich_parts import STYLES, bullets, literal, plain_table
from rfexposure.units.display import counted, significant, with_unit

# By whether a claim agrees.
_TALLIED_AS = {False: "wrong", None: "not reproduced", True: "right"}
# Each is keyed by whether a figure, a claim or the audit agrees.
_OUTCOMES = {
    True: ("agrees", STYLES["met"]),
    False: ("disagrees", STYLES["not-met"]),
    None: ("unchecked", STYLES["unknown"]),
}


def summary(audit: Audit) -> str:
    counts = Counter(claim.agrees for claim in audit.claims)
    tally = ", ".join(f"{counts[agrees]} {label}" for agrees, label in _TALLIED_AS.items() if counts[agrees])
    counted_claims = f"{counted(len(audit.claims), 'claim')}: {tally}"
    if audit.verdict_changes:
        return f"{counted_claims}. Corrected, the verdict changes: it is {audit.verdict}."
    if audit.agrees is False:
        return f"{counted_claims}. Corrected, the verdict stays {audit.verdict}."
    return counted_claims


def subject(claim: ClaimFinding) -> str:
    names = dict.fromkeys(filter(None, (claim.transmitter, claim.mode)))
    return " ".join(names) or "together"


def recomputed(figure: FigureFinding) -> str:
    if figure.recomputed is None:
        return ""
    return with_unit(significant(figure.recomputed, 5), figure.unit)


def explanation(claim: ClaimFinding) -> list[str]:
    sentences: list[str] = []
    for figure in claim.figures:
        if figure.agrees is False:
            sentences += _what_is_wrong(figure)
            sentences += (cause for cause in figure.causes if cause not in sentences)
    sentences += claim.notes
    if claim.agrees is False:
        sentences.append(_what_follows(claim))
    return sentences


def _what_is_wrong(figure: FigureFinding) -> Iterator[str]:
    yield f"The {figure.figure.replace('_', ' ')} is {recomputed(figure)}, not {figure.printed}."
    if figure.understates is not None:
        yield "It understates the exposure." if figure.understates else "It overstates the exposure."
    if len(figure.causes) > 1:
        yield "Each of these gives the printed figure."


def _what_follows(claim: ClaimFinding) -> str:
    if claim.verdict != claim.printed_verdict:
        return f"The verdict changes: it is {claim.verdict}, and as printed {claim.printed_verdict}."
    if claim.verdict_changes:
        return "The verdict changes: the stated figure lies between the two."
    return f"The verdict stays {claim.verdict or 'the same'}."


# ---- On the terminal


def headline(audit: Audit) -> Text:
    word, style = _OUTCOMES[audit.agrees]
    return Text.assemble((word.upper(), style), "  ", literal(audit.device, "bold"), f": {summary(audit)}")


def audit_parts(audit: Audit, file: str) -> Iterator[RenderableType]:
    """Lay out all of an audit that follows its headline: every figure in a table, then each wrong one explained."""
    if audit.verdict not in ("exempt", "pass"):
        yield _not_cleared(audit)
    yield Text()
    yield _table(audit)
    yield from bullets("Findings", _findings(audit, "page" if file.lower().endswith(".pdf") else "line"))
    yield from bullets("Notes", (("-", literal(note)) for note in audit.notes))
    yield from bullets(f"Rules as of {audit.as_of}", (("-", literal(line)) for line in _rules_used(audit)))


def _not_cleared(audit: Audit) -> Text:
    """Say that the device is not cleared. A report's figures can all be right, and its conclusion wrong."""
    rules = ",".join(f"{each.rule_set}@{each.edition}" for each in audit.rule_sets)
    if audit.verdict == "fail":
        sentence = f"The device does not clear {rules}, whatever the report concludes."
    else:
        sentence = f"The inputs do not show that the device clears {rules}."
    return Text.assemble((audit.verdict.upper(), STYLES[audit.verdict]), literal(f"  {sentence} See rfx check."))


def _rules_used(audit: Audit) -> Iterator[str]:
    for each in audit.rule_sets:
        yield f"{each.rule_set}@{each.edition} revision {each.revision}, sha256 {each.sha256[:12]}"
    yield f"policy {audit.policy}"


def _table(audit: Audit) -> RenderableType:
    """Tabulate every figure. The first row of a claim says what it is about."""
    table = plain_table("#", "Mode", "Figure", "Printed", "Recomputed", "")
    table.columns[-1].no_wrap = True
    for number, claim in enumerate(audit.claims, 1):
        first, *others = claim.figures
        rules = claim.rules if len(audit.rule_sets) > 1 else None
        name = " ".join(filter(None, (rules, claim.check, first.figure)))
        table.add_row(literal(str(number)), literal(subject(claim)), literal(name), *_comparison(first))
        for figure in others:
            table.add_row("", "", literal(figure.figure), *_comparison(figure))
    return table


def _comparison(figure: FigureFinding) -> tuple[Text, Text, Text]:
    printed = figure.printed.removesuffix(f" {figure.unit}")
    return literal(printed), literal(recomputed(figure)), Text(*_OUTCOMES[figure.agrees])


def _findings(audit: Audit, line_noun: str) -> Iterator[tuple[str, Text]]:
    for number, claim in enumerate(audit.claims, 1):
        if sentences := explanation(claim):
            yield f"#{number}", literal(f"{subject(claim)}, {line_noun} {claim.line}: {' '.join(sentences)}")
