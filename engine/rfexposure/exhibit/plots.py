"""Plot limits against frequency, and shares of sums. Lines, markers and hatching let them survive a photocopier."""

from __future__ import annotations

import io
import math
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from numpy.typing import NDArray

from rfexposure.assessment.frequency_search import evaluation_at
from rfexposure.assessment.results import severity
from rfexposure.devices.cases import Case, Columns
from rfexposure.exhibit import figures
from rfexposure.exhibit.document import Plot, plain
from rfexposure.exhibit.draft import Draft, Finding, GroupSum, worst_finding
from rfexposure.exhibit.rule_tables import sum_ratio
from rfexposure.explaining import maths
from rfexposure.explaining.maths import linear
from rfexposure.rulebook import sampling
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.limits import limit_in_force
from rfexposure.rulebook.ruleset import Check, RuleSet
from rfexposure.rulebook.static_analysis import names_behind
from rfexposure.units.display import clean, significant

_INK, _INCHES = "#1b3556", 6.7
_MARKERS = "os^Dv<>pXh"
_SHADES = (_INK, "none", "none")
_DASHES = ("-", "--", "-.", ":")
_HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "||||", "----")
_FILLS = ("#7f96b5", "white", "#d5dde8")
_LONGEST_NAME, _MOST_IN_LEGEND, _LEGEND_LINE = 30, 24, 0.18
_STYLE = {
    "font.family": "STIXGeneral",
    "font.size": 8.5,
    "text.parse_math": False,
    "axes.titlesize": 9,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#dddddd",
    "grid.linewidth": 0.5,
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    # Text stays text, drawn with the document's fonts; and no id is random.
    "svg.fonttype": "none",
    "svg.hashsalt": "rfexposure",
}
_FONTS = "font-family: 'Libertinus Serif', 'Times New Roman', serif"
# Matplotlib's settings belong to the whole process.
_LOCK = threading.Lock()
_MOST_PANELS, _MOST_BARS = 2, 8
# How far a curve runs beyond the device's own frequencies, as a factor.
_REACH = 30

Hertz = NDArray[np.float64]
# Each entry of a legend has the line or bar that it names.
Legend = dict[str, Any]


def _short(name: str) -> str:
    name = clean(name)
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 11]}…{name[-10:]}"


@contextmanager
def _drawing() -> Iterator[None]:
    with _LOCK, style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _finish(figure: Figure, legend: Legend) -> str:
    if 0 < len(legend) <= _MOST_IN_LEGEND:
        labels = list(map(_short, legend))
        abreast = max(1, 110 // (max(map(len, labels)) + 8))
        figure.set_figheight(figure.get_figheight() + _LEGEND_LINE * ((len(labels) - 1) // abreast))
        figure.legend(list(legend.values()), labels, loc="outside lower center", ncols=abreast, borderaxespad=0.1)
    stream = io.StringIO()
    figure.savefig(stream, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = stream.getvalue()
    return re.sub(r"""(<text style="[^"]*?)font-family: [^;"]*""", rf"\1{_FONTS}", svg[svg.index("<svg") :])


def _logarithmic(axis: Any, fine_below: float) -> None:
    """Mark a logarithmic axis at the decades, and between them too if it spans less than a factor of `fine_below`."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < fine_below else (1,), numticks=9))
    axis.set_major_formatter(FuncFormatter(lambda number, _: significant(number)))
    axis.set_minor_locator(NullLocator())


# ---- Limits against frequency


def _curve(rule_set: RuleSet, check: Check, case: Case, frequency: Hertz) -> bytes:
    """Sample a limit over frequency. The samples are returned as bytes, so that equal curves can be found."""
    evaluation = evaluation_at(rule_set, Columns([case]), np.zeros(len(frequency), dtype=np.intp), frequency)
    limit = limit_in_force(evaluation, check)
    curve = np.where(limit.known, linear(check.unit).from_si(limit.data), math.nan)
    return np.broadcast_to(np.where(curve > 0, curve, math.nan), frequency.shape).tobytes()


def _rows_by_curve(draft: Draft, check: Check, shown: list[Finding], frequency: Hertz) -> dict[bytes, list[int]]:
    behind = sorted(names_behind(draft.rule_set, filter(None, [check.limit, check.when])) - {FREQUENCY})
    curves: dict[object, bytes] = {}
    alike: dict[bytes, list[int]] = {}
    for row, _ in shown:
        case = draft.cases[row]
        inputs = tuple((name, case.settings[name].value) for name in behind if name in case.settings)
        if inputs not in curves:
            curves[inputs] = _curve(draft.rule_set, check, case, frequency)
        alike.setdefault(curves[inputs], []).append(row)
    return alike


def _plottable(draft: Draft, check: Check) -> list[Finding]:
    """List a check's results that have a limit at some frequency, worst first. It is empty if none has a value."""
    own = [each for each in draft.checks[check] if each.result.limit is not None and each.result.frequency_mhz]
    own.sort(key=lambda each: severity(each.result), reverse=True)
    return own if any(each.result.value for each in own) else []


def _draw_rows(axes: Any, draft: Draft, check: Check, rows: set[int], legend: Legend) -> None:
    points: dict[str, list[tuple[float, float]]] = {}
    for row, result in draft.checks[check]:
        if row in rows and result.value and result.frequency_mhz:
            value = linear(check.unit).from_si(check.unit.to_si(result.value))
            points.setdefault(draft.cases[row].transmitter, []).append((result.frequency_mhz, value))
    for name, marker, shade in zip(draft.transmitters, cycle(_MARKERS), cycle(_SHADES)):
        if name in points:
            size = 4 if shade == _INK else 6  # so that a solid marker shows inside an open one
            own = zip(*points[name], strict=True)
            (legend[f"{name} "],) = axes.plot(*own, marker, color=_INK, mfc=shade, markersize=size, mew=0.7)


def _draw_limit(axes: Any, draft: Draft, check: Check, legend: Legend, panels: int) -> None:
    """Draw one check. Rows with different limits get a curve each, as far as they can be told apart."""
    shown = _plottable(draft, check)
    tried = [1e6 * (each.result.frequency_mhz or 0) for each in shown]
    frequency = sampling.frequencies([draft.rule_set], (min(tried) / _REACH, max(tried) * _REACH), a_decade=24)
    alike = _rows_by_curve(draft, check, shown, frequency)
    unit = maths.unit_text(linear(check.unit).symbol)
    axes.set(xscale="log", yscale="log", xlabel="Frequency (MHz)", ylabel=unit)
    title = clean(check.label if len(alike) <= len(_DASHES) else f"{check.label} (the worst rows)")
    axes.set_title(title if len(title) < 120 / panels else f"{title[: 116 // panels]}…")
    covered: set[int] = set()
    for (limit, rows), dash in zip(alike.items(), _DASHES, strict=False):
        name = "Limit" if len(alike) == 1 else f"Limit, {figures.which(draft.cases, rows, numbered=True)}"
        (legend[name],) = axes.plot(frequency / 1e6, np.frombuffer(limit), color="black", linestyle=dash, linewidth=1.2)
        covered.update(rows)
    _draw_rows(axes, draft, check, covered, legend)
    low, high = axes.get_ylim()
    axes.set_ylim(low / 1.5, high * 1.5)
    axes.grid(True)
    _logarithmic(axes.xaxis, 40 if panels > 1 else 1500)
    _logarithmic(axes.yaxis, 150)


def limit_plot(draft: Draft) -> list[Plot]:
    """Plot the check that decides the most rows, beside the limit that is nearest to being exceeded."""

    def weight(check: Check) -> tuple[int, tuple[int, float]]:
        decided = sum(bool(mode.worst and mode.worst.id == check.name) for mode in draft.outcome.modes)
        return decided, severity(worst_finding(draft.checks[check]).result)

    ranked = sorted(draft.checks, key=weight, reverse=True)
    ranked[1:] = sorted(ranked[1:], key=lambda check: check.model.kind == ranked[0].model.kind)
    checks = [check for check in ranked if _plottable(draft, check)][:_MOST_PANELS]
    if not checks:
        return []
    with _drawing():
        figure, legend = Figure((_INCHES, 2.15), layout="constrained"), Legend()
        for axes, check in zip(figure.subplots(1, len(checks), squeeze=False)[0], checks, strict=True):
            _draw_limit(axes, draft, check, legend, len(checks))
        words = "Limits against frequency, with each row at its worst frequency."
        return [Plot(_finish(figure, legend), draft.caption(words, "Figure"))]


# ---- Shares of a sum


def _is_drawn(group_sum: GroupSum) -> bool:
    """Say whether a sum is worth a bar. Of the exemptions that a group misses, only the nearest is."""
    group, result, total, _ = group_sum
    is_telling = result.kind == "limit" or result.status == "met" or result is group.worst
    return bool(result.ratio) and total.model.combine == "add" and is_telling


def _draw_sum(axes: Any, draft: Draft, group_sum: GroupSum, place: int, legend: Legend) -> None:
    looks = dict(zip(draft.transmitters, zip(cycle(_HATCHES), cycle(_FILLS)), strict=False))
    start = 0.0
    for term in group_sum.result.terms:
        if term.ratio is not None:
            hatch, fill = looks[term.transmitter]
            bar = axes.barh(place, term.ratio, 0.4, start, color=fill, hatch=hatch, edgecolor="black", linewidth=0.6)
            legend[f"{term.transmitter} "] = bar
            start += term.ratio
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
    total = plain(sum_ratio(draft, group_sum.result).runs)
    axes.annotate(total, (start, place), (4, 0), textcoords="offset points", va="center", bbox=backing)
    label = clean(group_sum.total.label)[:125]
    axes.annotate(label, (0, place - 0.2), (3, 3), textcoords="offset points", bbox=backing)


def share_plot(draft: Draft) -> list[Plot]:
    """Plot each transmitter's share of the worst sum of each group."""
    worst = []
    for group in draft.outcome.groups:
        if own := [each for each in draft.sums if each.group is group and _is_drawn(each)]:
            worst.append(max(own, key=lambda each: severity(each.result)))
    drawn = sorted(worst, key=lambda each: each.result.ratio or 0.0, reverse=True)[:_MOST_BARS]
    if not drawn:
        return []
    longest = drawn[0].result.ratio or 0.0
    with _drawing():
        figure, legend = Figure((_INCHES, 0.85 + 0.42 * len(drawn)), layout="constrained"), Legend()
        axes = figure.subplots()
        for place, group_sum in enumerate(drawn):
            _draw_sum(axes, draft, group_sum, place, legend)
        # A small sum is drawn large enough to show its shares, which leaves the limit off the scale.
        shows_limit = longest > 0.25
        if shows_limit:
            legend["Limit"] = axes.axvline(1, color="black", linestyle="--", linewidth=1.2)
        axes.set(xlim=(0, 1.15 * max(longest, shows_limit)), ylim=(len(drawn) - 0.6, -0.7), yticks=[])
        axes.set_xlabel("Sum of ratios" if shows_limit else "Sum of ratios (the limit, 1, is off the scale)")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda number, _: significant(number)))
        which = "the largest sum of each group" if len(drawn) == len(worst) else "the largest sums"
        caption = draft.caption(f"Each transmitter's share of {which}.", "Figure")
        return [Plot(_finish(figure, legend), caption)]
