"""What comes before the results: the product, its classification, the limits and the formulas."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rfexposure.exhibit import figures, formulas, stated
from rfexposure.exhibit.document import Block, Prose, facts, paragraph, strong, text
from rfexposure.exhibit.draft import Draft, Numbering
from rfexposure.exhibit.fields import device_fields, filled, finding_fields, once
from rfexposure.exhibit.filed.argument import Argument
from rfexposure.exhibit.filed.results import RouteTable
from rfexposure.exhibit.findings import is_a_formality
from rfexposure.exhibit.limit_tables import limit_tables
from rfexposure.rulebook.static_analysis import tested_names


def identification(draft: Draft, argument: Argument) -> list[Block]:
    found = [("Product", draft.result.device), *stated.identifiers(draft, argument.rule_set.inputs)]
    radios = [f"{name}, {bands}" for name, bands, _ in stated.transmitters(draft)]
    found.append(("Radios" if len(radios) > 1 else "Radio", "; ".join(radios)))
    if len(radios) > 1 and not draft.plan.groups:
        found.append(("Simultaneous transmission", "None"))
    if len(draft.cases) < len(draft.whole.cases):
        found.append(("Scope", "The modes and antennas used in this market. Those for other markets are left out."))
    return [facts(found, leading=1)]


def _conditions(draft: Draft, argument: Argument) -> Iterator[str]:
    """Those that are always given, and every choice that the manifest makes."""
    inputs = argument.rule_set.inputs
    tested = tested_names(argument.rule_set)
    choices = (each for each in inputs.values() if each.type.kind != "number" and not each.model.implied_by)
    made = [each.name for each in choices if each.name in draft.stated and each.name in tested]
    for name in dict.fromkeys([*draft.settings.classification, *made]):
        if name in inputs:
            yield f"{inputs[name].label}: {stated.for_all_rows(draft.cases, inputs[name])}."


def classification(draft: Draft, argument: Argument) -> list[Block]:
    blocks: list[Block] = []
    for model, words, rows in stated.statements(argument.findings, "classification"):
        lead = model.label or ""
        if len(rows) < len(draft.cases):
            lead += f" ({figures.which(draft.cases, rows)})"
        sentence = stated.cited(words.removesuffix("."), model.cite) + "."
        blocks.append(Prose(text(strong(lead and f"{lead}. "), sentence), "body", model.language))
    if conditions := " ".join(_conditions(draft, argument)):
        blocks.append(paragraph(conditions))
    return blocks


def limits(argument: Argument, numbering: Numbering) -> list[Block]:
    """The tables that were read, and a sentence for each limit that is in none."""
    findings = argument.findings
    blocks: list[Block] = list(limit_tables(findings, argument.derivations, numbering, with_users=False))
    for check, own in argument.printed.items():
        steps = (step for each in own for step in findings.derived(each).derivation.steps.values())
        if not is_a_formality(check) and not any(step.source for step in steps):
            amounts = once(finding_fields(findings, each)["limit"] for each in own)
            limit = amounts[0] if len(amounts) == 1 else "given by the formula below"
            noun = "limit" if check.model.kind == "limit" else "threshold"
            blocks.append(
                paragraph(stated.cited(f"{figures.name_of(check)}: the {noun} is {limit}", check.model.cite), ".")
            )
    return blocks


def method(draft: Draft, argument: Argument, tables: Sequence[RouteTable], numbering: Numbering) -> list[Block]:
    fields = device_fields(draft, argument.findings)
    routes = (argument.rule_set.routes.get(table.check.name) for table in tables)
    sentences = once(filled(route.model.method, fields) for route in routes if route and route.model.method)
    used = formulas.formulas_in(argument.derivations, numbering)
    lines = list(formulas.formula_lines(draft.cases, used, used, numbered=False))
    for check, own in argument.checks.items():
        if not is_a_formality(check):
            lines += formulas.check_lines(argument.findings, check, own, numbered=False)
    table = formulas.formula_table(lines, used)
    return [paragraph(" ".join(sentences)), *table] if sentences else table
