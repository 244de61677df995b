"""The `heuristic` for fcnd: capacity scaling, annealing, and small MIPs over doubtful arcs.

It keeps to the arcs that the LP relaxation uses or nearly does, and has three ways to improve.

1. Capacity scaling (Katayama, Chen and Kubo 2009) solves the path LP again and again, and moves
   each arc's capacity towards its load. A lightly used arc grows dear and empties, so the LP's
   solution comes to whole arcs. This gives the first good solution, and each restart.
2. A short spell of annealing reroutes commodities around arcs that it empties or opens.
3. A small MIP chooses among the arcs on which the solutions before and after that spell differ,
   some open arcs around one node, and the closed arcs that the LP would use in their place. All
   other open arcs stay open.

Rounds of 2 and 3 follow each other until they stop gaining, and then the search restarts.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.check import Solution
from tightgap.core.errors import OutOfBudget
from tightgap.core.options import between
from tightgap.core.random import stream
from tightgap.core.run import Run
from tightgap.core.tolerances import FEASIBILITY, OPTIMALITY, ROUNDING
from tightgap.heuristics.design.anneal import FlowChain
from tightgap.instances.design.network import Design, best_pairs, detours, tidied
from tightgap.solvers.design.arc_mip import ArcMIP
from tightgap.solvers.design.incumbent import FlowIncumbent
from tightgap.solvers.design.path_lp import PathLP, bottleneck
from tightgap.solvers.lp import NumericalTrouble


@dataclass(frozen=True)
class MatheuristicOptions:
    """The parameters of the search."""

    #: Capacity scaling: its LPs, and the share of the way to its load that a capacity moves in
    #: each.
    scaling_steps: int = between(16, 1)
    smoothing: float = between(0.25, 0.001, 1)
    #: The most moves in a spell of annealing.
    annealing_moves: int = between(8000, 1)
    #: After so many rounds without gain comes a restart, with this noise on the fixed costs.
    patience: int = between(6, 1)
    noise: float = between(0.2, 0)

    #: The greatest temperature of a spell, as a share of an arc's mean fixed cost.
    temperature: ClassVar[float] = 0.6
    #: The arcs that each commodity may use in a spell, and in a MIP.
    annealing_arcs: ClassVar[int] = 70
    mip_arcs: ClassVar[int] = 7
    #: The nodes that a MIP should take, and the most that it may.
    easy_nodes: ClassVar[int] = 40
    most_nodes: ClassVar[int] = 200
    #: For the iteration limit, an LP counts as so many moves, and a MIP as ten times as many.
    moves_per_lp: ClassVar[int] = 200


def find_first_flow(incumbent: FlowIncumbent, run: Run) -> Ints | None:
    """Offer a greedy solution, or else the weak LP's. Gives the arcs that are too small, if any."""
    design, ledger, routing = incumbent.design, run.ledger, run.unhurried()
    chain = FlowChain(incumbent.view, design, stream(run.budget.seed))
    chain.start(None)
    if chain.best_cost < np.inf:
        incumbent.offer(design, chain.best_flow)
    if ledger.solution is None:
        with suppress(NumericalTrouble):
            if (full := bottleneck(design, routing)) is not None:
                return full
            program = PathLP(design, routing, incumbent.magnitude)
            if program.solve():
                incumbent.offer(design, tidied(design, program.flow()))
    if ledger.solution is None:
        incumbent.route_exactly(routing)
    return None


def complete_flow(incumbent: FlowIncumbent, flow: Floats, run: Run) -> None:
    """Offer a flow that keeps the capacities, with what it lacks sent through the spare room."""
    d = incumbent.design
    loads = d.loads(flow)
    lacking = d.quantity - np.bincount(d.tail, flow, d.first_slot[-1])[d.source]
    lacking *= (lacking > ROUNDING * d.quantity) & (d.source != d.sink)
    has_room = loads < d.capacity * d.most * (1 - FEASIBILITY)
    spare = np.where(has_room, d.capacity - loads, d.capacity)
    rest = d._replace(
        fixed=d.fixed * (loads == 0), capacity=spare, most=d.most * has_room, quantity=lacking
    )
    chain = FlowChain(incumbent.view, rest, stream(run.budget.seed))
    chain.start(None)
    if chain.best_cost < np.inf:
        incumbent.offer(d, flow + chain.best_flow)


class Matheuristic:
    """It can be stopped and run again. The ledger must hold a solution."""

    def __init__(
        self,
        incumbent: FlowIncumbent,
        run: Run,
        vehicles: Floats,
        reduced_costs: Floats,
        options: MatheuristicOptions,
    ) -> None:
        """`vehicles` and `reduced_costs` are by arc, and estimate the LP relaxation's."""
        self.incumbent, self.options, whole = incumbent, options, incumbent.design
        self.rng = np.random.default_rng(run.budget.seed)
        #: The arcs that the LP uses; and those that it nearly does, with the best solution's.
        self.likely = (vehicles > 0.01) | whole.is_free
        self.possible = self.likely.copy()
        share = np.divide(reduced_costs, whole.fixed, 0 * reduced_costs, where=whole.fixed > 0)
        # A cheap arc may be worth its cost for a trickle, however little of it the LP would pay.
        for score, more in ((share, 1.3), (reduced_costs, 1.6)):
            self.possible[
                np.argsort(score, kind="stable")[: int(more * self.likely.sum()) + 10]
            ] = True
        #: The steps of capacity scaling done, once it has been tried.
        self.scalings: int | None = None
        #: How many open arcs a MIP reconsiders. It follows how hard the MIPs turn out.
        self.freed = 8.0
        #: The solution being improved, which need not be the best, and its rounds without gain.
        self.current: Solution | None = None
        self.idle = 0

    def search(self, run: Run, patience: float = math.inf) -> None:
        """Until the run stops, or so many rounds in a row bring no better solution."""
        run.ledger.activity = "heuristic"
        whole = self.incumbent.design
        with suppress(OutOfBudget):
            if self.scalings is None:
                self._anneal(run.part(0.1), *self._restricted(run, None))
                with suppress(OutOfBudget, NumericalTrouble), run.timing("scaling"):
                    self._scale(run.part(0.85), whole.keeping(self.likely[whole.arc]))
            left = patience
            while left > 0:
                run.checkpoint()
                best = run.ledger.objective
                self.round(run)
                left = left - 1 if run.ledger.objective == best else patience

    def round(self, run: Run) -> None:
        """Anneal, and let a MIP cross the outcome with where it began; or else restart."""
        try:
            self._round(run)
        except NumericalTrouble:
            self.scalings = 0  # From here on it only anneals.

    def _round(self, run: Run) -> None:
        if self.idle >= self.options.patience and self.scalings:
            self._restart(run)
            return
        incumbent, (design, flow, near) = self.incumbent, self._restricted(run, self.current)
        before = design.total(flow)
        rival = incumbent.polished(design, self._anneal(run, design, flow, near), run)
        incumbent.offer(design, rival)
        flow, rival = sorted((flow, rival), key=design.total)
        if self.scalings:  # Else the LP is too slow for this run.
            flow = self._reconsider(run, design, flow, rival)
        self.current = incumbent.view.solution(design, flow)
        self.idle = 0 if design.total(flow) < before * (1 - FEASIBILITY) else self.idle + 1

    def _restart(self, run: Run) -> None:
        """Cross a stale solution with the best. Failing a gain, scale from disturbed costs."""
        assert self.current is not None
        self.possible[self.current["open"]] = True
        incumbent, (design, best, _) = self.incumbent, self._restricted(run, None)
        stale = tidied(design, incumbent.view.flow(design, self.current))
        if design.total(stale) > design.total(best) * (1 + FEASIBILITY):
            before = design.total(best)
            if design.total(self._reconsider(run, design, best, stale)) < before * (
                1 - FEASIBILITY
            ):
                self.current, self.idle = None, 0
                return
        noise = np.exp(self.rng.normal(0, self.options.noise, len(design.fixed)))
        with run.timing("scaling"):
            self.current, self.idle = self._scale(run, design, noise), 0

    def _restricted(self, run: Run, solution: Solution | None) -> tuple[Design, Floats, Flags]:
        """The design to keep to, the solution's flow or else the best, and the pairs to anneal."""
        whole, solution = self.incumbent.design, solution or self.incumbent.ledger.solution
        assert solution is not None
        self.possible[solution["open"]] = True
        design = whole.keeping(self.possible[whole.arc])
        run.checkpoint()
        flow = tidied(design, self.incumbent.view.flow(design, solution))
        run.checkpoint()
        near = best_pairs(design, self.options.annealing_arcs)
        run.checkpoint()
        return design, flow, near

    def _scale(self, run: Run, design: Design, noise: Floats | float = 1.0) -> Solution | None:
        """Scale capacities on the strong LP, and round each of its solutions up. Gives the last."""
        incumbent, early, self.scalings = self.incumbent, run.part(0.6), self.scalings or 0
        program = PathLP(design._replace(fixed=design.fixed * noise), run, incumbent.magnitude)
        for step in range(1, self.options.scaling_steps + 1):
            # Once time runs short, the LP does without further linking rows.
            solved = program.solve(lambda: not early.stopped)
            self.scalings, run.iterations = (
                self.scalings + 1,
                run.iterations + self.options.moves_per_lp,
            )
            flow = tidied(design, program.flow())
            if not solved or not design.carries_all(flow):
                return None
            flow = flow if step % 4 else incumbent.polished(design, flow, run)
            incumbent.offer(design, flow)
            program.scale_capacities(self.options.smoothing)
        return incumbent.view.solution(design, flow)

    def _anneal(self, run: Run, design: Design, flow: Floats, near: Flags) -> Floats:
        """Where a short spell of annealing leads, be it better or worse."""
        kept = near | (flow > 0)
        part, reached = design.keeping(kept), np.zeros(len(flow))
        chain = FlowChain(
            self.incumbent.view,
            part,
            stream(int(self.rng.integers(2**32))),
            self.options.temperature,
        )
        chain.start(flow[kept])
        done, length, heat = (
            0,
            min(self.options.annealing_moves, 100 * len(design.quantity)),
            self.rng.uniform(-0.1, 0.5),
        )
        while done < length and not run.stopped:
            moves = int(min(chain.slice, length - done, run.iteration_limit - run.iterations))
            chain.anneal(moves, *(heat + (1 - heat) * at / length for at in (done, done + moves)))
            done, run.iterations = done + moves, run.iterations + moves
        reached[kept] = chain.flows.amount
        self.incumbent.offer(part, chain.best_flow)
        return reached

    def _reconsider(self, run: Run, design: Design, flow: Floats, rival: Floats) -> Floats:
        """Keep most open arcs open. The LP says which others are in doubt, and a MIP decides."""
        is_open, in_rival = design.vehicles(flow) > 0, design.vehicles(rival) > 0
        stays = is_open & in_rival & ~self._region(design, flow)
        program = PathLP(
            design._replace(fixed=design.fixed * ~stays), run, self.incumbent.magnitude
        )
        run.iterations += self.options.moves_per_lp
        cost, solved = design.total(flow), program.solve(lambda: True)
        if not solved or program.bound + design.fixed @ stays > cost * (1 - OPTIMALITY):
            self.freed = min(self.freed * 1.3, len(stays))
            return flow
        doubtful = np.flatnonzero((program.vehicles > 0.01) & ~is_open & ~in_rival)
        doubtful = doubtful[np.argsort(-program.vehicles[doubtful])[: int(1.5 * self.freed) + 2]]
        usable = is_open | in_rival | design.is_free
        usable[doubtful] = True
        weights = np.where(usable[design.arc], program.weights, np.inf)
        detour = detours(design, weights) / design.quantity[design.owner]
        most = min(len(detour) - 1, self.options.mip_arcs * len(design.quantity) + 500)
        is_short = detour <= np.partition(detour, most)[most]
        kept = (is_short | (flow > 0) | (rival > 0)) & usable[design.arc]
        part, best = design.keeping(kept), flow.copy()

        def note(found: Floats) -> None:
            if part.total(found) < design.total(best):
                best[kept] = found
                self.incumbent.offer(part, found)

        mip = ArcMIP(part, stays.astype(float))
        mip.solve(run.part(1.0, self.options.most_nodes), flow[kept], note)
        self.freed = min(
            len(stays), max(2, self.freed * (1.15 if mip.nodes < self.options.easy_nodes else 0.85))
        )
        run.iterations += 10 * self.options.moves_per_lp
        return best

    def _region(self, design: Design, flow: Floats) -> Flags:
        """Some open arcs: mostly those within a few hops of one node, and at times any."""
        is_open = design.loads(flow) > 0
        score = self.rng.random(len(is_open))
        if self.rng.random() < 0.8:
            nodes, used = design.first_slot[1], flow > 0
            tail, head = design.tail[used] % nodes, design.head[used] % nodes
            hops = np.full(nodes, 9.0)
            hops[self.rng.choice(tail)] = 0
            for _ in range(3):
                before = hops.copy()
                np.minimum.at(hops, head, before[tail] + 1)
                np.minimum.at(hops, tail, before[head] + 1)
            hops += self.rng.random(nodes)
            score[design.arc[used]] += hops[tail] + hops[head]
        chosen = np.zeros(len(is_open), bool)
        chosen[np.argsort(np.where(is_open, score, np.inf))[: int(self.freed)]] = True
        return chosen
