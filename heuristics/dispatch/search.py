"""Annealing over the open links, with the loads settled by long ejection chains."""

import numpy as np

from tightgap.core.arrays import Bits, Floats
from tightgap.core.check import Solution
from tightgap.core.jit import kernel, wide
from tightgap.core.options import NoOptions
from tightgap.core.random import below, uniform
from tightgap.core.run import Run
from tightgap.heuristics.cycles import anneal_in_cycles
from tightgap.heuristics.dispatch.chains import Loads, Terminal, copy_amounts, new_loads, restore
from tightgap.heuristics.papers import tabu
from tightgap.heuristics.papers.tabu import Memory, choose_link, flip
from tightgap.instances.dispatch.problem import Dispatch

_LINKS, _CHAIN = 30, 5
#: Temperatures, as shares of the mean fixed cost.
_HOT, _COLD = 0.1, 0.003


def search(problem: Dispatch, run: Run, options: NoOptions) -> None:
    terminal = tabu.terminal_of(problem, max(_LINKS, problem.size // 4))
    anneal_in_cycles(run, lambda random: _Chain(terminal, random))


def enough_for_a_start(problem: Dispatch) -> int:
    return 50 + 5 * problem.size


class _Chain:
    def __init__(self, terminal: Terminal, random: Bits) -> None:
        self.terminal, self.loads = terminal, new_loads(terminal, _CHAIN)
        self.memory = tabu.new_memory(terminal, random)
        self.kept: Floats = np.zeros_like(terminal.cost)
        self.cycle = 20 + 4 * len(terminal.fixed)
        self.slice = 1 + 4 * tabu.SLICE // (8 * _CHAIN * terminal.cost.size + 200)
        tabu.begin(terminal, self.loads, self.memory)

    def restart(self, solution: Solution | None) -> None:
        if solution is not None and self.kept.shape[1] > 1 and self.kept.size:
            shipped = np.array(solution["shipped"]).T
            self.kept[:, 1:] = np.take_along_axis(shipped, self.terminal.link[:, 1:], 1).clip(0)
            self.kept[:, 0] = (self.terminal.demand - self.kept[:, 1:].sum(axis=1)).clip(0)
        else:
            self.kept[:] = self.loads.amount

    def anneal(self, moves: int, start: float, end: float) -> None:
        heat = self.terminal.fixed.mean() * _HOT * (_COLD / _HOT) ** ((start + end) / 2)
        _anneal(self.terminal, self.loads, self.memory, self.kept, moves, heat)

    @property
    def best_cost(self) -> float:
        return float(self.memory.best_cost[0])

    def best(self) -> Solution:
        return tabu.solution_from(self.terminal, self.memory.best)


@kernel
def _anneal(t: Terminal, s: Loads, m: Memory, kept: Floats, moves: int, heat: float) -> None:
    restore(t, s, kept)
    for _ in range(moves):
        limit = s.totals[0] - heat * np.log(1 - uniform(m.random))
        m.clock[0] += 1
        for _ in range(1 + below(m.random, wide(2))):
            link = (
                choose_link(t, s, m) if uniform(m.random) < 0.7 else below(m.random, t.sizes[0] - 1)
            )
            if 0 <= link < t.sizes[0] - 1:
                m.tabu_until[link] = m.clock[0] + 1 + below(m.random, 1 + t.sizes[0] // 5)
                flip(t, s, m, link)
        if s.totals[0] <= limit:
            copy_amounts(t, s, kept)
        else:
            restore(t, s, kept)
