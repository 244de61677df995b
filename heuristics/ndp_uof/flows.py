"""The users' paths on a set of open edges, kept up to date as edges open and close.

Commodities that share an end and their unit costs share a tree of shortest paths. A change of
edges repairs only the trees that it touches, and in them only the nodes that it cuts off or brings
nearer.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.graph import Graph, Paths, dijkstra, graph_of, new_paths, other_end
from tightgap.core.jit import inline, kernel, step
from tightgap.core.tolerances import FEASIBILITY
from tightgap.instances.ndp_uof.problem import UserOptimalDesign

_UNKNOWN, _KEPT, _CUT_OFF = 0, 1, 2


class Data(NamedTuple):
    graph: Graph
    #: All zero where the designer picks the paths: the tie-break by cost then decides alone.
    length: Floats
    fixed_cost: Floats
    unit_costs: Floats
    #: By tree.
    root: Ints
    cost_row: Ints
    #: By commodity: its tree, its other end, and its quantity.
    tree: Ints
    leaf: Ints
    quantity: Floats


class Flows(NamedTuple):
    is_open: Flags
    #: By tree and node. `via` is the edge towards the root, or -1.
    length: Floats
    cost: Floats
    via: Ints
    #: By edge, the commodities that use it.
    users: Ints


class Work(NamedTuple):
    """`trial` differs from `current` only in the trees marked `changed`."""

    current: Flows
    trial: Flows
    changed: Flags
    #: The edges that the trial opens or closes, and the graph of its open edges.
    flipped: Ints
    roads: Graph
    queue: Ints
    marks: Ints
    weight: Floats
    paths: Paths


def data_of(problem: UserOptimalDesign) -> Data:
    a = problem._arrays
    trips = list(zip(a.origin.tolist(), a.destination.tolist(), a.cost_row.tolist(), strict=True))
    # Edges have no direction, so either end can be the root; the busier one saves trees.
    busy = Counter((end, row) for *ends, row in trips for end in ends)
    trees: dict[tuple[int, int], int] = {}
    tree, leaf = [], []
    for one, two, row in trips:
        root = max(one, two, key=lambda end: ((end, row) in trees, busy[end, row]))
        tree.append(trees.setdefault((root, row), len(trees)))
        leaf.append(one + two - root)
    root, cost_row = np.array(list(trees), np.int64).reshape(-1, 2).T.copy()
    length, graph = a.length * problem.user_optimal, graph_of(problem.nodes, a.ends)
    by_commodity = np.array(tree, np.int64), np.array(leaf, np.int64), a.quantity
    return Data(graph, length, a.fixed_cost, a.unit_costs, root, cost_row, *by_commodity)


def new_work(data: Data) -> Work:
    """With every edge closed."""
    nodes, edges, trees = len(data.graph.start) - 1, len(data.length), len(data.root)

    def flows() -> Flows:
        far = np.full((trees, nodes), np.inf)
        far[np.arange(trees), data.root] = 0
        return Flows(
            np.zeros(edges, bool),
            far,
            far.copy(),
            np.full(far.shape, -1),
            np.zeros(edges, np.int64),
        )

    return Work(
        current=flows(),
        trial=flows(),
        changed=np.zeros(trees, bool),
        flipped=np.zeros(edges, np.int64),
        roads=Graph(*(part.copy() for part in data.graph)),
        queue=np.zeros(nodes + 1, np.int64),
        marks=np.zeros(nodes, np.int64),
        weight=np.zeros(edges),
        paths=new_paths(data.graph),
    )


@kernel
def evaluate(data: Data, work: Work) -> float:
    """Reroute everyone on the trial's open edges; give the cost, counting only the edges used."""
    trial, count = work.trial, 0
    for edge in range(len(trial.is_open)):
        trial.users[edge] = 0
        if trial.is_open[edge] != work.current.is_open[edge]:
            work.flipped[count], count = edge, count + 1
    _list_roads(data, work)
    for tree in range(len(data.root)):
        for edge in work.flipped[:count]:
            if _touches(data, trial, tree, edge):
                work.changed[tree] = True
                _repair(data, work, tree, count)
                break
    total = 0.0
    for commodity in range(len(data.tree)):
        tree, node = data.tree[commodity], data.leaf[commodity]
        if trial.cost[tree, node] == np.inf:
            return np.inf
        total += data.quantity[commodity] * trial.cost[tree, node]
        for _ in range(len(work.marks)):
            edge = trial.via[tree, node]
            if edge < 0:
                break
            total += 0.0 if trial.users[edge] else data.fixed_cost[edge]
            trial.users[edge] += 1
            node = other_end(data.graph, edge, node)
    return total


@kernel
def settle(work: Work, keep_trial: bool) -> None:
    """Make the trial the current flows, or take it back."""
    source, target = (work.trial, work.current) if keep_trial else (work.current, work.trial)
    for edge in range(len(source.is_open)):
        target.is_open[edge], target.users[edge] = source.is_open[edge], source.users[edge]
    for tree in range(len(work.changed)):
        for node in range(len(work.marks) if work.changed[tree] else 0):
            target.length[tree, node] = source.length[tree, node]
            target.cost[tree, node], target.via[tree, node] = (
                source.cost[tree, node],
                source.via[tree, node],
            )
        work.changed[tree] = False


@kernel
def accept(data: Data, work: Work) -> None:
    """Keep the trial, and close the edges that nobody uses, which changes no one's cost."""
    settle(work, True)
    idle = False
    for edge in range(len(work.weight)):
        if work.trial.is_open[edge] and not work.trial.users[edge]:
            work.trial.is_open[edge], idle = False, True
    if idle:
        evaluate(data, work)
        settle(work, True)


@step
def lift_off(data: Data, work: Work, commodity: int) -> None:
    """Take a commodity off its current path in the trial, closing the edges that only it used."""
    tree, node = data.tree[commodity], data.leaf[commodity]
    while work.current.via[tree, node] >= 0:
        edge = work.current.via[tree, node]
        work.trial.users[edge] -= 1
        work.trial.is_open[edge] = work.trial.users[edge] > 0
        node = other_end(data.graph, edge, node)


@step
def open_cheapest_path(data: Data, work: Work, commodity: int) -> None:
    """Open in the trial the commodity's shortest path by `work.weight`."""
    root, node = data.root[data.tree[commodity]], data.leaf[commodity]
    dijkstra(data.graph, work.weight, root, node, work.paths)
    while node != root and work.paths.distance[node] < np.inf:
        work.trial.is_open[work.paths.via[node]] = True
        node = other_end(data.graph, work.paths.via[node], node)


@inline
def _improves(data: Data, flows: Flows, tree: int, edge: int, tail: int, head: int) -> bool:
    """Shorter, or as short and cheaper."""
    length, old = flows.length[tree, tail] + data.length[edge], flows.length[tree, head]
    if length > old * (1 + FEASIBILITY) or length == np.inf:
        return False
    cost = flows.cost[tree, tail] + data.unit_costs[data.cost_row[tree], edge]
    return length * (1 + FEASIBILITY) < old or cost < flows.cost[tree, head]  # type: ignore[no-any-return]


@inline
def _touches(data: Data, flows: Flows, tree: int, edge: int) -> bool:
    one, two = data.graph.ends[edge, 0], data.graph.ends[edge, 1]
    if flows.is_open[edge]:
        return _improves(data, flows, tree, edge, one, two) or _improves(
            data, flows, tree, edge, two, one
        )
    return flows.via[tree, one] == edge or flows.via[tree, two] == edge  # type: ignore[no-any-return]


@step
def _list_roads(data: Data, work: Work) -> None:
    graph, roads, count = data.graph, work.roads, 0
    for node in range(len(work.marks)):
        for arc in range(graph.start[node], graph.start[node + 1]):
            roads.head[count], roads.edge[count] = graph.head[arc], graph.edge[arc]
            count += work.trial.is_open[graph.edge[arc]]
        roads.start[node + 1] = count


@step
def _repair(data: Data, work: Work, tree: int, flips: int) -> None:
    """Forget the nodes behind closed edges, then correct labels from the frontier outwards."""
    flows, roads, marks, queue = work.trial, work.roads, work.marks, work.queue
    _mark_cut_off(data, work, tree)
    last = 0
    for node in range(len(marks)):
        if marks[node] == _CUT_OFF:
            flows.length[tree, node], flows.cost[tree, node], flows.via[tree, node] = (
                np.inf,
                np.inf,
                -1,
            )
            for near in roads.head[roads.start[node] : roads.start[node + 1]]:
                if marks[near] == _KEPT:
                    marks[near], queue[last], last = _UNKNOWN, near, last + 1
    for edge in work.flipped[:flips]:
        for end in data.graph.ends[edge]:
            if flows.is_open[edge] and marks[end] == _KEPT:
                marks[end], queue[last], last = _UNKNOWN, end, last + 1
    # From here on, _UNKNOWN marks the nodes in the queue, which is a ring.
    first = 0
    while first != last:
        node, first = queue[first], first + 1 if first < len(marks) else 0
        marks[node] = _KEPT
        for arc in range(roads.start[node], roads.start[node + 1]):
            head, edge = roads.head[arc], roads.edge[arc]
            if _improves(data, flows, tree, edge, node, head):
                flows.length[tree, head] = flows.length[tree, node] + data.length[edge]
                flows.cost[tree, head] = (
                    flows.cost[tree, node] + data.unit_costs[data.cost_row[tree], edge]
                )
                flows.via[tree, head] = edge
                if marks[head] != _UNKNOWN:
                    marks[head], queue[last] = _UNKNOWN, head
                    last = last + 1 if last < len(marks) else 0


@inline
def _mark_cut_off(data: Data, work: Work, tree: int) -> None:
    via, marks, trail = work.trial.via[tree], work.marks, work.queue
    for node in range(len(marks)):
        marks[node] = (
            _KEPT if via[node] < 0 else _UNKNOWN if work.trial.is_open[via[node]] else _CUT_OFF
        )
    for start in range(len(marks)):
        node, steps = start, 0
        while marks[node] == _UNKNOWN:
            marks[node], trail[steps], steps = _CUT_OFF, node, steps + 1
            node = other_end(data.graph, via[node], node)
        for passed in trail[:steps]:
            marks[passed] = marks[node]
