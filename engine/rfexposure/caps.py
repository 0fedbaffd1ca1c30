"""These caps bound what a file may ask of the program. Each is well above real use."""

TEXT_FILE_BYTES = 5_000_000
TABLE_FILE_BYTES = 20_000_000
PDF_FILE_BYTES = 100_000_000
PAGES = 2_000
# Characters, and things drawn, on one page.
PAGE_MARKS = 100_000
READING_SECONDS = 120
UNPACKED_BYTES = 100_000_000
TABLE_ROWS = 200_000
TABLE_COLUMNS = 200
TABLE_CELLS = 3_000_000
CELL_LENGTH = 32_767
# Figures with a unit outside the tables of modes.
STATEMENTS = 20_000
MODES = 20_000
# A table this long has more rows than one device may have modes, whatever its headings and notes.
LONG_TABLE_ROWS = MODES + 1_000
NESTING = 64
LIST_LENGTH = 256
QUANTITY_LENGTH = 200
EXPRESSION_LENGTH = 2_000
EXPRESSION_DEPTH = 64
DERIVATION_DEPTH = 200
RULE_SET_SIZE = 50_000
RULE_SET_ENTRIES = 2_000
BANDED_ROWS = 500
INCLUDE_DEPTH = 16
# Each saved change to a rule set extends the one before.
AMENDMENT_DEPTH = 100
UNIT_EXPONENT = 12
DECIMAL_EXPONENT = 100
FREQUENCY_POINTS = 500_000
# Frequencies tried, times the size of the rule set.
WORK = 1_000_000_000
# Cases in all the trials of a document's doubts. Any doubt beyond them is open.
TRIAL_CASES = 200_000
GROUP_MEMBERS = 100_000
FAULTS = 200
