"""`rfx audit` recomputes the figures that reports print."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from rfexposure import progress
from rfexposure.auditing.auditor import audit, has_claims
from rfexposure.auditing.claim_findings import Audit, all_agree
from rfexposure.checking.archive import Found, device_files, read_all
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.cli import UNUSABLE
from rfexposure.cli.options import EXIT_CODES, FormatFlag, OutputFormat, console, evaluating
from rfexposure.cli.shell import AnswerPrinter
from rfexposure.devices.device import Device
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.files.folders import PassedOver
from rfexposure.reports.audit_report import audit_parts, headline
from rfexposure.reports.terminal.rich_parts import print_all
from rfexposure.reports.wording import passed_over_text

# Each is keyed by whether an audit agrees.
_EXIT_CODES = {True: EXIT_CODES["pass"], False: EXIT_CODES["fail"], None: EXIT_CODES["incomplete"]}
_WORDS = {False: "disagree", None: "unchecked", True: "agree"}


class _Audited(NamedTuple):
    file: str
    audit: Audit


@dataclass
class _Tally:
    audited: Counter[bool | None] = field(default_factory=Counter)
    unusable: int = 0
    passed_over: list[PassedOver] = field(default_factory=list)

    @property
    def exit_code(self) -> int:
        return UNUSABLE if self.unusable else _EXIT_CODES[all_agree(list(self.audited))]

    def __str__(self) -> str:
        counts = {word: self.audited[agrees] for agrees, word in _WORDS.items()}
        counts["unusable"] = self.unusable
        return ", ".join(f"{count} {word}" for word, count in counts.items() if count)


@evaluating
def command(
    context: typer.Context,
    devices: Annotated[
        list[Path],
        typer.Argument(metavar="DEVICE...", help="Lab documents, manifests that list printed results, or folders."),
    ],
    options: Options,
    format: FormatFlag = OutputFormat.text,
) -> None:
    """Recompute the results that a lab's report prints.

    The exit code is 0 if they all agree, 1 if one disagrees, and 3 if one cannot be recomputed.
    """
    files = device_files(devices, documents=True)
    answers = AnswerPrinter(context.obj, devices)
    tally = _Tally()
    for outcome in _audits(Assessor(options), files):
        if isinstance(outcome, PassedOver):
            tally.passed_over.append(outcome)
        elif isinstance(outcome, InputError):
            print(answers.refusal(outcome), file=sys.stderr)
            tally.unusable += 1
        else:
            _show(outcome, format, is_first=not tally.audited, names_file=len(files) > 1)
            tally.audited[outcome.audit.agrees] += 1
    if tally.passed_over:
        stream = sys.stdout if format is OutputFormat.text else sys.stderr
        print(f"\n{passed_over_text(tally.passed_over, every=True)}", file=stream)
    if not (tally.audited or tally.unusable):
        raise refusal(
            "no-claims", Place(str(devices[0]), 1), "no file here prints a result", "name a lab's report or an exhibit"
        )
    if len(files) > 1 and format is OutputFormat.text:
        print(f"\nAudited: {tally}")
    raise typer.Exit(tally.exit_code)


def _audits(
    assessor: Assessor, files: list[Path | PassedOver | InputError]
) -> Iterator[_Audited | PassedOver | InputError]:
    for file in progress.over(files, "Auditing", "files"):
        devices = []
        for each in read_all(assessor, [file]):
            if isinstance(each, Device):
                devices.append(each)
            else:
                yield each
        if with_claims := list(filter(has_claims, devices)):
            yield from (_audited(assessor, device) for device in with_claims)
        elif devices and isinstance(file, Found):
            yield PassedOver(Path(file), "it prints no result")
        elif devices:
            yield _audited(assessor, devices[0])  # the file was named, so it is refused


def _audited(assessor: Assessor, device: Device) -> _Audited | InputError:
    try:
        return _Audited(device.source.name, audit(assessor, device))
    except InputError as error:
        return error


def _show(audited: _Audited, format: OutputFormat, is_first: bool, names_file: bool) -> None:
    if format is OutputFormat.json:
        print(audited.audit.to_json())
        return
    if not is_first:
        print()
    console().print(headline(audited.audit), soft_wrap=True)
    if names_file:
        console().print(audited.file, soft_wrap=True)
    print_all(console(), audit_parts(audited.audit, audited.file))
