"""Serve the public JSON API. Each route answers as the command of the same name does."""

import json
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Response

from rfexposure.assessment.results import Result, Serialisable
from rfexposure.auditing.auditor import audit
from rfexposure.auditing.claim_findings import Audit
from rfexposure.checking.assessor import Assessor
from rfexposure.devices.device import Device
from rfexposure.exhibit.formats import FORMATS
from rfexposure.exhibit.stationery import Stationery
from rfexposure.exhibit.writing import ExhibitOptions, ExhibitWriter
from rfexposure.explaining.explainer import Focus, explain
from rfexposure.explaining.trace import Explanation
from rfexposure.files.structure import Model
from rfexposure.solving.solutions import Solution
from rfexposure.solving.solver import solve
from rfexposure.web.access import Rules
from rfexposure.web.bodies import (
    CheckBody,
    ExplainBody,
    ReportBody,
    SolveBody,
    assessor_of,
    device_of,
    json_body,
)
from rfexposure.workspace.exhibits import DRAWING

router = APIRouter(prefix="/api")
BODIES = (CheckBody, ExplainBody, SolveBody, ReportBody)
SCHEMAS = "#/components/schemas/"


@dataclass
class ReportedFault:
    """This is one fault in the input. `path` leads to the key in the manifest or the rule file."""

    code: str
    severity: str
    message: str
    help: str
    file: str
    line: int | None
    column: int | None
    path: list[str | int]


@dataclass
class Refusal:
    diagnostics: list[ReportedFault]


def _described(body: type[Model], answer: dict[str, Any]) -> dict[str, Any]:
    """Describe a route for OpenAPI. FastAPI cannot find its body, which `json_body` reads."""
    content = {"application/json": {"schema": {"$ref": SCHEMAS + body.__name__}}}
    reasons = {403: "Foreign Host or Origin, or a wrong token", 413: "Request too large", 422: "Unusable input"}
    refusals = {status: {"model": Refusal, "description": reason} for status, reason in reasons.items()}
    return {
        "openapi_extra": {"requestBody": {"required": True, "content": content}},
        "responses": {200: answer, **refusals},
    }


def _printed(answer: Serialisable) -> Response:
    return Response(f"{answer.to_json()}\n", media_type="application/json")


@router.post("/check", operation_id="check", **_described(CheckBody, {"model": Result}))
def check_device(body: Annotated[CheckBody, Depends(json_body(CheckBody))], rules: Rules) -> Response:
    """Return what `rfx check --format json` prints. The status is 200 whatever the verdict."""
    return _printed(assessor_of(body, rules).assess(device_of(body)))


@router.post("/explain", operation_id="explain", **_described(ExplainBody, {"model": Explanation}))
def explain_device(body: Annotated[ExplainBody, Depends(json_body(ExplainBody))], rules: Rules) -> Response:
    """Return what `rfx explain --format json` prints."""
    focus = Focus(body.transmitter, body.mode, body.check)
    return _printed(explain(assessor_of(body, rules), device_of(body), focus))


@router.post("/solve", operation_id="solve", **_described(SolveBody, {"model": Solution}))
def solve_device(body: Annotated[SolveBody, Depends(json_body(SolveBody))], rules: Rules) -> Response:
    """Return what `rfx solve --format json` prints."""
    return _printed(solve(assessor_of(body, rules), device_of(body), body.target, body.check))


@router.post("/audit", operation_id="audit", **_described(CheckBody, {"model": Audit}))
def audit_device(body: Annotated[CheckBody, Depends(json_body(CheckBody))], rules: Rules) -> Response:
    """Return what `rfx audit --format json` prints for a manifest with claims."""
    return _printed(audit(assessor_of(body, rules), device_of(body)))


_FILE = {"description": "The exhibit", "content": {each.media_type: {} for each in FORMATS.values()}}


@router.post("/report", operation_id="report", response_class=Response, **_described(ReportBody, _FILE))
def report_device(body: Annotated[ReportBody, Depends(json_body(ReportBody))], rules: Rules) -> Response:
    """Return the file that `rfx report` writes. Any warnings are in the header Rfx-Warnings, as a JSON list."""
    return exhibit_response(assessor_of(body, rules), device_of(body), body)


def exhibit_response(
    assessor: Assessor, device: Device, body: ReportBody, profile: Stationery | None = None
) -> Response:
    exhibit = ExhibitWriter(assessor, device, ExhibitOptions(body.full, body.basis, profile, Stationery(lab=body.lab)))
    with DRAWING:
        content = exhibit.render(body.format)
    headers = {"Content-Disposition": f'attachment; filename="exhibit.{body.format}"'}
    if exhibit.warnings:
        headers["Rfx-Warnings"] = json.dumps([{"message": w.message, "help": w.help} for w in exhibit.warnings])
    return Response(content, media_type=FORMATS[body.format].media_type, headers=headers)
