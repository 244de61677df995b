"""The papers' own heuristics, kept as they were published."""
