"""Heuristics for hub location."""
