"""Describe a rule file for the terminal and the Rules page: in a summary, in full, or as a copy for reading."""

from __future__ import annotations

import datetime
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from rfexposure.authoring.notation import Notation, branches, sides_of
from rfexposure.checking.examples import as_written
from rfexposure.diagnostics import InputError
from rfexposure.files.source import Source
from rfexposure.language.flagged import NOT_APPLICABLE
from rfexposure.rulebook import sampling
from rfexposure.rulebook.catalog import Catalog, known_files
from rfexposure.rulebook.loading.models import EntryModel, Stated
from rfexposure.rulebook.printed_tables import PrintedTable, lay_out
from rfexposure.rulebook.ruleset import Check, Conditional, Definition, Referral, RuleSet, Sum, Value
from rfexposure.rulebook.sources import (
    POLICY,
    RULE_SET,
    digest,
    file_name,
    identity,
    is_scheme,
    is_shipped,
    is_untouched_draft,
    kind_of,
    library_name,
    revision_of,
)
from rfexposure.rulebook.static_analysis import (
    conditions,
    formulas_of,
    holds_figure,
    is_absent,
    names_behind,
    names_through_values,
    tests_of,
)

_MARKS = ("primary", "secondary", "derived", "unmarked", "unverified")
_KEYS_SHOWN = {
    "requirements": ("when",),
    "checks": ("requirement", "when", "value", "limit", "unit", "tie_break", "lifts", "does_not_add"),
    "sums": ("requirement", "when", "of", "term", "position", "pair", "lifts"),
    "values": ("formula", "unit", "estimate_of"),
    "referrals": ("when", "tests", "text"),
    "notes": ("when", "trying", "solving", "text"),
    "invariants": ("holds", "over"),
}


@dataclass(slots=True, kw_only=True)
class Summary:
    """A summary's `status` is in-force, not-yet-in-force, expired, superseded, draft or broken, or None for a library.

    `evidence` counts tables, grids, checks, sums and marked values, each by the weakest mark within it. The defaults
    are those of a file that does not load.
    """

    name: str
    kind: str
    id: str | None
    edition: str | None
    revision: int
    title: str | None
    authority: str | None = None
    in_force_from: str | None = None
    in_force_until: str | None = None
    status: str | None = "broken"
    file: str
    sha256: str | None = None
    evidence: dict[str, int] = field(default_factory=dict)


def list_files(catalog: Catalog, as_of: datetime.date) -> list[Summary]:
    """Summarise every known file. Raises an InputError if two claim one id, edition and revision."""
    order = [(kind, identity(source)) for kind in (RULE_SET, POLICY) for source in catalog.current(kind)]

    def position(source: Source) -> tuple[int, tuple[bool, int]]:
        key = (kind_of(source) or RULE_SET, identity(source))
        return order.index(key) if key in order else len(order), catalog.rank(source)

    return [_summary(catalog, source, as_of) for source in sorted(known_files(catalog), key=position)]


def _summary(catalog: Catalog, source: Source, as_of: datetime.date) -> Summary:
    id, edition, title = (str(source.data[key]) if key in source.data else None for key in ("id", "edition", "title"))
    name = identity(source) if id else library_name(source)
    kind, revision, file = kind_of(source) or RULE_SET, revision_of(source), file_name(source)
    summary = Summary(name=name, kind=kind, id=id, edition=edition, revision=revision, title=title, file=file)
    try:
        rule_set = catalog.compile(source)
    except InputError:
        return summary
    days = (None if day in (day.min, day.max) else day.isoformat() for day in catalog.in_force(source))
    counts = Counter(mark for _, mark in _evidence_marks(rule_set) if kind != POLICY)
    summary.title, summary.authority = rule_set.header.title, rule_set.header.authority
    summary.in_force_from, summary.in_force_until = days
    summary.status = _status(catalog, source, as_of) if id else None
    summary.sha256 = digest(catalog.layers(source))
    summary.evidence = {mark: counts[mark] for mark in _MARKS if counts[mark]}
    return summary


def _status(catalog: Catalog, source: Source, as_of: datetime.date) -> str:
    if is_untouched_draft(source):
        return "draft"
    others = catalog.of_kind(kind_of(source) or RULE_SET)
    rivals = [other for other in others if identity(other) == identity(source) and not is_untouched_draft(other)]
    if any(catalog.rank(other) > catalog.rank(source) for other in rivals):
        return "superseded"
    start, until = catalog.in_force(source)
    if as_of < start:
        return "not-yet-in-force"
    return "expired" if as_of > until else "in-force"


def _evidence_marks(rule_set: RuleSet) -> Iterator[tuple[str, str]]:
    """Yield each entry's key, with the weakest evidence mark within it."""
    for table in rule_set.tables.values():
        yield table.written.key, _weakest(*(table.evidence(row, column) for row in table.rows for column in row.cells))
    for grid in rule_set.grids.values():
        methods = filter(None, [grid.model.rows.between_evidence, grid.model.columns.between_evidence])
        yield grid.written.key, _weakest(grid.model.evidence, *methods)
    yield from ((value.written.key, value.model.evidence) for value in rule_set.values.values() if value.model.evidence)
    yield from ((test.written.key, _weakest(test.model.evidence)) for test in tests_of(rule_set))


def _weakest(*marks: str | None) -> str:
    return max((mark or "unmarked" for mark in marks), key=_MARKS.index, default="unmarked")


# ---- In full


@dataclass(slots=True)
class EntryOverview:
    """An entry is a check, sum, value, note or invariant, with its keys as written (`parts`) and `in_symbols`."""

    section: str
    name: str
    label: str | None
    kind: str | None
    cite: str | None
    evidence: str | None
    parts: dict[str, str]
    source: str
    sentence: str | None
    in_symbols: dict[str, list[str]]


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
    rule_set, own = catalog.compile(source), catalog.own_layers(source)
    notation = Notation(rule_set)
    scope = notation.text(rule_set.scope) if rule_set.scope else None
    every = (entry for section in _KEYS_SHOWN for entry in getattr(rule_set, section).values())
    entries = [_overview(notation, entry) for entry in every if any(map(entry.written.is_changed_by, own))]
    symbols = [SymbolMeaning(symbol, name, notation.label(name)) for name, symbol in notation.symbols.items()]
    return RuleSetOverview(
        summary=_summary(catalog, source, as_of),
        scope=rule_set.scope.one_line if rule_set.scope else None,
        revisions=[revision.model_dump(mode="json") for revision in rule_set.header.revisions],
        files=[file_name(layer) for layer in catalog.layers(source)],
        tables=lay_out(rule_set),
        entries=entries,
        unverified=[key for key, mark in _evidence_marks(rule_set) if mark == "unverified"],
        scope_in_symbols=scope,
        symbols=sorted(symbols, key=lambda each: each.symbol.casefold()),
    )


def _overview(notation: Notation, entry: Definition[EntryModel]) -> EntryOverview:
    model, section = entry.model, entry.written.section
    parts = {key: _one_line(getattr(model, key)) for key in _KEYS_SHOWN[section] if getattr(model, key)}
    in_symbols = _in_symbols(notation, entry, parts)
    return EntryOverview(
        section=section,
        name=entry.name,
        label=model.label,
        kind=getattr(model, "kind", None),
        cite=model.cite,
        evidence=getattr(model, "evidence", None),
        parts=parts,
        source=str(entry.written.place()),
        sentence=" ".join(notation.sentences(entry)) if isinstance(entry, Check | Sum) else None,
        in_symbols=in_symbols,
    )


def _one_line(stated: str | list[str] | dict[str, Stated]) -> str:
    if isinstance(stated, dict):
        return ", ".join(f"{name} = {as_written(value)}" for name, value in stated.items())
    return ", ".join(stated) if isinstance(stated, list) else " ".join(stated.split())


def _in_symbols(notation: Notation, entry: Definition[EntryModel], parts: dict[str, str]) -> dict[str, list[str]]:
    if isinstance(entry, Check | Sum):
        return _test_in_symbols(notation, entry)
    if isinstance(entry, Value):
        shown = {"formula": notation.definition(entry)}
        if entry.at_least:
            shown["at least"] = [notation.text(entry.at_least)]
        if entry.model.estimate_of:
            shown["estimates"] = [notation.symbol(entry.model.estimate_of)]
        return shown
    shown = {key: [text] for key, text in parts.items()}
    if isinstance(entry, Conditional) and entry.when:
        shown["holds" if "holds" in parts else "when"] = [notation.text(entry.when)]
    if isinstance(entry, Referral) and entry.needs:
        shown["needs"] = [notation.text(entry.needs)]
    return shown


def _test_in_symbols(notation: Notation, test: Check | Sum) -> dict[str, list[str]]:
    """Write a test in symbols, with the values that it names spelt out, so that it can be read on its own."""
    lines = list(notation.branching_sides(test))
    formulas = [*sides_of(test).values(), test.pair if isinstance(test, Sum) else None, test.when]
    for name in dict.fromkeys(name for formula in formulas if formula for name in formula.names):
        if name in notation.rule_set.values:
            lines += notation.definition(notation.rule_set.values[name])
    shown = {"test": [notation.inequality(test)]}
    return shown | {"where": lines} if lines else shown


# ---- The reading copy


@dataclass(slots=True)
class PrintedEntry:
    """A printed entry is a value, a check or a sum, in `lines` of words and symbols."""

    title: str
    cite: str | None
    evidence: str | None
    lines: list[str]


@dataclass(slots=True)
class PrintedSection:
    title: str
    tables: list[PrintedTable] = field(default_factory=list)
    entries: list[PrintedEntry] = field(default_factory=list)
    # The labels of checks and figures that the regulation does not have.
    lacking: list[str] = field(default_factory=list)


@dataclass(slots=True)
class ReadingCopy:
    """A reading copy is a rule set as `rfx rules show` and the Rules page give it, to be read against the law."""

    summary: Summary
    scope: str | None
    sections: list[PrintedSection]


def reading_copy(catalog: Catalog, source: Source, as_of: datetime.date) -> ReadingCopy:
    """Sort a rule set's figures by who states them. A check with no limit anywhere is left out, with its sums."""
    rule_set = catalog.compile(source)
    notation, idle = Notation(rule_set), _idle_checks(rule_set)
    own, physics = _regulation_files(catalog, source), set(rule_set.files) - catalog.own_layers(source)
    checks = [check for check in rule_set.checks.values() if check not in idle]
    sums = [total for total in rule_set.sums.values() if not _is_idle(rule_set, total, idle)]
    tables = lay_out(rule_set)
    stated_tables = [each for each in tables if _is_stated_table(rule_set, each, own)]
    # A chosen table's columns only point to its tables.
    values = [each for each in rule_set.values.values() if each.written.stem == each.name and not is_absent(each)]
    stated = [each for each in values if each.formula.source in own]
    taken = _regulatory(rule_set, checks, [each for each in values if each.formula.source not in own | physics])

    def printed(entries: Iterable[Value | Check | Sum]) -> list[PrintedEntry]:
        return [_printed(notation, each) for each in entries]

    sections = [
        PrintedSection("What it states", stated_tables, printed(stated)),
        PrintedSection("What it does not have", lacking=_lacking(rule_set, idle, physics)),
        PrintedSection("What it takes from its scheme", [t for t in tables if t not in stated_tables], printed(taken)),
        PrintedSection("Checks", entries=printed(checks)),
        PrintedSection("Transmitters that run together", entries=printed(sums)),
    ]
    filled = [each for each in sections if each.tables or each.entries or each.lacking]
    scope = notation.text(rule_set.scope) if rule_set.scope else None
    return ReadingCopy(_summary(catalog, source, as_of), scope, filled)


def _regulatory(rule_set: RuleSet, checks: list[Check], values: list[Value]) -> list[Value]:
    """Pick the limits, and the figures that the checks read which are some regulator's and no step of physics."""
    limits = {name for check in checks for name in check.limit.names}
    read = names_behind(rule_set, (formula for check in checks for formula in formulas_of(rule_set, check)))
    marked = [each for each in values if each.name in read and each.model.evidence not in (None, "derived")]
    return [each for each in values if each.name in limits or (each in marked and holds_figure(each.formula))]


def _printed(notation: Notation, entry: Value | Check | Sum) -> PrintedEntry:
    title = entry.label if isinstance(entry, Value) else f"{entry.name}: {entry.label}"
    return PrintedEntry(title, entry.model.cite, entry.model.evidence, _lines(notation, entry))


def _lines(notation: Notation, entry: Value | Check | Sum) -> list[str]:
    if isinstance(entry, Value):
        is_condition = entry.formula.type.kind == "boolean" and not branches(entry.formula)
        return [notation.text(entry.formula)] if is_condition else notation.definition(entry)
    if isinstance(entry, Sum):
        return [f"{notation.rule(entry)}.", *([] if branches(entry.term) else [notation.inequality(entry)])]
    rule_set = notation.rule_set
    wheres = [notation.text(each) for each in conditions(rule_set, entry) if each is not rule_set.scope]
    if len(wheres) > 1:
        wheres = [f"({each})" if " or " in each else each for each in wheres]
    where = f", where {' and '.join(wheres)}" if wheres else ""
    return [f"{notation.rule(entry)}{where}.", notation.inequality(entry), *notation.branching_sides(entry)]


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
    return any(cell.source in own for cell in cells)


def _idle_checks(rule_set: RuleSet) -> list[Check]:
    """List the checks that have no limit anywhere in the scope. Their conditions do not count."""
    frequency = sampling.frequencies([rule_set], a_decade=0)
    idle = []
    for check in rule_set.checks.values():
        behind = names_behind(rule_set, filter(None, [check.limit, rule_set.scope]))
        switches = [name for name, each in rule_set.inputs.items() if name in behind and each.model.type == "boolean"]
        options = sampling.choices_of(rule_set, behind) | dict.fromkeys(switches, (False, True))
        trial = sampling.SampledRules(rule_set, sampling.combinations(options), frequency)
        if trial.grid(trial.evaluation.run(check.limit).where(NOT_APPLICABLE))[trial.in_scope].all():
            idle.append(check)
    return idle


def _is_idle(rule_set: RuleSet, total: Sum, idle: list[Check]) -> bool:
    """Tell whether the checks that a sum adds up are all idle."""
    read = (rule_set.named[name] for name in names_through_values(rule_set, total.term))
    added = [each for each in read if isinstance(each, Check)]
    return bool(added) and all(check in idle for check in added)


def _lacking(rule_set: RuleSet, idle: list[Check], physics: set[Source]) -> list[str]:
    """Name the checks that have no limit, and any other figure that is left out."""
    limits = names_behind(rule_set, (check.limit for check in idle))
    absent = (each for each in rule_set.values.values() if is_absent(each) and each.name not in limits)
    figures = (each for each in absent if each.formula.source not in physics)
    labels = [each.label for each in figures if each.unit.symbol != "1"]
    return list(dict.fromkeys([*(f"{check.label} ({check.name})" for check in idle), *labels]))
