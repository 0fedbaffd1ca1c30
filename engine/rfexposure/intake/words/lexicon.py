"""Say what headings mean, from the heading files in the rule folders and the inputs that rule files declare."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import chain
from typing import NamedTuple, get_args

from rfexposure.diagnostics import Diagnostic, InputError, Problem, suggestion
from rfexposure.files import shipped
from rfexposure.files.source import Source
from rfexposure.files.structure import validate
from rfexposure.intake.words.headings import NUMBER, wording
from rfexposure.intake.words.headings_file import BareKind, CautionModel, HeadingsFile, MeaningModel, Role
from rfexposure.intake.words.meaning import (
    BAND,
    IGNORE,
    NAMES,
    RESULT_PARTS,
    Meaning,
    Words,
    calculated_formula,
    caution_formula,
    parts_of,
)
from rfexposure.intake.words.phrases import Phrases, mended
from rfexposure.intake.words.technologies import Technologies
from rfexposure.language.checker import Type
from rfexposure.language.syntax import Node, parse
from rfexposure.rulebook.inputs import Input, Vocabulary
from rfexposure.units.symbols import UNITS, Unit, find_unit

KIND = "headings"

_LONGEST_HEADING = 100
_UNIT_WORDS = ("linear", "numeric", "numerical")
_SPELT_LENGTH = re.compile(
    r"\b[a-z-]{3,12}(?= (?:[cm]m|(?:centi|milli)?met(?:er|re)s?|inch(?:es)?|feet|watts?|dB[im]?)\b)", re.IGNORECASE
)


class CautionPhrase(NamedTuple):
    model: CautionModel
    margin: Node | None
    when: Node | None
    phrases: Phrases
    quoted: Phrases


def _is_shipped(source: Source) -> bool:
    return bool(source.path and source.path.is_relative_to(shipped.RULES.resolve()))


def _in_order_of_precedence(meanings: list[Meaning], files: list[HeadingsFile]) -> list[Meaning]:
    order = [name for file in reversed(files) for name in file.precedence]
    return sorted(meanings, key=lambda meaning: order.index(meaning.id) if meaning.id in order else len(order))


def _overlaid(earlier: MeaningModel, later: MeaningModel) -> MeaningModel:
    """A later file adds to a column's cues, hints and words, and replaces its other keys."""
    changes = {name: getattr(later, name) for name in later.model_fields_set}
    changes["cues"] = earlier.cues + later.cues
    changes["hints"] = earlier.hints + later.hints
    added = {choice: earlier.words.get(choice, []) + texts for choice, texts in later.words.items()}
    changes["words"] = earlier.words | added
    return earlier.model_copy(update=changes)


def _casefolded(lists: Iterable[list[str]]) -> set[str]:
    return {text.casefold() for text in chain.from_iterable(lists)}


def _by_member(tables: Iterable[dict[str, list[str]]]) -> dict[str, str]:
    """Turn round some tables of the form {key: members}."""
    return {member.casefold(): key for table in tables for key, members in table.items() for member in members}


class Lexicon:
    """The lexicon is all the heading files, merged. `HeadingsFile` says what each list of words is for."""

    def __init__(self, sources: Sequence[Source], vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self.meanings: dict[str, Meaning] = {}
        self.cautions: dict[str, CautionPhrase] = {}
        faults: list[Diagnostic] = []
        validated = [(source, validate(HeadingsFile, source.data, source.place, faults)) for source in sources]
        files = [file for _, file in validated if file]

        self._spellings = _by_member(file.spellings for file in files)
        self._gather_heading_words(files)
        self._gather_cell_texts(files)
        self._gather_sentence_phrases(files)
        self._gather_for_checker(files)
        self.technologies = Technologies(files, vocabulary)
        for source, file in validated:
            if not file:
                continue
            own_faults = self._add_cautions_and_columns(source, file)
            # Under a team's own rule set, the inputs of the shipped ones may be declared otherwise.
            if not _is_shipped(source):
                faults += own_faults
        if faults:
            raise InputError(faults)
        self._add_declared_inputs()
        self._index_meanings(files)

        self.respelt = lru_cache(maxsize=4096)(self._respelt)
        self.is_within = lru_cache(maxsize=4096)(self._is_within)
        self.by_words = lru_cache(maxsize=4096)(self._by_words)

    def _gather_heading_words(self, files: list[HeadingsFile]) -> None:
        self.filler = self._words_of(*(file.filler for file in files))
        self.telling = self._words_of(*(file.telling for file in files))
        self.switches = self._words_of(*(file.switches for file in files))
        self.variants = self._words_of(*(file.variants for file in files))
        self.channels = self._words_of(*(file.channels for file in files))
        self.total_words = self._words_of(text for file in files for text in file.totals if " " not in text)
        self.rule_sets = _by_member(file.rule_sets for file in files)

    def _gather_cell_texts(self, files: list[HeadingsFile]) -> None:
        self.yes = _casefolded(file.yes for file in files)
        self._no = _casefolded(file.no for file in files)
        self._totals = _casefolded(file.totals for file in files)
        empty = _casefolded(file.empty for file in files)
        self._empty = {text.replace("-", dash) for text in empty for dash in "-–—−－"}
        self._remarks = [wording(text).words for file in files for text in file.remarks]

    def _gather_sentence_phrases(self, files: list[HeadingsFile]) -> None:
        self._numbers = {word.casefold(): number for file in files for word, number in file.numbers.items()}
        self.phrases: dict[Role, Phrases] = {}
        for role in get_args(Role):
            self.phrases[role] = Phrases(text for file in files for text in file.phrases.get(role, ()))

    def _gather_for_checker(self, files: list[HeadingsFile]) -> None:
        self.milder = {name: model for file in files for name, model in file.milder.items()}
        self.quotations = [figures for file in files for figures in file.quotations.values()]
        self.before_bare: dict[BareKind, Phrases] = {}
        self.after_bare: dict[BareKind, Phrases] = {}
        for kind in get_args(BareKind):
            models = [file.bare[kind] for file in files if kind in file.bare]
            self.before_bare[kind] = Phrases(text for each in models for text in each.before)
            self.after_bare[kind] = Phrases(text for each in models for text in each.after)
        self._units = _by_member(file.units for file in files)
        spellings = "|".join(map(re.escape, sorted(self._units, key=len, reverse=True))) or "(?!)"
        self._spelt_unit = re.compile(rf"(?<=[\d(\[（])[ -]?({spellings})(?![a-zа-я])", re.IGNORECASE)
        clauses = (re.escape(each).replace(r"\?", r"\d") for file in files for each in file.clause_numbers)
        self.clause_number = re.compile("|".join(clauses))
        self.derived = [name for file in files for name in file.derived]
        self.thresholds: dict[str, list[Node]] = {}

    def _add_cautions_and_columns(self, source: Source, file: HeadingsFile) -> list[Diagnostic]:
        """Add a file's cautions and columns, and return the faults of those that cannot be added."""
        faults = []
        for name, caution in file.cautions.items():
            try:
                margin = caution_formula(caution.margin, "number", self._type_of_figure)
                when = caution_formula(caution.when, "boolean", self._type_of_figure)
                self.cautions[name] = CautionPhrase(
                    caution, margin, when, Phrases(caution.phrases), Phrases(caution.quoted)
                )
            except Problem as problem:
                faults.append(problem.at(source.place(("cautions", name))))
        for name, formulas in file.thresholds.items():
            try:
                self.thresholds.setdefault(name, []).extend(map(parse, formulas))
            except Problem as problem:
                faults.append(problem.at(source.place(("thresholds", name))))
        for name, column in file.columns.items():
            try:
                self._extend(self.meaning(name), column)
            except Problem as problem:
                faults.append(problem.at(source.place(("columns", name))))
        return faults

    def _add_declared_inputs(self) -> None:
        """Every input may be headed by its name or its label."""
        for name, declared in self.vocabulary.inputs.items():
            # Under the label of a list, such as "Power of each chain", labs write one figure for all.
            headings = [name] if declared.model.type == "list" else [name, declared.label]
            self._extend(self.meaning(name), MeaningModel(headings=headings))

    def _index_meanings(self, files: list[HeadingsFile]) -> None:
        meanings = list(self.meanings.values())
        self._known = {NUMBER, *self.filler, *self.rule_sets}.union(*(each.words for each in meanings))
        # Losses and duty cycles.
        self.reductions = [each for each in meanings if each.input and each.model.within]
        # The printed results that can be recomputed.
        self.results = [each for each in meanings if each.model.recomputed_as]
        # The inputs that a sentence may state, in the order in which their cues count.
        self.cued = _in_order_of_precedence([each for each in meanings if each.input and each.cues.phrases], files)
        self.cued_powers = [each for each in self.cued if each.is_power]

    @cached_property
    def conducted_power(self) -> Meaning:
        """This is the form of power that a ± makes a target."""
        return next(each for each in self.meanings.values() if each.model.with_tolerance)

    @cached_property
    def target_power(self) -> Input:
        """This is the input that may be stated with a ±."""
        return next(each for each in self.vocabulary.inputs.values() if each.model.plus_minus)

    @cached_property
    def tolerance(self) -> Meaning:
        return next(each for each in self.meanings.values() if each.is_tolerance)

    def words(self, text: str) -> Words:
        return frozenset(self._spellings.get(word, word) for word in wording(text).words)

    def _words_of(self, *lists: Iterable[str]) -> Words:
        return frozenset().union(*map(self.words, chain.from_iterable(lists)))

    def meaning(self, name: str) -> Meaning:
        """Give the meaning with a name, or raise a Problem for a name that --map could not take."""
        if name not in self.meanings:
            self.meanings[name] = self._new_meaning(name)
        return self.meanings[name]

    def _new_meaning(self, name: str) -> Meaning:
        base, _, part = name.partition(".")
        if part in RESULT_PARTS:
            return Meaning(name)
        declared = self.vocabulary.inputs.get(base)
        if name in (*NAMES, IGNORE, "limit", "ratio") or (declared and part in parts_of(declared)):
            return Meaning(name, declared)
        remedy = suggestion(name, {*NAMES, IGNORE, *self.vocabulary.inputs, *self.meanings}, "it may hold")
        raise Problem("unknown-name", f'a column cannot hold "{name}"', remedy)

    def input_of(self, name: str) -> Input:
        """Give the input that "power" or "power.maximum" is about."""
        return self.vocabulary.inputs[name.partition(".")[0]]

    def with_tolerance(self, meaning: Meaning) -> Meaning:
        """Give what a figure of this meaning is when it has a ±."""
        if meaning.model.with_tolerance:
            return self.meaning(meaning.model.with_tolerance)
        return meaning

    def target_form(self, declared: Input) -> Input | None:
        """Give the form of an input's quantity that takes a ±."""
        forms = (each for each in self.vocabulary.inputs.values() if each.model.plus_minus)
        return next((each for each in forms if each.model.form_of == declared.model.form_of), None)

    def _extend(self, meaning: Meaning, model: MeaningModel) -> None:
        """Add what one file says of a meaning."""
        for other in filter(None, (model.with_tolerance, model.single, model.second, model.at, model.alone)):
            if not self.meaning(other).input:
                raise Problem("unknown-name", f'"{other}" is not an input', "name an input")
        if model.covered_by:
            meaning.covered_by = parse(model.covered_by)
        if model.calculated:
            meaning.calculated = calculated_formula(model.calculated, meaning, self._type_of_figure)
        meaning.units += map(find_unit, model.units)
        for symbol in (*model.usual_units, *model.alone_in):
            find_unit(symbol)
        meaning.model = _overlaid(meaning.model, model)
        for heading in model.headings:
            if words := self.words(heading.replace(NUMBER, "0")):
                meaning.phrases.append(words)
                meaning.words |= words

    def _type_of_figure(self, name: str, _: Node) -> Type:
        if name not in self.vocabulary.inputs or not self.meaning(name).is_figure:
            raise Problem("unknown-name", f'"{name}" is not an input with a unit', "use such inputs only")
        return self.vocabulary.inputs[name].type

    def _by_words(self, heading: str) -> list[Meaning]:
        """Give the meanings that account for every word of a heading, the closest first."""
        words = self.words(heading)
        if not words <= self._known:
            return []
        closeness = {}
        for meaning in self.meanings.values():
            if not self._accounts_for(meaning, words):
                continue
            lengths = [(len(phrase - self.filler), len(phrase)) for phrase in meaning.phrases if phrase <= words]
            if lengths:
                closeness[meaning] = max(lengths)
        return sorted(closeness, key=lambda meaning: closeness[meaning], reverse=True)

    def _accounts_for(self, meaning: Meaning, words: Words) -> bool:
        rest = words - meaning.words - self.filler.difference(meaning.model.never)
        return not rest or (meaning.is_printed and rest <= self.rule_sets.keys())

    def _respelt(self, heading: str) -> str:
        if len(heading) > _LONGEST_HEADING or self.words(heading) <= self._known:
            return heading
        return mended(heading, {*self._known, *self._spellings, *_UNIT_WORDS})

    def identify(self, heading: str, cells_unit: Unit | None = None) -> Meaning | None:
        """Give the closest meaning that takes a heading's unit. With no unit there, that of the cells may decide."""
        if "_" in heading and heading in self.vocabulary.inputs:
            return self.meaning(heading)
        if units := wording(heading).units:
            return _first_taking(self._allowed_in(units, heading), units)
        units = (cells_unit,) if cells_unit else ()
        meanings = self._allowed_in(units, heading)
        if not meanings:
            return None
        # A band may be called "2.4 GHz", and is still a name.
        if meanings[0].id == BAND:
            return meanings[0]
        return _first_taking(meanings, units) or meanings[0]

    def _allowed_in(self, units: tuple[Unit, ...], heading: str) -> list[Meaning]:
        """Give a heading's meanings, less those that its words rule out in these units."""
        meanings = self.by_words(heading)
        for unit in units:
            words = self.words(heading)
            meanings = [each for each in meanings if words.isdisjoint(each.model.never_in.get(unit.symbol, ()))]
        return meanings

    def _is_within(self, reduction: Meaning, name: str, heading: str) -> bool:
        """Say whether a heading says that a loss or a duty cycle is in the column's figures."""
        declared = self.input_of(name)
        within = reduction.model.within
        phrases = within.get(declared.name) or within.get(declared.model.form or "", [])
        return any(self.words(phrase) <= self.words(heading) for phrase in phrases)

    def with_digits(self, text: str) -> str:
        """Write "twenty centimetres" as "20 centimetres", and "5厘米" as "5 cm"."""
        text = self._spelt_unit.sub(lambda match: f" {self._units[match[1].casefold()]} ", text)
        return _SPELT_LENGTH.sub(lambda match: str(self._numbers.get(match[0].casefold(), match[0])), text)

    def power_by_cue(self, text: str, unit: Unit) -> Meaning | None:
        """Give the form of power that a text names, for a figure in this unit."""
        return next((each for each in self.cued_powers if each.takes(unit) and each.cues.are_in(text)), None)

    def is_heading_part(self, text: str) -> bool:
        """Say whether a cell could be one line of a heading."""
        text = self.respelt(text)
        found = wording(text)
        return bool(found.words or found.units or found.at) and self.words(text) <= self._known

    def is_numbering(self, heading: str) -> bool:
        """Say whether the bare numbers under a heading are names, channels, versions or the like."""
        if any(each.id in (*NAMES, IGNORE) for each in self.by_words(heading)):
            return True
        return self.phrases["numbering"].are_in(heading) and self.words(heading).isdisjoint(self.telling)

    def is_empty(self, text: str) -> bool:
        return text.casefold() in self._empty

    def says_total(self, heading: str) -> bool:
        return not self.words(heading).isdisjoint(self.total_words)

    def says_measured(self, heading: str) -> bool:
        return not self.words(heading).isdisjoint(self.words("measured"))

    def is_total(self, text: str) -> bool:
        """Say whether a row's name is that of a total, such as "Total" or "Sum of ratios, all radios on"."""
        words = re.split(r"[ :(,]+", text[:100].casefold().strip(": "))
        return " ".join(words) in self._totals or (len(words) > 1 and words[0] in self._totals)

    def is_remark(self, text: str) -> bool:
        words = wording(re.sub(r"\d", " ", text[:40])).words
        return text.startswith(("*", "†", "#", "※")) or any(words[: len(each)] == each for each in self._remarks)

    def choice(self, meaning: Meaning, text: str, heading: str) -> str:
        """Give the choice that a cell's words stand for, or else the text itself."""
        if answer := self._yes_or_no_as_choice(meaning, text, heading):
            return answer
        words = self.words(text)
        for choice, synonyms in meaning.model.words.items():
            names = [choice, *synonyms]
            if words <= self._words_of(names) and any(self.words(name) <= words for name in names):
                return choice
        return text

    def _yes_or_no_as_choice(self, meaning: Meaning, text: str, heading: str) -> str | None:
        """A yes is to the choice that the heading names, and a no leaves the default."""
        if not (meaning.input and meaning.input.model.choices):
            return None
        default = meaning.input.model.default
        named = [choice for choice in meaning.input.model.choices if choice in self.words(heading)]
        if len(named) == 1 and text.casefold() in self.yes:
            return named[0]
        if text.casefold() in self._no and default and default not in named:
            return str(default)
        return None

    def by_unit(self, heading: str) -> Meaning | None:
        """Give what a column holds that is headed by a unit and nothing else."""
        unit = self.alone_unit(heading)
        return next((each for each in self.meanings.values() if unit and unit.symbol in each.model.alone_in), None)

    def alone_unit(self, text: str) -> Unit | None:
        """Give the unit that a cell holds, if that is all it holds."""
        found = wording(text)
        if found.words or found.doubt or found.unit is UNITS["1"]:
            return None
        return found.unit


def _first_taking(meanings: list[Meaning], units: tuple[Unit, ...]) -> Meaning | None:
    """A figure with a unit is ignored only if it can be nothing else."""
    fitting = [meaning for meaning in meanings if all(map(meaning.takes, units))]
    if units:
        fitting.sort(key=lambda meaning: meaning.id == IGNORE)
    return next(iter(fitting), None)


@lru_cache(maxsize=8)
def lexicon(sources: tuple[Source, ...], vocabulary: Vocabulary) -> Lexicon:
    return Lexicon(sources, vocabulary)
