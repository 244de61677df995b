"""Random instances, in which each feature can be switched on."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from tightgap.core.options import between
from tightgap.instances.vrp.problem import VehicleRouting

#: Minutes in the working day, and at each stop. A vehicle covers one unit of distance a minute.
_DAY, _SERVICE = 600.0, 10.0


@dataclass(frozen=True)
class FleetSettings:
    customers: int = between(50, 1, 1_000_000)
    #: Counts the depots too, and replaces `customers`; every generator takes it.
    nodes: int | None = between(None, 2, 1_000_001)
    depots: int = between(1, 1, 100)
    #: The sizes of vehicle at each depot. Each is half as large again as the one before.
    vehicle_sizes: int = between(1, 1, 10)
    #: The mean number of customers that fill the smallest vehicle.
    route_size: float = between(8.0, 1, 1e6)
    #: What a route of the smallest vehicle costs. Larger ones cost more, but less for each load.
    fixed_cost: float = between(0.0, 0, 1e12)
    #: The mean length of a time window, in a day of 600. With none there are no windows.
    window: float | None = between(120.0, 0, _DAY)
    #: The shares of the customers that hand over a pickup, and that may be left out.
    pickups: float = between(0.0, 0, 1)
    optional: float = between(0.0, 0, 1)
    layout: Literal["uniform", "clustered"] = "uniform"


def generate(settings: FleetSettings, seed: int) -> VehicleRouting:
    """Customers in a 100 × 100 square. Each can be served alone, from its nearest depot."""
    rng = np.random.default_rng(seed)
    nodes = settings.nodes or settings.customers + settings.depots
    depots = min(settings.depots, nodes - 1)
    points = rng.uniform(0, 100, (nodes, 2))
    if settings.layout == "clustered":
        towns = rng.uniform(10, 90, (max(2, round(nodes**0.5 / 2)), 2))
        points = (rng.choice(towns, nodes) + rng.normal(0, 5, (nodes, 2))).clip(0, 100)
    points[:depots] = rng.uniform(20, 80, (depots, 2)) if depots > 1 else 50
    points, is_customer = np.round(points, 2), np.arange(nodes) >= depots
    away = np.ceil(np.min([np.hypot(*(points - depot).T) for depot in points[:depots]], axis=0))
    delivery = rng.integers(1, 31, nodes) * is_customer
    pickup = np.round(delivery * rng.uniform(0.2, 1.8, nodes)) * (
        rng.random(nodes) < settings.pickups
    )
    smallest = max(
        round(settings.route_size * delivery[depots:].mean()), delivery.max(), pickup.max()
    )
    prize = np.round(rng.uniform(0.1, 1, nodes) * (away + 20))
    fields: dict[str, Any] = {
        "prize": np.where(is_customer & (rng.random(nodes) < settings.optional), prize, np.inf)
    }
    if settings.window is not None:
        middle = rng.uniform(away, _DAY - _SERVICE - away)
        half = rng.uniform(0.25, 0.75, nodes) * settings.window
        fields["earliest"] = np.floor(middle - half).clip(0) * is_customer
        fields["latest"] = np.where(is_customer, np.ceil(middle + half).clip(max=_DAY), _DAY)
    kinds = [
        {
            "start": depot,
            "capacity": round(smallest * 1.5**size),
            "fixed_cost": round(settings.fixed_cost * 1.35**size, 2),
            "distance_cost": round(1.2**size, 2),
        }
        for depot in range(depots)
        for size in range(settings.vehicle_sizes)
    ]
    return VehicleRouting(
        name=f"vrp-{nodes - depots}-{seed}",
        depots=depots,
        coordinates=points,
        delivery=delivery,
        pickup=pickup,
        service=_SERVICE,
        vehicle_types=kinds,
        **fields,
    )
