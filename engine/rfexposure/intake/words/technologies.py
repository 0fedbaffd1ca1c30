"""Find which technology and which bands a name or a sentence speaks of."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from rfexposure.diagnostics import Problem
from rfexposure.intake.words.headings_file import HeadingsFile, TechnologyModel, overlaid
from rfexposure.intake.words.matching import Phrases
from rfexposure.rulebook.inputs import FREQUENCY, Vocabulary
from rfexposure.units.spans import FrequencySpan, contains, overlap

_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4", "v": "5", "vi": "6", "vii": "7", "viii": "8"}
_BAND_NUMBER = r"(?:\d{1,3}(?!\d|\.\d)|[ivx]{1,4}(?![a-z]))"
# "Band 4", "n78", "U-NII-2A", "B2/B4/B12"
_NUMBERED_BANDS = re.compile(
    r"(?<![a-z\d.])(?:bands?|b|n|u-?nii)[ _-]?"
    rf"(?P<numbers>{_BAND_NUMBER}[ac]?(?: ?[-~/,&] ?b?{_BAND_NUMBER}[ac]?)*)"
)
# The 850 of "GSM 850"
_NOMINAL_MEGAHERTZ = re.compile(r"(?<![\d.])(\d{3,4})(?![\d.])")
# What follows "802.11a" in "802.11a/b/g"
_FURTHER_LETTERS = re.compile(r"[/,] ?[a-z]{1,2}\b")


class Technology:
    """A technology is one of the heading files. `frequencies` are the bands that it uses, by name."""

    def __init__(self, name: str, model: TechnologyModel, frequencies: dict[str, FrequencySpan]) -> None:
        self.label = model.label or name
        self.radio = model.radio or self.label
        self.model = model
        self.names = Phrases(model.names)
        self.modes = Phrases(model.modes)
        self.modulations = Phrases(model.modulations)
        self.frequencies = frequencies

    def may_use(self, span: FrequencySpan | None) -> bool:
        return not (span and self.frequencies) or any(overlap(span, each) for each in self.frequencies.values())


class RadioMention(NamedTuple):
    """A mention has the `bands` that a text names exactly, and in `spans` also those that it names loosely."""

    technologies: tuple[Technology, ...] = ()
    spans: tuple[FrequencySpan, ...] = ()
    bands: tuple[str, ...] = ()

    @property
    def is_empty(self) -> bool:
        return not (self.technologies or self.spans)

    @property
    def radios(self) -> set[str]:
        return {technology.radio for technology in self.technologies}

    def technology_at(self, span: FrequencySpan | None) -> Technology | None:
        """Return its technology, or None where it names several radios or one that cannot be at this frequency."""
        return self.technologies[0] if len(self.radios) == 1 and self.technologies[0].may_use(span) else None

    @property
    def usual_bands(self) -> dict[str, FrequencySpan]:
        """Return the bands that its technologies use, by name."""
        return {name: span for each in self.technologies for name, span in each.frequencies.items()}


class Technologies:
    """The heading files list technologies and bands. `subject(text)` returns those that a text names."""

    def __init__(self, files: Sequence[HeadingsFile], vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self.all: list[Technology] = []
        for name, model in _merged(files).items():
            frequencies = {stated: span for stated in model.frequencies if (span := self.span(stated))}
            self.all.append(Technology(name, model, frequencies))
        listed = ((self.span(stated), names) for file in files for stated, names in file.bands.items())
        self._bands = [(span, Phrases(names)) for span, names in listed if span]
        self.subject = lru_cache(maxsize=4096)(self._subject)

    def span(self, stated: str) -> FrequencySpan | None:
        with suppress(Problem):
            span: FrequencySpan = self.vocabulary.read(FREQUENCY, stated).value
            return span
        return None

    def without_names(self, text: str) -> str:
        """Return what is left of a text without its technologies and loosely named bands."""
        for names in [*(each.names for each in self.all), *(names for _, names in self._bands)]:
            text = names.removed_from(text)
        return text

    def _subject(self, text: str) -> RadioMention:
        text = text[:400].lower()
        technologies = [technology for _, technology in self.named_in(text)]
        bands = self._numbered_bands(text, technologies)
        spans = [span for band in bands if (span := self.span(band))]
        # To a mobile network, 5G is a generation.
        if not spans and not any(each.model.band for each in technologies):
            spans = self._loose_bands(text)
        return RadioMention(tuple(dict.fromkeys(technologies)), tuple(spans), tuple(bands))

    def named_in(self, text: str) -> Iterator[tuple[re.Match[str], Technology]]:
        """Find the names in a text, in order. The longest counts: "Bluetooth LE" is not also "Bluetooth"."""
        named = [(match, each) for each in self.all for match in each.names.matches(text)]
        named.sort(key=lambda pair: (pair[0].start(), -pair[0].end()))
        read_up_to = 0
        for match, technology in named:
            if match.start() >= read_up_to:
                yield match, technology
                read_up_to = match.end()

    def _loose_bands(self, text: str) -> list[FrequencySpan]:
        """Find the bands that are named as "5 GHz" is. One that has another inside it is left out."""
        spans = []
        for span, names in self._bands:
            # "802.11a/b/g" names more than its first letter.
            if any(not _FURTHER_LETTERS.match(text[match.end() :]) for match in names.matches(text)):
                spans.append(span)
        return [span for span in spans if not any(span != other and contains(span, other) for other in spans)]

    def _numbered_bands(self, text: str, technologies: list[Technology]) -> list[str]:
        schemes = [each.model for each in technologies if each.model.band or each.model.numbered]
        # Beside both LTE and Wi-Fi, "Band 4" could be of either.
        if len({bool(scheme.band) for scheme in schemes}) != 1:
            return []
        bands = [band for match in _NUMBERED_BANDS.finditer(text) for band in _listed_bands(match, schemes)]
        if not bands:
            bands = [_band(schemes[0], number) for number in _NOMINAL_MEGAHERTZ.findall(text)]
        return list(dict.fromkeys(band for band in bands if band and self.span(band)))


def _merged(files: Sequence[HeadingsFile]) -> dict[str, TechnologyModel]:
    """Merge the files' technologies. A later file adds to the names and modes, and replaces the other keys."""
    models: dict[str, TechnologyModel] = {}
    for file in files:
        for name, model in file.technologies.items():
            old = models.get(name, TechnologyModel())
            models[name] = overlaid(old, model, names=old.names + model.names, modes=old.modes + model.modes)
    return models


def _listed_bands(match: re.Match[str], schemes: list[TechnologyModel]) -> list[str | None]:
    """Return the bands of "Band 2/4/12" or "U-NII 1-3", under the scheme that its prefix belongs to."""
    has_n_prefix = match[0].startswith("n")
    numbers = [_ROMAN.get(each, each) for each in re.findall(_BAND_NUMBER, match["numbers"])]
    if schemes[0].numbered:
        if has_n_prefix:
            return []  # the n of "n40" is then a mode
        is_run = len(numbers) == 2 and re.search("[-~]", match["numbers"]) and all(map(str.isdigit, numbers))
        if is_run:
            numbers = [str(number) for number in range(int(numbers[0]), int(numbers[1]) + 1)]
    for scheme in schemes:
        if (scheme.band or "").startswith("n") == has_n_prefix:
            return [_band(scheme, number) for number in numbers]
    return []


def _band(scheme: TechnologyModel, number: str) -> str | None:
    if scheme.band:
        return scheme.band.replace("#", number)
    return scheme.numbered.get(number)
