"""Read a figure that is typed as a regulation prints it, find how far it has moved, and call out a likely slip."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from rfexposure.authoring.amending.form import BranchField, FormField, GridField, TableField
from rfexposure.diagnostics import Problem
from rfexposure.language.flagged import NOT_APPLICABLE, FlaggedArray
from rfexposure.language.syntax import normal_form, outline, parse, unbracketed
from rfexposure.rulebook import sampling
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.printed_tables import NO_FIGURE, typeset
from rfexposure.rulebook.ruleset import Check, RuleSet
from rfexposure.rulebook.sampling import Masks, SampledMovement
from rfexposure.rulebook.static_analysis import conditions, edges, formulas_of
from rfexposure.units.display import show, significant, with_unit
from rfexposure.units.quantities import read_quantity
from rfexposure.units.symbols import UNITS, Unit, find_unit

NOT_GIVEN = "not_applicable('the amended table gives no figure here')"

_LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_DASHES = {NO_FIGURE, "-", "—"}
# A slip of ten on top of a real change, as in 5 for 0.5 where there was 1, still comes to this much.
_SUSPECT_FACTOR = 4.0
_RIVAL_UNITS = ("W/m^2", "mW/cm^2", "W", "mW", "W/kg", "mW/kg", "V/m", "kV/m", "A/m", "mA/m", "min", "s", "cm", "mm")


@dataclass(eq=False)
class NewFigure:
    """A figure is `written` for the file and `shown` to people. A constant's `number` is in its field's unit.

    Once it is tried, `factors` are the least and the greatest of new over old, where both have a figure.
    """

    field: FormField
    written: str
    shown: str
    number: float | None = None
    factors: tuple[float, float] | None = None

    @property
    def entry_key(self) -> str:
        return self.field.entry.written.key

    @property
    def old_words(self) -> str:
        return self._in_words(self.field.written, self.field.shown)

    @property
    def new_words(self) -> str:
        return self._in_words(self.written, self.shown)

    @property
    def size_words(self) -> str:
        if self.factors is None:
            return ""
        least, most = map(_factor_words, self.factors)
        return least if least == most else f"from {least} to {most}"

    def _in_words(self, written: str, shown: str) -> str:
        if shown == NO_FIGURE:
            return "no figure"
        formula, unit = outline(written), self.field.unit
        if formula.has_units and formula.tree.kind == "number":
            return typeset(written)
        is_plain = not formula.has_units and (isinstance(self.field, TableField) or not formula.references)
        return with_unit(shown, typeset(unit.symbol)) if unit and is_plain else shown


def read_figure(field: FormField, typed: str) -> NewFigure | None:
    """Read a typed figure, or return None if it is unchanged. Raises a Problem if it cannot be read."""
    typed = " ".join(typed.split())
    if typed == field.shown or (field.shown == NO_FIGURE and typed in ("", *_DASHES)):
        return None
    figure = _read(field, typed)
    if field.written and normal_form(parse(figure.written)) == normal_form(parse(field.written)):
        return None
    return figure


def _read(field: FormField, typed: str) -> NewFigure:
    is_cell = isinstance(field, TableField)
    if is_cell and typed in _DASHES:
        return NewFigure(field, NOT_GIVEN, NO_FIGURE)
    if not typed or typed in _DASHES:
        remedy = "type the new figure, or a dash if there is no longer any" if is_cell else "type the new figure"
        raise Problem("bad-value", "there is no figure here", remedy)
    if re.fullmatch(r"\d+,\d+( ?[^\d\s].*)?", typed):
        raise Problem("bad-value", f'"{typed}" has a comma', "use a point for decimals, and nothing for thousands")
    text = _as_formula(typed, list(field.entry.variables) if isinstance(field, TableField) else [])
    node = unbracketed(parse(text))
    is_negative = re.fullmatch(r"-[\d.]+", text)
    if is_negative and not (field.unit and field.unit.decibels):
        raise Problem("bad-value", f"{typed} is below zero", "leave the minus sign out")
    if field.unit and (node.kind == "number" or is_negative):
        return _constant(field, field.unit, text[node.start : node.end], has_unit=bool(node.word))
    if isinstance(field, GridField):
        raise Problem("bad-value", f'"{typed}" is not a number', "a cell of this table holds one number")
    return NewFigure(field, text, typeset(text) if is_cell else text)


def _constant(field: FormField, unit: Unit, text: str, has_unit: bool) -> NewFigure:
    """Read a constant, converting it from any other unit. A cell in decibels is kept, since it is round only so."""
    if has_unit:
        number = float(unit.from_si(read_quantity(text, unit)))
        if isinstance(field, TableField) and find_unit(parse(text).word).decibels:
            return NewFigure(field, text, text, number)
        text = significant(number, 10)
    is_bare = not isinstance(field, BranchField) or not unbracketed(field.branch.node).word or unit is UNITS["1"]
    return NewFigure(field, text if is_bare else with_unit(text, unit.symbol), text, float(text))


def _as_formula(typed: str, variables: list[str]) -> str:
    """Undo typesetting, and supply the sign that print leaves out between a number and a variable.

    >>> _as_formula("900/f²", ["f"]), _as_formula("1.375√f", ["f"]), _as_formula("0.026 f^0.68", ["f"])
    ('900/f^2', '1.375 * sqrt(f)', '0.026 * f^0.68')
    """
    text = re.sub(r"[⁻⁰¹²³⁴-⁹]+", lambda raised: f"^{raised[0].translate(_LOWERED)}", typed)
    text = re.sub(r"√ ?([\w.]+)", r"sqrt(\1)", text).replace("√", "sqrt")
    text = re.sub(r" ?[×·] ?", " * ", text)
    factors = "|".join(map(re.escape, ["sqrt", *variables]))
    return re.sub(rf"(?<![\w.])([\d.]+) ?(?=(?:{factors})\b)", r"\1 * ", text)


def _factor_words(factor: float) -> str:
    if factor >= 2:
        return f"{significant(factor, 3)} times as high"
    if 0 < factor <= 1 / _SUSPECT_FACTOR:
        return f"{significant(1 / factor, 3)} times lower"
    return f"{significant(100 * abs(factor - 1), 3)} % {'higher' if factor > 1 else 'lower'}"


def slip_warning(figure: NewFigure) -> str | None:
    """Warn if a figure has moved as far as a lost decimal point or another unit would move it."""
    factors, unit = figure.factors, figure.field.unit
    if factors is None or all(map(_is_plausible, factors)):
        return None
    words = f"{figure.old_words} becomes {figure.new_words}: {figure.size_words}."
    if unit and not unit.decibels and figure.number is not None and not parse(figure.shown).word:
        for rival in map(find_unit, _RIVAL_UNITS):
            if rival.dimension == unit.dimension and _is_plausible(factors[0] * float(rival.scale / unit.scale)):
                typed, meant = with_unit(figure.shown, rival.symbol), show(rival.to_si(figure.number), unit, 6)
                return f"{words} If the notice says {typeset(typed)}, that is {typeset(meant)}."
    return f"{words} Check the decimal point and the unit."


def _is_plausible(factor: float) -> bool:
    return 1 / _SUSPECT_FACTOR < factor < _SUSPECT_FACTOR


class FigureTrials(SampledMovement):
    """The trials sample `name`, which new figures go into: a column, a grid, a value or a check's limit."""

    def __init__(self, before: RuleSet, after: RuleSet, name: str) -> None:
        def result(evaluation: Evaluation) -> FlaggedArray:
            return evaluation.run(evaluation.rule_set.checks[check.name].limit) if check else evaluation.figure(name)

        check = None if name in after.named else after.checks[name.removesuffix(".limit")]
        formulas = [check.limit, *conditions(after, check)] if check else formulas_of(after, after.named[name])
        self.rule_set, self.name = after, name
        self.unit = check.unit if check else after.unit_of(name)
        self.edges = edges(after) or sampling.RADIO_SPECTRUM
        spans = pairwise((self.edges[0] / 10, *self.edges, self.edges[-1] * 10))
        self.round = [sampling.round_between(low, high) for low, high in spans]
        frequency = np.array(sorted({*self.edges, *self.round, *sampling.frequencies([after], a_decade=0)}))
        super().__init__(before, after, sampling.scenarios_for({after: formulas}), frequency, result)

    def reached(self, figure: NewFigure) -> Masks:
        """Tell where the result is this figure, and no other."""
        field, trial, evaluation = figure.field, self.trial, self.trial.evaluation
        masks = [trial.grid(True) if figure.written == NOT_GIVEN else ~np.isnan(self.new)]
        if isinstance(field, TableField):
            table = self.rule_set.tables[field.entry.name]
            variable = trial.numbers(evaluation.run(table.variables[table.band_variable]))
            masks.append(trial.grid(field.band.covers(variable.ravel())))
            masks.append(sum(trial.grid(match).astype(int) for match in evaluation.matches(table)) == 1)
        elif isinstance(field, GridField):
            grid = self.rule_set.grids[field.entry.name]
            for axis, heading in ((grid.rows, field.down), (grid.columns, field.across)):
                masks.append(np.isclose(trial.numbers(evaluation.run(axis.by)), heading, rtol=1e-12, atol=0))
        elif isinstance(field, BranchField):
            masks.append(trial.grid(sampling.takes(evaluation, field.formula, field.branch)))
            if isinstance(field.entry, Check):
                ratio = evaluation.comparison(self.rule_set.checks[field.entry.name]).ratio
                masks.append(~trial.grid(ratio.where(NOT_APPLICABLE)))
        return np.asarray(np.all(masks, axis=0))

    def factors(self, figure: NewFigure) -> tuple[float, float] | None:
        """Find how far a figure has moved. Two constants need no trial, which might not reach them."""
        unit = figure.field.unit
        with suppress(ValueError):  # the old figure may be a formula
            if unit and figure.number is not None and (old := unit.to_si(float(figure.field.shown))):
                factor = float(unit.to_si(figure.number) / old)
                return factor, factor
        factors = self.factor[self.reached(figure) & np.isfinite(self.factor)]
        return (float(factors.min()), float(factors.max())) if len(factors) else None


_trials = lru_cache(maxsize=16)(FigureTrials)


def trials_of(before: RuleSet, after: RuleSet, field: FormField) -> FigureTrials:
    if isinstance(field, TableField):
        return _trials(before, after, f"{field.entry.name}.{field.column}")
    return _trials(before, after, f"{field.entry.name}.limit" if isinstance(field.entry, Check) else field.entry.name)
