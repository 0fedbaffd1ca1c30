"""A rule set with some formulas changed, compiled and checked as any amendment is."""

from __future__ import annotations

import json
import re
from functools import lru_cache
from typing import Literal, NamedTuple

from rfexposure.diagnostics import Place
from rfexposure.files.source import FORMAT, Source
from rfexposure.rulebook.loading.compiler import compile_rule_set
from rfexposure.rulebook.ruleset import Formula, RuleSet

_RIGHT = re.compile(r"\bright\b")


class FormulaPath(NamedTuple):
    """This says where a formula stands in a rule file, such as ("checks", "sar", "limit")."""

    section: Literal["values", "checks", "sums"]
    name: str
    key: str


# The new text of some formulas. In it, `right` stands for the old one.
Changes = dict[FormulaPath, str]


@lru_cache(maxsize=256)
def amended(
    rule_set: RuleSet,
    lineage: tuple[Source, ...],
    changes: tuple[tuple[FormulaPath, str], ...],
    place: Place,
    inputs: tuple[tuple[str, str], ...],
) -> RuleSet:
    """Compile a rule set with some formulas changed.

    `inputs` declares new inputs, each with its unit. Any fault is reported at `place`.
    """
    if not changes:
        return rule_set
    sections: dict[str, dict[str, dict[str, object]]] = {"values": {}}
    sections["inputs"] = {name: {"unit": unit} for name, unit in inputs}
    for number, (path, text) in enumerate(changes):
        right = f"right_{number}"
        sections["values"][right] = _as_value(rule_set, path)
        entry = sections.setdefault(path.section, {}).setdefault(path.name, {"amend": True})
        entry[path.key] = _RIGHT.sub(right, text)
        if path.section == "sums":
            entry["of"] = None  # a sum has a term or a list of checks, never both
    data = {"format": FORMAT, "kind": "library", **sections}
    # The text only gives the layer a digest of its own.
    layer = Source(place.file, data, f"# {json.dumps(data)}", places={(): place})
    # It goes after the policy, whose step it may change.
    return compile_rule_set(rule_set.files, lineage, (*rule_set.policy_files, layer), rule_set.renaming)


def _as_value(rule_set: RuleSet, path: FormulaPath) -> dict[str, object]:
    """Write a formula, unchanged, as an entry of [values]."""
    formula: Formula = getattr(getattr(rule_set, path.section)[path.name], path.key)
    if path.section == "values":
        return {"formula": formula.text, "unit": rule_set.values[path.name].model.unit}
    return {"formula": formula.text}


def entry_names(source: Source, section: str) -> list[str]:
    """List the names in one section of a rule file, without compiling it."""
    entries = source.data.get(section)
    return list(entries) if isinstance(entries, dict) else []
