"""Say what headings mean, from the heading files in the rule folders and the inputs that rule files declare."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import chain
from typing import NamedTuple, get_args

from rfexposure.diagnostics import Diagnostic, InputError, Problem, suggestion
from rfexposure.files.source import Source
from rfexposure.files.structure import validate
from rfexposure.intake.words.headings_file import BareKind, CautionModel, HeadingsFile, MeaningModel, Role, overlaid
from rfexposure.intake.words.matching import NUMBER, Phrases, mended, wording
from rfexposure.intake.words.meaning import BAND, HIGH, IGNORE, LOW, MAXIMUM, NAMES, REPORTED, UNKNOWN, Meaning, Words
from rfexposure.intake.words.technologies import Technologies
from rfexposure.language.checker import Type, check_dimensions
from rfexposure.language.syntax import Node, parse
from rfexposure.rulebook.inputs import Input, Vocabulary
from rfexposure.rulebook.sources import is_shipped
from rfexposure.units.symbols import UNITS, Unit, find_unit

KIND = "headings"

_LONGEST_HEADING = 100
# What may follow the name of a check, as in power-density.limit.
_RESULT_PARTS = ("value", "limit", "ratio", "distance")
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


def _casefolded(lists: Iterable[list[str]]) -> set[str]:
    return {text.casefold() for text in chain.from_iterable(lists)}


def _by_member(tables: Iterable[dict[str, list[str]]]) -> dict[str, str]:
    """Turn round some tables of the form {key: members}."""
    return {member.casefold(): key for table in tables for key, members in table.items() for member in members}


def _has_part(declared: Input, part: str) -> bool:
    """Tell whether a column may hold this part of an input. The empty part is the input itself."""
    model = declared.model
    is_range = model.type == "range"
    parts = {"": True, LOW: is_range, HIGH: is_range, MAXIMUM: model.plus_minus, REPORTED: model.measurement}
    return bool(parts.get(part))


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
        self._numbers = {word.casefold(): number for file in files for word, number in file.numbers.items()}
        self.phrases: dict[Role, Phrases] = {
            role: Phrases(text for file in files for text in file.phrases.get(role, ())) for role in get_args(Role)
        }
        self._gather_for_checker(files)
        self.technologies = Technologies(files, vocabulary)
        for source, file in validated:
            own_faults = self._add_cautions_and_columns(source, file) if file else []
            # Under a team's own rule set, the inputs of the shipped ones may be declared otherwise.
            if not is_shipped(source):
                faults += own_faults
        if faults:
            raise InputError(faults)
        for name, declared in vocabulary.inputs.items():
            # Under the label of a list, such as "Power of each chain", labs write one figure for all.
            headings = [name] if declared.model.type == "list" else [name, declared.label]
            self._extend(self.meaning(name), MeaningModel(headings=headings))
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
        """Add a file's cautions, thresholds and columns, and return the faults of those that cannot be added."""
        faults = []

        @contextmanager
        def entry(*path: str) -> Iterator[None]:
            try:
                yield
            except Problem as problem:
                faults.append(problem.at(source.place(path)))

        for name, model in file.cautions.items():
            with entry("cautions", name):
                formulas = self._caution_formula(model.margin, "number"), self._caution_formula(model.when, "boolean")
                self.cautions[name] = CautionPhrase(model, *formulas, Phrases(model.phrases), Phrases(model.quoted))
        for name, texts in file.thresholds.items():
            with entry("thresholds", name):
                self.thresholds.setdefault(name, []).extend(map(parse, texts))
        for name, column in file.columns.items():
            with entry("columns", name):
                self._extend(self.meaning(name), column)
        return faults

    def _caution_formula(self, text: str | None, kind: str) -> Node | None:
        """Parse and check a caution's formula. `kind` is "number" for a margin, and "boolean" for a test."""
        if text is None:
            return None
        tree = parse(text)
        result = check_dimensions(tree, self._type_of_figure)
        if result.kind != kind or (kind == "number" and result.dimension != UNITS["1"].dimension):
            remedy = "give a margin as a ratio, and when as a test"
            raise Problem("unit-mismatch", f"the formula gives {result}", remedy)
        return tree

    def _index_meanings(self, files: list[HeadingsFile]) -> None:
        meanings = list(self.meanings.values())
        self._known = {NUMBER, *self.filler, *self.rule_sets}.union(*(each.words for each in meanings))
        # Losses and duty cycles.
        self.reductions = [each for each in meanings if each.input and each.model.within]
        # The printed results that can be recomputed.
        self.results = [each for each in meanings if each.model.recomputed_as]
        # The inputs that a sentence may state, in the order in which their cues count.
        order = [name for file in reversed(files) for name in file.precedence]
        self.cued = [each for each in meanings if each.input and each.cues.phrases]
        self.cued.sort(key=lambda each: order.index(each.id) if each.id in order else len(order))
        self.cued_powers = [each for each in self.cued if each.is_power]

    def words(self, text: str) -> Words:
        return frozenset(self._spellings.get(word, word) for word in wording(text).words)

    def _words_of(self, *lists: Iterable[str]) -> Words:
        return frozenset().union(*map(self.words, chain.from_iterable(lists)))

    def mentions(self, text: str, *roles: Role) -> bool:
        """Tell whether a text has a phrase of any of these roles."""
        return any(self.phrases[role].are_in(text) for role in roles)

    def meaning(self, name: str) -> Meaning:
        """Return the meaning with a name, or raise a Problem for a name that --map could not take."""
        if name in self.meanings:
            return self.meanings[name]
        base, _, part = name.partition(".")
        declared = None if part in _RESULT_PARTS else self.vocabulary.inputs.get(base)
        is_input = declared and _has_part(declared, part)
        if not (is_input or part in _RESULT_PARTS or name in (*NAMES, IGNORE, "limit", "ratio")):
            remedy = suggestion(name, {*NAMES, IGNORE, *self.vocabulary.inputs, *self.meanings}, "it may hold")
            raise Problem("unknown-name", f'a column cannot hold "{name}"', remedy)
        return self.meanings.setdefault(name, Meaning(name, declared))

    def input_of(self, name: str) -> Input:
        """Return the input that "power" or "power.maximum" is about."""
        return self.vocabulary.inputs[name.partition(".")[0]]

    def with_tolerance(self, meaning: Meaning) -> Meaning:
        """Return what a figure of this meaning is when it has a ±."""
        return self.meaning(meaning.model.with_tolerance) if meaning.model.with_tolerance else meaning

    def target_form(self, declared: Input) -> Input | None:
        """Return the form of an input's quantity that takes a ±."""
        forms = (each for each in self.vocabulary.inputs.values() if each.model.plus_minus)
        return next((each for each in forms if each.model.form_of == declared.model.form_of), None)

    def _extend(self, meaning: Meaning, model: MeaningModel) -> None:
        """Add what one file says of a meaning. Its headings, cues, hints and words join those of earlier files."""
        for other in filter(None, (model.with_tolerance, model.single, model.second, model.at, model.alone)):
            if not self.meaning(other).input:
                raise Problem("unknown-name", f'"{other}" is not an input', "name an input")
        if model.covered_by:
            meaning.covered_by = parse(model.covered_by)
        if model.calculated:
            tree = parse(model.calculated)
            result = check_dimensions(tree, self._type_of_figure)
            if not meaning.input or result.kind != "number" or result.dimension != meaning.input.unit.dimension:
                raise Problem("unit-mismatch", f"the formula gives {result}, which {meaning.id} is not", "correct it")
            meaning.calculated = tree
        meaning.units += map(find_unit, model.units)
        for symbol in (*model.usual_units, *model.alone_in):
            find_unit(symbol)
        old = meaning.model
        choices = old.words | {choice: old.words.get(choice, []) + texts for choice, texts in model.words.items()}
        meaning.model = overlaid(old, model, cues=old.cues + model.cues, hints=old.hints + model.hints, words=choices)
        for heading in model.headings:
            if words := self.words(heading.replace(NUMBER, "0")):
                meaning.phrases.append(words)
                meaning.words |= words

    def _type_of_figure(self, name: str, _: Node) -> Type:
        if name not in self.vocabulary.inputs or not self.meaning(name).is_figure:
            raise Problem("unknown-name", f'"{name}" is not an input with a unit', "use such inputs only")
        return self.vocabulary.inputs[name].type

    def _by_words(self, heading: str) -> list[Meaning]:
        """Return the meanings that account for every word of a heading, the closest first."""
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

    def identify(self, heading: str, cells_unit: Unit | None = None) -> Meaning:
        """Return the closest meaning that takes a heading's unit. With no unit there, that of the cells may decide."""
        if "_" in heading and heading in self.vocabulary.inputs:
            return self.meaning(heading)
        own_units = wording(heading).units
        units = own_units or ([cells_unit] if cells_unit else [])
        meanings = fitting = self.by_words(heading)
        for unit in units:
            words = self.words(heading)
            meanings = [each for each in meanings if words.isdisjoint(each.model.never_in.get(unit.symbol, ()))]
            # A figure with a unit is ignored only if it can be nothing else.
            fitting = [each for each in fitting if each in meanings and each.takes(unit)]
            fitting.sort(key=lambda each: each.id == IGNORE)
        # A band may be called "2.4 GHz", and is still a name.
        if meanings and not own_units and (meanings[0].id == BAND or not fitting):
            return meanings[0]
        return fitting[0] if fitting else UNKNOWN

    def _is_within(self, reduction: Meaning, name: str, heading: str) -> bool:
        """Tell whether a heading says that a loss or a duty cycle is in the column's figures."""
        declared = self.input_of(name)
        within = reduction.model.within
        phrases = within.get(declared.name) or within.get(declared.model.form or "", [])
        return any(self.words(phrase) <= self.words(heading) for phrase in phrases)

    def with_digits(self, text: str) -> str:
        """Write "twenty centimetres" as "20 centimetres", and "5厘米" as "5 cm"."""
        text = self._spelt_unit.sub(lambda match: f" {self._units[match[1].casefold()]} ", text)
        return _SPELT_LENGTH.sub(lambda match: str(self._numbers.get(match[0].casefold(), match[0])), text)

    def power_by_cue(self, text: str, unit: Unit) -> Meaning:
        """Return the form of power that a text names, for a figure in this unit."""
        return next((each for each in self.cued_powers if each.takes(unit) and each.cues.are_in(text)), UNKNOWN)

    def is_heading_part(self, text: str) -> bool:
        """Tell whether a cell could be one line of a heading."""
        text = self.respelt(text)
        found = wording(text)
        return bool(found.words or found.units or found.at) and self.words(text) <= self._known

    def says_channel(self, text: str) -> bool:
        """Tell whether any word of a text is one for a channel."""
        return not self.words(text).isdisjoint(self.channels)

    def is_numbering(self, heading: str) -> bool:
        """Tell whether the bare numbers under a heading are names, channels, versions or the like."""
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
        """Tell whether a row's name is that of a total, such as "Total" or "Sum of ratios, all radios on"."""
        words = re.split(r"[ :(,]+", text[:100].casefold().strip(": "))
        return " ".join(words) in self._totals or (len(words) > 1 and words[0] in self._totals)

    def is_remark(self, text: str) -> bool:
        words = wording(re.sub(r"\d", " ", text[:40])).words
        return text.startswith(("*", "†", "#", "※")) or any(words[: len(each)] == each for each in self._remarks)

    def choice(self, meaning: Meaning, text: str, heading: str) -> str:
        """Return the choice that a cell's words stand for, or else the text itself."""
        if not (meaning.input and meaning.input.model.choices):
            return text
        # A yes is to the choice that the heading names, and a no leaves the default.
        default = meaning.input.model.default
        named = [choice for choice in meaning.input.model.choices if choice in self.words(heading)]
        if len(named) == 1 and text.casefold() in self.yes:
            return named[0]
        if text.casefold() in self._no and default and default not in named:
            return str(default)
        words = self.words(text)
        for choice, synonyms in meaning.model.words.items():
            names = [choice, *synonyms]
            if words <= self._words_of(names) and any(self.words(name) <= words for name in names):
                return choice
        return text

    def by_unit(self, heading: str) -> Meaning:
        """Return what a column holds that is headed by a unit and nothing else."""
        unit = self.alone_unit(heading)
        return next((each for each in self.meanings.values() if unit and unit.symbol in each.model.alone_in), UNKNOWN)

    def alone_unit(self, text: str) -> Unit | None:
        """Return the unit that a cell holds, if that is all it holds."""
        found = wording(text)
        if found.words or found.doubt or found.unit is UNITS["1"]:
            return None
        return found.unit


@lru_cache(maxsize=8)
def lexicon(sources: tuple[Source, ...], vocabulary: Vocabulary) -> Lexicon:
    return Lexicon(sources, vocabulary)
