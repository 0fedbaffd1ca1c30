"""What the form asks for. These routes are no part of the public API."""

import datetime
import json
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from typing import Annotated

from fastapi import APIRouter, Depends, Response
from fastapi.responses import JSONResponse, StreamingResponse

from rfexposure.authoring.amending.edits import BandSplit, Edits
from rfexposure.authoring.amending.proposal import draft_source, propose
from rfexposure.authoring.amending.sheets import sheets_of
from rfexposure.authoring.amending.succession import file_name_for, reach_of, require_savable
from rfexposure.authoring.country.starter import new_country
from rfexposure.checking.assessor import Assessor
from rfexposure.diagnostics import Diagnostic, InputError, Place, refusal
from rfexposure.files.source import Source
from rfexposure.files.structure import Model
from rfexposure.rulebook.catalog import Catalog, identity, revision_of
from rfexposure.web.access import Folder, OpenFolder, Rules
from rfexposure.web.bodies import DeviceBody, by_id, device_of, reading
from rfexposure.web.changing.effects import effects
from rfexposure.web.changing.views import form_view, proposal_view
from rfexposure.web.drafts import DraftBody, RuleDraft
from rfexposure.web.figures import View
from rfexposure.workspace.contents import Product
from rfexposure.workspace.folder import ConflictError, Workspace
from rfexposure.workspace.outcomes import ProductOutcome

router = APIRouter(prefix="/change")


class FormBody(Model):
    rules: str
    splits: list[BandSplit]


class EditsBody(Model):
    """`base` is the digest of the rules that the form was drawn from."""

    rules: str
    base: str
    edits: Edits
    thorough: bool = True


class TextBody(Model):
    text: str


class CountryBody(Model):
    rules: str
    id: str


@router.post("/country")
def country(body: Annotated[CountryBody, Depends(reading(CountryBody))], catalog: Rules) -> Response:
    """Write what `rfx rules new --like` would, for the text editor."""
    return JSONResponse({"text": new_country(catalog, catalog.find(by_id(body.rules)), body.id, None)})


@router.post("/form")
def form(body: Annotated[FormBody, Depends(reading(FormBody))], catalog: Rules) -> Response:
    rule_set = catalog.compile(catalog.find(by_id(body.rules)))
    return JSONResponse(form_view(catalog, rule_set, sheets_of(rule_set, body.splits)))


def _parent(catalog: Catalog, body: EditsBody) -> Source:
    parent = catalog.find(by_id(body.rules))
    if catalog.compile(parent).sha256 != body.base:
        message = f"{identity(parent)} has been changed, in another tab or on disk, since this form was drawn"
        remedy = f"Nothing is lost. Your figures now stand on revision {revision_of(parent)}: look at them again."
        raise ConflictError([Diagnostic("changed-meanwhile", Place(""), message, remedy)])
    return parent


@router.post("/review")
def review(body: Annotated[EditsBody, Depends(reading(EditsBody))], catalog: Rules) -> Response:
    return JSONResponse(proposal_view(propose(catalog, _parent(catalog, body), body.edits, thorough=body.thorough)))


@router.post("/save")
def save(body: Annotated[EditsBody, Depends(reading(EditsBody))], catalog: Rules, folder: OpenFolder) -> Response:
    """Without a folder the file is only handed back. The catalog first looks at the disk here, under the lock."""
    with folder.writing if folder else nullcontext():
        proposal = propose(catalog, _parent(catalog, body), body.edits)
        if not proposal.figures and not proposal.faults:
            raise refusal("nothing-to-amend", Place(""), "no figure is changed", "type a new figure first")
        if not proposal.is_ready:
            return JSONResponse({"unsettled": proposal_view(proposal)})
        return JSONResponse(_keep(catalog, proposal.text, folder))


@router.post("/save-text")
def save_text(body: Annotated[TextBody, Depends(reading(TextBody))], catalog: Rules, folder: Folder) -> Response:
    with folder.writing:
        return JSONResponse(_keep(catalog, body.text, folder))


def _keep(catalog: Catalog, text: str, folder: Workspace | None) -> View:
    source = draft_source(text)
    require_savable(catalog, source)
    name, reach = file_name_for(source), list(reach_of(catalog, source))
    start = catalog.in_force(source)[0]
    return {
        "from": start.isoformat() if start > datetime.date.today() else None,
        "file": folder.add_rule_file(name, text) if folder else name,
        "text": text,
        "id": source.data["id"],
        "name": identity(source),
        "title": catalog.compile(source).header.title,
        "revision": revision_of(source),
        "reach": reach,
    }


@router.post("/products")
def products(body: Annotated[DraftBody, Depends(reading(DraftBody))], catalog: Rules, folder: OpenFolder) -> Response:
    """Those of the folder, or without one the device in the request. The answer comes as one line for each part."""
    before, after = RuleDraft(catalog, body.rules, body.file, body.text).assessors(body.strict)
    if folder:
        parts = effects(folder.products(), before, after, folder.outcomes)
    else:
        opened = [] if body.device is None else [Product("", "", device_of(DeviceBody(device=body.device)))]
        parts = effects(opened, before, after, _one_by_one)
    return StreamingResponse(_lines(parts), media_type="application/x-ndjson")


def _one_by_one(assessor: Assessor, opened: Sequence[Product]) -> Iterator[ProductOutcome]:
    for product in opened:
        try:
            yield product, assessor.assess(product.readable())
        except InputError as error:
            yield product, error


def _lines(parts: Iterator[View]) -> Iterator[str]:
    try:
        for part in parts:
            yield json.dumps(part) + "\n"
    except InputError as error:
        yield json.dumps({"diagnostics": [each.to_dict() for each in error.diagnostics]}) + "\n"
