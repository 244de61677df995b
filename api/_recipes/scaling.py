"""The matheuristic for fcnd: capacity scaling, annealing, and small MIPs over doubtful arcs."""

import math
from contextlib import suppress

import numpy as np

from tightgap._recipes.design import Workshop
from tightgap.bnp.path_lp import PathLP
from tightgap.core.arrays import Flags, Floats
from tightgap.core.design import Design, best_pairs, detours, tidied
from tightgap.core.errors import OutOfBudget
from tightgap.core.random import stream
from tightgap.core.run import Run
from tightgap.heuristics.design.anneal import FlowChain
from tightgap.models.design.arc_program import ArcProgram

#: An LP counts as so many of the annealing's moves, and a MIP as ten LPs.
_LP = 200
_PACE, _SCALING_STEPS = 0.25, 16
#: A spell of annealing: its moves, its greatest heat, and the pairs that a commodity keeps in it.
_SPELL, _HEAT, _NEAR = 8000, 0.6, 70
#: A MIP's pairs for each commodity, the nodes that it should take, and the most that it may.
_MIP_PAIRS, _EASY, _MOST_NODES = 7, 40, 200


class Matheuristic:
    """It can be stopped and run again. The ledger must hold a solution."""

    def __init__(self, shop: Workshop, run: Run) -> None:
        self.shop, self.rng = shop, np.random.default_rng(run.budget.seed)
        whole, relaxation = shop.design, shop.relax(run.part(0.25), 3000)
        run.checkpoint()
        #: The search keeps to the arcs that the LP uses or nearly does, and the best solution's.
        self.likely = (relaxation.vehicles > 0.01) | whole.is_free
        order = np.argsort(relaxation.reluctance() / np.maximum(whole.fixed, 1e-300), kind="stable")
        self.possible = self.likely.copy()
        self.possible[order[: int(1.3 * self.likely.sum()) + 10]] = True
        self.scaled = False
        #: How many open arcs a MIP reconsiders. It follows how hard the MIPs turn out.
        self.freed = 8.0

    def search(self, run: Run, patience: float = math.inf) -> None:
        """Until the run stops, or so many rounds in a row bring nothing."""
        run.ledger.activity = "heuristic"
        with suppress(OutOfBudget):
            self._search(run, patience)

    def _search(self, run: Run, patience: float) -> None:
        shop, whole = self.shop, self.shop.design
        if not self.scaled:
            self.scaled = True
            with suppress(OutOfBudget), run.timing("scaling"):
                self._scale(run, whole.keeping(self.likely[whole.arc]))
        flow = shop.incumbent()
        kept = self.possible[whole.arc] | (whole.loads(flow) > 0)[whole.arc]
        design, flow = whole.keeping(kept), flow[kept]
        near = best_pairs(design, design.cost + (design.fixed / design.capacity)[design.arc], _NEAR)
        idle, best = 0, design.total(flow)
        while idle < patience:
            run.checkpoint()
            with run.timing("annealing"):
                rival = self._anneal(run, design, flow, near)
            shop.offer(design, rival)
            flow, rival = sorted((flow, rival), key=design.total)
            flow = self._reconsider(run, design, flow, rival)
            idle, best = (
                (0 if design.total(flow) < best * (1 - 1e-9) else idle + 1),
                design.total(flow),
            )

    def _scale(self, run: Run, design: Design) -> None:
        """Scale capacities on the strong LP, and round each of its solutions up."""
        # With little time the LP does without its linking rows.
        part, program = run.part(0.6), PathLP(design, run, self.shop.magnitude)
        for step in range(_SCALING_STEPS):
            if not program.solve(linking=lambda: not part.stopped):
                return
            flow = tidied(design, program.flow())
            self.shop.offer(
                design, self.shop.polished(design, flow, run) if step % 4 == 3 else flow
            )
            program.scale_capacities(_PACE)
            run.iterations += _LP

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
        return self.shop.polished(design, reached, run)

    def _reconsider(self, run: Run, design: Design, flow: Floats, rival: Floats) -> Floats:
        """Keep most open arcs open. The LP says which others are in doubt, and a MIP decides."""
        is_open, in_rival = design.vehicles(flow) > 0, design.vehicles(rival) > 0
        stays = is_open & in_rival & ~self._region(design, flow)
        program = PathLP(design._replace(fixed=design.fixed * ~stays), run, self.shop.magnitude)
        run.iterations += _LP
        cost = design.total(flow)
        if not program.solve(lambda: True) or program.bound + design.fixed @ stays > cost * (
            1 - 1e-6
        ):
            self.freed = min(self.freed * 1.3, len(stays))
            return flow
        doubtful = np.flatnonzero((program.vehicles > 0.01) & ~is_open & ~in_rival)
        doubtful = doubtful[np.argsort(-program.vehicles[doubtful])[: int(1.5 * self.freed) + 2]]
        usable = is_open | in_rival | design.is_free
        usable[doubtful] = True
        weights = np.where(usable[design.arc], program.weights, np.inf)
        detour = detours(design, weights) / design.quantity[design.owner]
        most = min(len(detour) - 1, _MIP_PAIRS * len(design.quantity) + 500)
        kept = ((detour <= np.partition(detour, most)[most]) | (flow > 0) | (rival > 0)) & usable[
            design.arc
        ]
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
