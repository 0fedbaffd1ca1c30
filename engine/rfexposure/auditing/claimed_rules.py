"""The rule file that each claim is about, which need not be one of the selected."""

from __future__ import annotations

from rfexposure.auditing.amendments import entry_names
from rfexposure.checking.assessor import Assessor
from rfexposure.devices.device import Device
from rfexposure.devices.manifest import Claim
from rfexposure.diagnostics import Place, refusal, suggestion
from rfexposure.files.source import Source
from rfexposure.rulebook.catalog import RULE_SET, is_path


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
