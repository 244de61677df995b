"""Exact methods and bounds for routing a fleet."""
