"""The users' paths on a set of open edges, kept up to date as edges open and close.

Commodities that share an end and their unit costs share a tree of shortest paths. A change of
edges repairs only the trees that it touches, and in them only the nodes that it cuts off or brings
nearer. The repair is a label correction, by length and among equal lengths by the designer's cost.

Lengths tie within a tolerance. Behind a very long edge that tolerance swallows whole edges, and
labels can no longer be compared one at a time. While such an edge is open, the trees are built anew
by the rule itself: first the distances, then the cheapest paths over the arcs that keep to them.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.graph import Graph, Paths, dijkstra, graph_of, new_paths, other_end
from tightgap.core.jit import inline, kernel, step, wide
from tightgap.core.tolerances import FEASIBILITY
from tightgap.instances.ndp_uof.problem import UserOptimalDesign

_UNKNOWN, _KEPT, _CUT_OFF = 0, 1, 2


class RoadData(NamedTuple):
    graph: Graph
    #: All zero where the designer picks the paths: the tie-break by cost then decides alone.
    length: Floats
    #: Infinite for an edge that may not be opened.
    fixed_cost: Floats
    unit_costs: Floats
    #: The edges that must be open, used or not.
    required: Ints
    #: With open edges longer than this in all, a tie might swallow the shortest edge. It is
    #: infinite if all edges together are shorter.
    swallowing: float
    #: By tree: its root, and its row of `unit_costs`.
    root: Ints
    cost_row: Ints
    #: By commodity: its tree, its other end, and its quantity.
    tree: Ints
    leaf: Ints
    quantity: Floats


class PathTrees(NamedTuple):
    is_open: Flags
    #: By tree and node. `via` is the edge towards the root, or -1.
    length: Floats
    cost: Floats
    via: Ints
    #: By edge, the commodities that use it. A required edge has one user more.
    users: Ints


class TreeWorkspace(NamedTuple):
    """`trial` differs from `current` only in the trees marked `changed`."""

    current: PathTrees
    trial: PathTrees
    changed: Flags
    #: The edges that the trial opens or closes, and the graph of its open edges.
    flipped: Ints
    roads: Graph
    #: Scratch: for the repair of a tree, for the arcs on its shortest paths, and for Dijkstra.
    queue: Ints
    marks: Ints
    tight: Graph
    weight: Floats
    paths: Paths


def road_data(problem: UserOptimalDesign) -> RoadData:
    a = problem._arrays
    trips = list(zip(a.origin.tolist(), a.destination.tolist(), a.cost_row.tolist(), strict=True))
    length, graph = a.length * problem.user_optimal, graph_of(problem.nodes, a.ends)
    swallowing = float(np.min(length, where=length > 0, initial=np.inf)) / (10 * FEASIBILITY)
    swallowing = swallowing if length.sum() > swallowing else np.inf
    # Edges have no direction, so either end can be the root; the busier one saves trees. Only
    # which edges a tie swallows depends on the direction.
    busy = Counter((end, row) for *ends, row in trips for end in ends)
    trees: dict[tuple[int, int], int] = {}
    tree, leaf = [], []
    for one, two, row in trips:
        root = max(one, two, key=lambda end: ((end, row) in trees, busy[end, row]))
        root = root if swallowing == np.inf else one
        tree.append(trees.setdefault((root, row), len(trees)))
        leaf.append(one + two - root)
    root, cost_row = np.array(list(trees), np.int64).reshape(-1, 2).T.copy()
    terms = np.zeros(len(length)) if problem._terms is None else problem._terms
    return RoadData(
        graph=graph,
        length=length,
        fixed_cost=np.where(terms == np.inf, np.inf, a.fixed_cost),
        unit_costs=a.unit_costs,
        required=np.flatnonzero(terms == -np.inf),
        swallowing=swallowing,
        root=root,
        cost_row=cost_row,
        tree=np.array(tree, np.int64),
        leaf=np.array(leaf, np.int64),
        quantity=a.quantity,
    )


def workspace_bytes(data: RoadData) -> int:
    """Two sets of trees, each with three numbers for every node."""
    return 2 * 3 * 8 * len(data.root) * len(data.graph.start)


def new_workspace(data: RoadData) -> TreeWorkspace:
    """With every edge closed."""
    nodes, edges, count = len(data.graph.start) - 1, len(data.length), len(data.root)

    def unreached() -> PathTrees:
        far = np.full((count, nodes), np.inf)
        far[np.arange(count), data.root] = 0
        return PathTrees(
            np.zeros(edges, bool),
            far,
            far.copy(),
            np.full(far.shape, -1),
            np.zeros(edges, np.int64),
        )

    return TreeWorkspace(
        current=unreached(),
        trial=unreached(),
        changed=np.zeros(count, bool),
        flipped=np.zeros(edges, np.int64),
        roads=Graph(*(part.copy() for part in data.graph)),
        queue=np.zeros(nodes + 1, np.int64),
        marks=np.zeros(nodes, np.int64),
        tight=Graph(*(part.copy() for part in data.graph)),
        weight=np.zeros(edges),
        paths=new_paths(data.graph),
    )


@kernel
def evaluate(data: RoadData, work: TreeWorkspace) -> float:
    """Reroute everyone on the trial's open edges; give the cost, counting only the edges used."""
    trial, count = work.trial, 0
    for edge in data.required:
        trial.is_open[edge] = True
    for edge in range(len(trial.is_open)):
        trial.users[edge] = 0
        if trial.is_open[edge] != work.current.is_open[edge]:
            work.flipped[count], count = edge, count + 1
    for edge in data.required:
        trial.users[edge] = 1
    _list_roads(data, work)
    anew = data.swallowing < np.inf and _open_length(data, work) > data.swallowing
    for tree in range(len(data.root)):
        if anew:
            work.changed[tree] = True
            _build(data, work, tree)
            continue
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
def settle(work: TreeWorkspace, keep_trial: bool) -> None:
    """Make the trial the current trees, or take it back."""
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
def accept(data: RoadData, work: TreeWorkspace) -> None:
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
def remove_path(data: RoadData, work: TreeWorkspace, commodity: int) -> None:
    """Take a commodity off its current path in the trial, closing the edges that only it used."""
    tree, node = data.tree[commodity], data.leaf[commodity]
    while work.current.via[tree, node] >= 0:
        edge = work.current.via[tree, node]
        work.trial.users[edge] -= 1
        work.trial.is_open[edge] = work.trial.users[edge] > 0
        node = other_end(data.graph, edge, node)


@step
def open_cheapest_path(data: RoadData, work: TreeWorkspace, commodity: int) -> None:
    """Open in the trial the commodity's shortest path by `work.weight`."""
    root, node = data.root[data.tree[commodity]], data.leaf[commodity]
    dijkstra(data.graph, work.weight, root, node, work.paths)
    while node != root and work.paths.distance[node] < np.inf:
        work.trial.is_open[work.paths.via[node]] = True
        node = other_end(data.graph, work.paths.via[node], node)


@inline
def _improves(data: RoadData, trees: PathTrees, tree: int, edge: int, tail: int, head: int) -> bool:
    """Shorter, or as short and cheaper."""
    length, old = trees.length[tree, tail] + data.length[edge], trees.length[tree, head]
    if length > old * (1 + FEASIBILITY) or length == np.inf:
        return False
    cost = trees.cost[tree, tail] + data.unit_costs[data.cost_row[tree], edge]
    return length * (1 + FEASIBILITY) < old or cost < trees.cost[tree, head]  # type: ignore[no-any-return]


@inline
def _touches(data: RoadData, trees: PathTrees, tree: int, edge: int) -> bool:
    """Whether an edge that has just been opened or closed changes the tree."""
    one, two = data.graph.ends[edge, 0], data.graph.ends[edge, 1]
    if trees.is_open[edge]:
        return _improves(data, trees, tree, edge, one, two) or _improves(
            data, trees, tree, edge, two, one
        )
    return trees.via[tree, one] == edge or trees.via[tree, two] == edge  # type: ignore[no-any-return]


@inline
def _open_length(data: RoadData, work: TreeWorkspace) -> float:
    """Of the edges that are open now or in the trial."""
    total = 0.0
    for edge in range(len(data.length)):
        if work.trial.is_open[edge] or work.current.is_open[edge]:
            total += data.length[edge]
    return total


@step
def _build(data: RoadData, work: TreeWorkspace, tree: int) -> None:
    """Make a tree from nothing: the cheapest paths over the arcs that lie on shortest paths."""
    roads, tight, paths, far = work.roads, work.tight, work.paths, work.trial.length[tree]
    dijkstra(roads, data.length, data.root[tree], wide(-1), paths)
    for node in range(len(far)):
        far[node] = paths.distance[node]
    count = 0
    for node in range(len(far)):
        for arc in range(roads.start[node], roads.start[node + 1]):
            head, edge = roads.head[arc], roads.edge[arc]
            if far[node] + data.length[edge] <= far[head] * (1 + FEASIBILITY):
                tight.head[count], tight.edge[count], count = head, edge, count + 1
        tight.start[node + 1] = count
    dijkstra(tight, data.unit_costs[data.cost_row[tree]], data.root[tree], wide(-1), paths)
    for node in range(len(far)):
        work.trial.cost[tree, node] = paths.distance[node]
        work.trial.via[tree, node] = paths.via[node] if paths.distance[node] < np.inf else -1


@step
def _closes_a_cycle(data: RoadData, trees: PathTrees, tree: int, tail: int, head: int) -> bool:
    """Whether the path to `tail` passes `head`. Only ties over very short edges can ask this."""
    while tail != head and trees.via[tree, tail] >= 0:
        tail = other_end(data.graph, trees.via[tree, tail], tail)
    return tail == head


@step
def _list_roads(data: RoadData, work: TreeWorkspace) -> None:
    """Make `work.roads` the graph of the trial's open edges."""
    graph, roads, count = data.graph, work.roads, 0
    for node in range(len(work.marks)):
        for arc in range(graph.start[node], graph.start[node + 1]):
            roads.head[count], roads.edge[count] = graph.head[arc], graph.edge[arc]
            count += work.trial.is_open[graph.edge[arc]]
        roads.start[node + 1] = count


@step
def _repair(data: RoadData, work: TreeWorkspace, tree: int, flips: int) -> None:
    """Forget the nodes behind closed edges, then correct labels from the frontier outwards."""
    trees, roads, marks, queue = work.trial, work.roads, work.marks, work.queue
    _mark_cut_off(data, work, tree)
    last = 0
    for node in range(len(marks)):
        if marks[node] == _CUT_OFF:
            trees.length[tree, node], trees.cost[tree, node], trees.via[tree, node] = (
                np.inf,
                np.inf,
                -1,
            )
            for near in roads.head[roads.start[node] : roads.start[node + 1]]:
                if marks[near] == _KEPT:
                    marks[near], queue[last], last = _UNKNOWN, near, last + 1
    for edge in work.flipped[:flips]:
        for end in data.graph.ends[edge]:
            if trees.is_open[edge] and marks[end] == _KEPT:
                marks[end], queue[last], last = _UNKNOWN, end, last + 1
    # From here on, _UNKNOWN marks the nodes in the queue, which is a ring.
    first = 0
    while first != last:
        node, first = queue[first], first + 1 if first < len(marks) else 0
        marks[node] = _KEPT
        for arc in range(roads.start[node], roads.start[node + 1]):
            head, edge = roads.head[arc], roads.edge[arc]
            if _improves(data, trees, tree, edge, node, head):
                far, old = trees.length[tree, node], trees.length[tree, head]
                # Each tie on a cycle gains at most the tolerance, so its edges are this short.
                if data.length[edge] < len(marks) * FEASIBILITY * far and old < np.inf:
                    if _closes_a_cycle(data, trees, tree, node, head):
                        continue
                # A length never rises, and while it stays the cost falls. So the loop ends.
                trees.length[tree, head] = min(old, far + data.length[edge])
                trees.cost[tree, head] = (
                    trees.cost[tree, node] + data.unit_costs[data.cost_row[tree], edge]
                )
                trees.via[tree, head] = edge
                if marks[head] != _UNKNOWN:
                    marks[head], queue[last] = _UNKNOWN, head
                    last = last + 1 if last < len(marks) else 0


@inline
def _mark_cut_off(data: RoadData, work: TreeWorkspace, tree: int) -> None:
    """Mark each node as cut off if its path has a closed edge, and else as kept."""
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
