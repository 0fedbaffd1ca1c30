"""Serve the Products page, which lists a folder's products and verdicts."""

import base64
import json
import time
from collections.abc import Iterable, Iterator
from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import StreamingResponse

from rfexposure.assessment.results import RuleSetResult
from rfexposure.assessment.verdicts import VERDICTS, is_clear
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.files.structure import Model
from rfexposure.reports import wording
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import POLICY, RULE_SET, identity
from rfexposure.web.access import Body, Folder, Rules, by_id
from rfexposure.web.folder_routes import issue_view
from rfexposure.web.public_api import ExhibitFormat
from rfexposure.web.result_views import View, deciding_row, label_of, needs_of
from rfexposure.workspace.contents import Contents, Product, read_contents
from rfexposure.workspace.exhibits import Bundle
from rfexposure.workspace.folder import Workspace
from rfexposure.workspace.records import Removal
from rfexposure.workspace.status import FolderStatus, ProductStatus

router = APIRouter()

# How long finished rows may wait for others to be sent with.
_BATCH_SECONDS = 0.1
_MOST_ROWS_AT_ONCE = 250
_MOST_FAULTS = 3


class ChoiceBody(Model):
    rule_set: str
    chosen: bool


class SettingsBody(Model):
    """The request changes one setting. An empty value removes it."""

    name: Literal["margin", "policy"]
    value: str


class VersionBody(Model):
    name: str
    version: str = ""


class RemovalBody(Model):
    batch: str
    name: str


class BundleBody(Model):
    """The request asks for the exhibits of the named products, or without names of all."""

    names: list[str] | None = None
    format: ExhibitFormat = "pdf"
    apart: bool = False


def _in_parts(parts: Iterable[View]) -> Response:
    return StreamingResponse((f"{json.dumps(part)}\n" for part in parts), media_type="application/x-ndjson")


def _faults(error: InputError) -> list[View]:
    return [each.to_dict() for each in error.diagnostics]


@router.get("/stamp")
def stamp(folder: Folder, rules: Rules) -> str:
    """Give a text that changes when the list of products may have, so that an open page can keep up with the disk."""
    return folder.stamp(rules)


@router.get("/products")
def products(folder: Folder, rules: Rules, as_of: str | None = None) -> Response:
    """Stream what the folder holds, then the verdicts as they come, and last a line to say that none is missing."""
    return _in_parts(_overview(folder, rules, as_of or None))


def _overview(folder: Workspace, catalog: Catalog, as_of: str | None) -> Iterator[View]:
    # Taken first, so that a change made while the rest is read shows as a change.
    stamp = folder.stamp(catalog)
    contents = read_contents(folder.tree)
    yield {
        "stamp": stamp,
        "products": list(map(_product_heading, contents.products)),
        "documents": contents.documents,
        "removed": [each._asdict() for each in folder.trash.removals()],
        "profile": _profile(folder, contents),
    }
    try:
        yield {"offered": _rule_set_choices(folder, catalog), "settings": _settings(folder, catalog)}
        status = FolderStatus(folder, catalog, contents.products, as_of)
        yield _columns(status)
        yield from ({"rows": some} for some in _in_batches(map(_verdict_row, status)))
    except InputError as error:
        yield {"faults": _faults(error)}
    yield {"done": True}


def _profile(folder: Workspace, contents: Contents) -> View | None:
    if not contents.profiles:
        return None
    try:
        return {"name": contents.profiles[0], "lab": folder.stationery().lab}
    except InputError as error:
        return {"name": contents.profiles[0], "faults": _faults(error)}


def _rule_set_choices(folder: Workspace, catalog: Catalog) -> list[View]:
    """List the rule sets to choose from. A chosen one that no longer exists is listed, so that it can be unticked."""
    chosen = folder.chosen_editions(catalog)
    titles = {identity(each): each.data.get("title") for each in catalog.current(RULE_SET)}
    names = dict.fromkeys([*titles, *chosen.values()])
    return [{"name": name, "title": str(titles.get(name) or ""), "chosen": name in chosen.values()} for name in names]


def _settings(folder: Workspace, catalog: Catalog) -> View:
    settings = folder.settings()
    policies = {identity(each): each.data.get("title") for each in catalog.current(POLICY)}
    return {"margin": settings.margin, "policy": settings.policy or catalog.defaults["policy"], "policies": policies}


def _columns(status: FolderStatus) -> View:
    """Describe the list's columns and the folder's faults. A product's markets may add columns with its row."""
    rule_sets = status.assessor.selection().rule_sets
    faults = [status.assessor.rule_faults(each) for each in rule_sets]
    return {
        "columns": [
            {"name": each.name, "title": each.header.title, "revision": each.header.revision} for each in rule_sets
        ],
        "remarks": list(dict.fromkeys(text for each in faults for text in (*each.withheld, *each.warnings))),
        "strays": list(map(issue_view, status.strays)),
        "damaged": [fault for each in status.faults for fault in _faults(each)],
    }


def _in_batches(rows: Iterable[View]) -> Iterator[list[View]]:
    some = []
    due = time.monotonic() + _BATCH_SECONDS
    for row in rows:
        some.append(row)
        if len(some) >= _MOST_ROWS_AT_ONCE or time.monotonic() > due:
            yield some
            some = []
            due = time.monotonic() + _BATCH_SECONDS
    yield some


@router.post("/chosen")
def choose(body: Body[ChoiceBody], folder: Folder, rules: Rules) -> list[str]:
    """Tick or untick one rule set. The others are left alone, so that a tick made in another tab stays."""
    name = by_id(body.rule_set)
    if body.chosen:
        Assessor(Options([name]), rules).require_usable_options()
    return folder.choose(rules, name, body.chosen)


@router.post("/setting")
def setting(body: Body[SettingsBody], folder: Folder, rules: Rules) -> View:
    folder.change_settings(rules, {body.name: body.value.strip()})
    return _settings(folder, rules)


@router.post("/duplicate")
def duplicate(body: Body[VersionBody], folder: Folder) -> View:
    return {"name": folder.duplicate(body.name).name}


@router.post("/remove")
def remove(body: Body[VersionBody], folder: Folder) -> View:
    return folder.remove(body.name, body.version)._asdict()


@router.post("/restore")
def restore(body: Body[RemovalBody], folder: Folder) -> View:
    return {"name": folder.restore(Removal(body.batch, body.name))}


@router.post("/exhibits")
def exhibits(body: Body[BundleBody], folder: Folder, rules: Rules) -> Response:
    """Stream a ZIP file of exhibits, one line for each product, so that the page can show its progress."""
    known = {each.name: each for each in folder.products()}
    names = list(known) if body.names is None else body.names
    for name in names:
        if name not in known:
            raise refusal("unknown-name", Place(name), "the folder has no such product", "reload the page")
    bundle = Bundle(folder.assessor(rules), folder.stationery(), body.format, body.apart)
    pieces = bundle.pieces([known[name] for name in names])
    return _in_parts(piece._asdict() | {"content": base64.b64encode(piece.content).decode()} for piece in pieces)


def _product_heading(product: Product) -> View:
    """Give what is known of a product before it is assessed."""
    outline: View = {"name": product.name, "version": product.version}
    if product.device:
        return outline | {"title": product.device.name, "model": product.device.setting("model")}
    return outline | {"title": product.name.rpartition("/")[2], "unreadable": True} | _first_faults(product.fault)


def _first_faults(error: InputError | None) -> View:
    faults = error.diagnostics if error else []
    return {"faults": [each.to_dict() for each in faults[:_MOST_FAULTS]], "fault_count": len(faults)}


def _verdict_row(status: ProductStatus) -> View:
    if status.fault:
        return {"name": status.product.name} | _first_faults(status.fault)
    cells = []
    for each in status.results:
        cell = _cell(*each.today) if each.today else {"verdict": "no verdict", "severity": len(VERDICTS)}
        issued = each.issued and issue_view(each.issued.issue, each.issued)
        cells.append(cell | {"rule_set": each.name, "title": each.today and each.today[1].title, "issued": issued})
    return {"name": status.product.name, "cells": cells}


def _cell(rule_set: RuleSet, outcome: RuleSetResult) -> View:
    """Describe one verdict. The list is sorted by `severity`, which is 0 for any clear verdict, and then by `ratio`."""
    cell: View = {
        "verdict": outcome.verdict,
        "meaning": wording.meaning(outcome.verdict, [outcome]),
        "severity": 0 if is_clear(outcome.verdict) else VERDICTS.index(outcome.verdict),
        "misses_margin": wording.misses_margin(outcome),
        "unverified": any(row.unverified for row in outcome.rows),
    }
    if outcome.verdict == "incomplete":
        needs = dict.fromkeys(name for row in outcome.rows if row.verdict == "incomplete" for name in row.needs)
        return cell | {"about": needs_of(rule_set, tuple(needs)) or next(iter(outcome.withheld), "")}
    row, test = deciding_row(outcome)
    if test is None or test.ratio is None:
        return cell | {"about": wording.row_name(row)}
    figures = {"ratio": test.ratio, "share": wording.percent(test.ratio), "margin": wording.margin(test)}
    return cell | figures | {"about": f"{wording.row_name(row)}: {label_of(rule_set, test)}"}
