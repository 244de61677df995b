"""The data of a hub location problem."""

import numbers
from typing import Any

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.core.options import convert
from tightgap.instances.distances import Distances
from tightgap.instances.problem import Fields, Problem, require
from tightgap.instances.validation import LARGEST, array


class HubLocation(Problem):
    """Choose hubs among the nodes, and allocate each node to one; a hub is allocated to itself.

    A unit of flow from i to j costs collection × d[i][a(i)] + transfer × d[a(i)][a(j)] +
    distribution × d[a(j)][j], where a(i) is the hub of i. The diagonals of both matrices count.

    Args:
        flow, distance: Square matrices. Distances may be asymmetric and non-metric.
        coordinates: `[[x, y], ...]`. They stand in for `distance`, and serve plots.
        geographic: Whether the coordinates are longitude and latitude, with distances in km.
        fixed_cost: Of a hub, by node or one number for all.
        collection, transfer, distribution: The cost of a unit of flow and distance on each leg.
        hubs: Exactly so many hubs.
        labels: The nodes' names.
    """

    kind = "hub"

    flow: Floats
    distance: Floats
    fixed_cost: Floats
    collection: float
    transfer: float
    distribution: float
    hubs: int | None
    _has_matrix: bool

    def __init__(
        self,
        /,
        *,
        flow: Any = None,
        distance: Any = None,
        coordinates: Any = None,
        geographic: bool = False,
        fixed_cost: Any = None,
        collection: float = 1.0,
        transfer: float | None = None,
        distribution: float = 1.0,
        hubs: int | None = None,
        labels: Any = None,
        name: str | None = None,
        **extra: object,
    ) -> None:
        self._refuse_unknown(extra)
        require(flow=flow, transfer=transfer)
        nodes = len(flow) if isinstance(flow, list | tuple) else len(np.atleast_1d(flow))
        if nodes == 0:
            raise InputError("flow is empty; there must be at least one node")
        self._set(flow=array("flow", flow, (nodes, nodes)), _has_matrix=distance is not None)
        self._set_places(nodes, name, labels, coordinates, geographic)
        if distance is None:
            if coordinates is None:
                raise InputError("either 'distance' or 'coordinates' is needed")
            distance = Distances(None, self.coordinates, self.geographic).matrix
        if fixed_cost is None or isinstance(fixed_cost, numbers.Real):
            fixed_cost = [fixed_cost or 0.0] * nodes
        self._set(
            distance=array("distance", distance, (nodes, nodes)),
            fixed_cost=array("fixed_cost", fixed_cost, (nodes,)),
            collection=convert("collection", collection, float, 0, LARGEST),
            transfer=convert("transfer", transfer, float, 0, LARGEST),
            distribution=convert("distribution", distribution, float, 0, LARGEST),
            hubs=convert("hubs", hubs, int | None, 0),
        )

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.flow)

    def _fields(self) -> Fields:
        return self._named("name", "hubs", "collection", "transfer", "distribution", "labels") | {
            "fixed_cost": self.fixed_cost if self.fixed_cost.any() else None,
            "coordinates": self.coordinates,
            "distance": self.distance if self._has_matrix else None,
            "flow": self.flow,
        }

    def __repr__(self) -> str:
        hubs = "any number of" if self.hubs is None else self.hubs
        return self._repr(f"{self.size} nodes, {hubs} hubs, transfer {self.transfer:g}")


def allocation_costs(problem: HubLocation) -> Floats:
    """[i, k]: all that allocating i to k costs, but for transfers to and from other nodes.

    That is collection, distribution, i's flow to itself, and the fixed cost where i is k.
    """
    flow, distance = problem.flow, problem.distance
    costs = problem.collection * flow.sum(axis=1)[:, None] * distance
    costs += problem.distribution * flow.sum(axis=0)[:, None] * distance.T
    costs += problem.transfer * np.outer(flow.diagonal(), distance.diagonal())
    if problem._terms is not None:
        costs += problem._terms
    return np.ascontiguousarray(costs + np.diag(problem.fixed_cost))


def transfer_rates(problem: HubLocation) -> Floats:
    """[i, j]: what a unit of distance from i's hub to j's costs; 0 where i is j."""
    return problem.transfer * (problem.flow - np.diag(problem.flow.diagonal()))
