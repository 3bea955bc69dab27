"""Exact numbers, times and matrices."""
