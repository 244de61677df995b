"""The method `tabu`: the search of Dall'Orto, Leal and Crainic (Figure 7 and section 5).

It decides one terminal's dispatch: which links get a vehicle, and which freight they take. It
starts from a greedy loading. Each iteration opens or closes the link that looks best, even if the
cost rises, and ejection chains then move the loads. Undoing that change is tabu for a few
iterations, unless it promises to beat the incumbent. The start and the move are in
`dispatch/links.py`, and the chains in `dispatch/chains.py`.
"""

from dataclasses import dataclass
from typing import NamedTuple

from tightgap.core.jit import kernel
from tightgap.core.options import between
from tightgap.core.random import below, stream
from tightgap.core.run import Run
from tightgap.heuristics.dispatch.chains import Loads, Terminal, new_loads, restore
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
from tightgap.heuristics.incumbent import IncumbentReporter
from tightgap.instances.dispatch.problem import Dispatch

#: After so many iterations without a better solution, the search goes back to the incumbent.
_RETURN = 12


@dataclass(frozen=True)
class TabuOptions:
    #: The most loads that one chain moves.
    chain_length: int = between(4, 1, 50)
    #: For about so many iterations, a link that was opened or closed stays so.
    tenure: int = between(1, 0, 10**6)
    #: The search ends after so many iterations without a better solution.
    patience: int = between(2000, 0, 10**15)
    #: Each destination considers so many cheap links: a sixth of all, or 16, unless given.
    links: int | None = between(None, 1)
    #: The mean noise on a link's estimated gain, as a share of its fixed cost. The paper has none.
    noise: float = between(0.25, 0, 1000)


class TabuRules(NamedTuple):
    """Those of `TabuOptions` that the kernel needs."""

    tenure: int
    patience: int
    noise: float


def tabu(problem: Dispatch, run: Run, options: TabuOptions) -> None:
    run.ledger.activity = "tabu search"
    terminal = terminal_of(problem, options.links or max(16, problem.size // 6))
    loads = new_loads(terminal, options.chain_length)
    memory, reporter = new_link_memory(terminal, stream(run.budget.seed)), IncumbentReporter(run)
    rules = TabuRules(options.tenure, options.patience, float(options.noise))
    greedy_start(terminal, loads, memory)
    status = memory.status[0]
    try:
        while True:
            reporter.report(status["best_cost"], lambda: solution_from(terminal, memory.best))
            if run.stopped or status["iteration"] - status["best_iteration"] >= options.patience:
                return
            most = int(min(run.iteration_limit - run.iterations, 10**9))
            improve(terminal, loads, memory, rules, most)
            run.iterations = run.ledger.stats["iterations"] = int(status["iteration"])
    finally:
        reporter.flush()


@kernel
def improve(t: Terminal, s: Loads, m: LinkMemory, rules: TabuRules, most: int) -> None:
    """Step 2 of Figure 7, for at most so many iterations or a slice of work."""
    status, until = m.status[0], s.totals[0].work + SLICE
    for _ in range(most):
        if status.iteration - status.best_iteration >= rules.patience or s.totals[0].work > until:
            return
        status.iteration += 1
        if (status.iteration - status.best_iteration) % _RETURN == 0:
            restore(t, s, m.best)
        link = choose_link(t, s, m, rules.noise)
        if link >= 0:
            m.tabu_until[link] = status.iteration + 1 + below(m.random, 2 * rules.tenure + 1)
            flip(t, s, m, link)
