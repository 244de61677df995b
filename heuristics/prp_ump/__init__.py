"""Searches for periodic well routing."""
