"""Every exact method of every problem, and a watch on their bounds before anything clamps them."""

from contextlib import contextmanager

import pyomo.environ as pyo
import pytest

import tightgap as tg
from tightgap._methods import FORMULATIONS
from tightgap.core.ledger import Ledger
from tightgap.solvers.tree import Tree

_OWN = {
    "vrpspd": [("bnp", {}), ("bnp", {"preset": "thesis"}), ("bnc", {})],
    "vrp": [("bnp", {})],
    "hub": [("benders", {})],
    "ndp-uof": [("cuts", {})],
    "prp-ump": [("bnp", {})],
}
_BOUNDS_ONLY = {
    "vrpspd": [("colgen", {"warm_start": False}), ("bound", {})],
    "vrp": [("colgen", {"warm_start": False}), ("bound", {})],
    "ndp-uof": [("mip", {"formulation": "fixed-charge", "warm_start": False})],
    "fcnd": [("colgen", {})],
    "prp-ump": [("colgen", {"warm_start": False})],
}


def provers(kind):
    """Methods with their options. All but `auto` go without the heuristic."""
    mips = [
        ("mip", {"formulation": name, "solver": solver})
        for name in FORMULATIONS[kind]
        for solver in ("highs", "scip")
        if name not in ("fixed-charge", "decisions")
    ]
    cold = [(name, options | {"warm_start": False}) for name, options in _OWN.get(kind, []) + mips]
    return [("auto", {}), *cold]


def bounders(kind):
    """The methods that give a bound, and need not close the gap."""
    return _BOUNDS_ONLY.get(kind, [])


def poor_start(problem):
    """A solution that shuns the best one's decisions, or None if the problem has no solution."""
    formulation = tg.formulate(problem, "decisions")
    best = tg.solve(formulation, threads=1)
    if best.solution is None:
        return None
    taken = [each for each in formulation.model.component_data_objects(pyo.Var) if each.value]
    formulation.add_cost((best.objective + 1) * sum(taken))
    return tg.solve(formulation, threads=1).solution


@contextmanager
def unclamped_bounds(optimum, maximise=False):
    """Yield a list that collects each bound past `optimum`, as its method computed it.

    The ledger and the tree both cut a bound off at the best solution, which hides an overshoot.
    A root's bound may pass the optimum only once that is no longer looked for.
    """
    overshoots, sign = [], -1 if maximise else 1
    prove, lift = Ledger.prove, Tree.lift

    def passes(bound):
        return optimum is not None and sign * (bound - optimum) > 1e-7 * abs(optimum)

    def watched_prove(ledger, bound):
        if passes(bound):
            overshoots.append(bound)
        prove(ledger, bound)

    def watched_lift(tree, node, bound):
        is_root = node.depth == 0 and tree.is_whole and passes(tree.cutoff * tree.scale.unit)
        if is_root and passes((bound - 1e-8) * tree.scale.unit):
            overshoots.append(bound * tree.scale.unit)
        lift(tree, node, bound)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Ledger, "prove", watched_prove)
        patch.setattr(Tree, "lift", watched_lift)
        yield overshoots
