"""Find which of a folder's products are not clear, and which issued exhibits are out of date."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from rfexposure.assessment.results import Result, RuleSetResult
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.devices.device import Device
from rfexposure.diagnostics import InputError
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.workspace.contents import Product
from rfexposure.workspace.folder import Workspace
from rfexposure.workspace.issued import Issue, IssueStatus

# A rule set, and a product's result under it.
Assessed = tuple[RuleSet, RuleSetResult]


class RuleSetStatus(NamedTuple):
    """This is a product under one rule set, with its latest exhibit. `today` is None if that rule set is gone."""

    today: Assessed | None
    issued: IssueStatus | None = None

    @property
    def id(self) -> str:
        return self.name.partition("@")[0]

    @property
    def name(self) -> str:
        if self.today:
            return self.today[1].name
        assert self.issued
        return self.issued.issue.rule_set

    @property
    def verdict(self) -> str | None:
        return self.today[1].verdict if self.today else None

    @property
    def is_out_of_date(self) -> bool:
        return self.issued is not None and self.issued.state != "current"


class ProductStatus(NamedTuple):
    """This is a product under each of its rule sets, or the fault that keeps it from being assessed."""

    product: Product
    results: Sequence[RuleSetStatus] = ()
    fault: InputError | None = None


class FolderStatus:
    """This assesses a folder once, under its own rules and settings, for `rfx status` and the Products page.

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

    def issues_of(self, product: Product) -> list[Issue]:
        return self._issues.get(product.name, [])

    def _results(self, product: Product, result: Result) -> list[RuleSetStatus]:
        """List a product's results, and any other rule set under which an exhibit of it was issued."""
        device = product.readable()
        own = list(zip(self.assessor.selection(device).rule_sets, result.results, strict=True))
        latest = {_current_rule_set(issue, [each for each, _ in own]): issue for issue in self.issues_of(product)}
        results = []
        for today in own:
            last = latest.pop(today[1].name, None)
            results.append(
                RuleSetStatus(today, last and self._folder.issued.status(last, self.assessor, device, today))
            )
        return results + [self._under(name, issue, device) for name, issue in latest.items()]

    def of_issue(self, issue: Issue, product: Product) -> IssueStatus | None:
        """Say how any one exhibit of a product stands, whether or not a later one has been issued."""
        device = product.readable()
        return self._under(_current_rule_set(issue, self.assessor.selection(device).rule_sets), issue, device).issued

    def _under(self, name: str, issue: Issue, device: Device) -> RuleSetStatus:
        if name not in self._others:
            self._others[name] = Assessor(replace(self.assessor.options, rules=[name]), self.assessor.catalog)
        assessor = self._others[name]
        try:
            today = assessor.selection(device).rule_sets[0], assessor.assess(device).results[0]
        except InputError:
            today = None
        return RuleSetStatus(today, self._folder.issued.status(issue, assessor, device, today))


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
