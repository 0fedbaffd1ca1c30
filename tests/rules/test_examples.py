import pytest

from rfexposure.checking.examples import load_examples, run_examples
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.sources import kind_of, read_rule_file
from tests.support import EXAMPLE_RULES

WITH_EXAMPLES = [
    source
    for source in Catalog().files
    if kind_of(source) in ("rule-set", "policy")
    or "examples_file" in source.data
    or (kind_of(source) == "library" and "examples" in source.data)
]


@pytest.mark.parametrize("source", [*WITH_EXAMPLES, read_rule_file(EXAMPLE_RULES)], ids=lambda source: source.name)
def test_the_examples_of_a_rule_file_hold(source):
    outcomes = run_examples(load_examples(Catalog(), source))
    assert outcomes
    assert [
        f"{wrong.place}: {outcome.example.name}: {wrong.name} is {wrong.actual}, not {wrong.expected}"
        for outcome in outcomes
        for wrong in outcome.mismatches
    ] == []
