"""Solving a formulation that a modeller has changed, by the fastest way that honours it."""
