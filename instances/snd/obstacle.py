"""Why a service network problem has no solution, where one look at the data shows it."""

import numpy as np

from tightgap.instances.commodities import commodity_name
from tightgap.instances.paths import path_lengths
from tightgap.instances.snd.problem import ServiceNetwork


def obstacle(problem: ServiceNetwork) -> str | None:
    a = problem._arrays
    runs = a.capacity > 0
    network = a.tail[runs], a.head[runs], a.duration[runs]
    fastest = path_lengths(problem.nodes, *network, a.origin, a.destination)
    late = np.flatnonzero((a.release + fastest > a.due) & (a.quantity > 0))
    if not len(late):
        return None
    k = late[0]
    why = f"its fastest path takes {fastest[k]:g}" if fastest[k] < np.inf else "it has no path"
    others = f" Nor can {len(late) - 1} more." if len(late) > 1 else ""
    return (
        f"The {commodity_name(problem, k, 'shipment')} cannot arrive in time: it is released at "
        f"{a.release[k]} and due at {a.due[k]}, but {why}.{others}"
    )
