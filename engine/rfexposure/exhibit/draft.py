"""Gather what the sections of an exhibit draw on: the assessed device, the settings and the numbering."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from typing import Literal

from rfexposure.assessment.verdicts import worst
from rfexposure.checking.assessor import Assessor
from rfexposure.devices.cases import Plan
from rfexposure.devices.device import Device
from rfexposure.diagnostics import Diagnostic, InputError
from rfexposure.exhibit.document import Block, Heading, Text, strong, text
from rfexposure.exhibit.findings import Findings
from rfexposure.exhibit.stationery import Signer
from rfexposure.explaining.remedies import Remedies
from rfexposure.files.structure import Model, key, validate
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.loading.models import ExhibitColumnModel
from rfexposure.rulebook.ruleset import BandTable, Grid

KIND = "exhibit"


class ExhibitSettings(Model):
    """The rule folders say which inputs and values an exhibit tabulates, since the engine knows none by name."""

    format: Literal[1] = key("The version of the file format: format = 1")
    kind: Literal["exhibit"] = key('kind = "exhibit"')
    page_heading: list[str] = key("Identifiers that stand at the head of every page.", [])
    classification: list[str] = key("Inputs to print with the classification, stated or not.", [])
    choices: list[str] = key("Choices that get a column in a results table where they are not the default.", [])
    results: list[ExhibitColumnModel] = key(
        "For a check that has no route: the columns before its value and limit.", []
    )
    conditions: list[str] = key("Inputs to list first among the exposure conditions, stated or not.", [])
    power: list[ExhibitColumnModel] = key("The columns of the power table.", [])


def read_settings(catalog: Catalog) -> ExhibitSettings:
    """Read the settings. A team's own file replaces the shipped one, but for the filed exhibit's keys that it lacks."""
    shipped, *own = catalog.of_kind(KIND)
    source = own[-1] if own else shipped
    kept = {name: shipped.data[name] for name in ("classification", "choices", "results")}
    found: list[Diagnostic] = []
    settings = validate(ExhibitSettings, kept | source.data, source.place, found)
    if settings is None:
        raise InputError(found)
    return settings


class Draft:
    """A draft is a device assessed for an exhibit. `regulators` has the findings under each rule set."""

    def __init__(self, assessor: Assessor, device: Device, signers: Sequence[Signer] = ()) -> None:
        self.assessor = assessor
        self.device = device
        self.signers = signers
        self.settings = read_settings(assessor.catalog)
        self.selection, self.whole = assessor.prepare(device)
        self._take(self.whole)
        self.result = assessor.assess_plans(self.selection, [self.plan])[0]
        self.remedies = Remedies(assessor, device, self.plan)
        self.regulators = [
            Findings(rule_set, outcome, self.plan, self.result.strict)
            for rule_set, outcome in zip(self.selection.rule_sets, self.result.results, strict=True)
        ]
        self.numbering = Numbering()

    def _take(self, plan: Plan) -> None:
        self.plan = plan
        self.cases = plan.cases
        self.transmitters = list(dict.fromkeys(case.transmitter for case in plan.cases))
        self.simultaneous = "; ".join(" + ".join(group) for group in plan.groups) or "none"
        self.stated = {name for case in plan.cases for name in case.settings}

    def only(self, regulators: list[Findings]) -> Draft:
        """Give a draft about some of the rule sets, which has only their cases if they all have the same."""
        other = copy(self)
        outcomes = [each.outcome for each in regulators]
        other.regulators = regulators
        other.result = replace(self.result, results=outcomes, verdict=worst(each.verdict for each in outcomes))
        if self.result.margin_met is not None:
            other.result.margin_met = all(each.margin_met for each in outcomes)
        other.numbering = Numbering()
        if all(each.plan.rows == regulators[0].plan.rows for each in regulators):
            other._take(regulators[0].plan)
        return other

    def wanted(self, columns: Iterable[ExhibitColumnModel]) -> list[ExhibitColumnModel]:
        """Leave out the columns that depend on an input which no row states."""
        return [each for each in columns if not each.only_with or self.stated.intersection(each.only_with)]

    def under(self, findings: Findings, blocks: list[Block]) -> list[Block]:
        """Put the regulator's name above some blocks, if the draft has several regulators."""
        return [Heading(text(findings.name)), *blocks] if blocks and len(self.regulators) > 1 else blocks


class Numbering:
    """This numbers the tables and figures. `printed` has the number given to each of the rules' own tables."""

    def __init__(self) -> None:
        self.printed: dict[BandTable | Grid, str] = {}
        self._counts: Counter[str] = Counter()

    def next(self, kind: str) -> str:
        """Return the next label of a kind, such as "Table 3"."""
        self._counts[kind] += 1
        return f"{kind} {self._counts[kind]}"

    def caption(self, kind: str, words: str) -> Text:
        return text(strong(f"{self.next(kind)}."), f" {words}")
