"""Word the Device page's questions and notes. Each answer is a choice with a label, and never a flag."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator

from rfexposure.answers import Answer, Question, stored_question
from rfexposure.assessment.open_questions import grouping_questions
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

# What the page has in place of the command line.
_ON_THE_PAGE = {
    r" (If [^.]*, )?[Aa]dd --(map|confirm) .*": "",
    r"\bsee rfx import and rfx audit\b": "see the marks in the document",
    r" --(together|sheet) [^.]*\.": "",
    r"(, as given)?,? with --(together|sheet|map|pages)\b": "",
    r"^--map names": "an answer names",
    r"start a manifest with rfx init|type the figures into a manifest \(rfx init\)": "type the figures into the grid",
}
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
            views.append({"id": holds, "label": meaning_label(holds, vocabulary), "input": input_name, "units": units})
    return views


def in_page_words(text: str) -> str:
    for pattern, replacement in _ON_THE_PAGE.items():
        text = re.sub(pattern, replacement, text)
    return text


def question_view(question: Question, vocabulary: Vocabulary) -> View:
    """Give a question or a note in the page's words, with a choice for each answer that maps something."""
    answers = [answer for answer in question.answers if answer.flag == "map"]
    is_about_one = len({answer.assignment[0] for answer in answers}) == 1
    choices = [
        {"label": _label(each, is_about_one, vocabulary), "name": each.assignment[0], "holds": each.assignment[1]}
        for each in answers
    ]
    return {"text": question.text, "words": in_page_words(question.text), "choices": choices}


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
    questions = [
        {"kind": "questions", "stops": True} | question_view(stored_question(text), vocabulary)
        for text in plan.questions
    ]
    for text, margin in plan.cautions.items():
        caution = {"kind": "cautions", "stops": text in withheld, "margin": f"{margin:g} dB"}
        questions.append(caution | question_view(stored_question(text), vocabulary))
    # The questions about open figures are the last of a result's.
    figures = result.reading.open if result.reading else []
    for figure, question in zip(figures, result.questions[len(result.questions) - len(figures) :], strict=True):
        assert plan.reading
        doubt = plan.reading.doubts[figure.number]
        about = {"place": figure.place, "quoted": figure.text, "question": in_page_words(figure.question)}
        kinds = {"is_about_groups": is_about_groups(doubt), "is_unchecked": doubt.question == UNCHECKED.question}
        questions.append(
            {"kind": "doubts", "stops": True, "number": figure.number, **about, **kinds}
            | question_view(question, vocabulary)
        )
    grouping = [each.text for outcome in result.results for each in grouping_questions(plan, outcome.groups)]
    asked = [*plan.questions, *plan.cautions, *grouping, *result.asking_notes]
    notes = [note for note in wording.merged_notes(result.results) if not any(text in note for text in asked)]
    return {
        "questions": questions,
        "code": plan.code,
        "rests_on_alternatives": bool(grouping),
        "missing": list(_missing(result, vocabulary)),
        "notes": [question_view(stored_question(note), vocabulary) for note in notes],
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
