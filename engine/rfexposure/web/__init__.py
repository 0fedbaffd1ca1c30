"""The workbench is a JSON API and three browser pages, laid thinly over the library."""
