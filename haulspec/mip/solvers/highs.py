"""HiGHS as a solver for the neutral model."""

import math
from typing import Any

import highspy
import numpy as np

from haulspec.mip.model import INFEASIBLE, STOPPED, Mip, MipResult, SolverFailed, SolverLimits
from haulspec.support.records import Floats

_FEASIBLE = 2  # With any other `primal_solution_status`, the values are zeros.
_INFEASIBLE = ("kInfeasible", "kUnboundedOrInfeasible")
_LIMITS = ("kTimeLimit", "kIterationLimit", "kSolutionLimit", "kInterrupt")


def _checked(status: Any) -> None:
    if status == highspy.HighsStatus.kError:  # HiGHS returns its errors, and does not raise them.
        raise SolverFailed("HiGHS refused the model or an option")


def try_mip(model: Mip, limits: SolverLimits, start: Floats | None = None) -> MipResult:
    """Solve the model, and report a failure as a stop. It is for the heuristic, which goes on without the result."""
    try:
        return solve_mip(model, limits, start)
    except SolverFailed:
        return STOPPED


def solve_mip(model: Mip, limits: SolverLimits, start: Floats | None = None) -> MipResult:
    """Solve the model with HiGHS, on the calling thread."""
    if limits.is_over():  # HiGHS refuses a time limit below zero.
        return STOPPED
    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": 1,  # Otherwise each thread that calls it starts a pool of half the cores.
        "mip_rel_gap": float(limits.gap),
        "time_limit": limits.seconds,
        "mip_max_nodes": limits.nodes,
        "mip_heuristic_run_feasibility_jump": start is None,  # It only looks for a first solution.
    }
    for name, value in options.items():
        if value is not None:
            _checked(highs.setOptionValue(name, value))
    sizes = (len(model.cost), len(model.row_lower), len(model.rows))
    bounds = (model.lower, model.upper, model.row_lower, model.row_upper)
    matrix = (model.column_starts[:-1].astype(np.int32), model.rows.astype(np.int32), model.coefficients)
    form = (int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0)
    _checked(highs.passModel(*sizes, *form, model.cost, *bounds, *matrix, model.is_integer.astype(np.int32)))
    if should_stop := limits.should_stop:
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(should_stop()))
    if start is not None:  # This comes last, since a change to the model discards it.
        known = np.flatnonzero(~np.isnan(start)).astype(np.int32)
        _checked(highs.setSolution(len(known), known, start[known]))
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus().name == "kNotset":
        highs.setOptionValue("threads", 0)  # The user's program has given this thread a pool of another size.
        highs.run()
    return _result(highs, is_linear=not model.is_integer.any())


def _result(highs: Any, is_linear: bool) -> MipResult:
    status = highs.getModelStatus().name
    if status in _INFEASIBLE:
        return INFEASIBLE
    if status not in ("kOptimal", "kUnknown", *_LIMITS):
        raise SolverFailed(f"HiGHS ended with '{highs.modelStatusToString(highs.getModelStatus())}'")
    info = highs.getInfo()
    solution = highs.getSolution()
    values = np.array(solution.col_value) if info.primal_solution_status == _FEASIBLE else None
    if status != "kOptimal":
        return MipResult("stopped", values, info.mip_dual_bound if status in _LIMITS and not is_linear else -math.inf)
    if is_linear:
        return MipResult("optimal", values, info.objective_function_value, np.array(solution.row_dual))
    return MipResult("optimal", values, info.mip_dual_bound)
