"""rfx rules lint, and rfx rules test"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from rfexposure import progress
from rfexposure.authoring.example_reports import TestReport, run_tests, tested_with
from rfexposure.checking.assessor import read_date
from rfexposure.checking.examples import has_examples
from rfexposure.checking.validation import Validation, own_files, validate
from rfexposure.cli import UNUSABLE
from rfexposure.cli.options import FormatFlag, OutputFormat, RulesDirFlag
from rfexposure.cli.rules.common import AsOfFlag, NamesArgument, print_json, print_parts
from rfexposure.diagnostics import Diagnostic, InputError, in_order
from rfexposure.files.source import Source
from rfexposure.reports.terminal.rule_tests import report_parts
from rfexposure.rulebook.catalog import LIBRARY, Catalog, kind_of
from rfexposure.rulebook.naming import find_each, known_files
from rfexposure.units.display import counted

_TO_FORMAT_2 = (
    "There a lint error or an untested looser figure is only said with the verdict. To have it clear nothing, write "
    "format = 2 at the top, raise the revision, and lint again."
)


def _chosen(catalog: Catalog, names: list[str] | None, as_of: str | None) -> list[Source | InputError]:
    day = read_date(as_of)
    try:
        return list(dict.fromkeys(find_each(catalog, names, day) if names else known_files(catalog)))
    except InputError as error:
        return [error]


def lint(
    names: NamesArgument = None,
    strict: Annotated[bool, typer.Option("--strict", help="Let a warning fail it too.")] = False,
    as_of: AsOfFlag = None,
    rules_dir: RulesDirFlag = None,
    format: FormatFlag = OutputFormat.text,
) -> None:
    """Find the faults in rule files. Exits with 1 for a fault, and with 2 if a file does not load."""
    catalog = Catalog(rules_dir or ())
    chosen = _chosen(catalog, names, as_of)
    counted_off = progress.over(chosen, "Examining", "files")
    findings = [validation for each in counted_off for validation in _validations(catalog, each)]
    found = in_order(diagnostic for each in findings for diagnostic in each.diagnostics)
    all_load = not any(each.load_errors for each in findings)
    if all_load:
        found = in_order([*found, *catalog.misnamed()])
    errors = sum(diagnostic.severity == "error" for diagnostic in found)
    passed = not (found if strict else errors)
    notes = _advice_on_format(catalog, chosen) if all_load else []
    if format is OutputFormat.json:
        files = [source.name for source in chosen if isinstance(source, Source)]
        print_json(passed=passed, files=files, diagnostics=[each.to_dict() for each in found], notes=notes)
    else:
        _print_faults(found, errors, len(chosen), notes)
    raise typer.Exit(int(not passed) if all_load else UNUSABLE)


def _validations(catalog: Catalog, chosen: Source | InputError) -> Iterator[Validation]:
    """Validate a file, and refuse it too if another one in the folders claims its id, edition and revision."""
    if isinstance(chosen, InputError):
        yield Validation(False, chosen.diagnostics)
        return
    yield validate(catalog, chosen)
    try:
        if kind_of(chosen) != LIBRARY:
            catalog.refuse_twin(chosen)
    except InputError as error:
        yield Validation(False, error.diagnostics)


def _advice_on_format(catalog: Catalog, chosen: list[Source | InputError]) -> list[str]:
    """Say how to move the team's files on from format 1. An export is a record, and is not to be edited."""
    own = (file for source in chosen if isinstance(source, Source) for file in own_files(catalog, source))
    names = dict.fromkeys(file.name for file in own if file.data["format"] == 1 and "exported" not in file.data)
    return [f"In format 1: {', '.join(names)}. {_TO_FORMAT_2}"] if names else []


def _print_faults(found: list[Diagnostic], errors: int, files: int, notes: list[str]) -> None:
    for each in (*found, *notes):
        print(each)
    tally = f"{counted(errors, 'error')}, {counted(len(found) - errors, 'warning')}" if found else "no faults"
    print(f"{counted(files, 'file')}: {tally}")


def test(
    names: NamesArgument = None,
    as_of: AsOfFlag = None,
    rules_dir: RulesDirFlag = None,
    format: FormatFlag = OutputFormat.text,
) -> None:
    """Run the examples of rule files and of their libraries. Exits with 1 if one fails, or if a file has none."""
    catalog = Catalog(rules_dir or ())
    reports: list[TestReport] = []
    found: list[Diagnostic] = []
    chosen = _chosen(catalog, names, as_of)
    in_bulk = len(chosen) > 1 and (not names or any(Path(name).is_dir() for name in names))
    for outcome in _run_each(catalog, chosen, in_bulk):
        if isinstance(outcome, InputError):
            found += outcome.diagnostics
            continue
        reports.append(outcome)
        if format is OutputFormat.text:
            print_parts(report_parts(outcome), whole_lines=True)
    passed = bool(reports) and not found and all(report.passed for report in reports)
    if format is OutputFormat.json:
        print_json(passed=passed, results=reports, diagnostics=[each.to_dict() for each in in_order(found)])
    if found:
        print(InputError(found), file=sys.stderr)
    raise typer.Exit(UNUSABLE if found else int(not passed))


def _run_each(catalog: Catalog, chosen: list[Source | InputError], in_bulk: bool) -> Iterator[TestReport | InputError]:
    done: set[Source] = set()
    for source in progress.over(chosen, "Testing", "files"):
        if isinstance(source, InputError):
            yield source
            continue
        # A library without examples is tested through the files that include it.
        if in_bulk and kind_of(source) == LIBRARY and not has_examples(source):
            continue
        try:
            for each in tested_with(catalog, source):
                if each not in done:
                    done.add(each)
                    yield run_tests(catalog, each, compare_parent=not in_bulk)
        except InputError as error:
            yield error
