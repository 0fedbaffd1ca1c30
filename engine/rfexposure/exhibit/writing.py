"""Write a device's exhibit to a file, or to one file for each rule set."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from rfexposure import caps, progress
from rfexposure.assessment.results import Result
from rfexposure.checking.assessor import Assessor
from rfexposure.devices.device import Device
from rfexposure.diagnostics import Diagnostic, InputError, Place, refusal
from rfexposure.exhibit.document import Exhibit
from rfexposure.exhibit.draft import Draft
from rfexposure.exhibit.filed import filed_sections
from rfexposure.exhibit.filed.compliance_basis import ComplianceBasis, require_basis
from rfexposure.exhibit.findings import Findings
from rfexposure.exhibit.fonts import font_warnings
from rfexposure.exhibit.formats import FORMATS
from rfexposure.exhibit.stationery import Stationery, read_profile
from rfexposure.files.output import require_writable, write_whole
from rfexposure.files.seal import is_untouched_exhibit, sealed
from rfexposure.files.text import read_bytes

# In the file's name, it stands for each rule set's id.
_EACH_RULE_SET = "{rules}"


@dataclass(frozen=True)
class ExhibitOptions:
    """These are the flags that `rfx report` has beyond those of `rfx check`. `stationery` overrides the profile's."""

    full: bool = False
    basis: str | None = None
    profile: Path | None = None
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
    """A writer assesses a device once, for any number of documents. If it is not cleared, they say so."""

    def __init__(self, assessor: Assessor, device: Device, options: ExhibitOptions | None = None) -> None:
        self.options = options = options or ExhibitOptions()
        if options.full and options.basis:
            raise refusal("bad-value", Place("--basis"), "the working record shows every route", "leave out one flag")
        self.stationery = options.stationery.over(read_profile(options.profile) if options.profile else Stationery())
        self.draft = draft = Draft(assessor, device, self.stationery.signers)
        self.warnings: list[Diagnostic] = []
        self._bases: dict[Findings, ComplianceBasis] = {}
        if not options.full:
            strict = draft.result.strict
            self._bases = {each: ComplianceBasis(each, strict, options.basis) for each in draft.regulators}
        if options.basis:
            require_basis(list(self._bases.values()), options.basis)

    def document(self, regulators: list[Findings], format: str) -> Exhibit:
        if self.options.full:
            # Only the working record has plots, whose library takes half a second to load.
            from rfexposure.exhibit.record import record_sections

            return record_sections.build(self.draft.only(regulators))
        return filed_sections.build(self.draft, [self._bases[each] for each in regulators], every_row=format == "xlsx")

    def render(self, format: str, regulators: list[Findings] | None = None) -> bytes:
        """Return the bytes of the exhibit in one of FORMATS."""
        with progress.stage("Drafting the exhibit"):
            document = self.document(regulators or self.draft.regulators, format)
        stationery = self.stationery if format == "docx" else replace(self.stationery, template=None)
        with progress.stage("Laying the exhibit out"):
            writer = import_module(f"rfexposure.exhibit.formats.{FORMATS[format].module}")
            content = writer.render(document, stationery)
        texts = [stationery.lab, stationery.address, *document.texts()]
        self.warnings += font_warnings(texts, Place(self.draft.device.source.name, 1))
        if stationery.template:
            self.warnings += writer.template_warnings(document, stationery)
        elif self.options.stationery.template:
            message = "a Word template has no effect on this format"
            remedy = "write a .docx file, or leave --template out"
            self.warnings.append(Diagnostic("unused-template", Place("--template"), message, remedy, "warning"))
        return sealed(content, format, is_legible=format == "pdf" and not self.options.full)

    def inputs(self) -> list[Path]:
        """List the files that no exhibit may replace."""
        draft = self.draft
        sources = (draft.device.source, *(each.rule_set.source for each in draft.regulators), draft.selection.policy)
        paths = [Path(draft.device.source.name), *(source.path for source in sources)]
        return list(filter(None, [*paths, self.options.profile, self.stationery.logo, self.stationery.template]))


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
    contents = {path: writer.render(format, own) for path, own in _files(output, writer.draft.regulators)}
    for path in contents:
        require_writable(path, inputs=writer.inputs())
    files = [
        WrittenFile(path, write_whole(path, content, keep=not _is_replaceable(path)))
        for path, content in contents.items()
    ]
    return WrittenExhibits(writer.draft.result, files, list(dict.fromkeys(writer.warnings)))


def _files(output: Path, regulators: list[Findings]) -> Iterator[tuple[Path, list[Findings]]]:
    """Name the files. Two editions of a rule set are told apart by the edition, and two files of one by a number."""
    if _EACH_RULE_SET not in str(output):
        yield output, regulators
        return
    ids = [each.outcome.rule_set.casefold() for each in regulators]
    names = [each.outcome.name.casefold() for each in regulators]
    for at, findings in enumerate(regulators):
        name = findings.outcome.rule_set
        if ids.count(ids[at]) > 1:
            name += f"-{findings.outcome.edition}"
        if names.count(names[at]) > 1:
            name += f"-{at + 1}"
        yield Path(str(output).replace(_EACH_RULE_SET, name)), [findings]


def _is_replaceable(path: Path) -> bool:
    try:
        return is_untouched_exhibit(read_bytes(path, caps.UNPACKED_BYTES))
    except InputError:
        return False
