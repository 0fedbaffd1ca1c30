"""A product's row in the list: its verdict and margin under each rule set, as finished text."""

from __future__ import annotations

from rfexposure.assessment.results import JsonObject, RuleSetResult
from rfexposure.assessment.verdicts import VERDICTS, is_clear
from rfexposure.diagnostics import InputError
from rfexposure.reports import wording
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.web.figures import label_of, nearest, needs_of
from rfexposure.workspace.contents import Product
from rfexposure.workspace.issued import Issue, IssueStatus
from rfexposure.workspace.status import ProductStatus

_MOST_FAULTS = 3


def outline_of(product: Product) -> JsonObject:
    """What can be said before the product is assessed."""
    outline: JsonObject = {"name": product.name, "version": product.version}
    if product.device:
        return outline | {"title": product.device.name, "model": product.device.setting("model")}
    return outline | {"title": product.name.rpartition("/")[2], "unreadable": True} | _faults(product.fault)


def _faults(error: InputError | None) -> JsonObject:
    faults = error.diagnostics if error else []
    return {"faults": [each.to_dict() for each in faults[:_MOST_FAULTS]], "fault_count": len(faults)}


def standing_of(status: ProductStatus) -> JsonObject:
    if status.fault:
        return {"name": status.product.name} | _faults(status.fault)
    cells = []
    for each in status.results:
        cell = _cell(*each.today) if each.today else {"verdict": "no verdict", "gravity": len(VERDICTS)}
        issued = each.issued and issue_view(each.issued.issue, each.issued)
        cells.append(cell | {"rule_set": each.name, "title": each.today and each.today[1].title, "issued": issued})
    return {"name": status.product.name, "cells": cells}


def issue_view(issue: Issue, status: IssueStatus | None = None) -> JsonObject:
    view = issue.record.model_dump(mode="json", include={"reference", "device", "by", "at"})
    view |= {"rule_set": issue.rule_set, "file": issue.file}
    if status:
        view |= {"state": status.state, "summary": status.summary, "changes": list(map(str, status.changes))}
    return view


def _cell(rule_set: RuleSet, outcome: RuleSetResult) -> JsonObject:
    """The list is sorted by `gravity` and then by `ratio`. All cleared verdicts are equally grave."""
    cell: JsonObject = {
        "verdict": outcome.verdict,
        "meaning": wording.meaning(outcome.verdict, [outcome]),
        "gravity": 0 if is_clear(outcome.verdict) else VERDICTS.index(outcome.verdict),
        "misses_margin": is_clear(outcome.verdict) and outcome.margin_met is False,
        "unverified": any(row.unverified for row in outcome.rows),
    }
    if outcome.verdict == "incomplete":
        return cell | {"about": _lacking(rule_set, outcome)}
    row, test = nearest(outcome)
    if test is None or test.ratio is None:
        return cell | {"about": wording.row_name(row)}
    figures = {"ratio": test.ratio, "share": wording.percent(test.ratio), "margin": wording.margin(test)}
    return cell | figures | {"about": f"{wording.row_name(row)}: {label_of(rule_set, test)}"}


def _lacking(rule_set: RuleSet, outcome: RuleSetResult) -> str:
    needs = dict.fromkeys(name for row in outcome.rows if row.verdict == "incomplete" for name in row.needs)
    return needs_of(rule_set, tuple(needs)) or next(iter(outcome.withheld), "")
