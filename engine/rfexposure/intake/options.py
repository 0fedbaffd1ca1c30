"""Hold what the user says about how to read a document."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import Vocabulary

if TYPE_CHECKING:
    from rfexposure.intake.words.lexicon import Lexicon

# "a+b" or "none"; or several groups, each as such text or as a list of names.
Together = str | Sequence[str | Sequence[str]]


@dataclass(frozen=True)
class TableOptions:
    """The options for a document are the rule folders, the known inputs, and --map, --sheet and --pages."""

    catalog: Catalog
    vocabulary: Callable[[], Vocabulary]
    map: Mapping[str, str]
    sheet: str | None
    pages: str | None = None

    def lexicon(self) -> Lexicon:
        """Load the words that labs use. They are imported late, since a run over manifests alone never needs them."""
        from rfexposure.intake.words.lexicon import KIND, lexicon

        return lexicon(tuple(self.catalog.of_kind(KIND)), self.vocabulary())
