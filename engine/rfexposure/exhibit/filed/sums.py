"""Transmitters that run together: each sum written out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from rfexposure.assessment.results import GroupResult, Term
from rfexposure.assessment.verdicts import is_clear
from rfexposure.exhibit import figures, traces
from rfexposure.exhibit.document import Block, LiveResult, LiveSum, Row, Table, aside, cell, columns, paragraph, text
from rfexposure.exhibit.filed.argument import Argument
from rfexposure.exhibit.filed.results import result_cell, result_words
from rfexposure.exhibit.findings import Addition
from rfexposure.explaining import maths
from rfexposure.explaining.maths import Math
from rfexposure.explaining.point import Point
from rfexposure.explaining.working import combined, figures_for
from rfexposure.reports import wording
from rfexposure.units.display import lowered


def _points(argument: Argument, term: Term) -> tuple[Point, ...]:
    """The term's own, and those of the transmitter's other rows, any of which a change could make the worst."""
    workings = argument.findings.workings
    places = [(workings.row_of(term), term.frequency_mhz)]
    for row, results in enumerate(argument.rows):
        if workings.cases[row].transmitter == term.transmitter:
            places += [(row, result.frequency_mhz) for result in results]
    return tuple(workings.derivation(*place).point for place in dict.fromkeys(places))


def _row(argument: Argument, addition: Addition) -> Row:
    group, result, (total, *_) = addition
    workings = argument.findings.workings
    working = workings.of_sum(result)
    sides = working.ratio
    if total.model.combine != "pairs":
        terms = [workings.term_in_numbers(total, each, figures_for(total, result)) for each in result.terms]
        sides = maths.distinct(combined(total, terms), *sides)
    live = None
    if all(term.ratio is not None for term in result.terms):
        live = LiveSum(total, tuple(_points(argument, term) for term in result.terms))
    words = result_words(result, group.verdict, bool(argument.findings.outcome.withheld))
    ratio = figures.number(result.ratio, figures_for(total, result), partial(traces.of_sum, argument.findings, result))
    return Row(
        [
            cell(figures.name_of(total), aside(total.model.cite)),
            traces.equation(sides, working.against_one),
            ratio._replace(live=live),
            result_cell(words, result.status == "met", live and LiveResult((live,), *words)),
        ]
    )


def _group(argument: Argument, group: GroupResult) -> list[Block]:
    own = [each for each in argument.sums if each.group is group]
    lead = f"{' + '.join(group.transmitters)} transmit at the same time."
    if not own:
        return [paragraph(lead, " No sum could be formed." if group.verdict not in ("pass", "exempt") else "")]
    terms = list(dict.fromkeys(wording.mode_name(term) for each in own for term in each.result.terms))
    if terms != group.transmitters:
        lead += f" Each counts with its worst mode: {'; '.join(terms)}."
    headings = [*columns("Test", "Calculation"), *columns("Total", align="right"), *columns("Result")]
    table = Table(headings, [_row(argument, each) for each in own], "formulas", text(lead))
    table.footnote = text(*_footnote(argument, own))
    return [table]


def _footnote(argument: Argument, own: Sequence[Addition]) -> Iterator[str | Math]:
    """The figures in a test of pairs, and why a sum that is over 1 does not stand in the way."""
    for addition in own:
        if addition.totals[0].pair:
            for step in argument.findings.workings.of_sum(addition.result).steps:
                yield from (f"{step.label}: ", maths.joined("=", step.sides), ". ")
    for group, result, (total, *_) in own:
        if result.status == "not-met" and is_clear(group.verdict):
            lifting = (each.totals[0] for each in own if total.name in each.totals[0].model.lifts)
            for other in lifting:
                yield f"The {lowered(figures.name_of(total))} may exceed 1, since the {other.label} is met. "


def sums(argument: Argument) -> list[Block]:
    return [block for group in argument.groups for block in _group(argument, group)]
