"""Logs of measured timing, in the layouts that people have."""
