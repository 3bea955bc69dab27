"""The one form that every system takes."""
