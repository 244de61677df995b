"""Helpers for writing formulations."""

from collections.abc import Callable, Iterable
from typing import Any

import pyomo.environ as pyo

from tightgap.core.errors import InputError
from tightgap.core.run import Checkpoint

#: Pyomo needs some 3 kB for each variable, with its rows.
_MOST_VARIABLES = 500_000


def require_small(variables: int) -> None:
    """Refuse a model before memory is spent on it. `variables` counts its flows or arcs."""
    if variables > _MOST_VARIABLES:
        raise InputError(
            f"a formulation takes {_MOST_VARIABLES:,} flow or arc variables, and this one would "
            f"have {variables:,}. The methods auto and heuristic take more."
        )


def rules_for(model: Any, checkpoint: Checkpoint) -> Callable[..., Callable[[Any], None]]:
    """A decorator like Pyomo's `@model.Constraint(...)`, which the run's limits can interrupt.

    The constraint takes the function's name and docstring, and the function takes just the
    indices. A row that is plain True is left out.
    """

    def rule(*indices: Iterable[Any]) -> Callable[[Any], None]:
        def add(function: Callable[..., Any]) -> None:
            constraint = pyo.Constraint(*indices, doc=function.__doc__)
            model.add_component(function.__name__, constraint)
            # Filled here, not by a Pyomo rule, which would log an interruption as an error.
            for count, index in enumerate(constraint.index_set()):
                if count % 16 == 0:
                    checkpoint()
                parts = () if index is None else index if isinstance(index, tuple) else (index,)
                row = function(*parts)
                if row is not True:
                    constraint[index] = pyo.Constraint.Infeasible if row is False else row

        return add

    return rule


def weighted_sum(terms: Iterable[tuple[Any, Any]], checkpoint: Checkpoint) -> Any:
    """Σ weight × variable, which the run's limits can interrupt."""

    def products() -> Iterable[Any]:
        for count, (weight, variable) in enumerate(terms):
            if count % 4096 == 0:
                checkpoint()
            if weight:
                yield float(weight) * variable

    return pyo.quicksum(products())
