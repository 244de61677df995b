"""Heuristics for network design with user-optimal trees."""
