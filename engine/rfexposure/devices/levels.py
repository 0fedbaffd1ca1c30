"""Read the inputs that a device states at each level: its own, and each transmitter's, mode's and antenna's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rfexposure.devices.manifest import (
    Antenna,
    Device,
    DeviceSection,
    Manifest,
    Mode,
    Transmitter,
    salvage,
)
from rfexposure.devices.markets import MARKETS, Markets, read_markets
from rfexposure.devices.settings import Setting, Settings, read_level, read_option
from rfexposure.diagnostics import Diagnostic, InputError, KeyPath, Place, suggestion
from rfexposure.files.source import Source
from rfexposure.rulebook.inputs import Vocabulary

# The keys of each level that are no inputs.
_OWN_KEYS = {level: tuple(level.model_fields) for level in (DeviceSection, Transmitter, Mode, Antenna)}


class StatedAntenna(NamedTuple):
    name: str | None
    settings: Settings


class StatedMode(NamedTuple):
    """A stated mode has its own `names` and then its transmitter's, since they can imply inputs."""

    name: str
    settings: Settings
    antennas: Sequence[StatedAntenna] = ()
    names: Sequence[Setting] = ()


class StatedTransmitter(NamedTuple):
    """A stated transmitter has at least one mode."""

    id: str
    path: KeyPath
    settings: Settings
    modes: Sequence[StatedMode]
    antennas: Sequence[StatedAntenna] = ()


@dataclass(eq=False, repr=False)
class StatedDevice:
    """A stated device has inherited nothing yet. `faults` is what could not be read, for planning to report."""

    device: Device
    vocabulary: Vocabulary
    settings: Settings
    transmitters: list[StatedTransmitter]
    # The groups, questions and notes come from here. A rule example has none, and so takes the defaults.
    manifest: Manifest = field(default_factory=Manifest.model_construct)
    # From --default and --set.
    defaults: Settings = field(default_factory=dict)
    radio_defaults: dict[str, Settings] = field(default_factory=dict)
    overrides: Settings = field(default_factory=dict)
    faults: list[Diagnostic] = field(default_factory=list)
    markets: Markets | None = None


def read_device(
    device: Device, vocabulary: Vocabulary, defaults: Mapping[str, object], overrides: Mapping[str, object]
) -> StatedDevice:
    reader = _LevelReader(device.source, vocabulary)
    try:
        manifest = device.manifest
    except InputError as error:
        reader.faults += error.diagnostics
        manifest = salvage(device.source)
    by_radio = read_defaults(defaults, vocabulary, reader.faults)
    shared = by_radio.pop("", {})
    ids = [each.id for each in manifest.transmitter]
    for name in by_radio.keys() - ids:
        message, remedy = f'there is no transmitter "{name}"', suggestion(name, ids, "the transmitters are")
        reader.faults.append(Diagnostic("unknown-transmitter", Place("--default"), message, remedy))
    return StatedDevice(
        device,
        vocabulary,
        defaults=shared,
        radio_defaults=by_radio,
        overrides=read_option("--set", overrides, vocabulary, reader.faults),
        settings=reader.settings(("device",), manifest.device) if manifest.device else {},
        transmitters=[reader.transmitter(("transmitter", n), each) for n, each in enumerate(manifest.transmitter)],
        manifest=manifest,
        faults=reader.faults,
        markets=read_markets(manifest, device.source, vocabulary, reader.faults),
    )


def read_defaults(stated: Mapping[str, object], vocabulary: Vocabulary, found: list[Diagnostic]) -> dict[str, Settings]:
    """Read --default by transmitter. "LTE.gain" is for the transmitter LTE, and a bare name for all, under ""."""
    by_radio: dict[str, dict[str, object]] = {}
    for key, value in stated.items():
        radio, _, name = key.rpartition(".")
        by_radio.setdefault(radio, {})[name] = value
    return {radio: read_option("--default", own, vocabulary, found) for radio, own in by_radio.items()}


class _LevelReader:
    def __init__(self, source: Source, vocabulary: Vocabulary) -> None:
        self.source = source
        self.vocabulary = vocabulary
        self.faults: list[Diagnostic] = []

    def settings(self, path: KeyPath, level: DeviceSection | Transmitter | Mode | Antenna) -> Settings:
        stated = level.model_extra or {}
        own_keys = _OWN_KEYS[type(level)] + ((MARKETS,) if self.vocabulary.markets else ())
        return read_level(self.source, path, stated, own_keys, self.vocabulary, self.faults)

    def transmitter(self, path: KeyPath, transmitter: Transmitter) -> StatedTransmitter:
        settings = self.settings(path, transmitter)
        antennas = self._antennas(path, transmitter)
        names = [*self._name((*path, "name"), transmitter.name), *self._name((*path, "id"), transmitter.id)]
        modes = [self._mode(path, index, mode, names) for index, mode in enumerate(transmitter.mode or ())]
        if not modes:
            modes = [StatedMode(transmitter.name or transmitter.id, {}, (), names)]
        return StatedTransmitter(transmitter.id, path, settings, modes, antennas)

    def _mode(self, owner: KeyPath, index: int, mode: Mode, outer_names: list[Setting]) -> StatedMode:
        path = (*owner, "mode", index)
        names = [*self._name((*path, "name"), mode.name), *outer_names]
        return StatedMode(
            mode.name or f"mode {index + 1}", self.settings(path, mode), self._antennas(path, mode), names
        )

    def _antennas(self, path: KeyPath, owner: Transmitter | Mode) -> list[StatedAntenna]:
        return [
            StatedAntenna(antenna.name or f"antenna {index + 1}", self.settings((*path, "antenna", index), antenna))
            for index, antenna in enumerate(owner.antenna or ())
        ]

    def _name(self, path: KeyPath, name: str | None) -> list[Setting]:
        return [] if name is None else [Setting(name, name, self.source, path)]
