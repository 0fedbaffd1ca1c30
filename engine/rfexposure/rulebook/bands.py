"""Read the band that a table's row covers, and find the gaps and overlaps between rows."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from rfexposure.diagnostics import Problem
from rfexposure.language.checker import constant
from rfexposure.language.evaluator import compare, mirrored
from rfexposure.language.masks import Data, Mask, as_mask, both
from rfexposure.language.syntax import Node, parse


class Band(NamedTuple):
    text: str
    variable: str
    low: float = -math.inf
    high: float = math.inf
    owns_low: bool = False
    owns_high: bool = False

    def covers(self, number: Data) -> Mask:
        inside: Mask = True
        if self.low > -math.inf:
            inside = as_mask(compare(">=" if self.owns_low else ">", number, self.low))
        if self.high < math.inf and inside is not False:
            inside = both(inside, as_mask(compare("<=" if self.owns_high else "<", number, self.high)))
        return inside

    def contains(self, part: Band) -> bool:
        starts_within = (part.low, not part.owns_low) >= (self.low, not self.owns_low)
        ends_within = (part.high, part.owns_high) <= (self.high, self.owns_high)
        return part.variable == self.variable and starts_within and ends_within

    def split_at(self, part: Band) -> list[Band]:
        """List a part of this band, between what is left of the band below it and above it."""
        below = self._replace(high=part.low, owns_high=not part.owns_low)
        above = self._replace(low=part.high, owns_low=not part.owns_high)
        pieces = (below._replace(text=below.spelt_out), part, above._replace(text=above.spelt_out))
        return [piece for piece in pieces if not piece.is_empty]

    @property
    def is_empty(self) -> bool:
        return self.low > self.high or (self.low == self.high and not (self.owns_low and self.owns_high))

    @property
    def spelt_out(self) -> str:
        """Write the band in a standard form, so that equal spans have equal text."""
        text = self.variable
        if self.low > -math.inf:
            text = f"{self.low:.12g} {'<=' if self.owns_low else '<'} {text}"
        if self.high < math.inf:
            text = f"{text} {'<=' if self.owns_high else '<'} {self.high:.12g}"
        return text


@lru_cache(maxsize=4096)
def read_band(text: str) -> Band:
    tree = parse(text)
    band = Band(text, "")
    for link in tree.parts if tree.kind == "and" else (tree,):
        band = _bounded(band, *_read_bound(link, text))
    if band.is_empty:
        raise Problem("bad-band", f'the band "{text}" is empty', "put the lower edge first")
    return band


def _unreadable(text: str) -> Problem:
    return Problem("bad-band", f'cannot read the band "{text}"', 'write "10 <= f < 400", "f < 20" or "f >= 6000"')


def _read_bound(link: Node, text: str) -> tuple[str, str, float]:
    """Read one comparison as the variable's name, the operator and the edge, with the variable first."""
    if link.kind != "compare" or link.word == "!=":
        raise _unreadable(text)
    variable, bound = link.parts
    operator = link.word
    if variable.kind != "name":
        variable, bound = bound, variable
        operator = mirrored(operator)
    edge = constant(bound)
    if variable.kind != "name" or edge is None:
        raise _unreadable(text)
    if any(part.kind == "number" and part.word for part in bound.walk()):
        raise Problem("bad-band", "a band's edges are plain numbers", "leave the unit out; `by` sets it", bound.span)
    return variable.word, operator, edge


def _bounded(band: Band, variable: str, operator: str, edge: float) -> Band:
    """Set an end of a band. Each end may be set once, and == sets both."""
    sets_low, sets_high = operator[0] != "<", operator[0] != ">"
    is_repeated = (sets_low and band.low > -math.inf) or (sets_high and band.high < math.inf)
    if is_repeated or band.variable not in ("", variable):
        raise _unreadable(band.text)
    if sets_low:
        band = band._replace(low=edge, owns_low="=" in operator)
    if sets_high:
        band = band._replace(high=edge, owns_high="=" in operator)
    return band._replace(variable=variable)


def find_gaps_and_overlaps(bands: Sequence[Band], edges_shared: bool) -> Iterator[tuple[int, Problem]]:
    """Yield each gap and overlap between bands, with the index of the later row."""
    order = sorted(range(len(bands)), key=lambda index: (bands[index].low, bands[index].high))
    for earlier, later in pairwise(order):
        below, above = bands[earlier], bands[later]
        rows = f'rows {earlier + 1} ("{below.text}") and {later + 1} ("{above.text}")'
        if below.high < above.low:
            message = f"{rows} leave a gap from {below.high:g} to {above.low:g}"
            yield later, Problem("band-gap", message, "correct an edge, or add a row for the gap")
        elif below.high > above.low:
            message = f"{rows} overlap from {above.low:g} to {min(below.high, above.high):g}"
            yield later, Problem("band-overlap", message, "correct an edge")
        elif not below.owns_high and not above.owns_low:
            message = f"{rows} leave a gap at exactly {above.low:g}"
            yield later, Problem("band-gap", message, "give the edge to one of them with <=")
        elif below.owns_high and above.owns_low and not edges_shared:
            remedy = 'give the edge to one row with <, or add shared_edges = "lower" to take the lower value there'
            yield later, Problem("band-overlap", f"{rows} overlap at exactly {above.low:g}", remedy)
