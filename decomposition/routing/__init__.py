"""A Lagrangian bound for routing at any size, over routes that may visit a customer again."""
