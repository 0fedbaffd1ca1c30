"""A product's row in the list: its verdict and margin under each rule set, as finished text."""

from __future__ import annotations

from rfexposure.assessment.results import (
    JsonObject,
    Result,
    RuleSetResult,
)
from rfexposure.assessment.verdicts import VERDICTS, is_clear
from rfexposure.checking.assessor import Assessor
from rfexposure.diagnostics import InputError
from rfexposure.reports import wording
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.web.figures import label_of, nearest, needs_of
from rfexposure.workspace.contents import Product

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


def standing_of(assessor: Assessor, product: Product, outcome: Result | InputError) -> JsonObject:
    if isinstance(outcome, InputError):
        return {"name": product.name} | _faults(outcome)
    rule_sets = assessor.selection(product.device).rule_sets
    return {"name": product.name, "cells": list(map(_cell, rule_sets, outcome.results))}


def _cell(rule_set: RuleSet, outcome: RuleSetResult) -> JsonObject:
    """The list is sorted by `gravity` and then by `ratio`. All cleared verdicts are equally grave."""
    cell: JsonObject = {
        "verdict": outcome.verdict,
        "meaning": wording.meaning(outcome.verdict, [outcome]),
        "gravity": 0 if is_clear(outcome.verdict) else VERDICTS.index(outcome.verdict),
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
