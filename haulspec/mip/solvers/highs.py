"""HiGHS as a solver for the neutral model."""

import math
from typing import Any

import highspy
import numpy as np

from haulspec.mip.model import INFEASIBLE, STOPPED, Mip, MipResult, SolverFailed, SolverLimits
from haulspec.support.records import Floats

_FEASIBLE = 2  # of `primal_solution_status`; with anything else the values are zeros
_INFEASIBLE = ("kInfeasible", "kUnboundedOrInfeasible")
_LIMITS = ("kTimeLimit", "kIterationLimit", "kSolutionLimit", "kInterrupt")


def _checked(status: Any) -> None:
    if status == highspy.HighsStatus.kError:  # errors are returned, not raised
        raise SolverFailed("HiGHS refused the model or an option")


def try_mip(model: Mip, effort: SolverLimits, start: Floats | None = None) -> MipResult:
    """For the heuristic, which goes on without the answer if HiGHS fails."""
    try:
        return solve_mip(model, effort, start)
    except SolverFailed:
        return STOPPED


def solve_mip(model: Mip, effort: SolverLimits, start: Floats | None = None) -> MipResult:
    if effort.is_over():  # HiGHS refuses a time limit below zero
        return STOPPED
    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": 1,  # or each thread that calls it starts a pool of half the cores
        "mip_rel_gap": float(effort.gap),
        "time_limit": effort.seconds,
        "mip_max_nodes": effort.nodes,
        "mip_heuristic_run_feasibility_jump": start is None,  # it only looks for a first solution
    }
    for name, value in options.items():
        if value is not None:
            _checked(highs.setOptionValue(name, value))
    sizes = (len(model.cost), len(model.row_lower), len(model.rows))
    bounds = (model.lower, model.upper, model.row_lower, model.row_upper)
    matrix = (model.column_starts[:-1].astype(np.int32), model.rows.astype(np.int32), model.coefficients)
    form = (int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0)
    _checked(highs.passModel(*sizes, *form, model.cost, *bounds, *matrix, model.is_integer.astype(np.int32)))
    if should_stop := effort.should_stop:
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(should_stop()))
    if start is not None:  # last, since a change to the model discards it
        known = np.flatnonzero(~np.isnan(start)).astype(np.int32)
        _checked(highs.setSolution(len(known), known, start[known]))
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus().name == "kNotset":
        highs.setOptionValue("threads", 0)  # the user's program has given this thread a pool of another size
        highs.run()
    return _result(highs, is_linear=not model.is_integer.any())


def _result(highs: Any, is_linear: bool) -> MipResult:
    status, info, solution = highs.getModelStatus().name, highs.getInfo(), highs.getSolution()
    if status in _INFEASIBLE:
        return INFEASIBLE
    if status not in ("kOptimal", "kUnknown", *_LIMITS):
        raise SolverFailed(f"HiGHS ended with '{highs.modelStatusToString(highs.getModelStatus())}'")
    values = np.array(solution.col_value) if info.primal_solution_status == _FEASIBLE else None
    if status != "kOptimal":
        return MipResult("stopped", values, info.mip_dual_bound if status in _LIMITS and not is_linear else -math.inf)
    if is_linear:
        return MipResult("optimal", values, info.objective_function_value, np.array(solution.row_dual))
    return MipResult("optimal", values, info.mip_dual_bound)
