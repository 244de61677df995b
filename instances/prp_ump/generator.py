"""Random oil fields."""

from dataclasses import dataclass

import numpy as np

from tightgap.core.options import between
from tightgap.instances.prp_ump.problem import MOST_WELLS, WellRouting


@dataclass(frozen=True)
class WellSettings:
    #: The wells and the station.
    nodes: int = between(31, 1, MOST_WELLS + 1)
    days: int = between(4, 1, 1000)
    units: int = between(2, 0, 1000)
    #: In minutes. The field is two hours across, and a service takes 15 to 45 minutes.
    shift: float = between(360.0, 0)
    #: The longest refill time.
    refill: int = between(3, 0, 1000)
    allow_idle: bool = True


def generate(settings: WellSettings, seed: int) -> WellRouting:
    rng, wells = np.random.default_rng(seed), settings.nodes - 1
    return WellRouting(
        name=f"prp-ump-{settings.nodes}-{seed}",
        days=settings.days,
        units=settings.units,
        shift=settings.shift,
        coordinates=np.vstack([[60, 60], rng.uniform(0, 120, (wells, 2)).round(1)]),
        oil=[0, *10 * rng.integers(1, 21, wells)],
        service=[0, *rng.integers(15, 46, wells)],
        refill=[0, *rng.integers(0, settings.refill + 1, wells)],
        allow_idle=settings.allow_idle,
    )
