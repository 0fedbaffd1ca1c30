"""Build and check the checks and sums, and the referrals that concern them."""

from __future__ import annotations

from functools import partial

from rfexposure.diagnostics import suggestion
from rfexposure.language.checker import NUMBER, Type, type_of_unit
from rfexposure.language.parser import outline
from rfexposure.language.syntax import ratio_name
from rfexposure.rulebook.loading import models
from rfexposure.rulebook.loading.build import Build, each
from rfexposure.rulebook.loading.written import Written
from rfexposure.rulebook.ruleset import (
    PAIR_NAMES,
    Check,
    Formula,
    Referral,
    Sum,
)
from rfexposure.units import dimensions
from rfexposure.units.symbols import UNITS, si_unit


def build_check(build: Build, written: Written, model: models.CheckModel) -> dict[str, Type]:
    estimate = model.estimate
    unit, when, value, limit, estimated, tie_break, *_ = each(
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
    each(partial(build.in_unit, value, unit), partial(build.in_unit, limit, unit))
    is_field = unit.dimension.is_amplitude
    if model.squared is None and is_field and model.requirement:
        message = "say whether the ratio of this field strength is squared"
        raise build.refuse(written, (), "missing-key", message, "add squared = true for heating, or squared = false")
    squared = is_field if model.squared is None else model.squared
    check = Check(written, model, when, value, limit, unit, squared, estimated, tie_break or None)
    build.rule_set.checks[written.name] = build.rule_set.named[ratio_name(written.name)] = check
    return {ratio_name(written.name): NUMBER}


def build_sum(build: Build, written: Written, model: models.SumModel) -> dict[str, Type]:
    _check_sum_keys(build, written, model)
    term, when, *_ = each(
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
        total.position, total.pair = each(
            partial(_position, build, written, model.position), partial(_pair, build, written, model.pair, term.type)
        )
    build.rule_set.sums[written.name] = total
    return {}


def _check_sum_keys(build: Build, written: Written, model: models.SumModel) -> None:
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


def _term(build: Build, written: Written, model: models.SumModel) -> Formula:
    if model.term is None:
        return _term_of_checks(build, written, model.of or [], model.take)
    if model.combine != "pairs":
        return build.quantity(written, ("term",), model.term, UNITS["1"])
    term = build.linker.formula(written, ("term",), model.term)
    if term.type.kind != "number" or term.type.is_list:
        message = f"a quantity is needed, but this is {term.type}"
        raise build.refuse(written, ("term",), "type-mismatch", message, "give one figure for each member")
    return term


def _term_of_checks(build: Build, written: Written, checks: list[str], take: str) -> Formula:
    each(*(partial(build.require, written, ("of", at), check, "checks") for at, check in enumerate(checks)))
    ratios = ", ".join(map(ratio_name, checks))
    function = "min_known" if take == "lowest" else "max_applicable"
    return build.linker.formula(written, ("of",), f"{function}({ratios})" if len(checks) > 1 else ratios)


def _position(build: Build, written: Written, name: str) -> Formula:
    build.require(written, ("position",), name, "inputs")
    position = build.linker.formula(written, ("position",), name)
    if not position.type.is_list or position.type.dimension != dimensions.LENGTH:
        remedy = 'name an input with type = "list" and a unit such as "mm"'
        raise build.refuse(written, ("position",), "type-mismatch", f'"{name}" is not a list of lengths', remedy)
    return position


def _pair(build: Build, written: Written, text: str, term: Type) -> Formula:
    local = dict(zip(PAIR_NAMES, (term, term, type_of_unit(UNITS["m"])), strict=True))
    return build.in_unit(build.linker.formula(written, ("pair",), text, local), UNITS["1"])


def _named_tests(build: Build, written: Written, key: str, names: list[str]) -> dict[int, Written]:
    """Find the checks and sums in a list, by index. An inherited list may name one that was since removed."""
    tests = build.entries["checks"] | build.entries["sums"]
    source = build.rule_set.source
    is_own = written.origin((key,))[0] is source and "exported" not in source.data
    for index, name in enumerate(names):
        if is_own and name not in tests:
            message = f'there is no check or sum "{name}"'
            raise build.refuse(written, (key, index), "unknown-name", message, suggestion(name, tests))
    return {index: tests[name] for index, name in enumerate(names) if name in tests}


def _check_lifts(build: Build, written: Written, model: models.TestModel) -> None:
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


def build_referral(build: Build, written: Written, model: models.ReferralModel) -> dict[str, Type]:
    when = build.condition(written, ("when",), model.when)
    needs = None if model.needs is None else build.linker.formula(written, ("needs",), model.needs)
    _named_tests(build, written, "tests", model.tests)
    build.rule_set.referrals[written.name] = Referral(written, model, when, needs)
    return {}
