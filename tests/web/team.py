"""Products whose margins can be worked out by hand, under the invented regulator of tests/data/example.toml."""

import json

from tests.support import EXAMPLE_RULES

RULES = EXAMPLE_RULES.read_text(encoding="utf-8")
SETTINGS = 'format = 1\nkind = "workbench"\nrules = ["example"]  # our markets\n'
PROFILE = 'format = 1\nkind = "profile"\nname = "Northern Test House"\n'


def product(name, watts=1, more=""):
    """At 20 cm each watt gives 1.989 W/m², against a limit of 5: 4.0 dB to spare at 1 W, 1.0 at 2 W, -0.8 at 3 W."""
    return (
        f'# As measured.\nformat = 1\n\n[device]\nname = "{name}"\ndistance = "20 cm"\n{more}\n'
        f'[[transmitter]]\nid = "radio"\nfrequency = "2450 MHz"\npower = "{watts} W"  # at the port\ngain = "0 dBi"\n'
    )


def stock(write):
    write("rules/example.toml", RULES)
    write("workbench.toml", SETTINGS)
    write("alpha.toml", product("Alpha", 1))
    write("line/beta.toml", product("Beta", 2))
    write("gamma.toml", product("Gamma", 3))


def parts_of(response):
    assert response.status_code == 200, response.text
    return [json.loads(line) for line in response.text.splitlines()]


def overview(client):
    """All that the Products page is told, with `products` by name and each row merged in."""
    parts = parts_of(client.get("/page/products"))
    assert parts[-1] == {"done": True}
    merged = {name: value for part in parts for name, value in part.items()}
    merged["products"] = {each["name"]: each for each in merged["products"]}
    for row in (row for part in parts for row in part.get("rows", [])):
        merged["products"][row["name"]].update(row)
    return merged


def verdicts_and_margins(client):
    """For each product its verdict and margin under the first rule set, or the code of its fault, or None."""

    def verdict_and_margin(row):
        if "cells" in row:
            return row["cells"][0]["verdict"], row["cells"][0].get("margin")
        return row["faults"][0]["code"] if "faults" in row else None

    return {name: verdict_and_margin(row) for name, row in overview(client)["products"].items()}


def codes(response):
    return response.status_code, [each["code"] for each in response.json()["diagnostics"]]


def snapshot(folder):
    """Every file but those of the history."""
    files = (path for path in folder.rglob("*") if path.is_file() and ".rfx-history" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
