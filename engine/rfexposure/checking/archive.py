"""Find the devices in files and folders, and assess them a batch at a time, so that one bad file stops nothing."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path

from rfexposure.assessment.results import Result
from rfexposure.checking.assessor import Assessor, Prepared
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import InputError, Place, closest, refusal
from rfexposure.files.folders import (
    ISSUED_EXHIBIT,
    KEPT_DOCUMENT,
    LOCK_FILE,
    SYSTEM_FILE,
    PassedOver,
    reason_to_pass_over,
    walk,
)
from rfexposure.files.source import read_source
from rfexposure.intake.opening import OWN_EXHIBIT, SUFFIXES
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.sources import PROFILE, RULE_SET, WORKBENCH, kind_of

# Files that a folder holds for many reasons, and that are taken for lab documents only on request.
DOCUMENT_SUFFIXES = (".pdf", ".rtf", ".html", ".htm", ".xml", ".txt")

# Enough cases to spread the fixed cost of an evaluation, and few enough to keep memory flat.
_BATCH_CASES = 1_000
_PRINTED_RESULT = re.compile(rb'device,rule_set,edition,|\{"format": 1, "device": ".*", "verdict": "')
_RESULT, _RULE_FILE = "a stored result", "a rule or settings file"
_README, _EXHIBIT = "a README", "an exhibit that rfx wrote"

Item = Path | Device | PassedOver | InputError
Outcome = tuple[Device, Result] | PassedOver | InputError


class Found(type(Path())):  # type: ignore[misc]  # Path itself can be subclassed only from Python 3.12
    """A found file is one that was met in a folder, as opposed to one that the user named."""


def device_files(paths: Iterable[Path], documents: bool = False) -> list[Path | PassedOver | InputError]:
    """List the files named, with each folder replaced by its contents: to be read, passed over or unreadable."""
    files: list[Path | PassedOver | InputError] = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        found = [_sorted_out(entry, documents) if isinstance(entry, Path) else entry for entry in walk(path)]
        files += found
        if all(isinstance(entry, PassedOver) for entry in found):
            remedy = f"name a folder with files ending in {', '.join(SUFFIXES)}"
            files.append(refusal("no-devices", Place(str(path), 1), "the folder holds no manifest or table", remedy))
    return files


def may_hide_devices(passed_over: Iterable[PassedOver]) -> bool:
    harmless = (_RESULT, _RULE_FILE, _README, _EXHIBIT, ISSUED_EXHIBIT, KEPT_DOCUMENT, LOCK_FILE, SYSTEM_FILE)
    return any(each.reason not in harmless for each in passed_over)


def is_aside(file_name: str) -> bool:
    """Tell whether a file is a README, whatever its ending, or one that no walk of a folder reads."""
    return bool(reason_to_pass_over(file_name)) or file_name.lower().partition(".")[0] == "readme"


def _sorted_out(path: Path, documents: bool) -> Path | PassedOver:
    name = path.name.lower()
    if is_aside(name):
        return PassedOver(path, _README)
    if name.endswith(SUFFIXES) or (documents and name.endswith(DOCUMENT_SUFFIXES)):
        return Found(path)
    if name.endswith(DOCUMENT_SUFFIXES):
        return PassedOver(path, "a document, read only with --documents")
    is_link = os.path.islink(path)  # noqa: PTH114 (Path's own raises where access is denied)
    return PassedOver(path, "a link to no file that is read" if is_link else "not a kind of file that is read")


def other_purpose(device: Device) -> str | None:
    """Say what a file is if it is surely no manifest. One with a slip in it must be refused, not passed over."""
    data = device.source.data
    if isinstance(data.get("device"), dict) or any(closest(key, ["transmitter", "simultaneous"]) for key in data):
        return None
    if "results" in data:
        return _RESULT
    if "kind" in data:
        return _RULE_FILE if str(data["kind"]) in _other_kinds() else None
    is_rule_set = kind_of(device.source) == RULE_SET and not data.keys().isdisjoint(("edition", "extends", "checks"))
    return _RULE_FILE if is_rule_set else None


@cache
def _other_kinds() -> set[str | None]:
    return {*map(kind_of, Catalog.shipped_only().files), "examples", PROFILE, WORKBENCH}


def is_printed_result(path: Path) -> bool:
    """Tell whether a file is what `rfx check` wrote as CSV, or as JSON for several devices."""
    if path.suffix.lower() not in (".csv", ".json") or not path.is_file():
        return False
    try:
        with path.open("rb") as stream:
            # A Windows shell redirects output as UTF-16, or with a byte-order mark.
            head = stream.read(1000).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    except OSError:
        return False  # reading it as a device reports why
    return _PRINTED_RESULT.match(head) is not None


def read_all(assessor: Assessor, items: Iterable[Item]) -> Iterator[Device | PassedOver | InputError]:
    for item in items:
        if not isinstance(item, Path):
            yield item
        elif isinstance(item, Found) and is_printed_result(item):
            yield PassedOver(Path(item), _RESULT)
        else:
            yield from _read(assessor, item)


def _read(assessor: Assessor, path: Path) -> Sequence[Device | PassedOver | InputError]:
    try:
        devices = assessor.read(path)
        purpose = other_purpose(devices[0]) if isinstance(path, Found) and len(devices) == 1 else None
    except InputError as error:
        code = error.diagnostics[0].code if isinstance(path, Found) else None
        # A rule file may be in a later format than any manifest.
        purpose = other_purpose(Device(read_source(path))) if code == "newer-format" else None
        reason = _EXHIBIT if code == OWN_EXHIBIT else purpose
        return [PassedOver(Path(path), reason) if reason else error]
    return [PassedOver(Path(path), purpose)] if purpose else devices


def assess_all(assessor: Assessor, items: Iterable[Item]) -> Iterator[Outcome]:
    """Yield each device with its result, or its faults, in the order given. What is passed over comes at once."""
    batch: list[Prepared | InputError] = []
    cases = 0
    for device in read_all(assessor, items):
        if isinstance(device, PassedOver):
            yield device
            continue
        prepared = device if isinstance(device, InputError) else _prepared(assessor, device)
        batch.append(prepared)
        cases += 1 if isinstance(prepared, InputError) else len(prepared.plan.cases)
        if cases >= _BATCH_CASES:
            yield from _assess_batch(assessor, batch)
            batch, cases = [], 0
    yield from _assess_batch(assessor, batch)


def _prepared(assessor: Assessor, device: Device) -> Prepared | InputError:
    try:
        return assessor.prepare(device)
    except InputError as error:
        return error


def _assess_batch(assessor: Assessor, batch: Sequence[Prepared | InputError]) -> list[Outcome]:
    """Assess a batch by selection. A fault keeps its place, and does not part the devices to either side of it."""
    by_selection: dict[int, list[Prepared]] = {}
    for each in batch:
        if not isinstance(each, InputError):
            by_selection.setdefault(id(each.selection), []).append(each)
    outcomes = {key: iter(_assess_alike(assessor, alike)) for key, alike in by_selection.items()}
    return [each if isinstance(each, InputError) else next(outcomes[id(each.selection)]) for each in batch]


def _assess_alike(assessor: Assessor, batch: Sequence[Prepared]) -> list[Outcome]:
    plans = [each.plan for each in batch]
    try:
        results = assessor.assess_plans(batch[0].selection, plans)
    except InputError as error:
        if len(batch) == 1:
            return [error]
        half = len(batch) // 2
        return _assess_alike(assessor, batch[:half]) + _assess_alike(assessor, batch[half:])
    return [(plan.device, result) for plan, result in zip(plans, results, strict=True)]
