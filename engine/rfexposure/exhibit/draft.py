"""All that the sections of an exhibit draw on, and the numbering that they share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace

from rfexposure.assessment.verdicts import worst
from rfexposure.checking.assessor import Assessor
from rfexposure.devices.cases import Plan
from rfexposure.devices.device import Device
from rfexposure.exhibit.document import Block, Heading, Text, strong, text
from rfexposure.exhibit.findings import Findings
from rfexposure.exhibit.settings import read_settings
from rfexposure.exhibit.stationery import Signer
from rfexposure.explaining.remedies import Remedies
from rfexposure.rulebook.loading.models import ExhibitColumnModel
from rfexposure.rulebook.ruleset import BandTable, Grid


class Draft:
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
        """Without those that depend on an input which no row states."""
        return [each for each in columns if not each.only_with or self.stated.intersection(each.only_with)]

    def under(self, findings: Findings, blocks: list[Block]) -> list[Block]:
        """Under the regulator's name, where there are several."""
        return [Heading(text(findings.name)), *blocks] if blocks and len(self.regulators) > 1 else blocks


class Numbering:
    """Of tables and figures. `printed` has the number under which each of the rules' own tables stands."""

    def __init__(self) -> None:
        self.printed: dict[BandTable | Grid, str] = {}
        self._counts: Counter[str] = Counter()

    def next(self, kind: str) -> str:
        """Such as "Table 3"."""
        self._counts[kind] += 1
        return f"{kind} {self._counts[kind]}"

    def caption(self, kind: str, words: str) -> Text:
        return text(strong(f"{self.next(kind)}."), f" {words}")
