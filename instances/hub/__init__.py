"""Single-allocation hub location."""

from tightgap.instances.hub import checker, generator, obstacle, problem, readers, summary, tables
from tightgap.instances.hub.decisions import Allocations
from tightgap.instances.problem import Family, Format

FAMILY = Family(
    problem=problem.HubLocation,
    check=checker.check,
    plain=lambda solution: {"allocation": checker.allocation_of(solution)},
    obstacle=obstacle.obstacle,
    describe=summary.describe,
    decisions=Allocations,
    settings=generator.HubSettings,
    generate=generator.generate,
    tables=tables.TABLES,
    formats={
        "camargo": Format(readers.is_camargo, readers.camargo),
        "ap": Format(readers.is_ap, readers.ap),
        "cab": Format(readers.is_cab, readers.cab),
    },
    scalars={
        "name": str,
        "hubs": int | None,
        "fixed_cost": float | None,
        "capacity": float | None,
        "collection": float,
        "transfer": float,
        "distribution": float,
    },
    scales={
        "distance_scale": lambda hub, factor: {"distance": hub.distance * factor},
        "flow_scale": problem.scale_flows,
        "fixed_cost_scale": lambda hub, factor: {"fixed_cost": hub.fixed_cost * factor},
    },
    caveat=summary.caveat,
    switches={"capacitated": readers.capacitated},
    side_files={"fixed_cost_file": readers.fixed_costs},
)
