"""`rfx serve` starts the workbench, and `rfx status` prints its Products page: verdicts and issued exhibits."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from rfexposure import progress
from rfexposure.assessment.results import JsonObject
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.cli import UNUSABLE
from rfexposure.cli.options import AsOfFlag, FormatFlag, OutputFormat, RulesDirFlag
from rfexposure.cli.streams import show
from rfexposure.diagnostics import Place, printable, refusal
from rfexposure.reports import wording
from rfexposure.units.display import counted
from rfexposure.workspace.folder import Workspace
from rfexposure.workspace.status import FolderStatus, ProductStatus, RuleSetStatus

# The browser keeps a page's work under its port, so the default must stay the same.
_PORT = 8765
_MOST_CHANGES = 6


def serve(
    folder: Annotated[Path | None, typer.Argument(help="A folder of products and rule files to work on.")] = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port number in the workbench's address. 0 takes any free one.")
    ] = _PORT,
    rules_dir: RulesDirFlag = None,
) -> None:
    """Run the workbench for your browser, on this computer only."""
    from rfexposure.web.app import WorkbenchServer, address_of, create_app, listen

    Assessor(Options(rules_dirs=rules_dir or ())).require_usable_options()
    app = create_app(rules_dir or (), folder)
    with listen(port) as listener, suppress(KeyboardInterrupt):
        server = WorkbenchServer(app)
        address = address_of(listener) + (f"?token={server.served.token}" if folder else "")
        print(f"The workbench is at {address}\nOpen that address in a browser. Ctrl+C stops it.", flush=True)
        server.run([listener])


def status(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The folder with your products' manifests.")],
    as_of: AsOfFlag = None,
    rules_dir: RulesDirFlag = None,
    format: FormatFlag = OutputFormat.text,
) -> None:
    """List a folder's verdicts, and the exhibits that are out of date.

    The exit code is 1 if a product is not clear, or if an issued exhibit is out of date.
    """
    workspace = Workspace(folder, rules_dir or ())
    products = workspace.products()
    if not products:
        raise refusal("no-devices", Place(str(folder), 1), "the folder holds no manifest", "name another folder")
    assessed = FolderStatus(workspace, workspace.catalog(), products, as_of)
    by_name = {each.product.name: each for each in progress.over(assessed, "Checking", "products")}
    rows = [by_name[product.name] for product in products]
    faults = [*assessed.faults, *(each.fault for each in rows if each.fault)]
    for fault in faults:
        print(fault, file=sys.stderr)
    for issue in assessed.strays:
        print(printable(f"{issue.file}: its product, {issue.record.product}, is not in the folder."), file=sys.stderr)
    if format is OutputFormat.json:
        print(json.dumps({"format": 1, "products": list(map(_as_json, rows))}))
    else:
        show(_lines(rows, assessed.assessor), wrapped=False)
    raise typer.Exit(UNUSABLE if faults else int(any(row.needs_attention for row in rows)))


def _as_json(row: ProductStatus) -> JsonObject:
    results = []
    for each in row.results:
        issued = None
        if each.issued:
            record = each.issued.issue.record
            issued = {"reference": record.reference, "date": f"{record.at:%Y-%m-%d}", "state": each.issued.state}
        verdict = each.today and each.today[1].verdict
        results.append({"rule_set": each.name.partition("@")[0], "verdict": verdict, "issued": issued})
    device = row.product.device
    return {"file": row.product.name, "device": device.name if device else None, "results": results}


def _lines(rows: Sequence[ProductStatus], assessor: Assessor) -> Iterator[str]:
    """Write the report. What needs attention comes last, where a terminal leaves it in view."""
    results = [each for row in rows for each in row.results]
    width = max((len(each.name) for each in results), default=0)
    for row in sorted(rows, key=lambda row: row.needs_attention):
        device = row.product.device
        yield f"{device.name} ({row.product.name})" if device else row.product.name
        if row.fault:
            yield f"  no verdict: {row.fault.diagnostics[0].message}"
        for each in row.results:
            yield f"  {each.name:{width}}  {_verdict(each, assessor.options.margin)}"
            yield from (" " * (width + 4) + line for line in _issue_lines(each))
    unclear = sum(not all(each.is_clear for each in row.results) for row in rows)
    faulty = sum(row.fault is not None for row in rows)
    yield ""
    yield (
        f"As of {assessor.as_of}: {counted(len(rows), 'product')}, {unclear} not clear"
        f"{f', {faulty} with errors' if faulty else ''}; "
        f"{counted(sum(each.issued is not None for each in results), 'issued exhibit')}, "
        f"{sum(each.is_out_of_date for each in results)} out of date."
    )


def _verdict(result: RuleSetStatus, margin: str | None) -> str:
    if result.today is None:
        return "no verdict"
    outcome = result.today[1]
    if not result.is_clear:
        return f"{outcome.verdict.upper()}: {wording.meaning(outcome.verdict, [outcome])}"
    missed = f"; misses the design margin of {margin}" if outcome.margin_met is False else ""
    unverified = "; rests on an unverified figure" if any(row.unverified for row in outcome.rows) else ""
    return f"{outcome.verdict}{wording.reservation([outcome])}{missed}{unverified}"


def _issue_lines(result: RuleSetStatus) -> Iterator[str]:
    if result.issued:
        record, changes = result.issued.issue.record, result.issued.changes
        yield f"Exhibit {record.reference}, issued {record.at:%Y-%m-%d} by {record.by}. {result.issued.summary}"
        yield from (f"- {change}" for change in changes[:_MOST_CHANGES])
        if len(changes) > _MOST_CHANGES:
            yield f"- and {len(changes) - _MOST_CHANGES} more"
