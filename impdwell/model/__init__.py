"""Frozen data: systems, dwell times, certificates and results. It uses no numerical library."""
