"""Build and check inputs, values and wording. Each builder returns the names that it offers to formulas."""

from __future__ import annotations

from functools import lru_cache, partial

from rfexposure.diagnostics import suggestion
from rfexposure.language.checker import Type, type_of_unit
from rfexposure.rulebook.inputs import FREQUENCY, Input, NamedBand, band_key, declare
from rfexposure.rulebook.loading import models
from rfexposure.rulebook.loading.build import Build, each
from rfexposure.rulebook.loading.entry_model import EntryModel
from rfexposure.rulebook.loading.linker import Reported
from rfexposure.rulebook.loading.written import Written
from rfexposure.rulebook.ruleset import (
    Conditional,
    Definition,
    Value,
)
from rfexposure.units import dimensions
from rfexposure.units.quantities import read_range
from rfexposure.units.symbols import UNITS, si_unit


def build_input(build: Build, written: Written, model: models.InputModel) -> dict[str, Type]:
    declared = declare(written, model, build.linker.found)
    if declared is None:
        raise Reported
    if written.name == FREQUENCY and (declared.type != Type("number", dimensions.FREQUENCY) or declared.default):
        message = f"{FREQUENCY} must be a frequency, with no default"
        raise build.refuse(written, (), "bad-value", message, 'write unit = "MHz" and type = "range"')
    _check_partners(build, written, model)
    for choice in model.implied_by.keys() - set(model.choices or ()):
        remedy = suggestion(choice, model.choices or (), "the choices are")
        raise build.refuse(written, ("implied_by",), "unknown-choice", f'"{choice}" is not one of the choices', remedy)
    _check_keeper(build, declared, "kept_as", "quantity", declared.unit.dimension)
    _check_keeper(build, declared, "counted_as", "list", dimensions.PLAIN)
    build.rule_set.inputs[written.name] = build.rule_set.named[written.name] = declared
    return {written.name: declared.type}


def _check_partners(build: Build, written: Written, model: models.InputModel) -> None:
    """Check the other inputs that an input names."""
    partners = {"plus_minus": "tolerance", "same_length_as": "list", "kept_as": "quantity", "counted_as": "quantity"}
    for key, partner_type in partners.items():
        partner = getattr(model, key)
        build.require(written, (key,), partner, "inputs")
        if partner is not None and build.entries["inputs"][partner].data.get("type", "quantity") != partner_type:
            message = f'"{partner}" is not a {partner_type}'
            raise build.refuse(written, (key,), "bad-value", message, f'name an input of type = "{partner_type}"')
    for name in (*model.scaled_with, *model.scaled_with.values()):
        build.require(written, ("scaled_with",), name, "inputs")
    for name in model.keeps:
        build.require(written, ("keeps",), name, "inputs")


def _check_keeper(build: Build, declared: Input, key: str, own_type: str, dimension: dimensions.Dimension) -> None:
    """Check that the input which keeps what this one leaves behind is able to hold it."""
    keeper = getattr(declared.model, key)
    if keeper is None:
        return
    kept = build.linker.formula(declared.written, (key,), keeper).type
    if declared.model.type != own_type or declared.is_text or kept.kind != "number" or kept.dimension != dimension:
        message = f'"{keeper}" cannot hold what this input leaves'
        raise build.refuse(declared.written, (key,), "bad-value", message, f"{key} takes a {own_type} to {dimension}")


@lru_cache(maxsize=1024)
def _frequency_range(text: str) -> tuple[float, float]:
    return read_range(text, UNITS["MHz"])


def build_band(build: Build, written: Written, model: models.BandModel) -> dict[str, Type]:
    band = NamedBand(written.name, model, build.attempt(written, ("range",), _frequency_range, model.range))
    if band.span[0] <= 0:
        raise build.refuse(written, ("range",), "out-of-range", "a band must lie above 0 Hz", "correct the range")
    for name in (written.name, *model.aliases):
        other = build.rule_set.bands.setdefault(band_key(name), band)
        if other is not band:
            raise build.refuse(written, (), "duplicate-name", f'"{name}" also names "{other.name}"', "drop one")
    return {}


def build_value(build: Build, written: Written, model: models.ValueModel) -> dict[str, Type]:
    formula, unit, _ = each(
        partial(build.linker.formula, written, ("formula",), model.formula),
        lambda: None if model.unit is None else build.unit(written, ("unit",), model.unit),
        partial(build.require, written, ("estimate_of",), model.estimate_of, "inputs"),
    )
    offered: Type = formula.type
    if unit is None:
        unit = UNITS["dB"] if offered.in_decibels and offered.dimension == dimensions.PLAIN else None
    else:
        offered = type_of_unit(unit)._replace(
            in_decibels=bool(unit.decibels) or (offered.in_decibels and not unit.family)
        )
        build.in_unit(formula, unit)
    unit = unit or si_unit(offered.dimension)
    if model.at_least is not None and (offered.kind != "number" or offered.is_list):
        raise build.refuse(written, ("at_least",), "type-mismatch", f"{offered} has no least value", "remove at_least")
    floor = None if model.at_least is None else build.quantity(written, ("at_least",), model.at_least, unit)
    value = Value(written, model, formula, unit, floor)
    build.rule_set.values[written.name] = build.rule_set.named[written.name] = value
    return {written.name: offered}


def build_note(build: Build, written: Written, model: models.NoteModel) -> dict[str, Type]:
    for index, name in enumerate(model.solving):
        build.require(written, ("solving", index), name, "inputs")
    for name, value in model.trying.items():
        path = ("trying", name)
        build.require(written, path, name, "inputs")
        build.linker.build(name)
        declared = build.rule_set.inputs[name]
        if declared.model.type in ("list", "range"):
            raise build.refuse(written, path, "bad-value", f"{name} cannot be tried", "name an input with one value")
        build.attempt(written, path, declared.read, str(value))
    return build_conditional(build, written, model)


def build_conditional(
    build: Build, written: Written, model: models.RequirementModel | models.NoteModel | models.StatementModel
) -> dict[str, Type]:
    when = build.condition(written, ("when",), model.when)
    getattr(build.rule_set, written.section)[written.name] = Conditional(written, model, when)
    return {}


def build_wording(build: Build, written: Written, model: EntryModel) -> dict[str, Type]:
    """Build an entry with no formula. Lint checks its names, so removing a check never stops a file loading."""
    getattr(build.rule_set, written.section)[written.name] = Definition(written, model)
    return {}


def build_invariant(build: Build, written: Written, model: models.InvariantModel) -> dict[str, Type]:
    holds, _ = each(
        partial(build.condition, written, ("holds",), model.holds),
        partial(build.attempt, written, ("over",), _frequency_range, model.over),
    )
    build.rule_set.invariants[written.name] = Conditional(written, model, holds)
    return {}
