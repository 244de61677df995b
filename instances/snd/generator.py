"""Random less-than-truckload networks."""

from dataclasses import dataclass

import numpy as np

from tightgap.core.options import between
from tightgap.instances.snd.problem import ServiceNetwork

#: What a vehicle covers in a period.
_SPEED = 30


@dataclass(frozen=True)
class ServiceSettings:
    nodes: int = between(6, 2, 300)
    periods: int = between(14, 5, 10_000)
    #: Six times the nodes, unless given.
    shipments: int | None = between(None, 0, 100_000)
    #: The most periods that a shipment has to spare.
    slack: int = between(4, 0, 10_000)
    #: Of a vehicle. Quantities are between 1 and 20.
    capacity: float = between(40.0, 1, 1e9)


def generate(settings: ServiceSettings, seed: int) -> ServiceNetwork:
    """Terminals in a 100 × 100 square, with a service from each to every other."""
    rng, nodes = np.random.default_rng(seed), settings.nodes
    points = rng.uniform(0, 100, (nodes, 2)).round(1)
    duration = np.maximum(1, np.ceil(np.hypot(*(points[:, None] - points).T) / _SPEED)).astype(int)
    count = 6 * nodes if settings.shipments is None else settings.shipments
    origins = rng.integers(nodes, size=count)
    ends = (origins + rng.integers(1, nodes, count)) % nodes
    window = duration[origins, ends] + rng.integers(0, settings.slack + 1, count)
    window = np.minimum(window, settings.periods)
    release = rng.integers(0, settings.periods - window + 1)
    goods = zip(origins, ends, rng.integers(1, 21, count), release, release + window, strict=True)
    return ServiceNetwork(
        name=f"snd-{nodes}-{seed}",
        nodes=nodes,
        periods=settings.periods,
        coordinates=points,
        hold_cost=0.1,
        services=[
            {"from": i, "to": j, "duration": time, "fixed_cost": 100 * time}
            | {"unit_cost": time, "capacity": settings.capacity}
            for (i, j), time in np.ndenumerate(duration)
            if i != j
        ],
        shipments=[
            {"origin": o, "destination": d, "quantity": q, "release": r, "due": due}
            for o, d, q, r, due in goods
        ],
    )
