"""What the names in a manifest say of a transmitter, and which band a bare number then stands for."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import lru_cache

from rfexposure.devices.settings import Setting, Settings
from rfexposure.diagnostics import Problem
from rfexposure.rulebook.inputs import FREQUENCY, Input, NamedBand, Vocabulary, band_key
from rfexposure.units.quantities import DASHES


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
    family = _usual_family(declared, frequency, vocabulary)
    if frequency is None or family is None:
        return {declared.name: choice} if choice else {}
    if choice is None:
        others = [each for each in declared.model.implied_by if _own_band(each, frequency, vocabulary)]
        if others:
            remedy = f'for another kind of radio, state {declared.name} = "{others[0]}"'
            remark(f'"{frequency.text}" is taken to be {frequency.band}; {remedy}')
        return {declared.name: Setting(family, family, frequency.source, frequency.path)}
    if choice.value == family:
        return {declared.name: choice}
    return {FREQUENCY: _band_of(choice.value, frequency, declared, vocabulary), declared.name: choice}


def _usual_family(declared: Input, frequency: Setting | None, vocabulary: Vocabulary) -> str | None:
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
