"""The workbench is a JSON API and three browser pages, laid thinly over the library.

Only the routes of `public_api` are offered to programs. The others serve the pages, and may change with them.
"""
