"""Every tolerance that decides whether an answer is feasible or optimal."""

from typing import Any

#: A load or duration may pass its limit by this fraction. It absorbs the rounding of sums.
FEASIBILITY = 1e-9

#: A flow's balance or capacity may be off by this fraction, which is rounding and no more. A wider
#: slack would let a small shipment ride free beside a large one, and so undercut true bounds.
FLOW = 1e-11
#: A time of day may pass a window's end by this fraction. Clocks may count from far back, as Unix
#: time does, so a load's slack would be whole seconds there.
CLOCK = 1e-11
#: What a short sum of floats may be off by, as a fraction of its terms. Bounds give this much away.
ROUNDING = 1e-12
#: A value from a linear program counts as whole if it is this near a whole number.
INTEGRALITY = 1e-6
#: A solver takes a row for met within this, so a smaller value in its solution counts as 0.
SOLVER_FEASIBILITY = 1e-7
#: In the scaled units of a linear program, a reduced cost nearer to 0 than this counts as 0.
REDUCED_COST = 1e-6
#: The relative gap at or below which a solution is called optimal.
OPTIMALITY = 1e-6


def allowed(limit: float) -> float:
    """The most that the checker accepts against `limit`. Bounds must allow all of it."""
    return limit * (1 + FEASIBILITY)


def safely_allowed(limit: float) -> float:
    """What a heuristic may use of `limit`, so that a sum taken in another order still passes."""
    return limit * (1 + FEASIBILITY / 2)


def deadline(latest: Any) -> Any:
    """The last moment that the checker accepts against `latest`. Bounds must allow all of it."""
    return latest * (1 + CLOCK)


def safe_deadline(latest: Any) -> Any:
    """What a heuristic may use of it."""
    return latest * (1 + CLOCK / 2)


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """|objective - bound| / |objective|, or None where that is not known."""
    if objective is None or bound is None:
        return None
    if objective == 0:
        return 0.0 if bound == 0 else None
    return abs(objective - bound) / abs(objective)
