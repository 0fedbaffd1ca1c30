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
    "checking/test_sweep.py::test_a_row_gets_what_the_same_transmitter_gets_from_check[fcc@]",
    "cli/test_rules_comparing.py::test_a_grid_is_compared_cell_by_cell",
    "cli/test_rules_writing.py::test_a_new_file_lints_and_tests_clean[fcc@]",
    "cli/test_rules_writing.py::test_an_export_stands_alone_and_evaluates_identically[fcc@]",
    "devices/test_markets.py::test_an_exhibit_has_only_the_modes_of_its_market",
    "exhibit/test_derivation.py::test_the_printed_numbers_give_the_printed_result",
    "exhibit/test_formats.py::test_a_lab_sets_its_name_and_logo",
    "exhibit/test_formats.py::test_a_users_text_stays_text",
    "exhibit/test_read_back.py::test_it_is_read_and_agrees",
    "intake/test_exposure_kept.py::test_the_search_around_a_table_is_limited",
    "intake/test_round_trip.py",
    "rulebook/test_name_collisions.py::test_renaming_every_shipped_entry_changes_no_ratio[fcc@]",
    "rules/test_example_devices.py::test_an_example_has_its_verdicts_and_the_commands_in_its_comments_work",
    "rules/test_properties.py[fcc@]",
    "rules/test_revisions.py::test_a_check_can_still_be_removed_with_what_read_it_then",
    "rules/test_revisions.py::test_a_teams_copy_of_a_released_rule_set_still_loads_over_todays_libraries",
    "rules/test_severity.py[fcc@]",
    "solving/test_solve.py::test_checking_is_clear_at_the_answers_and_beyond_and_not_just_short_of_them[wearable]",
    "solving/test_solve_against_sweeps.py[fcc@]",
    "test_docs.py::test_a_pages_commands_run[README]",
    "test_tutorial.py",
    # These lint rule files and run their examples many times over.
    "authoring/test_amending.py",
    "authoring/test_new_country.py",
    "authoring/test_omissions.py",
    "authoring/test_slips.py",
    "cli/test_rules_checking.py::test_the_shipped_examples_hold_and_reach_every_row_and_check",
    "cli/test_rules_checking.py::test_the_shipped_files_have_no_fault_and_no_warning",
    "cli/test_rules_checking.py::test_the_slips_that_filed_exhibits_print_are_caught",
    "cli/test_rules_writing.py::test_an_export_lints_and_tests_clean",
    "cli/test_rules_writing.py::test_the_lines_that_an_amendment_offers_are_its_parents_own",
    "cli/test_verify.py::test_a_changed_library_that_is_in_no_archive_is_named_even_if_no_figure_moved",
    "rules/test_add_a_country.py::test_the_page_gives_a_tested_rule_set_and_an_exhibit",
    "rules/test_international.py::test_the_file_on_the_page_corrects_a_figure",
    "web/test_change_page.py",
    "web/test_rules_page.py::test_every_file_of_a_rule_set_is_clean_before_it_is_edited",
    "workspace/test_status.py::test_a_new_rule_file_is_entered_with_its_verdicts_and_can_be_taken_back",
    "workspace/test_status.py::test_a_rule_outdates_its_own_market_and_a_comment_on_it_nothing",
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
