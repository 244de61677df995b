"""Formulations and the Benders decomposition of hub location."""
