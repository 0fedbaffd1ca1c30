"""Guess what each figure of a sentence is, and which radio it is for, from its unit and the words around it.

These are only guesses. A figure that is wrongly set aside here is still tried by the checker.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from rfexposure.intake.checker.figures import WrittenFigure, quantities
from rfexposure.intake.passages import Passage
from rfexposure.intake.words.headings_file import Role
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import IGNORE, Meaning
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.symbols import UNITS, Unit

LONGEST_LABEL = 200
_TRAILING_WORDS = 4
# Two letters or more, in any script.
_WORD = re.compile(r"[^\W\d]{2,}")
_WORKED_OUT = re.compile(r"= ?-?\d")
_CLAUSE_END = re.compile(r"[,;(]| and ")
_LEADS_TO_A_FIGURE = re.compile(r"[:=]|^(?:\s*\S+){0,4}?\s*\b(?:is|of)\b")
_FORMULA = re.compile(r"[*/×·√^+]| - | x |\d ?[-x] ?\d|dB[a-z]?-\d")
_NEW_CLAUSE = re.compile(r", [^\d]*$|; ")
# Signs and numbers, with no words but those of arithmetic.
_ONLY_WORKING = re.compile(r"(?:[^a-zA-Z\u3000-\u9fff]|\b(?:x|or|log|pi)\b)*")
_OPERATOR_BEFORE = re.compile(
    r"(?:[\d)\]]|dB[a-zA-Z]?|W|[cm]m) ?[-+*/x×·] ?[(\[]*$"  # after another term
    r"|(?:[√^*×·]|(?<![a-zA-Z])x|sqrt)[ (\[]*$"  # one that can be nothing else
)
_OPERATOR_AFTER = re.compile(r"[)\] ]*(?:[*/x×·] ?[(\[√]*|[-+] ?\(?)(?:\d|[√(\[])")
_HAS_FORMULA = re.compile(r"[=√]|\w [*×] ")
_AROUND_HEADING = re.compile(
    r"^(?:[*†#※]+\d?|(?i:note|remark)s? ?\d{0,2} ?[:.)]) ?"  # "Note 1:" before it
    r"|[ :=]*(?:\bis|\bof)?[ :=≥>≤<]*$"  # "is" or a sign after it
)
# A comma, an "and", a closing bracket or the next figure.
_NAME_END = re.compile(r"[,;]| and |(?<=\))|(?<![\d.])[-+]?[\d.]+ ?(?:dB|[cm]m\b|m?W\b)")


class FigureRole(Enum):
    """A figure's role says how far the words around it show it to be an input."""

    FIRM = auto()
    # It is taken only where the printed results bear it out, or where the document has no other power.
    DOUBTFUL = auto()
    PRINTED = auto()
    LIMIT = auto()
    OTHER = auto()


@dataclass
class LabelledFigure:
    """This is a figure with the words around it, and what has been made of them so far."""

    figure: WrittenFigure
    # The words that lead up to it, and those between it and the next figure.
    lead: str
    trailing: str
    # The words that may say which radio it is for, and where they start and end in the sentence.
    about: str = ""
    reach: tuple[int, int] = (0, 0)
    meaning: Meaning | None = None
    role: FigureRole = FigureRole.OTHER
    # Its meaning is named outright, and not only hinted at.
    has_cue: bool = False
    # Its lead is a heading, and nothing else stands in the sentence.
    is_heading: bool = False
    # It is put into a formula.
    is_operand: bool = False

    @property
    def unit(self) -> Unit:
        assert self.figure.unit  # a figure without one gets no label
        return self.figure.unit


@dataclass
class Sentence:
    text: str
    passage: Passage
    lexicon: Lexicon
    has_one_figure: bool = False

    @cached_property
    def is_regulation(self) -> bool:
        return self.has("regulation", f"{self.text[:2000]} {self.passage.context} {self.passage.about}")

    def has(self, role: Role, text: str) -> bool:
        return self.lexicon.phrases[role].are_in(text)

    def ends_with(self, role: Role, text: str) -> bool:
        return self.lexicon.phrases[role].are_at_end(text)

    def own_trailing(self, label: LabelledFigure) -> str:
        """The words after a figure name it, unless they lead up to another."""
        if _LEADS_TO_A_FIGURE.search(label.trailing[:80]) and re.search(r"\d", self.text[label.figure.end :]):
            return ""
        words = label.trailing.split()[:_TRAILING_WORDS]
        return _CLAUSE_END.split(" ".join(words))[0]


def labels_of(sentence: Sentence) -> list[LabelledFigure]:
    text = sentence.text
    figures = [_with_implied_unit(sentence, each) for each in quantities(text)]
    figures = [each for each in figures if each.unit]
    sentence.has_one_figure = len(figures) == 1
    next_starts = [*(each.start for each in figures[1:]), len(text)]
    labels: list[LabelledFigure] = []
    for figure, next_start in zip(figures, next_starts, strict=False):
        start = max(_start_of_lead(sentence, figure, labels), figure.start - LONGEST_LABEL)
        end = min(next_start, figure.end + LONGEST_LABEL)
        label = LabelledFigure(figure, _left_side(text[start : figure.start]), text[figure.end : end])
        _classify(sentence, label, labels[-20:])
        labels.append(label)
    return labels


def _with_implied_unit(sentence: Sentence, figure: WrittenFigure) -> WrittenFigure:
    """A bare number may be a tolerance by its sign, or a result by the formula that gives it."""
    if not figure.unit and figure.sign == "±" and figure.is_tolerance(sentence.text):
        return figure._replace(unit=UNITS["dB"])
    if not figure.unit and _worked_result(sentence, figure):
        return figure._replace(unit=UNITS["1"])
    return figure


def _start_of_lead(sentence: Sentence, figure: WrittenFigure, earlier: list[LabelledFigure]) -> int:
    """A lead runs on over a frequency, as in "the power at 915 MHz is", and over the terms of a formula."""
    is_result = sentence.text[: figure.start].rstrip().endswith("=")
    for label in reversed(earlier[-10:]):
        is_its_frequency = _is_frequency(label.figure) and not _is_frequency(figure)
        is_its_term = is_result and label.is_operand
        if not (is_its_frequency or is_its_term):
            return label.figure.end
    return 0


def _is_frequency(figure: WrittenFigure) -> bool:
    return figure.unit is not None and UNITS["Hz"].accepts(figure.unit)


def _left_side(text: str) -> str:
    """In "P = EIRP - gain = 5 - 2 = 3 dBm" the figure is P, whatever the formulas between name."""
    *sides, rest = text.split("=")
    if rest.strip() or not sides:
        return text
    while len(sides) > 1 and _FORMULA.search(sides[-1]) and not _NEW_CLAUSE.search(sides[-1][-25:]):
        sides.pop()
    return f"{'='.join(sides)}= "


def _classify(sentence: Sentence, label: LabelledFigure, earlier: list[LabelledFigure]) -> None:
    """Settle a figure's meaning and its role."""
    lexicon = sentence.lexicon
    result = _worked_result(sentence, label.figure)
    # Labs put a unit even on a result that has none. That of another result makes it that one.
    if result and not any(each.takes(label.unit) for each in lexicon.results if each is not result):
        label.meaning, label.role = result, FigureRole.PRINTED
        label.figure = label.figure._replace(unit=UNITS["1"])
        return
    label.is_operand = _is_operand(sentence, label.figure)
    if _is_gain_in_decibels(sentence, label):
        label.figure = label.figure._replace(unit=UNITS["dBi"])
    last_alike = next((each for each in reversed(earlier) if _are_alike(each.unit, label.unit)), None)
    if last_alike and last_alike is earlier[-1] and _says_again(sentence, label, last_alike):
        if not last_alike.has_cue and last_alike.meaning:
            # The words that name a figure may come after its second form, as in "36 inches (91 cm) away".
            last_alike.has_cue = last_alike.meaning.cues.are_in(sentence.own_trailing(label))
            if last_alike.has_cue:
                last_alike.role = _role(sentence, last_alike, last_alike.meaning, is_compared=False)
        label.lead, label.meaning = last_alike.lead, last_alike.meaning
        label.role, label.has_cue = last_alike.role, last_alike.has_cue
        return
    _find_meaning(sentence, label, last_alike)
    meaning = _of_a_measurement(sentence, label) or label.meaning
    if meaning is None:
        return
    label.meaning = meaning
    label.role = _role(sentence, label, meaning, is_compared=bool(last_alike))
    if meaning.model.single:  # only a row gives a list of chains
        label.meaning = lexicon.meaning(meaning.model.single)
    if label.figure.spread:
        label.meaning = lexicon.with_tolerance(label.meaning)


def _says_again(sentence: Sentence, label: LabelledFigure, before: LabelledFigure) -> bool:
    """Say whether a figure is the one before it in another unit, as "= 2.39 mW" and "(3.86 mW)" are."""
    if label.is_operand or before.is_operand or _is_called(sentence, "other", label):
        return False
    if sentence.ends_with("at_most", label.lead) or not _ONLY_WORKING.fullmatch(label.lead):
        return False
    return before.meaning is not None and before.meaning.takes(label.unit)


def _are_alike(one: Unit, other: Unit) -> bool:
    if one.dimension != other.dimension:
        return False
    return one.family == other.family or {one.family, other.family} == {"gain", "linear"}


# ---- What a figure is


def _worked_result(sentence: Sentence, figure: WrittenFigure) -> Meaning | None:
    """Give the result that a figure is by the signs in the formula before it, as in "2 / 5 × √2.48 = 0.63"."""
    *_, formula, rest = ["", *sentence.text[: figure.start][-LONGEST_LABEL:].split("=")]
    if rest.strip() or not re.search(r"\d", formula) or _OPERATOR_AFTER.match(sentence.text, figure.end):
        return None
    for meaning in sentence.lexicon.meanings.values():
        if any(sign in formula for sign in meaning.model.worked_with):
            return meaning
    return None


def _is_gain_in_decibels(sentence: Sentence, label: LabelledFigure) -> bool:
    """Labs write "gain 2 dB" for dBi."""
    lead = label.lead
    if label.unit is not UNITS["dB"] or label.figure.sign == "±" or sentence.has("extra_gain", lead):
        return False
    nearest = max(sentence.lexicon.cued, key=lambda each: max(each.cues.last_end(lead), each.hints.last_end(lead)))
    return nearest.takes(UNITS["dBi"]) and nearest.is_named_in(lead)


def _of_a_measurement(sentence: Sentence, label: LabelledFigure) -> Meaning | None:
    """The distance of a field-strength measurement is not that of a person."""
    if not (label.meaning and label.unit.symbol in label.meaning.model.never_in):
        return None
    for measured in sentence.lexicon.meanings.values():
        if not (measured.model.at and measured.is_power):
            continue
        units = [each.unit for each in quantities(sentence.text) if each.unit and each.unit.decibels]
        if any(map(measured.takes, units)) or sentence.has("tested", label.lead):
            return sentence.lexicon.meaning(measured.model.at)
    return None


def _is_operand(sentence: Sentence, figure: WrittenFigure) -> bool:
    text = sentence.text
    if not _HAS_FORMULA.search(text):
        return False
    before = text[max(0, figure.start - 12) : figure.start]
    # Its own sign may be the operator.
    if figure.sign == "+":
        before += "+"
    elif not figure.sign and figure.numbers[0].startswith("-"):
        before += "-"
    if _OPERATOR_BEFORE.search(before):
        return True
    return bool(_OPERATOR_AFTER.match(text, figure.end) and re.search("[=√]", text[figure.end :]))


def _find_meaning(sentence: Sentence, label: LabelledFigure, last_alike: LabelledFigure | None) -> None:
    """Find a figure's meaning by its heading, its cue, the like figure before it, its line's label or its unit."""
    trailing = sentence.own_trailing(label)
    headed = _by_heading(sentence, label)
    if headed and not (headed.is_power and trailing):
        label.meaning = headed
        label.has_cue = True
        label.is_heading = sentence.has_one_figure and not _WORD.search(label.trailing)
        return
    fitting = [each for each in sentence.lexicon.cued if _may_be(each, label)]
    label.meaning, label.has_cue = _by_own_words(sentence, label.lead, trailing, fitting)
    if label.meaning:
        return
    if last_alike and last_alike.meaning in fitting and last_alike.role is not FigureRole.OTHER:
        label.meaning = last_alike.meaning
        label.has_cue = last_alike.has_cue and not sentence.is_regulation
    elif of_line := _by_label_of_line(sentence, fitting):
        label.meaning = of_line
        label.has_cue = not sentence.is_regulation
    else:
        label.meaning = _by_unit(sentence, label, fitting)


def _by_heading(sentence: Sentence, label: LabelledFigure) -> Meaning | None:
    heading = _AROUND_HEADING.sub("", label.lead)
    if not 2 < len(heading.strip(" ,;(")) < 100:
        return None
    meaning = sentence.lexicon.identify(heading, label.unit)
    if meaning is None or meaning.id == IGNORE:
        return None
    if meaning.input and meaning.input.name == FREQUENCY:
        meaning = sentence.lexicon.meaning(FREQUENCY)  # in a sentence either end of the range may stand alone
    fits = _may_be(meaning, label) if meaning.input else meaning.takes(label.unit)
    return meaning if fits else None


def _by_own_words(sentence: Sentence, lead: str, trailing: str, fitting: list[Meaning]) -> tuple[Meaning | None, bool]:
    """Give the meaning that a figure's own words name, and whether a cue names it rather than a hint."""
    # "2 mW EIRP" is one, whatever leads up to it.
    for meaning in fitting:
        if meaning.calculated and meaning.cues.are_at_start(trailing.lstrip("( ")):
            return meaning, True
    if sentence.is_regulation:
        # In a quoted rule each clause has a figure of its own, and no cue reaches past its end.
        lead = lead.rpartition(";")[2]
    for by_cue in (True, False):
        named = _first_named(fitting, lead, by_cue) or _first_named(fitting, trailing, by_cue)
        if named:
            return named, by_cue
    return None, False


def _first_named(meanings: list[Meaning], text: str, by_cue: bool) -> Meaning | None:
    """A cue within a longer one does not count: "effective radiated power" is no "radiated power"."""
    found = []
    for meaning in meanings:
        phrases = meaning.cues if by_cue else meaning.hints
        found += [(meaning, match) for match in phrases.matches(text)]
    for meaning, match in found:
        if not any(other.start() < match.start() and match.end() <= other.end() for _, other in found):
            return meaning
    return None


def _by_label_of_line(sentence: Sentence, fitting: list[Meaning]) -> Meaning | None:
    """The label of a line, or of a row, holds for all its figures."""
    of_line = sentence.text[:LONGEST_LABEL].partition(":")[0] if ":" in sentence.text else ""
    words = f"{of_line} {sentence.passage.about}"
    return next((each for each in fitting if each.cues.are_in(words)), None)


def _by_unit(sentence: Sentence, label: LabelledFigure, fitting: list[Meaning]) -> Meaning | None:
    """A ratio with no cue may be anything. A figure in dBi can be only one thing."""
    unit, lexicon = label.unit, sentence.lexicon
    if label.figure.sign == "±":
        return fitting[0] if fitting and unit.decibels else None
    usual = next((each for each in ("dBm", "cm") if UNITS[each].accepts(unit)), unit.symbol)
    results = (each for each in lexicon.results if each.takes(unit) and not unit.family)
    return lexicon.by_unit(usual) or next(results, None)


def _may_be(meaning: Meaning, label: LabelledFigure) -> bool:
    """A tolerance is in dBm only with its sign, and a figure with that sign is nothing else."""
    if not meaning.takes(label.unit):
        return False
    has_plus_minus = label.figure.sign == "±"
    if meaning.is_tolerance:
        return has_plus_minus or bool(label.unit.family)
    # In V/m a field strength is far more often a result.
    is_result = meaning.model.at and not label.unit.decibels
    return not (has_plus_minus or is_result)


# ---- Whose it is


def _role(sentence: Sentence, label: LabelledFigure, meaning: Meaning, is_compared: bool) -> FigureRole:
    """Give a figure's role. `is_compared` says that a figure of its kind comes before it in the sentence."""
    passage = sentence.passage
    is_under = label.figure.sign != "±" and sentence.ends_with("at_most", label.lead)
    if passage.is_regulation or (
        _is_called(sentence, "limit", label) and not (label.is_heading and meaning.is_printed)
    ):
        return FigureRole.LIMIT
    is_of_the_lab = sentence.has("equipment", f"{passage.text[:2000]} {passage.section} {passage.context}")
    if (
        is_of_the_lab
        or _is_called(sentence, "other", label)
        or (passage.is_cell and sentence.has("other", passage.about))
    ):
        return FigureRole.OTHER
    if is_under and (is_compared or meaning.is_printed or meaning.is_tolerance or not label.has_cue):
        return FigureRole.LIMIT
    if meaning.is_printed:
        return FigureRole.PRINTED
    # "Under 20 cm" and "over 1 W" say nothing of how far under or over.
    is_open_ended = is_under if meaning.is_worse_when_lower else sentence.ends_with("at_least", label.lead)
    is_open_ended &= meaning.is_worse_when_lower or not is_under  # "no more than" ends as "more than" does
    is_open_ended &= len(label.figure.numbers) == 1  # "over 902-928 MHz" has both its ends
    if is_open_ended or (meaning.model.within and sentence.has("tested", sentence.text)):
        return FigureRole.OTHER
    if label.is_heading or (label.unit.family == "gain" and not label.is_operand):
        return FigureRole.FIRM
    if sentence.is_regulation and not meaning.is_worse_when_lower and (is_under or not label.has_cue):
        return FigureRole.LIMIT
    return FigureRole.FIRM if _is_plain(sentence, label, meaning) else FigureRole.DOUBTFUL


def _is_plain(sentence: Sentence, label: LabelledFigure, meaning: Meaning) -> bool:
    """A length may be a size, and watts may be those of a charger, unless the words say more."""
    if label.is_operand:  # the distance at which a result is worked out is that of the product
        return meaning.is_worse_when_lower and not sentence.is_regulation and bool(_WORKED_OUT.search(sentence.text))
    if meaning.is_worse_when_lower:
        is_usual = label.figure.stated() in meaning.model.usual and not sentence.has("tested", sentence.text)
        is_the_greatest = not sentence.lexicon.words(" ".join(label.lead.split()[-5:])).isdisjoint(meaning.model.never)
        return (label.has_cue or is_usual) and not (sentence.is_regulation or is_the_greatest)
    if label.has_cue or not meaning.is_power:
        return True
    is_named = label.figure.is_in_decibels or sentence.passage.is_cell or meaning.is_named_in(sentence.text)
    return (is_named or "Hz" in label.lead) and not sentence.has("regulation", sentence.passage.text[:2000])


def _is_called(sentence: Sentence, role: Role, label: LabelledFigure) -> bool:
    """Say whether such a phrase is the last thing that names a figure, or stands just before that, or follows it."""
    lead, phrases = label.lead, sentence.lexicon.phrases[role]
    matches = phrases.matches(lead)
    if not matches:
        follows = phrases.are_at_start(label.trailing.lstrip(" -)")) and not re.search("[:=]", label.trailing)
        return follows and not (label.has_cue and _WORD.search(lead))
    phrase = matches[-1]
    cues = [*label.meaning.cues.matches(lead), *label.meaning.hints.matches(lead)] if label.meaning else []
    # Of two that end together the longer counts: "tune-up limit" is no limit, and "average gain" no gain.
    nearest = max([*cues, phrase], key=lambda match: (match.end(), -match.start()))
    if nearest is phrase:
        return len(lead[phrase.end() :].split()) <= 2 * _TRAILING_WORDS
    return phrase.end() <= nearest.start() and len(lead[phrase.end() : nearest.start()].split()) <= 1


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
    """Say whether the radios' names follow their figures, as in "2 dBi Wi-Fi, 1 dBi Bluetooth"."""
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
    return _NAME_END.split(after, maxsplit=1)[0]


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
