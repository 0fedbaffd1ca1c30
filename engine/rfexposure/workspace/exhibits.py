"""Make the exhibits of a folder's products, either to be kept as issued, or as many in one streamed ZIP file."""

from __future__ import annotations

import io
import traceback
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from threading import Lock
from typing import NamedTuple

from rfexposure.checking.assessor import Assessor
from rfexposure.diagnostics import InputError, printable
from rfexposure.exhibit.stationery import Stationery
from rfexposure.exhibit.writing import ExhibitOptions, ExhibitWriter
from rfexposure.files.windows import file_stem
from rfexposure.workspace.contents import Product
from rfexposure.workspace.file_tree import numbered
from rfexposure.workspace.folder import Workspace
from rfexposure.workspace.records import Issue, IssueRecord, now, rules_content

# Matplotlib, which draws an exhibit's figures, is not safe across threads.
DRAWING = Lock()
INDEX = "README.txt"


class BundlePiece(NamedTuple):
    """A piece has the next bytes of the ZIP file, and what became of their product. The last piece has no product."""

    content: bytes
    product: str | None = None
    verdict: str | None = None
    remarks: Sequence[str] = ()


class _StreamBuffer(io.BytesIO):
    """A stream buffer tells no position, so a ZIP file never goes back to what has been handed on."""

    def tell(self) -> int:
        raise OSError

    def drained(self) -> bytes:
        content = self.getvalue()
        self.seek(0)
        self.truncate()
        return content


def issue_exhibits(folder: Workspace, writer: ExhibitWriter, product: str, format: str) -> list[Issue]:
    """Keep an exhibit and a result for each rule set. `product` is the name of the device's file in the folder."""
    with DRAWING:
        contents = {each.draft: writer.render(format, [each]) for each in writer.bases}
    # The history then has the versions that were issued, and can show what a later edit changes in them.
    for name in (product, *folder.rule_files()):
        with suppress(InputError):
            if name != product or folder.is_product(name):
                folder.record_outside_edit(name)
    issues = []
    for draft, content in contents.items():
        outcome = draft.outcome
        result = replace(writer.result, results=[outcome], verdict=outcome.verdict)
        if result.margin_met is not None:
            result.margin_met = bool(outcome.margin_met)
        record = IssueRecord(
            product=product,
            device=result.device,
            rule_set=outcome.rule_set,
            edition=outcome.edition,
            reference=outcome.reference,
            by=folder.user,
            at=now(),
            exhibit=f"{file_stem(PurePosixPath(product).stem)}-{file_stem(outcome.rule_set)}.{format}".lower(),
            rules_content=rules_content(draft.rule_set),
        )
        with folder.writing:
            issues.append(folder.issued.add(record, content, result.to_json()))
    return issues


@dataclass
class Bundle:
    """A bundle is a ZIP file of many products' exhibits. With `apart`, each has a file for each rule set."""

    assessor: Assessor
    stationery: Stationery
    format: str
    apart: bool = False

    def __post_init__(self) -> None:
        """Refuse once what would stop every exhibit."""
        self.assessor.require_usable_options()
        self.stationery.read_logo()

    def pieces(self, products: Sequence[Product]) -> Iterator[BundlePiece]:
        buffer = _StreamBuffer()
        index = []
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for product in products:
                verdict, remarks = self._add(archive, product)
                index += [f"{product.name}: {verdict or 'NO EXHIBIT'}", *(f"    {each}" for each in remarks)]
                yield BundlePiece(buffer.drained(), product.name, verdict, remarks)
            archive.writestr(INDEX, "".join(f"{printable(line)}\r\n" for line in index))
        yield BundlePiece(buffer.drained())

    def _add(self, archive: zipfile.ZipFile, product: Product) -> tuple[str | None, list[str]]:
        """Add a product's exhibits. Return its verdict and any warnings, or else no verdict and why it has none."""
        try:
            writer = ExhibitWriter(self.assessor, product.readable(), ExhibitOptions(profile=self.stationery))
            with DRAWING:
                files = self._files(writer, PurePosixPath(product.name))
        except InputError as error:
            return None, [f"{each.place}: {each.message}; {each.help}" for each in error.diagnostics]
        except Exception as error:  # a fault of ours in one exhibit must not lose the others
            traceback.print_exception(error)
            return None, [f"internal error: {type(error).__name__}; please report it"]
        taken = {name.casefold() for name in archive.namelist()}
        for path, content in files:
            name = next(str(each) for each in numbered(path) if str(each).casefold() not in taken)
            taken.add(name.casefold())
            archive.writestr(name, content)
        return writer.result.verdict, list(dict.fromkeys(each.message for each in writer.warnings))

    def _files(self, writer: ExhibitWriter, manifest: PurePosixPath) -> list[tuple[PurePosixPath, bytes]]:
        def path(mark: str) -> PurePosixPath:
            return manifest.with_name(f"{manifest.stem}-{mark}.{self.format}")

        if not self.apart:
            return [(path("exhibit"), writer.render(self.format))]
        return [(path(each.draft.outcome.rule_set), writer.render(self.format, [each])) for each in writer.bases]
