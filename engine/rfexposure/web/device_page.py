"""Serve the Device page: its products, verdicts, bounds and derivations."""

from collections.abc import Iterator
from typing import Literal

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import JSONResponse

from rfexposure.assessment.results import CheckResult, JsonObject, Result, RuleSetResult, SumResult, plain
from rfexposure.checking.assessor import Assessor, Options, Selection
from rfexposure.devices.cases import Plan
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import Place, refusal
from rfexposure.exhibit.figures import with_labels
from rfexposure.explaining.derivation import WorkedStep
from rfexposure.explaining.trace import trace_check, trace_sum
from rfexposure.explaining.working import Working, Workings, figures_for
from rfexposure.files import shipped
from rfexposure.files.source import read_source
from rfexposure.files.structure import Model, key
from rfexposure.intake.together import UNSAID
from rfexposure.reports import wording
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import Vocabulary
from rfexposure.rulebook.loading.models import ExhibitColumnModel
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import POLICY, RULE_SET, identity
from rfexposure.solving.solutions import Bound
from rfexposure.solving.solver import solve
from rfexposure.web.access import REQUEST, Body, Folder, OpenFolder, Rules
from rfexposure.web.device_grid import (
    ProductBody,
    StatedOrigin,
    as_toml,
    editable,
    figures_of_cases,
    grid_defaults,
    input_view,
    product_of,
    refuse_bad_shape,
    rows_of,
    rule_set_labels,
)
from rfexposure.web.public_api import ReportBody, assessor_of, exhibit_response, printed
from rfexposure.web.result_views import (
    AnyTest,
    View,
    cells_of,
    figures_of,
    label_of,
    meanings_view,
    needs_of,
    questions_view,
    summary_of,
)
from rfexposure.workspace.contents import Product

router = APIRouter()

_EXHIBITS = {"pdf": "PDF", "docx": "Word", "xlsx": "Excel", "html": "HTML", "md": "Markdown"}


class ManifestBody(Model):
    manifest: JsonObject
    text: str = key("The file that it was opened from, for its comments.", "")
    origins: list[StatedOrigin] = key("Where in a lab's document its values came from.", [])


class KeepBody(ManifestBody):
    """The request saves a product. Without a name it makes a new one."""

    name: str | None = None
    version: str = ""


class BoundsBody(ProductBody):
    target: Literal["distance", "gain", "power"] = key("What to solve for.", alias="for")


class DerivationBody(ProductBody):
    mode: int | None = None
    group: int | None = None


class ExhibitBody(ProductBody, ReportBody):
    pass


def _examples() -> dict[str, Device]:
    """Load the example devices by their path within examples/, with those of the top folder first."""
    paths = sorted(shipped.EXAMPLES.rglob("*.toml"), key=lambda path: (len(path.parts), path))
    sources = {path.relative_to(shipped.EXAMPLES).with_suffix("").as_posix(): read_source(path) for path in paths}
    return {name: Device(source) for name, source in sources.items() if "transmitter" in source.data}


def _vocabulary(rules: Catalog) -> Vocabulary:
    return Assessor(Options(), rules).selection().vocabulary


@router.get("/catalog")
def catalog(rules: Rules) -> View:
    assessor = Assessor(Options(), rules)
    vocabulary, lexicon = assessor.selection().vocabulary, assessor.tables.lexicon()
    labels = rule_set_labels(rules)
    bands = {band.name: band.model.range for band in vocabulary.bands.values()}
    return {
        "rule_sets": [
            {"name": identity(each), "label": labels[identity(each)], "title": each.data.get("title")}
            for each in rules.current(RULE_SET)
        ],
        "default_rules": [identity(each) for each in assessor.sources],
        "policies": [{"id": identity(each), "title": each.data.get("title")} for each in rules.current(POLICY)],
        "default_policy": rules.defaults["policy"],
        "inputs": [input_view(declared, lexicon) for declared in vocabulary.inputs.values()],
        "figures": [{"heading": each.heading, "unit": each.unit} for each in grid_defaults(rules).figures],
        "meanings": meanings_view(lexicon),
        "bands": [{"name": name, "range": span} for name, span in bands.items()],
        "examples": [{"id": name, "name": device.name} for name, device in _examples().items()],
        "exhibits": [{"format": ending, "label": label} for ending, label in _EXHIBITS.items()],
        "markets": sorted(vocabulary.markets),
        "groups_unsaid": UNSAID,
    }


@router.get("/examples/{name:path}")
def example(name: str, rules: Rules) -> View:
    if name not in (examples := _examples()):
        raise HTTPException(404)
    return editable(examples[name], _vocabulary(rules))


def _product_view(product: Product, rules: Catalog) -> View:
    return {"name": product.name, "version": product.version, **editable(product.readable(), _vocabulary(rules))}


@router.get("/device")
def open_product(name: str, folder: Folder, rules: Rules) -> View:
    return _product_view(folder.product(name), rules)


@router.post("/device")
def keep_product(body: Body[KeepBody], folder: Folder, rules: Rules) -> View:
    """Save a product, even with bad values. Only a manifest that the page could not open again is refused."""
    refuse_bad_shape(folder.device(body.manifest, body.name or "product.toml"), _vocabulary(rules))
    if body.name is None:
        return _product_view(folder.create(body.manifest, as_toml(body.manifest, body.text, body.origins)), rules)
    return _product_view(folder.save(body.name, body.manifest, body.version), rules)


@router.post("/manifest")
def manifest(body: Body[ManifestBody]) -> Response:
    """Write the manifest as TOML for a download, with any faults that it has."""
    return Response(as_toml(body.manifest, body.text, body.origins), media_type="application/toml")


def _assessed(body: ProductBody, folder: OpenFolder, rules: Catalog) -> tuple[Selection, Plan, Result]:
    assessor = assessor_of(body, rules, folder)
    selection, plan = assessor.prepare(product_of(body, folder))
    return selection, plan, assessor.assess_plans(selection, [plan])[0]


@router.post("/assessment")
def assessment(body: Body[ProductBody], folder: OpenFolder, rules: Rules) -> Response:
    selection, plan, result = _assessed(body, folder, rules)
    judged = list(zip(selection.rule_sets, result.results, map(plan.under, selection.rule_sets), strict=True))
    summaries, columns = [], []
    for rule_set, outcome, own in judged:
        column = cells_of(rule_set, outcome)
        summaries.append(summary_of(rule_set, outcome, column, own.rows))
        columns.append(_on_every_row(column, own, plan))
    cells = list(zip(*columns, strict=True))
    figures = [_figures(each, judged, len(plan.cases)) for each in grid_defaults(rules).figures]
    modes = [
        row | {"cells": cells[number], "figures": [each[number] for each in figures]}
        for number, row in enumerate(rows_of(plan, selection.vocabulary))
    ]
    verdict = {"verdict": result.verdict, "meaning": wording.meaning(result.verdict, result.results)}
    grid = {"rule_sets": summaries, "modes": modes, "groups": cells[len(modes) :]}
    return JSONResponse(verdict | grid | questions_view(plan, result, selection.vocabulary))


def _on_every_row(cells: list[View], own: Plan, whole: Plan) -> list[View | None]:
    """Lay one market's cells over the device's cases and then its groups, with None for each that it lacks."""
    by_row, of_groups = dict(zip(own.rows, cells, strict=False)), iter(cells[len(own.cases) :])
    present = set(own.transmitters)
    groups = [next(of_groups) if len(present.intersection(group)) > 1 else None for group in whole.groups]
    return [*map(by_row.get, whole.rows), *groups]


def _figures(
    column: ExhibitColumnModel, judged: list[tuple[RuleSet, RuleSetResult, Plan]], count: int
) -> list[View | None]:
    """Give each case's figure under the first rule set that has both the value and the case."""
    found: dict[int, View | None] = {}
    for rule_set, outcome, own in judged:
        if column.name in rule_set.values and len(found) < count:
            found = dict(zip(own.rows, figures_of_cases(column, rule_set, outcome, own.cases), strict=True)) | found
    return list(map(found.get, range(count)))


@router.post("/bounds")
def bounds(body: Body[BoundsBody], folder: OpenFolder, rules: Rules) -> Response:
    """Solve as /api/solve does, and leave out what the page does not show or has already."""
    assessor, device = assessor_of(body, rules, folder), product_of(body, folder)
    selection, plan = assessor.prepare(device)
    solution = solve(assessor, device, body.target, together=False)
    result = assessor.assess_plans(selection, [plan])[0] if plan.reading else None
    is_open = bool(plan.questions or (result and result.reading and result.reading.open))
    results = []
    for rule_set, each in zip(selection.rule_sets, solution.results, strict=True):
        whole, *modes = (_bound(rule_set, bound, is_open) for bound in (each.device, *each.modes))
        results.append({"device": whole, "modes": modes})
    known = {*plan.notes, *(note for each in (result.results if result else ()) for note in each.notes)}
    notes = [note for note in solution.notes if note not in known]
    return JSONResponse({"target": body.target, "results": results, "notes": notes})


def _bound(rule_set: RuleSet, bound: Bound, is_open: bool) -> View:
    """Describe a bound. An open question leaves none, and is not repeated, since the page asks it already."""
    reason = with_labels(rule_set, "a question is open" if is_open else bound.reason or "")
    return {"status": bound.status, "text": bound.text, "reason": reason, "unverified": bound.unverified or None}


@router.post("/result")
def result_file(body: Body[ProductBody], folder: OpenFolder, rules: Rules) -> Response:
    """Give the result as /api/check does, for a device whose policy may be a file of the folder."""
    return printed(assessor_of(body, rules, folder).assess(product_of(body, folder)))


@router.post("/exhibit")
def exhibit(body: Body[ExhibitBody], folder: OpenFolder, rules: Rules) -> Response:
    """Write an exhibit as /api/report does, with the folder's profile."""
    profile = folder.stationery() if folder else None
    return exhibit_response(assessor_of(body, rules, folder), product_of(body, folder), body, profile)


def _step(step: WorkedStep) -> View:
    return {
        "label": step.label,
        "source": step.cite,
        "detail": step.detail,
        "unverified": step.is_unverified,
        "sides": step.sides,
    }


def _lines(workings: Workings, working: Working) -> Iterator[View]:
    if isinstance(working.result, SumResult):
        total = workings.rule_set.sums[working.result.id]
        for term in working.result.terms:
            yield {"heading": wording.term_name(term)}
            yield from map(_step, workings.of_term(total, term, figures_for(total, working.result)))
    yield from map(_step, working.steps)
    for condition in working.conditions:
        yield {"label": "It applies, as", "sides": [condition]}
    label = wording.outcome(working.result)
    yield {
        "label": label[0].upper() + label[1:],
        "source": working.test.model.cite,
        "sides": working.ratio,
        "then": working.against_one,
    }


def _described(workings: Workings, row: int, test: AnyTest) -> View:
    rule_set = workings.rule_set
    if isinstance(test, CheckResult):
        trace = trace_check(rule_set, workings.cases[row], test)
        working = workings.of_check(row, test)
    else:
        trace = trace_sum(rule_set, workings.cases, test)
        working = workings.of_sum(test)
    return {
        "label": label_of(rule_set, test),
        "kind": test.kind,
        "status": test.status,
        **figures_of(test),
        "reason": test.reason or needs_of(rule_set, test.needs),
        "steps": [] if test.status == "not-applicable" else list(_lines(workings, working)),
        "trace": plain(trace.trace),
    }


@router.post("/derivation")
def derivation(body: Body[DerivationBody], folder: OpenFolder, rules: Rules) -> Response:
    """Work out a mode's checks, or a group's sums, under the first rule set. The deciding one comes first."""
    selection, plan, result = _assessed(body, folder, rules)
    rule_set, outcome = selection.rule_sets[0], result.results[0]
    number, rows = (body.mode, outcome.modes) if body.group is None else (body.group, outcome.groups)
    if number is None or not 0 <= number < len(rows):
        raise refusal("unknown-mode", Place(REQUEST), "the device no longer has this row", "select the result again")
    row = rows[number]
    tests: list[AnyTest] = sorted(row.checks, key=lambda test: test.status == "not-applicable")
    if row.worst:
        # A check that decides part of a range is at its own worst elsewhere, and is then shown at both.
        tests = [row.worst, *(test for test in tests if test != row.worst)]
    cell = cells_of(rule_set, outcome)[number + (0 if body.group is None else len(outcome.modes))]
    workings = Workings(rule_set, plan.under(rule_set).cases)
    return JSONResponse({"cell": cell, "tests": [_described(workings, number, test) for test in tests]})
