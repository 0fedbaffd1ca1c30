"""Write one HTML file with no script and nothing to fetch. Each figure is a button that opens its derivation."""

from __future__ import annotations

import re
from base64 import b64encode
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from rfexposure.exhibit.document import Exhibit, Table, Text, plain
from rfexposure.exhibit.formats import widths
from rfexposure.exhibit.stationery import MARGIN_MM, Stationery
from rfexposure.explaining.maths import Math

# A word is not mtext, beside which a sign loses its spacing.
_ELEMENTS = {
    "letter": "mi",
    "word": "mn",
    "operator": "mo",
    "row": "mrow",
    "fraction": "mfrac",
    "power": "msup",
    "subscript": "msub",
    "root": "msqrt",
}
_SPANS = {
    "plain": Markup("{}"),
    "strong": Markup("<strong>{}</strong>"),
    "aside": Markup("<small>{}</small>"),
    "raised": Markup("<sup>{}</sup>"),
}


def mathml(math: Math) -> Markup:
    inner = Markup().join(map(mathml, math.parts))
    if math.kind == "fenced":
        return Markup("<mrow><mo>{}</mo>{}<mo>{}</mo></mrow>").format(math.text[0], inner, math.text[1])
    # MathML drops the spaces at either end of a word.
    words = re.sub("^ +| +$", lambda spaces: "\xa0" * len(spaces[0]), math.text)
    return Markup("<{0}>{1}</{0}>").format(_ELEMENTS[math.kind], inner or words)


@lru_cache(maxsize=4096)
def _runs(runs: Text, displayed: bool = False) -> Markup:
    formula = Markup('<math displaystyle="true">{}</math><wbr>' if displayed else "<math>{}</math>")
    return Markup().join(
        formula.format(mathml(run)) if isinstance(run, Math) else _SPANS[run.style].format(run.text) for run in runs
    )


def data_url(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{b64encode(content).decode()}"


def _css_string(words: str) -> Markup:
    """Escape all but letters, digits and spaces, so that a text cannot end its CSS string or its element."""
    return Markup('"{}"').format("".join(c if c.isalnum() or c == " " else f"\\{ord(c):x} " for c in words))


def render(document: Exhibit, stationery: Stationery) -> bytes:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parents[1] / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    traces: dict[Markup, int] = {}

    @cache
    def trace_number(trace: Callable[[], Table], tabulate: Callable[[Table], Markup]) -> int:
        return traces.setdefault(tabulate(trace()), len(traces) + 1)

    environment.filters.update(runs=_runs, plain=plain, data_url=data_url, css_string=_css_string)
    environment.filters.update(fit=widths.fit, rows_kept=widths.rows_kept)
    page = environment.get_template("exhibit.html").render(
        document=document,
        stationery=stationery,
        logo=stationery.read_logo(),
        margin=MARGIN_MM,
        traces=traces,
        trace_number=trace_number,
        kind_of=lambda block: type(block).__name__,
    )
    return page.encode()
