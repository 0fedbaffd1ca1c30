"""The `rfx rules` commands show, check, compare, start and export rule files."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from rfexposure import progress
from rfexposure.assessment.results import plain
from rfexposure.authoring import difference as diffs
from rfexposure.authoring import export as exports
from rfexposure.authoring import impact as impacts
from rfexposure.authoring import scaffolds
from rfexposure.authoring.example_reports import TestReport, run_tests, tested_with
from rfexposure.authoring.new_country import new_country
from rfexposure.authoring.overview import contents, list_files, reading_copy
from rfexposure.checking.archive import device_files, may_hide_devices
from rfexposure.checking.assessor import Options, read_date
from rfexposure.checking.examples import has_examples, load_examples
from rfexposure.checking.validation import own_files, validate
from rfexposure.cli import UNUSABLE, streams
from rfexposure.cli.commands import new_app
from rfexposure.cli.options import (
    AsOfFlag,
    DocumentsFlag,
    FormatFlag,
    OutputFormat,
    RulesDirFlag,
    assignments,
    evaluating,
)
from rfexposure.devices.settings import read_option
from rfexposure.diagnostics import Diagnostic, InputError, Place, Problem, gathering, in_order, refusal
from rfexposure.files.output import write_whole
from rfexposure.files.source import Source
from rfexposure.reports.rule_changes import difference_lines, impact_lines, report_lines
from rfexposure.reports.rule_listing import RuleFileLayout, limits_lines, list_lines
from rfexposure.reports.wording import passed_over_text
from rfexposure.rulebook.catalog import Catalog, find_each, find_named, find_pair, is_path, known_files
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.limits import limits_at
from rfexposure.rulebook.sources import LIBRARY, POLICY, RULE_SET, file_name, is_shipped, kind_of
from rfexposure.rulebook.vocabulary import vocabulary
from rfexposure.units.display import counted
from rfexposure.units.quantities import read_quantity
from rfexposure.units.symbols import UNITS

NamesArgument = Annotated[
    list[str] | None,
    typer.Argument(metavar="[RULES]...", help="Ids such as fcc, files or folders. Default: every rule file."),
]
_TO_FORMAT_2 = (
    "In that format a lint error, or a looser figure that no example tests, only adds a warning to the verdict. To "
    "have it withhold the verdict, correct all that lint reports, then write format = 2 and raise the revision."
)
Old = Annotated[str, typer.Argument(metavar="OLD", help="A rule set or policy, such as ised@5, or its file.")]
New = Annotated[str, typer.Argument(metavar="NEW", help="The one to compare it with.")]


def _print_json(**content: object) -> None:
    print(json.dumps({"format": 1, **plain(content)}, allow_nan=False))


def _split(chosen: Iterable[Source | InputError]) -> tuple[list[Source], list[InputError]]:
    """Part the files that were found from the refusals of the other names."""
    every = list(chosen)
    refusals = [each for each in every if isinstance(each, InputError)]
    return [each for each in every if isinstance(each, Source)], refusals


# ---- rfx rules list, and rfx rules show


def list_rules(as_of: AsOfFlag = None, rules_dir: RulesDirFlag = None, format: FormatFlag = OutputFormat.text) -> None:
    """List the rule sets, tolerance policies and libraries."""
    catalog = Catalog(rules_dir or ())
    summaries = list_files(catalog, read_date(as_of))
    for warning in catalog.misnamed():
        print(warning, file=sys.stderr)
    if format is OutputFormat.json:
        _print_json(results=summaries)
    else:
        streams.show(list_lines(summaries))


def show(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[RULES]...", help="Ids such as fcc, or files. With --at, the default is every rule set."
        ),
    ] = None,
    at: Annotated[str | None, typer.Option(metavar="FREQUENCY", help="Give every limit at this frequency.")] = None,
    set_: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help='With --at, give an input that the limits depend on, as in "distance=20 cm".',
        ),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Show every formula too, with those from the files that it uses.")
    ] = False,
    as_of: AsOfFlag = None,
    rules_dir: RulesDirFlag = None,
    format: FormatFlag = OutputFormat.text,
) -> None:
    """Show a rule set's limits and checks, with their clauses.

    Use it to compare a rule file with the legal text. With --at it gives every limit at one frequency.
    """
    catalog, day = Catalog(rules_dir or ()), read_date(as_of)
    if at is None and not names:
        remedy = 'name a rule set from rfx rules list, or give --at "915 MHz"'
        raise refusal("bad-value", Place("RULES"), "nothing is named", remedy)
    if at is None and set_:
        raise refusal("bad-value", Place("--set"), "it goes with --at", 'add a frequency, as in --at "915 MHz"')
    sources, refusals = _split(find_each(catalog, names, day) if names else catalog.current(RULE_SET))
    if refusals:
        raise InputError(fault for each in refusals for fault in each.diagnostics)
    if at is not None:
        _show_limits(catalog, sources, _megahertz(at), assignments("--set", set_), format)
    elif format is OutputFormat.json:
        _print_json(results=[contents(catalog, source, day) for source in sources])
    else:
        layout = RuleFileLayout(streams.is_ascii_only())
        for number, source in enumerate(sources):
            # A library or a policy is all machinery.
            if full or kind_of(source) != RULE_SET:
                lines = layout.in_full(contents(catalog, source, day))
            else:
                lines = layout.for_reading(reading_copy(catalog, source, day))
            streams.show(["", *lines] if number else lines)


def _megahertz(text: str) -> float:
    try:
        hertz = read_quantity(text, UNITS["MHz"])
    except Problem as problem:
        raise InputError([problem.at(Place("--at"))]) from None
    if hertz <= 0:
        raise refusal("out-of-range", Place("--at"), f'"{text}" is out of range', "give a frequency above 0 Hz")
    return hertz / 1e6


def _show_limits(
    catalog: Catalog, sources: list[Source], mhz: float, given: dict[str, str], format: OutputFormat
) -> None:
    rule_sets = catalog.reconciled([catalog.compile(source) for source in sources])
    found: list[Diagnostic] = []
    if FREQUENCY in given:
        raise refusal("bad-value", Place("--set"), "--at gives the frequency", "leave it out of --set")
    if given:
        read_option("--set", given, vocabulary(catalog, rule_sets), found)
    if found:
        raise InputError(found)
    limits = [(rule_set, limits_at(rule_set, mhz, given)) for rule_set in rule_sets]
    if format is OutputFormat.json:
        results = [
            {"rule_set": each.id, "edition": each.header.edition, "file": file_name(each.source), "limits": own}
            for each, own in limits
        ]
        _print_json(frequency_mhz=mhz, results=results)
    else:
        streams.show(limits_lines(mhz, [(each.name, own) for each, own in limits]))


# ---- rfx rules lint, and rfx rules test


def _chosen(catalog: Catalog, names: list[str] | None, as_of: str | None) -> tuple[list[Source], list[InputError]]:
    day = read_date(as_of)
    try:
        return _split(dict.fromkeys(find_each(catalog, names, day) if names else known_files(catalog)))
    except InputError as error:
        return [], [error]


def lint(
    names: NamesArgument = None,
    strict: Annotated[bool, typer.Option("--strict", help="Count warnings as errors.")] = False,
    as_of: AsOfFlag = None,
    rules_dir: RulesDirFlag = None,
    format: FormatFlag = OutputFormat.text,
) -> None:
    """Find mistakes in rule files, such as a gap between bands.

    The exit code is 1 if there is an error, and 2 if a file cannot be read.
    """
    catalog = Catalog(rules_dir or ())
    sources, refusals = _chosen(catalog, names, as_of)
    unusable = [fault for each in refusals for fault in each.diagnostics]
    found: list[Diagnostic] = []
    for source in progress.over(sources, "Examining", "files"):
        validation = validate(catalog, source)
        found += validation.diagnostics
        unusable += validation.load_errors
        with gathering(unusable):
            if kind_of(source) != LIBRARY:
                catalog.refuse_twin(source)
    found = in_order([*found, *(unusable or catalog.misnamed())])
    errors = sum(diagnostic.severity == "error" for diagnostic in found)
    passed = not (found if strict else errors)
    notes = [] if unusable else _advice_on_format(catalog, sources)
    if format is OutputFormat.json:
        files = [source.name for source in sources]
        _print_json(passed=passed, files=files, diagnostics=[each.to_dict() for each in found], notes=notes)
    else:
        tally = f"{counted(errors, 'error')}, {counted(len(found) - errors, 'warning')}" if found else "no faults"
        print(*found, *notes, f"{counted(len(sources) + len(refusals), 'file')}: {tally}", sep="\n")
    raise typer.Exit(UNUSABLE if unusable else int(not passed))


def _advice_on_format(catalog: Catalog, sources: list[Source]) -> list[str]:
    """Say how to move the team's files on from format 1. An export is a record, and is not to be edited."""
    own = (file for source in sources for file in own_files(catalog, source))
    names = dict.fromkeys(file.name for file in own if file.data["format"] == 1 and "exported" not in file.data)
    return [f"In format 1: {', '.join(names)}. {_TO_FORMAT_2}"] if names else []


def test(
    names: NamesArgument = None,
    as_of: AsOfFlag = None,
    rules_dir: RulesDirFlag = None,
    format: FormatFlag = OutputFormat.text,
) -> None:
    """Check that rule files give their examples' answers.

    The examples of the libraries that they use are run too. The exit code is 1 if an example fails, or if a file has
    none.
    """
    catalog = Catalog(rules_dir or ())
    sources, refusals = _chosen(catalog, names, as_of)
    found = [fault for each in refusals for fault in each.diagnostics]
    in_bulk = len(sources) + len(refusals) > 1 and (not names or any(Path(name).is_dir() for name in names))
    reports: list[TestReport] = []
    done: set[Source] = set()
    for source in progress.over(sources, "Testing", "files"):
        # A library without examples is tested through the files that include it.
        if in_bulk and kind_of(source) == LIBRARY and not has_examples(source):
            continue
        with gathering(found):
            for each in (file for file in tested_with(catalog, source) if file not in done):
                done.add(each)
                reports.append(run_tests(catalog, each, compare_parent=not in_bulk))
                if format is OutputFormat.text:
                    streams.show(report_lines(reports[-1]), wrapped=False)
    passed = bool(reports) and not found and all(report.passed for report in reports)
    if format is OutputFormat.json:
        _print_json(passed=passed, results=reports, diagnostics=[each.to_dict() for each in in_order(found)])
    if found:
        print(InputError(found), file=sys.stderr)
    raise typer.Exit(UNUSABLE if found else int(not passed))


# ---- rfx rules diff, and rfx rules impact


def diff(
    old: Old, new: New, as_of: AsOfFlag = None, rules_dir: RulesDirFlag = None, format: FormatFlag = OutputFormat.text
) -> None:
    """Show how two rule sets or editions differ.

    It gives the frequencies over which each limit became stricter or looser.
    """
    catalog = Catalog(rules_dir or ())
    difference = diffs.diff(catalog, *find_pair(catalog, old, new, read_date(as_of)))
    if format is OutputFormat.json:
        _print_json(**plain(difference))
    else:
        streams.show(difference_lines(difference))


@evaluating
def impact(
    old: Old,
    new: New,
    devices: Annotated[list[Path], typer.Argument(metavar="DEVICE...", help="Manifests, lab documents or folders.")],
    options: Options,
    every: Annotated[bool, typer.Option("--all", help="List every change, not the first few.")] = False,
    documents: DocumentsFlag = False,
    format: FormatFlag = OutputFormat.text,
) -> None:
    """Show what a change of rules does to your products.

    It lists the verdicts that change, and the margins that shrink most. OLD and NEW may also be tolerance policies.
    """
    day = read_date(options.as_of)
    pair = find_pair(Catalog(options.rules_dirs), old, new, day)
    outcome = impacts.impact(replace(options, as_of=day), *pair, device_files(devices, documents))
    if may_hide_devices(outcome.passed_over):
        print(passed_over_text(outcome.passed_over, every), file=sys.stderr)
    if not outcome.devices and not outcome.unusable:
        remedy = "name a manifest or a lab's document"
        raise refusal("no-devices", Place(str(devices[0]), 1), "no file here is a device", remedy)
    if format is OutputFormat.json:
        content = plain(replace(outcome, passed_over=[]))
        content["unusable"] = [diagnostic.to_dict() for diagnostic in outcome.unusable]
        content["passed_over"] = [{"file": str(path), "reason": reason} for path, reason in outcome.passed_over]
        _print_json(**content)
    elif outcome.devices:
        streams.show(impact_lines(outcome, every))
    if outcome.unusable:
        print(InputError(outcome.unusable), file=sys.stderr)
        raise typer.Exit(UNUSABLE)


# ---- rfx rules new, and rfx rules export


def new(
    file: Annotated[Path, typer.Argument(metavar="FILE.toml", help="The file to write. It must not exist yet.")],
    extends: Annotated[str | None, typer.Option(metavar="RULES", help="Amend this rule set or policy.")] = None,
    like: Annotated[
        str | None, typer.Option(metavar="RULES", help="Start a country that follows the same method as this rule set.")
    ] = None,
    policy: Annotated[bool, typer.Option("--policy", help="Start a tolerance policy.")] = False,
    id: Annotated[
        str | None,
        typer.Option(
            help="Its id. Default: the file's name. Give the id of the file that it amends to take that file's place."
        ),
    ] = None,
    edition: Annotated[str | None, typer.Option(help="Its edition. Default: that of the file that it amends.")] = None,
    rules_dir: RulesDirFlag = None,
) -> None:
    """Write a rule file for you to fill in.

    It may be for a new country (--like), an amendment (--extends), a tolerance policy (--policy), or else a rule set
    from scratch.
    """
    scaffolds.require_toml(file)
    catalog = Catalog(rules_dir or ())
    if id is None:
        id = scaffolds.id_from(file.stem)
    if like is not None and (policy or extends is not None):
        remedy = "leave out --extends and --policy"
        raise refusal("bad-value", Place("--like"), "it starts a rule set of its own", remedy)
    if like is not None:
        text = new_country(catalog, find_named(catalog, like, argument="--like"), id, edition)
    elif extends is not None:
        text = _amendment(catalog, file, extends, policy, id, edition)
    else:
        text = scaffolds.new_rules(catalog, POLICY if policy else RULE_SET, id, edition)
    scaffolds.write_new(file, text)
    print(f"Wrote {file}. Edit it, then run rfx rules lint and rfx rules test on it.")


def _amendment(catalog: Catalog, file: Path, extends: str, policy: bool, id: str, edition: str | None) -> str:
    parent = find_named(catalog, extends, argument="--extends")
    if policy and kind_of(parent) != POLICY:
        raise refusal("wrong-kind", Place("--extends"), f'"{extends}" is not a policy', "leave --policy out")
    load_examples(catalog, parent)  # one of them is copied
    by_path = is_path(extends) and not is_shipped(parent)
    reference = _reference(catalog, parent, file) if by_path else None
    return scaffolds.new_amendment(catalog, parent, id, reference, edition)


def _reference(catalog: Catalog, parent: Source, file: Path) -> str:
    """Give the path by which a new file names its parent, which must lie beside it, beneath it, or in a rule folder."""
    for folder in (file.parent, *catalog.folders):
        if parent.path and parent.path.is_relative_to(folder.resolve()):
            return Path(os.path.relpath(parent.path, folder.resolve())).as_posix()
    remedy = "write the new file beside it, or name its folder with --rules-dir"
    raise refusal("outside-rule-folders", Place("--extends"), f"{file} could not reach {parent.name}", remedy)


def export(
    name: Annotated[str, typer.Argument(metavar="RULES", help="A rule set or policy, such as ised@5, or its file.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="The file to write. Default: print it.")] = None,
    as_of: AsOfFlag = None,
    rules_dir: RulesDirFlag = None,
) -> None:
    """Write a rule set or policy as one file for the archive.

    The file includes every other rule file that it uses.
    """
    catalog = Catalog(rules_dir or ())
    text = exports.export(catalog, find_named(catalog, name, read_date(as_of)))
    if output is None:
        # TOML is UTF-8 whatever the console is.
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())
        return
    scaffolds.require_toml(output)
    if not (output.is_file() and output.read_bytes() == text.encode()):
        write_whole(output, text.encode(), overwrite=False)
    print(f"Wrote {output}.")


command = new_app(
    "Read, check, compare and start rule files.\n\nName one by its id (ised), its id and edition (ised@6), or its file."
)
command.command("list")(list_rules)
command.command("show")(show)
command.command("lint")(lint)
command.command("test")(test)
command.command("diff")(diff)
command.command("impact")(impact)
command.command("new")(new)
command.command("export")(export)
