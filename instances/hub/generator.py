"""Random instances, with flows from a gravity model."""

from dataclasses import dataclass

import numpy as np

from tightgap.core.options import between
from tightgap.instances.hub.problem import HubLocation
from tightgap.instances.validation import LARGEST


@dataclass(frozen=True)
class HubSettings:
    nodes: int = between(25, 1, 5000)
    hubs: int | None = between(None, 1)
    #: A hub's mean fixed cost. Unless given, it is 0 with `hubs`, and else makes about five pay.
    fixed_cost: float | None = between(None, 0, LARGEST)
    #: A hub's mean capacity, as a share of all flow. Unless given, there are no capacities.
    capacity: float | None = between(None, 0, 1e6)
    collection: float = between(1.0, 0)
    transfer: float = between(0.4, 0)
    distribution: float = between(1.0, 0)


def generate(settings: HubSettings, seed: int) -> HubLocation:
    """Towns in a 100 × 100 square, which trade in proportion to their sizes."""
    rng, nodes = np.random.default_rng(seed), settings.nodes
    points, sizes = rng.uniform(0, 100, (nodes, 2)).round(1), rng.lognormal(1, 0.7, nodes)
    flow = np.round(np.outer(sizes, sizes) * rng.uniform(0.5, 1.5, (nodes, nodes)))
    np.fill_diagonal(flow, 0)
    usual = 2.5 * flow.sum() if settings.hubs is None else 0
    mean = usual if settings.fixed_cost is None else settings.fixed_cost
    fixed_cost, capacity = np.round(mean * rng.uniform(0.7, 1.3, nodes), 2), None
    if settings.capacity is not None:
        capacity = np.ceil(settings.capacity * flow.sum() * rng.uniform(0.5, 1.5, nodes))
    return HubLocation(
        name=f"hub-{nodes}-{seed}",
        coordinates=points,
        flow=flow,
        fixed_cost=fixed_cost,
        capacity=capacity,
        collection=settings.collection,
        transfer=settings.transfer,
        distribution=settings.distribution,
        hubs=settings.hubs,
    )
