"""Changes to the trial's open edges. What the users make of them is for `evaluate` to find."""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Ints
from tightgap.core.graph import other_end
from tightgap.core.jit import step
from tightgap.core.random import below, shuffle, uniform
from tightgap.heuristics.ndp_uof.trees import (
    RoadData,
    TreeWorkspace,
    open_cheapest_path,
    remove_path,
)


class EdgeMoveParameters(NamedTuple):
    """A move draws a number in [0, 1), and is of the first kind whose limit lies above that."""

    rebuild: float = 0.3
    close: float = 0.4
    #: Opening a way, and closing none or one of the edges on its cycle. Above these, two close.
    open: float = 0.5
    exchange: float = 0.9
    #: The chance that a new way ends at the first node of the network that it reaches.
    short_way_chance: float = 0.85
    #: The chance that the paths through a node are rebuilt, rather than those over an edge; and
    #: that the new paths shun the edge.
    node_chance: float = 0.4
    shunning_chance: float = 0.6


PARAMETERS = EdgeMoveParameters()


@step
def change(
    data: RoadData, work: TreeWorkspace, random: Bits, chosen: Ints, most_rebuilt: int
) -> None:
    """One random change. `chosen` is scratch, with room for all commodities."""
    kind = uniform(random)
    if kind < PARAMETERS.rebuild:
        rebuild(data, work, random, chosen, most_rebuilt)
    elif kind < PARAMETERS.close:
        work.trial.is_open[_used_edge(data, work, random)] = False
    else:
        closures = 0 if kind < PARAMETERS.open else 1 if kind < PARAMETERS.exchange else 2
        _open_and_close(data, work, random, closures)


@step
def _used_edge(data: RoadData, work: TreeWorkspace, random: Bits) -> int:
    """A random open edge, if one turns up."""
    edge = 0
    for _ in range(len(work.weight) + 20):
        edge = below(random, len(work.weight))
        if work.current.is_open[edge]:
            break
    return edge


@step
def _closed_edge_at(data: RoadData, work: TreeWorkspace, random: Bits, node: int) -> int:
    """The cheapest of a few at random, for a typical flow; -1 if none of them is closed."""
    first, last = data.graph.start[node], data.graph.start[node + 1]
    best, least = -1, np.inf
    commodity = below(random, len(data.tree))
    costs, flow = data.unit_costs[data.cost_row[data.tree[commodity]]], 2 * data.quantity[commodity]
    for _ in range(1 + below(random, 1 + (last - first) // 2)):
        edge = data.graph.edge[first + below(random, last - first)]
        if not work.trial.is_open[edge] and data.fixed_cost[edge] + flow * costs[edge] < least:
            best, least = edge, data.fixed_cost[edge] + flow * costs[edge]
    return best


@step
def _open_and_close(data: RoadData, work: TreeWorkspace, random: Bits, closures: int) -> None:
    """Open a way between two nodes of the network, and close edges of the cycle that it makes."""
    tree = below(random, len(data.root))
    one = two = data.graph.ends[_used_edge(data, work, random), below(random, 2)]
    for _ in range(3):
        edge = _closed_edge_at(data, work, random, two)
        if edge < 0:
            break
        work.trial.is_open[edge] = True
        two = other_end(data.graph, edge, two)
        if (
            work.current.length[tree, two] < np.inf
            and uniform(random) < PARAMETERS.short_way_chance
        ):
            break
    # The cycle is the two ways to the tree's root, less what they share.
    count, via, cycle = 0, work.current.via[tree], work.flipped
    for node in (one, two):
        while via[node] >= 0:
            shared = 0
            while shared < count and cycle[shared] != via[node]:
                shared += 1
            if shared < count:
                count -= 1
                cycle[shared] = cycle[count]
            else:
                cycle[count], count = via[node], count + 1
            node = other_end(data.graph, via[node], node)
    for _ in range(closures if count else 0):
        work.trial.is_open[cycle[below(random, count)]] = False


@step
def rebuild(
    data: RoadData, work: TreeWorkspace, random: Bits, chosen: Ints, most_rebuilt: int
) -> None:
    """Give new paths, at the designer's marginal cost, to those through a node or edge."""
    shunned = _used_edge(data, work, random)
    through = (
        data.graph.ends[shunned, below(random, 2)]
        if uniform(random) < PARAMETERS.node_chance
        else -1
    )
    count = 0
    for commodity in range(len(data.tree)):
        tree, node = data.tree[commodity], data.leaf[commodity]
        while node != through and work.current.via[tree, node] not in (-1, shunned):
            node = other_end(data.graph, work.current.via[tree, node], node)
        if node == through or work.current.via[tree, node] == shunned:
            chosen[count], count = commodity, count + 1
    shuffle(random, chosen, count)
    count = min(count, most_rebuilt)
    for commodity in chosen[:count]:
        remove_path(data, work, commodity)
    shunned = shunned if uniform(random) < PARAMETERS.shunning_chance else -1
    # Those that follow may share what the first opens, so fixed costs weigh less at random.
    share = 1 / (1 + uniform(random) ** 2 * count)
    for commodity in chosen[:count]:
        weigh(data, work, commodity, share)
        if shunned >= 0:
            work.weight[shunned] += 1e6 * (work.weight[shunned] + data.fixed_cost[shunned]) + 1e-6
        open_cheapest_path(data, work, commodity)


@step
def weigh(data: RoadData, work: TreeWorkspace, commodity: int, share: float) -> None:
    """Set `work.weight` to the commodity's cost on each edge, and a share of its opening."""
    costs, quantity = data.unit_costs[data.cost_row[data.tree[commodity]]], data.quantity[commodity]
    for edge in range(len(work.weight)):
        opening = 0.0 if work.trial.is_open[edge] else share * data.fixed_cost[edge]
        # Where nothing else decides, a path keeps to the edges that are open already.
        work.weight[edge] = opening + quantity * costs[edge] * (
            1.0 if work.trial.is_open[edge] else 1.001
        )
