"""Run a rule file's examples as a test, and report what failed, why, and what they leave untested."""

from __future__ import annotations

from dataclasses import dataclass, field

from rfexposure.assessment.results import OPTIONAL, CheckResult, ModeResult, SumResult
from rfexposure.checking.coverage import Unreached, unreached
from rfexposure.checking.examples import (
    Mismatch,
    Outcome,
    conditional_named,
    has_examples,
    load_examples,
    run_borrowed,
    run_examples,
)
from rfexposure.explaining.point import Point
from rfexposure.explaining.trace import Step, Tracer, trace_check, trace_sum
from rfexposure.files.source import Source
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.sources import file_name, identity, is_scheme, is_shipped


@dataclass(slots=True)
class Failure:
    """A failure is one expected answer that the rules do not give."""

    example: str
    name: str
    expected: str
    actual: str
    source: str
    trace: Step | None = field(default=None, metadata=OPTIONAL)
    hint: str | None = field(default=None, metadata=OPTIONAL)


@dataclass(slots=True)
class Inherited:
    """Inherited examples are the parent's, run under an amendment to show what moves. They fail no test."""

    rules: str
    examples: int
    changed: int
    changes: list[Failure]


@dataclass(slots=True)
class TestReport:
    """A report needs at least one example to have `passed`. `examples` and `failed` count each row of a list."""

    __test__ = False

    rules: str
    file: str
    passed: bool
    examples: int
    failed: int
    failures: list[Failure]
    unreached: list[Unreached]
    inherited: Inherited | None = field(default=None, metadata=OPTIONAL)


def run_tests(catalog: Catalog, source: Source, *, compare_parent: bool = True) -> TestReport:
    """Test a rule file. Raises an InputError if the file or its examples do not load."""
    rule_set = catalog.compile(source)
    outcomes = run_examples(load_examples(catalog, source))
    failures = [_failure(each, wrong, _trace(each, wrong.name)) for each in outcomes for wrong in each.mismatches]
    failed = sum(bool(outcome.mismatches) for outcome in outcomes)
    passed = bool(outcomes) and not failed
    untested = unreached(rule_set, outcomes, _answered_for(catalog, source))
    parent = catalog.lineage(source)[-2:-1]
    inherited = _inherited(catalog, source, parent[0]) if parent and compare_parent else None
    return TestReport(rule_set.name, file_name(source), passed, len(outcomes), failed, failures, untested, inherited)


def tested_with(catalog: Catalog, source: Source) -> list[Source]:
    """List a file, and the libraries that it includes itself and that have examples of their own."""
    return [source, *filter(has_examples, _own_libraries(catalog, source))]


def _answered_for(catalog: Catalog, source: Source) -> list[Source]:
    """List the files that a file's examples should cover: no scheme, no tested library, and for a team none shipped."""
    libraries = _own_libraries(catalog, source)
    tested_apart = [library for library in libraries if is_scheme(library) or has_examples(library)]
    beneath = {layer for library in tested_apart for layer in catalog.layers(library)}
    return [source, *(each for each in libraries if each not in beneath and is_shipped(each) == is_shipped(source))]


def _own_libraries(catalog: Catalog, source: Source) -> list[Source]:
    inherited = [layer for parent in catalog.lineage(source)[-2:-1] for layer in catalog.layers(parent)]
    return [layer for layer in catalog.layers(source) if layer not in (source, *inherited)]


def _inherited(catalog: Catalog, source: Source, parent: Source) -> Inherited:
    outcomes: list[Outcome] = []
    for author in filter(has_examples, catalog.layers(parent)):
        held = {each.example.origin for each in run_borrowed(catalog, parent, author) if not each.mismatches}
        outcomes += [each for each in run_borrowed(catalog, source, author) if each.example.origin in held]
    changes = [_failure(outcome, wrong) for outcome in outcomes for wrong in outcome.mismatches]
    return Inherited(identity(parent), len(outcomes), sum(bool(each.mismatches) for each in outcomes), changes)


def _failure(outcome: Outcome, wrong: Mismatch, trace: Step | None = None) -> Failure:
    return Failure(outcome.example.name, wrong.name, wrong.expected, wrong.actual, str(wrong.place), trace, wrong.hint)


def _trace(outcome: Outcome, name: str) -> Step | None:
    """Derive an expected figure. For a verdict, give each check's status and derive the deciding one."""
    rule_set, cases, result = outcome.example.rule_set, outcome.example.plan.cases, outcome.result
    entry = conditional_named(rule_set, name)
    if isinstance(result, ModeResult) and (entry or name in rule_set.named):
        tracer = Tracer(Point(rule_set, cases[0], result.frequency_mhz))
        if name in rule_set.named:
            return tracer.name(name)
        return tracer.formula(name, entry.when, kind="condition") if entry and entry.when else None

    def derive(test: CheckResult | SumResult) -> Step:
        if isinstance(test, CheckResult):
            return trace_check(rule_set, cases[0], test).trace
        return trace_sum(rule_set, cases, test).trace

    test_id, _, part = name.rpartition(".")
    tests: list[CheckResult | SumResult] = [*result.checks]
    if named := next((test for test in tests if test.id == test_id), None):
        step = derive(named)
        return next((child for child in step.children if (child.kind, child.name) == ("formula", part)), step)
    steps = []
    for test in tests:
        detail = test.reason or (f"needs {', '.join(test.needs)}" if test.needs else None)
        children = [derive(test)] if result.worst and test.id == result.worst.id else []
        steps.append(Step("check", test.id, test.status, test.ratio, detail=detail, children=children))
    return Step("formula", "verdict", result.verdict, children=steps)
