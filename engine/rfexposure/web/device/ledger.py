"""How a lab's document was read, and the audit of the results that it prints."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from rfexposure.auditing.findings import Audit, ClaimFinding
from rfexposure.intake.ledger import Ledger, LedgerLine
from rfexposure.intake.manifests.origins import cell_in_words
from rfexposure.intake.reader import DocumentOutline, DocumentReading
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.lab_table import LabTable
from rfexposure.intake.words.meaning import IGNORE
from rfexposure.reports import audit_wording
from rfexposure.rulebook.inputs import Vocabulary
from rfexposure.rulebook.views.layout import typeset
from rfexposure.web.device.questions import in_page_words, meaning_label
from rfexposure.web.figures import View

# Of each account, and of columns. A browser has to keep the ledger.
_MOST_LINES = 150
_SAMPLE_CELLS = 3


def outline_view(outline: DocumentOutline) -> View:
    """For a document that was refused, with the columns as far as their headings show them."""
    contents = outline.contents
    tables = contents.tables or [*contents.forms, *contents.others]
    columns = [(table, column) for table in tables for column in table.columns.all]
    return {"sheets": outline.sheets, "columns": _columns(columns, contents.document.is_paged)}


def reading_view(reading: DocumentReading, vocabulary: Vocabulary) -> View:
    columns = [(each.table, column) for each in reading.modes.tables for column in each.columns]
    return {
        "sheets": reading.outline.sheets,
        "columns": _columns(columns, reading.ledger.document.is_paged),
        "lines": list(_lines(reading.ledger, vocabulary)),
        "counts": Counter(line.account for line in reading.ledger.lines),
    }


def _columns(columns: list[tuple[LabTable, TableColumn]], is_paged: bool) -> list[View]:
    """An answer names a heading, so like columns of several tables are one."""
    views: dict[tuple[str, str], View] = {}
    for table, column in columns:
        if column.fixed is not None:
            continue
        unit = table.columns.unit_of(column) if column.key in table.columns.cells else column.unit
        view = {
            "name": column.name,
            "heading": column.heading.text,
            "where": cell_in_words(column.heading.place, is_paged),
            "cells": table.columns.cells.get(column.key, [])[:_SAMPLE_CELLS],
            "holds": column.holds,
            "unit": unit.symbol if unit and column.holds != IGNORE else "",
        }
        views.setdefault((column.name, column.holds), view)
    return list(views.values())[:_MOST_LINES]


def _lines(ledger: Ledger, vocabulary: Vocabulary) -> Iterator[View]:
    seen: Counter[str] = Counter()
    for line in ledger.lines:
        seen[line.account] += 1
        if seen[line.account] <= _MOST_LINES:
            yield _line(line, vocabulary)


def _line(line: LedgerLine, vocabulary: Vocabulary) -> View:
    return {
        "name": line.name,
        "where": line.where,
        "text": line.text,
        "figure": line.figure,
        "label": meaning_label(line.holds, vocabulary) if line.holds and line.holds != IGNORE else "",
        "account": line.account,
    }


def audit_view(audit: Audit) -> View:
    """The claims that disagree come first."""
    order = {False: 0, None: 1, True: 2}
    claims = sorted(audit.claims, key=lambda claim: order[claim.agrees])
    return {
        "agrees": audit.agrees,
        "wrong": sum(claim.agrees is False for claim in claims),
        "summary": audit_wording.summary(audit),
        "claims": [_claim(claim) for claim in claims],
    }


def _claim(claim: ClaimFinding) -> View:
    figures = [
        {
            "name": figure.figure.replace("_", " "),
            "printed": typeset(figure.printed),
            "recomputed": typeset(audit_wording.recomputed(figure)),
            "agrees": figure.agrees,
        }
        for figure in claim.figures
    ]
    explanation = " ".join(audit_wording.explanation(claim)).replace("^2", "²")
    return {
        "subject": audit_wording.subject(claim),
        "rules": claim.rules,
        "check": (claim.check or "").replace("-", " "),
        "agrees": claim.agrees,
        "figures": figures,
        "explanation": in_page_words(explanation),
    }
