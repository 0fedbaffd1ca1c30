"""Generate the published JSON Schemas from the models and the shipped inputs."""

from __future__ import annotations

import json
import sys
from functools import cache
from pathlib import Path

from pydantic import TypeAdapter

from rfexposure.assessment.results import JsonObject, Result
from rfexposure.devices.manifest import Manifest
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import Input
from rfexposure.rulebook.loading.models import SECTIONS, ExamplesFile, rule_file_model
from rfexposure.rulebook.vocabulary import vocabulary

Schema = JsonObject

_STATED: Schema = {"type": ["string", "number", "boolean", "array"], "description": "An input of a team's own rules."}


# A quantity has something in it besides its number.
_WITH_UNIT = r"[^\d\s.,+-]"


def _schema(model: type) -> Schema:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **TypeAdapter(model).json_schema()}


def _for_editors(model: type) -> Schema:
    """Make a model's schema with the shipped inputs defined, and without the nulls that TOML cannot write."""
    schema = _schema(model)
    for owner in (schema, *schema["$defs"].values()):
        for key in owner.get("properties", {}).values():
            key.pop("title", None)
            if key.get("default", ...) is None:
                del key["default"]
            if {"type": "null"} in key.get("anyOf", ()):
                key["anyOf"].remove({"type": "null"})
                key.update(key.pop("anyOf")[0] if len(key["anyOf"]) == 1 else {})
    schema["$defs"] |= {f"input.{name}": _input_schema(declared) for name, declared in _shipped_inputs().items()}
    if example := schema["$defs"].get("ExampleModel"):
        schema["$defs"]["Inputs"] = _with_inputs({"type": "object"})
        example["properties"]["given"] |= {"$ref": "#/$defs/Inputs"}
        example["properties"]["transmitters"]["items"] = {"$ref": "#/$defs/Inputs"}
    return schema


@cache
def _shipped_inputs() -> dict[str, Input]:
    return dict(sorted(vocabulary(Catalog.shipped_only()).inputs.items()))


def _with_inputs(level: Schema) -> Schema:
    inputs = {name: {"$ref": f"#/$defs/input.{name}"} for name in _shipped_inputs()}
    return level | {"properties": level.get("properties", {}) | inputs, "additionalProperties": _STATED}


def _input_schema(declared: Input) -> Schema:
    model = declared.model
    schema: Schema = {"description": " ".join(filter(None, [f"{declared.label}.", model.description]))}
    if model.default is not None:
        schema["default"] = model.default
    if model.choices:
        return schema | {"enum": model.choices}
    if model.type == "boolean":
        return schema | {"type": "boolean"}
    if model.type == "text":
        return schema | {"type": ["string", "array"], "items": {"type": "string"}, "minItems": 1}
    one: Schema = {"type": ["number", "string"]} if model.unit == "1" else {"type": "string", "pattern": _WITH_UNIT}
    if not model.description and model.unit not in (None, "1"):
        schema["description"] += f' In quotes, with its unit: "1 {model.unit}".'
    return schema | ({"type": "array", "items": one, "minItems": 1} if model.type == "list" else one)


def _manifest() -> Schema:
    schema = _for_editors(Manifest)
    for level in ("DeviceSection", "Transmitter", "Mode", "Antenna"):
        schema["$defs"][level] = _with_inputs(schema["$defs"][level])
        meaning = "The device's rule sets" if level == "DeviceSection" else "Where it is used, if not everywhere"
        markets = {"type": "array", "items": {"type": "string"}, "minItems": 1}
        schema["$defs"][level]["properties"]["markets"] = markets | {"description": f"{meaning}: ids of rule sets."}
    return schema


def _rule_file(kinds: list[str], required: list[str]) -> Schema:
    """Make the schema of a rule file.

    An entry that amends another gives only what changes, so it has no required keys.
    """
    schema = _for_editors(rule_file_model())
    schema["properties"]["kind"] |= {"enum": kinds, "default": kinds[0]}
    excused = {"anyOf": [{"required": ["amend"]}, {"required": ["chosen_by"]}]}
    complete = {}
    for section, model in SECTIONS.items():
        if keys := schema["$defs"][model.__name__].pop("required", None):
            complete[section] = {"additionalProperties": {"if": excused, "else": {"required": keys}}}
    del schema["$defs"]["AxisModel"]["required"]
    _allow_short_forms(schema)
    library = {"properties": {"kind": {"const": "library"}}, "required": ["kind"]}
    schema["allOf"] = [
        {"if": {"anyOf": [{"required": ["extends"]}, {"required": ["adopts"]}]}, "else": {"properties": complete}},
        {"if": library, "else": {"required": required}},
    ]
    return schema


def _allow_short_forms(schema: Schema) -> None:
    """Allow the short forms that the loader spells out: a cite said once, a bare formula, a choice's branches."""
    properties, models = schema["properties"], schema["$defs"]
    for section, model in SECTIONS.items():
        entry = properties[section]["additionalProperties"]
        said_once = [key for key in ("cite", "evidence") if key in model.model_fields]
        properties[section]["properties"] = {key: {"anyOf": [properties[key], entry]} for key in said_once}
    formula = {"type": "string"}
    chosen_by = {"type": ["string", "array"], "description": "The input whose choices are this entry's other keys."}
    table, value = models["TableModel"], models["ValueModel"]
    name = {"type": "string", "description": "What this choice's table is called, if not choice_table."}
    models["ChoiceTable"] = table | {"properties": table["properties"] | {"name": name}}
    table["properties"]["chosen_by"] = chosen_by
    not_applicable = formula | {"pattern": "^not_applicable"}
    table["additionalProperties"] = {"anyOf": [{"$ref": "#/$defs/ChoiceTable"}, not_applicable]}
    models["ChosenValue"] = value | {
        "properties": value["properties"] | {"chosen_by": chosen_by},
        "required": ["chosen_by"],
        "additionalProperties": {"type": ["string", "object"]},
    }
    forms = [{"$ref": "#/$defs/ValueModel"}, {"$ref": "#/$defs/ChosenValue"}, formula]
    properties["values"]["additionalProperties"] = {"anyOf": forms}


def schemas() -> dict[str, str]:
    """Return the text of each schema, by its file's name."""
    generated = {
        "manifest": _manifest(),
        "rule-file": _rule_file(["rule-set", "library"], ["id", "edition", "revision"]),
        "policy": _rule_file(["policy"], ["kind", "id", "revision"]),
        "examples": _for_editors(ExamplesFile),
        "result": _schema(Result),
    }
    return {f"{name}.schema.json": json.dumps(schema, indent=2) + "\n" for name, schema in generated.items()}


if __name__ == "__main__":
    for file, text in schemas().items():
        Path(sys.argv[1], file).write_text(text, encoding="utf-8", newline="\n")
