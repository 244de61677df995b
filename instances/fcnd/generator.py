"""Random strongly connected networks that can carry their commodities."""

from dataclasses import dataclass

import numpy as np

from tightgap.core.options import between
from tightgap.instances.fcnd.problem import FixedChargeDesign
from tightgap.instances.generating import MOST_LINKS, require_at_most


@dataclass(frozen=True)
class FixedChargeSettings:
    nodes: int = between(15, 2, 3000)
    #: Each node has arcs to and from so many of its nearest.
    neighbours: int = between(5, 1, 3000)
    #: Three times the nodes, unless given.
    commodities: int | None = between(None, 0, 100_000)
    #: An arc's fixed cost is about that of sending so many units over it.
    fixed_cost: float = between(120.0, 0, 1e9)
    #: The mean capacity. Quantities are between 5 and 40.
    capacity: float = between(150.0, 1, 1e9)


def generate(settings: FixedChargeSettings, seed: int) -> FixedChargeDesign:
    """Nodes in a 100 × 100 square. A dear ring of ample capacity makes the instance feasible."""
    rng, nodes = np.random.default_rng(seed), settings.nodes
    # Refuse at once if the arcs out of each node are too many; those back are counted below.
    _require_few_arcs(nodes * min(settings.neighbours + 1, nodes))
    points = rng.uniform(0, 100, (nodes, 2)).round(1)
    apart = np.hypot(*(points[:, None] - points).T)
    joined = np.zeros((nodes, nodes), bool)
    np.put_along_axis(joined, apart.argsort(axis=1)[:, : settings.neighbours + 1], True, axis=1)
    near = np.nonzero((joined | joined.T) & ~np.eye(nodes, dtype=bool))
    _require_few_arcs(len(near[0]) + nodes)
    ring = np.argsort(np.arctan2(*(points - 50).T))
    tails, heads = np.concatenate([near, [ring, np.roll(ring, 1)]], axis=1)

    count = 3 * nodes if settings.commodities is None else settings.commodities
    origins, quantity = rng.integers(nodes, size=count), rng.integers(5, 41, count)
    ends = (origins + rng.integers(1, nodes, count)) % nodes
    unit = np.ceil(apart[tails, heads] / 5 + 0.01)
    capacity = np.ceil(settings.capacity * rng.uniform(0.5, 1.5, len(tails)))
    fixed = np.round(unit * settings.fixed_cost * rng.uniform(0.6, 1.4, len(tails)))
    capacity[-nodes:], unit[-nodes:], fixed[-nodes:] = (
        quantity.sum(),
        2 * unit[-nodes:],
        2 * fixed[-nodes:],
    )
    return FixedChargeDesign(
        name=f"fcnd-{nodes}-{seed}",
        nodes=nodes,
        coordinates=points,
        arcs=[
            {"from": i, "to": j, "unit_cost": c, "fixed_cost": f, "capacity": u}
            for i, j, c, f, u in zip(tails, heads, unit, fixed, capacity, strict=True)
        ],
        commodities=[
            {"origin": o, "destination": d, "quantity": q}
            for o, d, q in zip(origins, ends, quantity, strict=True)
        ],
    )


def _require_few_arcs(count: int) -> None:
    require_at_most(MOST_LINKS, count, "arcs or more", "nodes or neighbours")
