import pytest

from tests.support import EXAMPLE_RULES, FILED

FOURTH = FILED / "4-fcc-and-ised.toml"


def test_json_has_the_documented_shape(cli):
    run = cli("solve", FOURTH, "--for", "distance", "--check", "power-density", "--rules", "fcc", "--format", "json")
    result = run.json["results"][0]
    assert (run.code, result["rule_set"], result["device"]["unit"]) == (0, "fcc", "cm")
    # sqrt(7.37 mW / (4 pi x 1 mW/cm^2))
    assert result["device"]["value"] == result["modes"][0]["value"] == pytest.approx(0.76582, rel=1e-4)
    assert {"transmitter", "mode", "value", "unit"} <= set(result["modes"][0])


def test_text_rounds_toward_safety_and_says_that_the_check_does_not_apply(cli):
    run = cli("solve", FOURTH, "--for", "distance", "--check", "power-density", "--rules", "fcc")
    assert "0.7659 cm" in run.out
    assert "does not apply there" in " ".join(run.out.split())


def test_a_mode_without_an_answer_exits_with_3_and_the_others_are_shown(cli):
    run = cli("solve", FILED / "3-wifi-sub-ghz.toml", "--for", "gain", "--rules", EXAMPLE_RULES)
    assert run.code == 3
    assert "radiated power alone" in run.out
    assert " dBi" in run.out


def test_gain_from_radiated_power_alone_is_refused(cli, write):
    path = write("d.toml", 'format = 1\n[[transmitter]]\nid = "a"\nfrequency = "900 MHz"\neirp = "1 W"\n')
    run = cli("solve", path, "--for", "gain", "--rules", EXAMPLE_RULES)
    assert run.code == 2
    assert run.err.startswith(f"{path}:2: cannot-solve: gain cannot be solved from a radiated power alone")


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["--check", "power-densty"], 'did you mean "power-density"'), (["--set", "distance=1 m"], "both set and solved")],
)
def test_bad_flags_are_refused(cli, flags, message):
    run = cli("solve", FOURTH, "--for", "distance", "--rules", EXAMPLE_RULES, *flags)
    assert run.code == 2
    assert message in run.err


@pytest.mark.parametrize(
    ("target", "sentence"),
    [
        ("gain", "any higher and it fails power-density"),
        ("distance", "any closer and it is needs-evaluation without sar_1g"),
    ],
)
def test_text_says_what_happens_just_past_the_answer(cli, target, sentence):
    assert sentence in " ".join(cli("solve", FOURTH, "--for", target, "--rules", "fcc").out.split())
