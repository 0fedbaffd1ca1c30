"""Try the other inputs that a rule set's notes name, and find the verdicts that they would turn.

An input with no default is a fact that the manifest left open: a verdict that is clear only without the value tried is
withheld. An input with a default is an option: it changes no verdict, and its note says that it would.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rfexposure.assessment.assessed import AssessedCases
from rfexposure.assessment.grades import grade_checks
from rfexposure.assessment.groups import Membership
from rfexposure.assessment.judgement import Judgement, judge_modes
from rfexposure.assessment.verdicts import INCOMPLETE, PASS
from rfexposure.language.flagged import MISSING, NAN, Flag, FlaggedArray, Flags, absent, at_rows, merged, within
from rfexposure.language.masks import Mask, any_of, as_mask, both, either, negate, select, take_mask
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.loading.models import NoteModel
from rfexposure.rulebook.ruleset import Conditional, RuleSet

Note = Conditional[NoteModel]
# For each of some notes, the rows in which its inputs are tried.
Trials = Mapping[Note, Mask]


def is_doubt(note: Note, rule_set: RuleSet) -> bool:
    return any(rule_set.inputs[name].default is None for name in note.model.trying)


def withhold_doubtful(assessed: AssessedCases) -> None:
    """Make incomplete each case and group that is clear only until the doubts are tried, all of them at once."""
    doubts = _doubts(assessed.evaluation)
    if not doubts:
        return
    points, groups = _turned(assessed, doubts, to_clear=False)
    needs = _needs(doubts)
    _withhold(assessed.modes, points, needs)
    if assessed.groups and groups is not False:
        membership = assessed.groups.membership
        _withhold(assessed.groups.judgement, groups, membership.gather(needs))
        points = either(points, _points_of(membership, groups))
    assessed.withheld = points


def withhold_doubtful_rows(evaluation: Evaluation, judgement: Judgement, strict: bool) -> Mask:
    """Make incomplete each row of a sweep that is clear only until the doubts are tried, and return those rows."""
    doubts = _doubts(evaluation)
    doubted = both(any_of(doubts.values()), as_mask(judgement.codes <= PASS))
    rows = both(doubted, negate(_clear_rows(evaluation, doubts, doubted, judgement.size, strict)))
    _withhold(judgement, rows, _needs(doubts))
    return rows


def rows_shown(evaluation: Evaluation, judgement: Judgement, note: Note, withheld: Mask, strict: bool) -> Mask:
    """Return the rows of a sweep in which a note's condition holds and, if it tries inputs, they turn a verdict."""
    holds = both(evaluation.run(note.when).holds, judgement.scope.holds)
    if not note.model.trying:
        return holds
    if is_doubt(note, evaluation.rule_set):
        return both(holds, withheld)
    unclear = both(both(holds, negate(withheld)), as_mask(judgement.codes > PASS))
    return _clear_rows(evaluation, {note: holds}, unclear, judgement.size, strict)


def where_shown(assessed: AssessedCases, note: Note) -> Mask:
    """Return the points at which a note's condition holds and, if it tries inputs, they turn a verdict."""
    holds = both(assessed.search.notes[note.name].holds, assessed.modes.scope.holds)
    if holds is False or not note.model.trying:
        return holds
    if is_doubt(note, assessed.rule_set):
        return both(holds, assessed.withheld)
    points, groups = _turned(assessed, {note: holds}, to_clear=True)
    if assessed.groups and groups is not False:
        points = either(points, _points_of(assessed.groups.membership, groups))
    return both(holds, both(points, negate(assessed.withheld)))


def _doubts(evaluation: Evaluation) -> Trials:
    rule_set = evaluation.rule_set
    rows = {note: evaluation.run(note.when).holds for note in rule_set.notes.values() if is_doubt(note, rule_set)}
    return {note: mask for note, mask in rows.items() if mask is not False}


def _needs(doubts: Trials) -> Flags:
    return merged(*({Flag(MISSING, name): rows} for note, rows in doubts.items() for name in note.model.trying))


def _with_tried_inputs(evaluation: Evaluation, trials: Trials) -> Evaluation:
    inputs = dict(evaluation.inputs)
    for note, rows in trials.items():
        for name, text in note.model.trying.items():
            value = evaluation.rule_set.inputs[name].read(text).value
            data = np.float64(value) if isinstance(value, float) else value
            stated = inputs.get(name) or absent(MISSING, name)
            if stated.data is not NAN:
                data = select(rows, data, stated.data)
            inputs[name] = FlaggedArray(data, within(stated.flags, negate(rows)))
    return Evaluation(evaluation.rule_set, inputs)


def _clear_rows(evaluation: Evaluation, trials: Trials, among: Mask, size: int, strict: bool) -> Mask:
    """Return those of some rows of a sweep that are clear under the trials. The other rows are not evaluated again."""
    if among is False:
        return False
    rows = np.flatnonzero(np.broadcast_to(among, size))
    stated = Evaluation(evaluation.rule_set, {name: at_rows(each, rows) for name, each in evaluation.inputs.items()})
    tried = _with_tried_inputs(stated, {note: take_mask(mask, rows) for note, mask in trials.items()})
    clear = np.zeros(size, dtype=np.bool_)
    clear[rows] = judge_modes(tried, len(rows), grade_checks(tried, strict)).codes <= PASS
    return as_mask(clear)


def _turned(assessed: AssessedCases, trials: Trials, *, to_clear: bool) -> tuple[Mask, Mask]:
    """Return the points of the cases, and the groups, that the trials make clear, or else make unclear."""
    cases, groups = _rows(assessed, clear=not to_clear)
    if cases is False and groups is False:
        return False, False
    evaluation = _with_tried_inputs(assessed.evaluation, trials)
    terms = {name: evaluation.term(assessed.rule_set.sums[name]) for name in assessed.search.terms}
    tried = AssessedCases(replace(assessed.search, evaluation=evaluation, terms=terms), assessed.strict)
    tried_cases, tried_groups = _rows(tried, clear=to_clear)
    return take_mask(both(cases, tried_cases), assessed.points.owner), both(groups, tried_groups)


def _rows(assessed: AssessedCases, *, clear: bool) -> tuple[Mask, Mask]:
    """Return the cases and the groups that are clear, or else those that are not."""
    cases = as_mask((assessed.points.reduce(np.maximum, assessed.modes.codes) <= PASS) == clear)
    return cases, assessed.groups is not None and as_mask((assessed.groups.judgement.codes <= PASS) == clear)


def _points_of(membership: Membership, groups: Mask) -> Mask:
    members = membership.members[np.broadcast_to(groups, membership.groups.count)[membership.groups.owner]]
    return as_mask(np.isin(membership.transmitters.owner, members))


def _withhold(judgement: Judgement, rows: Mask, needs: Flags) -> None:
    if rows is not False:
        judgement.codes = np.where(rows, np.int8(INCOMPLETE), judgement.codes)
        judgement.doubted = within(needs, rows)
