"""Read the inputs stated at one level of a manifest or on the command line, and work out which hold for a case.

Inner levels replace outer ones, and the names of a mode and its transmitter can imply an input or a band. A *form* is
one way to state a quantity: conducted power and EIRP are two forms of the power.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from rfexposure.diagnostics import Diagnostic, KeyPath, Place, Problem, refuse_flood, suggestion
from rfexposure.files.source import Source
from rfexposure.language.masks import SLACK
from rfexposure.progress import checkpoint
from rfexposure.rulebook.inputs import FREQUENCY, Input, NamedBand, Vocabulary, band_key
from rfexposure.units.quantities import DASHES


class Setting(NamedTuple):
    """A setting is one stated input. `value` is as in an InputValue, and `stated` is what the user wrote at `path`."""

    value: Any
    stated: object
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

    def as_tolerance(self) -> Setting:
        """Return this setting's ± as a setting of its own."""
        return Setting(self.tolerance, self.stated, self.source, self.path)


Settings = dict[str, Setting]


def read_level(
    source: Source,
    path: KeyPath,
    stated: Mapping[str, object],
    own_keys: Collection[str],
    vocabulary: Vocabulary,
    found: list[Diagnostic],
) -> Settings:
    checkpoint()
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


def report_fault(found: list[Diagnostic], source: Source, code: str, path: KeyPath, message: str, help: str) -> None:
    refuse_flood(found)
    found.append(Diagnostic(code, source.place(path), message, help))


def read_option(flag: str, stated: Mapping[str, object], vocabulary: Vocabulary, found: list[Diagnostic]) -> Settings:
    """Read the inputs given with --default or --set."""
    source = Source(flag, dict(stated), places={(): Place(flag)})
    return read_level(source, (), stated, (), vocabulary, found)


def overlay(outer: Settings, inner: Settings, vocabulary: Vocabulary, *, whole: bool = False) -> Settings:
    """Lay inner settings over outer ones. An inner form drops the outer's other forms, or with `whole` all of them."""
    if not outer or not inner:
        return inner or outer
    kept = _not_displaced(outer, inner, vocabulary, whole)
    kept |= _inherited_tolerances(outer, inner, kept, vocabulary)
    if whole:
        kept |= _counts_of_dropped_lists(outer, kept | inner, vocabulary)
    return _with_valid_measurements(outer, inner, kept | inner, vocabulary)


def _not_displaced(outer: Settings, inner: Settings, vocabulary: Vocabulary, whole: bool) -> Settings:
    inputs = vocabulary.inputs
    forms: dict[str, set[str]] = {}
    for name in inner:
        if group := inputs[name].model.form_of:
            forms.setdefault(group, set()).add("" if whole else inputs[name].form)
    spared = set() if whole else _kept_by(inner, vocabulary)
    kept: Settings = {}
    for name, setting in outer.items():
        model = inputs[name].model
        if model.form_of in forms and inputs[name].form not in forms[model.form_of] and name not in spared:
            continue
        kept[name] = setting._replace(tolerance=None) if model.plus_minus in inner else setting
    return kept


def _inherited_tolerances(outer: Settings, inner: Settings, kept: Settings, vocabulary: Vocabulary) -> Settings:
    """Keep the ± of an outer value that is replaced, where the input says so and no larger tolerance is kept."""
    inherited: Settings = {}
    for name in outer.keys() & inner.keys():
        model = vocabulary.inputs[name].model
        tolerance = outer[name].tolerance
        if model.plus_minus and model.inherits_plus_minus and tolerance is not None:
            other = inherited.get(model.plus_minus) or kept.get(model.plus_minus)
            if other is None or other.value < tolerance:
                inherited[model.plus_minus] = outer[name].as_tolerance()
    return inherited


def _counts_of_dropped_lists(outer: Settings, merged: Settings, vocabulary: Vocabulary) -> Settings:
    """Keep the length of each list that was dropped, as the input that it is `counted_as`."""
    counts: Settings = {}
    for name in outer.keys() - merged.keys():
        if count := vocabulary.inputs[name].model.counted_as:
            counts[count] = outer[name]._replace(value=float(len(outer[name].value)))
    return counts


def _kept_by(inner: Settings, vocabulary: Vocabulary) -> set[str]:
    """Name the outer inputs that hold beside these inner ones, as a target does beside a measured power."""
    return {kept for name in inner for kept in vocabulary.inputs[name].model.keeps}


def _with_valid_measurements(outer: Settings, inner: Settings, merged: Settings, vocabulary: Vocabulary) -> Settings:
    """Drop each inherited measurement that the inner inputs void, unless it can be scaled from the outer ones."""
    inputs = vocabulary.inputs
    inherited = [name for name in outer if inputs[name].model.measurement and name not in inner]
    if not inherited:
        return merged
    altered = _altered(outer, inner, merged, vocabulary)
    for name, declared in inputs.items():  # where several could be kept, the first declared is
        if name not in outer:
            continue
        if declared.model.kept_as and any(_same_form(inputs[other], declared) for other in altered):
            merged.setdefault(declared.model.kept_as, outer[name])
        elif name in altered and _voids(declared.model.voids_measurements, outer[name], merged.get(name)):
            voided = _not_scaled_with(name, inherited, outer, vocabulary)
            merged = _without(merged, voided)
            if len(voided) == len(inherited):
                break
    return merged


def _altered(outer: Settings, inner: Settings, merged: Settings, vocabulary: Vocabulary) -> set[str]:
    changed = {name for name, old in outer.items() if name not in merged or merged[name].value != old.value}
    # What is kept beside an inner form is no longer the figure that a measurement is scaled from.
    return changed | (_kept_by(inner, vocabulary) & outer.keys())


def _not_scaled_with(name: str, measurements: list[str], outer: Settings, vocabulary: Vocabulary) -> list[str]:
    """List the measurements that cannot be scaled when an input changes."""
    return [each for each in measurements if vocabulary.inputs[each].model.scaled_with.get(name) not in outer]


def _without(settings: Settings, names: Collection[str]) -> Settings:
    return {name: setting for name, setting in settings.items() if name not in names}


def _same_form(one: Input, other: Input) -> bool:
    if one is other:
        return True
    return one.model.form_of is not None and (one.model.form_of, one.form) == (other.model.form_of, other.form)


def _voids(direction: str | None, old: Setting, new: Setting | None) -> bool:
    """Tell whether an input changed in the `direction` that voids a measurement. A narrower band does not."""
    if direction is None or new is None:
        return direction is not None
    if isinstance(old.value, float) and direction != "changed":
        if direction == "higher":
            return bool(new.value > old.value * (1 + SLACK))
        return bool(new.value < old.value * (1 - SLACK))
    is_range = old.path[-1] == FREQUENCY
    return not (is_range and old.value[0] <= new.value[0] and new.value[1] <= old.value[1])


def with_tolerances(settings: Settings, vocabulary: Vocabulary) -> Settings:
    """Let a ± set its tolerance. It beats an inherited one; beside one on its own level, the larger counts."""
    for name, setting in settings.items():
        if setting.tolerance is not None and (target := vocabulary.inputs[name].model.plus_minus):
            other = settings.get(target)
            beside = other and other.source is setting.source and other.path[:-1] == setting.path[:-1]
            if not (other and beside and other.value > setting.tolerance):
                settings = settings | {target: setting.as_tolerance()}
    return settings


def rival_forms(settings: Settings, vocabulary: Vocabulary) -> dict[str, list[str]]:
    """Find the things that are stated in several forms at once, each with the inputs that state it."""
    inputs = vocabulary.inputs
    groups: dict[str, list[str]] = {}
    for name in settings:
        if group := inputs[name].model.form_of:
            groups.setdefault(group, []).append(name)
    return {group: names for group, names in groups.items() if names[1:] and len({inputs[n].form for n in names}) > 1}


def with_implied(
    settings: Settings, names: Sequence[Setting], vocabulary: Vocabulary, remark: Callable[[str], None]
) -> Settings:
    """Add the inputs that the `names` of a mode and its transmitter imply. A band in conflict is a Problem."""
    for declared in vocabulary.implied:
        settings = settings | _implied(declared, settings, names, vocabulary, remark)
    return settings


def _implied(
    declared: Input, settings: Settings, names: Sequence[Setting], vocabulary: Vocabulary, remark: Callable[[str], None]
) -> Settings:
    """Return the choice for one input, and the frequency if that choice gives its band's name another meaning."""
    frequency = settings.get(FREQUENCY)
    band = [frequency] if frequency and frequency.band else []
    choice = settings.get(declared.name) or _first_implied(declared, [*band, *names])
    usual = _usual_choice(declared, frequency, vocabulary)
    if frequency is None or usual is None:
        return {declared.name: choice} if choice else {}
    if choice is None:
        others = [each for each in declared.model.implied_by if _own_band(each, frequency, vocabulary)]
        if others:
            remedy = f'for another kind of radio, state {declared.name} = "{others[0]}"'
            remark(f'"{frequency.text}" is taken to be {frequency.band}; {remedy}')
        return {declared.name: Setting(usual, usual, frequency.source, frequency.path)}
    if choice.value == usual:
        return {declared.name: choice}
    return {FREQUENCY: _band_of(choice.value, frequency, declared, vocabulary), declared.name: choice}


def _usual_choice(declared: Input, frequency: Setting | None, vocabulary: Vocabulary) -> str | None:
    """Return the choice that a bare name such as "Band 4" stands for, where nothing says otherwise."""
    if frequency is None or not frequency.band or _choice_in(declared, frequency.text):
        return None
    usual = vocabulary.bands[band_key(frequency.band)]
    return _choice_in(declared, " ".join([usual.name, *usual.model.aliases]))


def _first_implied(declared: Input, names: Sequence[Setting]) -> Setting | None:
    for name in names:
        if choice := _choice_in(declared, name.text):
            return Setting(choice, choice, name.source, name.path)
    return None


@lru_cache(maxsize=4096)
def _choice_in(declared: Input, text: str) -> str | None:
    """Return the choice that a name implies. A name with the words of several choices implies none."""
    text = text.translate(DASHES).casefold()
    choices = [choice for choice, words in declared.model.implied_by.items() if any(_has(text, w) for w in words)]
    return choices[0] if len(choices) == 1 else None


def _has(text: str, word: str) -> bool:
    """Tell whether a text has a word. It may touch a number, as in "lte4", but not lie in a word, as in "filter"."""
    if word.casefold() not in text:  # which spares compiling a pattern for nearly every word
        return False
    after = "(?![a-z])" if word[-1:].isalpha() else ""
    return re.search(f"(?<![a-z]){re.escape(word.casefold())}{after}", text) is not None


def _own_band(choice: str, frequency: Setting, vocabulary: Vocabulary) -> NamedBand | None:
    return vocabulary.bands.get(band_key(f"{choice} {frequency.text}"))


def _band_of(choice: str, frequency: Setting, declared: Input, vocabulary: Vocabulary) -> Setting:
    if band := _own_band(choice, frequency, vocabulary):
        return frequency._replace(value=band.span, band=band.name)
    message = f'"{frequency.text}" names {frequency.band}, but the {declared.name} of this radio is "{choice}"'
    raise Problem("unknown-band", message, f'state the range in MHz, or {declared.name} if "{choice}" is wrong')
