"""The table of methods and formulations.

A row names a function `(problem, run, options)` by its module, which is imported only when the
method is used. The annotation of `options` is the dataclass that `--set` fills.
"""

import math
import typing
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any, NamedTuple

from tightgap.core import clock
from tightgap.core.errors import InputError, OutOfBudget, unknown

if typing.TYPE_CHECKING:
    from tightgap.core.run import Run
    from tightgap.instances.problem import Problem


class _Sized(typing.Protocol):
    @property
    def name(self) -> str | None: ...
    @property
    def size(self) -> int: ...


class Row(NamedTuple):
    target: str
    about: str
    #: The largest `problem.size` that it takes.
    largest: float = math.inf
    #: A field that it cannot honour. An instance that has it is refused.
    lacks: str = ""

    def require_fit(self, problem: _Sized) -> None:
        if problem.size > self.largest:
            raise InputError(
                f"{problem.name or 'the instance'} has size {problem.size}, and {self.about} "
                f"takes up to {self.largest}. The methods auto and heuristic take more."
            )
        if getattr(problem, self.lacks, None) is not None:
            raise InputError(
                f"{problem.name or 'the instance'} has the field {self.lacks}, which {self.about} "
                "cannot honour. The methods auto and heuristic can."
            )

    def function(self, beside: str | None = None) -> Callable[..., Any]:
        """The row's function, or the one named `beside` in the same module."""
        module, _, own = self.target.partition(":")
        name = beside or own
        with clock.paused():
            return getattr(import_module(f"tightgap.{module}"), name)  # type: ignore[no-any-return]

    def options(self) -> type:
        return typing.get_type_hints(self.function())["options"]  # type: ignore[no-any-return]


_MIP = Row("_recipes.mip:mip", "a Pyomo formulation on HiGHS or SCIP, started from the heuristic")

METHODS: dict[str, dict[str, Row]] = {
    "vrpspd": {
        "auto": Row(
            "_recipes.vrpspd:auto",
            "the heuristic, a Lagrangian bound, and the exact method that suits",
        ),
        "heuristic": Row("heuristics.routing.search:search", "ruin and recreate on a population"),
        "mip": _MIP,
        "grasp-ils": Row("heuristics.papers.grasp_ils:grasp_ils", "the thesis's heuristic", 1200),
        "bound": Row("_recipes.vrpspd:bound", "a Lagrangian bound over q-routes, at any size"),
        "colgen": Row(
            "_recipes.vrpspd_exact:colgen", "the root bound over elementary routes", 1200
        ),
        "bnp": Row("_recipes.vrpspd_exact:bnp", "branch-cut-and-price", 1200),
        "bnc": Row("_recipes.vrpspd_exact:bnc", "branch-and-cut on edges", 1200),
    },
    "vrp": {
        "auto": Row("_recipes.vrp:auto", "the heuristic, a dual ascent, and branch-cut-and-price"),
        "heuristic": Row("heuristics.routing.search:search", "ruin and recreate on a population"),
        "mip": _MIP,
        "bound": Row("_recipes.vrp:bound", "a dual ascent over ng-routes, with no LP"),
        "colgen": Row("_recipes.vrp:colgen", "the root bound over elementary routes", 1200),
        "bnp": Row("_recipes.vrp:bnp", "branch-cut-and-price", 1200),
    },
    "hub": {
        "auto": Row("_recipes.hub:auto", "the heuristic, then the Benders decomposition"),
        "heuristic": Row("heuristics.hub.search:search", "annealing over changes of hubs"),
        "mip": _MIP,
        "grasp": Row(
            "heuristics.papers.hub_grasp:grasp",
            "the paper's GRASP with path relinking",
            lacks="capacity",
        ),
        "benders": Row("_recipes.hub:benders", "Benders decomposition of the path model", 2000),
    },
    "ndp-uof": {
        "auto": Row("_recipes.ndp_uof:auto", "the heuristic, a Lagrangian bound, and then cuts"),
        "heuristic": Row("heuristics.ndp_uof.search:search", "annealing over edges and paths"),
        "mip": _MIP,
        "grasp-de": Row("heuristics.papers.grasp_de:grasp_de", "the paper's GRASP"),
        "cuts": Row("_recipes.ndp_uof:cuts", "branch-and-cut on the fixed-charge model"),
    },
    "fcnd": {
        "auto": Row("_recipes.fcnd:auto", "the heuristic, then a MIP or a Lagrangian tree"),
        "heuristic": Row("_recipes.fcnd:search", "capacity scaling, annealing and small MIPs"),
        "mip": _MIP,
        "colgen": Row("_recipes.fcnd:colgen", "the bound of the strong path formulation"),
    },
    "dispatch": {
        "auto": Row("_recipes.dispatch:auto", "the heuristic, a Lagrangian bound, and then a MIP"),
        "heuristic": Row("heuristics.dispatch.search:search", "annealing over the open links"),
        "mip": _MIP,
        "tabu": Row("heuristics.papers.tabu:tabu", "the paper's tabu search on ejection chains"),
    },
    "snd": {
        "auto": Row("_recipes.snd:auto", "the heuristic, a Lagrangian bound, and then a MIP"),
        "heuristic": Row("_recipes.snd:search", "removing and rerouting shipments"),
        "mip": _MIP,
        "lqn": Row("heuristics.papers.lqn:lqn", "the paper's decomposition by terminal and period"),
    },
    "prp-ump": {
        "auto": Row("_recipes.prp_ump:auto", "the heuristic, then branch-and-price"),
        "heuristic": Row("heuristics.prp_ump.search:search", "ruin and recreate across days"),
        "mip": _MIP,
        "grasp": Row("heuristics.papers.well_grasp:grasp", "the paper's GRASP, G1 to G4", 2000),
        "colgen": Row("_recipes.prp_ump:colgen", "the root bound over one-day routes", 1200),
        "bnp": Row("_recipes.prp_ump:bnp", "branch-and-price", 1200),
    },
}

#: By problem, functions `(problem, checkpoint) -> Encoding`. The first is the default.
FORMULATIONS: dict[str, dict[str, Row]] = {
    "vrpspd": {"flow": Row("models.vrpspd:flow", "the two-commodity flow model", 500)},
    "vrp": {"flow": Row("models.vrp:flow", "the flow model with an index for the type", 500)},
    "hub": {
        "flow": Row("models.hub:flow", "the three-index flow model", 100),
        "path": Row("models.hub:path", "the four-index path model", 40),
    },
    "ndp-uof": {
        "kkt": Row("models.ndp_uof:kkt", "the single-level KKT model"),
        "potentials": Row("models.ndp_uof:potentials", "the model on node potentials"),
        "fixed-charge": Row(
            "models.ndp_uof:fixed_charge", "the model in which the designer picks the paths"
        ),
    },
    "fcnd": {
        "printed": Row("models.fcnd:printed", "the paper's model"),
        "strong": Row("models.fcnd:strong", "the model with a row per arc and commodity"),
    },
    "dispatch": {
        "printed": Row("models.dispatch:printed", "the paper's model"),
        "strong": Row("models.dispatch:strong", "the model with a row per link and freight"),
    },
    "snd": {"time-expanded": Row("models.snd:time_expanded", "the time-expanded model")},
    "prp-ump": {
        "printed": Row("models.prp_ump:printed", "the paper's model", 500),
        "compact": Row("models.prp_ump:compact", "the model without the unit index", 500),
    },
}

for _known in FORMULATIONS.values():
    _known["decisions"] = Row("models.decisions:decisions", "the decision variables alone")


def quick_bound(problem: "Problem", run: "Run") -> None:
    """Prove the bound that every run starts with. It is quick at any size."""
    module = f"decomposition.quick_bounds.{problem.kind.replace('-', '_')}"
    run.ledger.prove(Row(f"{module}:quick_bound", "").function()(problem, run))


def run_heuristic(problem: "Problem", run: "Run") -> None:
    """Run the problem's `heuristic` with its default options."""
    row = METHODS[problem.kind]["heuristic"]
    row.function()(problem, run, row.options()())


def warm_up(problem: "Problem", run: "Run", share: float, times_enough: int = 1) -> None:
    """Run the heuristic ahead of an exact method, for at most a share of the time left."""
    enough = METHODS[problem.kind]["heuristic"].function("enough_for_a_start")(problem)
    with run.timing("heuristic"), suppress(OutOfBudget):
        run_heuristic(problem, run.turn_to_search(share, times_enough * enough))


def method_of(kind: str, name: object) -> Row:
    if not isinstance(name, str) or name not in METHODS[kind]:
        raise unknown(f"{kind} method", name, METHODS[kind])
    return METHODS[kind][name]


def formulation_of(kind: str, name: str | None) -> Row:
    known = FORMULATIONS[kind]
    if name is not None and name not in known:
        raise unknown(f"{kind} formulation", name, known)
    return known[name or next(iter(known))]


def full_formulation_of(kind: str, name: str | None) -> Row:
    """One that a solver can be given by itself."""
    if name == "decisions":
        raise InputError(
            "the formulation 'decisions' leaves out the problem's rules, so only "
            "tightgap.solve(tightgap.formulate(problem, 'decisions')) can solve it"
        )
    return formulation_of(kind, name)
