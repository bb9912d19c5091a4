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


def solve_mip(model: Mip, effort: SolverLimits, start: Floats | None = None) -> MipResult:
    if not model.is_integer.any():
        return _solve_linear(model, effort)
    deadline = time.monotonic() + (math.inf if effort.seconds is None else effort.seconds)

    def is_over() -> bool:
        return time.monotonic() >= deadline or (effort.should_stop is not None and effort.should_stop())

    scip = pyscipopt.Model()
    scip.hideOutput()
    variables = [
        scip.addVar(vtype="I" if is_integer else "C", lb=_finite(lower), ub=_finite(upper), obj=cost)
        for is_integer, lower, upper, cost in zip(model.is_integer, model.lower, model.upper, model.cost, strict=True)
    ]
    terms = [Term(variable) for variable in variables]
    starts, columns, coefficients = (array.tolist() for array in model.by_row())
    for row, (lower, upper) in enumerate(zip(model.row_lower.tolist(), model.row_upper.tolist(), strict=True)):
        if is_over():  # a million coefficients take seconds to hand over
            return STOPPED
        if math.isfinite(lower) or math.isfinite(upper):
            total = pyscipopt.Expr({terms[columns[at]]: coefficients[at] for at in range(starts[row], starts[row + 1])})
            scip.addCons(pyscipopt.ExprCons(total, _finite(lower), _finite(upper)))
    if start is not None:
        known = np.flatnonzero(~np.isnan(start))
        solution = scip.createSol() if len(known) == len(start) else scip.createPartialSol()
        for column in known:
            scip.setSolVal(solution, variables[column], start[column])
        scip.addSol(solution)
    seconds = max(0.0, min(1e20, deadline - time.monotonic()))
    limits = {"limits/time": seconds, "limits/gap": effort.gap, "limits/totalnodes": effort.nodes or -1}
    scip.setParams(limits | {"misc/catchctrlc": False, "heuristics/completesol/maxunknownrate": 1.0})
    with interrupting(effort.should_stop, lambda: _interrupt(scip)):
        scip.optimizeNogil()
    status, bound = scip.getStatus(), scip.getDualbound()
    if status in ("infeasible", "inforunbd"):
        return INFEASIBLE
    best = scip.getBestSol() if scip.getNSols() else None
    values = None if best is None else np.array([scip.getSolVal(best, variable) for variable in variables])
    if status in ("memlimit", "unbounded"):
        raise SolverFailed(f"SCIP ended with '{status}'")
    if status not in ("optimal", "gaplimit"):
        return MipResult("stopped", values, -math.inf if scip.isInfinity(abs(bound)) else bound)
    return MipResult("optimal", values, bound)


def _solve_linear(model: Mip, effort: SolverLimits) -> MipResult:
    """By SCIP's own LP solver. SCIP itself turns a row with one variable into a bound, and silently loses its dual."""
    program, ends = pyscipopt.LP(), (model.lower, model.upper, model.row_lower, model.row_upper)
    lower, upper, row_lower, row_upper = (end.clip(-program.infinity(), program.infinity()).tolist() for end in ends)
    program.addCols([[] for _ in lower], model.cost.tolist(), lower, upper)
    starts, columns, coefficients = (array.tolist() for array in model.by_row())
    rows = [list(zip(columns[first:end], coefficients[first:end], strict=True)) for first, end in pairwise(starts)]
    program.addRows(rows, row_lower, row_upper)
    if effort.seconds is not None:
        program.setRealParam(pyscipopt.SCIP_LPPARAM.LPTILIM, effort.seconds)
    bound = program.solve()
    if not program.isOptimal():
        return INFEASIBLE if program.getDualRay() is not None else STOPPED
    return MipResult("optimal", np.array(program.getPrimal()), bound, np.array(program.getDual()))


def _finite(limit: float) -> float | None:
    return limit if math.isfinite(limit) else None


def _interrupt(scip: Any) -> None:
    if scip.getStage() in (pyscipopt.SCIP_STAGE.PRESOLVING, pyscipopt.SCIP_STAGE.SOLVING):  # others refuse the call
        scip.interruptSolve()
