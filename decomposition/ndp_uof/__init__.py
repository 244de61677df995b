"""Bounds and branch-and-cut for network design with user-optimal flows."""
