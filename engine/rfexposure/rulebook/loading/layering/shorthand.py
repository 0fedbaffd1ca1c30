"""The entries that one file states, with its short forms spelt out, and the cite and evidence that it gives once."""

from __future__ import annotations

from typing import NamedTuple

from rfexposure.diagnostics import Diagnostic
from rfexposure.files.source import Source
from rfexposure.rulebook.loading.models import SECTIONS
from rfexposure.rulebook.loading.written import Origin, Written

SAID_ONCE = ("cite", "evidence")


class SaidOnce(NamedTuple):
    """A shared key is a cite or an evidence mark that stands at the top of a file or a section."""

    text: str
    origin: Origin


Defaults = dict[str, SaidOnce]


def stated_entries(source: Source, section: str, found: list[Diagnostic]) -> list[Written]:
    stated = source.data.get(section, {})
    if not isinstance(stated, dict):
        found.append(_needs_heading(source, section))
        return []
    entries = []
    for name, data in stated.items():
        origin = Origin(source, (section, name))
        if isinstance(data, dict):
            entries.append(Written(section, name, dict(data), {(): origin}))
        elif isinstance(data, str) and name in SAID_ONCE:
            continue
        elif isinstance(data, str) and section == "values":
            entries.append(Written(section, name, {"formula": data}, {(): origin, ("formula",): origin}))
        else:
            found.append(_needs_heading(source, section))
            return []
    return entries


def _needs_heading(source: Source, section: str) -> Diagnostic:
    remedy = f"write [{section}.name]"
    if section == "values":
        remedy += ', or under [values] a formula in quotes, as in name = "6 min"'
    return Diagnostic(
        "bad-value", source.place((section,)), f"each entry of {section} needs a heading of its own", remedy
    )


def defaults_for(source: Source, section: str) -> Defaults:
    """Return a section's cite and evidence, or else the file's, unless its entries cannot have that key."""
    defaults = {}
    own = source.data.get(section)
    for key in SAID_ONCE:
        if isinstance(own, dict) and isinstance(own.get(key), str):
            defaults[key] = SaidOnce(own[key], Origin(source, (section, key)))
        elif isinstance(source.data.get(key), str) and key in SECTIONS[section].model_fields:
            defaults[key] = SaidOnce(source.data[key], Origin(source, (key,)))
    return defaults


def fill_in(entry: Written, defaults: Defaults) -> None:
    """Fill in the cite and evidence of an entry that this file wrote. A chosen table's column takes neither."""
    for key, said in defaults.items():
        if key not in entry.data and entry.stem == entry.name:
            entry.state(key, *said)
