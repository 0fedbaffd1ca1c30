"""This package turns a lab's document into a manifest. It knows about radios, and nothing about file formats."""
