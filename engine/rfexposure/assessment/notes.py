"""Write the notes that a rule set's result carries."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress

import numpy as np

from rfexposure.assessment.assessed import AssessedCases
from rfexposure.assessment.doubtful_inputs import Note, where_shown
from rfexposure.assessment.judgement import Judgement
from rfexposure.assessment.results import GroupResult, ModeResult, RuleSetResult
from rfexposure.assessment.verdicts import NOT_COVERED, worst
from rfexposure.devices.cases import Case
from rfexposure.language.flagged import NOT_APPLICABLE, within
from rfexposure.language.masks import Mask, as_mask, both, negate
from rfexposure.rulebook.inputs import Vocabulary
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.static_analysis import tested_names
from rfexposure.units.display import first_few

_MOST_NAMED = 6


class UnverifiedNote(str):
    """A note on unverified figures has this type, so that a report which names them itself can leave it out."""


def notes_to_show(rule_set: RuleSet, selected: Iterable[RuleSet], solving: str | None = None) -> list[Note]:
    """Choose the notes for verdicts or, with `solving`, those meant for someone who solves for that input."""
    ids = {each.id for each in selected}
    wanted = [note for note in rule_set.notes.values() if note.model.unless_selected not in ids]
    if solving is None:
        return [note for note in wanted if not note.model.solving]
    return [note for note in wanted if solving in note.model.solving]


def rule_notes(assessed: AssessedCases, notes: Iterable[Note]) -> list[tuple[str, list[bool]]]:
    """Return the text of each note that is shown for any case, and for which cases it is."""
    shown = []
    for note in notes:
        cases = assessed.points.any(where_shown(assessed, note))
        if cases is not False:
            shown.append((note.cited(note.model.text), np.broadcast_to(cases, assessed.points.count).tolist()))
    return shown


def of_cases(shown: list[tuple[str, list[bool]]], modes: Sequence[ModeResult], cases: slice) -> list[str]:
    """Pick from what `rule_notes` gave the notes for some of the cases, whose results are `modes`."""
    return [about(text, modes, concerned[cases]) for text, concerned in shown if any(concerned[cases])]


def about(text: str, modes: Sequence[ModeResult], concerned: Sequence[bool]) -> str:
    """Lead a note with the transmitters or modes that it concerns, unless that is all of them."""
    return text if all(concerned) else f"{first_few(_names(modes, concerned), _MOST_NAMED)}: {text}"


def _names(modes: Sequence[ModeResult], concerned: Sequence[bool]) -> list[str]:
    """Name the modes concerned. A transmitter's id stands for all its modes."""
    spared = {mode.transmitter for mode, shown in zip(modes, concerned, strict=True) if not shown}
    names = []
    for mode in compress(modes, concerned):
        if mode.transmitter in spared and mode.mode != mode.transmitter:
            names.append(f"{mode.transmitter} {mode.mode}")
        else:
            names.append(mode.transmitter)
    return list(dict.fromkeys(names))


def owner_of(row: ModeResult | GroupResult) -> str:
    """Name the transmitter, or the transmitters, that a row is about."""
    return " + ".join(row.transmitters) if isinstance(row, GroupResult) else row.transmitter


def missed_margin(margin: str, outcome: RuleSetResult, with_more_power: Sequence[RuleSetResult]) -> str:
    """Say that a device which is clear as it is would not be with its design margin."""
    verdict = worst(each.verdict for each in with_more_power)
    names = _names(outcome.modes, [not mode.margin_met for mode in outcome.modes])
    names += [owner_of(group) for group in outcome.groups if not group.margin_met]
    which = f" ({first_few(names, _MOST_NAMED)})" if names else ""
    return f"The design margin is not met: with {margin} more power the verdict would be {verdict}{which}."


def verdict_notes(rows: Sequence[ModeResult | GroupResult], strict: bool) -> Iterator[str]:
    yield from _referrals(row for row in rows if row.verdict not in ("fail", "not-covered"))
    if figures := dict.fromkeys(figure for row in rows for figure in row.unverified):
        yield unverified_figures(list(figures), strict)


def outside_scope(rule_set: RuleSet, judgement: Judgement) -> Iterator[tuple[str, Mask]]:
    """Say why rows are not covered, each reason with its rows: in the scope's own words, or else by its formula."""
    outside = as_mask(judgement.codes == NOT_COVERED)
    for flag, rows in within(judgement.scope.flags, outside, [NOT_APPLICABLE]).items():
        yield f"Outside the scope of {rule_set.name}: {flag.subject.rstrip('.')}.", rows
    if rule_set.scope:
        unexplained = both(outside, negate(judgement.scope.where(NOT_APPLICABLE)))
        yield f"Outside the scope of {rule_set.name}, which is {rule_set.scope.one_line}.", unexplained


def scope_notes(assessed: AssessedCases) -> list[tuple[str, list[bool]]]:
    """Return each reason why a case is not covered, and for which cases it holds."""
    uncovered = assessed.verdicts == NOT_COVERED
    reasons = outside_scope(assessed.rule_set, assessed.modes)
    return [(text, (uncovered & assessed.points.any(rows)).tolist()) for text, rows in reasons if rows is not False]


def unverified_figures(figures: Sequence[str], strict: bool) -> str:
    """Return one warning for all the unverified figures of a result."""
    subject, clear, them = f"{len(figures)} unverified figures", "they clear", "them"
    if len(figures) == 1:
        subject, clear, them = "an unverified figure", "it clears", "it"
    remedy = f"Under --strict {clear} nothing." if strict else f"Confirm {them} against the regulation before signing."
    return UnverifiedNote(f"Warning: a verdict rests on {subject}: {', '.join(figures)}. {remedy}")


def _referrals(rows: Iterable[ModeResult | GroupResult]) -> Iterator[str]:
    """Say why each limit that is exceeded is no failure, and what would settle it."""
    concerned: dict[str, dict[str, None]] = {}
    for row in rows:
        for test in row.checks:
            if test.status == "not-met" and test.reason:
                concerned.setdefault(test.reason, {})[owner_of(row)] = None
    for reason, names in concerned.items():
        yield f"{first_few(list(names), _MOST_NAMED)}: over a limit. {reason}"


def non_default_inputs(cases: Sequence[Case], rule_set: RuleSet, vocabulary: Vocabulary) -> set[str]:
    """Find the inputs that no test reads, and that some case gives a value other than their default."""

    def is_changed(name: str) -> bool:
        default = vocabulary.inputs[name].default
        return default is None or any(
            case.settings[name].value != default.value for case in cases if name in case.settings
        )

    return set(filter(is_changed, set().union(*(case.settings for case in cases)) - tested_names(rule_set)))


def ignored_inputs(rule_set: RuleSet, stated: set[str], vocabulary: Vocabulary) -> Iterator[str]:
    """Say which stated inputs no test reads. Text, and what a name implies, only describe the device."""
    models = {name: vocabulary.inputs[name].model for name in sorted(stated - tested_names(rule_set))}
    if measured := ", ".join(name for name, model in models.items() if model.measurement):
        yield f"No check of {rule_set.name} reads the measured {measured}, so it has no bearing on the verdict."
    options = (
        name for name, model in models.items() if not (model.measurement or model.implied_by or model.type == "text")
    )
    if ignored := ", ".join(options):
        yield f"Stated, but ignored by these rules: {ignored}."


def edition_notes(rule_set: RuleSet, as_of: datetime.date) -> Iterator[str]:
    dates = rule_set.header.in_force
    if dates and dates.start and as_of < dates.start:
        yield f"{rule_set.name} is not in force on {as_of}: it starts on {dates.start}."
    if dates and dates.until and as_of > dates.until:
        yield f"{rule_set.name} is not in force on {as_of}: its last day was {dates.until}."
