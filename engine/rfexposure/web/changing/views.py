"""The form and what follows from it, as finished text."""

from __future__ import annotations

import math

from rfexposure.assessment.results import plain
from rfexposure.authoring.amending.answers import WorkedCase, answer_label, inputs_words
from rfexposure.authoring.amending.cautions import size_words
from rfexposure.authoring.amending.limits import MovedLimit
from rfexposure.authoring.amending.proposal import Proposal
from rfexposure.authoring.amending.sheets import Blank, FormRow, FormSheet
from rfexposure.authoring.amending.typed import NewFigure
from rfexposure.rulebook.catalog import Catalog, revision_entry, revision_of
from rfexposure.rulebook.ruleset import RuleSet, is_shipped
from rfexposure.rulebook.views.layout import typeset
from rfexposure.web.figures import View

# How far the curves reach to either side of what moves, at the least. They end at whole decades.
_SURROUNDINGS = 2


def form_view(catalog: Catalog, rule_set: RuleSet, sheets: list[FormSheet]) -> View:
    saved = []
    for source in reversed(catalog.lineage(rule_set.source)):
        entry = revision_entry(source, revision_of(source))
        if entry and not is_shipped(source):
            file = source.path.name if source.path else source.name
            saved.append({"file": file} | {key: str(entry.get(key, "")) for key in ("date", "reason", "author")})
    return {
        "name": rule_set.name,
        "title": rule_set.header.title,
        "revision": rule_set.header.revision,
        "base": rule_set.sha256,
        "saved": saved,
        "sheets": [_sheet(each) for each in sheets],
    }


def _sheet(sheet: FormSheet) -> View:
    return {
        "key": sheet.key,
        "name": sheet.entry.name,
        "group": sheet.group,
        "title": sheet.title,
        "cite": sheet.entry.model.cite,
        "evidence": sheet.entry.model.evidence,
        "readers": [check.label for check in sheet.readers if check is not sheet.entry],
        "sources": sheet.sources,
        "headings": sheet.headings,
        "across": sheet.across,
        "notes": sheet.notes,
        "edge_unit": sheet.edge_unit,
        "rows": [_row(row) for row in sheet.rows],
    }


def _row(row: FormRow) -> View:
    view = {"heading": row.heading, "blanks": [_blank(each) for each in row.blanks], "cut": row.cut}
    if row.band and row.band.low < row.band.high:
        view["band"] = [edge if math.isfinite(edge) else None for edge in (row.band.low, row.band.high)]
    return view


def _blank(blank: Blank) -> View:
    symbol = blank.unit.symbol if blank.unit else "1"
    return {
        "key": blank.key,
        "title": blank.title,
        "shown": blank.shown,
        "unit": "" if symbol == "1" else typeset(symbol),
        "is_formula": blank.unit is None,
        "evidence": blank.evidence,
    }


def proposal_view(proposal: Proposal) -> View:
    succession = proposal.succession
    return {
        "figures": [_figure(proposal, each) for each in proposal.figures],
        "faults": plain(proposal.faults),
        "lost": proposal.lost,
        "queries": plain(proposal.queries),
        "limits": [_limit(each) for each in proposal.limits],
        "cases": [_case(proposal.before, each) for each in proposal.cases],
        "becomes": succession and f"{succession.name}, revision {succession.revision}",
        "reach": proposal.reach,
        "wanting": proposal.wanting,
        "text": proposal.text,
        "trial": proposal.trial,
    }


def _figure(proposal: Proposal, figure: NewFigure) -> View:
    reading = proposal.readings.get(figure.blank.key)
    return {
        "key": figure.blank.key,
        "title": figure.blank.title,
        "old": figure.old_words,
        "new": figure.new_words,
        "size": size_words(reading.factors) if reading else "",
    }


def _limit(limit: MovedLimit) -> View:
    points = list(zip(limit.frequency_mhz, limit.old, limit.new, strict=True))
    moved = [frequency for frequency, old, new in points if old != new]
    low, high = math.floor(math.log10(moved[0] / _SURROUNDINGS)), math.ceil(math.log10(moved[-1] * _SURROUNDINGS))
    near = [each for each in points if 10.0**low <= each[0] <= 10.0**high]
    symbol = limit.check.unit.symbol
    return {
        "label": limit.check.label,
        "unit": "" if symbol == "1" else typeset(symbol),
        "given": limit.given,
        "movements": plain(limit.movements),
        "points": near,
    }


def _case(rule_set: RuleSet, case: WorkedCase) -> View:
    answers = [
        {
            "key": answer.key,
            "label": answer_label(rule_set, answer.name),
            "was": typeset(answer.was),
            "now": typeset(answer.computed),
            "computed": answer.computed,
            "origin": answer.origin,
        }
        for answer in case.answers
    ]
    return {
        "name": case.example["name"],
        "inputs": typeset(inputs_words(case)),
        "outdated": case.is_inherited,
        "answers": answers,
    }
