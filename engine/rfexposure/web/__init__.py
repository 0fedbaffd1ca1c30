"""The workbench: a JSON API and two pages, as a thin layer over the library."""
