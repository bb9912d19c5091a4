"""SCIP as a solver for the neutral model."""

import math
import time
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Term

from haulspec.compiler.mip import INFEASIBLE, STOPPED, Effort, Mip, MipResult
from haulspec.compiler.records import Floats
from haulspec.compiler.watch import interrupting

_OFF = pyscipopt.SCIP_PARAMSETTING.OFF


def solve_mip(model: Mip, effort: Effort, start: Floats | None = None) -> MipResult:
    deadline = time.monotonic() + (math.inf if effort.seconds is None else effort.seconds)

    def is_over() -> bool:
        return time.monotonic() >= deadline or (effort.should_stop is not None and effort.should_stop())

    scip, is_linear = pyscipopt.Model(), not model.is_integer.any()
    scip.hideOutput()
    variables = [
        scip.addVar(vtype="I" if is_integer else "C", lb=_finite(lower), ub=_finite(upper), obj=cost)
        for is_integer, lower, upper, cost in zip(model.is_integer, model.lower, model.upper, model.cost, strict=True)
    ]
    terms, rows = [Term(variable) for variable in variables], {}
    starts, columns, coefficients = (array.tolist() for array in model.by_row())
    for row, (lower, upper) in enumerate(zip(model.row_lower.tolist(), model.row_upper.tolist(), strict=True)):
        if is_over():  # a million coefficients take seconds to hand over
            return STOPPED
        if math.isfinite(lower) or math.isfinite(upper):
            total = pyscipopt.Expr({terms[columns[at]]: coefficients[at] for at in range(starts[row], starts[row + 1])})
            rows[row] = scip.addCons(pyscipopt.ExprCons(total, _finite(lower), _finite(upper)))
    if is_linear:  # or the duals are silently zero
        scip.setPresolve(_OFF)
        scip.setHeuristics(_OFF)
        scip.disablePropagation()
    elif start is not None:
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
    if status not in ("optimal", "gaplimit"):
        return MipResult("stopped", values, -math.inf if scip.isInfinity(abs(bound)) else bound)
    duals = np.zeros(len(model.row_lower))
    for row, constraint in rows.items() if is_linear else ():
        duals[row] = scip.getDualsolLinear(scip.getTransformedCons(constraint))
    return MipResult("optimal", values, bound, duals if is_linear else None)


def _finite(limit: float) -> float | None:
    return limit if math.isfinite(limit) else None


def _interrupt(scip: Any) -> None:
    if scip.getStage() in (pyscipopt.SCIP_STAGE.PRESOLVING, pyscipopt.SCIP_STAGE.SOLVING):  # others refuse the call
        scip.interruptSolve()
