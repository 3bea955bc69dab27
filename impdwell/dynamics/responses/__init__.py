"""Responses to steps, loads and signals in floating point, and the timings that make them worst."""
