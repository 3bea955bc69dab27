"""The checks of bounds on measures of performance, and of runs that reach a value."""
