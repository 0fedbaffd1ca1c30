"""Generate the published JSON Schemas from the models and the shipped inputs."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from rfexposure.assessment.results import Result
from rfexposure.devices.manifest import Manifest
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import Input
from rfexposure.rulebook.models import SECTIONS, ExamplesFile, RuleFile
from rfexposure.rulebook.vocabulary import vocabulary

Schema = dict[str, Any]

_STATED: Schema = {"type": ["string", "number", "boolean", "array"], "description": "An input of a team's own rules."}


def _schema(model: Any) -> Schema:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **TypeAdapter(model).json_schema()}


def _input_schema(declared: Input) -> Schema:
    model = declared.model
    schema: Schema = {"description": ". ".join(filter(None, [declared.label, model.description]))}
    if model.choices:
        return schema | {"enum": model.choices}
    if model.type == "list":
        return schema | {"type": "array", "items": {"type": "string"}, "minItems": 1}
    is_count = model.unit == "1"
    return schema | {"type": "boolean" if model.type == "boolean" else ["number", "string"] if is_count else "string"}


def _manifest() -> Schema:
    schema, catalog = _schema(Manifest), Catalog()
    catalog.folders = []
    inputs = {name: _input_schema(declared) for name, declared in sorted(vocabulary(catalog).inputs.items())}
    schema["$defs"] |= {f"input.{name}": described for name, described in inputs.items()}
    for level in ("DeviceSection", "Transmitter", "Mode", "Antenna"):
        schema["$defs"][level]["properties"] |= {name: {"$ref": f"#/$defs/input.{name}"} for name in inputs}
        schema["$defs"][level]["additionalProperties"] = _STATED
    return schema


def _rule_file(kinds: list[str], required: list[str]) -> Schema:
    """An entry that amends another gives only the keys that change, so only other entries have required keys."""
    schema = _schema(RuleFile)
    schema["properties"]["kind"]["enum"] = kinds
    complete = {}
    for section, model in SECTIONS.items():
        if keys := schema["$defs"][model.__name__].pop("required", None):
            complete[section] = {
                "additionalProperties": {"if": {"not": {"required": ["amend"]}}, "then": {"required": keys}}
            }
    del schema["$defs"]["AxisModel"]["required"]
    library = {"properties": {"kind": {"const": "library"}}, "required": ["kind"]}
    schema["allOf"] = [
        {"if": {"required": ["extends"]}, "else": {"properties": complete}},
        {"if": library, "else": {"required": required}},
    ]
    return schema


def schemas() -> dict[str, str]:
    """The text of each file."""
    generated = {
        "manifest": _manifest(),
        "rule-file": _rule_file(["rule-set", "library"], ["id", "edition", "revision"]),
        "policy": _rule_file(["policy"], ["kind", "id", "revision"]),
        "examples": _schema(ExamplesFile),
        "result": _schema(Result),
    }
    return {f"{name}.schema.json": json.dumps(schema, indent=2) + "\n" for name, schema in generated.items()}


if __name__ == "__main__":
    for file, text in schemas().items():
        Path(sys.argv[1], file).write_text(text, encoding="utf-8", newline="\n")
