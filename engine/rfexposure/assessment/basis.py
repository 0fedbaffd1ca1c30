"""A `Basis` holds the rule sets, the policy and the flags that devices are assessed on."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from rfexposure.assessment.results import PolicyUsed, RuleSetResult
from rfexposure.assessment.rule_faults import RuleFaults
from rfexposure.devices.margin import Margin
from rfexposure.rulebook.inputs import Vocabulary
from rfexposure.rulebook.ruleset import RuleSet


class ComingEdition(NamedTuple):
    """A coming edition follows a selected rule set. It has no `rules` if it does not load or reads other inputs."""

    name: str
    start: datetime.date
    rules: RuleSet | None
    faults: RuleFaults

    def note(self, now: RuleSetResult, then: RuleSetResult | None) -> str:
        """Say that the edition is coming, and what it will make of a device."""
        lead = f"{self.name} comes into force on {self.start}"
        if then is None:
            return f"{lead}. It cannot be tried on this device: run rfx rules lint {self.name}."
        if then.verdict == now.verdict:
            return f"{lead}. It leaves this verdict as it is."
        why = ", since its file has a fault" if self.faults.refusals and then.verdict == "incomplete" else ""
        return f"{lead}. From that day this verdict changes from {now.verdict} to {then.verdict}{why}."


@dataclass(frozen=True)
class Basis:
    """A basis has the rule sets in the order selected, the policy that they were compiled under, and the flags."""

    rule_sets: Mapping[RuleSet, RuleFaults]
    coming: Mapping[RuleSet, tuple[ComingEdition, ...]]
    policy: PolicyUsed
    vocabulary: Vocabulary
    as_of: datetime.date
    strict: bool
    default: Mapping[str, object]
    set: Mapping[str, object]
    margin: Margin | None
