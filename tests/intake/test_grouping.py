"""Which rows are one radio, and which radios transmit together. 34.8 dBm EIRP at 20 cm is 60 % of the limit."""

import pytest

import rfexposure as rfx
from tests.intake.support import assessed, device, devices


def table(*names, heading="Mode", below=""):
    """A name may bring its frequency."""
    rows = (name if "," in name else f"{name},2440" for name in names)
    lines = [f"{heading},Frequency (MHz),EIRP (dBm),Distance (cm)", *(f"{row},34.8,20" for row in rows)]
    return "\n".join(lines) + (f'\n"{below}"' if below else "")


def groups(text):
    return [group.transmitters for group in assessed(text).groups]


@pytest.mark.parametrize(
    "names",
    [
        ("802.11b", "802.11g", "802.11n HT20"),
        ("GFSK", "π/4-DQPSK", "8DPSK", "BLE 2M"),
        ("PCS1900,1850", "WCDMA Band II,1852", "LTE B4,1710"),
        ("TX Low,2402", "TX High,2480"),
    ],
)
def test_the_modes_of_one_radio_are_not_added(names):
    assert (groups(table(*names)), assessed(table(*names)).verdict) == ([], "pass")


@pytest.mark.parametrize("names", [("802.11b", "Zigbee"), ("LTE B2,1850", "BLE"), ("Bluetooth", "GFSK")])
def test_different_technologies_are_added(names):
    assert assessed(table(*names)).verdict == "fail"


@pytest.mark.parametrize(
    "names",
    [
        ("802.11b", "802.11a,5500"),
        ("Wi-Fi radio 1", "Wi-Fi radio 2"),
        ("WLAN0", "WLAN1"),
        ("FSK", "OOK"),
        ("HT20", "HT20"),
    ],
)
def test_where_only_the_grouping_decides_it_asks(names):
    result = assessed(table(*names))
    assert (result.verdict, result.groups[0].needs) == ("incomplete", ("together",))
    assert "transmit at the same time" in result.notes[1]
    assert assessed(table(*names).replace("34.8", "30")).verdict in ("exempt", "pass")


def test_a_sum_that_fails_either_way_is_no_question():
    assert assessed(table("802.11b", "802.11a,5500", "Zigbee")).verdict == "fail"


THREE = ("Wi-Fi", "BLE", "LTE B2,1850")


@pytest.mark.parametrize(
    ("said", "expected"),
    [
        ("The radios cannot transmit simultaneously.", []),
        ("Simultaneous transmission is not supported.", []),
        ("Wi-Fi and Bluetooth do not transmit at the same time.", [["Wi-Fi", "LTE B2"], ["BLE", "LTE B2"]]),
        ("WWAN + WLAN transmit together. WWAN + BT transmit together.", [["LTE B2", "Wi-Fi"], ["LTE B2", "BLE"]]),
        ("Wi-Fi and BLE transmit simultaneously.", [["Wi-Fi", "BLE", "LTE B2"]]),
        (
            "The device cannot transmit simultaneously. Wi-Fi and BLE can transmit together.",
            [["Wi-Fi", "BLE", "LTE B2"]],
        ),
    ],
)
def test_what_the_document_says(said, expected):
    assert sorted(map(sorted, groups(table(*THREE, below=said)))) == sorted(map(sorted, expected))


@pytest.mark.parametrize(
    "said",
    [
        "The radios cannot transmit simultaneously.",
        "Simultaneous SAR is not required for the device.",
        "Wi-Fi and LTE transmit simultaneously without power reduction.",
    ],
)
def test_no_word_clears_radios_whose_sum_would_fail(said):
    assert assessed(table(*THREE, below=said)).verdict in ("incomplete", "fail")
    assert assessed(table(*THREE, below=said).replace("34.8", "20")).verdict == "exempt"


def test_a_statement_parts_one_radios_bands():
    rows = ("WLAN,2440", "WLAN,5500")
    assert assessed(table(*rows, heading="Radio")).verdict == "pass"
    assert assessed(table(*rows, heading="Radio", below="2.4 GHz and 5 GHz transmit concurrently.")).verdict == "fail"


def test_a_printed_sum_names_a_group_and_is_a_claim():
    text = "Mode,Frequency (MHz),EIRP (mW),Distance (cm),PD (mW/cm²),Limit\n"
    text += "BT,2440,3016,20,0.600,1\nBLE,2440,2513,20,0.500,1"
    assert assessed(text).verdict in ("exempt", "pass")
    text += "\n0.600/1 + 0.500/1 = 1.1"
    assert assessed(text).verdict == "fail"
    assert device(text).source.data["claim"][-1] == {"check": "power-density-sum", "ratio": "1.1"}


def test_a_column_of_products_may_name_the_parts_of_one():
    assert len(devices(table("LTE module,1850", "BLE", heading="EUT"))) == 1
    assert len(devices(table("LTE tracker,1850", "BLE beacon", heading="EUT"))) == 2


@pytest.mark.parametrize(
    ("flags", "code", "expected"),
    [
        (["none"], 0, []),
        (["wlan+lte"], 1, [["Wi-Fi", "LTE B2"]]),
        (["wifi+BLE", "bluetooth+LTE B2"], 1, [["Wi-Fi", "BLE"], ["BLE", "LTE B2"]]),
    ],
)
def test_the_together_flag(cli, write, flags, code, expected):
    path, typed = write("t.csv", table(*THREE)), [word for flag in flags for word in ("--together", flag)]
    run = cli("check", path, "--rules", "fcc", "--format", "json", *typed)
    assert (run.code, [group["transmitters"] for group in run.json["results"][0]["groups"]]) == (code, expected)
    assert cli("verify", write("result.json", run.out)).code == 0
    for result in (
        rfx.evaluate(rfx.load_device(path, together=flags), "fcc"),
        rfx.evaluate(rfx.load_device(path), "fcc", together=flags),
    ):
        assert [group.transmitters for group in result.results[0].groups] == expected


def test_the_flag_undoes_no_group_that_the_document_states(cli, write):
    path = write("t.csv", table(*THREE, below="All radios transmit at the same time."))
    assert cli("check", path, "--rules", "fcc", "--together", "none").code == 1


@pytest.mark.parametrize(
    ("flags", "words"),
    [(["wifi+lora"], 'no transmitter "lora"'), (["wifi"], "needs two"), (["none", "wifi+ble"], "beside a group")],
)
def test_a_wrong_group_is_refused(cli, write, flags, words):
    run = cli("check", write("t.csv", table(*THREE)), *(word for flag in flags for word in ("--together", flag)))
    assert (run.code, words in run.err) == (2, True)


def test_radios_named_low_and_high_are_no_channels_if_they_run_together():
    """Each is 0.63 of the limit."""
    text = "Mode,Frequency (MHz),EIRP (dBm),Distance (cm)\nWLAN 5G Low,5200,35,20\nWLAN 5G High,5785,35,20\n"
    assert assessed(text + "The 5G Low and 5G High radios transmit at the same time.").verdict == "fail"
