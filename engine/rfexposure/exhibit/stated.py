"""Print what the manifest states, and fill it into the rules' own statements, routes and forms."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from rfexposure.assessment.results import ModeResult
from rfexposure.devices.cases import Case
from rfexposure.exhibit import figures
from rfexposure.exhibit.document import Block, Prose, aside, text
from rfexposure.exhibit.draft import Draft
from rfexposure.exhibit.findings import Finding, Findings
from rfexposure.explaining import maths
from rfexposure.explaining.working import figures_for
from rfexposure.reports import wording
from rfexposure.rulebook.inputs import Input
from rfexposure.rulebook.loading.models import StatementModel
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import RULE_SET, identity, is_shipped, kind_of
from rfexposure.solving.solutions import rounded
from rfexposure.units.symbols import UNITS

UNSTATED = "not stated"
# The one placeholder of a statement, which is named after the input that fills it.
_DISTANCE = "distance"
_DECIMAL_POINT = ("en", "ja", "ko", "zh")
_MOST_BANDS = 6
_LONGEST_IDENTIFIER = 60
# A distance under this is given in millimetres.
_SHORT_METRES = 0.05
_FIELD = re.compile(r"\{(\w+)\}")


class RuleStatement(NamedTuple):
    """A statement of the rules holds for some `rows`. `words` is its text, filled in for those."""

    model: StatementModel
    words: str
    rows: list[int]


def inputs_of(regulators: Sequence[Findings]) -> dict[str, Input]:
    return {name: each for findings in regulators for name, each in findings.rule_set.inputs.items()}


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


def identifiers(draft: Draft, inputs: Mapping[str, Input]) -> Iterator[tuple[str, str]]:
    """Yield the label and text of each stated identifier. A text of several lines has its label on the first."""
    for declared in inputs.values():
        if is_identifier(declared) and declared.name in draft.stated:
            first, *rest = for_all_rows(draft.cases, declared).split("\n")
            yield declared.label, first
            yield from (("", line) for line in rest)


def page_heading(draft: Draft, inputs: Mapping[str, Input]) -> str:
    stated = (inputs[name] for name in draft.settings.page_heading if name in inputs and name in draft.stated)
    parts = [draft.result.device, *(f"{each.label} {for_all_rows(draft.cases, each)}" for each in stated)]
    return " · ".join(map(_shortened, parts))


def _shortened(words: str) -> str:
    return words if len(words) <= _LONGEST_IDENTIFIER else f"{words[: _LONGEST_IDENTIFIER - 1]}…"


def transmitters(draft: Draft) -> Iterator[tuple[str, str, list[str]]]:
    """Yield each transmitter's id, its bands, and the names of its modes."""
    for name, own in groupby(draft.result.results[0].modes, key=lambda mode: mode.transmitter):
        modes = list(own)
        yield name, _bands(modes), list(dict.fromkeys(mode.mode for mode in modes if mode.mode != name))


def _bands(modes: Sequence[ModeResult]) -> str:
    spans = sorted({mode.range_mhz for mode in modes if mode.range_mhz})
    if not spans:
        return "no frequency"
    if len(spans) > _MOST_BANDS or all(low == high for low, high in spans):
        spans = [(spans[0][0], max(high for _, high in spans))]
    return ", ".join("–".join(map(wording.megahertz, dict.fromkeys(span))) for span in spans) + " MHz"


def _distance(findings: Findings, rows: list[int], language: str) -> str:
    """Return the largest distance that was assessed, since any smaller one would not do for all the rows."""
    declared = findings.rule_set.inputs.get(_DISTANCE)
    values = [findings.cases[row].settings.get(_DISTANCE) or (declared and declared.default) for row in rows]
    known = [each.value for each in values if each and isinstance(each.value, float)]
    if not (declared and known):
        return f"[{_DISTANCE} {UNSTATED}]"
    unit = UNITS["mm"] if max(known) < _SHORT_METRES and declared.unit == UNITS["cm"] else declared.unit
    number = f"{rounded(float(f'{unit.from_si(max(known)):.12g}'), True, figures=6):f}"
    return maths.amount(number if language[:2] in _DECIMAL_POINT else number.replace(".", ","), unit.symbol)


def statements(findings: Findings, role: str) -> Iterator[RuleStatement]:
    for statement in findings.rule_set.statements.values():
        model = statement.model
        if model.role == role and (rows := findings.rows_where(findings.assessed.evaluation.run(statement.when).holds)):
            words = " ".join(model.text.split())
            yield RuleStatement(
                model, words.replace(f"{{{_DISTANCE}}}", _distance(findings, rows, model.language)), rows
            )


def cited(words: str, cite: str | None) -> str:
    return f"{words} ({cite})" if cite and cite not in words else words


def paragraphs(findings: Findings, role: str) -> list[Block]:
    found = statements(findings, role)
    return [Prose(text(cited(words, model.cite)), "body", model.language) for model, words, _ in found]


def for_the_manual(findings: Findings, with_cites: bool = False) -> list[Block]:
    found = statements(findings, "manual")
    return [
        Prose(text(words, aside(model.cite if with_cites else None)), "quote", model.language)
        for model, words, _ in found
    ]


def inherited_clauses(rule_set: RuleSet) -> Iterator[str]:
    """Say that a team's new edition cites the clauses of the editions that it amends, wherever it gives none."""
    editions = [file for file in rule_set.files if kind_of(file) == RULE_SET]
    last_shipped = max((number for number, file in enumerate(editions) if is_shipped(file)), default=0)
    amended = (file for file in editions[last_shipped:] if identity(file) != rule_set.name)
    titles = dict.fromkeys(file.data.get("title") for file in amended)
    if others := [title for title in titles if title and title != rule_set.header.title]:
        yield (
            f"These rules were entered as changes to {' and '.join(others)}. "
            "Whatever they leave unchanged is cited by its clause there, which may have been renumbered since."
        )


def device_fields(draft: Draft, findings: Findings) -> dict[str, str]:
    """Return the device's fields for filling in wording. Each input is one, and is empty if it is not stated."""
    fields = {name: for_all_rows(draft.cases, each) for name, each in findings.rule_set.inputs.items()}
    fields = {name: "" if words == UNSTATED else words for name, words in fields.items()}
    return fields | {
        "device": draft.result.device,
        "rules": findings.outcome.title,
        "simultaneous": draft.simultaneous,
    }


def finding_fields(findings: Findings, finding: Finding) -> dict[str, str]:
    result = finding.result
    check = findings.rule_set.checks[result.id]
    value, limit = wording.value_and_limit(result, figures_for(check, result))
    return {
        "test": figures.name_of(check),
        "cite": check.model.cite or findings.outcome.title,
        "value": maths.amount(value, result.unit),
        "limit": maths.amount(limit, result.unit),
        "method": "measured" if findings.is_measured([finding]) else "calculated",
    }


def filled(words: str, fields: Mapping[str, str], blank: str = UNSTATED) -> str:
    return _FIELD.sub(lambda match: fields.get(match[1]) or blank, " ".join(words.split()))


def unique(sentences: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, sentences)))
