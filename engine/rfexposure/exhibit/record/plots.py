"""Draw plots as SVG. Lines, markers and hatching tell things apart, so that they survive a photocopier."""

from __future__ import annotations

import io
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any, NamedTuple

from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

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


class Curve(NamedTuple):
    label: str
    frequency_mhz: Sequence[float]
    limit: Sequence[float]


class PlottedRow(NamedTuple):
    transmitter: str
    frequency_mhz: float
    value: float


class Panel(NamedTuple):
    title: str
    unit: str
    curves: list[Curve]
    points: list[PlottedRow]


class Bar(NamedTuple):
    label: str
    total: str
    shares: dict[str, float]


def _short(name: str) -> str:
    name = clean(name)
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 11]}…{name[-10:]}"


@contextmanager
def _drawing() -> Iterator[None]:
    with _LOCK, style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _finish(figure: Figure, legend: dict[str, Any]) -> str:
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


def limit_plot(panels: Sequence[Panel], transmitters: Sequence[str]) -> str:
    """Draw limits against frequency, with the panels side by side."""
    looks = dict(zip(transmitters, zip(cycle(_MARKERS), cycle(_SHADES)), strict=False))
    with _drawing():
        figure, legend = Figure((_INCHES, 2.15), layout="constrained"), {}
        for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
            axes.set(xscale="log", yscale="log", xlabel="Frequency (MHz)", ylabel=panel.unit)
            title = clean(panel.title)
            axes.set_title(title if len(title) < 120 / len(panels) else f"{title[: 116 // len(panels)]}…")
            for curve, dash in zip(panel.curves, cycle(_DASHES)):
                (legend[curve.label],) = axes.plot(*curve[1:], color="black", linestyle=dash, linewidth=1.2)
            for name in dict.fromkeys(point.transmitter for point in panel.points):
                own = zip(*(point[1:] for point in panel.points if point.transmitter == name), strict=True)
                marker, shade = looks[name]
                size = 4 if shade == _INK else 6  # so that a solid marker shows inside an open one
                (legend[f"{name} "],) = axes.plot(*own, marker, color=_INK, mfc=shade, markersize=size, mew=0.7)
            low, high = axes.get_ylim()
            axes.set_ylim(low / 1.5, high * 1.5)
            axes.grid(True)
            _logarithmic(axes.xaxis, 40 if panels[1:] else 1500)
            _logarithmic(axes.yaxis, 150)
        return _finish(figure, legend)


def share_plot(bars: Sequence[Bar], transmitters: Sequence[str]) -> str:
    looks = dict(zip(transmitters, zip(cycle(_HATCHES), cycle(_FILLS)), strict=False))
    longest = max(sum(bar.shares.values()) for bar in bars)
    with _drawing():
        figure, legend = Figure((_INCHES, 0.85 + 0.42 * len(bars)), layout="constrained"), dict[str, Any]()
        axes = figure.subplots()
        for place, bar in enumerate(bars):
            start = 0.0
            for name, share in bar.shares.items():
                hatch, fill = looks[name]
                look: dict[str, Any] = {"color": fill, "hatch": hatch, "edgecolor": "black", "linewidth": 0.6}
                legend[f"{name} "] = axes.barh(place, share, 0.4, start, **look)
                start += share
            backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
            axes.annotate(bar.total, (start, place), (4, 0), textcoords="offset points", va="center", bbox=backing)
            label = clean(bar.label)
            axes.annotate(label[:125], (0, place - 0.2), (3, 3), textcoords="offset points", bbox=backing)
        # A small sum is drawn large enough to show its shares, which leaves the limit off the scale.
        shows_limit = longest > 0.25
        if shows_limit:
            legend["Limit"] = axes.axvline(1, color="black", linestyle="--", linewidth=1.2)
        axes.set(xlim=(0, 1.15 * max(longest, shows_limit)), ylim=(len(bars) - 0.6, -0.7), yticks=[])
        axes.set_xlabel("Sum of ratios" if shows_limit else "Sum of ratios (the limit, 1, is off the scale)")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda number, _: significant(number)))
        return _finish(figure, legend)
