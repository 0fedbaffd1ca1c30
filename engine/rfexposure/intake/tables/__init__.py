"""This package reads a lab's tables: where they are on a sheet, what their columns hold, and what each row states.

1. `horizontal` and `transposed` find the tables on a sheet, each as a `LabTable`.
2. `column_meanings` decides what each column holds, and finds what that leaves unclear.
3. `row_reading` makes a row's `cells` the inputs of a mode, `names` names it, and `claims` takes its printed results.
"""
