"""A distance matrix as a search should see it where some arcs are huge or missing.

People write 999999 or 2**63 for "no road". Such an arc is allowed, and a plan may need it, but no
penalty could ever outweigh it and sums that hold it lose the other arcs. Once an arc is longer
than any plan made of the shorter ones, its exact length no longer matters to which plan is better.
So each such gap in the lengths is narrowed, which keeps the order of plans.
"""

import math
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.tolerances import allowed, safely_allowed
from tightgap.instances.distances import shortest_from_depot
from tightgap.instances.vrp.problem import VehicleRouting
from tightgap.instances.vrpspd.problem import VRPSPD

#: A way round a closed road is sought through so many of the shortest roads out of its tail.
_FIRST_STEPS = 8


class Roads(NamedTuple):
    #: The lengths to search on, with inf for each arc that no feasible route can use.
    matrix: Floats
    #: An arc at least this long is called closed: it is missing, or stands for a missing road.
    huge: float
    #: No route without missing roads lasts longer than this, and no such plan is longer.
    longest_plan: float
    #: What a route may last. It is infinite if there is no limit, or none that could bind.
    max_duration: float


def roads_of(problem: VRPSPD) -> Roads:
    matrix, limit = np.array(problem.distance, order="C"), problem.max_duration
    if limit is not None:
        matrix[matrix > allowed(limit)] = np.inf
    has_missing, longest = bool(np.isinf(matrix).any()), _longest_plan(problem, matrix)
    if limit is not None and limit < longest:
        # Lengths count towards the limit, so they must stay as they are.
        huge = math.nextafter(allowed(limit), math.inf) if has_missing else math.inf
        return Roads(matrix, huge, longest, safely_allowed(limit))
    huge = _narrow_gaps(problem, matrix)
    longest = _longest_plan(problem, matrix)
    return Roads(matrix, min(huge, 1.5 * longest) if has_missing else huge, longest, math.inf)


def fleet_roads(problem: VehicleRouting) -> Roads:
    """No length is changed here, since fixed costs and prizes would then weigh differently."""
    places = np.arange(problem._nodes)
    matrix = np.array(problem._travel(places[:, None], places)[0], order="C")
    limits = [kind.max_distance for kind in problem._fleet]
    matrix[matrix > allowed(max(limits))] = np.inf
    levels = np.unique(matrix[(matrix > 0) & (matrix < np.inf)])
    # An arc is huge if it is longer than a whole plan of the shorter ones.
    gaps = levels[1:][levels[1:] > 4.0 * len(matrix) * levels[:-1]]
    gaps = gaps[gaps > np.median(np.sort(matrix, axis=1)[:, min(2, len(matrix) - 1)])]
    huge = float(gaps[0]) if gaps.size and min(limits) == math.inf else math.inf
    longest = 2.0 * len(matrix) * levels.max(initial=0, where=levels < huge) or 1.0
    if huge == math.inf and np.isinf(matrix).any():
        huge = 1.5 * longest
    return Roads(matrix, huge, longest, math.inf)


def ways_round(roads: Roads) -> Floats:
    """The matrix with each closed road replaced by an estimate of the shortest way round it."""
    is_closed = roads.matrix >= roads.huge
    lengths = np.where(is_closed, np.inf, roads.matrix)
    longest = np.max(lengths, where=~is_closed, initial=0)
    out, home = (shortest_from_depot(matrix) for matrix in (lengths, lengths.T))
    # The way by the depot is the first estimate.
    ways = np.nan_to_num(home, posinf=longest)[:, None] + np.nan_to_num(out, posinf=longest)
    np.copyto(ways, lengths, where=~is_closed)
    steps = min(_FIRST_STEPS + 1, len(lengths))
    for tail in np.flatnonzero(is_closed.any(axis=1)):
        near, heads = np.argpartition(lengths[tail], steps - 1)[:steps], is_closed[tail]
        ways[tail, heads] = (lengths[tail, near][:, None] + ways[near]).min(axis=0)[heads]
    return np.asarray(np.minimum(ways, roads.longest_plan))


def _longest_plan(problem: VRPSPD, matrix: Floats) -> float:
    """Each customer is left once, and the depot at most once for each."""
    longest = np.max(matrix, axis=1, where=matrix < np.inf, initial=0)
    return float(longest[1:].sum() + problem.size * longest[0] + problem.service.sum()) or 1.0


def _narrow_gaps(problem: VRPSPD, matrix: Floats) -> float:
    """Shorten the huge arcs in place, and return the least of their new lengths, or inf."""
    # A plan has fewer than two arcs for each node, so an arc this much longer outweighs them all.
    widest_gap, exists = 4.0 * len(matrix), matrix < np.inf
    nearest = np.min(matrix[0], where=matrix[0] > 0, initial=np.inf)
    if np.max(matrix, where=exists, initial=0) <= widest_gap * nearest:
        return math.inf
    # Every plan is at least this long, so a gap below it does not set huge arcs apart.
    trips = problem._distances.shortest_round_trips()
    floor = np.max(trips, where=trips < np.inf, initial=0) or matrix[matrix > 0].min()
    is_long = exists & (matrix > floor)
    levels, level_of = np.unique(matrix[is_long], return_inverse=True)
    excess = np.maximum(1, levels / np.append(floor, levels)[:-1] / widest_gap)
    levels /= np.cumprod(excess)
    matrix[is_long] = levels[level_of]
    return float(levels[excess > 1].min(initial=np.inf))
