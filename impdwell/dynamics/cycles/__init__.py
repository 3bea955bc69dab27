"""Cycles of dwell times: how fast they grow, and the search for the fastest."""
