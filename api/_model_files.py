"""Writing a Pyomo model as an .lp or .mps file that other solvers will solve correctly.

Solvers take a reduced cost below about 1e-7, or a gap below about 1e-6, for zero, and they lose
their way among very large costs. So an objective whose costs are far from 1 is multiplied by a
power of ten, which changes no optimal solution.
"""

import math
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.environ import Objective
from pyomo.opt import ProblemFormat
from pyomo.repn import generate_standard_repn

from tightgap.core.arrays import Floats
from tightgap.core.files import PathLike, replacing

#: Costs between these two need no scaling.
_SMALL, _LARGE = 1e-3, 1e9
#: Scaling up stops before it makes a cost larger than this.
_LARGEST = 1e15


def write_model(model: Any, path: PathLike) -> list[str]:
    """Write the model, whose objective this may scale. Return notes that the file holds too."""
    is_lp = Path(path).suffix.lower() == ".lp"
    notes = _scale_objective(next(model.component_data_objects(Objective, active=True)))
    form = ProblemFormat.cpxlp if is_lp else ProblemFormat.mps
    comments = (f"\\* {note} *\\\n" if is_lp else f"* {note}\n" for note in notes)
    with replacing(path) as draft:
        model.write(str(draft), format=form, io_options={"symbolic_solver_labels": True})
        if notes:
            draft.write_bytes("".join(comments).encode() + draft.read_bytes())
    return notes


def _scale_objective(objective: Any) -> list[str]:
    costs = np.abs(np.array(generate_standard_repn(objective.expr).linear_coefs, float))
    if not (costs := costs[costs > 0]).size:
        return []
    notes = []
    if exponent := _exponent(costs):
        objective.expr = 10.0**exponent * objective.expr
        notes.append(
            f"The objective is multiplied by 1e{exponent}, to suit solvers' tolerances. "
            f"Divide its value by 1e{exponent}."
        )
    if costs.max() / _low_end(costs) > _LARGE / _SMALL:
        notes.append(
            f"The problem's costs range from {costs.min():.3g} to {costs.max():.3g}, which no "
            "scaling can mend. A solver's answer may be wrong."
        )
    return notes


def _exponent(costs: Floats) -> int:
    """The power of ten that brings the costs into the solvers' range; 0 if they are in it.

    Small costs matter most, since a solution avoids the huge ones if it can. So they are raised to
    about 1, and large costs are lowered only as far as that leaves the smallest at 1 or more.
    """
    low, high = _low_end(costs), float(costs.max())
    if low < _SMALL:
        return max(0, min(-math.floor(math.log10(low)), math.floor(math.log10(_LARGEST / high))))
    if high > _LARGE:
        return min(0, -math.floor(math.log10(costs.min())))
    return 0


def _low_end(costs: Floats) -> float:
    """The lowest decile. A few negligible costs among ordinary ones mislead no solver."""
    return float(np.quantile(costs, 0.1, method="lower"))
