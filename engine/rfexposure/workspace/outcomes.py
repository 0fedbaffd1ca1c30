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
# For each product's name: its version, the key of its rules, and the result.
_Results = dict[str, tuple[str, Hashable, Result]]

# Room for the rules on disk, and for both sides of a change that is being tried.
_MOST_CACHES = 4


class OutcomeCache:
    """This keeps the products' results under the few sets of rules and options that were used last."""

    def __init__(self) -> None:
        self._caches: dict[Hashable, _Results] = {}
        self._lock = Lock()

    def of(self, products: Sequence[Product], assessor: Assessor) -> Iterator[ProductOutcome]:
        """Yield each product's outcome, the known ones first. Rules that do not load are refused once for all."""
        assessor.require_usable_options()
        keys = _CacheKeys(assessor)
        cache = self._cache(keys.common)
        pending = []
        for product in products:
            try:
                stamp = (product.version, keys.of(product.readable()))
            except InputError as error:
                yield product, error
                continue
            known = cache.get(product.name)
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
                cache[product.name] = (*stamp, outcome[1])
                yield product, outcome[1]

    def _cache(self, key: Hashable) -> _Results:
        with self._lock:
            cache = self._caches[key] = self._caches.pop(key, {})
            if len(self._caches) > _MOST_CACHES:
                del self._caches[next(iter(self._caches))]
            return cache


class _CacheKeys:
    """The keys of the cache cover all that a result depends on, other than the manifest."""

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
        """Return the key of one device, whose manifest may name a policy of its own."""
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
