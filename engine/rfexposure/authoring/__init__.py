"""This package helps those who write rule files to start, amend, test, review, compare and export them."""
