"""This package reads a lab's tables: where they are on a sheet, what their columns hold, and what each row states.

1. `horizontal` and `transposed` find the tables on a sheet, and give them as a `sheet_layout`.
2. `column_meanings` decides what each column holds, and `column_faults` what is left unclear.
3. `row_reader` makes each row the inputs of a mode, `names` names it, and `claims` takes the results that it prints.
"""
