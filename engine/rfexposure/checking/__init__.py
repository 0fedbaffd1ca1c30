"""This package takes files and flags to results, and validates a team's rule files on the way."""
