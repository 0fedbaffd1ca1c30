"""Lay the files of a rule set over one another, and compile the result."""
