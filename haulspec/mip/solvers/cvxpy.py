"""CVXPY, and any mixed-integer solver behind it, as a solver for the neutral model."""

import math
import time
import warnings
from typing import Any

import cvxpy
import numpy as np
from cvxpy.reductions.solvers.defines import INSTALLED_MI_SOLVERS
from scipy.sparse import csc_array

from haulspec.mip.model import INFEASIBLE, STOPPED, Mip, MipResult, SolverFailed, SolverLimits
from haulspec.support.records import Floats

# CVXPY has no common options. For each solver: the argument that holds them, if any, and its names for the time
# limit and the relative gap. A solver that is not listed is stopped from outside, and proves nothing.
_OPTIONS = {
    "HIGHS": (None, "time_limit", "mip_rel_gap"),
    "SCIP": ("scip_params", "limits/time", "limits/gap"),
    "SCIPY": ("scipy_options", "time_limit", "mip_rel_gap"),
    "GUROBI": (None, "TimeLimit", "MIPGap"),
    "CPLEX": ("cplex_params", "timelimit", "mip.tolerances.mipgap"),
    "MOSEK": ("mosek_params", "MSK_DPAR_OPTIMIZER_MAX_TIME", "MSK_DPAR_MIO_TOL_REL_GAP"),
    "CBC": (None, "maximumSeconds", "allowableFractionGap"),
}
# Through CVXPY these report a time limit under a status of its own. CBC may report it as "infeasible".
_REPORT_TIME_LIMITS = ("HIGHS", "SCIP", "SCIPY", "GUROBI")
# The verdict of any other counts only if it left this share of its time limit unused, and this many seconds.
_MIN_SHARE_LEFT, _MIN_SECONDS_LEFT = 0.5, 0.5


def installed_solvers() -> list[str]:
    return sorted(INSTALLED_MI_SOLVERS)


def solve_mip(model: Mip, effort: SolverLimits, start: Floats | None = None, solver: str = "HIGHS") -> MipResult:
    integers, is_linear = np.flatnonzero(model.is_integer), not model.is_integer.any()
    solver = "HIGHS" if is_linear else solver  # through CVXPY, several others give no duals, or zeros
    values = cvxpy.Variable(len(model.cost), integer=not is_linear and (integers,), bounds=[model.lower, model.upper])
    shape = (len(model.row_lower), len(model.cost))
    matrix = csc_array((model.coefficients, model.rows, model.column_starts), shape).tocsr()
    equal = model.row_lower == model.row_upper
    under, over = np.isfinite(model.row_upper) & ~equal, np.isfinite(model.row_lower) & ~equal
    # Each group of rows, the sign of its duals, and the rows as one constraint.
    groups = [(equal, -1, matrix[equal] @ values == model.row_upper[equal])] if equal.any() else []
    groups += [(under, -1, matrix[under] @ values <= model.row_upper[under])] if under.any() else []
    groups += [(over, 1, matrix[over] @ values >= model.row_lower[over])] if over.any() else []
    problem = cvxpy.Problem(cvxpy.Minimize(model.cost @ values), [constraint for *_, constraint in groups])
    if start is not None and model.allows(start):
        values.project_and_assign(start)
    started, cpu_started = time.monotonic(), time.process_time()
    try:
        with warnings.catch_warnings(action="ignore"):
            problem.solve(solver=solver, warm_start=values.value is not None, **_options(solver, effort))
    except cvxpy.SolverError:  # which is also how some solvers report a time limit with no solution
        if effort.seconds is None or time.monotonic() - started < effort.seconds / 2:
            raise
        return STOPPED
    used = max(time.monotonic() - started, time.process_time() - cpu_started)  # CBC's limit counts CPU time
    is_trusted = _is_trusted(solver, effort.seconds, used)
    if problem.status in (cvxpy.INFEASIBLE, cvxpy.settings.INFEASIBLE_OR_UNBOUNDED):
        return INFEASIBLE if is_trusted else STOPPED
    # At a time limit HiGHS may give zeros as its solution.
    found = values.value if values.value is not None and model.allows(values.value) else None
    bound = -math.inf if is_linear or solver not in _OPTIONS else _bound(problem.solver_stats.extra_stats)
    if problem.status in (cvxpy.UNBOUNDED, cvxpy.UNBOUNDED_INACCURATE):
        raise SolverFailed(f"{solver} calls a bounded model unbounded")
    # CVXPY calls a result inaccurate if SCIP stopped at the gap.
    is_within_gap = found is not None and problem.value - bound <= effort.gap * abs(problem.value)
    if found is None or not (problem.status == cvxpy.OPTIMAL or is_within_gap) or not is_trusted:
        return MipResult("stopped", found, bound)
    if not is_linear:
        return MipResult("optimal", found, max(bound, problem.value - effort.gap * abs(problem.value)))
    duals = np.zeros(shape[0])
    for rows, sign, constraint in groups:
        duals[rows] += 0.0 if constraint.dual_value is None else sign * constraint.dual_value
    return MipResult("optimal", found, problem.value, duals)


def _is_trusted(solver: str, limit: float | None, used: float) -> bool:
    """Return whether the solver's "optimal" or "infeasible" can be told from a stop at its time limit."""
    if solver not in _OPTIONS:
        return False
    if limit is None or solver in _REPORT_TIME_LIMITS:
        return True
    return limit - used >= max(_MIN_SHARE_LEFT * limit, _MIN_SECONDS_LEFT)


def _options(solver: str, effort: SolverLimits) -> dict[str, Any]:
    if solver not in _OPTIONS:
        return {}
    holder, seconds, gap = _OPTIONS[solver]
    options: dict[str, Any] = {gap: float(effort.gap)} | ({} if effort.seconds is None else {seconds: effort.seconds})
    options |= {"method": "highs"} if solver == "SCIPY" else {"threads": 1} if solver == "HIGHS" else {}
    return options if holder is None else {holder: options}


def _bound(statistics: Any) -> float:
    if isinstance(statistics, dict):
        bound = statistics["model"].getDualbound() if "model" in statistics else statistics.get("mip_dual_bound")
    else:
        bound = getattr(statistics, "mip_dual_bound", getattr(statistics, "ObjBound", None))
    return float(bound) if bound is not None and abs(bound) < 1e20 else -math.inf
