"""Reading and writing users' files: encodings, positions, structure and whole-or-nothing output."""
