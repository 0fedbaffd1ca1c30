from pathlib import Path

import rfexposure as rfx

ROOT = Path(__file__).parents[1]
FILED = ROOT / "examples" / "filed"
EXAMPLE_RULES = ROOT / "tests" / "data" / "example.toml"


def manifest(*transmitters, simultaneous=None, **shared):
    """A manifest whose transmitters are t1, t2, ... unless they have ids; `shared` stands on the device."""
    numbered = [{"id": f"t{number}", **each} for number, each in enumerate(transmitters or [{}], 1)]
    groups = {} if simultaneous is None else {"simultaneous": simultaneous}
    return {"format": 1, **groups, "device": {"name": "Test", **shared}, "transmitter": numbered}


def assess(rules, *transmitters, flags=None, **shared):
    """The result under one rule set."""
    return rfx.evaluate(rfx.load_device(manifest(*transmitters, **shared)), rules, **(flags or {})).results[0]


def check_of(row, check_id):
    return next(check for check in row.checks if check.id == check_id)


def rule_text(body, *, id="ours", head='include = ["common/emission"]'):
    """An invented rule set."""
    return f'format = 1\nid = "{id}"\nedition = "1"\nrevision = 1\ntitle = "Invented"\n{head}\n{body}'


def codes(error):
    """The codes of a caught InputError."""
    return [diagnostic.code for diagnostic in error.value.diagnostics]
