"""Inputs stated at one level of a manifest or on the command line, and how inner levels replace outer ones."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from rfexposure.diagnostics import Diagnostic, KeyPath, Place, Problem, refuse_flood, suggestion
from rfexposure.files.source import Source
from rfexposure.rulebook.inputs import Vocabulary


class Setting(NamedTuple):
    """One stated input. `value` is as in a Reading; `stated` is what the user wrote, at `path` in `source`."""

    value: Any
    stated: Any
    source: Source
    path: KeyPath
    tolerance: float | None = None
    band: str | None = None

    @property
    def place(self) -> Place:
        return self.source.place(self.path)

    @property
    def text(self) -> str:
        if isinstance(self.stated, bool):
            return str(self.stated).lower()
        return ", ".join(map(str, self.stated)) if isinstance(self.stated, list) else str(self.stated)


Settings = dict[str, Setting]


def read_level(
    source: Source,
    path: KeyPath,
    stated: Mapping[str, Any],
    own_keys: Collection[str],
    vocabulary: Vocabulary,
    found: list[Diagnostic],
) -> Settings:
    settings: Settings = {}
    for name, text in stated.items():
        if name in own_keys:
            continue
        try:
            value, tolerance, band = vocabulary.read(name, text)
            settings[name] = Setting(value, text, source, (*path, name), tolerance, band)
        except Problem as problem:
            refuse_flood(found)
            if problem.code != "unknown-key":
                found.append(problem.at(source.place((*path, name)), name))
                continue
            remedy = suggestion(name, [*vocabulary.inputs, *own_keys])
            if name in ("simultaneous", "format"):
                remedy = "move it to the top of the file, above the first [heading]"
            place = source.place((*path, name), key=True)
            found.append(Diagnostic("unknown-key", place, f'unknown key "{name}": no rule set declares it', remedy))
    return settings


def read_option(flag: str, stated: Mapping[str, Any], vocabulary: Vocabulary, found: list[Diagnostic]) -> Settings:
    """Inputs given with --default or --set."""
    source = Source(flag, dict(stated), places={(): Place(flag)})
    return read_level(source, (), stated, (), vocabulary, found)


def overlay(outer: Settings, inner: Settings, vocabulary: Vocabulary, *, whole: bool = False) -> Settings:
    """The innermost wins. An inner form drops the outer's other forms, or with `whole` all of them."""
    if not outer or not inner:
        return inner or outer
    inputs = vocabulary.inputs
    forms: dict[str, set[str]] = {}
    for name in inner:
        if group := inputs[name].model.form_of:
            forms.setdefault(group, set()).add("" if whole else inputs[name].form)
    kept: Settings = {}
    for name, setting in outer.items():
        model = inputs[name].model
        if model.form_of in forms and inputs[name].form not in forms[model.form_of]:
            continue
        kept[name] = setting._replace(tolerance=None) if model.plus_minus in inner else setting
    return kept | inner


def with_tolerances(settings: Settings, vocabulary: Vocabulary) -> Settings:
    """Let a ± set its tolerance. It beats an inherited one; beside one on its own level, the larger counts."""
    for name, setting in settings.items():
        if setting.tolerance is not None and (target := vocabulary.inputs[name].model.plus_minus):
            other = settings.get(target)
            beside = other and other.source is setting.source and other.path[:-1] == setting.path[:-1]
            if not (other and beside and other.value > setting.tolerance):
                settings = settings | {target: Setting(setting.tolerance, *setting[1:4])}
    return settings


def rival_forms(settings: Settings, vocabulary: Vocabulary) -> dict[str, list[str]]:
    """The things that are stated in several forms at once, each with the inputs that state it."""
    inputs = vocabulary.inputs
    groups: dict[str, list[str]] = {}
    for name in settings:
        if group := inputs[name].model.form_of:
            groups.setdefault(group, []).append(name)
    return {group: names for group, names in groups.items() if names[1:] and len({inputs[n].form for n in names}) > 1}
