"""Service network design: lqn, rerouting, and the two joined to the exact search."""

import numpy as np

from tightgap._recipes.design import Workshop
from tightgap.core.options import NoOptions
from tightgap.core.run import Run
from tightgap.heuristics.cycles import anneal_in_cycles
from tightgap.heuristics.design.anneal import FlowChain
from tightgap.heuristics.papers import lqn
from tightgap.instances.design.network import best_pairs
from tightgap.instances.snd.problem import ServiceNetwork
from tightgap.instances.snd.view import SpaceTimeView

#: Rerouting keeps so many pairs in all, those of least detour, but this many for each shipment.
_PAIRS, _PAIRS_EACH = 100_000, 250
_HEAT = 0.15


def search(problem: ServiceNetwork, run: Run, options: NoOptions) -> None:
    shop = _started(problem, run)
    shop.relax(run.part(0.04), 500)
    _reroute(shop, run)


def enough_for_a_start(problem: ServiceNetwork) -> int:
    return 1000 + 500 * problem.size


def auto(problem: ServiceNetwork, run: Run, options: NoOptions) -> None:
    shop = _started(problem, run)
    _reroute(shop, run.part(0.65, 10 * enough_for_a_start(problem)))
    shop.relax(run.part(0.97), 4000)
    run.checkpoint()
    if not shop.exact(run).is_within_reach and run.progress < 0.8:
        _reroute(shop, run.part(0.6))
    with run.bounding() as bounding:
        exact = shop.exact(bounding)
        exact.search(by_mip=exact.is_within_reach)


def _started(problem: ServiceNetwork, run: Run) -> Workshop:
    view = SpaceTimeView(problem)
    shop = Workshop(view, run)
    with run.timing("lqn"):
        for flow in lqn.better_plans(view, run.part(0.05, 10), lqn.Options()):
            shop.offer(view.design, flow)
    run.checkpoint()
    return shop


def _reroute(shop: Workshop, run: Run) -> None:
    design, each = shop.design, max(_PAIRS_EACH, _PAIRS // len(shop.design.quantity))
    with run.timing("rerouting"):
        if np.diff(design.first_pair).max() > each and not run.stopped:
            design = design.keeping(best_pairs(design, each) | (shop.incumbent() > 0))
        anneal_in_cycles(run, lambda random: FlowChain(shop.view, design, random, _HEAT))
