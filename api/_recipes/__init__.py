"""Methods that join a heuristic to an exact method, a module per problem."""

from dataclasses import dataclass


@dataclass(frozen=True)
class StartOptions:
    """The options of an exact method that has no others."""

    warm_start: bool = True
