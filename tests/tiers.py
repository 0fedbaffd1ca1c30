"""Decide which tests are slow. `make test-slow` runs those, and `make test` runs all the others.

A test that this file does not match is quick, so no renaming can take one out of the gate.
"""

# A test that uses one of these needs Chromium or LibreOffice.
SLOW_FIXTURES = {"browser", "recalculated"}

# Each entry is a file or a test function under tests/. In brackets stands the text of those cases that stay quick.
SLOW = [
    # Fuzzing and mutation.
    "documents/test_limits.py",
    "rules/test_mutation.py",
    "sturdiness/test_documents.py",
    "sturdiness/test_fuzz.py",
    "sturdiness/test_tables.py",
    # These start processes.
    "cli/test_check.py::test_jobs_change_nothing_but_the_time",
    "comparison/test_comparison.py",
    "exhibit/test_fonts.py",
    "exhibit/test_formats.py::test_the_same_inputs_give_the_same_bytes",
    "files/test_cache.py",
    "sturdiness/test_caps.py",
    "sturdiness/test_endings.py",
    "test_docs.py::test_the_python_samples",
    "test_wheel.py",
    "web/test_safety.py::test_a_server_killed_in_mid_save_leaves_the_product_whole",
    "web/test_safety.py::test_an_abandoned_request_stops_being_computed",
    "web/test_safety.py::test_ctrl_c_lets_a_save_finish",
    "web/test_safety.py::test_one_ctrl_c_stops_the_server_in_mid_computation",
    # These go through every shipped rule set, or many devices.
    "auditing/test_published.py",
    "authoring/test_new_country.py::test_every_draft_is_strictly_clean_once_it_is_filled_in[fcc@]",
    "checking/test_sweep.py::test_a_row_gets_what_the_same_transmitter_gets_from_check[fcc@]",
    "cli/test_rules_writing.py::test_a_new_file_lints_and_tests_clean[fcc@]",
    "cli/test_rules_writing.py::test_an_export_stands_alone_and_evaluates_identically[fcc@]",
    "exhibit/test_read_back.py::test_it_is_read_and_agrees",
    "rules/test_properties.py[fcc@]",
    "rules/test_revisions.py::test_a_check_can_still_be_removed_with_what_read_it_then",
    "rules/test_severity.py[fcc@]",
    "solving/test_solve.py::test_checking_is_clear_at_the_answers_and_beyond_and_not_just_short_of_them[wearable]",
    "solving/test_solve_against_sweeps.py[fcc@]",
    "test_docs.py::test_a_pages_commands_run[README]",
    "test_tutorial.py",
    # These lint rule files and run their examples many times over.
    "authoring/test_amending.py",
    "authoring/test_omissions.py::test_one_table_is_a_whole_regulation_and_is_not_averaged",
    "authoring/test_slips.py::test_no_slip_ends_in_a_quiet_pass",
    "cli/test_rules_checking.py::test_the_shipped_examples_hold_and_reach_every_row_and_check",
    "cli/test_rules_checking.py::test_the_slips_that_filed_exhibits_print_are_caught",
    "web/test_rules_page.py::test_every_file_of_a_rule_set_is_clean_before_it_is_edited",
]


def split(name):
    """Part a test's name from what stands in its brackets."""
    test, _, case = name.removeprefix("tests/").partition("[")
    return test, case.removesuffix("]")


QUICK_CASES = dict(map(split, SLOW))


def is_slow(item):
    test, case = split(item.nodeid)
    quick_case = QUICK_CASES.get(test, QUICK_CASES.get(test.partition("::")[0]))
    is_listed = quick_case is not None and not (quick_case and quick_case in case)
    return is_listed or not SLOW_FIXTURES.isdisjoint(item.fixturenames)
