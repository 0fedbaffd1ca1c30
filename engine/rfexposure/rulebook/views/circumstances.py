"""Put into words which of some trial inputs a finding holds for."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence

from rfexposure.rulebook.inputs import Input
from rfexposure.rulebook.views.sampling import Scenario, TrialValue, value_text

_MOST_PARTS = 4


def circumstances(inputs: Mapping[str, Input], among: Sequence[Scenario], chosen: Sequence[int]) -> dict[str, str]:
    """Describe what sets some scenarios apart: each input of which they hold only some of the values tried."""
    described, allowed = {}, _allowed(among, chosen)
    for name in among[0]:
        tried = list(dict.fromkeys(scenario[name] for scenario in among))
        seen = [value for value in tried if value in allowed[name]]
        if len(seen) < len(tried):
            described[name] = _values_text(inputs[name], tried, seen)
    return described


def _values_text(declared: Input, tried: list[TrialValue], seen: list[TrialValue]) -> str:
    if declared.model.measurement:
        return "not stated" if seen == [None] else "stated"
    if _are_quantities(tried):
        return _range_text(declared, _numbers(tried), _numbers(seen))
    if len(seen) == len(tried) - 1 > 1:
        return "not " + next(value_text(declared, value) for value in tried if value not in seen)
    return " or ".join(value_text(declared, value) for value in seen)


def _numbers(values: Iterable[TrialValue]) -> list[float]:
    return [value for value in values if isinstance(value, float)]


def _are_quantities(values: Collection[TrialValue]) -> bool:
    return len(_numbers(values)) == len(values)


def _range_text(declared: Input, tried: list[float], seen: list[float]) -> str:
    low, high = value_text(declared, min(seen)), value_text(declared, max(seen))
    if min(seen) == min(tried):
        return f"up to {high}"
    if max(seen) == max(tried):
        return f"from {low}"
    return low if low == high else f"{low} to {high}"


def _allowed(among: Sequence[Scenario], chosen: Sequence[int]) -> dict[str, set[TrialValue]]:
    """Find the values that the description of some scenarios takes in. A quantity is told as one range."""
    allowed = {name: {among[index][name] for index in chosen} for name in among[0]}
    for name, seen in allowed.items():
        tried = {scenario[name] for scenario in among}
        if _are_quantities(tried):
            low, high = min(_numbers(seen)), max(_numbers(seen))
            allowed[name] = {value for value in _numbers(tried) if low <= value <= high}
    return allowed


def implied(among: Sequence[Scenario], chosen: Sequence[int]) -> list[int]:
    """List every scenario that the description of the chosen ones would cover."""
    allowed = _allowed(among, chosen)
    return [index for index, each in enumerate(among) if all(each[name] in allowed[name] for name in allowed)]


def divide(
    among: Sequence[Scenario], chosen: Sequence[int], moot: Collection[int] = (), most: int = _MOST_PARTS
) -> list[list[int]]:
    """Divide scenarios into a few parts whose descriptions claim no more than is so, or else leave them as one.

    "Within 20 cm, or an implant" takes two: together they hold every distance and body part, which would read as all.
    It does no harm if the words take in `moot` scenarios too.
    """
    if set(implied(among, chosen)) <= {*chosen, *moot}:
        return [list(chosen)]
    splits = (_split_by(name, among, chosen) for name in among[0])
    split = min((parts for parts in splits if len(parts) > 1), key=len, default=[list(chosen)])
    if not 1 < len(split) <= most:
        return [list(chosen)]
    return [part for each in split for part in divide(among, each, moot, most - len(split) + 1)]


def _split_by(name: str, among: Sequence[Scenario], chosen: Sequence[int]) -> list[list[int]]:
    """Split scenarios by one input. Its values stay together if they come with the same values of the others."""
    companions: dict[TrialValue, set[tuple[TrialValue, ...]]] = {}
    for index in chosen:
        others = tuple(value for other, value in among[index].items() if other != name)
        companions.setdefault(among[index][name], set()).add(others)
    kinds = {value: frozenset(others) for value, others in companions.items()}
    parts: dict[Hashable, list[int]] = {}
    for index in chosen:
        parts.setdefault(kinds[among[index][name]], []).append(index)
    return list(parts.values())
