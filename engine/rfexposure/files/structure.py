"""Check a document against its model, and word the faults for someone who has never seen the model."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from rfexposure import caps
from rfexposure.diagnostics import Diagnostic, InputError, KeyPath, Place, refuse_flood, suggestion

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails


def key(description: str, default: Any = ..., **constraints: Any) -> Any:
    return Field(default, description=description, **constraints)


class Model(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True, allow_inf_nan=False)


M = TypeVar("M", bound=BaseModel)
Locator = Callable[..., Place]

_EXPECTED = {
    "string_type": "text in quotes",
    "int_type": "a whole number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "bool_type": "true or false",
    "list_type": "a list in square brackets",
    "dict_type": "a table of keys and values",
    "model_type": "a table of keys and values",
    "date_type": "a date without quotes, such as 2030-01-31",
}


def validate(model: type[M], data: object, locate: Locator, found: list[Diagnostic]) -> M | None:
    """Return the model, or None with the faults added to `found`. `locate` works as `Source.place` does."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        faults: dict[KeyPath, Diagnostic] = {}
        for detail in error.errors(include_url=False)[: caps.FAULTS]:
            path = _path_in(data, detail["loc"], detail["type"] == "missing")
            faults.setdefault(path, _describe(model, detail, path, locate))
        # Of the alternatives in a union, the one that got furthest is the one that the author meant.
        parents = {path[:length] for path in faults for length in range(len(path))}
        found.extend(fault for path, fault in faults.items() if path not in parents)
        refuse_flood(found)
        return None


def validated(model: type[M], data: object, locate: Locator) -> M:
    """Return the model or refuse the data, for a caller that has no other faults to gather."""
    found: list[Diagnostic] = []
    if (valid := validate(model, data, locate, found)) is None:
        raise InputError(found)
    return valid


def _path_in(data: object, location: KeyPath, missing: bool) -> KeyPath:
    """Return an error's location without the labels that pydantic adds for the members of a union."""
    path: list[str | int] = []
    for step in location:
        if (isinstance(data, dict) and step in data) or (isinstance(data, list) and isinstance(step, int)):
            data = data[step]  # type: ignore[index]  # the test above pairs lists with numbers
            path.append(step)
    return (*path, location[-1]) if missing else tuple(path)


def _keys(model: object, path: KeyPath) -> dict[str, str]:
    """Return the keys allowed at a path, each with its description."""
    if not (isinstance(model, type) and issubclass(model, BaseModel)):
        return next((keys for member in get_args(model) if (keys := _keys(member, path))), {})
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    for index, step in enumerate(path):
        if step in fields:
            return _keys(fields[str(step)].annotation, path[index + 1 :])
    return {name: field.description or "" for name, field in fields.items()}


def _describe(model: type[BaseModel], detail: ErrorDetails, path: KeyPath, locate: Locator) -> Diagnostic:
    kind = detail["type"]
    name = next((step for step in reversed(path) if isinstance(step, str)), "this entry")
    keys = _keys(model, path[:-1])
    if kind == "extra_forbidden":
        return Diagnostic("unknown-key", locate(path, key=True), f'unknown key "{name}"', suggestion(name, keys))
    meaning = keys.get(name, "")
    if kind == "missing":
        return Diagnostic("missing-key", locate(path), f'"{name}" is missing', f"add it. {meaning}".strip())
    if kind in _EXPECTED:
        message = f'"{name}" must be {_EXPECTED[kind]}'
    elif kind == "literal_error":
        message = f'"{name}" must be {detail["ctx"]["expected"]}'
    elif kind == "string_pattern_mismatch":
        message = f'"{name}" is empty or has a character that is not allowed'
    else:
        message = f'"{name}": {detail["msg"].removeprefix("Value error, ").replace(" after validation", "")}'
    return Diagnostic("bad-value", locate(path), message, f"correct it. {meaning}".strip())
