"""Service network design on a space-time network."""

from tightgap.instances.problem import Family, Format
from tightgap.instances.records import scaling
from tightgap.instances.snd import boland, checker, generator, obstacle, problem, summary, tables
from tightgap.instances.snd.decisions import Departures

FAMILY = Family(
    problem=problem.ServiceNetwork,
    check=checker.check,
    plain=checker.plain,
    obstacle=obstacle.obstacle,
    describe=summary.describe,
    decisions=Departures,
    settings=generator.ServiceSettings,
    generate=generator.generate,
    tables=tables.TABLES,
    formats={"boland": Format(boland.recognises, boland.parse)},
    scalars={"name": str, "periods": int, "hold_cost": float},
    scales={
        "flow_scale": scaling("shipments", "quantity"),
        "fixed_cost_scale": scaling("services", "fixed_cost"),
    },
)
