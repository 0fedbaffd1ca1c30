"""This package turns the figures typed in a form into an ordinary amendment file."""
