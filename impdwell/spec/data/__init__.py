"""Matrices from data files: .mat, .npy, .npz and CSV."""
