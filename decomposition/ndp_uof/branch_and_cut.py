"""Branch-and-cut in SCIP on the fixed-charge model, for the arcs that a region has left.

The model lets the designer pick the paths. Wherever a commodity takes a path although a shorter one
is open, a cut forbids that pair (González, Simonetti, Martinhon, Santos and Michelon). All its
entries are 1 or −1 and its costs are capped near the best solution's, so SCIP's bound can be
trusted.
"""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_PARAMSETTING as Setting
from pyscipopt import SCIP_RESULT as Verdict
from pyscipopt import quicksum

from tightgap.core.arrays import Flags
from tightgap.core.check import Solution
from tightgap.core.run import Run
from tightgap.core.tolerances import FEASIBILITY, SOLVER_FEASIBILITY
from tightgap.decomposition.ndp_uof.lagrangian import DesignCosts, Region
from tightgap.decomposition.ndp_uof.separation import (
    Arc,
    Detour,
    Separator,
    opposed_flows,
    tie_margin,
)
from tightgap.instances.ndp_uof.problem import UserOptimalDesign
from tightgap.instances.ndp_uof.routing import adjacency, shortest, solution_on, solution_with
from tightgap.solvers.conditioning import is_wide, relaxed
from tightgap.solvers.scip import SAFE_PARAMETERS, add_program, optimize_unless, watch
from tightgap.solvers.side import Side
from tightgap.solvers.tree import Node, Tree

_PARAMETERS = {
    **SAFE_PARAMETERS,
    "misc/catchctrlc": False,
    # Rows that come later must not be assumed away.
    "misc/allowstrongdualreds": False,
    "misc/usesymmetry": 0,
    "presolving/maxrestarts": 0,
    "numerics/feastol": SOLVER_FEASIBILITY,
    # These LPs are slow to pivot, so strong branching is kept short.
    "branching/relpscost/maxreliable": 1,
    "branching/relpscost/inititer": 20,
    "branching/relpscost/initcand": 10,
    "branching/relpscost/sbiterquot": 0.1,
    "branching/relpscost/sbiterofs": 3000,
}
#: After every handler of SCIP's own, so that only solutions in whole numbers get here.
_LAST = -9_000_000


def branch_and_cut(
    costs: DesignCosts, tree: Tree[Region], node: Node[Region], side: Side | None, wanted: Flags
) -> None:
    """Settle a node of the search, or raise its bound as far as the budget allows.

    `wanted` are the edges that may have to be open although nobody uses them.
    """
    run, problem = tree.run, costs.problem
    run.ledger.activity = "branch-and-cut"
    with run.timing("scip"):
        model, y, x = _fixed_charge_model(costs, node.state, run)
        if side is not None:
            _add_side(model, y, side, costs.unit)
        handler = _ShortestPaths(problem, run, y, x, wanted)
        order = {"enfopriority": _LAST, "chckpriority": _LAST, "sepafreq": 1}
        model.includeConshdlr(handler, "shortest_paths", "", needscons=False, **order)
        model.setObjlimit(cutoff := tree.cutoff)
        model.setParam("limits/time", min(run.seconds_left, 1e20))
        counted = 0

        def report() -> bool:
            nonlocal counted
            if run.interrupted.is_set():
                return True
            more, counted = model.getNTotalNodes() - counted, model.getNTotalNodes()
            run.count("scip_nodes", more)
            run.iterations += more
            node.depth += counted > 1 and node.depth == 0  # What follows is no root bound.
            if not model.isInfinity(abs(bound := model.getDualbound())):
                # Far below the cutoff, SCIP's absolute tolerances are no small part of a bound.
                is_small = bound < cutoff / 100
                tree.lift(node, bound - is_small * SOLVER_FEASIBILITY * cutoff)
            return run.stopped

        watch(model, report)
        optimize_unless(model, run.interrupted)
        if model.getNSols():
            handler.offer(model.getBestSol())
        report()
        if model.getStatus() == "infeasible":
            tree.lift(node, math.inf)
        elif model.getStatus() == "timelimit":
            run.give_up("time_limit")
        model.freeProb()


def solution_keeping(problem: UserOptimalDesign, edges: Any, wanted: Flags) -> Solution:
    """The design with these edges, less those that nobody uses and no modeller wants."""
    opened = [int(edge) for edge in edges]
    solution, kept = solution_on(problem, opened), [edge for edge in opened if wanted[edge]]
    if set(kept) <= set(solution["open"]):
        return solution
    return solution_with(problem, {*solution["open"], *kept})


def _add_side(model: Any, y: dict[int, Any], side: Side, unit: float) -> None:
    """An edge that the region lacks is closed."""
    program = side.program
    if is_wide(program):
        program = relaxed(program)
        model.setPresolve(Setting.OFF)
    given = [y[edge] if edge in y else model.addVar(ub=0) for edge in side.decisions.tolist()]
    cost = np.minimum(program.cost / unit, np.where(program.lower >= 0, 1e9, np.inf))
    add_program(model, replace(program, cost=cost, offset=program.offset / unit), given)


def _fixed_charge_model(
    design_costs: DesignCosts, region: Region, run: Run
) -> tuple[Any, dict[int, Any], list[dict[Arc, Any]]]:
    """The model, its y by edge, and its x by commodity and arc."""
    a, fixed, model = design_costs.problem._arrays, design_costs.fixed, pyscipopt.Model()
    model.hideOutput()
    model.setHeuristics(Setting.OFF)
    model.setSeparating(Setting.OFF)
    model.setPresolve(Setting.FAST)
    model.setParams(_PARAMETERS | {"randomization/randomseedshift": run.budget.seed % 2**31})
    y, x = {}, []
    for e, is_open in zip(region.edges.tolist(), region.is_open.tolist(), strict=True):
        y[e] = model.addVar(vtype="B", lb=int(is_open), obj=fixed[e])
        model.chgVarBranchPriority(y[e], int(a.fixed_cost[e] > 0))
    for k, costs in enumerate(design_costs.transport(np.arange(len(fixed)))):
        run.checkpoint()
        arcs = [(int(region.edges[at]), s) for at, s in np.argwhere(region.usable[k]).tolist()]
        x.append({arc: model.addVar(vtype="B", obj=costs[arc[0]]) for arc in arcs})
        balance: dict[int, list[Any]] = {a.origin[k]: [], a.destination[k]: []}
        crossings = defaultdict(list)
        for (e, s), flow in x[k].items():
            balance.setdefault(a.ends[e, s], []).append(flow)
            balance.setdefault(a.ends[e, 1 - s], []).append(-flow)
            crossings[e].append(flow)
        for at, terms in balance.items():
            model.addCons(quicksum(terms) == int(at == a.origin[k]) - int(at == a.destination[k]))
        for e, terms in crossings.items():
            model.addCons(quicksum(terms) <= y[e])
    return model, y, x


class _ShortestPaths(pyscipopt.Conshdlr):  # type: ignore[misc]
    """The users' side of the problem, as SCIP asks for it."""

    def __init__(
        self,
        problem: UserOptimalDesign,
        run: Run,
        y: dict[int, Any],
        x: list[dict[Any, Any]],
        wanted: Flags,
    ) -> None:
        self.wanted = wanted
        self.problem, self.run, self.y, self.x = problem, run, y, x
        self.ends = problem._arrays.ends.tolist()
        self.tie = tie_margin(problem, list(y))

    def conscheck(self, _: object, solution: Any, *__: object) -> dict[str, Any]:
        return {"result": Verdict.INFEASIBLE if self._detours(solution) else Verdict.FEASIBLE}

    def consenfolp(self, *_: object) -> dict[str, Any]:
        self.offer(None)
        detours = self._detours(None)
        for cut in detours:
            terms = [self.x[cut.commodity][arc] for arc in cut.arcs] + [
                self.y[e] for e in cut.shortcut
            ]
            self.model.addCons(quicksum(terms) <= len(terms) - 1)
        self.run.count("cuts", len(detours))
        return {"result": Verdict.CONSADDED if detours else Verdict.FEASIBLE}

    consenfops = consenfolp

    def conssepalp(self, *_: object) -> dict[str, Any]:
        with self.run.timing("cuts"):
            y = np.zeros(len(self.ends))
            y[list(self.y)] = [self.model.getSolVal(None, each) for each in self.y.values()]
            live = (y > 1e-6).tolist()
            flows = [self._flow(None, k, live, 1e-6) for k in range(len(self.x))]
            rows = [
                ([(self.x[k][arc], 1) for k, arc in pair] + [(self.y[pair[0][1][0]], -1)], 0)
                for pair in opposed_flows(self.problem, y, flows, self.tie)
            ]
            if self.problem.user_optimal:
                separator = Separator(self.problem, y, self.tie)
                detours = [cut for cut in separator.on_edges() if not self.wanted[cut.arcs[0][0]]]
                detours += [
                    cut for k, flow in enumerate(flows) for cut in separator.on_paths(k, flow)
                ]
                rows += [(self._terms(cut), len(cut.shortcut)) for cut in detours]
            for terms, limit in rows:
                self._add_row(terms, limit)
        self.run.count("cuts", len(rows))
        return {"result": Verdict.SEPARATED if rows else Verdict.DIDNOTFIND}

    def conslock(self, _: object, kind: Any, up: int, down: int) -> None:
        for variable in [*self.y.values(), *(flow for arcs in self.x for flow in arcs.values())]:
            self.model.addVarLocksType(
                self.model.getTransformedVar(variable), kind, up + down, up + down
            )

    def offer(self, solution: Any) -> None:
        self.run.ledger.offer(solution_keeping(self.problem, self._opened(solution), self.wanted))

    def _opened(self, solution: Any) -> list[int]:
        return [e for e, each in self.y.items() if self.model.getSolVal(solution, each) > 0.5]

    def _flow(self, solution: Any, k: int, live: list[bool], least: float) -> dict[Any, float]:
        values = (
            (arc, self.model.getSolVal(solution, x)) for arc, x in self.x[k].items() if live[arc[0]]
        )
        return {arc: value for arc, value in values if value > least}

    def _detours(self, solution: Any) -> list[Detour]:
        """For a solution in whole numbers: each commodity's path that is not a shortest one."""
        if not self.problem.user_optimal:
            return []
        a, opened = self.problem._arrays, self._opened(solution)
        near, length = adjacency(self.problem, opened), a.length.tolist()
        live, found = np.isin(np.arange(len(length)), opened).tolist(), []
        for k, (origin, end) in enumerate(
            zip(a.origin.tolist(), a.destination.tolist(), strict=True)
        ):
            own = defaultdict(list)
            for e, s in self._flow(solution, k, live, 0.5):
                own[self.ends[e][s]].append((self.ends[e][1 - s], e))
            taken, best = shortest(own, length, origin), shortest(near, length, origin)
            path = self._back_from(taken, end) if end in taken else []
            for at, (e, s) in enumerate(path):
                node = self.ends[e][1 - s]
                # The checker forgives a little on each arc, whichever other edges are open.
                if taken[node][0] > best[node][0] * (1 + FEASIBILITY) ** (at + 1):
                    shortcut = self._back_from(best, node)
                    found.append(Detour(1, k, tuple(path[: at + 1]), tuple(e for e, _ in shortcut)))
                    break
        return found

    def _back_from(self, reached: dict[int, tuple[float, int, int]], node: int) -> list[Any]:
        arcs = []
        while reached[node][1] >= 0:
            _, node, e = reached[node]
            arcs.append((e, int(self.ends[e][0] != node)))
        return arcs[::-1]

    def _terms(self, cut: Detour) -> list[tuple[Any, int]]:
        terms = [(self.y[e], 1) for e in cut.shortcut]
        if cut.commodity < 0:
            terms.append((self.y[cut.arcs[0][0]], 1))
        else:
            inner = {self.ends[e][s] for e, s in cut.arcs[1:]}
            for (e, s), flow in self.x[cut.commodity].items():
                if self.ends[e][s] in inner and (e, s) not in cut.arcs:
                    terms.append((flow, -1))
            terms.append((self.x[cut.commodity][cut.arcs[0]], 1))
        return terms

    def _add_row(self, terms: list[tuple[Any, int]], limit: int) -> None:
        model = self.model
        row = model.createEmptyRowUnspec(lhs=None, rhs=limit, local=False, removable=True)
        model.cacheRowExtensions(row)
        for variable, weight in terms:
            model.addVarToRow(row, model.getTransformedVar(variable), weight)
        model.flushRowExtensions(row)
        model.addCut(row)
        model.addPoolCut(row)
        model.releaseRow(row)
