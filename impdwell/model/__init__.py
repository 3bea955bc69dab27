"""Frozen data: systems, dwell times, certificates and results. No numerical library is used here."""
