"""Semidefinite programs: matrix polynomials, positivity on an interval, and the solvers."""
