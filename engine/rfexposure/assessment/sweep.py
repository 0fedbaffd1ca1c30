"""Assess any number of lone transmitters, one to a row, on the same evaluator as a device."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rfexposure.assessment.assessor import Assessor
from rfexposure.assessment.survey import describe_fault
from rfexposure.assessment.sweep_columns import SweepColumn, read_columns
from rfexposure.assessment.verdicts import STATUSES, UNKNOWN, VERDICTS, Codes, Judgement, judge_modes
from rfexposure.diagnostics import Place, refusal
from rfexposure.language.figures import UNVERIFIED, Figure, Mask, either
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.ruleset import RuleSet

# Few enough rows that the arrays of one step are still in the processor's cache for the next.
_CHUNK = 65_536
_ERROR = len(VERDICTS)


def _words(codes: Codes, words: tuple[str, ...]) -> NDArray[np.object_]:
    return np.array(words, dtype=object)[codes]


class _Statuses(Mapping[str, NDArray[np.object_]]):
    """Spelt out on first use, since most callers read few of them."""

    def __init__(self, codes: dict[str, Codes]) -> None:
        self._codes = codes
        self._spelt: dict[str, NDArray[np.object_]] = {}

    def __getitem__(self, check: str) -> NDArray[np.object_]:
        if check not in self._spelt:
            self._spelt[check] = _words(self._codes[check], STATUSES)
        return self._spelt[check]

    def __iter__(self) -> Iterator[str]:
        return iter(self._codes)

    def __len__(self) -> int:
        return len(self._codes)


@dataclass(frozen=True, eq=False)
class Batch:
    """One entry a row in each array. A ratio is NaN unless its status is met or not-met.

    A row that could not be assessed has the verdict "error", and its reason in `errors` under its index.
    `unverified` gives, for each unverified figure that verdicts rest on, the indexes of those rows.
    """

    rule_set: str
    verdicts: NDArray[np.object_]
    ratios: Mapping[str, NDArray[np.float64]]
    statuses: Mapping[str, NDArray[np.object_]]
    errors: Mapping[int, str]
    unverified: Mapping[str, NDArray[np.intp]]

    def __len__(self) -> int:
        return len(self.verdicts)


def sweep(assessor: Assessor, table: Any) -> Batch:
    selection = assessor.selection()
    if len(selection.rule_sets) != 1:
        raise refusal("bad-value", Place("evaluate_many"), "it takes one rule set a call", "call it once for each")
    columns, size = read_columns(table, selection.vocabulary)
    run = _Sweep(selection.rule_sets[0], size, assessor.options.strict)
    for start in range(0, size, _CHUNK):
        run.add(columns, slice(start, min(start + _CHUNK, size)))
    return run.finish()


def _indexes(mask: Mask, rows: slice) -> NDArray[np.intp]:
    indexes: NDArray[np.intp] = np.flatnonzero(np.broadcast_to(mask, rows.stop - rows.start)) + rows.start
    return indexes


class _Sweep:
    def __init__(self, rule_set: RuleSet, size: int, strict: bool) -> None:
        self.rule_set, self.strict = rule_set, strict
        self.codes = np.empty(size, dtype=np.int8)
        self.ratios = {name: np.empty(size) for name in rule_set.checks}
        self.statuses = {name: np.empty(size, dtype=np.int8) for name in rule_set.checks}
        self.errors: dict[int, str] = {}
        self._last: Evaluation | None = None
        self.unverified: dict[str, list[NDArray[np.intp]]] = {}

    def add(self, columns: list[SweepColumn], rows: slice) -> None:
        inputs, faults = {}, []
        for column in columns:
            values, own_faults = column.read(rows)
            inputs[column.declared.name] = Figure(values, {})
            faults += own_faults
        evaluation = Evaluation(self.rule_set, inputs)
        with np.errstate(all="ignore"):
            judgement = judge_modes(evaluation, rows.stop - rows.start, self.strict)
        # Freeing a chunk only after the next is built keeps its memory from going back to the system each time.
        self._last = evaluation
        for flag, mask in judgement.faults.items():
            fault = describe_fault(flag.subject, "in this row")
            faults.append((mask, f"{fault.place}: {fault.message}"))
        for mask, message in faults:
            for index in _indexes(mask, rows).tolist():
                self.errors.setdefault(index, message)
        self._store(judgement, rows)

    def _store(self, judgement: Judgement, rows: slice) -> None:
        self.codes[rows] = judgement.codes
        for grade in judgement.grades:
            ratios, decided = self.ratios[grade.test.name][rows], either(grade.met, grade.exceeded)
            if isinstance(decided, bool):
                ratios[:] = grade.ratio.data if decided else np.nan
            else:
                # Zero over zero is NaN, and dividing by the mask is several times faster than a masked store.
                with np.errstate(all="ignore"):
                    np.divide(grade.ratio.data * decided, decided, out=ratios)
            self.statuses[grade.test.name][rows] = grade.statuses(judgement.size)
        if any(grade.ratio.where(UNVERIFIED) is not False for grade in judgement.grades):
            for flag, mask in judgement.grounds().flags.items():
                if flag.kind == UNVERIFIED:
                    self.unverified.setdefault(flag.subject, []).append(_indexes(mask, rows))

    def finish(self) -> Batch:
        bad = np.array(sorted(self.errors), dtype=np.intp)
        self.codes[bad] = _ERROR
        for name in self.rule_set.checks:
            self.ratios[name][bad], self.statuses[name][bad] = np.nan, UNKNOWN
        return Batch(
            self.rule_set.name,
            _words(self.codes, (*VERDICTS, "error")),
            self.ratios,
            _Statuses(self.statuses),
            {index: self.errors[index] for index in bad.tolist()},
            {figure: np.concatenate(parts) for figure, parts in self.unverified.items()},
        )
