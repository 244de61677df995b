"""What the formulations of a `Design` share: the way from their variables to a solution."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.instances.design.network import tidied
from tightgap.instances.design.view import FlowView


def values_of(variables: Iterable[Any]) -> Floats:
    return np.array([variable.value or 0.0 for variable in variables], float)


def flow_of(view: FlowView, shares: Floats, vehicles: Floats) -> Floats:
    """From the shares by pair and the vehicles by arc, without what leaks past closed arcs."""
    design = view.design
    return tidied(design, shares * (vehicles > 0.5)[design.arc] * design.quantity[design.owner])
