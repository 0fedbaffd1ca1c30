"""One rule file in full: its tables as printed, its checks as sentences, and its formulas in symbols."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, field

from rfexposure.authoring.review.notation import FormulaCase, Notation, branches
from rfexposure.authoring.review.sentences import in_symbols, sentences
from rfexposure.authoring.review.summaries import Summary, evidence_marks, summarise
from rfexposure.checking.examples import as_written
from rfexposure.explaining.maths import unit_text
from rfexposure.files.source import Source
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.loading.entry_model import EntryModel
from rfexposure.rulebook.loading.models import Stated
from rfexposure.rulebook.references import names_in
from rfexposure.rulebook.ruleset import Check, Conditional, Definition, Referral, RuleSet, Sum, Value, file_name
from rfexposure.rulebook.views.layout import PrintedTable, lay_out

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
    lines = []
    for role, formula in sides.items():
        if branches(formula):
            lines += with_cases(f"{role} =", notation.cases(formula))
    formulas = [*sides.values(), test.pair if isinstance(test, Sum) else None, test.when]
    for name in dict.fromkeys(name for formula in formulas if formula for name in names_in(formula)):
        if name in notation.rule_set.values:
            lines += defined(notation, notation.rule_set.values[name])
    shown = {"test": [in_symbols(notation, test)]}
    return shown | {"where": lines} if lines else shown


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


def defined(notation: Notation, value: Value) -> list[str]:
    subject = notation.subject(value.name)
    if value.formula.plain_unit:
        subject += f"[{unit_text(value.formula.plain_unit.symbol)}]"
    sign = " means" if value.formula.type.kind == "boolean" else " ="
    return with_cases(subject + sign, notation.cases(value.formula))


def with_cases(opening: str, cases: list[FormulaCase]) -> list[str]:
    """Write a formula on one line, with one more for each case if it branches."""
    if len(cases) == 1:
        return [f"{opening} {cases[0].result}"]
    return [opening, *(f"  {_case(case, number)}" for number, case in enumerate(cases))]


def _case(case: FormulaCase, number: int) -> str:
    if not case.conditions:
        return f"otherwise: {case.result}"
    return f"{'else if' if number else 'if'} {' and '.join(case.conditions)}: {case.result}"
