"""Decide what each column of a table holds."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import islice

from rfexposure.devices.tables.cells import has_tolerance
from rfexposure.devices.tables.headings import wording
from rfexposure.devices.tables.layout import Block, Fact, Heading, Record, is_figure
from rfexposure.devices.tables.lexicon import HIGH, IGNORE, LOW, Lexicon, Meaning
from rfexposure.devices.tables.sheets import letters
from rfexposure.diagnostics import Diagnostic, InputError, Place, Problem
from rfexposure.units.symbols import UNITS, Unit, find_unit, is_unit

_SAMPLE = 200
_MAPPED = re.compile(r"([\w.-]+)(?: ?[\[(:] ?([^\])]+?) ?[\])]?| (\S+))?")
_CELL_UNIT = re.compile(r"\d ?(%|[^\W\d][\w/^²]*)$")
_SIGNED = ("±", "+")


@dataclass(eq=False)
class Column:
    """`fixed` is the value, for all rows, of a fact outside the table. `units_in` is a column that holds units."""

    key: int
    heading: Heading
    meaning: Meaning | None
    unit: Unit | None = None
    fixed: str | None = None
    units_in: int | None = None
    rule_set: str | None = None
    is_mapped: bool = False

    @property
    def holds(self) -> str:
        return self.meaning.id if self.meaning else IGNORE

    @property
    def quoted(self) -> str:
        return f'"{self.heading.text}"' if self.heading.text else f"the unheaded column {letters(self.key)}"

    @property
    def handle(self) -> str:
        """What --map can call it."""
        text = self.heading.text
        return text if text and not re.search('[="]', text) else letters(self.key)

    def place(self, record: Record) -> Place:
        return self.heading.place if self.fixed else record.place(self.key)


class Mappings:
    """The --map flags. Each names a column by its heading, with or without the unit, or by its letter."""

    def __init__(self, stated: Mapping[str, str], lexicon: Lexicon) -> None:
        self.lexicon, self.unused = lexicon, dict.fromkeys(stated)
        self.targets: dict[str, tuple[Meaning, Unit | None]] = {}
        found = []
        for name, target in stated.items():
            try:
                match = _MAPPED.fullmatch(target.strip())
                meaning = lexicon.meaning(match[1] if match else target)
                unit = find_unit(match[2] or match[3]) if match and (match[2] or match[3]) else None
                if unit and not meaning.is_printed and not meaning.takes(unit):
                    raise Problem("wrong-dimension", f"{meaning.id} cannot be in {unit.symbol}", "correct the unit")
                self.targets[name] = meaning, unit
            except Problem as problem:
                found.append(problem.at(Place("--map")))
        if found:
            raise InputError(found)

    def by_heading(self, heading: str) -> str | None:
        own = wording(heading) if self.targets else None
        names = [
            name
            for name in self.targets
            if own
            and (own.words, own.numbers) == (wording(name).words, wording(name).numbers)
            and (own.words or name == heading)
        ]
        exact = (name for name in names if own and wording(name).units == own.units)
        return next(exact, None) or next((name for name in names if not wording(name).units), None)

    def is_heading(self, text: str) -> bool:
        return bool(self.lexicon.by_words(text) or self.by_heading(text))

    def take(self, heading: str, letter: str | None) -> tuple[Meaning, Unit | None] | None:
        name = self.by_heading(heading)
        if letter in self.targets:
            self.unused.pop(name or "", None)
            name = letter
        self.unused.pop(name or "", None)
        return self.targets[name] if name else None


def fact_column(fact: Fact, lexicon: Lexicon, mappings: Mappings) -> Column:
    meaning, unit = mappings.take(fact.heading.text, None) or (lexicon.identify(fact.heading.text), None)
    found = wording(fact.heading.text)
    return Column(-1, fact.heading, meaning, unit or (None if found.doubt else found.unit), fact.value)


class Columns:
    """The columns of one block, with the reasons to refuse it in `found`."""

    def __init__(self, block: Block, lexicon: Lexicon, mappings: Mappings) -> None:
        self.block, self.lexicon, self.mappings = block, lexicon, mappings
        self.found: list[Diagnostic] = []
        self.cells: dict[int, list[str]] = {key: [] for key in block.headings}
        self.first: dict[int, Record] = {}
        for record in block.records:
            for key, text in record.cells.items():
                if not lexicon.is_empty(text):
                    self.cells.setdefault(key, []).append(text)
                    self.first.setdefault(key, record)
        self.all: list[Column] = []
        for key in sorted(self.cells):
            if column := self._column(key):
                self.all.append(column)
        self.is_power_table = any(self._is_power(column) for column in self.all)
        for index, column in enumerate(self.all):
            if not column.is_mapped:
                self._reconsider(column, self.all[:index])
        for index, column in enumerate(self.all):
            self._assign_printed(column, self.all[:index])
            self._check(column, self.all[:index])
        self.all += [at for column in self.all if (at := self._stated_in_heading(column))]

    def _column(self, key: int) -> Column | None:
        heading = self.block.headings.get(key) or Heading("", self.first[key].place(key))
        cells, left = self.cells[key], self.all[-1] if self.all else None
        letter = None if self.block.records[0].lines else letters(key)
        if mapped := self.mappings.take(heading.text, letter):
            return Column(key, heading, mapped[0], mapped[1] or wording(heading.text).unit, is_mapped=True)
        if left and cells and all(map(self.lexicon.alone_unit, cells)) and not self.lexicon.by_words(heading.text):
            left.units_in = key
            return None
        column = Column(key, heading, self.lexicon.identify(heading.text, self._cells_unit(key)))
        column.unit = wording(heading.text).unit
        declared = left.meaning.input if left and left.meaning else None
        if declared and left and cells and heading.text in ("", "±", "+/-", left.heading.text):
            owner = (
                self.lexicon.meaning(left.meaning.model.with_tolerance or declared.name).input if left.meaning else None
            )
            if (
                owner
                and owner.model.plus_minus
                and (heading.text in ("±", "+/-") or all(c.startswith(_SIGNED) for c in cells))
            ):
                unit = UNITS["dB"] if left.unit and left.unit.decibels else None
                return Column(key, heading, self.lexicon.meaning(owner.model.plus_minus), unit)
            if (
                declared.model.type == "range"
                and left.holds == declared.name
                and left.key == key - 1
                and all(map(is_figure, cells))
            ):
                left.meaning = self.lexicon.meaning(f"{declared.name}.{LOW}")
                return Column(key, heading, self.lexicon.meaning(f"{declared.name}.{HIGH}"), left.unit)
        return column

    def _cells_unit(self, key: int) -> Unit | None:
        """The unit that most of a column's figures carry."""
        sample = list(islice(self.cells[key], _SAMPLE))
        symbols = Counter(match[1] for text in sample if is_figure(text) and (match := _CELL_UNIT.search(text[:50])))
        for symbol, count in symbols.most_common(1):
            if 2 * count > len(sample) and is_unit(symbol):
                return find_unit(symbol.lower())
        return None

    def _is_power(self, column: Column) -> bool:
        if column.meaning:
            return column.meaning.model.essential
        unit = column.unit or self._cells_unit(column.key)
        powers = [meaning for meaning in self.lexicon.meanings.values() if meaning.model.essential]
        return any(m.model.essential for m in self.lexicon.by_words(column.heading.text)) or bool(
            unit and any(meaning.takes(unit) for meaning in powers if meaning.model.with_tolerance)
        )

    def _has_tolerances(self, column: Column) -> bool:
        return any(map(has_tolerance, set(self.cells[column.key])))

    def _reconsider(self, column: Column, before: list[Column]) -> None:
        """Headings that mean one thing or another by their cells and their neighbours."""
        meaning, lexicon = column.meaning, self.lexicon
        if meaning is None:
            return
        if meaning.model.alone and not self.is_power_table:
            column.meaning = lexicon.meaning(meaning.model.alone)
        elif meaning.input and meaning.input.model.type == "tolerance":
            owners = [name for name, each in lexicon.vocabulary.inputs.items() if each.model.plus_minus == meaning.id]
            if owners and self._has_tolerances(column):
                column.meaning = lexicon.meaning(owners[0])
                if column.unit is UNITS["dB"]:
                    column.unit = None
            elif not column.unit and before and before[-1].unit and before[-1].unit.decibels:
                if all(text.startswith(_SIGNED) for text in self.cells[column.key]):
                    column.unit = UNITS["dB"]
        elif meaning.part in (LOW, HIGH) and meaning.input:
            if not any(
                each.meaning and each.meaning.input is meaning.input and each.meaning.part not in ("", meaning.part)
                for each in self.all
            ):
                column.meaning = lexicon.meaning(meaning.input.name)
        elif meaning.model.second and self._is_second(column, meaning, before):
            column.meaning = lexicon.meaning(meaning.model.second)

    def _is_second(self, column: Column, meaning: Meaning, before: list[Column]) -> bool:
        """Whether a column is another figure than an earlier one of its kind, and not that one in other units."""
        words = self.lexicon.words(column.heading.text)
        earlier = [each for each in before if each.meaning is meaning]
        if not earlier or (meaning.model.second_if and not words & set(meaning.model.second_if)):
            return False
        if before[-1] is not earlier[-1] or any(each.unit == column.unit for each in earlier):
            return True
        return self._has_tolerances(earlier[-1]) and not self._has_tolerances(column)

    def _assign_printed(self, column: Column, before: list[Column]) -> None:
        """Give a bare "Limit" or "Ratio" its check, and a printed result its rule set."""
        meaning, lexicon = column.meaning, self.lexicon
        if not meaning or not meaning.is_printed:
            return
        column.rule_set = next(
            (lexicon.rule_sets[w] for w in sorted(lexicon.words(column.heading.text)) if w in lexicon.rule_sets), None
        )
        if meaning.part:
            return
        unit = column.unit or self._cells_unit(column.key)
        results = [each.meaning for each in (*reversed(before), *self.all) if each.meaning and each.meaning.is_printed]
        results = [each for each in results if each.part in ("value", "limit")]
        if meaning.id == "limit" and unit:
            results += [each for each in lexicon.meanings.values() if each.part == "value"]
            results = [each for each in results if each.takes(unit) or not each.units]
        column.meaning = lexicon.meaning(f"{results[0].id.partition('.')[0]}.{meaning.id}" if results else IGNORE)

    def _report(self, code: str, column: Column, message: str, help: str) -> None:
        self.found.append(Diagnostic(code, column.heading.place, message, help))

    def _check(self, column: Column, before: list[Column]) -> None:
        meaning, found, cells = column.meaning, wording(column.heading.text), self.cells[column.key]
        flag = f'--map "{column.handle}'
        if meaning is None:
            self._check_unknown(column, before)
        elif not cells or not meaning.is_figure or not meaning.input:
            return
        elif found.doubt and column.unit == found.unit and not (column.is_mapped and self._has_own_unit(column)):
            # Where the same figure stands in decibels too, their agreement settles it.
            if not any(each.meaning is meaning and each.unit and each.unit.decibels for each in self.all):
                remedy = f'{found.doubt.help}, or add {flag}={meaning.id} [{found.unit and found.unit.symbol}]"'
                self._report(found.doubt.code, column, found.doubt.message, remedy)
        elif column.unit and not meaning.takes(column.unit):
            message = f"{column.quoted} is in {column.unit.symbol}, which {meaning.id} cannot be"
            self._report("wrong-dimension", column, message, f'add the right unit: {flag}={meaning.id} [UNIT]"')
        elif meaning.input.model.type == "tolerance" and column.unit and not column.unit.family:
            if not column.is_mapped and not all(text.startswith((*_SIGNED, "-")) for text in cells):
                message = (
                    f"{column.quoted} may be a tolerance in dB, or a power with its tolerance in {column.unit.symbol}"
                )
                self._report(
                    "ambiguous-column", column, message, f'add {flag}={meaning.id}", or name the power instead'
                )

    def _has_own_unit(self, column: Column) -> bool:
        name = self.mappings.by_heading(column.heading.text)
        target = self.mappings.targets.get(letters(column.key)) or self.mappings.targets.get(name or "")
        return bool(target and target[1])

    def _check_unknown(self, column: Column, before: list[Column]) -> None:
        """An unknown column may be left out only if it has no figure that could raise the exposure."""
        heading, cells = column.heading.text, self.cells[column.key]
        if not any(map(is_figure, cells)):
            return
        flag, units = f'--map "{column.handle}', wording(heading).units
        if not heading:
            if before:
                remedy = (
                    f'give it a heading, or add {flag}=ignore"; a decimal comma in a comma-separated file needs quotes'
                )
                self._report("unknown-column", column, "this column has figures but no heading", remedy)
        elif (
            units
            and (meanings := [each for each in self.lexicon.by_words(heading) if each.is_figure])
            and meanings[0].input
        ):
            stated = "/".join(unit.symbol for unit in units)
            remedy = f'correct the heading, or add {flag}={meanings[0].id} [{meanings[0].input.unit.symbol}]" with the right unit'
            self._report(
                "wrong-dimension", column, f"{column.quoted} is in {stated}, which {meanings[0].id} cannot be", remedy
            )
        elif (
            units
            or self.lexicon.words(heading) & self.lexicon.telling
            or any(is_figure(c) and (c[0] == "±" or re.search(r"\d ?(?:dB|[mk]?W\b)", c)) for c in cells)
        ):
            message = f"{column.quoted} is not a known heading, and its figures could raise the exposure"
            self._report(
                "unknown-column", column, message, f'say what it holds with {flag}=INPUT", or add {flag}=ignore"'
            )

    def _stated_in_heading(self, column: Column) -> Column | None:
        """The distance in "Field strength at 3 m"."""
        at = wording(column.heading.text).at
        if at and column.meaning and column.meaning.model.at:
            return replace(column, meaning=self.lexicon.meaning(column.meaning.model.at), unit=None, fixed=at)
        return None
