"""The checks on second moments, under random timing."""
