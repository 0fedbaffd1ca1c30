"""`rfx check` gives the verdicts of devices, in one process or several."""

from __future__ import annotations

import os
import shutil
import sys
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from rfexposure import progress
from rfexposure.assessment.document_doubts import MOST_QUESTIONS
from rfexposure.assessment.results import Result
from rfexposure.assessment.verdicts import VERDICTS, is_clear
from rfexposure.checking.archive import Item, assess_all, device_files, may_hide_devices, read_all
from rfexposure.checking.assessor import Assessor, Options, read_date
from rfexposure.cli import UNUSABLE
from rfexposure.cli.options import DocumentsFlag, MarginFlag, evaluating, exit_code
from rfexposure.cli.shell import AnswerPrinter
from rfexposure.cli.streams import spreadsheet_mark, takes_styles
from rfexposure.devices.device import Device
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.files.folders import PassedOver
from rfexposure.intake.opening import MANIFEST_SUFFIXES
from rfexposure.reports import csv_rows
from rfexposure.reports.terminal.verdict_table import VerdictTable
from rfexposure.reports.wording import passed_over_text
from rfexposure.units.display import counted

_NARROWEST = 40
_WORST_FIRST = (UNUSABLE, exit_code("fail"), exit_code("incomplete"), exit_code("pass"))


class CheckFormat(StrEnum):
    text = "text"
    json = "json"
    csv = "csv"


class DeviceOutput(NamedTuple):
    """This is the text to print for one device. Without a verdict, the text has its errors."""

    file: str
    verdict: str | None
    text: str
    margin_met: bool | None = None


class _Tally:
    """A tally counts the devices so far by verdict, and the unusable ones under None."""

    def __init__(self) -> None:
        self.verdicts: Counter[str | None] = Counter()
        self.missing_margin = 0
        self._codes: set[int] = set()

    def add(self, output: DeviceOutput) -> None:
        self.verdicts[output.verdict] += 1
        if output.verdict is None:
            self._codes.add(UNUSABLE)
        else:
            self._codes.add(exit_code(output.verdict, output.margin_met))
            self.missing_margin += is_clear(output.verdict) and output.margin_met is False

    @property
    def has_a_result(self) -> bool:
        return self.verdicts.total() > self.verdicts[None]

    @property
    def exit_code(self) -> int:
        return min(self._codes, key=_WORST_FIRST.index)

    def __str__(self) -> str:
        present = [verdict for verdict in (None, *reversed(VERDICTS)) if self.verdicts[verdict]]
        counts = ", ".join(f"{self.verdicts[verdict]} {verdict or 'unusable'}" for verdict in present)
        margin = f"; {self.missing_margin} clear, but not with the design margin" if self.missing_margin else ""
        return f"{self.verdicts.total()} devices: {counts}{margin}"


@dataclass
class CheckRun:
    options: Options
    format: CheckFormat
    table: VerdictTable
    names_files: bool
    answers: AnswerPrinter

    @cached_property
    def assessor(self) -> Assessor:
        return Assessor(self.options)

    def __call__(self, items: Iterable[Item]) -> Generator[DeviceOutput | PassedOver]:
        for outcome in assess_all(self.assessor, items):
            if isinstance(outcome, PassedOver):
                yield outcome
            elif isinstance(outcome, InputError):
                yield DeviceOutput(outcome.diagnostics[0].place.file, None, f"{self.answers.refusal(outcome)}\n")
            else:
                device, result = outcome
                file = device.source.name
                yield DeviceOutput(file, result.verdict, self._render(device, result), result.margin_met)

    def before_result(self, is_first: bool) -> str:
        if self.format is CheckFormat.csv and is_first:
            return spreadsheet_mark(sys.stdout) + csv_rows.header(self.options.margin is not None)
        return "\n" if self.format is CheckFormat.text and not is_first else ""

    def _render(self, device: Device, result: Result) -> str:
        file = device.source.name
        if self.format is CheckFormat.json:
            return f"{result.to_json()}\n"
        if self.format is CheckFormat.csv:
            return csv_rows.result_csv(result, file)
        return self.table.text(result, file if self.names_files else None) + self._questions(device, result)

    def _questions(self, device: Device, result: Result) -> str:
        """Write a document's questions. Missing inputs come first, since doubts are tried only on a clear device."""
        if result.reading is None:
            return ""
        from rfexposure.intake.lacking import questions_for

        needs: dict[str, list[str]] = {}
        for mode in (mode for each in result.results for mode in each.modes if mode.verdict == "incomplete"):
            for name in mode.needs:
                needs.setdefault(name, []).append(mode.transmitter)
        questions = [*questions_for(needs, device, self.assessor.tables), *result.questions]
        if device.source.name.lower().endswith(MANIFEST_SUFFIXES):  # it cannot be read again in another way
            questions = [
                each._replace(answers=tuple(one for one in each.answers if one.flag != "map")) for each in questions
            ]
        most = None if self.table.every_row else MOST_QUESTIONS
        return self.answers.questions(questions, most, result.reading.confirm, device.source.name, self.table.width)


def _verdict_table(every_row: bool) -> VerdictTable:
    colour = takes_styles(sys.stdout) and not os.environ.get("NO_COLOR")
    ascii_only = not (sys.stdout.encoding or "").lower().startswith("utf")
    return VerdictTable(max(_NARROWEST, shutil.get_terminal_size().columns), colour, ascii_only, every_row)


@evaluating
def command(
    context: typer.Context,
    devices: Annotated[list[Path], typer.Argument(metavar="DEVICE...", help="Manifests, lab documents or folders.")],
    options: Options,
    margin: MarginFlag = None,
    format: Annotated[
        CheckFormat, typer.Option(case_sensitive=False, help="How to print the results.")
    ] = CheckFormat.text,
    every_row: Annotated[bool, typer.Option("--all", help="List every row and every question.")] = False,
    jobs: Annotated[
        int, typer.Option(min=0, max=61, help="How many processor cores to use. With 0, or no number, all are used.")
    ] = 1,
    documents: DocumentsFlag = False,
) -> None:
    """Give each device's verdict under each rule set.

    The exit code is 0 if every device is clear, 1 if one fails or misses the design margin, 2 if a file cannot be used,
    and 3 for any other verdict.
    """
    found = device_files(devices, documents)
    files = [each for each in found if not isinstance(each, PassedOver)]
    passed_over = [each for each in found if isinstance(each, PassedOver)]
    options = replace(options, as_of=read_date(options.as_of), margin=margin)
    checker = CheckRun(options, format, _verdict_table(every_row), len(files) > 1, AnswerPrinter(context.obj, devices))
    if len(files) > 1:
        checker.assessor.require_usable_options()
    tally = _print_each(checker, files, jobs, passed_over)
    if passed_over and format is CheckFormat.text:
        print(f"\n{passed_over_text(passed_over, every_row)}")
    elif may_hide_devices(passed_over):  # a script hears nothing of files that are surely no devices
        print(passed_over_text(passed_over, every_row), file=sys.stderr)
    if not tally.verdicts:
        raise refusal(
            "no-devices", Place(str(devices[0]), 1), "no file here is a device", "name a manifest or a lab's document"
        )
    if tally.verdicts.total() > 1 and format is CheckFormat.text:
        print(f"\n{tally}")
    raise typer.Exit(tally.exit_code)


def _print_each(checker: CheckRun, files: list[Path | InputError], jobs: int, passed_over: list[PassedOver]) -> _Tally:
    """Print each device's output as it comes. A file that turns out to be no device is added to `passed_over`."""
    tally = _Tally()
    finished: set[str] = set()
    with progress.stage("Checking", "files", len(files)) as stage, closing(_outputs(checker, files, jobs)) as outputs:
        for output in outputs:
            if isinstance(output, PassedOver):
                passed_over.append(output)
                finished.add(str(output.path))
            else:
                _print(checker, output, is_first=not tally.has_a_result)
                tally.add(output)
                finished.add(output.file)
            # The devices of a table are not known until it is read.
            stage.doing = f"Checked {counted(tally.verdicts.total(), 'device')}"
            stage.reach(len(finished))
    return tally


def _print(checker: CheckRun, output: DeviceOutput, is_first: bool) -> None:
    if output.verdict is None:
        print(output.text, end="", file=sys.stderr, flush=True)
    else:
        print(checker.before_result(is_first) + output.text, end="", flush=True)


def _outputs(checker: CheckRun, files: list[Path | InputError], jobs: int) -> Generator[DeviceOutput | PassedOver]:
    if jobs == 1:
        yield from checker(files)
        return
    from rfexposure.cli.jobs import cores, in_parallel

    def items() -> Iterator[Item]:
        """Read each lab's document here, since one may hold many devices to share out."""
        for file in files:
            if isinstance(file, Path) and file.suffix.lower() not in MANIFEST_SUFFIXES:
                yield from read_all(checker.assessor, [file])
            else:
                yield file

    yield from in_parallel(replace(checker), items(), jobs or min(cores(), 61))
