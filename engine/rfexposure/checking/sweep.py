"""Assess any number of lone transmitters, one to a row, on the same evaluator as a device."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, SupportsFloat, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rfexposure.assessment import notes
from rfexposure.assessment.assessed import describe_fault
from rfexposure.assessment.doubtful_inputs import rows_shown, withhold_doubtful_rows
from rfexposure.assessment.grades import grade_checks
from rfexposure.assessment.judgement import Judgement, judge_modes
from rfexposure.assessment.runs import Series
from rfexposure.assessment.verdicts import INCOMPLETE, PASS, STATUSES, UNKNOWN, VERDICTS
from rfexposure.checking.assessor import Assessor
from rfexposure.diagnostics import Diagnostic, InputError, Place, Problem, refusal, suggestion
from rfexposure.language.flagged import UNVERIFIED, FlaggedArray
from rfexposure.language.masks import Data, Mask, as_mask, either
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.inputs import FREQUENCY, Input, Vocabulary
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.units.symbols import UNITS, Unit, alternatives, find_unit

_HEADING = re.compile(r"\s*(\w+)\s*(?:[\[(]\s*(.+?)\s*[\])])?\s*")
_PLACE = Place("evaluate_many")
# Each bad text that gets a message of its own takes a mask, and so memory by the square of the rows.
_MOST_WORDED = 100

# A dict of columns, or a pandas or Polars frame. Neither library is a dependency.
Frame = Any
# Few enough rows that the arrays of one step are still in the processor's cache for the next.
_CHUNK = 131_072
# Beyond this, threads mostly wait for one another.
_MOST_THREADS = 4
_ERROR = len(VERDICTS)
_VERDICT_WORDS = np.array([*VERDICTS, "error"], dtype=object)
_STATUS_WORDS = np.array(STATUSES, dtype=object)
T = TypeVar("T")


class SweepColumn(NamedTuple):
    """A column's `values` is one for all rows, or has rows on its last axis. With a `unit` it is not yet SI."""

    heading: str
    declared: Input
    values: Data
    unit: Unit | None = None
    # Cells of text that could not be read, each with the rows that hold it.
    unreadable: tuple[tuple[Series, str], ...] = ()

    @property
    def is_default(self) -> bool:
        default = self.declared.default
        return default is not None and not self.unit and bool(np.all(self.values == default.value))

    def read(self, rows: slice) -> tuple[Data, list[tuple[Mask, str]]]:
        """Return the SI values of some rows, and each fault among them with its rows."""
        values = self.values[..., rows] if np.ndim(self.values) else self.values
        faults = [(as_mask(mask[rows]), message) for mask, message in self.unreadable]
        if self.unit:
            with np.errstate(all="ignore"):
                values = self.unit.to_si(values)
                is_tolerance = self.declared.model.type == "tolerance"
                if is_tolerance and not self.unit.decibels:
                    values = values + 1
                faults += self._out_of_bounds(values, is_tolerance)
        return values, [(mask, f"{self.heading} {message}") for mask, message in faults if mask is not False]

    def _out_of_bounds(self, values: Data, is_tolerance: bool) -> Iterator[tuple[Mask, str]]:
        def tests(numbers: Series) -> list[tuple[Series, str]]:
            bounds = [(numbers < 1, "zero or more")] if is_tolerance else self.declared.out_of_bounds(numbers)
            return [(~np.isfinite(numbers), "a finite number"), *bounds]

        # The extremes tell whether any row is bad, which is rare, at a fraction of the cost of finding which.
        if any(broken.any() for broken, _ in tests(np.array([values.min(), values.max()]))):
            for broken, bound in tests(values):
                yield as_mask(broken.any(axis=0) if np.ndim(broken) == 2 else broken), f"must be {bound}"


def read_columns(table: Frame, vocabulary: Vocabulary) -> tuple[list[SweepColumn], int]:
    """Read the columns of a dict or a data frame, and count the rows. A fault in a whole column is an InputError."""
    headings = getattr(table, "columns", table if hasattr(table, "keys") else None)
    if headings is None or not len(headings):
        remedy = 'give a dict or data frame such as {"frequency [MHz]": [...], "power [dBm]": [...]}'
        raise refusal("bad-value", _PLACE, "there are no columns", remedy)
    columns: dict[str, SweepColumn] = {}
    found: list[Diagnostic] = []
    for heading in headings:
        try:
            column = _column(str(heading), table[heading], vocabulary)
            first = columns.setdefault(column.declared.name, column)
            if first is not column:
                raise Problem("duplicate-name", f'it states the same input as "{first.heading}"', "keep one")
        except Problem as problem:
            found.append(problem.at(_PLACE, f'column "{heading}"'))
    lengths = {column.heading: column.values.shape[-1] for column in columns.values() if np.ndim(column.values)}
    if len(set(lengths.values())) > 1:
        counts = ", ".join(f'"{heading}" has {length}' for heading, length in lengths.items())
        found.append(Diagnostic("bad-value", _PLACE, f"the columns differ in length: {counts}", "give one value a row"))
    if len({len(column.values) for column in columns.values() if np.ndim(column.values) == 2}) > 1:
        found.append(Diagnostic("bad-value", _PLACE, "the list columns differ in width", "give each the same width"))
    if found:
        raise InputError(found)
    return list(columns.values()), next(iter(lengths.values()), 1)


def _column(heading: str, stated: ArrayLike, vocabulary: Vocabulary) -> SweepColumn:
    match = _HEADING.fullmatch(heading)
    name, symbol = match.groups() if match else (heading, None)
    if name not in vocabulary.inputs:
        raise Problem("unknown-key", "no rule set declares this input", suggestion(name, vocabulary.inputs, "inputs"))
    declared = vocabulary.inputs[name]
    cells = _cells(stated, declared)
    if declared.is_text or declared.model.type == "boolean":
        return _text_column(heading, declared, cells, vocabulary)
    if symbol is None and declared.unit is not UNITS["1"]:
        if cells.dtype.kind in "UOT" and declared.model.type != "list":
            return _text_column(heading, declared, cells, vocabulary)
        raise Problem("missing-unit", "it has no unit", f'name it "{name} [{declared.unit.symbol}]"')
    unit = _unit(symbol or "1", declared)
    if cells.dtype.kind not in "fiu":
        cells = np.vectorize(_number, otypes=[np.float64])(cells)
    return SweepColumn(heading, declared, cells.astype(np.float64, copy=False).T[()], unit)


def _cells(stated: ArrayLike, declared: Input) -> Series:
    if isinstance(stated, np.ndarray) and hasattr(stated, "filled"):
        stated = stated.tolist()  # a masked cell becomes None
    try:
        cells = np.asarray(stated)
    except ValueError:
        cells = np.empty((0, 0, 0))
    if declared.model.type == "list":
        if cells.ndim != 2 or not cells.shape[1]:
            raise Problem("bad-value", "it has the wrong shape", "give a list of equal length for each row")
    elif cells.ndim > 1:
        raise Problem("bad-value", "it has the wrong shape", "give one value for each row")
    return cells


def _unit(symbol: str, declared: Input) -> Unit:
    unit = find_unit(symbol)
    is_tolerance = declared.model.type == "tolerance"
    accepted = unit.symbol in ("dB", "%") if is_tolerance else declared.unit.accepts(unit)
    if not accepted:
        choices = "dB, %" if is_tolerance else alternatives(declared.unit)
        raise Problem("wrong-dimension", f"{declared.name} cannot be stated in {unit.symbol}", f"use one of: {choices}")
    return unit


def _number(cell: SupportsFloat) -> float:
    try:
        return np.nan if isinstance(cell, bool | np.bool_ | complex) else float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _text_column(heading: str, declared: Input, cells: Series, vocabulary: Vocabulary) -> SweepColumn:
    """Read cells that are written as in a manifest, each distinct one once."""
    if not cells.ndim:
        return SweepColumn(heading, declared, _read_cell(str(cells.item()), declared, vocabulary))
    numbers: dict[str, int] = {}
    codes = np.array([numbers.setdefault(str(cell), len(numbers)) for cell in cells.tolist()], dtype=np.intp)
    values = []
    faults: dict[int, str] = {}
    for text, number in numbers.items():
        try:
            values.append(_read_cell(text, declared, vocabulary))
        except Problem as problem:
            values.append(_filler(declared))
            faults[number] = f"cannot be used: {problem.message}"
    if len(faults) > _MOST_WORDED:
        unreadable = [(np.isin(codes, list(faults)), "cannot be read")]
    else:
        unreadable = [(codes == number, message) for number, message in faults.items()]
    return SweepColumn(heading, declared, np.array(values)[codes], None, tuple(unreadable))


def _read_cell(text: str, declared: Input, vocabulary: Vocabulary) -> Data:
    value, tolerance, _ = vocabulary.read(declared.name, text)
    if tolerance is not None or (declared.name == FREQUENCY and value[0] != value[1]):
        message = f'"{text}" is not a single value'
        raise Problem("bad-value", message, "give each frequency a row, and a tolerance a column, of its own")
    if declared.name == FREQUENCY:
        value = value[0]
    return np.float64(value) if isinstance(value, float) else value


def _filler(declared: Input) -> str | bool | float:
    """Return what stands in for a cell that cannot be read. Its row gets no verdict."""
    if declared.is_text:
        return ""
    return False if declared.model.type == "boolean" else np.nan


class _OnDemand(Mapping[str, T]):
    """An on-demand mapping makes each entry on first use, since most callers read few of them."""

    def __init__(self, makers: Mapping[str, Callable[[], T]]) -> None:
        self._makers = makers
        self._made: dict[str, T] = {}

    def __getitem__(self, key: str) -> T:
        if key not in self._made:
            self._made[key] = self._makers[key]()
        return self._made[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)

    def __repr__(self) -> str:
        return repr(dict(self))


@dataclass(frozen=True, eq=False)
class Batch:
    """A batch has one entry a row in each array. A ratio is NaN unless its status is met or not-met.

    A row that could not be assessed has the verdict "error", and its reason in `errors` under its index.
    `unverified` gives, for each unverified figure that verdicts rest on, the indexes of those rows. `notes` does the
    same for each note and warning that the rows would carry as devices.
    """

    rule_set: str
    verdicts: NDArray[np.object_]
    ratios: Mapping[str, NDArray[np.float64]]
    statuses: Mapping[str, NDArray[np.object_]]
    errors: Mapping[int, str]
    unverified: Mapping[str, NDArray[np.intp]]
    notes: Mapping[str, NDArray[np.intp]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.verdicts)


def sweep(assessor: Assessor, table: Frame) -> Batch:
    selection = assessor.selection()
    if len(selection.rule_sets) != 1:
        raise refusal("bad-value", _PLACE, "it takes one rule set a call", "call it once for each")
    columns, size = read_columns(table, selection.vocabulary)
    rule_set = selection.rule_sets[0]
    run = _Sweep(rule_set, columns, size, assessor.options.strict)
    run.assess_chunks()
    faults = assessor.rule_faults(rule_set)
    if faults.withheld:
        run.codes[run.codes <= PASS] = INCOMPLETE
    stated = {column.declared.name for column in columns if not column.is_default}
    everywhere = [*faults.withheld, *faults.warnings, *notes.edition_notes(rule_set, assessor.as_of)]
    return run.finish([*everywhere, *notes.ignored_inputs(rule_set, stated, selection.vocabulary)])


def _indexes(mask: Mask, rows: slice) -> NDArray[np.intp]:
    indexes: NDArray[np.intp] = np.flatnonzero(np.broadcast_to(mask, rows.stop - rows.start)) + rows.start
    return indexes


def _joined(parts: list[tuple[Mask, slice]]) -> NDArray[np.intp]:
    return np.concatenate([_indexes(mask, rows) for mask, rows in parts])


def _unverified(judgement: Judgement) -> list[tuple[str, Mask]]:
    if all(grade.ratio.where(UNVERIFIED) is False for grade in judgement.grades):
        return []
    return [(flag.subject, mask) for flag, mask in judgement.grounds().flags.items() if flag.kind == UNVERIFIED]


class _Remarks(NamedTuple):
    """Remarks are what there is to say of one chunk, each text with the rows that it concerns."""

    rows: slice
    faults: list[tuple[str, Mask]]
    notes: list[tuple[str, Mask]]
    unverified: list[tuple[str, Mask]]


class _Sweep:
    def __init__(self, rule_set: RuleSet, columns: list[SweepColumn], size: int, strict: bool) -> None:
        self.rule_set = rule_set
        self.columns = columns
        self.strict = strict
        self.codes = np.empty(size, dtype=np.int8)
        self.ratios = {name: np.empty(size) for name in rule_set.checks}
        self.statuses = {name: np.empty(size, dtype=np.int8) for name in rule_set.checks}
        self.errors: dict[int, str] = {}
        self.unverified: dict[str, list[NDArray[np.intp]]] = {}
        self.notes: dict[str, list[tuple[Mask, slice]]] = {}
        self._last: dict[int, Evaluation] = {}

    def assess_chunks(self) -> None:
        """Assess the chunks in threads, which NumPy lets run while it works, and gather them in order."""
        size = len(self.codes)
        chunks = [slice(start, min(start + _CHUNK, size)) for start in range(0, size, _CHUNK)]
        with ThreadPoolExecutor(min(_MOST_THREADS, os.cpu_count() or 1)) as pool:
            for remarks in pool.map(self._assess, chunks) if len(chunks) > 1 else map(self._assess, chunks):
                self._gather(remarks)
        self._last.clear()

    def _assess(self, rows: slice) -> _Remarks:
        inputs = {}
        faults = []
        for column in self.columns:
            values, own_faults = column.read(rows)
            inputs[column.declared.name] = FlaggedArray(values, {})
            faults += [(message, mask) for mask, message in own_faults]
        evaluation = Evaluation(self.rule_set, inputs)
        with np.errstate(all="ignore"):
            judgement = judge_modes(evaluation, rows.stop - rows.start, grade_checks(evaluation, self.strict))
            withheld = withhold_doubtful_rows(evaluation, judgement, self.strict)
            said = list(self._notes(evaluation, judgement, withheld))
        # Freeing a thread's chunk only after its next is built keeps the memory from going back to the system.
        self._last[threading.get_ident()] = evaluation
        for flag, mask in judgement.faults.items():
            fault = describe_fault(flag.subject, "in this row")
            faults.append((f"{fault.place}: {fault.message}", mask))
        self._store(judgement, rows)
        return _Remarks(rows, faults, said, _unverified(judgement))

    def _gather(self, remarks: _Remarks) -> None:
        rows = remarks.rows
        for message, mask in remarks.faults:
            for index in _indexes(mask, rows).tolist():
                self.errors.setdefault(index, message)
        for text, mask in remarks.notes:
            if mask is not False:
                self.notes.setdefault(text, []).append((mask, rows))
        for figure, mask in remarks.unverified:
            self.unverified.setdefault(figure, []).append(_indexes(mask, rows))

    def _notes(self, evaluation: Evaluation, judgement: Judgement, withheld: Mask) -> Iterator[tuple[str, Mask]]:
        yield from notes.outside_scope(self.rule_set, judgement)
        for note in notes.notes_to_show(self.rule_set, [self.rule_set]):
            yield note.cited(note.model.text), rows_shown(evaluation, judgement, note, withheld, self.strict)
        referred: dict[str, Mask] = {}
        for grade in judgement.grades:
            for text, rows in grade.excuses():
                referred[text] = either(referred.get(text, False), rows)
        yield from referred.items()

    def _store(self, judgement: Judgement, rows: slice) -> None:
        self.codes[rows] = judgement.codes
        for grade in judgement.grades:
            ratios = self.ratios[grade.test.name][rows]
            decided = either(grade.met, grade.exceeded)
            if isinstance(decided, bool):
                ratios[:] = grade.ratio.data if decided else np.nan
            else:
                # Zero over zero is NaN, and dividing by the mask is several times faster than a masked store.
                with np.errstate(all="ignore"):
                    np.divide(grade.ratio.data * decided, decided, out=ratios)
            self.statuses[grade.test.name][rows] = grade.statuses(judgement.size)

    def finish(self, everywhere: list[str]) -> Batch:
        bad = np.array(sorted(self.errors), dtype=np.intp)
        self.codes[bad] = _ERROR
        for name in self.rule_set.checks:
            self.ratios[name][bad] = np.nan
            self.statuses[name][bad] = UNKNOWN
        unverified = {figure: np.concatenate(parts) for figure, parts in self.unverified.items()}
        said: dict[str, Callable[[], NDArray[np.intp]]] = dict.fromkeys(everywhere, partial(np.arange, len(self.codes)))
        said |= {notes.unverified_figures([figure], self.strict): rows.copy for figure, rows in unverified.items()}
        said |= {text: partial(_joined, parts) for text, parts in self.notes.items()}
        return Batch(
            self.rule_set.name,
            _VERDICT_WORDS[self.codes],
            self.ratios,
            _OnDemand({name: partial(_STATUS_WORDS.take, codes) for name, codes in self.statuses.items()}),
            {index: self.errors[index] for index in bad.tolist()},
            unverified,
            _OnDemand(said),
        )
