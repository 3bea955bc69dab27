"""Frozen data: systems, dwell times, certificates and results."""
