"""The exhibit that is filed. Expected figures are from the filed exhibits' inputs, by the regulation's formulas."""

import io
import re

import pypdf
import pytest

import rfexposure as rfx
from rfexposure.exhibit.document import Table, plain
from tests.exhibit.reading import READER, TWO_PEAKS, blocks, filed, prose, rows, tables, text_of, writer_of
from tests.support import EXAMPLE_RULES, FILED, ROOT, codes, manifest

BLUETOOTH = FILED / "2-bluetooth.toml"
WEARABLE = ROOT / "examples" / "bluetooth-wearable.toml"
NFC = ROOT / "examples" / "nfc-reader.toml"
WORN = {"frequency": "2480 MHz", "power": "2 mW", "gain": "3 dBi", "distance": "5 mm"}
# 28 dBm into 13 dBi is 12.59 W, and 2.505 mW/cm² at 20 cm. It falls to 1 mW/cm² at 31.65 cm.
BRIDGE = {"frequency": "5800 MHz", "target_power": "27 ± 1 dBm", "gain": "13 dBi", "distance": "20 cm"}


def only_row(document):
    [[row]] = tables(document, "Results")
    return row


def test_the_classic_table_for_mpe():
    assert only_row(filed(BLUETOOTH, "fcc")) == {
        "Mode": "bt",
        "Frequency (MHz)": "2402",
        "Max. tune-up power (dBm)": "1.63",
        "Max. tune-up power (mW)": "1.455",
        "Antenna gain (dBi)": "-3.00",
        "Antenna gain (numeric)": "0.5012",
        "Distance (cm)": "20",
        "Power density (mW/cm²)": "0.0001451",
        "Limit (mW/cm²)": "1.000",
        "Result": "Pass",
    }


@pytest.mark.parametrize(
    ("rules", "change", "expected"),
    [
        # ERP = 2 mW × 1.995 / 1.641; the threshold at 5 mm and 2480 MHz is 3060 × 0.025^1.905.
        ("fcc", {}, {"Greater of power and ERP (mW)": "2.432", "Threshold (mW)": "2.717", "Result": "Exempt"}),
        # 2 / 5 × √2.48
        ("fcc-v06", {}, {"Value before rounding": "0.6299", "Exclusion value": "0.6000", "Threshold": "3.000"}),
        # Table 1 at 10 mm has 7 mW at 2450 MHz and 6 mW at 3500 MHz.
        (
            "ised@5",
            {"distance": "10 mm"},
            {"Higher of power and e.i.r.p. (mW)": "3.991", "Exemption limit (mW)": "6.971"},
        ),
        # 13.1 × 2480^0.6834
        ("ised", {"distance": "20 cm"}, {"Average e.i.r.p. (mW)": "3.991", "Exemption limit (mW)": "2736"}),
        ("eu", {}, {"Power assessed (mW)": "3.991", "Exclusion level (mW)": "20.00"}),
        # 1.995 W / (4π × 0.04 m²), and √(377 S)
        ("eu", {"power": "1 W", "distance": "20 cm"}, {"Power density (W/m²)": "3.969", "E field (V/m)": "38.68"}),
    ],
)
def test_each_route_has_its_own_table(rules, change, expected):
    assert expected.items() <= only_row(filed(manifest(WORN | change), rules)).items()


@pytest.mark.parametrize(("device", "rules"), [(BLUETOOTH, "fcc"), (WEARABLE, "ised"), (NFC, "fcc"), (WEARABLE, "eu")])
def test_two_pages_with_nothing_of_the_working_notes(device, rules):
    writer = writer_of(device, rules)
    content = writer.render("pdf")
    words = text_of(content, "pdf")
    assert len(pypdf.PdfReader(io.BytesIO(content)).pages) <= 2
    assert not re.search(r"\w@\w|\.toml|[0-9a-f]{12}|by default|[a-z]{3}_[a-z]{3}|values\.|sar-exemption", words)
    assert f"Reference {writer.result.results[0].reference}" in words


def test_the_sections_come_in_order_and_none_is_empty():
    titles = ["Identification", "Classification", "Limits", "Method", "Results", "Simultaneous transmission"]
    titles += ["Conclusion", "Statement for the user manual", "Signatures"]
    assert [each.title for each in filed(FILED / "3-wifi-sub-ghz.toml", "fcc").sections] == titles
    alone = filed(BLUETOOTH, "fcc").sections
    assert [each.title for each in alone] == [each for each in titles if not each.startswith("Simul")]
    assert all(each.blocks for each in alone)


@pytest.mark.parametrize(
    ("change", "lead"),
    [({}, "Portable."), ({"distance": "1 m"}, "Mobile."), ({"distance": "1 m", "installation": "fixed"}, "Fixed.")],
)
def test_the_classification(change, lead):
    assert prose(filed(manifest(WORN | change), "fcc"), "Classification").startswith(lead)


def test_the_sum_is_written_out():
    [row] = rows(filed(FILED / "3-wifi-sub-ghz.toml", "fcc"), "Simultaneous")
    assert row[0].startswith("Sum of power-density ratios")
    assert row[1].replace(" ", "") == "0.01693/1+0.0001425/0.6137=0.01693+0.0002322=0.01717≤1"


def test_an_input_that_no_column_shows_is_given_under_the_table():
    [table] = blocks(filed(FILED / "3-wifi-sub-ghz.toml", "fcc"), "Results")
    assert "93.78 dBµV/m (sub-ghz)" in plain(table.footnote)


def test_a_duty_cycle_gets_a_column():
    row = only_row(filed(manifest(WORN | {"distance": "20 cm", "power": "1 W", "duty_cycle": "50 %"}), "fcc"))
    assert (row["Duty factor (%)"], row["Power density (mW/cm²)"]) == ("50", "0.1985")


def test_a_measured_source_has_a_table_of_its_own_and_no_calculated_density():
    [ble], [nfc] = tables(filed(NFC, "fcc"), "Results")
    assert (ble["Mode"], nfc["Mode"]) == ("ble", "nfc")
    # 4.2 V/m raised by 1 dB, against 824 / 13.56.
    assert (nfc["E field (V/m)"], nfc["E limit (V/m)"]) == ("4.712", "60.77")


def test_the_basis_chooses_among_the_routes_that_clear():
    document = filed(BLUETOOTH, "fcc", basis="mpe-exemption")
    assert only_row(document)["Threshold ERP (mW)"] == "768.0"
    assert prose(document, "Conclusion").startswith("EXEMPT.")


@pytest.mark.parametrize(
    ("basis", "code"), [("one-milliwatt", "bad-value"), ("sar", "bad-value"), ("mpe", "unknown-name")]
)
def test_a_basis_that_clears_nothing_is_refused(basis, code):
    with pytest.raises(rfx.InputError) as error:
        filed(BLUETOOTH, "fcc", basis=basis)
    assert codes(error) == [code]


def test_a_route_that_covers_only_part_of_a_range_is_not_argued_alone():
    """The SAR-based exemption ends at 6 GHz, and close to the body the power density starts there."""
    device = manifest({"frequency": "5.9-6.1 GHz", "power": "10 mW", "gain": "0 dBi", "distance": "1.4 cm"})
    headings = {heading for table in tables(filed(device, "fcc"), "Results") for heading in table[0]}
    assert {"Power density (mW/cm²)", "Greater of power and ERP (mW)"} <= headings


def test_limits_that_share_a_range_are_each_shown_for_their_part():
    """Canada's power density starts at 10 MHz, and below it the fields decide."""
    station = {"frequency": "7-14 MHz", "power": "100 W", "gain": "0 dBi", "distance": "50 m", "installation": "fixed"}
    headings = {heading for table in tables(filed(manifest(station), "ised"), "Results") for heading in table[0]}
    assert {"Power density (W/m²)", "E field (V/m)", "Instantaneous E (V/m)"} <= headings


def test_a_confirmed_route_is_preferred_and_an_unverified_one_is_disclosed():
    assert "unverified" not in " ".join(filed(WEARABLE, "fcc").texts())
    # 5 mW is over the threshold of 2.717 mW, and within 2.5 times it.
    document = filed(manifest(WORN | {"power": "5 mW", "gain": "0 dBi", "body_part": "limb"}), "fcc")
    assert re.search(r"unverified.*Extremity factor \(KDB 447498 D04.*Compare", prose(document, "Conclusion"))


def test_a_failing_device_claims_nothing_and_says_what_would_clear_it():
    document = filed(manifest(BRIDGE), "fcc")
    assert (only_row(document)["Power density (mW/cm²)"], only_row(document)["Result"]) == ("2.505", "FAIL")
    assert re.match(
        r"FAIL: .*no claim of compliance.*31\.66 cm or more.*9\.01 dBi or less", prose(document, "Conclusion")
    )
    assert not re.search("complies|Install and operate", " ".join(document.texts()))


@pytest.mark.parametrize(
    ("change", "lead"),
    [({"power": "1 W"}, "NEEDS EVALUATION"), ({"gain": None}, "INCOMPLETE"), ({"frequency": "500 GHz"}, "NOT COVERED")],
)
@pytest.mark.parametrize("rules", ["fcc", "ised"])
def test_an_open_verdict_has_no_pass_and_no_declaration(rules, change, lead):
    document = filed(manifest({name: value for name, value in (WORN | change).items() if value}), rules)
    assert prose(document, "Conclusion").startswith(lead)
    assert not re.search(r"complies|\bPass\b|Exempt\b|I declare", " ".join(document.texts()))
    assert all(each.blocks for each in document.sections)


def test_no_row_passes_while_a_question_is_open():
    document = filed(manifest(WORN | {"distance": "20 cm"}) | {"questions": ["Is the gain that of one chain?"]}, "fcc")
    assert "Is the gain that of one chain?" in prose(document, "Conclusion")
    assert not re.search(r"complies|\bPass\b|Exempt\b", " ".join(document.texts()))


def test_canada_ends_with_its_forms_filled_in():
    identifiers = {"ic_number": "1234-AB", "pmn": "Band", "hvin": "B2", "fvin": "1.0", "manufacturer": "Maker"}
    document = filed(manifest(WORN | {"distance": "20 cm"}, **identifiers), "ised")
    cells = [words for row in rows(document, "Annex") for words in row]
    entries = dict(zip(cells[::2], cells[1::2], strict=True))
    assert document.sections[-1].key == "forms"
    assert entries["Hardware version (HVIN)"] == "B2"
    assert entries["Host marketing name (HMN)"] == "N/P"
    assert entries["Worst case"] == "3.991 mW; limit 2736 mW"
    assert "exemption limits of RSS-102 Issue 6" in prose(document, "Annex")


def test_a_date_and_a_history_are_printed_as_stated(write):
    stated = 'issue_date = 2026-05-04\nrevision_history = ["1: first issue", "2: new antenna"]\n'
    device = write("d.toml", BLUETOOTH.read_text(encoding="utf-8").replace("[device]\n", f"[device]\n{stated}"))
    cells = [words for row in rows(filed(device, "fcc"), "Identification") for words in row]
    assert {"2026-05-04", "1: first issue", "2: new antenna"} <= set(cells)


def test_a_rule_set_with_no_routes_gets_a_sound_exhibit():
    document = filed(manifest(READER, radome_loss="3 dB"))
    row = only_row(document)
    assert [row[each] for each in ("Max. tune-up power (mW)", "Power density (W/m²)", "Limit (W/m²)")] == [
        "1000",
        "0.1595",
        "2.250",
    ]
    assert "Loss through the enclosure: 3 dB" in plain(blocks(document, "Results")[0].footnote)
    assert isinstance(blocks(document, "Limits")[0], Table)


ROUTE = """
[routes.power-density]
conclusion = "At {distance} it gives {value}."
columns = [{ name = "%s", heading = "Radiated", unit = "%s" }]
"""


def test_a_team_lays_out_its_own_route(write):
    rules = write("ours.toml", EXAMPLE_RULES.read_text(encoding="utf-8") + ROUTE % ("average_eirp", "dBW"))
    document = filed(manifest(READER), rules)
    assert only_row(document)["Radiated (dBW)"] == "0.00"
    assert prose(document, "Conclusion").endswith("At 50 cm it gives 0.3183 W/m².")


@pytest.mark.parametrize(
    ("route", "message"),
    [
        (ROUTE % ("average_eirb", "W"), "average_eirp"),
        (ROUTE % ("average_eirp", "cm"), "a unit of its kind"),
        (ROUTE.replace("{value}", "{valeu}") % ("average_eirp", "W"), "nothing fills {valeu}"),
        ("[routes.power-densty]", 'no check "power-densty"'),
    ],
)
def test_lint_finds_a_slip_in_a_route(cli, write, route, message):
    run = cli("rules", "lint", write("ours.toml", f"{EXAMPLE_RULES.read_text(encoding='utf-8')}\n{route}"))
    assert (run.code, message in run.out + run.err) == (1, True)


@pytest.mark.parametrize("format", ["pdf", "docx", "html", "md", "xlsx"])
def test_each_regulators_part_is_complete(format):
    content = writer_of(BLUETOOTH, "fcc,ised").render(format)
    words = text_of(content, format)
    assert [words.count(title) for title in ("1 Identification", "Conclusion", "Signatures")] == [2, 2, 2]
    if format == "pdf":
        starts = [
            page.extract_text().startswith("RF exposure exhibit") for page in pypdf.PdfReader(io.BytesIO(content)).pages
        ]
        assert starts.count(True) == 2


def test_a_test_of_pairs_can_be_recomputed_and_is_the_ground_of_the_claim():
    document = filed(TWO_PEAKS, "fcc")
    [table] = [each for each in blocks(document, "Simultaneous transmission") if isinstance(each, Table)]
    assert "0.02828 / 0.04" in plain(table.rows[-1][1].runs)
    assert "Position of t2: [100 mm, 0 mm, 0 mm]" in plain(table.footnote)
    assert "may exceed 1" in plain(table.footnote)
    assert "together, by the SAR to peak location separation ratio" in prose(document, "Conclusion")


def test_a_test_of_pairs_that_is_not_met_is_shown():
    first, second = TWO_PEAKS["transmitter"]
    near = TWO_PEAKS | {"transmitter": [first, second | {"sar_peak": ["10 mm", "0 mm", "0 mm"]}]}
    [sums] = tables(filed(near, "fcc"), "Simultaneous transmission")
    assert [(row["Total"], row["Result"]) for row in sums] == [("1.250", "Over"), ("7.071", "Not met")]


def test_each_term_of_a_sum_has_its_row():
    """The sum takes the lower of a mode's ratios, which is here its power density: 100 mW gives 0.01989 mW/cm²."""
    radio = {"frequency": "2437 MHz", "power": "20 dBm", "gain": "0 dBi", "distance": "20 cm"}
    results = tables(filed(manifest(radio, radio), "fcc", basis="sar-exemption"), "Results")
    assert [row.get("Power density (mW/cm²)") for table in results for row in table].count("0.01989") == 2


def test_a_limit_that_waits_for_an_input_is_shown():
    row = only_row(filed(manifest({"frequency": "2437 MHz", "power": "25 dBm", "distance": "20 cm"}), "fcc"))
    assert (row["Limit (mW/cm²)"], row["Result"]) == ("1.000", "Not known")


def test_a_clear_exhibit_concludes_with_the_notes_that_are_marked_as_warnings_and_no_others():
    device = manifest(READER) | {
        "notes": ["Warning: the label gives another gain.", 'The sample was a prototype, labelled "Warning: hot".']
    }
    said = [plain(block.runs) for block in blocks(filed(device), "Conclusion")]
    assert "Warning: the label gives another gain." in said
    assert not any("prototype" in each for each in said)
