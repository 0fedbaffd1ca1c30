"""Assess a folder's products, and each only once for the same content and the same rules."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from threading import Lock

from rfexposure.assessment.results import Result
from rfexposure.checking.archive import assess_all
from rfexposure.checking.assessor import Assessor, Selection
from rfexposure.devices.device import Device
from rfexposure.diagnostics import InputError
from rfexposure.files.folders import PassedOver
from rfexposure.rulebook.sources import digest, file_name
from rfexposure.workspace.contents import Product

ProductOutcome = tuple[Product, Result | InputError]
# For each product's name: its version, the grounds of its result, and the result.
_Shelf = dict[str, tuple[str, Hashable, Result]]

# Room for the rules on disk, and for both sides of a change that is being tried.
_SHELVES = 4


class Outcomes:
    def __init__(self) -> None:
        self._shelves: dict[Hashable, _Shelf] = {}
        self._lock = Lock()

    def of(self, products: Sequence[Product], assessor: Assessor) -> Iterator[ProductOutcome]:
        """What is known already comes first. Rules that do not load are refused once, not for each product."""
        assessor.require_usable_options()
        grounds = _Grounds(assessor)
        shelf = self._shelf(grounds.common)
        pending = []
        for product in products:
            try:
                stamp = (product.version, grounds.of(product.readable()))
            except InputError as error:
                yield product, error
                continue
            known = shelf.get(product.name)
            if known and known[:2] == stamp:
                yield product, known[2]
            else:
                pending.append((product, stamp))
        assessed = assess_all(assessor, (product.readable() for product, _ in pending))
        for (product, stamp), outcome in zip(pending, assessed, strict=True):
            assert not isinstance(outcome, PassedOver)
            if isinstance(outcome, InputError):
                yield product, outcome
            else:
                shelf[product.name] = (*stamp, outcome[1])
                yield product, outcome[1]

    def _shelf(self, grounds: Hashable) -> _Shelf:
        with self._lock:
            shelf = self._shelves[grounds] = self._shelves.pop(grounds, {})
            if len(self._shelves) > _SHELVES:
                del self._shelves[next(iter(self._shelves))]
            return shelf


class _Grounds:
    """All that a result depends on, other than the manifest."""

    def __init__(self, assessor: Assessor) -> None:
        self._assessor = assessor
        self._by_selection: dict[int, Hashable] = {}
        options = assessor.options
        flags = repr((options.default, options.set, options.strict, options.together, options.margin))
        # Every known file counts, since any of them may declare an input or a band.
        self.common = (
            digest(tuple(assessor.catalog.files)),
            assessor.as_of,
            flags,
            self._describe(assessor.selection()),
        )

    def of(self, device: Device) -> Hashable:
        """A manifest may name a policy of its own."""
        selection = self._assessor.selection(device)
        if id(selection) not in self._by_selection:
            self._by_selection[id(selection)] = self._describe(selection)
        return self._by_selection[id(selection)]

    def _describe(self, selection: Selection) -> Hashable:
        assessor = self._assessor
        rule_sets = [
            (file_name(each.source), each.sha256, assessor.rule_faults(each), assessor.coming_editions(each, selection))
            for each in selection.rule_sets
        ]
        return (*rule_sets, digest(assessor.catalog.layers(selection.policy)))
