"""Write a device's exhibit to a file, or to one file for each rule set."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from rfexposure import caps, progress
from rfexposure.assessment.results import Result
from rfexposure.assessment.verdicts import is_clear, worst
from rfexposure.checking.assessor import Assessor
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import Diagnostic, InputError, Place, refusal
from rfexposure.exhibit.compliance_basis import ComplianceBasis, require_basis
from rfexposure.exhibit.document import Exhibit, Part
from rfexposure.exhibit.draft import Assessment, Draft
from rfexposure.exhibit.figures import verdict_name
from rfexposure.exhibit.formats import FORMATS
from rfexposure.exhibit.formats.typesetting import font_warnings
from rfexposure.exhibit.record_tables import data_table
from rfexposure.exhibit.sections import filed_part
from rfexposure.exhibit.stated import for_all_rows
from rfexposure.exhibit.stationery import Stationery, read_profile
from rfexposure.files.output import require_writable, write_whole
from rfexposure.files.seal import is_untouched_exhibit, sealed
from rfexposure.files.text import read_bytes
from rfexposure.units.display import clean

# In the file's name, it stands for each rule set's id.
_EACH_RULE_SET = "{rules}"
# At the head of a page, a longer name or identifier is cut short.
_LONGEST_NAME = 60


@dataclass(frozen=True)
class ExhibitOptions:
    """The options are the flags that `rfx report` has beyond those of `rfx check`.

    `profile` is a lab's profile, as a file or already read, and `stationery` overrides it.
    """

    full: bool = False
    basis: str | None = None
    profile: Path | Stationery | None = None
    stationery: Stationery = field(default_factory=Stationery)


class WrittenFile(NamedTuple):
    """An exhibit was written to `path`. `kept` is the new name of what stood there, if not an untouched exhibit."""

    path: Path
    kept: Path | None

    @property
    def remark(self) -> str:
        return f"{self.path} was not an untouched exhibit, so it is kept as {self.kept}"


class WrittenExhibits(NamedTuple):
    result: Result
    files: list[WrittenFile]
    warnings: list[Diagnostic]


class ExhibitWriter:
    """A writer assesses a device once, for any number of documents. If it is not cleared, they say so.

    `bases` has what the exhibit argues under each rule set.
    """

    def __init__(self, assessor: Assessor, device: Device, options: ExhibitOptions) -> None:
        self.options = options
        profile = read_profile(options.profile) if isinstance(options.profile, Path) else options.profile
        self.stationery = options.stationery.over(profile or Stationery())
        self.assessment = assessment = Assessment(assessor, device)
        self.result = assessment.result
        self.warnings: list[Diagnostic] = []
        self.bases = [
            ComplianceBasis(Draft(assessment, rule_set, outcome), options.basis)
            for rule_set, outcome in zip(assessment.selection.rule_sets, self.result.results, strict=True)
        ]
        if options.basis:
            require_basis(self.bases, options.basis)

    def _part(self, basis: ComplianceBasis, format: str) -> Part:
        part = filed_part(basis, self.stationery.signers, every_row=format == "xlsx")
        if self.options.full:
            # Only the annexes have plots, whose library takes half a second to load.
            from rfexposure.exhibit.annexes import annexes

            part.sections += annexes(basis)
        return part

    def _page_heading(self, drafts: list[Draft]) -> str:
        """Name the device and its chief identifiers, as the drafts' market states them if they have the same."""
        is_one_market = all(each.plan.rows == drafts[0].plan.rows for each in drafts)
        cases = drafts[0].cases if is_one_market else self.assessment.plan.cases
        inputs = {name: each for draft in drafts for name, each in draft.rule_set.inputs.items()}
        parts = [self.result.device]
        for name in self.assessment.settings.page_heading:
            if name in inputs and any(name in case.settings for case in cases):
                parts.append(f"{inputs[name].label} {for_all_rows(cases, inputs[name])}")
        return " · ".join(each if len(each) <= _LONGEST_NAME else f"{each[: _LONGEST_NAME - 1]}…" for each in parts)

    def document(self, format: str, bases: list[ComplianceBasis] | None = None) -> Exhibit:
        """Build the exhibit, with a part for each of some rule sets, or of all."""
        bases = bases or self.bases
        drafts = [basis.draft for basis in bases]
        verdict = worst(each.outcome.verdict for each in drafts)
        status = f"Rules as of {self.result.as_of}"
        if not is_clear(verdict):
            status += f". Verdict: {verdict_name(verdict)}"
        parts = [self._part(basis, format) for basis in bases]
        subject, heading = clean(self.result.device), clean(self._page_heading(drafts))
        return Exhibit(subject, heading, status, self.result.as_of, partial(data_table, drafts), parts)

    def render(self, format: str, bases: list[ComplianceBasis] | None = None) -> bytes:
        """Return the bytes of the exhibit in one of FORMATS."""
        with progress.stage("Drafting the exhibit"):
            document = self.document(format, bases)
        with progress.stage("Laying the exhibit out"):
            writer = import_module(f"rfexposure.exhibit.formats.{FORMATS[format].module}")
            content = writer.render(document, self.stationery)
        texts = [self.stationery.lab, self.stationery.address, *document.texts()]
        self.warnings += [*font_warnings(texts, Place(self.assessment.device.source.name, 1)), *document.warnings]
        if self.options.stationery.template and format != "docx":
            message = "a Word template has no effect on this format"
            remedy = "write a .docx file, or leave --template out"
            self.warnings.append(Diagnostic("unused-template", Place("--template"), message, remedy, "warning"))
        return sealed(content, format, is_legible=format == "pdf" and not self.options.full)

    def inputs(self) -> list[Path]:
        """List the files that no exhibit may replace."""
        device, selection = self.assessment.device, self.assessment.selection
        sources = (device.source, *(each.source for each in selection.rule_sets), selection.policy)
        paths = [Path(device.source.name), *(source.path for source in sources)]
        own = (self.options.profile, self.stationery.logo, self.stationery.template)
        return [each for each in (*paths, *own) if isinstance(each, Path)]


def format_of(output: Path) -> str:
    format = output.suffix.lower().removeprefix(".")
    if format not in FORMATS:
        remedy = f"end it with one of {', '.join(f'.{ending}' for ending in FORMATS)}"
        raise refusal("unknown-format", Place(str(output), 1), "the name does not say which format to write", remedy)
    return format


def write_exhibits(assessor: Assessor, device: Device, output: Path, options: ExhibitOptions) -> WrittenExhibits:
    """Write a device's exhibits. Every file is made before any is written."""
    format = format_of(output)
    writer = ExhibitWriter(assessor, device, options)
    contents = {path: writer.render(format, own) for path, own in _files(output, writer.bases)}
    for path in contents:
        require_writable(path, inputs=writer.inputs())
    files = [
        WrittenFile(path, write_whole(path, content, keep=not _is_replaceable(path)))
        for path, content in contents.items()
    ]
    return WrittenExhibits(writer.result, files, list(dict.fromkeys(writer.warnings)))


def _files(output: Path, bases: list[ComplianceBasis]) -> Iterator[tuple[Path, list[ComplianceBasis]]]:
    """Name the files. Two editions of a rule set are told apart by the edition, and two files of one by a number."""
    if _EACH_RULE_SET not in str(output):
        yield output, bases
        return
    outcomes = [each.draft.outcome for each in bases]
    for at, outcome in enumerate(outcomes):
        name = outcome.rule_set
        if sum(each.rule_set.casefold() == outcome.rule_set.casefold() for each in outcomes) > 1:
            name += f"-{outcome.edition}"
        if sum(each.name.casefold() == outcome.name.casefold() for each in outcomes) > 1:
            name += f"-{at + 1}"
        yield Path(str(output).replace(_EACH_RULE_SET, name)), [bases[at]]


def _is_replaceable(path: Path) -> bool:
    try:
        return is_untouched_exhibit(read_bytes(path, caps.UNPACKED_BYTES))
    except InputError:
        return False
