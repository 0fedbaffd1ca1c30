"""Define the bodies of requests, and read them with the same care and the same messages as a file."""

from __future__ import annotations

import json
from collections.abc import Awaitable, Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, TypeVar

from fastapi import Request

from rfexposure import caps
from rfexposure.checking.assessor import Assessor, Choice, Options
from rfexposure.devices.device import Device
from rfexposure.diagnostics import Diagnostic, InputError, Place, printable, refusal
from rfexposure.files.source import Source, parse_source, require_format
from rfexposure.files.structure import Model, key, validate
from rfexposure.files.text import decode, tidy
from rfexposure.rulebook.catalog import Catalog, is_path
from rfexposure.rulebook.loading.models import RULE_FORMAT, Stated
from rfexposure.web.access import REQUEST, no_folder
from rfexposure.workspace.folder import Workspace

# The name under which diagnostics refer to the device in a request.
DEVICE = "device.json"
_MOST_RULE_SETS = 64

M = TypeVar("M", bound=Model)


class OversizeError(InputError):
    """The request itself is too large, whatever it holds."""


class RuleText(Model):
    """This is a rule file given as text. It may include and extend the files that the server knows."""

    text: str = key("The TOML of the file.")
    name: str = key("What results and errors call it.", "rules.toml", max_length=200)


class DeviceBody(Model):
    device: dict[str, Any] = key("The manifest, as JSON.")


class CheckBody(DeviceBody):
    """This request has a device and the flags of `rfx check`."""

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


class StatedOrigin(Model):
    path: list[str | int]
    place: str


class ProductBody(CheckBody):
    """This request from a page has a device, which may be an edit of one of the folder's products."""

    product: str | None = None
    # Where its values came from, for a derivation to cite. With these, one that has none cites nothing.
    origins: list[StatedOrigin] | None = None


class ExplainBody(CheckBody):
    """This request has a device and the flags of `rfx explain`."""

    transmitter: str | None = key("Only this transmitter.", None)
    mode: str | int | None = key("A mode's index or name. Default: each transmitter's worst.", None)
    check: str | None = key("Only this check or sum.", None)


class SolveBody(CheckBody):
    """This request has a device and the flags of `rfx solve`."""

    target: Literal["distance", "gain", "power"] = key("What to solve for.", alias="for")
    check: str | None = key("Find where this check or sum reaches its limit.", None)


class ReportBody(CheckBody):
    """This request has a device and the kind of exhibit to make for it."""

    format: Literal["pdf", "docx", "html", "xlsx", "md"] = key("The file format.", "pdf")
    lab: str = key("The name of the laboratory, for the head of each page.", "", max_length=200)
    basis: str | None = key("The check that the exhibit argues, where several clear. Default: the rule set's.", None)
    full: bool = key("Write the lab's whole working record instead.", False)


def json_body(model: type[M], most: int = caps.TEXT_FILE_BYTES) -> Callable[[Request], Awaitable[M]]:
    """Make a FastAPI dependency that reads a request's body, of at most `most` bytes, as a model."""

    async def read(request: Request) -> M:
        content, announced = bytearray(), request.headers.get("content-length", "")
        too_large = announced.isdecimal() and int(announced) > most
        if not too_large:
            async for chunk in request.stream():
                content += chunk
                if too_large := len(content) > most:
                    break
        if too_large:
            message = f"the request is over the size limit of {most // 1_000_000} MB"
            raise OversizeError([Diagnostic("too-large", Place(REQUEST), message, "send a smaller device or file")])
        source = parse_source(decode(bytes(content), REQUEST), f"{REQUEST}.json")
        found: list[Diagnostic] = []
        body = validate(model, source.data, source.place, found)
        if body is None:
            raise InputError(found)
        return body

    return read


def base_name(name: str) -> str:
    """Take the folders off a file's name, so that a text cannot pass itself off as a shipped file."""
    return printable(name).replace("\\", "/").rpartition("/")[2] or "unnamed"


@lru_cache(maxsize=16)
def rule_source(text: str, name: str, path: Path | None = None) -> Source:
    """Parse a rule file's text. The same text gives the same Source, so what is compiled from it can be reused."""
    source = parse_source(tidy(text), name, path)
    require_format(source, RULE_FORMAT)
    return source


def by_id(name: str, flag: str = "rules") -> str:
    if is_path(name):
        remedy = "give its id or its text; rfx serve --rules-dir adds a folder of your own"
        raise refusal("outside-rule-folders", Place(flag), f'"{name}" is a path, and the server reads none', remedy)
    return name


def _choice(stated: str | RuleText, flag: str) -> Choice:
    return by_id(stated, flag) if isinstance(stated, str) else rule_source(stated.text, base_name(stated.name))


def device_of(body: DeviceBody) -> Device:
    source = parse_source(json.dumps(body.device, indent=1, ensure_ascii=False), DEVICE)
    require_format(source)
    return Device(source)


def product_of(body: ProductBody, folder: Workspace | None) -> Device:
    device = _edited_device(body, folder)
    if body.origins is None:
        return device
    places = {(): Place(""), **{tuple(each.path): Place(each.place) for each in body.origins}}
    return Device(Source(device.source.name, device.source.data, path=device.source.path, places=places))


def _edited_device(body: ProductBody, folder: Workspace | None) -> Device:
    if body.product is None:
        return device_of(body)
    if folder is None:
        raise no_folder()
    return folder.device(body.device, body.product)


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
