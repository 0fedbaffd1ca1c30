"""A reviewer changes an input cell. LibreOffice's results must then be the engine's for that changed device."""

import io
import os
import shutil
import subprocess

import openpyxl
import pytest

import rfexposure as rfx
from tests.exhibit.reading import AS_OF, READER, TWO_PEAKS, writer_of
from tests.support import EXAMPLE_RULES, check_of, manifest

MOBILE = {"frequency": "2437 MHz", "target_power": "20 ± 1 dBm", "gain": "3 dBi", "distance": "20 cm"}
WORN = {"frequency": "2480 MHz", "power": "1.5 mW", "gain": "0 dBi", "distance": "10 mm", "duty_cycle": "80 %"}
CHAINS = {
    "frequency": "5500 MHz",
    "chain_powers": ["20 dBm", "17 dBm"],
    "chain_gains": ["3 dBi", "5 dBi"],
    "correlated": True,
    "distance": "30 cm",
}
STATION = {
    "frequency": "14 MHz",
    "power": "100 W",
    "gain": "2 dBi",
    "distance": "10 m",
    "installation": "fixed",
    "transmit_time": "2 min",
    "receive_time": "3 min",
}
LOOP = {"frequency": "13.56 MHz", "field_strength": "62 dBuV/m", "measured_at": "3 m", "distance": "20 cm"}
DISH = {"frequency": "14.25 GHz", "power": "2 W", "gain": "43.2 dBi", "antenna_diameter": "1.2 m", "distance": "5 m"}
TAG = {"frequency": "6.5 GHz", "power": "3 mW", "gain": "-3 dBi", "distance": "5 mm"}
GAIN = ("Antenna gain (dBi)", 7.5, {"gain": "7.5 dBi"})
# The rules, the radio, its check, the heading of that check's value, and a change as a cell and in a manifest.
CHANGES = {
    "gain": ("fcc", MOBILE, "power-density", "Power density (mW/cm²)", GAIN),
    "failing": (
        "fcc",
        MOBILE,
        "power-density",
        "Power density (mW/cm²)",
        ("Antenna gain (dBi)", 20, {"gain": "20 dBi"}),
    ),
    "band": (
        "fcc",
        MOBILE,
        "power-density",
        "Power density (mW/cm²)",
        ("Frequency (MHz)", 700, {"frequency": "700 MHz"}),
    ),
    "portable": (
        "fcc",
        MOBILE,
        "power-density",
        "Power density (mW/cm²)",
        ("Separation distance (cm)", 10, {"distance": "10 cm"}),
    ),
    "threshold": ("fcc", WORN, "sar-exemption", "Greater of power and ERP (mW)", GAIN),
    "rounding": ("fcc-v06", WORN, "sar-exclusion", "Exclusion value", ("Conducted power (mW)", 12, {"power": "12 mW"})),
    "grid": (
        "ised",
        WORN,
        "sar-exemption",
        "Higher of power and e.i.r.p. (mW)",
        ("Frequency (MHz)", 1000, {"frequency": "1000 MHz"}),
    ),
    "column": (
        "ised",
        WORN,
        "sar-exemption",
        "Higher of power and e.i.r.p. (mW)",
        ("Separation distance (cm)", 2.7, {"distance": "27 mm"}),
    ),
    "fields": ("eu", MOBILE, "h-field", "H field (A/m)", GAIN),
    "low power": ("eu", WORN, "low-power", "Power assessed (mW)", ("Antenna gain (dBi)", 15, {"gain": "15 dBi"})),
    "chains": (
        "fcc",
        CHAINS,
        "power-density",
        "Power density (mW/cm²)",
        ("Antenna gain of each chain 1 (dBi)", 9, {"chain_gains": ["9 dBi", "5 dBi"]}),
    ),
    "times": (
        "fcc",
        STATION,
        "e-field",
        "E field (V/m)",
        ("Longest transmission (min)", 7, {"transmit_time": "7 min"}),
    ),
    "loop": ("eu", LOOP, "h-field", "H field (A/m)", ("Separation distance (cm)", 25, {"distance": "25 cm"})),
    "dish": ("ised", DISH, "power-density", "Power density (W/m²)", ("Antenna gain (dBi)", 42, {"gain": "42 dBi"})),
    "above 6 GHz": (
        "fcc",
        TAG,
        "power-density",
        "Power density (mW/cm²)",
        ("Antenna gain (dBi)", 2.5, {"gain": "2.5 dBi"}),
    ),
    "own rules": (EXAMPLE_RULES, READER, "power-density", "Power density (W/m²)", GAIN),
}
# The weaker mode of the first radio becomes its worst.
GROUP = manifest({**MOBILE, "mode": [{"name": "a"}, {"name": "b", "target_power": "10 dBm"}]}, READER)


def workbook(device, rules):
    return openpyxl.load_workbook(io.BytesIO(writer_of(device, rules).render("xlsx")))


def under(sheet, heading, down=1):
    """The cell beneath the last heading of these words."""
    *_, cell = (cell for row in sheet.iter_rows() for cell in row if cell.value == heading)
    return sheet.cell(cell.row + down, cell.column)


@pytest.fixture(scope="module")
def recalculated(tmp_path_factory):
    if not shutil.which("soffice") and not os.environ.get("RFX_REQUIRE_OFFICE"):
        pytest.skip("LibreOffice is not installed")
    folder = tmp_path_factory.mktemp("books")
    for name, (rules, radio, _, _, (heading, number, _)) in CHANGES.items():
        book = workbook(manifest(radio), rules)
        under(book["Inputs"], heading).value = number
        book.save(folder / f"{name}.xlsx")
    book = workbook(GROUP, "fcc")
    book.save(folder / "untouched.xlsx")
    under(book["Inputs"], "Antenna gain (dBi)", 2).value = 20
    book.save(folder / "group.xlsx")
    book = workbook(TWO_PEAKS, "fcc")
    book.save(folder / "pair.xlsx")
    under(book["Inputs"], "Measured SAR over 1 g (W/kg)").value = 1.5
    book.save(folder / "changed pair.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "out"]
    subprocess.run([*command, *folder.glob("*.xlsx")], check=True, capture_output=True, timeout=300)
    return {path.stem: openpyxl.load_workbook(path, data_only=True) for path in (folder / "out").iterdir()}


def test_each_changed_figure_is_the_engines(recalculated):
    for name, (rules, radio, check, heading, (_, _, change)) in CHANGES.items():
        outcome = rfx.evaluate(rfx.load_device(manifest(radio | change)), rules, as_of=AS_OF).results[0]
        expected = check_of(outcome.modes[0], check)
        book = recalculated[name]
        ratios = [cell.value for cell in book["Inputs"][3]]
        if expected.ratio is None:
            assert under(book["Exhibit"], heading).value == "n/a", name
        else:
            assert under(book["Exhibit"], heading).value == pytest.approx(expected.value, rel=1e-9), name
            assert pytest.approx(expected.ratio, rel=1e-9) in ratios, name
        errors = [cell.value for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "e"]
        assert errors == [], name

    results = {name: under(recalculated[name]["Exhibit"], "Result").value for name in ("gain", "failing", "portable")}
    assert results == {"gain": "Pass", "failing": "Over", "portable": "n/a"}

    # 1 W at 20 cm against 1 mW/cm², and 1 W at 50 cm against 900 / 1500. Untouched, the first is 21 dBm into 3 dBi.
    assert under(recalculated["untouched"]["Exhibit"], "Total").value == pytest.approx(0.04997 + 0.05305, rel=1e-3)
    assert under(recalculated["group"]["Exhibit"], "Total").value == pytest.approx(1.2589 * 0.19894 + 0.05305, rel=1e-3)

    def warns(name):
        return any("has been changed" in str(cell.value) for cell in recalculated[name]["Exhibit"]["A"])

    assert (warns("untouched"), warns("group")) == (False, True)

    # A test of pairs has no formula, so it must not outlive its inputs.
    pairs = [under(recalculated[name]["Exhibit"], "Result", 2).value for name in ("pair", "changed pair")]
    assert pairs == ["Exempt", "n/a"]


def test_a_viewer_that_does_not_calculate_shows_the_engines_figures():
    content = writer_of(manifest(READER)).render("xlsx")
    shown = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
    assert under(shown["Exhibit"], "Power density (W/m²)").value == pytest.approx(0.31831, rel=1e-4)
    assert under(openpyxl.load_workbook(io.BytesIO(content))["Exhibit"], "Power density (W/m²)").data_type == "f"


def test_the_data_sheet_has_only_numbers_and_a_users_text_is_no_formula():
    book = workbook(manifest({**READER, "id": "=1+1", "name": '="x"'}, READER, name="=2+2"), "fcc")
    assert {cell.data_type for row in book["Data"].iter_rows() for cell in row} == {"s", "n"}
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value in ("=1+1", '="x"', "=2+2")} == {"s"}


def test_an_annex_is_not_live_and_says_so_once_an_input_is_changed():
    book = openpyxl.load_workbook(io.BytesIO(writer_of(manifest(READER), full=True).render("xlsx")))
    assert under(book["Exhibit"], "Power density (W/m²)").data_type == "f"
    assert under(book["Results"], "Value").value == pytest.approx(0.31831, rel=1e-4)
    assert book["Results"]["A1"].value.startswith('=IF(An_input_is_changed,"An input has been changed. Nothing on')
