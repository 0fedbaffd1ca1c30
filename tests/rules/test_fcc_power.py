"""What the examples of fcc-power cannot say: names that imply a service, solving, and the pointer in fcc."""

import pytest

import rfexposure as rfx
from tests.support import assess, manifest

MODEM = {"id": "modem", "frequency": "LTE B4", "power": "24 dBm", "distance": "20 cm"}


def largest_gains(rules, *transmitters):
    device = rfx.load_device(manifest(*transmitters))
    return [result.device.value for result in rfx.solve(device, "gain", rules).results]


@pytest.mark.parametrize(
    ("band", "exposure", "cap"),
    [("LTE B4", 13.01, 6), ("LTE B2", 13.01, 9.01), ("LTE B5", 10.41, 16.60), ("LTE B12", 9.70, 12.92)],
)
def test_the_largest_gain_for_24_dbm(band, exposure, cap):
    gains = largest_gains("fcc,fcc-power", MODEM | {"frequency": band})
    assert gains == pytest.approx([exposure, cap], abs=0.01)


def test_a_radio_that_no_cap_concerns_leaves_the_gain_to_the_others():
    reader = {"id": "reader", "frequency": "NFC", "power": "100 mW"}
    assert largest_gains("fcc-power", MODEM, reader) == pytest.approx([6], abs=0.001)


@pytest.mark.parametrize(
    ("named", "verdict"),
    [
        ({"frequency": "LTE B4"}, "fail"),
        ({"frequency": "n71"}, "fail"),
        ({"frequency": "1732 MHz", "id": "lte"}, "fail"),
        ({"frequency": "Wi-Fi 2.4 GHz"}, "fail"),
        ({"frequency": "BLE"}, "fail"),
        ({"frequency": "US915"}, "fail"),
        ({"frequency": "2440 MHz", "id": "zigbee"}, "fail"),
        ({"frequency": "1732 MHz"}, "incomplete"),
        ({"frequency": "2440 MHz"}, "incomplete"),
        ({"frequency": "US915", "service": "other"}, "exempt"),
        ({"frequency": "LTE B1"}, "not-covered"),
    ],
)
def test_only_a_name_or_a_stated_service_makes_a_cap_fail(named, verdict):
    assert assess("fcc-power", {"power": "10 W", "gain": "0 dBi"} | named).verdict == verdict


@pytest.mark.parametrize(("band", "verdict"), [("n77", "not-covered"), ("5G n78", "not-covered"), ("n48", "fail")])
def test_only_n48_fails_on_its_cap_by_name(band, verdict):
    assert assess("fcc-power", {"frequency": band, "eirp": "28.5 dBm"}).verdict == verdict


@pytest.mark.parametrize(
    ("band", "milliwatts"), [("Wi-Fi 2.4 GHz", 1000), ("Wi-Fi 5 GHz", 250), ("Wi-Fi Band 4", 1000)]
)
def test_the_whole_of_a_named_wifi_band_has_a_cap(band, milliwatts):
    result = assess("fcc-power", {"frequency": band, "power": "100 mW", "gain": "0 dBi"}, flags={"strict": True})
    assert result.verdict == "pass"
    assert result.modes[0].worst.limit == pytest.approx(milliwatts)


@pytest.mark.parametrize(
    "band", ["LTE B71", "LTE B12", "LTE B14", "LTE B5", "LTE B66", "LTE B25", "LTE B30", "LTE B41", "LTE B48"]
)
def test_fcc_points_to_fcc_power_from_the_gain_at_which_that_stops(band):
    modem = MODEM | {"frequency": band}
    [cap] = largest_gains("fcc-power", modem)

    def points_at(dbi):
        return any("fcc-power" in note for note in assess("fcc", modem | {"gain": f"{dbi} dBi"}).notes)

    assert (points_at(cap - 0.01), points_at(cap + 0.01)) == (False, True)


@pytest.mark.parametrize(("rules", "pointed"), [("fcc", True), ("fcc,fcc-power", False)])
def test_a_gain_solved_under_fcc_alone_points_to_the_caps(rules, pointed):
    low = rfx.load_device(manifest(MODEM | {"frequency": "LTE B5", "gain": "0 dBi"}))
    assert any("fcc,fcc-power" in note for note in rfx.solve(low, "gain", rules).results[0].notes) == pointed
    assert not any("fcc-power" in note for note in rfx.evaluate(low, rules).results[0].notes)
