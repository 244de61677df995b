"""Studies of changed models: `tightgap.solve`, and plain HiGHS on the same full formulation.

usage: python benchmarks/modeling.py [CASE]...

The case `ap-cap` needs TIGHTGAP_DATA to name a folder with hub/ap/100ll.txt and its three fellows.
"""

import os
import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree

import tightgap as tg

SEEDS = (1, 2, 3)


class Changed(NamedTuple):
    """The study checks and costs solutions by `judge`, which has the change as data if it can."""

    problem: Any
    change: Callable[[Any], None]
    judge: Any = None
    reference: float | None = None


def _routing(seed: int, customers: int) -> tuple[Any, list[tuple[int, int]], float]:
    """An instance, and the arcs and cost of its best plan without any change."""
    problem = tg.generate("vrpspd", seed, customers=customers)
    free = tg.solve(problem, time_limit=20 if customers <= 50 else 5, threads=1)
    arcs = [arc for route in free.solution["routes"] for arc in pairwise([0, *route, 0])]
    return problem, arcs, free.objective


def _with_distance(problem: Any, distance: Any) -> Any:
    return problem.replace(distance=distance, rounding=None, distance_factor=None)


def closed_roads() -> Iterator[Changed]:
    """Three roads of the best plan are closed both ways."""
    for seed in SEEDS:
        problem, arcs, _ = _routing(seed, 50)
        roads = np.random.default_rng(seed).permutation([arc for arc in arcs if all(arc)])[:3]
        closed = [*map(tuple, roads.tolist()), *map(tuple, roads[:, ::-1].tolist())]

        def change(formulation: Any, closed: list[Any] = closed) -> None:
            model = formulation.model
            model.closed = pyo.Constraint(expr=sum(model.x[arc] for arc in closed) == 0)

        distance = problem.distance.copy()
        distance[tuple(np.transpose(closed))] = np.inf
        yield Changed(problem, change, _with_distance(problem, distance))


def vehicle_cost() -> Iterator[Changed]:
    """Each vehicle costs 150. In the data, half of that is on each of the depot's arcs."""

    def change(formulation: Any) -> None:
        model = formulation.model
        formulation.add_cost(150 * sum(model.x[0, j] for j in model.customers))

    for seed in SEEDS:
        problem = tg.generate("vrpspd", seed, customers=50)
        distance = problem.distance.copy()
        distance[0, 1:] += 75
        distance[1:, 0] += 75
        yield Changed(problem, change, _with_distance(problem, distance))


def risk(customers: int) -> Iterator[Changed]:
    """Each arc has a random risk, and the budget is 80% of what the best plan spends."""
    for seed in SEEDS:
        problem, arcs, _ = _routing(seed, customers)
        risks = np.random.default_rng(seed).uniform(0, 1, problem.distance.shape)

        def change(formulation: Any, risks: Any = risks, arcs: list[Any] = arcs) -> None:
            model, budget = formulation.model, 0.8 * sum(risks[arc] for arc in arcs)
            model.risk = pyo.Constraint(expr=sum(risks[a] * model.x[a] for a in model.x) <= budget)

        yield Changed(problem, change)


def _capacities(capacity: Any, formulation: Any) -> None:
    model, sent = formulation.model, formulation.problem.flow.sum(axis=1)
    model.capacity = pyo.Constraint(
        model.nodes,
        rule=lambda m, k: sum(sent[i] * m.z[i, k] for i in m.nodes) <= capacity[k] * m.z[k, k],
    )


def hub_capacities() -> Iterator[Changed]:
    """A hub collects at most about 70% of what the busiest one does in the best plan."""
    for seed in SEEDS:
        problem = tg.generate("hub", seed, nodes=50)
        allocation = tg.solve(problem, threads=1).solution["allocation"]
        busiest = np.bincount(allocation, problem.flow.sum(axis=1)).max()
        capacity = busiest * np.random.default_rng(seed).uniform(0.6, 0.8, problem.size)
        yield Changed(problem, partial(_capacities, capacity))


def ap_capacities() -> Iterator[Changed]:
    """The optima are those of Zetina, Contreras and Jayaswal (2021)."""
    optima = {"ll": 246713.97, "lt": 256155.33, "tl": 362950.09, "tt": 474068.96}
    for name, optimum in optima.items():
        path = Path(os.environ["TIGHTGAP_DATA"], f"hub/ap/100{name}.txt")
        problem = tg.read(path, format="ap", distance_scale=0.001).replace(name=f"100{name}")
        capacity = np.array(path.read_text().split()[-100:], float)
        yield Changed(problem, partial(_capacities, capacity), reference=optimum)


def design_budget() -> Iterator[Changed]:
    """The budget is half-way from the cheapest spanning tree to the best plan's fixed costs."""
    for seed in SEEDS:
        problem = tg.generate("ndp-uof", seed, nodes=20)
        fixed = np.array([edge["fixed_cost"] for edge in problem.edges])
        ends = np.transpose([edge["ends"] for edge in problem.edges])
        least = minimum_spanning_tree(coo_array((fixed, ends), (20, 20))).sum()
        budget = (least + fixed[tg.solve(problem, threads=1).solution["open"]].sum()) / 2

        def change(formulation: Any, fixed: Any = fixed, budget: float = budget) -> None:
            y = formulation.model.y
            formulation.model.budget = pyo.Constraint(
                expr=sum(fixed[e] * y[e] for e in y) <= budget
            )

        yield Changed(problem, change)


def _precede(first: int, second: int, formulation: Any) -> None:
    """A route is named by its first customer. What is still to deliver falls along it."""
    model, problem = formulation.model, formulation.problem
    count = problem.size
    model.route = pyo.Var(model.customers, bounds=(1, count))
    model.naming = pyo.ConstraintList()
    for i, j in model.x:
        if j:
            apart = model.route[j] - (model.route[i] if i else j)
            model.naming.add(apart <= count * (1 - model.x[i, j]))
            model.naming.add(-apart <= count * (1 - model.x[i, j]))
    model.together = pyo.Constraint(expr=model.route[first] == model.route[second])
    at_first, at_second = (
        sum(model.undelivered[i, j] for i in model.nodes if i != j) for j in (first, second)
    )
    share = problem.delivery[first] / problem.capacity
    model.before = pyo.Constraint(expr=at_first >= at_second + share)


def precedence() -> Iterator[Changed]:
    """Two near customers of different routes must share one, in a given order."""
    for seed in SEEDS:
        problem = tg.generate("vrpspd", seed, customers=30)
        free = tg.solve(problem, threads=1)
        own, *others = free.solution["routes"]
        pairs = [(i, j) for i in own for route in others for j in route if problem.delivery[i]]
        first, second = min(pairs, key=lambda pair: problem.distance[pair])
        yield Changed(problem, partial(_precede, first, second), reference=free.objective)


#: By case: its instances, the formulation that tightgap is given, and the time limit.
CASES: dict[str, tuple[Callable[[], Iterator[Changed]], str | None, float]] = {
    "closed-roads": (closed_roads, "decisions", 30),
    "vehicle-cost": (vehicle_cost, "decisions", 30),
    "risk-40": (partial(risk, 40), "decisions", 60),
    "risk-200": (partial(risk, 200), "decisions", 10),
    "hub-capacities": (hub_capacities, "decisions", 60),
    "ap-cap": (ap_capacities, "decisions", 120),
    "design-budget": (design_budget, "decisions", 30),
    "precedence": (precedence, None, 15),
}


def tightgap(changes: dict[str, Changed], name: str | None, judge: Any, time_limit: float) -> Any:
    changed = changes[judge.name]
    formulation = tg.formulate(changed.problem, name)
    changed.change(formulation)
    return tg.solve(formulation, time_limit=time_limit, threads=1)


def plain_highs(changes: dict[str, Changed], judge: Any, time_limit: float) -> Any:
    """Pyomo's own interface, with no start."""
    changed = changes[judge.name]
    formulation = tg.formulate(changed.problem)
    changed.change(formulation)
    highs = pyo.SolverFactory("appsi_highs")
    highs.options = {"time_limit": time_limit, "threads": 1, "mip_rel_gap": 1e-7}
    ended = highs.solve(formulation.model, load_solutions=False)
    bound = ended.problem.lower_bound
    if not len(ended.solution):
        return {"solution": None, "bound": bound if bound and np.isfinite(bound) else None}
    formulation.model.solutions.load_from(ended)
    return {"solution": formulation.solution(), "bound": bound}


def main(*cases: str) -> None:
    for case in cases or CASES:
        instances, name, seconds = CASES[case]
        changes = {each.problem.name: each for each in instances()}
        methods: list[Any] = [
            {"label": "formulation", "function": partial(tightgap, changes, name)},
            {"label": "plain HiGHS", "function": partial(plain_highs, changes)},
        ]
        if all(each.judge for each in changes.values()):
            methods.append({"label": "data", "method": "auto"})
        judges = [each.judge or each.problem for each in changes.values()]
        study = {"title": case, "instances": judges, "methods": methods, "time_limit": seconds}
        folder = Path(__file__).parent / "out" / f"modeling-{case}"
        runs = tg.study.run(study | {"timeout": 3 * seconds + 120}, folder, workers=1)
        tg.study.report(folder)
        references = runs.instance.map({key: each.reference for key, each in changes.items()})
        runs["above_reference"] = runs.objective / references.astype(float) - 1
        shown = ["instance", "method", "status", "objective", "gap", "above_reference", "seconds"]
        print(case, runs[shown].to_string(index=False), sep="\n", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
