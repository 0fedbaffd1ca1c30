"""Serve the public JSON API. Each route answers as the command of the same name does."""

import json
from dataclasses import dataclass
from typing import Any, Literal

from fastapi import APIRouter, Response
from pydantic.json_schema import models_json_schema

from rfexposure.assessment.results import Result, Serialisable
from rfexposure.auditing.auditor import audit
from rfexposure.auditing.claim_findings import Audit
from rfexposure.checking.assessor import Assessor, Choice, Options
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import Place, refusal
from rfexposure.exhibit.formats import FORMATS
from rfexposure.exhibit.stationery import Stationery
from rfexposure.exhibit.writing import ExhibitOptions, ExhibitWriter
from rfexposure.explaining.explainer import Focus, explain
from rfexposure.explaining.trace import Explanation
from rfexposure.files.structure import Model, key
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.loading.models import Stated
from rfexposure.rulebook.sources import rule_source
from rfexposure.solving.solutions import Solution
from rfexposure.solving.solver import solve
from rfexposure.web.access import Body, Rules, base_name, by_id
from rfexposure.workspace.contents import device_of
from rfexposure.workspace.exhibits import DRAWING
from rfexposure.workspace.folder import Workspace

router = APIRouter(prefix="/api")

ExhibitFormat = Literal["pdf", "docx", "html", "xlsx", "md"]
_SCHEMAS = "#/components/schemas/"
_MOST_RULE_SETS = 64


# ---- The requests


class RuleText(Model):
    """A rule file given as text may include and extend the files that the server knows."""

    text: str = key("The TOML of the file.")
    name: str = key("What results and errors call it.", "rules.toml", max_length=200)


class CheckBody(Model):
    """A request to check has a device and the flags of `rfx check`."""

    device: dict[str, Any] = key("The manifest, as JSON.")
    rules: list[str | RuleText] | str | None = key(
        'Rule sets, each an id such as "fcc", an id@edition, or {"text": ...}. Never a path.', None
    )
    policy: str | RuleText | None = key("The tolerance policy: an id, or its text. Default: the device's.", None)
    as_of: str | None = key("The date that picks editions, such as 2030-01-31. Default: today.", None)
    default: dict[str, Stated] = key("Inputs to fill in where they are missing.", {})
    set: dict[str, Stated] = key("Inputs to replace everywhere.", {})
    strict: bool = key("Let no unverified figure clear anything.", False)
    margin: str | None = key('A design margin, such as "3 dB".', None)
    together: list[str | list[str]] | str | None = key(
        'Groups that transmit together, for a device that does not say: ["wifi+lte"], or "none".', None
    )


class ExplainBody(CheckBody):
    """A request to explain has a device and the flags of `rfx explain`."""

    transmitter: str | None = key("Only this transmitter.", None)
    mode: str | int | None = key("A mode's index or name. Default: each transmitter's worst.", None)
    check: str | None = key("Only this check or sum.", None)


class SolveBody(CheckBody):
    """A request to solve has a device and the flags of `rfx solve`."""

    target: Literal["distance", "gain", "power"] = key("What to solve for.", alias="for")
    check: str | None = key("Find where this check or sum reaches its limit.", None)


class ReportBody(CheckBody):
    """A request to report has a device and the kind of exhibit to make for it."""

    format: ExhibitFormat = key("The file format.", "pdf")
    lab: str = key("The name of the laboratory, for the head of each page.", "", max_length=200)
    basis: str | None = key("The check that the exhibit argues, where several clear. Default: the rule set's.", None)
    full: bool = key("Write the lab's whole working record instead.", False)


def _choice(stated: str | RuleText, flag: str) -> Choice:
    return by_id(stated, flag) if isinstance(stated, str) else rule_source(stated.text, base_name(stated.name))


def assessor_of(body: CheckBody, catalog: Catalog, folder: Workspace | None = None) -> Assessor:
    """Make the assessor for a request. A folder's rule sets and policy hold where request and device name none."""
    rules: list[Choice] | None = None
    if body.rules is not None:
        rules = []
        for stated in [body.rules] if isinstance(body.rules, str) else body.rules:
            parts = [part.strip() for part in stated.split(",")] if isinstance(stated, str) else [stated]
            if len(rules) + len(parts) > _MOST_RULE_SETS:
                raise refusal("too-large", Place("rules"), f"over {_MOST_RULE_SETS} rule sets are named", "name fewer")
            rules += [_choice(part, "rules") for part in parts]
    policy = None if body.policy is None else _choice(body.policy, "policy")
    options = Options(
        rules, policy, body.as_of, body.default, body.set, body.strict, together=body.together, margin=body.margin
    )
    return folder.assessor(catalog, options) if folder else Assessor(options, catalog)


# ---- The routes


@dataclass
class ReportedFault:
    """A diagnostic is one fault in the input. `path` leads to the key in the manifest or the rule file."""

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
    content = {"application/json": {"schema": {"$ref": _SCHEMAS + body.__name__}}}
    reasons = {403: "Foreign Host or Origin, or a wrong token", 413: "Request too large", 422: "Unusable input"}
    refusals = {status: {"model": Refusal, "description": reason} for status, reason in reasons.items()}
    return {
        "openapi_extra": {"requestBody": {"required": True, "content": content}},
        "responses": {200: answer, **refusals},
    }


def body_schemas() -> dict[str, Any]:
    """Give the schemas to which `_described` refers."""
    bodies = (CheckBody, ExplainBody, SolveBody, ReportBody)
    _, schemas = models_json_schema([(each, "validation") for each in bodies], ref_template=_SCHEMAS + "{model}")
    return dict(schemas["$defs"])


def printed(answer: Serialisable) -> Response:
    return Response(f"{answer.to_json()}\n", media_type="application/json")


@router.post("/check", operation_id="check", **_described(CheckBody, {"model": Result}))
def check_device(body: Body[CheckBody], rules: Rules) -> Response:
    """Return what `rfx check --format json` prints. The status is 200 whatever the verdict."""
    return printed(assessor_of(body, rules).assess(device_of(body.device)))


@router.post("/explain", operation_id="explain", **_described(ExplainBody, {"model": Explanation}))
def explain_device(body: Body[ExplainBody], rules: Rules) -> Response:
    """Return what `rfx explain --format json` prints."""
    focus = Focus(body.transmitter, body.mode, body.check)
    return printed(explain(assessor_of(body, rules), device_of(body.device), focus))


@router.post("/solve", operation_id="solve", **_described(SolveBody, {"model": Solution}))
def solve_device(body: Body[SolveBody], rules: Rules) -> Response:
    """Return what `rfx solve --format json` prints."""
    return printed(solve(assessor_of(body, rules), device_of(body.device), body.target, body.check))


@router.post("/audit", operation_id="audit", **_described(CheckBody, {"model": Audit}))
def audit_device(body: Body[CheckBody], rules: Rules) -> Response:
    """Return what `rfx audit --format json` prints for a manifest with claims."""
    return printed(audit(assessor_of(body, rules), device_of(body.device)))


_FILE = {"description": "The exhibit", "content": {each.media_type: {} for each in FORMATS.values()}}


@router.post("/report", operation_id="report", response_class=Response, **_described(ReportBody, _FILE))
def report_device(body: Body[ReportBody], rules: Rules) -> Response:
    """Return the file that `rfx report` writes. Any warnings are in the header Rfx-Warnings, as a JSON list."""
    return exhibit_response(assessor_of(body, rules), device_of(body.device), body)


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
