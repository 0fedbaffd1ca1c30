"""Read the statements of a document's passages, find which radio each is for, and apply --map to them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import groupby

from rfexposure import caps
from rfexposure.diagnostics import Problem, refusal
from rfexposure.intake.checker.figures import quantities, sentences
from rfexposure.intake.flags import Mappings, Target
from rfexposure.intake.passages import FigureRole, Passage, Statement
from rfexposure.intake.sentences import LONGEST_LABEL, Sentence, SentenceFigure
from rfexposure.intake.tables.lab_table import label_and_value
from rfexposure.intake.tables.row_inputs import close
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import DEVICE, IGNORE, TOLERANCE, Meaning
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.spans import FrequencySpan
from rfexposure.units.symbols import UNITS, Unit

# A quick test, which spares most passages the reading.
_MAY_STATE = re.compile(
    r"dB|[%㏈±√=㎒㎓㎽㎝㎜]|Hz|W\b|W/|watt|[VA]/m|numeric|linear"
    r"|\d ?[cm]?m|[(\[][cm]?m[)\]]|\b[cm]m\b|meter|metre|inch|f(?:ee)?t\b"  # a length
    r"|[:：]",  # the line of a form
    re.IGNORECASE,
)
_AFTER_LABEL = re.compile("[:：=]")
# The label of the second figure in "12 dBm (tolerance: ±3 dB)".
_OPENS_BRACKETS = re.compile(r" ?\([^\d()]{0,25}")
# A comma, an "and", a closing bracket or the next figure.
_NAME_END = re.compile(r"[,;]| and |(?<=\))|(?<![\d.])[-+]?[\d.]+ ?(?:dB|[cm]m\b|m?W\b)")
# No transmitter covers a range whose ends are further apart than this factor.
_WIDEST_RANGE = 10


def read_statements(passages: list[Passage], mappings: Mappings) -> list[Statement]:
    statements: list[Statement] = []
    for _, alike in groupby(passages, key=lambda each: each.name):
        cells = list(alike)
        statements += _statements_of_line(cells, mappings)
        if len(statements) > caps.STATEMENTS:
            message = f"the text around the tables is over the limit of {caps.STATEMENTS} figures with a unit"
            raise refusal("too-large", cells[0].place, message, "choose a part with --sheet or --pages")
    _mark_repeated_limits([each for each in statements if each.meaning.is_power])
    return statements


def _mark_repeated_limits(powers: list[Statement]) -> None:
    """Take a bare power that equals a quoted limit for that limit, as in "20 mW = 13.01 dBm", if there is another."""
    limits = [each.top for each in powers if each.role is FigureRole.LIMIT and each.top][:200]
    own = [each for each in powers if each.role is not FigureRole.LIMIT]
    bare = [each for each in own if not (each.has_cue or each.is_operand)]
    repeated = [each for each in bare if any(close(each.top, limit) for limit in limits)]
    if len(repeated) < len(own):
        for power in repeated:
            power.role = FigureRole.LIMIT


class _PassageReader:
    """The reader makes statements of the figures in one passage."""

    def __init__(self, passage: Passage, lexicon: Lexicon) -> None:
        self.passage = passage
        self.lexicon = lexicon
        self.subject_of = lexicon.technologies.subject

    def statements(self) -> Iterator[Statement]:
        text = self.lexicon.with_digits(self.passage.text)
        to_read = sentences(text)
        if in_words := self._stated_in_words(to_read[0] if len(to_read) > 1 else text):
            yield in_words
            del to_read[:1]
        nearby = self.subject_of(self.passage.section)
        for sentence in to_read:
            figures = self._figures_of(sentence)
            if figures and not self.subject_of(sentence).is_empty:
                nearby = self.subject_of(sentence)
            around = nearby
            for figure in figures:
                self._find_subject(figure, figures)
                figure.nearby = around = around if figure.subject.is_empty else figure.subject
                yield figure

    def _stated_in_words(self, text: str) -> Statement | None:
        """Read a line such as "Exposure category: occupational", or the product's name."""
        label, value = label_and_value(text)
        if not value or len(label) >= 60 or self.passage.is_cell or self.lexicon.is_empty(value):
            return None
        meaning = self.lexicon.identify(label)
        if not self._needs_no_unit(meaning, value):
            return None
        value = self.lexicon.choice(meaning, value.strip("☒☑ "), label)
        try:
            top = self.lexicon.vocabulary.read(meaning.input.name, value).value if meaning.input else None
        except Problem:
            return None
        return Statement(self.passage, FigureRole.FIRM, meaning, value, top, label, is_labelled=True, has_cue=True)

    def _needs_no_unit(self, meaning: Meaning, value: str) -> bool:
        """Tell whether a value is a name, a choice, a count or a named band."""
        if not meaning.input:
            return meaning.id == DEVICE
        is_band = meaning.id == FREQUENCY and value[0].isalpha() and bool(self.lexicon.technologies.span(value))
        is_count = meaning.input.unit is UNITS["1"] and value.isdigit()
        return is_band or is_count or not meaning.is_figure

    def _figures_of(self, sentence: str) -> list[SentenceFigure]:
        """Return the figures of a sentence that state something."""
        figures = Sentence(sentence, self.passage, self.lexicon).figures
        self._pair_with_names(figures, sentence)
        kept: list[SentenceFigure] = []
        for figure in figures:
            if figure.role is FigureRole.OTHER or not figure.read(figure.written, figure.meaning, self.lexicon):
                continue
            if figure.holds == FREQUENCY and figure.top[1] > _WIDEST_RANGE * figure.top[0]:
                figure.role = FigureRole.LIMIT
            # In "12 dBm (tolerance: ±3 dB)" the tolerance is that power's, and no other's.
            is_in_brackets = figure.holds == TOLERANCE and _OPENS_BRACKETS.fullmatch(figure.label)
            if is_in_brackets and kept and (power := kept[-1]).meaning.is_power and not power.written.spread:
                power.written = power.written._replace(spread=f"±{figure.stated.lstrip('±+')}")
                power.read(power.written, self.lexicon.with_tolerance(power.meaning), self.lexicon)
            else:
                kept.append(figure)
        # The terms of a sum that gives a power have been accounted for with it.
        if any(each.meaning.is_power and not each.is_operand for each in kept):
            return [each for each in kept if not (each.meaning.is_power and each.is_operand)]
        return kept

    # ---- Which radio a figure is for

    def _pair_with_names(self, figures: list[SentenceFigure], sentence: str) -> None:
        """Find the words that name each figure's radio: before it, after it, or in a list with "respectively"."""
        for figure in figures:
            figure.about = figure.label
        of_radios = [each for each in figures if each.holds != FREQUENCY]
        if of_radios and self.lexicon.mentions(sentence, "in_order"):
            self._pair_in_order(of_radios, sentence)
        elif of_radios:
            self._pair_by_position(of_radios, sentence)

    def _pair_in_order(self, figures: list[SentenceFigure], sentence: str) -> None:
        """Pair the names with the figures in order. Where that cannot be done, each figure is for any radio."""
        outside = (sentence[: figures[0].written.start], sentence[figures[-1].written.end :])
        names = [name for text in outside for name in re.split(r",| and |/", text) if self._names_radio(name)]
        for meaning in {each.meaning for each in figures}:
            alike = [each for each in figures if each.meaning is meaning]
            for index, figure in enumerate(alike):
                figure.about = names[index] if len(names) == len(alike) else ""

    def _pair_by_position(self, figures: list[SentenceFigure], sentence: str) -> None:
        rests = (sentence[each.written.end :][:LONGEST_LABEL].lstrip(" )") for each in figures)
        clauses = [_NAME_END.split(rest, maxsplit=1)[0] for rest in rests]
        # The names follow their figures in "2 dBi Wi-Fi, 1 dBi Bluetooth".
        names_follow = len(figures) > 1 and not self._names_radio(sentence[: figures[0].written.start][-LONGEST_LABEL:])
        names_follow = names_follow and self._names_radio(clauses[0]) and self._names_radio(clauses[-1])
        taken_up_to = 0
        for figure, clause in zip(figures, clauses, strict=True):
            start, end = figure.written.start, figure.written.end
            figure.about = sentence[max(taken_up_to, start - LONGEST_LABEL) : start]
            figure.reach = (taken_up_to, start)
            may_name_it = names_follow or self.lexicon.phrases["applies_to"].are_at_start(clause)
            leads_another = re.search(r"[:=]\s*$" if figure is figures[-1] else "[:=]", clause)
            if may_name_it and self._names_radio(clause) and not leads_another:
                end = sentence.index(clause, end) + len(clause)
                figure.about += f" {clause}"
                figure.reach = (taken_up_to, end)
            taken_up_to = end

    def _names_radio(self, text: str) -> bool:
        return "Hz" in text or not self.subject_of(text).is_empty

    def _find_subject(self, figure: SentenceFigure, figures: list[SentenceFigure]) -> None:
        """Find what a figure is for, from its words and from any frequency just before or after it."""
        figure.about = f"{self.passage.about} {figure.about}".strip()
        figure.subject = named = self.subject_of(figure.about)
        if figure.holds != FREQUENCY:
            start, end = figure.reach
            in_reach = [each.top for each in figures if start <= each.written.start < end and each.holds == FREQUENCY]
            # Where a band is named already, a single frequency adds nothing to it.
            spans = [(low, high) for low, high in in_reach + self._frequencies_of_row if low < high or not named.spans]
            figure.subject = named._replace(spans=(*named.spans, *spans))

    @cached_property
    def _frequencies_of_row(self) -> list[FrequencySpan]:
        found = _figures_in(self.passage.about, self.passage, self.lexicon.meaning(FREQUENCY), None, self.lexicon)
        return [each.top for each in found]


def _figures_in(
    text: str, passage: Passage, meaning: Meaning, unit: Unit | None, lexicon: Lexicon
) -> Iterator[Statement]:
    """Yield each figure of a text that can have a meaning, whatever its words say. `unit` is that of a bare one."""
    for sentence in sentences(text):
        for written in quantities(sentence):
            own_unit = written.unit or unit or (UNITS["dB"] if written.sign else None)
            statement = Statement(passage, FigureRole.FIRM if meaning.input else FigureRole.PRINTED)
            if statement.read(written._replace(unit=own_unit), meaning, lexicon):
                yield statement


# ---- --map


def _statements_of_line(cells: list[Passage], mappings: Mappings) -> list[Statement]:
    """Read one line's cells, with the statements that --map speaks of in the place of those that were read."""
    statements: list[Statement] = []
    unmet = None
    for passage in cells:
        as_read = (
            list(_PassageReader(passage, mappings.lexicon).statements()) if _MAY_STATE.search(passage.text) else []
        )
        mapping = _mapping_of(passage, mappings)
        if not mapping:
            statements += as_read
        elif mapping[0].id == IGNORE:
            mappings.ignored.update(passage.names)
        elif candidates := _candidates(passage, *mapping, mappings.lexicon):
            statements += _in_place_of(as_read, candidates)
        else:
            unmet = passage, mapping[0]
    if unmet and not any(each.is_mapped for each in statements):
        passage, meaning = unmet
        message = f'"{passage.text[:100]}" states no figure for {meaning.id}'
        raise refusal("bad-value", passage.place, message, f"give its unit too, as in {meaning.id} [UNIT]")
    return statements


def _mapping_of(passage: Passage, mappings: Mappings) -> Target | None:
    """Return what --map says of a passage, which it names by its line or else by its label."""
    label = label_and_value(passage.text)[0] if _AFTER_LABEL.search(passage.text[:100]) else ""
    name = next((each for each in passage.names if each in mappings.targets), label)
    return mappings.take(name, None) if name else None


def _candidates(passage: Passage, meaning: Meaning, unit: Unit | None, lexicon: Lexicon) -> list[Statement]:
    """Return all in a passage that could be of this meaning."""
    figures = list(_figures_in(passage.text, passage, meaning, unit, lexicon))
    if figures or meaning.is_figure or meaning.is_printed:
        return figures
    return [Statement(passage, FigureRole.FIRM, meaning, _AFTER_LABEL.split(passage.text, maxsplit=1)[-1].strip())]


def _in_place_of(as_read: list[Statement], candidates: list[Statement]) -> list[Statement]:
    # Of several figures that fit, those that were read as this meaning are the ones meant.
    read_so = {each.stated for each in as_read if each.meaning is candidates[0].meaning}
    mapped = [each for each in candidates if each.stated in read_so] or candidates
    by_figure = {each.stated: each for each in as_read}
    for each in mapped:
        each.label = each.passage.name
        each.is_labelled = each.has_cue = each.is_mapped = True
        if read := by_figure.get(each.stated):  # it stays about the radio that it was read to be about
            each.about, each.subject = read.about, read.subject
    mapped_figures = {each.stated for each in mapped}
    rest = [each for each in as_read if each.stated not in mapped_figures]
    # To say that a line holds for the product is to say so of all its figures.
    for each in rest:
        if each.meaning.model.worse and each.role is FigureRole.FIRM:
            each.is_mapped = each.has_cue = True
    return mapped + rest
