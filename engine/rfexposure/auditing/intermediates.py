"""A printed EIRP beside a power and a gain is a figure to audit, and so cannot also be what it is recomputed from."""

from __future__ import annotations

import copy

from rfexposure.auditing.recomputation import Recomputer
from rfexposure.devices.device import Device
from rfexposure.devices.manifest import Claim
from rfexposure.files.source import Source
from rfexposure.intake.tables.row_inputs import calculate
from rfexposure.intake.words.lexicon import KIND, lexicon
from rfexposure.intake.words.meaning import Meaning

NOTE = (
    "A printed EIRP or ERP that is above what its row gives is audited, and the row is recomputed without it. In the "
    'device\'s verdict it counts. If it was measured, put "Measured" in its heading.'
)


def without_intermediates(recomputer: Recomputer, claims: list[Claim]) -> Recomputer:
    """Return a recomputer for the device without its printed intermediates, or the same one if it has none.

    A printed EIRP beside a power and a gain is a figure to audit, and so cannot also be what it is recomputed from. The
    claims are known to name modes that exist.
    """
    claims = [claim for claim in claims if claim.figures and claim.transmitter]
    if not claims:
        return recomputer
    headings = tuple(recomputer.assessor.catalog.of_kind(KIND))
    meanings = lexicon(headings, recomputer.prepared.selection.vocabulary).meanings.values()
    audited = {each.model.audited_as: each for each in meanings if each.model.audited_as}
    source = recomputer.device.source
    data = copy.deepcopy(source.data)
    modes = {each["id"]: each.get("mode") for each in data["transmitter"]}
    for claim in claims:
        if isinstance(claim.mode, int) and modes[claim.transmitter]:
            _drop_printed(modes[claim.transmitter][claim.mode - 1], claim, audited)
    if data == source.data:
        return recomputer
    return Recomputer(recomputer.assessor, Device(Source(source.name, data, source.text, source.path, source.places)))


def _drop_printed(mode: dict[str, object], claim: Claim, audited: dict[str, Meaning]) -> None:
    """Drop an input where the claim prints it again and the mode's other inputs give it."""
    for value_name, meaning in audited.items():
        is_printed = meaning.id in mode and mode[meaning.id] == claim.figures.get(value_name)
        if is_printed and calculate(meaning, dict.fromkeys(mode, 1.0)) is not None:
            del mode[meaning.id]
