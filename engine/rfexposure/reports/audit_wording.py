"""An audit's findings in words, for the terminal and the workbench."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from rfexposure.auditing.claim_findings import Audit, ClaimFinding, FigureFinding
from rfexposure.units.display import counted, significant, with_unit

# By whether a claim agrees.
_TALLIED_AS = {False: "wrong", None: "not reproduced", True: "right"}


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
