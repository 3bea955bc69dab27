"""Impulsive, sampled-data and switched systems, and their dwell times."""
