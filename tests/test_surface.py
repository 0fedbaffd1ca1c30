"""A program written against a release keeps working. The names of rule entries are held by rules/test_revisions.py."""

import pytest

from rfexposure.rulebook.compat import earlier_releases
from tests.support import ROOT
from tests.surface import breaches, read_surface, surface


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.mark.parametrize("release", [path.stem for path in earlier_releases()])
def test_all_that_a_release_offered_is_still_there(release, today):
    released = read_surface(ROOT / "tests" / "data" / "releases" / release / "surface.txt")
    assert "--strict" in released["rfx check"]
    assert breaches(released, today) == {}


def test_a_loss_or_a_new_demand_is_a_breach_and_an_addition_is_not():
    released = {"rfx check": {"--all", "--strict"}, "rfx init": {"argument1"}, "needs rfx init": {"argument1"}}
    grown = {"rfx check": {"--all", "--strict", "--new"}, "rfx init": {"argument1"}, "needs rfx new": {"argument1"}}
    assert breaches(released, grown) == {}
    broken = grown | {"rfx check": {"--all", "--new"}, "needs rfx check": {"--new"}}
    assert breaches(released, broken) == {"rfx check": ["--strict"], "needs rfx check": ["--new"]}
