"""Make a device of each product in a document: gather its modes into radios, and its radios into groups."""

from __future__ import annotations

from pathlib import Path, PurePath

from rfexposure.devices.device import Device
from rfexposure.files.source import Source
from rfexposure.intake.contents import SortedDocument
from rfexposure.intake.grouping import group
from rfexposure.intake.manifests.writer import ManifestWriter
from rfexposure.intake.modes.finding import FoundModes
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.modes.printed_sums import PrintedSum, stated_sums, written_sums
from rfexposure.intake.modes.reproduction import ModeFigures, Reproduction
from rfexposure.intake.passages import Passage
from rfexposure.intake.prose.labels import FigureRole
from rfexposure.intake.prose.statement import Statement
from rfexposure.intake.radios import gather
from rfexposure.intake.remarks import notes_on_radios, summary
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import DEVICE

_LONGEST_NAME = 80


def assemble(
    contents: SortedDocument,
    modes: FoundModes,
    recalculation: ModeFigures,
    notes: list[str],
    path: Path | None,
) -> list[Device]:
    """Make the devices of a document. `notes` are about the whole document, so every device carries them."""
    file = contents.document.file
    lexicon = recalculation.lexicon
    powers = recalculation.conducted_powers()
    if _names_modules(modes.rows, contents.passages, lexicon):
        _take_products_as_radios(modes.rows, lexicon)
    products = _by_product(modes.rows, _product_name(modes.statements, file))
    reproductions = _by_row(recalculation.reproductions)
    writer = ManifestWriter(modes.statements, lexicon)
    devices = []
    for name, rows in products.items():
        if len(products) == 1:
            sums = _sums_of_only_product(contents.passages, modes, lexicon)
        else:
            sums = _totals_of(rows, modes)
        grouping = group(gather(rows, powers, lexicon), contents.passages, sums, lexicon)
        checked = [each for row in rows for each in reproductions.get(row, ())]
        own_notes = [summary(rows, checked), *notes_on_radios(rows, grouping)]
        own_notes += (note for row in rows for note in row.reading.notes)
        data, places = writer.manifest(name, rows, grouping, sums, [*own_notes, *notes])
        devices.append(Device(Source(file, data, path=path, places=places)))
    return devices


def _names_modules(rows: list[ModeRow], passages: list[Passage], lexicon: Lexicon) -> bool:
    """A column headed "EUT" may name the modules of one product: "LTE module", "BLE"."""
    names = {row.names.device for row in rows if row.names.device}
    if len(names) < 2:
        return False
    if all(_is_module(name, lexicon) for name in names):
        return True
    if any(row.names.transmitter for row in rows):
        return False
    phrases = lexicon.phrases
    return any(phrases["together"].are_in(each.text) and not phrases["negation"].are_in(each.text) for each in passages)


def _is_module(name: str, lexicon: Lexicon) -> bool:
    """Say whether a name is a technology's, with at most a word such as "module"."""
    if not lexicon.technologies.subject(name).technologies:
        return False
    rest = lexicon.phrases["part"].removed_from(lexicon.technologies.without_names(name))
    return not any(map(str.isalpha, rest))


def _take_products_as_radios(rows: list[ModeRow], lexicon: Lexicon) -> None:
    for row in rows:
        module = row.names.device
        row.names = row.names._replace(device="", transmitter=f"{module} {row.names.transmitter}".strip())
        if row.subject.is_empty:
            row.subject = lexicon.technologies.subject(module)


def _product_name(statements: list[Statement], file: str) -> str:
    """Give the product's name as the document states it, or else the file's name."""
    for each in statements:
        if each.holds == DEVICE and each.role is FigureRole.FIRM and len(each.figure) < _LONGEST_NAME:
            return each.figure
    return PurePath(file).stem


def _by_product(rows: list[ModeRow], unnamed: str) -> dict[str, list[ModeRow]]:
    products: dict[str, list[ModeRow]] = {}
    for row in rows:
        products.setdefault(row.names.device or unnamed, []).append(row)
    return products


def _by_row(reproductions: list[Reproduction]) -> dict[ModeRow, list[Reproduction]]:
    by_row: dict[ModeRow, list[Reproduction]] = {}
    for each in reproductions:
        by_row.setdefault(each.row, []).append(each)
    return by_row


def _totals_of(rows: list[ModeRow], modes: FoundModes) -> list[PrintedSum]:
    """Give the total rows that are known to add these rows and no others."""
    own = set(rows)
    return [total for total in modes.totals if total.rows and own.issuperset(total.rows)]


def _sums_of_only_product(passages: list[Passage], modes: FoundModes, lexicon: Lexicon) -> list[PrintedSum]:
    totals = _totals_of(modes.rows, modes)
    # Only a document's one total is surely that of all its transmitters, whatever it adds.
    if len(modes.totals) == 1 and not modes.totals[0].rows:
        totals = modes.totals
    return [*totals, *stated_sums(modes.statements), *written_sums(passages, modes.rows, lexicon)]
