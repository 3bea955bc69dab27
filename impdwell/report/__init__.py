"""Results as tables, JSON and pictures. Nothing here prints."""
