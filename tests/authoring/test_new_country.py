"""rfx rules new --like"""

import re
import tomllib

import numpy as np
import pytest

from rfexposure.authoring.example_reports import run_tests
from rfexposure.authoring.new_country import nearest_scheme, new_country
from rfexposure.checking.validation import validate
from rfexposure.files.source import parse_source
from rfexposure.files.toml_text import toml
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.limits import limits_at
from rfexposure.rulebook.sampling import SampledRules
from rfexposure.rulebook.sources import identity
from rfexposure.rulebook.static_analysis import tests_of as all_tests
from tests.rule_edits import device

CATALOG = Catalog()
FOLLOWERS = [source for source in CATALOG.current("rule-set") if nearest_scheme(CATALOG, source)]


def density_limit(rule_set):
    """In W/m^2."""
    limits = limits_at(rule_set, 900, {"distance": "1 m", "population": "general", "body_part": "body"})
    (limit,) = (each for each in limits if each.check == "power-density")
    return limit.limit * {"W/m^2": 1, "mW/cm^2": 10}[limit.unit]


@pytest.mark.parametrize("like", FOLLOWERS, ids=identity)
def test_it_starts_with_the_others_levels_and_none_of_its_citations_or_evidence(like):
    rule_set = CATALOG.compile(parse_source(new_country(CATALOG, like, "xx"), "xx.toml"))
    assert density_limit(rule_set) == pytest.approx(density_limit(CATALOG.compile(like)))
    taken = [table for table in rule_set.tables.values() if table.name in rule_set.header.takes]
    entries = [*all_tests(rule_set), *(table for table in rule_set.tables.values() if table not in taken)]
    assert {(each.model.cite[:7], each.model.evidence) for each in entries} == {("FILL IN", "unverified")}
    assert all(table.model.cite.startswith("ICNIRP") for table in taken)
    assert all(table.model.label for table in rule_set.tables.values())


def filled_in(draft):
    """The answers are the draft's own, to three digits: this tries the examples' reach, and not the figures."""
    words = draft.replace('"FILL IN"', '"0"').replace("FILL IN", "Order")
    rule_set = CATALOG.compile(parse_source(words, "xx.toml"))
    examples = tomllib.loads(draft)["examples"]
    for example in examples:
        for row in example["rows"]:
            cells = dict(zip(example["columns"], row, strict=True))
            given = example.get("given", {}) | {name: cell for name, cell in cells.items() if name in rule_set.inputs}
            inputs = {name: rule_set.inputs[name].read(cell).value for name, cell in given.items()}
            hertz = np.ravel(inputs.pop("frequency"))[:1]
            evaluation = SampledRules(rule_set, [inputs], hertz).evaluation
            for name in (name for name, cell in cells.items() if cell == "FILL IN"):
                unit = rule_set.unit_of(name)
                number = float(unit.from_si(np.ravel(evaluation.figure(name).data)[0]))
                row[example["columns"].index(name)] = f"{number:.3g} {unit.symbol}"
    tables = ("[[examples]]\n" + "".join(f"{key} = {toml(each[key])}\n" for key in each) for each in examples)
    return words.partition("[[examples]]")[0] + "".join(tables)


@pytest.mark.parametrize("like", FOLLOWERS, ids=identity)
def test_every_draft_is_strictly_clean_once_it_is_filled_in(like):
    source = parse_source(filled_in(new_country(CATALOG, like, "xx")), "xx.toml")
    assert [str(fault) for fault in validate(CATALOG, source).diagnostics] == []
    assert run_tests(CATALOG, source).passed


@pytest.mark.parametrize("like", ["icnirp@1998", "fcc", "eu"])
def test_a_new_file_lints_and_tests_but_no_verdict_under_it_is_quiet(cli, write, tmp_path, like):
    path, unit = tmp_path / "xx.toml", write("d.toml", device("D", "1 mW"))
    assert cli("rules", "new", path, "--like", like).code == 0
    lint = cli("rules", "lint", path, "--format", "json")
    assert (lint.code, [each["code"] for each in lint.json["diagnostics"]]) == (0, ["unfinished"])
    assert cli("rules", "test", path).code == 0
    assert "this file is unfinished" in " ".join(cli("check", unit, "--rules", path).out.split())
    assert cli("check", unit, "--rules", path).code == 3


def test_a_figure_left_over_from_the_other_country_fails_the_filled_in_example(cli, write):
    text = new_country(CATALOG, CATALOG.find("icnirp@1998"), "xx")
    rules, _, examples = text.partition("[[examples]]")
    # The invented country allows 1 W/m^2 at 60 MHz, where ICNIRP allows 2.
    examples = examples.replace(
        '["60 MHz", "FILL IN", "FILL IN", "FILL IN"]', '["60 MHz", "28 V/m", "0.073 A/m", "1 W/m^2"]', 1
    )
    finished = rules.replace("FILL IN", "Order 4") + "[[examples]]" + re.sub(r".*FILL IN.*\n", "", examples)
    finished = re.sub(r"\[\[examples\]\]\n(?:\w+ = .*\n)*?rows = \[\n\]\n", "", finished)
    assert len(tomllib.loads(finished)["examples"]) == 2
    run = cli("check", write("d.toml", device("D", "1 mW")), "--rules", write("xx.toml", finished))
    assert (run.code, "is 2 W/m^2, not 1 W/m^2" in " ".join(run.out.split())) == (3, True)


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        (["--like", "ised"], "name one of"),
        (["--like", "declared"], "name one of"),
        (["--like", "eu", "--extends", "eu"], "leave out --extends"),
        (["--like", "eu", "--id", "fcc"], "already has the id"),
    ],
)
def test_it_refuses_what_it_cannot_start_from(cli, tmp_path, flags, says):
    run = cli("rules", "new", tmp_path / "xx.toml", *flags)
    assert (run.code, says in run.err, list(tmp_path.iterdir())) == (2, True, [])
