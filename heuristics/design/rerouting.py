"""The annealing of `anneal.py` as a search of its own, for designs of any size."""

from dataclasses import dataclass

import numpy as np

from tightgap.core.options import between
from tightgap.core.run import Run
from tightgap.heuristics.cycles import CoolingOptions, anneal_in_cycles, temperature_option
from tightgap.heuristics.design.anneal import FlowChain
from tightgap.instances.design.network import best_pairs, tidied
from tightgap.instances.design.view import FlowView

#: A small design keeps up to so many pairs in all, whatever `pairs` says.
_PAIRS = 100_000


@dataclass(frozen=True)
class ReroutingOptions(CoolingOptions):
    #: As shares of the fixed cost of a typical vehicle in use.
    start_temperature: float = temperature_option(0.15)
    end_temperature: float = temperature_option(0.009)
    #: In a large design, each commodity keeps to so many pairs: those of least detour.
    pairs: int = between(250, 1)


def reroute(view: FlowView, run: Run, options: ReroutingOptions) -> None:
    """Improve on the ledger's solution until the run stops."""
    design, solution = view.design, run.ledger.solution
    each = max(options.pairs, _PAIRS // len(design.quantity))
    start, cooling = options.start_temperature, options.end_temperature / options.start_temperature
    with run.timing("rerouting"):
        if solution is not None and np.diff(design.first_pair).max() > each and not run.stopped:
            in_use = tidied(design, view.flow(design, solution)) > 0
            design = design.keeping(best_pairs(design, each) | in_use)
        anneal_in_cycles(run, lambda random: FlowChain(view, design, random, start, cooling))
