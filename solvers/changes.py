"""Finding out what a modeller has done to a Pyomo model since we built it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables

from tightgap.core.errors import InputError
from tightgap.core.run import Checkpoint
from tightgap.solvers.compiler import Linear, active_constraints, linear

#: A cost that was lowered by more than this factor cannot be written as a difference from the old.
_CANCELLATION = 1e6


@dataclass(frozen=True)
class Changes:
    #: The active constraints that are new, or that were rewritten.
    constraints: list[Any]
    #: Our variables that are fixed, or have other bounds or another domain.
    variables: list[Any]
    #: The objective, and whether it is maximised.
    objective: Linear
    maximise: bool
    #: The objective that we gave it.
    own: Linear
    #: What the objective adds to ours; None if it is another one altogether.
    added: Linear | None
    #: Whether a constraint of ours is gone, or a variable of ours may take more values.
    is_relaxed: bool
    #: By `id`, the modeller's constraints that are to be passed over.
    omitted: frozenset[int] = frozenset()

    def keeping(self, constraints: list[Any]) -> "Changes":
        omitted = frozenset(map(id, self.constraints)).difference(map(id, constraints))
        return replace(self, constraints=constraints, omitted=omitted)

    def touched(self) -> Iterator[Any]:
        """The variables in any change, some of them more than once."""
        yield from self.variables
        yield from (self.added or self.objective).variables
        for constraint in self.constraints:
            yield from identify_variables(constraint.body)


def created_variables(model: Any) -> Iterator[Any]:
    """Without creating those of a lazy variable that nobody has asked for."""
    for component in model.component_objects(pyo.Var):
        yield from component._data.values()


class Snapshot:
    """A model as we built it. It holds on to each component, so that no `id` is used again."""

    def __init__(self, model: Any, maximise: bool) -> None:
        self.model, self.maximise = model, maximise
        self._constraints = {id(each): (each, each.expr) for each in active_constraints(model)}
        self._components = {id(each): each for each in model.component_objects(pyo.Var)}
        self._names = {each.name: each for each in self._components.values()}
        self._domains = {id(each): (each.domain, each.bounds) for each in created_variables(model)}
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        self._objective = linear(objectives[0].expr, "objective") if objectives else Linear()

    def is_ours(self, variable: Any) -> bool:
        return id(variable.parent_component()) in self._components

    def changes(self, checkpoint: Checkpoint) -> Changes:
        for name, component in self._names.items():
            if self.model.component(name) is not component:
                raise InputError(
                    f"the formulation's own variable {name} was deleted or overwritten; "
                    "formulate again, and give your component another name"
                )
        constraints, intact = [], 0
        for count, each in enumerate(active_constraints(self.model)):
            if count % 4096 == 0:
                checkpoint()
            if id(each) in self._constraints and self._constraints[id(each)][1] is each.expr:
                intact += 1
            else:
                constraints.append(each)
        variables, is_relaxed = [], intact < len(self._constraints)
        for component in self._components.values():
            checkpoint()
            for each in component._data.values():
                domain, bounds = self._domains.get(id(each)) or component.original_domain
                if each.fixed or each.domain is not domain or each.bounds != bounds:
                    variables.append(each)
                    is_relaxed |= _is_wider(each, domain, bounds)
        objective, maximise = self._current_objective()
        added = self._difference(objective) if maximise == self.maximise else None
        return Changes(
            constraints, variables, objective, maximise, self._objective, added, is_relaxed
        )

    def _current_objective(self) -> tuple[Linear, bool]:
        found = list(self.model.component_data_objects(pyo.Objective, active=True))
        if len(found) > 1:
            names = " and ".join(each.name for each in found[:3])
            raise InputError(f"the objectives {names} are both active; deactivate all but one")
        if not found:
            return Linear(), self.maximise
        return linear(found[0].expr, found[0].name), found[0].sense == pyo.maximize

    def _difference(self, objective: Linear) -> Linear | None:
        terms = {
            id(variable): (variable, value) for variable, value in zip(*objective[:2], strict=True)
        }
        sizes = np.abs(objective.coefficients)
        typical = float(np.median(sizes)) if len(sizes) else 0.0
        ours, kept = self._objective.constant, 0.0
        for variable, old in zip(*self._objective[:2], strict=True):
            if variable.fixed:
                ours += old * variable.value
                continue
            new = terms.get(id(variable), (variable, 0.0))[1]
            if abs(old) > _CANCELLATION * max(abs(new), typical):
                return None
            terms[id(variable)] = variable, new - old
            kept += min(abs(new), abs(old))
        # An objective such as the longest arc leaves our methods no costs to be guided by.
        is_mostly_gone = kept < np.abs(self._objective.coefficients).sum() / 2
        if is_mostly_gone and not all(map(self.is_ours, objective.variables)):
            return None
        constant = objective.constant - ours
        changed = [term for term in terms.values() if term[1]]
        return Linear(
            [variable for variable, _ in changed],
            [value for _, value in changed],
            constant if abs(constant) > 1e-14 * abs(ours) else 0.0,
        )


def _is_wider(variable: Any, domain: Any, bounds: tuple[Any, Any]) -> bool:
    (lower, upper), (least, most) = variable.bounds, bounds
    return bool(
        (variable.is_continuous() and domain.isdiscrete() and not variable.fixed)
        or (least is not None and (lower is None or lower < least))
        or (most is not None and (upper is None or upper > most))
    )
