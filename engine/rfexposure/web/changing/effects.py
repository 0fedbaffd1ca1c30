"""What a draft does to each product, a few products at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

from rfexposure.assessment.results import Result, RuleSetResult, worst_of
from rfexposure.assessment.verdicts import VERDICTS, is_clear
from rfexposure.authoring.diff.impact import DeviceChange, MarginChange, device_change
from rfexposure.checking.assessor import Assessor
from rfexposure.diagnostics import InputError
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.units.display import significant
from rfexposure.web.figures import View, label_of
from rfexposure.workspace.contents import Product
from rfexposure.workspace.outcomes import ProductOutcome

Assess = Callable[[Assessor, Sequence[Product]], Iterable[ProductOutcome]]

_AT_A_TIME = 50
_VISIBLE_DB = 0.05
# In the order in which they are listed.
_LOST, _CLEARED, _NO_LONGER_EXEMPT, _OTHER_VERDICT, _MARGIN = range(5)


def effects(products: Sequence[Product], before: Assessor, after: Assessor, assess: Assess) -> Iterator[View]:
    """The last part says that it is the last, so that a broken connection cannot pass for the end."""
    rule_set = after.selection().rule_sets[0]
    withheld = list(after.rule_faults(rule_set).withheld)
    for start in range(0, len(products) or 1, _AT_A_TIME):
        some = products[start : start + _AT_A_TIME]
        old, new = ({product.name: outcome for product, outcome in assess(side, some)} for side in (before, after))
        yield {
            "total": len(products),
            "last": start + _AT_A_TIME >= len(products),
            "withheld": withheld,
            "products": [_product(rule_set, each, old[each.name], new[each.name]) for each in some],
        }


def _product(rule_set: RuleSet, product: Product, old: Result | InputError, new: Result | InputError) -> View:
    if isinstance(new, InputError):
        return _unusable(product, new)
    if isinstance(old, InputError):
        return _unusable(product, old)
    was, now = old.results[0], new.results[0]
    view: View = {"file": product.name, "name": new.device, "old": was.verdict, "new": now.verdict}
    view["exemptions"] = _unmoved_exemptions(rule_set, was, now)
    change = device_change(new.device, product.name, was, now)
    return view | _change(rule_set, change, now) if change else view


def _unusable(product: Product, error: InputError) -> View:
    return {"file": product.name, "name": product.name, "fault": error.diagnostics[0].message}


def _unmoved_exemptions(rule_set: RuleSet, was: RuleSetResult, now: RuleSetResult) -> list[str]:
    """Those that clear a product, if they do so exactly as before."""
    if now.verdict != "exempt" or [mode.worst for mode in was.modes] != [mode.worst for mode in now.modes]:
        return []
    return list(dict.fromkeys(label_of(rule_set, mode.worst) for mode in now.modes if mode.worst))


def _kind(change: DeviceChange) -> int:
    if change.old == change.new:
        return _MARGIN
    if is_clear(change.new) and not is_clear(change.old):
        return _CLEARED
    if (change.old, change.new) == ("exempt", "pass"):
        return _NO_LONGER_EXEMPT
    is_worse = VERDICTS.index(change.new) > VERDICTS.index(change.old)
    return _LOST if is_worse and not is_clear(change.new) else _OTHER_VERDICT


def _change(rule_set: RuleSet, change: DeviceChange, now: RuleSetResult) -> View:
    kind, margin = _kind(change), _telling_margin(change, now)
    view: View = {"kind": ("lost", "cleared", "evaluated", "verdict", "margin")[kind], "rank": [kind, 0, 0]}
    if change.old == change.new and change.rows:
        view["rows"] = [f"{row.row}: {row.old} → {row.new}" for row in change.rows]
    if margin:
        test = rule_set.checks.get(margin.check) or rule_set.sums[margin.check]
        view["rank"] = [kind, int(_pertinence(margin)[0]), margin.new_db]
        view["margin"] = {
            "test": test.label,
            "row": margin.row,
            "old": _decibels(margin.old_db),
            "new": _decibels(margin.new_db),
            "grows": margin.change_db > 0,
        }
    return view


def _decibels(margin: float) -> str:
    """A margin that is all but gone must not print as zero, on either side."""
    return f"{margin:.1f} dB" if abs(margin) >= 0.1 else f"{significant(margin, 1)} dB"


def _telling_margin(change: DeviceChange, now: RuleSetResult) -> MarginChange | None:
    """That of the test behind a new verdict; or else the smallest of those that matter and move visibly."""
    deciding = worst_of(now.rows).worst
    for margin in change.margins:
        if change.old != change.new and deciding and margin.check == deciding.id:
            return margin
    return min(change.margins, key=_pertinence, default=None)


def _pertinence(margin: MarginChange) -> tuple[bool, bool, float]:
    is_moot = margin.kind == "exemption" and max(margin.old_db, margin.new_db) < 0
    return is_moot, abs(margin.change_db) < _VISIBLE_DB, margin.new_db
