"""This package reads rule files, combines them, picks the edition that applies, and evaluates their definitions."""
