"""Capacitated multicommodity fixed-charge network design."""

from tightgap.instances.fcnd import checker, dow, generator, obstacle, problem, summary, tables
from tightgap.instances.fcnd.decisions import OpenArcs
from tightgap.instances.problem import Family, Format
from tightgap.instances.records import scaling

FAMILY = Family(
    problem=problem.FixedChargeDesign,
    check=checker.check,
    plain=checker.plain,
    obstacle=obstacle.obstacle,
    describe=summary.describe,
    decisions=OpenArcs,
    settings=generator.FixedChargeSettings,
    generate=generator.generate,
    tables=tables.TABLES,
    formats={"dow": Format(dow.recognises, dow.parse)},
    scalars={"name": str},
    scales={
        "flow_scale": scaling("commodities", "quantity"),
        "fixed_cost_scale": scaling("arcs", "fixed_cost"),
    },
)
