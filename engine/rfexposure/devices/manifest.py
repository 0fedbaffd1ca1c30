"""Define a device and the shape of its manifest. Rule files declare its inputs, so any other key is left for them."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath
from typing import Annotated, Any, Literal

from pydantic import Field

from rfexposure.diagnostics import Diagnostic, InputError
from rfexposure.files.source import Source
from rfexposure.files.structure import Model, key, validate

Name = Annotated[str, Field(pattern=r"\S")]


class Antenna(Model, extra="allow"):
    """An antenna is one of several that may be fitted."""

    name: Name | None = key("What results call this antenna.", None)


class Mode(Model, extra="allow"):
    """A mode is one way in which a transmitter runs. Modes of one transmitter never run together."""

    name: Name | None = key("What results call this mode. Names may repeat, one for each channel.", None)
    antenna: list[Antenna] | None = key("Alternative antennas for this mode; each is evaluated.", None, min_length=1)


class Transmitter(Model, extra="allow"):
    """A transmitter is one radio. With no mode list it is its own single mode."""

    id: Name = key('The name by which groups and results refer to it, such as id = "wifi".')
    name: Name | None = key("A name for its mode, when it has no mode list.", None)
    mode: list[Mode] | None = key("Its modes. Leave the list out if it has only one.", None, min_length=1)
    antenna: list[Antenna] | None = key("Alternative antennas; each is evaluated.", None, min_length=1)


class DeviceSection(Model, extra="allow"):
    """The device section names the product, and has the inputs that hold for all its transmitters."""

    name: Name | None = key("The product's name. The file's name unless stated.", None)
    policy: Name | None = key("The tolerance policy: its id, or the path of its file.", None)


class Claim(Model):
    """A claim has figures that a report prints, for `rfx audit` to recompute."""

    rules: str | None = key("The rule set: an id or id@edition. Left out: the first that has the check.", None)
    check: str | None = key("The id of a check or sum. Only `figures` can do without one.", None)
    transmitter: str | None = key("The transmitter's id. Not needed for a sum, or when there is only one.", None)
    mode: str | int | None = key("The mode: its index, or its name for its worst row.", None)
    value: str | None = key('The value as printed, in quotes, such as "0.0049".', None)
    limit: str | None = key("The limit as printed, in quotes.", None)
    ratio: str | None = key('The ratio as printed, in quotes, such as "0.15 %".', None)
    figures: dict[str, str] = key('Other values of the rule set as printed: { maximum_power = "39.8 mW" }.', {})
    solved: dict[Literal["distance", "gain", "power"], str] = key(
        'The distance, gain or power printed as just reaching the limit: { distance = "5.1 cm" }.', {}
    )


class Caution(Model):
    """A caution is something in a lab's document that may raise the exposure by an unknown amount."""

    text: str = key("The question.")
    margin: str = key(
        'What the device must have to spare to be cleared all the same, such as "6 dB".',
        pattern=r"^\d{1,2}(\.\d+)? ?dB$",
    )

    @property
    def margin_db(self) -> float:
        return float(self.margin.removesuffix("dB"))


class Trial(Model):
    """A trial is one way in which a doubt could be true. The device must stay clear with it."""

    more: str | None = key('More power to try, such as "3 dB".', None, pattern=r"^\d{1,3}(\.\d+)? ?dB$")
    together: Literal["radios", "bands"] | None = key("What to try as transmitting at the same time.", None)
    transmitters: list[str] = key("The transmitters that it concerns. Left out: all.", [])
    set: dict[str, str] = key('Inputs to try in each row where they are worse, such as { gain = "9 dBi" }.', {})
    radio: dict[str, str] = key("The inputs of one more radio. It takes those that it lacks from the other radios.", {})
    at_least: dict[str, str] = key("It concerns only the rows whose inputs are at least these.", {})


class OfferedAnswer(Model):
    """An offered answer is a way to read the document again, if a doubt is true."""

    map: str = key('What to give --map, such as "line 7=gain".')
    label: str = key("When that is the answer.", "")


class Confirmation(Model):
    """A confirmation is a person's word, given in the workbench after looking at the document."""

    code: str = key("The code of the reading that they saw. It lapses when an input changes.")
    by: str = key("Who gave it.", "")
    at: str = key("When, such as 2030-01-31T09:30:00Z.")

    def __str__(self) -> str:
        return f"by {self.by or 'a person'} on {self.at.partition('T')[0]}"


class Doubt(Model):
    """A doubt is something in a lab's document that the inputs do not account for."""

    place: str = key("Where it stands in the document.")
    text: str = key("The document's own words.", "")
    question: str = key("What to ask if it could undo the verdict.")
    trials: list[Trial] = key("How to try it. With none, nothing is cleared until a person has looked.", [])
    answers: list[OfferedAnswer] = key("Ways to read the document again.", [])
    settled: Confirmation | None = key("A person's word that this one changes nothing.", None)


class Reading(Model):
    """A reading names the lab's document that the inputs were held against, and has the doubts that it leaves."""

    document: str = key("The name of its file.")
    sha256: str = key("The SHA-256 of that file.")
    pages: str | None = key("The pages that were read, if not all.", None)
    sheet: str | None = key("The sheets or tables that were read, if not all.", None)
    map: dict[str, str] = key("What a person said that its columns and lines hold, as with --map.", {})
    groups_stated: bool = key("A person has said which radios transmit together.", False)
    only_known_columns: bool = key("The document is a plain table, which is its author's own statement.", False)
    confirmed: str | None = key("The code that a person gave with --confirm. It lapses when an input changes.", None)
    reviewed: Confirmation | None = key("A person's word that the inputs are right. It settles no doubt.", None)
    doubts: list[Doubt] = key("Each is tried whenever the device is assessed.", [])

    def is_reviewed(self, code: str) -> bool:
        return self.reviewed is not None and self.reviewed.code == code


class Manifest(Model):
    """A manifest describes a device to assess."""

    format: Literal[1] = key("The version of the file format: format = 1")
    simultaneous: list[list[str]] | None = key(
        'The groups of transmitters that run together, such as [["a", "b"]]. Left out: all do. []: none do.', None
    )
    maybe_alternatives: list[list[str]] = key(
        "Sets of transmitters that may be modes of one radio. If adding them decides, it is incomplete.", []
    )
    questions: list[str] = key("What a lab's document left open. While any stands here, nothing is cleared.", [])
    cautions: list[Caution] = key("Questions that stop only a device which is near its limit.", [])
    notes: list[str] = key("Sentences that every result carries, such as how a lab table was read.", [])
    device: DeviceSection | None = key("The product, and the inputs that hold for all its transmitters.", None)
    transmitter: list[Transmitter] = key("A device needs at least one [[transmitter]] section.", min_length=1)
    claim: list[Claim] = key("Figures that a report prints.", [])
    reading: Reading | None = key("The lab's document that it was read from, as rfx import writes it.", None)


def read_manifest(source: Source) -> Manifest:
    """Read a manifest, or raise an InputError with every fault in its shape."""
    found: list[Diagnostic] = []
    data = source.data
    groups = data.get("simultaneous")
    if _is_bare_group(groups):
        message = '"simultaneous" must be a list of groups'
        remedy = f"put the group in brackets of its own: simultaneous = [{json.dumps(groups, ensure_ascii=False)}]"
        found.append(Diagnostic("bad-value", source.place(("simultaneous",)), message, remedy))
        data = data | {"simultaneous": [groups]}
    manifest = validate(Manifest, data, source.place, found)
    if manifest is None or found:
        raise InputError(found)
    return manifest


def _is_bare_group(groups: object) -> bool:
    return isinstance(groups, list) and bool(groups) and all(isinstance(member, str) for member in groups)


def salvage(source: Source) -> Manifest:
    """Keep the sound part of a malformed manifest, each entry in its place, so that its other faults can be listed."""
    data = source.data
    device = _sound_level(data.get("device"))
    device.pop("policy", None)
    transmitters = [_sound_level(each, "mode", "antenna") for each in _items(data.get("transmitter")) or [{}]]
    for number, transmitter in enumerate(transmitters, 1):
        stated = str(transmitter.get("id", ""))
        transmitter["id"] = stated if stated.strip() else f"transmitter {number}"
    groups = data.get("simultaneous")
    if _is_bare_group(groups):
        groups = [groups]
    sound_groups = [[str(member) for member in _items(group)] for group in _items(groups)]
    sound = {"format": 1, "device": device, "transmitter": transmitters, "simultaneous": sound_groups}
    return Manifest.model_validate(sound)


def _items(stated: object) -> list[object]:
    return stated if isinstance(stated, list) else []


def _sound_level(stated: object, *inner_lists: str) -> dict[str, object]:
    """Keep the sound part of one level. `inner_lists` names the lists that it may hold, outermost first."""
    level = dict(stated) if isinstance(stated, dict) else {}
    name = level.pop("name", None)
    if isinstance(name, str) and name.strip():
        level["name"] = name
    for depth, inner in enumerate(inner_lists, 1):
        level[inner] = [_sound_level(each, *inner_lists[depth:]) for each in _items(level.get(inner))] or None
    return level


@dataclass(frozen=True, eq=False)
class Device:
    """A device has the data of its manifest, or of the one that `rfx import` would write for its lab's document."""

    source: Source

    @cached_property
    def manifest(self) -> Manifest:
        """Return the manifest, or raise an InputError if the file does not have a manifest's shape."""
        return read_manifest(self.source)

    # What follows is wanted even of a malformed manifest, to choose the rules by which its faults are listed.

    @property
    def notes(self) -> tuple[str, ...]:
        """Return the sentences for the result, such as what was assumed in reading a table."""
        notes = self.source.data.get("notes")
        return tuple(map(str, notes)) if isinstance(notes, list) else ()

    def setting(self, key: str) -> str | None:
        section = self.source.data.get("device")
        value = section.get(key) if isinstance(section, dict) else None
        return value if isinstance(value, str) else None

    def with_data(self, data: dict[str, Any]) -> Device:
        """Give a device with other data, whose values keep their places."""
        source = self.source
        return Device(Source(source.name, data, source.text, source.path, source.places))

    def confirmed(self, code: str) -> Device:
        """Give the device with a person's confirmation of its reading. One with no reading has nothing to confirm."""
        reading = self.source.data.get("reading")
        if not isinstance(reading, dict):
            return self
        return self.with_data(self.source.data | {"reading": reading | {"confirmed": code.strip().upper()}})

    @property
    def name(self) -> str:
        return self.setting("name") or PurePath(self.source.name).stem
