"""Which inputs and values an exhibit tabulates. The rule folders say, since the engine knows none by name."""

from __future__ import annotations

from typing import Literal

from rfexposure.diagnostics import Diagnostic, InputError
from rfexposure.files.structure import Model, key, validate
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.loading.models import ExhibitColumnModel

KIND = "exhibit"


class ExhibitSettings(Model):
    format: Literal[1] = key("The version of the file format: format = 1")
    kind: Literal["exhibit"] = key('kind = "exhibit"')
    page_heading: list[str] = key("Identifiers that stand at the head of every page.", [])
    classification: list[str] = key("Inputs to print with the classification, stated or not.", [])
    choices: list[str] = key("Choices that get a column in a results table where they are not the default.", [])
    results: list[ExhibitColumnModel] = key(
        "For a check that has no route: the columns before its value and limit.", []
    )
    conditions: list[str] = key("Inputs to list first among the exposure conditions, stated or not.", [])
    power: list[ExhibitColumnModel] = key("The columns of the power table.", [])


def read_settings(catalog: Catalog) -> ExhibitSettings:
    """A team's own file takes the place of the shipped one, but for the filed exhibit's keys if it has none."""
    shipped, *own = catalog.of_kind(KIND)
    source = own[-1] if own else shipped
    kept = {name: shipped.data[name] for name in ("classification", "choices", "results")}
    found: list[Diagnostic] = []
    settings = validate(ExhibitSettings, kept | source.data, source.place, found)
    if settings is None:
        raise InputError(found)
    return settings
