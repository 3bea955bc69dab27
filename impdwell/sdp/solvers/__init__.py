"""The solvers: which are there, and how each is called."""
