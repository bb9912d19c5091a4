"""SCIP as a solver for the neutral model."""

import math
import time
from itertools import pairwise
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Term

from haulspec.mip.model import INFEASIBLE, STOPPED, Mip, MipResult, SolverFailed, SolverLimits
from haulspec.mip.solvers.watchdog import interrupting
from haulspec.support.records import Floats

_MAX_SECONDS = 1e20  # The largest time limit that SCIP takes.


def solve_mip(model: Mip, limits: SolverLimits, start: Floats | None = None) -> MipResult:
    """Solve the model with SCIP, on the calling thread."""
    if not model.is_integer.any():
        return _solve_linear(model, limits)
    deadline = time.monotonic() + (math.inf if limits.seconds is None else limits.seconds)

    def is_over() -> bool:
        return time.monotonic() >= deadline or (limits.should_stop is not None and limits.should_stop())

    scip = pyscipopt.Model()
    scip.hideOutput()
    variables = [
        scip.addVar(vtype="I" if is_integer else "C", lb=_finite(lower), ub=_finite(upper), obj=cost)
        for is_integer, lower, upper, cost in zip(model.is_integer, model.lower, model.upper, model.cost, strict=True)
    ]
    terms = [Term(variable) for variable in variables]
    starts, columns, coefficients = (array.tolist() for array in model.by_row())
    for row, (lower, upper) in enumerate(zip(model.row_lower.tolist(), model.row_upper.tolist(), strict=True)):
        if is_over():  # A million coefficients take seconds to hand over.
            return STOPPED
        if math.isfinite(lower) or math.isfinite(upper):
            entries = range(starts[row], starts[row + 1])
            total = pyscipopt.Expr({terms[columns[entry]]: coefficients[entry] for entry in entries})
            scip.addCons(pyscipopt.ExprCons(total, _finite(lower), _finite(upper)))
    if start is not None:
        _add_start(scip, variables, start)
    seconds = max(0.0, min(_MAX_SECONDS, deadline - time.monotonic()))
    options = {"limits/time": seconds, "limits/gap": limits.gap, "limits/totalnodes": limits.nodes or -1}
    scip.setParams(options | {"misc/catchctrlc": False, "heuristics/completesol/maxunknownrate": 1.0})
    with interrupting(limits.should_stop, lambda: _interrupt(scip)):
        scip.optimizeNogil()
    return _result(scip, variables)


def _add_start(scip: Any, variables: list[Any], start: Floats) -> None:
    known = np.flatnonzero(~np.isnan(start))
    solution = scip.createSol() if len(known) == len(start) else scip.createPartialSol()
    for column in known:
        scip.setSolVal(solution, variables[column], start[column])
    scip.addSol(solution)


def _result(scip: Any, variables: list[Any]) -> MipResult:
    status = scip.getStatus()
    bound = scip.getDualbound()
    if status in ("infeasible", "inforunbd"):
        return INFEASIBLE
    best = scip.getBestSol() if scip.getNSols() else None
    values = None if best is None else np.array([scip.getSolVal(best, variable) for variable in variables])
    if status in ("memlimit", "unbounded"):
        raise SolverFailed(f"SCIP ended with '{status}'")
    if status not in ("optimal", "gaplimit"):
        return MipResult("stopped", values, -math.inf if scip.isInfinity(abs(bound)) else bound)
    return MipResult("optimal", values, bound)


def _solve_linear(model: Mip, limits: SolverLimits) -> MipResult:
    """Solve a linear program with SCIP's LP solver. SCIP itself would lose the dual of a row with one variable."""
    program = pyscipopt.LP()
    ends = (model.lower, model.upper, model.row_lower, model.row_upper)
    lower, upper, row_lower, row_upper = (end.clip(-program.infinity(), program.infinity()).tolist() for end in ends)
    program.addCols([[] for _ in lower], model.cost.tolist(), lower, upper)
    starts, columns, coefficients = (array.tolist() for array in model.by_row())
    rows = [list(zip(columns[first:end], coefficients[first:end], strict=True)) for first, end in pairwise(starts)]
    program.addRows(rows, row_lower, row_upper)
    if limits.seconds is not None:
        program.setRealParam(pyscipopt.SCIP_LPPARAM.LPTILIM, limits.seconds)
    bound = program.solve()
    if not program.isOptimal():
        return INFEASIBLE if program.getDualRay() is not None else STOPPED
    return MipResult("optimal", np.array(program.getPrimal()), bound, np.array(program.getDual()))


def _finite(limit: float) -> float | None:
    return limit if math.isfinite(limit) else None


def _interrupt(scip: Any) -> None:
    if scip.getStage() in (pyscipopt.SCIP_STAGE.PRESOLVING, pyscipopt.SCIP_STAGE.SOLVING):  # Other stages refuse it.
        scip.interruptSolve()
