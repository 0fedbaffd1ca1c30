"""Write TOML values on one line, for the files that people go on to edit."""

from __future__ import annotations

from collections.abc import Iterable

import tomli_w


def toml(value: object) -> str:
    """Write a value on one line, as rule files write their rows. A key whose value is None is left out."""
    if isinstance(value, dict):
        pairs = ", ".join(toml_lines(**value))
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")


def toml_lines(**values: object) -> list[str]:
    return [f"{toml_key(key)} = {toml(value)}" for key, value in values.items() if value is not None]


def toml_list(key: str, items: Iterable[object]) -> list[str]:
    """Write a list with a line for each item."""
    return [f"{key} = [", *(f"  {toml(item)}," for item in items), "]"]


def toml_key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")
