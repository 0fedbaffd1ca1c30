"""The device, the conditions under which it was assessed, and the rules' own wording for those."""

from __future__ import annotations

from rfexposure.assessment.verdicts import is_clear
from rfexposure.exhibit import stated
from rfexposure.exhibit.document import Block, cell, pairs, paragraph
from rfexposure.exhibit.draft import Draft
from rfexposure.exhibit.findings import Findings
from rfexposure.rulebook.inputs import FREQUENCY, Input
from rfexposure.rulebook.views.layout import unit_of_column


def device(draft: Draft) -> list[Block]:
    facts = [("Device", draft.result.device), *stated.identifiers(draft, stated.inputs_of(draft.regulators))]
    for name, bands, modes in stated.transmitters(draft):
        facts.append((f"Transmitter {name}", f"{bands}: {', '.join(modes)}" if modes else bands))
    return [pairs("facts", ((cell(label), cell(words)) for label, words in facts))]


def _untabulated(draft: Draft, inputs: dict[str, Input]) -> list[str]:
    """Every input that the power table does not show, if it is stated or its default enters a figure."""
    derivations = (derivation for findings in draft.regulators for _, derivation in findings.all_derivations)
    used = {step.input for derivation in derivations for step in derivation.steps.values()}
    rule_sets = draft.selection.rule_sets
    tabulated = {column.name for column in draft.settings.power for each in rule_sets if unit_of_column(each, column)}
    others = [each for each in inputs.values() if each.name not in (FREQUENCY, *tabulated)]
    entering = [each for each in others if each.name in draft.stated or (each.default and each.name in used)]
    return [each.name for each in entering if not stated.is_identifier(each)]


def conditions(draft: Draft) -> list[Block]:
    inputs = stated.inputs_of(draft.regulators)
    names = dict.fromkeys(name for name in (*draft.settings.conditions, *_untabulated(draft, inputs)) if name in inputs)
    facts = [
        (inputs[name].label, stated.for_all_rows(draft.cases, inputs[name], ", by default", True)) for name in names
    ]
    together = "; ".join(" + ".join(group) for group in draft.plan.groups)
    facts.append(("Simultaneous transmission", together or "none"))
    facts.append(("Tolerance policy", str(draft.selection.policy.data.get("title") or draft.result.policy.id)))
    blocks: list[Block] = [pairs("facts", ((cell(label), cell(words)) for label, words in facts))]
    for findings in draft.regulators:
        blocks += draft.under(findings, stated.paragraphs(findings, "introduction"))
    return blocks


def manual(draft: Draft) -> list[Block]:
    none = paragraph("No statement is given, because compliance has not been shown.")
    if not any(is_clear(each.verdict) for each in draft.result.results):
        return [none]

    def wording_for(findings: Findings) -> list[Block]:
        if not is_clear(findings.outcome.verdict):
            return [none]
        return stated.for_the_manual(findings, with_cites=True) or [
            paragraph("The rule set gives no wording for these conditions.")
        ]

    return [block for findings in draft.regulators for block in draft.under(findings, wording_for(findings))]
