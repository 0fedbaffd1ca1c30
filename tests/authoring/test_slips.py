"""No ordinary slip in a country's file, or in an amendment, ends in a verdict that says nothing of it.

The suite tries a seeded few of each kind. RFX_SLIPS=all tries every one.
"""

import itertools
import os
import random
import re

import pytest

from rfexposure.checking.validation import rule_faults, validate
from rfexposure.diagnostics import InputError
from rfexposure.files.source import parse_source
from rfexposure.rulebook.catalog import Catalog
from tests.rule_edits import replaced
from tests.support import ROOT, assess

TEXT = (ROOT / "tests" / "data" / "country.toml").read_text(encoding="utf-8")
END = TEXT.index("[[examples]]")
AMENDMENT = (ROOT / "tests" / "data" / "amendment.toml").read_text(encoding="utf-8")
WRONG_UNITS = {"W/m^2": "mW/cm^2", "V/m": "kV/m", "A/m": "mA/m", "MHz": "GHz", "GHz": "MHz", "kHz": "MHz", "mW": "W"}
WRONG_UNITS |= {"W/kg": "mW/kg", "min": "h", "g": "kg", "mm": "cm"}
FLIPPED = {"<=": ">=", ">=": "<=", "<": ">"}
NAMES = r"\w+_(?:limit|level|time|mass|part)|levels|general|occupational|limb|population|frequency|[a-z]+-[a-z-]+"
KEYS = r"adopts|scope|evidence|chosen_by|columns|rows|band|when|jump"

# For each kind of slip, the patterns of the text that it befalls, and what it makes of that text.
KINDS = {
    "a wrong unit": [(rf'(?<=[ "])(?:{"|".join(map(re.escape, WRONG_UNITS))})(?=[ "])', lambda m: WRONG_UNITS[m[0]])],
    "a dropped row": [(r"  \{ band = .*\n", "")],
    "a dropped cell": [(r', [ehs] = "[^"]*"', ""), (r', limb = "[^"]*"', "")],
    "a dropped line": [(r"(?m)^(?:\w+_(?:limit|level|time|mass)|general|occupational|when) = .*\n", "")],
    "swapped columns": [
        (r'e = ("[^"]*"), h = ("[^"]*")', r"e = \2, h = \1"),
        (r'h = ("[^"]*"), s = ("[^"]*")', r"h = \2, s = \1"),
        (r'" = ("[^"]*"), limb = ("[^"]*")', r'" = \2, limb = \1'),
        (r"(?s)general(\.rows| = )(.*?)occupational", r"occupational\1\2general"),
    ],
    "a flipped comparison": [(r"<=|>=|<", lambda m: FLIPPED[m[0]])],
    "a misspelt name": [(rf"\b(?:{NAMES}|{KEYS})\b", lambda m: m[0][:-2] + m[0][-1])],
    "a moved edge": [(r"(?s)< (400|1600)(\".*?\")\1", r"< \g<1>0\2\g<1>0")],
    "a dropped block": [
        (r"(?ms)^\[(?:values\.sar_limit|checks\.low-power)\]\n.*?\n\n", ""),
        (r"(?ms)^occupational\.rows = .*?^\]\n", ""),
        (r'(?m)^"Order.*\n', ""),
    ],
    "a lost decimal point": [(r"(?<=\d)\.(?=\d)", "")],
}


AMENDMENT_KINDS = {kind: KINDS[kind] for kind in ("a wrong unit", "a dropped row", "a flipped comparison")} | {
    "a lost decimal point": KINDS["a lost decimal point"],
    "a zero too many": [(r"(?<![\w.@])\d+(?![\w.])", r"\g<0>0")],
    "swapped figures": [
        (r'(body = )("[^"]*")(, \w*limb = )("[^"]*")', r"\1\4\3\2"),
        (r"(?s)(value = )([\d.]+)(.*?value = )([\d.]+)", r"\1\4\3\2"),
        (r"(?s)(0.1 <= f < 3000)(.*?)(3000 <= f <= 6000)", r"\3\2\1"),
    ],
    "a dropped cell": [(r', \w*(?:body|limb) = "[^"]*"', "")],
    "a dropped or weakened condition": [
        (r"portable and | and frequency <= 5.5 GHz", ""),
        (r" and (?=freq|dist)", " or "),
    ],
    "a misspelt name": [
        (r"\b(?:\w+_(?:limits?|factor|table)|sar-exemption|limb|when)\b", lambda m: m[0][:-2] + m[0][-1])
    ],
}


def slips(text, patterns):
    """The slips in a file's own rules, which stand between its head and its examples."""
    start, end = re.search(r"(?m)^(adopts|scope) =", text).start(), text.index("[[examples]]")
    for pattern, replacement in patterns:
        for match in re.compile(pattern).finditer(text, start, end):
            slipped = replacement(match) if callable(replacement) else match.expand(replacement)
            line = text[text.rfind("\n", 0, match.start()) + 1 :].partition("\n")[0]
            if not line.startswith("text ="):
                yield f"{slipped!r} for {match[0]!r} in {line}", text[: match.start()] + slipped + text[match.end() :]


def unremarked(text, catalog):
    """The rule set, if verdicts under it are given with no word of a fault in it."""
    try:
        rule_set = catalog.compile(parse_source(text, "xx.toml"))
    except InputError:
        return None
    said = rule_faults(catalog, rule_set, strict=False)
    return None if said.withheld or said.warnings else rule_set


def cleared(rule_set):
    """Which of a spread of sources it clears."""
    spread = itertools.product(
        (0.15, 0.5, 4, 27, 90, 433, 2450, 5900, 28000, 250000),
        (0.001, 0.004, 0.01, 0.03, 1, 10, 100, 1000, 1e5),
        (0.002, 0.01, 0.3, 3, 400),
        ("general", "occupational"),
    )
    modes = [
        {"frequency": f"{f} MHz", "power": f"{p} W", "distance": f"{d} m", "population": who} for f, p, d, who in spread
    ]
    verdicts = [mode.verdict for mode in assess(rule_set.source, *modes, gain="0 dBi").modes]
    return {number for number, verdict in enumerate(verdicts) if verdict in ("pass", "exempt")}


@pytest.fixture(scope="module")
def rightly_cleared():
    sound = unremarked(TEXT, Catalog())
    assert sound, "the file is faulted even without a slip"
    return cleared(sound)


@pytest.mark.parametrize("kind", KINDS)
def test_no_slip_ends_in_a_quiet_pass(kind, rightly_cleared):
    """A slip may go unremarked only if it clears nothing more, as one that narrows the scope."""
    assert quiet_passes(kind, list(slips(TEXT, KINDS[kind])), cleared, rightly_cleared) == []


def cleared_at_the_body(rule_set):
    """Which of a spread of portable sources it clears, by exemption or on a measured SAR."""
    places = itertools.product((13, 835, 2450, 4000, 5700, 28000), (1, 5, 10, 300), ("body", "limb", "implant"))
    levels = [{"power": f"{power} mW"} for power in (0.9, 2, 4, 8, 20, 50, 300)]
    levels += [{"power": "5 W", "sar_1g": f"{sar} W/kg", "sar_10g": f"{sar} W/kg"} for sar in (1.4, 2, 4.2, 5, 9, 25)]
    modes = [
        {"frequency": f"{f} MHz", "distance": f"{d} mm", "body_part": part, "population": who, **level}
        for (f, d, part), level, who in itertools.product(places, levels, ("general", "occupational"))
    ]
    results = assess(rule_set.source, *modes, gain="0 dBi", simultaneous=[]).modes
    return {number for number, mode in enumerate(results) if mode.verdict in ("pass", "exempt")}


@pytest.fixture(scope="module")
def cleared_by_either_edition():
    catalog = Catalog()
    sound = unremarked(AMENDMENT, catalog)
    assert sound, "the file is faulted even without a slip"
    return cleared_at_the_body(sound) | cleared_at_the_body(catalog.compile(catalog.find("ised@6")))


@pytest.mark.slow
@pytest.mark.parametrize("kind", AMENDMENT_KINDS)
def test_no_slip_in_an_amendment_ends_in_a_quiet_pass(kind, cleared_by_either_edition):
    """A slip that only fails to tighten goes unseen, since a stricter figure needs no example."""
    every = list(slips(AMENDMENT, AMENDMENT_KINDS[kind]))
    assert quiet_passes(kind, every, cleared_at_the_body, cleared_by_either_edition) == []


@pytest.mark.slow
def test_the_spread_at_the_body_would_show_a_quiet_pass(cleared_by_either_edition):
    slipped = AMENDMENT.replace('"1.2"', '"12"').replace("format = 2", "format = 1")
    assert cleared_at_the_body(Catalog().compile(parse_source(slipped, "xx.toml"))) - cleared_by_either_edition


def quiet_passes(kind, every, cleared, rightly_cleared):
    assert every
    catalog = Catalog()
    tried = every if os.environ.get("RFX_SLIPS") == "all" else random.Random(0).sample(every, min(4, len(every)))
    quiet = [(slip, unremarked(text, catalog)) for slip, text in tried]
    print(f"{kind}: {len(tried)} tried; unremarked: {[slip for slip, rule_set in quiet if rule_set]}")
    return [slip for slip, rule_set in quiet if rule_set and cleared(rule_set) - rightly_cleared]


@pytest.mark.parametrize(
    ("slip", "code"),
    [
        (replaced(TEXT, ("f < 1600", "f < 2400"), ("1600 <= f", "2400 <= f")), "undeclared-jump"),
        (replaced(TEXT, ('averaging_time = "6 min"', 'averaging_time = "6 min"\nsar_ranges = "true"')), "unused-def"),
    ],
    ids=["moved edge", "misspelt name"],
)
def test_a_lint_error_that_no_example_shows_still_clears_nothing(slip, code):
    weak = {"frequency": "900 MHz", "power": "1 W", "gain": "0 dBi", "distance": "1 m"}
    sound, slipped = (assess(parse_source(text, "xx.toml"), weak) for text in (TEXT, slip))
    assert (sound.verdict, slipped.verdict) == ("pass", "incomplete")
    assert all(text.startswith("Lint error") and code in text for text in slipped.withheld)


def test_the_spread_would_show_a_quiet_pass(rightly_cleared):
    loosened = Catalog().compile(parse_source(TEXT[:END].replace("distance >= 5 mm", "distance <= 5 mm"), "xx.toml"))
    assert cleared(loosened) - rightly_cleared


@pytest.mark.parametrize(
    ("example", "untested"),
    [
        ('["6 GHz", "4.9 mm", "not-applicable"], ', 'checks.low-power where "distance >= 5 mm" fails'),
        (', ["6.1 GHz", "5 mm", "not-met"]', 'values.low_power_level where "frequency <= 6 GHz" fails'),
        ('  ["occupational", "1 MHz", "120 V/m", "0.32 A/m", "not-applicable"],\n', "row 0.1 <= f < 9"),
        ('  ["occupational", "limb", "15 W/kg"],\n', "values.sar_limit where body_part is limb"),
    ],
)
def test_leaving_out_the_example_that_would_show_a_slip_is_remarked_on(example, untested):
    faults = validate(Catalog(), parse_source(TEXT.replace(example, ""), "xx.toml")).diagnostics
    assert [(fault.code, untested in fault.message) for fault in faults] == [("untested-figure", True)]


def test_a_file_with_no_examples_gives_no_quiet_verdict():
    catalog = Catalog()
    said = rule_faults(catalog, catalog.compile(parse_source(TEXT[:END], "xx.toml")), strict=False)
    assert "untested-figure: no example tests" in said.warnings[0]
