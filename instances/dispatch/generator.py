"""Random terminals."""

from dataclasses import dataclass

import numpy as np

from tightgap.core.options import between
from tightgap.instances.dispatch.problem import Dispatch


@dataclass(frozen=True)
class DispatchSettings:
    #: The neighbouring terminals, with one link to each.
    nodes: int = between(10, 1, 2000)
    #: Three times the links, unless given.
    destinations: int | None = between(None, 1, 10_000)
    #: All the freight over all the capacity.
    load: float = between(1.2, 0.01, 100)
    #: The mean fixed cost. Route costs are between 1 and 19, and hold costs between 20 and 39.
    fixed_cost: float = between(350.0, 0, 1e9)


def generate(settings: DispatchSettings, seed: int) -> Dispatch:
    rng, links = np.random.default_rng(seed), settings.nodes
    count = settings.destinations or 3 * links
    demand, capacity = rng.integers(5, 40, count), rng.uniform(1, 4, links)
    return Dispatch(
        name=f"dispatch-{links}-{seed}",
        fixed_cost=np.round(settings.fixed_cost * rng.uniform(0.3, 1.7, links)),
        capacity=np.ceil(capacity * demand.sum() / capacity.sum() / settings.load),
        demand=demand,
        hold_cost=rng.integers(20, 40, count),
        route_cost=rng.integers(1, 20, (links, count)),
    )
