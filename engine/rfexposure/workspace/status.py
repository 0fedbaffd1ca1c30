"""Find which of a folder's products are not clear, and which issued exhibits are out of date."""

from __future__ import annotations

import datetime
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

from rfexposure import caps
from rfexposure.assessment.results import JsonObject, Result, RuleSetResult
from rfexposure.assessment.verdicts import is_clear
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.devices.cases import Plan, plan
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.files.source import Source
from rfexposure.files.text import read_bytes
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import identity, revision_entry
from rfexposure.workspace.contents import Product
from rfexposure.workspace.folder import Workspace
from rfexposure.workspace.records import Change, Issue, changes_between, facts_of, rules_content

# A rule set, and a product's result under it.
Assessed = tuple[RuleSet, RuleSetResult]
State = Literal["current", "product-changed", "rules-changed"]


class IssueStatus(NamedTuple):
    """An issue's status says how it stands today. `then` is its verdict, and `now` is today's, if there is one."""

    issue: Issue
    state: State
    changes: list[Change]
    then: str
    now: str | None

    @property
    def summary(self) -> str:
        if self.state == "current":
            return "Current."
        cause = "the product" if self.state == "product-changed" else "the rules"
        if self.now == self.then:
            return f"Out of date: {cause} changed. The verdict is still {self.now}."
        return f"Out of date: {cause} changed. The verdict was {self.then}, and is now {self.now or 'unknown'}."


class RuleSetStatus(NamedTuple):
    """A product's status under one id@edition has its latest exhibit. `today` is None if that rule set is gone."""

    name: str
    today: Assessed | None
    issued: IssueStatus | None

    @property
    def is_clear(self) -> bool:
        return self.today is not None and is_clear(self.today[1].verdict)

    @property
    def is_out_of_date(self) -> bool:
        return self.issued is not None and self.issued.state != "current"


class ProductStatus(NamedTuple):
    """A product's status is that under each of its rule sets, or the fault that keeps it from being assessed."""

    product: Product
    results: Sequence[RuleSetStatus] = ()
    fault: InputError | None = None

    @property
    def needs_attention(self) -> bool:
        return any(each.is_out_of_date or not each.is_clear for each in self.results)


class FolderStatus:
    """A folder's status is assessed once, under its own rules and settings, for `rfx status` and the Products page.

    `strays` are the issued exhibits whose product is not there, and `faults` the records that cannot be read.
    """

    def __init__(
        self, folder: Workspace, catalog: Catalog, products: Sequence[Product], as_of: datetime.date | str | None = None
    ) -> None:
        self._folder = folder
        self._products = products
        self.assessor = folder.assessor(catalog, Options(as_of=as_of, margin=folder.settings().margin))
        self._others: dict[str, Assessor] = {}
        issues, self.faults = folder.issued.read()
        self._issues = _by_product(issues, products)
        self.strays = self._issues.pop(None, [])

    def __iter__(self) -> Iterator[ProductStatus]:
        """Give each product as soon as it is known, which is not in the folder's order."""
        for product, outcome in self._folder.outcomes(self.assessor, self._products):
            if isinstance(outcome, InputError):
                yield ProductStatus(product, fault=outcome)
                continue
            try:
                yield ProductStatus(product, self._results(product, outcome))
            except InputError as error:
                yield ProductStatus(product, fault=error)

    def __len__(self) -> int:
        return len(self._products)

    def issues_of(self, product: Product) -> list[Issue]:
        return self._issues.get(product.name, [])

    def of_issue(self, issue: Issue, product: Product) -> IssueStatus | None:
        """Say how any one exhibit of a product stands, whether or not a later one has been issued."""
        device = product.readable()
        return self._under(_current_rule_set(issue, self.assessor.selection(device).rule_sets), issue, device).issued

    def _results(self, product: Product, result: Result) -> list[RuleSetStatus]:
        """List a product's results, and any other rule set under which an exhibit of it was issued."""
        device = product.readable()
        rule_sets = self.assessor.selection(device).rule_sets
        latest = {_current_rule_set(issue, rule_sets): issue for issue in self.issues_of(product)}
        results = []
        for today in zip(rule_sets, result.results, strict=True):
            issue = latest.pop(today[1].name, None)
            results.append(
                RuleSetStatus(today[1].name, today, issue and self._held(issue, self.assessor, device, today))
            )
        return results + [self._under(name, issue, device) for name, issue in latest.items()]

    def _under(self, name: str, issue: Issue, device: Device) -> RuleSetStatus:
        if name not in self._others:
            self._others[name] = Assessor(replace(self.assessor.options, rules=[name]), self.assessor.catalog)
        assessor = self._others[name]
        try:
            today = assessor.selection(device).rule_sets[0], assessor.assess(device).results[0]
        except InputError:
            today = None
        return RuleSetStatus(
            today[1].name if today else issue.rule_set, today, self._held(issue, assessor, device, today)
        )

    def _held(self, issue: Issue, assessor: Assessor, device: Device, today: Assessed | None) -> IssueStatus:
        """Hold an exhibit against its product. It is current only if its inputs, rules and verdict are all today's."""
        path = self._folder.issued.result_of(issue)
        if path.is_symlink():  # its folder was checked when the record was read
            raise _damaged(path)
        try:
            stored = json.loads(read_bytes(path, caps.UNPACKED_BYTES))
            then = stored["results"][0]["verdict"]
            if today is None:
                gone = Change(where=f"the rule set {issue.record.rule_set}", old="")
                return IssueStatus(issue, "rules-changed", [gone], then, None)
            rule_set, now = today[0], today[1].verdict
            of_product = _product_changes(stored["inputs"], assessor, device, rule_set)
            same_rules = issue.record.rules_content == rules_content(rule_set)
            of_rules = [] if same_rules else list(_rule_changes(stored, rule_set))
        except InputError:
            raise
        except (ValueError, LookupError, TypeError):
            raise _damaged(path) from None
        if of_product:
            return IssueStatus(issue, "product-changed", of_product + of_rules, then, now)
        return IssueStatus(issue, "current" if same_rules and then == now else "rules-changed", of_rules, then, now)


def _current_rule_set(issue: Issue, rule_sets: Sequence[RuleSet]) -> str:
    """Name the rule set that an exhibit is held against: its own edition, or else another, or else its bare id."""
    alike = [each.name for each in rule_sets if each.id == issue.record.rule_set]
    return issue.rule_set if issue.rule_set in alike else next(iter(alike), issue.record.rule_set)


def _by_product(issues: list[Issue], products: Sequence[Product]) -> dict[str | None, list[Issue]]:
    """Sort exhibits by product. One whose file was renamed goes with the one product that has its device's name."""
    files = {each.name for each in products}
    by_title: dict[str, str | None] = {}
    for product in products:
        if product.device:
            by_title[product.device.name] = None if product.device.name in by_title else product.name
    owned: dict[str | None, list[Issue]] = {}
    for issue in issues:
        record = issue.record
        owned.setdefault(record.product if record.product in files else by_title.get(record.device), []).append(issue)
    return owned


def _damaged(path: Path) -> InputError:
    remedy = "put it back from a backup or from version control, or move its folder out of issued/"
    return refusal("bad-result", Place(str(path), 1), "the result of an issued exhibit is damaged", remedy)


def _rule_changes(stored: JsonObject, rule_set: RuleSet) -> Iterator[Change]:
    then, revision = stored["results"][0], rule_set.header.revision or 0
    old = f"{then['rule_set']}@{then['edition']} revision {then['revision']}"
    new = f"{rule_set.name} revision {revision}"
    if old != new:
        reason = (revision_entry(rule_set.source, revision) or {}).get("reason")
        yield Change(where="", what="rules", old=old, new=f"{new} ({reason})" if reason else new)
    policy = identity(rule_set.policy_files[-1]) if rule_set.policy_files else stored["policy"]["id"]
    if policy != stored["policy"]["id"]:
        yield Change(where="", what="policy", old=stored["policy"]["id"], new=policy)
    elif old == new:
        files = (*then["files"], *stored["policy"]["files"])
        used, digests = {Path(each["file"]).name: each["sha256"] for each in files}, {each["sha256"] for each in files}
        for source in (*rule_set.files, *rule_set.policy_files):
            if source.sha256 not in digests:
                name = Path(source.name).name
                yield Change(where=name, what="sha256", old=used.get(name, "")[:12], new=source.sha256[:12])


def _product_changes(inputs: JsonObject, assessor: Assessor, device: Device, rule_set: RuleSet) -> list[Change]:
    """Compare only what the rule set is given: the cases of its market, and the inputs that it declares."""
    data = device.source.data
    if not (inputs["default"] or inputs["set"]) and inputs["manifest"] == data:
        return []
    selection, now = assessor.prepare(device)
    earlier = Device(Source(device.source.name, inputs["manifest"]))
    try:
        then = plan(earlier, selection.vocabulary, inputs["default"], inputs["set"])
    except InputError as error:
        return [Change(where="", what="inputs", old=f"unusable today ({error.diagnostics[0].message})", new="usable")]
    return changes_between(*(facts_of(_parts(each.under(rule_set), rule_set)) for each in (then, now)))


def _parts(own: Plan, rule_set: RuleSet) -> Iterator[tuple[str, dict[str, str]]]:
    present = set(own.transmitters)
    rivals = (sorted(present.intersection(each)) for each in own.maybe_alternatives)
    whole = {
        "name": own.device.name,
        "policy": own.device.setting("policy"),
        "simultaneous": "; ".join(sorted({" + ".join(sorted(group)) for group in own.groups})),
        "maybe_alternatives": "; ".join(" or ".join(each) for each in rivals if len(each) > 1),
        "questions": " ".join([*own.questions, *own.cautions]),
    }
    yield "", {name: text for name, text in whole.items() if text}
    for case in own.cases:
        # A mode or antenna with no name is numbered, and one added for another market may move that number.
        named = filter(None, (case.transmitter, case.mode, case.antenna))
        names = dict.fromkeys(re.sub(r"^(mode|antenna) \d+$", r"\1", each) for each in named)
        stated = {name: each.text for name, each in case.settings.items() if name in rule_set.inputs}
        yield " ".join(names), stated
