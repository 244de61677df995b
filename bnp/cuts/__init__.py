"""Separation of the valid inequalities that tighten the routing relaxations."""
