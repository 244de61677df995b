"""HiGHS, and its quirks."""

import math
from typing import Any

import highspy
import numpy as np

from tightgap.core.tolerances import SOLVER_FEASIBILITY
from tightgap.solvers.job import SOLVER_GAP, Ending, Job, Listener

_Status = highspy.HighsModelStatus
_ENDINGS: dict[Any, Ending] = {
    _Status.kOptimal: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnbounded: "unbounded",
    _Status.kUnboundedOrInfeasible: "infeasible or unbounded",
    _Status.kObjectiveBound: "infeasible",
    _Status.kTimeLimit: "stopped",
    _Status.kInterrupt: "stopped",
    _Status.kSolutionLimit: "stopped",
}
#: A probe has a good start, and gains more from nodes than from work at the root.
_PROBING = {
    "mip_rel_gap": 2e-4,
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
}


def new_highs(**options: object) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def run_highs(highs: Any) -> None:
    """HiGHS fixes its thread count at a thread's first solve, which may have been the host's."""
    if highs.run() == highspy.HighsStatus.kError:
        highs.setOptionValue("threads", 0)
        highs.run()


def release_threads() -> None:
    """Let the host program's next solve choose its own thread count."""
    highspy.Highs.resetGlobalScheduler(True)


def solve(job: Job, listener: Listener) -> Ending:
    highs = _load(job)
    if job.start is not None:
        highs.setSolution(len(job.start), np.arange(len(job.start), dtype=np.int32), job.start)

    def on_solution(event: Any) -> None:
        listener.tell("solution", np.array(event.data_out.mip_solution))

    def on_pause(event: Any) -> None:
        listener.tell("bound", event.data_out.mip_dual_bound)
        listener.tell("nodes", event.data_out.mip_node_count)
        if listener.should_stop():
            event.interrupt()

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_pause)
    if job.tee:
        highs.setOptionValue("output_flag", True)
        highs.setOptionValue("log_to_console", False)
        highs.cbLogging.subscribe(lambda event: listener.tell("log", event.message))
    run_highs(highs)

    ending, info = _ENDINGS.get(highs.getModelStatus(), "failed"), highs.getInfo()
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        listener.tell("solution", np.array(highs.getSolution().col_value))
    if ending in ("optimal", "stopped") and job.program.integer.any():
        listener.tell("bound", info.mip_dual_bound)
        listener.tell("nodes", info.mip_node_count)
    elif ending == "optimal":
        listener.tell("bound", info.objective_function_value)
    return ending


def _load(job: Job) -> Any:
    options = {
        "time_limit": float(job.seconds),
        "mip_rel_gap": SOLVER_GAP,
        "mip_abs_gap": 1e-9,
        "mip_feasibility_tolerance": SOLVER_FEASIBILITY,
        "random_seed": job.seed % 2**31,
        "threads": job.threads,
        "presolve": "off" if job.is_wide else "choose",
        "objective_bound": job.cutoff,
    }
    if job.is_probe:
        options |= _PROBING
    if job.nodes < math.inf:
        options["mip_max_nodes"] = int(min(job.nodes, 2**31 - 1))
    highs, program = new_highs(**options), job.program
    highs.passModel(
        len(program.cost),
        len(program.row_lower),
        len(program.matrix.data),
        highspy.MatrixFormat.kRowwise,
        highspy.ObjSense.kMinimize,
        program.offset,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        program.matrix.indptr.astype(np.int32),
        program.matrix.indices.astype(np.int32),
        program.matrix.data,
        program.integer.astype(np.int32),
    )
    return highs
