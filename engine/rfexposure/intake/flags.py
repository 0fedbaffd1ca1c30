"""Apply the flags that steer the reading of a document: --map, --sheet and --pages."""

from __future__ import annotations

import re
from collections.abc import Mapping

from rfexposure import caps
from rfexposure.answers import Answer
from rfexposure.diagnostics import Diagnostic, InputError, Place, Problem, refusal, suggestion
from rfexposure.documents import is_pdf
from rfexposure.documents.document import Document, Sheet
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.matching import wording
from rfexposure.intake.words.meaning import IGNORE, Meaning
from rfexposure.units.symbols import Unit, find_unit

# As in "power", "power [dBm]", "power (dBm)" and "power: dBm".
_TARGET = re.compile(r"([\w.-]+)(?: ?[\[(: ] ?([^\])]+?) ?[\])]?)?")
# A report is too long to be read as one exhibit if more of its pages than this have figures in their sentences.
_MOST_BUSY_PAGES = 20
# One with no word of exposure in it is another kind of report if more than this many have.
_MOST_PAGES_OF_A_TABLE = 8
_MOST_SUGGESTED = 3
_FIGURE_WITH_UNIT = re.compile(r"\d ?(?:dB|m?W|[cm]m\b)")
_UNIT_OF_A_RESULT = re.compile(r"W ?/ ?(?:c?m|kg)|[VA]/m")

Target = tuple[Meaning, Unit | None]


class Mappings:
    """The mappings are the --map flags. Each names a column by heading or letter, or a paragraph, row or table."""

    def __init__(self, stated: Mapping[str, str], lexicon: Lexicon) -> None:
        self.lexicon = lexicon
        # The names that nothing in the document has answered to yet.
        self.unused = dict.fromkeys(stated)
        # The lines and cells that are left out because their label or their column is.
        self.ignored: set[str] = set()
        self.targets: dict[str, Target] = {}
        faults = []
        for name, target in stated.items():
            try:
                self.targets[name] = _read_target(target, lexicon)
            except Problem as problem:
                faults.append(problem.at(Place("--map")))
        if faults:
            raise InputError(faults)

    def __contains__(self, name: object) -> bool:
        """Tell the checker whether a line, a table or a cell is left out."""
        return name in self.ignored or self.ignores(str(name))

    def allow_short_names(self, sheet: str, is_only_sheet: bool) -> None:
        """Let a line of the only sheet, or of the first that has modes, be named with its sheet or without."""
        for name in list(self.targets):
            if found := re.fullmatch(rf"(?:{re.escape(sheet)} )?(line \d+)", name):
                meant = found[1] if is_only_sheet else f"{sheet} {found[1]}"
                self.targets[meant] = self.targets.pop(name)
                self.unused[meant] = self.unused.pop(name, None)

    def is_heading(self, text: str) -> bool:
        return bool(self.lexicon.by_words(self.lexicon.respelt(text)) or self._name_for(text))

    def take(self, heading: str, letter: str | None) -> Target | None:
        """Return what a column is mapped to, if anything. Its letter beats its heading."""
        names = [name for name in (letter, self._name_for(heading)) if name and name in self.targets]
        for name in names:
            self.unused.pop(name, None)
        return self.targets[names[0]] if names else None

    def ignores(self, name: str) -> bool:
        """Tell whether a paragraph, a row or a table is to be passed over."""
        target = self.take(name, None) if name in self.targets else None
        return target is not None and target[0].id == IGNORE

    def refuse_unused(self, headings: set[str], place: Place) -> None:
        """Refuse a --map that names nothing, which would otherwise pass for an answer."""
        faults = []
        for name in self.unused:
            message = f'--map names "{name}", but no column, line or paragraph is called that'
            faults.append(Diagnostic("unknown-column", place, message, suggestion(name, headings, "the headings are")))
        if faults:
            raise InputError(faults)

    def _name_for(self, heading: str) -> str | None:
        """Find the mapped name that has a heading's words, with the same unit or with none."""
        if not self.targets:
            return None
        if heading in self.targets:
            return heading
        own = wording(self.lexicon.respelt(heading))
        by_units = {}
        for name in self.targets:
            other = wording(self.lexicon.respelt(name))
            if own.words and (other.words, other.numbers) == (own.words, own.numbers):
                by_units[other.units] = name
        return by_units.get(own.units) or by_units.get(())


def _read_target(text: str, lexicon: Lexicon) -> Target:
    match = _TARGET.fullmatch(text.strip())
    if not match:
        return lexicon.meaning(text), None
    meaning = lexicon.meaning(match[1])
    unit = find_unit(match[2]) if match[2] else None
    if unit and not meaning.is_printed and not meaning.takes(unit):
        raise Problem("wrong-dimension", f"{meaning.id} cannot be in {unit.symbol}", "correct the unit")
    return meaning, unit


class SheetSelection:
    """The selection is called with each sheet that a file has, and says whether to read it."""

    def __init__(self, stated: str | None) -> None:
        self.whole = (stated or "").strip().casefold()
        self.parts = [part.strip() for part in self.whole.split(",") if part.strip()]
        self.seen: list[str] = []
        self.chosen: list[str] = []

    def __call__(self, number: int, name: str) -> bool:
        self.seen.append(name)
        names = (name.strip().casefold(), str(number))
        return not self.parts or any(each in (self.whole, *self.parts) for each in names)

    def narrow(self, document: Document) -> None:
        """Take out the sheets that were not chosen. A file of one unnamed table has nothing to choose from."""
        if not self.parts or not self.seen:
            return
        # A name beats a number, and a sheet's own name may have a comma in it.
        meant = {str(number): name for number, name in enumerate(self.seen, 1)}
        meant |= {name.strip().casefold(): name for name in reversed(self.seen)}
        wanted = [self.whole] if self.whole in meant else self.parts
        for part in wanted:
            if part not in meant:
                remedy = suggestion(part, self.seen, "give a number from 1, or one of")
                raise refusal("unknown-sheet", Place(document.file, 1), f'there is no sheet or table "{part}"', remedy)
        self.chosen = list(dict.fromkeys(meant[part] for part in wanted))
        document.parts = [
            each for each in document.parts if not isinstance(each, Sheet) or each.name in (*self.chosen, "")
        ]
        document.plain_text = []  # it has the other tables in it

    def notes(self) -> list[str]:
        if not self.chosen or len(self.seen) <= len(self.chosen):
            return []
        names = ", ".join(f'"{name}"' for name in self.chosen[:20])
        return [f"Of the file's {len(self.seen)} sheets or tables, only {names} was read."]


def chosen_pages(content: bytes, file: str, stated: str | None, lexicon: Lexicon) -> set[int] | None:
    """Read --pages. Without it a long report is refused, with the pages that look like its summary."""
    if stated is None:
        if is_pdf(content):
            _refuse_long_report(content, file, lexicon)
        return None
    pages: set[int] = set()
    for part in stated.split(","):
        ends = re.fullmatch(r" *(\d{1,6})(?: *[-–] *(\d{1,6}))? *", part)
        if not ends or int(ends[2] or ends[1]) < int(ends[1]):
            raise refusal("bad-value", Place("--pages"), f'"{stated}" is not a list of pages', "write it as 5-9,12")
        pages.update(range(int(ends[1]), min(int(ends[2] or ends[1]), caps.PAGES + int(ends[1])) + 1))
    return pages


def _refuse_long_report(content: bytes, file: str, lexicon: Lexicon) -> None:
    from rfexposure.documents.pdf import page_texts

    texts = page_texts(content, file)
    busy = sum(bool(_FIGURE_WITH_UNIT.search(text)) for text in texts)
    remedy = "choose the pages that have the powers and the results, with --pages"
    if busy > _MOST_PAGES_OF_A_TABLE and not any(map(lexicon.phrases["exposure"].are_in, texts)):
        message = f"none of its {len(texts)} pages speaks of exposure, so this seems to be another kind of report"
        raise refusal("long-report", Place(file, 1), message, f"give the lab's exposure report, or {remedy}")
    if busy > _MOST_BUSY_PAGES:
        # Of the pages that print results, those with the most words of a summary are offered.
        pages = [number for number, text in enumerate(texts, 1) if _UNIT_OF_A_RESULT.search(text)]
        pages.sort(key=lambda number: -len(set(lexicon.phrases["summary"].found_in(texts[number - 1]))))
        answers = [Answer("pages", (str(page),), f"Page {page}") for page in pages[:_MOST_SUGGESTED]]
        message = f"this report of {len(texts)} pages is too long to be read as one exhibit"
        raise refusal("long-report", Place(file, 1), message, f"{remedy}; these look like its results", *answers)
