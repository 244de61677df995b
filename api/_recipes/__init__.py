"""Methods that join a heuristic to an exact method, a module per problem."""
