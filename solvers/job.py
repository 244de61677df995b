"""What a solver is asked to do, and what it says while it works.

A solver's child process imports this and little else, so that it starts quickly.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from tightgap.core.arrays import Floats

if TYPE_CHECKING:
    from tightgap.solvers.program import Program

#: The relative gap at which solvers stop, safely inside what counts as optimal.
SOLVER_GAP = 1e-7

#: The solvers that are called directly. Any other is reached through Pyomo.
OURS = ("highs", "scip")

#: The one vocabulary for how a solver ended.
Ending = Literal[
    "optimal", "infeasible", "unbounded", "infeasible or unbounded", "stopped", "failed"
]


@dataclass(frozen=True)
class Job:
    program: "Program"
    solver: Any
    seconds: float
    nodes: float
    seed: int
    threads: int
    start: Floats | None = None
    #: Only solutions below this are wanted. If there is none, the solver says "infeasible".
    cutoff: float = math.inf
    #: Whether a row mixes magnitudes, so that the solver must do without its riskier steps.
    is_wide: bool = False
    #: Whether it is one of a heuristic's many small MIPs, whose bounds nobody reads.
    is_probe: bool = False
    #: Whether to solve it in this process, whatever its size.
    is_quick: bool = False
    #: Whether to pass on the solver's log.
    tee: bool = False

    def portable(self) -> "Job":
        """With the program as bare arrays, which can be unpickled without importing SciPy."""
        rows = self.program.matrix
        matrix = SimpleNamespace(indptr=rows.indptr, indices=rows.indices, data=rows.data)
        program: Any = SimpleNamespace(**vars(self.program) | {"matrix": matrix})
        return replace(self, program=program)


class Listener(NamedTuple):
    """`tell` takes ("solution", x), ("bound", value), ("nodes", count) or ("log", text)."""

    tell: Callable[[str, Any], None]
    should_stop: Callable[[], bool]
