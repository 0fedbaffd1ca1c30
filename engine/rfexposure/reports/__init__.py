"""Lay results out for people and programs: on the terminal, as CSV, as JSON Schemas and in a marked PDF."""
