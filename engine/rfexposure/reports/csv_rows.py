"""Write results as CSV: one row for each check that applies to a mode, and for each sum that applies to a group."""

from __future__ import annotations

import csv
import io
from functools import lru_cache

from rfexposure.assessment.conclusions import withheld
from rfexposure.assessment.results import CheckResult, GroupResult, ModeResult, Result, RuleSetResult, SumResult

_COLUMNS = (
    "device,rule_set,edition,transmitter,mode,index,antenna,verdict,decided_by,check,status,frequency_mhz,"
    "value,limit,unit,ratio,margin_db,cite,needs,warning,file"
)
# A mode or group to which nothing applies still has a verdict.
_NO_CHECK = "," * 9


def header(with_margin: bool) -> str:
    """Write the header. A design margin adds a column at the end, so that readers of the others are not disturbed."""
    return f"{_COLUMNS},margin_met\n" if with_margin else f"{_COLUMNS}\n"


@lru_cache(maxsize=4096)
def _cell(text: str | None) -> str:
    """Quote a text cell. Most repeat, so quoting each once is several times faster than a CSV writer for every row."""
    if not text:
        return ""
    if text.lstrip()[:1] in ("=", "+", "-", "@") or text[0] in "\t\r":
        text = f"'{text}"  # or a spreadsheet would run it as a formula
    stream = io.StringIO()
    csv.writer(stream).writerow([text])
    return stream.getvalue().removesuffix("\r\n")


def _frame(lead: str, who: str, row: ModeResult | GroupResult, outcome: RuleSetResult, file: str) -> tuple[str, str]:
    """Write the cells before and after those of a check."""
    warnings = [*outcome.withheld, *outcome.rule_warnings]
    if row.unverified:
        warnings.append(f"rests on an unverified figure: {'; '.join(row.unverified)}")
    # The rows are all that a CSV has, so they carry a verdict that is withheld from the whole.
    verdict = withheld(row.verdict, outcome.withheld)
    decided_by = row.decided_by if verdict == row.verdict else None
    tail = f"{_cell(' '.join(warnings))},{_cell(file)}"
    if row.margin_met is not None:
        tail += ",true" if row.margin_met else ",false"
    return f"{lead},{who},{verdict},{_cell(decided_by)}", tail


def _number(figure: float | None) -> float | str:
    return "" if figure is None else figure


def _test_cells(test: CheckResult | SumResult) -> str:
    figures = ",,,"
    if isinstance(test, CheckResult):
        figures = f"{test.frequency_mhz or ''},{_number(test.value)},{_number(test.limit)},{test.unit}"
    share = f"{_number(test.ratio)},{_number(test.margin_db)}"
    return f"{_cell(test.id)},{test.status},{figures},{share},{_cell(test.cite)},{' '.join(test.needs)}"


def _who(row: ModeResult | GroupResult) -> str:
    if isinstance(row, GroupResult):
        return f"{_cell(' + '.join(row.transmitters))},,,"
    return f"{_cell(row.transmitter)},{_cell(row.mode)},{row.index},{_cell(row.antenna)}"


def result_csv(result: Result, file: str = "") -> str:
    """Write a result's rows, without the header."""
    lines = []
    for outcome in result.results:
        lead = f"{_cell(result.device)},{outcome.rule_set},{outcome.edition}"
        for row in outcome.rows:
            head, tail = _frame(lead, _who(row), row, outcome, file)
            applying = [_test_cells(test) for test in row.checks if test.status != "not-applicable"]
            lines += [f"{head},{cells},{tail}\n" for cells in applying or [_NO_CHECK]]
    return "".join(lines)
