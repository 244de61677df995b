"""Network design with user-optimal flows."""

from tightgap.instances.ndp_uof import checker, generator, problem
from tightgap.instances.problem import Family

FAMILY = Family(
    problem=problem.UserOptimalDesign,
    check=checker.check,
    plain=checker.plain,
    obstacle=checker.obstacle,
    describe=checker.describe,
    settings=generator.Settings,
    generate=generator.generate,
    formats={},
    scalars={"name": str, "user_optimal": bool},
    scales={
        "distance_scale": problem.scaling("edges", "length"),
        "flow_scale": problem.scaling("commodities", "quantity"),
        "fixed_cost_scale": problem.scaling("edges", "fixed_cost"),
    },
)
