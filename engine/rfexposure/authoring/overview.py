"""Show a rule file for `rfx rules show`: in full, or as a reading copy to hold against the legal text."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from rfexposure.authoring.notation import (
    Notation,
    branches,
    defined,
    in_symbols,
    rule_of,
    sentences,
    with_cases,
)
from rfexposure.authoring.summaries import Summary, evidence_marks, summarise
from rfexposure.checking.examples import as_written
from rfexposure.files.source import Source
from rfexposure.language.flagged import NOT_APPLICABLE
from rfexposure.rulebook import sampling
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.loading.models import EntryModel, Stated
from rfexposure.rulebook.printed_tables import PrintedTable, lay_out
from rfexposure.rulebook.ruleset import Check, Conditional, Definition, Formula, Referral, RuleSet, Sum, Value
from rfexposure.rulebook.sources import file_name, is_scheme, is_shipped
from rfexposure.rulebook.static_analysis import formulas_of, holds_figure, is_absent, names_behind, names_in

_KEYS_SHOWN = {
    "requirements": ("when",),
    "checks": ("requirement", "when", "value", "limit", "unit", "tie_break", "lifts", "does_not_add"),
    "sums": ("requirement", "when", "of", "term", "position", "pair", "lifts"),
    "values": ("formula", "unit", "estimate_of"),
    "referrals": ("when", "tests", "text"),
    "notes": ("when", "trying", "solving", "text"),
    "invariants": ("holds", "over"),
}


@dataclass(slots=True)
class EntryOverview:
    """This shows a check, sum, value, note or invariant, with its keys as written (`parts`) and `in_symbols`."""

    section: str
    name: str
    label: str | None
    kind: str | None
    cite: str | None
    evidence: str | None
    parts: dict[str, str]
    source: str
    sentence: str | None = None
    in_symbols: dict[str, list[str]] = field(default_factory=dict)


@dataclass(slots=True)
class SymbolMeaning:
    symbol: str
    name: str
    label: str


@dataclass(slots=True)
class RuleSetOverview:
    summary: Summary
    scope: str | None
    revisions: list[dict[str, str | int]]
    files: list[str]
    tables: list[PrintedTable]
    entries: list[EntryOverview]
    unverified: list[str]
    scope_in_symbols: str | None
    symbols: list[SymbolMeaning]


def contents(catalog: Catalog, source: Source, as_of: datetime.date) -> RuleSetOverview:
    """Show a rule file in full. The common library's values and notes are left out, unless it is the one shown."""
    rule_set = catalog.compile(source)
    notation = Notation(rule_set)
    scope = notation.text(rule_set.scope) if rule_set.scope else None
    entries = [_overview(notation, entry) for entry in _own_entries(rule_set, catalog.own_layers(source))]
    symbols = [SymbolMeaning(symbol, name, notation.label(name)) for name, symbol in notation.symbols.items()]
    return RuleSetOverview(
        summary=summarise(catalog, source, as_of),
        scope=rule_set.scope.one_line if rule_set.scope else None,
        revisions=[revision.model_dump(mode="json") for revision in rule_set.header.revisions],
        files=[file_name(layer) for layer in catalog.layers(source)],
        tables=lay_out(rule_set),
        entries=entries,
        unverified=[key for key, mark in evidence_marks(rule_set) if mark == "unverified"],
        scope_in_symbols=scope,
        symbols=sorted(symbols, key=lambda each: each.symbol.casefold()),
    )


def _own_entries(rule_set: RuleSet, own: set[Source]) -> Iterator[Definition[EntryModel]]:
    for section in _KEYS_SHOWN:
        for entry in getattr(rule_set, section).values():
            if any(origin.source in own for origin in entry.written.origins.values()):
                yield entry


def _overview(notation: Notation, entry: Definition[EntryModel]) -> EntryOverview:
    model, section = entry.model, entry.written.section
    stated = {key: getattr(model, key) for key in _KEYS_SHOWN[section]}
    overview = EntryOverview(
        section=section,
        name=entry.name,
        label=model.label,
        kind=getattr(model, "kind", None),
        cite=model.cite,
        evidence=getattr(model, "evidence", None),
        parts={key: _one_line(value) for key, value in stated.items() if value},
        source=str(entry.written.place()),
    )
    if isinstance(entry, Check | Sum):
        overview.in_symbols = _test_in_symbols(notation, entry)
        overview.sentence = sentences(notation, entry)
    elif isinstance(entry, Value):
        overview.in_symbols = _value_in_symbols(notation, entry)
    elif isinstance(entry, Conditional):
        overview.in_symbols = _condition_in_symbols(notation, entry, overview.parts)
    return overview


def _one_line(stated: str | list[str] | dict[str, Stated]) -> str:
    if isinstance(stated, dict):
        return ", ".join(f"{name} = {as_written(value)}" for name, value in stated.items())
    return ", ".join(stated) if isinstance(stated, list) else " ".join(stated.split())


def _test_in_symbols(notation: Notation, test: Check | Sum) -> dict[str, list[str]]:
    """Write a test in symbols, with the values that it names spelt out, so that it can be read on its own."""
    sides = {"value": test.value, "limit": test.limit} if isinstance(test, Check) else {"term": test.term}
    lines = _cases_by_role(notation, sides)
    formulas = [*sides.values(), test.pair if isinstance(test, Sum) else None, test.when]
    for name in dict.fromkeys(name for formula in formulas if formula for name in names_in(formula)):
        if name in notation.rule_set.values:
            lines += defined(notation, notation.rule_set.values[name])
    shown = {"test": [in_symbols(notation, test)]}
    return shown | {"where": lines} if lines else shown


def _cases_by_role(notation: Notation, sides: dict[str, Formula]) -> list[str]:
    """Write out each side of a test that branches, which the test itself names only by its role."""
    branching = {role: formula for role, formula in sides.items() if branches(formula)}
    return [line for role, formula in branching.items() for line in with_cases(f"{role} =", notation.cases(formula))]


def _value_in_symbols(notation: Notation, value: Value) -> dict[str, list[str]]:
    shown = {"formula": defined(notation, value)}
    if value.at_least:
        shown["at least"] = [notation.text(value.at_least)]
    if value.model.estimate_of:
        shown["estimates"] = [notation.symbol(value.model.estimate_of)]
    return shown


def _condition_in_symbols(
    notation: Notation, entry: Conditional[EntryModel], parts: dict[str, str]
) -> dict[str, list[str]]:
    shown = {key: [text] for key, text in parts.items()}
    if entry.when:
        shown["holds" if "holds" in parts else "when"] = [notation.text(entry.when)]
    if isinstance(entry, Referral) and entry.needs:
        shown["needs"] = [notation.text(entry.needs)]
    return shown


@dataclass(slots=True)
class EntryReading:
    title: str
    cite: str | None
    evidence: str | None
    lines: list[str]


@dataclass(slots=True)
class Figures:
    tables: list[PrintedTable]
    values: list[EntryReading]


@dataclass(slots=True)
class ReadingCopy:
    summary: Summary
    scope: str | None
    stated: Figures
    lacking: list[str]
    inherited: Figures
    checks: list[EntryReading]
    sums: list[EntryReading]


def reading_copy(catalog: Catalog, source: Source, as_of: datetime.date) -> ReadingCopy:
    """Show a rule set for reading against the law. A check that has no limit anywhere is left out, with its sums."""
    rule_set = catalog.compile(source)
    notation = Notation(rule_set)
    own = _regulation_files(catalog, source)
    physics = set(rule_set.files) - catalog.own_layers(source)
    idle = _idle_checks(rule_set)
    checks = [check for check in rule_set.checks.values() if check not in idle]
    sums = [total for total in rule_set.sums.values() if not _is_idle(rule_set, total, idle)]
    stated_tables, inherited_tables = _tables_by_origin(rule_set, own)
    stated, others = _values_by_origin(rule_set, own)
    inherited = _regulatory(rule_set, others, checks, physics)
    return ReadingCopy(
        summary=summarise(catalog, source, as_of),
        scope=notation.text(rule_set.scope) if rule_set.scope else None,
        stated=Figures(stated_tables, [_value(notation, each) for each in stated]),
        lacking=_lacking(rule_set, idle, physics),
        inherited=Figures(inherited_tables, [_value(notation, each) for each in inherited]),
        checks=[_check(notation, check) for check in checks],
        sums=[_sum(notation, total) for total in sums],
    )


def _tables_by_origin(rule_set: RuleSet, own: set[Source]) -> tuple[list[PrintedTable], list[PrintedTable]]:
    """Sort the tables into those that the regulation's own files state, and the rest."""
    tables = lay_out(rule_set)
    stated = [table for table in tables if _is_stated_table(rule_set, table, own)]
    return stated, [table for table in tables if table not in stated]


def _values_by_origin(rule_set: RuleSet, own: set[Source]) -> tuple[list[Value], list[Value]]:
    # A chosen table's columns only point to its tables.
    values = [each for each in rule_set.values.values() if each.written.stem == each.name and not is_absent(each)]
    stated = [each for each in values if each.written.origin(("formula",)).source in own]
    return stated, [each for each in values if each not in stated]


def _regulatory(rule_set: RuleSet, values: list[Value], checks: list[Check], physics: set[Source]) -> list[Value]:
    """Pick the regulator's figures among the values that the checks read."""
    limits = {name for check in checks for name in names_in(check.limit)}
    read = names_behind(rule_set, (formula for check in checks for formula in formulas_of(rule_set, check)))
    return [each for each in values if each.name in read and _is_regulatory(each, limits, physics)]


def _regulation_files(catalog: Catalog, source: Source) -> set[Source]:
    """Return the files that state the regulation: no scheme, nothing beneath one, and no common library."""
    layers = catalog.layers(source)
    schemes = {each for scheme in filter(is_scheme, layers) for each in catalog.layers(scheme)}
    common = {each for each in layers if is_shipped(each) and each.path and each.path.parent.name == "common"}
    return set(layers) - schemes - common


def _is_stated_table(rule_set: RuleSet, table: PrintedTable, own: set[Source]) -> bool:
    if table.name in rule_set.grids:
        return rule_set.grids[table.name].written.origin(("cells",)).source in own
    cells = (cell for row in rule_set.tables[table.name].rows for cell in row.cells.values())
    return any(cell.written.origin(cell.path).source in own for cell in cells)


def _is_regulatory(value: Value, limits: set[str], physics: set[Source]) -> bool:
    """Tell whether a value is a limit, or a figure that is some regulator's and no step of the calculation."""
    if value.written.origin(("formula",)).source in physics:
        return False
    return value.name in limits or (holds_figure(value.formula) and value.model.evidence not in (None, "derived"))


def _idle_checks(rule_set: RuleSet) -> list[Check]:
    frequency = sampling.frequencies([rule_set], a_decade=0)
    idle = []
    for check in rule_set.checks.values():
        behind = names_behind(rule_set, filter(None, [check.limit, rule_set.scope]))
        choosers = {name: each.model.choices for name, each in rule_set.inputs.items() if name in behind}
        switches = {name: [False, True] for name in choosers if rule_set.inputs[name].model.type == "boolean"}
        scenarios = sampling.combinations({name: each for name, each in choosers.items() if each} | switches)
        trial = sampling.SampledRules(rule_set, scenarios, frequency)
        # Only the limit and the scope count: a condition may hold under inputs that are not tried.
        absent = trial.grid(trial.evaluation.run(check.limit).where(NOT_APPLICABLE))
        if (absent | trial.grid(trial.evaluation.scope.fails)).all():
            idle.append(check)
    return idle


def _is_idle(rule_set: RuleSet, total: Sum, idle: list[Check]) -> bool:
    """Tell whether the checks that a sum adds up are all idle."""
    added = _checks_added(rule_set, names_in(total.term))
    return bool(added) and all(check in idle for check in added)


def _checks_added(rule_set: RuleSet, names: Iterable[str]) -> list[Check]:
    checks = []
    for definition in (rule_set.named[name] for name in names):
        if isinstance(definition, Check):
            checks.append(definition)
        elif isinstance(definition, Value):
            checks += _checks_added(rule_set, names_in(definition.formula))
    return checks


def _lacking(rule_set: RuleSet, idle: list[Check], physics: set[Source]) -> list[str]:
    """Name the checks that have no limit, and any other figure that is left out."""
    limits = names_behind(rule_set, (check.limit for check in idle))
    absent = (each for each in rule_set.values.values() if is_absent(each) and each.name not in limits)
    figures = (each for each in absent if each.written.origin(("formula",)).source not in physics)
    labels = [each.label for each in figures if each.unit.symbol != "1"]
    return list(dict.fromkeys([*(f"{check.label} ({check.name})" for check in idle), *labels]))


def _value(notation: Notation, value: Value) -> EntryReading:
    lines = defined(notation, value)
    if value.formula.type.kind == "boolean" and not branches(value.formula):
        lines = [notation.text(value.formula)]
    return EntryReading(value.label, value.model.cite, value.model.evidence, lines)


def _check(notation: Notation, check: Check) -> EntryReading:
    rule = rule_of(notation, check).removesuffix(".")
    requirement = notation.rule_set.requirements.get(check.model.requirement or "")
    conditions = [notation.text(each) for each in (requirement and requirement.when, check.when) if each]
    if len(conditions) > 1:
        conditions = [f"({each})" if " or " in each else each for each in conditions]
    where = f", where {' and '.join(conditions)}" if conditions else ""
    lines = [f"{rule}{where}.", in_symbols(notation, check)]
    lines += _cases_by_role(notation, {"value": check.value, "limit": check.limit})
    return EntryReading(f"{check.name}: {check.label}", check.model.cite, check.model.evidence, lines)


def _sum(notation: Notation, total: Sum) -> EntryReading:
    lines = [rule_of(notation, total)]
    if not branches(total.term):
        lines.append(in_symbols(notation, total))
    return EntryReading(f"{total.name}: {total.label}", total.model.cite, total.model.evidence, lines)
