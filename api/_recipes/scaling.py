"""The matheuristic for fcnd: capacity scaling, annealing, and small MIPs over doubtful arcs."""

import math
from contextlib import suppress

import numpy as np

from tightgap._recipes.design import Workshop
from tightgap.core.arrays import Flags, Floats
from tightgap.core.check import Solution
from tightgap.core.errors import OutOfBudget
from tightgap.core.random import stream
from tightgap.core.run import Run
from tightgap.heuristics.design.anneal import FlowChain
from tightgap.instances.design.network import Design, best_pairs, detours, tidied
from tightgap.solvers.design.arc_mip import ArcProgram
from tightgap.solvers.design.path_lp import PathLP

#: An LP counts as so many of the annealing's moves, and a MIP as ten LPs.
_LP = 200
_PACE, _SCALING_STEPS = 0.25, 16
#: A spell of annealing: its moves, its greatest heat, and the pairs that a commodity keeps in it.
_SPELL, _HEAT, _NEAR = 8000, 0.6, 70
#: A MIP's pairs for each commodity, the nodes that it should take, and the most that it may.
_MIP_PAIRS, _EASY, _MOST_NODES = 7, 40, 200
#: After so many rounds without gain comes a new start, with this noise on the fixed costs.
_STALE, _NOISE = 6, 0.2


class Matheuristic:
    """It can be stopped and run again. The ledger must hold a solution."""

    def __init__(self, shop: Workshop, run: Run) -> None:
        self.shop, self.rng = shop, np.random.default_rng(run.budget.seed)
        whole, relaxation = shop.design, shop.relax(run.part(0.25), 3000)
        run.checkpoint()
        #: The search keeps to the arcs that the LP uses or nearly does, and the best solution's.
        self.likely = (relaxation.vehicles > 0.01) | whole.is_free
        self.possible, reluctance = self.likely.copy(), relaxation.reluctance()
        share = np.divide(reluctance, whole.fixed, 0 * reluctance, where=whole.fixed > 0)
        # A cheap arc may be worth its cost for a trickle, however little of it the LP would pay.
        for score, more in ((share, 1.3), (reluctance, 1.6)):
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
        whole = self.shop.design
        with suppress(OutOfBudget):
            if self.scalings is None:
                self._anneal(run.part(0.1), *self._around(run, None))
                with suppress(OutOfBudget), run.timing("scaling"):
                    self._scale(run.part(0.85), whole.keeping(self.likely[whole.arc]))
            left = patience
            while left > 0:
                run.checkpoint()
                best = run.ledger.objective
                self.round(run)
                left = left - 1 if run.ledger.objective == best else patience

    def round(self, run: Run) -> None:
        """Anneal, and let a MIP cross the outcome with where it began; or make a new start."""
        if self.idle >= _STALE and self.scalings:
            self._start_anew(run)
            return
        shop, (design, flow, near) = self.shop, self._around(run, self.current)
        before = design.total(flow)
        rival = shop.polished(design, self._anneal(run, design, flow, near), run)
        shop.offer(design, rival)
        flow, rival = sorted((flow, rival), key=design.total)
        if self.scalings:  # Else the LP is too slow for this run.
            flow = self._reconsider(run, design, flow, rival)
        self.current = shop.view.solution(design, flow)
        self.idle = 0 if design.total(flow) < before * (1 - 1e-9) else self.idle + 1

    def _start_anew(self, run: Run) -> None:
        """Cross a stale solution with the best. Failing a gain, scale from disturbed costs."""
        assert self.current is not None
        self.possible[self.current["open"]] = True
        shop, (design, best, _) = self.shop, self._around(run, None)
        stale = tidied(design, shop.view.flow(design, self.current))
        if design.total(stale) > design.total(best) * (1 + 1e-9):
            before = design.total(best)
            if design.total(self._reconsider(run, design, best, stale)) < before * (1 - 1e-9):
                self.current, self.idle = None, 0
                return
        noise = np.exp(self.rng.normal(0, _NOISE, len(design.fixed)))
        with run.timing("scaling"):
            self.current, self.idle = self._scale(run, design, noise), 0

    def _around(self, run: Run, solution: Solution | None) -> tuple[Design, Floats, Flags]:
        """The design to keep to, the solution's flow or else the best, and the pairs to anneal."""
        whole, solution = self.shop.design, solution or self.shop.ledger.solution
        assert solution is not None
        self.possible[solution["open"]] = True
        design = whole.keeping(self.possible[whole.arc])
        run.checkpoint()
        flow = tidied(design, self.shop.view.flow(design, solution))
        run.checkpoint()
        near = best_pairs(design, _NEAR)
        run.checkpoint()
        return design, flow, near

    def _scale(self, run: Run, design: Design, noise: Floats | float = 1.0) -> Solution | None:
        """Scale capacities on the strong LP, and round each of its solutions up. Gives the last."""
        shop, early, self.scalings = self.shop, run.part(0.6), self.scalings or 0
        program = PathLP(design._replace(fixed=design.fixed * noise), run, shop.magnitude)
        for step in range(1, _SCALING_STEPS + 1):
            # Once time runs short, the LP does without further linking rows.
            solved = program.solve(lambda: not early.stopped)
            self.scalings, run.iterations = self.scalings + 1, run.iterations + _LP
            if not solved:
                return None
            flow = tidied(design, program.flow())
            flow = flow if step % 4 else shop.polished(design, flow, run)
            shop.offer(design, flow)
            program.scale_capacities(_PACE)
        return shop.view.solution(design, flow)

    def _anneal(self, run: Run, design: Design, flow: Floats, near: Flags) -> Floats:
        """Where a short spell of annealing leads, be it better or worse."""
        kept = near | (flow > 0)
        part, reached = design.keeping(kept), np.zeros(len(flow))
        chain = FlowChain(self.shop.view, part, stream(int(self.rng.integers(2**32))), _HEAT)
        chain.start(flow[kept])
        done, length, heat = 0, min(_SPELL, 100 * len(design.quantity)), self.rng.uniform(-0.1, 0.5)
        while done < length and not run.stopped:
            moves = int(min(chain.slice, length - done, run.iteration_limit - run.iterations))
            chain.anneal(moves, *(heat + (1 - heat) * at / length for at in (done, done + moves)))
            done, run.iterations = done + moves, run.iterations + moves
        reached[kept] = chain.flows.amount
        self.shop.offer(part, chain.best_flow)
        return reached

    def _reconsider(self, run: Run, design: Design, flow: Floats, rival: Floats) -> Floats:
        """Keep most open arcs open. The LP says which others are in doubt, and a MIP decides."""
        is_open, in_rival = design.vehicles(flow) > 0, design.vehicles(rival) > 0
        stays = is_open & in_rival & ~self._region(design, flow)
        program = PathLP(design._replace(fixed=design.fixed * ~stays), run, self.shop.magnitude)
        run.iterations += _LP
        cost, solved = design.total(flow), program.solve(lambda: True)
        if not solved or program.bound + design.fixed @ stays > cost * (1 - 1e-6):
            self.freed = min(self.freed * 1.3, len(stays))
            return flow
        doubtful = np.flatnonzero((program.vehicles > 0.01) & ~is_open & ~in_rival)
        doubtful = doubtful[np.argsort(-program.vehicles[doubtful])[: int(1.5 * self.freed) + 2]]
        usable = is_open | in_rival | design.is_free
        usable[doubtful] = True
        weights = np.where(usable[design.arc], program.weights, np.inf)
        detour = detours(design, weights) / design.quantity[design.owner]
        most = min(len(detour) - 1, _MIP_PAIRS * len(design.quantity) + 500)
        is_short = detour <= np.partition(detour, most)[most]
        kept = (is_short | (flow > 0) | (rival > 0)) & usable[design.arc]
        part, best = design.keeping(kept), flow.copy()

        def note(found: Floats) -> None:
            if part.total(found) < design.total(best):
                best[kept] = found
                self.shop.offer(part, found)

        mip = ArcProgram(part, stays.astype(float), cost)
        mip.solve(run.part(1.0, _MOST_NODES), flow[kept], note)
        self.freed = min(len(stays), max(2, self.freed * (1.15 if mip.nodes < _EASY else 0.85)))
        run.iterations += 10 * _LP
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
