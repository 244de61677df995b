"""Rerouting on a `Design`, which serves the static problem and the one over time."""
