"""The formulation `decisions`: a problem's decision variables, and nothing else.

The problem's own rules and costs are implied, and tightgap's methods enforce them. A variable is
made only when it is first used, so the model is quick to build at any size.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.var import IndexedVar

from tightgap.core.check import Solution
from tightgap.core.run import Checkpoint
from tightgap.instances.decisions import Decisions
from tightgap.instances.families import family_of
from tightgap.instances.problem import Problem
from tightgap.instances.vrp.decisions import FleetDecisions
from tightgap.models.encoding import Encoding, Values


class LazyVar(IndexedVar):  # type: ignore[misc]
    """An indexed variable that behaves as a dense one, but makes each member on first use."""

    def __init__(self, *sets: Any, domain: Any, doc: str) -> None:
        super().__init__(*sets, domain=domain, dense=False, doc=doc)
        self.original_domain = domain, domain.bounds()
        #: The values that are not 0, for the members still to be made; None before any solution.
        self.loaded: Mapping[Any, float] | None = None

    def keys(self, *_: Any, **__: Any) -> Iterator[Any]:
        yield from self.index_set()

    def __len__(self) -> int:
        return len(self.index_set())

    def __contains__(self, index: Any) -> bool:
        return index in self.index_set()

    def _getitem_when_not_present(self, index: Any) -> Any:
        member = super()._getitem_when_not_present(index)
        if self.loaded is not None:
            member.set_value(self.loaded.get(index, 0.0), skip_validation=True)
        return member


def decisions(problem: Problem, checkpoint: Checkpoint) -> Encoding:
    """Only the decision variables. The problem's own rules and costs are implied.

    Add linear constraints on them and on variables of your own, fix some, or use `add_cost`.
    """
    own, model = family_of(problem.kind).decisions(problem), pyo.ConcreteModel(name=problem.kind)
    if isinstance(own, FleetDecisions):
        return _of_fleet(own, model)
    index = _INDEX_SETS[problem.kind](model, *own.shape)
    domain = pyo.Binary if own.most == 1 else pyo.NonNegativeIntegers
    model.add_component(own.variable, LazyVar(*index, domain=domain, doc=own.meaning))
    return _DecisionsOnly(own, model)


def _of_fleet(own: FleetDecisions, model: Any) -> Encoding:
    problem, meanings = own.problem, dict(own.others)
    model.x = LazyVar(
        *_arcs(model, own.nodes, 0, problem.depots), domain=pyo.Binary, doc=own.meaning
    )
    model.served = LazyVar(model.customers, domain=pyo.Binary, doc=meanings["served"])
    types = _listed(model, "types", 0, len(problem._fleet))
    model.routes = LazyVar(types, domain=pyo.NonNegativeIntegers, doc=meanings["routes"])
    return _DecisionsOnly(own, model)


def _listed(model: Any, name: str, first: int, end: int) -> Any:
    model.add_component(name, pyo.Set(initialize=range(first, end)))
    return model.component(name)


def _arcs(model: Any, nodes: int, _: int, depots: int = 1) -> list[Any]:
    every = _listed(model, "nodes", 0, nodes)
    _listed(model, "customers", depots, nodes)
    model.arcs = every * every - pyo.Set(initialize=[(i, i) for i in every], dimen=2)
    return [model.arcs]


def _departures(model: Any, services: int, periods: int) -> list[Any]:
    model.departures = _listed(model, "services", 0, services) * _listed(
        model, "periods", 0, periods
    )
    return [model.departures]


#: By problem, the sets that index its decisions. They have the names of the full formulations.
_INDEX_SETS: dict[str, Any] = {
    "vrpspd": _arcs,
    "hub": lambda model, nodes, _: [_listed(model, "nodes", 0, nodes)] * 2,
    "ndp-uof": lambda model, edges: [_listed(model, "edges", 0, edges)],
    "fcnd": lambda model, arcs: [_listed(model, "arcs", 0, arcs)],
    "dispatch": lambda model, links: [_listed(model, "links", 0, links)],
    "snd": _departures,
    "prp-ump": lambda model, nodes, days: [
        _listed(model, "wells", 1, nodes),
        _listed(model, "days", 0, days),
    ],
}


class _DecisionsOnly(Encoding):
    def __init__(self, own: Decisions, model: Any) -> None:
        super().__init__(own.problem, "decisions", model)
        self._decisions = own

    def values(self, solution: Solution) -> Values:
        values = self._decisions.by_variable(self._decisions.taken(solution))
        for name, taken in values.items():
            self.model.component(name).loaded = taken
        return values
