"""Heuristics for routing with simultaneous pickup and delivery."""
