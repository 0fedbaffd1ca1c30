"""Find the doubts that have no figure: a radio that is only named, a warning phrase, and whatever is milder."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rfexposure.devices.cases import Case, Plan
from rfexposure.devices.manifest import Trial
from rfexposure.intake.checker.lines import Figure, Line
from rfexposure.intake.checker.manifest_rows import Row, Rows, kind_of, names_of
from rfexposure.intake.words.lexicon import CautionPhrase, Lexicon
from rfexposure.intake.words.technologies import Technology
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.display import listed, show
from rfexposure.units.spans import in_bands, overlap, span_text
from rfexposure.units.symbols import UNITS

# Up to this long, a technology's name counts only in capitals: "LE" is one, and "le" is French.
_LONGEST_ACRONYM = 3


class Finding(NamedTuple):
    """A finding is a doubt before it is worded for a manifest. With no `line` it is about the inputs."""

    line: Line | None
    figure: Figure | None
    question: str
    trials: list[Trial]
    # The input that the figure may be.
    holds: str | None = None
    # With no figure: the words of the line that raised it.
    words: str = ""

    @property
    def is_bare(self) -> bool:
        return self.figure is not None and not self.figure.units


def more_power(factor: float, transmitters: Sequence[str] = ()) -> list[Trial]:
    """Try more power. The decibels are rounded down, so that a figure just at a limit does not go over it."""
    decibels = math.floor(100 * min(200.0, 10 * math.log10(factor)) + 1e-6) / 100 if factor > 1 else 0
    return [Trial(more=f"{decibels:g} dB", transmitters=list(transmitters))] if decibels else []


def named_radios(lines: list[Line], rows: Rows) -> Iterator[Finding]:
    """Try each technology that has no row as one more radio, at its ceiling. One with no ceiling is always asked."""
    present = {radio for row in rows.all for radio in row.radios}
    unnamed = {row.case.transmitter: row for row in rows.all if not row.radios}
    for line in lines:
        for technology in _technologies_in(line.text, rows.lexicon):
            if technology.radio in present:
                continue
            present.add(technology.radio)
            # A transmitter whose names show no technology may be of this one, but not of two.
            if meant := next((name for name, row in unnamed.items() if technology.may_use(row.span)), None):
                del unnamed[meant]
                continue
            question = f"No power was read for {technology.label}. Does this product have such a radio?"
            yield Finding(
                line, None, question, [Trial(radio=technology.model.ceiling)] if technology.model.ceiling else []
            )


def named_bands(lines: list[Line], rows: Rows) -> Iterator[Finding]:
    """Try each band of a modem that is named and has no row as one more radio."""
    technologies = rows.lexicon.technologies
    radios = {radio for row in rows.all for radio in row.radios}
    modem = next((each for each in technologies.all if each.radio in radios and each.model.band), None)
    spans = {row.span for row in rows.all if row.span}
    if modem is None:
        return
    for line in lines:
        for band in re.findall(r"(?i)\bband \d{1,2}\b", line.text):
            for span in technologies.subject(f"{modem.label} {band}").spans:
                if not any(overlap(span, each, 1) for each in spans):
                    spans.add(span)
                    question = f"No power was read for {band}. Does this product transmit there?"
                    yield Finding(line, None, question, [Trial(radio={FREQUENCY: span_text(span)})], words=band)


def _technologies_in(text: str, lexicon: Lexicon) -> Iterator[Technology]:
    for match, technology in lexicon.technologies.named_in(text):
        name = text[match.start() : match.end()]
        if len(name) > _LONGEST_ACRONYM or name == name.upper():
            yield technology


def warning_phrases(lines: list[Line], rows: Rows) -> Iterator[Finding]:
    """Try each phrase such as "per chain" or "handheld" in the way that the heading files give for it."""
    for caution in rows.lexicon.cautions.values():
        texts: dict[str, Line] = {}
        for line in lines:
            if caution.phrases.are_in(line.text) and caution.phrases.are_in(caution.quoted.removed_from(line.text)):
                texts.setdefault(line.text, line)
        if texts and (trials := _trials_of(caution, rows)) is not None:
            question = f"This {caution.model.text}. Does it?"
            for text, line in texts.items():
                yield Finding(line, None, question, trials, words=caution.phrases.found_in(text)[0])


def _trials_of(caution: CautionPhrase, rows: Rows) -> list[Trial] | None:
    """Return the trials of a warning phrase, or None if it cannot affect any row."""
    model = caution.model
    if caution.when and all(value == 0 for value in rows.formula(caution.when)):
        return None
    if model.trial:
        return [model.trial]
    if not caution.margin:
        return []
    margins = [ratio for ratio in rows.formula(caution.margin) if ratio > 1]
    return [Trial(more=show(min(max(margins), 1e20), UNITS["dB"], 4))] if margins else None


def parts_together(lines: list[Line], fitting: list[tuple[Line, Row]], rows: Rows) -> Iterator[Finding]:
    """Try together the rows of one transmitter that are numbered as chains, antennas or modules are.

    A sole transmitter is also tried twice over, if a sentence says that something transmits together.
    """
    phrases = rows.lexicon.phrases
    parts: dict[tuple[str, str, str], dict[str, Line]] = {}
    for line, row in fitting:
        numbers = (f"{each.heading.partition(' | ')[0]} {each.text}" for each in line.figures if not each.units)
        for name in (*phrases["instance"].found_in(" | ".join([line.text, *numbers])), *re.findall(r"#\d", line.text)):
            kind = re.sub(r"[\d ]", "", name)
            if kind != name.replace(" ", ""):
                parts.setdefault((line.sheet, row.case.transmitter, kind), {}).setdefault(name, line)
    for (_, transmitter, _), named in parts.items():
        if len(named) > 1:
            question = f"The rows of {listed(named)} were read as alternatives. Can they transmit simultaneously?"
            yield Finding([*named.values()][-1], None, question, more_power(len(named), [transmitter]))
    if len({row.case.transmitter for row in rows.all}) == 1:
        for line in lines:
            if (words := phrases["together"].found_in(line.text)) and not phrases["negation"].are_in(line.text):
                question = "Only one radio was found. Does a second one transmit with it?"
                yield Finding(line, None, question, more_power(2), words=words[0])
                return


def repeated_powers(fitting: list[tuple[Line, Row]]) -> Iterator[Finding]:
    """Try together the equal powers in one cell, since "17/17" may be those of two chains."""
    for line, row in fitting:
        powers = Counter((each.cell, each.text) for each in line.figures if "power" in map(kind_of, each.units))
        for (cell, text), count in powers.items():
            if cell and count > 1:
                question = f"A cell gives {text} {count} times. Are those chains that transmit simultaneously?"
                yield Finding(line, None, question, more_power(count, [row.case.transmitter]))


def milder_inputs(plan: Plan, reproduced: list[Row], lexicon: Lexicon) -> Iterator[Finding]:
    """Try a device without each thing that makes its result milder, unless a printed result bears that out."""
    for name, milder in lexicon.milder.items():
        stated = [(case.transmitter, case.settings[name]) for case in plan.cases if name in case.settings]
        borne_out = {row.case.settings[name].value for row in reproduced if name in row.case.settings}
        declared = lexicon.vocabulary.inputs.get(name)
        if not (stated and declared):
            continue
        usual = declared.read(milder.instead).value
        is_worse_when_lower = declared.model.voids_measurements == "lower"
        doubted = [
            (transmitter, setting)
            for transmitter, setting in stated
            if (setting.value > usual if is_worse_when_lower else setting.value != usual)
            and not (isinstance(setting.value, float) and setting.value in borne_out)
        ]
        if doubted:
            ids = list(dict.fromkeys(transmitter for transmitter, _ in doubted))
            texts = listed(setting.text for _, setting in doubted)
            trial = Trial(set={name: milder.instead}, transmitters=ids)
            yield Finding(None, None, milder.question.format(texts), [trial], name)
    yield from _kept_apart(plan, lexicon)


def _kept_apart(plan: Plan, lexicon: Lexicon) -> Iterator[Finding]:
    """Try together the radios that are kept apart, and the bands of any radio but a modem."""
    cases: dict[str, list[Case]] = {}
    for case in plan.cases:
        cases.setdefault(case.transmitter, []).append(case)
    if len(cases) > 1 and not any(len(group) == len(cases) for group in plan.groups):
        question = f"It was read that {listed(cases)} do not all transmit together. Can they transmit simultaneously?"
        yield Finding(None, None, question, [Trial(together="radios")])
    for name, own in cases.items():
        bands = in_bands(case.settings[FREQUENCY].value for case in own if FREQUENCY in case.settings)
        named = [lexicon.technologies.subject(names_of(case)).technologies for case in own]
        is_modem = all(any(each.model.one_band_at_a_time for each in technologies) for technologies in named)
        if len(bands) > 1 and not is_modem:
            question = f"The bands of {name} were read as alternatives. Can two of them transmit simultaneously?"
            yield Finding(None, None, question, [Trial(together="bands", transmitters=[name])])
