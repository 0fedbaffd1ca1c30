"""Write results and their questions as finished text, so that a page rounds nothing and never contradicts a verdict."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rfexposure.answers import Answer, Hint, StoredNote, stored_question
from rfexposure.assessment.conclusions import caution_note, grouping_questions
from rfexposure.assessment.results import (
    CheckResult,
    GroupResult,
    ModeResult,
    Result,
    RuleSetResult,
    SumResult,
    worst_of,
)
from rfexposure.checking.document_draft import UNCHECKED, is_about_groups
from rfexposure.devices.cases import Plan
from rfexposure.devices.markets import lined_up
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import IGNORE, MAXIMUM, NAMES, REPORTED
from rfexposure.reports import wording
from rfexposure.rulebook.inputs import Vocabulary
from rfexposure.rulebook.printed_tables import typeset
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.units.display import with_unit
from rfexposure.units.symbols import UNITS

View = dict[str, Any]
AnyTest = CheckResult | SumResult
_Row = ModeResult | GroupResult

# The one need that is no input.
_GROUPING = "what transmits together"
# A threshold that is only a limit, rounded, is as near as that limit.
_ROUNDING = 1.02
_PARTS = {"low": "lower end", "high": "upper end", MAXIMUM: "tolerance included", REPORTED: "as reported"}


def label_of(rule_set: RuleSet, test: AnyTest) -> str:
    return (rule_set.checks[test.id] if isinstance(test, CheckResult) else rule_set.sums[test.id]).label


def figures_of(test: AnyTest) -> View:
    view = {"share": "" if test.ratio is None else wording.percent(test.ratio), "margin": wording.margin(test)}
    if isinstance(test, CheckResult) and (test.value, test.limit) != (None, None):
        view["figures"] = with_unit(" of ".join(wording.value_and_limit(test)), typeset(test.unit))
        view["frequency"] = "" if test.frequency_mhz is None else f"at {wording.megahertz(test.frequency_mhz)} MHz"
    return view


def needs_of(rule_set: RuleSet, names: tuple[str, ...]) -> str:
    labels = [rule_set.inputs[name].label if name in rule_set.inputs else _GROUPING for name in names]
    return f"needs: {', '.join(labels)}" if labels else ""


def deciding_row(outcome: RuleSetResult) -> tuple[_Row, AnyTest | None]:
    """Find the row and the test on which the verdict is nearest to changing.

    verdict   the test is the one with the least margin among
    pass      each row's deciding test
    exempt    the worst exemption, and any limit that is nearer: no exemption saves a product shown to exceed that
    other     the worst row's worst test alone
    """
    worst = worst_of(outcome.rows)
    candidates: list[tuple[_Row, AnyTest | None]] = [(worst, worst.worst)]
    if outcome.verdict == "pass":
        candidates = [(row, _deciding_test(row)) for row in outcome.rows]
    elif outcome.verdict == "exempt":
        nearer = _ROUNDING * _ratio(worst.worst)
        for row in outcome.rows:
            candidates += ((row, test) for test in _limits(row) if test.status == "met" and _ratio(test) > nearer)
    return max(candidates, key=lambda pair: _ratio(pair[1]))


def _deciding_test(row: _Row) -> AnyTest | None:
    """Find a row's deciding test in a product that passes. An exemption decides only if the row needs it to pass."""
    limits = _limits(row)
    if row.verdict == "exempt" and limits and all(each.status == "met" for each in limits):
        return worst_of(limits)
    return row.worst


def _limits(row: _Row) -> list[AnyTest]:
    return [each for each in row.checks if each.kind == "limit" and each.status != "not-applicable"]


def _ratio(test: AnyTest | None) -> float:
    return test.ratio if test and test.ratio else 0.0


def _cell(rule_set: RuleSet, outcome: RuleSetResult, row: _Row, mode: int | None, group: int | None) -> View:
    # While an input is missing, a margin would only alarm.
    test = None if row.verdict == "incomplete" else row.worst
    # The headline is the figure that the field talks in, such as the power density, or else the deciding one.
    headlines: list[AnyTest] = [each for each in row.checks if each.id in outcome.headlines and each.ratio is not None]
    shown = worst_of(headlines) if headlines else test
    headline = None
    if shown and shown.ratio is not None:
        headline = {"check": label_of(rule_set, shown), "is_over": shown.status == "not-met", **figures_of(shown)}
    return {
        "rule_set": rule_set.name,
        "mode": mode,
        "group": group,
        "subject": wording.row_name(row),
        "verdict": row.verdict,
        "meaning": wording.MEANINGS[row.verdict],
        "needs": needs_of(rule_set, row.needs),
        "unverified": bool(row.unverified),
        "headline": headline,
        **({"check": label_of(rule_set, test), **figures_of(test)} if test else {}),
    }


def cells_of(rule_set: RuleSet, outcome: RuleSetResult) -> list[View]:
    """Give one cell for each mode, and then one for each group."""
    modes = [_cell(rule_set, outcome, row, number, None) for number, row in enumerate(outcome.modes)]
    return modes + [_cell(rule_set, outcome, row, None, number) for number, row in enumerate(outcome.groups)]


def summary_of(rule_set: RuleSet, outcome: RuleSetResult, cells: list[View], places: Sequence[int]) -> View:
    """Sum up a rule set's cells. `places` says which of the device's cases each of its modes is."""
    rows = outcome.rows
    needed = (name for row in rows if row.verdict == outcome.verdict for name in row.needs)
    needs = dict.fromkeys(name for name in needed if name in rule_set.inputs)
    first = {name: next((n for n, mode in enumerate(outcome.modes) if name in mode.needs), 0) for name in needs}
    row, test = deciding_row(outcome)
    worst = next(cell for cell, each in zip(cells, rows, strict=True) if each is row)
    if test and row.verdict != "incomplete":
        worst = worst | {"check": label_of(rule_set, test), **figures_of(test)}
    return {
        "name": outcome.name,
        "title": outcome.title,
        "verdict": outcome.verdict,
        "worst": worst,
        "needs": [{"name": name, "label": rule_set.inputs[name].label, "mode": places[first[name]]} for name in needs],
        "misses_margin": wording.misses_margin(outcome),
        "withheld": outcome.verdict == "incomplete" and bool(outcome.withheld),
        "unverified": any(row.unverified for row in rows),
    }


# ---- Questions and notes. Each answer is a choice with a label, and never a flag.


def _meaning_label(holds: str, vocabulary: Vocabulary) -> str:
    """Give the label of something that a column or a passage may hold, such as "power" or "frequency.low"."""
    name, _, part = holds.partition(".")
    if holds in NAMES:
        return f"Name of the {holds}"
    if name in vocabulary.inputs:
        label = vocabulary.inputs[name].label
        return f"{label}, {_PARTS[part]}" if part in _PARTS else label
    return f"Printed {name.replace('-', ' ')} {part}".strip()


def meanings_view(lexicon: Lexicon) -> list[View]:
    """List everything that a column may be said to hold."""
    vocabulary = lexicon.vocabulary
    views = []
    for holds in dict.fromkeys([*NAMES, *lexicon.meanings, *vocabulary.inputs]):
        meaning = lexicon.meaning(holds)
        if holds != IGNORE:
            units = [unit.symbol for unit in meaning.units if unit.family != "count"]
            input_name = meaning.input.name if meaning.input else None
            is_printed = holds not in NAMES and holds.partition(".")[0] not in vocabulary.inputs
            label = _meaning_label(holds, vocabulary)
            views.append({"id": holds, "label": label, "input": input_name, "is_printed": is_printed, "units": units})
    return views


def choices_view(offered: Iterable[Answer], vocabulary: Vocabulary) -> list[View]:
    """Give a choice for each answer that says what a column or a passage holds."""
    answers = [answer for answer in offered if answer.flag == "map"]
    is_about_one = len({answer.assignment[0] for answer in answers}) == 1
    return [
        {"label": _label(each, is_about_one, vocabulary), "name": each.assignment[0], "holds": each.assignment[1]}
        for each in answers
    ]


def _stored_view(text: str, vocabulary: Vocabulary) -> View:
    """Describe one of a manifest's own questions. The page finds it there by `text`, and shows `words`."""
    question = stored_question(text)
    return {"text": text, "words": question.text, "choices": choices_view(question.answers, vocabulary)}


def _note_words(note: StoredNote) -> str:
    """Word a manifest's note for the page, which has no flags, and shows an audit as marks in the document."""
    return f"{note.words} The marks in the document show where." if note.hint is Hint.AUDIT else note.words


def _label(answer: Answer, is_about_one: bool, vocabulary: Vocabulary) -> str:
    name, target = answer.assignment
    if target == IGNORE:
        return "Leave it out" if is_about_one else f"Leave out {name}"
    holds, _, unit = target.removesuffix("]").partition(" [")
    label = _meaning_label(holds, vocabulary)
    return f"{label} in {unit}" if unit else label


def questions_view(plan: Plan, result: Result, vocabulary: Vocabulary) -> View:
    """Give what is open, and the notes that are left when that is taken out of them."""
    withheld = {text for outcome in result.results for text in outcome.withheld}
    questions = [{"kind": "questions", "stops": True} | _stored_view(text, vocabulary) for text in plan.questions]
    for text, margin in plan.cautions.items():
        caution = {"kind": "cautions", "stops": text in withheld, "margin": f"{margin:g} dB"}
        questions.append(caution | _stored_view(text, vocabulary))
    # The questions about open figures are the last of a result's.
    figures = result.reading.open if result.reading else []
    for figure, question in zip(figures, result.questions[len(result.questions) - len(figures) :], strict=True):
        assert plan.reading
        doubt = plan.reading.doubts[figure.number]
        about = {"place": figure.place, "quoted": figure.text, "question": figure.question}
        kinds = {"is_about_groups": is_about_groups(doubt), "is_unchecked": doubt.question == UNCHECKED.question}
        choices = choices_view(question.answers, vocabulary)
        questions.append({"kind": "doubts", "stops": True, "number": figure.number, "choices": choices} | about | kinds)
    grouping = [each.text for outcome in result.results for each in grouping_questions(plan, outcome.groups)]
    cautions = [*plan.cautions, *(caution_note(text, margin) for text, margin in plan.cautions.items())]
    asked = {*plan.questions, *cautions, *grouping, *result.asking_notes}
    notes = wording.merged_notes(result.results, but=asked)
    return {
        "questions": questions,
        "code": plan.code,
        "rests_on_alternatives": bool(grouping),
        "missing": list(_missing(result, vocabulary)),
        "notes": [_note_words(plan.stored_notes[text]) if text in plan.stored_notes else text for text in notes],
    }


def _missing(result: Result, vocabulary: Vocabulary) -> Iterator[View]:
    """List the missing inputs for which one value could serve every mode. A power or a measurement never could."""
    by_mode = [
        [name for mode in modes if mode and mode.verdict == "incomplete" for name in mode.needs]
        for modes in lined_up([outcome.modes for outcome in result.results])
    ]
    for name, count in Counter(name for names in by_mode for name in dict.fromkeys(names)).items():
        declared = vocabulary.inputs.get(name)
        if declared and not declared.model.measurement and not declared.unit.accepts(UNITS["W"]):
            yield {"name": name, "modes": count}
