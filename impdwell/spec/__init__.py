"""Files to the model and back: problem files, data files and certificates."""
