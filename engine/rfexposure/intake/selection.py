"""Choose the part of a document to read: its sheets with --sheet, and the pages of a PDF with --pages."""

from __future__ import annotations

import re

from rfexposure import caps
from rfexposure.answers import Answer
from rfexposure.diagnostics import Place, refusal, suggestion
from rfexposure.documents import is_pdf
from rfexposure.documents.document import Document, Sheet
from rfexposure.intake.words.lexicon import Lexicon

# A report is too long to be read as one exhibit if more of its pages than this have figures in their sentences.
_MOST_BUSY_PAGES = 20
# One with no word of exposure in it is another kind of report if more than this many have.
_MOST_PAGES_OF_A_TABLE = 8
_MOST_SUGGESTED = 3
_FIGURE_WITH_UNIT = re.compile(r"\d ?(?:dB|m?W|[cm]m\b)")
_UNIT_OF_A_RESULT = re.compile(r"W ?/ ?(?:c?m|kg)|[VA]/m")


class SheetSelection:
    """The selection is called with each sheet that a file has, and says whether to read it."""

    def __init__(self, stated: str | None) -> None:
        self.whole = (stated or "").strip().casefold()
        self.parts = [part.strip() for part in self.whole.split(",") if part.strip()]
        self.seen: list[str] = []
        self.chosen: list[str] = []

    def __call__(self, number: int, name: str) -> bool:
        self.seen.append(name)
        if not self.parts:
            return True
        return any(each in (self.whole, *self.parts) for each in (name.strip().casefold(), str(number)))

    def narrow(self, document: Document) -> None:
        """Take out the sheets that were not chosen. A file of one unnamed table has nothing to choose from."""
        if not self.parts or not self.seen:
            return
        # A sheet's own name may have a comma in it.
        wanted = [self.whole] if self.whole in self._folded_names() else self.parts
        self.chosen = list(dict.fromkeys(self._sheet_meant(part, document.file) for part in wanted))
        document.parts = [
            each for each in document.parts if not isinstance(each, Sheet) or each.name in (*self.chosen, "")
        ]
        document.plain_text = []  # it has the other tables in it

    def _folded_names(self) -> list[str]:
        return [name.strip().casefold() for name in self.seen]

    def _sheet_meant(self, part: str, file: str) -> str:
        """A name beats a number."""
        names = self._folded_names()
        if part in names:
            return self.seen[names.index(part)]
        if part in map(str, range(1, len(names) + 1)):
            return self.seen[int(part) - 1]
        remedy = suggestion(part, self.seen, "give a number from 1, or one of")
        raise refusal("unknown-sheet", Place(file, 1), f'there is no sheet or table "{part}"', remedy)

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
        answers = [Answer("pages", (str(page),), f"Page {page}") for page in _summary_pages(texts, lexicon)]
        message = f"this report of {len(texts)} pages is too long to be read as one exhibit"
        raise refusal("long-report", Place(file, 1), message, f"{remedy}; these look like its results", *answers)


def _summary_pages(texts: list[str], lexicon: Lexicon) -> list[int]:
    """Give the pages that print results, those with the most words of a summary first."""
    with_results = [number for number, text in enumerate(texts, 1) if _UNIT_OF_A_RESULT.search(text)]
    with_results.sort(key=lambda number: -len(set(lexicon.phrases["summary"].found_in(texts[number - 1]))))
    return with_results[:_MOST_SUGGESTED]
