"""The exhibit of the example access point, whose chains make it long."""

import re

import rfexposure as rfx
from rfexposure.documents.pdf import page_texts
from tests.support import ROOT

ACCESS_POINT = ROOT / "examples" / "mimo-access-point.toml"


def test_each_chain_has_a_cell(tmp_path):
    rfx.report(rfx.load_device(ACCESS_POINT), tmp_path / "x.md", "fcc")
    rows = [re.split(r"\s*\|\s*", line)[1:-1] for line in (tmp_path / "x.md").read_text("utf-8").splitlines()]
    assert ["wifi-2g HE20 beamforming", "Conducted power of each chain", "21 dBm", "20.6 dBm", "–", "–"] in rows
    assert ["wifi-5g HE80 four streams", "Antenna gain of each chain", *["4.5 dBi"] * 4] in rows


def test_no_heading_row_stands_alone_and_the_chains_are_not_read_back_as_modes(tmp_path):
    rfx.report(rfx.load_device(ACCESS_POINT), tmp_path / "x.pdf", "fcc")
    second = " ".join(page_texts((tmp_path / "x.pdf").read_bytes(), "x.pdf")[1].split())
    assert re.search(r"Step Formula .*Power density.* In these formulas", second)
    audit = rfx.audit(rfx.load_device(tmp_path / "x.pdf"), "fcc")
    assert (audit.agrees, len(audit.claims)) == (True, 4 + 1)  # the modes, and their sum
