"""Put a filed exhibit's sections in order."""

from __future__ import annotations

from collections.abc import Sequence

from rfexposure.exhibit import figures, stated
from rfexposure.exhibit.document import Block, Exhibit, Part, Prose, Section, text
from rfexposure.exhibit.draft import Draft, Numbering
from rfexposure.exhibit.fields import device_fields
from rfexposure.exhibit.filed import front
from rfexposure.exhibit.filed.argument import Argument
from rfexposure.exhibit.filed.conclusion import argued_verdict, conclusion
from rfexposure.exhibit.filed.forms import annex
from rfexposure.exhibit.filed.results import results, route_tables
from rfexposure.exhibit.filed.sums import sums
from rfexposure.exhibit.signatures import signature_table
from rfexposure.exhibit.whole import exhibit_of

# Each section's key, by which a Word template places it, and its title.
SECTIONS = {
    "identification": "Identification",
    "classification": "Classification",
    "limits": "Limits",
    "formulas": "Method",
    "results": "Results",
    "sums": "Simultaneous transmission",
    "conclusion": "Conclusion",
    "manual": "Statement for the user manual",
    "signatures": "Signatures",
}
_MOST_KEPT = 6


def _signatures(draft: Draft, argument: Argument) -> list[Block]:
    result = draft.result
    table = signature_table(draft.signers)
    table.footnote = text(
        f"Calculated with rfexposure {result.engine_version} under the rules as of {result.as_of}. "
        f"Reference {argument.findings.outcome.reference}."
    )
    return [table]


def _keep_with_signatures(blocks: Sequence[Block]) -> None:
    """So that nobody signs a page which says nothing."""
    for block in blocks[-_MOST_KEPT:]:
        if isinstance(block, Prose):
            block.stays_with_next = True


def _part(draft: Draft, argument: Argument, every_row: bool) -> Part:
    numbering = Numbering()
    tables = route_tables(draft, argument, every_row)
    blocks: dict[str, list[Block]] = {
        "identification": front.identification(draft, argument),
        "classification": front.classification(draft, argument),
        "limits": front.limits(argument, numbering),
        "formulas": front.method(draft, argument, tables, numbering),
        "results": list(results(draft, argument, tables, numbering)),
        "sums": sums(argument),
        "conclusion": conclusion(draft, argument, tables),
        "manual": stated.for_the_manual(argument.findings) if argument.is_clear else [],
        "signatures": _signatures(draft, argument),
    }
    _keep_with_signatures([*blocks["conclusion"], *blocks["manual"]])
    keys = [key for key in SECTIONS if blocks[key]]
    sections = [Section(key, str(number), SECTIONS[key], "Exhibit", blocks[key]) for number, key in enumerate(keys, 1)]
    outcome = argument.findings.outcome
    fields = device_fields(draft, argument.findings)
    fields |= {"verdict": figures.verdict_name(argued_verdict(argument)), "reference": outcome.reference}
    heading = " · ".join(filter(None, [argument.rule_set.header.authority, outcome.title]))
    return Part(heading, sections + annex(draft, argument), fields)


def build(draft: Draft, arguments: Sequence[Argument], *, every_row: bool = False) -> Exhibit:
    """A part for each argument. Without `every_row`, a mode's channels give way to its worst."""
    regulators = [argument.findings for argument in arguments]
    parts = [_part(draft.only([argument.findings]), argument, every_row) for argument in arguments]
    return exhibit_of(draft.only(regulators), regulators, parts)
