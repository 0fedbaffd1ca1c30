"""The sentences that a rule set's result carries."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Sequence

import numpy as np

from rfexposure.assessment.results import GroupResult, ModeResult
from rfexposure.assessment.survey import Survey
from rfexposure.devices.cases import Case
from rfexposure.language.figures import both
from rfexposure.rulebook.inputs import Vocabulary
from rfexposure.rulebook.references import tested_names
from rfexposure.rulebook.ruleset import RuleSet

_MOST_NAMED = 6


def rule_notes(survey: Survey) -> list[tuple[str, list[bool]]]:
    """The text of each note that is shown for any case, and for which."""
    shown = []
    for name, note in survey.rule_set.notes.items():
        cases = survey.points.any(both(survey.notes[name].holds, survey.modes.scope.holds))
        if cases is not False:
            text = " ".join(note.model.text.split()) + (f" ({note.model.cite})" if note.model.cite else "")
            shown.append((text, np.broadcast_to(cases, survey.points.count).tolist()))
    return shown


def about(text: str, modes: Sequence[ModeResult], concerned: Sequence[bool]) -> str:
    """A note, led by the transmitters or modes that it concerns unless that is all of them."""
    if all(concerned):
        return text
    spared = {mode.transmitter for mode, shown in zip(modes, concerned, strict=True) if not shown}
    names = list(
        dict.fromkeys(
            f"{mode.transmitter} {mode.mode}"
            if mode.transmitter in spared and mode.mode != mode.transmitter
            else mode.transmitter
            for mode, shown in zip(modes, concerned, strict=True)
            if shown
        )
    )
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f"{', '.join(names[:_MOST_NAMED])}{more}: {text}"


def verdict_notes(
    rule_set: RuleSet, modes: Sequence[ModeResult], groups: Sequence[GroupResult], strict: bool
) -> Iterator[str]:
    outside = [mode.verdict == "not-covered" for mode in modes]
    if any(outside) and rule_set.scope:
        yield about(f"Outside the scope of {rule_set.name}, which is {rule_set.scope.one_line}.", modes, outside)
    figures = [*(f for mode in modes for f in mode.unverified), *(f for group in groups for f in group.unverified)]
    for figure in dict.fromkeys(figures):
        remedy = "Under --strict it clears nothing." if strict else "Confirm it against the regulation before signing."
        yield f"Warning: a verdict rests on an unverified figure: {figure}. {remedy}"


def unused_measurements(rule_set: RuleSet, cases: Sequence[Case], vocabulary: Vocabulary) -> Iterator[str]:
    measured = {
        name for name in set().union(*(case.settings for case in cases)) if vocabulary.inputs[name].model.measurement
    }
    if measured and (unused := sorted(measured - tested_names(rule_set))):
        yield f"Warning: no check of {rule_set.name} reads the measured {', '.join(unused)}, so the verdict ignores it."


def edition_notes(rule_set: RuleSet, as_of: datetime.date) -> Iterator[str]:
    dates = rule_set.header.in_force
    if dates and dates.start and as_of < dates.start:
        yield f"{rule_set.name} is not in force on {as_of}: it starts on {dates.start}."
    if dates and dates.until and as_of > dates.until:
        yield f"{rule_set.name} is not in force on {as_of}: its last day was {dates.until}."
