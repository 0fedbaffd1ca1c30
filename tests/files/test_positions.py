import pytest

from rfexposure.diagnostics import InputError
from rfexposure.files.source import parse_source

TOML = '''# a = "not this"
a = "x # y"
b.c = [1, { d = 'z', "e f" = [2, 3] }]

[[t]]
[[t.m]]
v = 1
[[t]]
[[t.m]]
[[t.m]]
v = """
first ] line
second"""
'''


@pytest.mark.parametrize(
    ("path", "line", "text"),
    [
        (("a",), 2, '"x # y"'),
        (("b", "c", 1, "e f", 1), 3, "3"),
        (("t", 0, "m", 0, "v"), 7, "1"),
        (("t", 1, "m", 0), 9, "[[t.m]]"),
        (("t", 1, "absent"), 8, "[[t]]"),
    ],
)
def test_a_toml_value_is_found(path, line, text):
    place = parse_source(TOML, "x.toml").place(path)
    assert (place.line, place.text[place.column - 1 :][: place.width]) == (line, text)


def test_a_span_within_a_multi_line_string_is_found():
    place = parse_source(TOML, "x.toml").place(("t", 1, "m", 1, "v"), span=(13, 19))
    assert (place.line, place.column, place.text) == (13, 1, 'second"""')


def test_a_json_value_is_found():
    place = parse_source('{"a": [\n {"b": 1},\n {"b":\n  "two"}]}', "x.json").place(("a", 1, "b"))
    assert (place.line, place.column) == (4, 3)


def test_a_json_key_given_twice_is_refused():
    with pytest.raises(InputError, match=r'x\.json:2: .*"power" is given twice'):
        parse_source('{"power": "1 W",\n"power": "1 mW"}', "x.json")


def test_a_repeated_key_is_placed_in_its_own_object():
    with pytest.raises(InputError) as caught:
        parse_source('{"a": {"power": 1,\n"power": 2},\n"b": {"power": 3}}', "d.json")
    assert caught.value.diagnostics[0].place.line == 2
