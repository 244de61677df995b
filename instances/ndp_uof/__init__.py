"""Network design with user-optimal flows."""

from tightgap.instances.ndp_uof import checker, generator, obstacle, problem, summary, tables
from tightgap.instances.ndp_uof.decisions import OpenEdges
from tightgap.instances.problem import Family
from tightgap.instances.records import scaling

FAMILY = Family(
    problem=problem.UserOptimalDesign,
    check=checker.check,
    plain=checker.plain,
    obstacle=obstacle.obstacle,
    describe=summary.describe,
    decisions=OpenEdges,
    settings=generator.UserOptimalSettings,
    generate=generator.generate,
    tables=tables.TABLES,
    formats={},
    scalars={"name": str, "user_optimal": bool},
    scales={
        "distance_scale": scaling("edges", "length"),
        "flow_scale": scaling("commodities", "quantity"),
        "fixed_cost_scale": scaling("edges", "fixed_cost"),
    },
)
