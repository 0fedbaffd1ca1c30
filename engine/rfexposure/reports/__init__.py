"""Results laid out for people and programs: the terminal, CSV, schemas and the exhibit formats."""
