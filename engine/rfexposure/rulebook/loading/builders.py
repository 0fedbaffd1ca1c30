"""Build and check each kind of entry. A builder returns the names that its entry offers to formulas."""

from __future__ import annotations

from functools import lru_cache, partial
from itertools import pairwise

from rfexposure.diagnostics import KeyPath, Problem, suggestion
from rfexposure.language.checker import NUMBER, Type, type_of_unit
from rfexposure.language.syntax import CONSTANTS, outline, ratio_name
from rfexposure.rulebook.bands import Band, find_gaps_and_overlaps, read_band
from rfexposure.rulebook.inputs import FREQUENCY, Input, NamedBand, band_key, declare
from rfexposure.rulebook.loading import models
from rfexposure.rulebook.loading.linker import Build, Reported, run_all
from rfexposure.rulebook.loading.models import EntryModel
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
    Referral,
    Sum,
    Value,
)
from rfexposure.units.quantities import read_range
from rfexposure.units.symbols import LENGTH, PLAIN, UNITS, Dimension, Unit, si_unit


def build_input(build: Build, written: RawEntry, model: models.InputModel) -> dict[str, Type]:
    declared = declare(written, model, build.linker.found)
    if declared is None:
        raise Reported
    if written.name == FREQUENCY and (declared.type != type_of_unit(UNITS["Hz"]) or declared.default):
        message = f"{FREQUENCY} must be a frequency, with no default"
        raise build.refuse(written, (), "bad-value", message, 'write unit = "MHz" and type = "range"')
    _check_partners(build, written, model)
    for choice in model.implied_by.keys() - set(model.choices or ()):
        remedy = suggestion(choice, model.choices or (), "the choices are")
        raise build.refuse(written, ("implied_by",), "unknown-choice", f'"{choice}" is not one of the choices', remedy)
    _check_keeper(build, declared, "kept_as", "quantity", declared.unit.dimension)
    _check_keeper(build, declared, "counted_as", "list", PLAIN)
    build.rule_set.inputs[written.name] = build.rule_set.named[written.name] = declared
    return {written.name: declared.type}


def _check_partners(build: Build, written: RawEntry, model: models.InputModel) -> None:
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


def _check_keeper(build: Build, declared: Input, key: str, own_type: str, dimension: Dimension) -> None:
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


def build_band(build: Build, written: RawEntry, model: models.BandModel) -> dict[str, Type]:
    band = NamedBand(written.name, model, build.attempt(written, ("range",), _frequency_range, model.range))
    if band.span[0] <= 0:
        raise build.refuse(written, ("range",), "out-of-range", "a band must lie above 0 Hz", "correct the range")
    for name in (written.name, *model.aliases):
        other = build.rule_set.bands.setdefault(band_key(name), band)
        if other is not band:
            raise build.refuse(written, (), "duplicate-name", f'"{name}" also names "{other.name}"', "drop one")
    return {}


def build_value(build: Build, written: RawEntry, model: models.ValueModel) -> dict[str, Type]:
    formula, unit, _ = run_all(
        partial(build.linker.formula, written, ("formula",), model.formula),
        lambda: None if model.unit is None else build.unit(written, ("unit",), model.unit),
        partial(build.require, written, ("estimate_of",), model.estimate_of, "inputs"),
    )
    offered: Type = formula.type
    if unit is None:
        unit = UNITS["dB"] if offered.in_decibels and offered.dimension == PLAIN else None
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


def build_note(build: Build, written: RawEntry, model: models.NoteModel) -> dict[str, Type]:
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
    build: Build, written: RawEntry, model: models.RequirementModel | models.NoteModel | models.StatementModel
) -> dict[str, Type]:
    when = build.condition(written, ("when",), model.when)
    getattr(build.rule_set, written.section)[written.name] = Conditional(written, model, when)
    return {}


def build_wording(build: Build, written: RawEntry, model: EntryModel) -> dict[str, Type]:
    """Build an entry with no formula. Lint checks its names, so removing a check never stops a file loading."""
    getattr(build.rule_set, written.section)[written.name] = Definition(written, model)
    return {}


def build_invariant(build: Build, written: RawEntry, model: models.InvariantModel) -> dict[str, Type]:
    holds, _ = run_all(
        partial(build.condition, written, ("holds",), model.holds),
        partial(build.attempt, written, ("over",), _frequency_range, model.over),
    )
    build.rule_set.invariants[written.name] = Conditional(written, model, holds)
    return {}


def build_table(build: Build, written: RawEntry, model: models.TableModel) -> dict[str, Type]:
    symbols = (partial(build.unit, written, ("columns", name), symbol) for name, symbol in model.columns.items())
    units: dict[str, Unit] = dict(zip(model.columns, run_all(*symbols), strict=True))

    def require_column(path: KeyPath, name: str) -> None:
        if name not in units:
            message = f'the table has no column "{name}"'
            raise build.refuse(written, (*path, name), "unknown-key", message, suggestion(name, units, "columns"))

    def variable(name: str) -> Formula:
        if name in CONSTANTS:
            raise build.refuse(written, ("by", name), "bad-name", f'"{name}" already has a meaning', "choose another")
        return build.quantity(written, ("by", name), model.by[name], UNITS["1"])

    def cell(index: int, name: str, text: str) -> Formula:
        require_column(("rows", index), name)
        return build.quantity(written, ("rows", index, name), text, units[name], model.by)

    def cells(index: int, row: models.RowModel) -> dict[str, Formula]:
        stated = row.model_extra or {}
        run_all(*(partial(require_column, ("rows", index, "column_evidence"), name) for name in row.column_evidence))
        return dict(zip(stated, run_all(*(partial(cell, index, *item) for item in stated.items())), strict=True))

    variables, bands, rows, *_ = run_all(
        lambda: dict(zip(model.by, run_all(*(partial(variable, name) for name in model.by)), strict=True)),
        partial(_bands, build, written, model),
        lambda: run_all(*(partial(cells, index, row) for index, row in enumerate(model.rows))),
        *(
            partial(require_column, (key,), name)
            for key in ("headings", "column_evidence")
            for name in getattr(model, key)
        ),
    )
    table = BandTable(written, model, variables, units, list(map(BandRow, bands, rows, model.rows)))
    build.rule_set.tables[written.name] = table
    build.rule_set.named.update({f"{written.name}.{name}": BandColumn(table, name) for name in units})
    return {f"{written.name}.{name}": type_of_unit(unit) for name, unit in units.items()}


def _bands(build: Build, written: RawEntry, model: models.TableModel) -> list[Band]:
    build.linker.count(written, ("rows",), 3 * len(model.rows))
    bands: list[Band] = run_all(
        *(
            partial(build.attempt, written, ("rows", at, "band"), read_band, row.band)
            for at, row in enumerate(model.rows)
        )
    )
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
        build.linker.report(written, ("rows", index, "band"), problem)
    if problems:
        raise Reported
    return bands


def build_grid(build: Build, written: RawEntry, model: models.GridModel) -> dict[str, Type]:
    def axis(name: str, stated: models.AxisModel) -> Axis:
        if any(lower >= higher for lower, higher in pairwise(stated.at)):
            raise build.refuse(written, (name, "at"), "bad-grid", "the headings do not rise", "put them in order")
        by = build.quantity(written, (name, "by"), stated.by, UNITS["1"])
        return Axis(stated, by, build.condition(written, (name, "linear_when"), stated.linear_when))

    def shape() -> None:
        counts: list[tuple[KeyPath, int, int]] = [(("cells",), len(model.cells), len(model.rows.at))]
        counts += [(("cells", index), len(row), len(model.columns.at)) for index, row in enumerate(model.cells)]
        for path, found, wanted in counts:
            if found != wanted:
                message = f"there are {found} entries here for {wanted} headings"
                raise build.refuse(written, path, "bad-grid", message, "give one entry for each heading")

    unit, rows, columns, _ = run_all(
        partial(build.unit, written, ("unit",), model.unit),
        partial(axis, "rows", model.rows),
        partial(axis, "columns", model.columns),
        shape,
    )
    build.rule_set.grids[written.name] = build.rule_set.named[written.name] = Grid(written, model, unit, rows, columns)
    return {written.name: type_of_unit(unit)}


def build_check(build: Build, written: RawEntry, model: models.CheckModel) -> dict[str, Type]:
    estimate = model.estimate
    unit, when, value, limit, estimated, tie_break, *_ = run_all(
        partial(build.unit, written, ("unit",), model.unit),
        partial(build.condition, written, ("when",), model.when),
        partial(build.linker.formula, written, ("value",), model.value),
        partial(build.linker.formula, written, ("limit",), model.limit),
        partial(build.condition, written, ("estimate", "when"), estimate.when if estimate else None),
        lambda: model.tie_break and build.quantity(written, ("tie_break",), model.tie_break, UNITS["1"]),
        partial(build.require, written, ("estimate", "needs"), estimate.needs if estimate else None, "inputs"),
        partial(build.require, written, ("requirement",), model.requirement, "requirements"),
        partial(_check_lifts, build, written, model),
    )
    run_all(partial(build.in_unit, value, unit), partial(build.in_unit, limit, unit))
    is_field = unit.dimension.is_amplitude
    if model.squared is None and is_field and model.requirement:
        message = "say whether the ratio of this field strength is squared"
        raise build.refuse(written, (), "missing-key", message, "add squared = true for heating, or squared = false")
    squared = is_field if model.squared is None else model.squared
    check = Check(written, model, when, value, limit, unit, squared, estimated, tie_break or None)
    build.rule_set.checks[written.name] = build.rule_set.named[ratio_name(written.name)] = check
    return {ratio_name(written.name): NUMBER}


def build_sum(build: Build, written: RawEntry, model: models.SumModel) -> dict[str, Type]:
    _check_sum_keys(build, written, model)
    term, when, *_ = run_all(
        partial(_term, build, written, model),
        partial(build.condition, written, ("when",), model.when),
        partial(build.require, written, ("requirement",), model.requirement, "requirements"),
        partial(_check_lifts, build, written, model),
    )
    used = [build.rule_set.named[name] for name, _ in outline(term.text).references]
    scale = min((check.margin_scale for check in used if isinstance(check, Check)), default=10)
    total = Sum(written, model, when, term, scale)
    if model.position is not None and model.pair is not None:
        total.term_unit = si_unit(term.type.dimension)
        total.position, total.pair = run_all(
            partial(_position, build, written, model.position), partial(_pair, build, written, model.pair, term.type)
        )
    build.rule_set.sums[written.name] = total
    return {}


def _check_sum_keys(build: Build, written: RawEntry, model: models.SumModel) -> None:
    if (model.of is None) == (model.term is None):
        message = "a sum needs either `of` or `term`"
        raise build.refuse(written, (), "bad-value", message, "list its checks in `of`, or give a formula as `term`")
    if model.of is None and "take" in model.model_fields_set:
        remedy = "remove `take`, and write max_applicable(...) in the term"
        raise build.refuse(written, ("take",), "bad-value", "`take` chooses among the checks in `of`", remedy)
    for key in ("position", "pair"):
        is_stated = getattr(model, key) is not None
        if is_stated and model.combine != "pairs":
            raise build.refuse(written, (key,), "bad-value", f"`{key}` is for pairs", 'add combine = "pairs"')
        if not is_stated and model.combine == "pairs":
            remedy = f"add it. {models.SumModel.model_fields[key].description}"
            raise build.refuse(written, (), "missing-key", f'"{key}" is missing', remedy)


def _term(build: Build, written: RawEntry, model: models.SumModel) -> Formula:
    if model.term is None:
        return _term_of_checks(build, written, model.of or [], model.take)
    if model.combine != "pairs":
        return build.quantity(written, ("term",), model.term, UNITS["1"])
    term = build.linker.formula(written, ("term",), model.term)
    if term.type.kind != "number" or term.type.is_list:
        message = f"a quantity is needed, but this is {term.type}"
        raise build.refuse(written, ("term",), "type-mismatch", message, "give one figure for each member")
    return term


def _term_of_checks(build: Build, written: RawEntry, checks: list[str], take: str) -> Formula:
    run_all(*(partial(build.require, written, ("of", at), check, "checks") for at, check in enumerate(checks)))
    ratios = ", ".join(map(ratio_name, checks))
    function = "min_known" if take == "lowest" else "max_applicable"
    return build.linker.formula(written, ("of",), f"{function}({ratios})" if len(checks) > 1 else ratios)


def _position(build: Build, written: RawEntry, name: str) -> Formula:
    build.require(written, ("position",), name, "inputs")
    position = build.linker.formula(written, ("position",), name)
    if not position.type.is_list or position.type.dimension != LENGTH:
        remedy = 'name an input with type = "list" and a unit such as "mm"'
        raise build.refuse(written, ("position",), "type-mismatch", f'"{name}" is not a list of lengths', remedy)
    return position


def _pair(build: Build, written: RawEntry, text: str, term: Type) -> Formula:
    local = dict(zip(PAIR_NAMES, (term, term, type_of_unit(UNITS["m"])), strict=True))
    return build.in_unit(build.linker.formula(written, ("pair",), text, local), UNITS["1"])


def _named_tests(build: Build, written: RawEntry, key: str, names: list[str]) -> dict[int, RawEntry]:
    """Find the checks and sums in a list, by index. An inherited list may name one that was since removed."""
    tests = build.entries["checks"] | build.entries["sums"]
    source = build.rule_set.source
    is_own = written.origin((key,))[0] is source and "exported" not in source.data
    for index, name in enumerate(names):
        if is_own and name not in tests:
            message = f'there is no check or sum "{name}"'
            raise build.refuse(written, (key, index), "unknown-name", message, suggestion(name, tests))
    return {index: tests[name] for index, name in enumerate(names) if name in tests}


def _check_lifts(build: Build, written: RawEntry, model: models.TestModel) -> None:
    if not model.lifts:
        return
    if model.kind != "exemption":
        remedy = 'remove `lifts`, or write kind = "exemption"'
        raise build.refuse(written, ("lifts",), "bad-value", "only an exemption can lift a limit", remedy)
    for index, lifted in _named_tests(build, written, "lifts", model.lifts).items():
        if lifted.data.get("kind") != "limit":
            message = f'"{lifted.name}" is not a limit'
            raise build.refuse(written, ("lifts", index), "bad-value", message, 'list only those of kind = "limit"')
        if written.section == "sums" and lifted.section == "checks":
            message = f'"{lifted.name}" is a check, which a sum cannot lift'
            raise build.refuse(written, ("lifts", index), "bad-value", message, "list only sums")


def build_referral(build: Build, written: RawEntry, model: models.ReferralModel) -> dict[str, Type]:
    when = build.condition(written, ("when",), model.when)
    needs = None if model.needs is None else build.linker.formula(written, ("needs",), model.needs)
    _named_tests(build, written, "tests", model.tests)
    build.rule_set.referrals[written.name] = Referral(written, model, when, needs)
    return {}
