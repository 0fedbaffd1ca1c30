"""Write the file with which `rfx rules new --like` starts a country.

It adopts a scheme, and has another country's figures as they come out for an ordinary transmitter, without that
country's exceptions, citations or evidence. Its examples have blank answers for the author to copy from the
regulation, so that each figure is entered twice.
"""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfexposure.authoring import scaffolds
from rfexposure.authoring.scaffolds import row_as_written
from rfexposure.diagnostics import Place, refusal
from rfexposure.files.source import Source, parse_source
from rfexposure.files.toml_text import toml, toml_lines, toml_list
from rfexposure.language.masks import Mask
from rfexposure.language.syntax import Node, outline, parse
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.loading.choices import CHOSEN_BY
from rfexposure.rulebook.loading.models import ValueModel
from rfexposure.rulebook.loading.raw_entries import Unchecked
from rfexposure.rulebook.ruleset import BandColumn, BandTable, Check, Formula, RuleSet, Value
from rfexposure.rulebook.sampling import SampledRules, Scenario, choices_of, combinations, round_between
from rfexposure.rulebook.sources import LIBRARY, PLACEHOLDER, RULE_SET, identity, is_scheme, kind_of, library_name
from rfexposure.rulebook.static_analysis import (
    holds_figure,
    is_absent,
    key_of,
    keys_behind,
    names_behind,
    scale_of,
    tested_names,
)
from rfexposure.units.display import significant

# In the far field, at a frequency that every scheme covers.
_MEGAHERTZ, _METRES = 900, 1
# A formula; or for each choice of an input, the branches that follow.
Branches = str | dict[str, "Branches"]
# The most by which rounding to three digits moves a figure.
_THREE_DIGITS = "0.5 %"


# ---- The scheme, and the figures to start from


def nearest_scheme(catalog: Catalog, like: Source) -> Source | None:
    """Find the scheme that a file adopts, or else one made only of libraries that the file uses too."""
    layers = catalog.layers(like)
    schemes = [library for library in catalog.of_kind(LIBRARY) if is_scheme(library)]
    if adopted := [layer for layer in layers if layer in schemes]:
        return adopted[-1]
    alike = [scheme for scheme in schemes if set(catalog.layers(scheme)[:-1]) <= set(layers)]
    # A scheme with tables of its own would bring figures that this file does not have.
    return next((scheme for scheme in alike if "tables" not in scheme.data), None)


@dataclass
class _StartingFigures:
    """Starting figures are what a new country takes from `like` over the `scheme` that it adopts."""

    like: RuleSet
    scheme: RuleSet

    @cached_property
    def limits(self) -> list[Check]:
        """List the scheme's limits under the main requirement."""
        checks = self.scheme.checks.values()
        return [check for check in checks if check.model.kind == "limit" and check.model.requirement is None]

    @cached_property
    def limit_names(self) -> list[str]:
        """Name the values that those limits are, leaving out mere factors."""
        names = (name for check in self.limits if check.unit.symbol != "1" for name in check.limit.names)
        return [name for name in dict.fromkeys(names) if name in self.scheme.values]

    @cached_property
    def values(self) -> dict[str, Unchecked]:
        """Return the values to restate, each with its formula, or with `chosen_by` and its branches."""
        chosen = {}
        for name, inherited in self.scheme.values.items():
            stands_alone = _is_bare_figure(inherited) and set(inherited.formula.names) <= self.scheme.inputs.keys()
            if self._is_changed(name):
                chosen[name] = self._stated(self.like, self.like.values[name])
            elif inherited.model.required or (name in self.limit_names and stands_alone):
                chosen[name] = self._stated(self.scheme, inherited)
        return chosen

    @cached_property
    def tables(self) -> list[BandTable]:
        """List the tables that a restated value reads, and those behind the first limit unless that is restated."""
        first = self.limits[0].limit
        keys = keys_behind(self.scheme, [first]) if self.values.keys().isdisjoint(first.names) else set()
        read = {name for stated in self.values.values() for name in _names_read(stated)}
        keys |= {key_of(self.like.named[name]) for name in read & self.like.named.keys()}
        return [table for table in (self.scheme.tables | self.like.tables).values() if table.written.key in keys]

    def _is_changed(self, name: str) -> bool:
        """Tell whether the other country states a figure or a limit of its own for one of the scheme's values."""
        theirs = self.like.values.get(name)
        inherited = self.scheme.values[name]
        if theirs is None or theirs.formula.text == inherited.formula.text:
            return False
        is_figure = theirs.formula.type.kind == "number" and _is_bare_figure(theirs)
        is_limit = any(name in check.limit.names for check in self.scheme.checks.values())
        is_left_to_it = is_absent(inherited) and inherited.unit.symbol != "1"
        return inherited.model.required or is_left_to_it or is_figure or is_limit

    def _stated(self, rule_set: RuleSet, value: Value) -> Unchecked:
        """State a value as its file does, unless it makes exceptions or needs more of that country's than tables."""
        if is_absent(value):
            return {"formula": "not_applicable('the regulation has none')"}
        new = set(value.formula.names) - self.scheme.named.keys()
        read = (rule_set.values.get(name) for name in value.formula.names)
        has_exception = any(each and each.formula.type.kind == "boolean" for each in read)
        if has_exception or any(not isinstance(rule_set.named[name], BandColumn) for name in new):
            inputs = _choices_behind(rule_set, value)
            branches = _branches(rule_set, value, inputs, {})
            if isinstance(branches, str):
                return {"formula": branches}
            return {CHOSEN_BY: inputs[0] if len(inputs) == 1 else inputs, **branches}
        unit = {"unit": value.model.unit} if value.formula.plain_unit else {}
        written = value.formula.source.data.get("values", {}).get(value.name)
        if isinstance(written, dict) and CHOSEN_BY in written:
            return unit | {key: branch for key, branch in written.items() if key not in ValueModel.model_fields}
        return unit | {"formula": value.formula.one_line}


def _names_read(stated: Unchecked) -> Iterator[str]:
    for key, branch in stated.items():
        if isinstance(branch, dict):
            yield from _names_read(branch)
        elif key not in (CHOSEN_BY, "unit"):
            yield from (name for name, _ in outline(branch).references)


def _is_bare_figure(value: Value) -> bool:
    """Tell whether a value has figures with units in it, as a limit has and a step of arithmetic has not."""
    return holds_figure(value.formula) and value.unit.symbol != "1"


def _ordinary(rule_set: RuleSet, chosen: Scenario, mhz: float) -> Evaluation:
    """Evaluate the rules for an ordinary transmitter with some choices."""
    return SampledRules(rule_set, [{**chosen, "distance": float(_METRES)}], np.array([mhz * 1e6])).evaluation


def _choices_behind(rule_set: RuleSet, value: Value, mhz: float = _MEGAHERTZ) -> list[str]:
    """List the inputs with choices that change which branch an ordinary transmitter takes."""
    behind = choices_of(rule_set, names_behind(rule_set, [value.formula]))
    inputs = (name for name in behind if rule_set.inputs[name].default)
    return [name for name in inputs if len(_branches(rule_set, value, [name], {}, mhz)) > 1]


def _branches(
    rule_set: RuleSet, value: Value, inputs: list[str], chosen: Scenario, mhz: float = _MEGAHERTZ
) -> Branches:
    """Write an ordinary transmitter's branches in inputs, tables and figures alone. Equal choices share a key."""
    if not inputs:
        return _spelt_out(_ordinary(rule_set, chosen, mhz), value.formula, value.formula.tree)
    choices = rule_set.inputs[inputs[0]].model.choices or []
    taken = {each: _branches(rule_set, value, inputs[1:], {**chosen, inputs[0]: each}, mhz) for each in choices}
    return {", ".join(each for each in choices if taken[each] == branch): branch for branch in taken.values()}


def _spelt_out(evaluation: Evaluation, formula: Formula, node: Node) -> str:
    """Write the branch that is taken, with each value in it spelt out likewise."""
    if node.kind == "bracket":
        return _spelt_out(evaluation, formula, node.parts[0])
    if node.kind == "if":
        holds = evaluation.evaluator(formula).run(node.parts[0]).holds
        return _spelt_out(evaluation, formula, node.parts[1 if holds else 2])
    value = evaluation.rule_set.values.get(node.word) if node.kind == "name" else None
    if value:
        text = _spelt_out(evaluation, value.formula, value.formula.tree)
        unit = value.formula.plain_unit
        return f"({text}) * 1 {unit.symbol}" if unit else text
    text = formula.text[node.start : node.end]
    for part in reversed(node.parts):
        inner = _spelt_out(evaluation, formula, part)
        if node.kind != "call" and parse(inner).kind not in ("name", "number", "call"):
            inner = f"({inner})"
        text = text[: part.start - node.start] + inner + text[part.end - node.start :]
    return " ".join(text.split())


# ---- The file


def new_country(catalog: Catalog, like: Source, id: str, edition: str | None = None) -> str:
    scheme = nearest_scheme(catalog, like) if kind_of(like) == RULE_SET else None
    if scheme is None:
        usable = [identity(each) for each in catalog.current(RULE_SET) if nearest_scheme(catalog, each)]
        message = f"{like.name} is no rule set that follows a scheme which others can adopt"
        raise refusal("wrong-kind", Place("--like"), message, f"name one of {', '.join(usable)}; or use --extends")
    scaffolds.refuse_id(catalog, RULE_SET, id)
    figures = _StartingFigures(catalog.compile(like), catalog.compile(scheme))
    fields = {
        "id": toml(id),
        "edition": toml(scaffolds.edition_of(RULE_SET, edition, datetime.date.today().year)),
        "like": identity(like),
        "scheme": toml(_name_of(catalog, scheme)),
        "scope": toml(_scope(figures)),
        "clauses": "\n".join(_clauses(figures)),
        "entries": "\n".join(_entries(figures)),
    }
    # The examples are laid out for the new file's own rules, which are neither the scheme's nor the other country's.
    bare = scaffolds.fill("country", "rule-file", takes='takes = ["*"]\n', examples="", **fields)
    draft = catalog.compile(parse_source(bare, f"{id}.toml"))
    takes = "".join(f"{line}\n" for line in _takes(draft, figures))
    return scaffolds.fill("country", "rule-file", takes=takes, examples="\n".join(_examples(draft, figures)), **fields)


def _takes(draft: RuleSet, figures: _StartingFigures) -> Iterator[str]:
    """Write a line for each figure that the scheme offers, and that the new file reads without stating it."""
    scheme = figures.scheme
    entries: list[BandTable | Value] = [*scheme.tables.values(), *scheme.values.values()]
    offered = [each for each in entries if each.model.offered]
    if not offered:
        return
    read = {key_of(draft.named[name]) for name in tested_names(draft)}
    stated = {*figures.values, *(table.name for table in figures.tables)}
    yield "# The scheme's other figures, which `rfx rules show` prints. Delete each line that your regulation lacks."
    yield "takes = ["
    for each in offered:
        if each.written.key in read and each.name not in stated:
            yield f"  {toml(each.name)},  # {' '.join(each.label.split())}"
    yield "]"


def _name_of(catalog: Catalog, scheme: Source) -> str:
    for folder in catalog.folders:
        if scheme.path and scheme.path.is_relative_to(folder.resolve()):
            return scheme.path.relative_to(folder.resolve()).with_suffix("").as_posix()
    return library_name(scheme)


def _scope(figures: _StartingFigures) -> str:
    scope = figures.like.scope
    is_usable = scope and names_behind(figures.like, [scope]) <= figures.scheme.named.keys()
    return scope.one_line if scope and is_usable else "frequency > 0 Hz"


def _clauses(figures: _StartingFigures) -> Iterator[str]:
    """Put every check and sum under a clause of the new country, unverified until it is read there."""
    first, *rest = figures.limits
    levels = _tables_read(figures.like, first)
    on_tables = [first.name, *(check.name for check in rest if levels & _tables_read(figures.like, check))]
    sums = ["sums.*", *_unconfirmed_forms(figures.scheme)]
    clauses = {"the levels below": on_tables, "the other limits": ["checks.*"], "transmitters together": sums}
    for subject, entries in clauses.items():
        clause = {"entries": entries, "evidence": "unverified"}
        yield f"{toml(f'{PLACEHOLDER}: the clause on {subject}')} = {toml(clause)}"


def _unconfirmed_forms(scheme: RuleSet) -> list[str]:
    """Name the conditions that carry a doubt about the sums, which the country's own clause settles."""
    behind = names_behind(scheme, filter(None, (total.when for total in scheme.sums.values())))
    conditions = (value for value in scheme.values.values() if value.formula.type.kind == "boolean")
    return [value.name for value in conditions if value.name in behind and value.model.evidence == "unverified"]


def _tables_read(like: RuleSet, check: Check) -> set[str]:
    """Return the tables that one of the scheme's limits reads in the other country."""
    limits = [like.checks[check.name].limit] if check.name in like.checks else []
    return {key for key in keys_behind(like, limits) if key.startswith("tables.")}


def _entries(figures: _StartingFigures) -> Iterator[str]:
    for table in figures.tables:
        yield from _table(table, is_new=table.name not in figures.scheme.tables)
    # A value that only names a table's column has no figure, and so needs no clause of its own.
    formulas = {name: stated["formula"] for name, stated in figures.values.items() if "formula" in stated}
    pointers = {name: formula for name, formula in formulas.items() if parse(formula).reference}
    if pointers:
        yield from ("", "[values]", *toml_lines(**pointers))
    for name, stated in figures.values.items():
        if name not in pointers:
            yield from ("", f"[values.{name}]  # {' '.join(figures.scheme.values[name].label.split())}")
            yield from toml_lines(cite=PLACEHOLDER, **stated)
    for statement in figures.scheme.statements.values():
        if statement.model.required:
            text = f"{PLACEHOLDER}: a sentence or two on the regulation, for the exhibit's {statement.model.role}."
            yield from ("", f"[statements.{statement.name}]", f"text = {toml(text)}")


def _table(table: BandTable, is_new: bool) -> Iterator[str]:
    keys = ["by", "columns", "shared_edges", "gaps", *(["headings"] if is_new else [])]
    stated = {key: getattr(table.model, key) or None for key in keys}
    yield from ("", f"[tables.{table.name}]", *toml_lines(label=table.label, cite=PLACEHOLDER, **stated))
    yield from toml_list("rows", ({**row_as_written(row), "jump": row.model.jump or None} for row in table.rows))


# ---- The examples


def _examples(draft: RuleSet, figures: _StartingFigures) -> Iterator[str]:
    """Write an example for each table, and one for the values that take the same choices and frequencies."""
    for table in figures.tables:
        yield from _table_example(draft, draft.tables[table.name])
    groups: dict[tuple[tuple[str, ...], tuple[float, ...]], list[Value]] = {}
    for name in dict.fromkeys([*figures.limit_names, *figures.values]):
        value = draft.values[name]
        if frequencies := _example_frequencies(draft, value):
            groups.setdefault((tuple(_choices_behind(draft, value, frequencies[0])), frequencies), []).append(value)
    for (choosers, frequencies), values in groups.items():
        names = [value.name for value in values]
        rows = [row for mhz in frequencies for row in _branch_rows(draft, values, choosers, mhz)]
        yield from _example(", ".join(names), {"distance": f"{_METRES} m"}, [FREQUENCY, *choosers, *names], rows)


def _example(name: str, given: dict[str, str] | None, columns: list[str], rows: list[list[object]]) -> list[str]:
    head = toml_lines(name=name, given=given, within=_THREE_DIGITS, columns=columns)
    return ["", "[[examples]]", *head, *toml_list("rows", rows)]


def _blank_row(mhz: float, choices: Scenario, applies: Iterable[Mask]) -> list[object]:
    """Write a row whose answers are left to the author. An example must not take them from the rules."""
    answers = (PLACEHOLDER if each else "not-applicable" for each in applies)
    return [f"{significant(mhz, 9)} MHz", *choices.values(), *answers]


def _table_example(rule_set: RuleSet, table: BandTable) -> list[str]:
    """Write an example with a frequency in each row, unless the table does not run by frequency."""
    frequencies = _in_each_row(rule_set, table)
    columns = [column for column in table.units if f"{table.name}.{column}" in tested_names(rule_set)]
    if not frequencies or not columns:
        return []
    pairs = zip(table.rows, frequencies, strict=True)
    rows = [_blank_row(mhz, {}, [column in row.cells for column in columns]) for row, mhz in pairs]
    headings = [FREQUENCY, *(f"{table.name}.{column}" for column in columns)]
    return _example(f"each row of {table.name}", None, headings, rows)


def _in_each_row(rule_set: RuleSet, table: BandTable) -> list[float]:
    """Pick a frequency in each of a table's rows, in megahertz."""
    scale = scale_of(rule_set, table.variables[table.band_variable].tree)
    return [round_between(row.band.low, row.band.high) / scale / 1e6 for row in table.rows] if scale else []


def _branch_rows(rule_set: RuleSet, values: list[Value], choosers: tuple[str, ...], mhz: float) -> list[list[object]]:
    distinct: dict[tuple[str, ...], list[object]] = {}
    for scenario in combinations(choices_of(rule_set, choosers)):
        evaluation = _ordinary(rule_set, scenario, mhz)
        taken = tuple(_spelt_out(evaluation, value.formula, value.formula.tree) for value in values)
        distinct.setdefault(taken, _blank_row(mhz, scenario, [evaluation.figure(value.name).known for value in values]))
    return list(distinct.values())


def _example_frequencies(rule_set: RuleSet, value: Value) -> tuple[float, ...]:
    """Pick megahertz at which a value applies, and on each side of any frequency that the new file names."""
    # From the top, since at the lowest frequencies the populations often share a figure.
    in_rows = (mhz for table in rule_set.tables.values() for mhz in reversed(_in_each_row(rule_set, table)))
    first = next((mhz for mhz in (_MEGAHERTZ, *in_rows) if _ordinary(rule_set, {}, mhz).figure(value.name).known), None)
    if first is None:
        return ()
    compared = outline(value.formula.text).comparisons if value.formula.source is rule_set.source else ()
    sides = (node.parts for node in compared if any(part.reference == FREQUENCY for part in node.parts))
    edges = sorted({part.value / 1e6 for parts in sides for part in parts if part.kind == "number"})
    return tuple(dict.fromkeys([first, *(mhz for edge in edges for mhz in (edge / 2, edge * 2))]))
