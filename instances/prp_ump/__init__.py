"""Periodic routing of oil-well swabbing units."""

from tightgap.instances.problem import Family, Format
from tightgap.instances.prp_ump import (
    chao,
    checker,
    generator,
    obstacle,
    oplib,
    problem,
    summary,
    tables,
)
from tightgap.instances.prp_ump.decisions import Visits

FAMILY = Family(
    problem=problem.WellRouting,
    check=checker.check,
    plain=checker.plain,
    obstacle=obstacle.obstacle,
    describe=summary.describe,
    decisions=Visits,
    settings=generator.WellSettings,
    generate=generator.generate,
    tables=tables.TABLES,
    formats={
        "chao": Format(chao.recognises, chao.parse),
        "oplib": Format(oplib.recognises, oplib.parse),
    },
    scalars={"name": str, "days": int, "units": int, "shift": float, "allow_idle": bool},
    scales={
        "distance_scale": lambda field, factor: {
            key: getattr(field, key) * factor for key in ("travel", "service", "shift")
        },
        "flow_scale": lambda field, factor: {"oil": field.oil * factor},
    },
)
