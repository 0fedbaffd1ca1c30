"""Make a copy of a lab's PDF with the marks that the workbench shows, and the audit's findings beside their figures."""

from __future__ import annotations

from collections.abc import Iterator

from rfexposure.auditing.auditor import audit
from rfexposure.checking.assessor import Assessor
from rfexposure.checking.document_draft import Draft
from rfexposure.checking.marks import Spot, Spots
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import InputError
from rfexposure.documents.pdf.marking import Annotation, MarkKind, annotated
from rfexposure.intake.ledger import Ledger
from rfexposure.reports import wording

# What is said of a spot. With none, it is said of the whole document.
_Remark = tuple[Spot | None, MarkKind, str]


def marked_pdf(draft: Draft, assessor: Assessor) -> bytes:
    spots = Spots(draft)
    remarks: list[_Remark] = [(None, "open", f"Nothing was taken: {each.message}.") for each in draft.faults]
    if draft.reading:
        for device in draft.devices:
            marks = spots.marks(draft.reading.ledger, spots.of_inputs(device))
            remarks += ((spot, mark.kind, mark.words) for spot, mark in marks.items() if mark.kind)
            remarks += _findings(device, assessor, spots)
            remarks += _questions(device, assessor, spots, draft.reading.ledger)
    # A question or a finding takes the place of a plain mark.
    doubted = {spot for spot, kind, _ in remarks if kind in ("open", "wrong")}
    annotations = [
        Annotation(kind, text, _page_of(spot), spot.box if spot else None)
        for spot, kind, text in dict.fromkeys(remarks)
        if kind in ("open", "wrong") or (spot and spot.box and spot not in doubted)
    ]
    return annotated(draft.content, draft.name, spots.frames, annotations)


def _page_of(spot: Spot | None) -> int:
    if spot and spot.box:
        return spot.box.page
    return (spot and spot.line) or 1


def _questions(device: Device, assessor: Assessor, spots: Spots, ledger: Ledger) -> Iterator[_Remark]:
    result, reading = assessor.assess(device), assessor.with_answers(device).manifest.reading
    assert reading and result.reading
    for figure in result.reading.open:
        spot = spots.of_source(ledger.source_of(reading.doubts[figure.number]))
        yield spot, "open", figure.question if spot else f"At {figure.place}: {figure.text} {figure.question}"


def _findings(device: Device, assessor: Assessor, spots: Spots) -> Iterator[_Remark]:
    try:
        claims = audit(assessor, device).claims
    except InputError:
        return  # it prints no result, or lacks an input to recompute one from
    for claim, own in zip(claims, spots.of_claims(device), strict=True):
        for figure in (each for each in claim.figures if each.agrees is False):
            yield own.get(figure.printed), "wrong", wording.claim_explanation(claim)
        for figure in (each for each in claim.figures if each.agrees is None and each.recomputed is not None):
            words = f"This cannot be reproduced: the inputs that were read give {wording.recomputed(figure)}."
            yield own.get(figure.printed), "wrong", " ".join([words, *figure.notes])
