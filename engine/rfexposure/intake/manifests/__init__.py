"""This package assembles the manifest of each device in a document, with the place of every value, and saves it."""
