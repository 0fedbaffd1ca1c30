import re
from types import SimpleNamespace

import pytest

from tests import tiers
from tests.support import ROOT


def test_each_slow_test_that_is_listed_exists():
    def exists(test):
        file, _, function = test.partition("::")
        path = ROOT / "tests" / file
        return path.is_file() and re.search(rf"^def {function or 'test_.*'}\(", path.read_text(encoding="utf-8"), re.M)

    assert [test for test in tiers.QUICK_CASES if not exists(test)] == [], "correct tests/tiers.py"


@pytest.mark.parametrize(
    ("name", "fixtures", "slow"),
    [
        ("tests/test_new.py::test_it", [], False),
        ("tests/test_new.py::test_it", ["page", "browser"], True),
        ("tests/sturdiness/test_fuzz.py::test_it[any]", [], True),
        ("tests/rules/test_severity.py::test_it[mw-fcc@2021]", [], False),
        ("tests/rules/test_severity.py::test_it[mw-jp@2021]", [], True),
    ],
)
def test_a_test_is_quick_unless_it_is_listed_or_needs_another_program(name, fixtures, slow):
    assert tiers.is_slow(SimpleNamespace(nodeid=name, fixturenames=fixtures)) == slow
