"""Lay out what each command prints for people to read."""
