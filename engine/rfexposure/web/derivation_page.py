"""What the drawer beside a result asks for. This route is no part of the public API."""

from collections.abc import Iterator
from typing import Annotated

from fastapi import APIRouter, Depends, Response
from fastapi.responses import JSONResponse

from rfexposure.assessment.results import CheckResult, SumResult, plain
from rfexposure.diagnostics import Place, refusal
from rfexposure.explaining.derivation import WorkedStep
from rfexposure.explaining.trace import trace_check, trace_sum
from rfexposure.explaining.working import Working, Workings, figures_for
from rfexposure.reports import wording
from rfexposure.web.access import OpenFolder, Rules
from rfexposure.web.bodies import ProductBody, assessor_of, product_of, reading
from rfexposure.web.figures import View, cells_of, figures_of, label_of, needs_of
from rfexposure.web.guards import REQUEST

router = APIRouter()


class DerivationBody(ProductBody):
    mode: int | None = None
    group: int | None = None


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


def _described(workings: Workings, row: int, test: CheckResult | SumResult) -> View:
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
def derivation(
    body: Annotated[DerivationBody, Depends(reading(DerivationBody))], folder: OpenFolder, rules: Rules
) -> Response:
    """Every check of one mode, or every sum of one group, under the first rule set; the deciding one first."""
    assessor = assessor_of(body, rules, folder)
    selection, device_plan = assessor.prepare(product_of(body, folder))
    rule_set = selection.rule_sets[0]
    outcome = assessor.assess_plans(selection, [device_plan])[0].results[0]
    number, rows = (body.mode, outcome.modes) if body.group is None else (body.group, outcome.groups)
    if number is None or not 0 <= number < len(rows):
        raise refusal("unknown-mode", Place(REQUEST), "the device no longer has this row", "select the result again")
    row = rows[number]
    tests: list[CheckResult | SumResult] = sorted(row.checks, key=lambda test: test.status == "not-applicable")
    if row.worst:
        # A check that decides part of a range is at its own worst elsewhere, and is then shown at both.
        tests = [row.worst, *(test for test in tests if test != row.worst)]
    cell = cells_of(rule_set, outcome)[number + (0 if body.group is None else len(outcome.modes))]
    workings = Workings(rule_set, device_plan.under(rule_set).cases)
    return JSONResponse({"cell": cell, "tests": [_described(workings, number, test) for test in tests]})
