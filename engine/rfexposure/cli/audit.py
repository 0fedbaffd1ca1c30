"""`rfx audit` recomputes the figures that reports print."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from rfexposure import progress
from rfexposure.assessment.verdicts import is_clear
from rfexposure.auditing.auditor import audit, has_claims
from rfexposure.auditing.claim_findings import Audit, all_agree
from rfexposure.checking.archive import Found, device_files, read_all
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.cli import UNUSABLE
from rfexposure.cli.options import EXIT_CODES, FormatFlag, OutputFormat, evaluating
from rfexposure.cli.shell import AnswerPrinter
from rfexposure.cli.streams import show
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.files.folders import PassedOver
from rfexposure.reports import wording
from rfexposure.reports.terminal import STYLES, bullets, styled, table

# Each is keyed by whether a figure or an audit agrees. The verdict gives the colour and the exit code.
_AS_VERDICT = {False: "fail", None: "incomplete", True: "pass"}
_SAID_OF_ONE = {False: "disagrees", None: "unchecked", True: "agrees"}
_SAID_OF_SEVERAL = {False: "disagree", None: "unchecked", True: "agree"}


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
    is_text = format is OutputFormat.text
    audited: Counter[bool | None] = Counter()
    unusable = 0
    passed_over = []
    for outcome in _audits(Assessor(options), files):
        if isinstance(outcome, PassedOver):
            passed_over.append(outcome)
        elif isinstance(outcome, InputError):
            print(AnswerPrinter(context.obj, devices).refusal(outcome), file=sys.stderr)
            unusable += 1
        else:
            file, result = outcome
            if is_text:
                show(_headline(result, file if len(files) > 1 else None, is_first=not audited), wrapped=False)
            format.print(result, _lines(result, "page" if file.lower().endswith(".pdf") else "line"))
            audited[result.agrees] += 1
    if passed_over:
        print(f"\n{wording.passed_over_text(passed_over, every=True)}", file=sys.stdout if is_text else sys.stderr)
    if not (audited or unusable):
        remedy = "name a lab's report or an exhibit"
        raise refusal("no-claims", Place(str(devices[0]), 1), "no file here prints a result", remedy)
    if len(files) > 1 and is_text:
        counts = {word: audited[agrees] for agrees, word in _SAID_OF_SEVERAL.items()} | {"unusable": unusable}
        print("\nAudited:", ", ".join(f"{count} {word}" for word, count in counts.items() if count))
    raise typer.Exit(UNUSABLE if unusable else EXIT_CODES[_AS_VERDICT[all_agree(list(audited))]])


def _audits(
    assessor: Assessor, files: list[Path | PassedOver | InputError]
) -> Iterator[tuple[str, Audit] | PassedOver | InputError]:
    """Yield the audit of each device that has claims, with the name of its file."""
    for file in progress.over(files, "Auditing", "files"):
        read = list(read_all(assessor, [file]))
        yield from (each for each in read if not isinstance(each, Device))
        devices = [each for each in read if isinstance(each, Device)]
        with_claims = list(filter(has_claims, devices))
        if devices and not with_claims and isinstance(file, Found):
            yield PassedOver(Path(file), "it prints no result")
            continue
        for device in with_claims or devices[:1]:  # a file that was named and has none is refused
            try:
                yield device.source.name, audit(assessor, device)
            except InputError as error:
                yield error


def _headline(audit: Audit, file: str | None, is_first: bool) -> Iterator[str]:
    if not is_first:
        yield ""
    word = styled(_SAID_OF_ONE[audit.agrees].upper(), STYLES[_AS_VERDICT[audit.agrees]])
    yield f"{word}  {styled(audit.device, 'bold')}: {wording.audit_summary(audit)}"
    if file:
        yield file


def _lines(audit: Audit, line_noun: str) -> Iterator[str]:
    """Lay out all of an audit that follows its headline: every figure in a table, then each wrong one explained."""
    if not is_clear(audit.verdict):
        # A report's figures can all be right, and its conclusion wrong.
        rules = ",".join(f"{each.rule_set}@{each.edition}" for each in audit.rule_sets)
        if audit.verdict == "fail":
            sentence = f"The device does not clear {rules}, whatever the report concludes."
        else:
            sentence = f"The inputs do not show that the device clears {rules}."
        yield f"{styled(audit.verdict.upper(), STYLES[audit.verdict])}  {sentence} See rfx check."
    yield from ("", *table(["#", "Mode", "Figure", "Printed", "Recomputed", ""], _rows(audit)))
    findings = (
        (f"#{number}", f"{wording.claim_subject(claim)}, {line_noun} {claim.line}: {explanation}")
        for number, claim in enumerate(audit.claims, 1)
        if (explanation := wording.claim_explanation(claim))
    )
    yield from bullets("Findings", findings)
    yield from bullets("Notes", audit.notes)
    used = (
        f"{each.rule_set}@{each.edition} revision {each.revision}, sha256 {each.sha256[:12]}"
        for each in audit.rule_sets
    )
    yield from bullets(f"Rules as of {audit.as_of}", (*used, f"policy {audit.policy}"))


def _rows(audit: Audit) -> Iterator[list[str]]:
    """Give a row for every figure. The first row of a claim says what it is about."""
    for number, claim in enumerate(audit.claims, 1):
        rules = claim.rules if len(audit.rule_sets) > 1 else None
        for figure in claim.figures:
            about = ["", "", figure.figure]
            if figure is claim.figures[0]:
                name = " ".join(filter(None, (rules, claim.check, figure.figure)))
                about = [str(number), wording.claim_subject(claim), name]
            outcome = styled(_SAID_OF_ONE[figure.agrees], STYLES[_AS_VERDICT[figure.agrees]])
            yield [*about, figure.printed.removesuffix(f" {figure.unit}"), wording.recomputed(figure), outcome]
