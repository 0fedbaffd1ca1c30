import copy
import json
import random
import re
import tomllib

import pytest

from rfexposure.diagnostics import InputError
from rfexposure.workspace.rewriting import rewritten
from tests.support import ROOT

TEXT = """\
# The gateway, as filed.
format = 1

[device]
name   = 'Gateway'   # as on the label
tested = 2030-01-31
distance = "20 cm"

# The main radio.
[[transmitter]]
id = "wifi"
mode = [  # from the lab's table
  # the low band
  { name = "b", power = "20 dBm" },  # worst
  { name = "g", power = "18 dBm" }   # typical
]

# Only for pairing.
[[transmitter]]
id = "ble"
duty_cycle = 1.0

  [[transmitter.mode]]
  name = "1M"

# The end.
"""


def edit(change, text=TEXT, name="a.toml"):
    """The manifest goes through JSON, as it does to a browser and back."""
    parsed = json.loads(text) if name.endswith(".json") else tomllib.loads(text)
    data = json.loads(json.dumps(parsed, default=str).replace("1.0", "1"))
    change(data)
    return rewritten(text.encode(), name, data).decode()


def modes(data):
    return data["transmitter"][0]["mode"]


CHANGES = {
    "nothing": (lambda d: None, "", ""),
    "a value": (lambda d: d["device"].update(name="Hub"), "'Gateway'", '"Hub"'),
    "a new key": (lambda d: d["device"].update(model="G-1"), '"20 cm"\n', '"20 cm"\nmodel = "G-1"\n'),
    "a key less": (lambda d: d["device"].pop("distance"), 'distance = "20 cm"\n', ""),
    "a key at the top": (lambda d: d.update(simultaneous=[]), "format = 1\n", "format = 1\nsimultaneous = []\n"),
    "a key before a heading": (lambda d: d["transmitter"][1].update(gain="0 dBi"), "1.0\n", '1.0\ngain = "0 dBi"\n'),
    "a cell": (lambda d: modes(d)[0].update(power="21 dBm"), "20 dBm", "21 dBm"),
    "a new cell": (lambda d: modes(d)[1].update(gain="2 dBi"), '"18 dBm" }', '"18 dBm", gain = "2 dBi" }'),
    "a cell less": (lambda d: modes(d)[1].pop("name"), 'name = "g", ', ""),
    "a new row": (lambda d: modes(d).append({"name": "n"}), "}   # typical\n", '},   # typical\n  { name = "n" }\n'),
    "a row less": (
        lambda d: modes(d).pop(0),
        '  # the low band\n  { name = "b", power = "20 dBm" },  # worst\n',
        "",
    ),
    "a section less": (lambda d: d["transmitter"].pop(0), TEXT[TEXT.index("# The main") : TEXT.index("# Only")], ""),
    "a new section": (lambda d: d["transmitter"].append({"id": "x"}), '"1M"\n', '"1M"\n\n[[transmitter]]\nid = "x"\n'),
    "no inner section": (lambda d: d["transmitter"][1].pop("mode"), '  [[transmitter.mode]]\n  name = "1M"\n\n', ""),
}


@pytest.mark.parametrize("newline", ["\n", "\r\n"], ids=["unix", "windows"])
@pytest.mark.parametrize("case", CHANGES)
def test_only_what_changes_is_touched(case, newline):
    change, old, new = CHANGES[case]
    assert old in TEXT
    assert edit(change, TEXT.replace("\n", newline)) == TEXT.replace(old, new).replace("\n", newline)


def test_a_comment_stays_with_its_transmitter_when_one_goes_and_the_other_changes():
    def change(data):
        del data["transmitter"][0]
        data["transmitter"][0]["duty_cycle"] = "50 %"

    text = edit(change)
    assert '# Only for pairing.\n[[transmitter]]\nid = "ble"\nduty_cycle = "50 %"\n' in text
    assert "main radio" not in text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_encoding_is_kept(encoding):
    assert rewritten("a = 1 # µ".encode(encoding), "a.toml", {"a": 2}) == "a = 2 # µ".encode(encoding)


def test_mixed_line_ends_are_kept():
    assert edit(lambda d: d.update(b=3), "a = 1\r\nb = 2\nc = 3\r\n") == "a = 1\r\nb = 3\nc = 3\r\n"


def test_dotted_keys_stay_dotted():
    text = 'device.name = "A"  # one\nformat = 1\n'
    assert edit(lambda d: d["device"].update(model="B"), text) == text.replace("format", 'device.model = "B"\nformat')


def test_a_layout_that_cannot_be_edited_keeps_its_comments():
    text = edit(lambda d: d["a"]["b"].update(d=2), 'a = { b.c = 1, e = "#no", b.f = 2 }  # why\n')
    assert tomllib.loads(text) == {"a": {"b": {"c": 1, "d": 2, "f": 2}, "e": "#no"}}
    assert text.count("# why") == 1


def test_json_keeps_its_layout():
    text = '{\n\t"format": 1,\n\t"transmitter": [{"id": "a"}]\n}\n'
    edited = edit(lambda d: d.update(transmitter=[{"id": "a"}, {"id": "é"}], notes=[]), text, "a.json")
    assert edited == '{\n\t"format": 1,\n\t"transmitter": [{"id": "a"}, {"id": "é"}],\n\t"notes": []\n}\n'


def test_a_null_is_refused():
    with pytest.raises(InputError, match="cannot be written as TOML"):
        edit(lambda d: d["device"].update(name=None))


def containers(value):
    if isinstance(value, dict | list):
        yield value
        for each in value.values() if isinstance(value, dict) else value:
            yield from containers(each)


def disturb(data, chance):
    target = chance.choice([each for each in containers(data) if each])
    step = chance.choice(list(target) if isinstance(target, dict) else range(len(target)))
    action = chance.choice(["remove", "change", "add"])
    if action == "remove":
        del target[step]
    elif action == "change":
        target[step] = chance.choice(['a "#" b', 2.5, True, [], {}, ["x"], {"k": 1}, [{"k": 1}]])
    elif isinstance(target, dict):
        target[f"new key {chance.random()}"] = chance.choice(["x", [{"k": 1}], {"k": 1}])
    else:
        target.insert(step, copy.deepcopy(target[step]))


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.stem)
def test_random_edits_say_what_was_asked_and_are_made_in_place(path):
    # Writing the file afresh would lose this spacing.
    text = re.sub(r"(?m)^format = 1", "format  =  1", path.read_text(encoding="utf-8"))
    chance = random.Random(path.name)
    for _ in range(40):
        data = tomllib.loads(text)
        for _ in range(chance.randint(1, 4)):
            disturb(data, chance)
        data["format"] = 1
        edited = rewritten(text.encode(), "a.toml", data).decode()
        assert tomllib.loads(edited) == data
        assert "format  =  1" in edited
