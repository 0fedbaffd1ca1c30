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
from rfexposure.devices.device import Device
from rfexposure.diagnostics import InputError
from rfexposure.files import shipped
from rfexposure.files.folders import PassedOver
from rfexposure.files.source import Source, parse_source
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.compat import archived_digests, archives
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
# These releases judged a team's rule files in other ways, so their results are held to what they found themselves.
_EARLIER_VALIDATION = ("0.1.0", "0.2.0.dev0")
# Enough to spread the fixed cost of an evaluation, and few enough to keep memory flat.
_BATCH_MODES = 1_500
# Arithmetic may differ in its last digits between machines.
TOLERANCE = 1e-9
# A peak is flat, so those last digits move the frequency at which it is found by far more.
_FREQUENCY_TOLERANCE = 1e-5
# A result that lacks one of these, where there is something to say, looks better than it is.
_NEVER_LEFT_OUT = ("unverified", "needs", "margin_met")


@dataclass(slots=True)
class RuleChange:
    """This says how a rule file differs from the one that the result was made with."""

    rules: str
    file: str
    change: str


@dataclass(slots=True)
class Located:
    """This is the rule file that a result was made with or, failing that, the one that has taken its place."""

    name: str
    source: Source | None
    changes: list[RuleChange] = field(default_factory=list)
    is_copy: bool = False


@dataclass(slots=True)
class Discrepancy:
    """A discrepancy is one field that differs.

    `path` is the field within the result, and `where` names the same place in words.
    """

    path: str
    where: str
    stored: Json
    recomputed: Json


@dataclass(slots=True)
class VerdictToday:
    """This is what the revision in use today makes of the same inputs.

    With no `verdict`, `reasons` says what is in the way.
    """

    rules: str
    stored: str
    verdict: str | None
    revision: int | None
    reasons: list[str]


@dataclass(slots=True)
class Verification(Serialisable):
    """This is the outcome of verifying one result.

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


# ---- Finding the rule files


def locate(catalog: Catalog, copies: Sequence[Source], name: str, kind: str, used: JsonObject) -> Located:
    """Find the rule file that a result was made with, and say how it has changed since.

    One of `copies` stands in for the rules with its SHA-256, whatever came since.
    """
    for copy in copies:
        if kind_of(copy) == kind and used["sha256"] in (exported_from(copy), _digest(catalog, copy)):
            return Located(name, copy, is_copy=True)
    same_name = sorted((each for each in catalog.of_kind(kind) if identity(each) == name), key=catalog.rank)
    candidates = [*_at_its_path(catalog, used["file"]), *same_name]
    candidates += [copy for copy in copies if kind_of(copy) == kind and identity(copy) == name]
    if not candidates:
        change = "cannot be found; name its folder with --rules-dir, or a copy of it with --rules"
        return Located(name, None, [RuleChange(name, used["file"], change)])
    source, changes = _closest(catalog, name, candidates, used)
    latest = max((each for each in same_name if not is_untouched_draft(each)), key=catalog.rank, default=source)
    if catalog.rank(latest) > catalog.rank(source):
        change = f"supersedes revision {used['revision']} with revision {revision_of(latest)}"
        changes.append(RuleChange(name, file_name(latest), change))
    return Located(name, source, changes)


def _closest(
    catalog: Catalog, name: str, candidates: list[Source], used: JsonObject
) -> tuple[Source, list[RuleChange]]:
    """Pick the candidate with the right SHA-256, or else the first, and say how it differs from what was used."""
    source = next((each for each in candidates if _digest(catalog, each) == used["sha256"]), None)
    if source is None:
        return candidates[0], _changed_files(catalog, name, candidates[0], used)
    if [each["sha256"] for each in used["files"]] != [each.sha256 for each in catalog.layers(source)]:
        return source, [RuleChange(name, used["file"], "rests on other files than the result lists")]
    return source, []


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


def _changed_files(catalog: Catalog, name: str, source: Source, used: JsonObject) -> list[RuleChange]:
    then = {each["file"]: each["sha256"] for each in used["files"]}
    now = {file_name(each): each.sha256 for each in catalog.layers(source)}
    changes = []
    for file, sha256 in now.items():
        if sha256 in then.values():
            continue
        if file in then:
            changes.append(
                RuleChange(name, file, f"has changed: its sha256 was {then[file][:12]}, and is {sha256[:12]}")
            )
        else:
            changes.append(RuleChange(name, file, "is used now, and was not then"))
    gone = [file for file, sha256 in then.items() if file not in now and sha256 not in now.values()]
    changes += [RuleChange(name, file, "was used then, and is not now") for file in gone]
    return changes or [RuleChange(name, file_name(source), f"does not have the sha256 {used['sha256'][:12]}")]


# ---- Comparing two results


def differences(stored: JsonObject, fresh: JsonObject) -> list[Discrepancy]:
    """Compare a stored result with a fresh one, field by field."""
    return [] if stored == fresh else list(_differences(stored, fresh, "", ()))


def _label(item: Json) -> str | None:
    if not isinstance(item, dict):
        return None
    if "rule_set" in item:
        return f"{item['rule_set']}@{item.get('edition')}"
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
        for (index, before), after in _paired(stored, fresh):
            label = _label(after if before is None else before)
            yield from _differences(before, after, f"{path}[{index}]", (*where[:-1], label) if label else where)
    elif not _agree(stored, fresh, where[-1]):
        shown = (("present" if isinstance(each, dict) else each) for each in (stored, fresh))
        yield Discrepancy(path, ", ".join(where), *shown)


def _paired(stored: list[Json], fresh: list[Json]) -> Iterator[tuple[tuple[int, Json], Json]]:
    """Pair the items of two lists by place, but checks by id, so that one added does not put the rest out of step."""
    ids = [[item.get("id") if isinstance(item, dict) else None for item in items] for items in (stored, fresh)]
    if all(ids[0]) and all(ids[1]) and all(len(set(map(str, each))) == len(each) for each in ids):
        by_id = dict(zip(ids[1], fresh, strict=True))
        fresh = [*(by_id.pop(name, None) for name in ids[0]), *by_id.values()]
    return (((index, before), after) for index, (before, after) in enumerate(zip_longest(stored, fresh)))


def _agree(stored: Json, fresh: Json, name: str) -> bool:
    if not all(type(each) in (int, float) for each in (stored, fresh)):
        return bool(stored == fresh and type(stored) is type(fresh))
    relative = _FREQUENCY_TOLERANCE if name == "frequency_mhz" else TOLERANCE
    return math.isclose(stored, fresh, rel_tol=relative, abs_tol=TOLERANCE if name == "margin_db" else 0)
