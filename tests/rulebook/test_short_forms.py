"""The forms that let a file say each thing once: a cite for all, an adopted library, clauses, choices, splits."""

import json
import tomllib

import jsonschema
import pytest

from rfexposure.authoring.difference import diff
from rfexposure.authoring.export import export
from rfexposure.diagnostics import InputError
from rfexposure.files.source import parse_source
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.limits import limits_at
from rfexposure.rulebook.lint import find_faults
from tests.rulebook.loading import loaded
from tests.support import ROOT, rule_text

LIBRARY = """
format = 1
kind = "library"
include = ["common/emission"]
cite = "Scheme 1"
evidence = "secondary"
[tables.steps]
by = { f = "frequency / 1 MHz" }
columns = { a = "W", b = "W" }
rows = [
  { band = "10 <= f < 400", a = "1", b = "2", column_evidence = { b = "unverified" } },
  { band = "400 <= f <= 2000", a = "1", b = "2" },
]
[grids.near]
unit = "W"
rows = { by = "frequency / 1 MHz", at = [300, 900], between = "previous" }
columns = { by = "distance / 1 mm", at = [5, 10], between = "previous" }
cells = [[1, 2], [3, 4]]
[values]
most = { formula = "not_applicable", unit = "W", required = true, label = "Most power" }
spare = { formula = "3 W", evidence = "unverified" }
[checks]
cite = "Scheme 2"
strong = { kind = "limit", value = "power", limit = "most", unit = "W" }
stepped = { kind = "limit", value = "power", limit = "steps.a", unit = "W" }
close = { kind = "exemption", value = "power", limit = "near", unit = "W" }
[sums]
one = { kind = "limit", of = ["strong"] }
two = { kind = "limit", of = ["stepped"] }
"""
HEAD = 'adopts = ["scheme"]\ncite = "Order 4"\nevidence = "primary"'
PLAIN = '[values]\nmost = "5 W"\n'
CHOSEN = """
[tables.levels]
chosen_by = "body_part"
label = "Levels"
by = { f = "frequency / 1 MHz" }
columns = { p = "mW" }
"head, body".rows = [{ band = "f <= 6000", p = "f" }]
implant = "not_applicable('none is set')"
[tables.levels.limb]
cite = "Order 5"
evidence = "unverified"
rows = [{ band = "f <= 6000", p = "2 * f" }]
[values]
most = "levels.p"
"""
CHOSEN_VALUE = """
[values.most]
chosen_by = ["population", "body_part"]
general = { "head, body, implant" = "2", limb = "4" }
occupational = "10"
"""


@pytest.fixture
def ours(write):
    folder = write("scheme.toml", LIBRARY).parent

    def compiled(body, head=HEAD):
        return loaded(body, [folder], head=head)

    compiled.folder = folder
    return compiled


def sourced(entry):
    return entry.model.cite, entry.model.evidence


def limit(rule_set, check, megahertz=900, **given):
    return next((each.limit for each in limits_at(rule_set, megahertz, given) if each.check == check), None)


def test_a_cite_and_evidence_said_once_cover_what_the_file_writes_and_nothing_inherited(ours):
    rules = ours('[values]\ncite = "Order 9"\nmost = "5 W"\nmine = { formula = "1 W", evidence = "derived" }')
    assert sourced(rules.values["most"]) == ("Order 9", "primary")
    assert sourced(rules.values["mine"]) == ("Order 9", "derived")
    assert sourced(rules.values["spare"]) == ("Scheme 1", "unverified")
    assert sourced(rules.checks["strong"]) == ("Scheme 2", "secondary")


@pytest.mark.parametrize(
    ("change", "section", "name", "expected"),
    [
        ('spare.label = "Spare"', "values", "spare", ("Scheme 1", "unverified")),
        ('spare.unit = "mW"', "values", "spare", ("Scheme 1", "unverified")),
        ('spare = "2 W"', "values", "spare", ("Order 4", "primary")),
        ('[checks.strong]\nwhen = "distance > 1 m"', "checks", "strong", ("Scheme 2; Order 4", "secondary")),
        ('[checks.strong]\nvalue = "eirp"\nlimit = "1 W"', "checks", "strong", ("Order 4", "primary")),
    ],
)
def test_an_entry_that_is_partly_inherited_is_no_better_confirmed_than_it_was(ours, change, section, name, expected):
    assert sourced(getattr(ours(PLAIN + change), section)[name]) == expected


def test_evidence_said_once_covers_only_the_cells_amended(ours):
    table = ours(PLAIN + '[tables.steps]\namend_rows = [{ band = "10 <= f < 400", a = "1.01" }]').tables["steps"]
    marks = [table.evidence(row, column) for row in table.rows for column in "ab"]
    assert marks == ["primary", "unverified", "secondary", "secondary"]
    assert [row.model.cite for row in table.rows] == ["Order 4", None]


def test_only_an_adopter_must_state_what_the_library_requires(ours):
    with pytest.raises(InputError, match=r"leaves values.most \(Ours\) for this file to state"):
        ours('[values]\nmots = "5 W"\nmost.label = "Ours"')
    assert limit(ours("", head='include = ["scheme"]'), "strong") is None


def test_clauses_cite_inherited_entries(ours):
    clauses = """[clauses]
    "Art. 9" = { entries = ["sums.*"], evidence = "unverified" }
    "Art. 1" = ["strong", "sums.two"]
    "Art. 2" = ["strong"]
    """
    rules = ours(PLAIN + clauses)
    assert sourced(rules.checks["strong"]) == ("Art. 1; Art. 2", "secondary")
    assert [sourced(each) for each in rules.sums.values()] == [("Art. 9", "unverified"), ("Art. 1", "secondary")]


def test_a_choice_picks_its_table(ours):
    rules = ours(CHOSEN)
    limits = [limit(rules, "strong", body_part=part) for part in ("head", "body", "limb", "implant")]
    assert limits == [pytest.approx(0.9), pytest.approx(0.9), pytest.approx(1.8), None]
    assert sourced(rules.tables["head_body_levels"]) == ("Order 4", "primary")
    assert sourced(rules.tables["limb_levels"]) == ("Order 5", "unverified")
    doubted = [each.given for each in limits_at(rules, 900) if each.check == "strong" and each.unverified]
    assert doubted == [{"body_part": "limb"}]


@pytest.mark.parametrize("heading", ["tables.levels.limb", "tables.limb_levels"])
def test_a_chosen_table_is_amended_by_either_name(ours, write, heading):
    write("base.toml", rule_text(CHOSEN, id="base", head=HEAD))
    rules = ours(f'[{heading}]\namend_rows = [{{ band = "f <= 6000", p = "7" }}]', head='extends = "base@1"')
    assert [limit(rules, "strong", body_part=part) for part in ("limb", "head")] == pytest.approx([0.007, 0.9])


def test_two_choices_pick_a_value(ours):
    rules = ours(CHOSEN_VALUE)
    cases = [("general", "head"), ("general", "implant"), ("general", "limb"), ("occupational", "limb")]
    assert [limit(rules, "strong", population=who, body_part=part) for who, part in cases] == [2, 2, 4, 10]


SPLIT = PLAIN + '[tables.steps]\nsplit_rows = [{ band = "700 <= f < 800", a = "0.5", jump = "a guard band" }]\n'
CELL = PLAIN + "[grids.near]\namend_cells = [{ row = 900, column = 5, value = 7 }]\n"


def test_a_split_changes_only_its_part_of_a_row(ours):
    rules = ours(SPLIT)
    assert [limit(rules, "stepped", megahertz) for megahertz in (699.9, 700, 799.9, 800, 2000)] == [1, 0.5, 0.5, 1, 1]
    table = rules.tables["steps"]
    assert [row.band.text for row in table.rows][1:] == ["400 <= f < 700", "700 <= f < 800", "800 <= f <= 2000"]
    assert [table.evidence(row, "a") for row in table.rows] == ["secondary", "secondary", "primary", "secondary"]
    assert [row.cells["b"].place().line for row in table.rows] == [11, 12, 12, 12]
    assert [fault for fault in find_faults(Catalog([ours.folder]), rules) if "jump" in fault.code] == []


def test_a_table_may_declare_its_gaps(ours):
    table = """[tables.caps]
    by = { f = "frequency / 1 MHz" }
    columns = { p = "W" }
    gaps = "no cap is set"
    rows = [{ band = "700 <= f <= 800", p = "3" }, { band = "1700 <= f <= 1800", p = "1" }]
    [values]
    most = "caps.p"
    """
    rules = ours(table)
    assert [limit(rules, "strong", megahertz) for megahertz in (800, 900, 1700)] == [3, None, 1]
    assert [fault for fault in find_faults(Catalog([ours.folder]), rules) if "caps" in fault.message] == []
    with pytest.raises(InputError, match="band-gap"):
        ours(table.replace("gaps =", "footnote ="))


def test_an_adopted_table_with_malformed_columns_is_refused_unless_it_is_restated(ours, write):
    write("scheme.toml", LIBRARY + '[tables.caps]\noffered = true\nby = { f = "frequency / 1 MHz" }\ncolumns = "W"')
    with pytest.raises(InputError, match='"columns" must be a table'):
        ours(PLAIN, head=f"{HEAD}\ntakes = []")
    restated = ours(PLAIN + '[tables.caps]\ncolumns = { p = "W" }\nrows = [{ band = "f > 1", p = "1" }]')
    assert list(restated.tables["caps"].units) == ["p"]


def test_one_cell_of_a_grid_is_changed(ours):
    grid = ours(CELL).grids["near"]
    assert (grid.model.cells, *sourced(grid)) == ([[1, 2], [7, 4]], "Scheme 1; Order 4", "secondary")
    assert ours(PLAIN).grids["near"].model.cells == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("body", "code", "on_line"),
    [
        (CHOSEN.replace("implant =", "# "), "missing-choice", "[tables.levels]"),
        (CHOSEN.replace("implant =", "implnt ="), "unknown-choice", "implnt"),
        (CHOSEN.replace("implant =", '"implant, head" ='), "duplicate-name", "implant, head"),
        (CHOSEN.replace('"body_part"', '"distance"'), "unknown-name", "chosen_by"),
        (CHOSEN.replace('label = "', 'lable = "'), "bad-value", "lable"),
        (CHOSEN.replace("2 * f", "2 * g"), "unknown-name", "2 * g"),
        (CHOSEN.replace("levels.p", "levels.q"), "unknown-name", "levels.q"),
        (CHOSEN + 'levels = "1"', "duplicate-name", "[tables.levels]"),
        (CHOSEN_VALUE.replace(', limb = "4"', ""), "missing-choice", "general ="),
        (CHOSEN_VALUE.replace('"10"', '"10 * pwer"'), "unknown-name", "pwer"),
        (CHOSEN_VALUE.replace('"10"', "10"), "bad-value", "occupational"),
        (SPLIT.replace("700 <=", "300 <="), "nothing-to-amend", "split_rows"),
        (CELL.replace("900", "800"), "nothing-to-amend", "amend_cells"),
        (PLAIN + '[clauses]\n"Art. 1" = ["strnog"]', "nothing-to-amend", "strnog"),
        (PLAIN + '[checks]\nevidence = "sure"\nstrong.when = "true"', "bad-value", "sure"),
    ],
)
def test_a_slip_is_shown_where_it_was_made(ours, body, code, on_line):
    with pytest.raises(InputError) as error:
        ours(body)
    assert any(each.code == code and on_line in each.place.text for each in error.value.diagnostics), error.value


@pytest.mark.parametrize("body", [CHOSEN, CHOSEN_VALUE, SPLIT, CELL, PLAIN + '[clauses]\n"Art. 1" = ["sums.*"]'])
def test_each_form_fits_the_schema_and_is_exported_with_its_meaning(ours, body):
    catalog, source = Catalog([ours.folder]), ours(body).source
    flat = export(catalog, source)
    assert diff(catalog, source, parse_source(flat, "flat.toml")).same_meaning
    schema = json.loads((ROOT / "schemas" / "rule-file.schema.json").read_text(encoding="utf-8"))
    for text in (source.text, flat, LIBRARY):
        jsonschema.Draft202012Validator(schema).validate(tomllib.loads(text))
