"""Make the files that `rfx import` writes."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from rfexposure.devices.cases import plan
from rfexposure.devices.device import Device
from rfexposure.devices.levels import read_defaults
from rfexposure.devices.settings import Settings, overlay, read_level
from rfexposure.diagnostics import KeyPath, Place, refusal
from rfexposure.files.windows import usable_stem
from rfexposure.intake.manifests.origins import ValueOrigin, with_origins
from rfexposure.intake.opening import MANIFEST_SUFFIXES
from rfexposure.rulebook.inputs import Vocabulary


def manifest_of(device: Device, defaults: Mapping[str, object], vocabulary: Vocabulary) -> dict[str, object]:
    """Give the device's data with the defaults written in. Raises an InputError if it could not be assessed."""
    plan(device, vocabulary, defaults)
    by_radio = read_defaults(defaults, vocabulary, [])
    data = device.source.data
    own = read_level(device.source, ("device",), data["device"], ("name",), vocabulary, [])

    def stated(settings: Settings) -> dict[str, object]:
        return {name: each.stated for name, each in settings.items()}

    section = data["device"] | stated(overlay(by_radio.get("", {}), own, vocabulary))
    transmitters = [{"id": each["id"]} | stated(by_radio.get(each["id"], {})) | each for each in data["transmitter"]]
    return data | {"device": section, "transmitter": transmitters}


def manifest_bytes(
    manifest: Mapping[str, object], path: Path, origins: Mapping[KeyPath, ValueOrigin] | None = None
) -> bytes:
    """Write a manifest as TOML, with the origin of each value in a comment, or as JSON, which has no comments."""
    if path.suffix.lower() == ".json":
        return f"{json.dumps(manifest, indent=2, ensure_ascii=False)}\n".encode()
    return with_origins(manifest, {key: str(origin) for key, origin in (origins or {}).items()}).encode()


def manifest_paths(devices: Sequence[Device], output: Path) -> list[Path]:
    """Give the file that was named, or in a folder a file for each device."""
    place = Place(str(output), 1)
    if output.suffix.lower() in MANIFEST_SUFFIXES and not output.is_dir():
        if len(devices) > 1:
            message = f"the table holds {len(devices)} devices, and a manifest holds one"
            raise refusal("several-devices", place, message, "give -o a folder, to get a manifest for each")
        return [output]
    if output.suffix and not output.is_dir():
        raise refusal("bad-value", place, "this is neither a manifest's name nor a folder", "end the name in .toml")
    return [output / name for name in _file_names(devices)]


def _file_names(devices: Sequence[Device]) -> Iterator[str]:
    uses: Counter[str] = Counter()
    for device in devices:
        stem = usable_stem(re.sub(r"[\W_]+", "-", device.name)[:60].strip("-") or "device")
        # Names that differ only in case are one file on Windows.
        uses[stem.casefold()] += 1
        count = uses[stem.casefold()]
        yield f"{stem}.toml" if count == 1 else f"{stem}_{count}.toml"
