"""Check each kind of entry, and build its definition.

A builder stops at its first fault, except that `_run_all` goes through steps that do not depend on one another.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any, TypeVar

from rfexposure.diagnostics import KeyPath, Problem, suggestion
from rfexposure.files.structure import validate
from rfexposure.language.checker import NUMBER, Type, type_of_unit
from rfexposure.language.syntax import CONSTANTS, ratio_name
from rfexposure.rulebook.bands import Band, find_gaps_and_overlaps, read_band
from rfexposure.rulebook.inputs import FREQUENCY, Input, NamedBand, band_key, declare
from rfexposure.rulebook.loading import models
from rfexposure.rulebook.loading.choices import find_choice_faults
from rfexposure.rulebook.loading.linker import EntryReader, Reported
from rfexposure.rulebook.loading.raw_entries import RawEntry
from rfexposure.rulebook.ruleset import (
    PAIR_NAMES,
    Axis,
    BandColumn,
    BandRow,
    BandTable,
    Check,
    Conditional,
    Definition,
    Formula,
    Grid,
    Named,
    Referral,
    Sum,
    Value,
)
from rfexposure.units.quantities import read_range
from rfexposure.units.symbols import LENGTH, PLAIN, UNITS, Dimension, find_unit, si_unit

T = TypeVar("T")
R = TypeVar("R")


def build_entry(entry: EntryReader) -> dict[str, Type]:
    """Add an entry's definition to the rule set, and return the types of the names that formulas can read."""
    written, rule_set, found = entry.written, entry.rule_set, entry.linker.found
    faults = [fault for each in written.branchings for fault in find_choice_faults(each, entry.entries["inputs"])]
    found += faults
    model = validate(models.SECTIONS[written.section], written.data, written.place, found)
    if model is None or faults:
        raise Reported
    definition = _BUILDERS[written.section](entry, model)
    if definition is None:
        return {}
    getattr(rule_set, written.section)[written.name] = definition
    named: dict[str, Named] = {}
    if isinstance(definition, BandTable):
        named = {f"{written.name}.{column}": BandColumn(definition, column) for column in definition.units}
    elif isinstance(definition, Named):
        named = {written.linked_name: definition}
    rule_set.named |= named
    return {name: rule_set.type_of(name) for name in named}


def _run_all(*steps: Callable[[], Any]) -> list[Any]:
    """Run every step even after one fails, so that all their faults are reported."""
    results, failed = [], False
    for step in steps:
        try:
            results.append(step())
        except Reported:
            failed = True
    if failed:
        raise Reported
    return results


def _run_each(step: Callable[[T], R], keys: Iterable[T]) -> dict[T, R]:
    """Run a step for every key even after one fails, and return its result for each."""
    steps = {key: partial(step, key) for key in keys}
    return dict(zip(steps, _run_all(*steps.values()), strict=True))


def _input(entry: EntryReader, model: models.InputModel) -> Input:
    declared = declare(entry.written, model, entry.linker.found)
    if declared is None:
        raise Reported
    if declared.name == FREQUENCY and (declared.type != type_of_unit(UNITS["Hz"]) or declared.default):
        message = f"{FREQUENCY} must be a frequency, with no default"
        raise entry.refuse((), "bad-value", message, 'write unit = "MHz" and type = "range"')
    _check_partners(entry, model)
    for choice in model.implied_by.keys() - set(model.choices or ()):
        remedy = suggestion(choice, model.choices or (), "the choices are")
        raise entry.refuse(("implied_by",), "unknown-choice", f'"{choice}" is not one of the choices', remedy)
    if model.kept_as is not None:
        _check_keeper(entry, declared, "kept_as", "quantity", declared.unit.dimension)
    if model.counted_as is not None:
        _check_keeper(entry, declared, "counted_as", "list", PLAIN)
    return declared


def _check_partners(entry: EntryReader, model: models.InputModel) -> None:
    """Check the other inputs that an input names."""
    partners = {"plus_minus": "tolerance", "same_length_as": "list", "kept_as": "quantity", "counted_as": "quantity"}
    for key, partner_type in partners.items():
        if (partner := getattr(model, key)) is not None:
            entry.require("inputs", key)
            if entry.entries["inputs"][partner].data.get("type", "quantity") != partner_type:
                message = f'"{partner}" is not a {partner_type}'
                raise entry.refuse((key,), "bad-value", message, f'name an input of type = "{partner_type}"')
    for name in (*model.scaled_with, *model.scaled_with.values()):
        entry.require("inputs", "scaled_with", name=name)
    for name in model.keeps:
        entry.require("inputs", "keeps", name=name)


def _check_keeper(entry: EntryReader, declared: Input, key: str, own_type: str, dimension: Dimension) -> None:
    """Check that the input which keeps what this one leaves behind is able to hold it."""
    keeper = entry.formula(key)
    can_hold = keeper.type.kind == "number" and keeper.type.dimension == dimension
    if declared.model.type != own_type or declared.is_text or not can_hold:
        message = f'"{keeper.text}" cannot hold what this input leaves'
        raise entry.refuse((key,), "bad-value", message, f"{key} takes a {own_type} to {dimension}")


@lru_cache(maxsize=1024)
def _frequency_range(text: str) -> tuple[float, float]:
    return read_range(text, UNITS["MHz"])


def _add_band(entry: EntryReader, model: models.BandModel) -> None:
    """Add a named band to the rule set, under its name and each of its aliases."""
    band = NamedBand(entry.written.name, model, entry.read(_frequency_range, "range"))
    if band.span[0] <= 0:
        raise entry.refuse(("range",), "out-of-range", "a band must lie above 0 Hz", "correct the range")
    for name in (band.name, *model.aliases):
        other = entry.rule_set.bands.setdefault(band_key(name), band)
        if other is not band:
            raise entry.refuse((), "duplicate-name", f'"{name}" also names "{other.name}"', "drop one")


def _value(entry: EntryReader, model: models.ValueModel) -> Value:
    formula, unit, _ = _run_all(
        lambda: entry.formula("formula"),
        lambda: None if model.unit is None else entry.read(find_unit, "unit"),
        lambda: entry.require("inputs", "estimate_of"),
    )
    offered: Type = formula.type
    if unit is None:
        unit = UNITS["dB"] if offered.in_decibels and offered.dimension == PLAIN else si_unit(offered.dimension)
    else:
        entry.in_unit(formula, unit)
        offered = Type("number", unit.dimension, bool(unit.decibels) or (offered.in_decibels and not unit.family))
    if model.at_least is not None and not offered.is_quantity:
        raise entry.refuse(("at_least",), "type-mismatch", f"{offered} has no least value", "remove at_least")
    floor = None if model.at_least is None else entry.in_unit(entry.formula("at_least"), unit)
    return Value(entry.written, model, formula, offered, unit, floor)


def _table(entry: EntryReader, model: models.TableModel) -> BandTable:
    units = _run_each(partial(entry.read, find_unit, "columns"), model.columns)

    def require_column(path: KeyPath, name: str) -> None:
        if name not in units:
            message = f'the table has no column "{name}"'
            raise entry.refuse((*path, name), "unknown-key", message, suggestion(name, units, "columns"))

    def variable(name: str) -> Formula:
        if name in CONSTANTS:
            raise entry.refuse(("by", name), "bad-name", f'"{name}" already has a meaning', "choose another")
        return entry.number("by", name)

    def cell(index: int, name: str) -> Formula:
        require_column(("rows", index), name)
        return entry.in_unit(entry.formula("rows", index, name, local=dict.fromkeys(model.by, NUMBER)), units[name])

    def cells(index: int) -> dict[str, Formula]:
        _run_each(partial(require_column, ("rows", index, "column_evidence")), model.rows[index].column_evidence)
        return _run_each(partial(cell, index), model.rows[index].model_extra or ())

    variables, bands, rows, *_ = _run_all(
        lambda: _run_each(variable, model.by),
        lambda: _row_bands(entry, model),
        lambda: _run_each(cells, range(len(model.rows))).values(),
        lambda: _run_each(partial(require_column, ("headings",)), model.headings),
        lambda: _run_each(partial(require_column, ("column_evidence",)), model.column_evidence),
    )
    return BandTable(entry.written, model, variables, units, list(map(BandRow, bands, rows, model.rows)))


def _row_bands(entry: EntryReader, model: models.TableModel) -> list[Band]:
    entry.linker.count(entry.written, ("rows",), 3 * len(model.rows))
    bands = _run_all(*(partial(entry.read, read_band, "rows", index, "band") for index in range(len(model.rows))))
    expected = bands[0].variable if bands[0].variable in model.by else next(iter(model.by))
    problems = [
        (index, Problem("bad-band", f'this band is in "{band.variable}"', f'write every band in "{expected}"'))
        for index, band in enumerate(bands)
        if band.variable != expected
    ]
    if not problems:
        faults = find_gaps_and_overlaps(bands, model.shared_edges == "lower")
        problems = [(index, fault) for index, fault in faults if not (model.gaps and fault.code == "band-gap")]
    for index, problem in problems:
        entry.linker.report(entry.written, ("rows", index, "band"), problem)
    if problems:
        raise Reported
    return bands


def _grid(entry: EntryReader, model: models.GridModel) -> Grid:
    def axis(name: str, stated: models.AxisModel) -> Axis:
        if any(lower >= higher for lower, higher in pairwise(stated.at)):
            raise entry.refuse((name, "at"), "bad-grid", "the headings do not rise", "put them in order")
        return Axis(stated, entry.number(name, "by"), entry.condition(name, "linear_when"))

    def check_shape() -> None:
        counts: list[tuple[KeyPath, int, int]] = [(("cells",), len(model.cells), len(model.rows.at))]
        counts += [(("cells", index), len(row), len(model.columns.at)) for index, row in enumerate(model.cells)]
        for path, found, wanted in counts:
            if found != wanted:
                message = f"there are {found} entries here for {wanted} headings"
                raise entry.refuse(path, "bad-grid", message, "give one entry for each heading")

    unit, rows, columns, _ = _run_all(
        lambda: entry.read(find_unit, "unit"),
        lambda: axis("rows", model.rows),
        lambda: axis("columns", model.columns),
        check_shape,
    )
    return Grid(entry.written, model, unit, rows, columns)


def _check(entry: EntryReader, model: models.CheckModel) -> Check:
    unit, when, value, limit, estimated, tie_break, *_ = _run_all(
        lambda: entry.read(find_unit, "unit"),
        lambda: entry.condition("when"),
        lambda: entry.formula("value"),
        lambda: entry.formula("limit"),
        lambda: entry.condition("estimate", "when"),
        lambda: entry.number("tie_break") if model.tie_break else None,
        lambda: entry.require("inputs", "estimate", "needs"),
        lambda: entry.require("requirements", "requirement"),
        lambda: _check_lifts(entry, model),
    )
    _run_each(partial(entry.in_unit, unit=unit), (value, limit))
    is_field = unit.dimension.is_amplitude
    if model.squared is None and is_field and model.requirement:
        message = "say whether the ratio of this field strength is squared"
        raise entry.refuse((), "missing-key", message, "add squared = true for heating, or squared = false")
    squared = is_field if model.squared is None else model.squared
    return Check(entry.written, model, when, value, limit, unit, squared, estimated, tie_break)


def _sum(entry: EntryReader, model: models.SumModel) -> Sum:
    _check_sum_keys(entry, model)
    term, when, *_ = _run_all(
        lambda: _term(entry, model),
        lambda: entry.condition("when"),
        lambda: entry.require("requirements", "requirement"),
        lambda: _check_lifts(entry, model),
    )
    used = [entry.rule_set.named[name] for name in term.names]
    scale = min((check.margin_scale for check in used if isinstance(check, Check)), default=10)
    if model.combine != "pairs":
        return Sum(entry.written, model, when, term, scale)
    local = dict(zip(PAIR_NAMES, (term.type, term.type, Type("number", LENGTH)), strict=True))
    position, pair = _run_all(
        lambda: _position(entry), lambda: entry.in_unit(entry.formula("pair", local=local), UNITS["1"])
    )
    return Sum(entry.written, model, when, term, scale, si_unit(term.type.dimension), position, pair)


def _check_sum_keys(entry: EntryReader, model: models.SumModel) -> None:
    if (model.of is None) == (model.term is None):
        message = "a sum needs either `of` or `term`"
        raise entry.refuse((), "bad-value", message, "list its checks in `of`, or give a formula as `term`")
    if model.of is None and "take" in model.model_fields_set:
        remedy = "remove `take`, and write max_applicable(...) in the term"
        raise entry.refuse(("take",), "bad-value", "`take` chooses among the checks in `of`", remedy)
    for key in ("position", "pair"):
        is_stated = getattr(model, key) is not None
        if is_stated and model.combine != "pairs":
            raise entry.refuse((key,), "bad-value", f"`{key}` is for pairs", 'add combine = "pairs"')
        if not is_stated and model.combine == "pairs":
            remedy = f"add it. {models.SumModel.model_fields[key].description}"
            raise entry.refuse((), "missing-key", f'"{key}" is missing', remedy)


def _term(entry: EntryReader, model: models.SumModel) -> Formula:
    if model.of:
        _run_each(partial(entry.require, "checks", "of"), range(len(model.of)))
        ratios = ", ".join(map(ratio_name, model.of))
        function = "min_known" if model.take == "lowest" else "max_applicable"
        text = f"{function}({ratios})" if len(model.of) > 1 else ratios
        return entry.linker.formula(entry.written, ("of",), text, {})
    if model.combine != "pairs":
        return entry.number("term")
    term = entry.formula("term")
    if not term.type.is_quantity:
        message = f"a quantity is needed, but this is {term.type}"
        raise entry.refuse(("term",), "type-mismatch", message, "give one figure for each member")
    return term


def _position(entry: EntryReader) -> Formula:
    entry.require("inputs", "position")
    position = entry.formula("position")
    if not position.type.is_list or position.type.dimension != LENGTH:
        remedy = 'name an input with type = "list" and a unit such as "mm"'
        raise entry.refuse(("position",), "type-mismatch", f'"{position.text}" is not a list of lengths', remedy)
    return position


def _named_tests(entry: EntryReader, key: str) -> dict[int, RawEntry]:
    """Find the checks and sums in a list, by index. An inherited list may name one that was since removed."""
    tests = entry.entries["checks"] | entry.entries["sums"]
    names, source = entry.written.data[key], entry.rule_set.source
    is_own = entry.written.origin((key,)).source is source and "exported" not in source.data
    for index, name in enumerate(names):
        if is_own and name not in tests:
            message = f'there is no check or sum "{name}"'
            raise entry.refuse((key, index), "unknown-name", message, suggestion(name, tests))
    return {index: tests[name] for index, name in enumerate(names) if name in tests}


def _check_lifts(entry: EntryReader, model: models.TestModel) -> None:
    if not model.lifts:
        return
    if model.kind != "exemption":
        remedy = 'remove `lifts`, or write kind = "exemption"'
        raise entry.refuse(("lifts",), "bad-value", "only an exemption can lift a limit", remedy)
    for index, lifted in _named_tests(entry, "lifts").items():
        if lifted.data.get("kind") != "limit":
            message = f'"{lifted.name}" is not a limit'
            raise entry.refuse(("lifts", index), "bad-value", message, 'list only those of kind = "limit"')
        if entry.written.section == "sums" and lifted.section == "checks":
            message = f'"{lifted.name}" is a check, which a sum cannot lift'
            raise entry.refuse(("lifts", index), "bad-value", message, "list only sums")


def _referral(entry: EntryReader, model: models.ReferralModel) -> Referral:
    when = entry.condition("when")
    needs = None if model.needs is None else entry.formula("needs")
    _named_tests(entry, "tests")
    return Referral(entry.written, model, when, needs)


def _note(entry: EntryReader, model: models.NoteModel) -> Conditional[models.EntryModel]:
    for index in range(len(model.solving)):
        entry.require("inputs", "solving", index)
    for name in model.trying:
        entry.require("inputs", "trying", name, name=name)
        if entry.linker.build(name) is None:
            raise Reported
        declared = entry.rule_set.inputs[name]
        if declared.model.type in ("list", "range"):
            raise entry.refuse(("trying", name), "bad-value", f"{name} cannot be tried", "name an input with one value")
        entry.read(declared.read, "trying", name)
    return _conditional(entry, model)


def _conditional(entry: EntryReader, model: models.EntryModel) -> Conditional[models.EntryModel]:
    return Conditional(entry.written, model, entry.condition("when"))


def _invariant(entry: EntryReader, model: models.InvariantModel) -> Conditional[models.InvariantModel]:
    holds, _ = _run_all(lambda: entry.condition("holds"), lambda: entry.read(_frequency_range, "over"))
    return Conditional(entry.written, model, holds)


def _wording(entry: EntryReader, model: models.EntryModel) -> Definition[models.EntryModel]:
    """Build an entry with no formula. Lint checks its names, so removing a check never stops a file loading."""
    return Definition(entry.written, model)


_BUILDERS: dict[str, Callable[[EntryReader, Any], object]] = {
    "inputs": _input,
    "bands": _add_band,
    "tables": _table,
    "grids": _grid,
    "values": _value,
    "requirements": _conditional,
    "checks": _check,
    "sums": _sum,
    "referrals": _referral,
    "notes": _note,
    "statements": _conditional,
    "invariants": _invariant,
    "routes": _wording,
    "forms": _wording,
}
