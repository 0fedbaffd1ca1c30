"""The regulator's own forms, filled in from the argument."""

from __future__ import annotations

from collections.abc import Iterator

from rfexposure.exhibit.document import Block, Section, facts, paragraph
from rfexposure.exhibit.draft import Draft
from rfexposure.exhibit.fields import device_fields, filled, finding_fields
from rfexposure.exhibit.filed.argument import Argument
from rfexposure.exhibit.findings import worst_finding
from rfexposure.exhibit.signatures import declarant_table
from rfexposure.rulebook.loading.models import FormModel


def _concerned(draft: Draft, argument: Argument) -> Iterator[tuple[FormModel, dict[str, str]]]:
    """Each form that is called for, with what fills it: the worst result among its checks."""
    fields = device_fields(draft, argument.findings)
    for form in argument.rule_set.forms.values():
        own = [each for check, found in argument.checks.items() if check.name in form.model.checks for each in found]
        if own:
            yield form.model, fields | finding_fields(argument.findings, worst_finding(own))
        elif not form.model.checks:
            yield form.model, fields


def annex(draft: Draft, argument: Argument) -> list[Section]:
    """One for all the forms, under the first one's label. A device that is not cleared has nothing to declare."""
    forms = list(_concerned(draft, argument))
    if not (forms and argument.is_clear):
        return []
    entries = [
        (caption, filled(entry, fields, form.blank)) for form, fields in forms for caption, entry in form.fields.items()
    ]
    declarations = [filled(form.declaration, fields, form.blank) for form, fields in forms if form.declaration]
    blocks: list[Block] = [facts(entries)] if entries else []
    if declarations:
        blocks += [paragraph(" ".join(declarations)), declarant_table()]
    return [Section("forms", "", f"Annex: {forms[0][0].label or 'forms'}", "Exhibit", blocks)]
