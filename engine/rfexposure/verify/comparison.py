"""Assess the inputs that a stored result carries again: as its own release did, and as this one would."""

from __future__ import annotations

import json
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from rfexposure.assessment.results import JsonObject, Serialisable
from rfexposure.assessment.rule_faults import RuleFaults
from rfexposure.checking.archive import Outcome, assess_all
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.devices.device import Device
from rfexposure.diagnostics import InputError
from rfexposure.files.folders import PassedOver
from rfexposure.files.source import Source, parse_source
from rfexposure.rulebook.catalog import POLICY, RULE_SET, Catalog, identity, kind_of
from rfexposure.rulebook.releases import archived_digests, archives
from rfexposure.rulebook.ruleset import is_shipped
from rfexposure.verify.differences import Discrepancy, differences
from rfexposure.verify.provenance import Located, RuleChange, locate

# Which files were used is compared by digest, since a path may differ between machines.
_PROVENANCE = ("file", "files", "sha256")
# These releases judged a team's rule files in other ways, so their results are held to what they found themselves.
_EARLIER_VALIDATION = ("0.1.0", "0.2.0.dev0")
# Enough to spread the fixed cost of an evaluation, and few enough to keep memory flat.
_BATCH_MODES = 1_500


@dataclass(slots=True)
class VerdictToday:
    """What the revision in use today makes of the same inputs. With no `verdict`, `reasons` says what is in the way."""

    rules: str
    stored: str
    verdict: str | None
    revision: int | None
    reasons: list[str]


@dataclass(slots=True)
class Verification(Serialisable):
    """`problems` says why the device could not be assessed again. `notes` and `today` do not count against it."""

    format: int
    device: str
    verdict: str
    reproduces: bool = False
    figures_agree: bool = False
    rule_changes: list[RuleChange] = field(default_factory=list)
    differences: list[Discrepancy] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # Only where the rules in use today are not those that it was made with.
    today: list[VerdictToday] = field(default_factory=list)
    judged_differently_today: bool = False


class _Rerun(NamedTuple):
    """This is a stored result on its way to being assessed again. If it cannot be, it has no assessor and no device."""

    stored: JsonObject
    outcome: Verification
    located: list[Located]
    assessor: Assessor | None = None
    device: Device | None = None


class Verifier:
    """A verifier reads the rule files once and verifies any number of results."""

    def __init__(self, rules_dirs: Sequence[str | Path] = (), copies: Sequence[Source] = ()) -> None:
        self.copies = copies
        self.catalog = Catalog(rules_dirs)
        # Read at once, since a bad --rules-dir is the caller's fault and not a difference.
        self._shipped = {source.sha256 for source in self.catalog.files if is_shipped(source)}
        self._archived = {path: Catalog(rules_dirs, path) for path in reversed(archives().values())}
        self._assessors: dict[Hashable, Assessor] = {}

    def verify(self, results: Iterable[JsonObject]) -> Iterator[Verification]:
        """Verify results that have been validated.

        Neighbours under the same rules and flags are assessed in one evaluation.
        """
        for batch in _batches(results):
            for assessor, alike in groupby(map(self._begin, batch), key=lambda rerun: rerun.assessor):
                reruns = list(alike)
                if assessor:
                    devices = [rerun.device for rerun in reruns if rerun.device]
                    for rerun, fresh in zip(reruns, assess_all(assessor, devices), strict=True):
                        self._conclude(rerun, fresh)
                yield from (rerun.outcome for rerun in reruns)

    def _begin(self, stored: JsonObject) -> _Rerun:
        outcome = Verification(1, stored["device"], stored["verdict"])
        catalog = self._catalog_for(stored)
        used = [(f"{each['rule_set']}@{each['edition']}", RULE_SET, each) for each in stored["results"]]
        used.append((stored["policy"]["id"], POLICY, stored["policy"]))
        try:
            located = [locate(catalog, self.copies, *each) for each in used]
            outcome.rule_changes += [change for each in located for change in each.changes]
            outcome.notes += [f"{e.name} was read from {e.source.name}." for e in located if e.source and e.is_copy]
            sources = [each.source for each in located if each.source]
            if len(sources) == len(located):
                assessor = self._assessor(stored, catalog, sources, stored["engine_version"] in _EARLIER_VALIDATION)
                return _Rerun(stored, outcome, located, assessor, _device(stored))
        except InputError as error:
            outcome.problems += _in_words(error)
        return _Rerun(stored, outcome, [])

    def _catalog_for(self, stored: JsonObject) -> Catalog:
        """Choose today's rules, unless only an archive holds all the shipped files that a result lists."""
        listed = (file for used in (*stored["results"], stored["policy"]) for file in used["files"])
        # A result names a team's file by its full path.
        wanted = {file["sha256"] for file in listed if file["file"].startswith("rules/")}
        if wanted <= self._shipped:
            return self.catalog
        return next((old for path, old in self._archived.items() if wanted <= archived_digests(path)), self.catalog)

    def _conclude(self, rerun: _Rerun, fresh: Outcome) -> None:
        stored, outcome, located, assessor, _ = rerun
        if isinstance(fresh, InputError):
            outcome.problems += _in_words(fresh)
            return
        assert assessor and not isinstance(fresh, PassedOver), "only a file is passed over"
        _compare(stored, fresh[1].to_dict(), outcome, assessor.catalog is self.catalog)
        outcome.today = self._today(stored, assessor.catalog, located)
        outcome.reproduces = outcome.figures_agree and not outcome.rule_changes
        outcome.judged_differently_today = any(each.verdict != each.stored for each in outcome.today)

    def _assessor(self, stored: JsonObject, catalog: Catalog, sources: list[Source], as_recorded: bool) -> Assessor:
        """Return an assessor with a stored result's flags. `sources` is the rule sets and then the policy."""
        inputs = stored["inputs"]
        options = Options(
            rules=sources[:-1],
            policy=sources[-1],
            as_of=stored["as_of"],
            default=inputs["default"],
            set=inputs["set"],
            strict=stored["strict"],
            margin=inputs.get("margin"),
        )
        recorded = dict(zip(sources, map(_recorded_faults, stored["results"]), strict=False)) if as_recorded else {}
        key = (
            catalog,
            *recorded.values(),
            *sources,
            options.as_of,
            options.strict,
            options.margin,
            json.dumps([options.default, options.set]),
        )
        if key not in self._assessors:
            self._assessors[key] = Assessor(options, catalog, recorded)
        return self._assessors[key]

    def _today(self, stored: JsonObject, catalog: Catalog, located: list[Located]) -> list[VerdictToday]:
        then = [each.source for each in located if each.source]
        try:
            now = [self._in_use_today(source) for source in then]
            if catalog is self.catalog and now == then:
                return []
            fresh = self._assessor(stored, self.catalog, now, as_recorded=False).assess(_device(stored))
            pairs = zip(stored["results"], fresh.results, strict=False)
            return [VerdictToday(new.name, old["verdict"], new.verdict, new.revision, []) for old, new in pairs]
        except InputError as error:
            named = zip(located, stored["results"], strict=False)
            return [VerdictToday(each.name, old["verdict"], None, None, _in_words(error)) for each, old in named]

    def _in_use_today(self, source: Source) -> Source:
        """Return the revision of the same edition that has taken a file's place, or else the file."""
        current = self.catalog.current(kind_of(source) or RULE_SET)
        latest = next((each for each in current if identity(each) == identity(source)), source)
        return latest if is_shipped(source) or self.catalog.rank(latest) > self.catalog.rank(source) else source


def _batches(results: Iterable[JsonObject]) -> Iterator[list[JsonObject]]:
    """Divide results into batches. Those before one that is refused are still verified."""
    batch: list[JsonObject] = []
    modes = 0
    try:
        for stored in results:
            batch.append(stored)
            modes += 1 + sum(len(each["modes"]) for each in stored["results"])
            if modes >= _BATCH_MODES:
                yield batch
                batch, modes = [], 0
    except InputError:
        yield batch
        raise
    yield batch


def _recorded_faults(outcome: JsonObject) -> RuleFaults:
    """Pick out the reasons for withholding a verdict that concern its rule files, as earlier releases worded them."""
    reasons = outcome.get("withheld", ())
    return RuleFaults(tuple(each for each in reasons if each.endswith(" clear nothing.")))


def _device(stored: JsonObject) -> Device:
    return Device(parse_source(json.dumps(stored["inputs"]["manifest"], indent=1), f"{stored['device']}.json"))


def _in_words(error: InputError) -> list[str]:
    return [f"{each.place}: {each.message}; {each.help}" for each in error.diagnostics]


def _compare(stored: JsonObject, fresh: JsonObject, outcome: Verification, same_rules: bool) -> None:
    same_version = stored["engine_version"] == fresh["engine_version"]
    if not same_version:
        outcome.notes.append(f"It was made with release {stored['engine_version']}; this is {fresh['engine_version']}.")
    elif not same_rules:
        outcome.notes.append("The shipped rules have changed since. It was assessed under those that it was made with.")
    _take_over_provenance(stored, fresh)
    for before, after in zip(stored["results"], fresh["results"], strict=False):
        _reconcile_notes(before, after, same_version and same_rules, outcome)
    outcome.differences += differences(stored, fresh)
    outcome.figures_agree = not outcome.differences


def _take_over_provenance(stored: JsonObject, fresh: JsonObject) -> None:
    same_policy = stored["policy"]["sha256"] == fresh["policy"]["sha256"]
    fresh["engine_version"] = stored["engine_version"]
    fresh["policy"].update({key: stored["policy"][key] for key in _PROVENANCE})
    for before, after in zip(stored["results"], fresh["results"], strict=False):
        # A reference covers these digests, and so differs with them.
        if not same_policy or before["sha256"] != after["sha256"]:
            after["reference"] = before.get("reference")
        after.update({key: before[key] for key in _PROVENANCE})


def _reconcile_notes(before: JsonObject, after: JsonObject, same_release: bool, outcome: Verification) -> None:
    """Leave in the fresh result only those differences in its notes that count against the stored one."""
    # What was assumed in reading a lab table is noted, but is not among the inputs.
    _remark(outcome, "Not checked", (note for note in before["notes"] if note not in after["notes"]))
    # These name a team's files, which may have moved. What they do to a verdict shows in the verdict.
    about_files = [*after.pop("withheld", ()), *after.pop("rule_warnings", ())]
    after.update({key: before[key] for key in ("withheld", "rule_warnings", "rests_on") if key in before})
    lost = [note for note in after["notes"] if note not in (*before["notes"], *about_files)]
    if not same_release:  # a later release has more to say
        _remark(outcome, "Not in the result", lost)
        lost = []
    after["notes"] = [*before["notes"], *lost]


def _remark(outcome: Verification, lead: str, notes: Iterable[str]) -> None:
    for note in notes:
        if f"{lead}: {note}" not in outcome.notes:
            outcome.notes.append(f"{lead}: {note}")
