"""A filed PDF, given to rfx audit, is read from its pages like any lab's."""

import pytest

import rfexposure as rfx
from rfexposure.exhibit.document import cell
from rfexposure.exhibit.formats import typesetting
from rfexposure.exhibit.stationery import Stationery
from tests.exhibit.reading import AS_OF, blocks, filed
from tests.support import FILED, ROOT, codes, manifest

EXAMPLES = ROOT / "examples"
FAILING = manifest({"frequency": "5800 MHz", "target_power": "27 ± 1 dBm", "gain": "13 dBi", "distance": "20 cm"})

# In each of these, some input has gone into a column and is stated again beneath the table.
VEHICLE = manifest(
    {"frequency": "136-174 MHz", "power": "50 W", "tolerance": "20 %", "gain": "0 dBd", "duty_cycle": "50 %"},
    population="occupational",
    distance="65 cm",
)
RADAR = manifest({"frequency": "57-64 GHz", "eirp": "20 dBm", "tolerance": "1 dB", "distance": "25 cm"})
BANDS = [
    {"name": "B12", "frequency": "LTE B12"},
    {"name": "GSM", "frequency": "GSM 850", "target_power": "32 ± 1 dBm", "duty_cycle": "12.5 %"},
]
MODEM = manifest({"gain": "6 dBi", "target_power": "23 ± 2 dBm", "distance": "20 cm", "mode": BANDS})
DISH = manifest(
    {"frequency": "14 GHz", "power": "2 W", "gain": "43 dBi", "antenna_diameter": "1.2 m", "distance": "10 m"}
)


@pytest.mark.parametrize(
    ("device", "rules", "claims"),
    [
        (FILED / "1-bluetooth-wifi.toml", "fcc", 10),
        (FILED / "2-bluetooth.toml", "fcc", 1),
        (FILED / "3-wifi-sub-ghz.toml", "eu", 6),
        (FILED / "4-fcc-and-ised.toml", "ised@5", 1),
        (FILED / "5-bluetooth-le.toml", "eu", 1),
        (EXAMPLES / "bluetooth-wearable.toml", "fcc", 2),
        (EXAMPLES / "bluetooth-wearable.toml", "fcc-v06", 4),
        (EXAMPLES / "bluetooth-wearable.toml", "ised", 2),
        (EXAMPLES / "nfc-reader.toml", "fcc", 3),
        (FAILING, "fcc", 1),
        (VEHICLE, "fcc", 3),
        (RADAR, "fcc", 1),
        (MODEM, "fcc", 2),
        (DISH, "fcc", 1),
    ],
)
def test_it_is_read_and_agrees(tmp_path, device, rules, claims):
    result = rfx.report(rfx.load_device(device), tmp_path / "x.pdf", rules, as_of=AS_OF)
    read = rfx.load_device(tmp_path / "x.pdf")
    assert rfx.audit(read, rules, as_of=AS_OF).agrees
    # An exhibit has figures that its table does not, such as an occupational limit, so it may need a look.
    audit = rfx.audit(read, rules, as_of=AS_OF, confirm=rfx.evaluate(read, rules, as_of=AS_OF).reading.confirm)
    assert (audit.agrees, len(audit.claims), audit.verdict) == (True, claims, result.verdict)


def test_a_figure_that_was_altered_is_found(tmp_path):
    document = filed(FILED / "2-bluetooth.toml", "fcc")
    [row] = blocks(document, "Results")[0].rows
    blocks(document, "Results")[0].rows = [[*row[:-3], cell("0.001451"), *row[-2:]]]
    (tmp_path / "x.pdf").write_bytes(typesetting.render(document, Stationery()))
    assert rfx.audit(rfx.load_device(tmp_path / "x.pdf")).agrees is False


def test_the_working_record_is_not_read(tmp_path):
    rfx.report(rfx.load_device(FAILING), tmp_path / "x.pdf", "fcc", full=True)
    with pytest.raises(rfx.InputError) as error:
        rfx.load_device(tmp_path / "x.pdf")
    assert codes(error) == ["own-exhibit"]
