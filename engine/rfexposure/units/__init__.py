"""Read, convert and write quantities and decibels. Every value is held linear, in SI units."""
