"""Rule files: their models, how they combine, which edition applies, and what their definitions evaluate to."""
