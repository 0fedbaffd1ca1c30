"""Quantities, decibels, and reading values as people type them. Every value is held linear, in SI units."""
