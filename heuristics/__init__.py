"""Private: numba metaheuristics, a folder per problem."""
