"""Problem files, read and written."""
