"""Serve the form that changes a rule's figures. These routes are no part of the public API."""

import datetime
import math
from contextlib import nullcontext

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse

from rfexposure.assessment.results import plain
from rfexposure.authoring.amending.consequences import MovedLimit
from rfexposure.authoring.amending.form import BandSplit, Edits, FormField, FormRow, FormSheet, sheets_of
from rfexposure.authoring.amending.new_figures import NewFigure
from rfexposure.authoring.amending.proposal import Proposal, draft_source
from rfexposure.authoring.amending.versions import file_name_for, reach_of, require_savable
from rfexposure.authoring.amending.worked_cases import WorkedCase, answer_label, inputs_words
from rfexposure.authoring.new_country import new_country
from rfexposure.diagnostics import Diagnostic, Place, refusal
from rfexposure.files.source import Source
from rfexposure.files.structure import Model
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.printed_tables import typeset
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import identity, is_shipped, revision_entry, revision_of
from rfexposure.web.access import Body, Folder, OpenFolder, Rules, by_id
from rfexposure.web.result_views import View
from rfexposure.workspace.folder import ConflictError, Workspace

router = APIRouter(prefix="/change")

# How far the curves reach to either side of what moves, at the least. They end at whole decades.
_SURROUNDINGS = 2


class FormBody(Model):
    rules: str
    splits: list[BandSplit]


class EditsBody(Model):
    """A change request has the form's edits. `base` is the digest of the rules that the form was drawn from."""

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
def country(body: Body[CountryBody], catalog: Rules) -> Response:
    """Write what `rfx rules new --like` would, for the text editor."""
    return JSONResponse({"text": new_country(catalog, catalog.find(by_id(body.rules)), body.id, None)})


@router.post("/form")
def form(body: Body[FormBody], catalog: Rules) -> Response:
    rule_set = catalog.compile(catalog.find(by_id(body.rules)))
    return JSONResponse(_form_view(catalog, rule_set, sheets_of(rule_set, body.splits)))


def _parent(catalog: Catalog, body: EditsBody) -> Source:
    parent = catalog.find(by_id(body.rules))
    if catalog.compile(parent).sha256 != body.base:
        message = f"{identity(parent)} has been changed, in another tab or on disk, since this form was drawn"
        remedy = f"Nothing is lost. Your figures now stand on revision {revision_of(parent)}: look at them again."
        raise ConflictError([Diagnostic("changed-meanwhile", Place(""), message, remedy)])
    return parent


@router.post("/review")
def review(body: Body[EditsBody], catalog: Rules) -> Response:
    return JSONResponse(_proposal_view(Proposal(catalog, _parent(catalog, body), body.edits, thorough=body.thorough)))


@router.post("/save")
def save(body: Body[EditsBody], catalog: Rules, folder: OpenFolder) -> Response:
    """Save the edits as a rule file, or without a folder hand it back. The disk is first read under the lock."""
    with folder.writing if folder else nullcontext():
        proposal = Proposal(catalog, _parent(catalog, body), body.edits)
        if not proposal.figures and not proposal.faults:
            raise refusal("nothing-to-amend", Place(""), "no figure is changed", "type a new figure first")
        if not proposal.is_ready:
            return JSONResponse({"unsettled": _proposal_view(proposal)})
        return JSONResponse(_keep(catalog, proposal.text, folder))


@router.post("/save-text")
def save_text(body: Body[TextBody], catalog: Rules, folder: Folder) -> Response:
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


def _form_view(catalog: Catalog, rule_set: RuleSet, sheets: list[FormSheet]) -> View:
    saved = []
    for source in reversed(catalog.lineage(rule_set.source)):
        entry = revision_entry(source, revision_of(source))
        if entry and not is_shipped(source):
            file = source.path.name if source.path else source.name
            saved.append({"file": file} | {key: str(entry.get(key, "")) for key in ("date", "reason", "author")})
    return {
        "name": rule_set.name,
        "title": rule_set.header.title,
        "revision": rule_set.header.revision,
        "base": rule_set.sha256,
        "saved": saved,
        "sheets": [_sheet(each) for each in sheets],
    }


def _sheet(sheet: FormSheet) -> View:
    return {
        "key": sheet.key,
        "name": sheet.entry.name,
        "group": sheet.group,
        "title": sheet.title,
        "cite": sheet.entry.model.cite,
        "evidence": sheet.entry.model.evidence,
        "readers": [check.label for check in sheet.readers if check is not sheet.entry],
        "sources": sheet.sources,
        "headings": sheet.headings,
        "across": sheet.across,
        "notes": sheet.notes,
        "edge_unit": sheet.edge_unit,
        "rows": [_row(row) for row in sheet.rows],
    }


def _row(row: FormRow) -> View:
    view = {"heading": row.heading, "blanks": [_field(each) for each in row.fields], "cut": row.cut}
    if row.band and row.band.low < row.band.high:
        view["band"] = [edge if math.isfinite(edge) else None for edge in (row.band.low, row.band.high)]
    return view


def _field(field: FormField) -> View:
    symbol = field.unit.symbol if field.unit else "1"
    return {
        "key": field.key,
        "title": field.title,
        "shown": field.shown,
        "unit": "" if symbol == "1" else typeset(symbol),
        "is_formula": field.unit is None,
        "evidence": field.evidence,
    }


def _proposal_view(proposal: Proposal) -> View:
    version = proposal.version
    return {
        "figures": [_figure(each) for each in proposal.figures],
        "faults": plain(proposal.faults),
        "lost": proposal.lost,
        "queries": plain(proposal.queries),
        "limits": [_limit(each) for each in proposal.limits],
        "cases": [_case(proposal.before, each) for each in proposal.cases],
        "becomes": version and f"{version.name}, revision {version.revision}",
        "reach": proposal.reach,
        "wanting": proposal.wanting,
        "text": proposal.text,
        "trial": proposal.trial,
    }


def _figure(figure: NewFigure) -> View:
    return {
        "key": figure.field.key,
        "title": figure.field.title,
        "old": figure.old_words,
        "new": figure.new_words,
        "size": figure.size_words,
    }


def _limit(limit: MovedLimit) -> View:
    moved = [frequency for frequency, old, new in limit.points if old != new]
    low, high = math.floor(math.log10(moved[0] / _SURROUNDINGS)), math.ceil(math.log10(moved[-1] * _SURROUNDINGS))
    near = [each for each in limit.points if 10.0**low <= each[0] <= 10.0**high]
    symbol = limit.check.unit.symbol
    return {
        "label": limit.check.label,
        "unit": "" if symbol == "1" else typeset(symbol),
        "given": limit.given,
        "movements": [{"words": words, "lets_more_pass": is_milder} for words, is_milder in limit.movements.items()],
        "points": near,
    }


def _case(rule_set: RuleSet, case: WorkedCase) -> View:
    answers = [
        {
            "key": answer.key,
            "label": answer_label(rule_set, answer.name),
            "was": typeset(answer.was),
            "now": typeset(answer.computed),
            "computed": answer.computed,
            "origin": answer.origin,
        }
        for answer in case.answers
    ]
    return {
        "name": case.example["name"],
        "inputs": typeset(inputs_words(case)),
        "outdated": case.is_inherited,
        "answers": answers,
    }
