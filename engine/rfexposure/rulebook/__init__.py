"""Read rule files, combine them, pick the edition that applies, and evaluate their definitions."""
