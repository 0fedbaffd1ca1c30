"""The form that changes a rule, without the page."""

import math
import re
import tomllib

import numpy as np
import pytest
from pytest import approx

from rfexposure.authoring.amending.form import BandSplit, BranchField, Edits, GridField, TableField, sheets_of
from rfexposure.authoring.amending.proposal import CAUTION, MEANT, Proposal
from rfexposure.authoring.amending.versions import file_name_for
from rfexposure.checking.examples import load_examples, run_examples
from rfexposure.checking.validation import validate
from rfexposure.files.source import parse_source
from rfexposure.language.flagged import FlaggedArray
from rfexposure.rulebook import sampling
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.ruleset import Check
from rfexposure.rulebook.sampling import scenarios_for
from rfexposure.rulebook.sources import RULE_SET, identity
from tests.support import assess

SHIPPED = [identity(source) for source in Catalog().current(RULE_SET)]
SOURCE = {"cite": "Notice 31-1", "reason": "The notice lowers it.", "evidence": "primary"}
GENERAL_S = "tables.general_mpe|1500 <= f <= 100000|1500|s"
GENERAL_UHF_S = "tables.general_mpe|300 <= f <= 1500|300|s"
LINK = """format = 1
[[transmitter]]
id = "link"
frequency = "{}"
eirp = "{}"
distance = "20 cm"
"""


class Team:
    """A folder of rule files, and a person who agrees to all that the form asks."""

    def __init__(self, folder):
        self.folder = folder

    @property
    def catalog(self):
        return Catalog(self.folder)

    def propose(self, rules, figures, thorough=True, **more):
        catalog = self.catalog
        return Proposal(catalog, catalog.find(rules), Edits(figures=figures, **more), thorough=thorough)

    def settle(self, rules, figures, **more):
        asked = self.propose(rules, figures, **SOURCE | more)
        assert asked.faults == []
        accepted = [query.words for query in asked.queries]
        confirmed = {answer.key: answer.computed for case in asked.cases for answer in case.answers}
        return self.propose(rules, figures, accepted=accepted, confirmed=confirmed, **SOURCE | more)

    def save(self, rules, figures, **more):
        """The rule set as it loads from the folder afterwards, where it must be clean."""
        proposal = self.settle(rules, figures, **more)
        assert proposal.is_ready
        path = self.folder / file_name_for(parse_source(proposal.text, "new.toml"))
        with path.open("x", encoding="utf-8") as stream:
            stream.write(proposal.text)
        catalog = self.catalog
        source = catalog.find(proposal.version.name)
        assert source.path == path.resolve()
        assert validate(catalog, source).diagnostics == []
        assert {bool(outcome.mismatches) for outcome in run_examples(load_examples(catalog, source))} == {False}
        return catalog.compile(source)


@pytest.fixture
def team(tmp_path):
    (tmp_path / "team").mkdir()
    return Team(tmp_path / "team")


def fields_of(name):
    catalog = Catalog()
    return [field for sheet in sheets_of(catalog.compile(catalog.find(name))) for field in sheet.fields]


def figure_at(rule_set, name, megahertz, metres=2.0):
    """In its own unit, or None."""
    inputs = {"frequency": FlaggedArray(np.float64(megahertz * 1e6), {}), "distance": FlaggedArray(metres, {})}
    figure = Evaluation(rule_set, inputs).figure(name)
    return float(rule_set.unit_of(name).from_si(figure.data)) if figure.known is True else None


def inside(band):
    low = band.low if band.low > 0 else band.high / 10
    return low + 0.37 * (min(band.high, 10 * low) - low)


def check_cell(rule_set, field, factor):
    """Against Python's own arithmetic on the cell as the shipped file writes it."""
    per_unit = {"Hz": 1e-6, "kHz": 1e-3, "MHz": 1, "GHz": 1e3}[field.entry.model.by["f"].split()[-1]]
    f = inside(field.band)
    names = {"f": f, "fG": f * per_unit / 1e3, "R": 2.0, "sqrt": math.sqrt, "log10": math.log10}
    python = re.sub(r"([\d.]+) dBm", r"10^(\1 / 10 - 3)", field.written).replace("^", "**")  # in a column of watts
    was = 1.0 if field.shown == "–" else eval(python, names)
    expected = was + 10 * math.log10(factor) if field.unit.decibels else factor * was
    assert figure_at(rule_set, f"{field.entry.name}.{field.column}", f * per_unit) == approx(expected), field.key


def check_branch(rule_set, field, factor):
    """Wherever its conditions lead to it, the entry is so many times the branch as it was."""
    is_check = isinstance(field.entry, Check)
    formula = rule_set.checks[field.entry.name].limit if is_check else rule_set.values[field.entry.name].formula
    scenarios = scenarios_for({rule_set: [formula]})
    trial = sampling.SampledRules(rule_set, scenarios, sampling.frequencies([rule_set], a_decade=0))
    evaluator = trial.evaluation.evaluator(formula)
    was, now = evaluator.run(field.branch.node), evaluator.run(formula.tree)
    reached = trial.grid(was.known)
    for condition, holds in field.branch.path:
        reached = reached & trial.grid(evaluator.run(condition).holds if holds else evaluator.run(condition).fails)
    assert reached.any() or now.known is False, field.key  # a scheme's check, for which this country sets no limit
    assert np.allclose(trial.grid(now.data)[reached], factor * trial.grid(was.data)[reached], atol=0), field.key


def scaled(field, factor):
    """An empty cell is taken to have held 1."""
    shown = "1" if field.shown == "–" else field.shown
    if field.unit and field.unit.decibels:
        return f"{float(shown) + 10 * math.log10(factor):.10g}"
    if re.fullmatch(r"[\d.]+", shown):
        return f"{factor * float(shown):.10g}"
    return f"{factor} × ({field.shown})"


@pytest.mark.parametrize("name", SHIPPED)
def test_every_figure_of_a_shipped_rule_set_can_be_changed(team, name):
    """Each by a factor of its own, so that a figure which lands in another's place is noticed."""
    fields = fields_of(name)
    factors = {field.key: round(0.9 - number / 1000, 3) for number, field in enumerate(fields)}
    assert len(factors) == len(fields) > 10
    rule_set = team.save(name, {field.key: scaled(field, factors[field.key]) for field in fields})
    for field in fields:
        if isinstance(field, TableField):
            check_cell(rule_set, field, factors[field.key])
        elif isinstance(field, GridField):
            now = figure_at(rule_set, field.entry.name, field.down, field.across / 1000)
            assert now == approx(factors[field.key] * float(field.written)), field.key
        else:
            assert isinstance(field, BranchField)
            check_branch(rule_set, field, factors[field.key])


@pytest.mark.parametrize("name", SHIPPED)
def test_an_untouched_form_gives_no_file(team, name):
    fields = fields_of(name)
    for retyped in ({}, {b.key: b.shown for b in fields}, {b.key: b.written for b in fields if b.shown != "–"}):
        proposal = team.propose(name, retyped, **SOURCE)
        assert (proposal.figures, proposal.faults, proposal.text, proposal.is_ready) == ([], [], "", False)


def test_a_split_alone_gives_no_file(team):
    assert team.propose("fcc", {}, splits=[BandSplit(table="general_mpe", at=6000)], **SOURCE).text == ""


def test_the_general_limits_come_first():
    assert fields_of("fcc")[0].entry.name == "general_mpe"


@pytest.mark.parametrize(
    ("typed", "expected"), [("f/2000", 0.45), ("4 W/m²", 0.4), ("0.015√f", 0.45), ("0.02 f^0.5", 0.6), ("–", None)]
)
def test_a_cell_takes_what_a_regulation_prints(team, typed, expected):
    assert figure_at(team.save("fcc", {GENERAL_UHF_S: typed}), "general_mpe.s", 900) == approx(expected)


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        *(("0,5", "comma"), ("", "no figure"), ("0", "cannot be zero"), ("-1", "below zero"), ("5 V/m", "V/m")),
        *(("x / 2", '"x"'), ("f /", ""), ("1 - f", "zero or less"), ('"\nformat = 2', "")),
    ],
)
def test_a_fault_is_set_beside_its_cell_and_nothing_is_tried(team, typed, said):
    proposal = team.propose("fcc", {GENERAL_S: typed}, **SOURCE)
    assert (proposal.faults[0].keys, proposal.text, proposal.trial) == ((GENERAL_S,), "", "")
    assert said in proposal.faults[0].message


def test_nothing_is_taken_as_meant_or_as_expected_until_it_is_said(team):
    proposal = team.propose("fcc", {GENERAL_S: "0.5"}, **SOURCE)
    assert (proposal.wanting, proposal.is_ready) == ([MEANT, "answers"], False)
    assert "At 1500 MHz, power density steps from 1 mW/cm² to 0.5 mW/cm²." in [each.words for each in proposal.queries]
    written = tomllib.loads(proposal.text)
    assert written["tables"] == {"general_mpe": {"amend_rows": [{"band": "1500 <= f <= 100000", "s": "0.5"}]}}
    assert "invariants" not in written
    assert [example["expect"] for example in written["examples"]] == [{"general_mpe.s": "0.5 mW/cm^2"}]


def test_a_confirmation_lapses_when_the_figure_changes(team):
    first = team.propose("fcc", {GENERAL_UHF_S: "f/2000"})
    confirmed = {answer.key: answer.computed for case in first.cases for answer in case.answers}
    accepted = [query.words for query in first.queries]
    assert team.propose("fcc", {GENERAL_UHF_S: "f/2000"}, confirmed=confirmed, accepted=accepted, **SOURCE).is_ready
    second = team.propose("fcc", {GENERAL_UHF_S: "f/2500"}, confirmed=confirmed, accepted=accepted, **SOURCE)
    assert second.wanting == [MEANT, "answers"]


def test_a_stated_answer_is_a_second_reading(team):
    case = team.propose("fcc", {GENERAL_UHF_S: "f/200"}).cases[0]
    key, right = case.answers[0].key, f"{float(case.example['given']['frequency'].split()[0]) / 2000}"
    slipped = team.propose("fcc", {GENERAL_UHF_S: "f/200"}, stated={key: right})
    assert [fault.keys for fault in slipped.faults] == [(key,)]
    proposal = team.settle("fcc", {GENERAL_UHF_S: "f/2000"}, stated={key: right})
    assert tomllib.loads(proposal.text)["examples"][0]["expect"] == {"general_mpe.s": f"{right} mW/cm^2"}
    assert "stated by the author" in proposal.text


@pytest.mark.parametrize(
    ("typed", "cautions"),
    [
        ("0.5", []),
        ("1.2", ["Power density is looser over 1500–100000 MHz: 1 → 1.2 mW/cm² at 1500 MHz."]),
        ("0.08", ["12.5 times lower"]),
        ("8", ["If the notice says 8 W/m², that is 0.8 mW/cm².", "is looser"]),
        ("-", ["Power density no longer applies over 1500–100000 MHz."]),
    ],
)
def test_a_looser_limit_and_a_likely_slip_are_called_out(team, typed, cautions):
    found = [each for each in team.propose("fcc", {GENERAL_S: typed}, thorough=False).queries if each.kind == CAUTION]
    for query, words in zip(found, cautions, strict=True):
        assert words in query.words
        assert query.keys == (GENERAL_S,)


def test_a_figure_that_is_no_limit_could_work_either_way(team):
    (query,) = team.propose("fcc", {"values.reflection_factor|ny": "2"}, thorough=False).queries
    assert (query.kind, "may let more pass" in query.words) == (CAUTION, True)


@pytest.mark.parametrize(("lower_owns", "at_edge"), [(False, 0.5), (True, 1.0)])
def test_a_part_of_a_band_is_changed(team, lower_owns, at_edge):
    splits = [BandSplit(table="general_mpe", at=6000, lower_owns=lower_owns), BandSplit(table="general_mpe", at=24000)]
    rule_set = team.save("fcc", {"tables.general_mpe|1500 <= f <= 100000|6000|s": "0.5"}, splits=splits)
    found = [figure_at(rule_set, "general_mpe.s", each) for each in (5999, 6000, 6001, 23999, 24000)]
    assert found == approx([1, at_edge, 0.5, 0.5, 1])


def test_a_waived_invariant_still_holds_the_rest_of_the_table(team):
    team.save("fcc", {GENERAL_S: "0.5"})
    second = team.propose("fcc", {"tables.general_mpe|30 <= f <= 300|30|s": "0.1"}, thorough=False)
    words = [each.words for each in second.queries]
    assert any("30–300 MHz" in each and "five times" in each for each in words)
    assert any("E²/377" in each for each in words)


def test_a_mark_does_not_vouch_for_the_figures_that_are_only_repeated(team):
    assert Catalog().compile(Catalog().find("cn")).values["sar_limit"].model.evidence == "unverified"
    assert team.save("cn", {"values.sar_limit|n": "1.6"}).values["sar_limit"].model.evidence == "unverified"
    both = team.save("cn", {"values.sar_limit|n": "1.5", "values.sar_limit|y": "3"})
    assert both.values["sar_limit"].model.evidence == "primary"


def test_changes_build_on_one_another_beyond_the_depth_of_includes(team):
    first = team.save("in@2012", {"values.sar_mass|": "10"}).header.revision
    for number in range(first + 1, first + 18):
        text = f'format = 1\nid = "in"\nedition = "2012"\nrevision = {number}\nextends = "in@2012"\n'
        (team.folder / f"{number}.toml").write_text(text, encoding="utf-8")
    rule_set = team.save("in@2012", {"values.sar_limit|": "1.2"})
    assert (figure_at(rule_set, "sar_mass", 900), figure_at(rule_set, "sar_limit", 900)) == approx((10, 1.2))


def test_a_dated_change_is_a_new_edition_that_takes_later_corrections(team, cli, write):
    team.save("fcc", {GENERAL_S: "0.5"}, start="2131-01-01")
    team.save("fcc", {"checks.one-milliwatt|": "0.9"})
    link = write("link.toml", LINK.format("5800 MHz", "4 W"))  # 4000 / (4 pi 20^2) = 0.796 mW/cm^2
    check = ("check", link, "--rules", "fcc", "--rules-dir", team.folder, "--format", "json", "--as-of")
    assert [cli(*check, day).json["verdict"] for day in ("2130-12-31", "2131-01-01")] == ["pass", "fail"]
    assert team.catalog.compile(team.catalog.find("fcc@2131")).checks["one-milliwatt"].limit.text == "0.9 mW"


def test_a_date_may_not_displace_another_edition(team):
    team.save("fcc", {GENERAL_S: "0.5"}, start="2131-01-01")
    later = team.propose("fcc@2021", {GENERAL_UHF_S: "f/2000"}, start="2132-01-01")
    assert (later.faults[0].keys, "make the change to fcc@2131" in later.faults[0].help) == (("start",), True)
    earlier = team.propose("fcc@2021", {GENERAL_UHF_S: "f/2000"}, start="2130-01-01")
    assert any("fcc@2131 takes over. It lacks this change" in each for each in earlier.reach)
    same = team.propose("fcc@2131", {GENERAL_UHF_S: "f/2000"}, start="2131-01-01").version
    assert (same.name, same.revision) == ("fcc@2131", 2)


def test_a_change_that_would_break_a_later_edition_is_refused(team):
    team.save("fcc", {GENERAL_S: "0.5"}, start="2131-01-01")
    splits = [BandSplit(table="general_mpe", at=6000)]
    proposal = team.propose("fcc@2021", {"tables.general_mpe|1500 <= f <= 100000|6000|s": "0.8"}, splits=splits)
    assert "fcc@2131 builds on this rule set, and would clear nothing" in proposal.faults[0].message


def test_an_edit_to_a_row_that_is_gone_is_reported(team):
    gone = "tables.general_mpe|1 <= f <= 2|1|s"
    assert team.propose("fcc", {gone: "3"}).lost == [gone]


@pytest.mark.parametrize(("column", "figure"), [("e", "10"), ("h", "0.0265")])
def test_a_field_level_that_is_lowered_alone_is_tested_although_the_density_is_calculated(team, column, figure):
    """12.57 W at 1 m is 1 W/m², under ISED's 1.291. As a plane wave that is 19.4 V/m and 0.0515 A/m."""
    radio = {"frequency": "144 MHz", "eirp": "12.57 W", "distance": "1 m"}
    assert assess("ised@6", radio).verdict == "pass"
    team.save("ised@6", {f"tables.uncontrolled_levels|48 <= f <= 300|48|{column}": figure})
    assert assess("ised@6", radio, flags={"rules_dirs": team.folder}).verdict == "fail"
