"""`rfx check` gives the verdicts of devices, in one process or several."""

from __future__ import annotations

import os
import signal
import sys
from collections import Counter, deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from rfexposure import progress
from rfexposure.assessment.document_doubts import MOST_QUESTIONS
from rfexposure.assessment.results import Result
from rfexposure.assessment.verdicts import VERDICTS, Verdict, worst
from rfexposure.checking.archive import Item, assess_all, device_files, may_hide_devices, read_all
from rfexposure.checking.assessor import Assessor, Options, read_date
from rfexposure.cli import UNUSABLE, collect_rarely
from rfexposure.cli.options import EXIT_CODES, DocumentsFlag, MarginFlag, evaluating
from rfexposure.cli.shell import AnswerPrinter
from rfexposure.cli.streams import rendered, spreadsheet_mark
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.files.folders import PassedOver
from rfexposure.intake.opening import MANIFEST_SUFFIXES
from rfexposure.reports import csv_rows
from rfexposure.reports.verdict_table import verdict_lines
from rfexposure.reports.wording import misses_margin, passed_over_text
from rfexposure.units.display import counted

# Windows can wait for no more processes at once.
_MOST_JOBS = 61
_ITEMS_A_BATCH = 100


class CheckFormat(StrEnum):
    text = "text"
    json = "json"
    csv = "csv"


class DeviceOutput(NamedTuple):
    """A device's output is the text to print for it. Without a verdict, the text has its errors."""

    file: str
    verdict: Verdict | None
    text: str
    misses_margin: bool = False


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
        int,
        typer.Option(
            min=0, max=_MOST_JOBS, help="How many processor cores to use. With 0, or no number, all are used."
        ),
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
    run = CheckRun(options, format, every_row, len(files) > 1, AnswerPrinter(context.obj, devices))
    if len(files) > 1:
        run.assessor.require_usable_options()
    verdicts, missing_margin = run.print_each(files, jobs, passed_over)
    if passed_over and format is CheckFormat.text:
        print(f"\n{passed_over_text(passed_over, every_row)}")
    elif may_hide_devices(passed_over):  # a script hears nothing of files that are surely no devices
        print(passed_over_text(passed_over, every_row), file=sys.stderr)
    if not verdicts:
        remedy = "name a manifest or a lab's document"
        raise refusal("no-devices", Place(str(devices[0]), 1), "no file here is a device", remedy)
    if verdicts.total() > 1 and format is CheckFormat.text:
        counts = (f"{verdicts[each]} {each or 'unusable'}" for each in (None, *reversed(VERDICTS)) if verdicts[each])
        missing = f"; {missing_margin} clear, but not with the design margin" if missing_margin else ""
        print(f"\n{verdicts.total()} devices: {', '.join(counts)}{missing}")
    if verdicts[None]:
        raise typer.Exit(UNUSABLE)
    raise typer.Exit(EXIT_CODES["fail" if missing_margin else worst(filter(None, verdicts))])


@dataclass
class CheckRun:
    """A run turns files into what is printed for them. With --jobs, each process is sent a copy of it."""

    options: Options
    format: CheckFormat
    every_row: bool
    names_files: bool
    answers: AnswerPrinter

    @cached_property
    def assessor(self) -> Assessor:
        return Assessor(self.options)

    def print_each(
        self, files: list[Path | InputError], jobs: int, passed_over: list[PassedOver]
    ) -> tuple[Counter[Verdict | None], int]:
        """Print each device's output as it comes. A file that turns out to be no device is added to `passed_over`.

        Return how many have each verdict, with the unusable ones under None, and how many miss the design margin.
        """
        verdicts: Counter[Verdict | None] = Counter()
        missing_margin = 0
        finished: set[str] = set()
        outputs = self.outputs(files) if jobs == 1 else _in_parallel(self, files, jobs)
        with progress.stage("Checking", "files", len(files)) as stage, closing(outputs):
            for output in outputs:
                if isinstance(output, PassedOver):
                    passed_over.append(output)
                    finished.add(str(output.path))
                else:
                    self._print(output, is_first=not any(verdicts))
                    verdicts[output.verdict] += 1
                    missing_margin += output.misses_margin
                    finished.add(output.file)
                # The devices of a table are not known until it is read.
                stage.doing = f"Checked {counted(verdicts.total(), 'device')}"
                stage.reach(len(finished))
        return verdicts, missing_margin

    def _print(self, output: DeviceOutput, is_first: bool) -> None:
        lead = ""
        if output.verdict and self.format is CheckFormat.csv and is_first:
            lead = spreadsheet_mark(sys.stdout) + csv_rows.header(self.options.margin is not None)
        elif output.verdict and self.format is CheckFormat.text and not is_first:
            lead = "\n"
        print(lead + output.text, end="", file=sys.stdout if output.verdict else sys.stderr, flush=True)

    def outputs(self, items: Iterable[Item]) -> Generator[DeviceOutput | PassedOver]:
        for outcome in assess_all(self.assessor, items):
            if isinstance(outcome, PassedOver):
                yield outcome
            elif isinstance(outcome, InputError):
                yield DeviceOutput(outcome.diagnostics[0].place.file, None, f"{self.answers.refusal(outcome)}\n")
            else:
                device, result = outcome
                yield DeviceOutput(
                    device.source.name, result.verdict, self._text(device, result), misses_margin(result)
                )

    def _text(self, device: Device, result: Result) -> str:
        file = device.source.name
        if self.format is CheckFormat.json:
            return f"{result.to_json()}\n"
        if self.format is CheckFormat.csv:
            return csv_rows.result_csv(result, file)
        verdicts = rendered(verdict_lines(result, file if self.names_files else None, self.every_row))
        return verdicts + rendered(self._questions(device, result), wrapped=False)

    def _questions(self, device: Device, result: Result) -> list[str]:
        """Write a document's questions. Missing inputs come first, since doubts are tried only on a clear device."""
        if result.reading is None:
            return []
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
        most = None if self.every_row else MOST_QUESTIONS
        return self.answers.questions(questions, most, result.reading.confirm, device.source.name)


# ---- --jobs

# In a job's process, the run that it was started with, which keeps the rules that it loads.
_runs: list[CheckRun] = []


def _in_parallel(run: CheckRun, files: list[Path | InputError], jobs: int) -> Generator[DeviceOutput | PassedOver]:
    """Share the files out in batches, keeping their order and holding only a few batches' outputs at a time."""
    # Imported here so that a run in one process does not wait for them.
    from concurrent.futures import Future
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
    from multiprocessing import get_context

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    jobs = jobs or min(cores, _MOST_JOBS)
    items = _with_documents_read(run.assessor, files)
    pending: deque[Future[list[DeviceOutput | PassedOver]]] = deque()
    # Not every system can fork, and one way of starting is one way to get right. The copy has no assessor.
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), _start_job, (replace(run),))
    try:
        while batch := list(islice(items, _ITEMS_A_BATCH)):
            # A process started now inherits the ignoring, so it cannot be interrupted while it loads.
            handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
            try:
                pending.append(pool.submit(_check_batch, batch))
            finally:
                signal.signal(signal.SIGINT, handler)
            if len(pending) > 2 * jobs:
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()
    except BrokenProcessPool:
        raise BrokenProcessPool("a job crashed, or was stopped for lack of memory; try fewer --jobs") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _with_documents_read(assessor: Assessor, files: list[Path | InputError]) -> Iterator[Item]:
    """Read each lab's document in this process, since one may hold many devices to share out."""
    for file in files:
        is_document = isinstance(file, Path) and file.suffix.lower() not in MANIFEST_SUFFIXES
        yield from read_all(assessor, [file]) if is_document else [file]


def _start_job(run: CheckRun) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent alone answers Ctrl-C
    collect_rarely()
    _runs.append(run)


def _check_batch(items: list[Item]) -> list[DeviceOutput | PassedOver]:
    return list(_runs[0].outputs(items))
