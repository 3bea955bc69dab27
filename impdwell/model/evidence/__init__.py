"""Certificates of stability and witnesses of instability."""
