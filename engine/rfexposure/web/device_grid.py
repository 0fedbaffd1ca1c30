"""Describe a device for the Device page's grid, with its columns and rows, and take back what was edited there."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import PurePath

import numpy as np

from rfexposure.assessment.frequency_search import evaluation_at
from rfexposure.assessment.results import RuleSetResult
from rfexposure.checking.marks import input_paths
from rfexposure.devices.cases import Case, Columns, Plan, plan
from rfexposure.devices.manifest import Device, Manifest
from rfexposure.diagnostics import InputError, KeyPath, Place, refusal
from rfexposure.files.source import Source
from rfexposure.files.structure import Model, key, validated
from rfexposure.intake.saving import ValueOrigin, value_at, with_origins
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.language.masks import at
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import Input, Vocabulary
from rfexposure.rulebook.loading.models import ExhibitColumnModel
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import RULE_SET, identity
from rfexposure.units.display import significant
from rfexposure.units.symbols import Unit, alternatives, find_unit
from rfexposure.web.access import no_folder
from rfexposure.web.public_api import CheckBody
from rfexposure.web.result_views import View
from rfexposure.workspace.contents import DEVICE, device_of
from rfexposure.workspace.folder import Workspace
from rfexposure.workspace.rewriting import rewritten

# ---- The columns


class GridDefaults(Model, extra="ignore"):
    figures: list[ExhibitColumnModel] = key("The calculated columns of the grid.", [])
    names: dict[str, str] = key("What a rule set is called, by id@edition or by id.", {})


def grid_defaults(catalog: Catalog) -> GridDefaults:
    """Merge the grid's settings from every file of defaults, so that a team's own file need not repeat them."""
    sources = catalog.of_kind("defaults")
    stated = {name: value for source in reversed(sources) for name, value in source.data.items()}
    return validated(GridDefaults, stated, sources[0].place)


def rule_set_labels(catalog: Catalog) -> dict[str, str]:
    """Give each rule set's label by its id@edition. Editions that would share a label are told apart."""
    names = grid_defaults(catalog).names
    labels = {}
    for name in map(identity, catalog.current(RULE_SET)):
        labels[name] = names.get(name) or names.get(name.partition("@")[0]) or name
    uses = Counter(labels.values())
    return {name: label if uses[label] == 1 else f"{label} {name.partition('@')[2]}" for name, label in labels.items()}


def _default_of(declared: Input) -> str:
    default = declared.model.default
    if default is None:
        return ""
    return default if isinstance(default, str) else json.dumps(default)


def _units_of(declared: Input, lexicon: Lexicon) -> list[str]:
    """List an input's units, with the one that labs use most first. A count, a choice and a text have none."""
    if declared.type.kind != "number" or declared.unit.family == "count":
        return []
    usual = lexicon.meaning(declared.name).model.usual_units or _usual_for(declared.unit, lexicon)
    if declared.model.type == "tolerance":
        return usual or [declared.unit.symbol]
    return list(dict.fromkeys([*usual, *alternatives(declared.unit).split(", ")]))


def _usual_for(unit: Unit, lexicon: Lexicon) -> list[str]:
    """Borrow the usual units of another input that is declared in this unit, so that all powers start alike."""
    for meaning in lexicon.meanings.values():
        if meaning.input and meaning.input.unit == unit and meaning.model.usual_units and not meaning.is_tolerance:
            return meaning.model.usual_units
    return []


def input_view(declared: Input, lexicon: Lexicon) -> View:
    described = declared.model.model_dump(include={"type", "choices", "description", "form_of", "keeps", "measurement"})
    return {
        "name": declared.name,
        "label": declared.label,
        "form": declared.form,
        "default": _default_of(declared),
        "units": _units_of(declared, lexicon),
        **described,
    }


def figures_of_cases(
    column: ExhibitColumnModel, rule_set: RuleSet, outcome: RuleSetResult, cases: Sequence[Case]
) -> list[View | None]:
    """Calculate a column's figure for each case, at the frequency that decides the case under this rule set."""
    hertz = np.array([mode.frequency_mhz or np.nan for mode in outcome.modes]) * 1e6
    figure = evaluation_at(rule_set, Columns(cases), np.arange(len(cases)), hertz).figure(column.name)
    own = rule_set.values[column.name].unit
    unit = find_unit(column.unit) if column.unit else own
    known = np.broadcast_to(figure.known, len(cases))
    return [_in_both(float(at(figure.data, row)), unit, own) if known[row] else None for row in range(len(cases))]


def _in_both(value: float, unit: Unit, own: Unit) -> View:
    """Write a value in the column's unit, and also in the rules' own unit if that differs."""
    return {"number": _number(value, unit), "also": "" if own == unit else f"{_number(value, own)} {own.symbol}"}


def _number(value: float, unit: Unit) -> str:
    number = float(unit.from_si(value))
    return f"{round(number, 2) + 0.0:.2f}" if unit.decibels else significant(number)


# ---- The rows


def rows_of(device_plan: Plan, vocabulary: Vocabulary) -> list[View]:
    """Say which row of the grid shows each case, and what that row inherits from the rows above it."""
    transmitters = device_plan.device.source.data["transmitter"]
    numbers = {each["id"]: number for number, each in enumerate(transmitters)}
    defaults = {name: text for name, declared in vocabulary.inputs.items() if (text := _default_of(declared))}
    fitted: Counter[KeyPath] = Counter()

    def row(case: Case) -> View:
        path: KeyPath = ("transmitter", numbers[case.transmitter])
        entry = transmitters[numbers[case.transmitter]]
        if entry.get("mode"):
            path, entry = (*path, "mode", case.number - 1), entry["mode"][case.number - 1]
        # The antennas of a transmitter with modes have no row under each mode, so their results share the mode's.
        shared = None if entry.get("antenna") else case.antenna
        if entry.get("antenna"):
            fitted[path] += 1
            path += ("antenna", fitted[path] - 1)
        outer = {
            name: setting.stated if isinstance(setting.stated, list) else setting.text
            for name, setting in case.settings.items()
            if setting.path[-1] == name and setting.path[:-1] != path and "antenna" not in setting.path
        }
        unstated = {name: text for name, text in defaults.items() if name not in case.settings}
        return {"path": path, "antenna": shared, "inherited": unstated | outer}

    return [row(case) for case in device_plan.cases]


def editable(device: Device, vocabulary: Vocabulary, origins: Mapping[KeyPath, ValueOrigin] | None = None) -> View:
    """Give a device for editing. A bad value can be mended in its cell, but a bad shape or group is refused.

    Without `origins` the device is a manifest, whose values come from its own lines.
    """
    source = device.source
    refuse_bad_shape(device, vocabulary)
    data = manifest_view(device)
    if origins is None:
        places = {path: _line_of(source, path) for path in input_paths(data)}
    else:
        places = {path: {"place": str(each), "where": each.where, "text": each.text} for path, each in origins.items()}
    return {
        "manifest": data | {"device": {**(data.get("device") or {}), "name": device.name}},
        "origins": [{"path": path, "value": value_at(data, path), **place} for path, place in places.items()],
        "text": "" if source.text.lstrip().startswith("{") else source.text,
    }


def manifest_view(device: Device) -> View:
    """Give a manifest as JSON. TOML has dates and infinities, which JSON lacks and no input takes."""
    view: View = json.loads(json.dumps(device.source.data, default=str), parse_constant=str)
    return view


def refuse_bad_shape(device: Device, vocabulary: Vocabulary) -> None:
    validated(Manifest, device.source.data, device.source.place)
    try:
        plan(device, vocabulary)
    except InputError as error:
        if faults := [each for each in error.diagnostics if each.code in ("unknown-transmitter", "duplicate-name")]:
            raise InputError(faults) from None


def _line_of(source: Source, path: KeyPath) -> View:
    place = source.place(path)
    _, _, comment = place.text.partition(" # ")
    return {"place": f"{PurePath(source.name).name}:{place.line}", "text": comment.strip()}


# ---- What comes back


class StatedOrigin(Model):
    path: list[str | int]
    place: str


class ProductBody(CheckBody):
    """A page's request has a device, which may be an edit of one of the folder's products."""

    product: str | None = None
    # Where its values came from, for a derivation to cite. With these, one that has none cites nothing.
    origins: list[StatedOrigin] | None = None


def product_of(body: ProductBody, folder: Workspace | None) -> Device:
    if body.product is None:
        device = device_of(body.device)
    elif folder:
        device = folder.device(body.device, body.product)
    else:
        raise no_folder()
    if body.origins is None:
        return device
    places = {(): Place(""), **{tuple(each.path): Place(each.place) for each in body.origins}}
    return Device(Source(device.source.name, device.source.data, path=device.source.path, places=places))


def as_toml(manifest: View, text: str, origins: list[StatedOrigin]) -> str:
    """Write a manifest with the comments of the `text` that it was opened from, or else with each value's origin."""
    try:
        if text:
            return rewritten(text.encode(), "manifest.toml", manifest).decode()
        return with_origins(manifest, {tuple(each.path): each.place for each in origins})
    except (TypeError, RecursionError):
        raise refusal("bad-value", Place(DEVICE, 1), "a value cannot be written as TOML", "clear each null") from None
