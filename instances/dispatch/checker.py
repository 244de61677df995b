"""The rules and the cost of a dispatch decision."""

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.check import Check, Solution
from tightgap.core.errors import InputError
from tightgap.core.tolerances import FLOW, ROUNDING
from tightgap.instances.dispatch.problem import Dispatch
from tightgap.instances.validation import array, indices

_FORM = '{"open": [link, ...], "shipped": [[amount by destination], ...]}'


def plain(solution: Solution) -> Solution:
    opened = indices("open", solution.get("open"), _FORM)
    return {"open": opened, "shipped": shipped_of(solution).tolist()}


def shipped_of(solution: Solution) -> Floats:
    rows = solution.get("shipped")
    if not isinstance(rows, list | tuple | np.ndarray):
        raise InputError(f"shipped must be a list of rows: a solution is {_FORM}")
    return array("shipped", rows, (None, None), signed=True) if len(rows) else np.zeros((0, 0))


def check(problem: Dispatch, solution: Solution) -> Check:
    opened, shipped = set(indices("open", solution.get("open"), _FORM)), shipped_of(solution)
    links, destinations = shape = problem.route_cost.shape
    if strangers := [f"{link} is not a link" for link in opened if not 0 <= link < links]:
        return Check(None, tuple(strangers))
    if shipped.shape != shape and (links or len(shipped)):
        return Check(None, (f"shipped must have {links} rows of {destinations} amounts",))
    shipped, demand, is_open = shipped.reshape(shape), problem.demand, np.zeros(links, bool)
    is_open[list(opened)] = True
    load, sent = shipped.sum(axis=1), shipped.sum(axis=0)
    broken = [
        f"link {problem._link(j)} ships a negative amount to {problem.label(k)}"
        for j, k in np.argwhere(shipped < -FLOW * demand)
    ]
    broken += [
        f"link {problem._link(j)} ships {load[j]:.10g}, but is not open"
        for j in np.flatnonzero(~is_open & (shipped > FLOW * demand).any(axis=1))
    ]
    broken += [
        f"link {problem._link(j)} ships {load[j]:.10g}, above its capacity {problem.capacity[j]:g}"
        for j in np.flatnonzero(load > problem.capacity * (1 + FLOW))
    ]
    broken += [
        f"{sent[k]:.10g} is shipped to {problem.label(k)}, but only {demand[k]:.10g} waits"
        for k in np.flatnonzero(sent > demand * (1 + FLOW))
    ]
    details = {
        "fixed": float(problem.fixed_cost @ is_open),
        "transport": float((problem.route_cost * shipped).sum()),
        "holding": float(problem.hold_cost @ held(problem, sent)),
    }
    return Check(sum(details.values()), tuple(broken), details)


def held(problem: Dispatch, sent: Floats) -> Floats:
    """What is left by destination. A rounding error is not, or a dear hold would magnify it."""
    left = problem.demand - sent
    return np.where(left > ROUNDING * problem.demand, left, 0.0)
