"""Read and write users' files: their encodings, positions and structure, and output that is whole or absent."""
