"""The method `heuristic` for dispatch: simulated annealing over the open links.

A move opens or closes one or two links, mostly those that the tabu search would choose, and lets
ejection chains move the loads. Unlike the tabu search it takes back a move that costs too much.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Floats
from tightgap.core.check import Solution
from tightgap.core.jit import kernel, wide
from tightgap.core.options import between
from tightgap.core.random import below, uniform
from tightgap.core.run import Run
from tightgap.heuristics.cycles import CoolingOptions, anneal_in_cycles, temperature_option
from tightgap.heuristics.dispatch.chains import (
    HELD,
    Loads,
    Terminal,
    copy_amounts,
    links_of,
    new_loads,
    restore,
)
from tightgap.heuristics.dispatch.links import (
    SLICE,
    LinkMemory,
    choose_link,
    flip,
    greedy_start,
    new_link_memory,
    solution_from,
    terminal_of,
)
from tightgap.heuristics.numerics import typical
from tightgap.instances.dispatch.problem import Dispatch


@dataclass(frozen=True)
class DispatchOptions(CoolingOptions):
    #: As shares of a typical fixed cost.
    start_temperature: float = temperature_option(0.1)
    end_temperature: float = temperature_option(0.003)
    #: The most loads that one chain moves.
    chain_length: int = between(5, 1, 50)
    #: Each destination considers so many cheap links: a quarter of all, or 30, unless given.
    links: int | None = between(None, 1)


class DispatchParameters(NamedTuple):
    #: The chance that a link is chosen by its estimated gain rather than at random.
    guided_chance: float = 0.7
    #: The mean noise on that estimate, as a share of the link's fixed cost.
    noise: float = 0.25
    #: A link that was opened or closed is tabu for up to one move for every so many links.
    links_per_tenure: int = 5


PARAMETERS = DispatchParameters()


def search(problem: Dispatch, run: Run, options: DispatchOptions) -> None:
    terminal = terminal_of(problem, options.links or max(30, problem.size // 4))
    anneal_in_cycles(run, lambda random: DispatchChain(terminal, options, random))


def enough_for_a_start(problem: Dispatch) -> int:
    return 50 + 5 * problem.size


class DispatchChain:
    def __init__(self, terminal: Terminal, options: DispatchOptions, random: Bits) -> None:
        self.options = options
        self.terminal, self.loads = terminal, new_loads(terminal, options.chain_length)
        self.memory = new_link_memory(terminal, random)
        #: The amounts of the last accepted move.
        self.kept: Floats = np.zeros_like(terminal.cost)
        self.cycle = 20 + 4 * len(terminal.fixed)
        self.slice = 1 + 4 * SLICE // (8 * options.chain_length * terminal.cost.size + 200)
        greedy_start(terminal, self.loads, self.memory)

    def restart(self, solution: Solution | None) -> None:
        if solution is not None and self.kept.shape[1] > 1 and self.kept.size:
            shipped = np.array(solution["shipped"]).T
            self.kept[:, 1:] = np.take_along_axis(shipped, self.terminal.link[:, 1:], 1).clip(0)
            self.kept[:, HELD] = (self.terminal.demand - self.kept[:, 1:].sum(axis=1)).clip(0)
        else:
            self.kept[:] = self.loads.amount

    def anneal(self, moves: int, start: float, end: float) -> None:
        # A link that costs more than the incumbent can be in no better solution.
        fixed = self.terminal.fixed[self.terminal.fixed <= self.best_cost]
        temperature = self.options.temperature(typical(fixed), (start + end) / 2)
        _anneal(self.terminal, self.loads, self.memory, self.kept, moves, temperature)

    @property
    def best_cost(self) -> float:
        return float(self.memory.status[0]["best_cost"])

    def best(self) -> Solution:
        return solution_from(self.terminal, self.memory.best)


@kernel
def _anneal(
    t: Terminal, s: Loads, m: LinkMemory, kept: Floats, moves: int, temperature: float
) -> None:
    """Flip one or two links a move, and go back to the `kept` amounts if that is refused."""
    restore(t, s, kept)
    for _ in range(moves):
        limit = s.totals[0].cost - temperature * np.log(1 - uniform(m.random))
        m.status[0].iteration += 1
        for _ in range(1 + below(m.random, wide(2))):
            if uniform(m.random) < PARAMETERS.guided_chance:
                link = choose_link(t, s, m, PARAMETERS.noise)
            else:
                link = below(m.random, links_of(t) - 1)
            if 0 <= link < links_of(t) - 1:
                tenure = below(m.random, 1 + links_of(t) // PARAMETERS.links_per_tenure)
                m.tabu_until[link] = m.status[0].iteration + 1 + tenure
                flip(t, s, m, link)
        if s.totals[0].cost <= limit:
            copy_amounts(t, s, kept)
        else:
            restore(t, s, kept)
