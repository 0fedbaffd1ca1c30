"""`rfx verify` checks that stored results can be reproduced."""

from __future__ import annotations

from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from rfexposure import progress
from rfexposure.checking.stored_results import read_results
from rfexposure.checking.verifier import Verifier
from rfexposure.cli.options import FormatFlag, OutputFormat, RulesDirFlag
from rfexposure.reports.rule_changes import verification_lines
from rfexposure.rulebook.sources import read_rule_file


def command(
    results: Annotated[
        list[Path],
        typer.Argument(metavar="RESULT.json...", help="Results that were saved from rfx check --format json."),
    ],
    rules: Annotated[
        list[Path] | None,
        typer.Option("--rules", help="Your copy or export of a rule file that the result used. May be repeated."),
    ] = None,
    rules_dir: RulesDirFlag = None,
    format: FormatFlag = OutputFormat.text,
) -> None:
    """Check that a stored result can be reproduced.

    Its inputs are assessed again under the rules that it names. The exit code is 0 if the result is the same, and 1 if
    anything differs.
    """
    verifier = Verifier(rules_dir or (), [read_rule_file(path) for path in rules or ()])
    count = reproduced = rejudged = 0
    stored = chain.from_iterable(map(read_results, results))
    for outcome in progress.over(verifier.verify(stored), "Verifying", "results"):
        count += 1
        reproduced += outcome.reproduces
        rejudged += outcome.judged_differently_today
        format.print(outcome, verification_lines(outcome))
    if count > 1 and format is OutputFormat.text:
        today = f"; today's rules would judge {rejudged} differently" if rejudged else ""
        print(f"{reproduced} of {count} results reproduce{today}")
    raise typer.Exit(int(reproduced < count))
