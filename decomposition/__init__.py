"""Private: Benders decomposition, Lagrangian bounds, branch-and-cut and the quick bounds."""
