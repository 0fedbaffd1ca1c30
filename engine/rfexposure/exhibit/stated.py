"""Print what the manifest states, and fill it into the rules' own statements, routes and forms."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from rfexposure.devices.cases import Case
from rfexposure.exhibit import figures
from rfexposure.exhibit.draft import Draft, Finding
from rfexposure.explaining import maths
from rfexposure.explaining.working import figures_for
from rfexposure.reports import wording
from rfexposure.rulebook.inputs import Input
from rfexposure.rulebook.loading.models import StatementModel
from rfexposure.solving.solutions import rounded
from rfexposure.units.symbols import UNITS

UNSTATED = "not stated"
# The one placeholder of a statement, which is named after the input that fills it.
_DISTANCE = "distance"
_DECIMAL_POINT = ("en", "ja", "ko", "zh")
# A distance under this is given in millimetres.
_SHORT_METRES = 0.05
_FIELD = re.compile(r"\{(\w+)\}")


class RuleStatement(NamedTuple):
    """A statement of the rules holds for some `rows`. `words` is its text, filled in for those."""

    model: StatementModel
    words: str
    rows: list[int]


def is_identifier(declared: Input) -> bool:
    return declared.model.type == "text" and not declared.model.choices


def as_written(case: Case, declared: Input, default_mark: str = "") -> str:
    """Return an input as one row states it, or else its default."""
    setting = case.settings.get(declared.name)
    if setting and is_identifier(declared):
        return str(setting.value)
    if setting:
        return _yes_or_no(declared, setting.text)
    default = declared.model.default
    if default is None:
        return UNSTATED
    return _yes_or_no(declared, ", ".join(default) if isinstance(default, list) else str(default)) + default_mark


def _yes_or_no(declared: Input, words: str) -> str:
    if declared.model.type != "boolean":
        return words
    return {"true": "yes", "false": "no"}.get(words.lower(), words)


def for_all_rows(cases: Sequence[Case], declared: Input, default_mark: str = "", numbered: bool = False) -> str:
    """Return an input as it was written, and name the rows of each value where they differ."""
    rows: dict[str, list[int]] = {}
    for row, case in enumerate(cases):
        rows.setdefault(as_written(case, declared, default_mark), []).append(row)
    if len(rows) == 1:
        return next(iter(rows))
    rows.pop(UNSTATED, None)
    return "; ".join(f"{words} ({figures.which(cases, own, numbered)})" for words, own in rows.items())


def _distance(draft: Draft, rows: list[int], language: str) -> str:
    """Return the largest distance that was assessed, since any smaller one would not do for all the rows."""
    declared = draft.rule_set.inputs.get(_DISTANCE)
    values = [draft.cases[row].settings.get(_DISTANCE) or (declared and declared.default) for row in rows]
    known = [each.value for each in values if each and isinstance(each.value, float)]
    if not (declared and known):
        return f"[{_DISTANCE} {UNSTATED}]"
    unit = UNITS["mm"] if max(known) < _SHORT_METRES and declared.unit == UNITS["cm"] else declared.unit
    number = f"{rounded(float(f'{unit.from_si(max(known)):.12g}'), True, figures=6):f}"
    return maths.amount(number if language[:2] in _DECIMAL_POINT else number.replace(".", ","), unit.symbol)


def statements(draft: Draft, role: str) -> Iterator[RuleStatement]:
    for statement in draft.rule_set.statements.values():
        model = statement.model
        if model.role == role and (rows := draft.rows_where(draft.assessed.evaluation.run(statement.when).holds)):
            distance = _distance(draft, rows, model.language)
            yield RuleStatement(model, " ".join(model.text.split()).replace(f"{{{_DISTANCE}}}", distance), rows)


def cited(words: str, cite: str | None) -> str:
    return f"{words} ({cite})" if cite and cite not in words else words


def device_fields(draft: Draft) -> dict[str, str]:
    """Return the device's fields for filling in wording. Each input is one, and is empty if it is not stated."""
    fields = {name: for_all_rows(draft.cases, each) for name, each in draft.rule_set.inputs.items()}
    fields = {name: "" if words == UNSTATED else words for name, words in fields.items()}
    return fields | {"device": draft.result.device, "rules": draft.outcome.title, "simultaneous": draft.simultaneous}


def finding_fields(draft: Draft, finding: Finding) -> dict[str, str]:
    result = finding.result
    check = draft.rule_set.checks[result.id]
    value, limit = wording.value_and_limit(result, figures_for(check, result))
    return {
        "test": figures.name_of(check),
        "cite": check.model.cite or draft.outcome.title,
        "value": maths.amount(value, result.unit),
        "limit": maths.amount(limit, result.unit),
        "method": "measured" if draft.is_measured([finding]) else "calculated",
    }


def filled(words: str, fields: Mapping[str, str], blank: str = UNSTATED) -> str:
    return _FIELD.sub(lambda match: fields.get(match[1]) or blank, " ".join(words.split()))


def unique(sentences: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, sentences)))
