"""Word the Device page's questions and notes. Each answer is a choice with a label, and never a flag."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

from rfexposure.answers import Answer, Hint, stored_question
from rfexposure.assessment.open_questions import caution_note, grouping_questions
from rfexposure.assessment.results import Result
from rfexposure.checking.document_draft import UNCHECKED, is_about_groups
from rfexposure.devices.cases import Plan
from rfexposure.devices.markets import lined_up
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import IGNORE, MAXIMUM, NAMES, REPORTED
from rfexposure.reports import wording
from rfexposure.rulebook.inputs import Vocabulary
from rfexposure.units.symbols import UNITS
from rfexposure.web.result_views import View

_HINTS_ON_THE_PAGE = {Hint.AUDIT: ": see the marks in the document.", Hint.MAP: ".", Hint.SHEET: "", Hint.TOGETHER: ""}
_PARTS = {"low": "lower end", "high": "upper end", MAXIMUM: "tolerance included", REPORTED: "as reported"}


def meaning_label(holds: str, vocabulary: Vocabulary) -> str:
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
            label = meaning_label(holds, vocabulary)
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


def _note_words(note: str) -> str:
    for hint, ending in _HINTS_ON_THE_PAGE.items():
        if note.endswith(hint):
            return note.removesuffix(hint) + ending
    return stored_question(note).text


def _label(answer: Answer, is_about_one: bool, vocabulary: Vocabulary) -> str:
    name, target = answer.assignment
    if target == IGNORE:
        return "Leave it out" if is_about_one else f"Leave out {name}"
    holds, _, unit = target.removesuffix("]").partition(" [")
    label = meaning_label(holds, vocabulary)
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
    return {
        "questions": questions,
        "code": plan.code,
        "rests_on_alternatives": bool(grouping),
        "missing": list(_missing(result, vocabulary)),
        "notes": list(map(_note_words, wording.merged_notes(result.results, but=asked))),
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
