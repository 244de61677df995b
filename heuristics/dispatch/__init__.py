"""Ejection chains at one terminal."""
