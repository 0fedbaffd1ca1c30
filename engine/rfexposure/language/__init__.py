"""Parse, check and evaluate the formulas of rule files."""
