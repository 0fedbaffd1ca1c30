"""Read a figure that is typed as a regulation prints it, say how far it has moved, and call out a likely slip."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass

from rfexposure.authoring.amending.form import BranchField, FormField, GridField, TableField
from rfexposure.diagnostics import Problem
from rfexposure.language.syntax import Node, outline, parse, unbracketed
from rfexposure.rulebook.printed_tables import NO_FIGURE, typeset
from rfexposure.units.display import significant, with_unit
from rfexposure.units.quantities import read_quantity
from rfexposure.units.symbols import UNITS, Unit, find_unit

NOT_GIVEN = "not_applicable('the amended table gives no figure here')"

_LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_DASHES = {NO_FIGURE, "-", "—"}
# A slip of ten on top of a real change, as in 5 for 0.5 where there was 1, still comes to this much.
_SUSPECT_FACTOR = 4.0
_RIVAL_UNITS = ("W/m^2", "mW/cm^2", "W", "mW", "W/kg", "mW/kg", "V/m", "kV/m", "A/m", "mA/m", "min", "s", "cm", "mm")


@dataclass(frozen=True)
class NewFigure:
    """A figure is `written` for the file and `shown` to people. A constant's `number` is in its field's unit."""

    field: FormField
    written: str
    shown: str
    number: float | None = None

    @property
    def old_words(self) -> str:
        return self._in_words(self.field.written, self.field.shown)

    @property
    def new_words(self) -> str:
        return self._in_words(self.written, self.shown)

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
    if field.written and _shape(parse(figure.written)) == _shape(parse(field.written)):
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
    if re.fullmatch(r"-[\d.]+", text) and not (field.unit and field.unit.decibels):
        raise Problem("bad-value", f"{typed} is below zero", "leave the minus sign out")
    if field.unit and (node.kind == "number" or re.fullmatch(r"-[\d.]+", text)):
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


def _shape(node: Node) -> Hashable:
    """Reduce a formula so that spacing, needless brackets and the spelling of a number make no difference."""
    node = unbracketed(node)
    if node.kind == "number":
        return f"{node.value:.12g}", node.word
    return node.kind, node.word, tuple(map(_shape, node.parts))


def _factor_words(factor: float) -> str:
    if factor >= 2:
        return f"{significant(factor, 3)} times as high"
    if 0 < factor <= 1 / _SUSPECT_FACTOR:
        return f"{significant(1 / factor, 3)} times lower"
    return f"{significant(100 * abs(factor - 1), 3)} % {'higher' if factor > 1 else 'lower'}"


def size_words(factors: tuple[float, float] | None) -> str:
    if factors is None:
        return ""
    least, most = (_factor_words(factor) for factor in factors)
    return least if least == most else f"from {least} to {most}"


def slip_warning(figure: NewFigure, factors: tuple[float, float] | None) -> str | None:
    """Warn if a figure has moved as far as a lost decimal point or another unit would move it."""
    if factors is None or (factors[0] > 1 / _SUSPECT_FACTOR and factors[1] < _SUSPECT_FACTOR):
        return None
    unit = figure.field.unit
    words = f"{figure.old_words} becomes {figure.new_words}: {size_words(factors)}."
    rival = _likelier_unit(unit, factors[0]) if unit and not unit.decibels else None
    if unit and rival and figure.number is not None and not parse(figure.shown).word:
        converted = significant(float(unit.from_si(rival.to_si(figure.number))), 6)
        typed, meant = with_unit(figure.shown, rival.symbol), with_unit(converted, unit.symbol)
        return f"{words} If the notice says {typeset(typed)}, that is {typeset(meant)}."
    return f"{words} Check the decimal point and the unit."


def _likelier_unit(unit: Unit, factor: float) -> Unit | None:
    """Find a unit in which the same number would be near the old figure."""
    for rival in map(find_unit, _RIVAL_UNITS):
        converted = factor * float(rival.scale / unit.scale)
        if rival.dimension == unit.dimension and 1 / _SUSPECT_FACTOR < converted < _SUSPECT_FACTOR:
            return rival
    return None
