"""What the system does, in floating point: eigenvalues, cycles and trajectories.

Nothing here is a proof. A cycle that it finds counts once the checker has accepted it.
"""
