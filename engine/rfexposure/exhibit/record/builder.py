"""Put the working record's sections in order."""

from __future__ import annotations

from dataclasses import replace

from rfexposure.exhibit import figures
from rfexposure.exhibit.document import Exhibit, Part, Section
from rfexposure.exhibit.draft import Draft
from rfexposure.exhibit.fields import device_fields, once
from rfexposure.exhibit.findings import Findings
from rfexposure.exhibit.record import bounds, closing, conclusion, device, limits, method, power, results, sums
from rfexposure.exhibit.whole import exhibit_of

# Each section's key in a Word template, its title, its sheet in a workbook, and what writes it.
_SECTIONS = (
    ("conclusion", "Conclusion", "Summary", conclusion.conclusion),
    ("identification", "Device", "Summary", device.device),
    ("classification", "Exposure conditions", "Summary", device.conditions),
    ("limits", "Applicable limits", "Limits", limits.limits),
    ("formulas", "Method", "Method", method.method),
    ("results", "Power", "Power", power.power),
    ("results", "Results", "Results", results.results),
    ("sums", "Simultaneous transmission", "Sums", sums.sums),
    ("record", "Worked derivation", "Worked case", method.worked_case),
    ("record", "Minimum distance and largest gain", "Bounds", bounds.bounds),
    ("manual", "Statement for the user manual", "Notes", device.manual),
    ("record", "Notes and unverified figures", "Notes", closing.notes),
    ("record", "Rule editions and digests", "Notes", closing.editions),
    ("signatures", "Signatures", "Notes", closing.signatures),
)


def build(draft: Draft) -> Exhibit:
    """Build a part for each set of modes, in which the regulators that assess those modes stand side by side."""
    alike: dict[tuple[int, ...], list[Findings]] = {}
    for findings in draft.regulators:
        alike.setdefault(tuple(findings.plan.rows), []).append(findings)
    parts = [_part(draft.only(regulators), len(alike) > 1) for regulators in alike.values()]
    return replace(exhibit_of(draft, draft.regulators, parts), has_equations=True)


def _part(draft: Draft, is_headed: bool) -> Part:
    sections = [
        Section(key, str(number), title, sheet, write(draft))
        for number, (key, title, sheet, write) in enumerate(_SECTIONS, 1)
    ]
    if rows := results.annex(draft):
        sections.append(Section("record", "", "Annex: results of every row", "Annex", rows, starts_page=True))
    fields = {name: words for findings in draft.regulators for name, words in device_fields(draft, findings).items()}
    fields["rules"] = "; ".join(once(each.title for each in draft.result.results))
    fields["verdict"] = figures.verdict_name(draft.result.verdict)
    fields["reference"] = "; ".join(each.reference for each in draft.result.results)
    return Part(fields["rules"] if is_headed else "", sections, fields)
