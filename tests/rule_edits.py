"""Edited copies of rule files, for the tests of the rule tools."""

import shutil

from tests.support import EXAMPLE_RULES, ROOT


def replaced(text, *changes):
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new)
    return text


def example_with(*changes):
    """The text of the invented regulator's file, with each (old, new) replaced."""
    return replaced(EXAMPLE_RULES.read_text(encoding="utf-8"), *changes)


def amendment(body, id="ours", revision=1):
    """An amendment to example@2030, which must then be in a rule folder."""
    listed = f'revisions = [{{ revision = {revision}, date = 2030-01-01, reason = "A test." }}]'
    return (
        f'format = 1\nid = "{id}"\nedition = "2030"\nrevision = {revision}\n{listed}\nextends = "example@2030"\n{body}'
    )


def device(name, power, frequency="900 MHz", distance="20 cm", more=""):
    inputs = f'frequency = "{frequency}"\npower = "{power}"\ngain = "0 dBi"\ndistance = "{distance}"\n{more}'
    return f'format = 1\n[device]\nname = "{name}"\n[[transmitter]]\nid = "radio"\n{inputs}\n'


def slip_in_shipped_rules(monkeypatch, tmp_path, folder, old, new):
    """Stands a copy in for the shipped rules, with the first `old` outside the examples of one folder made `new`."""
    shutil.copytree(ROOT / "rules", tmp_path / "rules")
    files = sorted(path for path in (tmp_path / "rules" / folder).glob("*.toml") if "examples" not in path.name)
    path = next(path for path in files if old in path.read_text(encoding="utf-8"))
    path.write_text(path.read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8")
    monkeypatch.setattr("rfexposure.files.shipped.ROOT", tmp_path.resolve())
    monkeypatch.setattr("rfexposure.files.shipped.RULES", tmp_path.resolve() / "rules")
