"""The choices that a team shares, kept in its folder."""

from __future__ import annotations

from typing import Literal

from rfexposure.devices.margin import read_margin
from rfexposure.diagnostics import Diagnostic, InputError, refusal
from rfexposure.files.source import parse_source, require_format
from rfexposure.files.structure import Model, key, validate
from rfexposure.files.text import decode
from rfexposure.rulebook.catalog import Catalog, is_path
from rfexposure.rulebook.sources import POLICY, identity

SETTINGS_FILE = "workbench.toml"
FIRST_SETTINGS = b"""\
# What the workbench and rfx status check this folder's products against.
format = 1
kind = "workbench"
"""


class FolderSettings(Model):
    format: Literal[1] = key("The version of the file format: format = 1")
    kind: Literal["workbench"] = key('kind = "workbench"')
    rules: list[str] | None = key("Rule sets, each an id or an id@edition.", None, min_length=1, max_length=64)
    margin: str | None = key('The design margin, such as "3 dB".', None)
    policy: str | None = key("The id of the tolerance policy, for a product that names none.", None)


def parse_settings(content: bytes, catalog: Catalog | None = None) -> FolderSettings:
    """Read the settings. With a catalog, a policy that it lacks is refused too."""
    source = parse_source(decode(content, SETTINGS_FILE), SETTINGS_FILE)
    require_format(source)
    found: list[Diagnostic] = []
    settings = validate(FolderSettings, source.data, source.place, found)
    if settings is None:
        raise InputError(found)
    for index, name in enumerate(settings.rules or ()):
        if is_path(name) or "," in name:
            remedy = "give each by its id, in quotes of its own; the folder's rule files are known by theirs"
            raise refusal("bad-value", source.place(("rules", index)), f'"{name}" is no id of a rule set', remedy)
    if settings.policy is not None and (is_path(settings.policy) or not settings.policy):
        remedy = "give its id; the folder's policy files are known by theirs"
        raise refusal("bad-value", source.place(("policy",)), f'"{settings.policy}" is no id of a policy', remedy)
    if catalog and settings.policy:
        catalog.find(settings.policy, kind=POLICY, place=source.place(("policy",)))
    try:
        if settings.margin is not None:
            read_margin(settings.margin)
    except InputError as error:
        remedy = 'write it in decibels of power, from 0 to 100, as in margin = "3 dB"'
        raise refusal("bad-value", source.place(("margin",)), error.diagnostics[0].message, remedy) from None
    return settings


def edition_of(name: str, catalog: Catalog) -> str:
    """The id@edition that a name selects today; or the name itself, if it selects none."""
    try:
        return identity(catalog.find(name))
    except InputError:
        return name
