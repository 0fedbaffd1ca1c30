"""Find the faults that show only when figures are worked out: steps, broken invariants, and faulty limits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rfexposure.diagnostics import Diagnostic, Place, gathering
from rfexposure.files.source import Source
from rfexposure.language.evaluator import ArithmeticFault, Evaluator
from rfexposure.language.flagged import BROKEN, MISSING, NOT_APPLICABLE, FlaggedArray
from rfexposure.language.masks import at, both, negate
from rfexposure.rulebook import sampling
from rfexposure.rulebook.limits import limit_in_force
from rfexposure.rulebook.loading.models import InvariantModel
from rfexposure.rulebook.ruleset import BandColumn, BandRow, BandTable, Check, Conditional, Formula, RuleSet
from rfexposure.rulebook.sources import adopter_among, is_shipped
from rfexposure.rulebook.static_analysis import conditions, names_behind, scale_of
from rfexposure.units.display import show, significant
from rfexposure.units.quantities import read_range
from rfexposure.units.symbols import UNITS

# Regulators round their tables, so neighbouring rows rarely meet exactly.
LARGEST_ROUNDING = 0.05
# In metres: far enough that no limit for use at the body applies.
_FAR = 1e3


class ColumnStep(NamedTuple):
    """A column steps at the lower edge of the row `above`. Figures are SI, and `cell` is the likelier slip."""

    above: BandRow
    column: str
    before: float
    after: float
    cell: Formula
    words: str


def find_jumps(rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Find each step between two rows that no `jump` declares, and each `jump` that declares none."""
    for table in rule_set.tables.values():
        subject = table.written.key + (f" ({table.model.cite})" if table.model.cite else "")
        for below, index, steps in _steps_at_edges(rule_set, table):
            above, jump = table.rows[index], table.written.origin(("rows", index, "jump"))
            # The jump of a split band serves both its edges, and may be needed at one only.
            is_own = jump.source is rule_set.source and "split_rows" not in jump.path
            if not above.declares_jump:
                remedy = (
                    "check both rows against the regulation; if it really steps there, "
                    f'add jump = "the reason" to the row "{above.band.text}"'
                )
                for step in steps:
                    yield Diagnostic("undeclared-jump", step.cell.place(), f"in {subject}: {step.words}", remedy)
            elif is_own and not steps and below.cells.keys() == above.cells.keys():
                message = f"no figure steps by more than {LARGEST_ROUNDING:.0%} at the lower edge of this row"
                remedy = "check the row, or remove `jump`, which would hide a later slip"
                yield Diagnostic("needless-jump", jump.place(), message, remedy, "warning")


def undeclared_steps(rule_set: RuleSet, table: BandTable) -> list[ColumnStep]:
    return [step for *_, steps in _steps_at_edges(rule_set, table) for step in steps if not step.above.declares_jump]


def _steps_at_edges(rule_set: RuleSet, table: BandTable) -> Iterator[tuple[BandRow, int, list[ColumnStep]]]:
    """Yield the lower row, the index of the upper, and the steps between them, wherever two rows meet."""
    cells = [cell for row in table.rows for cell in row.cells.values()]
    others = [formula for name, formula in table.variables.items() if name != table.band_variable]
    # Whatever the cells read besides the band's own variable needs trial values.
    reads_more = others or any(cell.names for cell in cells)
    scenarios = sampling.combinations(sampling.trial_options({rule_set: [*cells, *others]}) if reads_more else {})
    for (_, below), (index, above) in pairwise(_by_band(table)):
        if below.band.high >= above.band.low:  # otherwise a declared gap
            yield below, index, list(_steps(rule_set, table, below, above, scenarios))


def _steps(
    rule_set: RuleSet, table: BandTable, below: BandRow, above: BandRow, scenarios: list[sampling.Scenario]
) -> Iterator[ColumnStep]:
    edge, variable = above.band.low, table.band_variable
    scale = scale_of(rule_set, table.variables[variable].tree)
    frequency = np.array([edge / scale]) if scale else sampling.frequencies([rule_set], a_decade=0)[1::3]
    trial = sampling.SampledRules(rule_set, scenarios, frequency)

    def resolve(name: str) -> FlaggedArray:
        if name == variable:
            return FlaggedArray(np.float64(edge), {})
        evaluation = trial.evaluation
        return evaluation.run(table.variables[name]) if name in table.variables else evaluation.figure(name)

    def at_edge(cell: Formula) -> sampling.Floats:
        figure = Evaluator(resolve, cell).run(cell.tree)
        data = cell.plain_unit.to_si(figure.data) if cell.plain_unit else figure.data
        return np.ravel(trial.grid(np.where(figure.known, data, np.nan)))

    for column, unit in table.units.items():
        if column not in below.cells or column not in above.cells:
            continue
        lower, upper = below.cells[column], above.cells[column]
        with np.errstate(all="ignore"):
            before, after = at_edge(lower), at_edge(upper)
            step = np.nan_to_num(np.abs(after - before) / np.minimum(np.abs(before), np.abs(after)))
        worst = int(np.argmax(step))
        if step[worst] > LARGEST_ROUNDING * (1 + 1e-9):
            given = sampling.scenario_text(rule_set, scenarios[worst // len(frequency)])
            amended = [cell for cell in (upper, lower) if cell.source is rule_set.source]
            text = (
                f"{table.model.headings.get(column, column)} steps at {variable} = {significant(edge, 12)} "
                f'from {show(before[worst], unit, 4)} ("{lower.one_line}" in row "{below.band.text}") '
                f'to {show(after[worst], unit, 4)} ("{upper.one_line}" in row "{above.band.text}")'
            )
            text += f" with {given}" if given else ""
            yield ColumnStep(above, column, float(before[worst]), float(after[worst]), (amended or [upper])[0], text)


def find_holes(rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Find each empty cell between two filled ones, which would lift a limit in silence."""
    limits = (check.limit for check in rule_set.checks.values() if check.model.kind == "limit")
    for name in sorted(names_behind(rule_set, limits)):
        column = rule_set.named[name]
        if not isinstance(column, BandColumn) or column.table.model.gaps:
            continue
        rows = _by_band(column.table)
        given = [place for place, (_, row) in enumerate(rows) if column.name in row.cells]
        for index, row in rows[min(given, default=0) : max(given, default=0)]:
            if column.name not in row.cells:
                written = column.table.written
                message = f'in {written.key}: row "{row.band.text}" has no {column.name}, though rows on both sides do'
                remedy = f"add the figure; if there really is none, write {column.name} = \"not_applicable('why')\""
                yield Diagnostic("undeclared-hole", written.place(("rows", index, "band")), message, remedy)


def _by_band(table: BandTable) -> list[tuple[int, BandRow]]:
    return sorted(enumerate(table.rows), key=lambda numbered: (numbered[1].band.low, numbered[1].band.high))


def _point(trial: sampling.SampledRules, row: int) -> str:
    scenario, step = divmod(row, len(trial.frequency))
    given = sampling.scenario_text(trial.evaluation.rule_set, trial.scenarios[scenario])
    return f"at {significant(trial.frequency[step] / 1e6, 7)} MHz" + (f" with {given}" if given else "")


def _faults(trial: sampling.SampledRules, figure: FlaggedArray) -> Iterator[Diagnostic]:
    for flag, mask in figure.flags.items():
        if flag.kind == BROKEN:
            fault: ArithmeticFault = flag.subject
            where = _point(trial, int(np.argmax(trial.grid(mask))))
            message = f"{fault.origin.written.key} gives {fault.problem} {where}"
            remedy = "correct the formula, or exclude this case with `when` or `if`"
            yield Diagnostic("arithmetic", fault.origin.place(fault.span), message, remedy)


def find_broken_invariants(rule_set: RuleSet) -> list[Diagnostic]:
    # A scheme with no table waits for those of the country that adopts it.
    if rule_set.header.kind == "library" and "adopts" in rule_set.source.data and not rule_set.tables:
        return []
    found: list[Diagnostic] = []
    for invariant in rule_set.invariants.values():
        with gathering(found):
            found += InvariantTrial(rule_set, invariant).faults()
    return found


class InvariantTrial(sampling.SampledRules):
    """A trial works an invariant out over its range of frequencies, and holds where it is `broken`."""

    def __init__(self, rule_set: RuleSet, invariant: Conditional[InvariantModel]) -> None:
        def read(index: int) -> sampling.Scenario:
            given = invariant.model.given[index]
            return sampling.read_given(rule_set, given, lambda name: invariant.written.place(("given", index, name)))

        frequency = sampling.frequencies([rule_set], read_range(invariant.model.over, UNITS["MHz"]))
        super().__init__(rule_set, [read(index) for index in range(len(invariant.model.given))], frequency)
        assert invariant.when
        self.rule_set, self.invariant, self.formula = rule_set, invariant, invariant.when
        # The team's file that has taken the invariant in with its scheme.
        self.adopter = adopter_among(rule_set.files) if is_shipped(self.formula.source) else None
        self.broken: sampling.Masks = self.grid(self.evaluation.run(self.formula).fails)
        if self.formula.source is not rule_set.source:  # a library does not know the scope of those who take it in
            self.broken = self.broken & self.in_scope
        if self.adopter:
            # A lone frequency does not count. On an edge that two rows share, the figures may come from either.
            beside = np.pad(self.broken, ((0, 0), (1, 1)))
            self.broken = self.broken & (beside[:, :-2] | beside[:, 2:])

    def faults(self) -> Iterator[Diagnostic]:
        written, model, holds = self.invariant.written, self.invariant.model, self.evaluation.run(self.formula)
        subject = f"{written.key} ({model.label})" if model.label else written.key
        yield from _faults(self, holds)
        if self.broken.any():
            yield self._first_break(subject)
        elif both(holds.where(MISSING), negate(holds.where(NOT_APPLICABLE))) is not False:
            message = f"{subject} cannot be tested without {', '.join(sampling.missing_from(holds))}"
            remedy = "state it in `given`, as given = [{ ... }]"
            yield Diagnostic("untested-invariant", self.formula.place(), message, remedy)
        # A scheme's invariant may concern figures that the country lacks.
        elif holds.known is False and holds.where(BROKEN) is False and not self.adopter:
            message = f"{subject} applies nowhere over {model.over}, so it tests nothing"
            yield Diagnostic("untested-invariant", written.place(("over",)), message, "correct `over` or `given`")

    def _first_break(self, subject: str) -> Diagnostic:
        scenario = int(np.argmax(self.broken.any(axis=1)))
        first, end = next(sampling.runs(self.broken[scenario : scenario + 1]))
        row = scenario * len(self.frequency) + (first + end - 1) // 2
        low, high = (significant(self.frequency[step] / 1e6, 6) for step in (first, end - 1))
        span = f" from {low} to {high} MHz;" if low != high else ":"
        figures = ", ".join(self._figures_at(row))
        message = f"{subject} does not hold{span} {_point(self, row)}, {figures or 'it is false'}"
        place, remedy = self.formula.place(), "check these figures against the regulation"
        if self.adopter:
            place, key = self._adopters_figure(row) or self.adopter.place(("adopts",)), self.invariant.written.key
            remedy += f'; if it really has them so, add remove = ["{key}"] below the line with adopts'
        elif cells := list(self._cells_read(self.formula.names, row)):  # the slip is more often there than in it
            remedy += f": {', '.join(dict.fromkeys(str(cell.place()) for cell in cells))}"
        return Diagnostic("broken-invariant", place, message, remedy)

    def _figures_at(self, row: int) -> Iterator[str]:
        for name in self.formula.names:
            figure = self.evaluation.figure(name)
            number = np.asarray(at(figure.data, row))
            if (
                name not in self.rule_set.inputs
                and at(figure.known, row)
                and number.dtype.kind == "f"
                and not number.ndim
            ):
                yield f"{name} = {show(float(number), self.rule_set.unit_of(name), 4)}"

    def _cells_read(self, names: Iterable[str], row: int) -> Iterator[Formula]:
        for definition in map(self.rule_set.named.get, names):
            if isinstance(definition, BandColumn):
                for each, match in zip(definition.table.rows, self.evaluation.matches(definition.table), strict=True):
                    if at(match, row) and definition.name in each.cells:
                        yield each.cells[definition.name]

    def _adopters_figure(self, row: int) -> Place | None:
        """Find a figure of the adopter's that a scheme's broken invariant reads, since it holds of the scheme alone."""
        rule_set, figure = self.rule_set, self.evaluation.figure
        behind = sorted(names_behind(rule_set, [self.formula]))
        # Of the columns behind it, those count whose figure it reads in this row, and not another choice's.
        read = [at(figure(name).data, row) for name in self.formula.names]
        columns = [name for name in behind if isinstance(rule_set.named[name], BandColumn)]
        figures = list(self._cells_read((name for name in columns if at(figure(name).data, row) in read), row))
        figures += [rule_set.values[name].formula for name in behind if name in rule_set.values]
        return next((each.place() for each in figures if not is_shipped(each.source)), None)


def find_arithmetic_faults(rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Find each limit that has no value, or none above zero, where its check applies."""
    frequency = sampling.frequencies([rule_set], a_decade=2)
    for check in rule_set.checks.values():
        options = sampling.trial_options({rule_set: [check.limit, *conditions(rule_set, check)]})
        trial = sampling.SampledRules(rule_set, sampling.combinations(options), frequency)
        limit = limit_in_force(trial.evaluation, check)
        yield from _faults(trial, limit)
        spent = trial.grid(limit.known) & trial.grid(limit.data <= 0)
        if spent.any():
            where = _point(trial, int(np.argmax(spent)))
            message = f"{check.written.key} gives a limit of zero or less {where}"
            yield Diagnostic("arithmetic", check.limit.place(), message, "correct it, or exclude this case with `when`")


def find_unlimited_choices(rule_set: RuleSet, adopter: Source) -> Iterator[Diagnostic]:
    """Find each choice, such as a population, that is in scope although the scheme's first limits omit it."""
    limits = [each for each in rule_set.checks.values() if each.model.kind == "limit" and not each.model.requirement]
    for name in sorted(names_behind(rule_set, [each.limit for each in limits[:1]]) & rule_set.inputs.keys()):
        limited, covered = _sort_choices(rule_set, name, limits)
        if limited and covered:
            narrowed = " and ".join(f"{name} != '{choice}'" for choice in covered)
            message = f"the scope takes in {name} = {', '.join(covered)}, for which the file has no levels"
            remedy = f"add its table; if the regulation leaves it out, end the scope with: and {narrowed}"
            place = adopter.place(("scope",) if "scope" in adopter.data else ("adopts",))
            yield Diagnostic("missing-choice", place, message, remedy)


def _sort_choices(rule_set: RuleSet, name: str, limits: list[Check]) -> tuple[list[str], list[str]]:
    """Sort an input's choices into those with a limit somewhere, and those with none that are in scope."""
    frequency = sampling.frequencies([rule_set], a_decade=0)
    limited, covered = [], []
    for choice in rule_set.inputs[name].model.choices or []:
        trial = sampling.SampledRules(rule_set, [{name: choice, "distance": _FAR}], frequency)
        in_force = (limit_in_force(trial.evaluation, check) for check in limits)
        if any(trial.grid(negate(each.where(NOT_APPLICABLE))).any() for each in in_force):
            limited.append(choice)
        elif trial.grid(trial.evaluation.scope.holds).any():
            covered.append(choice)
    return limited, covered
