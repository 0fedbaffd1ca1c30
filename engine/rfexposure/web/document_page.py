"""What the Device page asks about a lab's document. These routes are no part of the public API."""

import base64
import hashlib
from threading import Lock
from typing import Annotated, NamedTuple

from fastapi import APIRouter, Depends, Response

from rfexposure import caps
from rfexposure.answers import Question
from rfexposure.auditing.auditor import audit
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.checking.drafts import Draft
from rfexposure.checking.marks import Spots
from rfexposure.diagnostics import Diagnostic, Place, refusal
from rfexposure.documents.pdf.marking import page_picture
from rfexposure.files.structure import Model, key
from rfexposure.files.text import refuse_oversize
from rfexposure.intake.manifests.origins import Origins
from rfexposure.intake.opening import is_table, most_bytes, parse_devices, refuse_own_exhibit
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import Vocabulary
from rfexposure.rulebook.ruleset import digest
from rfexposure.web.access import Folder, OpenFolder, Rules
from rfexposure.web.bodies import ProductBody, assessor_of, base_name, product_of, reading
from rfexposure.web.device.document import audit_view, document_view, ledger_view
from rfexposure.web.device.editing import editable
from rfexposure.web.device.questions import in_page_words, question_view
from rfexposure.web.figures import View
from rfexposure.web.guards import REQUEST
from rfexposure.workspace.documents import find_document, keep_document

router = APIRouter()

# Base 64 takes four bytes for three, and the request has a little more to say.
_UPLOAD_BYTES = caps.PDF_FILE_BYTES * 7 // 5
_MOST_OPEN = 6


class OpenBody(Model):
    name: str
    base64: str | None = None
    sha256: str = key("Without `base64`: that of a document that was sent before.", "")
    map: dict[str, str] = key("What columns and passages hold.", {})
    sheet: str | None = None
    pages: str | None = None


class DocumentBody(Model):
    name: str
    sha256: str


class _Opened(NamedTuple):
    """`way` stands for all that decides how it was read."""

    way: object
    spots: Spots


# The last few documents by their SHA-256, so that an edit need not send or read one again.
_opened: dict[str, _Opened] = {}
_changing = Lock()


def _sent_before(sha256: str) -> Spots:
    if not (found := _opened.get(sha256)):
        raise refusal("not-sent", Place(REQUEST), "the workbench no longer has this document", "open it again")
    return found.spots


def _read(content: bytes, sha256: str, name: str, options: Options, rules: Catalog) -> Spots:
    way = name, dict(options.map), options.sheet, options.pages, digest(tuple(rules.files))
    found = _opened.get(sha256)
    if not found or found.way != way:
        found = _Opened(way, Spots(Draft(content, name, Assessor(options, rules).tables)))
    with _changing:
        _opened.pop(sha256, None)
        _opened[sha256] = found
        for oldest in list(_opened)[:-_MOST_OPEN]:
            del _opened[oldest]
    return found.spots


@router.post("/open")
def open_file(body: Annotated[OpenBody, Depends(reading(OpenBody, _UPLOAD_BYTES))], rules: Rules) -> View:
    """A document that gives no device is `refused`, and has an empty one to type into."""
    content = _sent_before(body.sha256).draft.content if body.base64 is None else _decoded(body.base64)
    name, options = base_name(body.name), Options(map=body.map, sheet=body.sheet, pages=body.pages)
    refuse_oversize(content, name, max(most_bytes(name), caps.TABLE_FILE_BYTES))
    tables = Assessor(options, rules).tables
    vocabulary = tables.vocabulary()
    if not is_table(content, name):
        return {"devices": [editable(device, vocabulary) for device in parse_devices(content, name, tables)]}
    refuse_own_exhibit(content, name)
    sha256 = hashlib.sha256(content).hexdigest()
    spots = _read(content, sha256, name, options, rules)
    draft, ledger = spots.draft, ledger_view(spots)
    origins = Origins(draft.reading) if draft.reading else None
    devices = [editable(device, vocabulary, origins.of(device) if origins else {}) for device in draft.devices]
    refused = (
        {"refused": [_fault(each, vocabulary) for each in draft.faults], "outline": ledger} if draft.faults else {}
    )
    return {"devices": devices, "sha256": sha256, "ledger": ledger, "document": document_view(spots), **refused}


def _decoded(text: str) -> bytes:
    try:
        return base64.b64decode(text, validate=True)
    except ValueError:
        raise refusal("bad-value", Place(REQUEST), "the file is not in base 64", "reload the page") from None


def _fault(fault: Diagnostic, vocabulary: Vocabulary) -> View:
    remedy = question_view(Question(fault.help, fault.answers), vocabulary)
    worded = {"message": in_page_words(fault.message), "help": remedy["words"], "choices": remedy["choices"]}
    return fault.to_dict() | worded


@router.get("/picture")
def picture(sha256: str, page: int) -> Response:
    spots = _sent_before(sha256)
    png = page_picture(spots.draft.content, spots.draft.name, page, spots.frames.get(page))
    return Response(png, media_type="image/png")


@router.post("/checker")
def checker(body: Annotated[ProductBody, Depends(reading(ProductBody))], folder: OpenFolder, rules: Rules) -> View:
    """Hold a device against the document that its `reading` names, and say what to mark there."""
    device = product_of(body, folder)
    if not (stated := device.manifest.reading):
        raise refusal("bad-value", Place(REQUEST), "the device was not read from a document", "open one")
    options = Options(map=stated.map, sheet=stated.sheet, pages=stated.pages)
    spots = _read(_sent_before(stated.sha256).draft.content, stated.sha256, base_name(stated.document), options, rules)
    held, ledger = spots.draft.held(device)
    assert held.manifest.reading
    inputs = spots.of_inputs(held)
    doubted = (ledger and spots.of_source(ledger.source_of(each)) for each in held.manifest.reading.doubts)
    return {
        "reading": held.source.data["reading"],
        "notes": held.notes,
        "user": folder.user if folder else None,
        "marks": {spot.id: mark._asdict() for spot, mark in spots.marks(ledger, inputs).items()},
        "cells": {".".join(map(str, path)): spot.id for path, spot in inputs.items()},
        "doubts": [spot.id if spot else None for spot in doubted],
        "claims": [{text: spot.id for text, spot in each.items()} for each in spots.of_claims(held)],
    }


@router.post("/audit")
def audit_device(body: Annotated[ProductBody, Depends(reading(ProductBody))], folder: OpenFolder, rules: Rules) -> View:
    assessor, device = assessor_of(body, rules), product_of(body, folder)
    return audit_view(audit(assessor, device))


@router.get("/kept-document")
def kept_document(name: str, sha256: str, folder: Folder) -> View | None:
    found = find_document(folder.enclosure, base_name(name), sha256)
    return found._asdict() if found else None


@router.post("/kept-document")
def keep(body: Annotated[DocumentBody, Depends(reading(DocumentBody))], folder: Folder) -> View:
    with folder.writing:
        return {"file": keep_document(folder.enclosure, base_name(body.name), _sent_before(body.sha256).draft.content)}
