"""Find the words that say which radio a figure is for."""

from __future__ import annotations

import re

from rfexposure.intake.prose.labels import LONGEST_LABEL, LabelledFigure, Sentence
from rfexposure.rulebook.inputs import FREQUENCY

# A comma, an "and", a closing bracket or the next figure.
_CLAUSE_END = re.compile(r"[,;]| and |(?<=\))|(?<![\d.])[-+]?[\d.]+ ?(?:dB|[cm]m\b|m?W\b)")


def find_subjects(sentence: Sentence, labels: list[LabelledFigure]) -> None:
    """A sentence names each radio before its figure, or after it, or lists them all "respectively"."""
    for label in labels:
        label.about = label.lead
    of_radios = [each for each in labels if not (each.meaning and each.meaning.id == FREQUENCY)]
    if sentence.has("in_order", sentence.text):
        _pair_in_order(sentence, of_radios)
    else:
        _pair_by_position(sentence, of_radios)


def _pair_by_position(sentence: Sentence, labels: list[LabelledFigure]) -> None:
    names_follow = _do_names_follow(sentence, labels)
    taken_up_to = 0
    for label in labels:
        figure = label.figure
        lead = sentence.text[max(taken_up_to, figure.start - LONGEST_LABEL) : figure.start]
        clause = _clause_after(sentence, label)
        may_name_it = names_follow or sentence.lexicon.phrases["applies_to"].are_at_start(clause)
        if may_name_it and _names_radio(sentence, clause) and not _leads_another(clause, label is labels[-1]):
            end = sentence.text.index(clause, figure.end) + len(clause)
            label.about = f"{lead} {clause}"
            label.reach = (taken_up_to, end)
            taken_up_to = end
        else:
            label.about = lead
            label.reach = (taken_up_to, figure.start)
            taken_up_to = figure.end


def _do_names_follow(sentence: Sentence, labels: list[LabelledFigure]) -> bool:
    """As in "2 dBi Wi-Fi, 1 dBi Bluetooth"."""
    if len(labels) < 2 or _names_radio(sentence, sentence.text[: labels[0].figure.start][-LONGEST_LABEL:]):
        return False
    return all(_names_radio(sentence, _clause_after(sentence, each)) for each in (labels[0], labels[-1]))


def _leads_another(clause: str, is_after_the_last: bool) -> bool:
    if is_after_the_last:
        return clause.rstrip().endswith((":", "="))
    return ":" in clause or "=" in clause


def _names_radio(sentence: Sentence, text: str) -> bool:
    return "Hz" in text or not sentence.lexicon.technologies.subject(text).is_empty


def _clause_after(sentence: Sentence, label: LabelledFigure) -> str:
    after = sentence.text[label.figure.end :][:LONGEST_LABEL].lstrip(" )")
    return _CLAUSE_END.split(after, maxsplit=1)[0]


def _pair_in_order(sentence: Sentence, labels: list[LabelledFigure]) -> None:
    """Where the names cannot be paired with the figures, each figure is for any radio."""
    if not labels:
        return
    outside = (sentence.text[: labels[0].figure.start], sentence.text[labels[-1].figure.end :])
    names = [name for text in outside for name in re.split(r",| and |/", text) if _names_radio(sentence, name)]
    for meaning in {each.meaning for each in labels}:
        alike = [each for each in labels if each.meaning is meaning]
        for index, label in enumerate(alike):
            label.about = names[index] if len(names) == len(alike) else ""
