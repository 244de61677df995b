"""The data of a hub location problem."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.errors import InputError
from tightgap.core.options import convert
from tightgap.core.tolerances import ROUNDING, allowed
from tightgap.instances.distances import Distances
from tightgap.instances.problem import Fields, Problem, require
from tightgap.instances.validation import LARGEST, array, limits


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
        capacity: The most flow that may originate at the nodes allocated to a hub, its own
            included. By node, with None for no limit, or one number for all.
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
    #: Infinite where there is no limit, and None if there is none anywhere.
    capacity: Floats | None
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
        capacity: Any = None,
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
        capacity = limits("capacity", capacity, nodes)
        self._set(
            capacity=capacity if np.isfinite(capacity).any() else None,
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
            "capacity": self.capacity,
            "coordinates": self.coordinates,
            "distance": self.distance if self._has_matrix else None,
            "flow": self.flow,
        }

    def __repr__(self) -> str:
        hubs = "any number of" if self.hubs is None else self.hubs
        limited = "" if self.capacity is None else " with capacities"
        return self._repr(f"{self.size} nodes, {hubs} hubs{limited}, transfer {self.transfer:g}")


class Capacities(NamedTuple):
    """As the exact methods see them. They allow all that the checker does."""

    #: By node, the flow that originates there, and how much of other nodes' it could take as a hub.
    sent: Floats
    room: Floats

    @classmethod
    def of(cls, problem: HubLocation) -> "Capacities":
        sent = problem.flow.sum(axis=1)
        if problem.capacity is None:
            return cls(sent, np.full(problem.size, np.inf))
        most = allowed(1 + ROUNDING) * problem.capacity
        return cls(sent, np.where(most < sent.sum(), most - sent, np.inf))

    @property
    def fits(self) -> Flags:
        """[i, k]: whether k could be a hub, with room for i."""
        return np.asarray(self.sent[:, None] * (1 - np.eye(len(self.sent))) <= self.room)

    def row_entries(self, nodes: Ints, hubs: Ints) -> Floats:
        """For allocations that fit, in their hub's row Σ sent[i] / room[k] z[i,k] ≤ z[k,k]."""
        room = self.room[hubs]
        shares = self.sent[nodes] / np.where(room > 0, room, np.inf)
        return np.where(nodes == hubs, -1.0, shares)


def scale_flows(problem: HubLocation, factor: float) -> Fields:
    capacity = None if problem.capacity is None else problem.capacity * factor
    return {"flow": problem.flow * factor, "capacity": capacity}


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
