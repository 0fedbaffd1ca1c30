"""Write the file with which `rfx rules new --like` starts a country.

It has the other country's figures, and none of its citations or evidence. Its examples have blank answers for the
author to copy from the regulation, so that each figure is entered twice.
"""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterator

import numpy as np

from rfexposure.authoring import scaffolds
from rfexposure.authoring.country_figures import (
    MEGAHERTZ,
    METRES,
    StartingFigures,
    choices_behind,
    nearest_scheme,
    ordinary_branches,
    ordinary_trial,
)
from rfexposure.authoring.scaffolds import toml, toml_key
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.files.source import Source, parse_source
from rfexposure.language.syntax import parse
from rfexposure.rulebook.bands import Band
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.loading.raw_entries import Unchecked
from rfexposure.rulebook.ruleset import BandTable, Check, Formula, RuleSet, Value
from rfexposure.rulebook.sampling import Scenario, combinations
from rfexposure.rulebook.sources import PLACEHOLDER, RULE_SET, identity, kind_of, library_name
from rfexposure.rulebook.static_analysis import key_of, keys_behind, names_behind, scale_of, tested_names
from rfexposure.units.display import significant

# The most by which rounding to three digits moves a figure.
_THREE_DIGITS = "0.5 %"


def new_country(catalog: Catalog, like: Source, id: str, edition: str | None = None) -> str:
    scheme = nearest_scheme(catalog, like) if kind_of(like) == RULE_SET else None
    if scheme is None:
        raise _no_scheme(catalog, like)
    scaffolds.refuse_id(catalog, RULE_SET, id)
    figures = StartingFigures(catalog.compile(like), catalog.compile(scheme))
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


def _takes(draft: RuleSet, figures: StartingFigures) -> Iterator[str]:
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


def _no_scheme(catalog: Catalog, like: Source) -> InputError:
    usable = [identity(each) for each in catalog.current(RULE_SET) if nearest_scheme(catalog, each)]
    message = f"{like.name} is no rule set that follows a scheme which others can adopt"
    return refusal("wrong-kind", Place("--like"), message, f"name one of {', '.join(usable)}; or use --extends")


def _name_of(catalog: Catalog, scheme: Source) -> str:
    for folder in catalog.folders:
        if scheme.path and scheme.path.is_relative_to(folder.resolve()):
            return scheme.path.relative_to(folder.resolve()).with_suffix("").as_posix()
    return library_name(scheme)


def _scope(figures: StartingFigures) -> str:
    scope = figures.like.scope
    is_usable = scope and names_behind(figures.like, [scope]) <= figures.scheme.named.keys()
    return scope.one_line if scope and is_usable else "frequency > 0 Hz"


def _clauses(figures: StartingFigures) -> Iterator[str]:
    """Put every check and sum under a clause of the new country, unverified until it is read there."""
    first, *rest = figures.limits
    on_tables = [first.name, *(check.name for check in rest if _reads_a_table_of_levels(figures, check))]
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


def _reads_a_table_of_levels(figures: StartingFigures, check: Check) -> bool:
    """Tell whether a check reads a table that the first limit reads too."""
    like = figures.like
    if not {figures.limits[0].name, check.name} <= like.checks.keys():
        return False
    limits = (like.checks[each.name].limit for each in (figures.limits[0], check))
    first, own = ({key for key in keys_behind(like, [limit]) if key.startswith("tables.")} for limit in limits)
    return bool(first & own)


def _entries(figures: StartingFigures) -> Iterator[str]:
    for table in figures.tables:
        yield from _table(table, is_new=table.name not in figures.scheme.tables)
    # A value that only names a table's column has no figure, and so needs no clause of its own.
    pointers = {name: stated["formula"] for name, stated in figures.values.items() if _only_points(stated)}
    if pointers:
        yield from ("", "[values]", *(f"{name} = {toml(formula)}" for name, formula in pointers.items()))
    for name, stated in figures.values.items():
        if name not in pointers:
            yield from ("", f"[values.{name}]  # {' '.join(figures.scheme.values[name].label.split())}")
            yield from (f"{toml_key(key)} = {toml(each)}" for key, each in {"cite": PLACEHOLDER, **stated}.items())
    for statement in figures.scheme.statements.values():
        if statement.model.required:
            text = f"{PLACEHOLDER}: a sentence or two on the regulation, for the exhibit's {statement.model.role}."
            yield from ("", f"[statements.{statement.name}]", f"text = {toml(text)}")


def _only_points(stated: Unchecked) -> bool:
    return "formula" in stated and parse(stated["formula"]).reference is not None


def _table(table: BandTable, is_new: bool) -> Iterator[str]:
    yield from ("", f"[tables.{table.name}]", f"label = {toml(table.label)}", f"cite = {toml(PLACEHOLDER)}")
    keys = ["by", "columns", "shared_edges", "gaps", *(["headings"] if is_new else [])]
    yield from (f"{key} = {toml(getattr(table.model, key))}" for key in keys if getattr(table.model, key))
    yield "rows = ["
    for row in table.rows:
        cells = {column: cell.one_line for column, cell in row.cells.items()}
        jump = {"jump": row.model.jump} if row.model.jump else {}
        yield f"  {toml({'band': row.band.text, **cells, **jump})},"
    yield "]"


def _examples(draft: RuleSet, figures: StartingFigures) -> Iterator[str]:
    for table in figures.tables:
        yield from table_example(draft, draft.tables[table.name])
    yield from value_examples(draft, list(dict.fromkeys([*figures.limit_names, *figures.values])))


def _example(name: str, given: dict[str, str], columns: list[str], rows: list[list[object]]) -> Iterator[str]:
    yield from ("", "[[examples]]", f"name = {toml(name)}")
    if given:
        yield f"given = {toml(given)}"
    yield f"within = {toml(_THREE_DIGITS)}"
    yield from (f"columns = {toml(columns)}", "rows = [", *(f"  {toml(row)}," for row in rows), "]")


def table_example(rule_set: RuleSet, table: BandTable) -> Iterator[str]:
    """Write an example with a frequency in each row, unless the table does not run by frequency."""
    frequencies = _in_each_row(rule_set, table)
    columns = [column for column in table.units if f"{table.name}.{column}" in tested_names(rule_set)]
    if not frequencies or not columns:
        return
    rows: list[list[object]] = []
    for row, mhz in zip(table.rows, frequencies, strict=True):
        answers = [PLACEHOLDER if column in row.cells else "not-applicable" for column in columns]
        rows.append([f"{significant(mhz, 9)} MHz", *answers])
    headings = [FREQUENCY, *(f"{table.name}.{column}" for column in columns)]
    yield from _example(f"each row of {table.name}", {}, headings, rows)


def _in_each_row(rule_set: RuleSet, table: BandTable) -> list[float]:
    """Pick a frequency in each of a table's rows, in megahertz."""
    scale = scale_of(rule_set, table.variables[table.band_variable].tree)
    return [_within(row.band) / scale / 1e6 for row in table.rows] if scale else []


def _within(band: Band) -> float:
    """Pick a round number well inside a band."""
    if band.high == math.inf:
        return 2 * band.low
    middle = math.sqrt(band.low * band.high) if band.low > 0 else band.high / 2
    rounded = (float(f"{middle:.{figures}g}") for figures in range(1, 7))
    return next((number for number in rounded if band.low < number < band.high), middle)


def value_examples(rule_set: RuleSet, names: list[str]) -> Iterator[str]:
    """Write one example for the values that take the same choices and frequencies, with a row for each branch."""
    groups: dict[tuple[tuple[str, ...], tuple[float, ...]], list[str]] = {}
    for name in names:
        if frequencies := _example_frequencies(rule_set, name):
            choices = choices_behind(rule_set, rule_set.values[name], frequencies[0])
            groups.setdefault((tuple(choices), frequencies), []).append(name)
    for (choosers, frequencies), values in groups.items():
        scenarios = combinations({name: rule_set.inputs[name].model.choices or [] for name in choosers})
        rows = [row for mhz in frequencies for row in _rows(rule_set, values, scenarios, mhz)]
        yield from _example(", ".join(values), {"distance": f"{METRES} m"}, [FREQUENCY, *choosers, *values], rows)


def _rows(rule_set: RuleSet, names: list[str], scenarios: list[Scenario], mhz: float) -> list[list[object]]:
    distinct: dict[str, list[object]] = {}
    for scenario, answers in zip(scenarios, _answers(rule_set, names, scenarios, mhz), strict=True):
        blanks = ["not-applicable" if answer is None else PLACEHOLDER for answer in answers]
        taken = [ordinary_branches(rule_set, rule_set.values[name], [], scenario, mhz) for name in names]
        distinct.setdefault(str(taken), [f"{significant(mhz, 9)} MHz", *scenario.values(), *blanks])
    return list(distinct.values())


def _example_frequencies(rule_set: RuleSet, name: str) -> tuple[float, ...]:
    """Pick megahertz at which a value applies, and on each side of any frequency that the new file names."""
    formula = rule_set.values[name].formula
    # From the top, since at the lowest frequencies the populations often share a figure.
    in_rows = (mhz for table in rule_set.tables.values() for mhz in reversed(_in_each_row(rule_set, table)))
    applying = (mhz for mhz in (MEGAHERTZ, *in_rows) if _answers(rule_set, [name], [{}], mhz)[0][0] is not None)
    first = next(applying, None)
    if first is None:
        return ()
    if formula.written.origin(formula.path).source is not rule_set.source:
        return (first,)
    return tuple(dict.fromkeys([first, *(mhz for edge in _edges(formula) for mhz in (edge / 2, edge * 2))]))


def _edges(formula: Formula) -> list[float]:
    """List the megahertz with which a formula compares the frequency."""
    compared = (node for node in formula.tree.walk() if node.kind == "compare")
    sides = (node.parts for node in compared if any(part.reference == FREQUENCY for part in node.parts))
    return sorted({part.value / 1e6 for parts in sides for part in parts if part.kind == "number"})


def _answers(
    rule_set: RuleSet, names: list[str], scenarios: list[Scenario], mhz: float
) -> list[tuple[float | None, ...]]:
    """Evaluate values only to tell where they apply. An example must not take its answer from the rules."""
    trial = ordinary_trial(rule_set, scenarios, mhz)
    figures = (trial.evaluation.figure(name) for name in names)
    columns = [trial.numbers(figure)[:, 0] for figure in figures]
    return [tuple(None if np.isnan(each) else float(each) for each in row) for row in zip(*columns, strict=True)]
