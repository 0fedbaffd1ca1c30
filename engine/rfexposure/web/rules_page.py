"""Serve the Rules page: a rule set's tables, its files and its curves. These routes are no part of the public API."""

import datetime
from collections import Counter
from collections.abc import Iterator
from itertools import chain, count

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse

from rfexposure.assessment.results import plain
from rfexposure.authoring.amending.proposal import DRAFT_NAME
from rfexposure.authoring.overview import reading_copy
from rfexposure.authoring.scaffolds import new_amendment
from rfexposure.devices.settings import read_option
from rfexposure.diagnostics import Diagnostic, InputError
from rfexposure.files.source import Source
from rfexposure.files.structure import Model
from rfexposure.reports import wording
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.limits import LimitAt, LimitCurve, limit_curves, limits_at
from rfexposure.rulebook.printed_tables import typeset
from rfexposure.rulebook.ruleset import Check, RuleSet
from rfexposure.rulebook.sampling import with_gaps
from rfexposure.rulebook.sources import RULE_SET, kind_of
from rfexposure.rulebook.static_analysis import names_behind
from rfexposure.rulebook.vocabulary import vocabulary
from rfexposure.units.display import show
from rfexposure.units.symbols import find_unit, si_unit
from rfexposure.web.access import Body, Rules, by_id
from rfexposure.web.result_views import View

router = APIRouter()

_OWN_USAGE = "To use a download, raise its revision and keep it in a folder that you name with --rules-dir."
_OTHER_USAGE = (
    "To use a download, keep it {}in a folder that you name with --rules-dir, together with a copy of "
    "each file that leads to it, and raise the rule set's revision. An amendment is simpler."
)
_FIRST_PLOT = "Limits: power density"


class CurvesBody(Model):
    rules: list[str]
    given: dict[str, str]


@router.get("/rules/{name}")
def rule_set_view(name: str, catalog: Rules) -> Response:
    source = catalog.find(by_id(name))
    copy = reading_copy(catalog, source, datetime.date.today())
    return JSONResponse(plain(copy) | {"name": copy.summary.name, "files": list(_files(catalog, source))})


def _files(catalog: Catalog, source: Source) -> Iterator[View]:
    """Yield a rule set's files, its own first, and then a new amendment. Each has advice on how to use a download."""
    for file in reversed(catalog.layers(source)):
        named = "" if kind_of(file) == RULE_SET else f"as {file.name.removeprefix('rules/')} "
        usage = _OWN_USAGE if file is source else _OTHER_USAGE.format(named)
        yield {"name": file.name, "text": file.text, "usage": usage}
    taken = {str(each.data.get("id")).casefold() for each in catalog.files}
    stem = f"{source.data['id']}-amended"
    ids = chain([stem], (f"{stem}-{number}" for number in count(2)))
    text = new_amendment(catalog, source, next(each for each in ids if each.casefold() not in taken))
    yield {"name": DRAFT_NAME, "text": text, "usage": f"To use a download: rfx check DEVICE --rules ./{DRAFT_NAME}"}


def _plot_title(check: Check) -> str:
    """Name the plot that a check belongs in. Curves of one kind and dimension can share an axis."""
    noun = str(check.unit.dimension).removeprefix("a ").removeprefix("an ")
    return f"{'Limits' if check.model.kind == 'limit' else 'Exemptions'}: {noun}"


def _plot(members: list[tuple[RuleSet, LimitCurve]], read_off: dict[RuleSet, list[LimitAt]]) -> View:
    """Draw curves in their commonest linear unit, each with the lowest of its limits among those `read_off`."""
    units = [curve.check.unit for _, curve in members]
    linear = Counter(each.symbol for each in units if not each.decibels)
    unit = find_unit(linear.most_common(1)[0][0]) if linear else si_unit(units[0].dimension)
    curves = []
    for rule_set, curve in members:
        check = curve.check
        limits = [each.limit for each in read_off[rule_set] if each.check == check.name and each.limit is not None]
        curves.append(
            {
                "rule_set": rule_set.name,
                "check": check.name,
                "label": check.label,
                "kind": check.model.kind,
                "unit": check.unit.symbol,
                "cite": check.model.cite,
                "frequency_mhz": curve.frequency_mhz,
                "limit": with_gaps(unit.from_si(curve.limit)),
                "at": typeset(show(check.unit.to_si(min(limits)), unit, 4)) if limits else "none",
                "needs": [rule_set.inputs[name].label for name in curve.needs],
                "unverified": curve.unverified,
            }
        )
    return {"unit": typeset(unit.symbol), "curves": curves}


@router.post("/curves")
def curves(body: Body[CurvesBody], catalog: Rules) -> Response:
    """Plot the limits of some rule sets. If `given` has a frequency, each curve is also read off there."""
    sources = dict.fromkeys(catalog.find(by_id(name)) for name in body.rules)
    rule_sets = catalog.reconciled([catalog.compile(source) for source in sources])
    known = vocabulary(catalog, rule_sets)
    found: list[Diagnostic] = []
    stated = read_option("given", body.given, known, found)
    if found:
        raise InputError(found)
    megahertz = stated[FREQUENCY].value[0] / 1e6 if FREQUENCY in stated else None
    grouped: dict[str, list[tuple[RuleSet, LimitCurve]]] = {}
    behind: set[str] = set()
    for rule_set in rule_sets:
        for curve in limit_curves(rule_set, body.given):
            grouped.setdefault(_plot_title(curve.check), []).append((rule_set, curve))
            behind.update(names_behind(rule_set, [curve.check.limit]))
    read_off = {each: limits_at(each, megahertz, body.given) if megahertz else [] for each in rule_sets}
    plots = [{"title": title, **_plot(members, read_off)} for title, members in grouped.items()]
    plots.sort(key=lambda plot: (not plot["title"].startswith("Limits"), plot["title"] != _FIRST_PLOT))
    choices = [name for name, declared in known.inputs.items() if name in behind and declared.model.choices]
    at = megahertz and f"{wording.megahertz(megahertz)} MHz"
    return JSONResponse({"plots": plots, "choices": choices, "megahertz": megahertz, "at": at})
