"""One terminal's dispatch decision in one period."""

from tightgap.instances.dispatch import checker, generator, problem, summary, tables
from tightgap.instances.dispatch.decisions import OpenLinks
from tightgap.instances.problem import Family

FAMILY = Family(
    problem=problem.Dispatch,
    check=checker.check,
    plain=checker.plain,
    obstacle=lambda _: None,  # Holding everything is always allowed.
    describe=summary.describe,
    decisions=OpenLinks,
    settings=generator.DispatchSettings,
    generate=generator.generate,
    tables=tables.TABLES,
    formats={},
    scalars={"name": str},
    scales={
        "flow_scale": lambda terminal, factor: {"demand": terminal.demand * factor},
        "fixed_cost_scale": lambda terminal, factor: {"fixed_cost": terminal.fixed_cost * factor},
    },
)
