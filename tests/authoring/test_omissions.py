"""What a country's file leaves out, its regulation lacks. No inherited figure stands in for it."""

import datetime

import pytest

from rfexposure.authoring.export import export
from rfexposure.authoring.overview import reading_copy
from rfexposure.checking.validation import validate
from rfexposure.files.source import parse_source
from rfexposure.rulebook.catalog import Catalog
from tests.rule_edits import device, replaced
from tests.support import assess, check_of, rule_text

SCHEMES = ["own-levels", "icnirp-1998", "icnirp-2020", "fcc"]
TABLES = {"icnirp-1998": "public_levels", "icnirp-2020": "public_whole_body"}
# A plane wave of 2 W/m²: √(2 × 377) V/m and √(2 / 377) A/m.
CELLS = {"e": ("27.5", "V/m"), "h": ("0.073", "A/m"), "s": ("2", "W/m^2")}
# 10 W at 50 cm is 10 / (4π × 0.25) = 3.183 W/m².
BURST = {"frequency": "900 MHz", "power": "10 W", "gain": "0 dBi", "distance": "50 cm", "duty_cycle": "10 %"}
WATCH = {"frequency": "2450 MHz", "power": "2 mW", "gain": "0 dBi", "distance": "5 mm", "body_part": "limb"}


def country(scheme, columns="ehs", values="", takes="takes = []"):
    """One table for the public, and nothing else."""
    table = TABLES.get(scheme, "levels")
    limits = {"e": "e_limit", "h": "h_limit", "s": "density_limit" if scheme == "fcc" else "s_limit"}
    pointers = "" if scheme in TABLES else "".join(f'{limits[each]} = "levels.{each}"\n' for each in columns)
    expected = ", ".join(f'{limits[each]} = "{" ".join(CELLS[each])}"' for each in columns)
    head = f"""adopts = ["schemes/{scheme}"]
{takes}
revisions = [{{ revision = 1, date = 2030-01-01, reason = "First version." }}]
scope = "10 MHz <= frequency <= 300 GHz and population == 'general'"
cite = "Order"
evidence = "primary"
"""
    body = f"""
[clauses]
"Order 2" = {{ entries = ["checks.*", "sums.*", "tables.*", "values.*"], evidence = "primary" }}
[tables.{table}]
by = {{ f = "frequency / 1 MHz" }}
columns = {{ {", ".join(f'{each} = "{CELLS[each][1]}"' for each in columns)} }}
headings = {{ e = "electric field", h = "magnetic field", s = "power density" }}
rows = [{{ band = "10 <= f <= 300000", {", ".join(f'{each} = "{CELLS[each][0]}"' for each in columns)} }}]
[values]
{pointers}{values}
[[examples]]
name = "the row"
given = {{ frequency = "900 MHz" }}
expect = {{ {expected} }}
"""
    return rule_text(body, head=head)


def source(text):
    return parse_source(text, "ours.toml")


def faults(text):
    return validate(Catalog(), source(text)).diagnostics


def mode(text, stated):
    return assess(source(text), stated).modes[0]


@pytest.mark.parametrize("columns", ["ehs", "es", "s"])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_one_table_is_a_whole_regulation_and_is_not_averaged(scheme, columns):
    text = country(scheme, columns)
    assert [str(fault) for fault in faults(text)] == []
    burst = mode(text, BURST)
    assert (burst.verdict, check_of(burst, "power-density").ratio) == ("fail", pytest.approx(3.183 / 2, rel=1e-3))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("window", "verdict"), [("6 min", "pass"), ("not_applicable('none')", "fail")])
def test_only_an_averaging_time_earns_the_duty_cycle(scheme, window, verdict):
    assert mode(country(scheme, values=f'averaging_time = "{window}"'), BURST).verdict == verdict


def test_without_averaging_a_measured_sar_is_scaled_to_full_duty():
    text = country("own-levels", values='sar_limit = "2 W/kg"\nsar_mass = "10 g"')
    tested = WATCH | {"sar_10g": "1.5 W/kg", "test_duty_cycle": "50 %", "duty_cycle": "10 %"}
    assert check_of(mode(text, tested), "sar").value == pytest.approx(3)


@pytest.mark.parametrize(("parent", "verdict"), [("icnirp@1998", "pass"), ("fcc@2021", "exempt")])
def test_an_amendment_of_a_released_rule_set_keeps_its_credit(parent, verdict):
    text = rule_text("[values.averaging_time]\nformula = \"not_applicable('none')\"", head=f'extends = "{parent}"')
    assert mode(text, BURST | {"power": "30 W"}).verdict == verdict


@pytest.mark.parametrize("scheme", SCHEMES)
def test_without_a_sar_limit_a_measured_density_settles_a_wearable_and_a_sar_does_not(scheme):
    text = country(scheme)
    result = assess(source(text), WATCH | {"sar_10g": "0.1 W/kg"})
    assert (result.verdict, list(result.modes[0].needs)) == ("needs-evaluation", ["measured_power_density"])
    said = " ".join(result.notes)
    assert "Warning: the rule set has no SAR limit" in said
    assert "is SAR" not in said
    measured = [mode(text, WATCH | {"measured_power_density": f"{s} W/m^2"}).verdict for s in (1.9, 2.1)]
    assert measured == ["pass", "fail"]


@pytest.mark.parametrize(
    ("columns", "stated", "needs"),
    [
        ("e", WATCH, ["e_field"]),
        ("ehs", WATCH | {"frequency": "13.56 MHz"}, ["e_field", "h_field"]),
        ("s", WATCH | {"frequency": "13.56 MHz", "distance": "1 m"}, ["measured_power_density"]),
    ],
)
def test_the_near_field_asks_for_what_the_table_limits(columns, stated, needs):
    assert sorted(mode(country("own-levels", columns), stated).needs) == needs


def test_a_figure_that_is_taken_keeps_its_own_source_unless_a_clause_names_it():
    text = country("icnirp-1998", takes='takes = ["public_stimulation", "sar_mass"]')
    text = replaced(text, ("[clauses]\n", '[clauses]\n"Order 3" = ["sar_limit"]\n'))
    rule_set = Catalog().compile(source(text))
    taken = rule_set.tables["public_stimulation"].model
    assert (taken.cite[:11], taken.evidence) == ("ICNIRP 1998", "secondary")
    assert (rule_set.values["sar_limit"].model.cite, list(rule_set.tables)) == (
        "Order 3",
        ["public_levels", "public_stimulation"],
    )
    assert check_of(mode(text, WATCH | {"sar_10g": "1 W/kg"}), "sar").limit == 4


def test_removing_an_offered_figure_leaves_it_out():
    text = country("icnirp-1998", takes='takes = ["*"]\nremove = ["values.sar_limit", "tables.occupational_levels"]')
    assert mode(text, WATCH | {"sar_10g": "1 W/kg"}).verdict == "needs-evaluation"


def test_a_later_edition_may_add_a_table_that_was_left_out(write):
    write("first.toml", country("icnirp-1998"))
    table = """[tables.public_stimulation]
by = { f = "frequency / 1 MHz" }
columns = { e = "V/m", h = "A/m" }
rows = [{ band = "f <= 10", e = "80", h = "4" }]"""
    catalog = Catalog()
    later = catalog.find(str(write("later.toml", rule_text(table, head='extends = "first.toml"'))))
    assert "public_stimulation" in catalog.compile(later).tables


def test_an_export_leaves_out_the_same():
    flat = export(Catalog(), source(country("icnirp-1998", "es")))
    assert [mode(flat, each).verdict for each in (BURST, WATCH | {"sar_10g": "1 W/kg"})] == ["fail", "needs-evaluation"]


@pytest.mark.parametrize(
    ("text", "line", "says"),
    [
        (country("icnirp-1998", takes=""), "adopts", 'add takes = ["occupational_levels"'),
        (country("icnirp-1998", takes='takes = ["peak_factor"]'), "takes", '"peak_factors"'),
        (country("own-levels", takes='remove = ["checks.sar"]'), "remove", "take it out of `remove`"),
        (replaced(country("icnirp-1998"), ('s = "W/m^2"', 's = "W"')), "columns", "kind of unit"),
        (replaced(country("icnirp-1998"), ('h = "0.073"', 'h = "0.73"'), ("0.073 A", "0.73 A")), "rows", "remove = ["),
        (replaced(country("own-levels"), ('h_limit = "levels.h"\n', "")), "columns", 'add h_limit = "levels.h"'),
        (replaced(country("icnirp-1998"), (" and population == 'general'", "")), "scope", "!= 'occupational'"),
        (country("own-levels", values='sar_limit = "2 W/kg"'), "sar_limit", "needs a sar_mass"),
    ],
    ids=["no takes", "misspelt", "removed", "unit", "invariant", "unread column", "workers", "no mass"],
)
def test_a_fault_is_shown_in_the_authors_file_with_what_to_write(text, line, says):
    (fault,) = (each for each in faults(text) if each.severity == "error")
    assert (fault.place.file, fault.place.text.split()[0]) == ("ours.toml", line)
    assert says in f"{fault.message} {fault.help}"


def test_an_exhibit_is_in_the_tables_unit_and_cites_no_other_regulator(cli, write, tmp_path):
    text = replaced(country("icnirp-1998", "s"), ('s = "W/m^2"', 's = "uW/cm^2"'), ('s = "2"', 's = "200"'))
    cli("report", write("d.toml", device("D", "1 mW")), "--rules", write("r.toml", text), "-o", tmp_path / "e.md")
    exhibit = (tmp_path / "e.md").read_text(encoding="utf-8")
    assert "S limit (µW/cm²)" in exhibit
    assert [words for words in ("uW", "W/m²", "OET", "ICNIRP", "agnetic") if words in exhibit] == []


def test_show_gives_what_is_stated_and_lacking_and_only_the_checks_that_apply(cli, write):
    text = country("icnirp-1998", "es", takes='takes = ["averaging_time"]')
    stated, lacking, taken, checks, _ = reading_copy(Catalog(), source(text), datetime.date.today()).sections
    assert [table.name for table in stated.tables] == ["public_levels"]
    assert [check.title.split(":")[0] for check in checks.entries[:2]] == ["power-density", "e-field"]
    assert "Local SAR (sar)" in lacking.lacking
    assert "Averaging time" in [value.title for value in taken.entries]
    brief, full = (cli("rules", "show", write("r.toml", text), *flags).out for flags in ([], ["--full"]))
    assert len(brief.splitlines()) < 100 < len(full.splitlines())
    assert ("≥ 0 W/m²" in brief + full, "S_max is measured" in " ".join(full.split())) == (False, True)


def test_an_answer_with_too_few_digits_gets_a_hint(cli, write):
    text = replaced(country("own-levels", "h"), ('h = "0.073"', 'h = "0.07333"'))
    wrong = replaced(text, ("0.073 A/m", "0.074 A/m"))
    said = [" ".join(cli("rules", "test", write("r.toml", each)).out.split()) for each in (text, wrong)]
    assert ["give it to four digits" in each for each in said] == [True, False]


def broken(text):
    return [each.message.split()[0] for each in faults(text) if each.code == "broken-invariant"]


def test_a_first_row_that_is_lost_with_its_example_is_found():
    text = replaced(country("own-levels", "s"), ('"10 <= f <= 300000"', '"300 <= f <= 300000"'))
    assert broken(text) == ["invariants.levels-cover-the-scope"]


def test_a_unit_that_is_misread_in_the_example_too_is_found():
    assert broken(country("own-levels", "s").replace("W/m^2", "W/cm^2")) == ["invariants.levels-are-plausible"]


def test_a_row_of_fields_may_meet_a_row_of_densities():
    rows = '"10 <= f <= 300", e = "3" }, { band = "300 <= f <= 300000", s = "2" }]\nshared_edges = "lower"'
    text = replaced(country("own-levels", "es"), ('"10 <= f <= 300000", e = "27.5", s = "2" }]', rows))
    assert [each.code for each in faults(text) if each.severity == "error"] == []


def test_a_missing_citation_warns_and_withholds_only_under_strict():
    text = source(replaced(country("own-levels", "s"), ('cite = "Order"\n', ""), ('"tables.*", ', "")))
    weak = BURST | {"power": "1 W"}
    outcome = assess(text, weak)
    assert (outcome.verdict, any("missing-citation" in note for note in outcome.notes)) == ("pass", True)
    assert assess(text, weak, flags={"strict": True}).verdict == "incomplete"
