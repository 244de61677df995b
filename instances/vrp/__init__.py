"""Vehicle routing with time windows, depots, mixed vehicles and optional stops."""

from tightgap.instances.distances import Rounding
from tightgap.instances.problem import Family, Format
from tightgap.instances.vrp import (
    checker,
    generator,
    obstacle,
    problem,
    readers,
    summary,
    tables,
    vehicles,
    vrplib,
)
from tightgap.instances.vrp.decisions import FleetDecisions
from tightgap.instances.vrpspd.vrplib import recognises

FAMILY = Family(
    problem=problem.VehicleRouting,
    check=checker.check,
    plain=summary.plain,
    obstacle=obstacle.obstacle,
    describe=summary.describe,
    decisions=FleetDecisions,
    settings=generator.FleetSettings,
    generate=generator.generate,
    tables=tables.TABLES,
    formats=readers.FORMATS | {"vrplib": Format(recognises, vrplib.parse)},
    scalars={
        "name": str,
        "service": float | None,
        "rounding": Rounding,
        "distance_factor": float | None,
        "speed": float | None,
        "speed_kmh": float,
        "vehicles": int | None,
        **vehicles.SETTINGS,
    },
    with_scalars=problem.with_scalars,
    scales={"distance_scale": problem.scale_distances, "flow_scale": problem.scale_loads},
    remark=summary.remark,
    writers={".sol": summary.vrplib_solution},
    from_sol=summary.from_vrplib_solution,
)
