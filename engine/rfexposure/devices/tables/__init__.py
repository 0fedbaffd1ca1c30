"""Lab tables: from the cells of a sheet to the manifest that says the same."""
