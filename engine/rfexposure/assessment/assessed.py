"""`AssessedCases` holds the verdicts of some cases and their groups under one rule set, as arrays."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from rfexposure.assessment.frequency_search import EvaluatedPoints
from rfexposure.assessment.grades import grade_checks
from rfexposure.assessment.judgement import judge_modes
from rfexposure.assessment.sums import JudgedGroups
from rfexposure.assessment.verdicts import Codes
from rfexposure.diagnostics import Diagnostic, InputError
from rfexposure.language.evaluator import ArithmeticFault
from rfexposure.language.flagged import BROKEN, Flags, merged, within
from rfexposure.language.masks import Mask
from rfexposure.units.display import significant


class AssessedCases:
    """Assessed cases are graded, summed and judged. `modes` has a row for each point, and `groups` for each group."""

    def __init__(self, search: EvaluatedPoints, strict: bool) -> None:
        self.search = search
        self.strict = strict
        self.rule_set = search.rule_set
        self.columns = search.columns
        self.evaluation = search.evaluation
        # The division of the points among the cases.
        self.points = search.by_case
        checks = grade_checks(search.evaluation, strict)
        self.groups = JudgedGroups(search, checks, strict) if any(plan.groups for plan in search.plans) else None
        self.modes = judge_modes(search.evaluation, search.by_case.size, checks)
        # The points whose verdict, or whose group's, is withheld over a doubt.
        self.withheld: Mask = False

    @cached_property
    def verdicts(self) -> Codes:
        """Return the verdict of each case, which is that of its worst frequency."""
        codes: Codes = self.points.reduce(np.maximum, self.modes.codes)
        return codes

    @cached_property
    def mode_faults(self) -> Flags:
        """Flag each point whose own arithmetic had no answer."""
        figures = (*self.search.terms.values(), *self.search.notes.values())
        inside = self.modes.scope.holds
        return merged(self.modes.faults, *(within(figure.flags, inside, [BROKEN]) for figure in figures))

    @property
    def faults(self) -> Flags:
        """Flag each point whose arithmetic, or that of its pairs, had no answer."""
        return merged(self.mode_faults, self.groups.faults if self.groups else {})

    def refuse_faults(self) -> None:
        """Raise an InputError if a rule's arithmetic had no answer, since a verdict then means nothing."""
        found = []
        for flag, mask in self.faults.items():
            point = int(np.argmax(mask))
            case = self.search.cases[self.points.owner[point]]
            frequency = self.search.frequency[point]
            at = "" if np.isnan(frequency) else f" at {significant(frequency / 1e6, 7)} MHz"
            found.append(describe_fault(flag.subject, f'for transmitter "{case.transmitter}", mode {case.number}{at}'))
        if found:
            raise InputError(found)


def describe_fault(fault: ArithmeticFault, circumstance: str) -> Diagnostic:
    written = fault.origin.written
    message = f"{written.key if written.section else written.name} gives {fault.problem} {circumstance}"
    remedy = "correct the input, or have the rule exclude this case with `when` or `if`"
    return Diagnostic("arithmetic", fault.origin.place(fault.span), message, remedy)
