"""CVXPY, and any mixed-integer solver behind it, as a solver for the neutral model."""

import math
import time
import warnings
from typing import Any, NamedTuple

import cvxpy
import numpy as np
from cvxpy.reductions.solvers.defines import INSTALLED_MI_SOLVERS
from scipy.sparse import csc_array

from haulspec.mip.model import INFEASIBLE, STOPPED, Mip, MipResult, SolverFailed, SolverLimits
from haulspec.support.records import Flags, Floats


class _OptionNames(NamedTuple):
    """A solver's names for its options, since CVXPY has no common ones."""

    argument: str | None  # The argument of `solve` that holds them. With None, each is an argument itself.
    time_limit: str
    relative_gap: str


# A solver that is not listed is stopped from outside, and proves nothing.
_OPTIONS = {
    "HIGHS": _OptionNames(None, "time_limit", "mip_rel_gap"),
    "SCIP": _OptionNames("scip_params", "limits/time", "limits/gap"),
    "SCIPY": _OptionNames("scipy_options", "time_limit", "mip_rel_gap"),
    "GUROBI": _OptionNames(None, "TimeLimit", "MIPGap"),
    "CPLEX": _OptionNames("cplex_params", "timelimit", "mip.tolerances.mipgap"),
    "MOSEK": _OptionNames("mosek_params", "MSK_DPAR_OPTIMIZER_MAX_TIME", "MSK_DPAR_MIO_TOL_REL_GAP"),
    "CBC": _OptionNames(None, "maximumSeconds", "allowableFractionGap"),
}
_FIXED_OPTIONS: dict[str, dict[str, Any]] = {"SCIPY": {"method": "highs"}, "HIGHS": {"threads": 1}}
# Through CVXPY these report a time limit under a status of its own. CBC may report it as "infeasible".
_REPORT_TIME_LIMITS = ("HIGHS", "SCIP", "SCIPY", "GUROBI")
# The status of any other counts only if it left this share of its time limit unused, and this many seconds.
_MIN_SHARE_LEFT = 0.5
_MIN_SECONDS_LEFT = 0.5
_INFINITE_BOUND = 1e20  # Solvers report a missing bound as a number of at least this size.


class _RowGroup(NamedTuple):
    """The rows of one sense, as a single CVXPY constraint."""

    rows: Flags
    dual_sign: int  # It turns CVXPY's duals into those of `MipResult`.
    constraint: Any


def installed_solvers() -> list[str]:
    """Return the names of the mixed-integer solvers that CVXPY finds."""
    return sorted(INSTALLED_MI_SOLVERS)


def solve_mip(model: Mip, limits: SolverLimits, start: Floats | None = None, solver: str = "HIGHS") -> MipResult:
    """Solve the model through CVXPY. A result claims only what the solver's status can be trusted for."""
    is_linear = not model.is_integer.any()
    if is_linear:
        solver = "HIGHS"  # Through CVXPY, several others give no duals, or zeros.
    integers = False if is_linear else (np.flatnonzero(model.is_integer),)
    values = cvxpy.Variable(len(model.cost), integer=integers, bounds=[model.lower, model.upper])
    groups = _row_groups(model, values)
    problem = cvxpy.Problem(cvxpy.Minimize(model.cost @ values), [group.constraint for group in groups])
    if start is not None and model.allows(start):
        values.project_and_assign(start)
    seconds_used = _run(problem, solver, limits, has_start=values.value is not None)
    if seconds_used is None:
        return STOPPED
    is_trusted = _is_trusted(solver, limits.seconds, seconds_used)
    if problem.status in (cvxpy.INFEASIBLE, cvxpy.settings.INFEASIBLE_OR_UNBOUNDED):
        return INFEASIBLE if is_trusted else STOPPED
    if problem.status in (cvxpy.UNBOUNDED, cvxpy.UNBOUNDED_INACCURATE):
        raise SolverFailed(f"{solver} calls a bounded model unbounded")
    # At a time limit HiGHS may give zeros as its solution.
    found = values.value if values.value is not None and model.allows(values.value) else None
    bound = -math.inf if is_linear or solver not in _OPTIONS else _bound(problem.solver_stats.extra_stats)
    # CVXPY calls a result inaccurate if SCIP stopped at the gap.
    is_within_gap = found is not None and problem.value - bound <= limits.gap * abs(problem.value)
    if found is None or not (problem.status == cvxpy.OPTIMAL or is_within_gap) or not is_trusted:
        return MipResult("stopped", found, bound)
    if is_linear:
        return MipResult("optimal", found, problem.value, _duals(model, groups))
    return MipResult("optimal", found, max(bound, problem.value - limits.gap * abs(problem.value)))


def _row_groups(model: Mip, values: Any) -> list[_RowGroup]:
    shape = (len(model.row_lower), len(model.cost))
    matrix = csc_array((model.coefficients, model.rows, model.column_starts), shape).tocsr()
    is_equality = model.row_lower == model.row_upper
    has_upper = np.isfinite(model.row_upper) & ~is_equality
    has_lower = np.isfinite(model.row_lower) & ~is_equality
    groups = []
    if is_equality.any():
        groups.append(_RowGroup(is_equality, -1, matrix[is_equality] @ values == model.row_upper[is_equality]))
    if has_upper.any():
        groups.append(_RowGroup(has_upper, -1, matrix[has_upper] @ values <= model.row_upper[has_upper]))
    if has_lower.any():
        groups.append(_RowGroup(has_lower, 1, matrix[has_lower] @ values >= model.row_lower[has_lower]))
    return groups


def _run(problem: Any, solver: str, limits: SolverLimits, has_start: bool) -> float | None:
    """Solve the problem and return the seconds that it took, or None if it timed out with no solution."""
    started, cpu_started = time.monotonic(), time.process_time()
    try:
        with warnings.catch_warnings(action="ignore"):
            problem.solve(solver=solver, warm_start=has_start, **_options(solver, limits))
    except cvxpy.SolverError:  # This is also how some solvers report a time limit with no solution.
        if limits.seconds is None or time.monotonic() - started < limits.seconds / 2:
            raise
        return None
    return max(time.monotonic() - started, time.process_time() - cpu_started)  # CBC's limit counts CPU time.


def _duals(model: Mip, groups: list[_RowGroup]) -> Floats:
    duals = np.zeros(len(model.row_lower))
    for group in groups:
        if group.constraint.dual_value is not None:
            duals[group.rows] += group.dual_sign * group.constraint.dual_value
    return duals


def _is_trusted(solver: str, limit: float | None, used: float) -> bool:
    """Return whether the solver's "optimal" or "infeasible" can be told from a stop at its time limit."""
    if solver not in _OPTIONS:
        return False
    if limit is None or solver in _REPORT_TIME_LIMITS:
        return True
    return limit - used >= max(_MIN_SHARE_LEFT * limit, _MIN_SECONDS_LEFT)


def _options(solver: str, limits: SolverLimits) -> dict[str, Any]:
    if solver not in _OPTIONS:
        return {}
    names = _OPTIONS[solver]
    options = {names.relative_gap: float(limits.gap), **_FIXED_OPTIONS.get(solver, {})}
    if limits.seconds is not None:
        options[names.time_limit] = limits.seconds
    return options if names.argument is None else {names.argument: options}


def _bound(statistics: Any) -> float:
    """Return the dual bound from a solver's statistics, which each gives in a form of its own."""
    if isinstance(statistics, dict):
        bound = statistics["model"].getDualbound() if "model" in statistics else statistics.get("mip_dual_bound")
    else:
        bound = getattr(statistics, "mip_dual_bound", getattr(statistics, "ObjBound", None))
    return float(bound) if bound is not None and abs(bound) < _INFINITE_BOUND else -math.inf
