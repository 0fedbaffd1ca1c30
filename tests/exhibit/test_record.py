"""The working record, which is the filed exhibit and its annexes."""

import math
import re
from dataclasses import replace

import pytest

from rfexposure.diagnostics import InputError
from rfexposure.exhibit.document import Plot, Table, plain
from tests.exhibit.reading import READER, blocks, document_of, filed, formula_lines, formulas, prose, rows, tables
from tests.support import EXAMPLE_RULES, FILED, ROOT, manifest

HEADER = 'format = 1\nid = "ours"\nedition = "1"\nrevision = 1\ntitle = "Ours"\n'
STATEMENTS = """
[statements]
scope = { role = "introduction", text = "Order 1 covers radios.", cite = "Order 1(a)" }
close = { role = "method", text = "Close by, SAR counts.", when = "distance < 20 cm" }
keep = { role = "manual", text = "Keep {distance} away {0}." }
gardez = { role = "manual", language = "fr", text = "Restez à {distance}." }
"""


@pytest.fixture
def amended(write):
    return lambda more: write("ours.toml", EXAMPLE_RULES.read_text(encoding="utf-8") + more)


def everything(document):
    return " ".join(document.texts())


def entries(document, title):
    """The captions and entries of a section's first table."""
    words = [plain(cell.runs) for row in blocks(document, title)[0].rows for cell in row]
    return dict(zip(words[::2], words[1::2], strict=True))


@pytest.mark.parametrize("device", [ROOT / "examples/gateway.toml", manifest({**READER, "power": "100 W"})])
def test_each_regulators_filed_part_comes_first_and_then_its_annexes(device):
    record = document_of(device, "fcc,ised")
    for short, full in zip(filed(device, "fcc,ised").parts, record.parts, strict=True):
        count = len(short.sections)
        assert everything(replace(record, parts=[short])) in everything(replace(record, parts=[full]))
        assert [each.starts_page for each in full.sections[count : count + 2]] == [True, False]
        assert all(each.title.startswith("Annex") and each.blocks for each in full.sections[count:])


def test_the_annexes_give_the_verdict_by_every_test_whichever_route_is_argued():
    document = document_of(FILED / "2-bluetooth.toml", "fcc")
    assert prose(document, "Conclusion").startswith("PASS.")
    assert "the verdict is EXEMPT" in prose(document, "Results of")
    assert re.search("Not relied on: [^.]*1 mW exemption.*MPE-based exemption, met", prose(document, "Results of"))
    argued = document_of(FILED / "2-bluetooth.toml", "fcc", basis="mpe-exemption")
    assert "Shown in the filed results: MPE-based exemption, met" in prose(argued, "Results of")


def test_no_row_is_called_clear_while_a_question_is_open():
    document = document_of(manifest(READER) | {"questions": ["Is the gain that of one chain?"]})
    assert rows(document, "Results of")[0][-2:] == ["met", "withheld"]
    assert "the verdict is INCOMPLETE" in prose(document, "Results of")


def test_a_rule_set_with_no_wording_or_symbols_gets_a_full_exhibit():
    document = document_of(manifest(READER, model="M-1"))
    assert "Test complies" in prose(document, "Conclusion")
    assert entries(document, "Identification")["Model"] == "M-1"
    assert rows(document, "Results of") == [
        ["1", "t1", "t1", "900", "0.3183", "2.250", "0.1415", "8.49", "met", "pass"]
    ]
    assert ["Power density", "S=EIRP/(4π·d²)"] in formula_lines(document, "Formulas")
    lossy = document_of(manifest(READER, radome_loss="1 dB"))
    assert entries(lossy, "Conditions")["Loss through the enclosure"] == "1 dB"
    assert formulas(lossy, "Formulas")["Power density outside the enclosure"] == "outsidedensity=S/radomeloss"
    worked = formulas(document, "Worked")
    assert worked["Power density"].endswith("=1000mW/(4π×(50cm)²)=0.3183W/m²")
    assert worked["Reference levels: s"].endswith("=900/400W/m²=2.25W/m²")
    assert worked["power-density: met"].endswith("=0.1415≤1")
    assert "gives no wording" in prose(document, "Notes")


def test_only_the_cells_read_are_marked_and_a_range_marks_each_row_that_it_crosses():
    document = document_of(manifest({**READER, "frequency": "1.9-2.1 GHz"}, READER))
    table, plot = blocks(document, "Limits and")
    marked = [[plain(cell.runs) for cell in row if cell.marked] for row in table.rows]
    assert marked == [[], ["400–2000", "f/400", "all rows"], ["2000–100000", "5", "t1"]]
    assert isinstance(plot, Plot)
    assert {"Limit", "t1", "t2"} <= {text.strip() for text in re.findall(r">([^<]+)</text>", plot.svg)}


def test_a_grid_marks_the_cells_between_which_it_interpolates():
    device = manifest({"frequency": "2402 MHz", "power": "1 mW", "gain": "0 dBi", "distance": "10 mm"})
    table = next(block for block in blocks(document_of(device, "ised@5"), "Limits and") if isinstance(block, Table))
    # RSS-102 Issue 5, Table 1, at 10 mm: 10 mW at 1900 MHz and 7 mW at 2450 MHz.
    assert [cell.number for row in table.rows for cell in row if cell.marked] == [10, 7]


def test_the_power_table_shows_the_tolerance():
    document = document_of(manifest({**READER, "power": "14.45 dBm", "target_power": "14 ± 2 dBm", "gain": "3 dBi"}))
    table = blocks(document, "Conditions")[-1]
    shown = {plain(column.heading): plain(cell.runs) for column, cell in zip(table.columns, table.rows[0], strict=True)}
    wanted = {"Upper tol. (dB)": "2.00", "Max. power (dBm)": "16.00", "Max. power (mW)": "39.81"}
    assert (wanted | {"Avg. EIRP (mW)": "79.43"}).items() <= shown.items()
    assert formulas(document, "Formulas")["Maximum tune-up power"] == "P_max=max(P_target·T,P)"


def test_a_sum_is_given_term_by_term():
    document = document_of(FILED / "3-wifi-sub-ghz.toml", "fcc")
    wifi, sub_ghz, total = rows(document, "Sums")[:3]
    assert "Sum of exemption and evaluation ratios" in plain(blocks(document, "Sums")[1].caption)
    assert wifi[4:6] == ["0.01693 / 1\nPower density", "0.01693"]
    assert sub_ghz[3:6] == ["920.5", "0.0001425 / 0.6137\nPower density", "0.0002322"]
    assert float(total[5]) == pytest.approx(0.017165, abs=6e-6)
    assert isinstance(blocks(document, "Sums")[-1], Plot)


def test_a_mode_is_shown_by_its_worst_row_and_the_annex_has_every_row():
    channels = [{"name": "b", "power": power} for power in ("0.5 W", "1 W", "0.25 W")]
    document = document_of(manifest({**READER, "mode": channels}))
    assert [row["Power density (W/m²)"] for row in tables(document, "Results")[0]] == ["0.3183"]
    assert [row[4] for row in rows(document, "Results of")] == ["0.1592", "0.3183", "0.07958"]
    assert [row[0].marked for row in blocks(document, "Results of")[1].rows] == [False, True, False]


def test_bounds_are_rounded_toward_safety_even_when_the_distance_is_set():
    document = document_of(manifest({**READER, "power": "10 W"}), set={"distance": "1 m"})
    distance, gain = math.sqrt(10 / (4 * math.pi * 2.25)), 10 * math.log10(4 * math.pi * 2.25 / 10)
    expected = [f"{math.ceil(distance * 1e4) / 100:.2f}", f"{math.floor(gain * 100) / 100:.2f}"]
    assert rows(document, "Minimum distance")[0][1:3] == expected


def test_statements_come_from_the_rules_with_the_largest_distance(amended):
    document = document_of(manifest(READER, {**READER, "distance": "2 ft"}), amended(STATEMENTS))
    assert prose(document, "Limits and") == "Order 1 covers radios. (Order 1(a))"
    assert "SAR counts" not in everything(document)
    assert prose(document, "Statement") == "Keep 60.96 cm away {0}. Restez à 60,96 cm."


def test_canada_gets_its_statement_in_french_too():
    document = document_of(FILED / "2-bluetooth.toml", "ised@6")
    statements = {block.language: plain(block.runs) for block in blocks(document, "Statement")}
    assert "20 cm" in statements["en"]
    assert "20 cm" in statements["fr"]


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        ({"power": "100 W"}, "FAIL"),
        ({"distance": "5 cm"}, "NEEDS EVALUATION"),
        ({"frequency": "1 MHz"}, "NOT COVERED"),
        ({"gain": None}, "INCOMPLETE"),
        ({"frequency": None, "distance": None}, "INCOMPLETE"),
    ],
)
def test_a_verdict_that_is_not_clear_claims_nothing(amended, change, verdict):
    stated = {name: value for name, value in (READER | change).items() if value}
    document = document_of(manifest(stated), amended(STATEMENTS))
    assert prose(document, "Conclusion").startswith(f"{verdict}:")
    assert "makes no claim of compliance" in prose(document, "Conclusion")
    assert verdict in document.status
    assert not re.search("complies|compliant|Keep|Restez", everything(document))


def test_one_failing_regulator_withholds_the_claim_and_its_own_statement_only(amended):
    # 10 W at 50 cm is 3.183 W/m²: over the example's 2.25, under the FCC's 6.
    document = document_of(manifest({**READER, "power": "10 W"}), ["fcc", amended(STATEMENTS)])
    american, ours = document.parts
    assert "FAIL" in document.status
    assert ["no claim of compliance" in prose(part, "Conclusion") for part in document.parts] == [False, True]
    assert [block.style for block in blocks(american, "Statement")] == ["quote"]
    assert "manual" not in {section.key for section in ours.sections}
    assert "No statement for the user manual is given" in prose(ours, "Notes")


def test_a_figure_just_over_its_limit_is_not_rounded_onto_it():
    document = document_of(manifest({**READER, "power": f"{2.25 * math.pi * 1.00001} W"}))
    value, limit, ratio, margin, status = rows(document, "Results of")[0][4:9]
    assert (value, limit, ratio, status) == ("2.25002", "2.25000", "1.00001", "EXCEEDED")
    assert float(margin) < 0
    assert formulas(document, "Worked")["power-density: not met"].endswith("2.25002W/m²/2.25W/m²=1.00001>1")


def test_a_sum_just_over_one_is_not_rounded_onto_it():
    half = {**READER, "power": f"{2.25 * math.pi * 0.50001} W"}
    assert [row[5] for row in rows(document_of(manifest(half, half)), "Sums")] == ["0.500010", "0.500010", "1.00002"]


def test_a_figure_just_under_a_strict_limit_is_not_rounded_onto_it(write):
    strict = '[checks.weak]\nkind = "exemption"\nvalue = "power"\nlimit = "1 W"\nunit = "W"\nequal_is_met = false'
    rules = write("ours.toml", f'{HEADER}include = ["common/emission"]\n{strict}')
    document = document_of(manifest({**READER, "power": "0.99999 W"}), rules)
    assert rows(document, "Results of")[0][4:7] == ["0.99999", "1.0000", "0.99999"]


def test_an_unverified_figure_is_flagged_in_the_conclusion_the_table_and_the_notes(write):
    rules = write("ours.toml", EXAMPLE_RULES.read_text(encoding="utf-8").replace('"primary"', '"unverified"'))
    document = document_of(manifest(READER), rules)
    assert "rests on figures that are unverified" in prose(document, "Conclusion")
    assert "rests on an unverified figure" in prose(document, "Notes")
    assert "f/400 †" in rows(document, "Limits and")[1]
    assert "unverified figure: Reference levels" in prose(document, "Notes")
    assert "No verdict" not in prose(document, "Notes")


def test_no_limit_is_said_to_be_reached_where_a_check_only_starts_to_apply():
    """The reader's power density starts to apply at λ/2π, which is 351.9 cm, and is far under its limit there."""
    nfc = next(row for row in rows(document_of(ROOT / "examples/nfc-reader.toml", "fcc"), "Minimum") if "nfc" in row[0])
    assert nfc[3] == "–"


def test_a_rule_set_that_includes_nothing(write):
    inputs = '[inputs]\nfrequency = { type = "range", unit = "MHz" }\nlevel = { label = "Level", unit = "V/m" }\n'
    check = '[checks.field]\nkind = "limit"\nvalue = "level"\nlimit = "10 V/m"\nunit = "V/m"'
    document = document_of(
        manifest({"frequency": "1 MHz", "level": "5 V/m"}), write("ours.toml", HEADER + inputs + check)
    )
    assert entries(document, "Conditions")["Level"] == "5 V/m"
    assert formulas(document, "Worked")["field: met"] == "(level/10V/m)²=(5V/m/10V/m)²=0.2500≤1"


def test_a_team_chooses_the_columns_of_the_power_table(write):
    own = 'format = 1\nkind = "exhibit"\npower = [{ name = "average_eirp", heading = "EIRP", unit = "%s" }]'
    folder = write("rules/exhibit.toml", own % "W").parent
    assert rows(document_of(manifest(READER), rules_dirs=[folder]), "Conditions")[-1] == ["1", "t1", "900", "1.000"]
    write("rules/exhibit.toml", own % "Wott")
    with pytest.raises(InputError, match=r'exhibit\.toml:3: .*unknown unit "Wott"'):
        document_of(manifest(READER), rules_dirs=[folder])


def test_the_plot_of_an_unsettled_group_shows_the_exemption_that_it_comes_nearest():
    radio = {"frequency": "2480 MHz", "power": "2 mW", "gain": "0 dBi", "distance": "5 mm"}
    plot = blocks(document_of(manifest(radio, radio), "fcc"), "Sums")[-1]
    assert re.findall(r">(\d\.\d{3})</text>", plot.svg) == [f"{2 * 2 / 2.7172:.3f}"]
