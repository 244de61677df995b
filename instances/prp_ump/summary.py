"""A schedule for a person to read."""

from tightgap.core.check import Solution
from tightgap.instances.problem import Table
from tightgap.instances.prp_ump.checker import check, duration
from tightgap.instances.prp_ump.problem import WellRouting


def describe(problem: WellRouting, solution: Solution) -> Table:
    if (verdict := check(problem, solution)).objective is None:
        return Table([str(verdict)], ["day"], [])
    rows, wells = [], []
    for day, routes in enumerate(solution["days"]):
        for unit, route in enumerate(routes):
            figures = f"{problem.oil[route].sum():.7g}", f"{duration(problem, route):.6g}"
            rows.append([str(day), str(unit), *figures, " > ".join(map(problem.label, route))])
            wells += route
    lines = [
        f"{len(wells)} visits to {len(set(wells))} of {problem.size} wells, "
        f"in shifts of {problem.shift:g}"
    ]
    return Table(lines, ["day", "unit", "oil", "time", "wells"], rows)
