"""This package finds the modes that a document gives, each with all its inputs.

`finding` leads. `mode_reader` makes a `mode_row` of each row, or of each power that `from_prose` picks, and completes
it from the `stated_inputs`. Where a reading is open, `choosing` tries each against the `printed_results`.
"""
