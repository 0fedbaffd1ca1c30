"""Guess what each figure of a sentence is, and whether it is the product's, from its unit and the words around it.

These are only guesses. A figure that is wrongly set aside here is still tried by the checker.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

from rfexposure.intake.checker.figures import WrittenFigure, quantities
from rfexposure.intake.passages import FigureRole, Passage, Statement
from rfexposure.intake.words.headings_file import Role
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import IGNORE, MEASURED_AT, UNKNOWN, Meaning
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


@dataclass(eq=False, kw_only=True)
class SentenceFigure(Statement):
    """A figure of a sentence is a statement in the making. `trailing` are the words between it and the next."""

    written: WrittenFigure
    trailing: str
    # Where the words that say which radio it is for start and end in the sentence.
    reach: tuple[int, int] = (0, 0)

    @property
    def unit(self) -> Unit:
        assert self.written.unit  # a bare number is no statement
        return self.written.unit


class Sentence:
    """A sentence has its `figures` that have a unit, each with the meaning and the role that its words suggest."""

    def __init__(self, text: str, passage: Passage, lexicon: Lexicon) -> None:
        self.text = text
        self.passage = passage
        self.lexicon = lexicon
        self.phrases = lexicon.phrases
        self.mentions = lexicon.mentions
        self.written = [each for each in map(self._with_implied_unit, quantities(text)) if each.unit]
        self.figures: list[SentenceFigure] = []
        next_starts = [*(each.start for each in self.written[1:]), len(text)]
        for written, next_start in zip(self.written, next_starts, strict=False):
            label = _left_side(text[max(self._start_of_label(written), written.start - LONGEST_LABEL) : written.start])
            trailing = text[written.end : next_start][:LONGEST_LABEL]
            figure = SentenceFigure(passage, label=label, sentence=text, written=written, trailing=trailing)
            self._classify(figure)
            self.figures.append(figure)

    @cached_property
    def is_regulation(self) -> bool:
        return self.mentions(f"{self.text[:2000]} {self.passage.context} {self.passage.about}", "regulation")

    def _with_implied_unit(self, written: WrittenFigure) -> WrittenFigure:
        """Give a bare number the unit of a tolerance by its sign, or that of a result by the formula that gives it."""
        if not written.unit and written.sign == "±" and written.is_tolerance(self.text):
            return written._replace(unit=UNITS["dB"])
        if not written.unit and self._worked_result(written):
            return written._replace(unit=UNITS["1"])
        return written

    def _start_of_label(self, written: WrittenFigure) -> int:
        """Find where a label starts. It runs on over a formula's terms, and over a frequency, as in "at 915 MHz is"."""
        is_result = self.text[: written.start].rstrip().endswith("=")
        is_frequency = written.unit and UNITS["Hz"].accepts(written.unit)
        for earlier in reversed(self.figures[-10:]):
            is_its_frequency = UNITS["Hz"].accepts(earlier.unit) and not is_frequency
            if not (is_its_frequency or (is_result and earlier.is_operand)):
                return earlier.written.end
        return 0

    def _words_after(self, figure: SentenceFigure) -> str:
        """Return the words after a figure that name it, which are none if they lead up to another."""
        if _LEADS_TO_A_FIGURE.search(figure.trailing[:80]) and re.search(r"\d", self.text[figure.written.end :]):
            return ""
        return _CLAUSE_END.split(" ".join(figure.trailing.split()[:_TRAILING_WORDS]))[0]

    def _classify(self, figure: SentenceFigure) -> None:
        """Settle a figure's meaning and its role."""
        lexicon = self.lexicon
        result = self._worked_result(figure.written)
        # Labs put a unit even on a result that has none. That of another result makes it that one.
        if result and not any(each.takes(figure.unit) for each in lexicon.results if each is not result):
            figure.meaning, figure.role = result, FigureRole.PRINTED
            figure.written = figure.written._replace(unit=UNITS["1"])
            return
        figure.is_operand = self._is_operand(figure.written)
        if self._is_gain_in_decibels(figure):
            figure.written = figure.written._replace(unit=UNITS["dBi"])
        alike = next((each for each in reversed(self.figures[-20:]) if _are_alike(each.unit, figure.unit)), None)
        if alike and alike is self.figures[-1] and self._says_again(figure, alike):
            # The words that name a figure may come after its second form, as in "36 inches (91 cm) away".
            if not alike.has_cue and alike.meaning.cues.are_in(self._words_after(figure)):
                alike.has_cue = True
                alike.role = self._role(alike, is_compared=False)
            figure.label, figure.meaning = alike.label, alike.meaning
            figure.role, figure.has_cue = alike.role, alike.has_cue
            return
        self._find_meaning(figure, alike)
        if not figure.meaning:
            return
        if self._is_measuring_distance(figure):
            figure.meaning = lexicon.meaning(MEASURED_AT)
        figure.role = self._role(figure, is_compared=bool(alike))
        if figure.meaning.model.single:  # only a row gives a list of chains
            figure.meaning = lexicon.meaning(figure.meaning.model.single)
        if figure.written.spread:
            figure.meaning = lexicon.with_tolerance(figure.meaning)

    def _says_again(self, figure: SentenceFigure, before: SentenceFigure) -> bool:
        """Tell whether a figure is the one before it in another unit, as "= 2.39 mW" and "(3.86 mW)" are."""
        if figure.is_operand or before.is_operand or self._is_called(figure, "other"):
            return False
        is_bound = self.phrases["at_most"].are_at_end(figure.label)
        return not is_bound and bool(_ONLY_WORKING.fullmatch(figure.label)) and before.meaning.takes(figure.unit)

    # ---- What a figure is

    def _worked_result(self, written: WrittenFigure) -> Meaning:
        """Return the result that a figure is by the signs in the formula before it, as in "2 / 5 × √2.48 = 0.63"."""
        *_, formula, rest = ["", *self.text[: written.start][-LONGEST_LABEL:].split("=")]
        if rest.strip() or not re.search(r"\d", formula) or _OPERATOR_AFTER.match(self.text, written.end):
            return UNKNOWN
        meanings = self.lexicon.meanings.values()
        return next((each for each in meanings for sign in each.model.worked_with if sign in formula), UNKNOWN)

    def _is_gain_in_decibels(self, figure: SentenceFigure) -> bool:
        """Tell whether a figure in dB is a gain in dBi, as labs write "gain 2 dB"."""
        label = figure.label
        if figure.unit is not UNITS["dB"] or figure.written.sign == "±" or self.mentions(label, "extra_gain"):
            return False
        nearest = max(self.lexicon.cued, key=lambda each: max(each.cues.last_end(label), each.hints.last_end(label)))
        return nearest.takes(UNITS["dBi"]) and nearest.is_named_in(label)

    def _is_measuring_distance(self, figure: SentenceFigure) -> bool:
        """Tell whether a distance is that of a field-strength measurement, and not that of a person."""
        if figure.unit.symbol not in figure.meaning.model.never_in:
            return False
        levels = (each.unit for each in self.written if each.unit and each.unit.decibels)
        return any(map(self.lexicon.meaning("field_strength").takes, levels)) or self.mentions(figure.label, "tested")

    def _is_operand(self, written: WrittenFigure) -> bool:
        text = self.text
        if not _HAS_FORMULA.search(text):
            return False
        before = text[max(0, written.start - 12) : written.start]
        # Its own sign may be the operator.
        if written.sign == "+":
            before += "+"
        elif not written.sign and written.numbers[0].startswith("-"):
            before += "-"
        is_first_term = _OPERATOR_AFTER.match(text, written.end) and re.search("[=√]", text[written.end :])
        return bool(is_first_term or _OPERATOR_BEFORE.search(before))

    def _find_meaning(self, figure: SentenceFigure, alike: SentenceFigure | None) -> None:
        """Find a figure's meaning by its heading, its cue, the like figure before it, its line's label or its unit."""
        after = self._words_after(figure)
        headed = self._by_heading(figure)
        if headed and not (headed.is_power and after):
            figure.meaning, figure.has_cue = headed, True
            figure.is_labelled = len(self.written) == 1 and not _WORD.search(figure.trailing)
            return
        fitting = [each for each in self.lexicon.cued if _may_be(each, figure)]
        figure.meaning, figure.has_cue = self._by_own_words(figure.label, after, fitting)
        if figure.meaning:
            return
        # The label of a line, or of a row, holds for all its figures.
        of_line = self.text[:LONGEST_LABEL].partition(":")[0] if ":" in self.text else ""
        if alike and alike.meaning in fitting and alike.role is not FigureRole.OTHER:
            figure.meaning, figure.has_cue = alike.meaning, alike.has_cue and not self.is_regulation
        elif named := [each for each in fitting if each.cues.are_in(f"{of_line} {self.passage.about}")]:
            figure.meaning, figure.has_cue = named[0], not self.is_regulation
        else:
            figure.meaning = self._by_unit(figure, fitting)

    def _by_heading(self, figure: SentenceFigure) -> Meaning:
        heading = _AROUND_HEADING.sub("", figure.label)
        if not 2 < len(heading.strip(" ,;(")) < 100:
            return UNKNOWN
        meaning = self.lexicon.identify(heading, figure.unit)
        if meaning.input and meaning.input.name == FREQUENCY:
            meaning = self.lexicon.meaning(FREQUENCY)  # in a sentence either end of the range may stand alone
        fits = _may_be(meaning, figure) if meaning.input else meaning.takes(figure.unit)
        return meaning if fits and meaning.id != IGNORE else UNKNOWN

    def _by_own_words(self, label: str, after: str, fitting: list[Meaning]) -> tuple[Meaning, bool]:
        """Return the meaning that a figure's own words name, and whether a cue names it rather than a hint."""
        # "2 mW EIRP" is one, whatever leads up to it.
        for meaning in fitting:
            if meaning.calculated and meaning.cues.are_at_start(after.lstrip("( ")):
                return meaning, True
        if self.is_regulation:
            # In a quoted rule each clause has a figure of its own, and no cue reaches past its end.
            label = label.rpartition(";")[2]
        for by_cue in (True, False):
            if named := _first_named(fitting, label, by_cue) or _first_named(fitting, after, by_cue):
                return named, by_cue
        return UNKNOWN, False

    def _by_unit(self, figure: SentenceFigure, fitting: list[Meaning]) -> Meaning:
        """Return what a unit alone shows: a figure in dBi can be only one thing, but a ratio may be anything."""
        unit = figure.unit
        if figure.written.sign == "±":
            return fitting[0] if fitting and unit.decibels else UNKNOWN
        usual = next((each for each in ("dBm", "cm") if UNITS[each].accepts(unit)), unit.symbol)
        results = (each for each in self.lexicon.results if each.takes(unit) and not unit.family)
        return self.lexicon.by_unit(usual) or next(results, UNKNOWN)

    # ---- Whose it is

    def _role(self, figure: SentenceFigure, is_compared: bool) -> FigureRole:
        """Return a figure's role. `is_compared` says that a figure of its kind comes before it in the sentence."""
        passage, meaning = self.passage, figure.meaning
        if passage.is_regulation or (
            self._is_called(figure, "limit") and not (figure.is_labelled and meaning.is_printed)
        ):
            return FigureRole.LIMIT
        is_of_the_lab = self.mentions(f"{passage.text[:2000]} {passage.section} {passage.context}", "equipment")
        if is_of_the_lab or self._is_called(figure, "other") or self.mentions(passage.about, "other"):
            return FigureRole.OTHER
        is_under = figure.written.sign != "±" and self.phrases["at_most"].are_at_end(figure.label)
        if is_under and (is_compared or meaning.is_printed or meaning.is_tolerance or not figure.has_cue):
            return FigureRole.LIMIT
        if meaning.is_printed:
            return FigureRole.PRINTED
        # "Under 20 cm" and "over 1 W" say nothing of how far under or over. "No more than" ends as "more than" does.
        is_over = not is_under and self.phrases["at_least"].are_at_end(figure.label)
        is_open_ended = is_under if meaning.is_worse_when_lower else is_over
        is_open_ended &= len(figure.written.numbers) == 1  # "over 902-928 MHz" has both its ends
        if is_open_ended or (meaning.model.within and self.mentions(self.text, "tested")):
            return FigureRole.OTHER
        if figure.is_labelled or (figure.unit.family == "gain" and not figure.is_operand):
            return FigureRole.FIRM
        if self.is_regulation and not meaning.is_worse_when_lower and (is_under or not figure.has_cue):
            return FigureRole.LIMIT
        return FigureRole.FIRM if self._is_plain(figure) else FigureRole.DOUBTFUL

    def _is_plain(self, figure: SentenceFigure) -> bool:
        """Tell whether the words show a figure to be the product's: a length may be a size, and watts a charger's."""
        meaning, text = figure.meaning, self.text
        if figure.is_operand:  # the distance at which a result is worked out is that of the product
            return meaning.is_worse_when_lower and not self.is_regulation and bool(_WORKED_OUT.search(text))
        if meaning.is_worse_when_lower:
            is_usual = figure.written.stated() in meaning.model.usual and not self.mentions(text, "tested")
            is_the_greatest = self.lexicon.words(" ".join(figure.label.split()[-5:])).intersection(meaning.model.never)
            return (figure.has_cue or is_usual) and not (self.is_regulation or is_the_greatest)
        if figure.has_cue or not meaning.is_power:
            return True
        is_named = figure.written.is_in_decibels or self.passage.is_cell or meaning.is_named_in(text)
        return (is_named or "Hz" in figure.label) and not self.mentions(self.passage.text[:2000], "regulation")

    def _is_called(self, figure: SentenceFigure, role: Role) -> bool:
        """Tell whether such a phrase is the last thing that names a figure, or stands just before that, or follows."""
        label, phrases = figure.label, self.phrases[role]
        matches = phrases.matches(label)
        if not matches:
            follows = phrases.are_at_start(figure.trailing.lstrip(" -)")) and not re.search("[:=]", figure.trailing)
            return follows and not (figure.has_cue and _WORD.search(label))
        phrase = matches[-1]
        cues = [*figure.meaning.cues.matches(label), *figure.meaning.hints.matches(label)]
        # Of two that end together the longer counts: "tune-up limit" is no limit, and "average gain" no gain.
        nearest = max([*cues, phrase], key=lambda match: (match.end(), -match.start()))
        if nearest is phrase:
            return len(label[phrase.end() :].split()) <= 2 * _TRAILING_WORDS
        return phrase.end() <= nearest.start() and len(label[phrase.end() : nearest.start()].split()) <= 1


def _left_side(text: str) -> str:
    """Cut the formulas from a label: in "P = EIRP - gain = 5 - 2 = 3 dBm" the figure is P, whatever they name."""
    *sides, rest = text.split("=")
    if rest.strip() or not sides:
        return text
    while len(sides) > 1 and _FORMULA.search(sides[-1]) and not _NEW_CLAUSE.search(sides[-1][-25:]):
        sides.pop()
    return f"{'='.join(sides)}= "


def _are_alike(one: Unit, other: Unit) -> bool:
    families = {one.family, other.family}
    return one.dimension == other.dimension and (len(families) == 1 or families == {"gain", "linear"})


def _first_named(meanings: list[Meaning], text: str, by_cue: bool) -> Meaning:
    """Return the first meaning that a text names. A cue within a longer one, as in "effective radiated", is none."""
    found = [(each, match) for each in meanings for match in (each.cues if by_cue else each.hints).matches(text)]
    for meaning, match in found:
        if not any(other.start() < match.start() and match.end() <= other.end() for _, other in found):
            return meaning
    return UNKNOWN


def _may_be(meaning: Meaning, figure: SentenceFigure) -> bool:
    """Tell whether a figure may have a meaning. A tolerance in dBm needs its ±, and a ± is nothing else."""
    if not meaning.takes(figure.unit):
        return False
    has_plus_minus = figure.written.sign == "±"
    if meaning.is_tolerance:
        return has_plus_minus or bool(figure.unit.family)
    # In V/m a field strength is far more often a result.
    is_result = meaning.model.at and not figure.unit.decibels
    return not (has_plus_minus or is_result)
