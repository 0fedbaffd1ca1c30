"""A lab's document as the Device page shows it, and the audit of the results that it prints."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, replace

from rfexposure.auditing.claim_findings import Audit, ClaimFinding
from rfexposure.checking.marks import Spot, Spots
from rfexposure.documents.formats import is_pdf
from rfexposure.documents.pdf.marking import page_sizes
from rfexposure.intake.manifests.origins import cell_in_words
from rfexposure.reports import audit_report
from rfexposure.rulebook.views.layout import typeset
from rfexposure.web.device.questions import in_page_words, meaning_label
from rfexposure.web.figures import View

_MOST_LINES = 150
_SAMPLE_CELLS = 3


def document_view(spots: Spots) -> View:
    """A PDF has `pages`, which are drawn when they are asked for. Any other document has only its `parts`."""
    draft = spots.draft
    parts = [
        _spot(part)
        if isinstance(part, Spot)
        else {"name": part.name, "more": part.more, "rows": [_row(*each) for each in part.rows.items()]}
        for part in spots.parts
    ]
    return {
        "pages": page_sizes(draft.content, draft.name, spots.frames) if is_pdf(draft.content) else None,
        "parts": parts,
        "suggested": [each.values[0] for fault in draft.faults for each in fault.answers if each.flag == "pages"],
    }


def _row(number: int, cells: dict[int, Spot]) -> View:
    return {
        "number": number,
        "cells": [_spot(cells[n]) if n in cells else None for n in range(max(cells, default=0) + 1)],
    }


def _spot(spot: Spot) -> View:
    figures = [
        {"id": each.id, "text": each.text, "unit": each.unit, "start": each.start, "end": each.end, "box": each.box}
        for each in spot.figures
    ]
    return {"id": spot.id, "text": spot.text, "where": spot.where, "box": spot.box, "figures": figures}


def ledger_view(spots: Spots) -> View:
    """Give the sheets and columns that a person can choose among, and the figures outside the columns."""
    draft = spots.draft
    lines, vocabulary = draft.reading.ledger.lines if draft.reading else [], draft.options.vocabulary()
    return {
        "sheets": draft.outline.sheets if draft.outline else [],
        "columns": list(_columns(spots)),
        "lines": [
            asdict(each) | {"name": each.name, "label": meaning_label(each.holds, vocabulary) if each.holds else ""}
            for each in lines[:_MOST_LINES]
        ],
        "counts": Counter(line.account for line in lines),
    }


def _columns(spots: Spots) -> Iterator[View]:
    """Those of the tables that were read are as they were read, and the others as their headings show them."""
    reading, outline = spots.draft.reading, spots.draft.outline
    tables = {each.table: each.columns for each in reading.modes.tables} if reading else {}
    for table in (*outline.contents.tables, *outline.contents.forms, *outline.contents.others) if outline else ():
        is_meant = outline is not None and table in outline.contents.tables and not reading
        tables.setdefault(table, [each if is_meant else replace(each, meaning=None) for each in table.columns.all])
    for table, columns in tables.items():
        for column in (each for each in columns if each.fixed is None):
            unit = table.columns.unit_of(column) if column.key in table.columns.cells else column.unit
            heading = spots.of_source(column.heading.place)
            yield {
                "name": column.name,
                "heading": column.heading.text,
                "where": cell_in_words(column.heading.place),
                "spot": heading.id if heading else None,
                "cells": table.columns.cells.get(column.key, [])[:_SAMPLE_CELLS],
                "holds": column.holds,
                "unit": unit.symbol if unit else "",
            }


def audit_view(audit: Audit) -> View:
    """The claims that disagree come first."""
    order = {False: 0, None: 1, True: 2}
    claims = sorted(enumerate(audit.claims), key=lambda each: order[each[1].agrees])
    return {
        "agrees": audit.agrees,
        "wrong": sum(claim.agrees is False for claim in audit.claims),
        "summary": audit_report.summary(audit),
        "claims": [_claim(claim) | {"number": number} for number, claim in claims],
    }


def _claim(claim: ClaimFinding) -> View:
    figures = [
        {
            "name": figure.figure.replace("_", " "),
            "text": figure.printed,
            "printed": typeset(figure.printed),
            "recomputed": typeset(audit_report.recomputed(figure)),
            "agrees": figure.agrees,
        }
        for figure in claim.figures
    ]
    explanation = " ".join(audit_report.explanation(claim)).replace("^2", "²")
    return {
        "subject": audit_report.subject(claim),
        "rules": claim.rules,
        "check": (claim.check or "").replace("-", " "),
        "agrees": claim.agrees,
        "figures": figures,
        "explanation": in_page_words(explanation),
    }
