"""Find the rule set and the check that each claim is about, where it leaves them unnamed too."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from rfexposure.auditing.claim_subjects import SubjectFinder, unit_symbol
from rfexposure.auditing.recomputation import Recomputer, entry_names
from rfexposure.checking.assessor import Assessor
from rfexposure.devices.device import Device
from rfexposure.devices.manifest import Claim
from rfexposure.diagnostics import Place, refusal, suggestion
from rfexposure.files.source import Source
from rfexposure.rulebook.catalog import is_path
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import RULE_SET

NEAREST_LIMIT_NOTE = (
    "A limit that names no check is compared with the nearest limit in its unit among the selected rule sets."
)
_TRIED_CLAIMS = 20


def rule_files_of(claims: list[Claim], assessor: Assessor, device: Device) -> list[Source]:
    """Find the rule file that each claim is about, which need not be one of the selected."""
    found: dict[tuple[str | None, str | None], Source] = {}
    for number, claim in enumerate(claims):
        if (claim.rules, claim.check) in found:
            continue
        if claim.rules is None:
            file = _by_check(claim.check, assessor, device, device.source.place(("claim", number, "check")))
        else:
            file = _by_name(claim.rules, assessor, device, device.source.place(("claim", number, "rules")))
        found[claim.rules, claim.check] = file
    return [found[claim.rules, claim.check] for claim in claims]


def _by_name(name: str, assessor: Assessor, device: Device, place: Place) -> Source:
    """Find a rule file by its name or path. A bare id means the edition that --rules selects, if it selects one."""
    if is_path(name):
        if device.source.path is None or not (name.lower().endswith(".toml") and name.isprintable()):
            raise refusal("outside-rule-folders", place, "this cannot be read as a rule set here", "name it by its id")
        return assessor.catalog.find(device.source.path.parent / name)
    for source in (each.source for each in assessor.selection(device).rule_sets):
        if source.data.get("id") == name.casefold():
            return source
    return assessor.catalog.find(name, assessor.as_of, RULE_SET, place)


def _by_check(check: str | None, assessor: Assessor, device: Device, place: Place) -> Source:
    """Find the first of the selected rule sets that has a check."""
    selected = assessor.selection(device).rule_sets
    for rule_set in selected:
        if check in (None, *rule_set.checks, *rule_set.sums):
            return rule_set.source
    # A check of one procedure only, such as the v06 exclusion, names its rule set well enough.
    owners = [each for each in assessor.catalog.current(RULE_SET) if check in entry_names(each, "checks")]
    if len(owners) == 1 and assessor.options.rules is None:
        return owners[0]
    tests = {name for rule_set in selected for name in (*rule_set.checks, *rule_set.sums)}
    remedy = f"{suggestion(str(check), tests, 'they have')}; or choose others with --rules"
    raise refusal("unknown-name", place, f'the selected rule sets have no check "{check}"', remedy)


class _Distance(NamedTuple):
    """This measures how far a check's limit is from a printed one. Less is nearer, in the order of the fields."""

    does_not_apply: bool
    log_ratio: float


class _Support(NamedTuple):
    """This counts the claims in which a rule set's limit is the printed one, and those in which its check applies."""

    agreeing: int
    applying: int


class ClaimCompleter:
    """This fills in what claims leave unnamed, from among the selected rule sets."""

    def __init__(self, recomputer: Recomputer) -> None:
        self.recomputer = recomputer
        self.rule_sets = recomputer.prepared.selection.rule_sets
        self.finder = SubjectFinder(recomputer.prepared.plan)

    def with_checks(self, claims: list[Claim]) -> list[Claim]:
        """Give each limit that stands alone, as under "Exemption limit", to the check whose limit is nearest."""
        completed = list(claims)
        for number, claim in enumerate(claims):
            if _is_lone_limit(claim) and (options := list(self._checks_for(claim, number))):
                _, completed[number] = min(options, key=lambda option: option[0])
        return completed

    def _checks_for(self, claim: Claim, number: int) -> Iterator[tuple[_Distance, Claim]]:
        for rule_set in self.rule_sets:
            if claim.rules not in (None, rule_set.id, rule_set.name):
                continue
            for check in rule_set.checks:
                named = claim.model_copy(update={"check": check, "rules": rule_set.name})
                subject = self.finder.subject_if_any(named, number, rule_set)
                if subject is None:
                    continue
                printed = next(each for each in subject.figures if each.kind == "limit")
                exact = self.recomputer.under(rule_set).exact(subject, printed)
                if exact.si and printed.si > 0:
                    yield _Distance(not exact.applies, abs(math.log(printed.si / exact.si))), named

    def with_rules(self, claims: list[Claim]) -> list[Claim]:
        """Give a check that several rule sets have to the one whose limits are printed, or else in which it applies.

        A claim that still names no rule set is about the first that has its check.
        """
        completed = list(claims)
        for (check, _), alike in self._ambiguous(claims).items():
            owners = self._owners(check)
            best = self._best_supported(owners, alike)
            if best is owners[0]:
                continue
            for number, claim in enumerate(claims):
                is_their_sum = claim.check == f"{check}-sum" and claim.rules is None
                if number in alike or is_their_sum:
                    completed[number] = claim.model_copy(update={"rules": best.name})
        return completed

    def _owners(self, check: str) -> list[RuleSet]:
        return [each for each in self.rule_sets if check in each.checks]

    def _ambiguous(self, claims: list[Claim]) -> dict[tuple[str, str], dict[int, Claim]]:
        """Group the claims that could be about several rule sets by check and unit.

        A report for two regulators prints each one's figures in that one's unit.
        """
        found: dict[tuple[str, str], dict[int, Claim]] = {}
        for number, claim in enumerate(claims):
            if claim.rules is None and claim.check and len(self._owners(claim.check)) > 1:
                unit = re.sub(r"^[\d.\s<]*", "", claim.limit or claim.value or "")
                found.setdefault((claim.check, unit), {})[number] = claim
        return found

    def _best_supported(self, owners: list[RuleSet], claims: dict[int, Claim]) -> RuleSet:
        sample = list(claims.items())[:_TRIED_CLAIMS]
        if self._support(owners[0], sample).agreeing == len(sample):
            return owners[0]  # which spares recomputing the others
        return max(owners, key=lambda rule_set: self._support(rule_set, sample))

    def _support(self, rule_set: RuleSet, claims: list[tuple[int, Claim]]) -> _Support:
        agreeing = applying = 0
        for number, claim in claims:
            subject = self.finder.subject_if_any(claim, number, rule_set)
            if subject is None or (claim.value is None and claim.limit is None):
                continue
            # The value is compared too, since the two may have changed places.
            printed = [each for each in subject.figures if each.kind in ("value", "limit")]
            limit = self.recomputer.under(rule_set).exact(subject, replace(printed[0], kind="limit"))
            if limit.si:
                applying += limit.applies
                agreeing += claim.limit is not None and any(each.agrees(limit.si) for each in printed)
        return _Support(agreeing, applying)


def _is_lone_limit(claim: Claim) -> bool:
    """Tell whether a claim is a limit with a unit, and has no check and no other figure of a check beside it."""
    if not (claim.limit and unit_symbol(claim.limit)):
        return False
    return claim.check is None and claim.value is None and claim.ratio is None and not claim.solved
