"""Bounds and proofs for periodic well routing."""
