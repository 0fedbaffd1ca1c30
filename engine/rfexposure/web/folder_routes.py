"""Let any page read and write the open folder. These routes are no part of the public API."""

import datetime
import json
from typing import Annotated

from fastapi import APIRouter, Depends, Response

from rfexposure.assessment.results import JsonObject
from rfexposure.diagnostics import InputError
from rfexposure.files.structure import Model
from rfexposure.rulebook.sources import digest, identity, is_shipped
from rfexposure.web.access import Folder, OpenFolder, Rules
from rfexposure.web.bodies import ProductBody, ReportBody, assessor_of, json_body, product_of
from rfexposure.web.public_api import exhibit_response
from rfexposure.web.result_views import View
from rfexposure.workspace.contents import Product

router = APIRouter()


class SaveBody(Model):
    """This request saves a product. Without a name it makes a new one."""

    manifest: JsonObject
    name: str | None = None
    version: str = ""


class ExhibitBody(ProductBody, ReportBody):
    pass


@router.get("/rules-stamp")
def rules_stamp(folder: Folder, rules: Rules) -> str:
    """Give a text that changes whenever the rules, the settings or the date could change a verdict."""
    files = dict.fromkeys(rules.files)
    faults = rules.misnamed()
    for source in rules.files:
        try:
            # A team's rules clear nothing once their examples fail, and the catalog does not list files of examples.
            for layer in () if is_shipped(source) else rules.layers(source):
                files[layer] = None
                if not is_shipped(layer) and (examples := rules.examples_beside(layer)):
                    files[examples] = None
        except InputError as error:
            faults += error.diagnostics
    return f"{datetime.date.today()} {digest(tuple(files))} {folder.settings()} {list(map(str, faults))}"


@router.get("/folder")
def folder_view(folder: OpenFolder, rules: Rules) -> View | None:
    """Describe the open folder. Every page starts with this, so faulty files are left to the Products page."""
    if folder is None:
        return None
    try:
        assessor = folder.assessor(rules)
        chosen = [identity(each) for each in assessor.sources]
        settings = folder.settings().model_dump(include={"margin", "policy"}, exclude_none=True)
    except InputError:
        chosen, settings = [], {}
    profile = next(iter(folder.profiles()), None)
    return {"name": folder.root.name, "path": str(folder.root), "rules": chosen, "profile": profile, **settings}


def _product_view(product: Product) -> View:
    # TOML has dates and infinities, which JSON lacks.
    manifest = json.loads(json.dumps(product.readable().source.data, default=str), parse_constant=str)
    return {"name": product.name, "version": product.version, "manifest": manifest}


@router.get("/product")
def read_product(name: str, folder: Folder) -> View:
    return _product_view(folder.product(name))


@router.post("/product")
def save_product(body: Annotated[SaveBody, Depends(json_body(SaveBody))], folder: Folder) -> View:
    if body.name is None:
        return _product_view(folder.create(body.manifest))
    return _product_view(folder.save(body.name, body.manifest, body.version))


@router.get("/document")
def read_document(name: str, folder: Folder) -> Response:
    """Send a file of the folder as a download, so that it cannot run as one of the workbench's pages."""
    headers = {"Content-Disposition": "attachment"}
    return Response(folder.read(name), media_type="application/octet-stream", headers=headers)


@router.post("/exhibit")
def exhibit(
    body: Annotated[ExhibitBody, Depends(json_body(ExhibitBody))], folder: OpenFolder, rules: Rules
) -> Response:
    """Write an exhibit as /api/report does, with the folder's profile."""
    profile = folder.stationery() if folder else None
    return exhibit_response(assessor_of(body, rules, folder), product_of(body, folder), body, profile)
