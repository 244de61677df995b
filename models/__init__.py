"""Private: the Pyomo formulations."""
