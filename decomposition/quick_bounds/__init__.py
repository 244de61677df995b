"""Bounds that take a moment at any size. Every run starts with one."""
