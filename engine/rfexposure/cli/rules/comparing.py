"""rfx rules diff, and rfx rules impact"""

from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from rfexposure.assessment.results import plain
from rfexposure.authoring.diff import difference as diffs
from rfexposure.authoring.diff import impact as impacts
from rfexposure.checking.archive import device_files, may_hide_devices
from rfexposure.checking.assessor import Options, read_date
from rfexposure.cli import UNUSABLE
from rfexposure.cli.options import DocumentsFlag, FormatFlag, OutputFormat, RulesDirFlag, evaluating
from rfexposure.cli.rules.common import AsOfFlag, print_json, print_parts
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.reports.terminal.rule_changes import difference_parts, impact_parts
from rfexposure.reports.wording import passed_over_text
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.naming import find_pair

Old = Annotated[str, typer.Argument(metavar="OLD", help="A rule set or policy: id, id@edition or path.")]
New = Annotated[str, typer.Argument(metavar="NEW", help="The one to compare it with.")]


def diff(
    old: Old, new: New, as_of: AsOfFlag = None, rules_dir: RulesDirFlag = None, format: FormatFlag = OutputFormat.text
) -> None:
    """Show what changed in meaning, and over which frequencies each limit became stricter or looser."""
    catalog = Catalog(rules_dir or ())
    difference = diffs.diff(catalog, *find_pair(catalog, old, new, read_date(as_of)))
    if format is OutputFormat.json:
        print_json(**plain(difference))
    else:
        print_parts(difference_parts(difference))


@evaluating
def impact(
    old: Old,
    new: New,
    devices: Annotated[list[Path], typer.Argument(metavar="DEVICE...", help="Manifests, lab tables or folders.")],
    options: Options,
    every: Annotated[bool, typer.Option("--all", help="List every change, not the first few.")] = False,
    documents: DocumentsFlag = False,
    format: FormatFlag = OutputFormat.text,
) -> None:
    """Show the verdicts that a change of rules or policy alters, and the margins that shrink most."""
    day = read_date(options.as_of)
    pair = find_pair(Catalog(options.rules_dirs), old, new, day)
    outcome = impacts.impact(replace(options, as_of=day), *pair, device_files(devices, documents))
    if may_hide_devices(outcome.passed_over):
        print(passed_over_text(outcome.passed_over, every), file=sys.stderr)
    if not outcome.devices and not outcome.unusable:
        raise refusal("no-devices", Place(str(devices[0]), 1), "no file here is a device", "name a manifest or table")
    if format is OutputFormat.json:
        content = plain(replace(outcome, passed_over=[]))
        content["unusable"] = [diagnostic.to_dict() for diagnostic in outcome.unusable]
        content["passed_over"] = [{"file": str(path), "reason": reason} for path, reason in outcome.passed_over]
        print_json(**content)
    elif outcome.devices:
        print_parts(impact_parts(outcome, every))
    if outcome.unusable:
        print(InputError(outcome.unusable), file=sys.stderr)
        raise typer.Exit(UNUSABLE)
