"""Results as CSV: one row for each check of each mode, and for each sum of each group."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Iterator
from typing import Any

from rfexposure.assessment.results import Result

HEADER = (
    "device,rule_set,edition,transmitter,mode,index,antenna,verdict,decided_by,check,status,frequency_mhz,"
    "value,limit,unit,ratio,margin_db,cite,needs,warning,file\n"
)


def as_text(text: str | None) -> str | None:
    """A user's text, marked so that a spreadsheet does not run it as a formula."""
    return f"'{text}" if text and (text.lstrip()[:1] in ("=", "+", "-", "@") or text[0] in "\t\r") else text


def _warning(figures: tuple[str, ...]) -> str:
    return f"rests on an unverified figure: {'; '.join(figures)}" if figures else ""


def _rows(result: Result, file: str) -> Iterator[tuple[Any, ...]]:
    for outcome in result.results:
        lead = (as_text(result.device), outcome.rule_set, outcome.edition)
        for mode in outcome.modes:
            who: tuple[Any, ...] = (
                *lead,
                as_text(mode.transmitter),
                as_text(mode.mode),
                mode.index,
                as_text(mode.antenna),
            )
            verdict, end = (mode.verdict, as_text(mode.decided_by)), (_warning(mode.unverified), as_text(file))
            for c in mode.checks:
                figures = (c.frequency_mhz, c.value, c.limit, c.unit, c.ratio, c.margin_db)
                yield (*who, *verdict, as_text(c.id), c.status, *figures, as_text(c.cite), " ".join(c.needs), *end)
        for group in outcome.groups:
            who = (*lead, as_text(" + ".join(group.transmitters)), None, None, None)
            verdict, end = (group.verdict, as_text(group.decided_by)), (_warning(group.unverified), as_text(file))
            for s in group.checks:
                shares = (None, None, None, None, s.ratio, s.margin_db)
                yield (*who, *verdict, as_text(s.id), s.status, *shares, as_text(s.cite), " ".join(s.needs), *end)
            if not group.checks:  # a rule set without sums still gives the group a verdict
                yield (*who, *verdict, *[None] * 10, *end)


def to_csv(rows: Iterable[Iterable[Any]]) -> str:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(rows)
    return stream.getvalue()


def result_csv(result: Result, file: str = "") -> str:
    """Without the header."""
    return to_csv(_rows(result, file))
