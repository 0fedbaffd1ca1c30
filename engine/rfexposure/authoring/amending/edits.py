"""What a person has entered in the form."""

from __future__ import annotations

from rfexposure import caps
from rfexposure.files.structure import Model, key
from rfexposure.rulebook.loading.models import Evidence


class BandSplit(Model):
    table: str = key("The name of the table.")
    at: float = key("The new edge, as the table's bands count it.")
    lower_owns: bool = key("The edge itself belongs to the row below it.", False)


class Edits(Model):
    """The edits are what a person has entered. Figures and answers go by the keys that the form gives them."""

    figures: dict[str, str] = key("The text typed in place of each figure.", {})
    splits: list[BandSplit] = key("Rows that are cut in two.", [], max_length=caps.BANDED_ROWS)
    cite: str = key("The clause that makes the change.", "", max_length=500)
    reason: str = key("What changed, and why.", "", max_length=2000)
    evidence: Evidence | None = key("How well the new figures are confirmed.", None)
    start: str = key("The day from which the change applies. At once, and for all days, unless stated.", "")
    edition: str = key("The name of the edition that starts on that day. Its year unless stated.", "", max_length=40)
    title: str = key("The title of the regulation as changed.", "", max_length=500)
    author: str = key("Who makes the change.", "", max_length=200)
    accepted: list[str] = key("The consequences that the person has said are meant.", [])
    stated: dict[str, str] = key("Answers that the person has worked out.", {})
    confirmed: dict[str, str] = key("Answers that the person was shown, and has confirmed.", {})
