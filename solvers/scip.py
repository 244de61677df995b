"""SCIP, and its quirks."""

import math
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from itertools import islice, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE as Event
from pyscipopt.scip import Expr, ExprCons, Term

from tightgap.core.errors import OutOfBudget
from tightgap.core.tolerances import SOLVER_FEASIBILITY
from tightgap.solvers.job import SOLVER_GAP, Ending, Job, Listener

if TYPE_CHECKING:
    from tightgap.solvers.program import Program

_ENDINGS: dict[str, Ending] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "inforunbd": "infeasible or unbounded",
    "unbounded": "unbounded",
    "timelimit": "stopped",
    "totalnodelimit": "stopped",
    "userinterrupt": "stopped",
}


#: With a start and widely spread costs, this propagator has been seen to cut off the optimum.
SAFE_PARAMETERS = {"propagating/pseudoobj/freq": -1, "propagating/pseudoobj/maxprerounds": 0}


def solve(job: Job, listener: Listener) -> Ending:
    model, variables = _load(job)
    if job.start is not None:
        given = model.createSol()
        for variable, value in zip(variables, job.start, strict=True):
            model.setSolVal(given, variable, value)
        model.addSol(given)
    told = math.inf

    def report() -> bool:
        nonlocal told
        if model.getNSols() and model.getSolObjVal(best := model.getBestSol()) < told:
            told = model.getSolObjVal(best)
            listener.tell("solution", np.array([model.getSolVal(best, v) for v in variables]))
        if not model.isInfinity(abs(model.getDualbound())):
            listener.tell("bound", model.getDualbound())
        listener.tell("nodes", model.getNTotalNodes())
        return listener.should_stop()

    watch(model, report)
    try:
        with _logging(model, listener) if job.tee else nullcontext():
            model.optimizeNogil()
    except Exception:  # PySCIPOpt raises nothing more specific.
        return "failed"
    report()
    return _ENDINGS.get(model.getStatus(), "failed")


@contextmanager
def _logging(model: Any, listener: Listener) -> Iterator[None]:
    """SCIP writes its log past Python, so it goes to a file and is passed on from there."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scip.log")
        path.touch()
        model.setLogfile(str(path))
        with path.open() as log:

            def pass_on() -> bool:
                listener.tell("log", log.read())
                return False

            watch(model, pass_on)
            try:
                yield
            finally:
                model.setLogfile(None)
                pass_on()


def watch(model: Any, report: Callable[[], bool]) -> None:
    """Call `report` often during the solve, and interrupt it when that returns True."""

    def on_event(*_: object) -> None:
        # In the stages before this one, SCIP takes an interruption for an error.
        if report() and model.getStage() == pyscipopt.SCIP_STAGE.SOLVING:
            model.interruptSolve()

    events = [Event.BESTSOLFOUND, Event.NODESOLVED, Event.LPSOLVED, Event.ROWADDEDLP]
    model.attachEventHandlerCallback(on_event, events)


def optimize_unless(model: Any, interrupted: threading.Event) -> None:
    """SCIP heeds nothing during an LP. After Ctrl-C it is left to end that one by itself."""
    solving = threading.Thread(target=model.optimizeNogil, daemon=True)
    solving.start()
    while solving.is_alive() and not interrupted.is_set():
        solving.join(0.05)
    solving.join(1.0)
    if solving.is_alive():
        raise OutOfBudget


def _load(job: Job) -> tuple[Any, list[Any]]:
    model, program = pyscipopt.Model(), job.program
    model.hideOutput()
    model.setParams(
        {
            **SAFE_PARAMETERS,
            "limits/time": min(job.seconds, 1e20),
            "limits/totalnodes": -1 if job.nodes == math.inf else int(job.nodes),
            "limits/gap": SOLVER_GAP,
            "numerics/feastol": SOLVER_FEASIBILITY,
            "misc/catchctrlc": False,
            # Unlimited, it spends many seconds at the root of even a tiny flow model.
            "separating/aggregation/maxroundsroot": 5,
            "randomization/randomseedshift": job.seed % 2**31,
        }
    )
    variables = add_program(model, program, [])
    if job.cutoff < math.inf:
        model.setObjlimit(job.cutoff)
    if job.is_wide:
        model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
        # Cuts that round a sum of such rows have been seen to cut off the optimum.
        model.setParams({"separating/aggregation/freq": -1, "separating/gomory/freq": -1})
    return model, variables


def add_program(model: Any, program: "Program", given: list[Any]) -> list[Any]:
    """Add a program whose first columns are the `given` variables. Gives all of its variables."""
    new = zip(program.integer, program.lower, program.upper, program.cost, strict=True)
    variables = given + [
        model.addVar(vtype="I" if whole else "C", lb=_finite(low), ub=_finite(high), obj=cost)
        for whole, low, high, cost in islice(new, len(given), None)
    ]
    model.addObjoffset(program.offset)
    terms = [Term(variable) for variable in variables]
    columns, values = program.matrix.indices.tolist(), program.matrix.data.tolist()
    rows = zip(pairwise(program.matrix.indptr), program.row_lower, program.row_upper, strict=True)
    for (first, last), low, high in rows:
        if math.isfinite(low) or math.isfinite(high):
            body = Expr({terms[columns[at]]: values[at] for at in range(first, last)})
            model.addCons(ExprCons(body, lhs=_finite(low), rhs=_finite(high)))
    return variables


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
