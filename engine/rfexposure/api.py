"""Define the functions that `import rfexposure` offers."""

from __future__ import annotations

import datetime
import json
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict, Unpack

from rfexposure.assessment.results import Result
from rfexposure.auditing import auditor
from rfexposure.auditing.claim_findings import Audit
from rfexposure.checking.assessor import Assessor, Options, faults_in
from rfexposure.checking.sweep import Batch, sweep
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import InputError
from rfexposure.explaining import explainer as explaining
from rfexposure.explaining.explainer import Focus
from rfexposure.explaining.trace import Explanation
from rfexposure.intake.opening import parse_devices
from rfexposure.intake.options import Together
from rfexposure.solving import solver as solving
from rfexposure.solving.solutions import Solution

Rules = str | Path | Sequence[str | Path] | None


class Flags(TypedDict, total=False):
    """The flags are keyword arguments that stand for those of `rfx check`."""

    policy: str | Path | None
    as_of: datetime.date | str | None
    default: Mapping[str, Any]
    set: Mapping[str, Any]
    strict: bool
    rules_dirs: str | Path | Sequence[str | Path]
    together: Together | None
    margin: str | None
    source: str | Path | None
    pages: str | None
    confirm: str | None


def load_device(
    manifest: str | Path | Mapping[str, Any],
    *,
    map: Mapping[str, str] | None = None,
    sheet: str | None = None,
    together: Together | None = None,
    rules_dirs: str | Path | Sequence[str | Path] = (),
    pages: str | None = None,
    source: str | Path | None = None,
    confirm: str | None = None,
) -> Device:
    """Read a device from a manifest, a lab's document or a dict like a manifest. Raises InputError with every fault.

    An unknown key on its own is refused by `evaluate`, since a rule set chosen there may declare it.
    """
    options = Options(rules_dirs=rules_dirs, map=map or {}, sheet=sheet, together=together)
    reader = Assessor(replace(options, pages=pages, source=source, confirm=confirm))
    if isinstance(manifest, Mapping):
        text = json.dumps(dict(manifest), indent=1, default=str, ensure_ascii=False)
        device = parse_devices(text.encode(errors="replace"), "manifest.json", reader.tables)[0]
    else:
        device = reader.read_one(Path(manifest))
    device = reader.with_answers(device)
    if faults := faults_in(device, reader.catalog):
        raise InputError(faults)
    return device


def evaluate(device: Device, rules: Rules = None, **flags: Unpack[Flags]) -> Result:
    """Assess a device against rule sets, each named by id, id@edition or path."""
    return Assessor(Options(rules, **flags)).assess(device)


def explain(
    device: Device,
    rules: Rules = None,
    *,
    transmitter: str | None = None,
    mode: str | int | None = None,
    check: str | None = None,
    **flags: Unpack[Flags],
) -> Explanation:
    """Derive a device's figures from their inputs and clauses. With no `mode`, take each transmitter's worst row."""
    return explaining.explain(Assessor(Options(rules, **flags)), device, Focus(transmitter, mode, check))


def solve(
    device: Device, target: str, rules: Rules = None, *, check: str | None = None, **flags: Unpack[Flags]
) -> Solution:
    """Find the minimum "distance", or the largest "gain" or "power", at which a device is clear."""
    return solving.solve(Assessor(Options(rules, **flags)), device, target, check)


def audit(device: Device, rules: Rules = None, **flags: Unpack[Flags]) -> Audit:
    """Recompute the figures that a lab's document prints, or that a manifest's claims state."""
    return auditor.audit(Assessor(Options(rules, **flags)), device)


def report(
    device: Device,
    output: str | Path,
    rules: Rules = None,
    *,
    basis: str | None = None,
    full: bool = False,
    profile: str | Path | None = None,
    lab: str = "",
    logo: str | Path | None = None,
    paper: str | None = None,
    template: str | Path | None = None,
    **flags: Unpack[Flags],
) -> Result:
    """Write the exhibit, whatever the verdict, in the format that the name's ending says.

    With {rules} in the name, each rule set gets a file. Anything amiss in the document is given as a warning.
    """
    # The typesetter takes a while to load, and most programs never need it.
    from rfexposure.exhibit.stationery import Stationery
    from rfexposure.exhibit.writing import ExhibitOptions, write_exhibits

    stationery = Stationery(lab, _path(logo), paper and paper.lower(), _path(template))
    options = ExhibitOptions(full, basis, _path(profile), stationery)
    written = write_exhibits(Assessor(Options(rules, **flags)), device, Path(output), options)
    kept = [each.remark for each in written.files if each.kept]
    for warning in (*kept, *written.warnings):
        warnings.warn(str(warning), stacklevel=2)
    return written.result


def _path(name: str | Path | None) -> Path | None:
    return None if name is None else Path(name)


def evaluate_many(
    columns: Any,
    rules: str | Path | Sequence[str | Path],
    *,
    policy: str | Path | None = None,
    as_of: datetime.date | str | None = None,
    strict: bool = False,
    rules_dirs: str | Path | Sequence[str | Path] = (),
) -> Batch:
    """Assess one lone transmitter a row against one rule set.

    `columns` is a dict of arrays, or a pandas or Polars frame, with headings such as "power [dBm]". In a dict, a
    single value holds for every row.
    """
    return sweep(Assessor(Options(rules, policy, as_of, strict=strict, rules_dirs=rules_dirs)), columns)
