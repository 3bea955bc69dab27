"""Matrices as MATLAB, Octave, Julia and NumPy print them."""
