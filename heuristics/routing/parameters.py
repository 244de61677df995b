"""The options and constants of the routing search. Temperatures are shares of a typical arc."""

from dataclasses import dataclass
from typing import NamedTuple

from tightgap.core.options import between
from tightgap.heuristics.cycles import temperature_option


@dataclass(frozen=True)
class RoutingOptions:
    #: The mean number of customers that a move removes: unless given 10, or fewer with
    #: windows or with short routes of a mixed fleet.
    removed: float | None = between(None, 1, 1000)
    #: A move's usual longest string.
    string_length: float = between(10.0, 1, 1000)
    #: The share of the time that the penalties aim to keep the search feasible.
    feasible_share: float = between(0.4, 0.01, 0.99)
    #: Every temperature is multiplied by this.
    temperature_factor: float = temperature_option(1.0)
    #: The population's size. Unless given it follows from the budget; below 2 there is none.
    population: int | None = between(None, 0, 1000)


class Breeding(NamedTuple):
    """How the population spends its moves."""

    #: A founder's first temperature, and the moves that it needs for each customer.
    founder_temperature: float = 1.5
    founder_moves: int = 400
    #: The founders get this share of the budget.
    founding_share: float = 0.4
    #: A child's first temperature, and its moves for each customer of the routes that changed.
    child_temperature: float = 0.4
    child_moves: int = 60


class RoutingParameters(NamedTuple):
    #: What `RoutingOptions.removed` is unless given, without windows and with them.
    removed: float = 10.0
    removed_with_windows: float = 6.5
    #: With vehicles of several sizes it is at most this many more than half a route.
    removed_beyond_half: float = 3.5
    #: Each customer knows so many of its nearest, and the savings construction uses so many.
    neighbours: int = 64
    savings_neighbours: int = 32
    #: With windows they are chosen from so many. Waiting and lateness count as this much travel.
    neighbours_by_distance: int = 200
    waiting_apart: float = 0.35
    lateness_apart: float = 1.5
    #: An insertion tries so many neighbours at a time, and so many routes at their depot ends.
    batch: int = 10
    depot_ends_tried: int = 6
    #: With windows, good positions lie farther off, so a neighbour's distance counts this much.
    reach_with_windows: float = 0.5
    #: The chance of overlooking a position, which varies what the greedy rule builds.
    blink: float = 0.01
    #: The chance that a move is completed even after it has cost more than it may.
    patience_chance: float = 0.03
    #: The chance that a move's strings may be three times as long as usual.
    long_string_chance: float = 0.1
    #: The chance that a move starts in an infeasible route.
    repair_chance: float = 0.2
    #: The chance that a move first tries to swap two arcs. The swap may cost so many times the
    #: temperature more than the whole move is allowed to.
    reconnect_chance: float = 0.4
    reconnect_slack: float = 8.0
    #: The chance that a move gives its route another vehicle type, and over the route's stops the
    #: chance that it empties the route.
    vehicle_change_chance: float = 0.2
    emptying_chance: float = 0.2
    #: The chance that a move that makes none of those changes tries to split its route in two.
    split_chance: float = 0.15
    #: The chance that a move favours one type for its new routes, and gives no other route a larger
    #: vehicle: where vehicles come in sizes, and where they do not.
    favour_size_chance: float = 0.7
    favour_type_chance: float = 0.2
    #: The chance that routes get smaller vehicles as soon as their customers are out.
    early_refit_chance: float = 0.3
    #: A move usually tries up to so many customers that are left out.
    most_recalled: int = 10
    #: The chance that a move inserts customers on credit, and the most of the others' prizes lent.
    credit_chance: float = 0.6
    most_credit: float = 0.6
    #: A typical arc is taken to cost at least this share of a prize that is forgone.
    prize_per_arc: float = 0.3
    #: Leaving out a customer who must be served costs so many times the dearest other choice.
    missing_price: float = 1e4
    #: The moves between two adjustments of the penalty weights.
    penalty_period: int = 100
    #: However slight, an overload is charged as this share of a typical load, and lateness as this
    #: share of a typical arc. Otherwise no weight would deter a load of 1 on top of 10,000,000.
    least_violation: float = 0.01

    #: While ejecting, in typical arcs: a missing customer's first price, what each failure adds to
    #: it, and the temperature. Then the chance that a move starts anywhere, not near that customer.
    ejection_price: float = 100.0
    ejection_surcharge: float = 1.0
    ejection_temperature: float = 1.0
    far_ejection_chance: float = 0.5
    #: Routes are given up on purpose if a vehicle costs so many arcs, for this share of the budget.
    dear_vehicle: float = 10.0
    shedding_share: float = 0.3

    #: The last temperature of every annealing in the population.
    end_temperature: float = 0.03
    #: Up to so many customers, windows leave many unlike good plans, which more founders find.
    breeding: Breeding = Breeding()
    breeding_with_windows: Breeding = Breeding(3.0, 150, 0.3, child_moves=25)
    most_customers_for_more_founders: int = 300
    smallest_population: int = 4
    largest_population: int = 30
    most_customers_to_breed: int = 1500
    most_routes_inherited: int = 8
    #: At the start, solutions that differ at fewer than this share of customers compete directly.
    alike_share: float = 0.15
    #: The population starts afresh after so many children for each member bring no better solution.
    patience: int = 30

    #: Up to so many customers, routes are kept for set partitioning. They are noted below this
    #: temperature. The pool keeps so many, and the MIP gets so many.
    most_customers_to_partition: int = 500
    sampling_temperature: float = 0.7
    most_pooled: int = 6000
    most_partitioned: int = 1000
    partitioning_nodes: int = 200
    #: Set partitioning may take about this share of the time.
    partitioning_share: float = 0.1
    #: It is tried once so many children for each member have brought no better solution.
    partitioning_patience: int = 4

    #: By regions: the first and the last temperature. A short budget starts cooler.
    region_start_temperature: float = 2.5
    region_end_temperature: float = 0.06
    #: At first this share of the routes may stay infeasible, so that routes can shift a long way.
    #: From this share of the run on, none may.
    leniency: float = 0.5
    strict_from: float = 0.75
    #: A region has about so many customers, and at least so many routes.
    region_customers: int = 1000
    region_routes: int = 6


PARAMETERS = RoutingParameters()
