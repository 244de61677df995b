"""A mixed-integer program as plain arrays, and what a solver says while it works on one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from tightgap.core.arrays import Flags, Floats, Ints

#: The relative gap at which solvers stop, safely inside what counts as optimal.
SOLVER_GAP = 1e-7

#: The one vocabulary for how a solver ended.
Ending = Literal["optimal", "infeasible", "stopped", "failed"]


@dataclass(frozen=True)
class Program:
    """Minimise cost·x + offset with row_lower ≤ Ax ≤ row_upper; A is stored by rows."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Flags
    starts: Ints
    columns: Ints
    values: Floats
    row_lower: Floats
    row_upper: Floats


@dataclass(frozen=True)
class Job:
    program: Program
    solver: str
    seconds: float
    nodes: float
    seed: int
    threads: int
    #: Values of some variables, by column, to be completed into a warm start.
    partial_start: dict[int, float] = field(default_factory=dict)
    #: Or else a whole solution.
    start: Floats | None = None
    #: Whether it is one of a heuristic's many small MIPs, whose bounds nobody reads.
    is_probe: bool = False


class Listener(NamedTuple):
    """`tell` takes ("solution", x), ("bound", value), ("nodes", count) or ("start", verdict)."""

    tell: Callable[[str, Any], None]
    should_stop: Callable[[], bool]
