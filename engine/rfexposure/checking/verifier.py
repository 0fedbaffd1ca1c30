"""Assess the inputs that a stored result carries again: as its own release did, and as this one would.

That takes finding the rule files that it was made with, and comparing the two results field by field.
"""

from __future__ import annotations

import json
import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, zip_longest
from pathlib import Path
from typing import NamedTuple

from rfexposure.assessment.results import Json, JsonObject, Serialisable
from rfexposure.assessment.rule_faults import RuleFaults
from rfexposure.checking.archive import Outcome, assess_all
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import InputError
from rfexposure.files import shipped
from rfexposure.files.folders import PassedOver
from rfexposure.files.source import Source, parse_source
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.compat import archived_digests, archives, recorded_refusals
from rfexposure.rulebook.sources import (
    POLICY,
    RULE_SET,
    digest,
    exported_from,
    file_name,
    identity,
    is_shipped,
    is_untouched_draft,
    kind_of,
    read_rule_file,
    revision_of,
)

# Which files were used is compared by digest, since a path may differ between machines.
_PROVENANCE = ("file", "files", "sha256")
# Enough to spread the fixed cost of an evaluation, and few enough to keep memory flat.
_BATCH_MODES = 1_500
# Arithmetic may differ in its last digits between machines.
_TOLERANCE = 1e-9
# A peak is flat, so those last digits move the frequency at which it is found by far more.
_FREQUENCY_TOLERANCE = 1e-5
# A result that lacks one of these, where there is something to say, looks better than it is.
_NEVER_LEFT_OUT = ("unverified", "needs", "margin_met")


@dataclass(slots=True)
class RuleChange:
    """A change says how a rule file differs from the one that the result was made with."""

    rules: str
    file: str
    change: str


@dataclass(slots=True)
class Discrepancy:
    """A discrepancy is one field that differs. `path` is its place in the result, and `where` the same in words."""

    path: str
    where: str
    stored: Json
    recomputed: Json


@dataclass(slots=True)
class VerdictToday:
    """Today's verdict is that of the revision now in use. If there is none, `reasons` says what is in the way."""

    rules: str
    stored: str
    verdict: str | None
    revision: int | None
    reasons: list[str]


@dataclass(slots=True)
class Verification(Serialisable):
    """A verification is the outcome of verifying one result.

    `problems` says why the device could not be assessed again. `notes` and `today` do not count against it.
    """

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
    """A rerun is a stored result on its way to being assessed again. If it cannot be, it has no assessor or device."""

    stored: JsonObject
    outcome: Verification
    # The files of the rule sets, and then that of the policy.
    sources: Sequence[Source] = ()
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
        """Verify validated results. Neighbours under the same rules and flags are assessed in one evaluation."""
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
        wanted = [(_name(each), RULE_SET, each) for each in stored["results"]]
        wanted.append((stored["policy"]["id"], POLICY, stored["policy"]))
        try:
            found = [_locate(catalog, self.copies, *each) for each in wanted]
            for (name, _, _), (source, changes) in zip(wanted, found, strict=True):
                outcome.rule_changes += [RuleChange(name, *each) for each in changes]
                if source and source in self.copies and not changes:
                    outcome.notes.append(f"{name} was read from {source.name}.")
            sources = [source for source, _ in found if source]
            if len(sources) == len(wanted):
                assessor = self._assessor(stored, catalog, sources, recorded_refusals(stored))
                manifest = json.dumps(stored["inputs"]["manifest"], indent=1)
                device = Device(parse_source(manifest, f"{outcome.device}.json"))
                return _Rerun(stored, outcome, sources, assessor, device)
        except InputError as error:
            outcome.problems += _in_words(error)
        return _Rerun(stored, outcome)

    def _catalog_for(self, stored: JsonObject) -> Catalog:
        """Choose today's rules, unless only an archive holds all the shipped files that a result lists."""
        listed = (file for used in (*stored["results"], stored["policy"]) for file in used["files"])
        # A result names a team's file by its full path.
        wanted = {file["sha256"] for file in listed if file["file"].startswith("rules/")}
        if wanted <= self._shipped:
            return self.catalog
        return next((old for path, old in self._archived.items() if wanted <= archived_digests(path)), self.catalog)

    def _conclude(self, rerun: _Rerun, assessed: Outcome) -> None:
        stored, outcome = rerun.stored, rerun.outcome
        if isinstance(assessed, InputError):
            outcome.problems += _in_words(assessed)
            return
        assert rerun.assessor and not isinstance(assessed, PassedOver), "only a file is passed over"
        device, result = assessed
        fresh, same_rules = result.to_dict(), rerun.assessor.catalog is self.catalog
        outcome.notes += _set_aside_harmless(stored, fresh, same_rules)
        if stored != fresh:
            outcome.differences += _differences(stored, fresh, "", ())
        outcome.figures_agree = not outcome.differences
        outcome.reproduces = outcome.figures_agree and not outcome.rule_changes
        outcome.today = self._today(stored, device, rerun.sources, same_rules)
        outcome.judged_differently_today = any(each.verdict != each.stored for each in outcome.today)

    def _assessor(
        self, stored: JsonObject, catalog: Catalog, sources: list[Source], refusals: list[tuple[str, ...]]
    ) -> Assessor:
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
        recorded = dict(zip(sources, map(RuleFaults, refusals), strict=False))
        flags = json.dumps([options.as_of, options.strict, options.margin, options.default, options.set])
        key = (catalog, flags, *sources, *recorded.values())
        if key not in self._assessors:
            self._assessors[key] = Assessor(options, catalog, recorded)
        return self._assessors[key]

    def _today(
        self, stored: JsonObject, device: Device, then: Sequence[Source], same_rules: bool
    ) -> list[VerdictToday]:
        """Give the verdicts under the revisions in use today, unless those are the ones that it was made with."""
        try:
            now = [self._in_use_today(source) for source in then]
            if same_rules and now == then:
                return []
            fresh = self._assessor(stored, self.catalog, now, refusals=[]).assess(device)
            pairs = zip(stored["results"], fresh.results, strict=False)
            return [VerdictToday(new.name, old["verdict"], new.verdict, new.revision, []) for old, new in pairs]
        except InputError as error:
            return [VerdictToday(_name(old), old["verdict"], None, None, _in_words(error)) for old in stored["results"]]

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


def _name(outcome: JsonObject) -> str:
    return f"{outcome['rule_set']}@{outcome.get('edition')}"


def _in_words(error: InputError) -> list[str]:
    return [f"{each.place}: {each.message}; {each.help}" for each in error.diagnostics]


# ---- Finding the rule files


def _locate(
    catalog: Catalog, copies: Sequence[Source], name: str, kind: str, used: JsonObject
) -> tuple[Source | None, list[tuple[str, str]]]:
    """Find the rule file that a result was made with, or else the one in its place, and each file that has changed.

    One of `copies` stands in for the rules with its SHA-256, whatever came since.
    """
    copies = [copy for copy in copies if kind_of(copy) == kind]
    for copy in copies:
        if used["sha256"] in (exported_from(copy), _digest(catalog, copy)):
            return copy, []
    same_name = sorted((each for each in catalog.of_kind(kind) if identity(each) == name), key=catalog.rank)
    candidates = [*_at_its_path(catalog, used["file"]), *same_name]
    candidates += [copy for copy in copies if identity(copy) == name]
    if not candidates:
        return None, [(used["file"], "cannot be found; name its folder with --rules-dir, or a copy of it with --rules")]
    changes = []
    source = next((each for each in candidates if _digest(catalog, each) == used["sha256"]), None)
    if source is None:
        source = candidates[0]
        changes = list(_changed_files(catalog.layers(source), used))
        changes = changes or [(file_name(source), f"does not have the sha256 {used['sha256'][:12]}")]
    elif [each["sha256"] for each in used["files"]] != [each.sha256 for each in catalog.layers(source)]:
        changes = [(used["file"], "rests on other files than the result lists")]
    latest = max((each for each in same_name if not is_untouched_draft(each)), key=catalog.rank, default=source)
    if catalog.rank(latest) > catalog.rank(source):
        change = f"supersedes revision {used['revision']} with revision {revision_of(latest)}"
        changes.append((file_name(latest), change))
    return source, changes


def _at_its_path(catalog: Catalog, file: str) -> list[Source]:
    path = shipped.ROOT / file  # an absolute path stays as it is
    if known := [each for each in catalog.files if each.path == path]:
        return known
    return [read_rule_file(path)] if path.suffix.lower() == ".toml" and path.is_file() else []


def _digest(catalog: Catalog, source: Source) -> str | None:
    try:
        return digest(catalog.layers(source))
    except InputError:
        return None


def _changed_files(layers: Sequence[Source], used: JsonObject) -> Iterator[tuple[str, str]]:
    then = {each["file"]: each["sha256"] for each in used["files"]}
    now = {file_name(each): each.sha256 for each in layers}
    for file, sha256 in now.items():
        if sha256 in then.values():
            continue
        if file in then:
            yield file, f"has changed: its sha256 was {then[file][:12]}, and is {sha256[:12]}"
        else:
            yield file, "is used now, and was not then"
    for file, sha256 in then.items():
        if file not in now and sha256 not in now.values():
            yield file, "was used then, and is not now"


# ---- Comparing two results


def _set_aside_harmless(stored: JsonObject, fresh: JsonObject, same_rules: bool) -> list[str]:
    """Take into the fresh result all differences that do not count against the stored one, and return notes on them."""
    notes = []
    if stored["engine_version"] != fresh["engine_version"]:
        notes.append(f"It was made with release {stored['engine_version']}; this is {fresh['engine_version']}.")
    elif not same_rules:
        notes.append("The shipped rules have changed since. It was assessed under those that it was made with.")
    same_release = not notes
    same_policy = stored["policy"]["sha256"] == fresh["policy"]["sha256"]
    fresh["engine_version"] = stored["engine_version"]
    fresh["policy"].update({key: stored["policy"][key] for key in _PROVENANCE})
    for before, after in zip(stored["results"], fresh["results"], strict=False):
        # A reference covers these digests, and so differs with them.
        if not same_policy or before["sha256"] != after["sha256"]:
            after["reference"] = before.get("reference")
        # These name a team's files, which may have moved. What they do to a verdict shows in the verdict.
        about_files = [*after.pop("withheld", ()), *after.pop("rule_warnings", ())]
        after.update(
            {key: before[key] for key in (*_PROVENANCE, "withheld", "rule_warnings", "rests_on") if key in before}
        )
        # What was assumed in reading a lab table is noted, but is not among the inputs.
        notes += [f"Not checked: {note}" for note in before["notes"] if note not in after["notes"]]
        lost = [note for note in after["notes"] if note not in (*before["notes"], *about_files)]
        after["notes"] = list(before["notes"])
        if same_release:
            after["notes"] += lost
        else:  # a later release has more to say
            notes += [f"Not in the result: {note}" for note in lost]
    return list(dict.fromkeys(notes))


def _label(item: Json) -> str | None:
    if not isinstance(item, dict):
        return None
    if "rule_set" in item:
        return _name(item)
    if "transmitters" in item:
        return " + ".join(item["transmitters"])
    return f"{item['transmitter']} mode {item.get('index')}" if "transmitter" in item else item.get("id")


def _differences(stored: Json, fresh: Json, path: str, where: tuple[str, ...]) -> Iterator[Discrepancy]:
    if isinstance(stored, dict) and isinstance(fresh, dict):
        # A field that a later release added was never claimed, and one that it left out when empty says nothing.
        for key in stored:
            yield from _differences(stored[key], fresh.get(key), f"{path}.{key}".lstrip("."), (*where, key))
        for key in _NEVER_LEFT_OUT:
            if key not in stored and fresh.get(key) not in (None, []):
                yield Discrepancy(f"{path}.{key}", ", ".join((*where, key)), None, fresh[key])
    elif isinstance(stored, list) and isinstance(fresh, list):
        for index, (before, after) in enumerate(zip_longest(stored, _in_order_of(stored, fresh))):
            label = _label(after if before is None else before)
            yield from _differences(before, after, f"{path}[{index}]", (*where[:-1], label) if label else where)
    elif not _agree(stored, fresh, where[-1]):
        shown = (("present" if isinstance(each, dict) else each) for each in (stored, fresh))
        yield Discrepancy(path, ", ".join(where), *shown)


def _in_order_of(stored: list[Json], fresh: list[Json]) -> list[Json]:
    """Order checks by the stored ids, so that one added does not put the rest out of step. Other lists go by place."""
    ids = [[item.get("id") if isinstance(item, dict) else None for item in items] for items in (stored, fresh)]
    if not all(all(each) and len(set(map(str, each))) == len(each) for each in ids):
        return fresh
    by_id = dict(zip(ids[1], fresh, strict=True))
    return [*(by_id.pop(name, None) for name in ids[0]), *by_id.values()]


def _agree(stored: Json, fresh: Json, name: str) -> bool:
    if not all(type(each) in (int, float) for each in (stored, fresh)):
        return bool(stored == fresh and type(stored) is type(fresh))
    relative = _FREQUENCY_TOLERANCE if name == "frequency_mhz" else _TOLERANCE
    return math.isclose(stored, fresh, rel_tol=relative, abs_tol=_TOLERANCE if name == "margin_db" else 0)
