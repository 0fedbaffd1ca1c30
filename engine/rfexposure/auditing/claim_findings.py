"""Compare each printed figure with the recomputed one, and say of each claim what was found.

The fields of the findings are those of the JSON of `rfx audit`.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from rfexposure.assessment.results import Serialisable
from rfexposure.assessment.verdicts import Verdict
from rfexposure.auditing.claim_consequences import change_by_agreeing, consequence, passes_between, understates
from rfexposure.auditing.claim_subjects import ClaimedFigure, ClaimSubject
from rfexposure.auditing.mistakes import CauseFinder, Mistake, with_pattern
from rfexposure.auditing.recomputation import Recomputation, Recomputer
from rfexposure.units.display import show
from rfexposure.units.symbols import UNITS

_NO_CAUSE = "No known mistake reproduces the printed figure."
_CANNOT_REPRODUCE = "The inputs that were read do not reproduce the printed figure. The reading may be what is wrong."
_BETWEEN = "Warning: the verdict changes, since the stated figure lies between the printed one and the right one."
# A figure that agrees only because it has few digits gets a note from this far off.
_COARSE = 0.1
_MOST_PAIRED = 100


@dataclass(slots=True)
class FigureFinding:
    """A finding judges one figure. `recomputed` is in the printed `unit`. If that is null, so is `agrees`."""

    figure: str
    agrees: bool | None
    printed: str
    recomputed: float | None
    unit: str
    # The known mistakes that reproduce the printed number: as sentences, and by id.
    causes: list[str] = field(default_factory=list)
    mistakes: list[str] = field(default_factory=list)
    understates: bool | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(slots=True, kw_only=True)
class ClaimFinding:
    """A finding judges one claim. `figure`, `printed`, `recomputed` and `unit` are those of its first wrong figure."""

    agrees: bool | None
    printed: str
    recomputed: float | None
    unit: str
    figure: str
    causes: list[str]
    understates: bool | None
    # If it disagrees, or would change a verdict: that of its rows or group, and what the printed figures make it.
    verdict_changes: bool | None
    verdict: Verdict | None
    printed_verdict: Verdict | None
    rules: str
    check: str | None
    transmitter: str | None
    mode: str | None
    line: int | None
    figures: list[FigureFinding]
    notes: list[str]


@dataclass(slots=True)
class RuleSetUsed:
    rule_set: str
    edition: str
    revision: int
    sha256: str


@dataclass(slots=True)
class Audit(Serialisable):
    """An audit has a finding for each claim, and the device's `verdict` under the rule sets that they are about.

    `agrees` is false if any claim disagrees, and otherwise null if any could not be recomputed.
    """

    format: Literal[1]
    device: str
    agrees: bool | None
    verdict: Verdict
    claims: list[ClaimFinding]
    notes: list[str]
    rule_sets: list[RuleSetUsed]
    policy: str
    as_of: str
    engine_version: str
    # Whether the right figures give any row or group another verdict than the printed ones.
    verdict_changes: bool


def all_agree(outcomes: list[bool | None]) -> bool | None:
    if False in outcomes:
        return False
    return None if None in outcomes else True


class _Compared(NamedTuple):
    """A compared figure is a printed one that could be recomputed. `exact` is in SI units."""

    printed: ClaimedFigure
    finding: FigureFinding
    exact: float


def compare_claims(subjects: list[ClaimSubject], recomputer: Recomputer, mistakes: list[Mistake]) -> list[ClaimFinding]:
    """Recompute each claim, and return a finding for each."""
    claims = []
    wrong = []
    for subject in subjects:
        claim = _compare_claim(CauseFinder(subject, recomputer, mistakes))
        claims.append(claim)
        for printed, finding in zip(subject.figures, claim.figures, strict=True):
            if finding.agrees is False and finding.recomputed is not None:
                wrong.append((claim, _Compared(printed, finding, printed.unit.to_si(finding.recomputed))))
    _name_swapped_rows(wrong[:_MOST_PAIRED], with_pattern(mistakes, "rows-swapped"))
    return claims


def _name_swapped_rows(wrong: list[tuple[ClaimFinding, _Compared]], mistakes: list[Mistake]) -> None:
    """Name the mistake where two wrong figures of one kind are each right for the other's row."""
    for claim, (printed, figure, exact) in wrong:
        kind = (claim.check, figure.figure)
        alike = [each for other, each in wrong if other is not claim and (other.check, each.finding.figure) == kind]
        if mistakes and any(printed.agrees(each.exact) and each.printed.agrees(exact) for each in alike):
            figure.mistakes += [each.id for each in mistakes]
            figure.causes += [each.model.text for each in mistakes]
            figure.notes = [note for note in figure.notes if note != _NO_CAUSE]
            claim.causes += [each.model.text for each in mistakes if each.model.text not in claim.causes]
            claim.notes = _notes_of(claim.figures)


def withdraw_unproven(claims: list[ClaimFinding], mistakes: list[Mistake]) -> bool:
    """Withdraw "wrong" from a document's figure, unless a known mistake gives it or others bear the reading out.

    It may as well be our misreading, and becomes one that cannot be reproduced. Return whether any was withdrawn.
    """
    borne_out = {claim.transmitter for claim in claims if any(map(_bears_out, claim.figures))}
    misreadings = {each.id: each.model.or_misread for each in mistakes if each.model.or_misread}
    is_any_withdrawn = False
    for claim in claims:
        is_borne_out = claim.transmitter in borne_out if claim.transmitter else bool(borne_out) and not is_any_withdrawn
        wrong = [each for each in claim.figures if each.agrees is False]
        if is_borne_out or not wrong or all(set(each.mistakes) - misreadings.keys() for each in wrong):
            continue
        is_any_withdrawn = True
        for figure in wrong:
            explanations = [*figure.causes, *(misreadings[each] for each in figure.mistakes if each in misreadings)]
            figure.agrees = figure.understates = None
            figure.notes = [_CANNOT_REPRODUCE, *explanations]
        claim.agrees = claim.understates = claim.verdict_changes = claim.verdict = claim.printed_verdict = None
        claim.notes = _notes_of(claim.figures)
    return is_any_withdrawn


def _bears_out(figure: FigureFinding) -> bool:
    """Tell whether a figure shows that the document was read rightly.

    A limit does not, since it rests on the frequency alone. Nor does one that agrees but carries a note, such as
    that it has too few digits to show much.
    """
    return figure.figure in ("value", "ratio") and figure.agrees is True and not figure.notes


# ---- One claim


def _compare_claim(finder: CauseFinder) -> ClaimFinding:
    subject, right = finder.subject, finder.right
    figures = []
    compared = []
    for printed in subject.figures:
        exact = right.exact(subject, printed)
        finding = FigureFinding(printed.name, None, printed.text, None, printed.unit.symbol, notes=list(exact.remarks))
        if exact.si is not None:
            _judge_figure(printed, finding, exact.si, finder)
            compared.append(_as_sum_of_ratios(_Compared(printed, finding, exact.si), subject, right))
            finding = compared[-1].finding
        figures.append(finding)
    claim = _claim_finding(subject, figures)
    _add_consequence(claim, compared, finder)
    return claim


def _claim_finding(subject: ClaimSubject, figures: list[FigureFinding]) -> ClaimFinding:
    """Sum up a claim's figures, as yet without what follows for the verdict."""
    agrees = all_agree([figure.agrees for figure in figures])
    deciding = next(figure for figure in figures if figure.agrees is agrees)
    return ClaimFinding(
        agrees=agrees,
        printed=deciding.printed,
        recomputed=deciding.recomputed,
        unit=deciding.unit,
        figure=deciding.figure,
        causes=list(dict.fromkeys(cause for figure in figures for cause in figure.causes)),
        understates=None,
        verdict_changes=None,
        verdict=None,
        printed_verdict=None,
        rules=subject.rule_set.name,
        check=subject.test.name if subject.test else None,
        transmitter=subject.transmitter,
        mode=subject.mode,
        line=subject.place.line,
        figures=figures,
        notes=_notes_of(figures),
    )


def _notes_of(figures: list[FigureFinding]) -> list[str]:
    return list(dict.fromkeys(note for figure in figures for note in figure.notes))


def _add_consequence(claim: ClaimFinding, compared: list[_Compared], finder: CauseFinder) -> None:
    """Add to a claim what follows for the verdict.

    a figure is wrong   the verdict changes   the claim gets
    yes                 either way            both verdicts, and whether it understates the exposure
    no                  yes                   both verdicts, and a warning
    no                  no                    nothing
    """
    subject, right = finder.subject, finder.right
    wrong = [each for each in compared if each.finding.agrees is False]
    # Among these may be one that agrees by its few digits.
    off = [each for each in compared if not each.printed.is_within_share(each.exact)]
    if finder.are_columns_swapped():
        # Both figures are right, so the lab judged by the right ones.
        off = []
        for each in compared:
            each.finding.understates = None
    effect = consequence(right, subject, [each.printed for each in wrong or off]) if off else None
    for each in wrong:
        if effect and each.printed.kind == "figures":  # which way it errs shows only in the ratios that rest on it
            each.finding.understates = effect.lowers
    known = [each.finding.understates for each in wrong if each.finding.understates is not None]
    claim.understates = any(known) if known else None

    if not (effect and effect.changes):
        agreeing = [(each.printed, each.exact) for each in compared if each.finding.agrees]
        effect = change_by_agreeing(right, subject, agreeing) or (effect if wrong else None)
    if effect:
        claim.verdict, claim.printed_verdict, _ = effect
    bounds = [each for each in compared if each.printed.kind == "solved"]
    is_between = any(passes_between(right, subject, each.printed, each.exact) for each in bounds)
    if wrong:
        claim.verdict_changes = is_between or bool(effect and effect.changes)
    elif effect or is_between:
        claim.verdict_changes = True
        warning = f"Warning: the verdict is {claim.verdict}; as printed it would be {claim.printed_verdict}."
        claim.notes.append(warning if effect else _BETWEEN)


# ---- One figure


def _judge_figure(printed: ClaimedFigure, finding: FigureFinding, exact: float, finder: CauseFinder) -> None:
    """Fill in a figure's finding: whether it agrees and, if not, which mistakes give it."""
    if exact > 0 or not printed.unit.decibels:
        finding.recomputed = float(printed.unit.from_si(exact))
    finding.agrees = True
    if printed.agrees(exact):
        if abs(printed.si - exact) > _COARSE * exact and not printed.is_ceiling:
            finding.notes.append(f"It agrees only because it has so few digits: {show(exact, printed.unit, 3)}.")
        return
    if printed.kind == "solved" and not understates(printed, exact) and printed.agrees(exact, steps=1):
        finding.notes.append("It is rounded to the safe side.")
        return
    mistakes = finder.causes(printed)
    for way in (each.model for each in mistakes if each.model.accepted and not each.model.pattern):
        if way.at_most_under is None or exact - printed.si <= way.at_most_under:
            finding.notes.append(way.text)
            return
    finding.agrees = False
    finding.understates = understates(printed, exact)
    finding.causes = [each.model.text for each in mistakes]
    finding.mistakes = [each.id for each in mistakes]
    if not mistakes:
        finding.notes.append(_NO_CAUSE)


def _as_sum_of_ratios(compared: _Compared, subject: ClaimSubject, right: Recomputation) -> _Compared:
    """Turn a total of values into the sum of ratios that the verdict rests on. Any other figure stays as it is."""
    printed, finding, exact = compared
    ratio = right.sum_of_ratios(subject).si if subject.adds_values(printed) else None
    if not (ratio and exact):
        return compared
    as_ratio = replace(printed, kind="ratio", unit=UNITS["1"], si=printed.number)
    if not finding.agrees and as_ratio.agrees(ratio):
        note = "It is the sum of the ratios, not of the values above it."
        return _Compared(as_ratio, FigureFinding("ratio", True, printed.text, ratio, "1", notes=[note]), ratio)
    exponent = 2 if printed.unit.dimension.is_amplitude else 1
    return _Compared(replace(as_ratio, si=ratio * (printed.si / exact) ** exponent), finding, ratio)
