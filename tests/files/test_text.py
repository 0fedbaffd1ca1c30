"""Manifests and rule files, however an editor saved them."""

import pytest

import rfexposure as rfx
from rfexposure.files.source import read_source
from tests.support import EXAMPLE_RULES, FILED, rule_text

MANIFEST = """format = 1
[[transmitter]]
id = "radio"
frequency = "2402-2480 MHz"
target_power = "100000 µW ± 3 dB"
gain = "-3 dBi"
distance = "20 cm"
"""
SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "western": lambda text: text.encode("cp1252"),
    "chinese": lambda text: text.replace("µ", "μ").encode("gbk"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "non-breaking spaces": lambda text: text.replace(" ", "\xa0").encode(),
}
TYPED = {
    "dashes": lambda text: text.replace("2402-", "2402–").replace('"-3', '"−3').encode(),
    "mu": lambda text: text.replace("µ", "μ").encode(),
    "u": lambda text: text.replace("µ", "u").encode(),
}


@pytest.mark.parametrize("way", SAVED | TYPED)
def test_a_manifest(cli, tmp_path, way):
    path = tmp_path / "device.toml"
    path.write_bytes((SAVED | TYPED)[way](MANIFEST))
    checks = cli("check", path, "--rules", "fcc", "--format", "json").json["results"][0]["modes"][0]["checks"]
    assert [each["value"] for each in checks if each["id"] == "power-density"] == pytest.approx([100 / 5026.548])


@pytest.mark.parametrize("way", SAVED)
def test_a_rule_file_keeps_its_digest(tmp_path, write, way):
    text = f"# ± 1 dB\n{EXAMPLE_RULES.read_text(encoding='utf-8')}"
    path = tmp_path / "saved.toml"
    path.write_bytes(SAVED[way](text))
    assert read_source(path).sha256 == read_source(write("plain.toml", text)).sha256


@pytest.mark.parametrize(("dash", "micro"), [("-", "u"), ("–", "µ"), ("−", "μ")])
def test_dashes_and_micro_in_a_rule_file(cli, write, dash, micro):
    body = f"""[bands.ours]
range = "2402{dash}2480 MHz"
[tables.levels]
by = {{ f = "frequency / 1 MHz" }}
columns = {{ p = "{micro}W" }}
rows = [{{ band = "{dash}1 < f <= 3000", p = "3000 {dash} f" }}]
[checks.c]
kind = "exemption"
value = "power"
limit = "levels.p {dash} 20 {micro}W"
unit = "{micro}W"
"""
    device = write("device.toml", 'format = 1\n[[transmitter]]\nid = "a"\nfrequency = "ours"\npower = "0.1 mW"')
    run = cli("check", device, "--rules", write("ours.toml", rule_text(body)), "--format", "json")
    assert run.json["results"][0]["modes"][0]["checks"][0]["limit"] == pytest.approx(3000 - 2480 - 20)


def test_a_stray_byte_in_utf8_is_placed_and_garbles_no_name(cli, tmp_path):
    path = tmp_path / "device.toml"
    path.write_bytes('format = 1\n[device]\nname = "Québec Gégä"\n'.encode() + b'model = "Li\xeb"\n')
    run = cli("check", path)
    assert run.code == 2
    assert "device.toml:4" in run.err
    assert "save the file as UTF-8" in run.err


def report_with_lab(cli, tmp_path, name, encoding):
    profile = tmp_path / "lab.toml"
    profile.write_bytes(f'format = 1\nkind = "profile"\nname = "{name}"\n'.encode(encoding))
    run = cli("report", FILED / "2-bluetooth.toml", "--rules", "fcc", "--profile", profile, "-o", tmp_path / "x.md")
    doubts = [line for line in run.err.splitlines() if "doubtful-encoding" in line]
    return (tmp_path / "x.md").read_text(encoding="utf-8"), doubts


@pytest.mark.parametrize(
    ("name", "encoding"), [("한국시험연구원", "cp949"), ("无线检测中心", "gbk"), ("Prüflabor", "cp1252")]
)
def test_a_labs_name_heads_the_exhibit_in_its_own_script(cli, tmp_path, name, encoding):
    assert name in report_with_lab(cli, tmp_path, name, encoding)[0]


@pytest.mark.parametrize(("name", "encoding"), [("한빛", "cp949"), ("한국시험연구원", "cp949"), ("Měření", "cp1250")])
def test_a_code_page_in_doubt_is_said_once_with_the_other_spellings(cli, tmp_path, name, encoding):
    (doubt,) = report_with_lab(cli, tmp_path, name, encoding)[1]
    assert "lab.toml:3: warning" in doubt
    assert f'"{name}"' in doubt


@pytest.mark.parametrize(
    ("name", "encoding"), [("Prüflabor", "cp1252"), ("Québec ± 5 µW/cm²", "cp1252"), ("한빛", "utf-8")]
)
def test_a_reading_that_has_no_rival_is_not_remarked_on(cli, tmp_path, name, encoding):
    assert report_with_lab(cli, tmp_path, name, encoding)[1] == []


def test_a_program_is_warned_of_a_table_in_doubt(tmp_path):
    table = "Mode,Frequency (MHz),Power (dBm),Gain (dBi),Distance (cm)\n한빛,2412,16,2,20\n"
    (tmp_path / "t.csv").write_bytes(table.encode("cp949"))
    with pytest.warns(UserWarning, match='t.csv:2: .*"한빛"'):
        rfx.load_device(tmp_path / "t.csv")
