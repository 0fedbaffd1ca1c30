"""Raise each number in the shipped rules by 10 %, in turn, and count how many lint or the examples catch.

    python -m tests.mutation [--jobs 2] [--sample 100] [FILE...]

The numbers are those of banded tables (edges, cells, variables) and of formulas (values, checks, sums, scopes and
every condition). Zero is left out, as 10 % does not change it, and so are invariants, which are tests themselves.
Grid cells and headings are altered too, and counted apart.
"""

import argparse
import copy
import random
import re
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from rfexposure.checking.coverage import reached_by
from rfexposure.checking.examples import has_examples, load_examples, run_examples
from rfexposure.diagnostics import InputError
from rfexposure.files.source import Source
from rfexposure.language.syntax import parse
from rfexposure.rulebook.catalog import Catalog, known_files
from rfexposure.rulebook.lint import find_faults
from rfexposure.rulebook.loading.models import SHARED_KEYS, ValueModel
from rfexposure.rulebook.sources import POLICY, kind_of

FORMULA_KEYS = {"formula", "when", "value", "limit", "term", "pair", "tie_break", "linear_when"}
ROW_LISTS = {"rows", "amend_rows", "split_rows"}
ROW_WORDING = {"cite", "evidence", "column_evidence", "jump"}
DIGITS = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


class Mutant(NamedTuple):
    """The number at `span` in the text at `path`; with no span, the value at `path` is the number."""

    file: str
    path: tuple
    span: tuple[int, int] | None

    @property
    def group(self):
        return "formulas and banded tables" if self.span else "grids"


@cache
def shipped_files():
    catalog = Catalog()
    catalog.folders = []
    return catalog, {source.name: source for source in known_files(catalog)}


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))
    else:
        yield path, value


def is_formula(path):
    section, *within = path
    if section == "tables":
        is_cell = len(within) > 2 and within[-3] in ROW_LISTS and within[-1] not in ROW_WORDING
        return is_cell or within[-2:-1] == ["by"]
    if section == "values":
        # Any key that a value does not have is a choice, and a value that is only text is its formula.
        if len(within) == 1:
            return within[0] not in SHARED_KEYS
        return within[1] == "formula" or within[1] not in (*ValueModel.model_fields, "chosen_by")
    if section in ("grids", "checks", "sums", "requirements", "referrals", "notes", "statements"):
        return path[-1] in FORMULA_KEYS or path[-1] == "by"
    return path == ("scope",)


def mutants_of(source):
    for path, value in leaves(source.data):
        if isinstance(value, str) and is_formula(path):
            # A chained comparison holds its middle term twice.
            starts = sorted({node.start for node in parse(value).walk() if node.kind == "number"})
            numbers = (DIGITS.search(value, start) for start in starts)
            yield from (Mutant(source.name, path, number.span()) for number in numbers if float(number[0]))
        elif path[0] == "grids" and isinstance(path[-1], int) and value:
            yield Mutant(source.name, path, None)


def all_mutants():
    return [mutant for source in shipped_files()[1].values() for mutant in mutants_of(source)]


def mutated(mutant, factor):
    source = shipped_files()[1][mutant.file]
    holder = data = copy.copy(source.data)
    for step in mutant.path[:-1]:
        holder[step] = holder = copy.copy(holder[step])
    value = holder[mutant.path[-1]]
    if mutant.span:
        start, end = mutant.span
        holder[mutant.path[-1]] = f"{value[:start]}{Decimal(value[start:end]) * Decimal(factor):f}{value[end:]}"
    else:
        holder[mutant.path[-1]] = value * float(factor)
    changed = Source(source.name, data, source.text, source.path)
    changed.__dict__["_positions"] = source._positions
    return changed


@cache
def users_of(file):
    """The files whose lint and examples an altered file bears on, itself first."""
    catalog, files = shipped_files()
    source = files[file]
    others = [other for other in files.values() if other is not source and source in catalog.layers(other)]
    return [source, *sorted(others, key=lambda other: not has_examples(other))]


@cache
def baseline(source):
    """A file's examples, each with the entries that it reaches. A fault already there would pass for a catch."""
    catalog = shipped_files()[0]
    outcomes = run_examples(load_examples(catalog, source))
    if any(outcome.mismatches for outcome in outcomes) or errors_in(catalog.compile(source)):
        raise SystemExit(f"{source.name} fails lint or its examples as it stands")
    return [(outcome.example, reached_by(outcome)) for outcome in outcomes]


def errors_in(rule_set):
    return any(fault.severity == "error" for fault in find_faults(shipped_files()[0], rule_set))


def examples_fail(catalog, user, examples):
    def under_mutant(example):
        policy = None if kind_of(user) == POLICY else next(reversed(example.rule_set.policy_files), None)
        return replace(example, rule_set=catalog.compile(user, policy))

    return bool(examples) and any(outcome.mismatches for outcome in run_examples(list(map(under_mutant, examples))))


def caught_by(mutant, factor="1.1"):
    """What catches a mutant first, or None. The quickest tests are tried first, but a survivor has met them all."""
    original, changed = shipped_files()[1][mutant.file], mutated(mutant, factor)
    catalog = Catalog()
    catalog.folders = []
    catalog.files = [changed if source is original else source for source in shipped_files()[0].files]
    key = ".".join(mutant.path[:2]) if mutant.path[1:] else ".scope"
    part = (key, mutant.path[2:] or mutant.path)
    for user in users_of(mutant.file):
        examples = baseline(user)
        likely = [example for example, parts in examples if part in parts][:12]
        user = changed if user is original else user
        try:
            rule_set = catalog.compile(user)
        except InputError:
            return "lint"
        try:
            rest = [example for example, _ in examples if example not in likely]
            if examples_fail(catalog, user, likely) or examples_fail(catalog, user, rest):
                return "examples"
        except InputError:
            return "examples"
        if errors_in(rule_set):
            return "lint"
    return None


def describe(mutant):
    place = shipped_files()[1][mutant.file].place(mutant.path, span=mutant.span)
    return "\n".join([f"{place}: survives in {'.'.join(map(str, mutant.path))}", *place.excerpt()])


def sample(mutants, size, seed=0):
    return random.Random(seed).sample(mutants, min(size, len(mutants)))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", help="only the files whose names start so, such as rules/fcc")
    parser.add_argument("--sample", type=int, help="try only so many, drawn with a fixed seed")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    mutants = [mutant for mutant in all_mutants() if mutant.file.startswith(tuple(arguments.files or [""]))]
    if not mutants:
        parser.error("there is no number to alter in those files")
    mutants = sorted(sample(mutants, arguments.sample), key=str) if arguments.sample else mutants
    tally = Counter()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for mutant, catcher in zip(mutants, pool.map(caught_by, mutants, chunksize=20), strict=True):
            tally[mutant.group, catcher] += 1
            if catcher is None:
                print(describe(mutant), flush=True)
    for group in sorted({group for group, _ in tally}):
        lint, examples, missed = (tally[group, catcher] for catcher in ("lint", "examples", None))
        caught, total = lint + examples, lint + examples + missed
        print(f"{group}: {caught} of {total} caught ({caught / total:.1%}); {examples} by examples, {lint} by lint")


if __name__ == "__main__":
    main()
