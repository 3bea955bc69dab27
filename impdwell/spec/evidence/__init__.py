"""Certificate and witness files, read and written."""
