"""Random connected networks."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tightgap.core.options import between
from tightgap.instances.generating import MOST_LINKS, require_at_most
from tightgap.instances.ndp_uof.problem import UserOptimalDesign


@dataclass(frozen=True)
class UserOptimalSettings:
    nodes: int = between(20, 2, 3000)
    #: The share of node pairs that are edges. Unless given, there are about two edges per node.
    density: float | None = between(None, 0, 1)
    #: As many as the nodes, unless given.
    commodities: int | None = between(None, 0, 100_000)
    #: "hazmat" has no fixed costs, and unit costs that are risks, highest near a few towns.
    kind: Literal["design", "hazmat"] = "design"
    user_optimal: bool = True


def generate(settings: UserOptimalSettings, seed: int) -> UserOptimalDesign:
    """Nodes in a 100 × 100 square, each joined to its nearest earlier one, and then short edges."""
    rng, nodes = np.random.default_rng(seed), settings.nodes
    points = rng.uniform(0, 100, (nodes, 2)).round(1)
    apart = np.hypot(*(points[:, None] - points).T)
    tails, heads = np.triu_indices(nodes, 1)
    in_tree = (
        np.array([0] + [apart[node, :node].argmin() for node in range(1, nodes)])[heads] == tails
    )
    wanted = 2 * nodes + 4 if settings.density is None else round(settings.density * len(tails))
    require_at_most(MOST_LINKS, wanted, "edges", "nodes or density")
    order = np.argsort(np.where(in_tree, -1, apart[tails, heads] * rng.uniform(1, 1.6, len(tails))))
    chosen = np.sort(order[: max(wanted, nodes - 1)])
    ends = np.column_stack([tails[chosen], heads[chosen]])
    length = np.ceil(apart[ends[:, 0], ends[:, 1]])

    fixed, unit = rng.integers(100, 300, len(ends)) * 1.0, rng.integers(1, 21, len(ends)) * 1.0
    if settings.kind == "hazmat":
        to_towns = np.hypot(*(points[ends].mean(axis=1)[:, None] - rng.uniform(20, 80, (3, 2))).T)
        people = 0.05 + np.exp(-((to_towns / 18) ** 2)).sum(axis=0)
        fixed, unit = (
            0 * fixed,
            np.round(1e-7 * length * people * rng.uniform(0.3, 1.7, len(ends)), 10),
        )
    count = nodes if settings.commodities is None else settings.commodities
    origins = rng.integers(nodes, size=count)
    trips = zip(origins, (origins + rng.integers(1, nodes, count)) % nodes, strict=True)
    return UserOptimalDesign(
        name=f"ndp-uof-{nodes}-{seed}",
        nodes=nodes,
        coordinates=points,
        edges=[
            {"ends": ends[e], "length": length[e], "fixed_cost": fixed[e], "unit_cost": unit[e]}
            for e in range(len(ends))
        ],
        commodities=[
            {"origin": o, "destination": d, "quantity": rng.integers(1, 41)} for o, d in trips
        ],
        user_optimal=settings.user_optimal,
    )
