"""Thin commands over the Python API. Importing them loads no numerical library."""
