"""Naming the constraints that make a model infeasible, by a deletion filter (Chinneck 1991).

Each group of the modeller's constraints is left out in turn, and stays out if the model is still
infeasible. What remains cannot hold together. A trial that is not settled at once keeps its group.
"""

from collections.abc import Callable
from itertools import chain
from typing import Any

from tightgap.core.ledger import Ledger
from tightgap.core.run import Run
from tightgap.solvers.changes import Changes

#: The search takes at most so many seconds and trials, and names at most so many constraints.
_SECONDS, _TRIALS, _NAMED = 3.0, 24, 6


def name_culprits(
    changes: Changes, run: Run, is_infeasible: Callable[[list[Any], Run], bool]
) -> None:
    """`is_infeasible` proves that of the model with only some of the modeller's constraints."""
    filtering = run.part(min(1.0, _SECONDS / max(run.seconds_left, 1e-9)))
    filtering.ledger = Ledger(run.ledger.checker)  # The run's own has stopped it.
    by_component: dict[int, list[Any]] = {}
    for constraint in changes.constraints:
        by_component.setdefault(id(constraint.parent_component()), []).append(constraint)

    def needed(groups: list[list[Any]]) -> list[list[Any]]:
        for group in list(groups) if len(groups) <= _TRIALS else []:
            others = [each for each in groups if each is not group]
            if not filtering.stopped and is_infeasible([*chain(*others)], filtering.part(0.3)):
                groups = others
        return groups

    groups = needed(list(by_component.values()))
    if len(groups) < sum(map(len, groups)) <= _TRIALS:
        groups = needed([[constraint] for constraint in chain(*groups)])
    names = [(each[0] if len(each) == 1 else each[0].parent_component()).name for each in groups]
    if fixed := [each.name for each in changes.variables]:
        listed = ", ".join(fixed[:_NAMED]) + ", ..." * (len(fixed) > _NAMED)
        names = [*names[: _NAMED - 1], f"the fixings of {listed}"]
    if names:
        listed = ", ".join(names[:_NAMED]) + ", ..." * (len(names) > _NAMED)
        run.ledger.note(f"These cannot hold together with the problem's rules: {listed}.")
    else:
        run.ledger.note("The problem has no solution even without the added constraints.")
