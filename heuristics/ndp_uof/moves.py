"""Changes to the trial's open edges. What the users make of them is for `evaluate` to find."""

import numpy as np

from tightgap.core.arrays import Bits, Ints
from tightgap.core.graph import other_end
from tightgap.core.jit import step
from tightgap.core.random import below, shuffle, uniform
from tightgap.heuristics.ndp_uof.flows import Data, Work, lift_off, open_cheapest_path

#: At most so many commodities are rebuilt in one move.
_MOST_REBUILT = 12


@step
def change(data: Data, work: Work, random: Bits, chosen: Ints) -> None:
    kind = uniform(random)
    if kind < 0.3:
        rebuild(data, work, random, chosen)
    elif kind < 0.4:
        work.trial.is_open[_used_edge(data, work, random)] = False
    else:
        _open_and_close(data, work, random, 0 if kind < 0.5 else 1 if kind < 0.9 else 2)


@step
def _used_edge(data: Data, work: Work, random: Bits) -> int:
    edge = 0
    for _ in range(len(work.weight) + 20):
        edge = below(random, len(work.weight))
        if work.current.is_open[edge]:
            break
    return edge


@step
def _closed_edge_at(data: Data, work: Work, random: Bits, node: int) -> int:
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
def _open_and_close(data: Data, work: Work, random: Bits, closures: int) -> None:
    """Open a way between two nodes of the network, and close edges of the cycle that it makes."""
    tree = below(random, len(data.root))
    one = two = data.graph.ends[_used_edge(data, work, random), below(random, 2)]
    for _ in range(3):
        edge = _closed_edge_at(data, work, random, two)
        if edge < 0:
            break
        work.trial.is_open[edge] = True
        two = other_end(data.graph, edge, two)
        if work.current.length[tree, two] < np.inf and uniform(random) < 0.85:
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
def rebuild(data: Data, work: Work, random: Bits, chosen: Ints) -> None:
    """Give new paths, at the designer's marginal cost, to those through a node or edge."""
    barred = _used_edge(data, work, random)
    through = data.graph.ends[barred, below(random, 2)] if uniform(random) < 0.4 else -1
    count = 0
    for commodity in range(len(data.tree)):
        tree, node = data.tree[commodity], data.leaf[commodity]
        while node != through and work.current.via[tree, node] not in (-1, barred):
            node = other_end(data.graph, work.current.via[tree, node], node)
        if node == through or work.current.via[tree, node] == barred:
            chosen[count], count = commodity, count + 1
    shuffle(random, chosen, count)
    count = min(count, _MOST_REBUILT)
    for commodity in chosen[:count]:
        lift_off(data, work, commodity)
    barred = barred if uniform(random) < 0.6 else -1
    # Those that follow may share what the first opens, so fixed costs weigh less at random.
    share = 1 / (1 + uniform(random) ** 2 * count)
    for commodity in chosen[:count]:
        weigh(data, work, commodity, share)
        if barred >= 0:
            work.weight[barred] += 1e6 * (work.weight[barred] + data.fixed_cost[barred]) + 1e-6
        open_cheapest_path(data, work, commodity)


@step
def weigh(data: Data, work: Work, commodity: int, share: float) -> None:
    """Set `work.weight` to the commodity's cost on each edge, and a share of its opening."""
    costs, quantity = data.unit_costs[data.cost_row[data.tree[commodity]]], data.quantity[commodity]
    for edge in range(len(work.weight)):
        opening = 0.0 if work.trial.is_open[edge] else share * data.fixed_cost[edge]
        work.weight[edge] = opening + quantity * costs[edge] * (
            1.0 if work.trial.is_open[edge] else 1.001
        )
