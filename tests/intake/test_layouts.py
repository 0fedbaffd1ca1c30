"""Where headings, names and notes stand on a sheet."""

import pytest

from tests.intake.support import (
    CLEAN,
    densities,
    device,
    devices,
    doubts,
    inputs,
    is_clean,
    modes,
    notes,
    refusal,
    stop,
)

HEADINGS, *ROWS = CLEAN.splitlines()
BODY = "\n".join(ROWS)
NO_RADIO = "Mode,Frequency (MHz),Power (dBm)"


def names(table, **flags):
    return [(mode["radio"], mode.get("name")) for mode in modes(table, **flags)]


@pytest.mark.parametrize(
    "table",
    [
        f"Power table,,,,,,\nDate,2026-01-05\n\n{CLEAN}",
        f"Power\n{CLEAN}",
        f"{CLEAN}\nNote 1: measured with a power meter.\n* rated\nTested by,AB\nPage 1 of 1",
        f"{HEADINGS}\n\n{ROWS[0]}\n,,,,,,\n{ROWS[1]}\n{HEADINGS}\n{ROWS[2]}",
        f"{HEADINGS}\n{ROWS[0]}\nNote: see the annex\n{ROWS[1].removeprefix('wifi')}\n{ROWS[2]}",
        f"Transmitter,Mode,Frequency,Conducted power,Tune-up power,Antenna gain,Distance\n,,MHz,dBm,dBm,dBi,cm\n{BODY}",
        f"Radio,Mode,Frequency,Conducted,Tune-up,Antenna,Separation\n,,,power,power,gain,distance\n,,(MHz),(dBm),(dBm),(dBi),(cm)\n{BODY}",
        f",,,Power (dBm),,Antenna,\nRadio,Mode,Frequency (MHz),Measured,Tune-up,Gain (dBi),Distance (cm)\n{BODY}",
        f"General,,,Test data,,,\n{CLEAN}",
        "\n".join(f",,{line}" for line in CLEAN.splitlines()),
        "\n".join(f"{number or ''},{line}" for number, line in enumerate(CLEAN.splitlines())),
        f"{HEADINGS}\n-,-,MHz,-,-,-,cm\n{BODY}",
        CLEAN.upper(),
        CLEAN.lower(),
        CLEAN.replace("wifi,802.11g", "WiFi,802.11g"),
        "Separation distance: 20 cm\n" + CLEAN.replace(",Distance (cm)", "").replace(",20\n", "\n"),
        CLEAN.replace(",Distance (cm)", "").replace(",20\n", "\n") + "\nDistance,20,cm",
        "\n".join(",".join(cells) for cells in zip(*(line.split(",") for line in CLEAN.splitlines()), strict=True)),
        f"{HEADINGS.partition(',')[2]}\nwifi\n{ROWS[0][5:]}\n{ROWS[1][5:]}\nlora\n{ROWS[2][5:]}",
        f"{HEADINGS}\nwifi,,,,,,\n{ROWS[0][4:]}\n{ROWS[1][4:]}\nlora,,,,,,\n{ROWS[2][4:]}",
        f"Frequency range (MHz),Power density (mW/cm²)\n300-1500,f/1500\n1500-100000,1\n\n{CLEAN}",
    ],
)
def test_the_same_device_however_it_is_laid_out(table):
    assert is_clean(table)


def test_one_heading_over_two_units():
    table = "Mode,Output power,,Antenna gain,\n,(dBm),(mW),(dBi),(numeric)\nb,16,39.81,3.3,2.14"
    assert inputs(table) == {"power": "16 dBm", "gain": "3.3 dBi"}


def test_one_heading_over_chains():
    table = "Mode,Conducted power (dBm),,Gain (dBi),\n,Ant 1,Ant 2,Ant 1,Ant 2\nb,16,17,3,2"
    assert inputs(table) == {"chain_powers": ["16 dBm", "17 dBm"], "chain_gains": ["3 dBi", "2 dBi"]}


@pytest.mark.parametrize(
    "form",
    [
        "Parameter,Value,Unit\nFrequency,2412,MHz\nOutput power,16,dBm\nOutput power,39.81,mW\nAntenna gain,2,dBi",
        "MPE calculation\nFrequency (MHz):,2412\nOutput power (dBm):,16\nAntenna gain (dBi):,2",
        "Frequency,2412 MHz\nOutput power,16 dBm\nAntenna gain,2 dBi",
        "Frequency: 2412 MHz\nOutput power = 16 dBm\nAntenna gain: 2 dBi",
    ],
)
def test_a_vertical_form(form):
    assert inputs(form) == {"frequency": "2412 MHz", "power": "16 dBm", "gain": "2 dBi"}


def test_a_fault_in_a_vertical_form_names_its_cell():
    assert refusal("Frequency (MHz),2412\nGain (dBi),2\nPower,16").startswith("table.csv:3: missing-unit: cell B3")
    assert "Does 3 dB come on top" in doubts("Frequency (MHz),2412\nPower (dBm),16\nBooster gain (dB),3")


def test_without_a_radio_column_each_unknown_mode_is_a_transmitter():
    table = f"{NO_RADIO}\nb,2412,14\n,2462,15\ng,2412,19"
    assert names(table) == [("b", "b"), ("b", "b"), ("g", "g")]
    assert device(table).source.data["maybe_alternatives"] == [["b", "g"]]
    assert [radio for radio, _ in names("Frequency (MHz),Power (dBm)\n2412,14\n2412,14")] == ["mode 1", "mode 2"]


def test_modes_of_one_name_in_other_bands_or_tables_stay_apart():
    table = "Band,Mode,Frequency (MHz),Power (dBm)\n2.4G,HT20,2412,14\n5G,HT20,5180,14"
    assert [radio for radio, _ in names(table)] == ["2.4G HT20", "5G HT20"]
    table = f"Left\n{NO_RADIO}\nHT20,2412,14\n\nRight\n{NO_RADIO}\nHT20,2412,14"
    assert [radio for radio, _ in names(table)] == ["HT20 (left)", "HT20 (right)"]


def test_a_mode_left_empty_does_not_make_a_group_of_the_rows_below():
    table = f"{NO_RADIO}\nb,2412,14\ng,,\nn,2412,14\nble,2402,4"
    assert [radio for radio, _ in names(table)] == ["b", "n", "ble"]


def test_a_name_in_the_middle_of_its_group_is_refused():
    table = f"{NO_RADIO}\n,2402,4\nGFSK,2441,4\n,2480,4\n,2412,14\nb,2437,14\n,2462,14"
    assert "cell A2" in refusal(table)
    assert "in the middle" in refusal(table)


@pytest.mark.parametrize("empty", ["", "N/A"])
def test_an_empty_power_is_neither_zero_nor_the_one_above(cli, write, empty):
    table = f"{NO_RADIO},Gain (dBi),Distance (cm)\nb,2412,14,2,20\ng,2412,{empty},2,20\nMax power (dBm),14"
    run = cli("check", write("t.csv", table), "--rules", "fcc", "--format", "json")
    first, second = run.json["results"][0]["modes"]
    assert (run.code, first["verdict"], second["verdict"]) == (3, "exempt", "incomplete")
    assert "power" in second["needs"]


def test_an_empty_cell_is_named():
    assert "nothing is stated in E3." in notes(CLEAN.replace("19±2", ""))


def test_decibels_above_a_table_are_asked_about_only_if_they_matter():
    """The sum is 0.086, which leaves 10.7 dB."""
    assert is_clean(f"For production add 0.5 dB\n{CLEAN}")
    assert stop(f"For production add 3 dB\n{CLEAN}") == ""
    assert "Does 12 dB come on top" in stop(f"For production add 12 dB\n{CLEAN}")


def test_figures_above_the_headings_are_not_dropped_silently():
    assert "line 1: lora | x | 915 | 30" in stop(f"lora,x,915,30\n{CLEAN}")


def test_a_tolerance_above_the_table_holds_for_every_row():
    table = f"Tune-up tolerance: ±3 dB\n{NO_RADIO},Gain (dBi),Distance (cm)\nb,2412,17,0,20"
    assert densities(table) == pytest.approx([100 / 5026.548], rel=1e-4)


def test_tables_under_the_names_of_two_products_are_said_to_be_one():
    assert 'names "A", "B"' in notes(f"Device: A\n{CLEAN}\nDevice: B\n{CLEAN}")


def test_a_subtitle_does_not_make_all_modes_one_radio():
    assert names(f"{NO_RADIO}\nRoom temperature\nb,2412,14\nble,2402,4") == [("b", "b"), ("ble", "ble")]


def test_a_row_that_starts_like_a_note_is_read():
    assert names("Radio,Band,Power (dBm)\nSource A,LTE B2,23") == [("Source A", "LTE B2")]


def test_a_total_row_is_never_a_transmitter():
    assert "cell A5" in refusal(f"{CLEAN}Total,,,52.86,,,")
    table = f"{NO_RADIO},MPE ratio\nb,2412,14,0.1\nTotal,,,0.1"
    assert names(table) == [("b", "b")]


def test_a_device_column_makes_several_devices():
    table = "Device,Radio,Frequency (MHz),Power (dBm)\nA,wifi,2412,14\n,ble,2402,4\nB,wifi,2412,15\nA,lora,915,20"
    found = [(each.name, [t["id"] for t in each.source.data["transmitter"]]) for each in devices(table)]
    assert found == [("A", ["wifi", "ble", "lora"]), ("B", ["wifi"])]
    assert "cell B4" in refusal(table.replace("B,wifi", "B,"))


def test_antennas_are_alternatives_unless_mapped():
    table = "Radio,Antenna,Frequency (MHz),Power (dBm)\nwifi,Ant 1,2412,14\nwifi,Ant 2,2412,14"
    assert "alternatives" in notes(table)
    assert [radio for radio, _ in names(table, map={"Antenna": "transmitter"})] == ["wifi Ant 1", "wifi Ant 2"]


@pytest.mark.parametrize("table", ["", "\n\n", HEADINGS, "Some words.\nAnd more.", "1,2,3\n4,5,6"])
def test_a_file_without_a_table(table):
    assert refusal(table).startswith("table.csv:1: no-table")
