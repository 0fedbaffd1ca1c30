"""This package says what the words of labs mean.

The words themselves are data: a heading is added in rules/reading/headings.toml, or in a team's own file with
kind = "headings". `headings_file` is the shape of those files, and `lexicon` answers questions from them.
"""
