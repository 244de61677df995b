"""Random instances, in the style of Dethloff's."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tightgap.core.options import between
from tightgap.instances.generating import require_at_most
from tightgap.instances.validation import LARGEST
from tightgap.instances.vrpspd.problem import VRPSPD

_MOST_ASYMMETRIC_NODES = 6001


@dataclass(frozen=True)
class RoutingSettings:
    customers: int = between(50, 1, 1_000_000)
    #: Counts the depot too, and replaces `customers`; every generator takes it.
    nodes: int | None = between(None, 2, 1_000_001)
    #: The mean number of customers that fill a vehicle, unless `capacity` is given.
    route_size: float = between(8.0, 1, LARGEST)
    capacity: float | None = between(None, 0)
    layout: Literal["uniform", "clustered"] = "uniform"
    #: Each arc is lengthened by a random share up to this, in each direction apart.
    asymmetry: float = between(0.0, 0, 100)
    vehicles: int | None = between(None, 1)
    service: float = between(0.0, 0)
    max_duration: float | None = between(None, 0)


def generate(settings: RoutingSettings, seed: int) -> VRPSPD:
    """Customers in a 100 × 100 square; a pickup is 0.2 to 1.8 times the delivery."""
    rng = np.random.default_rng(seed)
    nodes = settings.nodes or settings.customers + 1
    if settings.asymmetry:
        what = "nodes with a matrix, which asymmetry needs"
        require_at_most(_MOST_ASYMMETRIC_NODES, nodes, what, "customers")
    points = rng.uniform(0, 100, (nodes, 2))
    if settings.layout == "clustered":
        towns = rng.uniform(10, 90, (max(2, round(nodes**0.5 / 2)), 2))
        points = rng.choice(towns, nodes) + rng.normal(0, 5, (nodes, 2))
    points[0] = 50
    delivery = rng.integers(1, 31, nodes).astype(float)
    pickup = np.round(delivery * rng.uniform(0.2, 1.8, nodes))
    delivery[0] = pickup[0] = 0
    fitting = max(round(settings.route_size * delivery[1:].mean()), delivery.max(), pickup.max())
    problem = VRPSPD(
        name=f"vrpspd-{nodes - 1}-{seed}",
        coordinates=np.round(points, 2),
        delivery=delivery,
        pickup=pickup,
        capacity=fitting if settings.capacity is None else settings.capacity,
        vehicles=settings.vehicles,
        service=settings.service,
        max_duration=settings.max_duration,
    )
    if not settings.asymmetry:
        return problem
    matrix = problem.distance
    detours = 1 + rng.uniform(0, settings.asymmetry, matrix.shape)
    return problem.replace(distance=np.round(matrix * detours, 2))
