"""How long does the column generation loop of docs/pricing.md take with the public pricer?

usage: python benchmarks/pricer.py [CUSTOMERS] [SEED]...
"""

import sys
import time

import numpy as np
from scipy.optimize import linprog

import tightgap as tg
from tightgap.bnp import Pricer


def converge(problem: tg.VRPSPD) -> tuple[float, list[float]]:
    """The master's final value, and the seconds of each call to the pricer."""
    pricer = Pricer(delivery=problem.delivery, pickup=problem.pickup, capacity=problem.capacity)
    customers, calls = range(1, problem.size + 1), []
    routes = [[customer] for customer in customers]
    while True:
        costs = [problem.distance[[0, *route], [*route, 0]].sum() for route in routes]
        visits = [[customer in route for route in routes] for customer in customers]
        master = linprog(costs, A_eq=visits, b_eq=np.ones(problem.size))
        duals = np.append(0, master.eqlin.marginals)
        started = time.perf_counter()
        priced = pricer.price(problem.distance - duals, below=-1e-6)
        calls.append(time.perf_counter() - started)
        assert priced.exact
        if not priced.routes:
            return master.fun, calls
        routes += priced.routes


def main(customers: str = "30", *seeds: str) -> None:
    converge(tg.generate("vrpspd", customers=5))  # Compiles.
    for seed in seeds or ["1"]:
        problem = tg.generate("vrpspd", seed=int(seed), customers=customers)
        started = time.perf_counter()
        value, calls = converge(problem)
        took = time.perf_counter() - started
        bound = tg.solve(problem, "colgen", threads=1).bound
        print(
            f"{problem.name}: {took:.1f} s, of which {sum(calls):.1f} s in {len(calls)} calls "
            f"(the longest {max(calls):.2f} s); value {value:.4f}, colgen's bound {bound:.4f}",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
