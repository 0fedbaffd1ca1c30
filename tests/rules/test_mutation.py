from rfexposure.rulebook.sources import read_rule_file
from tests import mutation
from tests.support import EXAMPLE_RULES

SAMPLE = 60


def test_lint_or_the_examples_catch_95_percent_of_a_seeded_sample():
    mutants = mutation.sample([mutant for mutant in mutation.all_mutants() if mutant.span], SAMPLE)
    survivors = [mutation.describe(mutant) for mutant in mutants if mutation.caught_by(mutant) is None]
    assert len(mutants) == SAMPLE
    assert len(survivors) <= 0.05 * SAMPLE, "\n".join(survivors)


def test_a_number_left_as_it_is_is_not_caught():
    mutants = [mutant for mutant in mutation.all_mutants() if mutant.file.startswith(("rules/fcc", "rules/policies"))]
    assert [mutation.caught_by(mutant, factor="1") for mutant in (mutants[0], mutants[-1])] == [None, None]


def test_every_number_of_a_file_is_altered():
    source = read_rule_file(EXAMPLE_RULES)
    places = [source.place(mutant.path, span=mutant.span) for mutant in mutation.mutants_of(source)]
    numbers = [place.text[place.column - 1 :][: place.width] for place in places]
    assert " ".join(numbers) == "10 100 1 10 400 19.4 1 400 2000 0.97 400 2000 100000 5 50 10 20 2"
