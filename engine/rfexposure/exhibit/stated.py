"""Print what the manifest states, and fill it into the rules' own statements, routes and forms."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence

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


def is_identifier(declared: Input) -> bool:
    return declared.model.type == "text" and not declared.model.choices


def as_written(case: Case, declared: Input, default_mark: str = "") -> str:
    """Return an input as one row states it, or else its default."""
    default = declared.model.default
    if setting := case.settings.get(declared.name):
        words = str(setting.value) if is_identifier(declared) else setting.text
    elif default is None:
        return UNSTATED
    else:
        words = ", ".join(default) if isinstance(default, list) else str(default)
    if declared.model.type == "boolean":
        words = {"true": "yes", "false": "no"}.get(words.lower(), words)
    return words if setting else words + default_mark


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


def statements(draft: Draft, role: str) -> Iterator[tuple[StatementModel, str, list[int]]]:
    """Yield each statement with a role that holds for some rows, with its text filled in, and those rows."""
    for statement in draft.rule_set.statements.values():
        model = statement.model
        if model.role == role and (rows := draft.rows_where(draft.assessed.evaluation.run(statement.when).holds)):
            distance = _distance(draft, rows, model.language)
            yield model, " ".join(model.text.split()).replace(f"{{{_DISTANCE}}}", distance), rows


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
