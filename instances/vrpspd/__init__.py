"""Vehicle routing with simultaneous pickup and delivery."""

from tightgap.instances.distances import Rounding
from tightgap.instances.problem import Family, Format
from tightgap.instances.vrpspd import (
    checker,
    dethloff,
    generator,
    obstacle,
    problem,
    summary,
    tables,
)
from tightgap.instances.vrpspd.decisions import DrivenArcs

FAMILY = Family(
    problem=problem.VRPSPD,
    check=checker.check,
    plain=lambda solution: {"routes": [route for route in checker.routes_of(solution) if route]},
    obstacle=obstacle.obstacle,
    describe=summary.describe,
    decisions=DrivenArcs,
    settings=generator.RoutingSettings,
    generate=generator.generate,
    tables=tables.TABLES,
    formats={
        "dethloff": Format(dethloff.recognises, dethloff.parse),
    },
    scalars={
        "name": str,
        "capacity": float,
        "vehicles": int | None,
        "max_duration": float | None,
        "service": float | None,
        "rounding": Rounding,
        "distance_factor": float | None,
    },
    scales={"distance_scale": problem.scale_distances, "flow_scale": problem.scale_loads},
    remark=summary.remark,
    writers={".sol": summary.vrplib_solution},
    from_sol=summary.from_vrplib_solution,
)
