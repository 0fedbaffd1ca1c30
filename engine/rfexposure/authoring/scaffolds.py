"""Write a new rule set, policy, amendment or manifest from the templates under rules/templates/."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from string import Template

from rfexposure.diagnostics import Place, refusal
from rfexposure.files import shipped
from rfexposure.files.output import write_whole
from rfexposure.files.source import Source
from rfexposure.files.toml_text import toml, toml_key, toml_lines, toml_list
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.loading.models import IDENTIFIER
from rfexposure.rulebook.loading.raw_entries import Unchecked
from rfexposure.rulebook.ruleset import BandRow, RuleSet
from rfexposure.rulebook.sources import (
    DRAFT_REASON,
    DRAFT_TITLE,
    LIBRARY,
    PLACEHOLDER,
    POLICY,
    RULE_SET,
    identity,
    kind_of,
    revision_of,
)
from rfexposure.rulebook.static_analysis import holds_figure

_SCHEMAS = {RULE_SET: "rule-file", POLICY: "policy"}
_COPIED_ROWS = 3


def fill(template: str, schema: str, **fields: object) -> str:
    path = shipped.SCHEMAS / f"{schema}.schema.json"
    # Editors read the line up to its first space, and take a drive letter for a URL scheme.
    link = str(path) if re.fullmatch(r"/\S+", str(path)) else path.as_uri()
    text = (shipped.RULES / "templates" / f"{template}.txt").read_text(encoding="utf-8")
    today = datetime.date.today()
    fields |= {"draft_reason": toml(DRAFT_REASON), "draft_title": toml(DRAFT_TITLE), "placeholder": PLACEHOLDER}
    return Template(text).substitute(fields, schema=link, today=today.isoformat()).rstrip() + "\n"


def id_from(stem: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", stem.lower()).strip("-") or "ours"


def new_manifest(name: str) -> str:
    return fill("manifest", "manifest", name=toml(name))


def new_rules(catalog: Catalog, kind: str, id: str, edition: str | None = None) -> str:
    """Write a rule set or a policy of one's own."""
    refuse_id(catalog, kind, id)
    return fill(kind, _SCHEMAS[kind], id=toml(id), edition=toml(edition_of(kind, edition, datetime.date.today().year)))


def _require_identifier(key: str, text: str) -> None:
    if not re.fullmatch(IDENTIFIER, text):
        remedy = "use letters, digits and hyphens only"
        raise refusal("bad-value", Place(f"--{key}"), f'"{text}" cannot be an {key}', remedy)


def edition_of(kind: str, stated: str | None, otherwise: object) -> str:
    if stated is not None and kind == POLICY:
        raise refusal("bad-value", Place("--edition"), "a policy has no edition", "leave --edition out")
    _require_identifier("edition", str(otherwise) if stated is None else stated)
    return stated or str(otherwise)


def refuse_id(catalog: Catalog, kind: str, id: str) -> None:
    _require_identifier("id", id)
    for other in catalog.of_kind(kind):
        if str(other.data.get("id")).casefold() == id.casefold():
            remedy = f"choose another with --id, or add --extends {identity(other)} to supersede that file"
            raise refusal("duplicate-rule-set", Place("--id"), f'{other.name} already has the id "{id}"', remedy)


def new_amendment(
    catalog: Catalog, parent: Source, id: str, extends: str | None = None, edition: str | None = None
) -> str:
    """Write an amendment. With the parent's id and edition it is the next revision, which supersedes the parent.

    `extends` is the path by which to name a parent that is in no rule folder.
    """
    kind, rule_set = kind_of(parent) or RULE_SET, catalog.compile(parent)
    if kind == LIBRARY:
        raise refusal("wrong-kind", Place("--extends"), "a library cannot be extended", "name a rule set or policy")
    if id != parent.data["id"]:
        refuse_id(catalog, kind, id)
    edition = edition_of(kind, edition, parent.data.get("edition"))
    names = {"kind": kind, "id": id} if kind == POLICY else {"id": id, "edition": edition}
    name = id if kind == POLICY else f"{id}@{edition}"
    earlier = [revision_of(each) for each in (parent, *catalog.of_kind(kind)) if identity(each) == name]
    names["title"] = f"{rule_set.header.title}{'' if earlier else ', as amended'}"
    lines = toml_lines(**names)
    if kind != POLICY and edition != parent.data["edition"]:
        lines.append(f"in_force = {{ from = {datetime.date.today()} }}")
    return fill(
        "amendment",
        _SCHEMAS[kind],
        identity="\n".join(lines),
        revision=max(earlier, default=0) + 1,
        parent=toml(extends or identity(parent)),
        entries="".join(f"# {line}\n" if line else "\n" for line in _amendable(catalog, rule_set)),
        examples="\n".join(_first_example(examples_as_written(catalog, parent))),
    )


def _amendable(catalog: Catalog, rule_set: RuleSet) -> Iterator[str]:
    """Write the parent's figures as an amendment would restate them."""
    for table in rule_set.tables.values():
        yield from ("", f"[tables.{table.name}]  # {' '.join(table.label.split())}")
        yield from toml_list("amend_rows", map(row_as_written, table.rows))
    for grid in rule_set.grids.values():
        yield from ("", f"[grids.{grid.name}]  # {' '.join(grid.label.split())}; restate every row", "cells = [")
        yield from (f"  [{', '.join(f'{cell:.12g}' for cell in row)}]," for row in grid.model.cells)
        yield "]"
    own = catalog.own_layers(rule_set.source)
    for value in rule_set.values.values():
        if value.formula.source in own and holds_figure(value.formula):
            yield from ("", f"[values.{toml_key(value.name)}]", *toml_lines(amend=True, formula=value.formula.one_line))
    for check in rule_set.checks.values():
        stated = {"when": check.when, "limit": check.limit}
        if figures := {key: each.one_line for key, each in stated.items() if each and holds_figure(each)}:
            yield from ("", f"[checks.{check.name}]", *toml_lines(**figures))


def row_as_written(row: BandRow) -> dict[str, str]:
    return {"band": row.band.text} | {column: cell.one_line for column, cell in row.cells.items()}


def examples_as_written(catalog: Catalog, source: Source) -> list[Unchecked]:
    holders = filter(None, [source, catalog.examples_beside(source)])
    return [example for holder in holders for example in holder.data.get("examples", [])]


def _first_example(examples: list[Unchecked]) -> Iterator[str]:
    if not examples:
        yield from ("# [[examples]]", '# name = "what it shows"', "# given = { ... }", "# expect = { ... }")
        return
    yield "[[examples]]"
    for key, value in examples[0].items():
        yield from toml_list(key, value[:_COPIED_ROWS]) if key == "rows" else [f"{key} = {toml(value)}"]


def require_toml(path: Path) -> None:
    """Require the ending .toml, by which other commands tell such a file from an id or a lab table."""
    if path.suffix.lower() != ".toml":
        raise refusal("bad-value", Place(str(path), 1), "the name must end in .toml", f"write {path.stem or 'x'}.toml")


def write_new(path: Path, text: str) -> None:
    """Write a new file, making its folder if need be. It never replaces a file."""
    with suppress(OSError):  # writing then fails, and says why
        path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, text.encode(errors="replace"), overwrite=False)
