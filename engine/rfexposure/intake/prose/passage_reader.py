"""Read the statements of a document's passages, and apply --map to them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from rfexposure import caps
from rfexposure.diagnostics import Problem, refusal
from rfexposure.intake.checker.figures import quantities, sentences
from rfexposure.intake.mappings import Mappings
from rfexposure.intake.passages import Passage
from rfexposure.intake.prose.labels import FigureRole, LabelledFigure, Sentence, find_subjects, labels_of
from rfexposure.intake.prose.statement import Statement, statement_of
from rfexposure.intake.tables.row_inputs import close
from rfexposure.intake.tables.sheet_layout import label_and_value
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import DEVICE, IGNORE, Meaning
from rfexposure.intake.words.technologies import RadioMention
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
# The lead of the second figure in "12 dBm (tolerance: ±3 dB)".
_OPENS_BRACKETS = re.compile(r" ?\([^\d()]{0,25}")
# No transmitter covers a range whose ends are further apart than this factor.
_WIDEST_RANGE = 10


def read_statements(passages: list[Passage], lexicon: Lexicon, mappings: Mappings) -> list[Statement]:
    statements: list[Statement] = []
    for _, alike in groupby(passages, key=lambda each: each.name):
        cells = list(alike)
        as_read = [
            list(_PassageReader(each, lexicon).statements()) if _MAY_STATE.search(each.text) else [] for each in cells
        ]
        statements += as_mapped(cells, as_read, mappings)
        if len(statements) > caps.STATEMENTS:
            message = f"the text around the tables is over the limit of {caps.STATEMENTS} figures with a unit"
            raise refusal("too-large", cells[0].place, message, "choose a part with --sheet or --pages")
    _mark_repeated_limits(statements)
    return statements


def _mark_repeated_limits(statements: list[Statement]) -> None:
    """Beside another power, a bare one that equals a quoted limit is that limit, as in "20 mW = 13.01 dBm"."""
    powers = [each for each in statements if each.is_power]
    limits = [each.top for each in powers if each.role is FigureRole.LIMIT and each.top][:200]
    own = [each for each in powers if each.role is not FigureRole.LIMIT]
    repeated = [
        each
        for each in own
        if not (each.has_cue or each.is_operand) and any(close(each.top, limit) for limit in limits)
    ]
    if len(repeated) < len(own):
        for power in repeated:
            power.role = FigureRole.LIMIT


class _StatedFigure(NamedTuple):
    """This is a statement, with the figure of the sentence that it was made from."""

    label: LabelledFigure
    statement: Statement


class _PassageReader:
    def __init__(self, passage: Passage, lexicon: Lexicon) -> None:
        self.passage = passage
        self.lexicon = lexicon
        self.text = lexicon.with_digits(passage.text)
        self.subject_of = lexicon.technologies.subject

    def statements(self) -> Iterator[Statement]:
        to_read = sentences(self.text)
        first = to_read[0] if len(to_read) > 1 else self.text
        if in_words := self._stated_in_words(first):
            yield in_words
            del to_read[:1]
        nearby = self.subject_of(self.passage.section)
        for sentence in to_read:
            figures = self._figures_of(sentence)
            if not figures:
                continue
            named_here = self.subject_of(sentence)
            if not named_here.is_empty:
                nearby = named_here
            yield from self._with_subjects(figures, nearby)

    def _stated_in_words(self, text: str) -> Statement | None:
        """Read a line such as "Exposure category: occupational", or the product's name."""
        label, *rest = label_and_value(text)
        value = rest[0] if rest else ""
        if not value or len(label) >= 60 or self.passage.is_cell or self.lexicon.is_empty(value):
            return None
        meaning = self.lexicon.identify(label)
        if not meaning or not self._needs_no_unit(meaning, value):
            return None
        value = value.strip("☒☑ ")
        top = None
        if meaning.input:
            if meaning.input.model.choices:
                value = self.lexicon.choice(meaning, value, label)
            try:
                top = self.lexicon.vocabulary.read(meaning.input.name, value).value
            except Problem:
                return None
        return Statement(self.passage, FigureRole.FIRM, meaning, value, top, label, is_labelled=True, has_cue=True)

    def _needs_no_unit(self, meaning: Meaning, value: str) -> bool:
        """Say whether a value is a name, a choice, a count or a named band."""
        if not meaning.input:
            return meaning.id == DEVICE
        if meaning.id == FREQUENCY and value[0].isalpha() and self.lexicon.technologies.span(value):
            return True
        is_count = meaning.input.unit is UNITS["1"] and value.isdigit()
        return is_count or not meaning.is_figure

    def _figures_of(self, sentence: str) -> list[_StatedFigure]:
        figures: list[_StatedFigure] = []
        whole = Sentence(sentence, self.passage, self.lexicon)
        labels = labels_of(whole)
        find_subjects(whole, labels)
        for label in labels:
            statement = self._statement(label, sentence)
            if statement is None:
                continue
            figure = _StatedFigure(label, statement)
            if figures and self._is_tolerance_of(figure, figures[-1]):
                figures[-1] = self._with_tolerance(figures[-1], statement)
            else:
                figures.append(figure)
        return _without_terms_of_powers(figures)

    def _statement(self, label: LabelledFigure, sentence: str) -> Statement | None:
        if label.meaning is None or label.role is FigureRole.OTHER:
            return None
        statement = statement_of(self.passage, label.meaning, label.figure, self.lexicon)
        if statement is None:
            return None
        is_too_wide = label.meaning.id == FREQUENCY and statement.top[1] > _WIDEST_RANGE * statement.top[0]
        statement.role = FigureRole.LIMIT if is_too_wide else label.role
        statement.label = label.lead
        statement.sentence = sentence
        statement.is_operand = label.is_operand
        statement.is_labelled = label.is_heading
        statement.has_cue = label.has_cue
        return statement

    def _is_tolerance_of(self, figure: _StatedFigure, before: _StatedFigure) -> bool:
        """In "12 dBm (tolerance: ±3 dB)" the tolerance is that power's, and no other's."""
        if figure.statement.meaning is not self.lexicon.tolerance or not _OPENS_BRACKETS.fullmatch(figure.label.lead):
            return False
        return before.statement.is_power and not before.label.figure.spread

    def _with_tolerance(self, power: _StatedFigure, tolerance: Statement) -> _StatedFigure:
        label, statement = power
        label.figure = label.figure._replace(spread=f"±{tolerance.figure.lstrip('±+')}")
        if statement.meaning and statement.meaning.model.with_tolerance:
            label.meaning = self.lexicon.with_tolerance(statement.meaning)
        return _StatedFigure(label, self._statement(label, statement.sentence) or statement)

    def _with_subjects(self, figures: list[_StatedFigure], nearby: RadioMention) -> Iterator[Statement]:
        """A frequency just before a figure, or in the words after it, says what the figure is for."""
        frequencies = [(label.figure.start, each.top) for label, each in figures if each.holds == FREQUENCY]
        for label, statement in figures:
            statement.about = f"{self.passage.about} {label.about}".strip()
            subject = self.subject_of(statement.about)
            if statement.holds != FREQUENCY:
                start, end = label.reach
                in_reach = [span for position, span in frequencies if start <= position < end]
                subject = _with_spans(subject, in_reach + self._frequencies_of_row)
            if not subject.is_empty:
                nearby = subject
            statement.subject = subject
            statement.nearby = nearby
            yield statement

    @cached_property
    def _frequencies_of_row(self) -> list[FrequencySpan]:
        frequency = self.lexicon.meaning(FREQUENCY)
        written = (figure for sentence in sentences(self.passage.about) for figure in quantities(sentence))
        statements = (statement_of(self.passage, frequency, each, self.lexicon) for each in written)
        return [each.top for each in statements if each]


def _without_terms_of_powers(figures: list[_StatedFigure]) -> list[_StatedFigure]:
    """The terms of a sum that gives a power have been accounted for with it."""
    if not any(each.is_power and not each.is_operand for _, each in figures):
        return figures
    return [each for each in figures if not (each.statement.is_power and each.statement.is_operand)]


def _with_spans(subject: RadioMention, spans: list[FrequencySpan]) -> RadioMention:
    """Where a band is named already, a single frequency adds nothing to it."""
    if subject.spans:
        spans = [(low, high) for low, high in spans if low < high]
    return subject._replace(spans=(*subject.spans, *spans))


def as_mapped(cells: list[Passage], as_read: list[list[Statement]], mappings: Mappings) -> list[Statement]:
    """Give the statements of one line's cells, with those that --map speaks of in the place of those that were read."""
    statements: list[Statement] = []
    unmet = None
    for passage, own in zip(cells, as_read, strict=True):
        mapping = _mapping_of(passage, mappings)
        if not mapping:
            statements += own
        elif mapping[0].id == IGNORE:
            mappings.ignored.update(passage.names)
        elif candidates := _candidates(passage, *mapping, mappings.lexicon):
            statements += _in_place_of(own, candidates)
        else:
            unmet = passage, mapping[0]
    if unmet and not any(each.is_mapped for each in statements):
        passage, meaning = unmet
        message = f'"{passage.text[:100]}" states no figure for {meaning.id}'
        raise refusal("bad-value", passage.place, message, f"give its unit too, as in {meaning.id} [UNIT]")
    return statements


def _in_place_of(as_read: list[Statement], candidates: list[Statement]) -> list[Statement]:
    # Of several figures that fit, those that were read as this meaning are the ones meant.
    read_so = {each.figure for each in as_read if each.meaning is candidates[0].meaning}
    mapped = [each for each in candidates if each.figure in read_so] or candidates
    for each in mapped:
        _mark_as_mapped(each, as_read)
    mapped_figures = {each.figure for each in mapped}
    rest = [each for each in as_read if each.figure not in mapped_figures]
    _vouch_for(rest)
    return mapped + rest


def _mapping_of(passage: Passage, mappings: Mappings) -> tuple[Meaning, Unit | None] | None:
    if name := next(filter(mappings.names, passage.names), None):
        return mappings.take(name, None)
    if not re.search("[:：=]", passage.text[:100]):
        return None
    label = label_and_value(passage.text)[0]
    return mappings.take(label, None) if label else None


def _candidates(passage: Passage, meaning: Meaning, unit: Unit | None, lexicon: Lexicon) -> list[Statement]:
    """Give all in a passage that could be of this meaning."""
    figures = list(_fitting_figures(passage, meaning, unit, lexicon))
    if figures or meaning.is_figure or meaning.is_printed:
        return figures
    return [Statement(passage, FigureRole.FIRM, meaning, label_and_value(passage.text)[-1])]


def _fitting_figures(passage: Passage, meaning: Meaning, unit: Unit | None, lexicon: Lexicon) -> Iterator[Statement]:
    for sentence in sentences(passage.text):
        for written in quantities(sentence):
            own_unit = written.unit or unit
            if own_unit is None and written.sign:
                own_unit = UNITS["dB"]
            if statement := statement_of(passage, meaning, written._replace(unit=own_unit), lexicon):
                yield statement


def _mark_as_mapped(statement: Statement, as_read: list[Statement]) -> None:
    """A mapped statement stays about the radio that the same figure was read to be about."""
    statement.label = statement.passage.name
    statement.is_labelled = statement.has_cue = statement.is_mapped = True
    for each in as_read:
        if each.figure == statement.figure:
            statement.about = each.about
            statement.subject = each.subject


def _vouch_for(statements: list[Statement]) -> None:
    """To say that a line holds for the product is to say so of all its figures."""
    for each in statements:
        if each.meaning and each.meaning.model.worse and each.role is FigureRole.FIRM:
            each.is_mapped = each.has_cue = True
