"""This package lays the files of a rule set over one another, and compiles the result."""
