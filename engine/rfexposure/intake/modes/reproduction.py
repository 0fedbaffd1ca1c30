"""Compare what the modes give with the results that the document prints."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.printed_figure import printed_figure
from rfexposure.intake.recalculation import Recalculation
from rfexposure.intake.tables.claims import PrintedResult
from rfexposure.intake.tables.row_inputs import figures_of
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.language.syntax import Node
from rfexposure.rulebook.catalog import Catalog


class Reproduction(NamedTuple):
    """This is one printed result beside what its row gives. `exact` is NaN where the row lacks an input."""

    row: ModeRow
    printed: PrintedResult
    exact: float
    agrees: bool
    # It is above the limit printed beside it, and not only because the two have changed places.
    is_over_limit: bool

    @property
    def is_recalculated(self) -> bool:
        return not math.isnan(self.exact)


class ModeFigures(Recalculation):
    """These are the figures that some modes give, beside the results that are printed for them."""

    def __init__(self, rows: Sequence[ModeRow], catalog: Catalog, lexicon: Lexicon) -> None:
        inputs = [
            {name: entry.value.value for name, entry in row.inputs.items()} | figures_of(row.inputs, lexicon)
            for row in rows
        ]
        super().__init__(inputs, catalog, lexicon)
        self.rows = rows

    def of_row(self, row: ModeRow, tree: Node | None) -> float:
        return self.formula(tree)[self._indexes[row]]

    def conducted_powers(self) -> dict[ModeRow, float]:
        """Give each row's maximum power, with its tolerance."""
        return dict(zip(self.rows, self.formula(self.lexicon.conducted_power.covered_by), strict=True))

    @cached_property
    def reproductions(self) -> list[Reproduction]:
        found = []
        for index, row in enumerate(self.rows):
            for printed in row.printed:
                if reproduction := self._reproduction(index, printed):
                    found.append(reproduction)
        return found

    def _reproduction(self, index: int, printed: PrintedResult) -> Reproduction | None:
        meaning = self.lexicon.meanings.get(f"{printed.check}.value")
        if not (meaning and meaning.model.recomputed_as):
            return None
        value = printed_figure(printed.texts.get("value", ""), meaning.units[0])
        if value is None:
            return None
        exact = [self.value(name, meaning.model.recomputed_under)[index] for name in meaning.model.recomputed_as]
        if any(map(value.agrees, exact)):
            return Reproduction(self.rows[index], printed, exact[0], agrees=True, is_over_limit=False)
        limit = printed_figure(printed.texts.get("limit", ""), printed.columns["value"].unit or meaning.units[0])
        is_over_limit = limit is not None and value.si > limit.si and not any(map(limit.agrees, exact))
        return Reproduction(self.rows[index], printed, exact[0], agrees=False, is_over_limit=is_over_limit)

    @cached_property
    def _indexes(self) -> dict[ModeRow, int]:
        return {row: index for index, row in enumerate(self.rows)}
