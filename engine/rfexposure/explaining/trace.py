"""Trace each test to the whole tree of rule source behind it, in its author's own words.

This is `rfx explain --full` and its JSON. Each test is traced at the frequency where the assessment found it worst.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from pydantic.json_schema import SkipJsonSchema

from rfexposure.assessment.results import NOT_STORED, OPTIONAL, CheckResult, Serialisable, SumResult, Term
from rfexposure.assessment.verdicts import Status, Verdict
from rfexposure.devices.cases import Case
from rfexposure.explaining.point import Point, place_in_words
from rfexposure.language.evaluator import Evaluator
from rfexposure.language.flagged import BROKEN, MISSING, NOT_APPLICABLE, FlaggedArray, describe, gap_of
from rfexposure.language.syntax import Node
from rfexposure.rulebook.inputs import FREQUENCY, Input
from rfexposure.rulebook.ruleset import BandColumn, BandTable, Check, Formula, Grid, RuleSet, Sum, Value
from rfexposure.units.symbols import UNITS, Unit, si_unit


def _optional() -> Any:
    return field(default=None, metadata=OPTIONAL)


@dataclass(slots=True)
class Step:
    """A step is one figure in a derivation, with the steps that it rests on.

    `kind` is check, sum, condition, formula, value, policy, table, grid or input. `result` is for reading; `value` is
    the unrounded number in `unit`. A step already shown in the same derivation is `repeated` and has no children.
    """

    kind: str
    name: str
    result: str
    value: float | None = None
    unit: str | None = _optional()
    label: str | None = _optional()
    formula: str | None = _optional()
    substituted: str | None = _optional()
    detail: str | None = _optional()
    cite: str | None = _optional()
    evidence: str | None = _optional()
    source: str | None = _optional()
    repeated: bool = field(default=False, metadata=OPTIONAL)
    children: list[Step] = field(default_factory=list, metadata=OPTIONAL)
    # The inputs for want of which it is unknown. An input that is not stated needs itself.
    needs: SkipJsonSchema[list[str]] = field(default_factory=list, metadata=NOT_STORED)


class Tracer:
    """A tracer builds one tree. Use a new one for each, since it gives each step's children only once."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self.evaluation = point.evaluation
        self.rule_set = point.rule_set
        self._seen: set[str] = set()

    def name(self, name: str) -> Step:
        """Trace anything that a formula can name."""
        definition, unit = self.rule_set.named[name], self.rule_set.unit_of(name)
        step = self._step("value", name, self.evaluation.figure(name), unit)
        step.repeated = name in self._seen
        self._seen.add(name)
        match definition:
            case Input():
                self._input(step, definition)
            case _ if step.repeated:
                pass
            case Value():
                self._value(step, definition)
            case BandColumn(table, column):
                self._column(step, table, column)
            case Grid():
                self._grid(step, definition)
            case Check():
                return self.check(definition)
        return step

    def check(self, check: Check) -> Step:
        step = self._test("check", check, self.evaluation.comparison(check).ratio)
        if all(condition.result != "false" for condition in step.children):
            step.formula = "(value / limit)^2" if check.squared else "value / limit"
            value, limit = (self.formula(part, getattr(check, part), check.unit) for part in ("value", "limit"))
            if step.value is not None:
                step.substituted = step.formula.replace("value", value.result).replace("limit", limit.result)
            step.children += [value, limit]
            if check.estimate:
                step.children.append(self.formula("only an estimate when", check.estimate, kind="condition"))
        return step

    def term(self, total: Sum) -> Step:
        step = self._test("sum", total, self.evaluation.term(total))
        if all(condition.result != "false" for condition in step.children):
            self._fill(step, total.term)
        return step

    def formula(self, name: str, formula: Formula, unit: Unit | None = None, kind: str = "formula") -> Step:
        step = self._step(kind, name, self.evaluation.run(formula), unit or si_unit(formula.type.dimension))
        step.source = str(formula.place())
        self._fill(step, formula)
        return step

    def _test(self, kind: str, test: Check | Sum, ratio: FlaggedArray) -> Step:
        step = self._step(kind, test.name, ratio, UNITS["1"])
        self._sourced(step, test)
        requirement = self.rule_set.requirements.get(test.model.requirement or "")
        scope = None if self.evaluation.scope.holds is True else self.rule_set.scope
        for name, condition in (
            ("in scope when", scope),
            ("required when", requirement and requirement.when),
            ("applies when", test.when),
        ):
            if condition and all(earlier.result != "false" for earlier in step.children):
                step.children.append(self.formula(name, condition, kind="condition"))
        return step

    def _step(self, kind: str, name: str, figure: FlaggedArray, unit: Unit) -> Step:
        result, value = describe(figure, unit)
        needs = [] if figure.where(BROKEN, NOT_APPLICABLE) else figure.subjects(MISSING)
        return Step(kind, name, result, value, None if value is None else unit.symbol, needs=needs)

    def _sourced(self, step: Step, definition: Value | BandTable | Grid | Check | Sum) -> None:
        step.label = definition.model.label
        step.cite = definition.model.cite
        step.evidence = definition.model.evidence
        step.source = str(definition.written.place())

    def _value(self, step: Step, value: Value) -> None:
        self._sourced(step, value)
        step.source = str(value.formula.place())
        if value.formula.written.origin(("formula",))[0] in self.rule_set.policy_files:
            step.kind = "policy"
            step.detail = f"policy {self.rule_set.policy_files[-1].data.get('id')}"
        self._fill(step, value.formula)

    def _input(self, step: Step, declared: Input) -> None:
        step.kind = "input"
        step.label = declared.model.label
        if setting := self.point.case.settings.get(declared.name):
            step.source = place_in_words(setting.place)
            step.detail = f'stated as "{setting.text}"'
            if declared.name == FREQUENCY and (span := self.point.frequency_range()):
                step.detail += f", the worst frequency from {span}"
        elif declared.default:
            step.source = str(declared.written.place(("default",)))
            step.detail = "the default"
        else:
            step.result = "not stated"

    def _column(self, step: Step, table: BandTable, column: str) -> None:
        self._sourced(step, table)
        step.kind = "table"
        used = {table.band_variable}
        if matched := self.point.matched_rows(table):
            step.detail = "row " + " and row ".join(row.band.text for row in matched)
            if sum(column in row.cells for row in matched) > 1:
                step.detail += ", of which the lower value counts"
        if row := self.point.row_read(table, column):
            step.cite = row.model.cite or step.cite
            step.evidence = table.evidence(row, column)
            step.source = str(row.cells[column].place())
            self._fill(step, row.cells[column], table)
            used |= {node.word for node in row.cells[column].tree.walk() if node.kind == "name"}
        step.children[:0] = [self.formula(name, by) for name, by in table.variables.items() if name in used]

    def _grid(self, step: Step, grid: Grid) -> None:
        self._sourced(step, grid)
        step.kind = "grid"
        for word, axis in (("row", grid.rows), ("column", grid.columns)):
            step.children.append(self.formula(axis.model.label or word, axis.by))
            if axis.linear_when:
                step.children.append(self.formula("interpolated when", axis.linear_when, kind="condition"))
        if step.value is not None:
            step.detail = self.point.grid_cells(grid).words

    def _fill(self, step: Step, formula: Formula, table: BandTable | None = None) -> None:
        """Give a step its formula, the same with numbers put in, and the steps behind the branch taken."""
        evaluator = self.evaluation.evaluator(formula, table)
        step.formula = formula.one_line
        substituted = " ".join(self._written_out(formula.tree, formula, evaluator).split())
        if substituted not in (step.formula, step.result):
            step.substituted = substituted
        names = dict.fromkeys(node.reference for node in evaluator.walk_taken(formula.tree, short_circuit=True))
        step.children += [self.name(name) for name in names if name and name not in formula.local]

    def _written_out(self, node: Node, formula: Formula, evaluator: Evaluator) -> str:
        """Return the author's text of the branch taken, with figures in place of names."""
        if node.kind == "if" and (taken := evaluator.branch_taken(node)):
            return self._written_out(taken, formula, evaluator)
        if node.kind == "call" and node.word in ("known", "applies"):
            return formula.text[node.start : node.end]
        if name := node.reference:
            figure = evaluator.run(node)
            text, _ = describe(figure, UNITS["1"] if name in formula.local else self.rule_set.unit_of(name))
            if gap := gap_of(figure):
                text = gap[0]
            is_raised = formula.text[node.end :].lstrip().startswith("^")
            return f"({text})" if is_raised and " " in text else text
        pieces = []
        position = node.start
        for part in _operands(node):
            pieces += [formula.text[position : part.start], self._written_out(part, formula, evaluator)]
            position = part.end
        return "".join([*pieces, formula.text[position : node.end]])


def _operands(node: Node) -> list[Node]:
    """List a node's parts in the order of the text. The links of a chained comparison share theirs."""
    if node.kind == "and" and node.parts[0].end > node.parts[1].start:
        return [*_operands(node.parts[0]), node.parts[1].parts[1]]
    return list(node.parts)


# ---- The trees of a whole device


@dataclass(slots=True)
class CheckTrace:
    id: str
    status: Status
    frequency_mhz: float | None
    trace: Step
    reason: str | None = field(default=None, metadata=OPTIONAL)


@dataclass(slots=True)
class ModeTrace:
    transmitter: str
    mode: str
    index: int
    verdict: Verdict
    decided_by: str | None
    needs: tuple[str, ...]
    checks: list[CheckTrace]
    antenna: str | None = field(default=None, metadata=OPTIONAL)


@dataclass(slots=True)
class GroupTrace:
    transmitters: list[str]
    verdict: Verdict
    decided_by: str | None
    needs: tuple[str, ...]
    checks: list[CheckTrace]


@dataclass(slots=True)
class RuleSetTrace:
    rule_set: str
    edition: str
    revision: int
    file: str
    verdict: Verdict
    modes: list[ModeTrace]
    groups: list[GroupTrace]
    notes: list[str]
    withheld: tuple[str, ...] = field(default=(), metadata=OPTIONAL)


@dataclass(slots=True)
class Explanation(Serialisable):
    format: Literal[1]
    device: str
    verdict: Verdict
    policy: str
    results: list[RuleSetTrace]


def trace_check(rule_set: RuleSet, case: Case, result: CheckResult) -> CheckTrace:
    step = Tracer(Point(rule_set, case, result.frequency_mhz)).check(rule_set.checks[result.id])
    return CheckTrace(result.id, result.status, result.frequency_mhz, step, result.reason)


def _trace_term(rule_set: RuleSet, case: Case, total: Sum, term: Term) -> Step:
    step = Tracer(Point(rule_set, case, term.frequency_mhz)).term(total)
    detail = f"largest in mode {term.index}, {term.mode}"
    if term.antenna:
        detail += f", {term.antenna}"
    if term.frequency_mhz is not None:
        detail += f" at {term.frequency_mhz:.7g} MHz"
    step = replace(step, kind="term", name=term.transmitter, detail=detail, label=None, cite=None, evidence=None)
    if term.ratio is None and step.value is not None:
        step.result = f"at least {step.result}: some of its modes or frequencies have no term"
        step.value = None
    return step


def _combined(total: Sum, result: SumResult, shares: list[str]) -> str | None:
    if total.model.combine == "add":
        return " + ".join(shares)
    if total.model.combine == "largest":
        return f"max({', '.join(shares)})"
    return None if result.apart_mm is None else f"the same for {' and '.join(shares)}, {result.apart_mm:.5g} mm apart"


def trace_sum(rule_set: RuleSet, cases: Sequence[Case], result: SumResult, *, derive: bool = True) -> CheckTrace:
    """Trace a sum term by term and, with `derive`, each term back to its inputs."""
    total = rule_set.sums[result.id]
    model = total.model
    by_mode = {(case.transmitter, case.number, case.antenna): case for case in cases}
    terms = [
        _trace_term(rule_set, by_mode[term.transmitter, term.index, term.antenna], total, term) for term in result.terms
    ]
    if not derive:
        terms = [replace(step, children=[]) for step in terms]
    shares = [step.result if step.value is not None else "?" for step in terms]
    step = Step(
        "sum",
        result.id,
        result.status if result.ratio is None else f"{result.ratio:.5g}",
        result.ratio,
        label=model.label,
        formula=total.pair.one_line if total.pair else None,
        substituted=_combined(total, result, shares),
        cite=model.cite,
        evidence=model.evidence,
        source=str(total.written.place()),
        children=terms,
    )
    return CheckTrace(result.id, result.status, None, step, result.reason)
