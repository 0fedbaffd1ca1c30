"""Apply the --together flag, which names groups of transmitters that run together."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

from rfexposure.answers import NONE, Hint
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import Place, refusal, suggestion
from rfexposure.intake.options import TableOptions, Together
from rfexposure.intake.words.matching import letters_of
from rfexposure.intake.words.technologies import RadioMention, Technologies
from rfexposure.units.spans import overlap

UNSAID = f"The document does not say which radios transmit together{Hint.TOGETHER}"

_FLAG = Place("--together")


def with_together(device: Device, together: Together, options: TableOptions) -> Device:
    """Give a device the groups, in the place of the assumption that all run together. Its own groups still hold."""
    source = device.source
    transmitters = source.data.get("transmitter")
    stated = source.data.get("simultaneous", [])
    if not (isinstance(transmitters, list) and isinstance(stated, list)):
        return device  # planning it says what is wrong
    ids = [each["id"] for each in transmitters if isinstance(each, dict) and isinstance(each.get("id"), str)]
    technologies = options.lexicon().technologies
    typed = [together] if isinstance(together, str) else list(together)
    named = [each for each in typed if not (isinstance(each, str) and each.strip().casefold() == NONE)]
    if 0 < len(named) < len(typed):
        raise refusal("bad-value", _FLAG, '"none" is given beside a group', "keep one or the other")
    groups = [_members(_names_in(each, ids), ids, technologies) for each in named]
    data = {key: value for key, value in source.data.items() if key != "maybe_alternatives"}
    data["simultaneous"] = stated + [group for group in groups if group not in stated]
    given = "; ".join(" + ".join(group) for group in groups) or NONE
    data["notes"] = [note for note in device.notes if note != UNSAID]
    data["notes"].append(f"Transmitting together, as given with --together: {given}.")
    if stated:
        data["notes"].append("The groups that the device itself states still hold.")
    if isinstance(reading := data.get("reading"), dict) and isinstance(reading.get("doubts"), list):
        doubts = [each for each in reading["doubts"] if not _is_answered(each)]
        data["reading"] = reading | {"groups_stated": True, "doubts": doubts}
    return device.with_data(data)


def _is_answered(doubt: object) -> bool:
    """Tell whether a doubt is about which radios transmit together, which the flag itself says."""
    return isinstance(doubt, dict) and doubt.get("trials") == [{"together": "radios"}]


def _names_in(group: str | Sequence[str], ids: list[str]) -> list[str]:
    if not isinstance(group, str):
        return list(group)
    parts = group.split("+")
    names = []
    while parts:
        # A transmitter's own id may have a + in it.
        length = next((count for count in range(len(parts), 1, -1) if "+".join(parts[:count]).strip() in ids), 1)
        names.append("+".join(parts[:length]).strip())
        parts = parts[length:]
    return names


def _members(names: Sequence[str], ids: list[str], technologies: Technologies) -> list[str]:
    members: dict[str, None] = {}
    for name in map(str, names):
        meant = _transmitters_meant(name, ids, technologies)
        if not meant:
            remedy = suggestion(name, ids, "the transmitters are")
            raise refusal("unknown-transmitter", _FLAG, f'there is no transmitter "{name}"', remedy)
        members |= dict.fromkeys(meant)
    if len(members) < 2:
        example = "+".join(ids[:2]) if len(ids) > 1 else NONE
        message = f'"{"+".join(names)}" is one transmitter, and a group needs two'
        raise refusal("bad-value", _FLAG, message, f'join their names with +, as in "{example}"')
    return list(members)


def _transmitters_meant(name: str, ids: list[str], technologies: Technologies) -> list[str]:
    """Find transmitters by id, or by technology, so that "wifi" is every "WLAN", or by the start of the id."""
    if name in ids:
        return [name]
    letters = letters_of(name)
    if spelt_alike := [each for each in ids if letters_of(each) == letters]:
        return spelt_alike
    of_technology = [each for each in ids if _is_same_radio(technologies.subject(name), technologies.subject(each))]
    return of_technology or [each for each in ids if letters and letters_of(each).startswith(letters)]


def _is_same_radio(one: RadioMention, other: RadioMention) -> bool:
    """Tell whether two names are of one technology, and in one band if both name theirs."""
    pairs = list(product(one.spans, other.spans))
    return bool(one.radios & other.radios) and (not pairs or any(overlap(*pair) for pair in pairs))
