"""Try out an edited rule file in memory: review it, and find what it does to each product. No route is public."""

import difflib
import json
from collections.abc import Callable, Iterable, Iterator, Sequence

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse, StreamingResponse

from rfexposure.assessment.results import JsonObject, Result, RuleSetResult, plain, worst_of
from rfexposure.assessment.verdicts import VERDICTS, is_clear
from rfexposure.authoring.amending.consequences import movement_words
from rfexposure.authoring.amending.proposal import DRAFT_NAME, draft_source
from rfexposure.authoring.difference import diff
from rfexposure.authoring.example_reports import run_tests
from rfexposure.authoring.impact import DeviceChange, MarginChange, device_change
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.checking.examples import has_examples
from rfexposure.checking.validation import validate
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import InputError, Place, refusal, suggestion
from rfexposure.files.structure import Model
from rfexposure.reports.rule_listing import given_text
from rfexposure.reports.wording import decibels
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.limits import LimitChange
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import identity, rule_source
from rfexposure.web.access import Body, OpenFolder, Rules, by_id
from rfexposure.web.result_views import View, cells_of, label_of
from rfexposure.workspace.contents import Product, ProductOutcome, device_of

router = APIRouter()

Assess = Callable[[Assessor, Sequence[Product]], Iterable[ProductOutcome]]

_MOST_LISTED = 50
_AT_A_TIME = 50
_VISIBLE_DB = 0.05
# In the order in which they are listed.
_KINDS = ("lost", "cleared", "evaluated", "verdict", "margin")


class DraftBody(Model):
    rules: str
    file: str
    text: str
    device: JsonObject | None = None
    strict: bool = False


class RuleDraft:
    """A draft takes the place of its file, so that an edit to a library reaches the rule set that includes it."""

    def __init__(self, catalog: Catalog, body: DraftBody) -> None:
        file, text = body.file, body.text
        self.known, self.strict = catalog, body.strict
        self.before = catalog.find(by_id(body.rules))
        files = {each.name: each for each in catalog.layers(self.before)}
        if file != DRAFT_NAME and file not in files:
            message = f'{identity(self.before)} has no file "{file}"'
            raise refusal("unknown-name", Place("file"), message, suggestion(file, files, "it has"))
        self.original = files.get(file)
        self.source = rule_source(text, file, self.original.path) if self.original else draft_source(text)
        self.edited = catalog.with_file(self.source, self.original) if self.original else catalog
        self.after = self.source if self.original in (None, self.before) else self.before

    def review(self, device: Device | None) -> View:
        """Validate the draft, run its examples and list its changes. If it does not load, raise its diagnostics."""
        findings = [validate(self.edited, each) for each in dict.fromkeys((self.source, self.after))]
        diagnostics = dict.fromkeys(diagnostic for each in findings for diagnostic in each.diagnostics)
        if any(each.load_errors for each in findings):
            raise InputError(diagnostics)
        return {
            "diagnostics": [each.to_dict() for each in diagnostics],
            "examples": _attempt(self._examples),
            "changes": _attempt(self._changes),
            "effect": device and _attempt(lambda: self._effect(device)),
        }

    def assessors(self) -> tuple[Assessor, Assessor]:
        """Return an assessor for the rules as they are, and one for the draft."""
        self.edited.compile(self.after)
        before = Assessor(Options(self.before, strict=self.strict), self.known)
        return before, Assessor(Options(self.after, strict=self.strict), self.edited)

    def _examples(self) -> View:
        layers = self.edited.layers
        tested = (f for f in layers(self.after) if f is self.after or (has_examples(f) and self.source in layers(f)))
        reports = [run_tests(self.edited, layer) for layer in tested]
        failures = [failure for report in reports for failure in report.failures]
        parent = reports[-1].inherited
        return {
            "count": sum(report.examples for report in reports),
            "failed": sum(report.failed for report in reports),
            "failures": plain(failures[:_MOST_LISTED]),
            "inherited": parent and {"rules": parent.rules, "count": parent.examples, "changed": parent.changed},
        }

    def _changes(self) -> View:
        difference = diff(self.known, self.original or self.before, self.source)
        old = self.original.text.splitlines() if self.original else []
        lines = list(difflib.unified_diff(old, self.source.text.splitlines(), lineterm="", n=1))[2:] if old else []
        return {
            "same_meaning": difference.same_meaning,
            "limits": [_limit_change(each) for each in difference.limits[:_MOST_LISTED]],
            "entries": [
                *({"entry": each.part, "change": "altered", "parts": [plain(each)]} for each in difference.header),
                *plain(difference.definitions),
            ],
            "lines": lines,
        }

    def _effect(self, device: Device) -> View:
        before, after = self.assessors()
        old, new = (each.assess(device).results[0] for each in (before, after))
        old_rules, new_rules = (each.selection(device).rule_sets[0] for each in (before, after))
        pairs = zip(cells_of(old_rules, old), cells_of(new_rules, new), strict=True)
        moved = [(was, now) for was, now in pairs if any(was.get(k) != now.get(k) for k in ("verdict", "share"))]
        moved.sort(key=lambda pair: pair[0]["verdict"] == pair[1]["verdict"])
        return {
            "device": device.name,
            "old": old.verdict,
            "new": new.verdict,
            "moved": len(moved),
            "rows": moved[:_MOST_LISTED],
            "withheld": after.rule_faults(after.selection().rule_sets[0]).withheld,
        }


@router.post("/review")
def review(body: Body[DraftBody], catalog: Rules) -> Response:
    device = None if body.device is None else device_of(body.device)
    return JSONResponse(RuleDraft(catalog, body).review(device))


def _attempt(part: Callable[[], View]) -> View:
    """Make one part of a review, or give its diagnostics, so that a faulty device does not spoil the other parts."""
    try:
        return part()
    except InputError as error:
        return {"diagnostics": [each.to_dict() for each in error.diagnostics]}


def _limit_change(change: LimitChange) -> str:
    return ", ".join(filter(None, [f"{change.check} {movement_words(change)}", given_text(change.given)]))


# ---- The effect on the products


@router.post("/change/products")
def products(body: Body[DraftBody], catalog: Rules, folder: OpenFolder) -> Response:
    """Stream a draft's effect on the folder's products, or without a folder on the device in the request."""
    before, after = RuleDraft(catalog, body).assessors()
    if folder:
        lines = _effects(folder.products(), before, after, folder.outcomes)
    else:
        opened = [] if body.device is None else [Product("", "", device_of(body.device))]
        lines = _effects(opened, before, after, _one_by_one)
    return StreamingResponse((json.dumps(line) + "\n" for line in lines), media_type="application/x-ndjson")


def _one_by_one(assessor: Assessor, opened: Sequence[Product]) -> Iterator[ProductOutcome]:
    for product in opened:
        try:
            yield product, assessor.assess(product.readable())
        except InputError as error:
            yield product, error


def _effects(products: Sequence[Product], before: Assessor, after: Assessor, assess: Assess) -> Iterator[View]:
    """Compare the verdicts in batches. The last is marked, so that a broken connection cannot pass for the end."""
    try:
        rule_set = after.selection().rule_sets[0]
        whole = {"total": len(products), "withheld": after.rule_faults(rule_set).withheld}
        for start in range(0, len(products) or 1, _AT_A_TIME):
            some = products[start : start + _AT_A_TIME]
            old, new = ({product.name: outcome for product, outcome in assess(side, some)} for side in (before, after))
            views = [_effect_on(rule_set, each, old[each.name], new[each.name]) for each in some]
            yield whole | {"last": start + _AT_A_TIME >= len(products), "products": views}
    except InputError as error:
        yield {"diagnostics": [each.to_dict() for each in error.diagnostics]}


def _effect_on(rule_set: RuleSet, product: Product, old: Result | InputError, new: Result | InputError) -> View:
    if isinstance(new, InputError) or isinstance(old, InputError):
        error = next(each for each in (new, old) if isinstance(each, InputError))
        return {"file": product.name, "name": product.name, "fault": error.diagnostics[0].message}
    was, now = old.results[0], new.results[0]
    view: View = {"file": product.name, "name": new.device, "old": was.verdict, "new": now.verdict}
    view["exemptions"] = _unmoved_exemptions(rule_set, was, now)
    change = device_change(new.device, product.name, was, now)
    return view | _change_view(rule_set, change, now) if change else view


def _unmoved_exemptions(rule_set: RuleSet, was: RuleSetResult, now: RuleSetResult) -> list[str]:
    """Name the exemptions that clear a product, if they do so exactly as before."""
    if now.verdict != "exempt" or [mode.worst for mode in was.modes] != [mode.worst for mode in now.modes]:
        return []
    return list(dict.fromkeys(label_of(rule_set, mode.worst) for mode in now.modes if mode.worst))


def _kind(change: DeviceChange) -> str:
    if change.old == change.new:
        return "margin"
    if is_clear(change.new) and not is_clear(change.old):
        return "cleared"
    if (change.old, change.new) == ("exempt", "pass"):
        return "evaluated"
    is_worse = VERDICTS.index(change.new) > VERDICTS.index(change.old)
    return "lost" if is_worse and not is_clear(change.new) else "verdict"


def _change_view(rule_set: RuleSet, change: DeviceChange, now: RuleSetResult) -> View:
    kind, margin = _kind(change), _margin_to_show(change, now)
    view: View = {"kind": kind, "rank": [_KINDS.index(kind), 0, 0]}
    if change.old == change.new and change.rows:
        view["rows"] = [f"{row.row}: {row.old} → {row.new}" for row in change.rows]
    if margin:
        test = rule_set.checks.get(margin.check) or rule_set.sums[margin.check]
        view["rank"][1:] = int(_relevance(margin)[0]), margin.new_db
        view["margin"] = {
            "test": test.label,
            "row": margin.row,
            "old": decibels(margin.old_db),
            "new": decibels(margin.new_db),
            "grows": margin.change_db > 0,
        }
    return view


def _margin_to_show(change: DeviceChange, now: RuleSetResult) -> MarginChange | None:
    """Choose the margin of the test behind a new verdict, or else the smallest that matters and moves visibly."""
    deciding = worst_of(now.rows).worst
    for margin in change.margins:
        if change.old != change.new and deciding and margin.check == deciding.id:
            return margin
    return min(change.margins, key=_relevance, default=None)


def _relevance(margin: MarginChange) -> tuple[bool, bool, float]:
    was_never_met = margin.kind == "exemption" and max(margin.old_db, margin.new_db) < 0
    return was_never_met, abs(margin.change_db) < _VISIBLE_DB, margin.new_db
