"""What the Device page asks about a lab's document. These routes are no part of the public API."""

import base64
from typing import Annotated

from fastapi import APIRouter, Depends

from rfexposure import caps
from rfexposure.answers import Question
from rfexposure.auditing.auditor import audit
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.files.structure import Model, key
from rfexposure.files.text import refuse_oversize
from rfexposure.intake.manifests.origins import Origins
from rfexposure.intake.opening import is_table, parse_devices, refuse_own_exhibit
from rfexposure.intake.options import TableOptions
from rfexposure.intake.reader import outline_of, read_lab_document
from rfexposure.web.access import OpenFolder, Rules
from rfexposure.web.bodies import ProductBody, assessor_of, base_name, product_of, reading
from rfexposure.web.device.editing import editable
from rfexposure.web.device.ledger import audit_view, outline_view, reading_view
from rfexposure.web.device.questions import in_page_words, question_view
from rfexposure.web.figures import View
from rfexposure.web.guards import REQUEST

router = APIRouter()

# Base 64 takes four bytes for three, and the request has a little more to say.
_UPLOAD_BYTES = caps.TABLE_FILE_BYTES * 7 // 5


class OpenBody(Model):
    name: str
    base64: str
    map: dict[str, str] = key("What columns and passages hold.", {})
    sheet: str | None = None


@router.post("/open")
def open_file(body: Annotated[OpenBody, Depends(reading(OpenBody, _UPLOAD_BYTES))], rules: Rules) -> View:
    """A document that is refused is answered too, with what can be chosen to get further."""
    try:
        content = base64.b64decode(body.base64, validate=True)
    except ValueError:
        raise refusal("bad-value", Place(REQUEST), "the file is not in base 64", "reload the page") from None
    name = base_name(body.name)
    refuse_oversize(content, name, caps.TABLE_FILE_BYTES)
    options = Assessor(Options(map=body.map, sheet=body.sheet), rules).tables
    vocabulary = options.vocabulary()
    if not is_table(content, name):
        return {"devices": [editable(device, vocabulary) for device in parse_devices(content, name, options)]}
    refuse_own_exhibit(content, name)
    try:
        read = read_lab_document(content, name, options)
    except InputError as error:
        return {"refused": _faults(error, options), "outline": _outline(content, name, options)}
    origins = Origins(read)
    devices = [editable(device, vocabulary, origins.of(device)) for device in read.devices]
    return {"devices": devices, "ledger": reading_view(read, vocabulary)}


def _faults(error: InputError, options: TableOptions) -> list[View]:
    vocabulary = options.vocabulary()
    views = []
    for fault in error.diagnostics:
        remedy = question_view(Question(fault.help, fault.answers), vocabulary)
        worded = {"message": in_page_words(fault.message), "help": remedy["words"], "choices": remedy["choices"]}
        views.append(fault.to_dict() | worded)
    return views


def _outline(content: bytes, name: str, options: TableOptions) -> View:
    try:
        return outline_view(outline_of(content, name, options))
    except InputError:
        return {"sheets": [], "columns": []}


@router.post("/audit")
def audit_device(body: Annotated[ProductBody, Depends(reading(ProductBody))], folder: OpenFolder, rules: Rules) -> View:
    assessor, device = assessor_of(body, rules), product_of(body, folder)
    return audit_view(audit(assessor, device))
