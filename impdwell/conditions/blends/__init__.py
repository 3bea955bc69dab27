"""The search for a blend: the largest of several quadratic functions, which are its layers."""
