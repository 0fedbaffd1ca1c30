"""A device on its way to the grid and back, with the place that each of its values came from."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import PurePath

from rfexposure.checking.marks import input_paths
from rfexposure.devices.cases import plan
from rfexposure.devices.device import Device
from rfexposure.devices.manifest import Manifest
from rfexposure.diagnostics import Diagnostic, InputError, KeyPath, Place, refusal
from rfexposure.files.source import Source
from rfexposure.files.structure import validate
from rfexposure.intake.manifests.origins import ValueOrigin, value_at, with_origins
from rfexposure.rulebook.inputs import Vocabulary
from rfexposure.web.bodies import DEVICE, StatedOrigin
from rfexposure.web.figures import View
from rfexposure.workspace.editing.rewriting import rewritten


def editable(device: Device, vocabulary: Vocabulary, origins: Mapping[KeyPath, ValueOrigin] | None = None) -> View:
    """A bad value can be corrected in its cell. A bad shape or a bad group cannot be shown, so it is refused.

    Without `origins` the device is a manifest, whose values come from its own lines.
    """
    source = device.source
    refuse_bad_shape(device, vocabulary)
    # TOML has dates and infinities, which JSON lacks and no input takes.
    data = json.loads(json.dumps(source.data, default=str), parse_constant=str)
    if origins is None:
        places = {path: _line_of(source, path) for path in input_paths(data)}
    else:
        places = {path: {"place": str(each), "where": each.where, "text": each.text} for path, each in origins.items()}
    return {
        "manifest": data | {"device": {**(data.get("device") or {}), "name": device.name}},
        "origins": [{"path": path, "value": value_at(data, path), **place} for path, place in places.items()],
        "text": "" if source.text.lstrip().startswith("{") else source.text,
    }


def refuse_bad_shape(device: Device, vocabulary: Vocabulary) -> None:
    found: list[Diagnostic] = []
    if validate(Manifest, device.source.data, device.source.place, found):
        try:
            plan(device, vocabulary)
        except InputError as error:
            found += [each for each in error.diagnostics if each.code in ("unknown-transmitter", "duplicate-name")]
    if found:
        raise InputError(found)


def _line_of(source: Source, path: KeyPath) -> View:
    place = source.place(path)
    _, _, comment = place.text.partition(" # ")
    return {"place": f"{PurePath(source.name).name}:{place.line}", "text": comment.strip()}


def as_toml(manifest: View, text: str, origins: list[StatedOrigin]) -> str:
    """With the comments of the `text` that it was opened from, or else with the place of each value."""
    try:
        if text:
            return rewritten(text.encode(), "manifest.toml", manifest).decode()
        return with_origins(manifest, {tuple(each.path): each.place for each in origins})
    except (TypeError, RecursionError):
        raise refusal("bad-value", Place(DEVICE, 1), "a value cannot be written as TOML", "clear each null") from None
