"""Assess any number of lone transmitters, one to a row, on the same evaluator as a device."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from rfexposure.assessment import notes
from rfexposure.assessment.assessed import describe_fault
from rfexposure.assessment.doubts import rows_shown, withhold_doubtful_rows
from rfexposure.assessment.grades import grade_checks
from rfexposure.assessment.judgement import Judgement, judge_modes
from rfexposure.assessment.verdicts import INCOMPLETE, PASS, STATUSES, UNKNOWN, VERDICTS, Codes
from rfexposure.checking.assessor import Assessor
from rfexposure.checking.sweep_columns import Frame, SweepColumn, read_columns
from rfexposure.diagnostics import Place, refusal
from rfexposure.language.flagged import UNVERIFIED, FlaggedArray, Mask, either
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.ruleset import RuleSet

# Few enough rows that the arrays of one step are still in the processor's cache for the next.
_CHUNK = 131_072
# Beyond this, threads mostly wait for one another.
_MOST_THREADS = 4
_ERROR = len(VERDICTS)

T = TypeVar("T")


def _words(codes: Codes, words: tuple[str, ...]) -> NDArray[np.object_]:
    return np.array(words, dtype=object)[codes]


class _OnDemand(Mapping[str, T]):
    """This mapping makes each entry on first use, since most callers read few of them."""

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
        raise refusal("bad-value", Place("evaluate_many"), "it takes one rule set a call", "call it once for each")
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
    """These remarks are what there is to say of one chunk, each text with the rows that it concerns."""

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
        said |= {notes.unverified_figure(figure, self.strict): rows.copy for figure, rows in unverified.items()}
        said |= {text: partial(_joined, parts) for text, parts in self.notes.items()}
        return Batch(
            self.rule_set.name,
            _words(self.codes, (*VERDICTS, "error")),
            self.ratios,
            _OnDemand({name: partial(_words, codes, STATUSES) for name, codes in self.statuses.items()}),
            {index: self.errors[index] for index in bad.tolist()},
            unverified,
            _OnDemand(said),
        )
