"""Serve a lab's document and its audit to the Device page."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from threading import Lock
from typing import Annotated

from fastapi import APIRouter, Depends, Response

from rfexposure import caps
from rfexposure.auditing.auditor import audit
from rfexposure.auditing.claim_findings import ClaimFinding
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.checking.document_draft import Draft
from rfexposure.checking.marks import Spot, Spots
from rfexposure.diagnostics import Diagnostic, Place, refusal
from rfexposure.documents import is_pdf
from rfexposure.documents.pdf.marking import page_picture, page_sizes
from rfexposure.files.structure import Model, key
from rfexposure.files.text import refuse_oversize
from rfexposure.intake.opening import is_table, most_bytes, parse_devices, refuse_own_exhibit
from rfexposure.intake.saving import Origins, cell_in_words
from rfexposure.intake.words.meaning import UNKNOWN
from rfexposure.reports import wording
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import Vocabulary
from rfexposure.rulebook.printed_tables import typeset
from rfexposure.rulebook.sources import digest
from rfexposure.web.access import REQUEST, Body, Folder, OpenFolder, Rules, base_name, file_sent, json_body
from rfexposure.web.device_grid import ProductBody, editable, product_of
from rfexposure.web.public_api import assessor_of
from rfexposure.web.result_views import View, choices_view
from rfexposure.workspace.contents import find_document, keep_document

router = APIRouter()

# Base 64 takes four bytes for three, and the request has a little more to say.
_UPLOAD_BYTES = caps.PDF_FILE_BYTES * 7 // 5
_MOST_OPEN = 6
_SAMPLE_CELLS = 3
# These faults' own help names a command or a flag. The key is the code, and whether the fault offers answers.
_HELP_ON_THE_PAGE = {
    ("no-table", False): 'give a table with headings such as "Power (dBm)", or type the figures into the grid',
    ("scanned-document", False): "ask the lab for the original PDF or the Word file, or type the figures into the grid",
    ("long-report", False): "give the lab's exposure report, or choose the pages that have the powers and the results",
    ("long-report", True): "choose the pages that have the powers and the results; these look like its results",
}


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


# The last few documents by their SHA-256, so that an edit need not send or read one again.
# With each goes everything that decided how it was read.
_opened: dict[str, tuple[object, Spots]] = {}
_changing = Lock()


def _sent_before(sha256: str) -> Spots:
    if not (found := _opened.get(sha256)):
        raise refusal("not-sent", Place(REQUEST), "the workbench no longer has this document", "open it again")
    return found[1]


def _read(content: bytes, sha256: str, name: str, options: Options, rules: Catalog) -> Spots:
    settings = name, dict(options.map), options.sheet, options.pages, digest(tuple(rules.files))
    found = _opened.get(sha256)
    if not found or found[0] != settings:
        found = settings, Spots(Draft(content, name, Assessor(options, rules).tables))
    with _changing:
        _opened.pop(sha256, None)
        _opened[sha256] = found
        for oldest in list(_opened)[:-_MOST_OPEN]:
            del _opened[oldest]
    return found[1]


@router.post("/open")
def open_file(body: Annotated[OpenBody, Depends(json_body(_UPLOAD_BYTES))], rules: Rules) -> View:
    """Open a manifest or a lab's document. If a document gives no device, `refused` says why beside an empty one."""
    content = _sent_before(body.sha256).draft.content if body.base64 is None else file_sent(body.base64)
    name, options = base_name(body.name), Options(map=body.map, sheet=body.sheet, pages=body.pages)
    refuse_oversize(content, name, max(most_bytes(name), caps.TABLE_FILE_BYTES))
    tables = Assessor(options, rules).tables
    vocabulary = tables.vocabulary()
    if not is_table(content, name):
        return {"devices": [editable(device, vocabulary) for device in parse_devices(content, name, tables)]}
    refuse_own_exhibit(content, name)
    sha256 = hashlib.sha256(content).hexdigest()
    spots = _read(content, sha256, name, options, rules)
    draft = spots.draft
    origins = Origins(draft.reading) if draft.reading else None
    devices = [editable(device, vocabulary, origins.of(device) if origins else {}) for device in draft.devices]
    layout = {"sheets": draft.outline.sheets if draft.outline else [], "columns": list(_columns(spots))}
    refused = {"refused": [_fault(each, vocabulary) for each in draft.faults]} if draft.faults else {}
    return {"devices": devices, "sha256": sha256, "layout": layout, "document": _document_view(spots), **refused}


def _fault(fault: Diagnostic, vocabulary: Vocabulary) -> View:
    remedy = _HELP_ON_THE_PAGE.get((fault.code, bool(fault.answers)), fault.help)
    return fault.to_dict() | {"help": remedy, "choices": choices_view(fault.answers, vocabulary)}


@router.get("/picture")
def picture(sha256: str, page: int) -> Response:
    spots = _sent_before(sha256)
    png = page_picture(spots.draft.content, spots.draft.name, page, spots.frames.get(page))
    return Response(png, media_type="image/png")


@router.post("/checker")
def checker(body: Body[ProductBody], folder: OpenFolder, rules: Rules) -> View:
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
def audit_device(body: Body[ProductBody], folder: OpenFolder, rules: Rules) -> View:
    """Audit a device. The claims that disagree come first, and those that agree last."""
    audited = audit(assessor_of(body, rules), product_of(body, folder))
    claims = sorted(enumerate(audited.claims), key=lambda each: (False, None, True).index(each[1].agrees))
    return {
        "agrees": audited.agrees,
        "wrong": sum(claim.agrees is False for claim in audited.claims),
        "summary": wording.audit_summary(audited),
        "claims": [_claim(claim) | {"number": number} for number, claim in claims],
    }


@router.get("/kept-document")
def kept_document(name: str, sha256: str, folder: Folder) -> View | None:
    found = find_document(folder.tree, base_name(name), sha256)
    return found._asdict() if found else None


@router.post("/kept-document")
def keep(body: Body[DocumentBody], folder: Folder) -> View:
    with folder.writing:
        return {"file": keep_document(folder.tree, base_name(body.name), _sent_before(body.sha256).draft.content)}


def _document_view(spots: Spots) -> View:
    """Describe a document by its `parts`. A PDF also has `pages`, which are drawn when they are asked for."""
    draft = spots.draft
    parts = [
        _spot(part)
        if isinstance(part, Spot)
        else {"name": part.name, "more": part.more, "rows": [_row(*each) for each in part.rows.items()]}
        for part in spots.parts
    ]
    return {
        "pages": page_sizes(draft.content, draft.name, spots.frames) if is_pdf(draft.content) else None,
        "parts": parts,
        "suggested": [each.values[0] for fault in draft.faults for each in fault.answers if each.flag == "pages"],
    }


def _row(number: int, cells: dict[int, Spot]) -> View:
    across = range(max(cells, default=0) + 1)
    return {"number": number, "cells": [_spot(cells[column]) if column in cells else None for column in across]}


def _spot(spot: Spot) -> View:
    figures = [
        {"id": each.id, "text": each.text, "unit": each.unit, "start": each.start, "end": each.end, "box": each.box}
        for each in spot.figures
    ]
    return {"id": spot.id, "text": spot.text, "where": spot.where, "box": spot.box, "figures": figures}


def _columns(spots: Spots) -> Iterator[View]:
    """Describe each column as it was read, or by its heading alone if its table was not read."""
    reading, outline = spots.draft.reading, spots.draft.outline
    if outline is None:
        return
    tables = {each.table: each.columns for each in reading.modes.tables} if reading else {}
    for table in (*outline.contents.tables, *outline.contents.forms, *outline.contents.others):
        is_meant = table in outline.contents.tables and not reading
        tables.setdefault(table, [each if is_meant else replace(each, meaning=UNKNOWN) for each in table.columns])
    for columns in tables.values():
        for column in (each for each in columns if each.fixed is None):
            unit = column.any_unit
            heading = spots.of_source(column.heading.place)
            yield {
                "name": column.name,
                "heading": column.heading.text,
                "where": cell_in_words(column.heading.place),
                "spot": heading.id if heading else None,
                "cells": column.cells[:_SAMPLE_CELLS],
                "holds": column.holds,
                "unit": unit.symbol if unit else "",
            }


def _claim(claim: ClaimFinding) -> View:
    figures = [
        {
            "name": figure.figure.replace("_", " "),
            "text": figure.printed,
            "printed": typeset(figure.printed),
            "recomputed": typeset(wording.recomputed(figure)),
            "agrees": figure.agrees,
        }
        for figure in claim.figures
    ]
    return {
        "subject": wording.claim_subject(claim),
        "rules": claim.rules,
        "check": (claim.check or "").replace("-", " "),
        "agrees": claim.agrees,
        "figures": figures,
        "explanation": wording.claim_explanation(claim).replace("^2", "²"),
    }
