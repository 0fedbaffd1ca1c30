"""Compare a stored result with a fresh one, field by field."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest

from rfexposure.assessment.results import Json, JsonObject

# Arithmetic may differ in its last digits between machines.
TOLERANCE = 1e-9
# A peak is flat, so those last digits move the frequency at which it is found by far more.
_FREQUENCY_TOLERANCE = 1e-5
# A result that lacks one of these, where there is something to say, looks better than it is.
_NEVER_LEFT_OUT = ("unverified", "needs", "margin_met")


@dataclass(slots=True)
class Discrepancy:
    """`path` is the field within the result; `where` names the same place in words."""

    path: str
    where: str
    stored: Json
    recomputed: Json


def differences(stored: JsonObject, fresh: JsonObject) -> list[Discrepancy]:
    """Compare a stored result with a fresh one, field by field."""
    return [] if stored == fresh else list(_differences(stored, fresh, "", ()))


def _label(item: Json) -> str | None:
    if not isinstance(item, dict):
        return None
    if "rule_set" in item:
        return f"{item['rule_set']}@{item.get('edition')}"
    if "transmitters" in item:
        return " + ".join(item["transmitters"])
    return f"{item['transmitter']} mode {item.get('index')}" if "transmitter" in item else item.get("id")


def _differences(stored: Json, fresh: Json, path: str, where: tuple[str, ...]) -> Iterator[Discrepancy]:
    if isinstance(stored, dict) and isinstance(fresh, dict):
        # A field that a later release added was never claimed, and one that it left out when empty says nothing.
        for key in stored:
            yield from _differences(stored[key], fresh.get(key), f"{path}.{key}".lstrip("."), (*where, key))
        for key in _NEVER_LEFT_OUT:
            if key not in stored and fresh.get(key) not in (None, []):
                yield Discrepancy(f"{path}.{key}", ", ".join((*where, key)), None, fresh[key])
    elif isinstance(stored, list) and isinstance(fresh, list):
        for (index, before), after in _paired(stored, fresh):
            label = _label(after if before is None else before)
            yield from _differences(before, after, f"{path}[{index}]", (*where[:-1], label) if label else where)
    elif not _agree(stored, fresh, where[-1]):
        shown = (("present" if isinstance(each, dict) else each) for each in (stored, fresh))
        yield Discrepancy(path, ", ".join(where), *shown)


def _paired(stored: list[Json], fresh: list[Json]) -> Iterator[tuple[tuple[int, Json], Json]]:
    """Pair the items of two lists by place, but checks by id, so that one added does not put the rest out of step."""
    ids = [[item.get("id") if isinstance(item, dict) else None for item in items] for items in (stored, fresh)]
    if all(ids[0]) and all(ids[1]) and all(len(set(map(str, each))) == len(each) for each in ids):
        by_id = dict(zip(ids[1], fresh, strict=True))
        fresh = [*(by_id.pop(name, None) for name in ids[0]), *by_id.values()]
    return (((index, before), after) for index, (before, after) in enumerate(zip_longest(stored, fresh)))


def _agree(stored: Json, fresh: Json, name: str) -> bool:
    if not all(type(each) in (int, float) for each in (stored, fresh)):
        return bool(stored == fresh and type(stored) is type(fresh))
    relative = _FREQUENCY_TOLERANCE if name == "frequency_mhz" else TOLERANCE
    return math.isclose(stored, fresh, rel_tol=relative, abs_tol=TOLERANCE if name == "margin_db" else 0)
