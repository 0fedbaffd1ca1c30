"""Write the new country's file: the other's figures to start from, and none of its citations or evidence."""

from __future__ import annotations

import datetime
from collections.abc import Iterator

from rfexposure.authoring import scaffolds
from rfexposure.authoring.country.blank_examples import table_example, value_examples
from rfexposure.authoring.country.scheme import StartingFigures, nearest_scheme
from rfexposure.authoring.scaffolds import toml, toml_key
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.files.source import Source, parse_source
from rfexposure.language.parser import parse
from rfexposure.rulebook.catalog import RULE_SET, Catalog, identity, kind_of, library_name
from rfexposure.rulebook.drafts import PLACEHOLDER
from rfexposure.rulebook.loading.written import Unchecked
from rfexposure.rulebook.references import key_of, keys_behind, names_behind, tested_names
from rfexposure.rulebook.ruleset import BandTable, Check, RuleSet, Value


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
